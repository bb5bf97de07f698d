//! The joint density of two sojourn times in M/M/1.
//!
//! Given that the earlier customer stays for `x`, either fewer arrivals than it takes to reach the later one come in
//! that time, and the queue starts afresh at the departure, or the later one arrives during it and stays for the
//! rest of `x` and then for the services of everyone between.

use super::seen::View;
use crate::algebra::Expr;
use crate::law::{Curve, Law, Piece};
use crate::numeric::{binomial, factorial};
use crate::queue::Markov;
use crate::support::{Result, invalid, job, limits};

impl Markov {
    /// The density of `(T_a, T_b)` at `(x, y)`, with customers numbered from 1, those present first.
    pub fn joint_density(&self, a: usize, b: usize, x: &Expr, y: &Expr) -> Result<Expr> {
        crate::support::Method::Conditioning.note();
        if a == b {
            return Err(
                invalid!("a and b are both {a}, and one sojourn time has no joint density with itself").help("use PDF")
            );
        } else if a > b {
            return self.joint_density(b, a, y, x);
        }
        let symbolic = [x, y, &self.arrival, &self.service].iter().filter(|part| part.is_symbolic()).count();
        limits::WORK.check(300.0 * (b as f64).powi(3 + symbolic.div_ceil(2) as i32))?;
        let inside = x.step()? * y.step()?;
        if inside.is_zero() {
            return Ok(inside);
        }
        let erlang = |stages| Law::erlang(self.service.clone(), stages);
        let first = if a <= self.present { erlang(a)? } else { self.customer(a - self.present)?.law(View::Sojourn) };
        let given_first = match b.saturating_sub(a.max(self.present)) {
            0 => erlang(b - a)?.curve(Curve::Density, &(y - x))?,
            arrivals => self.after_departure(arrivals, b - a, x, y)? + self.before_departure(arrivals, b - a, x, y)?,
        };
        Ok(first.curve(Curve::Density, x)? * given_first * inside)
    }

    fn after_departure(&self, arrivals: usize, behind: usize, x: &Expr, y: &Expr) -> Result<Expr> {
        let mean = &self.arrival * x;
        let term = |early: usize| {
            job::progress("cases", early, arrivals);
            let afresh = Self { present: behind - arrivals + early, ..self.clone() }.customer(arrivals - early)?;
            Ok(mean.powi(early as i64) / Expr::from(factorial(early))
                * afresh.law(View::Sojourn).curve(Curve::Density, y)?)
        };
        Ok((0..arrivals).map(term).sum::<Result<Expr>>()? * (-&mean).exp())
    }

    /// The integral over the arrival time `u`, from `max(0, x - y)` to `x`, of two Erlang densities.
    fn before_departure(&self, arrivals: usize, behind: usize, x: &Expr, y: &Expr) -> Result<Expr> {
        let (lambda, mu, lag) = (&self.arrival, &self.service, y - x);
        let mut coefficients = vec![Expr::zero(); arrivals - 1];
        coefficients.extend((0..behind).map(|i| {
            lag.powi((behind - 1 - i) as i64) * Expr::from(binomial(arrivals - 1 + i, i))
                / Expr::from(factorial(behind - 1 - i))
        }));
        let integrand = Piece { start: &Expr::zero(), rate: &(lambda + mu), coefficients: &coefficients };
        let tail = Piece { coefficients: &integrand.tail(), ..integrand };
        let (late, early) = (tail.continued(&-&lag), tail.continued(&Expr::zero()));
        let integral = &late + lag.step()? * (early - &late) - tail.continued(x);
        Ok(integral * lambda.powi(arrivals as i64) * mu.powi(behind as i64) * (-mu * lag).exp())
    }
}
