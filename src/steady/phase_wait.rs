//! The steady wait and sojourn of M/PH/1 at a point, by uniformization in intervals.
//!
//! The wait is a geometric number of residual services, so it is phase-type too, but with a cycle: its exponents are
//! the roots of a polynomial, and it has no closed form in general.

use crate::algebra::Expr;
use crate::law::{Curve, PhaseType};
use crate::number::Interval;
use crate::support::{Result, job, limits, unsupported};

/// One step of the uniformized service, as `(from, to, chance)`. To finish is to go one past the last phase.
struct Step(Vec<(usize, usize, Interval)>);

impl Step {
    fn new(service: &PhaseType, fastest: &Expr, bits: u32) -> Result<Self> {
        let mut links = Vec::new();
        for (from, (rate, moves)) in service.rates.iter().zip(&service.moves).enumerate() {
            let leaves = rate / fastest;
            links.push((from, from, (Expr::one() - &leaves).enclose(bits)?));
            for (to, chance) in moves.iter().chain([&(service.len(), service.exit(from))]) {
                links.push((from, *to, (chance * &leaves).enclose(bits)?));
            }
        }
        Ok(Self(links))
    }

    /// Moves a law on, and gives what finishes.
    fn apply(&self, law: &mut Vec<Interval>, zero: &Interval) -> Interval {
        let mut next = vec![zero.clone(); law.len() + 1];
        self.0.iter().for_each(|(from, to, chance)| next[*to] = &next[*to] + &(&law[*from] * chance));
        let finished = next.swap_remove(law.len());
        *law = next;
        finished
    }
}

/// The density, distribution or survival function of the wait or, `with_service`, of the sojourn.
pub fn curve(rate: &Expr, service: &PhaseType, with_service: bool, curve: Curve, at: &Expr) -> Result<Expr> {
    let inputs = || service.parameters().chain([rate, at]);
    if let Some(symbol) = inputs().find_map(|input| input.symbols().pop()) {
        return Err(unsupported!("this M/G/1 law has no closed form, so the symbol {symbol} needs a value"));
    }
    let digits = inputs().filter_map(Expr::float_digits).min();
    // The chance that an arrival finds the server in each phase.
    let mut found = service.initial.clone();
    for (from, moves) in service.moves.iter().enumerate() {
        moves.iter().for_each(|(to, chance)| found[*to] = &found[*to] + &found[from] * chance);
        found[from] = &found[from] * rate / &service.rates[from];
    }
    let idle = Expr::one() - found.iter().cloned().sum::<Expr>();
    let side = at.order(&Expr::zero())?;
    if side.is_lt() || (side.is_eq() && with_service) {
        let density = if side.is_eq() { idle * service.density_at_zero() } else { Expr::zero() };
        return Ok(if curve == Curve::Density { density } else { usize::from(curve == Curve::Survival).into() });
    }
    let fastest = Expr::from(rug::Rational::from_f64(service.fastest_rate()? * 1.01).unwrap_or_default());
    let (service, mean_steps) = (service.clone(), &fastest * at);
    let size = mean_steps.to_f64()?;
    let enclose = move |bits: u32| {
        limits::WORK.check(4e4 * (size + f64::from(bits)) * service.len() as f64)?;
        let bits = bits + 32 + (size + 1.0).log2() as u32;
        let all = |values: &[Expr]| values.iter().map(|value| value.enclose(bits)).collect::<Result<Vec<_>>>();
        let (step, found, fresh) = (Step::new(&service, &fastest, bits)?, all(&found)?, all(&service.initial)?);
        let (zero, idle, mean) = (Interval::point(bits, 0), idle.enclose(bits)?, mean_steps.enclose(bits)?);
        let add = |law: &mut [Interval], mass: &Interval, shares: &[Interval]| {
            law.iter_mut().zip(shares).for_each(|(chance, share)| *chance = &*chance + &(mass * share));
        };
        let (mut waiting, mut served) = (found.clone(), vec![zero.clone(); found.len()]);
        let (mut gone, mut weight, mut sum) = (zero.clone(), (-&mean).exp(), zero.clone());
        if with_service {
            add(&mut served, &idle, &fresh)
        } else {
            gone = idle.clone()
        }
        let mut count = 0u64;
        // Past twice the mean each weight is under half the one before, so the rest come to under twice the first.
        while (count as f64) < 2.1 * size + 1.0 || weight.hi.clone() << bits > sum.hi {
            job::checkpoint();
            let left = (curve == Curve::Survival)
                .then(|| waiting.iter().chain(&served).fold(zero.clone(), |left, chance| &left + chance));
            let ended = step.apply(&mut waiting, &zero);
            add(&mut waiting, &ended, &found);
            let starting = &ended * &idle;
            let leaving = if with_service {
                let finished = step.apply(&mut served, &zero);
                add(&mut served, &starting, &fresh);
                finished
            } else {
                starting
            };
            let term = left.as_ref().unwrap_or(if curve == Curve::Density { &leaving } else { &gone });
            count += 1;
            (sum, gone) = (&sum + &(&weight * term), &gone + &leaving);
            weight = (&weight * &mean).times(&(1, count).into());
        }
        let sum = &sum + &zero.hull(&(&weight + &weight));
        Ok(if curve == Curve::Density { &sum * &fastest.enclose(bits)? } else { sum })
    };
    Expr::root_of(enclose, digits)
}
