//! Small dense matrices over either working scalar.

use super::Real;
use super::vector::{add_multiple, dot};
use crate::support::job;

#[derive(Clone)]
pub struct Matrix<T> {
    pub rows: Vec<Vec<T>>,
    bits: u32,
}

impl<T: Real> Matrix<T> {
    pub fn zeros(height: usize, width: usize, bits: u32) -> Self {
        Self { rows: vec![vec![T::of(0.0, bits); width]; height], bits }
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// Row by row.
    pub fn entries(&self) -> impl Iterator<Item = &T> {
        self.rows.iter().flatten()
    }

    /// The same in another scalar, of so many `bits`.
    pub fn converted<U>(&self, convert: &dyn Fn(&T) -> U, bits: u32) -> Matrix<U> {
        Matrix { rows: self.rows.iter().map(|row| row.iter().map(convert).collect()).collect(), bits }
    }

    pub fn scaled(mut self, factor: &T) -> Self {
        self.rows.iter_mut().flatten().for_each(|entry| *entry *= factor);
        self
    }

    pub fn times_column(&self, column: &[T]) -> Vec<T> {
        self.rows.iter().map(|row| dot(row, column, self.bits)).collect()
    }

    /// A row vector times this matrix.
    pub fn apply(&self, vector: &[T]) -> Vec<T> {
        job::checkpoint();
        let mut product = vec![T::of(0.0, self.bits); self.rows[0].len()];
        for (weight, row) in vector.iter().zip(&self.rows).filter(|(weight, _)| !weight.is_tiny()) {
            add_multiple(&mut product, weight, row);
        }
        product
    }

    pub fn times(&self, other: &Self) -> Self {
        Self { rows: self.rows.iter().map(|row| other.apply(row)).collect(), bits: self.bits }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.rows.iter_mut().flatten().zip(other.rows.iter().flatten()).for_each(|(a, b)| *a += b);
        self
    }

    pub fn row_sums(&self) -> Vec<T> {
        self.rows.iter().map(|row| T::sum(row, self.bits)).collect()
    }

    /// The mean time in each state from each, for a chain with these rates between its states that is left at the
    /// rates `leaks`. Pivots are sums and never differences (Grassmann, Taksar and Heyman), so nothing cancels.
    pub fn occupation(mut self, mut leaks: Vec<T>) -> Self {
        let (size, zero) = (self.rows.len(), T::of(0.0, self.bits));
        let mut result = Self::zeros(size, size, self.bits);
        result.rows.iter_mut().enumerate().for_each(|(i, row)| row[i] = T::of(1.0, self.bits));
        for pivot in 0..size {
            job::checkpoint();
            let total = self.rows[pivot][pivot + 1..].iter().fold(leaks[pivot].clone(), |sum, rate| sum + rate);
            let (mut rates, mut times) =
                (std::mem::take(&mut self.rows[pivot]), std::mem::take(&mut result.rows[pivot]));
            rates[pivot + 1..].iter_mut().chain(&mut times).chain([&mut leaks[pivot]]).for_each(|x| *x /= &total);
            let leak = leaks[pivot].clone();
            for other in (0..size).filter(|other| *other != pivot) {
                let weight = std::mem::replace(&mut self.rows[other][pivot], zero.clone());
                if !weight.is_tiny() {
                    add_multiple(&mut self.rows[other][pivot + 1..], &weight, &rates[pivot + 1..]);
                    add_multiple(&mut result.rows[other], &weight, &times[..=pivot]);
                    leaks[other].add_product(&weight, &leak);
                }
            }
            (self.rows[pivot], result.rows[pivot]) = (rates, times);
        }
        result
    }
}
