//! Maximum likelihood for a Coxian law: EM from many starts, sped up by BFGS on the same E-step.
//!
//! The starts compete on a summary of the data in a hundred or so groups, and the best few are finished on all of it.

use rand::{RngExt, SeedableRng};

use super::{Coxian, Sample, erlang};
use crate::law::Random;
use crate::numeric::minimise;
use crate::support::{Result, job};

/// The most events of uniformization in one pass over the data, which bounds the work. It is also the fastest rate
/// allowed times the [`reach`] of the data, which keeps a phase from collapsing on a point.
const STIFFEST: f64 = 2e4;
pub const MOST_CHOSEN_PHASES: usize = 20;

/// Rising values with weights that sum to one.
type Points = [(f64, f64)];

/// The mean log-likelihood, and its derivatives by each phase's own rates.
struct Expectations {
    score: f64,
    /// The mean time in each phase; times the rates, the other two are the mean numbers of moves and of exits.
    time: Vec<f64>,
    by_onward: Vec<f64>,
    by_exit: Vec<f64>,
}

/// The largest value, or a thousand times the first decile if that is less, so that outliers do not slow the bulk.
fn reach(points: &Points) -> f64 {
    let largest = points[points.len() - 1].0;
    let mut share = 0.0;
    for (value, weight) in points {
        share += weight;
        if share >= 0.1 {
            return largest.min(1e3 * value);
        }
    }
    largest
}

/// One step of the uniformized law, once the phases before `first` have emptied.
struct Uniformized {
    first: usize,
    rate: f64,
    stay: Vec<f64>,
    step: Vec<f64>,
}

impl Uniformized {
    fn new(law: &Coxian, first: usize) -> Self {
        let rates = law.rates();
        let rate = rates[first..].iter().copied().fold(0.0, f64::max);
        let chances = |i: usize| if i < first { (0.0, 0.0) } else { (1.0 - rates[i] / rate, law.onward[i] / rate) };
        let (stay, step) = (0..rates.len()).map(chances).unzip();
        Self { first, rate, stay, step }
    }
}

/// A piece of the way from one value to the next.
struct Stretch {
    /// Where its terms start.
    start: usize,
    /// Which of the uniformized laws it used, and its mean number of events.
    chain: usize,
    events: f64,
    /// The scale taken out at its end, and the weight of the point there.
    scale: f64,
    weight: f64,
}

/// Carries the phase law from each value to the next by uniformization, then runs back through the same terms.
/// The pace drops as the early phases empty, so the way out to a far value takes few steps.
fn expectations(law: &Coxian, points: &Points, terms: &mut Vec<f64>) -> Option<Expectations> {
    let phases = law.exits.len();
    let mut chains = vec![Uniformized::new(law, 0)];
    let fastest = chains[0].rate;
    if !(fastest * points[points.len() - 1].0 >= 1e-9 && fastest * reach(points) < STIFFEST) {
        return None;
    }
    let mut state = vec![0.0; phases];
    state[0] = 1.0;
    let mut stretches: Vec<Stretch> = Vec::with_capacity(points.len());
    let (mut score, mut log_scale, mut time, mut all_events) = (0.0, 0.0, 0.0, 0.0);
    terms.clear();
    for &(value, weight) in points {
        let mut left = value - time;
        time = value;
        loop {
            let first = state.iter().position(|chance| *chance > 0.0)?;
            if first > chains[chains.len() - 1].first {
                chains.push(Uniformized::new(law, first));
            }
            let chain = chains.len() - 1;
            let Uniformized { rate, stay, step, .. } = &chains[chain];
            let pieces = (rate * left / 50.0).ceil().max(1.0);
            let events = rate * left / pieces;
            left -= left / pieces;
            all_events += events;
            if all_events > STIFFEST || !events.is_finite() {
                return None;
            }
            let (start, mut size, mut count) = (terms.len(), 1.0, 0.0);
            terms.extend_from_slice(&state);
            while size > 1e-13 || count < events || (start == 0 && count < (phases + 4) as f64) {
                count += 1.0;
                let (factor, previous) = (events / count, terms.len() - phases);
                size *= factor;
                let mut carried = 0.0;
                for i in 0..phases {
                    let before = terms[previous + i] * factor;
                    let term = before * stay[i] + std::mem::replace(&mut carried, before * step[i]);
                    terms.push(term);
                    state[i] += term;
                }
            }
            let scale = 1.0 / state.iter().sum::<f64>();
            state.iter_mut().for_each(|chance| *chance = if *chance * scale < 1e-200 { 0.0 } else { *chance * scale });
            log_scale -= events + scale.ln();
            let is_last = pieces == 1.0;
            stretches.push(Stretch { start, chain, events, scale, weight: if is_last { weight } else { 0.0 } });
            if is_last {
                break;
            }
        }
        score += weight * (log_scale + state.iter().zip(&law.exits).map(|(a, b)| a * b).sum::<f64>().ln());
    }
    let mut found =
        Expectations { score, time: vec![0.0; phases], by_onward: vec![0.0; phases], by_exit: vec![0.0; phases] };
    let (mut wanted, mut back, mut end) = (vec![0.0; phases], vec![0.0; phases + 1], terms.len());
    for Stretch { start, chain, events, scale, weight } in stretches.into_iter().rev() {
        let Uniformized { rate, stay, step, .. } = &chains[chain];
        let slowing = fastest / rate;
        let share =
            if weight > 0.0 { weight / state.iter().zip(&law.exits).map(|(a, b)| a * b).sum::<f64>() } else { 0.0 };
        for i in 0..phases {
            found.by_exit[i] += share * state[i];
            wanted[i] = (back[i] + share * law.exits[i]) * scale;
            back[i] = wanted[i];
        }
        for (count, term) in terms[start..end - phases].chunks_exact(phases).enumerate().rev() {
            let factor = events / (count + 1) as f64;
            for i in 0..phases {
                let (own, next) = (factor * back[i], factor * back[i + 1]);
                found.time[i] += term[i] * own * slowing;
                found.by_onward[i] += term[i] * next * slowing;
                back[i] = wanted[i] + stay[i] * own + step[i] * next;
            }
        }
        state.copy_from_slice(&terms[start..start + phases]);
        end = start;
    }
    found.time.iter_mut().chain(&mut found.by_onward).for_each(|value| *value /= fastest);
    (score.is_finite() && found.time.iter().all(|time| time.is_finite())).then_some(found)
}

/// The law after one step of EM, or `None` if this one is too stiff to be scored.
fn em_step(law: &Coxian, points: &Points, terms: &mut Vec<f64>) -> Option<Coxian> {
    let found = expectations(law, points, terms)?;
    let mut next = law.clone();
    for i in (0..law.exits.len()).filter(|i| found.time[*i] > 1e-200) {
        next.onward[i] *= found.by_onward[i] / found.time[i];
        next.exits[i] *= found.by_exit[i] / found.time[i];
    }
    Some(next)
}

/// The mean log-likelihood at a local maximum, and the law there.
fn climb(mut law: Coxian, points: &Points, em_steps: usize, steps: usize, tolerance: f64) -> (f64, Coxian) {
    let mut terms = Vec::new();
    // EM knows no bound on the rates, so a step counts only once the next has shown that it can be scored.
    let mut trial = law.clone();
    for _ in 0..=em_steps {
        let Some(next) = em_step(&trial, points, &mut terms) else { break };
        law = std::mem::replace(&mut trial, next);
    }
    let objective = |point: &[f64]| {
        let Some(found) = expectations(&Coxian::from_point(point), points, &mut terms) else {
            return (f64::INFINITY, vec![0.0; point.len()]);
        };
        let slopes = found.by_exit.iter().chain(&found.by_onward).zip(found.time.iter().cycle());
        (-found.score, slopes.zip(point).map(|((gain, time), root)| 2.0 * root * (time - gain)).collect())
    };
    let (loss, point) = minimise(objective, law.to_point(), steps, tolerance);
    (-loss, Coxian::from_point(&point))
}

/// Groups of neighbours, which get smaller towards the ends, where single values matter.
fn summarise(values: &[f64], groups: usize) -> Vec<(f64, f64)> {
    let (mut points, mut start, count) = (Vec::new(), 0, values.len());
    while start < count {
        let size = (start.min(count - start) / 4).min(count / groups).max(1);
        points.push((values[start..start + size].iter().sum::<f64>() / size as f64, size as f64 / count as f64));
        start += size;
    }
    points
}

/// Laws of mean one: first the Erlang fit, then blocks of stages at random speeds.
pub(super) fn starts(sample: &Sample, phases: usize, count: usize, seed: u64) -> Vec<Coxian> {
    let (mut random, stages) = (Random::seed_from_u64(seed), erlang::stages(&sample.values));
    let spread = sample.values[sample.values.len() - 1].ln().clamp(0.5, 8.0);
    let start = |index: usize| {
        let reach = spread * random.random_range(0.0..1.5);
        let mut rates: Vec<f64> =
            (0..phases).map(|_| if index == 0 { 1.0 } else { (reach * random.random::<f64>()).exp() }).collect();
        if !index.is_multiple_of(3) {
            rates.sort_by(|a, b| b.total_cmp(a));
        }
        let sure = if index == 0 { stages - 1 } else { random.random_range(0..phases) };
        let go_on: Vec<f64> =
            (0..phases).map(|i| if i < sure { 0.99 } else { random.random_range(0.05..0.95) }).collect();
        let law = Coxian::from_chances(&rates, &go_on);
        let mean = law.moments(1)[0];
        law.stretched((1.0 / mean).max(
            2.0 * (1.5 * spread).exp().min(rates.iter().sum()) * sample.values[sample.values.len() - 1] / STIFFEST,
        ))
    };
    (0..count).map(start).collect()
}

fn best_with(sample: &Sample, phases: usize, seed: u64) -> Result<(f64, Coxian)> {
    let (coarse, fine) = (summarise(&sample.values, 60), summarise(&sample.values, 5000));
    if phases == 1 {
        return Ok((-1.0, Coxian::erlang(1)));
    }
    let by_score = |found: &mut Vec<(f64, Coxian)>| found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let starts = starts(sample, phases, 32, seed);
    let mut found = job::parallel(starts.len(), |index| Ok(climb(starts[index].clone(), &coarse, 15, 150, 1e-8)))?;
    by_score(&mut found);
    found.dedup_by(|next, kept| kept.0 - next.0 < 1e-5);
    let mut finished =
        job::parallel(found.len().min(2), |index| Ok(climb(found[index].1.clone(), &fine, 0, 300, 1e-12)))?;
    by_score(&mut finished);
    let (score, law) = finished.swap_remove(0);
    // An EM step ends with the data's own mean.
    Ok((score, em_step(&law, &fine, &mut Vec::new()).unwrap_or(law)))
}

/// Without a number of phases, takes the one with the least BIC, looking two past the best so far.
pub(super) fn fit(sample: &Sample, phases: Option<usize>, seed: u64) -> Result<Coxian> {
    if let Some(phases) = phases {
        return Ok(best_with(sample, phases, seed)?.1);
    }
    let count = sample.values.len() as f64;
    let mut best = (f64::INFINITY, 0, Coxian::erlang(1));
    for phases in 1..=MOST_CHOSEN_PHASES {
        if phases > best.1 + 2 {
            break;
        }
        let (score, law) = best_with(sample, phases, seed)?;
        let criterion = (2 * phases - 1) as f64 * count.ln() - 2.0 * count * score;
        if criterion < best.0 {
            best = (criterion, phases, law);
        }
    }
    Ok(best.2)
}
