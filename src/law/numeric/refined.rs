//! A law in floats that is worked out again, more finely, for any question that it cannot answer in full.

use crate::algebra::Expr;
use crate::chain::{Ladder, Precision};
use crate::law::{Curve, Distribution, Form, Law, Quantile, Statistic};
use crate::numeric::Interval;
use crate::support::{Error, ErrorKind, Result};

/// For a question about a part of the law that was dropped. A wider band may answer it.
pub fn beyond_the_band() -> Error {
    Error::new(ErrorKind::Limit, "this lies too far out in the tail to be found within the limits").for_want_of_digits()
}

struct Refined {
    ladder: Ladder<Law>,
    is_discrete: bool,
    /// The range of an answer that is not good enough.
    doubt: fn(&Expr) -> Option<Interval>,
}

impl Law {
    /// The law that `solve` gives at any precision, from `first` up until an answer shows all its digits.
    pub fn refined(
        first: Precision,
        solve: impl Fn(Precision) -> Result<Self> + Send + Sync + 'static,
    ) -> Result<Self> {
        Refined::law(Ladder::new(first, solve), Expr::range_if_blurred)
    }

    /// The same, until the digits are those that rounding an exact answer would give.
    pub fn rounded_correctly(
        first: Precision,
        solve: impl Fn(Precision) -> Result<Self> + Send + Sync + 'static,
    ) -> Result<Self> {
        Refined::law(Ladder::new(first, solve), Expr::range_if_unsettled)
    }
}

impl Refined {
    fn law(ladder: Ladder<Law>, doubt: fn(&Expr) -> Option<Interval>) -> Result<Law> {
        let is_discrete = ladder.at(ladder.first())?.is_discrete();
        Ok(Law::new(Self { ladder, is_discrete, doubt }))
    }
    fn ask<A>(&self, question: impl Fn(Law) -> Result<A>, doubt: impl Fn(&A) -> Option<Interval>) -> Result<A> {
        self.ladder.first().climb_past_refusals(&|precision| question(self.ladder.at(precision)?), &doubt)
    }

    fn number(&self, question: impl Fn(Law) -> Result<Expr>) -> Option<Result<Expr>> {
        Some(self.ask(question, self.doubt))
    }
}

impl Distribution for Refined {
    fn form(&self) -> Result<Form> {
        self.ladder.at(self.ladder.first())?.form().cloned()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        self.number(|law| law.moment(order))
    }

    fn statistic(&self, statistic: Statistic) -> Option<Result<Expr>> {
        self.number(|law| law.statistic(statistic))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        self.number(|law| law.curve(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let doubt = |found: &Quantile| match found {
            Quantile::At(value) => (self.doubt)(value),
            Quantile::Tied(_) => Some(Interval::between(64, 0, 1)),
            Quantile::Infinite => None,
        };
        Some(self.ask(|law| law.quantile(p), doubt))
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(self.ladder.at(self.ladder.first()).and_then(|law| law.breaks()))
    }

    fn is_discrete(&self) -> bool {
        self.is_discrete
    }
}
