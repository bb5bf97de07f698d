//! The steady M/D/s, by Crommelin's roots (1932).
//!
//! One service time later the number present is `(N - s)⁺` plus a Poisson number of mean `a = λd`. With `z_1, …,
//! z_(s-1)` the roots of `z^s = exp(a (z - 1))` inside the unit circle,
//!
//! `P0 = (s - a) Π |z_k| / |1 - z_k|` and `Lq = Σ 1/(1 - z_k) + (a² - s(s - 1)) / (2(s - a))`.

use rug::float::Constant;
use rug::{Float, Rational};

use crate::algebra::Expr;
use crate::numeric::Interval;
use crate::support::{Method, Result, job, limits};

/// The rounding of one evaluation of the map, with that of the load, is within so many of the last bits.
const ROUNDING_BITS: u32 = 8;
const GUARD_BITS: u32 = 64;
/// Newton's method needs a dozen or so. Stopping early would only widen the bound.
const MOST_NEWTON_STEPS: usize = 100;
/// The machine steps for one root, over the bits to the power 1.6.
const ROOT_WORK: f64 = 100.0;

/// The real and imaginary parts of the fixed point of `f(z) = exp(ρ (z - 1) + 2πi turn)`.
///
/// Where `Re z ≤ 1`, `|f'| ≤ ρ`. So any such `z` is within `|z - f(z)| / (1 - ρ)` of the root.
fn root(load: &Rational, turn: Rational, bits: u32) -> [Interval; 2] {
    let (rho, angle) = (Float::with_val(bits, load), Float::with_val(bits, Constant::Pi) * (turn * 2u32));
    let rounding = Float::with_val(53, 1) >> (bits - ROUNDING_BITS);
    let (mut x, mut y, mut steps) = (Float::new(bits), Float::new(bits), 0);
    loop {
        job::checkpoint();
        let size = ((x.clone() - 1u32) * &rho).exp();
        let (sine, cosine) = (y.clone() * &rho + &angle).sin_cos(Float::new(bits));
        let (real, imaginary) = (cosine * &size, sine * &size);
        let (dx, dy) = (x.clone() - &real, y.clone() - &imaginary);
        let residual = dx.clone().hypot(&dy);
        if residual <= rounding || steps == MOST_NEWTON_STEPS {
            let radius = (residual + rounding) * 2u32 / (1u32 - load.clone());
            return [x, y].map(|part| Interval::around(&part, &radius));
        }
        // Newton's step is `(z - f) / (1 - ρ f)`.
        let (u, v) = (1u32 - real * &rho, -(imaginary * &rho));
        let norm = u.clone().square() + v.clone().square();
        x -= (dx.clone() * &u + dy.clone() * &v) / &norm;
        y -= (dy * &u - dx * &v) / &norm;
        x.min_mut(&Float::with_val(bits, 1));
        steps += 1;
    }
}

/// `P0` and `Lq`.
fn enclose(offered: &Expr, servers: usize, bits: u32) -> Result<[Interval; 2]> {
    limits::WORK.check(ROOT_WORK * servers as f64 * f64::from(bits).powf(1.6))?;
    let point = |whole: usize| Interval::point(bits, whole);
    let load = offered.to_rational(bits + 16)? / servers;
    let offered = offered.enclose_tightly(bits)?;
    let spare = &point(servers) - &offered;
    let mut waiting = &(&offered.pow(2) - &(&point(servers) * &point(servers - 1))) * &(&spare + &spare).recip();
    let mut empty = spare;
    // The roots come in conjugate pairs, but for a real one.
    for k in 1..=servers / 2 {
        let ([x, y], copies) = (root(&load, (k, servers).into(), bits), if 2 * k == servers { 1 } else { 2 });
        let (rest, height) = (&point(1) - &x, y.abs().pow(2));
        let inverse_norm = (&rest.abs().pow(2) + &height).recip();
        let ratio = &(&x.abs().pow(2) + &height) * &inverse_norm;
        empty = &empty * &if copies == 2 { ratio } else { ratio.not_negative().sqrt() };
        waiting = &waiting + &(&(&rest * &inverse_norm) * &point(copies));
    }
    Ok([empty, waiting])
}

/// The share of time empty and the mean number waiting, for an offered load `λd` below the servers.
pub fn averages(offered: &Expr, servers: usize) -> Result<[Expr; 2]> {
    if offered.is_zero() {
        return Ok([Expr::one(), Expr::zero()]);
    }
    Method::CrommelinRoots.note();
    let figure = |which: usize| {
        let (digits, offered) =
            (offered.float_digits(), offered.simplest_fraction().map_or_else(|| offered.clone(), Expr::from));
        // In light traffic the terms of `Lq` cancel, so the precision rises until the digits are there.
        let locate = move |wanted: u32| {
            let mut bits = wanted + GUARD_BITS;
            loop {
                let range = enclose(&offered, servers, bits)?[which].clone();
                if range.is_within(wanted) {
                    return Ok(range);
                }
                bits *= 2;
            }
        };
        Expr::root_of(locate, digits)
    };
    Ok([figure(0)?, figure(1)?])
}
