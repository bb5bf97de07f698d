//! The summary figures that follow from the first four moments.

use crate::algebra::Expr;
use crate::support::{Result, invalid};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    Variance,
    StdDev,
    CoefOfVar,
    Skewness,
    Kurtosis,
}

impl Statistic {
    pub const ALL: [Self; 6] =
        [Self::Mean, Self::Variance, Self::StdDev, Self::CoefOfVar, Self::Skewness, Self::Kurtosis];

    /// The highest moment it needs.
    pub fn order(self) -> usize {
        match self {
            Self::Mean => 1,
            Self::Variance | Self::StdDev | Self::CoefOfVar => 2,
            Self::Skewness => 3,
            Self::Kurtosis => 4,
        }
    }

    /// From the raw moments `m[0] = 1, m[1], …`.
    pub fn of(self, m: &[Expr], never_negative: bool) -> Result<Expr> {
        let mean = &m[1];
        if self == Self::Mean {
            return Ok(mean.clone());
        }
        let square = mean.square();
        let variance = &m[2] - &square;
        // A mean such as 1/(mu - lambda) is known to be positive, and that settles the sign of the root.
        let deviation = || match never_negative && mean.sign()?.is_none() {
            true => Ok((&variance / &square).sqrt()? * mean),
            false => variance.sqrt(),
        };
        let by = |above: Expr, below: &Expr, name: &str| match below.is_zero() {
            true => Err(invalid!("{self:?} is undefined, as the {name} is zero")),
            false => above.checked_div(below),
        };
        let n = Expr::from;
        match self {
            Self::Mean | Self::Variance => Ok(variance),
            Self::StdDev => deviation(),
            Self::CoefOfVar => by(deviation()?, mean, "mean"),
            Self::Skewness => {
                let third = &m[3] - mean * (n(3) * &m[2] - n(2) * &square);
                Ok(by(third, &variance, "variance")? / &variance * deviation()?)
            }
            Self::Kurtosis => {
                let fourth = &m[4] - n(4) * mean * &m[3] + &square * (n(6) * &m[2] - n(3) * &square);
                Ok(by(fourth, &variance, "variance")? / &variance)
            }
        }
    }
}
