//! Order statistics: the `rank`-th smallest of `count` independent copies of a law.

use std::collections::BTreeSet;

use rand::RngExt;
use rug::Float;

use super::built::{Ask, Atoms, Pointwise};
use super::endless::ScaledCount;
use super::numeric::special::numeric;
use super::{Curve, Distribution, ExpPolynomial, Form, Law, Outline, PhaseType, Sampler};
use crate::algebra::Expr;
use crate::numeric::{Interval, binomial};
use crate::support::{Fallback, Result, invalid, job, limits, unsupported};

/// A closed form that takes more operations on its coefficients than this gives way to quadrature.
const MOST_OPERATIONS: f64 = 2e6;
/// With more copies than this, a chance is left as a number, unless it is a discrete law's fraction.
const MOST_EXPANDED: usize = 20;
/// The most phases of a minimum or maximum that is taken as phase-type. They grow as a power of the count.
const MOST_PHASES: f64 = 256.0;

struct Order {
    law: Law,
    count: usize,
    rank: usize,
}

/// The chance of at least `least` successes in `count` trials, summed from the side on which the terms fall.
fn binomial_tail(count: usize, least: usize, success: &Interval, failure: &Interval) -> Interval {
    let bits = success.bits();
    if success.lo.clone() * count > least {
        let rest = binomial_tail(count, count - least + 1, failure, success);
        return (&Interval::point(bits, 1) - &rest).not_negative();
    }
    let ways = Interval::point(bits, &binomial(count, least));
    let mut term = &(&ways * &success.pow(least as u32)) * &failure.pow((count - least) as u32);
    let (odds, mut sum) = (success * &failure.recip(), term.clone());
    for successes in least..count {
        job::checkpoint();
        let rest = Float::with_val(53, &term.hi) * (count - successes);
        if rest.clone() << bits < sum.hi {
            return sum.widened(&rest);
        }
        term = (&term * &odds).times(&(count - successes, successes + 1).into());
        sum = &sum + &term;
    }
    sum
}

impl Order {
    fn is_multiplied_out(&self, chance: &Expr) -> bool {
        chance.is_symbolic() || (chance.is_exact() && self.count <= MOST_EXPANDED)
    }

    /// The chance that at least `least` of the copies fall on a side that has the chance `inside`.
    fn at_least(&self, least: usize, inside: &Expr, outside: &Expr) -> Result<Expr> {
        let count = self.count;
        if inside.is_zero() || outside.is_zero() {
            return Ok(usize::from(outside.is_zero()).into());
        } else if !(self.is_multiplied_out(inside) || (self.law.is_discrete() && inside.as_rational().is_some())) {
            return numeric([inside, outside], move |[inside, outside]| binomial_tail(count, least, &inside, &outside));
        } else if 2 * least <= count {
            return Ok(Expr::one() - self.at_least(count - least + 1, outside, inside)?);
        }
        limits::WORK.check(count as f64 * (count - least) as f64 * 1e3)?;
        let term = |j: usize| Expr::from(binomial(count, j)) * inside.powi(j as i64) * outside.powi((count - j) as i64);
        Ok((least..=count).map(term).sum())
    }

    /// Roughly the operations that the powers of a distribution function take.
    fn operations(&self, cdf: &ExpPolynomial) -> f64 {
        let rates = cdf.pieces().map(|piece| piece.rate).collect::<BTreeSet<_>>().len();
        let starts = cdf.pieces().map(|piece| piece.start).collect::<BTreeSet<_>>().len();
        let longest = cdf.pieces().map(|piece| piece.coefficients.len()).max().unwrap_or(1);
        let count = self.count as f64;
        let length = count * (longest - 1) as f64 + 1.0;
        let terms = (1..rates).fold(starts as f64 * length, |terms, j| terms * (count + j as f64) / j as f64);
        count * terms * cdf.pieces().count() as f64 * if starts > 1 { length / 4.0 } else { longest as f64 }
    }
}

impl Distribution for Order {
    fn form(&self) -> Result<Form> {
        let own = self.law.form()?;
        if own.density.is_empty() {
            return Ok(Form::from_masses(self.atoms_of_parts()?));
        } else if !self.has_form() {
            return Err(unsupported!("an order statistic of {} copies has too long a closed form", self.count));
        }
        let (cdf, mut total) = (own.cdf(), ExpPolynomial::default());
        let mut power = cdf.clone();
        for j in 1..=self.count {
            if j >= self.rank {
                let ways = Expr::from(binomial(j - 1, self.rank - 1) * binomial(self.count, j));
                total.add_scaled(&power, &(ways * Expr::from(-1).powi((j - self.rank) as i64)), &Expr::zero());
            }
            if j < self.count {
                power = power.product(&cdf)?;
            }
        }
        Ok(Form::from_cdf(&total))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let one = self.law.phase_type()?;
        let is_extreme = self.rank == 1 || self.rank == self.count;
        let is_small = (one.len() as f64 + 1.0).powf(self.count as f64) <= MOST_PHASES;
        (is_extreme && is_small).then(|| (1..self.count).fold(one.clone(), |all, _| all.beside(&one, self.rank > 1)))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        let (count, rank) = (self.count, self.rank);
        if limits::PHASES.check(count as f64).is_err() {
            // One quantile of the law, at an order statistic of uniform draws, is then quicker than all the copies.
            let (law, uniform) =
                (self.law.clone(), rand_distr::Beta::new(rank as f64, (count - rank + 1) as f64).ok()?);
            return Some(Ok(Box::new(move |random| law.quantile_for_draw(random.sample(uniform)))));
        }
        Some(self.law.sampler().map(|draw| {
            Box::new(move |random: &mut _| {
                let mut values: Vec<f64> = (0..count).map(|_| draw(random)).collect();
                *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1
            }) as Sampler
        }))
    }

    fn is_discrete(&self) -> bool {
        self.law.is_discrete()
    }

    fn may_be_negative(&self) -> bool {
        self.law.may_be_negative()
    }

    fn is_never_negative(&self) -> bool {
        self.law.is_never_negative()
    }
}

impl Pointwise for Order {
    fn has_form(&self) -> bool {
        let is_short = |form: &Form| form.density.is_empty() || self.operations(&form.cdf()) <= MOST_OPERATIONS;
        self.law.has_form() && self.law.form().unless_fatal().map_or(true, is_short)
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let (below, above) = (ask(&self.law, Curve::Cdf, at)?, ask(&self.law, Curve::Survival, at)?);
        let (earlier, later) = (self.rank - 1, self.count - self.rank);
        match curve {
            Curve::Cdf => self.at_least(self.rank, &below, &above),
            Curve::Survival => self.at_least(later + 1, &above, &below),
            _ => {
                let others = match self.is_multiplied_out(&below) || below.is_zero() || above.is_zero() {
                    true => below.powi(earlier as i64) * above.powi(later as i64),
                    false => numeric([&below, &above], move |[p, q]| &p.pow(earlier as u32) * &q.pow(later as u32))?,
                };
                Ok(Expr::from(binomial(self.count, self.rank) * self.rank) * others * ask(&self.law, curve, at)?)
            }
        }
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        self.law.breaks()
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        let mut atoms = self.law.atoms()?;
        atoms.sort_by(|a, b| job::or_abort(a.0.order_of_points(&b.0)));
        let reached = |below: &Expr| self.at_least(self.rank, below, &(Expr::one() - below));
        let mut below = Expr::zero();
        for (value, mass) in &mut atoms {
            below = if self.law.is_discrete() { below + &*mass } else { self.law.curve(Curve::Cdf, value)? };
            *mass = reached(&below)? - reached(&(&below - &*mass))?;
        }
        Ok(atoms)
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let mut outline = self.law.outline()?;
        outline.decay[0] *= self.rank as f64;
        outline.decay[1] *= (self.count - self.rank + 1) as f64;
        // Many copies make a narrow peak.
        let peak = self.law.quantile_for_draw(self.rank as f64 / (self.count + 1) as f64);
        outline.marks.push(peak);
        Ok(outline)
    }
}

impl Law {
    pub fn order_statistic(&self, count: usize, rank: usize) -> Result<Self> {
        if rank > count {
            return Err(invalid!("r must be from 1 to n, which is {count}, but is {rank}"));
        }
        limits::DEGREE.check(count as f64)?;
        match self.exponential_rate() {
            // The gaps between them are exponential too.
            Some(rate) if limits::PHASES.check(rank as f64).is_ok() => {
                let rates = (0..rank).map(|earlier| Expr::from(count - earlier) * &rate).collect();
                Self::hypoexponential(rates)
            }
            _ if let Some(scaled) = ScaledCount::of(self) => scaled.order_statistic(count, rank),
            _ => {
                let pointwise = Self::built(Order { law: self.clone(), count, rank });
                if self.is_endless_count() { self.order_of_counts(count, pointwise) } else { Ok(pointwise) }
            }
        }
    }
}
