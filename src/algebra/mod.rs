//! Formulas: polynomials, rational functions in lowest terms, and sums of those times exponentials and roots.

mod atom;
mod calculus;
mod expr;
mod factor;
mod formula;
mod fraction;
mod functions;
mod gcd;
mod numeric;
mod pieces;
mod poly;
mod print;
mod ring;

pub use expr::Expr;
pub use print::Notation;
pub use ring::{Dense, Ring};
