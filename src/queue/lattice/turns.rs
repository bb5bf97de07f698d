//! Constant service at `s` servers, which take the customers in turn.
//!
//! Each is one server whose gaps are sums of `s` gaps. For the server of arrival `r ≤ s`, the first is a sum of `r`.

use std::collections::BTreeMap;

use super::inputs::Inputs;
use super::laws;
use crate::algebra::Expr;
use crate::law::Law;
use crate::queue::Queue;
use crate::queue::customer::View;
use crate::support::{Result, unsupported};

impl Queue {
    fn sum_of_gaps(&self, count: usize) -> Result<Law> {
        match self.arrivals.as_gamma() {
            _ if count == 1 => Ok(self.arrivals.clone()),
            Some((rate, shape)) => Law::gamma(rate, shape * Expr::from(count)),
            None => Ok(self.arrivals.repeated(count)),
        }
    }

    /// One server that takes every so many arrivals.
    pub(super) fn one_server(&self, every: usize, present: usize, view: View) -> Result<Self> {
        if view == View::Seen || !self.follows_lindley() {
            return Err(unsupported!("with {} servers there is no method for these distributions", self.servers));
        }
        Ok(Self { present, ..Self::new(self.sum_of_gaps(every)?, self.service.clone()) })
    }

    pub(super) fn laws_in_turn(&self, wanted: &[usize], view: View, digits: u32) -> Result<Vec<Law>> {
        // Arrivals share a walk if their servers start alike. A first gap matters only to a server that starts busy.
        let (servers, mut walks) = (self.servers, BTreeMap::<_, Vec<usize>>::new());
        let place_of = |n: usize| {
            let (first, round) = ((n - 1) % servers + 1, (n - 1) / servers + 1);
            let present = (self.present + first - 1) / servers;
            let every = if round == 1 && present > 0 { first } else { servers };
            ((present, if present > 0 { first } else { servers }, every), present + round)
        };
        for (start, customer) in wanted.iter().map(|n| place_of(*n)) {
            walks.entry(start).or_default().push(customer);
        }
        let mut found = BTreeMap::new();
        for (start @ (present, first, every), mut customers) in walks {
            customers.dedup();
            let mut inputs = Inputs::new(&self.one_server(every, present, view)?, digits)?;
            if first < every {
                inputs = inputs.with_first_gap(&self.sum_of_gaps(first)?)?;
            }
            found.extend(customers.iter().map(|customer| (start, *customer)).zip(laws(inputs, &customers, view)?));
        }
        Ok(wanted.iter().map(|n| found[&place_of(*n)].clone()).collect())
    }
}
