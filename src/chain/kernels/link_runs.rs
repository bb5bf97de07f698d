//! Links between the states of levels, gathered into runs of neighbours so that a run is one loop over vectors.

use crate::chain::Links;
use crate::numeric::Real;

/// Links from `source + i` to `target + i`, for each `i` below `length`.
struct LinkRun {
    target: u32,
    source: u32,
    length: u32,
}

pub struct LinkRuns<T> {
    runs: Vec<LinkRun>,
    /// Those of each run in turn.
    weights: Vec<T>,
}

impl<T: Real> LinkRuns<T> {
    pub fn new(links: &Links<T>) -> Self {
        let mut links: Vec<_> = links.iter().collect();
        links.sort_by_key(|(target, source, _)| (i64::from(*source) - i64::from(*target), *target));
        let runs = links
            .chunk_by(|link, next| (next.0, next.1) == (link.0 + 1, link.1 + 1))
            .map(|run| LinkRun { target: run[0].0, source: run[0].1, length: run.len() as u32 })
            .collect();
        Self { runs, weights: links.iter().map(|(.., weight)| weight.clone()).collect() }
    }

    pub fn scaled(mut self, scale: &T) -> Self {
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
        self
    }

    /// Calls `visit(target, weight, source)` for each link.
    #[inline(always)]
    pub fn for_each<A, B>(&self, targets: &mut [A], sources: &[B], visit: impl Fn(&mut A, &T, &B)) {
        let mut left = &self.weights[..];
        for run in &self.runs {
            let (target, source, length) = (run.target as usize, run.source as usize, run.length as usize);
            let weights;
            (weights, left) = left.split_at(length);
            let (targets, sources) = (&mut targets[target..][..length], &sources[source..][..length]);
            for index in 0..length {
                visit(&mut targets[index], &weights[index], &sources[index]);
            }
        }
    }
}
