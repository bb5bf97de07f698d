//! Formulas: polynomials, rational functions in lowest terms, and sums of those times exponentials and roots.

mod atom;
mod calculus;
mod expr;
mod factor;
mod floats;
mod formula;
mod fraction;
mod functions;
mod gcd;
mod integral;
mod limit;
mod numeric;
mod pieces;
mod poly;
mod print;
mod ring;
mod series;
mod solve;
mod spread;
mod standard_error;
mod step;
mod stored;

pub use expr::Expr;
pub use floats::too_few_digits;
pub use limit::Extended;
pub use print::Notation;
pub use ring::{Dense, Ring};
pub use solve::root_between;
pub use spread::Spread;
pub use stored::{damaged, stored_whole};
