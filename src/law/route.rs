//! The one choice between an exact route and one in floats, made for each question as it is asked.
//!
//! Exact is the default. Floats answer where there is no exact method, where the model was given floats, where `evalf`
//! wants floats anyway, and, with a warning, where the exact answer is past a limit.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Component, Curve, Distribution, Form, Law, Quantile, Sampler, Statistic};
use crate::algebra::Expr;
use crate::support::limits::Limit;
use crate::support::wanted::{self, Route};
use crate::support::{Error, ErrorKind, Result, get_or_try, job};

/// What the choice rests on.
#[derive(Clone, Copy)]
pub struct Problem {
    /// The digits of the floats that the model was given, if it was given any.
    pub float_digits: Option<u32>,
    /// Whether floats would be the quicker, and so worth trying first where they will do.
    pub is_large: bool,
    /// Whether a float from it stands in for an exact value that could be had.
    pub has_exact_method: bool,
}

fn gives_way(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported)
}

/// Up to so many states an exact recursion is as quick as one in floats.
const FEW_STATES: usize = 200;

/// [`Problem::choose`] for a recursion on numbers over so many states, which is exact up to the `limit`.
pub fn recursion<A>(
    states: usize,
    limit: &Limit,
    exact: &dyn Fn() -> Result<A>,
    floats: &dyn Fn() -> Result<A>,
) -> Result<A> {
    let problem =
        Problem { float_digits: None, is_large: states > FEW_STATES, has_exact_method: states as f64 <= limit.most };
    problem.choose(&|| limit.check(states as f64).and_then(|()| exact()), &|_| floats())
}

impl Problem {
    /// One that tries the exact route first, whatever its size.
    pub const EXACT_FIRST: Self = Self { float_digits: None, is_large: false, has_exact_method: false };

    /// The answer of one of the two routes. `floats` is given the digits to show.
    pub fn choose<A>(self, exact: &dyn Fn() -> Result<A>, floats: &dyn Fn(u32) -> Result<A>) -> Result<A> {
        let wanted = wanted::now();
        let in_floats = || job::catch(|| floats(self.float_digits.unwrap_or(wanted.digits)));
        let is_shortcut = wanted.route == Route::Floats && self.float_digits.is_none();
        if self.is_large && (is_shortcut || self.float_digits.is_some()) {
            return match in_floats() {
                Err(error) if gives_way(&error) => {
                    exact().map_err(|other| if other.kind() == ErrorKind::Unsupported { error } else { other })
                }
                answer => {
                    if is_shortcut && self.has_exact_method {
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
        let is_past_limit = refusal.kind() == ErrorKind::Limit;
        match in_floats() {
            Err(error) if error.kind() == ErrorKind::Unsupported && is_past_limit => Err(refusal),
            Ok(answer) if is_past_limit && wanted.route == Route::Exact && self.float_digits.is_none() => {
                job::warn(format!("the answer is in floats, as the exact one is {refusal}"));
                Ok(answer)
            }
            answer => answer,
        }
    }
}

/// A distribution that has two routes. An exact route that does not exist gives an `Unsupported` error.
pub trait Routes: Send + Sync + 'static {
    fn problem(&self) -> Result<Problem>;
    fn exact(&self) -> Result<Law>;
    fn in_floats(&self, digits: u32) -> Result<Law>;
    fn is_discrete(&self) -> bool;

    /// As for a [`Distribution`], where that is known without either route.
    fn breaks(&self) -> Option<Vec<Expr>> {
        None
    }

    fn may_be_negative(&self) -> bool {
        false
    }

    fn is_count(&self) -> bool {
        true
    }

    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        None
    }
}

impl Law {
    /// Neither route is run until a question needs it.
    pub fn by_either_route(routes: impl Routes) -> Self {
        Self::new(EitherRoute { routes: Box::new(routes), exact: OnceLock::new(), by_digits: Mutex::default() })
    }
}

struct EitherRoute {
    routes: Box<dyn Routes>,
    /// A refusal is kept too, as it may have taken a while.
    exact: OnceLock<Result<Law>>,
    by_digits: Mutex<BTreeMap<u32, Law>>,
}

impl EitherRoute {
    fn exact(&self) -> Result<Law> {
        let keep_refusal = || match job::catch(|| self.routes.exact()) {
            Err(error) if !gives_way(&error) => Err(error),
            law => Ok(law),
        };
        get_or_try(&self.exact, keep_refusal)?.clone()
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        let known = || self.by_digits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(law) = known().get(&digits) {
            return Ok(law.clone());
        }
        let law = self.routes.in_floats(digits)?;
        known().insert(digits, law.clone());
        Ok(law)
    }

    /// A question that `needs_formula` tries the exact route first, however large it is.
    fn ask<A>(&self, needs_formula: bool, question: &dyn Fn(&Law) -> Result<A>) -> Result<A> {
        let problem = self.routes.problem()?;
        Problem { is_large: problem.is_large && !needs_formula, ..problem }
            .choose(&|| question(&self.exact()?), &|digits| question(&self.in_floats(digits)?))
    }
}

impl Distribution for EitherRoute {
    fn form(&self) -> Result<Form> {
        self.ask(true, &|law| law.form().cloned())
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.ask(false, &|law| law.moment(order)))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        Some(self.ask(false, &|law| law.statistic(statistic)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.ask(at.is_symbolic(), &|law| law.curve(curve, at)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.ask(p.is_symbolic(), &|law| law.quantile(p)))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        self.ask(true, &Law::direct_sampler).transpose()
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.routes.breaks().map_or_else(|| self.ask(true, &Law::breaks), Ok))
    }

    fn is_discrete(&self) -> bool {
        self.routes.is_discrete()
    }

    fn may_be_negative(&self) -> bool {
        self.routes.may_be_negative()
    }

    fn is_count(&self) -> bool {
        self.routes.is_count()
    }

    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        self.routes.as_affine()
    }

    fn components(&self) -> Option<Result<Vec<Component>>> {
        match self.exact() {
            Ok(law) => law.components(),
            Err(error) => (error.kind() != ErrorKind::Unsupported).then_some(Err(error)),
        }
    }
}
