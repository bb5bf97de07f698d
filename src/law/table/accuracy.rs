//! The error of a table, from the errors that its fits showed.
//!
//! An event of a sum has the probability `Σ mass(cell) P(event | cell)` over the cells of any one term. So its relative
//! error from that term is a weighted mean of the cells' errors, which is largest if the event lies in the worst cells.

use super::Cell;

/// The events that are told apart have the probabilities `2⁻ᵏ` for `k` below this, which is as far as tables go.
const HALVINGS: usize = 334;

/// For each `k`, the greatest relative error in an event of probability `2⁻ᵏ`.
#[derive(Clone)]
pub struct Accuracy(Vec<f64>);

impl Accuracy {
    /// The same relative error in every event.
    pub fn uniform(error: f64) -> Self {
        Self(vec![error; HALVINGS])
    }

    /// A mass that is missing or too much, and may lie anywhere.
    pub fn of_lost_mass(mass: f64) -> Self {
        Self((0..HALVINGS).map(|halvings| mass * 2f64.powi(halvings as i32)).collect())
    }

    pub fn of_cells(cells: &[Cell]) -> Self {
        let mut worst_first: Vec<&Cell> = cells.iter().collect();
        worst_first.sort_by(|a, b| b.error.total_cmp(&a.error));
        let error_at = |halvings: usize| {
            let probability = 0.5f64.powi(halvings as i32);
            let mut left = probability;
            let mut error = 0.0;
            for cell in &worst_first {
                if left <= 0.0 {
                    break;
                }
                error += cell.error * cell.mass.min(left);
                left -= cell.mass;
            }
            error / probability
        };
        Self((0..HALVINGS).map(error_at).collect())
    }

    pub fn include(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(error, more)| *error += more);
    }

    pub fn relative_error(&self, probability: f64) -> f64 {
        let halvings = (-probability.log2()).ceil().max(0.0) as usize;
        self.0.get(halvings).copied().unwrap_or(f64::INFINITY)
    }
}
