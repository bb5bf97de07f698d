//! The number at a time as a formula, for a chain of up to three states.
//!
//! The generator `Q` has the eigenvalues 0, `-a` and `-b`. By Newton's form of interpolation,
//! `exp(Qt) = I + f₁(t) Q + f₂(t) Q (Q + a)`, where `f₁` is 1 convolved with `exp(-at)`, and `f₂` is that convolved
//! with `exp(-bt)`.

use super::BirthDeathChain;
use crate::algebra::Expr;
use crate::law::ExpPolynomial;
use crate::support::{Error, Result, unsupported};

pub fn has_none() -> Error {
    unsupported!("with a symbol in t or in a rate, there is a formula only for up to three states, and for M/M/∞")
        .for_want_of_values()
        .help("give numbers; or Plot(t -> Mean(InSystem(X, Y, t)), 0..10) draws the mean against the time")
}

fn decay(rate: &Expr) -> ExpPolynomial {
    let mut function = ExpPolynomial::default();
    function.add_piece(&Expr::zero(), rate, [Expr::one()]);
    function
}

/// Each number that can be reached, with its chance.
pub fn masses(chain: &BirthDeathChain, present: usize, time: &Expr) -> Result<Vec<(Expr, Expr)>> {
    crate::support::Method::TransientFormula.note();
    let least = chain.floor(present)?;
    let most = chain.upper_bound(present, present + 2)?.filter(|most| *most <= least + 2).ok_or_else(has_none)?;
    let mut rates = (least..=most).map(|state| chain.rates(state)).collect::<Result<Vec<_>>>()?;
    rates.resize(3, [Expr::zero(), Expr::zero()]);
    let times_generator = |row: &[Expr]| -> Vec<Expr> {
        let flow = |from: Option<usize>, direction: usize| match from.filter(|from| *from < 3) {
            Some(from) => &row[from] * &rates[from][direction],
            None => Expr::zero(),
        };
        (0..3usize)
            .map(|to| flow(to.checked_sub(1), 0) + flow(Some(to + 1), 1) - flow(Some(to), 0) - flow(Some(to), 1))
            .collect()
    };
    let ([up0, _], [up1, down1], [_, down2]) = (&rates[0], &rates[1], &rates[2]);
    let sum = up0 + up1 + down1 + down2;
    let gap = match most - least {
        2 => ((up0 + down1 - up1 - down2).square() + Expr::from(4) * up1 * down1).sqrt()?,
        _ => sum.clone(),
    };
    let (a, b) = ((&sum + &gap) / Expr::from(2), (&sum - &gap) / Expr::from(2));
    let first = decay(&Expr::zero()).convolve(&decay(&a))?;
    let second = if most - least == 2 { first.convolve(&decay(&b))? } else { ExpPolynomial::default() };
    let at_time = |function: &ExpPolynomial| function.pieces().map(|piece| piece.continued(time)).sum::<Expr>();
    let (first, second) = (at_time(&first), at_time(&second));

    let start: Vec<Expr> = (0..3).map(|index| usize::from(least + index == present).into()).collect();
    let once = times_generator(&start);
    let twice = times_generator(&once);
    let chance = |index: usize| &start[index] + &once[index] * &first + (&twice[index] + &a * &once[index]) * &second;
    Ok((least..=most).map(|state| (state.into(), chance(state - least))).collect())
}
