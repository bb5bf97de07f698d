//! The long-run service level: the share of all arrivals whose service starts within a time.

use super::Summary;
use crate::algebra::Expr;
use crate::law::{Curve, Law};
use crate::queue::Queue;
use crate::support::Result;

/// With a patience, each place in the line adds an exponential to the formula. A longer line is taken in floats.
const MOST_EXACT_PLACES: usize = 20;

impl Queue {
    /// The blocked and those who abandon count against it.
    pub fn service_level(&self, summary: &Summary, within: &Expr, digits: u32) -> Result<Expr> {
        let admitted = Expr::one() - summary.blocked.clone().unwrap_or_else(Expr::zero);
        if self.has_no_line() || summary.wait.is_zero() {
            return Ok(admitted);
        }
        if (self.patience.is_some() || self.population.is_some()) && self.steady_markov()?.is_none() {
            let known = self.twin_digits()?;
            let queue = if known.is_some() { self.exact_twin() } else { self.clone() };
            let in_time = queue.as_chain()?.expect("its summary came from that chain").served_within(within)?;
            return Ok(admitted * known.map_or(Ok(in_time.clone()), |known| in_time.rounded(known))?);
        }
        let mut queue = self.clone();
        if self.population.is_some() && self.arrivals.exponential_rate().is_none() {
            // Only the mean of the time away counts.
            queue.arrivals = Law::exponential(self.arrivals.mean()?.recip())?;
        }
        let is_long =
            self.patience.is_some() && self.most().is_some_and(|most| most > self.servers + MOST_EXACT_PLACES);
        let in_floats = is_long && !within.is_symbolic() && !self.has_symbolic_mean()?;
        let wait_in =
            |queue: &Self| if in_floats { queue.steady_wait_in_floats(digits) } else { queue.wait(None, digits) };
        let wait = wait_in(&queue)?;
        let (Some(patience), Some(abandoned)) = (&self.patience, &summary.abandoned) else {
            return Ok(admitted * wait.curve(Curve::Cdf, within)?);
        };
        let at_once = &admitted * wait.curve(Curve::Cdf, &Expr::zero())?;
        if within.is_zero() {
            return Ok(at_once);
        }
        // One who finds j waiting and is served has waited through stages of rates sμ + θ, …, sμ + (j + 1)θ. So those
        // waits are distributed as the positive waits at a single server of rate sμ + θ, with the same line.
        let rate = Expr::from(self.servers) / self.service.mean()? + patience.mean()?.recip();
        let with_one_server = |most: Option<usize>| most.map(|most| most + 1 - self.servers);
        let (room, population) = (with_one_server(self.room), with_one_server(self.population));
        let served = wait_in(&Queue { service: Law::exponential(rate)?, servers: 1, room, population, ..queue })?;
        let in_time = (served.curve(Curve::Cdf, within)? - served.curve(Curve::Cdf, &Expr::zero())?)
            .checked_div(&served.curve(Curve::Survival, &Expr::zero())?)?;
        Ok(&at_once * (Expr::one() - &in_time) + (admitted - abandoned) * in_time)
    }
}
