//! The arrival from which a statistic stays near its steady value for good.
//!
//! "For good" is proved, not guessed. The queue started empty rises to the steady state, and the one started `k`
//! above the steady state falls to it; ours lies between them, and so do its moments at every later arrival. The
//! three are walked together in floats with error bounds, and an arrival too close to call is settled exactly.

use std::cmp::Ordering;

use rug::{Float, Rational};

use super::customer::{View, sojourn_moment};
use super::markov::Markov;
use crate::algebra::Expr;
use crate::law::Statistic;
use crate::number::{Approx, Interval, Real, log2};
use crate::steady::ArrivalView;
use crate::support::{Result, job, limits, unsupported};

struct Search<'a> {
    queue: &'a Markov,
    statistic: Statistic,
    /// The ends of the band around the steady value.
    band: [Expr; 2],
    steady: ArrivalView,
    bits: u32,
    levels: usize,
    expected_arrivals: usize,
}

impl Markov {
    pub fn settles_at(&self, statistic: Statistic, tolerance: &Expr) -> Result<usize> {
        let load = &self.arrival_rate / (Expr::from(self.servers) * &self.service_rate);
        if let Some(symbol) = load.symbols().first().or(tolerance.symbols().first()) {
            return Err(unsupported!("the answer is a whole number, so the symbol {symbol} needs a value"));
        }
        // Every statistic scales with the unit of time, so take the departure rate as one.
        let service_rate = Expr::from(self.servers).recip();
        let queue = &Self { arrival_rate: load.clone(), service_rate, ..*self };
        let steady = ArrivalView::poisson(&load, &queue.service_rate, self.servers)?;
        let target = steady.sojourn()?.statistic(statistic)?;
        let margin = target.abs()? * tolerance;

        let tolerance_bits = log2(&tolerance.to_rational(64)?.recip().ceil().into_numer_denom().0).max(1.0);
        let bits = if tolerance_bits < 20.0 { 53 } else { 64 + tolerance_bits as u32 };
        let rho = load.to_f64()?.max(1e-9);
        let start = (self.present + self.servers) as f64;
        let levels = start + 8.0 + f64::from(bits + 40) / -rho.log2();
        let arrivals = 4.0 * start / (1.0 - rho) + tolerance_bits / -(4.0 * rho / (1.0 + rho).powi(2)).log2();
        limits::WORK.check(levels * arrivals.abs() * if bits == 53 { 30.0 } else { 10.0 * f64::from(bits) })?;

        let band = [&target - &margin, target + margin];
        let (levels, expected_arrivals) = (levels as usize, arrivals as usize);
        let search = Search { queue, statistic, band, steady, bits, levels, expected_arrivals };
        if bits == 53 { search.run::<f64>() } else { search.run::<Float>() }
    }
}

impl Search<'_> {
    fn real<T: Real>(&self, x: &Expr) -> Result<T> {
        Ok(T::exact(&x.to_rational(self.bits + 8)?, self.bits))
    }

    fn run<T: Real>(&self) -> Result<usize> {
        let Markov { present, servers, .. } = *self.queue;
        let chain = Chain::<T>::new(self)?;
        let certain =
            |level| (0..self.levels).map(|i| T::of(f64::from(u8::from(i == level)), self.bits)).collect::<Vec<_>>();
        let (mut ours, mut lower, mut upper) = (certain(present), certain(0), certain(self.levels));
        let load: T = self.real(&self.queue.arrival_rate)?;
        for level in present + 1..self.levels {
            upper[level] = match level - present - 1 {
                found if found <= servers => self.real(&self.steady.finding(found))?,
                _ => upper[level - 1].clone() * &load,
            };
        }
        let band = [self.band[0].enclose_tightly(self.bits)?, self.band[1].enclose_tightly(self.bits)?];
        let mut first = 1;
        for n in 1.. {
            job::progress("arrivals", n, self.expected_arrivals.max(2 * n));
            limits::WORK.check((n * self.levels) as f64)?;
            [&mut ours, &mut lower, &mut upper].into_iter().for_each(|law| chain.step(law));
            let inside = match self.judge(chain.moments(&ours, n), &band)? {
                Some(inside) => inside,
                None => self.is_inside_exactly(n)?,
            };
            if !inside {
                first = n + 1;
            } else if n % 16 == 0 {
                let all_later = chain.moments(&lower, n).into_iter().zip(chain.moments(&upper, n));
                if self.judge(all_later.map(|(low, high)| low.hull(&high)).collect(), &band)? == Some(true) {
                    break;
                }
            }
        }
        Ok(first)
    }

    /// Whether the statistic is in the band, if these bounds on the moments settle it.
    fn judge(&self, moments: Vec<Interval>, [low, high]: &[Interval; 2]) -> Result<Option<bool>> {
        let floats = moments.into_iter().map(|range| Expr::float(Approx { range, digits: 10 }));
        let moments: Vec<_> = std::iter::once(Expr::one()).chain(floats).collect();
        let value = job::catch(|| self.statistic.of(&moments, false)?.enclose(self.bits));
        let value = match value {
            Err(error) if error.wants_digits() => return Ok(None),
            value => value?,
        };
        Ok(match ((&value - low).sign(), (high - &value).sign()) {
            (Some(Ordering::Greater), Some(Ordering::Greater)) => Some(true),
            (Some(Ordering::Less), _) | (_, Some(Ordering::Less)) => Some(false),
            _ => None,
        })
    }

    fn is_inside_exactly(&self, n: usize) -> Result<bool> {
        let value = self.queue.customer(n)?.law(View::Sojourn).statistic(self.statistic)?;
        Ok(value.order(&self.band[0])?.is_ge() && value.order(&self.band[1])?.is_le())
    }
}

/// The recursion in floats, on a fixed number of levels past which the probability is below the rounding error.
struct Chain<T> {
    fall: Vec<T>,
    rise: Vec<T>,
    /// `[order - 1][level]`.
    conditional: Vec<Vec<T>>,
    negligible: T,
    bits: u32,
}

impl<T: Real> Chain<T> {
    fn new(search: &Search) -> Result<Self> {
        let (servers, bits) = (search.queue.servers, search.bits);
        let load = search.queue.arrival_rate.to_rational(bits + 8)?;
        let rise = |level: usize| load.clone() / (Rational::from((level.min(servers), servers)) + &load);
        let table =
            |entry: &dyn Fn(usize) -> Rational| (0..search.levels).map(|level| T::exact(&entry(level), bits)).collect();
        Ok(Self {
            fall: table(&|level| 1 - rise(level)),
            rise: table(&rise),
            conditional: (1..=search.statistic.order())
                .map(|r| table(&|i| sojourn_moment(i, servers, r).into()))
                .collect(),
            negligible: T::exact(&(Rational::from(1) >> (bits + 400)), bits),
            bits,
        })
    }

    fn step(&self, law: &mut [T]) {
        let top = law.len() - 1;
        let zero = T::of(0.0, self.bits);
        let mut passing = law[top].clone();
        for level in (0..top).rev() {
            passing = passing * &self.fall[level + 1] + &law[level];
            if passing < self.negligible {
                passing.clone_from(&zero);
            }
            law[level + 1] = passing.clone() * &self.rise[level];
        }
        law[0] = zero;
    }

    fn moments(&self, law: &[T], n: usize) -> Vec<Interval> {
        // Every term is positive, and each event on a path costs a few roundings.
        let roundings = 8 * (n + law.len());
        let moment = |weights: &Vec<T>| {
            let mut sum = T::of(0.0, self.bits);
            weights.iter().zip(law).for_each(|(weight, chance)| sum.add_product(weight, chance));
            let sum = sum.to_float();
            Interval::around(&sum, &((sum.clone() * roundings) >> self.bits))
        };
        self.conditional.iter().map(moment).collect()
    }
}
