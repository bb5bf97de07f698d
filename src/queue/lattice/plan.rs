//! What is kept of the inputs and of the walk for one kind of question, and what that can cost. All levels share it.

use super::bounds::{Bounds, end_of};
use super::convolve::Layers;
use super::inputs::{Inputs, STEADY};
use super::refine::MOST_WORK;
use super::spacing::{Effort, Spacing};
use super::walk::SHORTEST_LEAP;
use crate::law::table::PartialMoments;
use crate::support::{ErrorKind, Result};

/// The relative error that any one truncation may cause.
const TRUNCATION: f64 = 1e-12;
/// The probability that is dropped, as a share of `P(X > 0)`: about what an FFT rounds away, or far less for a tail.
const DROPPED: f64 = 1e-15;
const DROPPED_FOR_TAILS: f64 = 1e-40;
/// The least probability that the tables, which end at 1e-100, can vouch for over a long walk.
const LEAST_PROBABILITY: f64 = 1e-90;
/// Dropping less also raises the heights that are kept, so each try drops this much less than seems enough.
const OVERSHOOT: f64 = 1e3;
/// The rounding of one convolution, and the relative error of a table.
pub const FFT_ROUNDING: f64 = 1e-15;
pub const TABLE_ROUNDING: f64 = 1e-13;
/// The steady state is bounded as if it were so many relaxation times `(σ/μ)²` from the start.
const RELAXATIONS: f64 = 1e3;
/// The highest moment in which a table is held against its distribution. Higher ones may be slow to find.
const MOST_CHECKED_ORDER: usize = 4;
/// Up to so many customers, walking to the steady state is quicker than factorising for it.
const SHORT_WALK: usize = 100;
/// The most customers present at the start that lengthen such a walk.
const FEW_PRESENT: usize = 1000;
/// A cap costs the moments of the far part at each customer, so it must shorten the lattice by this factor.
const CAP_GAIN: f64 = 1.5;
/// Rounding at the top of the lattice weighs `(top/typical)^order` in a moment. Past this, it leaves under 8 digits.
const MOST_AMPLIFICATION: f64 = 1e7;
/// The probability of a gap that is left out, and the points per scale at which the lattice errs by about as much.
const ROUGHER_GAPS: [(f64, f64); 4] = [(5e-9, 1000.0), (2e-7, 100.0), (1e-5, 50.0), (1e-3, 10.0)];

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Moments,
    /// The distribution up to this time.
    Curve(f64),
    /// The probabilities of seeing up to so many others.
    Seen(usize),
    Covariance,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub quantity: Quantity,
    /// Rising.
    pub customers: &'a [usize],
    /// The highest moment.
    pub order: usize,
    /// Whether far tails must keep their digits, at several times the cost.
    pub for_tails: bool,
}

impl Request<'_> {
    pub fn last(&self) -> usize {
        self.customers[self.customers.len() - 1]
    }
}

pub struct Plan {
    pub quantity: Quantity,
    pub order: usize,
    pub for_tails: bool,
    pub bounds: Bounds,
    /// The probability that is dropped in all, and minus the logarithm of that for one customer.
    pub tolerance: f64,
    pub depth: f64,
    /// The range that is kept of each input.
    pub services: (f64, f64),
    pub gaps: (f64, f64),
    /// Whether the table holds all that matters of the service. If not, no height is negligible.
    pub is_bounded: bool,
    pub untabulated: PartialMoments,
    /// For each order, what the services that are left out could add to a moment.
    long_services: Vec<f64>,
    /// The gaps that are left out, each with the expected number of them.
    long_gaps: Vec<(f64, f64)>,
    /// Whether the walk takes many increments at once where it is clear of zero.
    pub leaps: bool,
    /// Whether the variance that the splines add is taken off again. It would pile up over a long walk.
    pub cancels_variance: bool,
    /// The greatest wait that matters.
    pub peak: f64,
    /// A wait above this cannot come down in time to matter, so only its moments are kept. It may be infinite.
    pub cap: f64,
    /// The first customer whose wait has the steady distribution.
    pub settled: usize,
    /// Whether that is so soon that walking there is the quicker way to it. Its increments then hardly vary beside
    /// their mean, which would make the factorisation slow.
    settles_soon: bool,
    /// The most others that an arrival can see.
    pub most_seen: usize,
    /// The length on which the distribution of a wait changes.
    pub scale: f64,
    pub spacing: Spacing,
    pub layers: Layers,
    /// The rounding in a probability, and the relative error that no lattice removes.
    pub noise: f64,
    pub relative_error: f64,
}

/// Rough figures for the positive part of an increment `X`, from its tail at times that halve.
struct PositivePart {
    /// `P(X > 0)` and `E[X | X > 0]`.
    probability: f64,
    mean: f64,
    /// Markov's `t^order P(X > t)`, which is below that moment of every wait.
    least_moment: f64,
}

impl PositivePart {
    /// Shorter times add less than this share to the mean.
    const ACCURACY: f64 = 1e-4;
    const SHORTEST: f64 = 1e-30;

    fn new(inputs: &Inputs, order: usize) -> Self {
        let (probability, mut integral, mut least_moment) = (inputs.rough_increment_above(0.0), 0.0, 0.0f64);
        let mut time = inputs.service_outline[inputs.service_outline.len() - 1].0;
        while probability > 0.0 && time > Self::ACCURACY * integral / probability && time > Self::SHORTEST {
            time /= 2.0;
            let above = inputs.rough_increment_above(time);
            // `∫ P(X > t) dt = ∫ t P(X > t) d(ln t)`
            integral += time * above * std::f64::consts::LN_2;
            least_moment = least_moment.max(time.powi(order as i32) * above);
        }
        Self { probability, mean: if probability > 0.0 { integral / probability } else { f64::INFINITY }, least_moment }
    }
}

/// From the lower `tail` of an input up to `top`, moved out past rounding: one part in 1e16 of a time may be much of
/// a narrow density.
fn kept_range(outline: &[(f64, f64)], tail: f64, top: f64) -> (f64, f64) {
    let rounding = 4.0 * f64::EPSILON;
    ((end_of(outline.iter(), tail) * (1.0 - rounding)).next_down(), top * (1.0 + rounding))
}

impl Plan {
    pub fn new(inputs: &Inputs, request: Request) -> Result<Self> {
        Self::with_spacing(inputs, request, true)
    }

    /// What `solve` gives on a plan. For discrete inputs with many decimals, the length of the exact lattice's steady
    /// state shows only as it is solved. If that is past a limit, coarser lattices spread the atoms instead.
    pub fn solve<A>(inputs: &Inputs, request: Request, solve: impl Fn(Self) -> Result<A>) -> Result<A> {
        let plan = Self::new(inputs, request)?;
        let may_be_too_long = inputs.is_discrete() && plan.is_steady(request.last()) && plan.spacing.keeps_atoms();
        match solve(plan) {
            Err(error) if may_be_too_long && error.kind() == ErrorKind::Limit => {
                solve(Self::with_spacing(inputs, request, false)?)
            }
            solved => solved,
        }
    }

    /// When both tails are heavy, long gaps bring high waits back down, and the lattice must span them. Leaving out
    /// the rarest of those gaps then costs fewer digits than a coarse lattice would.
    fn with_spacing(inputs: &Inputs, request: Request, may_keep_atoms: bool) -> Result<Self> {
        let positive = PositivePart::new(inputs, request.order);
        let mut plan = Self::truncated(inputs, request, &positive, TRUNCATION)?;
        let mut effort = Effort::new(inputs, &plan, request);
        for (lost_gap, points_per_scale) in ROUGHER_GAPS {
            if inputs.gaps.most.is_some() || effort.work * points_per_scale / plan.scale <= MOST_WORK {
                break;
            }
            let rougher = Self::truncated(inputs, request, &positive, lost_gap)?;
            let less = Effort::new(inputs, &rougher, request);
            if less.work > effort.work / 2.0 {
                break;
            }
            (plan, effort) = (rougher, less);
        }
        plan.spacing = Spacing::new(inputs, &plan, &effort, positive.mean, may_keep_atoms)?;
        Ok(plan)
    }

    /// All but the spacing. `lost_gap` is the probability that any gap is too long to be kept.
    fn truncated(inputs: &Inputs, request: Request, positive: &PositivePart, lost_gap: f64) -> Result<Self> {
        let (last, history) = (request.last(), inputs.slowest_history(request.last()));
        let scale = positive.mean.min(inputs.deviation).min(2.0 * inputs.mean_service).max(TRUNCATION);
        let relaxation = (inputs.deviation / inputs.drift).powi(2);
        let count = if last == STEADY { RELAXATIONS * (1.0 + relaxation) } else { last as f64 };
        let gap_top = end_of(inputs.gap_outline.iter().rev(), lost_gap / count);

        // A service `S` delays each later customer by up to `S`, and in the long run `S/|μ|` of them.
        let delayed = |service: f64| if last == STEADY { count.max(service / inputs.drift.abs()) } else { count };
        let moment_above = |top: f64, order: usize| -> f64 {
            let longer = inputs.service_outline.iter().filter(|(at, _)| *at > top);
            longer.map(|(at, mass)| (mass.ln() + order as f64 * at.ln()).exp() * delayed(*at)).sum()
        };
        // Less and less is dropped, until the highest moment cannot feel it.
        let size = if positive.probability > 0.0 { positive.probability } else { 1.0 };
        let mut tolerance = (size * if request.for_tails { DROPPED_FOR_TAILS } else { DROPPED }).max(LEAST_PROBABILITY);
        let (bounds, service_top, peak, is_enough) = loop {
            let service_top = end_of(inputs.service_outline.iter().rev(), tolerance / count);
            let bounds = Bounds::new((&inputs.service_outline, service_top), (&inputs.gap_outline, gap_top), scale);
            let peak = bounds.peak((count / tolerance).ln(), history);
            let lost = (tolerance * peak.powi(request.order as i32)).max(moment_above(service_top, request.order));
            let excess = lost / (TRUNCATION * positive.least_moment);
            let is_enough = excess <= 1.0 || positive.least_moment == 0.0;
            if is_enough || tolerance <= LEAST_PROBABILITY {
                break (bounds, service_top, peak, is_enough);
            }
            tolerance = (tolerance / (OVERSHOOT * excess)).max(LEAST_PROBABILITY);
        };
        // What lies beyond the table may still weigh in a moment. A steady moment rests on the next one of the service.
        let checked_order = (request.order + usize::from(last == STEADY)).min(MOST_CHECKED_ORDER);
        let is_tabulated = inputs.untabulated(checked_order)?.powers.iter().all(|lack| *lack == 0.0);
        let is_bounded = is_tabulated && (is_enough || inputs.service.most.is_some());
        let long_service = |order| if is_bounded { moment_above(service_top, order) } else { 0.0 };
        let long_gaps = inputs.gap_outline.iter().filter(|(at, _)| *at > gap_top);

        let depth = (count / tolerance).ln();
        let settling = if is_bounded { bounds.settling(depth, history.0) } else { f64::INFINITY };
        // Roundings add up like a random walk, over the customers that a wait remembers.
        let memory = relaxation.min(count).max(1.0);
        // They are relative to the probability of waiting, which is taken as up to 100 times `P(X > 0)`.
        let waiting = if inputs.present > 0 || matches!(request.quantity, Quantity::Seen(_)) {
            1.0
        } else {
            (100.0 * size).min(1.0)
        };
        let rounding = if request.for_tails { 0.0 } else { FFT_ROUNDING * waiting * memory.sqrt() };
        // In the long run the gaps that are left out change the drift, and the k-th moment goes as `1/|μ|^k`.
        let is_settled = last == STEADY || last as f64 >= settling;
        let drift_error = if is_settled { lost_gap / count * gap_top / inputs.drift.abs() } else { 0.0 };

        let most_seen = Some(bounds.gaps_within(depth, peak + service_top) as usize).filter(|most| *most < history.1);
        let most_asked = if let Quantity::Seen(most) = request.quantity { most } else { usize::MAX };
        let mut plan = Self {
            quantity: request.quantity,
            order: request.order,
            for_tails: request.for_tails,
            bounds,
            tolerance,
            depth,
            services: kept_range(&inputs.service_outline, tolerance / count, service_top),
            gaps: kept_range(&inputs.gap_outline, tolerance / count, gap_top),
            is_bounded,
            untabulated: if is_bounded {
                PartialMoments::point(0.0, 0.0, request.order + 1)
            } else {
                inputs.untabulated(request.order + 1)?
            },
            long_services: (0..=request.order).map(long_service).collect(),
            long_gaps: long_gaps.map(|(at, mass)| (*at, mass * count)).collect(),
            leaps: false,
            cancels_variance: false,
            peak,
            cap: f64::INFINITY,
            settled: (settling.ceil() as usize).saturating_add(history.0 + 2),
            settles_soon: settling <= (SHORT_WALK + history.0.min(FEW_PRESENT)) as f64,
            most_seen: most_seen.unwrap_or(last - 1).min(most_asked),
            scale,
            spacing: Spacing::default(),
            layers: Layers::NONE,
            // Both ends of the service, the low end of the gaps and the walk each drop up to the tolerance.
            noise: 4.0 * tolerance + long_service(0) + rounding,
            relative_error: TRUNCATION
                + 2.0 * (lost_gap + (request.order + 1) as f64 * drift_error)
                + memory.sqrt() * (TABLE_ROUNDING + FFT_ROUNDING * inputs.mean_service / scale),
        };
        let walked = plan.walked(request);
        plan.set_cap(inputs, last, walked, (count / lost_gap).ln());
        // A heavy tail makes `σ` large, but a typical wait is still within ten scales for each customer remembered.
        let typical = (inputs.deviation * memory.sqrt()).min(10.0 * scale * memory);
        if request.for_tails {
            plan.layers = Layers::for_tails(tolerance);
        } else if (plan.top() / typical).powi(request.order as i32) > MOST_AMPLIFICATION {
            plan.layers = Layers::for_moment(request.order, tolerance * MOST_AMPLIFICATION);
        }
        // Leaps need a walk of several of them, and increments that lie on the lattice whole.
        plan.leaps = is_bounded && walked > 8 * SHORTEST_LEAP && plan.top() > 2.0 * service_top;
        plan.cancels_variance = plan.leaps && !request.for_tails && !plan.is_steady(last);
        Ok(plan)
    }

    /// The last customer that is reached by the recursion.
    pub fn walked(&self, request: Request) -> usize {
        let last = request.last();
        match request.quantity {
            Quantity::Seen(_) if self.is_steady_seen(last) => 1,
            Quantity::Seen(_) | Quantity::Covariance => last.min(self.settled),
            _ if self.settles_soon => last.min(self.settled),
            _ => request.customers.iter().copied().rfind(|customer| *customer < self.settled).unwrap_or(1),
        }
    }

    /// Whether this customer's wait comes from the steady distribution, with no walk.
    pub fn is_steady(&self, customer: usize) -> bool {
        customer >= self.settled && !self.settles_soon
    }

    /// The same for all that this customer can see.
    pub fn is_steady_seen(&self, customer: usize) -> bool {
        self.is_steady(if customer == STEADY { STEADY } else { customer - self.most_seen })
    }

    /// A wait that stays above all that is asked about never meets zero, so it needs no lattice.
    fn set_cap(&mut self, inputs: &Inputs, last: usize, walked: usize, depth: f64) {
        let fall = |customer: usize| self.bounds.fall(depth, inputs.history(customer).1).max(0.0) + self.scale;
        let cap = match self.quantity {
            Quantity::Moments => fall(walked),
            Quantity::Curve(time) => time + fall(walked).max(self.gaps.1),
            Quantity::Seen(usize::MAX) if self.is_steady_seen(last) => f64::INFINITY,
            Quantity::Seen(_) if self.is_steady_seen(last) => self.bounds.gaps(depth, self.most_seen).1 + self.scale,
            Quantity::Seen(_) => self.bounds.gaps(depth, inputs.history(last).1 + 1).1 + self.scale,
            Quantity::Covariance => fall(last) + self.gaps.1,
        };
        if !self.is_bounded || self.peak > CAP_GAIN * cap {
            self.cap = cap;
        }
    }

    /// The greatest height on the lattice.
    pub fn top(&self) -> f64 {
        self.cap.min(self.peak)
    }

    /// The heights between which a customer's wait is kept.
    pub fn band(&self, inputs: &Inputs, customer: usize) -> (f64, f64) {
        let (history, slowest) = (inputs.history(customer), inputs.slowest_history(customer));
        let highest = if self.is_bounded { self.bounds.highest(self.depth, slowest) } else { f64::INFINITY };
        (self.bounds.lowest(self.depth, history), highest.min(self.cap))
    }

    /// What truncation may have cost a moment of a wait that is about `mean`, by which a long gap can cut it at most.
    pub fn lost(&self, order: usize, mean: f64) -> f64 {
        let by_gaps: f64 =
            self.long_gaps.iter().map(|(gap, count)| count * gap.min(mean.abs()).powi(order as i32)).sum();
        let height = if self.is_bounded { self.peak } else { self.top() };
        2.0 * self.tolerance * height.max(self.scale).powi(order as i32) + self.long_services[order] + by_gaps
    }
}
