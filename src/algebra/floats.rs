//! Between floats and exact numbers: how much of a float is known, and the fraction that it stands for.

use rug::{Float, Integer, Rational};

use super::Expr;
use crate::numeric::{Approx, Interval, bits_for, parse_decimal};
use crate::support::{Error, Fallback, Result, Signal, invalid, job, wanted};

/// A float is narrow while it has lost no more than this many of its 64 guard bits.
const NARROW_LOSS: u32 = 32;
/// With more lost than this, its last digit is in doubt.
const TOLERABLE_LOSS: u32 = 56;
/// What an answer worked out from the fractions that floats stand for is taken to lose.
const ROUNDING_LOSS: u32 = 16;
/// A float with fewer digits than these has been rounded on purpose.
const DEFAULT_DIGITS: u32 = 10;
/// A double of so many digits may be the result of arithmetic, and not what someone wrote.
const COMPUTED_DIGITS: usize = 15;
/// So many zeros or nines after a short decimal are no chance: what follows them is rounding.
const NOISE_GAP: i32 = 5;
/// From this size on a double may be a Unix time, whose last digits are microseconds.
const UNIX_TIME: f64 = 1e9;
/// Past this binary exponent a float is too long to write as a fraction.
const LARGEST_EXPONENT: u32 = 1 << 14;

/// The digits of a double's shortest decimal.
fn shortest_length(double: f64) -> usize {
    format!("{double:e}").bytes().take_while(|byte| *byte != b'e').filter(u8::is_ascii_digit).count()
}

/// Whether a double is a decimal of at most so many digits but for rounding, as `0.1 + 0.2` is.
fn is_noisy(double: f64, digits: u32) -> bool {
    let short: f64 = format!("{double:.*e}", digits as usize - 1).parse().unwrap_or(f64::NAN);
    let noise = 10f64.powi(-(shortest_length(short) as i32) - NOISE_GAP);
    double.abs() < UNIX_TIME && (double - short).abs() <= noise * double.abs()
}

impl Expr {
    /// Whether it is a float that is known well past its digits.
    pub fn is_narrow(&self) -> bool {
        matches!(self, Self::Float(float) if float.range.is_within(bits_for(float.digits) - NARROW_LOSS))
    }

    /// Whether it is a float whose bounds put one of its digits in doubt.
    pub fn lacks_digits(&self) -> bool {
        matches!(self, Self::Float(float) if !float.range.is_within(bits_for(float.digits) - TOLERABLE_LOSS))
    }

    /// Whether it is a float that may be zero, and may not.
    pub fn is_undecided(&self) -> bool {
        matches!(self, Self::Float(float) if float.range.sign().is_none())
    }

    /// The bounds of a float as fractions, unless it is too large or too small for that.
    pub fn bounds(&self) -> Option<[Rational; 2]> {
        let Self::Float(float) = self else { return None };
        let fraction = |end: &Float| {
            let is_extreme = end.get_exp().is_some_and(|exponent| exponent.unsigned_abs() > LARGEST_EXPONENT);
            if is_extreme { None } else { end.to_rational() }
        };
        Some([fraction(&float.range.lo)?, fraction(&float.range.hi)?])
    }

    /// The shortest decimal of the double that a float was made from, if that is longer than the float shows, as an id
    /// or a Unix time is. A float that was rounded on purpose has none, and nor has a short decimal with noise.
    pub fn as_whole_double(&self) -> Option<(Rational, i32)> {
        let Self::Float(float) = self else { return None };
        let double = float.range.middle().to_f64();
        let length = shortest_length(double);
        if float.digits < DEFAULT_DIGITS || length <= float.digits as usize || !self.is_narrow() {
            return None;
        }
        if length >= COMPUTED_DIGITS && is_noisy(double, float.digits) {
            return None;
        }
        let shortest = parse_decimal(&format!("{double:e}")).ok()?;
        shortest.filter(|(value, _)| float.range.lo <= *value && float.range.hi >= *value)
    }

    /// Whether it is a float that shows fewer digits than it should.
    pub fn has_lost_digits(&self) -> bool {
        matches!(self, Self::Float(float) if float.known_digits() < float.digits)
    }

    /// Whether it is what is left where floats cancel, such as `0e-29`. That counts as a tie, but as a rate or a
    /// probability it has no digit: a long time or a large value would magnify it.
    pub fn is_remainder(&self) -> bool {
        matches!(self, Self::Float(float) if self.is_undecided() && is_small(float))
    }

    /// Refuses to take two numbers for equal only because one of them has lost digits.
    pub fn check_order_known(&self, other: &Self) -> Result<()> {
        match [self, other].into_iter().find(|number| number.has_lost_digits() && !number.is_remainder()) {
            Some(wide) if (self - other).is_undecided() => {
                wanted::at_tie();
                wide.check_digits()
            }
            _ => Ok(()),
        }
    }

    /// The order of two points of a distribution, where either may become an answer.
    pub fn order_of_points(&self, other: &Self) -> Result<std::cmp::Ordering> {
        if self != other {
            self.check_order_known(other)?;
        }
        self.order(other)
    }

    /// For a method that takes a float at its word.
    pub fn check_digits(&self) -> Result<()> {
        if self.has_lost_digits() { Err(too_few_digits(&format!("the float {self}"))) } else { Ok(()) }
    }

    /// The exact number on which a model is solved in place of this one. For a float that has lost digits there is
    /// none, and the job ends.
    pub fn exact_twin(&self) -> Option<Self> {
        job::or_abort(self.check_digits());
        self.simplest_fraction()
    }

    /// For a float, the simplest fraction within its bounds; for a value with no floats, itself.
    pub fn simplest_fraction(&self) -> Option<Self> {
        if self.float_digits().is_none() {
            return Some(self.clone());
        }
        let [low, high] = self.bounds()?;
        let width = high.clone() - &low;
        let fraction = simplest_between(low, high);
        // Any bounds hold a fraction whose denominator is about 1/sqrt(width). A far shorter one is a tie.
        if self.is_narrow() && width != 0 && (width * fraction.denom().clone().square()) << NARROW_LOSS < 1 {
            wanted::at_tie();
        }
        Some(fraction.into())
    }

    /// An answer for exact twins, as a float of the `digits` that their floats had. Zero stays exact.
    pub fn rounded(&self, digits: u32) -> Result<Self> {
        if self.is_zero() {
            return Ok(self.clone());
        }
        if self.is_symbolic() {
            return self.evalf(digits);
        }
        let digits = digits.min(self.float_digits().unwrap_or(digits));
        let range = self.approximate(digits)?.range;
        let slack = range.abs().hi >> (bits_for(digits) - ROUNDING_LOSS);
        let slack = Interval::between(range.bits(), &-slack.clone(), &slack);
        Ok(Self::float(Approx { range: &range + &slack, digits }))
    }

    /// A narrow float as its exact twin with `extra` more working bits, so that a long calculation can cancel
    /// without eating its digits. Anything else is returned as it is.
    pub fn with_headroom(&self, extra: u32) -> Self {
        let Self::Float(float) = self else { return self.clone() };
        if !self.is_narrow() {
            return self.clone();
        }
        let wanted = bits_for(float.digits) + extra;
        let bits = float.range.bits().max(wanted);
        let range = if float.range.is_within(wanted) {
            Interval::between(bits, &float.range.lo, &float.range.hi)
        } else if let Some(Self::Rational(twin)) = self.simplest_fraction() {
            Interval::point(bits, &twin)
        } else {
            Interval::point(bits, &float.range.middle())
        };
        Self::float(Approx { range, digits: float.digits })
    }

    /// The number as a float that is worked on with `extra` more bits than its digits need.
    pub fn to_float(&self, digits: u32, extra: u32) -> Result<Self> {
        match self {
            Self::Float(_) => Ok(self.with_headroom(extra)),
            _ => Ok(Self::float(Approx { range: self.enclose_tightly(bits_for(digits) + extra)?, digits })),
        }
    }

    /// A float that holds both numbers, if one of them is a float and neither has symbols.
    pub fn hull(&self, other: &Self) -> Option<Self> {
        let Self::Float(difference) = self - other else { return None };
        let bits = difference.range.bits();
        let range =
            self.enclose_tightly(bits).unless_fatal().ok()?.hull(&other.enclose_tightly(bits).unless_fatal().ok()?);
        Some(Self::float(Approx { range, digits: difference.digits }))
    }

    /// A number that `locate` encloses: a float if `digits` is given, else computed on demand.
    pub fn root_of(
        locate: impl Fn(u32) -> Result<Interval> + Send + Sync + 'static,
        digits: Option<u32>,
    ) -> Result<Self> {
        match digits {
            Some(digits) => Ok(Self::float(Approx { range: locate(bits_for(digits))?, digits })),
            None => Ok(Self::computed(locate)),
        }
    }

    /// Whether a float is too uncertain for its being equal to `other` to mean anything.
    pub fn is_too_wide_to_equal(&self, other: &Self) -> bool {
        let Self::Float(float) = self else { return false };
        let known = float.known_digits();
        if known > 0 {
            return 2 * known < float.digits.min(10);
        }
        // What is left of a cancellation may be held against zero, if it is small beside one.
        !(is_small(float) && (other.is_zero() || other.is_undecided()))
    }
}

/// Whether its bounds are within its digits of each other, on the scale of one.
fn is_small(float: &Approx) -> bool {
    (float.range.width() << (bits_for(float.digits.min(10)) - 64)) < 1
}

/// The refusal of a float whose uncertainty cannot be carried to the result.
pub fn too_few_digits(what: &str) -> Error {
    invalid!("{what} has too few known digits for this calculation")
        .help("give the number exactly, or raise Digits before it is computed")
        .signalling(Signal::NarrowFloats)
}

/// The floor of a float. One that straddles a whole number is taken to be that number only if it is very narrow.
pub(super) fn floor_of(float: &Approx) -> Option<Integer> {
    let whole = |end: &Float| end.clone().floor().to_integer();
    let (low, high) = (whole(&float.range.lo)?, whole(&float.range.hi)?);
    if low == high {
        return Some(low);
    }
    wanted::at_tie();
    let size = float.range.abs().hi.max(&Float::with_val(2, 1));
    let width = float.range.width();
    let is_narrow = width <= size >> (bits_for(float.digits) - NARROW_LOSS) && (width << NARROW_LOSS) < 1;
    is_narrow.then_some(high)
}

/// The fraction of least denominator from `low` to `high`: their continued fractions, as far as they agree.
fn simplest_between(mut low: Rational, mut high: Rational) -> Rational {
    if low == high {
        return low;
    }
    if high < 0 {
        return -simplest_between(-high, -low);
    }
    if low <= 0 {
        return Rational::new();
    }
    let mut shared = Vec::new();
    while low.clone().ceil() > high {
        job::checkpoint();
        let whole = low.clone().floor();
        (low, high) = ((high - &whole).recip(), (low - &whole).recip());
        shared.push(whole);
    }
    shared.into_iter().rev().fold(low.ceil(), |rest, whole| rest.recip() + whole)
}
