//! Gaps with finitely many values, exactly: with exponential service, with such a service law at one server, or
//! with constant service at several.

use std::sync::Arc;

use rug::Integer;

use super::seen::{Customer, Seen, View};
use crate::algebra::Expr;
use crate::law::{Form, Law};
use crate::queue::Queue;
use crate::support::{Result, job, limits};

/// The chances of `1, 2, …` in the system.
struct Listed(Vec<Expr>);

impl Seen for Listed {
    fn expect(&self, f: &(dyn Fn(usize) -> Integer + Sync)) -> Result<Expr> {
        Ok(self.0.iter().zip(1..).map(|(chance, count)| chance * Expr::from(f(count))).sum())
    }

    fn probabilities(&self) -> Result<Vec<Expr>> {
        Ok(self.0.clone())
    }
}

impl Queue {
    /// Between arrivals the number only falls, and the time to reach each level has a closed form. The chance of
    /// being at a level as the gap ends is the density of leaving it then, over its rate.
    ///
    /// The step is linear, so it is taken on the change from one arrival to the next, whose formulas are far shorter.
    pub(super) fn walk_deaths(&self, rate: &Expr, wanted: &[usize], view: View) -> Result<Vec<Law>> {
        crate::support::Method::DiscreteRecursion.note();
        let (gaps, last) = (&self.arrivals.form()?.masses, wanted[wanted.len() - 1]);
        let (count, top) = ((last + self.present) as f64, self.most_present(last));
        let spread = (gaps.len() * if self.patience.is_some() { top } else { self.servers.min(top) }) as f64;
        let terms = match rate {
            Expr::Float(_) => spread,
            _ if self.is_plain() => 1.0 + (spread - 1.0) * count / 4.0,
            // Each arrival adds terms, and their fractions grow too.
            _ => 20.0 * spread * count,
        };
        limits::WORK
            .check(500.0 * (top as f64).powi(2) * last as f64 * terms * (1.0 + count / 100.0))
            .map_err(|error| error.help("DM1 gives this in floats, for any n"))?;
        let headroom = 64 + 8 * count as u32 + if self.patience.is_some() { 30 * top as u32 } else { 0 };
        let rate = rate.with_headroom(headroom);
        let impatience = match self.abandonment_rate().filter(|patience| !patience.is_zero()) {
            Some(patience) => patience.with_headroom(headroom) / &rate,
            None => Expr::zero(),
        };
        let after_gap = |mut levels: Vec<Expr>, total: Expr| -> Result<Vec<Expr>> {
            if let Some(room) = self.room.filter(|room| levels.len() > room + 1) {
                let turned_away = levels.remove(room + 1);
                levels[room] = &levels[room] + turned_away;
            }
            let mut reached = Form::default();
            for level in (1..levels.len()).rev() {
                let abandoning = Expr::from(level.saturating_sub(self.servers)) * &impatience;
                let leaving = (Expr::from(level.min(self.servers)) + abandoning) * &rate;
                reached.add_mass(Expr::zero(), levels[level].clone());
                reached = reached.convolve(&Form::exponential(&leaving))?;
                levels[level] =
                    gaps.iter().map(|(gap, chance)| Ok(chance * reached.density.at(gap)?)).sum::<Result<Expr>>()?
                        / leaving;
            }
            levels[0] = total - levels[1..].iter().cloned().sum::<Expr>();
            Ok(levels)
        };
        let start = (0..=self.present).map(|level| usize::from(level == self.present).into());
        let (mut levels, mut laws) = (after_gap(start.collect(), Expr::one())?, Vec::new());
        // From the law as the first gap starts to the law as the second does.
        let mut change = [vec![Expr::zero()], levels.clone()].concat();
        change[self.present] = &change[self.present] - Expr::one();
        for n in 1..=last {
            job::progress("arrivals", n - 1, last);
            if n > 1 {
                change = after_gap(change, Expr::zero())?;
                levels.resize(change.len(), Expr::zero());
                levels.iter_mut().zip(&change).for_each(|(level, change)| *level = &*level + change);
                change.insert(0, Expr::zero());
            }
            if wanted.binary_search(&n).is_ok() {
                laws.push(
                    Customer {
                        seen: Arc::new(Listed(levels.clone())),
                        service_rate: rate.clone(),
                        impatience: impatience.clone(),
                        servers: self.servers,
                        most: n + self.present,
                        room: self.room,
                    }
                    .law(view),
                );
            }
        }
        Ok(laws)
    }

    /// Lindley's recursion on the laws themselves. With constant service, a customer follows the one `s` before it.
    pub(super) fn walk_lindley(&self, wanted: &[usize], view: View) -> Result<Vec<Law>> {
        crate::support::Method::DiscreteRecursion.note();
        let (service, last) = (self.service.form()?, wanted[wanted.len() - 1]);
        let back = Form::from_masses(self.arrivals.form()?.masses.iter().map(|(gap, chance)| (-gap, chance.clone())));
        let servers = self.servers.min(last + self.present);
        let (count, ways) = ((last + self.present) as f64, (service.masses.len() + back.masses.len()) as f64);
        limits::WORK.check(
            count
                * ways
                * (1e4 + (ways - 2.0) * count * (1e3 + 10.0 * count))
                * if view == View::Seen { count } else { servers as f64 },
        )?;
        let after_gap = |work: &Form| -> Result<Form> {
            let left = work.convolve(&back)?.masses.into_iter();
            Ok(Form::from_masses(
                left.map(|(x, p)| Ok((if x.order(&Expr::zero())?.is_gt() { x } else { Expr::zero() }, p)))
                    .collect::<Result<Vec<_>>>()?,
            ))
        };
        // The time until each customer so far leaves; only `Seen` needs more than the last `s`.
        let (mut leaving, mut laws) = (vec![Form::point(&Expr::zero()); servers], Vec::new());
        for step in 1..=self.present + last {
            job::progress("customers", step - 1, self.present + last);
            leaving.drain(..if view == View::Seen { 0 } else { leaving.len() - servers });
            if step > self.present {
                leaving = leaving.iter().map(after_gap).collect::<Result<_>>()?;
            }
            let wait = &leaving[leaving.len() - servers];
            let sojourn = wait.convolve(service)?;
            if step > self.present && wanted.binary_search(&(step - self.present)).is_ok() {
                laws.push(Law::new(match view {
                    View::Sojourn => sojourn.clone(),
                    View::Wait => wait.clone(),
                    View::Seen => {
                        let gone = leaving
                            .iter()
                            .rev()
                            .map(|time| time.masses.get(&Expr::zero()).cloned().unwrap_or_else(Expr::zero));
                        let at_most: Vec<Expr> = std::iter::once(Expr::zero()).chain(gone).collect();
                        Form::from_masses(
                            at_most
                                .array_windows()
                                .zip(1usize..)
                                .map(|([fewer, own], count)| (count.into(), own - fewer)),
                        )
                    }
                }));
            }
            leaving.push(sojourn);
        }
        Ok(laws)
    }
}
