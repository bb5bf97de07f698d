//! The recursion of Kelton and Law where those who wait abandon (M/M/s/K+M), and the wait that follows from it.
//!
//! Between arrivals the number falls from `i` with probability `d_i / c_i`, where `d_i = min(i, s) b + (i - s)⁺ c` and
//! `c_i = a + d_i`. A gap passes each level once at most, so it multiplies the one denominator by `c_1 ⋯ c_top`.
//!
//! In place `j` of the line, one who never abandons moves up at the rate `r_j = sμ + (j - 1)θ`. So its wait is
//! hypoexponential, with the rates `r_j, …, r_1`.

use rug::{Integer, Rational};

use super::markov::{Rates, Weights};
use super::seen::{Customer, View};
use crate::algebra::{Expr, Ring};
use crate::chain::{Moves, Rate};
use crate::law::Form;
use crate::queue::Markov;
use crate::support::{Method, Result, job, limits};

/// Adds the abandonments to a chain of the servers. From the state `first` on it has `width` states for each number
/// waiting, from none up.
pub fn add_abandonment<S: Rate>(chain: &mut [Moves<S>], first: usize, width: usize, rate: &S) {
    if rate.is_absent() {
        return;
    }
    for (state, moves) in chain.iter_mut().enumerate().skip(first + width) {
        let abandoning = rate.multiple(((state - first) / width) as u32);
        match moves.to.iter_mut().find(|(to, _)| *to == state - width) {
            Some((_, departing)) => *departing = abandoning + &*departing,
            None => moves.to.push((state - width, abandoning)),
        }
    }
}

pub struct Walk<R: Ring> {
    rates: Rates<R>,
    /// `d_i`, for each level that a gap can start from.
    leaving: Vec<R>,
    /// `c_i`, and its power in the denominator.
    totals: Vec<(R, usize)>,
    /// For the levels of the last gap: `c_(i+1) ⋯ c_top`, and `a c_1 ⋯ c_(i-1)`.
    above: Vec<R>,
    below: Vec<R>,
    arrivals: usize,
    values: Vec<R>,
}

impl<R: Ring> Walk<R> {
    /// Refuses at once if a walk of `n` arrivals would be past the limits.
    pub fn new(rates: Rates<R>, queue: &Markov, n: usize) -> Result<Self> {
        let top = (n + queue.present - 1).min(queue.room.unwrap_or(usize::MAX));
        let total = |leaving: &R| {
            let mut total = leaving.clone();
            total.add_assign(&rates.a);
            total
        };
        let (fastest, levels) = (total(&rates.leaving(top, queue.servers)), top as f64);
        // The levels of all the gaps, which is also the degree of the denominator.
        let passed = n as f64 * levels - (levels - queue.present as f64).powi(2) / 2.0;
        let (words, steps) = fastest.power_size(passed);
        let multiplier = fastest.power_size(levels).1 / fastest.power_size(0.0).1;
        // With a second ratio of symbols, the terms of a polynomial go as the square of its degree.
        let is_bivariate = queue.impatience(0).is_symbolic();
        let (longer, wider) = if is_bivariate { (passed / 2.0, levels / 2.0) } else { (1.0, 1.0) };
        limits::MEMORY.check(8.0 * words * longer * levels)?;
        limits::WORK.check(steps * longer * multiplier * wider * passed)?;

        let leaving: Vec<R> = (0..=top).map(|level| rates.leaving(level, queue.servers)).collect();
        let totals = leaving.iter().map(|leaving| (total(leaving), 0)).collect();
        let values = (0..=queue.present).map(|count| R::whole(u32::from(count == queue.present))).collect();
        Ok(Self { rates, leaving, totals, above: Vec::new(), below: Vec::new(), arrivals: 0, values })
    }

    fn extend_multipliers(&mut self, top: usize) {
        for level in self.above.len()..=top {
            self.above.iter_mut().for_each(|product| product.mul_assign(&self.totals[level].0));
            self.above.push(R::whole(1));
            self.below.push(match level {
                0 => R::whole(1),
                1 => self.rates.a.clone(),
                _ => self.below[level - 1].times(&self.totals[level - 1].0),
            });
        }
    }

    fn step(&mut self) {
        if self.values.len() > self.leaving.len() {
            let turned_away = self.values.remove(self.leaving.len());
            self.values[self.leaving.len() - 1].add_assign(&turned_away);
        }
        let top = self.values.len() - 1;
        self.extend_multipliers(top);
        for level in (0..top).rev() {
            job::checkpoint();
            let (lower, upper) = self.values.split_at_mut(level + 1);
            lower[level].mul_assign(&self.above[level]);
            lower[level].add_product(&upper[0], &self.leaving[level + 1]);
            upper[0].mul_assign(&self.below[level + 1]);
        }
        self.totals[1..=top].iter_mut().for_each(|(_, power)| *power += 1);
        self.values.insert(0, R::whole(0));
        self.arrivals += 1;
    }

    /// The distribution as arrival `n` comes, on the way to arrival `last`.
    pub fn advance_to(&mut self, n: usize, last: usize) -> Weights<R> {
        Method::KeltonLaw.note();
        while self.arrivals < n {
            job::progress("arrivals", self.arrivals, last);
            self.step();
        }
        let factors = self.totals.iter().filter(|(_, power)| *power > 0).cloned().collect();
        Weights::over(self.values.clone(), factors, &self.rates)
    }
}

impl Customer {
    /// `r_j / μ` for each place `j` that it can have in the line.
    pub(super) fn place_rates(&self) -> Vec<Expr> {
        let places = self.most_admitted().saturating_sub(self.servers);
        (0..places).map(|ahead| Expr::from(self.servers) + Expr::from(ahead) * &self.impatience).collect()
    }

    /// The means of some functions of the place, for one who is let in. Place 0 is in service.
    fn means(&self, functions: &[Vec<Expr>]) -> Result<Vec<Expr>> {
        let Some(fractions) = functions
            .iter()
            .map(|values| values.iter().map(Expr::as_rational).collect::<Option<Vec<_>>>())
            .collect::<Option<Vec<_>>>()
        else {
            let (places, admitted) = (self.by_stages(self.servers)?, self.admitted()?);
            let mean = |values: &Vec<Expr>| values.iter().zip(&places).map(|(value, p)| value * p).sum::<Expr>();
            return functions.iter().map(|values| mean(values).checked_div(&admitted)).collect();
        };
        // Over a common denominator, each mean is reduced once.
        let admitted = self.admitted()?;
        job::parallel(fractions.len(), |index| {
            let values = &fractions[index];
            let common = values.iter().fold(Integer::from(1), |common, value| common.lcm(value.denom()));
            let whole = |count: usize| Rational::from(values[count.saturating_sub(self.servers)] * &common);
            let sum = self.sum_admitted(&|count| whole(count).into_numer_denom().0)?;
            (sum / Expr::from(common.clone())).checked_div(&admitted)
        })
    }

    /// An exponential time at the rate `r` adds `k/r` times the new moment of order `k - 1` to that of order `k`.
    pub(super) fn moment_with_abandonment(&self, order: usize, view: View) -> Result<Expr> {
        let mut moments: Vec<Expr> = (0..=order).map(|power| usize::from(power == 0).into()).collect();
        let mut add_time = |rate: &Expr| {
            job::checkpoint();
            for power in 1..=order {
                moments[power] = &moments[power] + Expr::from(power) * &moments[power - 1] / rate;
            }
            moments[order].clone()
        };
        let mut by_place = vec![if view == View::Sojourn { add_time(&Expr::one()) } else { Expr::zero() }];
        by_place.extend(self.place_rates().iter().map(add_time));
        Ok(self.means(&[by_place])?.remove(0) / self.service_rate.powi(order as i64))
    }

    /// From place `j ≥ m`, the density has the term `exp(-r_m t) r_m Π r_l / (r_l - r_m)`, over `l ≤ j` but for `m`.
    pub(super) fn wait_with_abandonment(&self) -> Result<Form> {
        let rates = self.place_rates();
        limits::WORK.check(1e3 * (rates.len() as f64).powi(3))?;
        let mut functions = vec![(0..=rates.len()).map(|place| Expr::from(usize::from(place == 0))).collect()];
        for (own, own_rate) in rates.iter().enumerate() {
            job::checkpoint();
            let (mut product, mut by_place) = (own_rate.clone(), vec![Expr::zero()]);
            for (other, rate) in rates.iter().enumerate() {
                if other != own {
                    product = product * rate / ((Expr::from(other) - Expr::from(own)) * &self.impatience);
                }
                by_place.push(if other < own { Expr::zero() } else { product.clone() });
            }
            functions.push(by_place);
        }
        let (mut means, mut form) = (self.means(&functions)?, Form::default());
        form.add_mass(Expr::zero(), means.remove(0));
        for (rate, mean) in rates.iter().zip(means) {
            form.density.add_piece(&Expr::zero(), &(rate * &self.service_rate), [mean * &self.service_rate]);
        }
        Ok(form)
    }
}
