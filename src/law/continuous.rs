//! The uniform and triangular laws.

use rand::RngExt;

use super::{Distribution, Form, Law, Quantile, Sampler};
use crate::algebra::Expr;
use crate::support::{Result, invalid};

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

struct Triangular {
    a: Expr,
    mode: Expr,
    b: Expr,
}

impl Triangular {
    fn inverse(&self, p: &Expr) -> Result<Expr> {
        let Self { a, mode, b } = self;
        let width = b - a;
        if p.is_zero() || (!p.is_one() && (p * &width).order(&(mode - a))?.is_le()) {
            return Ok(a + (p * width * (mode - a)).sqrt()?);
        }
        Ok(b - ((Expr::one() - p) * width * (b - mode)).sqrt()?)
    }
}

impl Distribution for Triangular {
    fn form(&self) -> Result<Form> {
        let Self { a, mode, b } = self;
        let (mut form, peak, zero) = (Form::default(), Expr::from(2) / (b - a), Expr::zero());
        // Each side is a line that is added at one end of it and taken away at the other.
        for (from, to, first, last) in [(a, mode, &zero, &peak), (mode, b, &peak, &zero)] {
            if !from.coincides(to)? {
                let slope = (last - first) / (to - from);
                form.density.add_piece(from, &zero, [first.clone(), slope.clone()]);
                form.density.add_piece(to, &zero, [-last, -slope]);
            }
        }
        Ok(form)
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.inverse(p).map(Quantile::At))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        let ends = || Ok((self.a.to_f64()?, self.mode.to_f64()?, self.b.to_f64()?));
        Some(ends().map(|(a, mode, b)| {
            Box::new(move |random: &mut super::Random| match random.random::<f64>() {
                p if p * (b - a) < mode - a => a + (p * (b - a) * (mode - a)).sqrt(),
                p => b - ((1.0 - p) * (b - a) * (b - mode)).sqrt(),
            }) as Sampler
        }))
    }

    fn may_be_negative(&self) -> bool {
        matches!(self.a.sign(), Ok(Some(std::cmp::Ordering::Less)))
    }

    fn is_never_negative(&self) -> bool {
        matches!(self.a.sign(), Ok(Some(sign)) if sign.is_ge())
    }
}

fn check_ends(a: &Expr, b: &Expr) -> Result<()> {
    if a.compare(b)?.is_some_and(|order| order.is_ge()) {
        return Err(invalid!("a must be below b, but they are {} and {}", a.brief(), b.brief()));
    }
    Ok(())
}

impl Law {
    pub fn uniform(a: Expr, b: Expr) -> Result<Self> {
        check_ends(&a, &b)?;
        Ok(Self::new(Uniform(a, b)))
    }

    pub fn triangular(a: Expr, mode: Expr, b: Expr) -> Result<Self> {
        check_ends(&a, &b)?;
        if [a.compare(&mode)?, mode.compare(&b)?].contains(&Some(std::cmp::Ordering::Greater)) {
            return Err(invalid!("mode must be from {} to {}, but is {}", a.brief(), b.brief(), mode.brief()));
        }
        Ok(Self::new(Triangular { a, mode, b }))
    }
}
