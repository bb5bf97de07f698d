//! What is kept of the walk for one kind of question, and the coarsest lattice. All levels share it.

use super::band::check_length;
use super::bounds::{Bounds, end_of};
use super::convolve::Layers;
use super::pair::{Pair, STEADY};
use super::refine::{LEAST_LEVELS, MOST_WORK};
use super::sums::Sums;
use super::walk::{SHORTEST_LEAP, STEP_OVERHEAD};
use crate::support::{Result, limits};

/// The share of an answer that any one truncation may cost.
const SHARE: f64 = 1e-12;
/// The least chance that the tables can vouch for.
const LEAST_CHANCE: f64 = 1e-90;

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Moments,
    /// The law up to this time.
    Curve(f64),
    /// The chances of seeing up to so many others.
    Seen(usize),
    Covariance,
}

#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub need: Need,
    /// Rising.
    pub customers: &'a [usize],
    /// The highest moment.
    pub order: usize,
    /// Whether far tails must keep their digits, at several times the cost.
    pub deep: bool,
}

/// How the atoms of a step lie on the lattice.
#[derive(Clone, Copy, PartialEq)]
pub enum Atoms {
    None,
    /// On its points, where they stay whole.
    Sharp,
    /// The same, and there is no density, so one lattice is exact.
    Only,
    /// Between its points.
    Blurred,
}

pub struct Plan {
    pub need: Need,
    pub order: usize,
    pub deep: bool,
    pub bounds: Bounds,
    /// The chance that is dropped in all, and minus the logarithm of that for one step.
    pub tolerance: f64,
    pub depth: f64,
    /// What is kept of each law.
    pub services: (f64, f64),
    pub gaps: (f64, f64),
    /// Whether the table holds all that matters of the service. If not, no height is negligible.
    pub is_bounded: bool,
    pub untabulated: Sums,
    /// For each order, what the services that are left out could add to a moment.
    long_services: Vec<f64>,
    /// The gaps that are left out, each with the expected number of them.
    long_gaps: Vec<(f64, f64)>,
    /// Whether the walk takes many steps at once where it is clear of zero.
    pub leaps: bool,
    /// Whether the variance that the splines add is taken off again. It would pile up over a long walk.
    pub cancels_variance: bool,
    /// The greatest wait that matters.
    pub peak: f64,
    /// A wait above this cannot come down in time to matter, so only its moments are kept. It may be infinite.
    pub cap: f64,
    /// The first customer whose wait has the steady law.
    pub settled: usize,
    /// Whether that is so soon that walking there is the quicker way to it. Its steps then hardly vary beside their
    /// mean, which would make the factorisation slow.
    settles_soon: bool,
    /// The most others that an arrival can see.
    pub most_seen: usize,
    /// The length on which the law of a wait changes.
    pub scale: f64,
    /// The standard deviation of a step, or more where rare parts lie far from a nearly constant one.
    spread: f64,
    pub first_step: f64,
    /// The time that is taken off both services and gaps. It leaves a step as it is.
    pub origin: f64,
    pub atoms: Atoms,
    /// Whether every break lies on the lattice, so that errors are series in its step.
    pub is_aligned: bool,
    pub layers: Layers,
    /// The rounding in a chance, and the relative error that no lattice removes.
    pub noise: f64,
    pub relative_error: f64,
}

/// Roughly the longest band and the work of a level, on a lattice whose step is one.
struct Effort {
    length: f64,
    work: f64,
    /// The steps that are taken one by one.
    steps: f64,
}

/// The ends of a range, moved out past rounding: one part in 1e16 of a time may be much of a narrow density.
fn widened(low: f64, high: f64) -> (f64, f64) {
    ((low * (1.0 - 4.0 * f64::EPSILON)).next_down(), high * (1.0 + 4.0 * f64::EPSILON))
}

/// From rough chances of a step's upper tail: that it is positive, its mean if so, and a floor under a moment.
fn rises(pair: &Pair, order: usize) -> (f64, f64, f64) {
    let (chance, mut mean, mut moment) = (pair.rough_step_above(0.0), 0.0, 0.0f64);
    let mut time = pair.service_outline[pair.service_outline.len() - 1].0;
    while chance > 0.0 && time > 1e-4 * mean / chance && time > 1e-30 {
        time /= 2.0;
        let above = pair.rough_step_above(time);
        mean += time * above * 0.7;
        moment = moment.max(time.powi(order as i32) * above);
    }
    (chance, if chance > 0.0 { mean / chance } else { f64::INFINITY }, moment)
}

impl Plan {
    /// When both tails are heavy, long gaps bring high waits back down, and the lattice must span them. Giving up the
    /// rarest of those gaps then costs fewer digits than a coarse lattice would.
    pub fn new(pair: &Pair, goal: Goal) -> Result<Self> {
        let (mut plan, mut effort) = Self::ignoring_gaps(pair, goal, SHARE)?;
        for (share, points_per_scale) in [(5e-9, 1000.0), (2e-7, 100.0), (1e-5, 50.0), (1e-3, 10.0)] {
            if pair.gaps.most.is_some() || effort.work * points_per_scale / plan.scale <= MOST_WORK {
                break;
            }
            let (rougher, less) = Self::ignoring_gaps(pair, goal, share)?;
            if less.work > effort.work / 2.0 {
                break;
            }
            (plan, effort) = (rougher, less);
        }
        plan.set_lattice(pair, effort)?;
        Ok(plan)
    }

    /// The chance that any gap is too long to be kept is `share`.
    fn ignoring_gaps(pair: &Pair, goal: Goal, share: f64) -> Result<(Self, Effort)> {
        let last = goal.customers[goal.customers.len() - 1];
        let history = pair.history(last);
        let (rise_chance, mean_rise, least_moment) = rises(pair, goal.order);
        let scale = mean_rise.min(pair.deviation).min(2.0 * pair.mean_service).max(1e-12);
        let relaxation = (pair.deviation / pair.drift).powi(2);
        let count = if last == STEADY { 1e3 * (1.0 + relaxation) } else { last as f64 };
        let gap_top = end_of(pair.gap_outline.iter().rev(), share / count);
        // In the long run the gaps that are left out also change the drift.
        let drift_error =
            |settling: f64| if last as f64 >= settling { share / count * gap_top / pair.drift.abs() } else { 0.0 };
        let size = if rise_chance > 0.0 { rise_chance } else { 1.0 };
        let mut tolerance = (size * if goal.deep { 1e-40 } else { 1e-15 }).max(LEAST_CHANCE);
        // A service `S` delays each later customer by up to `S`, and in the long run `S/|drift|` of them.
        let delayed = |service: f64| if last == STEADY { count.max(service / pair.drift.abs()) } else { count };
        let moment_above = |top: f64, order: usize| -> f64 {
            let longer = pair.service_outline.iter().filter(|(at, _)| *at > top);
            longer.map(|(at, mass)| (mass.ln() + order as f64 * at.ln()).exp() * delayed(*at)).sum()
        };
        let (bounds, service_top, peak, is_enough) = loop {
            let service_top = end_of(pair.service_outline.iter().rev(), tolerance / count);
            let bounds = Bounds::new((&pair.service_outline, service_top), (&pair.gap_outline, gap_top), scale);
            let peak = bounds.peak((count / tolerance).ln(), history);
            let lost = (tolerance * peak.powi(goal.order as i32)).max(moment_above(service_top, goal.order));
            let excess = lost / (SHARE * least_moment);
            let is_enough = excess <= 1.0 || least_moment == 0.0;
            if is_enough || tolerance <= LEAST_CHANCE {
                break (bounds, service_top, peak, is_enough);
            }
            tolerance = (tolerance / (30.0 * excess.powf(1.3))).max(LEAST_CHANCE);
        };
        // The table itself ends at a probability of 1e-100, and what lies beyond may still weigh in a moment.
        let checked_order = (goal.order + usize::from(last == STEADY)).min(4);
        let is_tabulated = pair.untabulated(checked_order)?.powers.iter().all(|lack| *lack == 0.0);
        let is_bounded = is_tabulated && (is_enough || pair.service.most.is_some());
        let depth = (count / tolerance).ln();
        let settling = if is_bounded { bounds.settling(depth, history.0) } else { f64::INFINITY };
        let memory = relaxation.min(count).max(1.0);
        let typical = (pair.deviation * memory.sqrt()).min(10.0 * scale * memory);
        let noisy_size =
            if pair.present > 0 || matches!(goal.need, Need::Seen(_)) { 1.0 } else { (100.0 * size).min(1.0) };
        let services = widened(end_of(pair.service_outline.iter(), tolerance / count), service_top);
        let gaps = widened(end_of(pair.gap_outline.iter(), tolerance / count), gap_top);
        let ranges = (services.1 - services.0) + (gaps.1 - gaps.0);
        let spread = pair.deviation.max((ranges / 64.0).min(pair.mean_service / 8.0));
        let mut plan = Self {
            need: goal.need,
            order: goal.order,
            deep: goal.deep,
            tolerance,
            depth,
            services,
            gaps,
            is_bounded,
            untabulated: if is_bounded {
                Sums::point(0.0, 0.0, goal.order + 1)
            } else {
                pair.untabulated(goal.order + 1)?
            },
            long_services: (0..=goal.order)
                .map(|order| if is_bounded { moment_above(service_top, order) } else { 0.0 })
                .collect(),
            long_gaps: pair
                .gap_outline
                .iter()
                .filter(|(at, _)| *at > gap_top)
                .map(|(at, mass)| (*at, mass * count))
                .collect(),
            leaps: false,
            cancels_variance: false,
            peak,
            cap: f64::INFINITY,
            settled: (settling.ceil() as usize).saturating_add(history.0 + 2),
            settles_soon: settling <= (100 + history.0.min(1000)) as f64,
            most_seen: (bounds.gaps_within(depth, peak + service_top) as usize).min(last - 1),
            bounds,
            scale,
            spread,
            first_step: mean_rise.min(spread).min(2.0 * pair.mean_service).max(scale) / 2.0,
            origin: 0.0,
            atoms: Atoms::None,
            is_aligned: false,
            layers: Layers::NONE,
            noise: 4.0 * tolerance + if goal.deep { 0.0 } else { 1e-15 * noisy_size * memory.sqrt() },
            relative_error: SHARE
                + 2.0 * share
                + 2.0 * (goal.order + 1) as f64 * drift_error(settling.min(STEADY as f64))
                + memory.sqrt() * (1e-13 + 1e-15 * pair.mean_service / scale),
        };
        if plan.most_seen >= history.1 {
            plan.most_seen = last - 1;
        }
        if let Need::Seen(most) = goal.need {
            plan.most_seen = plan.most_seen.min(most);
        }
        plan.noise += plan.long_services[0];
        let walked = plan.walked(goal);
        plan.set_cap(pair, last, walked, (count / share).ln());
        if goal.deep {
            plan.layers = Layers { ratio: 1e-3, floor: tolerance };
        } else if (plan.top() / typical).powi(goal.order as i32) > 1e7 {
            plan.layers = Layers { ratio: if goal.order > 4 { 1e-4 } else { 1e-7 }, floor: tolerance * 1e7 };
        }
        plan.leaps = is_bounded && walked > 8 * SHORTEST_LEAP && plan.top() > 2.0 * service_top;
        plan.cancels_variance = plan.leaps && !goal.deep && !plan.is_steady(last);
        let effort = plan.effort(pair, goal, walked);
        Ok((plan, effort))
    }

    /// The last customer that is reached step by step.
    fn walked(&self, goal: Goal) -> usize {
        let last = goal.customers[goal.customers.len() - 1];
        match goal.need {
            Need::Seen(_) if self.is_steady_seen(last) => 1,
            Need::Seen(_) | Need::Covariance => last.min(self.settled),
            _ if self.settles_soon => last.min(self.settled),
            _ => goal.customers.iter().copied().rfind(|customer| *customer < self.settled).unwrap_or(1),
        }
    }

    /// Whether this customer's wait comes from the steady law, with no walk.
    pub fn is_steady(&self, customer: usize) -> bool {
        customer >= self.settled && !self.settles_soon
    }

    /// The same for all that this customer can see.
    pub fn is_steady_seen(&self, customer: usize) -> bool {
        self.is_steady(if customer == STEADY { STEADY } else { customer - self.most_seen })
    }

    fn set_cap(&mut self, pair: &Pair, last: usize, walked: usize, depth: f64) {
        let fall = |customer: usize| self.bounds.fall(depth, pair.history(customer).1).max(0.0) + self.scale;
        let cap = match self.need {
            Need::Moments => fall(walked),
            Need::Curve(time) => time + fall(walked).max(self.gaps.1),
            Need::Seen(usize::MAX) if self.is_steady_seen(last) => f64::INFINITY,
            Need::Seen(_) if self.is_steady_seen(last) => self.bounds.gaps(depth, self.most_seen).1 + self.scale,
            Need::Seen(_) => self.bounds.gaps(depth, pair.history(last).1 + 1).1 + self.scale,
            Need::Covariance => fall(last) + self.gaps.1,
        };
        if !self.is_bounded || self.peak > 1.5 * cap {
            self.cap = cap;
        }
    }

    pub fn step(&self, level: usize) -> f64 {
        self.first_step / f64::from(1 << level)
    }

    pub fn top(&self) -> f64 {
        self.cap.min(self.peak)
    }

    /// The heights between which a customer's wait is kept.
    pub fn band(&self, history: (usize, usize)) -> (f64, f64) {
        let highest = if self.is_bounded { self.bounds.highest(self.depth, history) } else { f64::INFINITY };
        (self.bounds.lowest(self.depth, history), highest.min(self.cap))
    }

    /// What truncation may have cost a moment of a wait that is about `mean`, by which a long gap can cut it at most.
    pub fn lost(&self, order: usize, mean: f64) -> f64 {
        let by_gaps: f64 =
            self.long_gaps.iter().map(|(gap, count)| count * gap.min(mean.abs()).powi(order as i32)).sum();
        let height = if self.is_bounded { self.peak } else { self.top() };
        2.0 * self.tolerance * height.max(self.scale).powi(order as i32) + self.long_services[order] + by_gaps
    }

    fn effort(&self, pair: &Pair, goal: Goal, walked: usize) -> Effort {
        const SAMPLES: usize = 16;
        let last = goal.customers[goal.customers.len() - 1];
        let is_steady = self.is_steady(last) && goal.need != Need::Covariance;
        let top = self.top();
        let gaps = (self.gaps.1.min(self.services.1 + top) - self.gaps.0).max(0.0);
        let mut services = self.services.1.min(self.gaps.1 + top) - self.services.0;
        if goal.need == Need::Moments && pair.present <= 1 {
            services = services.min(gaps + 2.0 * top);
        }
        // Between the customers that are read, only the part near zero goes step by step.
        let is_read_often = !self.leaps || goal.need == Need::Covariance;
        let seen = if matches!(goal.need, Need::Seen(_)) { self.most_seen } else { 0 };
        let single = (2 * SHORTEST_LEAP * goal.customers.len() + seen) as f64 / walked as f64;
        let single = if is_read_often { 1.0 } else { single.min(1.0) };
        let near_zero =
            1.5 * (self.bounds.fall(self.depth, SHORTEST_LEAP) + self.bounds.peak(self.depth, (0, SHORTEST_LEAP)));
        let (mut longest, mut swept, mut steps) = (0.0f64, 0.0, 0.0);
        for sample in 1..=SAMPLES {
            let (low, high) = self.band(pair.history((walked / SAMPLES * sample).max(walked.min(SAMPLES))));
            if high > low && walked > 1 {
                longest = longest.max(high - low);
                let width = single * (high - low) + (1.0 - single) * near_zero.min(high - low);
                swept += (width + (services + gaps).min(2.0 * top)) * walked as f64 / SAMPLES as f64;
                steps += walked as f64 / SAMPLES as f64;
            }
        }
        if is_steady {
            let ladder = 4.0 * (self.services.1.min(2.0 * self.gaps.1) + self.gaps.1.min(self.peak));
            let law = if goal.need == Need::Moments { 0.0 } else { top };
            longest = longest.max(ladder).max(law);
            swept += 15.0 * ladder + 10.0 * law;
        }
        if matches!(goal.need, Need::Seen(_)) {
            let count = self.most_seen.min(pair.history(last).1);
            let (low, high) = self.bounds.gaps(self.depth, count);
            swept = 2.0 * swept + 2.0 * count as f64 * (high - low).min(top + self.services.1);
        } else if goal.need == Need::Covariance {
            swept = 3.0 * swept + top * (goal.customers.len() as f64).powi(2) / 100.0;
        }
        let layered = if self.layers.ratio > 0.0 { 3.0 } else { 1.0 };
        Effort { length: longest + services + gaps, work: 20.0 * layered * swept + 300.0 * (services + gaps), steps }
    }

    fn set_lattice(&mut self, pair: &Pair, Effort { length, work, steps }: Effort) -> Result<()> {
        let span = |span: &Option<_>| span.as_ref().map(|span| pair.scaled(span)).transpose();
        let (break_span, atom_span) = (span(&pair.break_span)?, span(&pair.atom_span)?);
        let is_affordable = |step: f64| work / step <= MOST_WORK && check_length(2.0 * length / step).is_ok();
        if let Some(span) = atom_span.filter(|span| pair.is_discrete() && is_affordable(4.0 * span)) {
            (self.first_step, self.atoms, self.is_aligned) = (span, Atoms::Only, true);
            return Ok(());
        }
        let refinement = f64::from(1 << LEAST_LEVELS);
        let mut step = self.first_step;
        while !is_affordable(step / refinement) && step < 4.0 * self.spread {
            step *= 2.0;
        }
        let advice = "Simulate takes any laws, and n = infinity is quick";
        let overhead = if self.leaps { steps * STEP_OVERHEAD * LEAST_LEVELS as f64 } else { 0.0 };
        limits::WORK.check(10.0 * (work * refinement / step + overhead)).map_err(|error| error.help(advice))?;
        check_length(length * refinement / step / 2.0).map_err(|error| error.help(advice))?;
        // The longest step up to that which divides a span by a power of two.
        let dividing = |span: f64| if span == 0.0 { step } else { span / (span / step).log2().ceil().max(0.0).exp2() };
        let is_cheap = |own: &f64| *own >= step / 2.0 || is_affordable(*own / refinement / 8.0);
        let is_worthwhile = |own: &f64| is_cheap(own) && (pair.step_has_atoms() || *own >= step / 8.0);
        let aligned = break_span.map(dividing).filter(is_worthwhile);
        let sharp = aligned.or(atom_span.map(dividing).filter(is_cheap)).filter(|_| pair.step_has_atoms());
        self.is_aligned = aligned.is_some();
        self.first_step = aligned.or(sharp).unwrap_or(step);
        if pair.step_has_atoms() {
            self.atoms = if sharp.is_some() { Atoms::Sharp } else { Atoms::Blurred };
        }
        // Where a service is never added without its gap, only the differences of the atoms need share a span.
        let has_only_steps = pair.present <= 1 && matches!(self.need, Need::Moments | Need::Curve(_));
        if self.atoms == Atoms::Blurred
            && has_only_steps
            && let Some(own) = span(&pair.step_span())?.map(dividing).filter(is_cheap)
        {
            (self.first_step, self.atoms, self.origin) = (own, Atoms::Sharp, pair.gaps.atoms[0].0);
        }
        Ok(())
    }
}
