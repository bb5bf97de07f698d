//! Drawing from a law, in `f64`.

use rand::RngExt;
use rand_distr::Exp1;

use super::inversion::Inversion;
use super::{Law, PhaseType, Quantile};
use crate::algebra::Expr;
use crate::support::{Fallback, Result, job};

/// A generator whose stream is the same on every machine.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
pub type Sampler = Box<dyn Fn(&mut Random) -> f64 + Send + Sync>;

/// Draws one of several things by its chance, or none if the chances fall short of one.
pub struct Lottery<T>(Vec<(f64, T)>);

impl<T> Lottery<T> {
    pub fn new<'a>(entries: impl IntoIterator<Item = (&'a Expr, T)>) -> Result<Self> {
        let mut total = 0.0;
        let running = entries.into_iter().map(|(chance, prize)| {
            total += chance.to_f64()?;
            Ok((total, prize))
        });
        running.collect::<Result<_>>().map(Self)
    }

    pub fn draw(&self, random: &mut Random) -> Option<&T> {
        let ticket = match &self.0[..] {
            [] => return None,
            [(total, only)] if *total >= 1.0 => return Some(only),
            _ => random.random::<f64>(),
        };
        self.0.get(self.0.partition_point(|(total, _)| *total <= ticket)).map(|(_, prize)| prize)
    }

    /// For chances that sum to one, but for rounding.
    pub fn draw_one(&self, random: &mut Random) -> &T {
        self.draw(random).unwrap_or(&self.0[self.0.len() - 1].1)
    }
}

impl PhaseType {
    pub(super) fn walker(&self) -> Result<Sampler> {
        let first = Lottery::new(self.initial.iter().zip(0..))?;
        let phase = |(rate, moves): (&Expr, &Vec<(usize, Expr)>)| {
            Ok((rate.to_f64()?, Lottery::new(moves.iter().map(|(to, chance)| (chance, *to)))?))
        };
        let phases = self.rates.iter().zip(&self.moves).map(phase).collect::<Result<Vec<_>>>()?;
        Ok(Box::new(move |random| {
            let (mut time, mut next) = (0.0, Some(first.draw_one(random)));
            while let Some((rate, moves)) = next.map(|phase: &usize| &phases[*phase]) {
                time += random.sample::<f64, _>(Exp1) / rate;
                next = moves.draw(random);
            }
            time
        }))
    }
}

pub fn gamma(rate: &Expr, shape: f64) -> Result<Sampler> {
    let law = rand_distr::Gamma::new(shape, 1.0 / rate.to_f64()?);
    let law = law.map_err(|_| crate::support::invalid!("the rate {} is too extreme to simulate", rate.brief()))?;
    Ok(Box::new(move |random| random.sample(law)))
}

impl Law {
    pub fn sampler(&self) -> Result<Sampler> {
        if let Some(sampler) = self.direct_sampler()? {
            return Ok(sampler);
        }
        let inversion = Inversion::new(self)?;
        Ok(Box::new(move |random| inversion.quantile(random.random_range(1..1i64 << 52) as f64 / (1i64 << 52) as f64)))
    }

    /// A way to draw that needs no quantiles, if there is one.
    pub(super) fn direct_sampler(&self) -> Result<Option<Sampler>> {
        if let Some(sampler) = self.0.distribution.sampler() {
            return sampler.map(Some);
        }
        let form = self.is_discrete().then(|| self.form().unless_fatal().ok()).flatten();
        let Some(form) = form.filter(|form| form.density.is_empty()) else { return Ok(None) };
        let values = form.masses.keys().map(Expr::to_f64).collect::<Result<Vec<_>>>()?;
        let lottery = Lottery::new(form.masses.values().zip(values))?;
        Ok(Some(Box::new(move |random| *lottery.draw_one(random))))
    }

    pub(super) fn quantile_for_draw(&self, p: f64) -> f64 {
        match job::or_abort(self.quantile(&rug::Rational::from_f64(p).unwrap_or_default().into())) {
            Quantile::At(value) | Quantile::Tied(value) => job::or_abort(value.to_f64()),
            Quantile::Infinite => f64::INFINITY,
        }
    }
}
