//! A drift or a variance that the user gives as a function of queue length and time, and where it jumps.

use std::cmp::Ordering;
use std::sync::Arc;

use rug::{Complete, Rational};

use crate::algebra::Expr;
use crate::support::{Fallback, Result, invalid, job};

/// No script can write this name.
const TIME: &str = "t'";
/// A function whose formula says nothing of its shape is looked at this often in a bin.
pub const SAMPLES_IN_BIN: u32 = 256;

type Function = dyn Fn(&Rational, &Expr) -> Result<Expr> + Send + Sync;

#[derive(Clone)]
pub struct Field {
    name: &'static str,
    function: Arc<Function>,
}

/// A field at one queue length, as a function of the time.
pub enum Course {
    /// It is smooth, and has no narrow peak, between these instants.
    Pieces { formula: Expr, breaks: Vec<Rational> },
    /// It can only be sampled.
    Unknown,
}

impl Field {
    pub fn new(
        name: &'static str,
        function: impl Fn(&Rational, &Expr) -> Result<Expr> + Send + Sync + 'static,
    ) -> Self {
        Self { name, function: Arc::new(function) }
    }

    fn fraction(&self, value: &Expr, bits: u32) -> Result<Rational> {
        if let Some(symbol) = value.symbols().first() {
            return Err(invalid!("{} must be a number, but the symbol {symbol} has no value", self.name));
        }
        match value.to_f64()?.abs() {
            size if size > 1e15 => Err(invalid!("{} is {}, and the limit is a size of 1e15", self.name, value.brief())),
            size if size < 1e-100 => Ok(Rational::new()),
            _ => value.to_rational(bits),
        }
    }

    pub fn at(&self, length: &Rational, time: &Rational, bits: u32) -> Result<Rational> {
        self.fraction(&(self.function)(length, &time.clone().into())?, bits)
    }

    pub fn course(&self, length: &Rational, bits: u32) -> Result<Course> {
        let formula = match job::catch(|| (self.function)(length, &Expr::symbol(TIME))).unless_fatal() {
            Err(_) => return Ok(Course::Unknown),
            Ok(formula) => formula,
        };
        let Some(corners) = formula.corners(TIME) else { return Ok(Course::Unknown) };
        let mut breaks = corners.iter().map(|corner| corner.to_rational(bits)).collect::<Result<Vec<_>>>()?;
        breaks.sort();
        Ok(Course::Pieces { formula, breaks })
    }

    /// Its value on the piece of a course that holds `time`, if it is constant there.
    pub fn constant_on(&self, course: &Course, time: &Rational, bits: u32) -> Result<Option<Rational>> {
        let Course::Pieces { formula, .. } = course else { return Ok(None) };
        let piece = formula.piece_at(TIME, &time.clone().into())?;
        let varies = piece.symbols().iter().any(|symbol| &**symbol == TIME);
        if varies { Ok(None) } else { self.fraction(&piece, bits).map(Some) }
    }

    /// The jumps that show between neighbouring samples, each narrowed down by bisection.
    pub fn sampled_jumps(&self, length: &Rational, samples: &[Rational], bits: u32) -> Result<Vec<Rational>> {
        let at = |time: &Rational| Ok((time.clone(), self.at(length, time, bits)?));
        let points = samples.iter().map(at).collect::<Result<Vec<_>>>()?;
        let mut jumps = Vec::new();
        'pairs: for [left, right] in points.array_windows() {
            let (mut left, mut right) = (left.clone(), right.clone());
            let size = (&right.1 - &left.1).complete().abs();
            for _ in 0..bits {
                // A smooth change halves with its interval, and a jump does not.
                if (&right.1 - &left.1).complete().abs() * 3u32 <= size {
                    continue 'pairs;
                }
                let middle = at(&((&left.0 + &right.0).complete() / 2u32))?;
                match (&middle.1 - &left.1).complete().cmp_abs(&(&right.1 - &middle.1).complete()) {
                    Ordering::Greater => right = middle,
                    _ => left = middle,
                }
            }
            jumps.extend([left.0, right.0]);
        }
        Ok(jumps)
    }
}
