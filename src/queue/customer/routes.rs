//! The n-th customer: what the choice between exact and floats rests on, for each question.

use super::covariance::{Entries, Pairs};
use super::exact::is_finite;
use super::refusals::check_customers;
use super::{Row, View, row_of};
use crate::algebra::Expr;
use crate::law::route::{Problem, Routes};
use crate::law::{Law, Statistic};
use crate::queue::Queue;
use crate::support::{ErrorKind, Fallback, Result};

/// Up to so many customers the exact route is as quick.
const FEW_CUSTOMERS: usize = 10;
/// The same with a room or a patience, unless all is exponential: the exact answers are then quotients of long sums.
const FEW_LIMITED_CUSTOMERS: usize = 3;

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
        let few = if self.is_plain() || self.markov().is_some() { FEW_CUSTOMERS } else { FEW_LIMITED_CUSTOMERS };
        let is_large = customers > few && self.has_close_twin();
        let has_exact_method = is_large && float_digits.is_none() && self.has_exact_method();
        Problem { float_digits, is_large, has_exact_method }
    }

    fn has_exact_method(&self) -> bool {
        let (has_phases, is_discrete) = (self.arrivals.phase_type().is_some(), is_finite(&self.arrivals));
        (has_phases && self.service.phase_type().is_some())
            || (is_discrete && (self.service.exponential_rate().is_some() || is_finite(&self.service)))
    }

    /// Whether each wait follows from one earlier wait. With constant service that is the one `s` customers back.
    pub(in crate::queue) fn follows_lindley(&self) -> bool {
        self.is_plain() && (self.servers == 1 || self.service.constant().is_some())
    }

    /// The most that can be present within `n` arrivals.
    pub(super) fn most_present(&self, n: usize) -> usize {
        (n + self.present).min(self.room.unwrap_or(usize::MAX))
    }

    /// The queue without a room or a patience that cannot matter to the first `n` arrivals.
    fn as_far_as(&self, n: usize) -> Self {
        let room = self.room.filter(|room| n + self.present > *room);
        let has_line = !self.has_no_line() && n + self.present > self.servers + 1;
        Self { room, patience: self.patience.clone().filter(|_| has_line), ..self.clone() }
    }

    /// A time of one who is served at once.
    fn without_waiting(&self, view: View) -> Option<Law> {
        match view {
            View::Sojourn => Some(Law::weighted(vec![(Expr::one(), self.service.clone())])),
            View::Wait => Some(Law::deterministic(&Expr::zero())),
            View::Seen => None,
        }
    }

    /// The law of something about the n-th arrival. Its times are those of one who is let in and never abandons.
    pub fn customer(&self, n: usize, view: View) -> Result<Law> {
        self.check_arrival(n)?;
        self.check_present()?;
        let queue = self.as_far_as(n);
        queue.check_admitted(view)?;
        if (queue.servers > 1 || !queue.is_plain())
            && queue.service.phase_type().is_none()
            && queue.most_present(n) <= queue.servers
            && let Some(law) = queue.without_waiting(view)
        {
            return Ok(law);
        }
        queue.check_method(view)?;
        if queue.is_symbolic()? {
            return queue.exact_customer(n, view);
        }
        Ok(Law::by_either_route(OneCustomer { queue, which: Which::Nth(n), view }))
    }

    /// The same in the steady state.
    pub fn steady(&self, view: View, digits: u32) -> Result<Law> {
        if !self.is_plain() {
            return self.limited_steady(view);
        }
        let exact = self.exact_steady(view, digits);
        match &exact {
            Err(error) if error.kind() == ErrorKind::Unsupported && !self.is_symbolic()? => {
                self.check_float_steady(view)?
            }
            Ok(_) if self.service.exponential_rate().is_none() && !self.is_symbolic()? => {}
            _ => return exact,
        }
        Ok(Law::by_either_route(OneCustomer { queue: self.clone(), which: Which::Steady(exact), view }))
    }

    /// A room or a patience makes the queue stable at any load.
    fn limited_steady(&self, view: View) -> Result<Law> {
        self.check_present()?;
        self.check_admitted(view)?;
        let patience = self.patience.clone().filter(|_| !self.has_no_line());
        let queue = Self { patience, present: 0, ..self.clone() };
        if let Some(law) = queue.without_waiting(view).filter(|_| queue.has_no_line() && queue.markov().is_none()) {
            return Ok(law);
        }
        queue.check_limited_steady()?;
        if queue.is_symbolic()? {
            return queue.exact_limited_steady(view);
        }
        Ok(Law::by_either_route(OneCustomer { queue, which: Which::LimitedSteady, view }))
    }

    /// The statistics of the sojourn of each listed arrival, from one walk. The list is sorted, without repeats.
    pub fn moment_rows(&self, arrivals: &[usize], columns: &[Statistic]) -> Result<Vec<Row>> {
        let Some(&last) = arrivals.last() else { return Ok(Vec::new()) };
        self.check_arrival(last)?;
        self.check_present()?;
        let queue = self.as_far_as(last);
        queue.check_admitted(View::Sojourn)?;
        if queue.has_no_line() {
            return Ok(vec![row_of(&queue.service, columns)?; arrivals.len()]);
        }
        queue.check_method(View::Sojourn)?;
        if queue.is_symbolic()? {
            return queue.exact_rows(arrivals, columns);
        }
        let floats = |digits| queue.exact_twin().float_rows(arrivals, columns, digits);
        queue.problem(last + queue.present).choose(&|| queue.exact_rows(arrivals, columns), &floats)
    }

    pub fn steady_row(&self, columns: &[Statistic], digits: u32) -> Result<Row> {
        row_of(&self.steady(View::Sojourn, digits)?, columns)
    }

    fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        self.require_plain("a covariance")?;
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

struct OneCustomer {
    queue: Queue,
    which: Which,
    view: View,
}

enum Which {
    Nth(usize),
    /// With the steady state's formula, or why there is none.
    Steady(Result<Law>),
    /// With a room or a patience.
    LimitedSteady,
}

impl Routes for OneCustomer {
    fn problem(&self) -> Result<Problem> {
        Ok(self.queue.problem(match self.which {
            Which::Nth(n) => n + self.queue.present,
            Which::LimitedSteady if self.queue.markov().is_some() => self.queue.room.unwrap_or(0),
            _ => 0,
        }))
    }

    fn exact(&self) -> Result<Law> {
        match &self.which {
            Which::Nth(n) => self.queue.exact_customer(*n, self.view),
            Which::Steady(exact) => exact.clone(),
            Which::LimitedSteady => self.queue.exact_limited_steady(self.view),
        }
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        match self.which {
            Which::Nth(n) => self.queue.exact_twin().float_customer(n, self.view, digits),
            _ => self.queue.exact_twin().float_steady(self.view, digits),
        }
    }

    fn breaks(&self) -> Option<Vec<Expr>> {
        (self.view != View::Seen && self.queue.service.phase_type().is_some()).then(|| vec![Expr::zero()])
    }

    fn is_count(&self) -> bool {
        self.view == View::Seen || (self.queue.arrivals.is_count() && self.queue.service.is_count())
    }

    /// With times that are all multiples of one step, a steady wait or sojourn is that step times a count.
    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        let Which::Steady(exact @ Err(_)) = &self.which else { return None };
        let mut steps_per_unit = rug::Integer::from(1);
        for law in [&self.queue.arrivals, &self.queue.service] {
            for time in law.form().unless_fatal().ok().filter(|_| law.is_discrete())?.masses.keys() {
                steps_per_unit.lcm_mut(time.as_rational()?.denom());
            }
        }
        let scale = Expr::from(steps_per_unit);
        let in_steps = |law: &Law| law.affine(&scale, &Expr::zero());
        let arrivals = in_steps(&self.queue.arrivals);
        let queue = Queue { arrivals, service: in_steps(&self.queue.service), ..self.queue.clone() };
        let count = Self { queue, which: Which::Steady(exact.clone()), view: self.view };
        (!scale.is_one()).then(|| (Law::by_either_route(count), scale.recip(), Expr::zero()))
    }

    fn is_discrete(&self) -> bool {
        let Queue { arrivals, service, present, servers, .. } = &self.queue;
        let never_waits = self.queue.has_no_line() || matches!(self.which, Which::Nth(n) if n + present <= *servers);
        match self.view {
            View::Seen => true,
            View::Wait if never_waits => true,
            _ => service.is_discrete() && (never_waits || arrivals.is_discrete()),
        }
    }
}
