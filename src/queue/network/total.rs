//! The long-run number in the whole of an open network: a sum of independent counts.

use std::sync::{Mutex, PoisonError};

use crate::algebra::Expr;
use crate::chain::Precision;
use crate::law::numeric::Whole;
use crate::law::route::{Problem, Routes};
use crate::law::{Curve, Distribution, Form, Law, Quantile};
use crate::support::{Method, Result, job, limits, unsupported};

/// The number at each station.
pub(super) struct Independent {
    pub counts: Vec<Law>,
    pub is_symbolic: bool,
}

impl Independent {
    fn total(&self, digits: Option<u32>) -> Law {
        Law::new(Total { counts: self.counts.clone(), digits, known: Mutex::default() })
    }
}

impl Routes for Independent {
    fn problem(&self) -> Result<Problem> {
        Ok(Problem { float_digits: None, is_large: !self.is_symbolic, has_exact_method: true })
    }

    fn exact(&self) -> Result<Law> {
        Ok(self.total(None))
    }

    fn in_floats(&self, digits: u32) -> Result<Law> {
        if self.is_symbolic {
            return Err(unsupported!("floats need a value for each symbol").for_want_of_values());
        }
        Ok(self.total(Some(digits)))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}

/// For one station and a number n.
struct Term {
    /// `P(N = n)` and `P(N > n)` for its own count.
    own: [Expr; 2],
    /// The same for the sum of its count and those before it.
    sum: [Expr; 2],
}

struct Total {
    counts: Vec<Law>,
    /// `None` for fractions.
    digits: Option<u32>,
    /// For each number so far, a term for each station.
    known: Mutex<Vec<Vec<Term>>>,
}

impl Total {
    /// `P(N = number)` and `P(N > number)`. Every term is positive, so a far tail keeps its digits.
    fn at(&self, number: usize) -> Result<[Expr; 2]> {
        let products = (self.counts.len() - 1) as f64 * (number as f64).powi(2);
        match self.digits {
            None => limits::EXACT_CHAIN_STEPS.check(products * (1000.0 + 40.0 * number as f64))?,
            Some(digits) => {
                Method::Intervals.note();
                Precision::first(digits).check_work(1000.0 * products)?;
            }
        }
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        while known.len() <= number {
            job::checkpoint();
            let row = self.next_row(&known)?;
            known.push(row);
        }
        Ok(known[number][self.counts.len() - 1].sum.clone())
    }

    fn next_row(&self, known: &[Vec<Term>]) -> Result<Vec<Term>> {
        let mut row: Vec<Term> = Vec::new();
        for (station, count) in self.counts.iter().enumerate() {
            let value = |curve| {
                let exact = count.curve(curve, &known.len().into())?;
                self.digits.map_or(Ok(exact.clone()), |digits| exact.evalf(digits))
            };
            let own = [value(Curve::Density)?, value(Curve::Survival)?];
            let sum = row.last().map_or(own.clone(), |last| {
                let convolved = |side: usize| -> Expr {
                    let before = known.iter().map(|row| &row[station - 1].sum[0]).chain([&last.sum[0]]);
                    let here = known.iter().map(|row| &row[station].own[side]).chain([&own[side]]);
                    before.zip(here.rev()).map(|(before, here)| before * here).sum()
                };
                [convolved(0), convolved(1) + &last.sum[1]]
            });
            row.push(Term { own, sum });
        }
        Ok(row)
    }
}

impl Whole for Total {
    fn range(&self) -> (usize, Option<usize>) {
        (0, None)
    }

    fn exactly(&self, number: usize) -> Result<Expr> {
        self.at(number).map(|[mass, _]| mass)
    }

    fn at_most(&self, number: usize) -> Result<Expr> {
        (0..=number).rev().map(|own| self.exactly(own)).sum()
    }

    fn more_than(&self, number: usize) -> Result<Expr> {
        self.at(number).map(|[_, tail]| tail)
    }
}

impl Distribution for Total {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this distribution has infinitely many values, and cannot be combined in closed form"))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Law::sum_of(self.counts.iter().map(|law| (law.clone(), 1)).collect()).moment(order))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(if curve == Curve::Laplace {
            self.counts.iter().map(|law| law.curve(curve, at)).product()
        } else {
            self.value(curve, at)
        })
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn is_discrete(&self) -> bool {
        true
    }
}
