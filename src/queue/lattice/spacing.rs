//! The coarsest lattice: as fine as the work allows, and through the atoms and breaks of the inputs if it can be.

use super::band::check_length;
use super::inputs::Inputs;
use super::lindley::WORK_PER_INPUT_POINT;
use super::plan::{Plan, Quantity, Request};
use super::refine::{LEAST_LEVELS, MOST_WORK};
use super::walk::{CUSTOMER_OVERHEAD, SHORTEST_LEAP};
use crate::support::{Result, limits};

/// The work of one convolution for each point, and how many more it takes in layers.
const WORK_PER_POINT: f64 = 20.0;
const LAYERED: f64 = 3.0;
/// The convolutions' worth of work in factorising `1 - F`, and in summing the ladder heights.
const FACTORISING: f64 = 15.0;
const SUMMING_LADDER: f64 = 10.0;
/// A dot product costs this share of a convolution.
const DOT_PRODUCT: f64 = 0.01;
/// The machine steps in a unit of work, which is about a nanosecond.
const MACHINE_STEPS: f64 = 10.0;
/// The customers at which the width of the band is sampled.
const SAMPLES: usize = 16;
/// On a step of more standard deviations than this, an increment is mostly the spline's own spread.
const COARSEST: f64 = 4.0;
/// Inputs whose range is more standard deviations than this are nearly constant, but for rare parts far away.
const WIDEST_RANGE: f64 = 64.0;
/// A lattice through the breaks converges faster, which is worth a step that is so many times shorter.
const ALIGNMENT_GAIN: f64 = 8.0;
/// Where a lattice through the atoms is barely affordable, the finest lattice that spreads them cannot tell an atom
/// from zero within this many of the first one's steps.
const NEAR_ZERO: f64 = 8.0;

/// How the atoms of an increment lie on the lattice.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Atoms {
    #[default]
    None,
    /// They stay whole.
    OnPoints,
    /// On its points, and there is no density, so one lattice is exact.
    Discrete,
    /// The splines spread them.
    BetweenPoints,
}

#[derive(Clone, Copy, Default)]
pub struct Spacing {
    pub first_step: f64,
    /// The time that is taken off both services and gaps. It leaves an increment as it is.
    pub origin: f64,
    pub atoms: Atoms,
    /// Whether every break lies on the lattice, so that errors are series in its step.
    pub is_aligned: bool,
}

/// Roughly the longest band and the work of a level, on a lattice whose step is one.
pub struct Effort {
    length: f64,
    pub work: f64,
    /// The work that does not shrink with a longer step.
    overhead: f64,
}

impl Effort {
    pub fn new(inputs: &Inputs, plan: &Plan, request: Request) -> Self {
        let (walked, top) = (plan.walked(request), plan.top());
        let gaps = (plan.gaps.1.min(plan.services.1 + top) - plan.gaps.0).max(0.0);
        let mut services = plan.services.1.min(plan.gaps.1 + top) - plan.services.0;
        if request.quantity == Quantity::Moments && inputs.present <= 1 {
            services = services.min(gaps + 2.0 * top);
        }
        // Between the customers that are read, only the part near zero goes one by one. Longer leaps add half again.
        let seen = if matches!(request.quantity, Quantity::Seen(_)) { plan.most_seen } else { 0 };
        let read = (2 * SHORTEST_LEAP * request.customers.len() + seen) as f64 / walked as f64;
        let read = if plan.leaps && request.quantity != Quantity::Covariance { read.min(1.0) } else { 1.0 };
        let near_zero =
            1.5 * (plan.bounds.fall(plan.depth, SHORTEST_LEAP) + plan.bounds.peak(plan.depth, (0, SHORTEST_LEAP)));

        // `swept` is the total length of all convolutions.
        let (mut longest, mut swept, mut overhead) = (0.0f64, 0.0, 0.0);
        for sample in 1..=SAMPLES {
            let (low, high) = plan.band(inputs, (walked / SAMPLES * sample).max(walked.min(SAMPLES)));
            if high > low && walked > 1 {
                let customers = walked as f64 / SAMPLES as f64;
                let width = read * (high - low) + (1.0 - read) * near_zero.min(high - low);
                longest = longest.max(high - low);
                swept += customers * (width + (services + gaps).min(2.0 * top));
                overhead += if plan.leaps { customers * CUSTOMER_OVERHEAD } else { 0.0 };
            }
        }
        if plan.is_steady(request.last()) && request.quantity != Quantity::Covariance {
            // The period of the logarithm is four times the range of an increment.
            let period = 4.0 * (plan.services.1.min(2.0 * plan.gaps.1) + plan.gaps.1.min(plan.peak));
            let height = if request.quantity == Quantity::Moments { 0.0 } else { top };
            longest = longest.max(period).max(height);
            swept += FACTORISING * period + SUMMING_LADDER * height;
        }
        if matches!(request.quantity, Quantity::Seen(_)) {
            // Each wait also gets its service, and each sum of gaps takes two convolutions.
            let count = plan.most_seen.min(inputs.history(request.last()).1);
            let (low, high) = plan.bounds.gaps(plan.depth, count);
            swept = 2.0 * swept + 2.0 * count as f64 * (high - low).min(top + plan.services.1);
        } else if request.quantity == Quantity::Covariance {
            // The forward walk, the influences and the backward walk; then a dot product for each entry.
            swept = 3.0 * swept + DOT_PRODUCT * top * (request.customers.len() as f64).powi(2);
        }
        let layered = if plan.layers.ratio > 0.0 { LAYERED } else { 1.0 };
        let work = WORK_PER_POINT * layered * swept + 2.0 * WORK_PER_INPUT_POINT * (services + gaps);
        Self { length: longest + services + gaps, work, overhead }
    }

    fn is_affordable(&self, step: f64) -> bool {
        self.work / step <= MOST_WORK && check_length(2.0 * self.length / step).is_ok()
    }
}

impl Spacing {
    /// `mean_rise` is `E[X | X > 0]` for an increment `X`.
    pub fn new(inputs: &Inputs, plan: &Plan, effort: &Effort, mean_rise: f64, may_keep_atoms: bool) -> Result<Self> {
        let span =
            |span: &Option<_>| span.as_ref().filter(|_| may_keep_atoms).map(|span| inputs.scaled(span)).transpose();
        let (break_span, atom_span) = (span(&inputs.break_span)?, span(&inputs.atom_span)?);
        // One exact lattice may take the work of several levels.
        if let Some(span) = atom_span.filter(|span| inputs.is_discrete() && effort.is_affordable(4.0 * span)) {
            return Ok(Self { first_step: span, origin: 0.0, atoms: Atoms::Discrete, is_aligned: true });
        }

        // A nearly constant increment is left to blur like an atom, on several points for each service.
        let ranges = (plan.services.1 - plan.services.0) + (plan.gaps.1 - plan.gaps.0);
        let spread = inputs.deviation.max((ranges / WIDEST_RANGE).min(inputs.mean_service / (2.0 * COARSEST)));
        let mut step = mean_rise.min(spread).min(2.0 * inputs.mean_service).max(plan.scale) / 2.0;
        // The least levels together take the work of the next one.
        let refinement = f64::from(1 << LEAST_LEVELS);
        while !effort.is_affordable(step / refinement) && step < COARSEST * spread {
            step *= 2.0;
        }
        let work = effort.work * refinement / step + effort.overhead * LEAST_LEVELS as f64;
        let within_limits =
            limits::WORK.check(MACHINE_STEPS * work).and(check_length(effort.length * refinement / step / 2.0));
        within_limits.map_err(|error| error.help("Simulate takes any distributions, and n = infinity is quick"))?;

        // The longest step up to that which divides a span by a power of two.
        let dividing = |span: f64| if span == 0.0 { step } else { span / (span / step).log2().ceil().max(0.0).exp2() };
        // A spread atom must be many steps clear of zero, so for one that is near it no other lattice is cheaper.
        let is_needed = |aligned: f64| {
            matches!(plan.quantity, Quantity::Curve(_)) && inputs.has_atom_near_zero(NEAR_ZERO * aligned)
        };
        let spare = |aligned: f64| if is_needed(aligned) { 1.0 } else { ALIGNMENT_GAIN };
        let is_cheap = |own: &f64| *own >= step / 2.0 || effort.is_affordable(*own / refinement / spare(*own));
        let is_worthwhile =
            |own: &f64| is_cheap(own) && (inputs.increment_has_atoms() || *own >= step / ALIGNMENT_GAIN);
        let aligned = break_span.map(dividing).filter(is_worthwhile);
        let spacing = |first_step, origin, atoms| Self { first_step, origin, atoms, is_aligned: aligned.is_some() };
        if !inputs.increment_has_atoms() {
            return Ok(spacing(aligned.unwrap_or(step), 0.0, Atoms::None));
        } else if let Some(own) = aligned.or(atom_span.map(dividing).filter(is_cheap)) {
            return Ok(spacing(own, 0.0, Atoms::OnPoints));
        }
        // Where a service is never added without its gap, only the differences of the atoms need share a span.
        let is_never_alone = inputs.present <= 1
            && inputs.first_gap.is_none()
            && matches!(plan.quantity, Quantity::Moments | Quantity::Curve(_));
        Ok(match span(&inputs.increment_span())?.map(dividing).filter(|own| is_never_alone && is_cheap(own)) {
            Some(own) => spacing(own, inputs.gaps.atoms[0].0, Atoms::OnPoints),
            None => spacing(step, 0.0, Atoms::BetweenPoints),
        })
    }

    /// Whether the atoms of an increment stay whole.
    pub fn keeps_atoms(&self) -> bool {
        matches!(self.atoms, Atoms::OnPoints | Atoms::Discrete)
    }

    pub fn step(&self, level: usize) -> f64 {
        self.first_step / f64::from(1 << level)
    }
}
