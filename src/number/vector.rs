//! The inner loops in `f64`, compiled for several instruction sets and chosen at run time.
//!
//! None fuses a multiplication with an addition or reorders a sum, so every machine gets the same bits.

macro_rules! vectorised {
    ($(#[$doc:meta])* pub fn $name:ident($($argument:ident: $type:ty),*) $body:block) => {
        $(#[$doc])*
        #[inline]
        pub fn $name($($argument: $type),*) {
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
