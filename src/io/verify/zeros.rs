//! Zeros that are not what they seem: those that a program drops from a decimal, and those that fill a triangle.

use rug::Rational;
use rug::ops::Pow;

use super::Computed;
use super::fault::decimal_fault;
use crate::algebra::Expr;
use crate::io::read::Printed;
use crate::numeric::fixed;
use crate::support::{Fallback, Result, job};
use crate::value::Value;

/// A published decimal that agrees to its last digit, which is at `10^place`.
pub struct Decimal<'a> {
    pub row: usize,
    pub column: usize,
    pub cell: &'a Printed,
    pub truth: &'a Expr,
    pub shown: &'a Rational,
    pub place: i32,
}

impl Decimal<'_> {
    fn digits(&self) -> i32 {
        let whole = (self.shown.clone() / Rational::from(10).pow(self.place)).abs().round();
        whole.to_string().trim_start_matches('0').len() as i32
    }
}

/// The first decimal that is shorter than its peers and would be wrong with zeros to their length, and that place.
fn wrong_if_padded<'a>(peers: &[&'a Decimal<'a>]) -> Option<(&'a Decimal<'a>, i32)> {
    let digits: Vec<i32> = peers.iter().map(|peer| peer.digits()).collect();
    let finest = peers.iter().map(|peer| peer.place).min().unwrap_or(0);
    let longest = digits.iter().copied().max().unwrap_or(0);
    // They were rounded to so many decimals or to so many significant digits, whichever more of them have in full.
    let is_significant =
        digits.iter().filter(|own| **own == longest).count() > peers.iter().filter(|peer| peer.place == finest).count();
    for (peer, digits) in peers.iter().zip(digits) {
        job::checkpoint();
        let missing = if is_significant && digits > 0 { longest - digits } else { peer.place - finest };
        // Past the digits of a double, a shorter decimal is no rougher.
        let place = peer.place - missing.min(f64::DIGITS as i32 - digits);
        if place < peer.place && matches!(decimal_fault(peer.truth, peer.shown, place).unless_fatal(), Ok(Some(_))) {
            return Some((peer, place));
        }
    }
    None
}

impl Computed {
    /// NumPy and pandas print 0.0620 as 0.062, which claims less, and so may hide a wrong last digit.
    pub(super) fn warn_of_dropped_zeros(&self, decimals: &[Decimal], source: &str) -> Result<()> {
        let mut groups = vec![Vec::new(); self.rows[0].len()];
        for decimal in decimals {
            groups[decimal.column].push(decimal);
        }
        // Each column of a table has its own precision, as has each of a matrix that R has padded evenly.
        let is_even =
            |column: &Vec<&Decimal>| column.len() > 1 && column.iter().all(|own| own.place == column[0].place);
        if self.names.is_empty() && !groups.iter().all(is_even) {
            groups = vec![decimals.iter().collect()];
        }
        for peers in &groups {
            if let Some((Decimal { row, column, cell, truth, shown, .. }, place)) = wrong_if_padded(peers) {
                let (padded, text) = (fixed(shown, place), &cell.text);
                let truth = Value::from(truth.evalf(padded.trim_start_matches(['-', '0', '.']).len() as u32 + 2)?);
                job::warn(format!(
                    "{source}: {text} in row {}, column {} has fewer digits than its neighbours; if zeros were dropped \
                     from {padded}, it is wrong, as the true value is {}",
                    row + 1,
                    column + 1,
                    super::plain_line(&truth, f64::DIGITS + 2)?
                ));
            }
        }
        Ok(())
    }

    /// `triu` and `tril` put zeros for the half of a symmetric matrix that they leave out.
    pub(super) fn drop_zero_triangle(&self, cells: &mut Vec<(usize, usize, Printed)>, source: &str) {
        let size = self.rows.len();
        // A single zero may as well be a mistake.
        if size < 3 || size != self.rows[0].len() || !self.names.is_empty() || cells.len() != size * size {
            return;
        }
        let is_zero = |value: &Value| value.as_number().is_some_and(Expr::is_zero);
        let half = |side| cells.iter().filter(move |(row, column, _)| row.cmp(column) == side);
        let is_blank = |side| half(side).all(|(.., cell)| is_zero(&cell.value));
        let (below, above) = (std::cmp::Ordering::Greater, std::cmp::Ordering::Less);
        let (side, name) = match (is_blank(below), is_blank(above)) {
            (true, false) => (below, "lower"),
            (false, true) => (above, "upper"),
            _ => return,
        };
        for (row, column, _) in half(side) {
            if self.rows[*row][*column].as_number() != self.rows[*column][*row].as_number() {
                return;
            }
        }
        job::warn(format!("{source}: the {name} triangle is all zeros, so it is taken as left out, and is unchecked"));
        cells.retain(|(row, column, _)| row.cmp(column) != side);
    }
}
