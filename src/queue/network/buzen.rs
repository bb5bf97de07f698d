//! The marginal distributions of a closed network, by Buzen's convolution, whose terms are all positive.
//!
//! With `D` the demand of a station, the weight of `k` customers there is `f(k) = D^k / Π min(i, s)`. The probability of
//! `k` there is in proportion to `f(k) g(N - k)`, where `g` is the convolution of the weights of all the others.

use crate::chain::Field;
use crate::support::job;

/// The weights up to the number of servers, and the ratio of each later one to the one before.
pub struct Weights<S> {
    pub first: Vec<S>,
    pub ratio: S,
}

impl<S: Field> Weights<S> {
    pub fn up_to(&self, most: usize) -> Vec<S> {
        let later = std::iter::successors(self.first.last().cloned(), |weight| Some(weight.times(&self.ratio)));
        self.first.iter().cloned().chain(later.skip(1)).take(most + 1).collect()
    }

    /// The geometric part is summed by a recursion, so the work is in step with the servers.
    fn convolved(&self, other: &[S], zero: &S) -> Vec<S> {
        job::checkpoint();
        let (last, early) = self.first.split_last().expect("the weight of no customer is there");
        let mut geometric = zero.clone();
        let term = |total: usize| {
            if let Some(rest) = total.checked_sub(early.len()) {
                geometric = geometric.times(&self.ratio);
                geometric.add_times(last, &other[rest]);
            }
            let mut sum = geometric.clone();
            early.iter().zip(other[..=total].iter().rev()).for_each(|(own, other)| sum.add_times(own, other));
            sum
        };
        (0..other.len()).map(term).collect()
    }
}

/// `rest` convolved with the weights of some stations.
pub fn with_stations<S: Field>(rest: &[S], stations: &[Weights<S>], zero: &S) -> Vec<S> {
    stations.iter().fold(rest.to_vec(), |rest, station| station.convolved(&rest, zero))
}

/// Visits the unnormalised marginal of each station in turn. `rest` is the convolution of all that are not listed.
/// Halving the list takes `m log m` convolutions, where leaving each out in turn would take `m²`.
pub fn marginals<S: Field>(stations: &[Weights<S>], rest: &[S], zero: &S, visit: &mut dyn FnMut(Vec<S>)) {
    match stations {
        [] => {}
        [station] => visit(
            station.up_to(rest.len() - 1).iter().zip(rest.iter().rev()).map(|(own, rest)| own.times(rest)).collect(),
        ),
        _ => {
            let (first, second) = stations.split_at(stations.len() / 2);
            marginals(first, &with_stations(rest, second, zero), zero, visit);
            marginals(second, &with_stations(rest, first, zero), zero, visit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marginals_are_those_of_listing_every_state() {
        let stations =
            [(vec![1.0, 1.37], 1.37), (vec![1.0, 0.6, 0.18], 0.3), (vec![1.0, 2.0, 2.0, 4.0 / 3.0], 2.0 / 3.0)];
        let stations = stations.map(|(first, ratio)| Weights { first, ratio });
        let ([a, b, c], mut found) = (stations.each_ref().map(|station| station.up_to(5)), Vec::new());
        marginals(&stations, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], &0.0, &mut |own| found.push(own));
        for middle in 0..=5 {
            let listed: f64 = (0..=5 - middle).map(|first| a[first] * b[middle] * c[5 - middle - first]).sum();
            assert!((found[1][middle] / listed - 1.0).abs() < 1e-14);
        }
    }
}
