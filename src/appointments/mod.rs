//! One server, and clients who come at set times or not at all.
//!
//! Everything follows from Lindley's recursion `W' = max(W + S - gap, 0)`, where `S` is zero for a no-show. The work `W`
//! as a client is due is their wait, and at the close it is the overtime.

mod best;
mod discrete;
mod exact;
mod general;
mod objective;
mod search;
mod slots;
mod stages;
mod submodular;
mod wait;
mod workload;

pub use best::{Costs, best};

use std::sync::Arc;

use crate::algebra::Expr;
use crate::law::Law;
use crate::law::route::Problem;
use crate::support::{Result, invalid, unsupported};

#[derive(Clone)]
pub struct Clients {
    /// The different distributions of service, and the index of each client's.
    pub services: Vec<Law>,
    pub kinds: Vec<usize>,
    pub shows: Vec<Expr>,
}

#[derive(Clone)]
pub struct Session {
    pub clients: Clients,
    pub times: Vec<Expr>,
    pub close: Option<Expr>,
}

/// Gives the distribution of a client's wait, counted from 0, to so many digits.
type WaitDistributions = Arc<dyn Fn(usize, u32) -> Result<Law> + Send + Sync>;

#[derive(Clone)]
pub struct Evaluation {
    pub session: Session,
    pub measures: Measures,
    pub digits: u32,
    laws: WaitDistributions,
}

#[derive(Clone)]
pub struct Measures {
    /// Each one's mean wait, if they come.
    pub waits: Vec<Expr>,
    pub wait: Expr,
    pub idle: Expr,
    pub overtime: Option<Expr>,
}

impl Clients {
    fn len(&self) -> usize {
        self.kinds.len()
    }

    fn service(&self, client: usize) -> &Law {
        &self.services[self.kinds[client]]
    }

    /// Without floats, and the digits that any floats had.
    fn twin(&self) -> (Self, Option<u32>) {
        let digits = self
            .services
            .iter()
            .filter_map(Law::float_digits)
            .chain(self.shows.iter().filter_map(Expr::float_digits))
            .min();
        let (services, shows) =
            (self.services.iter().map(Law::exact_twin).collect(), self.shows.iter().map(exact_twin).collect());
        (Self { services, kinds: self.kinds.clone(), shows }, digits)
    }

    fn is_symbolic(&self) -> Result<bool> {
        let means = self.services.iter().map(Law::mean).collect::<Result<Vec<_>>>()?;
        Ok(means.iter().chain(&self.shows).any(Expr::is_symbolic))
    }
}

fn exact_twin(number: &Expr) -> Expr {
    number.exact_twin().unwrap_or_else(|| number.clone())
}

impl Session {
    /// From each time to the next, and from the last to any close.
    fn gaps(&self) -> Vec<Expr> {
        self.times.iter().zip(self.times[1..].iter().chain(&self.close)).map(|(time, next)| next - time).collect()
    }

    fn check_order(&self) -> Result<()> {
        for (index, gap) in self.gaps().iter().enumerate() {
            if gap.sign()?.is_some_and(|sign| sign.is_lt()) {
                let before = self.times[index].brief();
                return Err(match self.times.get(index + 1) {
                    Some(next) => invalid!(
                        "the times must be in order, but time {} is {}, which is before {before}",
                        index + 2,
                        next.brief()
                    ),
                    None => invalid!(
                        "close must not be before the last time, {before}, but is {}",
                        (gap + &self.times[index]).brief()
                    ),
                });
            }
        }
        Ok(())
    }

    /// From the mean work at each time, and at any close.
    fn measures(&self, mut works: Vec<Expr>) -> Result<Measures> {
        let (Clients { shows, .. }, last) = (&self.clients, self.times.len() - 1);
        let overtime = self.close.as_ref().and_then(|_| works.pop());
        let arriving =
            (0..last).map(|client| Ok(&shows[client] * self.clients.service(client).mean()?)).sum::<Result<Expr>>()?;
        let span = &self.times[last] - &self.times[0];
        let idle = if span.is_zero() { span } else { span + &works[last] - arriving };
        let wait = works.iter().zip(shows).map(|(wait, show)| wait * show).sum();
        Ok(Measures { waits: works, wait, idle, overtime })
    }

    pub fn evaluate(self, digits: u32) -> Result<Evaluation> {
        self.check_order()?;
        let numbers = || self.times.iter().chain(&self.close);
        if self.clients.is_symbolic()? || numbers().any(Expr::is_symbolic) {
            let Some(works) = exact::with_stages(&self)? else {
                return Err(unsupported!("symbols need exponential or Erlang service, with one rate for all")
                    .for_want_of_values());
            };
            return self.of_laws(works, None, digits);
        }
        let (clients, known) = self.clients.twin();
        let known = numbers().filter_map(Expr::float_digits).chain(known).min();
        let twin = Self {
            clients,
            times: self.times.iter().map(exact_twin).collect(),
            close: self.close.as_ref().map(exact_twin),
        };
        Ok(Evaluation { session: self, ..twin.solve(known, digits)? })
    }

    /// For exact numbers, which stand for floats if `known` digits are given.
    fn solve(&self, known: Option<u32>, digits: u32) -> Result<Evaluation> {
        let exact = || self.clone().of_laws(self.exact_works(known.is_some())?, known, digits);
        let floats = |_| self.in_floats(known.unwrap_or(digits));
        Problem { float_digits: known, ..Problem::EXACT_FIRST }.choose(&exact, &floats)
    }

    /// A formula is of no use where it stands for floats.
    fn exact_works(&self, is_twin: bool) -> Result<Vec<Law>> {
        let works =
            if !is_twin && exact::is_short(self) { exact::with_stages(self)? } else { exact::with_masses(self)? };
        works.ok_or_else(|| unsupported!("this schedule has no exact method"))
    }

    fn in_floats(&self, digits: u32) -> Result<Evaluation> {
        let has_phases = stages::can_count(&self.clients)?;
        let (measures, laws) = if has_phases { stages::solve(self, digits)? } else { general::solve(self, digits)? };
        Ok(Evaluation { session: self.clone(), measures, digits, laws })
    }

    fn of_laws(self, works: Vec<Law>, known: Option<u32>, digits: u32) -> Result<Evaluation> {
        crate::support::Method::DiscreteRecursion.note();
        let mut measures = self.measures(works.iter().map(Law::mean).collect::<Result<_>>()?)?;
        if let Some(known) = known {
            measures = measures.map(|measure| measure.rounded(known))?;
        }
        let laws = move |client: usize, _| {
            Ok(known.map_or_else(|| works[client].clone(), |known| works[client].clone().rounded(known)))
        };
        Ok(Evaluation { session: self, measures, digits, laws: Arc::new(laws) })
    }
}

impl Measures {
    fn map(&self, change: impl Fn(&Expr) -> Result<Expr>) -> Result<Self> {
        Ok(Self {
            waits: self.waits.iter().map(&change).collect::<Result<_>>()?,
            wait: change(&self.wait)?,
            idle: change(&self.idle)?,
            overtime: self.overtime.as_ref().map(&change).transpose()?,
        })
    }
}

impl Evaluation {
    /// The wait of a client, counted from 1, if they come.
    pub fn delay(&self, client: usize, digits: u32) -> Result<Law> {
        match self.measures.waits.get(client - 1) {
            None => Err(invalid!("there is no client {client}: the schedule has {}", self.measures.waits.len())),
            Some(wait) if wait.is_zero() => Ok(Law::deterministic(wait)),
            Some(_) if self.digits == 0 => {
                Err(unsupported!("the best times are too uncertain to give the distribution of a wait")
                    .help("give a slot length with slot="))
            }
            Some(_) => (self.laws)(client - 1, digits.min(self.digits)),
        }
    }
}
