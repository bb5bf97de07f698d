//! The uniform, gamma and lognormal laws.

use rand::RngExt;
use rug::Float;

use super::{Curve, Distribution, Form, Law, Quantile, Sampler, check, sample};
use crate::algebra::Expr;
use crate::number::Interval;
use crate::support::{Result, invalid, limits, unsupported};

struct Uniform(Expr, Expr);

impl Distribution for Uniform {
    fn form(&self) -> Result<Form> {
        let (mut form, height) = (Form::default(), (&self.1 - &self.0).recip());
        form.density.add_piece(&self.1, &Expr::zero(), [-&height]);
        form.density.add_piece(&self.0, &Expr::zero(), [height]);
        Ok(form)
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Ok(Quantile::At(&self.0 + p * (&self.1 - &self.0))))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        let ends = self.0.to_f64().and_then(|a| Ok((a, self.1.to_f64()?)));
        Some(
            ends.map(|(a, b)| {
                Box::new(move |random: &mut super::Random| a + (b - a) * random.random::<f64>()) as Sampler
            }),
        )
    }

    fn may_be_negative(&self) -> bool {
        matches!(self.0.sign(), Ok(Some(std::cmp::Ordering::Less)))
    }

    fn is_never_negative(&self) -> bool {
        matches!(self.0.sign(), Ok(Some(sign)) if sign.is_ge())
    }
}

/// An MPFR function of two numbers, to any precision. It must be monotone in each over a rounding error.
fn special(a: &Expr, b: &Expr, function: fn(Float, &Float) -> Float) -> Result<Expr> {
    if let Some(symbol) = a.symbols().first().or(b.symbols().first()) {
        return Err(unsupported!("this has no closed form, so the symbol {symbol} needs a value"));
    }
    let (digits, a, b) = (a.float_digits().into_iter().chain(b.float_digits()).min(), a.clone(), b.clone());
    let enclose = move |bits: u32| {
        let (a, b) = (a.enclose_tightly(bits + 32)?, b.enclose_tightly(bits + 32)?);
        let corner = |a: &Float, b: &Float| {
            let value = function(Float::with_val(bits + 32, a), b);
            Interval::around(&value, &(value.clone().abs() >> (bits + 8)))
        };
        Ok(corner(&a.lo, &b.lo).hull(&corner(&a.lo, &b.hi)).hull(&corner(&a.hi, &b.lo)).hull(&corner(&a.hi, &b.hi)))
    };
    Expr::root_of(enclose, digits)
}

#[derive(Clone)]
enum Skewed {
    Gamma { rate: Expr, shape: Expr },
    LogNormal { mu: Expr, sigma: Expr },
}

impl Skewed {
    fn value(&self, curve: Curve, t: &Expr) -> Result<Expr> {
        let two = Expr::from(2);
        match (self, curve) {
            (Self::Gamma { rate, shape }, Curve::Laplace) => Form::exponential(rate).curve(curve, t)?.pow(shape),
            (_, Curve::Laplace) => Err(unsupported!("the lognormal law has no transform in closed form")),
            (Self::Gamma { shape, .. }, Curve::Density)
                if t.is_zero() && shape.compare(&Expr::one())?.is_none_or(std::cmp::Ordering::is_lt) =>
            {
                Err(invalid!("the density is infinite at 0 for a shape below 1, and the shape is {}", shape.brief()))
            }
            _ if t.sign()?.is_some_and(|sign| sign.is_le()) => Ok(usize::from(curve == Curve::Survival).into()),
            (Self::Gamma { rate, shape }, Curve::Density) => {
                Ok((rate * t).pow(shape)? * (-rate * t).exp() / (t * special(shape, shape, |shape, _| shape.gamma())?))
            }
            (Self::Gamma { rate, shape }, _) => {
                limits::GAMMA_SHAPE.check(shape.to_f64()?.ceil())?;
                let above = special(shape, &(rate * t), |shape, x| shape.clone().gamma_inc(x) / shape.gamma())?;
                Ok(if curve == Curve::Cdf { Expr::one() - above } else { above })
            }
            (Self::LogNormal { mu, sigma }, _) => {
                let z = (t.ln()? - mu) / (sigma * two.sqrt()?);
                match curve {
                    Curve::Density => Ok((-z.square()).exp() / (t * sigma * (two * Expr::pi()).sqrt()?)),
                    _ => special(&if curve == Curve::Cdf { -z } else { z }, &two, |z, two| z.erfc() / two),
                }
            }
        }
    }
}

impl Distribution for Skewed {
    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok(vec![Expr::zero()]))
    }
    fn form(&self) -> Result<Form> {
        Err(unsupported!("a gamma or lognormal law cannot be combined in closed form").help("Simulate takes any laws"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let r = Expr::from(order);
        Some(Ok(match self {
            Self::Gamma { rate, shape } => (0..order).map(|j| (shape + Expr::from(j)) / rate).product(),
            Self::LogNormal { mu, sigma } => (&r * mu + (&r * sigma).square() / Expr::from(2)).exp(),
        }))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Law::new(self.clone()).quantile_by_search(p, &Expr::zero()))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(match self {
            Self::Gamma { rate, shape } => shape.to_f64().and_then(|shape| sample::gamma(rate, shape)),
            Self::LogNormal { mu, sigma } => mu.to_f64().and_then(|mu| {
                let sigma = sigma.to_f64()?;
                Ok(Box::new(move |random: &mut super::Random| {
                    (mu + sigma * random.sample::<f64, _>(rand_distr::StandardNormal)).exp()
                }) as Sampler)
            }),
        })
    }
}

impl Law {
    pub fn uniform(a: Expr, b: Expr) -> Result<Self> {
        if a.compare(&b)?.is_some_and(|order| order.is_ge()) {
            return Err(invalid!("a must be below b, but they are {} and {}", a.brief(), b.brief()));
        }
        Ok(Self::new(Uniform(a, b)))
    }

    pub fn gamma(rate: Expr, shape: Expr) -> Result<Self> {
        check::positive("shape", &shape)?;
        match shape
            .as_integer()
            .and_then(rug::Integer::to_usize)
            .filter(|stages| limits::PHASES.check(*stages as f64).is_ok())
        {
            Some(stages) => Self::erlang(rate, stages),
            None => Ok(Self::new(Skewed::Gamma { rate, shape })),
        }
    }

    pub fn lognormal(mu: Expr, sigma: Expr) -> Self {
        Self::new(Skewed::LogNormal { mu, sigma })
    }
}
