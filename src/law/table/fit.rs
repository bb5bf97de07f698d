//! The atoms and the density of an input, found from its PDF and CDF.
//!
//! Those are slow, so they are asked only for a Chebyshev fit of `ln(x f(x))` against `ln x`, where `x` is the
//! distance from a break. Powers, and tails of every weight, are smooth on those axes.
//!
//! Samples can miss a narrow or a rare part. So a fit is kept only if it has the mass that the distribution function
//! gives its panel, and a tail ends only where that function says so.

use std::collections::BTreeMap;

use super::cell::{Cell, NEGLIGIBLE, Panel, Shape, cut};
use super::chebyshev::{Series, nodes};
use crate::algebra::Expr;
use crate::law::{Curve, Law, Statistic};
use crate::numeric::{Approx, Interval};
use crate::support::{Error, ErrorKind, Fallback, Result, job, unsupported};

/// An atom is this many times the mass that the density has beside it, which even `x^-0.9999` falls short of.
const ATOM_CONTRAST: f64 = 1e6;
/// Above this the survival function has lost three digits of the distribution function.
const NEAR_ONE: f64 = 0.999;
/// Shares of a stretch at which a density, which is analytic there, is not zero by coincidence.
const PROBES: [f64; 3] = [0.9, 0.37, 1e-3];
/// The logarithm of a density that has vanished for good. Further in, even a big float may underflow.
const VANISHED: f64 = 1e3 * NEGLIGIBLE;
/// No tail is followed further, so that its cube is still an `f64`.
pub const LONGEST: f64 = 1e100;
/// The rounding of a fit, for each unit of the logarithm.
const FIT_ROUNDING: f64 = 3e-14;
/// A mass may be off by this many times the rounding of its fit, which is measured where the density is largest.
const MASS_MARGIN: f64 = 30.0;
/// The most that a logarithm may vary over a panel where it is near zero, before rounding drowns its larger values.
const MOST_VARIATION: f64 = 60.0;
/// A logarithm that falls by more than this cannot be fitted, so it is not sampled.
const TOO_STEEP: f64 = 500.0;
/// A panel with a smaller ratio of distances was cut short by a feature of the density.
const SHORT_PANEL: f64 = 1.25;
/// The edges of the panels towards a singular end, in halvings of the distance.
const HALVINGS: [i32; 6] = [0, 2, 6, 16, 46, 126];
/// A distance from a break that is below all of those.
const BESIDE: f64 = 1e-60;
/// Enough for a break plus that distance.
const BITS: u32 = 256;
/// The share of a stretch at which a time is inside it, however its length was rounded.
const INSIDE: f64 = 1.0 - 1e-15;
pub const MOST_BISECTIONS: usize = 40;
pub const MOST_FITS: usize = 2000;
/// Past this shape a gamma distribution function is slow. Its density has one peak, so the total mass is check enough.
const SLOW_SHAPE: f64 = 1000.0;
/// The most mass that a panel of negligible density can hold.
const NEGLIGIBLE_MASS: f64 = 1e-96;
/// How far the mass of a whole table may be from one.
pub const MASS_ERROR: f64 = 2e-12;

pub struct Fit<'a> {
    law: &'a Law,
    unit: &'a Expr,
    known_cdf: BTreeMap<Expr, Interval>,
    pub breaks: Vec<Expr>,
    pub atoms: Vec<(Expr, f64)>,
    pub cells: Vec<Cell>,
    /// The stretches that have a density.
    pub stretches: Vec<(Expr, Option<Expr>)>,
    /// The width of the narrowest stretch or peak of the density.
    pub narrowest: f64,
    /// Whether every value of the density that matters had all the digits of an `f64`.
    pub is_from_sharp_values: std::cell::Cell<bool>,
}

pub fn too_uneven() -> Error {
    unsupported!("the density of this distribution is too uneven to be tabulated")
        .help("Simulate takes any distributions")
}

/// A break, and the direction in which distances from it go.
#[derive(Clone, Copy)]
struct Origin<'a>(&'a Expr, f64);

impl<'a> Fit<'a> {
    /// Times are in multiples of `unit`, but for those that stay exact.
    pub fn new(law: &'a Law, unit: &'a Expr) -> Result<Self> {
        let breaks = law.breaks()?;
        let (known_cdf, atoms, cells, stretches) = Default::default();
        let mut fit = Self {
            law,
            unit,
            known_cdf,
            breaks: breaks.clone(),
            atoms,
            cells,
            stretches,
            narrowest: f64::INFINITY,
            is_from_sharp_values: true.into(),
        };
        let form = if law.is_discrete() { law.form().unless_fatal().ok() } else { None };
        for (index, point) in breaks.iter().enumerate() {
            job::checkpoint();
            let mass = match form {
                Some(form) => form.masses.get(point).filter(|mass| !mass.is_zero()).map(Expr::to_f64).transpose()?,
                None => fit.atom_at(point)?,
            };
            // A mass too small for `f64` still belongs to the range.
            fit.atoms.extend(mass.map(|mass| (point.clone(), mass.max(f64::MIN_POSITIVE))));
            if !law.is_discrete() {
                fit.add_stretch(point, breaks.get(index + 1))?;
            }
        }
        Ok(fit)
    }

    fn scaled(&self, time: &Expr) -> Result<f64> {
        (time / self.unit).to_f64()
    }

    fn point(&self, Origin(anchor, side): Origin, distance: f64) -> Result<Expr> {
        let offset = &Interval::point(BITS, side * distance) * &self.unit.enclose(BITS)?;
        Ok(Expr::float(Approx { range: &anchor.enclose_tightly(BITS)? + &offset, digits: 14 }))
    }

    /// From the smaller tail, and with the bits to keep a negligible one. Past a limit, it is anything from 0 to 1.
    fn cdf(&mut self, origin: Origin, distance: f64) -> Result<Interval> {
        let at = if distance == 0.0 { origin.0.clone() } else { self.point(origin, distance)? };
        if let Some(known) = self.known_cdf.get(&at) {
            return Ok(known.clone());
        }
        let unknown = || Interval::between(2 * BITS, 0, 1);
        if let Some((_, shape)) = self.law.as_gamma()
            && shape.to_f64()? > SLOW_SHAPE
        {
            return Ok(unknown());
        }
        let tail = |curve| {
            let tail = match self.law.curve(curve, &at) {
                Err(error) if error.kind() == ErrorKind::Limit => return Ok(unknown()),
                tail => tail?.enclose(128)?,
            };
            Result::Ok(Interval::between(2 * BITS, &tail.lo, &tail.hi))
        };
        let above = tail(Curve::Survival)?;
        let cdf = if above.hi < NEAR_ONE { &Interval::point(2 * BITS, 1) - &above } else { tail(Curve::Cdf)? };
        self.known_cdf.insert(at, cdf.clone());
        Ok(cdf)
    }

    /// From zero on the left of a break, it includes the atom there.
    fn mass_between(&mut self, origin: Origin, near: f64, far: f64) -> Result<Interval> {
        Ok((&self.cdf(origin, far)? - &self.cdf(origin, near)?).abs())
    }

    fn mass_beyond(&mut self, origin: Origin, distance: f64) -> Result<Interval> {
        Ok(&Interval::point(2 * BITS, 1) - &self.cdf(origin, distance)?)
    }

    /// The jump of the distribution function, however small, if it is far more than the density accounts for.
    fn atom_at(&mut self, point: &Expr) -> Result<Option<f64>> {
        let left = Origin(point, -1.0);
        let jump = self.mass_between(left, 0.0, BESIDE)?;
        let is_atom = jump.lo > 0 && jump.lo.clone().ln() > self.log_mass(left, BESIDE, ATOM_CONTRAST * BESIDE)?;
        Ok(is_atom.then(|| jump.middle().to_f64()))
    }

    /// The logarithm of `length` times the density.
    fn log_mass(&self, origin: Origin, distance: f64, length: f64) -> Result<f64> {
        let density =
            (self.law.curve(Curve::Density, &self.point(origin, distance)?)? * self.unit).enclose_tightly(64)?;
        if density.hi.to_f64() * length > NEGLIGIBLE_MASS
            && !density.is_within(f64::MANTISSA_DIGITS)
            && distance > BESIDE
        {
            self.is_from_sharp_values.set(false);
        }
        Ok(if density.lo > 0 { (density.middle() * length).ln().to_f64() } else { f64::NEG_INFINITY })
    }

    fn add_stretch(&mut self, start: &Expr, end: Option<&Expr>) -> Result<()> {
        let rightwards = Origin(start, 1.0);
        let deviation = self.scaled(&self.law.statistic(Statistic::StdDev)?)?;
        let length = match end {
            Some(end) => self.scaled(&(end - start))?,
            None => deviation.max(self.scaled(&self.law.mean()?)? - self.scaled(start)?),
        };
        let is_zero_at = |share: f64| self.log_mass(rightwards, share * length, 1.0).map(f64::is_infinite);
        if PROBES.into_iter().try_fold(true, |all, share| Result::Ok(all && is_zero_at(share)?))? {
            let mass = match end {
                Some(_) => self.mass_between(rightwards, BESIDE, length * INSIDE)?,
                None => self.mass_beyond(rightwards, BESIDE)?,
            };
            if mass.lo <= 0 {
                return Ok(());
            }
        }
        self.stretches.push((start.clone(), end.cloned()));
        let Some(end) = end else {
            self.add_end(rightwards, length)?;
            return self.add_tail(rightwards, length, deviation);
        };
        self.narrowest = self.narrowest.min(length);
        if !self.add_plain(rightwards, length)? {
            self.add_end(rightwards, length / 2.0)?;
            self.add_end(Origin(end, -1.0), length / 2.0)?;
        }
        Ok(())
    }

    fn cells_of(&self, origin: Origin, near: f64, far: f64, shape: Shape) -> Result<Vec<Cell>> {
        Ok(cut(&Panel { anchor: self.scaled(origin.0)?, side: origin.1, near, far, shape }))
    }

    /// Keeps the cells if they have the panel's mass, to within what the `rounding` of its fit allows.
    fn accept(&mut self, cells: Vec<Cell>, mass: &Interval, rounding: f64) -> bool {
        let own: f64 = cells.iter().map(|cell| cell.mass).sum();
        let slack = own * (MASS_ERROR / 2.0 + MASS_MARGIN * rounding) + NEGLIGIBLE_MASS;
        let agrees = mass.lo <= own + slack && mass.hi >= own - slack;
        if agrees {
            self.cells.extend(cells);
        }
        agrees
    }

    /// Whether one plain panel was enough.
    fn add_plain(&mut self, origin: Origin, length: f64) -> Result<bool> {
        // The ends are sampled just inside, as the density may jump there.
        let sample = |x: f64| self.log_mass(origin, length * (0.5 + x / 2.0).clamp(1e-18, INSIDE), length);
        let values = nodes().map(sample).collect::<Result<Vec<_>>>()?;
        let Some((series, rounding)) = fit(&values, f64::EPSILON) else { return Ok(false) };
        let mass = self.mass_between(origin, BESIDE, length * INSIDE)?;
        Ok(self.accept(self.cells_of(origin, 0.0, length, Shape::Plain(series))?, &mass, rounding))
    }

    /// The part within `length` of a break, where the density may be singular.
    fn add_end(&mut self, origin: Origin, length: f64) -> Result<()> {
        let mut edges = Vec::new();
        let mut has_vanished = false;
        for halvings in HALVINGS {
            let edge = length / 2f64.powi(halvings);
            edges.push(edge);
            has_vanished = halvings > 0
                && self.log_mass(origin, edge, edge)? < VANISHED
                && self.mass_between(origin, BESIDE, edge)?.lo < NEGLIGIBLE_MASS;
            if has_vanished {
                break;
            }
        }
        if !has_vanished && self.add_plain(origin, length)? {
            return Ok(());
        }
        for [far, near] in edges.array_windows() {
            self.add_graded(origin, *near, *far)?;
        }
        let innermost = edges[edges.len() - 1];
        // A bounded density has a mass in proportion to the distance. With thousands of times that, it is infinite.
        if self.log_mass(origin, innermost, innermost)? > 0.99 * (innermost / length).ln() + 9.0 {
            let atom = if origin.1 < 0.0 { self.atom_at(origin.0)? } else { None };
            let mass = self.mass_between(origin, 0.0, innermost)?.middle().to_f64() - atom.unwrap_or(0.0);
            self.cells.extend(self.cells_of(origin, 0.0, innermost, Shape::Singular(mass.max(BESIDE)))?);
        }
        Ok(())
    }

    /// Panels that grow fourfold, from three standard deviations.
    fn add_tail(&mut self, origin: Origin, start: f64, deviation: f64) -> Result<()> {
        let (mut near, mut step) = (start, 3.0 * deviation);
        while near < LONGEST
            && (self.log_mass(origin, near, near)? > NEGLIGIBLE || self.mass_beyond(origin, near)?.lo > NEGLIGIBLE_MASS)
        {
            self.add_graded(origin, near, near + step)?;
            near += step;
            step *= 4.0;
        }
        Ok(())
    }

    fn add_graded(&mut self, origin: Origin, near: f64, far: f64) -> Result<()> {
        let mut pending = vec![(near, far, 0)];
        for _ in 0..MOST_FITS {
            let Some((near, far, depth)) = pending.pop() else { return Ok(()) };
            job::checkpoint();
            if self.try_graded(origin, near, far)? {
                continue;
            } else if depth < MOST_BISECTIONS {
                let middle = (near * far).sqrt();
                pending.extend([(near, middle, depth + 1), (middle, far, depth + 1)]);
            } else if self.mass_between(origin, near, far)?.lo > NEGLIGIBLE_MASS {
                break;
            }
        }
        Err(too_uneven())
    }

    /// Whether one graded panel was enough.
    fn try_graded(&mut self, origin: Origin, near: f64, far: f64) -> Result<bool> {
        let ends = [self.log_mass(origin, near, near)?, self.log_mass(origin, far, far)?];
        if ends[0].max(ends[1]) > NEGLIGIBLE && (ends[0] - ends[1]).abs() > TOO_STEEP {
            return Ok(false);
        }
        let distances: Vec<f64> = nodes().map(|x| near * (far / near).powf(0.5 + x / 2.0)).collect();
        let values = distances.iter().map(|at| self.log_mass(origin, *at, *at)).collect::<Result<Vec<_>>>()?;
        let (cells, rounding) = match fit(&values, f64::EPSILON * far / (far - near)) {
            _ if values.iter().all(|value| *value < NEGLIGIBLE) => (Vec::new(), 0.0),
            Some((series, rounding)) => (self.cells_of(origin, near, far, Shape::Graded(series))?, rounding),
            None => return Ok(false),
        };
        // Panels shrink towards a break with no peak there, so only a local maximum, or a panel that is short beside
        // its distance, counts as one.
        let peak = values.array_windows().rposition(|[a, b, c]| b > a && b > c).map(|index| distances[index + 1]);
        let width = if far < SHORT_PANEL * near { Some(far - near) } else { peak }.filter(|_| !cells.is_empty());
        let mass = self.mass_between(origin, near, far)?;
        let is_accepted = self.accept(cells, &mass, rounding);
        if let Some(width) = width.filter(|_| is_accepted) {
            self.narrowest = self.narrowest.min(width);
        }
        Ok(is_accepted)
    }
}

/// The series through logarithms, if it is good to about their rounding where they matter most. The nodes are
/// off by `blur` of the panel's width. That rounding comes with it.
pub fn fit(values: &[f64], blur: f64) -> Option<(Series, f64)> {
    if !values.iter().all(|value| value.is_finite()) {
        return None;
    }
    let least = values.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
    let most = values.iter().fold(0.0f64, |most, value| most.max(value.abs()));
    let series = Series::through(values);
    let rounding = FIT_ROUNDING * (1.0 + least) + 2.0 * blur * (most - least);
    (most <= MOST_VARIATION + 4.0 * least && series.residue() <= rounding).then_some((series, rounding))
}
