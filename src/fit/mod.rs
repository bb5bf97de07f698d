//! Fitting laws to measured times, a file for each method. The search runs in `f64`, and its result is a law whose
//! parameters are the ten-digit decimals that it prints.

mod calibrate;
mod erlang;
mod histogram;
mod least_squares;
mod likelihood;
mod moments;
mod quality;
mod random_sample;
mod rounding;
mod two_moments;

pub use calibrate::{Fitting, Log};
pub use erlang::{MOST_STAGES, fit_erlang};
pub use histogram::Histogram;
pub use least_squares::least_squares;
pub use quality::{bic, log_likelihood, mean_square_error};
pub use rounding::spread_zeros;
pub use two_moments::{coxian_with, gamma_with, lognormal_with};

use crate::algebra::Expr;
use crate::numeric::Approx;
use crate::support::{Result, invalid, limits};

/// Positive values, not all the same, sorted and in units of their mean.
pub struct Sample {
    values: Vec<f64>,
    pub mean: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Likelihood,
    Moments,
    Histogram {
        bins: usize,
    },
    /// It stops once fewer than so many points are left.
    RandomSample {
        stop: Option<usize>,
    },
}

impl Method {
    /// How many parameters it chooses, for a fit with so many phases.
    pub fn free_parameters(self, phases: usize) -> usize {
        match self {
            Self::Histogram { bins } => bins + 1,
            _ => 2 * phases - 1,
        }
    }
}

/// A Coxian law as each phase's rate of moving on and of finishing. The last phase cannot move on.
#[derive(Clone)]
pub struct Coxian {
    onward: Vec<f64>,
    exits: Vec<f64>,
}

impl Sample {
    pub fn new(mut values: Vec<f64>) -> Result<Self> {
        if let Some((index, bad)) = values.iter().enumerate().find(|(_, value)| !(1e-100..1e100).contains(*value)) {
            let rule = if *bad > 0.0 { "between 1e-100 and 1e100" } else { "positive, not zero or negative" };
            let error = invalid!("each duration must be {rule}, but data[{}] is {bad}", index + 1);
            let advice =
                "zeros=\"spread\" takes zeros for short times rounded down, and zeros=\"drop\" leaves them out";
            return Err(if *bad == 0.0 { error.help(advice) } else { error });
        }
        values.sort_by(f64::total_cmp);
        let (Some(low), Some(high)) = (values.first(), values.last()) else {
            return Err(invalid!("data is empty, so there is nothing to fit"));
        };
        if high / low < 1.0 + 1e-9 {
            return Err(invalid!("data is constant: every value is {low}").help(format!("use Deterministic({low})")));
        }
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        Ok(Self { values: values.iter().map(|value| value / mean).collect(), mean })
    }

    /// `phases` is the whole number of them, except for the histogram method, where it is the number for each bin.
    pub fn fit(&self, method: Method, phases: Option<usize>, seed: u64) -> Result<Coxian> {
        crate::support::Method::FitSearch.note();
        limits::FIT_PHASES.check(phases.unwrap_or(1) as f64)?;
        let fitted = match method {
            Method::Likelihood => likelihood::fit(self, phases, seed)?,
            Method::Moments => moments::fit(self, phases, seed)?,
            Method::Histogram { bins } => histogram::fit(self, bins, phases.unwrap_or(4))?,
            Method::RandomSample { stop } => {
                random_sample::fit(self, phases.unwrap_or(limits::FIT_PHASES.most as usize), stop, seed)
            }
        };
        Ok(fitted.stretched(self.mean))
    }
}

impl Coxian {
    fn from_chances(rates: &[f64], go_on: &[f64]) -> Self {
        let chance = |phase: usize| if phase + 1 < rates.len() { go_on[phase] } else { 0.0 };
        let (onward, exits) =
            rates.iter().enumerate().map(|(phase, rate)| (rate * chance(phase), rate * (1.0 - chance(phase)))).unzip();
        Self { onward, exits }
    }

    /// Of mean one.
    pub fn erlang(stages: usize) -> Self {
        Self::from_chances(&vec![stages as f64; stages], &vec![1.0; stages])
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    fn rates(&self) -> Vec<f64> {
        self.onward.iter().zip(&self.exits).map(|(a, b)| a + b).collect()
    }

    /// The search runs on square roots, which makes a rate of zero an ordinary point.
    fn to_point(&self) -> Vec<f64> {
        self.exits.iter().chain(&self.onward[..self.exits.len() - 1]).map(|rate| rate.sqrt()).collect()
    }

    fn from_point(point: &[f64]) -> Self {
        let (exits, onward) = point.split_at(point.len().div_ceil(2));
        Self {
            exits: exits.iter().map(|x| x * x).collect(),
            onward: onward.iter().map(|x| x * x).chain([0.0]).collect(),
        }
    }

    /// The first so many raw moments.
    fn moments(&self, count: usize) -> Vec<f64> {
        let (rates, mut from) = (self.rates(), vec![1.0; self.exits.len() + 1]);
        let next = |order: usize| {
            (0..rates.len())
                .rev()
                .for_each(|i| from[i] = (order as f64 * from[i] + self.onward[i] * from[i + 1]) / rates[i]);
            from[0]
        };
        (1..=count).map(next).collect()
    }

    pub fn with_mean(self, mean: f64) -> Self {
        let own = self.moments(1)[0];
        self.stretched(mean / own)
    }

    fn stretched(mut self, factor: f64) -> Self {
        self.onward.iter_mut().chain(&mut self.exits).for_each(|rate| *rate /= factor);
        self
    }

    /// The rates, and the chances of going on.
    pub fn parameters(&self, digits: u32) -> Result<[Vec<Expr>; 2]> {
        let rates = self.rates();
        let go_on = self.onward.iter().zip(&rates).take(rates.len() - 1).map(|(onward, rate)| match onward / rate {
            chance if chance > 1.0 - 1e-9 => Ok(Expr::one()),
            chance => parameter(chance, digits),
        });
        Ok([rates.iter().map(|rate| parameter(*rate, digits)).collect::<Result<_>>()?, go_on.collect::<Result<_>>()?])
    }
}

pub fn parameter(value: f64, digits: u32) -> Result<Expr> {
    let (decimal, _) = crate::numeric::parse_decimal(&format!("{value:.9e}"))?
        .ok_or_else(|| invalid!("the fit failed: a parameter came out as {value}"))?;
    Ok(Expr::float(Approx::from_rational(&decimal, digits)))
}
