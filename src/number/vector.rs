//! The inner loops in `f64`, compiled for several instruction sets and chosen at run time.
//!
//! None fuses a multiplication with an addition or reorders a sum, so every machine gets the same bits.

use std::ops::Range;

/// The numbers in the widest vector.
pub const LANES: usize = 8;
const BLOCK: usize = 2 * LANES;

macro_rules! vectorised {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident($($argument:ident: $type:ty),*) $body:block) => {
        $(#[$doc])*
        #[inline]
        $visibility fn $name($($argument: $type),*) {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f")]
                fn widest($($argument: $type),*) $body
                #[target_feature(enable = "avx2")]
                fn wide($($argument: $type),*) $body
                if is_x86_feature_detected!("avx512f") {
                    // SAFETY: the processor has just been seen to have these instructions.
                    return unsafe { widest($($argument),*) };
                } else if is_x86_feature_detected!("avx2") {
                    // SAFETY: as above.
                    return unsafe { wide($($argument),*) };
                }
            }
            $body
        }
    };
}

vectorised! {
    pub fn add_multiple(sum: &mut [f64], weight: f64, row: &[f64]) {
        for (sum, value) in sum[..row.len()].iter_mut().zip(row) {
            *sum += weight * value;
        }
    }
}

vectorised! {
    pub fn blend(out: &mut [f64], a: f64, x: &[f64], b: f64, y: &[f64]) {
        for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
            *out = a * x + b * y;
        }
    }
}

vectorised! {
    /// A sum of `y` costs little in the same pass, while `y` is in a register.
    pub fn blend_and_add(out: &mut [f64], a: f64, x: &[f64], b: f64, y: &[f64], weight: f64, sum: &mut [f64]) {
        for (((out, x), y), sum) in out.iter_mut().zip(x).zip(y).zip(sum) {
            *out = a * x + b * y;
            *sum += weight * y;
        }
    }
}

vectorised! {
    pub fn blend_and_add_twice(
        out: &mut [f64], factors: [f64; 4], x: &[f64], y: &[f64], first: &mut [f64], second: &mut [f64]
    ) {
        let [a, b, c, d] = factors;
        for ((((out, x), y), first), second) in out.iter_mut().zip(x).zip(y).zip(first).zip(second) {
            *out = a * x + b * y;
            *first += c * y;
            *second += d * y;
        }
    }
}

vectorised! {
    /// `out[j]` becomes the sum of `weights[i] * row[i + j]`. Each block of `out` stays in registers until it is done.
    fn correlate_blocks(out: &mut [[f64; BLOCK]], weights: &[f64], row: &[f64], filled: Range<usize>) {
        for (out, start) in out.iter_mut().zip((0..).step_by(BLOCK)) {
            let end = filled.end.saturating_sub(start).min(weights.len());
            let skipped = filled.start.saturating_sub(start + BLOCK).min(end);
            let mut sum = [0.0; BLOCK];
            for (weight, values) in weights[skipped..end].iter().zip(row[start + skipped..].array_windows::<BLOCK>()) {
                for lane in 0..BLOCK {
                    sum[lane] += weight * values[lane];
                }
            }
            *out = sum;
        }
    }
}

pub fn correlate(length: usize, weights: &[f64], row: &[f64], lead: usize) -> Vec<f64> {
    let mut out = vec![0.0; length.next_multiple_of(BLOCK)];
    let mut padded = vec![0.0; (out.len() + weights.len()).max(lead + row.len())];
    padded[lead..lead + row.len()].copy_from_slice(row);
    correlate_blocks(out.as_chunks_mut().0, weights, &padded, lead..lead + row.len());
    out.truncate(length);
    out
}
