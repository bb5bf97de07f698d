//! Adaptive quadrature between the breaks of a law, at any precision.
//!
//! A panel that touches a break, where a density may be infinite, takes the tanh-sinh rule, and any other takes
//! Gauss's. The panel with the largest error is refined until the total is small enough. The error is an estimate,
//! from the gap between a rule and a finer one.

use std::cell::Cell;

use rug::float::Constant;
use rug::{Float, Rational};

use super::special::underflows;
use crate::algebra::Expr;
use crate::numeric::{Interval, gauss_rule};
use crate::support::{Error, ErrorKind, Result, job};

/// Past this the tanh-sinh nodes lie within 2^-100,000 of an end, and the integral is taken to diverge there.
const FARTHEST_NODE: f64 = 10.7;
const ROUGH_BITS: u32 = 8;

/// What is integrated: a number, or many at once.
pub trait Amount: Clone {
    fn include(&mut self, other: &Self);
    fn halve(&mut self);
    fn size(&self) -> Float;
    /// By how much two differ, beyond what their own bounds explain.
    fn gap(&self, other: &Self) -> Float;
}

/// Where to integrate. An end that is `None` is infinite.
#[derive(Clone)]
pub struct Stretch {
    pub from: Option<Expr>,
    pub to: Option<Expr>,
    /// Where the integrand may not be analytic, or may have a narrow peak. Those outside are ignored.
    pub cuts: Vec<Expr>,
}

/// Adds a weight times the integrand at a point to a sum, and gives the size of what it added.
pub type AddNode<'a, A> = &'a dyn Fn(&mut A, &Expr, &Interval) -> Result<Float>;

pub struct Quadrature<'a, A> {
    pub zero: A,
    pub add_node: AddNode<'a, A>,
    pub bits: u32,
    /// The most bits by which the finer rule is trusted to be better than the gap shows.
    pub trusted_bits: u32,
}

#[derive(Clone)]
enum Place {
    Panel {
        ends: [Expr; 2],
        at_cut: [bool; 2],
        level: u32,
    },
    /// All beyond a point, which is taken in ever longer steps.
    Tail {
        from: Expr,
        step: Expr,
        at_cut: bool,
    },
}

struct Part<A> {
    place: Place,
    value: A,
    size: Float,
    error: Float,
}

impl Stretch {
    fn edges(&self) -> Result<Vec<Expr>> {
        let mut edges: Vec<Expr> = self.from.iter().chain(&self.to).cloned().collect();
        for cut in &self.cuts {
            let is_above = self.from.as_ref().map_or(Ok(true), |from| cut.order(from).map(|side| side.is_gt()))?;
            let is_below = self.to.as_ref().map_or(Ok(true), |to| cut.order(to).map(|side| side.is_lt()))?;
            if is_above && is_below {
                edges.push(cut.clone());
            }
        }
        edges.sort_by(|a, b| job::or_abort(a.order(b)));
        edges.dedup_by(|a, b| job::or_abort(a.order(b)).is_eq());
        Ok(edges)
    }

    pub fn is_empty(&self) -> Result<bool> {
        match (&self.from, &self.to) {
            (Some(from), Some(to)) => Ok(from.order(to)?.is_ge()),
            _ => Ok(false),
        }
    }
}

fn exact(number: &Float) -> Expr {
    number.to_rational().unwrap_or_default().into()
}

pub fn unsettled() -> Error {
    Error::new(ErrorKind::Limit, "an integral does not converge within the limits of precision, and may be infinite")
}

impl<A: Amount> Quadrature<'_, A> {
    /// The integral over a stretch that is not empty, and its error, which is within what `allowed` gives for its size.
    pub fn over(&self, stretch: &Stretch, allowed: impl Fn(Float) -> Float) -> Result<(A, Float)> {
        crate::support::Method::Quadrature.note();
        let mut parts = self.first_parts(stretch)?;
        for _ in 0..2000 + 50 * parts.len() + 4 * self.bits as usize {
            let size = parts.iter().fold(Float::new(53), |sum, part| sum + &part.size);
            let error = parts.iter().fold(Float::new(53), |sum, part| sum + &part.error);
            if error <= allowed(size) {
                let mut total = self.zero.clone();
                parts.iter().for_each(|part| total.include(&part.value));
                return Ok((total, error));
            }
            let worst = (0..parts.len()).max_by(|a, b| parts[*a].error.total_cmp(&parts[*b].error)).unwrap_or(0);
            let refined = self.refine(parts.swap_remove(worst))?;
            parts.extend(refined);
        }
        Err(unsettled())
    }

    fn first_parts(&self, stretch: &Stretch) -> Result<Vec<Part<A>>> {
        let mut edges = stretch.edges()?;
        if edges.is_empty() {
            edges.push(Expr::zero());
        }
        let mut parts = Vec::new();
        for pair in edges.windows(2) {
            parts.push(self.panel([pair[0].clone(), pair[1].clone()], [true; 2])?);
        }
        let (first, last) = (&edges[0], &edges[edges.len() - 1]);
        let reach = if edges.len() > 1 { last - first } else { first.abs()? };
        let step = if reach.is_zero() { Expr::one() } else { exact(&Float::with_val(8, reach.midpoint(32)?)) };
        if stretch.from.is_none() {
            parts.extend(self.advance(first, &-&step, true)?);
        }
        if stretch.to.is_none() {
            parts.extend(self.advance(last, &step, true)?);
        }
        Ok(parts)
    }

    fn refine(&self, part: Part<A>) -> Result<Vec<Part<A>>> {
        match part.place {
            Place::Tail { from, step, at_cut } => self.advance(&from, &step, at_cut),
            // Twice the nodes give about twice the bits. If that many have not done, the trouble is inside.
            Place::Panel { ends, at_cut, level } if at_cut != [false; 2] && level + 2 < self.bits.max(32).ilog2() => {
                Ok(vec![self.next_level(ends, at_cut, level + 1, &part.value)?])
            }
            Place::Panel { ends: [from, to], at_cut, .. } => {
                let middle = (&from + &to) / Expr::from(2);
                let left = self.panel([from, middle.clone()], [at_cut[0], false])?;
                Ok(vec![left, self.panel([middle, to], [false, at_cut[1]])?])
            }
        }
    }

    /// One more panel of a tail, and the rest, which is taken to be within a multiple of that panel.
    fn advance(&self, from: &Expr, step: &Expr, at_cut: bool) -> Result<Vec<Part<A>>> {
        let next = from + step;
        let panel = match step.order(&Expr::zero())?.is_gt() {
            true => self.panel([from.clone(), next.clone()], [at_cut, false])?,
            false => self.panel([next.clone(), from.clone()], [false, at_cut])?,
        };
        let place = Place::Tail { from: next, step: step * Expr::from(2), at_cut: false };
        let rest = Part { place, value: self.zero.clone(), size: Float::new(53), error: panel.size.clone() << 4 };
        Ok(vec![panel, rest])
    }

    fn panel(&self, ends: [Expr; 2], at_cut: [bool; 2]) -> Result<Part<A>> {
        if at_cut != [false; 2] {
            let coarse = self.tanh_sinh(&ends, 0, self.zero.clone())?;
            return self.next_level(ends, at_cut, 1, &coarse);
        }
        let count = self.bits.next_multiple_of(32) as usize / 7;
        let (coarse, fine) = (self.gauss(&ends, count)?, self.gauss(&ends, count + count / 2)?);
        Ok(self.judged(Place::Panel { ends, at_cut, level: 0 }, &coarse, fine))
    }

    fn next_level(&self, ends: [Expr; 2], at_cut: [bool; 2], level: u32, coarse: &A) -> Result<Part<A>> {
        let mut kept = coarse.clone();
        kept.halve();
        let fine = self.tanh_sinh(&ends, level, kept)?;
        Ok(self.judged(Place::Panel { ends, at_cut, level }, coarse, fine))
    }

    /// The finer rule has at least half as many bits again as the coarser.
    fn judged(&self, place: Place, coarse: &A, value: A) -> Part<A> {
        let (size, gap) = (value.size(), value.gap(coarse));
        let agreed = size.get_exp().zip(gap.get_exp()).map_or(0, |(size, gap)| size.saturating_sub(gap).max(0) as u32);
        Part { place, value, size, error: gap >> (agreed / 2).min(self.trusted_bits) }
    }

    fn working_bits(&self) -> u32 {
        self.bits.next_multiple_of(32) + 32
    }

    fn gauss(&self, [from, to]: &[Expr; 2], count: usize) -> Result<A> {
        let (bits, span) = (self.working_bits(), to - from);
        let (width, mut sum) = (span.enclose_tightly(bits)?, self.zero.clone());
        for (node, weight) in gauss_rule(count, bits).iter() {
            job::checkpoint();
            (self.add_node)(&mut sum, &(from + &span * exact(node)), &(&width * &Interval::point(bits, weight)))?;
        }
        Ok(sum)
    }

    /// Adds the nodes that are new at a level, where they are `2^-(level + 1)` apart.
    fn tanh_sinh(&self, [from, to]: &[Expr; 2], level: u32, mut sum: A) -> Result<A> {
        let (bits, span) = (self.working_bits(), to - from);
        let (width, pi) = (span.enclose_tightly(bits)?, Float::with_val(bits, Constant::Pi));
        let mut size = sum.size();
        for (end, inward, first) in [(from, span.clone(), usize::from(level > 0)), (to, -&span, 1)] {
            for index in (first..).step_by(if level == 0 { 1 } else { 2 }) {
                job::checkpoint();
                let position = Float::with_val(bits, index) >> (level + 1);
                if position > FARTHEST_NODE {
                    return Err(unsettled());
                }
                let (sinh, cosh) = position.sinh_cosh(Float::new(bits));
                let share = ((sinh * &pi).exp() + 1u32).recip();
                let weight = (cosh * &pi * &share * (1u32 - share.clone())) >> (level + 1);
                let point = end + &inward * exact(&share);
                let added = (self.add_node)(&mut sum, &point, &(&width * &Interval::point(bits, &weight)))?;
                size += &added;
                if share << self.bits < 1 && (underflows(&added) || added << (self.bits + 8) <= size) {
                    break;
                }
            }
        }
        Ok(sum)
    }
}

impl Amount for Interval {
    fn include(&mut self, other: &Self) {
        *self = &*self + other;
    }

    fn halve(&mut self) {
        *self = self.times(&Rational::from((1, 2)));
    }

    fn size(&self) -> Float {
        Float::with_val(53, self.abs().hi)
    }

    fn gap(&self, other: &Self) -> Float {
        Float::with_val(53, (self - other).abs().lo)
    }
}

/// The integral of a function of one sign, to about `bits` bits or as many as its values have.
///
/// The function is given a point and the bits wanted. A costly one gets a rough look first, as small terms need few.
pub fn integral(
    stretch: &Stretch,
    bits: u32,
    is_costly: bool,
    function: impl Fn(&Expr, u32) -> Result<Interval>,
) -> Result<Interval> {
    let largest = Cell::new(i32::MIN / 2);
    let add_node = |sum: &mut Interval, point: &Expr, weight: &Interval| {
        let mut term = &function(point, if is_costly { ROUGH_BITS } else { bits + 8 })? * weight;
        if is_costly && let Some(size) = term.size().get_exp() {
            largest.set(largest.get().max(size));
            let wanted = (bits + 10).saturating_sub(largest.get().abs_diff(size));
            if wanted > ROUGH_BITS {
                term = &function(point, wanted)? * weight;
            }
        }
        if !term.is_finite() {
            return Err(unsettled());
        }
        sum.include(&term);
        Ok(term.size())
    };
    // Of the 64 bits that a float has to spare, some are always checked outright.
    let quadrature = Quadrature { zero: Interval::point(bits + 32, 0), add_node: &add_node, bits, trusted_bits: 32 };
    let (total, error) = quadrature.over(stretch, |size| size >> (bits + 2))?;
    Ok(total.widened(&(error + (total.size() >> (bits + 3)))))
}
