//! What leaks out of a region, and how long it would have stayed.
//!
//! In a region, a move that leaves it ends the run, so each mean time falls short by what would have followed. Suppose
//! that the chain were put back at the state that it left from, as often as it leaves. If one such try spends the times
//! `y` in the states, and ends properly with the probability `a`, then what would have followed is about `y / a`.

use rug::Float;

use crate::chain::{Chain, Measure, Occupation};
use crate::support::Result;

/// A move out of the region.
pub(super) struct Leak {
    pub from: usize,
    pub to: usize,
    pub flow: Float,
}

pub struct Loss {
    pub(super) leaks: Vec<Leak>,
    /// The sum of their flows.
    pub flow: Float,
    /// The estimated mean time from a leak to a proper end. It is infinite if none can be reached within the region.
    pub time_left: Float,
    /// The logarithm of each state's weight, with what would have followed the leaks.
    pub(super) log_weights: Vec<f64>,
}

/// The natural logarithm, of a number that may be far outside the range of an `f64`.
pub fn logarithm(value: &Float) -> f64 {
    let (mantissa, exponent) = value.to_f64_exp();
    mantissa.ln() + f64::from(exponent) * std::f64::consts::LN_2
}

fn leaks_from(chain: &Chain, weights: &Measure, is_wanted: &dyn Fn(usize) -> bool) -> Result<Vec<Leak>> {
    let mut leaks = Vec::new();
    for from in weights.held() {
        for step in chain.moves(from).iter().filter(|step| is_wanted(step.to as usize)) {
            leaks.push(Leak {
                from,
                to: step.to as usize,
                flow: weights.rough(from) * chain.rate(step).enclose(53)?.hi,
            });
        }
    }
    Ok(leaks)
}

fn total_flow(leaks: &[Leak]) -> Float {
    leaks.iter().fold(Float::new(53), |sum, leak| sum + &leak.flow)
}

impl Loss {
    /// From states that hold these `weights`, which solve the equations of `occupation`. A move to a state that is
    /// neither `inside` those equations nor lost is a proper end.
    pub fn new(
        chain: &Chain,
        (occupation, inside): (&Occupation, &[bool]),
        weights: &Measure,
        is_lost: &dyn Fn(usize) -> bool,
    ) -> Result<Self> {
        let leaks = leaks_from(chain, weights, is_lost)?;
        let flow = total_flow(&leaks);
        let mut log_weights: Vec<f64> = (0..chain.len()).map(|state| weights.log_weight(state)).collect();
        let mut time_left = Float::new(53);
        if flow > 0 {
            let mut sources = vec![Float::new(53); leaks.iter().map(|leak| leak.from + 1).max().unwrap_or(1)];
            leaks.iter().for_each(|leak| sources[leak.from] += leak.flow.clone() / &flow);
            // An anchor is not inside the equations, so a try from one has ended properly before it begins.
            let ends_at_once = sources
                .iter()
                .zip(inside)
                .filter(|(_, inside)| !**inside)
                .fold(Float::new(53), |sum, (share, _)| sum + share);
            let times = occupation.estimate(sources)?;
            let ending = total_flow(&leaks_from(chain, &times, &|to| !inside[to] && !is_lost(to))?) + ends_at_once;
            time_left = times.rough_total() / &ending;
            let log_tries = logarithm(&(flow.clone() / &ending));
            for (state, log_weight) in log_weights.iter_mut().enumerate().filter(|_| ending > 0) {
                *log_weight = log_of_sum(*log_weight, times.log_weight(state) + log_tries);
            }
        }
        Ok(Self { leaks, flow, time_left, log_weights })
    }

    /// Adds leaks from the states that are passed on the way, with their mean `times`, and from a start that is lost.
    /// Gives the probability of those.
    pub fn add_passing(
        &mut self,
        chain: &Chain,
        times: Option<&Measure>,
        start: &Measure,
        is_lost: &dyn Fn(usize) -> bool,
    ) -> Result<Float> {
        let mut leaks = times.map_or(Ok(Vec::new()), |times| leaks_from(chain, times, is_lost))?;
        let lost_starts = start.held().into_iter().filter(|state| is_lost(*state));
        leaks.extend(lost_starts.map(|state| Leak { from: state, to: state, flow: start.rough(state) }));
        let probability = total_flow(&leaks);
        self.leaks.extend(leaks);
        Ok(probability)
    }

    /// The state of the greatest weight.
    pub fn mode(&self) -> usize {
        (0..self.log_weights.len()).max_by(|a, b| self.log_weights[*a].total_cmp(&self.log_weights[*b])).unwrap_or(0)
    }
}

/// `ln(exp(a) + exp(b))`.
fn log_of_sum(a: f64, b: f64) -> f64 {
    let larger = a.max(b);
    if larger.is_finite() { larger + (-(a - b).abs()).exp().ln_1p() } else { larger }
}
