//! A weight on each state of a chain, exactly or in floats with a bound: probabilities, or mean times spent.

use rug::Float;

use super::{Budget, Precision, TruncatedLaw};
use crate::algebra::Expr;
use crate::numeric::{Interval, Real};
use crate::support::{Error, ErrorKind, Result, job};

#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    Exact,
    Floats(Precision),
}

impl Arithmetic {
    /// The precision, in floats.
    pub fn precision(self) -> Option<Precision> {
        if let Self::Floats(precision) = self { Some(precision) } else { None }
    }
}

/// States past the end have no weight.
#[derive(Clone)]
pub enum Measure {
    /// Over a common denominator, so that only what is shown is ever reduced.
    Exact {
        numerators: Vec<Expr>,
        denominator: Expr,
    },
    Floats(TruncatedLaw<Float>),
}

/// With so many more bits, the roundings of any sum within the limits come to less than one.
pub(super) const SPARE_BITS: u32 = 64;
/// A weight within this power of two of the largest has a relative error. What smaller ones have beyond that is
/// counted as dropped mass.
const BULK_BITS: u32 = 20;

impl Measure {
    /// From a weight for each of some states, which may repeat. In floats, the weights may be floats themselves.
    pub fn new(weights: &[(usize, Expr)], arithmetic: Arithmetic) -> Result<Self> {
        let size = weights.iter().map(|(state, _)| state + 1).max().unwrap_or(1);
        let Arithmetic::Floats(precision) = arithmetic else {
            let mut numerators = vec![Expr::zero(); size];
            weights.iter().for_each(|(state, weight)| numerators[*state] = &numerators[*state] + weight);
            return Ok(Self::Exact { numerators, denominator: Expr::one() });
        };
        let bits = precision.bits + SPARE_BITS;
        let (mut values, mut radii) = (vec![Float::new(bits); size], vec![Float::new(53); size]);
        for (state, weight) in weights {
            let range = weight.enclose_tightly(bits)?.not_negative();
            values[*state] += range.middle();
            radii[*state] += range.width() / 2;
        }
        let bulk = values.iter().fold(Float::new(53), |most, value| most.max(value)) >> BULK_BITS;
        let in_bulk = values.iter().zip(&radii).filter(|(value, _)| **value > bulk);
        let relative = in_bulk.fold(Float::new(53), |most, (value, radius)| most.max(&(radius.clone() / value)));
        // Past this a count of roundings is no bound.
        let relative = relative.min(&Float::with_val(53, 1e-4));
        let beyond = |(value, radius): (&Float, Float)| (radius - &relative * value).max(&Float::new(53));
        let dropped = values.iter().zip(radii).map(beyond).fold(Float::new(53), |sum, own| sum + own);
        let (roundings, dropped) = ((relative << precision.bits).to_f64(), (dropped << precision.depth).to_f64());
        Ok(Self::Floats(TruncatedLaw::new(0, values, Budget { roundings: roundings + 1.0, dropped }, precision)))
    }

    pub fn arithmetic(&self) -> Arithmetic {
        match self {
            Self::Exact { .. } => Arithmetic::Exact,
            Self::Floats(law) => Arithmetic::Floats(law.precision),
        }
    }

    /// The states whose weight came out as more than zero.
    pub fn held(&self) -> Vec<usize> {
        match self {
            Self::Exact { numerators, .. } => (0..numerators.len()).filter(|own| !numerators[*own].is_zero()).collect(),
            Self::Floats(law) => law.states().filter(|(_, weight)| **weight > 0).map(|(state, _)| state).collect(),
        }
    }

    /// The weight of each of `count` groups of states. `group` is asked only about states that are held.
    pub fn sums(&self, count: usize, group: impl Fn(usize) -> Option<usize>) -> Vec<Expr> {
        self.sums_with(self.error(), count, &group)
    }

    /// The same without what was dropped, which a sum over several groups needs to count only once.
    pub fn kept_sums(&self, count: usize, group: impl Fn(usize) -> Option<usize>) -> Vec<Expr> {
        self.sums_with(Budget { dropped: 0.0, ..self.error() }, count, &group)
    }

    fn sums_with(&self, error: Budget, count: usize, group: &dyn Fn(usize) -> Option<usize>) -> Vec<Expr> {
        let members = self.held().into_iter().filter_map(|state| Some((state, group(state)?)));
        match self {
            Self::Exact { numerators, denominator } => {
                let mut terms = vec![Vec::new(); count];
                members.for_each(|(state, group)| terms[group].push(&numerators[state]));
                terms.into_iter().map(|terms| terms.into_iter().cloned().sum::<Expr>() / denominator).collect()
            }
            Self::Floats(law) => {
                let mut sums = vec![Float::new(law.precision.bits + SPARE_BITS); count];
                members.for_each(|(state, group)| sums[group] += &law.chances[state - law.first]);
                let error = error + Budget::roundings(1);
                sums.iter().map(|sum| law.precision.number(error.enclose(sum, 1.0, law.precision))).collect()
            }
        }
    }

    pub fn sum(&self, is_counted: impl Fn(usize) -> bool) -> Expr {
        self.sums(1, |state| is_counted(state).then_some(0)).remove(0)
    }

    /// The sum of the weights of some states, each times an exact factor that is not negative. States may repeat.
    pub fn dot<'a>(&self, terms: impl IntoIterator<Item = (usize, &'a Expr)>) -> Expr {
        match self {
            Self::Exact { numerators, denominator } => {
                let term = |(state, factor): (usize, &Expr)| Some(numerators.get(state)? * factor);
                terms.into_iter().filter_map(term).sum::<Expr>() / denominator
            }
            Self::Floats(law) => {
                // What was dropped may count once for each term of one state, so for each factor as often as it occurs.
                let mut by_factor = std::collections::BTreeMap::new();
                for (state, factor) in terms {
                    let zero = || (Float::new(law.precision.bits + SPARE_BITS), 0.0);
                    let (sum, count) = by_factor.entry(factor).or_insert_with(zero);
                    law.chance(state).into_iter().for_each(|weight| *sum += weight);
                    *count += 1.0;
                }
                let error = law.error + Budget::roundings(1);
                let term = |(factor, (sum, count))| {
                    law.precision.number(error.enclose::<Float>(&sum, count, law.precision)) * factor
                };
                by_factor.into_iter().map::<Expr, _>(|entry: (&Expr, _)| term(entry)).sum()
            }
        }
    }

    /// The weight of one state in floats, as it came out.
    pub fn rough(&self, state: usize) -> Float {
        match self {
            Self::Floats(law) if let Some(weight) = law.chance(state) => Float::with_val(53, weight),
            _ => Float::new(53),
        }
    }

    /// Its natural logarithm.
    pub fn log_weight(&self, state: usize) -> f64 {
        match self {
            Self::Floats(law) if let Some(weight) = law.chance(state) => super::infinite::logarithm(weight),
            _ => f64::NEG_INFINITY,
        }
    }

    /// The sum of the weights in floats, as it came out.
    pub fn rough_total(&self) -> Float {
        if let Self::Floats(law) = self { <Float as Real>::sum(&law.chances, 53) } else { Float::new(53) }
    }

    /// The weight of one state.
    pub fn weight(&self, state: usize) -> Expr {
        job::checkpoint();
        match self {
            Self::Exact { numerators, denominator } => {
                numerators.get(state).map_or(Expr::zero(), |own| own / denominator)
            }
            Self::Floats(law) => {
                let value = law.chance(state).cloned().unwrap_or_else(|| Float::new(law.precision.bits));
                law.precision.number(law.error.enclose(&value, 1.0, law.precision))
            }
        }
    }

    /// A bound on the weight that may lie anywhere, states that have not been found included.
    pub fn dropped(&self) -> Expr {
        match self {
            Self::Floats(law) if law.error.dropped > 0.0 => {
                law.precision.number(law.error.widen(&Interval::point(law.precision.bits, 0), 1.0, law.precision))
            }
            _ => Expr::zero(),
        }
    }

    /// With the weight of each state that is held moved to `place(state)`, or left out. Each takes at most one.
    pub fn renumbered(&self, mut place: impl FnMut(usize) -> Option<usize>) -> Self {
        let places: Vec<_> = self.held().into_iter().filter_map(|state| Some((state, place(state)?))).collect();
        let size = places.iter().map(|(_, place)| place + 1).max().unwrap_or(1);
        match self {
            Self::Exact { numerators, denominator } => {
                let mut moved = vec![Expr::zero(); size];
                places.into_iter().for_each(|(state, place)| moved[place] = numerators[state].clone());
                Self::Exact { numerators: moved, denominator: denominator.clone() }
            }
            Self::Floats(law) => {
                let mut moved = law.zeros(size);
                places.into_iter().for_each(|(state, place)| moved[place] = law.chances[state - law.first].clone());
                Self::Floats(law.with(0, moved))
            }
        }
    }

    /// With a further error, if it is in floats.
    pub fn with_error(mut self, error: Budget) -> Self {
        if let Self::Floats(law) = &mut self {
            law.error += error;
        }
        self
    }

    /// With this much more weight that may lie anywhere, if it is in floats.
    pub fn with_dropped(self, weight: &Float) -> Result<Self> {
        let depth = self.arithmetic().precision().map_or(0, |precision| precision.depth);
        let thresholds = (weight.clone() << depth).to_f64();
        if !thresholds.is_finite() {
            return Err(Error::new(ErrorKind::Limit, "too far out in the tail"));
        }
        Ok(self.with_error(Budget::dropped(thresholds)))
    }

    pub fn error(&self) -> Budget {
        if let Self::Floats(law) = self { law.error } else { Budget::default() }
    }

    /// Scaled to a total of one.
    pub fn normalised(self) -> Self {
        match self {
            Self::Exact { numerators, .. } => Self::Exact { denominator: numerators.iter().cloned().sum(), numerators },
            Self::Floats(mut law) => {
                let total = <Float as Real>::sum(&law.chances, law.precision.bits + SPARE_BITS);
                law.chances.iter_mut().for_each(|weight| *weight /= &total);
                // Each error is in the weight, and again in the total.
                let dropped = (2.0 * law.error.dropped / total).to_f64();
                law.error = Budget { roundings: 2.0 * law.error.roundings + 2.0, dropped };
                Self::Floats(law)
            }
        }
    }
}
