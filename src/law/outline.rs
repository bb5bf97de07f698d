//! Moments, transforms and quantiles from the distribution function alone, for laws with no closed form.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rug::{Float, Rational};

use super::numeric::panels::{Stretch, integral};
use super::numeric::special::{bounds_of, plain_numbers};
use super::table::TABLE_DIGITS;
use super::{Curve, Law, Quantile, excess};
use crate::algebra::Expr;
use crate::numeric::{Approx, Interval, positive_root};
use crate::support::{Fallback, Result, invalid, job, limits, unsupported, wanted};

/// The bits of an integral whose integrand has the digits of a table, and of its points, which come very near the
/// breaks.
const ROUGH_BITS: u32 = 44;
const POINT_BITS: u32 = 512;

/// What quadrature needs to know of a law that has no symbols.
#[derive(Clone)]
pub struct Outline {
    /// Bounds on its values, where it has them.
    pub least: Option<Expr>,
    pub most: Option<Expr>,
    /// Near where its density may have a narrow peak.
    pub marks: Vec<f64>,
    /// Rates at which the lower and the upper tail are known to fall at least.
    pub decay: [f64; 2],
    /// The fewest digits of any float in it.
    pub digits: Option<u32>,
    /// How many integrals, one inside the other, a value of its distribution function takes.
    pub depth: i32,
    /// Whether it rests on the table of a sum, and so has no more digits than that.
    pub is_tabulated: bool,
}

/// The values of a law's two tails at the nodes so far, which its next moment or transform will share.
#[derive(Clone, Default)]
pub(super) struct Nodes(Arc<Mutex<BTreeMap<(bool, Expr), Expr>>>);

impl Nodes {
    const MOST: usize = 20_000;

    fn value(&self, law: &Law, curve: Curve, at: &Expr) -> Result<Expr> {
        let (known, key) =
            (|| self.0.lock().unwrap_or_else(PoisonError::into_inner), (curve == Curve::Cdf, at.clone()));
        if let Some(value) = known().get(&key) {
            return Ok(value.clone());
        }
        let value = law.quick_curve(curve, at)?;
        let mut known = known();
        if known.len() >= Self::MOST {
            known.clear();
        }
        known.insert(key, value.clone());
        Ok(value)
    }
}

/// The smaller of two bounds, or if `larger` the larger. `None` is infinite, and wins if `none_wins`.
pub fn pick(a: &Option<Expr>, b: &Option<Expr>, larger: bool, none_wins: bool) -> Result<Option<Expr>> {
    Ok(match (a, b) {
        (Some(a), Some(b)) => Some(if a.order(b)?.is_gt() == larger { a } else { b }.clone()),
        _ if none_wins => None,
        _ => a.clone().or(b.clone()),
    })
}

impl Outline {
    /// Of a law on the positive numbers.
    pub fn positive(mark: f64, decay: f64) -> Self {
        let decay = [f64::INFINITY, decay];
        Self {
            least: Some(Expr::zero()),
            most: None,
            marks: vec![mark],
            decay,
            digits: None,
            depth: 0,
            is_tabulated: false,
        }
    }

    /// Takes note of more numbers that the law rests on.
    pub fn resting_on<'a>(mut self, numbers: impl IntoIterator<Item = &'a Expr>) -> Result<Self> {
        self.digits = plain_numbers(numbers)?.into_iter().chain(self.digits).min();
        Ok(self)
    }

    /// Of a law that takes the values of either.
    pub fn join(&self, other: &Self) -> Result<Self> {
        Ok(Self {
            least: pick(&self.least, &other.least, false, true)?,
            most: pick(&self.most, &other.most, true, true)?,
            marks: [&self.marks[..], &other.marks].concat(),
            decay: [0, 1].map(|side| self.decay[side].min(other.decay[side])),
            digits: self.digits.into_iter().chain(other.digits).min(),
            depth: self.depth.max(other.depth),
            is_tabulated: self.is_tabulated || other.is_tabulated,
        })
    }

    /// Its whole range, cut at its marks and at these breaks.
    pub fn stretch(&self, breaks: &[Expr]) -> Stretch {
        let marks = self.marks.iter().filter_map(|mark| Rational::from_f64(*mark)).map(Expr::from);
        Stretch { from: self.least.clone(), to: self.most.clone(), cuts: marks.chain(breaks.to_vec()).collect() }
    }

    /// Those of its answers, if they are floats.
    fn float_digits(&self) -> Option<u32> {
        let of_table = self.is_tabulated.then(|| wanted::now().digits.min(TABLE_DIGITS));
        self.digits.into_iter().chain(of_table).min()
    }

    /// Refuses an integral of its distribution function that is past the limit.
    pub fn check_work(&self, bits: u32) -> Result<()> {
        let (nodes, each) = (4.0 * f64::from(bits), 6e4 * (f64::from(bits) / 100.0).powf(1.5));
        limits::WORK.check(nodes.powi(self.depth + 1) * each).map_err(|error| {
            error.help("each sum with no closed form adds a nested integral; lower Digits, or use Simulate")
        })
    }

    /// An integral as a number, for a `function` of the point and the bits wanted.
    pub fn integral(
        &self,
        stretch: Stretch,
        function: impl Fn(&Expr, u32) -> Result<Interval> + Send + Sync + 'static,
    ) -> Result<Expr> {
        if stretch.is_empty()? {
            return Ok(Expr::zero());
        }
        self.check_work(100)?;
        crate::support::Method::Quadrature.note();
        let digits = self.float_digits().unwrap_or(wanted::now().digits);
        if self.depth > 0 && digits < TABLE_DIGITS {
            // At floats the inner integrals are read off tables, and the outer needs no bits to spare.
            let at_float = |point: &Expr, bits| {
                function(&Expr::float(Approx { range: point.enclose_tightly(POINT_BITS)?, digits }), bits)
            };
            if let Ok(range) = job::catch(|| integral(&stretch, ROUGH_BITS, false, at_float)).unless_fatal()
                && let rough = (Approx { range, digits })
                && rough.known_digits() == digits
            {
                return Ok(Expr::float(rough));
            }
        }
        let outline = self.clone();
        let enclose = move |bits| {
            outline.check_work(bits)?;
            integral(&stretch, bits, outline.depth > 0, &function)
        };
        Expr::root_of(enclose, self.float_digits())
    }
}

impl Law {
    /// That of a law that is not built from others.
    pub(super) fn own_outline(&self) -> Result<Outline> {
        let (breaks, moments) = (self.breaks()?, [self.mean()?, self.moment(2)?]);
        plain_numbers(&moments)?;
        let mut outline = Outline::positive(moments[0].to_f64()?, 0.0).resting_on(breaks.iter().chain(&moments))?;
        outline.least = breaks.first().cloned();
        if let Some(phases) = self.phase_type() {
            let exits = (0..phases.len()).map(|phase| phases.exit_rate(phase)).collect();
            let rates: Vec<Expr> = if phases.has_cycle() { exits } else { phases.rates };
            outline.decay[1] = rates.iter().try_fold(f64::INFINITY, |least, rate| Ok(least.min(rate.to_f64()?)))?;
        } else if let Quantile::At(most) | Quantile::Tied(most) = self.quantile(&Expr::one())? {
            outline.most = Some(most);
            outline.decay[1] = f64::INFINITY;
        } else if let Ok(form) = self.form().unless_fatal() {
            outline.decay[1] = f64::INFINITY;
            for piece in form.density.pieces() {
                if form.density.lasts(piece.rate)? {
                    outline.decay[1] = outline.decay[1].min(piece.rate.to_f64()?);
                }
            }
        }
        Ok(outline)
    }

    /// The integral of `weight` times a tail: the survival or the distribution function.
    fn tail_integral(
        &self,
        nodes: &Nodes,
        outline: &Outline,
        (curve, stretch): (Curve, Stretch),
        weight: impl Fn(&Expr, u32) -> Result<Interval> + Send + Sync + 'static,
    ) -> Result<Expr> {
        let (law, nodes) = (self.clone(), nodes.clone());
        outline
            .integral(stretch, move |t, bits| Ok(&bounds_of(&nodes.value(&law, curve, t)?, bits)? * &weight(t, bits)?))
    }

    /// By parts, outwards from the value nearest zero, so that each integrand keeps its sign.
    pub(super) fn moment_by_quadrature(&self, nodes: &Nodes, order: usize) -> Result<Expr> {
        let outline = self.outline()?;
        let whole = outline.stretch(&self.breaks()?);
        let pivot = pick(&pick(&Some(Expr::zero()), &whole.from, true, false)?, &whole.to, false, false)?;
        let power = move |t: &Expr, bits: u32| Ok(bounds_of(t, bits + 16)?.pow(order as u32 - 1));
        let above = (Curve::Survival, Stretch { from: pivot.clone(), ..whole.clone() });
        let below = (Curve::Cdf, Stretch { to: pivot.clone(), ..whole });
        let change =
            self.tail_integral(nodes, &outline, above, power)? - self.tail_integral(nodes, &outline, below, power)?;
        Ok(pivot.unwrap_or_else(Expr::zero).powi(order as i64) + Expr::from(order) * change)
    }

    /// By parts, from the end at which `exp(-s t)` is least.
    pub(super) fn transform_by_quadrature(&self, nodes: &Nodes, s: &Expr) -> Result<Expr> {
        let outline = self.outline()?.resting_on([s])?;
        let side = s.order(&Expr::zero())?;
        if side.is_eq() {
            return Ok(Expr::one());
        }
        let (size, decay) = (s.to_f64()?.abs(), outline.decay[usize::from(side.is_lt())]);
        if decay.is_finite() && size >= decay * (1.0 - 1e-9) {
            return Err(unsupported!(
                "the transform may be infinite there, as the tail is only known to decay at rate {decay}"
            ));
        }

        let stretch = outline.stretch(&self.breaks()?);
        let (curve, end) = if side.is_gt() { (Curve::Cdf, &outline.most) } else { (Curve::Survival, &outline.least) };
        let at_end = end.as_ref().map_or_else(Expr::zero, |end| (-s * end).exp());
        let growth = -s;
        let weight = move |t: &Expr, bits: u32| Ok(bounds_of(&(&growth * t), bits + 32)?.exp());
        Ok(at_end + s.abs()? * self.tail_integral(nodes, &outline, (curve, stretch), weight)?)
    }

    /// Finds the breaks that the quantile lies between, and then the root there.
    pub(super) fn quantile_between_breaks(&self, p: &Expr) -> Result<Quantile> {
        let (outline, breaks) = (self.outline()?.resting_on([p])?, self.breaks()?);
        if p.is_zero() || p.is_one() {
            return self.end_of_range(&outline, &breaks, p.is_one());
        }
        let excess_at = |point: &Expr| decidable(excess(p, |curve| self.curve(curve, point))?);
        let reached = breaks.partition_point(|point| job::or_abort(excess_at(point).and_then(|x| is_negative(&x))));
        if let Some(point) = breaks.get(reached) {
            let before = decidable(excess(p, |curve| self.curve(curve, point))? - self.mass_at(point)?)?;
            if before.order(&Expr::zero())?.is_le() {
                return Ok(Quantile::reached(point.clone(), &excess_at(point)?));
            }
        }
        // Below the first break the search runs downwards.
        let (origin, direction) = if reached == 0 { (&breaks[0], -1) } else { (&breaks[reached - 1], 1) };
        let start = origin.to_f64()?;
        let distances = outline.marks.iter().map(|mark| (mark - start).abs());
        let guess = match breaks.get(reached).filter(|_| reached > 0) {
            Some(end) => (end - origin).to_f64()? / 2.0,
            None => distances.fold(0.0, f64::max),
        };
        let (law, p, from) = (self.clone(), p.clone(), origin.clone());
        let excess_at = move |offset: &Float, bits: u32| {
            let point = &from + Expr::from(offset.to_rational().unwrap_or_default() * direction);
            // The search asks for more spare bits than an integral needs.
            (excess(&p, |curve| law.quick_curve(curve, &point))? * Expr::from(direction)).enclose(bits - 48)
        };
        let offset = Expr::root_of(move |bits| positive_root(&excess_at, guess, bits), outline.float_digits())?;
        Ok(Quantile::At(origin + offset * Expr::from(direction)))
    }

    fn end_of_range(&self, outline: &Outline, breaks: &[Expr], upper: bool) -> Result<Quantile> {
        let (bound, curve) = if upper { (&outline.most, Curve::Survival) } else { (&outline.least, Curve::Cdf) };
        let Some(mut end) = bound.clone() else {
            return if upper { Ok(Quantile::Infinite) } else { Err(invalid!("this distribution has no lower bound")) };
        };
        // The bound may lie in a gap between its values.
        for point in breaks {
            if point.order(&end)?.is_lt() == upper && self.curve(curve, point)?.is_zero() {
                end = point.clone();
            }
        }
        Ok(Quantile::At(end))
    }
}

fn is_negative(number: &Expr) -> Result<bool> {
    Ok(number.order(&Expr::zero())?.is_lt())
}

/// A number with no closed form may be zero, which no precision would show. As a float it can be left undecided.
fn decidable(number: Expr) -> Result<Expr> {
    if number.is_exact() || number.float_digits().is_some() {
        return Ok(number);
    }
    let mut range = number.enclose(64)?;
    if range.sign().is_none() {
        range = number.enclose(256)?;
    }
    Ok(Expr::float(Approx { range, digits: 10 }))
}
