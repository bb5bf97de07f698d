//! The number of events of a Poisson process during one draw of a law.
//!
//! The probabilities are worked out in MPFR to well below the threshold, so their whole error counts as dropped mass.

use rug::ops::Pow;
use rug::{Float, Rational};

use super::panels::{Amount, Quadrature};
use super::special::bounds_of;
use crate::algebra::Expr;
use crate::chain::{Counts, Elimination, Moves, Precision};
use crate::law::sum::repeat;
use crate::law::{Curve, Law, PhaseType};
use crate::numeric::{Interval, Real};
use crate::support::{Method, Result, job, limits};

/// What one route may leave out or get wrong, in thresholds.
const ROUTE_ERROR: f64 = 4.0;

/// Numbers for a run of counts. The others are zero.
#[derive(Clone, Default)]
struct Band {
    first: usize,
    values: Vec<Float>,
}

impl Band {
    fn end(&self) -> usize {
        self.first + self.values.len()
    }

    fn get(&self, count: usize) -> Option<&Float> {
        self.values.get(count.checked_sub(self.first)?)
    }

    fn entry(&mut self, count: usize, bits: u32) -> &mut Float {
        if self.values.is_empty() {
            self.first = count;
        }
        if count < self.first {
            self.values.splice(0..0, vec![Float::new(bits); self.first - count]);
            self.first = count;
        }
        if count >= self.end() {
            self.values.resize(count + 1 - self.first, Float::new(bits));
        }
        &mut self.values[count - self.first]
    }
}

impl Amount for Band {
    fn include(&mut self, other: &Self) {
        for (count, value) in (other.first..).zip(&other.values) {
            *self.entry(count, value.prec()) += value;
        }
    }

    fn halve(&mut self) {
        self.values.iter_mut().for_each(|value| *value >>= 1);
    }

    fn size(&self) -> Float {
        self.values.iter().fold(Float::new(53), |sum, value| sum + &*value.as_abs())
    }

    fn gap(&self, other: &Self) -> Float {
        let mut difference = other.clone();
        difference.values.iter_mut().for_each(|value| *value *= -1);
        difference.include(self);
        difference.size()
    }
}

/// The probabilities of the counts below `most`, and their total error in thresholds.
#[derive(Clone)]
struct Found {
    probabilities: Band,
    error: f64,
}

struct Counter<'a> {
    rate: &'a Rational,
    most: usize,
    precision: Precision,
    bits: u32,
}

impl Counter<'_> {
    fn float(&self, number: &Expr) -> Result<Float> {
        Ok(Float::with_val(self.bits, number.enclose_tightly(self.bits)?.middle()))
    }

    fn threshold(&self) -> Float {
        Float::with_val(53, 1) >> self.precision.depth
    }

    fn during(&self, law: &Law) -> Result<Found> {
        let probabilities = if let Some((rate, shape)) = law.as_gamma() {
            self.negative_binomial(&rate, &shape)?
        } else if let Some(phases) = law.phase_type() {
            self.through_phases(&phases)?
        } else if let Some(terms) = law.summands().filter(|terms| terms.iter().all(|term| term.0.is_never_negative())) {
            return self.during_sum(&terms);
        } else if law.is_discrete() {
            let mut probabilities = Band::default();
            for (value, mass) in law.atoms()? {
                self.add_poisson(&mut probabilities, &(self.float(&value)? * self.rate), self.float(&mass)?)?;
            }
            probabilities
        } else {
            self.by_quadrature(law)?
        };
        Ok(Found { probabilities, error: ROUTE_ERROR })
    }

    /// Takes the probabilities of 0, 1, … events until the rest are negligible.
    fn listed(&self, steps_each: usize, mut probability_of: impl FnMut(usize) -> Float) -> Result<Band> {
        let (mut probabilities, mut left) = (Band::default(), Float::with_val(self.bits, 1));
        let (threshold, negligible) = (self.threshold(), self.threshold() >> 40);
        for count in 0..self.most {
            job::checkpoint();
            limits::ITEMS.check(count as f64)?;
            limits::WORK.check(300.0 * count as f64 * steps_each as f64)?;
            let probability = probability_of(count);
            left -= &probability;
            if probability > negligible {
                *probabilities.entry(count, self.bits) += probability;
            }
            if left < threshold {
                break;
            }
        }
        Ok(probabilities)
    }

    fn negative_binomial(&self, rate: &Expr, shape: &Expr) -> Result<Band> {
        let (own, shape) = (self.float(rate)?, self.float(shape)?);
        let both = own.clone() + self.rate;
        let event_first = Float::with_val(self.bits, self.rate) / &both;
        let mut probability = (own / both).pow(&shape);
        self.listed(1, |count| {
            let next = (shape.clone() + count) * &probability * &event_first / (count + 1);
            std::mem::replace(&mut probability, next)
        })
    }

    /// An event ends the chain as finishing does, and from each phase the probability of `k` more is earned at its rate.
    fn through_phases(&self, phases: &PhaseType) -> Result<Band> {
        let (mut chain, mut earned) = (Vec::new(), Vec::new());
        for moves in phases.chain() {
            let Moves { to, exit } = moves.converted(|rate| self.float(rate))?;
            chain.push(Moves { to, exit: exit.clone() + self.rate });
            earned.push(exit);
        }
        let initial = phases.initial.iter().map(|own| self.float(own)).collect::<Result<Vec<_>>>()?;
        let equations = Elimination::new(&chain, Float::clone, Float::new(self.bits))?;
        let equations = equations.expect("a pivot is a sum of positive rates");
        if equations.has_cycle() {
            Method::CyclicElimination.note();
        }
        let rate = Float::with_val(self.bits, self.rate);
        self.listed(phases.parameters().count(), |_| {
            earned = equations.rewards(std::mem::take(&mut earned));
            let probability = Float::with_val(self.bits, Float::dot(initial.iter().zip(&earned)));
            earned.iter_mut().for_each(|from_phase| *from_phase *= &rate);
            probability
        })
    }

    fn during_sum(&self, terms: &[(Law, usize)]) -> Result<Found> {
        let add = |a: &Found, b: &Found| {
            limits::WORK.check(200.0 * a.probabilities.values.len() as f64 * b.probabilities.values.len() as f64)?;
            let mut probabilities = Band::default();
            for (count, probability) in (a.probabilities.first..).zip(&a.probabilities.values) {
                job::checkpoint();
                for (total, other) in (count + b.probabilities.first..self.most).zip(&b.probabilities.values) {
                    *probabilities.entry(total, self.bits) += probability * other;
                }
            }
            Ok(self.trimmed(Found { probabilities, error: a.error + b.error }))
        };
        let mut total =
            Found { probabilities: Band { first: 0, values: vec![Float::with_val(self.bits, 1)] }, error: 0.0 };
        for (law, copies) in terms {
            total = add(&total, &repeat(&self.during(law)?, *copies, &add)?)?;
        }
        Ok(total)
    }

    /// Adds `weight` times the Poisson law of a mean, but for terms far below the threshold.
    fn add_poisson(&self, band: &mut Band, mean: &Float, weight: Float) -> Result<()> {
        job::checkpoint();
        let floor = self.threshold() >> 44;
        if weight < floor {
            return Ok(());
        }
        // Chernoff's bound, as in `PoissonCache`.
        let (size, depth) =
            (mean.to_f64().min(1e300), self.precision.depth as i32 + 44 + weight.get_exp().unwrap_or(0));
        let first = (size - (1.39 * size * f64::from(depth.max(1))).sqrt()).max(0.0) as usize;
        if first >= self.most {
            return Ok(());
        }
        limits::ITEMS.check(size.min(self.most as f64))?;
        let mut exponent = -mean.clone();
        if first > 0 {
            exponent += mean.clone().ln() * first - Float::with_val(self.bits, first + 1).ln_gamma();
        }
        let mut term = exponent.exp() * weight;
        for count in first..self.most {
            if count as f64 > size && term < floor {
                break;
            }
            *band.entry(count, self.bits) += &term;
            term *= mean;
            term /= count + 1;
        }
        Ok(())
    }

    /// There are more than `k` events if the law outlasts event `k + 1`, so masses and densities play no part.
    fn by_quadrature(&self, law: &Law) -> Result<Band> {
        let (outline, bits) = (law.outline()?, self.precision.depth + 16);
        outline.check_work(bits)?;
        let add_node = |band: &mut Band, time: &Expr, weight: &Interval| {
            let lasting = bounds_of(&law.quick_curve(Curve::Survival, time)?, bits + 10)?;
            let weight = Float::with_val(self.bits, (&lasting * weight).middle()) * self.rate;
            let size = Float::with_val(53, &weight);
            self.add_poisson(band, &(self.float(time)? * self.rate), weight)?;
            Ok(size)
        };
        let mut stretch = outline.stretch(&law.breaks()?);
        stretch.from = Some(Expr::zero());
        let quadrature = Quadrature { zero: Band::default(), add_node: &add_node, bits, trusted_bits: 0 };
        let (more_than, _) = quadrature.over(&stretch, |_| self.threshold())?;
        let (mut probabilities, zero) = (Band::default(), Float::new(self.bits));
        let mut at_least = Float::with_val(self.bits, 1);
        for count in 0..self.most.min(more_than.end() + 1) {
            let more = more_than.get(count).unwrap_or(&zero);
            *probabilities.entry(count, self.bits) += at_least - more;
            at_least = more.clone();
        }
        Ok(probabilities)
    }

    /// Without negative noise, and without the probabilities at each end that sum to under a threshold.
    fn trimmed(&self, Found { probabilities: Band { first, mut values }, error }: Found) -> Found {
        values.iter_mut().filter(|value| **value < 0).for_each(|value| *value = Float::new(self.bits));
        let threshold = self.threshold();
        let negligible = |values: &mut dyn Iterator<Item = &Float>| {
            let mut sum = Float::new(53);
            values
                .take_while(|value| {
                    sum += *value;
                    sum < threshold
                })
                .count()
        };
        let low = negligible(&mut values.iter());
        let high = negligible(&mut values[low..].iter().rev());
        values.truncate(values.len() - high);
        values.drain(..low);
        Found { probabilities: Band { first: first + low, values }, error: error + 2.0 }
    }
}

impl Law {
    /// The law of the number of events at `rate` during one draw, with every count of `most` or more lumped on `most`.
    ///
    /// The law must have no symbols, floats or negative values.
    pub fn poisson_events<T: Real>(&self, rate: &Rational, most: usize, precision: Precision) -> Result<Counts<T>> {
        let bits = precision.depth.max(precision.bits) + 64;
        let counter = Counter { rate, most, precision, bits };
        let Found { mut probabilities, error } = counter.trimmed(counter.during(self)?);
        let lumped = probabilities.values.iter().fold(Float::with_val(bits, 1), |left, probability| left - probability);
        // What is missing may be the error alone. Either way the lump is off by at most twice that.
        if lumped > counter.threshold() * error {
            *probabilities.entry(most, bits) += lumped;
        }
        let wide: Vec<_> = probabilities
            .values
            .iter()
            .map(|probability| T::Wide::rounded(probability, precision.wide_bits()))
            .collect();
        Ok(Counts::new(probabilities.first, &wide, 3.0 * error, precision))
    }
}
