//! A day with changing demand and capacity: one server, and a file for each model.
//!
//! A flight needs a random amount of work of mean one, and the server works at a rate that may be zero. On the clock
//! of work done the service is stationary. A delay ends when the flights ahead are done and the server is open.

mod ahead;
mod band;
mod clock;
mod coxian;
mod coxian_step;
mod day;
mod diffusion;
mod dm1;
mod gupta;
mod implicit;
mod kivestu;
mod macroscopic;
mod md1;
mod mek1;
mod micro;
mod poisson;
mod profile;
mod projection;
mod stencil;
mod uniformize;
mod wait_law;

pub use clock::Clock;
pub use coxian::{CoxianQueue, Period, Start, UNLIMITED};
pub use day::{Day, Outcome};
pub use diffusion::{Diffusion, Field};
pub use dm1::{Dm1, Recursion};
pub use kivestu::Kivestu;
pub use macroscopic::Macro;
pub use md1::Md1;
pub use mek1::Mek1;
pub use micro::Micro;
pub use profile::{Demand, Profile, Schedule};

use crate::algebra::Expr;
use crate::number::{Approx, Interval, bits_for};
use crate::support::Result;

/// The digits to show, and the bits worked with: 53 means `f64`.
#[derive(Clone, Copy)]
pub struct Precision {
    pub digits: u32,
    pub bits: u32,
}

/// Calls a method that is generic over its scalar with the scalar that a precision needs.
macro_rules! at_precision {
    ($precision:expr, $owner:ident.$method:ident($($argument:expr),*)) => {
        if $precision.bits == 53 { $owner.$method::<f64>($($argument),*) } else { $owner.$method::<rug::Float>($($argument),*) }
    };
}
pub(crate) use at_precision;

impl Precision {
    fn first(digits: u32) -> Self {
        Self { digits, bits: if digits <= 12 { 53 } else { bits_for(digits) } }
    }

    fn raised(self) -> Self {
        Self { bits: if self.bits == 53 { bits_for(self.digits) } else { 2 * self.bits }, ..self }
    }

    /// Runs at rising precision until the result's figure has all its digits.
    pub fn settle<M>(digits: u32, run: impl Fn(Self) -> Result<M>, figure: impl Fn(&M) -> &Interval) -> Result<M> {
        let mut precision = Self::first(digits);
        loop {
            let result = run(precision)?;
            // A total that is still unknown at twice the precision is as good as zero, and prints so.
            if precision.bits > bits_for(digits)
                || (Approx { range: figure(&result).clone(), digits }).known_digits() == digits
            {
                return Ok(result);
            }
            precision = precision.raised();
        }
    }

    pub fn number(self, range: Interval) -> Expr {
        Expr::float(Approx { range, digits: self.digits })
    }

    pub fn exact(self, value: &rug::Rational) -> Interval {
        Interval::point(self.bits + 32, value)
    }

    pub fn zero(self) -> Interval {
        Interval::point(self.bits + 32, 0)
    }

    /// Roughly the machine steps of one multiplication and addition.
    pub fn cost(self) -> f64 {
        if self.bits == 53 { 1.0 } else { 150.0 + (f64::from(self.bits) / 64.0).powf(1.6) }
    }
}
