//! The steady state with phase-type laws on both sides, in Neuts's matrix-geometric form, by the logarithmic
//! reduction of Latouche and Ramaswami.

use super::chain::Chain;
use crate::algebra::Expr;
use crate::law::{PhaseType, ServerPhases};
use crate::number::{Approx, Interval, Matrix, Real, bits_for};
use crate::support::{Result, job, limits};

/// Roughly the multiplications that [`Chain::stationary`] takes.
pub fn stationary_work(arrivals: &PhaseType, service: &PhaseType, servers: usize) -> f64 {
    let width = (1..service.len()).fold(arrivals.len() as f64, |count, j| count * (servers + j) as f64 / j as f64);
    width.powi(3) * (80.0 + 2.0 * servers as f64)
}

impl<T: Real> Chain<T> {
    fn block(&self, from: usize, to: usize) -> Matrix<T> {
        let (phases, level) = (self.arrivals.rates.len(), self.level(to));
        let mut block =
            Matrix::zeros(self.level(from).busy_rate.len() * phases, level.busy_rate.len() * phases, self.bits);
        let sources = [&level.from_below, &level.within, &level.from_above][from + 1 - to];
        for ((target, source, weight), phase) in
            sources.iter().flat_map(|link| (0..phases).map(move |phase| (link, phase)))
        {
            let row: &mut [T] = &mut block.rows[*source as usize * phases + phase][*target as usize * phases..];
            if from < to {
                T::add_multiple(row, &(weight.clone() * &self.arrivals.exits[phase]), &self.arrivals.initial);
            } else {
                row[phase] += weight;
            }
        }
        for state in (0..level.busy_rate.len()).filter(|_| from == to) {
            for (phase, next, rate) in &self.arrivals.moves {
                block.rows[state * phases + phase][state * phases + next] += rate;
            }
        }
        block
    }

    /// Where the level below is first reached, from each state of a level above `s`.
    fn first_passage(&self, tiny: &T) -> Matrix<T> {
        let level = self.servers + 1;
        let (up, down) = (self.block(level, level + 1), self.block(level, level - 1));
        let stay = self.block(level, level).occupation(up.clone().plus(&down).row_sums());
        let (mut up, mut down) = (stay.times(&up), stay.times(&down));
        let (mut passage, mut away) = (down.clone(), up.clone());
        while away.row_sums().iter().any(|left| left > tiny) {
            let (up_twice, down_twice) = (up.times(&up), down.times(&down));
            let stay = up.times(&down).plus(&down.times(&up)).occupation(up_twice.clone().plus(&down_twice).row_sums());
            (up, down) = (stay.times(&up_twice), stay.times(&down_twice));
            passage = passage.plus(&away.times(&down));
            away = away.times(&up);
        }
        passage
    }

    /// Each level's probabilities, by pool state and then arrival phase, until they are negligible. It must be stable.
    pub fn stationary(&mut self) -> Result<Vec<Vec<T>>> {
        let (top, bits) = (self.servers + 1, self.bits);
        self.build_to(top);
        let tiny = T::exact(&(rug::Rational::from(1) >> (bits + 20)), bits);
        // `ratios[n]` takes level n to level n + 1.
        let (mut returns, mut ratios) = (self.block(top, top + 1).times(&self.first_passage(&tiny)), Vec::new());
        for level in (1..=top).rev() {
            job::progress("levels", top - level, top);
            let down = self.block(level, level - 1);
            let ratio = self
                .block(level - 1, level)
                .times(&self.block(level, level).plus(&returns).occupation(down.row_sums()));
            returns = ratio.times(&down);
            ratios.push(ratio);
        }
        ratios.reverse();
        // Level 0 by cycles: take every return from above into one phase as the end of one, and a new start there.
        let mut empty = self.block(0, 0).plus(&returns);
        let anchor = (0..returns.rows.len())
            .max_by(|a, b| returns.rows[0][*a].to_f64().total_cmp(&returns.rows[0][*b].to_f64()))
            .unwrap_or(0);
        let leaks = empty.rows.iter_mut().map(|row| std::mem::replace(&mut row[anchor], T::of(0.0, bits))).collect();
        let mut levels = vec![empty.occupation(leaks).rows.swap_remove(anchor)];
        let mass = |level: &[T]| level.iter().fold(T::of(0.0, bits), |sum, x| sum + x);
        let mut total = mass(&levels[0]);
        loop {
            let next = ratios[(levels.len() - 1).min(self.servers)].apply(&levels[levels.len() - 1]);
            let own = mass(&next);
            limits::MEMORY.check((levels.len() * (next.len() + 4)) as f64 * f64::from(bits) / 4.0)?;
            let done = own < total.clone() * &tiny && levels.len() > top;
            total += &own;
            levels.push(next);
            if done || total > 1e100 {
                levels.iter_mut().flatten().for_each(|x| *x /= &total);
                total = T::of(1.0, bits);
            }
            if done {
                return Ok(levels);
            }
        }
    }
}

/// The share of time empty and the mean number waiting. No step subtracts, so the error is taken as a generous
/// count of roundings, growing as the load nears one.
pub fn empty_and_waiting(
    arrivals: &PhaseType,
    service: &PhaseType,
    servers: usize,
    load: f64,
    digits: u32,
) -> Result<[Expr; 2]> {
    fn solve<T: Real>(mut chain: Chain<T>) -> Result<[rug::Float; 2]> {
        let levels = chain.stationary()?;
        let mass = |level: &[T]| level.iter().fold(T::of(0.0, chain.bits), |sum, x| sum + x);
        let weighted = levels
            .iter()
            .skip(chain.servers)
            .zip(0..)
            .map(|(level, waiting)| mass(level) * &T::of(f64::from(waiting), chain.bits));
        Ok([mass(&levels[0]).to_float(), mass(&weighted.collect::<Vec<_>>()).to_float()])
    }
    let work = stationary_work(arrivals, service, servers);
    limits::WORK.check(work)?;
    let states = ServerPhases::count(service.len(), servers, servers).to_f64() * arrivals.len() as f64;
    let roundings = 20.0 * (states.sqrt() + servers as f64 + 10.0) / (1.0 - load).powi(2);
    let bits =
        if digits <= 10 && (roundings < 1e5 || work > 1e7) { 53 } else { bits_for(digits) + roundings.log2() as u32 };
    limits::WORK.check(work * if bits == 53 { 1.0 } else { 200.0 })?;
    let values = match bits {
        53 => solve(Chain::<f64>::new(arrivals, service, servers, bits)?)?,
        _ => solve(Chain::<rug::Float>::new(arrivals, service, servers, bits)?)?,
    };
    let floor = rug::Float::with_val(53, 1e-280);
    Ok(values.map(|value| {
        Expr::float(Approx {
            range: Interval::around(&value, &(((value.clone() * roundings) >> bits) + &floor)),
            digits,
        })
    }))
}
