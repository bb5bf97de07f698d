//! Choosing between the exact route and the one in floats, for each question as it is asked.
//!
//! Exact is the default. Floats answer where there is no exact method, where the laws hold floats, where `evalf`
//! wants floats anyway, and, with a warning, where the exact answer is past a limit.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::covariance::{Entries, Pairs};
use super::exact::is_finite;
use super::{Row, System, View};
use crate::algebra::Expr;
use crate::law::{Component, Curve, Distribution, Form, Law, Quantile, Sampler, Statistic};
use crate::steady::check_stable;
use crate::support::wanted::{self, Route};
use crate::support::{Error, ErrorKind, Result, get_or_try, job, limits, unsupported};

/// Up to so many customers the exact route is as quick.
const FEW_CUSTOMERS: usize = 10;

fn has_symbols(law: &Law) -> Result<bool> {
    match law.phase_type() {
        Some(phases) => Ok(phases.parameters().any(Expr::is_symbolic)),
        None => Ok(law.moment(1)?.is_symbolic() || law.moment(2)?.is_symbolic() || law.moment(3)?.is_symbolic()),
    }
}

fn gives_way(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported)
}

impl System {
    fn is_symbolic(&self) -> Result<bool> {
        Ok(has_symbols(&self.arrivals)? || has_symbols(&self.service)?)
    }

    fn float_digits(&self) -> Option<u32> {
        self.arrivals.float_digits().into_iter().chain(self.service.float_digits()).min()
    }

    /// The answer of one of the two routes. `floats` is given this queue without floats, and the digits to show.
    fn choose<A>(
        &self,
        customers: Option<usize>,
        exact: impl Fn() -> Result<A>,
        floats: impl Fn(&Self, u32) -> Result<A>,
    ) -> Result<A> {
        let wanted = wanted::now();
        let in_floats = || {
            let twin = Self { arrivals: self.arrivals.exact_twin(), service: self.service.exact_twin(), ..*self };
            job::catch(|| floats(&twin, self.float_digits().unwrap_or(wanted.digits)))
        };
        // A wide float is no fraction in disguise, and stays an interval on the exact route.
        let has_twins = self.arrivals.stand_in().is_some() && self.service.stand_in().is_some();
        let is_shortcut = wanted.route == Route::Floats && self.float_digits().is_none();
        let is_many = customers.is_some_and(|count| count > FEW_CUSTOMERS);
        if is_many && has_twins && (is_shortcut || self.float_digits().is_some()) {
            return match in_floats() {
                Err(error) if gives_way(&error) => {
                    exact().map_err(|other| if other.kind() == ErrorKind::Unsupported { error } else { other })
                }
                answer => {
                    if is_shortcut && self.has_exact_method() {
                        wanted::note_shortcut();
                    }
                    answer
                }
            };
        }
        let refusal = match job::catch(exact) {
            Err(error) if gives_way(&error) => error,
            answer => return answer,
        };
        match in_floats() {
            Err(error) if error.kind() == ErrorKind::Unsupported && refusal.kind() == ErrorKind::Limit => Err(refusal),
            Ok(answer)
                if refusal.kind() == ErrorKind::Limit
                    && wanted.route == Route::Exact
                    && self.float_digits().is_none() =>
            {
                job::warn(format!("the answer is in floats, as the exact one is {refusal}"));
                Ok(answer)
            }
            answer => answer,
        }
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
        Ok(Law::new(EitherRoute::new(self, Some(n), view)))
    }

    /// The same in the steady state.
    pub fn steady(&self, view: View, digits: u32) -> Result<Law> {
        let exact = match self.exact_steady(view, digits) {
            Err(error) if error.kind() == ErrorKind::Unsupported && !self.is_symbolic()? => None,
            exact if self.service.exponential_rate().is_some() || self.is_symbolic()? => return exact,
            exact => Some(exact?),
        };
        let law = EitherRoute::new(self, None, view);
        if let Some(exact) = exact {
            law.exact.get_or_init(|| Ok(exact));
            return Ok(Law::new(law));
        }
        check_stable(&self.service.mean()?.checked_div(&(self.arrivals.mean()? * Expr::from(self.servers)))?)?;
        if self.servers > 1 && (self.arrivals.phase_type().is_none() || self.service.phase_type().is_none()) {
            return Err(unsupported!(
                "with {} servers the steady state needs exponential service, or phase-type laws",
                self.servers
            )
            .help("Kingman approximates the mean wait, and Simulate(X, Y, n, k, s) with a large n takes any laws"));
        }
        Ok(Law::new(law))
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
        let floats = |twin: &Self, digits| twin.float_rows(arrivals, columns, digits);
        self.choose(Some(last + self.present), || self.exact_rows(arrivals, columns), floats)
    }

    fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        check_customers(pairs.last())?;
        if self.is_symbolic()? {
            return self.exact_covariances(pairs);
        }
        // Those present beyond the last one asked about do not affect it.
        let floats = |twin: &Self, digits| {
            Self { present: twin.present.min(pairs.last()), ..twin.clone() }.float_covariances(pairs, digits)
        };
        self.choose(Some(pairs.last()), || self.exact_covariances(pairs), floats)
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

/// One customer's law, of which neither route has been run until a question needs it.
struct EitherRoute {
    system: System,
    /// `None` in the steady state.
    n: Option<usize>,
    view: View,
    /// A refusal is kept too, as it may have taken a while.
    exact: OnceLock<Result<Law>>,
    by_digits: Mutex<BTreeMap<u32, Law>>,
}

impl EitherRoute {
    fn new(system: &System, n: Option<usize>, view: View) -> Self {
        Self { system: system.clone(), n, view, exact: OnceLock::new(), by_digits: Mutex::default() }
    }

    fn exact(&self) -> Result<Law> {
        let solve = || match self.n {
            Some(n) => self.system.exact_customer(n, self.view),
            None => self.system.exact_steady(self.view, wanted::now().digits),
        };
        let keep_refusal = || match job::catch(solve) {
            Err(error) if !gives_way(&error) => Err(error),
            law => Ok(law),
        };
        get_or_try(&self.exact, keep_refusal)?.clone()
    }

    fn in_floats(&self, twin: &System, digits: u32) -> Result<Law> {
        let known = || self.by_digits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(law) = known().get(&digits) {
            return Ok(law.clone());
        }
        let law = match self.n {
            Some(n) => twin.float_customer(n, self.view, digits)?,
            None => twin.float_steady(self.view, digits)?,
        };
        known().insert(digits, law.clone());
        Ok(law)
    }

    fn ask<A>(&self, question: impl Fn(&Law) -> Result<A>) -> Option<Result<A>> {
        let customers = self.n.map(|n| n + self.system.present);
        let floats = |twin: &System, digits| question(&self.in_floats(twin, digits)?);
        Some(self.system.choose(customers, || question(&self.exact()?), floats))
    }

    /// For what only the exact route has, if there is one.
    fn ask_exactly<A>(&self, question: impl Fn(&Law) -> Result<A>) -> Result<A> {
        let floats = |twin: &System, digits| question(&self.in_floats(twin, digits)?);
        self.system.choose(None, || question(&self.exact()?), floats)
    }
}

impl Distribution for EitherRoute {
    fn form(&self) -> Result<Form> {
        self.ask_exactly(|law| law.form().cloned())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        self.ask(|law| law.moment(order))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        self.ask(|law| law.statistic(statistic))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let question = |law: &Law| law.curve(curve, at);
        if at.is_symbolic() { Some(self.ask_exactly(question)) } else { self.ask(question) }
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let question = |law: &Law| law.quantile(p);
        if p.is_symbolic() { Some(self.ask_exactly(question)) } else { self.ask(question) }
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.ask_exactly(Law::sampler))
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        match self.system.service.phase_type() {
            Some(_) if self.view != View::Seen => Some(Ok(vec![Expr::zero()])),
            _ => Some(self.ask_exactly(Law::breaks)),
        }
    }

    fn is_discrete(&self) -> bool {
        let System { arrivals, service, present, servers } = &self.system;
        let never_waits = self.n.is_some_and(|n| n + present <= *servers);
        match self.view {
            View::Seen => true,
            View::Wait if never_waits => true,
            _ => service.is_discrete() && (never_waits || arrivals.is_discrete()),
        }
    }

    fn components(&self) -> Option<Result<Vec<Component>>> {
        match self.exact() {
            Ok(law) => law.components(),
            Err(error) => (error.kind() != ErrorKind::Unsupported).then_some(Err(error)),
        }
    }
}
