//! The two distributions of a queue in `f64`, and what follows from them before any walk.
//!
//! Customers are numbered from 1, with those present at time zero first. Times are in multiples of `unit`.

use rug::{Integer, Rational};

use crate::algebra::Expr;
use crate::law::Law;
use crate::law::table::{Cell, PartialMoments, Table};
use crate::queue::Queue;
use crate::support::{Fallback, Result, job};

/// A table's moment is good to this share, so a greater shortfall lies past its end.
const MOMENT_ERROR: f64 = 1e-11;
/// Even thousands of terms this small cannot change a sum.
const UNFELT: f64 = 1e-20;
/// If singular points give more than this share of a density, they coincide, and it is infinite.
const SINGULAR_SHARE: f64 = 1e-3;
/// No lattice could have a step that is a finer part of the inputs.
const MOST_SPAN_BITS: u32 = 40;
/// A run of atoms with a smaller probability than this changes no digit of an estimate.
const RARE_RUN: f64 = 1e-11;
/// The number of the customer in the steady state.
pub const STEADY: usize = usize::MAX;

/// What is asked of a distribution at a time.
#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    Survival,
    /// From the right, where it jumps.
    Density,
}

pub struct Inputs {
    pub service_distribution: Law,
    pub service: Table,
    pub gaps: Table,
    /// The gap before the first arrival, where that is only a part of a full one.
    pub first_gap: Option<Table>,
    pub service_outline: Vec<(f64, f64)>,
    pub gap_outline: Vec<(f64, f64)>,
    pub present: usize,
    pub digits: u32,
    /// The time that counts as one: a power of two near the mean service.
    pub unit: Expr,
    pub mean_service: f64,
    /// The mean and standard deviation of an increment.
    pub drift: f64,
    pub deviation: f64,
    /// The longest times of which all breaks, and all atoms, are multiples. Zero stands for any time.
    pub break_span: Option<Expr>,
    pub atom_span: Option<Expr>,
}

impl Inputs {
    pub fn new(queue: &Queue, digits: u32) -> Result<Self> {
        let unit = Table::unit_near(&queue.service.mean()?)?;
        let laws = [&queue.service, &queue.arrivals];
        let mut tables = job::parallel(2, |which| Table::new(laws[which], &unit))?;
        let (gaps, service) = (tables.remove(1), tables.remove(0));
        let [served, gap] = [&service, &gaps].map(|table| table.moments(-1.0, f64::INFINITY, 2).central());
        Ok(Self {
            service_distribution: queue.service.clone(),
            service_outline: service.outline(),
            gap_outline: gaps.outline(),
            present: queue.present,
            digits,
            unit,
            mean_service: served.centre,
            drift: served.centre - gap.centre,
            deviation: (served.powers[2] + gap.powers[2]).max(0.0).sqrt(),
            break_span: span(service.exact_breaks.iter().chain(&gaps.exact_breaks)),
            atom_span: span(service.exact_atoms.iter().chain(&gaps.exact_atoms)),
            service,
            gaps,
            first_gap: None,
        })
    }

    /// For a constant service, some present, and questions about the second arrival or a later one.
    pub fn with_first_gap(mut self, law: &Law) -> Result<Self> {
        let table = Table::new(law, &self.unit)?;
        self.break_span = self.break_span.and_then(|own| span(table.exact_breaks.iter().chain([&own])));
        self.atom_span = self.atom_span.and_then(|own| span(table.exact_atoms.iter().chain([&own])));
        self.gaps.narrowest = self.gaps.narrowest.min(table.narrowest);
        Ok(Self { first_gap: Some(table), ..self })
    }

    pub fn scaled(&self, time: &Expr) -> Result<f64> {
        (time / &self.unit).to_f64()
    }

    pub fn increment_has_atoms(&self) -> bool {
        !self.service.atoms.is_empty() && !self.gaps.atoms.is_empty()
    }

    /// Whether an increment has an atom within this distance of zero.
    pub fn has_atom_near_zero(&self, distance: f64) -> bool {
        self.service.atoms.iter().any(|(service, _)| {
            let next = self.gaps.atoms.partition_point(|(gap, _)| *gap < service - distance);
            self.gaps.atoms.get(next).is_some_and(|(gap, _)| *gap <= service + distance)
        })
    }

    /// The most customers in a row that have only atoms for their increments, but for a negligible probability.
    pub fn longest_atom_run(&self) -> usize {
        let mass = |table: &Table| table.atoms.iter().map(|(_, mass)| mass).sum::<f64>();
        let both = mass(&self.service) * mass(&self.gaps);
        let run = if both < 1.0 { RARE_RUN.ln() / both.ln() } else { f64::INFINITY };
        (run.ceil() as usize).saturating_add(self.present)
    }

    /// The width of the narrowest peak in the density of either input.
    pub fn narrowest(&self) -> f64 {
        self.service.narrowest.min(self.gaps.narrowest)
    }

    /// The same for an increment.
    pub fn narrowest_in_increment(&self) -> f64 {
        self.service.narrowest_with(&self.gaps)
    }

    /// A time that is past most of a wait: its fluid limit, four services and six standard deviations. A heavy tail
    /// makes `σ` large, so that counts up to three services only.
    pub fn bulk(&self, (served, increments): (usize, usize)) -> f64 {
        let (served, increments) = (served as f64, increments as f64);
        let spread = self.deviation.min(3.0 * self.mean_service);
        let memory = if self.drift < 0.0 { increments.min((spread / self.drift).powi(2)) } else { increments };
        let centre = (served * self.mean_service + increments * self.drift).max(0.0);
        centre + 4.0 * self.mean_service + 6.0 * spread * (1.0 + memory + served).sqrt()
    }

    /// The longest time of which every atom of an increment is a multiple.
    pub fn increment_span(&self) -> Option<Expr> {
        let origin = self.gaps.exact_atoms.first()?;
        let atoms: Vec<_> =
            self.service.exact_atoms.iter().chain(&self.gaps.exact_atoms).map(|atom| atom - origin).collect();
        span(atoms.iter())
    }

    pub fn is_discrete(&self) -> bool {
        self.service.cells.is_empty() && self.gaps.cells.is_empty()
    }

    /// A customer's wait is this many services, and then this many increments.
    pub fn history(&self, customer: usize) -> (usize, usize) {
        let served = customer.min(self.present.max(1)) - 1;
        (served, customer - 1 - served)
    }

    /// A history whose wait is no shorter: it leaves out a short first gap.
    pub fn slowest_history(&self, customer: usize) -> (usize, usize) {
        let (served, increments) = self.history(customer);
        let short = usize::from(self.first_gap.is_some() && increments > 0);
        (served + short, increments - short)
    }

    /// The wait if all services had this length, and all gaps were at one end of their range. `None` is infinite.
    fn wait_with(
        &self,
        customer: usize,
        service: Option<&Expr>,
        end: fn(&Table) -> Option<&Expr>,
    ) -> Result<Option<Expr>> {
        let ((served, increments), gap) = (self.history(customer), end(&self.gaps));
        if customer == 1 || (gap.is_none() && increments > 0) {
            return Ok(Some(Expr::zero()));
        }
        let Some(service) = service else { return Ok(None) };
        let mut wait =
            Expr::from(served + increments) * service - gap.map_or_else(Expr::zero, |gap| Expr::from(increments) * gap);
        if let Some((gap, first)) = gap.zip(self.first_gap.as_ref().and_then(end)) {
            wait = wait + gap - first;
        }
        if wait.order(&Expr::zero())?.is_le() {
            return Ok(Some(Expr::zero()));
        }
        Ok((customer != STEADY).then_some(wait))
    }

    /// The ends of the range of a wait, exactly.
    pub fn wait_range(&self, customer: usize) -> Result<(Expr, Option<Expr>)> {
        let least = self.wait_with(customer, Some(&self.service.least), |gaps| gaps.most.as_ref())?;
        let most = self.wait_with(customer, self.service.most.as_ref(), |gaps| Some(&gaps.least))?;
        Ok((least.unwrap_or_else(Expr::zero), most))
    }

    pub fn sojourn_range(&self, customer: usize) -> Result<(Expr, Option<Expr>)> {
        let (least, most) = self.wait_range(customer)?;
        Ok((least + &self.service.least, most.zip(self.service.most.as_ref()).map(|(wait, own)| wait + own)))
    }

    /// The wait, if it has only one value.
    pub fn certain_wait(&self, customer: usize) -> Result<Option<Expr>> {
        let (least, most) = self.wait_range(customer)?;
        Ok(most.filter(|most| (most - &least).is_zero()))
    }

    /// What the table lacks of each moment of the service, as a heavy tail may hold much past its end.
    pub fn untabulated(&self, order: usize) -> Result<PartialMoments> {
        let mut lack = PartialMoments::point(0.0, 0.0, order);
        let tabulated = self.service.moments(-1.0, f64::INFINITY, order).about(0.0);
        for power in 1..=order {
            let whole = (self.service_distribution.moment(power)? / self.unit.powi(power as i64))
                .enclose_tightly(56)?
                .lo
                .to_f64();
            if whole - tabulated.powers[power] > MOMENT_ERROR * whole {
                lack.powers[power] = whole - tabulated.powers[power];
            }
        }
        Ok(lack)
    }

    /// How far rounding may have moved a difference of breaks.
    pub fn slack(&self) -> f64 {
        let last = |table: &Table| table.breaks.last().copied().unwrap_or(0.0);
        4.0 * f64::EPSILON * (last(&self.service) + last(&self.gaps))
    }

    /// Somewhat less than the probability that an increment is above `time`, quickly.
    pub fn rough_increment_above(&self, time: f64) -> f64 {
        let cells = self.gaps.cells.iter().map(|cell| (cell.right(), cell.mass));
        let points = cells.chain(self.gaps.atoms.iter().copied());
        points.map(|(gap, mass)| mass * self.service.above(gap + time + self.slack())).sum()
    }

    /// For the service, without its atoms.
    pub fn smooth_service(&self, probe: Probe, time: f64) -> f64 {
        let time = self.service.snapped(time, self.slack());
        match probe {
            Probe::Survival => self.service.smooth_above(time),
            Probe::Density => density(self.service.cell_after(time), time),
        }
    }

    /// For an increment, with no lattice.
    pub fn increment(&self, probe: Probe, time: f64) -> f64 {
        let given_gap = |gap: f64| match probe {
            Probe::Survival => self.service.above(self.service.snapped(time + gap, self.slack())),
            Probe::Density => self.smooth_service(probe, time + gap),
        };
        let given_service = |service: f64| {
            let gap = self.gaps.snapped(service - time, self.slack());
            match probe {
                Probe::Survival => self.gaps.smooth_below(gap),
                Probe::Density => density(self.gaps.cell_before(gap), gap),
            }
        };
        let mut sum: f64 = self.gaps.atoms.iter().map(|(gap, mass)| mass * given_gap(*gap)).sum();
        if !self.gaps.cells.is_empty() {
            sum += self.service.atoms.iter().map(|(service, mass)| mass * given_service(*service)).sum::<f64>();
        }
        sum + self.smooth_increment(probe, time)
    }

    /// The part where both distributions have a density, by quadrature between the edges of both tables' cells.
    fn smooth_increment(&self, probe: Probe, time: f64) -> f64 {
        let (service, mut sum, mut singular_part) = (&self.service, 0.0, 0.0);
        let value = |at: f64| match probe {
            Probe::Survival => service.smooth_above(at),
            Probe::Density => Table::density_in(service.cell_after(at), at),
        };
        for cell in &self.gaps.cells {
            let lead = cell.anchor + time;
            if cell.mass * service.smooth_above(lead + cell.from) <= UNFELT * sum {
                continue;
            }
            let passed = service.cells.partition_point(|own| own.right() - lead <= cell.from);
            let edges = service.cells[passed..].iter().flat_map(|own| [own.left() - lead, own.right() - lead]);
            let (mut start, mut part) = (cell.from, 0.0);
            for end in edges.take_while(|edge| *edge < cell.to).chain([cell.to]) {
                if end > start {
                    part += cell.samples(start, end).map(|(offset, mass)| mass * value(lead + offset)).sum::<f64>();
                    start = end;
                }
            }
            sum += part;
            if cell.is_singular || service.cell_after(lead + cell.from).is_some_and(|own| own.is_singular) {
                singular_part += part;
            }
        }
        if probe == Probe::Density && singular_part > SINGULAR_SHARE * sum { f64::INFINITY } else { sum }
    }
}

fn density(cell: Option<&Cell>, time: f64) -> f64 {
    if cell.is_some_and(|cell| cell.is_singular && cell.anchor == time) {
        return f64::INFINITY;
    }
    Table::density_in(cell, time)
}

/// The greatest common divisor of some times, which may be irrational or negative.
fn span<'a>(times: impl Iterator<Item = &'a Expr>) -> Option<Expr> {
    let mut times = times.filter(|time| !time.is_zero());
    let Some(first) = times.next() else { return Some(Expr::zero()) };
    let mut parts = Integer::from(1);
    for time in times {
        parts.lcm_mut((time / first).as_rational()?.denom());
        if parts.significant_bits() > MOST_SPAN_BITS {
            return None;
        }
    }
    Some(first.abs().unless_fatal().ok()? * Expr::from(Rational::from((1, parts))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_positive_whatever_the_signs() {
        let times = [Expr::ratio(-3, 4), Expr::zero(), Expr::ratio(1, 2)];
        assert!(span(times.iter()) == Some(Expr::ratio(1, 4)));
        assert!(span([Expr::one(), Expr::pi()].iter()).is_none());
    }
}
