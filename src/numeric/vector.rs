//! The inner loops, compiled for several instruction sets and chosen at run time.
//!
//! None lets the compiler fuse a multiplication with an addition or reorder a sum, so every machine gets the same
//! bits.

use std::ops::Range;

use super::Real;
use crate::support::job;

/// The `f64` in the widest vector.
pub const LANES: usize = 8;
const BLOCK: usize = 2 * LANES;

/// Defines a function that is generic over a scalar `T`, with a copy for each instruction set.
macro_rules! vectorised {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        #[inline]
        $visibility fn $name<T: $crate::numeric::Real>($($argument: $type),*) $(-> $result)? {
            #[cfg(target_arch = "x86_64")]
            if const { T::LANES > 1 } {
                #[target_feature(enable = "avx512f")]
                fn widest<T: $crate::numeric::Real>($($argument: $type),*) $(-> $result)? $body
                #[target_feature(enable = "avx2,fma")]
                fn wide<T: $crate::numeric::Real>($($argument: $type),*) $(-> $result)? $body
                if is_x86_feature_detected!("avx512f") {
                    // SAFETY: the processor has just been seen to have these instructions.
                    return unsafe { widest::<T>($($argument),*) };
                } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                    // SAFETY: as above.
                    return unsafe { wide::<T>($($argument),*) };
                }
            }
            $body
        }
    };
}
pub(crate) use vectorised;

vectorised! {
    /// `sum += weight * row`, over the length of `row`.
    pub fn add_multiple(sum: &mut [T], weight: &T, row: &[T]) {
        for (sum, value) in sum[..row.len()].iter_mut().zip(row) {
            sum.add_product(weight, value);
        }
    }
}

vectorised! {
    /// The sum of the products, over the shorter row. No term meets more roundings than there are terms.
    pub fn dot(a: &[T], b: &[T], bits: u32) -> T {
        let length = a.len().min(b.len());
        let (a_blocks, a_rest) = a[..length].as_chunks::<LANES>();
        let (b_blocks, b_rest) = b[..length].as_chunks::<LANES>();
        let mut lanes: [T; LANES] = std::array::from_fn(|_| T::of(0.0, bits));
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for lane in 0..LANES {
                lanes[lane].add_product(&a[lane], &b[lane]);
            }
        }
        let mut sum = T::sum(&lanes, bits);
        for (a, b) in a_rest.iter().zip(b_rest) {
            sum.add_product(a, b);
        }
        sum
    }
}

/// `out = a * x + b * y`, without a temporary, which MPFR would have to allocate.
#[inline(always)]
fn set_blend<T: Real>(out: &mut T, a: &T, x: &T, b: &T, y: &T) {
    out.clone_from(x);
    *out *= a;
    out.add_product(b, y);
}

vectorised! {
    fn blend_alone(out: &mut [T], a: &T, x: &[T], b: &T, y: &[T]) {
        for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
            set_blend(out, a, x, b, y);
        }
    }
}

vectorised! {
    fn blend_and_add(out: &mut [T], a: &T, x: &[T], b: &T, y: &[T], weight: &T, sum: &mut [T]) {
        for (((out, x), y), sum) in out.iter_mut().zip(x).zip(y).zip(sum) {
            set_blend(out, a, x, b, y);
            sum.add_product(weight, y);
        }
    }
}

vectorised! {
    fn blend_and_add_twice(out: &mut [T], factors: &[T; 4], x: &[T], y: &[T], first: &mut [T], second: &mut [T]) {
        let [a, b, c, d] = factors;
        for ((((out, x), y), first), second) in out.iter_mut().zip(x).zip(y).zip(first).zip(second) {
            set_blend(out, a, x, b, y);
            first.add_product(c, y);
            second.add_product(d, y);
        }
    }
}

/// A weight, and the row that it multiplies.
pub type Term<'a, T> = (&'a T, &'a [T]);
/// A weight, and the row that a multiple is added to.
pub type Sum<'a, T> = (&'a T, &'a mut [T]);

/// `out = a * x + b * y`, and each `sum += weight * y`, which costs little while `y` is in a register.
#[inline]
pub fn blend<T: Real>(out: &mut [T], (a, x): Term<T>, (b, y): Term<T>, sums: [Option<Sum<T>>; 2]) {
    match sums {
        [None, None] => blend_alone(out, a, x, b, y),
        [Some((c, sum)), None] | [None, Some((c, sum))] => blend_and_add(out, a, x, b, y, c, sum),
        [Some((c, first)), Some((d, second))] => {
            blend_and_add_twice(out, &[a.clone(), b.clone(), c.clone(), d.clone()], x, y, first, second);
        }
    }
}

vectorised! {
    /// `out[j]` gains the sum of `weights[i] * row[i + j]`. Each block of `out` stays in registers until it is done.
    fn correlate_blocks(out: &mut [[T; BLOCK]], weights: &[T], row: &[T], filled: Range<usize>) {
        for (out, start) in out.iter_mut().zip((0..).step_by(BLOCK)) {
            let end = filled.end.saturating_sub(start).min(weights.len());
            let skipped = filled.start.saturating_sub(start + BLOCK).min(end);
            let mut sum = out.clone();
            for (weight, values) in weights[skipped..end].iter().zip(row[start + skipped..].array_windows::<BLOCK>()) {
                for lane in 0..BLOCK {
                    sum[lane].add_product(weight, &values[lane]);
                }
            }
            *out = sum;
        }
    }
}

/// For each `j` below `length`, the sum of `weights[i] * row[i + j - lead]` where that is inside the row.
pub fn correlate<T: Real>(length: usize, weights: &[T], row: &[T], lead: usize, bits: u32) -> Vec<T> {
    let zero = T::of(0.0, bits);
    // Only a machine word fits a register; wider scalars do better row by row.
    if const { size_of::<T>() == 8 } {
        let mut out = vec![zero.clone(); length.next_multiple_of(BLOCK)];
        let mut padded = vec![zero; (out.len() + weights.len()).max(lead + row.len())];
        padded[lead..lead + row.len()].clone_from_slice(row);
        job::checkpoint();
        correlate_blocks(out.as_chunks_mut().0, weights, &padded, lead..lead + row.len());
        out.truncate(length);
        return out;
    }
    let mut out = vec![zero; length];
    for (index, weight) in weights.iter().enumerate() {
        job::checkpoint();
        let start = lead.saturating_sub(index).min(length);
        let from = index.saturating_sub(lead).min(row.len());
        add_multiple(&mut out[start..], weight, &row[from..row.len().min(from + length - start)]);
    }
    out
}

/// The full convolution. No term meets more roundings than the shorter row is long, and one.
pub fn convolve<T: Real>(a: &[T], b: &[T], bits: u32) -> Vec<T> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let reversed: Vec<T> = short.iter().rev().cloned().collect();
    correlate(long.len() + short.len() - 1, &reversed, long, short.len() - 1, bits)
}
