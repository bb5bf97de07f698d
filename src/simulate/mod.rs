//! Monte Carlo. Replications run in fixed batches, each with a generator of its own, so that the result depends on
//! the seed and not on the number of threads.

mod calls;
mod day;
mod lindley;
mod long_run;
mod observed;
mod staffing;
mod station;
mod tandem;

pub use day::{Arrivals, SimulatedDay};
pub use lindley::{draws, lindley, sample_path};
pub use long_run::{Sojourn, long_run_customers, relaxation};
pub use station::SimulatedStation;
pub use tandem::Stage;

use rand::SeedableRng;

use crate::algebra::Expr;
use crate::law::Random;
use crate::numeric::{Approx, Interval};
use crate::support::{Result, job, limits};

/// The machine steps in a step of Lindley's recursion, with its draws.
const STEPS_PER_CUSTOMER: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Plan {
    pub replications: usize,
    pub seed: u64,
}

impl Plan {
    /// The seed of one of its 64 generators.
    fn stream(self, index: usize) -> u64 {
        self.seed.wrapping_mul(64).wrapping_add(index as u64)
    }

    /// Folds each batch from `start()`, and gives the batches in order. `steps` is the size of one replication.
    fn batches<T: Send>(
        self,
        steps: f64,
        start: impl Fn() -> T + Sync,
        replicate: impl Fn(&mut T, &mut Random) + Sync,
    ) -> Result<Vec<T>> {
        crate::support::Method::MonteCarlo.note();
        limits::WORK.check(self.replications as f64 * (steps + 1.0) * STEPS_PER_CUSTOMER)?;
        let count = self.replications.div_ceil(64).min(64);
        let finished = std::sync::atomic::AtomicUsize::new(0);
        job::parallel(count, |batch| {
            let mut random = Random::seed_from_u64(self.stream(batch));
            let mut state = start();
            for _ in (batch..self.replications).step_by(count) {
                job::checkpoint();
                replicate(&mut state, &mut random);
            }
            job::progress("batches", finished.fetch_add(1, std::sync::atomic::Ordering::Relaxed), count);
            Ok(state)
        })
    }

    fn estimate(self, steps: f64, replicate: impl Fn(&mut Random) -> f64 + Sync) -> Result<Estimate> {
        let batches = self.batches(steps, Estimate::default, |estimate, random| {
            *estimate = estimate.merge(Estimate::of(replicate(random)))
        })?;
        Ok(Estimate::pooled(batches))
    }
}

/// A running mean and sum of squared deviations (Chan, Golub and LeVeque).
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Estimate {
    fn of(value: f64) -> Self {
        Self::repeated(value, 1)
    }

    fn repeated(value: f64, count: usize) -> Self {
        Self { count: count as f64, mean: value, squares: 0.0 }
    }

    fn merge(self, other: Self) -> Self {
        let (count, gap) = (self.count + other.count, other.mean - self.mean);
        let share = other.count / count;
        Self {
            count,
            mean: self.mean + gap * share,
            squares: self.squares + other.squares + gap * gap * self.count * share,
        }
    }

    fn pooled(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().filter(|part| part.count > 0.0).fold(Self::default(), Self::merge)
    }

    /// The sample variance.
    fn spread(self) -> f64 {
        self.squares / (self.count - 1.0)
    }

    fn error(self) -> f64 {
        (self.spread() / self.count).sqrt()
    }

    pub fn mean(self) -> Expr {
        estimated(self.mean, self.error())
    }

    pub fn standard_error(self) -> Expr {
        standard_error_figure(self.error())
    }

    pub fn variance(self) -> Expr {
        figure(self.spread(), 4)
    }
}

/// Shown down to the second digit of its standard error.
fn estimated(value: f64, error: f64) -> Expr {
    figure(value, (value.abs().log10().floor() - error.log10().floor() + 2.0).clamp(1.0, 10.0) as u32)
        .with_standard_error(Some(error))
}

pub fn standard_error_figure(error: f64) -> Expr {
    figure(error, 3)
}

fn figure(value: f64, digits: u32) -> Expr {
    let radius = rug::Float::with_val(64, value.abs() * 1e-13);
    Expr::float(Approx { range: Interval::around(&rug::Float::with_val(64, value), &radius), digits: digits.max(1) })
}
