//! Draws by inversion, for a distribution that has no quicker way: the quantile at a uniform probability.
//!
//! A search for each quantile would take dozens of values of the distribution function. So that function is fitted by
//! Chebyshev series on pieces, and a draw solves one polynomial. A piece is fitted or split when a draw first falls in
//! it, and depends only on its ends, so a draw does not depend on those before it.

use std::sync::OnceLock;

use rug::Rational;

use super::numeric::special::bounds_of;
use super::table::{Series, nodes};
use super::{Curve, Law, Quantile};
use crate::algebra::Expr;
use crate::numeric::rough_root;
use crate::support::wanted::{self, Route};
use crate::support::{Fallback, Result, get_or_try, job};

/// A piece or a tail with less probability than this gets too few draws to repay a fit. It is 2⁻²⁰.
const RARE: f64 = 1.0 / 1_048_576.0;
/// The relative error that a fit may add to the nearer tail, which leaves a draw its ten digits.
const FIT_ERROR: f64 = 1e-12;
/// The last coefficients of a series hold this many times the error of its values, however smooth the function is.
const NOISE_GAIN: f64 = 8.0;
/// A point mass beside a density is taken to lie within this share of the quantile that found it.
const MASS_WIDTH: f64 = 1e-11;
/// This many halvings leave nothing of an `f64`'s digits, so only noise can keep a piece from fitting.
const MOST_SPLITS: u32 = 60;

/// Runs `work` in floats wherever they are quicker, as a draw is a float.
fn in_floats<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    wanted::on_route(Route::Floats, 0, work).0
}

fn exactly(value: f64) -> Expr {
    Rational::from_f64(value).unwrap_or_default().into()
}

/// A value `x` and its *level*: `P(X ≤ x)` below the median, and that less one, `-P(X > x)`, above it. So both tails
/// keep their digits.
#[derive(Clone, Copy)]
struct Point {
    value: f64,
    level: f64,
}

/// The levels above that of `low`, up to that of `high`.
struct Piece {
    low: Point,
    high: Point,
    splits: u32,
    rule: OnceLock<Rule>,
}

/// How a piece turns a level into a value.
enum Rule {
    /// The level as a polynomial in the value.
    Fitted(Series),
    /// The levels between those of the two parts, if there are any, are a point mass at the value.
    Split(f64, Box<[Piece; 2]>),
    /// A search for each quantile.
    Search,
}

/// The part of a distribution on one side of its median, without the far tail.
struct Half {
    law: Law,
    /// The distribution function for the lower half, and the survival function for the upper.
    tail: Curve,
    whole: OnceLock<Option<Piece>>,
}

pub struct Inversion([Half; 2]);

impl Piece {
    fn new(low: Point, high: Point, splits: u32) -> Self {
        Self { low, high, splits, rule: OnceLock::new() }
    }

    fn probability(&self) -> f64 {
        self.high.level - self.low.level
    }

    /// For a place from -1 to 1.
    fn value_at(&self, place: f64) -> f64 {
        self.low.value + (self.high.value - self.low.value) * (0.5 + place / 2.0)
    }

    fn split(&self, value: f64, before: Point, after: Point) -> Rule {
        let parts = [Self::new(self.low, before, self.splits + 1), Self::new(after, self.high, self.splits + 1)];
        Rule::Split(value, Box::new(parts))
    }

    /// The value at which the series has this level.
    fn solve(&self, series: &Series, level: f64) -> f64 {
        let ends = [(-1.0, self.low.level - level), (1.0, self.high.level - level)];
        let place = rough_root(&mut |place| Ok(series.at(place) - level), ends, 0.0, FIT_ERROR * level.abs() / 100.0);
        self.value_at(place.expect("a series has a value everywhere"))
    }
}

impl Half {
    /// The level at a value, and its error.
    fn level(&self, at: &Expr) -> Result<(f64, f64)> {
        let range = bounds_of(&self.law.curve(self.tail, at)?, f64::MANTISSA_DIGITS)?;
        let tail = range.middle().to_f64();
        Ok((if self.tail == Curve::Cdf { tail } else { -tail }, range.width().to_f64()))
    }

    fn point(&self, at: &Expr) -> Result<Point> {
        Ok(Point { value: at.to_f64()?, level: self.level(at)?.0 })
    }

    /// `None` is infinite.
    fn quantile(&self, level: f64) -> Result<Option<Expr>> {
        let probability = exactly(level) + Expr::from(usize::from(self.tail == Curve::Survival));
        Ok(match self.law.quantile(&probability)? {
            Quantile::At(value) | Quantile::Tied(value) => Some(value),
            Quantile::Infinite => None,
        })
    }

    /// The piece from the median to the far tail. A point mass at either end is left to a split.
    fn whole(&self) -> Result<Option<Piece>> {
        let levels = if self.tail == Curve::Cdf { [RARE, 0.5] } else { [-0.5, -RARE] };
        let [Some(low), Some(high)] = [self.quantile(levels[0])?, self.quantile(levels[1])?] else { return Ok(None) };
        let low = Point { value: low.to_f64()?, level: levels[0] };
        let high = Point { value: high.to_f64()?, level: levels[1] };
        Ok(Some(Piece::new(low, high, 0)))
    }

    /// Splits a piece at its own median, and takes out any point mass that lies there.
    fn split_at_median(&self, piece: &Piece) -> Result<Rule> {
        let middle = piece.low.level.midpoint(piece.high.level);
        let Some(median) = self.quantile(middle)? else { return Ok(Rule::Search) };
        let value = median.to_f64()?;
        let (mut before, mut after);
        if self.law.is_discrete() {
            let mass = self.law.curve(Curve::Density, &median)?.to_f64()?;
            if mass < RARE {
                return Ok(Rule::Search);
            }
            after = self.point(&median)?;
            before = Point { value, level: after.level - mass };
        } else {
            let width =
                MASS_WIDTH * if value == 0.0 { (piece.high.value - piece.low.value).min(1.0) } else { value.abs() };
            before = self.point(&exactly(value - width))?;
            after = self.point(&exactly(value + width))?;
        }
        before.level = before.level.min(middle);
        after.level = after.level.max(middle);
        Ok(piece.split(value, before, after))
    }

    fn rule(&self, piece: &Piece) -> Result<Rule> {
        if piece.probability() < RARE || piece.splits > MOST_SPLITS {
            return Ok(Rule::Search);
        } else if piece.low.value >= piece.high.value {
            // The piece is one value. Parts that end at infinite levels hold no draw, so each draw gets that value.
            let point = Point { value: piece.low.value, level: f64::NEG_INFINITY };
            return Ok(piece.split(point.value, point, Point { level: f64::INFINITY, ..point }));
        } else if self.law.is_discrete() {
            return self.split_at_median(piece);
        }
        let read = nodes().map(|place| self.level(&exactly(piece.value_at(place))));
        let (levels, errors): (Vec<f64>, Vec<f64>) = read.collect::<Result<_>>()?;
        let sizes = [piece.low.level.abs(), piece.high.level.abs()];
        let noise = errors.into_iter().fold(f64::EPSILON * sizes[0].max(sizes[1]), f64::max);
        // The nodes run downwards. With the ends of the piece, they show a point mass as a step.
        let falling: Vec<f64> = [&[piece.high.level], &levels[..], &[piece.low.level]].concat();
        let steepest = falling.array_windows().map(|[upper, lower]| upper - lower).fold(0.0, f64::max);
        let mass_at_start = levels[levels.len() - 1] - piece.low.level;
        if steepest > piece.probability() / 2.0 {
            return self.split_at_median(piece);
        } else if mass_at_start > RARE + noise {
            // The first node is the start itself, so a higher level there is a point mass. It is split off whole.
            let start = Point { level: levels[levels.len() - 1], ..piece.low };
            return Ok(piece.split(start.value, piece.low, start));
        }
        let series = Series::through(&levels);
        if series.residue() <= FIT_ERROR * sizes[0].min(sizes[1]) + NOISE_GAIN * noise {
            return Ok(Rule::Fitted(series));
        }
        let middle = Point { value: piece.value_at(0.0), level: levels[levels.len() / 2] };
        Ok(piece.split(middle.value, middle, middle))
    }

    /// `None` leaves it to a search, as does any part of the fitting that is refused.
    fn value(&self, level: f64) -> Result<Option<f64>> {
        let whole = get_or_try(&self.whole, || Ok(in_floats(|| self.whole()).unless_fatal().unwrap_or(None)))?;
        let Some(mut piece) = whole.as_ref().filter(|_| level.abs() > RARE) else { return Ok(None) };
        loop {
            let find = || Ok(in_floats(|| self.rule(piece)).unless_fatal().unwrap_or(Rule::Search));
            piece = match get_or_try(&piece.rule, find)? {
                Rule::Fitted(series) => return Ok(Some(piece.solve(series, level))),
                Rule::Search => return Ok(None),
                Rule::Split(_, parts) if level <= parts[0].high.level => &parts[0],
                Rule::Split(_, parts) if level > parts[1].low.level => &parts[1],
                Rule::Split(value, _) => return Ok(Some(*value)),
            };
        }
    }
}

impl Inversion {
    /// Refuses a distribution with symbols, or with no mean.
    pub fn new(law: &Law) -> Result<Self> {
        in_floats(|| law.mean()?.to_f64())?;
        Ok(Self([Curve::Cdf, Curve::Survival].map(|tail| Half { law: law.clone(), tail, whole: OnceLock::new() })))
    }

    /// The quantile at a probability strictly between 0 and 1.
    pub fn quantile(&self, probability: f64) -> f64 {
        let [lower, upper] = &self.0;
        let found = if probability <= 0.5 { lower.value(probability) } else { upper.value(probability - 1.0) };
        let search = || job::or_abort(in_floats(|| Ok(lower.law.quantile_for_draw(probability))));
        job::or_abort(found).unwrap_or_else(search)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fitted_quantiles_are_those_of_a_search() {
        let ratio = Expr::ratio;
        let gamma = Law::gamma(ratio(58, 100), ratio(47, 100)).unwrap();
        let mass = |value| Law::deterministic(&ratio(value, 1000));
        let parts = vec![(ratio(13, 100), mass(0)), (ratio(21, 100), mass(317)), (ratio(66, 100), gamma.clone())];
        let bounded = Law::extreme(&[gamma.clone(), mass(1093)], false);
        for law in [Law::weighted(parts), gamma.affine(&ratio(-3, 2), &ratio(1, 7)), bounded, gamma] {
            let inversion = Inversion::new(&law).unwrap();
            for probability in [1e-8, 3e-5, 0.07, 0.131, 0.39, 0.5, 0.55, 0.7003, 0.93, 0.99993, 1.0 - 1e-8] {
                let found = inversion.quantile(probability);
                let searched = law.quantile_for_draw(probability);
                assert!((found - searched).abs() <= 1e-10 * searched.abs(), "{found} for {searched} at {probability}");
            }
        }
    }
}
