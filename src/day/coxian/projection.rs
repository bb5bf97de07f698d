//! What happens to the Coxian queue's state when a law or the number of servers changes.

use super::Period;
use crate::algebra::Expr;
use crate::chain::LevelLaw;
use crate::law::PhaseType;
use crate::numeric::Real;
use crate::numeric::vector::add_multiple;
use crate::queue::{ServerPhases, moved};
use crate::support::{Result, job};

/// How many moments of the time to the next arrival are matched. Each counts a tenth as much as the one before.
const GOALS: usize = 3;

/// The mix of phases whose moments are nearest to `targets`, in weighted absolute distance: Roongrat's goal program
/// (4.22), by the simplex method with Bland's rule.
fn nearest_mix<T: Real>(moments: &[Vec<T>], targets: &[T], bits: u32) -> Vec<T> {
    let (phases, number) = (moments[0].len(), |x: f64| T::of(x, bits));
    // What is smaller is taken for the residue of rounding.
    let tolerance = T::rounded(&(rug::Float::with_val(53, 1) >> (bits - 20)), bits);
    let width = phases + 2 * GOALS;
    // The rows are the goals, the sum to one, and the costs. The last column is the right-hand side.
    let mut rows = vec![vec![number(0.0); width + 1]; GOALS + 2];
    for goal in 0..GOALS {
        rows[goal][..phases].clone_from_slice(&moments[goal]);
        rows[goal][width] = targets[goal].clone();
        for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
            rows[goal][phases + 2 * goal + side] = number(sign);
            rows[GOALS + 1][phases + 2 * goal + side] = number(10f64.powi((GOALS - goal) as i32));
        }
    }
    rows[GOALS][..phases].fill(number(1.0));
    rows[GOALS][width] = number(1.0);
    let mut basis = [0; GOALS + 1];
    let mut pivot = |rows: &mut Vec<Vec<T>>, row: usize, column: usize| {
        let (mut own, scale) = (rows[row].clone(), rows[row][column].clone());
        own.iter_mut().for_each(|x| *x /= &scale);
        for other in rows.iter_mut() {
            let weight = -other[column].clone();
            add_multiple(other, &weight, &own);
        }
        (rows[row], basis[row]) = (own, column);
    };
    pivot(&mut rows, GOALS, 0);
    for goal in 0..GOALS {
        let side = usize::from(rows[goal][width] < 0.0);
        pivot(&mut rows, goal, phases + 2 * goal + side);
    }
    for _ in 0..20 * width {
        let Some(column) = rows[GOALS + 1][..width].iter().position(|cost| *cost < -tolerance.clone()) else { break };
        let ratio = |row: &usize| (rows[*row][width].clone() / &rows[*row][column]).to_f64();
        let Some(row) =
            (0..=GOALS).filter(|row| rows[*row][column] > tolerance).min_by(|a, b| ratio(a).total_cmp(&ratio(b)))
        else {
            break;
        };
        pivot(&mut rows, row, column);
    }
    let mut mix = vec![number(0.0); phases];
    for (row, column) in
        basis.into_iter().enumerate().filter(|(row, column)| *column < phases && rows[*row][width] > 0.0)
    {
        mix[column] = rows[row][width].clone();
    }
    let total = mix.iter().fold(number(0.0), |sum, x| sum + x);
    mix.into_iter().map(|share| share / &total).collect()
}

/// Changes the arrival law, for each state of the queue and the servers on its own.
pub fn project<T: Real>(law: &mut LevelLaw<T>, old: &PhaseType, new: &PhaseType, restart: bool) -> Result<()> {
    let (bits, fresh) = (law.precision.bits, new.in_floats::<T>(law.precision)?.initial);
    let restart = restart || new.len() == 1;
    // Moments are taken relative to those of a whole new gap.
    let relative = |law: &PhaseType| -> Result<Vec<Vec<T>>> {
        let row = |(row, whole): (Vec<Expr>, Vec<Expr>)| {
            let unit: Expr = whole.iter().zip(&new.initial).map(|(moment, chance)| moment * chance).sum();
            row.iter().map(|moment| Ok(T::exact(&(moment / &unit).to_rational(bits)?, bits))).collect()
        };
        law.residual_moments(GOALS).into_iter().zip(new.residual_moments(GOALS)).skip(1).map(row).collect()
    };
    let (before, after) = if restart { (Vec::new(), Vec::new()) } else { (relative(old)?, relative(new)?) };
    let state = |chances: &[T]| {
        let mass = T::sum(chances, bits);
        let target = |moments: &Vec<T>| {
            moments.iter().zip(chances).fold(T::of(0.0, bits), |sum, (m, x)| sum + &(x.clone() * m)) / &mass
        };
        let mix = if restart || mass.is_tiny() {
            fresh.clone()
        } else {
            nearest_mix(&after, &before.iter().map(target).collect::<Vec<_>>(), bits)
        };
        mix.into_iter().map(move |share| share * &mass)
    };
    law.levels =
        job::parallel(law.levels.len(), |number| Ok(law.levels[number].chunks(old.len()).flat_map(state).collect()))?;
    // A fresh gap costs a sum and two products. The share of the goal program is an estimate.
    law.error.roundings += if restart { old.len() as f64 + 2.0 } else { 1e3 };
    Ok(())
}

/// Changes the servers. If customers keep their phases, any that lose their server are chosen at
/// random; all others who are served after the change start afresh.
pub fn reassign<T: Real>(law: &mut LevelLaw<T>, old: &Period, new: &Period, keeps_phases: bool) -> Result<()> {
    let initial = new.service.in_floats::<T>(law.precision)?.initial;
    let (bits, stride, phases) = (law.precision.bits, old.arrivals.rates.len(), new.service.rates.len());
    let widest = law.levels.iter().map(Vec::len).max().unwrap_or(0);
    let top = law.levels.len().min(old.servers.max(new.servers));
    let pools: Vec<ServerPhases> = (0..=top).map(|busy| ServerPhases::new(busy, phases)).collect();
    for (number, level) in law.levels.iter_mut().enumerate().filter(|(_, level)| !level.is_empty()) {
        let (mut busy, wanted) = (number.min(old.servers), number.min(new.servers));
        if !keeps_phases {
            let mut merged = vec![T::of(0.0, bits); stride];
            level.chunks(stride).for_each(|state| add_multiple(&mut merged, &T::of(1.0, bits), state));
            (*level, busy) = (merged, 0);
        }
        while busy != wanted {
            job::checkpoint();
            let next = if busy < wanted { busy + 1 } else { busy - 1 };
            let mut changed = vec![T::of(0.0, bits); pools[next].states.len() * stride];
            for ((state, chances), phase) in pools[busy]
                .states
                .iter()
                .zip(level.chunks(stride))
                .flat_map(|pair| (0..phases).map(move |phase| (pair, phase)))
            {
                let (target, chance) = match next > busy {
                    true => (pools[next].index(&moved(state, None, Some(phase))), initial[phase].clone()),
                    false if state[phase] == 0 => continue,
                    false => (
                        pools[next].index(&moved(state, Some(phase), None)),
                        T::of(f64::from(state[phase]), bits) / &T::of(busy as f64, bits),
                    ),
                };
                add_multiple(&mut changed[target * stride..], &chance, chances);
            }
            (*level, busy) = (changed, next);
        }
    }
    // Each server that comes or goes costs a chance, a product and a sum over the phases; a restart, one sum more.
    law.error.roundings += (top * (phases + 2) + widest) as f64;
    Ok(())
}
