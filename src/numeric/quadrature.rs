//! Gauss–Legendre quadrature at any precision.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rug::{Complete, Float, Rational};

use super::{Interval, bits_for};
use crate::support::{Result, job};

/// Rising nodes in `(0, 1)`, with weights that sum to one.
pub type GaussRule = Arc<[(Float, Float)]>;

/// The Legendre polynomial of a degree and its derivative, by the three-term recurrence.
fn legendre(degree: usize, x: &Float) -> (Float, Float) {
    let mut lower = Float::with_val(x.prec(), 1);
    let mut value = x.clone();
    for n in 2..=degree {
        let next = (value.clone() * x * (2 * n - 1) - lower * (n - 1)) / n;
        lower = std::mem::replace(&mut value, next);
    }
    let slope = (value.clone() * x - lower) * degree / (x.clone().square() - 1u32);
    (value, slope)
}

fn build_rule(count: usize, bits: u32) -> GaussRule {
    let working = bits + 32;
    let mut nodes = Vec::with_capacity(count);
    for index in 0..count.div_ceil(2) {
        let angle = std::f64::consts::PI * (index as f64 + 0.75) / (count as f64 + 0.5);
        let mut x = Float::with_val(working, -angle.cos());
        // The guess is good to a few bits, and Newton's method doubles them.
        for _ in 0..working.ilog2() {
            job::checkpoint();
            let (value, slope) = legendre(count, &x);
            x -= value / slope;
        }
        let slope = legendre(count, &x).1;
        let weight = ((1u32 - x.clone().square()) * slope.square()).recip();
        nodes.push(((x + 1u32) / 2u32, weight));
    }
    let mirrored: Vec<_> = nodes[..count / 2].iter().rev().map(|(x, w)| (1u32 - x.clone(), w.clone())).collect();
    nodes.extend(mirrored);
    nodes.iter().map(|(x, weight)| (Float::with_val(bits, x), Float::with_val(bits, weight))).collect()
}

/// The rule with `count` nodes, each rounded to `bits` bits.
pub fn gauss_rule(count: usize, bits: u32) -> GaussRule {
    static KNOWN: Mutex<BTreeMap<(usize, u32), GaussRule>> = Mutex::new(BTreeMap::new());
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(rule) = known().get(&(count, bits)) {
        return rule.clone();
    }
    let rule = build_rule(count, bits);
    let mut known = known();
    if known.len() >= 64 {
        known.clear();
    }
    known.insert((count, bits), rule.clone());
    rule
}

/// The edges of panels that double in width from both ends, starting no wider than `finest`.
///
/// A transient that starts at an end is then never narrower than the panel that has to see it.
pub fn graded_edges(from: &Rational, to: &Rational, finest: f64) -> Vec<Rational> {
    let span = (to - from).complete();
    let halvings = (span.to_f64() / finest).log2().ceil().clamp(0.0, 400.0) as u32;
    let mut edges = vec![from.clone(), to.clone()];
    for halving in 1..=halvings {
        let width = span.clone() >> halving;
        edges.extend([(from + &width).complete(), to - width]);
    }
    edges.sort();
    edges.dedup();
    edges
}

/// The integral of an analytic function that `values` gives at rising points.
///
/// The error is an estimate. The rule grows until two results agree past `digits`, and their difference, which is
/// the error of the coarser one, is taken as the error of the finer.
pub fn integrate(
    from: &Rational,
    to: &Rational,
    digits: u32,
    values: impl Fn(&[Rational]) -> Result<Vec<Interval>>,
) -> Result<Interval> {
    crate::support::Method::GradedQuadrature.note();
    let bits = bits_for(digits);
    let span = (to - from).complete();
    let apply = |count: usize| -> Result<Interval> {
        let rule = gauss_rule(count, bits);
        let points: Vec<_> = rule.iter().map(|(x, _)| x.to_rational().unwrap_or_default() * &span + from).collect();
        let mut sum = Interval::point(bits, 0);
        for (value, (_, weight)) in values(&points)?.iter().zip(&*rule) {
            sum = &sum + &(value * &Interval::point(bits, weight));
        }
        Ok(sum.times(&span))
    };
    let mut count = 4;
    let mut coarse = apply(count)?;
    loop {
        count += count / 2;
        let fine = apply(count)?;
        let gap = Float::with_val(53, fine.middle() - coarse.middle()).abs();
        // Seven bits past the digits, as `bits` holds 64 to spare.
        let agrees = gap <= fine.width() || gap <= fine.abs().hi >> (bits - 57);
        if agrees || count > 40 * digits as usize + 200 {
            let from_the_rule = fine.abs().hi >> (bits - 16);
            return Ok(fine.widened(&(gap + from_the_rule)));
        }
        coarse = fine;
    }
}
