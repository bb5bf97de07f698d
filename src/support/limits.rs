//! The stated limits. GMP aborts when memory runs out, so sizes are estimated before the work starts.

use super::{Error, ErrorKind, Result, job};

pub struct Limit {
    pub what: &'static str,
    pub most: f64,
}

pub const NESTING: Limit = Limit { what: "levels of nesting", most: 200.0 };
pub const CALL_DEPTH: Limit = Limit { what: "nested calls (recursion)", most: 2_000.0 };
pub const EVALUATION_DEPTH: Limit = Limit { what: "nested expressions over all calls", most: 20_000.0 };
pub const NUMBER_DIGITS: Limit = Limit { what: "digits in an exact number", most: 20e6 };
pub const FLOAT_DIGITS: Limit = Limit { what: "significant digits in a float", most: 100_000.0 };
pub const DIFFUSION_DIGITS: Limit = Limit { what: "digits on a fine mesh or in the general form", most: 100.0 };
pub const TERMS: Limit = Limit { what: "terms in a formula", most: 2e6 };
pub const DEGREE: Limit = Limit { what: "in the power of a symbol", most: 1e6 };
pub const ITEMS: Limit = Limit { what: "items in a list", most: 10e6 };
pub const ROUNDS: Limit = Limit { what: "rounds of a loop", most: 1e9 };
pub const MOMENT_ORDER: Limit = Limit { what: "in the order of a moment", most: 1_000.0 };
pub const PHASES: Limit = Limit { what: "phases in a distribution", most: 100_000.0 };
pub const GAMMA_SHAPE: Limit = Limit { what: "in the shape of a gamma distribution", most: 100_000.0 };
pub const STEADY_LEVELS: Limit = Limit { what: "in the number seen in a steady M/G/1", most: 200.0 };
pub const LEVEL_NINES: Limit = Limit { what: "leading nines in a service level", most: 30.0 };
pub const PLOTTED: Limit = Limit { what: "points in a curve", most: 1e6 };
pub const DRAWN_STATES: Limit = Limit { what: "states in a diagram", most: 60.0 };
pub const CURVES: Limit = Limit { what: "curves in a picture", most: 28.0 };
pub const STATES: Limit = Limit { what: "states", most: 20e6 };
pub const EXACT_SUM_STATES: Limit = Limit { what: "states in an exact steady state", most: 20_000.0 };
pub const EXACT_PASSAGE_STATES: Limit = Limit { what: "states in an exact passage time", most: 2_000.0 };
pub const FIT_PHASES: Limit = Limit { what: "phases in a fit", most: 100.0 };
pub const ORDERINGS_SUMMED: Limit = Limit { what: "orderings to sum", most: 50e6 };
pub const ORDERINGS_LISTED: Limit = Limit { what: "orderings to list", most: 250_000.0 };
pub const ORDERED_CUSTOMERS: Limit = Limit { what: "customers in an ordering", most: 300.0 };
pub const FILE_BYTES: Limit = Limit { what: "bytes in a file", most: 100e6 };
pub const WORKBOOK_BYTES: Limit = Limit { what: "bytes in the sheet of a workbook, unpacked", most: 400e6 };
/// Twice the items of a list, as rows may be left out or joined.
pub const FILE_ROWS: Limit = Limit { what: "rows in a file", most: 20e6 };
pub const LINE_BYTES: Limit = Limit { what: "bytes in one line", most: 25e6 };
pub const LINE_CELLS: Limit = Limit { what: "separators in one line", most: 2e6 };
pub const LINE_VALUES: Limit = Limit { what: "values in one line of JSON", most: 6e6 };
pub const MEMORY: Limit = Limit { what: "bytes of working memory", most: 1.5e9 };
pub const WORK: Limit = Limit { what: "machine steps", most: 4e11 };
pub const EXACT_CHAIN_STEPS: Limit = Limit { what: "machine steps to solve a chain in fractions", most: 2e10 };
pub const NETWORK_STATES: Limit = Limit { what: "likely states of these stations together", most: 1.5e6 };
pub const STATIONS: Limit = Limit { what: "stations", most: 999.0 };
pub const STATE_VALUES: Limit = Limit { what: "values in a state", most: 1_000.0 };
pub const COUNTER: Limit = Limit { what: "in a variable of a chain", most: 1e18 };
pub const FORMULA_STATES: Limit = Limit { what: "states in a formula in the time", most: 2_000.0 };
pub const SYMBOLIC_STEPS: Limit = Limit { what: "operations to solve a chain in formulas", most: 1e6 };
pub const CHAIN_FORMULA: Limit = Limit { what: "bytes in one formula of a chain's solution", most: 3e6 };

impl Limit {
    pub fn check(&self, size: f64) -> Result<()> {
        if size <= self.most {
            return Ok(());
        }
        let (size, most) = (rounded(size), rounded(self.most));
        Err(Error::new(ErrorKind::Limit, format!("too large: {size} {}, and the limit is {most}", self.what)))
    }

    /// [`Limit::check`] for code that cannot return an error.
    pub fn enforce(&self, size: f64) {
        job::or_abort(self.check(size));
    }
}

pub fn rounded(size: f64) -> String {
    if !size.is_finite() {
        return "over 1e308".into();
    }
    if size >= 1e10 {
        return format!("{size:.1e}");
    }
    let digits = format!("{size:.0}");
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// For a long number that is being made. The product of two such takes a few machine steps for each bit.
pub fn enforce_bits(bits: f64) {
    const STEPS_FOR_BIT: f64 = 4.0;
    NUMBER_DIGITS.enforce(bits * std::f64::consts::LOG10_2);
    job::count_steps((STEPS_FOR_BIT * bits) as u64);
}
