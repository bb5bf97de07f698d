//! The probabilities as formulas in the time, for a chain in which no state can be entered twice.
//!
//! In the order of the classes, each state's is its inflow convolved with `exp(-d t)`, where `d` is its rate of leaving.

use super::Process;
use crate::algebra::Expr;
use crate::chain::{Arithmetic, Chain, Classes};
use crate::law::ExpPolynomial;
use crate::support::{Error, Method, Result, job, limits, unsupported};

pub fn value_at(function: &ExpPolynomial, time: &Expr) -> Expr {
    function.pieces().map(|piece| piece.continued(time)).sum()
}

impl Process {
    fn has_no_formula(&self) -> Error {
        unsupported!("with a symbol in the time or in a rate, there is a formula only if no state can be entered twice")
            .for_want_of_values()
            .naming_symbols(&self.symbols())
            .help("give numbers; or Plot(t -> Mean(At(C, t, f)), 0..10) draws the mean against the time")
    }

    /// The chain, and the probability of each of its states.
    pub(super) fn formulas(&self) -> Result<(Chain, Vec<ExpPolynomial>)> {
        if !self.ends.is_empty() || !self.is_finite()? {
            return Err(self.has_no_formula());
        }
        if self.has_cut_start() {
            job::warn("the formula leaves out the negligible states that States cut from the start".into());
            Method::Truncation.note();
        }
        let (chain, start) = {
            let solved = &mut *self.solved();
            (solved.chains[0].clone(), self.start_in(solved, Arithmetic::Exact)?)
        };
        let classes = Classes::new(&chain, &vec![true; chain.len()]);
        if classes.count < chain.len() {
            return Err(self.has_no_formula());
        }
        limits::FORMULA_STATES.check(chain.len() as f64)?;
        Method::TransientFormula.note();
        let (origin, mut functions) = (Expr::zero(), vec![ExpPolynomial::default(); chain.len()]);
        for (done, state) in classes.in_order().into_iter().enumerate() {
            job::progress("states", done, chain.len());
            let mut decay = ExpPolynomial::default();
            let leaving: Expr = chain.moves(state).iter().map(|step| chain.rate(step).clone()).sum();
            decay.add_piece(&origin, &leaving, [Expr::one()]);
            let mut own = functions[state].convolve(&decay)?;
            own.add_scaled(&decay, &start.weight(state), &origin);
            limits::CHAIN_FORMULA.check(own.exprs().map(Expr::bytes).sum::<usize>() as f64)?;
            chain
                .moves(state)
                .iter()
                .for_each(|step| functions[step.to as usize].add_scaled(&own, chain.rate(step), &origin));
            functions[state] = own;
        }
        Ok((chain, functions))
    }
}
