//! Functions of time that are sums of delayed `polynomial × exponential` pieces.
//!
//! The piece with key `(start, rate)` and coefficients `c` is `Σ c[j] u^j/j! exp(-rate u)` for `u = t - start ≥ 0`,
//! and zero before. Its Laplace transform is `exp(-s start) Σ c[j]/(s + rate)^(j + 1)`.
//! Invariant: no piece is empty or ends in a zero.

use std::collections::BTreeMap;

use rug::Float;

use crate::algebra::Expr;
use crate::numeric::{Approx, Interval, binomial, bits_for, factorial};
use crate::support::{Result, job, limits};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExpPolynomial(BTreeMap<(Expr, Expr), Vec<Expr>>);

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub start: &'a Expr,
    pub rate: &'a Expr,
    pub coefficients: &'a [Expr],
}

impl ExpPolynomial {
    pub fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        self.0.iter().map(|((start, rate), coefficients)| Piece { start, rate, coefficients })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_piece(&mut self, start: &Expr, rate: &Expr, coefficients: impl IntoIterator<Item = Expr>) {
        job::checkpoint();
        let key = (start.clone(), rate.clone());
        let mut sums = self.0.remove(&key).unwrap_or_default();
        for (j, c) in coefficients.into_iter().enumerate() {
            match sums.get_mut(j) {
                Some(sum) => *sum = &*sum + c,
                None => sums.push(c),
            }
        }
        while sums.pop_if(|c| c.is_zero()).is_some() {}
        if !sums.is_empty() {
            self.0.insert(key, sums);
            limits::TERMS.enforce(self.0.len() as f64);
        }
    }

    /// Adds `weight` times `other`, delayed by `delay`.
    pub fn add_scaled(&mut self, other: &Self, weight: &Expr, delay: &Expr) {
        for piece in other.pieces() {
            self.add_piece(&(piece.start + delay), piece.rate, piece.coefficients.iter().map(|c| c * weight));
        }
    }

    pub fn at(&self, t: &Expr) -> Result<Expr> {
        self.pieces().map(|piece| piece.at(t)).sum()
    }

    /// Whether the pieces with this rate go on for ever, and do not cancel once they have all started.
    pub fn lasts(&self, rate: &Expr) -> Result<bool> {
        let alike: Vec<Piece> = self.pieces().filter(|piece| shared_rate(piece.rate, rate).is_some()).collect();
        if rate.is_zero() || alike.len() < 2 {
            // The polynomial pieces of a density always cancel.
            return Ok(!rate.is_zero());
        }
        let mut sum = Self::default();
        for piece in &alike {
            sum.add_piece(alike[0].start, rate, piece.restarted(alike[0].start));
        }
        for coefficient in sum.0.values().flatten() {
            if !coefficient.coincides(&Expr::zero())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The integral up to `t`, as a function of `t`.
    pub fn integral(&self) -> Self {
        let mut integral = Self::default();
        for piece in self.pieces() {
            if piece.rate.is_zero() {
                integral.add_piece(
                    piece.start,
                    piece.rate,
                    std::iter::once(Expr::zero()).chain(piece.coefficients.to_vec()),
                );
            } else {
                let tail = piece.tail();
                integral.add_piece(piece.start, &Expr::zero(), [tail[0].clone()]);
                integral.add_piece(piece.start, piece.rate, tail.into_iter().map(|c| -c));
            }
        }
        integral
    }

    pub fn convolve(&self, other: &Self) -> Result<Self> {
        self.check_pairs(other)?;
        let mut result = Self::default();
        for a in self.pieces() {
            for b in other.pieces() {
                let start = a.start + b.start;
                if let Some(rate) = shared_rate(a.rate, b.rate) {
                    let product = multiply(a.coefficients, b.coefficients, |_, _| Expr::one());
                    result.add_piece(&start, &rate, std::iter::once(Expr::zero()).chain(product));
                } else {
                    result.add_piece(&start, a.rate, a.pole_part(b));
                    result.add_piece(&start, b.rate, b.pole_part(a));
                }
            }
        }
        Ok(result)
    }

    pub fn product(&self, other: &Self) -> Result<Self> {
        self.check_pairs(other)?;
        let mut result = Self::default();
        for a in self.pieces() {
            for b in other.pieces() {
                let start = if a.start.order_of_points(b.start)?.is_ge() { a.start } else { b.start };
                let product = multiply(&a.restarted(start), &b.restarted(start), |i, j| binomial(i + j, i).into());
                result.add_piece(start, &(a.rate + b.rate), product);
            }
        }
        Ok(result)
    }

    fn check_pairs(&self, other: &Self) -> Result<()> {
        let size = |x: &Self| x.0.values().flatten().map(|c| c.bytes() as f64).sum::<f64>();
        let count = |x: &Self| x.0.values().flatten().count() as f64;
        limits::WORK.check(20.0 * (size(self) * count(other) + size(other) * count(self)))
    }

    pub fn float_digits(&self) -> Option<u32> {
        self.exprs().filter_map(Expr::float_digits).min()
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.pieces().flat_map(|piece| piece.coefficients.iter().chain([piece.start, piece.rate]))
    }

    /// The sum of the pieces from `origin` on, ready for numeric use. Pieces that start later are left out.
    pub fn enclose_from(&self, origin: &Expr, bits: u32) -> Result<Enclosed> {
        let mut pieces = Vec::new();
        for piece in self.pieces() {
            if piece.start.order(origin)?.is_le() {
                let coefficients = piece.coefficients.iter().enumerate();
                let scaled =
                    coefficients.map(|(j, c)| Ok(&c.enclose(bits)? * &Interval::point(bits, &factorial(j)).recip()));
                let lead = (origin - piece.start).enclose(bits)?;
                pieces.push((lead, piece.rate.enclose(bits)?, scaled.collect::<Result<_>>()?));
            }
        }
        Ok(Enclosed { bits, pieces })
    }
}

/// An exponential polynomial in interval arithmetic.
pub struct Enclosed {
    pub bits: u32,
    pieces: Vec<(Interval, Interval, Vec<Interval>)>,
}

impl Enclosed {
    /// The value at `offset` past the origin.
    pub fn at(&self, offset: &Float) -> Interval {
        self.over(&Interval::point(self.bits, offset))
    }

    /// The same for bounds on the offset.
    pub fn over(&self, offset: &Interval) -> Interval {
        let zero = Interval::point(self.bits, 0);
        self.pieces.iter().fold(zero.clone(), |sum, (lead, rate, coefficients)| {
            job::checkpoint();
            let u = lead + offset;
            let poly = coefficients.iter().rev().fold(zero.clone(), |value, c| &(&value * &u) + c);
            &sum + &(&poly * &(-&(rate * &u)).exp())
        })
    }
}

impl Piece<'_> {
    pub fn at(self, t: &Expr) -> Result<Expr> {
        let step = t.step_from(self.start)?;
        Ok(if step.is_zero() { step } else { self.continued(t) * step })
    }

    /// The value of the piece's formula, before its start too.
    pub fn continued(self, t: &Expr) -> Expr {
        let u = t - self.start;
        taylor(self.coefficients, &u) * (-self.rate * u).exp()
    }

    /// The integral up to the number `t`, as a float of `digits`.
    ///
    /// Near the start it is `exp(-rate u) Σ d[m] u^m / m!` with `d[m + 1] = rate d[m] + c[m]`, which cancels nothing.
    /// Past the last `c` each term is under half the one before, so the last term taken bounds the rest.
    pub fn integral_to(self, t: &Expr, digits: u32) -> Result<Expr> {
        let u = t - self.start;
        if u.order(&Expr::zero())?.is_le() {
            return Ok(Expr::zero());
        }
        if self.rate.is_zero() || (self.rate * &u).order(&Expr::one())?.is_ge() {
            let mut alone = ExpPolynomial::default();
            alone.add_piece(self.start, self.rate, self.coefficients.to_vec());
            return alone.integral().at(t);
        }
        let bits = bits_for(digits);
        let (u, rate) = (u.enclose_tightly(2 * bits)?, self.rate.enclose_tightly(2 * bits)?);
        let (mut term, mut sum) = (Interval::point(bits, 0), Interval::point(bits, 0));
        let mut power = Interval::point(2 * bits, 1);
        for m in 0..self.coefficients.len() + bits as usize {
            job::checkpoint();
            let step = u.times(&(1, m + 1).into());
            let own = self.coefficients.get(m).unwrap_or(&Expr::zero()).enclose_tightly(2 * bits)?;
            term = &(&(&term * &rate) + &(&own * &power)) * &step;
            power = &power * &step;
            sum = &sum + &term;
        }
        let range = &(&sum + &term.hull(&-&term)) * &(-&(&rate * &u)).exp();
        Ok(Expr::float(Approx { range, digits }))
    }

    /// The coefficients of the integral from `t` on. The rate must not be zero.
    pub fn tail(self) -> Vec<Expr> {
        let mut tail = self.coefficients.to_vec();
        let mut next = Expr::zero();
        for c in tail.iter_mut().rev() {
            job::checkpoint();
            next = (&*c + next) / self.rate;
            *c = next.clone();
        }
        tail
    }

    /// The coefficients of the same function about a later start.
    pub fn restarted(self, start: &Expr) -> Vec<Expr> {
        let lead = start - self.start;
        if lead.is_zero() {
            return self.coefficients.to_vec();
        }
        let decay = (-self.rate * &lead).exp();
        (0..self.coefficients.len()).map(|j| taylor(&self.coefficients[j..], &lead) * &decay).collect()
    }

    /// In the partial fractions of the product of two transforms, the part that has this piece's pole.
    fn pole_part(self, other: Self) -> Vec<Expr> {
        let inverse_gap = (other.rate - self.rate).recip();
        let mut part = vec![Expr::zero(); self.coefficients.len()];
        for weight in other.coefficients.iter().rev() {
            let mut next = Expr::zero();
            for (slot, c) in part.iter_mut().zip(self.coefficients).rev() {
                job::checkpoint();
                next = (&*slot + c * weight - next) * &inverse_gap;
                *slot = next.clone();
            }
        }
        part
    }
}

/// The one rate that two are, if they are equal or are floats that overlap. By the mean value theorem, a convolution
/// at two rates is at each time that at one rate between them, so their hull holds it.
fn shared_rate(a: &Expr, b: &Expr) -> Option<Expr> {
    if a == b {
        return Some(a.clone());
    }
    a.float_digits().or(b.float_digits())?;
    let gap = a - b;
    if gap.is_zero() || gap.is_undecided() { a.hull(b) } else { None }
}

/// `Σ c[j] u^j / j!`.
fn taylor(coefficients: &[Expr], u: &Expr) -> Expr {
    let mut power = Expr::one();
    let terms = coefficients.iter().enumerate().map(|(j, c)| {
        if j > 0 {
            power = &power * (u / Expr::from(j));
        }
        c * &power
    });
    terms.sum()
}

fn multiply(a: &[Expr], b: &[Expr], weight: impl Fn(usize, usize) -> Expr) -> Vec<Expr> {
    let mut product = vec![Expr::zero(); a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
        job::checkpoint();
        for (j, y) in b.iter().enumerate().filter(|(_, y)| !y.is_zero()) {
            product[i + j] = &product[i + j] + x * y * weight(i, j);
        }
    }
    product
}
