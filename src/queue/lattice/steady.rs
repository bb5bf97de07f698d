//! The steady wait on one lattice, by Wiener–Hopf.
//!
//! With `F` for an increment, `1 - F = (1 - G)(1 - H)`, where `G` is the ascending ladder height (the rise to a new
//! maximum of the walk) and `H` the descending one. The wait is a geometric sum of the first: `(1 - |G|)/(1 - G)`. The
//! logarithm splits the product, and gives the renewal measure `U = 1/(1 - H)`; then `G` is the positive part of
//! `F * U`, which has only positive terms. See Asmussen, *Applied Probability and Queues*, chapter VIII.
//!
//! `U` soon becomes level. So a heavy tail is needed on the lattice only that far, and beyond by its moments.

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use super::band::{Band, check_length};
use super::convolve::fast_length;
use super::lindley::{Lattice, State};
use super::spacing::Atoms;
use crate::law::table::{PartialMoments, binomial_sum};
use crate::support::Result;

/// A root is small if `exp(rate × index)` grows by less than the exponential of this over the range of an increment.
const SMALL_ROOT: f64 = 20.0;
const MOST_NEWTON_ROUNDS: usize = 100;
/// Newton's method has squared this error by the time that it is seen.
const NEWTON_TOLERANCE: f64 = 1e-9;
/// The sum of the coefficients of the logarithm, over the middle sixteenth of the period, when they have died away.
const ALIASING: f64 = 1e-11;
/// The doublings of the period after which the increment is tilted. Those that are smooth seldom need more.
const PLAIN_DOUBLINGS: usize = 2;
/// Undoing a tilt multiplies rounding errors by at most the exponential of this.
const MOST_TILT: f64 = 2.0;
/// `U` is level when the last quarter of it varies by less than this share.
const LEVELNESS: f64 = 1e-10;
/// The work for each point of a complex logarithm, and of finding the roots.
const LOGARITHM_WORK: f64 = 60.0;
const ROOT_WORK: f64 = 300.0;

/// The ascending ladder height. Its mass is the probability that there is one.
struct Ladder {
    band: Band,
    /// What the far increments add to each point that is asked for, and to the raw moments.
    far_level: f64,
    far: Vec<f64>,
}

/// The rate at which `Σ mass exp(rate × index)` comes back up to one, if it is so small that it slows the decay of
/// the logarithm's coefficients. The masses fall short of one by `defect`.
fn small_root(increment: &Band, defect: f64) -> Option<f64> {
    let mut rate = SMALL_ROOT / (increment.end() - 1).max(1) as f64;
    for round in 0..MOST_NEWTON_ROUNDS {
        let (mut excess, mut slope) = (-defect, 0.0);
        for (index, mass) in increment.points() {
            let growth = (rate * index as f64).exp_m1();
            excess += mass * growth;
            slope += mass * (1.0 + growth) * index as f64;
        }
        if round == 0 && excess <= 0.0 {
            return None;
        }
        // The logarithm is convex, so Newton's method comes down to the root from above.
        let change = excess.ln_1p() * (1.0 + excess) / slope;
        rate -= change;
        if change <= NEWTON_TOLERANCE * rate {
            break;
        }
    }
    Some(rate)
}

/// `1 - exp(-rate + i angle)`, with no cancellation.
fn root_factor(rate: f64, angle: f64) -> Complex64 {
    let (size, (sine, cosine)) = ((-rate).exp(), (angle / 2.0).sin_cos());
    Complex64::new(-(-rate).exp_m1() + 2.0 * size * sine * sine, -2.0 * size * sine * cosine)
}

impl Lattice<'_> {
    /// The coefficients of `ln(1 - F)` less its two real roots, on a period long enough for them to die away.
    /// `None` if that takes more than so many doublings.
    fn logarithm(
        &self,
        increment: &Band,
        defect: f64,
        [up, down]: [Option<f64>; 2],
        doublings: usize,
    ) -> Result<Option<Vec<f64>>> {
        let mut period = fast_length(4 * (increment.end().max(1) - increment.first.min(0)) as usize + 64);
        for _ in 0..=doublings {
            check_length(period as f64 / 2.0)?;
            self.convolver.count(LOGARITHM_WORK * period as f64);
            let mut wrapped = vec![0.0; period];
            increment.points().for_each(|(index, mass)| wrapped[index.rem_euclid(period as i64) as usize] = mass);
            let mut spectrum = self.convolver.forward(wrapped);
            let whole = spectrum[0].re + defect;
            for (frequency, value) in spectrum.iter_mut().enumerate().skip(1) {
                let angle = TAU * frequency as f64 / period as f64;
                let roots = [(up, -angle), (down, angle)].into_iter();
                let known: Complex64 = roots.filter_map(|(rate, angle)| Some(root_factor(rate?, angle))).product();
                *value = ((whole - *value) / known).ln();
            }
            // That term is 0/0. It adds a constant, which shows where the coefficients should have died away.
            spectrum[0] = spectrum[1];
            let mut coefficients = self.convolver.inverse(spectrum);
            let quiet = &coefficients[period * 15 / 32..period * 17 / 32];
            let constant = quiet.iter().sum::<f64>() / quiet.len() as f64;
            let unrest: f64 = quiet.iter().map(|coefficient| (coefficient - constant).abs()).sum();
            if unrest < ALIASING {
                coefficients.iter_mut().for_each(|coefficient| *coefficient -= constant);
                return Ok(Some(coefficients));
            }
            period *= 2;
        }
        Ok(None)
    }

    /// `U` at each depth, as far down as an increment goes up.
    ///
    /// An increment with a few sharp values is nearly periodic. Then `1 - F` has complex roots just beside the unit
    /// circle, and the coefficients of its logarithm hardly decay. But it has no root between that circle and the real
    /// root `exp(γ)`. Tilting each mass by `exp(θ × index)`, with `θ ≤ γ/2`, moves the circle into that gap: the
    /// coefficients then fall at the rate `θ` at least, and `U` is tilted alike.
    fn renewals(&self, increment: &Band, defect: f64) -> Result<Band> {
        if let Some(renewals) = self.renewals_within(increment, defect, PLAIN_DOUBLINGS)? {
            return Ok(renewals);
        }
        let most_tilt = MOST_TILT / increment.end().max(1) as f64;
        let tilt = small_root(increment, defect).map_or(most_tilt, |root| most_tilt.min(root / 2.0));
        let tilted = |band: &Band| Band {
            first: band.first,
            masses: band.points().map(|(index, mass)| mass * (tilt * index as f64).exp()).collect(),
        };
        let gained: f64 = increment.points().map(|(index, mass)| mass * (tilt * index as f64).exp_m1()).sum();
        let renewals = self.renewals_within(&tilted(increment), defect - gained, usize::MAX)?;
        // A depth is a negative index, so the same factors undo the tilt.
        Ok(tilted(&renewals.expect("only the limit on memory ends the doubling")))
    }

    /// The same with no tilt; `None` if the period of the logarithm takes more than so many doublings.
    fn renewals_within(&self, increment: &Band, defect: f64, doublings: usize) -> Result<Option<Band>> {
        self.convolver.count(ROOT_WORK * increment.masses.len() as f64);
        let down = if defect > 0.0 { small_root(&increment.clone().negated(), defect) } else { Some(0.0) };
        let roots = [small_root(increment, defect), down];
        let Some(mut falling) = self.logarithm(increment, defect, roots, doublings)? else { return Ok(None) };
        let period = falling.len();
        falling[1..=period / 2].fill(0.0);
        let spectrum = self.convolver.forward(falling).into_iter().map(|value| (-value).exp()).collect();
        let changes = self.convolver.inverse(spectrum);
        let (kept, mut level) = (down.map_or(0.0, |rate| (-rate).exp()), 0.0);
        let at_depth = |depth: usize| {
            level = kept * level + changes[(period - depth) % period];
            level
        };
        Ok(Some(Band { first: 0, masses: (0..increment.end() as usize).map(at_depth).collect() }))
    }

    fn ladder_from(&self, increment: &Band, renewals: &Band) -> Result<Band> {
        Ok(self.convolve_finely(&increment.between(1, i64::MAX), &renewals.clone().negated())?.between(1, i64::MAX))
    }

    /// The ladder heights of an increment that is all on the lattice, on multiples of `stride`.
    fn near_ladder(&self, increment: &Band, defect: f64, stride: i64) -> Result<Band> {
        let indices = increment.first.div_euclid(stride)..=increment.end().div_euclid(stride);
        let packed =
            Band { first: *indices.start(), masses: indices.map(|index| increment.at(index * stride)).collect() };
        let packed = packed.trimmed();
        if packed.end() <= 1 {
            return Ok(Band::default());
        }
        let ladder = self.ladder_from(&packed, &self.renewals(&packed, defect)?)?;
        let mut unpacked = Band::zeros(0, ladder.end() * stride)?;
        ladder.points().for_each(|(index, mass)| unpacked.masses[(index * stride) as usize] = mass);
        Ok(unpacked)
    }

    /// The most points of which every sharp atom of an increment is a multiple.
    fn atom_stride(&self) -> i64 {
        let index = |atom: &(f64, f64)| ((atom.0 - self.plan.spacing.origin) / self.step).round() as i64;
        let (services, gaps) = (&self.inputs.service.atoms, &self.inputs.gaps.atoms);
        let common = services
            .iter()
            .chain(gaps)
            .fold(rug::Integer::new(), |common, atom| common.gcd(&(index(atom) - index(&gaps[0])).into()));
        common.to_i64().unwrap_or(1).max(1)
    }

    /// With their distribution right up to `height`.
    fn ladder(&self, height: f64) -> Result<Ladder> {
        let plan = self.plan;
        // A first guess at the depth by which `U` is level. It doubles until it is.
        let mut levelling = 2.0 * plan.gaps.1 + 8.0 * plan.scale;
        while !plan.is_bounded || height + levelling < plan.services.1 / 2.0 {
            let increment = self.increment(plan.gaps.1, height + levelling)?;
            let mut clipped = increment.band.clone();
            clipped.add(&Band::single(self.past(height + levelling), increment.far.mass()), 1.0);
            let renewals = self.renewals(&clipped, 0.0)?;
            let end = self.before(levelling).clamp(1, renewals.end().max(1));
            let level = renewals.at(end - 1);
            if (end * 3 / 4..end).all(|depth| (renewals.at(depth) - level).abs() <= LEVELNESS * level) {
                // An increment of `x` gives a rise to each point below `x - depth`, for each change in `U`.
                let change =
                    |depth: i64| ((0.5 - depth as f64) * self.step, renewals.at(depth) - renewals.at(depth - 1));
                let ends = increment.far.plus(&PartialMoments::of((0..end).map(change), self.order())).about(0.0);
                let mut far: Vec<_> =
                    (1..=self.order()).map(|power| ends.powers[power] / (power as f64 * self.step)).collect();
                let far_level = increment.far.mass() * level;
                // The midpoint rule counted half of the point at zero, which is no rise.
                far[0] -= far_level / 2.0;
                return Ok(Ladder { band: self.ladder_from(&increment.band, &renewals)?, far_level, far });
            }
            levelling *= 2.0;
        }
        // After a fall by more than the peak, the walk never comes back.
        let increment = self.increment(plan.peak.min(plan.gaps.1), plan.services.1)?.band;
        let defect = if plan.peak < plan.gaps.1 { (1.0 - increment.total()).max(0.0) } else { 0.0 };
        let stride = if self.inputs.is_discrete() && plan.spacing.atoms != Atoms::BetweenPoints {
            self.atom_stride()
        } else {
            1
        };
        Ok(Ladder { band: self.near_ladder(&increment, defect, stride)?, far_level: 0.0, far: vec![0.0; self.order()] })
    }

    pub fn steady_moments(&self) -> Result<PartialMoments> {
        let ladder = self.ladder(0.0)?;
        let near = ladder.band.moments(self.step, self.order()).about(0.0);
        let rise: Vec<f64> = near.powers.iter().zip(&ladder.far).map(|(near, far)| near + far).collect();
        // `W = L + W` if there is a ladder height `L`, so `E W^k (1 - |G|) = Σ C(k, i) E L^i E W^(k-i)` over `i ≥ 1`.
        let mut wait = PartialMoments::point(0.0, 1.0, self.order());
        for order in 1..rise.len() {
            wait.powers[order] = binomial_sum(order, |i| rise[i] * wait.powers[order - i]) / (1.0 - rise[0]);
        }
        Ok(wait)
    }

    /// `1/(1 - G)` before the point `end`. Each round doubles what is known, with positive terms only.
    fn ladder_renewals(&self, ladder: &Band, end: i64) -> Result<Band> {
        let (mut sums, mut known) = (Band::single(0, 1.0), 1);
        while known < end {
            let next = end.min(2 * known);
            let crossing = self.convolve(&sums, &ladder.between(1, next))?.between(known, next);
            let more = self.convolve(&crossing, &sums)?.between(known, next);
            sums.add(&more, 1.0);
            known = next;
        }
        Ok(sums)
    }

    /// Of its far part only the mass is known.
    pub fn steady_state(&self) -> Result<State> {
        let (height, end) = (self.plan.top(), self.past(self.plan.top()));
        let Ladder { mut band, far_level, far } = self.ladder(height)?;
        let (zero, tails) = (1.0 - band.total() - far[0], band.clone().tails());
        let mut level = Band::zeros(1, end)?;
        level.masses.fill(far_level);
        band.add(&level, 1.0);
        let sums = self.ladder_renewals(&band, end)?;
        let rise_from = |index: i64| tails.tail_at(index) + far[0] - far_level * (index - 1) as f64;
        let beyond = sums.points().map(|(index, mass)| mass * rise_from(end - index)).sum();
        let mut state = State { zero, far: PartialMoments::point(height, beyond, self.order()), ..self.no_wait() };
        state.band.add(&sums.between(1, end), zero);
        if self.inputs.is_discrete() && self.follows_atoms() {
            state.atoms = state.band.clone();
        } else if self.follows_atoms() {
            let reach = self.inputs.service.breaks.iter().chain(&self.inputs.gaps.breaks).fold(0.0, |a, b| b.max(a));
            let increment = self.increment(reach, reach)?.atoms;
            let ladder = self.near_ladder(&increment, 1.0 - increment.total(), self.atom_stride())?;
            state.atoms.add(&self.ladder_renewals(&ladder, end)?.between(1, end), zero);
        }
        Ok(state)
    }
}
