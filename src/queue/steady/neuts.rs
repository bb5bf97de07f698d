//! The steady state with phase-type laws on both sides, in Neuts's matrix-geometric form.

use crate::algebra::Expr;
use crate::chain::{Blocks, Budget, LevelChain, LevelLaw, Precision, binary_order, with_scalar};
use crate::law::PhaseType;
use crate::numeric::vector::{add_multiple, dot};
use crate::numeric::{Interval, Matrix, Real};
use crate::queue::level_chain;
use crate::support::{Result, job, limits};

/// Roughly the multiplications that [`stationary`] takes.
pub fn stationary_work(arrivals: &PhaseType, service: &PhaseType, servers: usize) -> f64 {
    let width = (1..service.len()).fold(arrivals.len() as f64, |count, j| count * (servers + j) as f64 / j as f64);
    width.powi(3) * (80.0 + 2.0 * servers as f64)
}

/// The rates from the states of one level to those of itself or a neighbour.
fn block<T: Real>(chain: &LevelChain<T>, from: usize, to: usize) -> Matrix<T> {
    let (phases, level) = (chain.clock.len(), chain.level(to));
    let height = chain.level(from).width() * phases;
    let mut block = Matrix::zeros(height, level.width() * phases, chain.precision.bits);
    for (target, source, weight) in [&level.from_below, &level.within, &level.from_above][from + 1 - to] {
        for phase in 0..phases {
            let row: &mut [T] = &mut block.rows[*source as usize * phases + phase][*target as usize * phases..];
            if from < to {
                add_multiple(row, &(weight.clone() * &chain.clock.exits[phase]), &chain.clock.initial);
            } else {
                row[phase] += weight;
            }
        }
    }
    if from == to {
        for state in 0..level.width() {
            for (phase, next, rate) in &chain.clock.moves {
                block.rows[state * phases + phase][state * phases + next] += rate;
            }
        }
    }
    block
}

/// At a full level, an arrival only starts a new gap.
fn turned_away<T: Real>(chain: &LevelChain<T>, level: usize) -> Matrix<T> {
    let phases = chain.clock.len();
    let size = chain.level(level).width() * phases;
    let mut block = Matrix::zeros(size, size, chain.precision.bits);
    for (state, row) in block.rows.iter_mut().enumerate() {
        add_multiple(&mut row[state - state % phases..], &chain.clock.exits[state % phases], &chain.clock.initial);
    }
    block
}

/// The rates at which the chain comes back to each state of a level above `s`, through the levels above it.
fn returns_from_above<T: Real>(chain: &LevelChain<T>) -> Matrix<T> {
    let level = chain.shape.boundary + 1;
    let zero = T::of(0.0, chain.precision.bits);
    let down = block(chain, level, level - 1);
    let exits = vec![zero.clone(); down.rows.len()];
    let blocks = Blocks { up: block(chain, level, level + 1), within: block(chain, level, level), down, exits };
    blocks.rate_matrix(&zero).times(&blocks.down)
}

/// The steady law of a chain with a finite room, or a load below one.
///
/// No step subtracts, so the error is estimated as a generous count of roundings, growing as the load nears one.
pub fn stationary<T: Real>(chain: &mut LevelChain<T>, load: f64) -> Result<LevelLaw<T>> {
    crate::support::Method::MatrixGeometric.note();
    let (top, precision) = (chain.shape.top.unwrap_or(chain.shape.boundary + 1), chain.precision);
    let (bits, threshold) = (precision.bits, precision.threshold::<T>());
    chain.build_to(top);
    let chain = &*chain;
    // `ratios[n]` takes level n to level n + 1.
    let mut ratios = Vec::new();
    let mut returns = if chain.shape.top.is_some() { turned_away(chain, top) } else { returns_from_above(chain) };
    for level in (1..=top).rev() {
        job::progress("levels", top - level, top);
        let down = block(chain, level, level - 1);
        let time_above = block(chain, level, level).plus(&returns).occupation(down.row_sums());
        let ratio = block(chain, level - 1, level).times(&time_above);
        returns = ratio.times(&down);
        ratios.push(ratio);
    }
    ratios.reverse();
    // Level 0 by cycles: take every return from above into one phase as the end of one, and a new start there.
    let mut empty = block(chain, 0, 0).plus(&returns);
    let likelier = |a: &usize, b: &usize| returns.rows[0][*a].to_f64().total_cmp(&returns.rows[0][*b].to_f64());
    let anchor = (0..returns.rows.len()).max_by(likelier).unwrap_or(0);
    let leaks = empty.rows.iter_mut().map(|row| std::mem::replace(&mut row[anchor], T::of(0.0, bits))).collect();
    let mut levels = vec![empty.occupation(leaks).rows.swap_remove(anchor)];
    let mut total = T::sum(&levels[0], bits);
    loop {
        let next = ratios[(levels.len() - 1).min(top - 1)].apply(&levels[levels.len() - 1]);
        let own = T::sum(&next, bits);
        limits::MEMORY.check((levels.len() * (next.len() + 4)) as f64 * f64::from(bits) / 4.0)?;
        let done = if chain.shape.top.is_some() {
            levels.len() == top
        } else {
            own < total.clone() * &threshold && levels.len() > top
        };
        total += &own;
        levels.push(next);
        if done || total > 1e30 {
            levels.iter_mut().flatten().for_each(|x| *x /= &total);
            total = T::of(1.0, bits);
        }
        if done {
            let states: usize = levels[..top].iter().map(Vec::len).sum();
            let size = (states as f64).sqrt() + chain.shape.boundary as f64 + 10.0;
            let slowness =
                (1.0 - load).abs().recip().min(chain.shape.top.map_or(f64::INFINITY, |room| room as f64)).max(1.0);
            let roundings = 20.0 * size * slowness.powi(2) + 4.0 * levels.len() as f64;
            // The levels beyond fall as the earlier ones did, by the threshold over as many again.
            let error = Budget { roundings, dropped: levels.len() as f64 };
            return Ok(LevelLaw { levels, error, precision });
        }
    }
}

/// The share of time empty, the mean numbers waiting and in service, and the share of arrivals blocked.
///
/// Each is a sum of its own, as one that is small would lose its digits in a difference of the others.
pub fn averages(
    [mut arrivals, mut service]: [PhaseType; 2],
    servers: usize,
    room: Option<usize>,
    load: f64,
    digits: u32,
) -> Result<[Expr; 4]> {
    limits::STATES.check(room.unwrap_or(0) as f64)?;
    // None depends on the unit of time, so take one that keeps the rates in the range of machine floats.
    let unit = Expr::from(2).powi(-binary_order(&service.rates[0].to_rational(16)?));
    arrivals.rates.iter_mut().chain(&mut service.rates).for_each(|rate| *rate = &*rate * &unit);
    let (mean_gap, places) = (arrivals.clone().into_law().mean()?, room.map(|room| room - servers));
    // Each waiting place costs one elimination, of the 40 or so that the rest does.
    let work = stationary_work(&arrivals, &service, servers) * (1.0 + places.unwrap_or(0) as f64 / 40.0);
    let solve = |precision: Precision| {
        // A rerun that only adds digits must not turn seconds into minutes.
        precision.check_work(if precision.is_rerun { 10.0 * work } else { work })?;
        with_scalar!(precision, T => {
            let mut chain = level_chain::<T>(&arrivals, &service, servers, room, precision)?;
            let states = stationary(&mut chain, load)?;
            let numbers = states.numbers();
            let mean = |count: &dyn Fn(usize) -> usize, most: usize| match most {
                0 => Expr::zero(),
                _ => precision.number(numbers.expect(count, most as f64)),
            };
            let blocked = |room| precision.number(arrival_rate_at(&states, &chain, room)) * &mean_gap;
            Ok([
                mean(&|number| usize::from(number == 0), 1),
                mean(&|number| number.saturating_sub(servers), places.unwrap_or(2 * numbers.end())),
                mean(&|number| number.min(servers), servers),
                room.map_or_else(Expr::zero, blocked),
            ])
        })
    };
    Ok(Precision::first(digits).climb(solve, |figures| figures.iter().find_map(Expr::range_if_blurred))?.0)
}

/// The rate of arrivals that find so many present.
fn arrival_rate_at<T: Real>(states: &LevelLaw<T>, chain: &LevelChain<T>, level: usize) -> Interval {
    let own = &states.levels[level];
    let exits: Vec<T> = chain.clock.exits.iter().cycle().take(own.len()).cloned().collect();
    // A term's rate and its product are rounded too.
    let error = states.error + Budget::roundings(own.len() + 2);
    error.enclose(&dot(own, &exits, states.precision.bits), chain.clock.fastest_rate(), states.precision)
}
