//! Chernoff's bounds on how far the walk can go, but for a probability of `exp(-depth)`.
//!
//! For any rate `θ > 0`, `P(Y > y) ≤ exp(ln E exp(θY) - θy)`, so `y = (depth + ln E exp(θY))/θ` will do. By Doob's
//! inequality that holds for the maximum of a walk too. Each bound is the best over a range of rates.

/// The greatest rate, per scale. Even at a depth of 300 it gives bounds within one scale of a bounded input's end.
const MOST_RATE: f64 = 300.0;
/// The least rate is this much over the longest input, or over the scales that the longest walk can span.
const LEAST_RATE: f64 = 1e-3;
const MOST_SCALES: f64 = 1e6;
/// Neighbouring rates differ by this factor, which costs a bound about 1%.
const RATE_RATIO: f64 = 1.3;
const MOST_RATES: usize = 400;
/// Below this an exponential is subnormal, and slow.
const LEAST_EXPONENT: f64 = -700.0;
/// A slower decay for each customer may be mere rounding.
const LEAST_DECAY: f64 = 1e-13;

/// Each distribution is taken to end where its tail becomes negligible, so a heavy tail has exponential moments too.
pub struct Bounds {
    rates: Vec<Rate>,
}

/// The logarithms of `E exp(±rate × time)`.
struct Rate {
    rate: f64,
    service_up: f64,
    service_down: f64,
    gap_up: f64,
    gap_down: f64,
}

/// The first of these places and masses by which more than `tolerance` has been passed.
pub fn end_of<'a>(points: impl Iterator<Item = &'a (f64, f64)>, tolerance: f64) -> f64 {
    let (mut passed, mut end) = (0.0, 0.0);
    for (at, mass) in points {
        if passed > tolerance {
            break;
        }
        passed += mass;
        end = *at;
    }
    end
}

/// `ln E exp(rate × min(Y, top))`
fn log_moment(points: &[(f64, f64)], top: f64, rate: f64) -> f64 {
    let peak = if rate > 0.0 { top } else { points[0].0.min(top) };
    let terms = points.iter().map(|(at, mass)| mass * (rate * (at.min(top) - peak)).max(LEAST_EXPONENT).exp());
    terms.sum::<f64>().ln() + rate * peak
}

impl Bounds {
    /// Each distribution is an outline and the time at which it is clipped. No length below `scale` matters.
    pub fn new(service: (&[(f64, f64)], f64), gaps: (&[(f64, f64)], f64), scale: f64) -> Self {
        let least = LEAST_RATE / service.1.max(gaps.1).max(MOST_SCALES * scale);
        let rates = std::iter::successors(Some(MOST_RATE / scale), |rate| Some(rate / RATE_RATIO));
        let at = |rate: f64| Rate {
            rate,
            service_up: log_moment(service.0, service.1, rate),
            service_down: log_moment(service.0, service.1, -rate),
            gap_up: log_moment(gaps.0, gaps.1, rate),
            gap_down: log_moment(gaps.0, gaps.1, -rate),
        };
        Self { rates: rates.take_while(|rate| *rate > least).take(MOST_RATES).map(at).collect() }
    }

    fn reach(&self, depth: f64, growth: impl Fn(&Rate) -> f64) -> f64 {
        self.rates.iter().map(|rate| (depth + growth(rate)) / rate.rate).fold(f64::INFINITY, f64::min)
    }

    /// Of the wait after so many services and then so many increments.
    pub fn highest(&self, depth: f64, (served, increments): (usize, usize)) -> f64 {
        self.reach(depth, |rate| {
            let walk = increments as f64 * (rate.service_up + rate.gap_down);
            (served as f64 * rate.service_up + walk).max(walk).max(0.0)
        })
    }

    /// Of all the waits up to that one.
    pub fn peak(&self, depth: f64, (served, increments): (usize, usize)) -> f64 {
        let walk = |rate: &Rate| increments as f64 * (rate.service_up + rate.gap_down).max(0.0);
        self.reach(depth, |rate| served as f64 * rate.service_up + walk(rate))
    }

    pub fn lowest(&self, depth: f64, (served, increments): (usize, usize)) -> f64 {
        let growth =
            |rate: &Rate| served as f64 * rate.service_down + increments as f64 * (rate.service_down + rate.gap_up);
        (-self.reach(depth, growth)).max(0.0)
    }

    /// How far a wait can fall within so many increments.
    pub fn fall(&self, depth: f64, increments: usize) -> f64 {
        self.reach(depth, |rate| increments as f64 * (rate.service_down + rate.gap_up).max(0.0))
    }

    /// The least and the most of a sum of gaps.
    pub fn gaps(&self, depth: f64, count: usize) -> (f64, f64) {
        let least = -self.reach(depth, |rate| count as f64 * rate.gap_down);
        (least.max(0.0), self.reach(depth, |rate| count as f64 * rate.gap_up))
    }

    /// The most gaps that fit into a time.
    pub fn gaps_within(&self, depth: f64, time: f64) -> f64 {
        let falling = self.rates.iter().filter(|rate| rate.gap_down < 0.0);
        falling.map(|rate| (depth + rate.rate * time) / -rate.gap_down).fold(f64::INFINITY, f64::min)
    }

    /// The increments after which the wait has forgotten a start of so many services.
    pub fn settling(&self, depth: f64, served: usize) -> f64 {
        let increments = |rate: &Rate| {
            let decay = -(rate.service_up + rate.gap_down);
            let start = (served + 1) as f64 * rate.service_up - 2.0 * (-(-decay).exp_m1()).ln();
            if decay > LEAST_DECAY { (depth + start) / decay } else { f64::INFINITY }
        };
        self.rates.iter().map(increments).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_of_a_simple_walk_is_just_above_the_gamblers_ruin() {
        // Up by one with probability 1/4 and else down by one, so `P(max ≥ x) = 3^-x`.
        let bounds = Bounds::new((&[(0.0, 0.75), (2.0, 0.25)], 2.0), (&[(1.0, 1.0)], 1.0), 1.0);
        let (peak, exact) = (bounds.peak(30.0, (0, 100_000)), 30.0 / 3f64.ln());
        assert!(exact <= peak && peak <= RATE_RATIO * exact, "{peak}");
    }
}
