//! A model in floats, solved again more finely for any question that it cannot answer in full.

use std::sync::Arc;

use rug::Rational;

use super::departures::Balance;
use super::{Instant, LawVisitor, Outcome, Setting};
use crate::algebra::Expr;
use crate::chain::{Ladder, Precision};
use crate::law::Law;
use crate::support::Result;

pub struct Refined<M: ?Sized> {
    ladder: Arc<Ladder<Arc<M>>>,
    /// The solution that each question is put to first, and its precision.
    model: Arc<M>,
    precision: Precision,
}

impl Refined<dyn Outcome> {
    /// From a precision at which the headline figures have their digits. `solve` should leave all that it can to the
    /// questions, as a rerun asks only one.
    pub fn solve(
        first: Precision,
        solve: impl Fn(Precision) -> Result<Arc<dyn Outcome>> + Send + Sync + 'static,
    ) -> Result<Arc<dyn Outcome>> {
        let ladder = Ladder::new(first, solve);
        let doubt = |figures: &Vec<Expr>| figures.iter().find_map(Expr::range_if_blurred);
        let (_, precision) = ladder.ask(first, |model| model.headline(), doubt)?;
        Ok(Arc::new(Self::starting_at(ladder, precision)?))
    }
}

impl<M: Outcome + ?Sized + 'static> Refined<M> {
    pub fn starting_at(ladder: Ladder<Arc<M>>, precision: Precision) -> Result<Self> {
        Ok(Self { model: ladder.at(precision)?, ladder: Arc::new(ladder), precision })
    }

    /// Asks until the `figures` of the answer have their digits.
    pub fn ask<A>(&self, question: impl Fn(&M) -> Result<A>, figures: impl Fn(&A) -> Vec<&Expr>) -> Result<A> {
        let doubt = |answer: &A| figures(answer).into_iter().find_map(Expr::range_if_blurred);
        Ok(self.ladder.ask(self.precision, |model| question(&model), doubt)?.0)
    }

    fn law(&self, question: impl Fn(&M) -> Result<Law> + Send + Sync + 'static) -> Result<Law> {
        let ladder = self.ladder.clone();
        Law::refined(self.precision, move |precision| question(&*ladder.at(precision)?))
    }
}

impl<M: Outcome + ?Sized + 'static> Outcome for Refined<M> {
    fn name(&self) -> &'static str {
        self.model.name()
    }

    fn setting(&self) -> Setting<'_> {
        self.model.setting()
    }

    fn total(&self) -> Result<Expr> {
        self.ask(|model| model.total(), |total| vec![total])
    }

    fn headline(&self) -> Result<Vec<Expr>> {
        self.model.headline()
    }

    fn is_scheduled(&self) -> bool {
        self.model.is_scheduled()
    }

    fn delays(&self) -> Result<Vec<Expr>> {
        self.model.delays()
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        self.model.bin_delays()
    }

    fn in_system(&self, times: &[Rational], instant: Instant, visit: &mut LawVisitor) -> Result<()> {
        self.model.in_system(times, instant, visit)
    }

    fn in_system_at(&self, time: &Rational) -> Result<Law> {
        let time = time.clone();
        self.law(move |model| model.in_system_at(&time))
    }

    fn balance(&self, negligible: f64) -> Option<Result<Balance>> {
        self.model.balance(negligible)
    }

    fn delay(&self, flight: usize) -> Result<Law> {
        self.law(move |model| model.delay(flight))
    }

    fn wait_at(&self, time: &Rational) -> Result<Law> {
        let time = time.clone();
        self.law(move |model| model.wait_at(&time))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        self.ask(|model| model.late(limit), |late| vec![late])
    }
}
