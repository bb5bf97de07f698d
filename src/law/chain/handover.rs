//! A passage time in a second chain, which starts from the states of a first at some time: a tagged customer's wait.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::process::Held;
use super::{FloatDigits, Process, Stop, Time};
use crate::algebra::Expr;
use crate::chain::{Precision, Rules};
use crate::law::Law;
use crate::law::route::{Problem, Routes};
use crate::support::{Result, invalid};

/// From a state of the first chain, the state in which the second starts and the weight of that start, such as the rate
/// of an arrival there. `None` is no start.
pub type Entry = dyn Fn(&[i64]) -> Option<(Vec<i64>, Expr)> + Send + Sync;

#[derive(Clone)]
pub struct Handover {
    pub from: Arc<Process>,
    pub time: Time,
    pub entry: Arc<Entry>,
    /// No entry has a greater weight.
    pub heaviest: Expr,
    pub rules: Arc<dyn Rules>,
    pub stop: Stop,
}

impl Handover {
    fn passage(&self, held: &Held) -> Result<Law> {
        let mut sources: BTreeMap<Vec<i64>, Vec<(usize, Expr)>> = BTreeMap::new();
        for state in held.listed() {
            if let Some((start, weight)) = (self.entry)(&held.states.state(state as u32)) {
                sources.entry(start).or_default().push((state, weight));
            }
        }
        let flow =
            |sources: &Vec<(usize, Expr)>| held.weights.dot(sources.iter().map(|(state, weight)| (*state, weight)));
        let mut start: Vec<(Vec<i64>, Expr)> =
            sources.iter().map(|(state, sources)| (state.clone(), flow(sources))).collect();
        let Some((any_start, _)) = start.first() else {
            return Err(invalid!("nobody is admitted then, as every place is taken"));
        };
        if held.possible.is_none() {
            // As in the table of `States`, a row with no known digit bounds the states that were never seen.
            start.push((any_start.clone(), held.weights.dropped() * &self.heaviest));
        }
        let total: Expr = start.iter().map(|(_, flow)| flow.clone()).sum();
        let share = |(state, flow): (Vec<i64>, Expr)| Ok((state, flow.checked_div(&total)?));
        let start = start.into_iter().map(share).collect::<Result<_>>()?;
        Process::new(vec![self.rules.clone()], Vec::new(), start, FloatDigits::default())?.passage(self.stop.clone())
    }
}

impl Routes for Handover {
    fn problem(&self) -> Result<Problem> {
        self.from.problem_at(&self.time)
    }

    fn exact(&self) -> Result<Law> {
        self.passage(&self.from.exactly(&self.time)?)
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        let handover = self.clone();
        Law::refined(Precision::first(digits), move |precision| {
            handover.passage(&handover.from.in_floats(&handover.time, precision)?)
        })
    }

    fn is_discrete(&self) -> bool {
        false
    }

    fn breaks(&self) -> Option<Vec<Expr>> {
        Some(vec![Expr::zero()])
    }

    fn is_count(&self) -> bool {
        false
    }
}
