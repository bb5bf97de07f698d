//! The structure of a chain with one unbounded counter, its level.
//!
//! From the level `first` on, the levels are grouped into blocks that are at least as long as any jump. Each block has
//! the same states, its phases, with the same moves, so a move stays in its block or leads to a neighbouring one. If the
//! rates are the same too, the chain is a quasi-birth-death process. A move may also reset the level to a fixed one.

use std::sync::Arc;

use super::{FarMove, Obstacle, Ray};
use crate::algebra::Expr;
use crate::chain::{Chain, Rules, StateTable};
use crate::support::{Fallback, Result, job};

/// A second counter shows as ever more phases, so this also bounds the time that is lost on such a chain.
const MOST_PHASES: usize = 4000;
/// Each attempt finds a longer block or a higher first level. Two or three are the rule.
const MOST_ATTEMPTS: usize = 32;

pub(super) enum Target {
    /// A phase, in the block below (-1), the same one (0) or the one above (1); and the change of the level.
    Phase { phase: usize, blocks: i64, jump: i64 },
    /// A state of the boundary.
    Fixed(Vec<i64>),
}

pub(super) struct LevelMove {
    pub to: Target,
    /// `None` if it depends on the level.
    pub rate: Option<Expr>,
}

impl LevelMove {
    pub fn constant_rate(&self) -> &Expr {
        self.rate.as_ref().expect("only a chain with constant rates is solved by its levels")
    }
}

/// The boundary and the phases hold every state that can be reached, and perhaps some that cannot.
pub struct Levels {
    /// The place of the level among the numbers of a state.
    counter: usize,
    first: i64,
    /// The levels in a block.
    block: i64,
    /// The states below `first`.
    pub boundary: Vec<Vec<i64>>,
    /// The states of the first block.
    pub(super) phases: StateTable,
    /// For each phase.
    pub(super) moves: Vec<Vec<LevelMove>>,
}

/// What one attempt has found out about the layout.
#[derive(Clone, Copy, PartialEq)]
struct Needs {
    first: i64,
    longest_jump: i64,
    /// The rules repeat only after this many levels.
    period: i64,
}

struct Attempt<'a> {
    rules: &'a [Arc<dyn Rules>],
    levels: Levels,
    boundary: StateTable,
    needs: Needs,
}

impl Chain {
    /// The place of the chain's only unbounded counter, if it seems to have just one, and that one rises.
    pub fn only_counter(&self) -> Option<usize> {
        let counter = self.directions().first()?.counters().next()?;
        self.directions().iter().all(|ray| ray.counters().eq([counter]) && ray.step[counter] > 0).then_some(counter)
    }
}

impl Levels {
    /// The structure of all that can be reached from the `starts` by the moves of any of the `rules`. `None` if there
    /// is no such structure, if the rules cannot be read, or if the boundary has more than `most_states`.
    pub fn find(rules: &[Arc<dyn Rules>], starts: &[Vec<i64>], counter: usize, most_states: usize) -> Option<Self> {
        let highest_start = starts.iter().filter_map(|state| state.get(counter)).max()?;
        let mut needs = Needs { first: (*highest_start).max(0) + 1, longest_jump: 1, period: 1 };
        for _ in 0..MOST_ATTEMPTS {
            let block = round_up(needs.longest_jump, needs.period)?;
            let first = round_up(needs.first, block)?;
            if first as usize / block as usize > most_states {
                return None;
            }
            needs.first = first;
            let levels =
                Self { counter, first, block, boundary: Vec::new(), phases: StateTable::default(), moves: Vec::new() };
            let mut attempt = Attempt { rules, levels, boundary: StateTable::default(), needs };
            // Some of the states are made up, so the rules need not accept them.
            job::catch(|| attempt.run(starts, most_states)).unless_fatal().ok()??;
            if attempt.fits() {
                let Attempt { levels, boundary, .. } = attempt;
                return Some(Self {
                    boundary: (0..boundary.len() as u32).map(|state| boundary.state(state)).collect(),
                    ..levels
                });
            }
            needs = attempt.needs;
        }
        None
    }

    /// The number of phases.
    pub fn width(&self) -> usize {
        self.phases.len()
    }

    /// The block that a state is in, counted from 0, or `None` in the boundary.
    pub(super) fn block_of(&self, state: &[i64]) -> Option<i64> {
        let level = state.get(self.counter).filter(|level| **level >= self.first)?;
        Some((level - self.first) / self.block)
    }

    /// A state that is moved by whole blocks into the first.
    fn in_first_block(&self, state: &[i64]) -> Vec<i64> {
        let mut state = state.to_vec();
        state[self.counter] = self.first + state[self.counter].rem_euclid(self.block);
        state
    }

    /// The phase of a state that is not in the boundary.
    pub(super) fn phase_of(&self, state: &[i64]) -> usize {
        self.phases.find(&self.in_first_block(state)).expect("the phases hold all that can be reached") as usize
    }

    /// A phase in a block. The block -1 is the top of the boundary.
    pub(super) fn state(&self, phase: usize, block: i64) -> Vec<i64> {
        let mut state = self.phases.state(phase as u32);
        state[self.counter] += block * self.block;
        state
    }

    /// A phase in each block from this one on.
    pub fn ray(&self, phase: usize, block: i64) -> Ray {
        Ray::of_counter(&self.state(phase, block), self.counter, self.block)
    }

    /// Whether it is a quasi-birth-death process.
    pub fn has_constant_rates(&self) -> bool {
        self.moves.iter().flatten().all(|step| step.rate.is_some())
    }

    /// The highest rate at which any state leads to the next block, if that is bounded.
    pub fn fastest_rise(&self) -> Option<f64> {
        let mut fastest = 0f64;
        for moves in &self.moves {
            let rises = moves.iter().filter(|step| matches!(step.to, Target::Phase { blocks: 1, .. }));
            let rate: Expr = rises.map(|step| step.rate.clone()).sum::<Option<_>>()?;
            fastest = fastest.max(rate.enclose(53).unless_fatal().ok()?.hi.to_f64());
        }
        Some(fastest)
    }
}

fn round_up(value: i64, unit: i64) -> Option<i64> {
    Some(value.checked_add(unit - 1)? / unit * unit)
}

impl Attempt<'_> {
    /// Whether nothing so far needs another layout.
    fn fits(&self) -> bool {
        let Levels { first, block, .. } = self.levels;
        self.needs.first <= first && self.needs.longest_jump <= block && block % self.needs.period == 0
    }

    /// Explores the boundary and the phases in turn. `None` if no layout will do.
    fn run(&mut self, starts: &[Vec<i64>], most_states: usize) -> Result<Option<()>> {
        starts.iter().for_each(|state| _ = self.boundary.number(state));
        let mut chains: Vec<Chain> = self.rules.iter().cloned().map(Chain::for_trial).collect();
        let mut explored = 0;
        while explored < self.boundary.len() && self.fits() {
            let state = self.boundary.state(explored as u32);
            explored += 1;
            for chain in &mut chains {
                let number = chain.add_state(&state);
                chain.explore(number)?;
                chain.moves(number).iter().for_each(|step| self.enter(&chain.state(step.to as usize)));
            }
            while self.levels.moves.len() < self.levels.width() {
                if self.levels.width() > MOST_PHASES || self.add_moves_of_next_phase().is_none() {
                    return Ok(None);
                }
            }
            if self.boundary.len() > most_states {
                return Ok(None);
            }
        }
        Ok(Some(()))
    }

    /// Takes in a state that the boundary leads to. It must lie no higher than the first block.
    fn enter(&mut self, state: &[i64]) {
        let Some(block) = self.levels.block_of(state) else {
            self.boundary.number(state);
            return;
        };
        self.levels.phases.number(&self.levels.in_first_block(state));
        self.needs.first = self.needs.first.max(self.levels.first + block * self.levels.block);
    }

    fn add_moves_of_next_phase(&mut self) -> Option<()> {
        let ray = self.levels.ray(self.levels.moves.len(), 0);
        let mut moves = Vec::new();
        for rules in self.rules {
            match ray.stretches(&|ray| rules.moves_along(ray)) {
                Err(Obstacle::Opaque) => return None,
                Err(Obstacle::Period(blocks)) => {
                    self.needs.period = self.levels.block.checked_mul(i64::try_from(blocks).ok()?)?;
                }
                Ok(mut stretches) => {
                    let (start, far_moves) = stretches.pop()?;
                    let level = ray.after(start)?.state[self.levels.counter];
                    self.needs.first = self.needs.first.max(level - level % self.levels.block);
                    for far_move in &far_moves {
                        moves.push(LevelMove { to: self.target_of(far_move, level)?, rate: far_move.constant_rate() });
                    }
                }
            }
        }
        self.levels.moves.push(moves);
        Some(())
    }

    /// Where a move leads from a stretch that starts at this `level`. `None` unless it is a jump or a reset.
    fn target_of(&mut self, far_move: &FarMove, level: i64) -> Option<Target> {
        let Levels { counter, block, .. } = self.levels;
        let lines: Vec<[i64; 2]> = far_move.to.iter().map(|number| number.as_line()).collect::<Option<_>>()?;
        let to: Vec<i64> = lines.iter().map(|[start, _]| *start).collect();
        let slopes: Vec<i64> = lines.iter().map(|[_, slope]| *slope).collect();
        if slopes.iter().all(|slope| *slope == 0) {
            match self.levels.block_of(&to) {
                Some(_) => self.needs.first = self.needs.first.max(to[counter] + 1),
                None => _ = self.boundary.number(&to),
            }
            return Some(Target::Fixed(to));
        } else if to.len() <= counter || slopes != Ray::of_counter(&to, counter, block).step {
            return None;
        }
        let jump = to[counter].checked_sub(level)?;
        self.needs.longest_jump = self.needs.longest_jump.max(jump.checked_abs()?);
        let blocks = (level % block + jump).div_euclid(block);
        let phase = self.levels.phases.number(&self.levels.in_first_block(&to)) as usize;
        if blocks < 0 {
            self.boundary.number(&self.levels.state(phase, -1));
        }
        Some(Target::Phase { phase, blocks, jump })
    }
}
