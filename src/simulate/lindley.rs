//! Lindley's recursion: on given data exactly, and on random draws.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Estimate, Plan};
use crate::algebra::Expr;
use crate::law::{Law, Lottery};
use crate::support::{Result, limits};
use crate::transient::System;

/// The waits, given for each customer but the last how long it holds the server and the gap to the next.
pub fn lindley(holds_and_gaps: impl Iterator<Item = (Expr, Expr)>) -> Result<Vec<Expr>> {
    let mut waits = vec![Expr::zero()];
    for (hold, gap) in holds_and_gaps {
        let wait = &waits[waits.len() - 1] + hold - gap;
        waits.push(if wait.order(&Expr::zero())?.is_gt() { wait } else { Expr::zero() });
    }
    Ok(waits)
}

impl Plan {
    /// The sojourn of the n-th arrival.
    pub fn sojourn(self, system: &System, n: usize) -> Result<Estimate> {
        let (gap, service) = (system.arrivals.sampler()?, system.service.sampler()?);
        let customers = system.present + n;
        limits::ITEMS.check(system.servers.min(customers) as f64)?;
        self.estimate(customers as f64, |random| {
            // Times are not negative, so their bits sort as they do.
            let mut free: BinaryHeap<Reverse<u64>> = vec![Reverse(0); system.servers.min(customers)].into();
            let (mut now, mut sojourn) = (0.0, 0.0);
            for customer in 0..customers {
                now += if customer < system.present { 0.0 } else { gap(random) };
                if let Some(mut first) = free.peek_mut() {
                    sojourn = (f64::from_bits(first.0) - now).max(0.0) + service(random);
                    first.0 = (now + sojourn).to_bits();
                }
            }
            sojourn
        })
    }

    /// The mean wait of `n` operations, whose kinds are drawn with the chances `shares`.
    pub fn runway(self, gaps: &Law, shares: &[Expr], holds: &[Vec<Expr>], n: usize) -> Result<Estimate> {
        let (gap, kinds) = (gaps.sampler()?, Lottery::new(shares.iter().zip(0usize..))?);
        let holds =
            holds.iter().map(|row| row.iter().map(Expr::to_f64).collect()).collect::<Result<Vec<Vec<f64>>>>()?;
        self.estimate(n as f64, |random| {
            let (mut leader, mut wait, mut total) = (*kinds.draw_one(random), 0.0f64, 0.0);
            for _ in 1..n {
                let follower = *kinds.draw_one(random);
                wait = (wait + holds[leader][follower] - gap(random)).max(0.0);
                (leader, total) = (follower, total + wait);
            }
            total / n as f64
        })
    }
}
