//! The number that an arrival makes in the system.
//!
//! Customer `n` sees `j` others or more if `T_(n-j) > A_(n-j+1) + … + A_n`, and that sojourn `T` is independent of
//! those gaps.

use std::sync::Arc;

use super::band::{Band, FAR_INDEX};
use super::cache::Cache;
use super::estimated::{Estimated, QuantileTail, floats_only};
use super::inputs::{Inputs, STEADY};
use super::lindley::{Lattice, MARGIN, State, WORK_PER_PASS, clearance};
use super::moments::{CentralMoments, retried_for_tails};
use super::plan::{Plan, Quantity, Request};
use super::refine::{Errors, Estimate, Reading, Refinement};
use super::spacing::Atoms;
use super::walk::Walker;
use crate::algebra::Expr;
use crate::law::table::PartialMoments;
use crate::law::{Curve, Form, Law, Quantile};
use crate::support::{Result, job, limits};

/// The numbers up to this share one walk, and past it those up to each power of two. It need not reach the far tail.
const LEAST_REACH: usize = 32;
/// A greater error than this is not the rounding of an FFT, and layers would not remove it.
const MOST_ROUNDING: f64 = 1e-12;

/// Minus a sum of gaps, and its sharp atoms.
type Gaps = [Band; 2];

/// Sums of gaps, for counts that fall. It keeps a sum for each binary digit of the last count.
struct GapSums<'a> {
    lattice: &'a Lattice<'a>,
    longest: f64,
    doubled: Vec<Gaps>,
    partial: Vec<(usize, Gaps)>,
}

impl<'a> GapSums<'a> {
    fn new(lattice: &'a Lattice<'a>, longest: f64) -> Result<Self> {
        let none = [Band::single(0, 1.0), Band::single(0, 1.0)];
        Ok(Self { lattice, longest, doubled: vec![lattice.minus_gap(longest)?], partial: vec![(0, none)] })
    }

    fn join(&self, a: &Gaps, b: &Gaps, count: usize) -> Result<Gaps> {
        let lattice = self.lattice;
        let (low, high) = lattice.plan.bounds.gaps(lattice.plan.depth, count);
        // Gaps that hardly vary are spread mostly by the splines.
        let blur = lattice.blur(count);
        let (first, end) = (-lattice.past(high.min(self.longest)) - blur, blur - lattice.before(low));
        let sum = |part: usize| Ok(lattice.convolve(&a[part], &b[part])?.between(first, end));
        Ok([sum(0)?, sum(1)?])
    }

    fn of(&mut self, count: usize) -> Result<&Gaps> {
        self.partial.retain(|(own, _)| *own <= count);
        while let Some((own, sum)) = self.partial.last().filter(|(own, _)| *own < count) {
            let digit = (count - own).ilog2() as usize;
            while self.doubled.len() <= digit {
                let half = &self.doubled[self.doubled.len() - 1];
                self.doubled.push(self.join(half, half, 1 << self.doubled.len())?);
            }
            let more = own + (1 << digit);
            self.partial.push((more, self.join(sum, &self.doubled[digit], more)?));
        }
        Ok(&self.partial[self.partial.len() - 1].1)
    }
}

struct Sojourn {
    state: State,
    tails: Band,
}

impl Sojourn {
    fn new(state: State) -> Self {
        Self { tails: state.band.clone().tails(), state }
    }

    /// The probability that it outlasts the gaps by `shift` points. A tie counts half, but not at all between atoms.
    fn outlasts(&self, [gaps, atoms]: &Gaps, shift: i64) -> f64 {
        let above = |index: i64| self.tails.tail_at(index + 1) + self.state.band.at(index) / 2.0;
        let near: f64 = gaps.points().map(|(index, mass)| mass * above(shift - index)).sum();
        let ties: f64 = atoms.points().map(|(index, mass)| mass * self.state.atoms.at(-index)).sum();
        near - ties / 2.0 + self.state.far.mass()
    }
}

struct SeenTails {
    /// `P(at least j others)` for each `j`. If the lattice may blur a tie, a list for each side of it follows.
    sides: Vec<Vec<f64>>,
    work: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Question {
    order: usize,
    /// The most others that it is about.
    others: usize,
    for_tails: bool,
}

pub struct Seen {
    inputs: Arc<Inputs>,
    customer: usize,
    /// The fewest and the most others that can be there.
    least: usize,
    most: Option<usize>,
    plans: Cache<Question, (Plan, Cache<usize, SeenTails>)>,
}

/// How many of those before a customer are still there, when `stays(earlier, gaps)` tells for one.
fn count_staying(inputs: &Inputs, customer: usize, stays: impl Fn(usize, Expr) -> Result<bool>) -> Result<usize> {
    let (mut low, mut high) = (0, customer - 1);
    while low < high {
        let back = high - (high - low) / 2;
        if stays(customer - back, back.min(customer - inputs.present).into())? {
            low = back;
        } else {
            high = back - 1;
        }
    }
    Ok(low)
}

impl Seen {
    pub fn law(inputs: Arc<Inputs>, customer: usize) -> Result<Law> {
        crate::support::Method::Lattice.note();
        let must_stay = |earlier, gaps: Expr| match &inputs.gaps.most {
            Some(gap) => Ok(inputs.sojourn_range(earlier)?.0.order(&(gaps * gap))?.is_gt()),
            None => Ok(false),
        };
        let may_stay = |earlier, gaps: Expr| match inputs.sojourn_range(earlier)?.1 {
            Some(sojourn) => Ok(sojourn.order(&(gaps * &inputs.gaps.least))?.is_gt()),
            None => Ok(true),
        };
        let (least, most) = match customer {
            STEADY => (0, inputs.certain_wait(STEADY)?.map(|_| 0)),
            _ => (count_staying(&inputs, customer, must_stay)?, Some(count_staying(&inputs, customer, may_stay)?)),
        };
        if most == Some(least) {
            return Ok(Law::deterministic(&(least + 1).into()));
        }
        Ok(Self { inputs, customer, least, most, plans: Cache::new() }.into_law())
    }

    fn solve(&self, plan: &Plan, level: usize) -> Result<SeenTails> {
        let lattice = Lattice::new(&self.inputs, plan, level);
        let count = plan.most_seen.min(self.most.unwrap_or(usize::MAX));
        limits::ITEMS.check(count as f64)?;
        let clearance = clearance(self.customer);
        let blurs_ties =
            plan.spacing.atoms == Atoms::BetweenPoints || lattice.step > self.inputs.narrowest_in_increment();
        let shifts = if blurs_ties { vec![0, -clearance, clearance] } else { vec![0] };
        let mut sides = vec![vec![1.0; count + 1]; shifts.len()];
        let service = lattice.service()?;
        let longest = plan.cap.min(plan.peak + plan.services.1) + MARGIN as f64 * lattice.step;
        let mut gap_sums = GapSums::new(&lattice, longest)?;
        let mut walker = (!plan.is_steady_seen(self.customer)).then(|| Walker::new(&lattice)).transpose()?;
        let first = if walker.is_some() { lattice.no_wait() } else { lattice.steady_state()? };
        let mut sojourn = Sojourn::new(lattice.add(&first, &service)?);
        for back in (self.least + 1..=count).rev() {
            job::checkpoint();
            if let Some(walker) = &mut walker {
                sojourn = Sojourn::new(lattice.add(walker.advance_to(self.customer - back)?, &service)?);
            }
            let gaps = gap_sums.of(back.min(self.customer - self.inputs.present))?;
            lattice.convolver.count(WORK_PER_PASS * gaps[0].masses.len() as f64);
            sides.iter_mut().zip(&shifts).for_each(|(side, shift)| side[back] = sojourn.outlasts(gaps, *shift));
        }
        Ok(SeenTails { sides, work: lattice.convolver.work() })
    }

    /// Estimates of what `read` makes of the probabilities of seeing at least each number of others.
    fn estimates(&self, question: Question, read: impl Fn(&[f64], &Plan) -> Vec<Reading>) -> Result<Vec<Estimate>> {
        let Question { order, others, for_tails } = question;
        let solved = self.plans.get(question, || {
            let request = Request { quantity: Quantity::Seen(others), customers: &[self.customer], order, for_tails };
            Plan::solve(&self.inputs, request, |plan| {
                let levels = Cache::new();
                levels.get(0, || self.solve(&plan, 0))?;
                Ok((plan, levels))
            })
        })?;
        let (plan, levels) = &*solved;
        let errors = if plan.spacing.is_aligned { Errors::Powers } else { Errors::Fast };
        Refinement { errors, ..Refinement::new(&self.inputs, plan) }.run(|level| {
            let level = levels.get(level, || self.solve(plan, level))?;
            let mut readings = read(&level.sides[0], plan);
            if let [_, before, after] = &level.sides[..] {
                for (own, (before, after)) in readings.iter_mut().zip(read(before, plan).iter().zip(read(after, plan)))
                {
                    own.jump = before.value - after.value;
                }
            }
            Ok((readings, level.work))
        })
    }

    /// At a number of others.
    fn probability(&self, curve: Curve, others: usize) -> Result<Estimate> {
        let read = |at_least: &[f64], plan: &Plan| {
            let noise = plan.noise;
            let from = |others: usize| at_least.get(others).copied().unwrap_or(0.0);
            let whole = match curve {
                Curve::Density => from(others),
                Curve::Cdf => 1.0,
                _ => return vec![Reading::new(from(others + 1), noise)],
            };
            vec![Reading::new(whole - from(others + 1), 2.0 * noise + plan.relative_error * whole.abs())]
        };
        let reach = (others + 1).next_power_of_two().max(LEAST_REACH);
        let estimate = |for_tails| Ok(self.estimates(Question { order: 0, others: reach, for_tails }, read)?[0]);
        let first = estimate(false)?;
        if first.is_good() || !first.is_floored || first.error > MOST_ROUNDING {
            return Ok(first);
        }
        first.or_better(estimate(true))
    }
}

impl Estimated for Seen {
    fn central(&self, order: usize) -> Result<CentralMoments> {
        let read = |at_least: &[f64], plan: &Plan| {
            let mass = |others: usize| at_least[others] - at_least.get(others + 1).unwrap_or(&0.0);
            let sums =
                PartialMoments::of((0..at_least.len()).map(|others| ((others + 1) as f64, mass(others))), order.max(2));
            let reach = (at_least.len() - self.least.min(at_least.len())) as f64;
            CentralMoments::readings(&sums, order, |power, _| plan.noise * reach.powi(power as i32) / 10.0).collect()
        };
        let estimates =
            retried_for_tails(|for_tails| self.estimates(Question { order, others: usize::MAX, for_tails }, read))?;
        Ok(CentralMoments::new(&estimates, &Expr::one(), self.inputs.digits))
    }

    fn support(&self) -> Result<(Expr, Option<Expr>)> {
        Ok(((self.least + 1).into(), self.most.map(|most| (most + 1).into())))
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        let nearest = at.to_f64()?.round().clamp(0.0, FAR_INDEX) as usize;
        let side = at.order(&nearest.into())?;
        let count = nearest.saturating_sub(side.is_lt().into());
        let (is_below, most) = (count <= self.least, self.most.unwrap_or(usize::MAX));
        if curve == Curve::Density && (is_below || side.is_ne() || count - 1 > most) {
            return Ok(Expr::zero());
        } else if curve != Curve::Density && (is_below || count > most) {
            return Ok(usize::from(is_below == (curve == Curve::Survival)).into());
        }
        Ok(self.probability(curve, count - 1)?.not_negative(self.inputs.digits))
    }

    fn quantile(&self, target: &QuantileTail) -> Result<Quantile> {
        target.first_reached(self.least, |others| self.probability(target.curve, others), |others| (others + 1).into())
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn form(&self) -> Result<Form> {
        let Some(most) = self.most else { return Err(floats_only()) };
        limits::TERMS.check(most as f64)?;
        let mass = |count: usize| Ok((count.into(), self.value(Curve::Density, &count.into())?));
        Ok(Form::from_masses((self.least + 1..=most + 1).map(mass).collect::<Result<Vec<_>>>()?))
    }
}
