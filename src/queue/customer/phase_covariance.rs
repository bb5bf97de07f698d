//! Covariances for phase-type laws at one server, by the same split as for M/M/s: a walk forward to the earlier
//! customer, and one backward table for what follows.

use super::covariance::{Entries, Pairs};
use super::phases::{ExactSweep, Levels};
use super::seen::View;
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::support::{Result, job, limits};

/// Just after an arrival, by `[number in system][place of the marked customer][phase of the service under way]`:
/// the last arrival's mean wait times the time the marked one has left. Place 0 holds that mean wait alone.
type Table = Vec<Vec<Vec<Expr>>>;

fn dot<'a>(weights: impl Iterator<Item = (usize, &'a Expr)>, value: impl Fn(usize) -> Expr) -> Expr {
    weights.map(|(index, weight)| weight * value(index)).sum()
}

impl ExactSweep {
    fn last_table(&self, customers: usize, mean: &Expr, variance: &Expr) -> Table {
        let residual = self.service.residual_moments(2);
        let entry = |number: usize, place: usize, phase: usize| {
            let time = |services: usize| {
                if services == 0 { Expr::zero() } else { &residual[1][phase] + Expr::from(services - 1) * mean }
            };
            let shared = || &residual[2][phase] - residual[1][phase].square() + Expr::from(place - 1) * variance;
            if place == 0 { time(number.saturating_sub(1)) } else { time(place) * time(number - 1) + shared() }
        };
        (0..=customers)
            .map(|number| {
                (0..=number)
                    .map(|place| (0..self.service.len()).map(|phase| entry(number, place, phase)).collect())
                    .collect()
            })
            .collect()
    }

    /// The table with one more arrival to come.
    fn earlier_table(&self, later: &Table) -> Table {
        let (arrivals, service) = (&self.arrivals, &self.service);
        // Here with the arrival phase as a last index.
        let idle = vec![dot(service.entries(), |phase| later[1][0][phase].clone()); arrivals.len()];
        let mut below: Vec<Vec<Vec<Expr>>> = vec![vec![idle; service.len()]];
        let mut table: Table = vec![Vec::new()];
        for number in 1..later.len() - 1 {
            let mut own = vec![vec![vec![Expr::zero(); arrivals.len()]; service.len()]; number + 1];
            for (place, phase) in
                (0..=number).flat_map(|place| (0..service.len()).rev().map(move |phase| (place, phase)))
            {
                job::checkpoint();
                for gap in (0..arrivals.len()).rev() {
                    let onward = |moves: &[(usize, Expr)], value: &dyn Fn(usize) -> Expr| {
                        dot(moves.iter().map(|(to, chance)| (*to, chance)), value)
                    };
                    let arrival = onward(&arrivals.moves[gap], &|to| own[place][phase][to].clone())
                        + arrivals.exit(gap) * &later[number + 1][place][phase];
                    let departed = if place == 1 {
                        Expr::zero()
                    } else {
                        dot(service.entries(), |to| below[place.saturating_sub(1)][to][gap].clone())
                    };
                    let progress = onward(&service.moves[phase], &|to| own[place][to][gap].clone())
                        + service.exit(phase) * departed;
                    let holding = if place == 0 { Expr::zero() } else { own[0][phase][gap].clone() };
                    let (lambda, mu) = (&arrivals.rates[gap], &service.rates[phase]);
                    own[place][phase][gap] = (holding + lambda * arrival + mu * progress) / (lambda + mu);
                }
            }
            table.push(
                own.iter()
                    .map(|place| place.iter().map(|gaps| dot(arrivals.entries(), |gap| gaps[gap].clone())).collect())
                    .collect(),
            );
            below = own;
        }
        table
    }

    pub fn covariances(&self, pairs: Pairs) -> Result<Entries> {
        crate::support::Method::BackwardTable.note();
        let (last, present, service) = (pairs.last(), self.present, Law::new(self.service.clone()));
        limits::WORK.check((last as f64).powi(4) * (self.arrivals.len() * self.service.len()) as f64 * 400.0)?;
        let (mean, variance) = (service.mean()?, service.statistic(Statistic::Variance)?);
        // For each customer: the state as it enters, its mean sojourn, and the variance.
        let mut entering: Vec<(Levels, Expr, Expr)> =
            (1..=present).map(|a| (self.at_start(), Expr::from(a) * &mean, Expr::from(a) * &variance)).collect();
        self.walk(last - present, |_, found| {
            let sojourn = self.law(found, View::Sojourn);
            entering.push((self.admit(found), sojourn.mean()?, sojourn.statistic(Statistic::Variance)?));
            Ok(())
        })?;
        let mut entries = Entries::new();
        for a in 1..=last {
            entries.extend(
                (a..=a.max(present)).filter(|b| pairs.includes(a, *b)).map(|b| ((a, b), entering[a - 1].2.clone())),
            );
        }
        let mut table = self.last_table(last, &mean, &variance);
        for gap in 1..=last - present.max(1) {
            if matches!(pairs, Pairs::One(..)) && !entries.is_empty() {
                break;
            }
            job::progress("diagonals", gap, last);
            table = self.earlier_table(&table);
            for (a, b) in (1..=last).map(|a| (a, a.max(present) + gap)).filter(|(a, b)| pairs.includes(*a, *b)) {
                let (levels, sojourn, _) = &entering[a - 1];
                let expect = |place: &dyn Fn(usize) -> usize| -> Expr {
                    let possible = levels.iter().enumerate().skip(if a <= present { present } else { 1 });
                    possible
                        .map(|(number, level)| {
                            dot(level.iter().enumerate(), |phase| table[number][place(number)][phase].clone())
                        })
                        .sum()
                };
                entries
                    .push(((a, b), expect(&|number| if a <= present { a } else { number }) - sojourn * expect(&|_| 0)));
            }
        }
        Ok(entries)
    }
}
