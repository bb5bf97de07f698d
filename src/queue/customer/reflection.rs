//! One server: the law of the number ahead, in `O(n + k)` steps, by the reflection principle.
//!
//! Start with `x` ahead and let `m` more arrive. With `p = a/c`, `q = b/c` and `t = 2m + x - j`, the chance that the
//! last finds `j` ahead is `N_j + R_j - R_(j+1)`, where
//!
//! ```text
//! N_j = C(t - 1, m - 1) p^m q^(m + x - j)                      paths that ignore the barrier
//! R_j = R_(j+1) q/p + C(t - 1, m + x) p^(m - 1) q^(m + x + 1 - j)    the reflected ones; R_m = 0
//! ```

use rug::Integer;

use super::markov::{Rates, Weights};
use crate::algebra::Ring;
use crate::support::{Result, job, limits};

/// `(m, x)`. An empty start is the same as one present and one arrival fewer.
pub fn steps_and_start(n: usize, present: usize) -> (usize, usize) {
    if present == 0 { (n - 1, 0) } else { (n, present - 1) }
}

pub fn weights<R: Ring>(rates: &Rates<R>, n: usize, present: usize) -> Result<Weights<R>> {
    crate::support::Method::Reflection.note();
    let (m, x) = steps_and_start(n, present);
    let (Rates { a, b, .. }, base) = (rates, rates.total(1));
    limits::MEMORY.check(8.0 * base.power_size((2 * m + x) as f64).0 * (m + x) as f64)?;

    let mut values = vec![R::whole(0); m + x + 2];
    let (mut paths, mut chance) = (Integer::from(1), a.power(m));
    for downs in 0..=m + x {
        job::checkpoint();
        values[m + x - downs + 1] = chance.scaled(paths.clone());
        paths = (paths * (m + downs)).div_exact(&Integer::from(downs + 1));
        chance.mul_assign(b);
    }
    // R_j is a^j b^(m + x + 1 - j) times `sum`, which keeps the recursion free of division.
    let (mut paths, mut sum, mut previous) = (Integer::from(1), R::whole(0), R::whole(0));
    let (mut a_power, mut b_power) = (R::whole(1), b.power(x + 2));
    for j in (0..m).rev() {
        job::progress("states", m - j, m);
        sum.mul_assign(&base);
        sum.add_assign(&a_power.scaled(paths.clone()));
        let reflected = sum.times(&b_power.times(&a.power(j)));
        values[j + 1].add_assign(&reflected);
        values[j + 1].sub_assign(&previous.times(&base));
        previous = reflected;
        paths = (paths * (2 * m + x - j)).div_exact(&Integer::from(m - j));
        a_power.mul_assign(a);
        b_power.mul_assign(b);
    }
    Ok(Weights { values, base, top: 2 * m + x + 1, others: Vec::new(), meaning: rates.meaning.clone() })
}
