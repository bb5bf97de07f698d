//! The n-th customer: what the choice between exact and floats rests on, for each question.

use super::covariance::{Entries, Pairs};
use super::exact::is_finite;
use super::{Row, View};
use crate::algebra::Expr;
use crate::law::route::{Problem, Routes};
use crate::law::{Law, Statistic};
use crate::queue::Queue;
use crate::queue::steady::check_stable;
use crate::support::{Error, ErrorKind, Result, limits, unsupported};

/// Up to so many customers the exact route is as quick.
const FEW_CUSTOMERS: usize = 10;

fn has_symbols(law: &Law) -> Result<bool> {
    match law.phase_type() {
        Some(phases) => Ok(phases.parameters().any(Expr::is_symbolic)),
        None => Ok(law.moment(1)?.is_symbolic() || law.moment(2)?.is_symbolic() || law.moment(3)?.is_symbolic()),
    }
}

impl Queue {
    fn is_symbolic(&self) -> Result<bool> {
        self.laws().try_fold(false, |found, law| Ok(found || has_symbols(law)?))
    }

    /// For a walk through so many customers.
    fn problem(&self, customers: usize) -> Problem {
        let float_digits = self.float_digits();
        // A wide float stays an interval on the exact route.
        let is_large = customers > FEW_CUSTOMERS && self.has_close_twin();
        let has_exact_method = is_large && float_digits.is_none() && self.has_exact_method();
        Problem { float_digits, is_large, has_exact_method }
    }

    fn has_exact_method(&self) -> bool {
        let (has_phases, is_discrete) = (self.arrivals.phase_type().is_some(), is_finite(&self.arrivals));
        (has_phases && self.service.phase_type().is_some())
            || (is_discrete && (self.service.exponential_rate().is_some() || is_finite(&self.service)))
    }

    fn only_by_simulation(&self, n: &str) -> Error {
        let Self { present, servers, .. } = self;
        unsupported!("with {servers} servers there is no method for this service law: use Simulate(X, Y, {n}, {present}, {servers})")
            .help("several servers take any gaps with a phase-type service law, such as FitCoxian(mean=…, variance=…) gives")
    }

    /// The law of something about the n-th arrival.
    pub fn customer(&self, n: usize, view: View) -> Result<Law> {
        check_customers(n + self.present)?;
        if self.servers > 1 && self.service.phase_type().is_none() {
            return match view {
                View::Sojourn if n + self.present <= self.servers => {
                    Ok(Law::weighted(vec![(Expr::one(), self.service.clone())]))
                }
                View::Wait if n + self.present <= self.servers => Ok(Law::deterministic(&Expr::zero())),
                _ => Err(self.only_by_simulation(&n.to_string())),
            };
        }
        if self.is_symbolic()? {
            return self.exact_customer(n, view);
        }
        Ok(Law::by_either_route(OneCustomer { queue: self.clone(), which: Which::Nth(n), view }))
    }

    /// The same in the steady state.
    pub fn steady(&self, view: View, digits: u32) -> Result<Law> {
        let exact = self.exact_steady(view, digits);
        match &exact {
            Err(error) if error.kind() == ErrorKind::Unsupported && !self.is_symbolic()? => {
                self.check_float_steady()?
            }
            Ok(_) if self.service.exponential_rate().is_none() && !self.is_symbolic()? => {}
            _ => return exact,
        }
        Ok(Law::by_either_route(OneCustomer { queue: self.clone(), which: Which::Steady(exact), view }))
    }

    fn check_float_steady(&self) -> Result<()> {
        check_stable(&self.service.mean()?.checked_div(&(self.arrivals.mean()? * Expr::from(self.servers)))?)?;
        if self.servers > 1 && (self.arrivals.phase_type().is_none() || self.service.phase_type().is_none()) {
            return Err(unsupported!(
                "with {} servers the steady state needs exponential service, or phase-type laws",
                self.servers
            )
            .help("Kingman approximates the mean wait, and Simulate(X, Y, n, k, s) with a large n takes any laws"));
        }
        Ok(())
    }

    /// The statistics of the sojourn of each listed arrival, from one walk. The list is sorted, without repeats.
    pub fn moment_rows(&self, arrivals: &[usize], columns: &[Statistic]) -> Result<Vec<Row>> {
        let Some(&last) = arrivals.last() else { return Ok(Vec::new()) };
        check_customers(last + self.present)?;
        if self.servers > 1 && self.service.phase_type().is_none() {
            return Err(self.only_by_simulation("n"));
        }
        if self.is_symbolic()? {
            return self.exact_rows(arrivals, columns);
        }
        let floats = |digits| self.exact_twin().float_rows(arrivals, columns, digits);
        self.problem(last + self.present).choose(&|| self.exact_rows(arrivals, columns), &floats)
    }

    fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        check_customers(pairs.last())?;
        if self.is_symbolic()? {
            return self.exact_covariances(pairs);
        }
        // Those present beyond the last one asked about do not affect it.
        let floats = |digits| {
            Self { present: self.present.min(pairs.last()), ..self.exact_twin() }.float_covariances(pairs, digits)
        };
        self.problem(pairs.last()).choose(&|| self.exact_covariances(pairs), &floats)
    }

    /// Of the sojourns of two customers, numbered from 1 with those present at time zero first.
    pub fn covariance(&self, a: usize, b: usize) -> Result<Expr> {
        Ok(self.covariances(Pairs::One(a.min(b), a.max(b)))?.remove(0).1)
    }

    pub fn covariance_matrix(&self, customers: usize) -> Result<Vec<Vec<Expr>>> {
        let entries = self.covariances(Pairs::UpTo(customers))?;
        let mut rows = vec![vec![Expr::zero(); customers]; customers];
        for ((a, b), value) in entries {
            rows[a - 1][b - 1] = value.clone();
            rows[b - 1][a - 1] = value;
        }
        Ok(rows)
    }
}

pub(super) fn check_customers(customers: usize) -> Result<()> {
    if customers as f64 <= limits::ITEMS.most {
        return Ok(());
    }
    let (customers, most) = (limits::rounded(customers as f64), limits::rounded(limits::ITEMS.most));
    let message = format!("too large: n + k is {customers} customers, and the limit is {most}");
    Err(Error::new(ErrorKind::Limit, message).help("n = infinity gives the steady state"))
}

struct OneCustomer {
    queue: Queue,
    which: Which,
    view: View,
}

enum Which {
    Nth(usize),
    /// With the steady state's formula, or why there is none.
    Steady(Result<Law>),
}

impl Routes for OneCustomer {
    fn problem(&self) -> Result<Problem> {
        Ok(self.queue.problem(if let Which::Nth(n) = self.which { n + self.queue.present } else { 0 }))
    }

    fn exact(&self) -> Result<Law> {
        match &self.which {
            Which::Nth(n) => self.queue.exact_customer(*n, self.view),
            Which::Steady(exact) => exact.clone(),
        }
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        match self.which {
            Which::Nth(n) => self.queue.exact_twin().float_customer(n, self.view, digits),
            Which::Steady(_) => self.queue.exact_twin().float_steady(self.view, digits),
        }
    }

    fn breaks(&self) -> Option<Vec<Expr>> {
        (self.view != View::Seen && self.queue.service.phase_type().is_some()).then(|| vec![Expr::zero()])
    }

    fn is_discrete(&self) -> bool {
        let Queue { arrivals, service, present, servers, .. } = &self.queue;
        let never_waits = matches!(self.which, Which::Nth(n) if n + present <= *servers);
        match self.view {
            View::Seen => true,
            View::Wait if never_waits => true,
            _ => service.is_discrete() && (never_waits || arrivals.is_discrete()),
        }
    }
}
