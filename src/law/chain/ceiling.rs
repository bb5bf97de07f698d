//! How large a function can be in the states of an infinite chain that were dropped, which bounds its moments.
//!
//! Let the chain have one unbounded counter, whose levels are in blocks, and let it rise a block at a rate of at most
//! `Λ`. By the time `t` it has risen no more often than a Poisson count of mean `Λ t`. That count passes
//! `m = poisson_ceiling(Λ t)` with a probability under `exp(-2 depth)`, which falls by a factor `e` for each further
//! one. A polynomial of a degree up to `m / 2` grows by less than `√e` for each. So what lies past block `m` adds less
//! than one threshold times the function's size at `m`.

use rug::{Float, Rational};

use super::{Process, StateFunction};
use crate::chain::{Levels, Precision, Quotient};
use crate::support::{Fallback, Result, job};

/// A larger boundary would take longer to explore than most questions about a time do.
const MOST_BOUNDARY_STATES: usize = 100_000;
/// Past this many rises the bound would cost more digits than reruns give back.
const MOST_RISES: f64 = 1e15;

pub(super) struct Ceiling {
    pub size: Float,
    /// It is a proved bound for the moments up to this order. For any others, it is only a size that the function is
    /// known to take far out.
    pub proved_orders: usize,
}

impl Process {
    /// The structure of the chain under all its rules together.
    fn levels(&self) -> Option<&Levels> {
        let find = || {
            let counter = self.solved().chains.iter().find_map(|chain| chain.only_counter())?;
            let starts: Vec<_> = self.start.iter().map(|(state, _)| state.clone()).collect();
            Levels::find(&self.rules, &starts, counter, MOST_BOUNDARY_STATES)
        };
        self.levels.get_or_init(find).as_ref()
    }

    fn proved_ceiling(&self, time: &Rational, function: &StateFunction, precision: Precision) -> Option<Ceiling> {
        let levels = self.levels().filter(|_| !self.has_cut_start())?;
        let rises = precision.poisson_ceiling(levels.fastest_rise()? * time.to_f64());
        if rises > MOST_RISES {
            return None;
        }
        let last_block = rises as u64 + 2;
        let mut size = Float::new(53);
        let mut degree = 0;
        for state in &levels.boundary {
            // The boundary may hold states that cannot be reached, so the function need not accept them.
            let value = job::catch(|| function.at(state)?.number().enclose(53)).unless_fatal().ok()?;
            size.max_mut(&value.abs().hi);
        }
        for phase in 0..levels.width() {
            for (_, Quotient { numer, denom }) in levels.ray(phase, 0).stretches(&|ray| function.along(ray)).ok()? {
                degree = degree.max(numer.degree());
                let least_denom = denom.as_constant().unwrap_or_else(|| 1.into());
                size.max_mut(&(Float::with_val(53, numer.size_up_to(last_block)) / least_denom));
            }
        }
        Some(Ceiling {
            size: size * 1.001,
            proved_orders: (last_block as usize / 2).checked_div(degree).unwrap_or(usize::MAX),
        })
    }

    /// The largest size of the function at its own thresholds, along the rays that are known to lead outward.
    pub(super) fn estimated_ceiling(&self, function: &StateFunction) -> Ceiling {
        let rays: Vec<_> = self.solved().chains.iter().flat_map(|chain| chain.directions().to_vec()).collect();
        let stretches = rays.iter().filter_map(|ray| ray.stretches(&|ray| function.along(ray)).ok()).flatten();
        // One step on, a stretch that starts from zero shows its size.
        let size_of =
            |(_, value): (u64, Quotient)| Float::with_val(53, value.numer.size_up_to(1)) / value.denom.coefficient(0);
        Ceiling { size: stretches.map(size_of).fold(Float::new(53), |most, size| most.max(&size)), proved_orders: 0 }
    }

    /// The ceiling up to a time.
    pub(super) fn ceiling(&self, time: &Rational, function: &StateFunction, precision: Precision) -> Result<Ceiling> {
        self.is_finite()?;
        Ok(self.proved_ceiling(time, function, precision).unwrap_or_else(|| self.estimated_ceiling(function)))
    }
}
