//! The gamma, lognormal and Weibull laws, which have no closed [`Form`].

use rand::RngExt;

use super::built::{Ask, Pointwise};
use super::numeric::special::{gamma, gamma_ratio, half_erfc, ln, ln_gamma, numeric, plain_numbers};
use super::{Atoms, Curve, Distribution, Form, Law, Outline, Quantile, Random, Sampler, check, sample};
use crate::algebra::Expr;
use crate::numeric::{Interval, positive_root};
use crate::support::{Result, invalid, limits, unsupported};

#[derive(Clone)]
enum Skewed {
    /// The logarithm of the gamma function of the shape is kept, if that is a number.
    Gamma {
        rate: Expr,
        shape: Expr,
        ln_gamma: Option<Expr>,
    },
    LogNormal {
        mu: Expr,
        sigma: Expr,
    },
    /// With its first moments, if it was made from them.
    Weibull {
        rate: Expr,
        shape: Expr,
        moments: Vec<Expr>,
    },
}

impl Skewed {
    fn parameters(&self) -> [&Expr; 2] {
        match self {
            Self::Gamma { rate, shape, .. } | Self::Weibull { rate, shape, .. } => [rate, shape],
            Self::LogNormal { mu, sigma } => [mu, sigma],
        }
    }

    /// `None` leaves it to quadrature.
    fn transform(&self, s: &Expr) -> Result<Option<Expr>> {
        let is_heavy = match self {
            Self::Gamma { rate, shape, .. } => {
                return Form::exponential(rate).curve(Curve::Laplace, s)?.pow(shape).map(Some);
            }
            Self::LogNormal { .. } => true,
            Self::Weibull { shape, .. } => shape.compare(&Expr::one())?.is_some_and(|order| order.is_lt()),
        };
        if is_heavy && s.sign()?.is_some_and(|sign| sign.is_lt()) {
            return Err(invalid!(
                "the transform is infinite there, as the tail decays more slowly than any exponential"
            ));
        }
        Ok(s.is_zero().then(Expr::one))
    }

    /// The value at a point that is known not to be positive.
    fn before_start(&self, curve: Curve, t: &Expr) -> Result<Option<Expr>> {
        if let (Self::Gamma { rate, shape, .. } | Self::Weibull { rate, shape, .. }, Curve::Density) = (self, curve)
            && (t.is_zero() || t.is_undecided())
        {
            return match shape.compare(&Expr::one())? {
                Some(std::cmp::Ordering::Greater) => Ok(Some(Expr::zero())),
                Some(std::cmp::Ordering::Equal) => Ok(Some(rate.clone())),
                _ => Err(invalid!(
                    "the density is infinite at 0 for a shape below 1, and the shape is {}",
                    shape.brief()
                )),
            };
        }
        Ok(t.sign()?.is_some_and(|sign| sign.is_le()).then(|| usize::from(curve == Curve::Survival).into()))
    }

    /// A formula, where there is one, for a positive point.
    fn formula(&self, curve: Curve, t: &Expr) -> Result<Option<Expr>> {
        let two = Expr::from(2);
        let is_exact = self.parameters().into_iter().chain([t]).all(Expr::is_exact);
        let is_symbolic = self.parameters().into_iter().chain([t]).any(Expr::is_symbolic);
        Ok(Some(match (self, curve) {
            (Self::Gamma { rate, shape, .. }, Curve::Density) if is_symbolic => {
                (rate * t).pow(shape)? * (-rate * t).exp() / (t * numeric([shape], |[shape]| ln_gamma(&shape).exp())?)
            }
            (Self::LogNormal { mu, sigma }, Curve::Density) => {
                let z = (t.ln()? - mu) / (sigma * two.sqrt()?);
                (-z.square()).exp() / (t * sigma * (two * Expr::pi()).sqrt()?)
            }
            (Self::Weibull { rate, shape, .. }, _) if is_exact || is_symbolic => {
                let hazard = (rate * t).pow(shape)?;
                let lasting = (-&hazard).exp();
                match curve {
                    Curve::Density => shape * hazard / t * lasting,
                    Curve::Cdf => Expr::one() - lasting,
                    _ => lasting,
                }
            }
            _ => return Ok(None),
        }))
    }

    /// The value at a positive number.
    fn number(&self, curve: Curve, t: &Expr) -> Result<Expr> {
        plain_numbers(self.parameters().into_iter().chain([t]))?;
        match self {
            Self::Gamma { rate, shape, ln_gamma } => {
                if curve != Curve::Density {
                    limits::GAMMA_SHAPE.check(shape.to_f64()?.ceil())?;
                }
                let ln_gamma = ln_gamma.as_ref().expect("the shape is a number");
                numeric([rate, shape, ln_gamma, t], move |[rate, shape, ln_gamma, t]| {
                    let x = &rate * &t;
                    match curve {
                        Curve::Density => &(&(&(&shape * &ln(&x)) - &x) - &ln_gamma).exp() * &t.recip(),
                        _ => gamma_ratio(&shape, &x, &ln_gamma, curve == Curve::Survival),
                    }
                })
            }
            Self::LogNormal { mu, sigma } => numeric([mu, sigma, t], move |[mu, sigma, t]| {
                let spread = &sigma * &Interval::point(t.bits(), 2).sqrt();
                let z = &(&ln(&t) - &mu) * &spread.recip();
                match curve {
                    Curve::Density => &(-&z.pow(2)).exp() * &(&(&t * &spread) * &Interval::pi(t.bits()).sqrt()).recip(),
                    Curve::Cdf => half_erfc(&-&z),
                    _ => half_erfc(&z),
                }
            }),
            Self::Weibull { rate, shape, .. } => numeric([rate, shape, t], move |[rate, shape, t]| {
                let logarithm = &shape * &ln(&(&rate * &t));
                let fall = -&logarithm.exp();
                match curve {
                    Curve::Density => &(&logarithm + &fall).exp() * &(&shape * &t.recip()),
                    Curve::Cdf => -&Interval::between(t.bits(), fall.lo.exp_m1_ref(), fall.hi.exp_m1_ref()),
                    _ => fall.exp(),
                }
            }),
        }
    }

    fn own_sampler(&self) -> Result<Sampler> {
        let [first, second] = self.parameters().map(Expr::to_f64);
        let (first, second) = (first?, second?);
        Ok(match self {
            Self::Gamma { rate, .. } => sample::gamma(rate, second)?,
            Self::LogNormal { .. } => Box::new(move |random: &mut Random| {
                (first + second * random.sample::<f64, _>(rand_distr::StandardNormal)).exp()
            }),
            Self::Weibull { .. } => Box::new(move |random: &mut Random| {
                random.sample::<f64, _>(rand_distr::Exp1).powf(second.recip()) / first
            }),
        })
    }
}

impl Pointwise for Skewed {
    fn has_form(&self) -> bool {
        false
    }

    fn value(&self, curve: Curve, t: &Expr, _: Ask) -> Result<Expr> {
        if let Some(value) = self.before_start(curve, t)? {
            return Ok(value);
        }
        let Some(formula) = self.formula(curve, t)? else { return self.number(curve, t) };
        let begun = t.step()?;
        Ok(formula * &begun + Expr::from(usize::from(curve == Curve::Survival)) * (Expr::one() - begun))
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        Ok(vec![Expr::zero()])
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        Ok(Vec::new())
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        plain_numbers(self.parameters())?;
        let [first, second] = self.parameters().map(Expr::to_f64);
        let (first, second) = (first?, second?);
        let outline = match self {
            Self::Gamma { .. } => Outline::positive(second / first, first),
            Self::LogNormal { .. } => Outline::positive(first.exp(), 0.0),
            Self::Weibull { .. } if second == 1.0 => Outline::positive(first.recip(), first),
            Self::Weibull { .. } => Outline::positive(first.recip(), if second > 1.0 { f64::INFINITY } else { 0.0 }),
        };
        outline.resting_on(self.parameters())
    }
}

impl Distribution for Skewed {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("a gamma, lognormal or Weibull distribution cannot be combined in closed form")
            .help("Simulate takes any distributions"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let r = Expr::from(order);
        Some(match self {
            Self::Gamma { rate, shape, .. } => Ok((0..order).map(|j| (shape + Expr::from(j)) / rate).product()),
            Self::LogNormal { mu, sigma } => Ok((&r * mu + (&r * sigma).square() / Expr::from(2)).exp()),
            Self::Weibull { moments, .. } if order <= moments.len() => Ok(moments[order - 1].clone()),
            Self::Weibull { rate, shape, .. } => {
                gamma(&(Expr::one() + r / shape)).map(|own| own / rate.powi(order as i64))
            }
        })
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        (curve == Curve::Laplace).then(|| self.transform(at).transpose())?
    }

    fn quick_curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.before_start(curve, at).transpose().unwrap_or_else(|| self.number(curve, at)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(match self {
            Self::Weibull { rate, shape, .. } if !p.is_one() && p.float_digits().is_none() => {
                (Expr::one() - p).ln().and_then(|log| Ok(Quantile::At((-log).pow(&shape.recip())? / rate)))
            }
            _ => Law::built(self.clone()).quantile_by_search(p, &Expr::zero()),
        })
    }

    fn as_gamma(&self) -> Option<(Expr, Expr)> {
        let Self::Gamma { rate, shape, .. } = self else { return None };
        Some((rate.clone(), shape.clone()))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(self.own_sampler())
    }
}

impl Law {
    pub fn gamma(rate: Expr, shape: Expr) -> Result<Self> {
        check::positive("shape", &shape)?;
        let stages = shape.as_integer().and_then(rug::Integer::to_usize);
        if let Some(stages) = stages.filter(|stages| limits::PHASES.check(*stages as f64).is_ok()) {
            return Self::erlang(rate, stages);
        }
        let ln_gamma = (!shape.is_symbolic()).then(|| numeric([&shape], |[shape]| ln_gamma(&shape))).transpose()?;
        Ok(Self::built(Skewed::Gamma { rate, shape, ln_gamma }))
    }

    pub fn lognormal(mu: Expr, sigma: Expr) -> Self {
        Self::built(Skewed::LogNormal { mu, sigma })
    }

    pub fn weibull(rate: Expr, shape: Expr) -> Result<Self> {
        if shape.is_one() {
            return Self::exponential(rate);
        }
        Ok(Self::built(Skewed::Weibull { rate, shape, moments: Vec::new() }))
    }

    /// The Weibull law with a mean and a standard deviation, after its rate and shape.
    pub fn weibull_with(mean: &Expr, deviation: &Expr) -> Result<([Expr; 2], Self)> {
        let ratio = Expr::one() + (deviation / mean).square();
        if ratio == Expr::from(2) {
            return Ok(([mean.recip(), Expr::one()], Self::exponential(mean.recip())?));
        }
        let (digits, second) = (plain_numbers([&ratio])?, &ratio * mean.square());
        // The second moment over the square of the first rises with one over the shape.
        let excess = move |inverse: &rug::Float, bits: u32| {
            let (one, inverse) = (Interval::point(bits, 1), Interval::point(bits, inverse));
            let first = ln_gamma(&(&one + &inverse));
            Ok(&(&ln_gamma(&(&one + &(&inverse + &inverse))) - &(&first + &first)) - &ratio.enclose(bits)?.ln())
        };
        let inverse = Expr::root_of(move |bits| positive_root(&excess, 1.0, bits), digits)?;
        let (rate, shape) = (gamma(&(Expr::one() + &inverse))? / mean, inverse.recip());
        let law = Skewed::Weibull { rate: rate.clone(), shape: shape.clone(), moments: vec![mean.clone(), second] };
        Ok(([rate, shape], Self::built(law)))
    }
}
