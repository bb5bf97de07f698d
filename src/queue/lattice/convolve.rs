//! Convolution by FFT, and a count of the work done.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use super::band::{Band, check_length};
use crate::numeric::vector;
use crate::support::{Result, job};

/// Up to this length of the shorter band, a direct sum is quicker.
const SHORT: usize = 64;

#[derive(Default)]
pub struct Convolver {
    planner: RefCell<RealFftPlanner<f64>>,
    /// Roughly in nanoseconds, but counted, so that results do not depend on the machine.
    work: Cell<f64>,
}

/// A band that is convolved with many others, and its transforms so far, by their length.
pub struct Filter {
    pub band: Band,
    spectra: RefCell<BTreeMap<usize, Arc<Vec<Complex64>>>>,
}

impl Filter {
    pub fn new(band: Band) -> Self {
        Self { band, spectra: RefCell::default() }
    }
}

/// The rounding of an FFT is even over its output, and would drown a far tail. So each band is cut into layers, at
/// every fall of its upper tail by `ratio`, and these are convolved in pairs. The fall stops counting at `floor`.
#[derive(Clone, Copy)]
pub struct Layers {
    pub ratio: f64,
    pub floor: f64,
}

impl Layers {
    pub const NONE: Self = Self { ratio: 0.0, floor: 1.0 };

    /// Every tail probability above `floor` keeps some 12 digits.
    pub fn for_tails(floor: f64) -> Self {
        Self { ratio: 1e-3, floor }
    }

    /// A tail keeps 8 digits, which is enough up to the kurtosis, or else 11.
    pub fn for_moment(order: usize, floor: f64) -> Self {
        Self { ratio: if order > 4 { 1e-4 } else { 1e-7 }, floor }
    }

    /// For what is done once on each lattice, and must keep 11 digits in light traffic. Rounding at a million times
    /// the `tolerance` is still far below it.
    pub fn finer(self, tolerance: f64) -> Self {
        Self { ratio: self.ratio.max(1e-4), floor: tolerance * 1e6 }
    }

    fn cut(self, band: &Band) -> Vec<Band> {
        let sizes = Band { first: band.first, masses: band.masses.iter().map(|mass| mass.abs()).collect() }.tails();
        let (mut layers, mut first) = (Vec::new(), band.first);
        while first < band.end() {
            let level = sizes.at(first) * self.ratio;
            let length = sizes.masses.partition_point(|size| *size > level || level <= self.floor);
            let end = (band.first + length as i64).max(first + 1);
            layers.push(band.between(first, end));
            first = end;
        }
        layers
    }
}

/// The least length from `least` up that transforms quickly.
pub fn fast_length(least: usize) -> usize {
    let multiple = |odd: usize| odd * least.div_ceil(odd).next_power_of_two().max(2);
    multiple(1).min(multiple(3)).min(multiple(5))
}

/// A fit to timings: a long transform falls out of the cache.
fn transform_work(length: f64) -> f64 {
    length * (3.0 + length.sqrt() / 100.0)
}

impl Convolver {
    pub fn work(&self) -> f64 {
        self.work.get()
    }

    pub fn count(&self, work: f64) {
        job::checkpoint();
        self.work.set(self.work.get() + work);
    }

    pub fn forward(&self, mut values: Vec<f64>) -> Vec<Complex64> {
        self.count(transform_work(values.len() as f64));
        let transform = self.planner.borrow_mut().plan_fft_forward(values.len());
        let mut spectrum = transform.make_output_vec();
        transform.process(&mut values, &mut spectrum).expect("the lengths are the plan's");
        spectrum
    }

    pub fn inverse(&self, mut spectrum: Vec<Complex64>) -> Vec<f64> {
        let last = spectrum.len() - 1;
        let length = 2.0 * last as f64;
        self.count(transform_work(length));
        spectrum[0].im = 0.0;
        spectrum[last].im = 0.0;
        let transform = self.planner.borrow_mut().plan_fft_inverse(2 * last);
        let mut values = transform.make_output_vec();
        transform.process(&mut spectrum, &mut values).expect("the lengths are the plan's, and the ends are real");
        values.iter_mut().for_each(|value| *value /= length);
        values
    }

    fn spectrum(&self, band: &Band, length: usize) -> Vec<Complex64> {
        let mut padded = Vec::with_capacity(length);
        padded.extend_from_slice(&band.masses);
        padded.resize(length, 0.0);
        self.forward(padded)
    }

    fn plain(&self, a: &Band, b: &Band) -> Result<Band> {
        self.by_spectrum(a, b, |length| Arc::new(self.spectrum(b, length)))
    }

    pub fn filter(&self, a: &Band, filter: &Filter) -> Result<Band> {
        self.by_spectrum(a, &filter.band, |length| {
            let mut spectra = filter.spectra.borrow_mut();
            // It is counted either way, so that the work does not depend on what came before.
            let known = spectra.get(&length).inspect(|_| self.count(transform_work(length as f64))).cloned();
            known.unwrap_or_else(|| {
                spectra.entry(length).or_insert(Arc::new(self.spectrum(&filter.band, length))).clone()
            })
        })
    }

    /// `spectrum` gives that of `b` at a length.
    fn by_spectrum(&self, a: &Band, b: &Band, spectrum: impl FnOnce(usize) -> Arc<Vec<Complex64>>) -> Result<Band> {
        if a.is_empty() || b.is_empty() {
            return Ok(Band::default());
        }
        let (first, length) = (a.first + b.first, a.masses.len() + b.masses.len() - 1);
        check_length(length as f64)?;
        let shorter = a.masses.len().min(b.masses.len());
        if shorter <= SHORT {
            self.count(length as f64 * (3.0 + shorter as f64 / 8.0));
            return Ok(Band { first, masses: vector::convolve(&a.masses, &b.masses, f64::MANTISSA_DIGITS) });
        }
        let mut product = self.spectrum(a, fast_length(length));
        product.iter_mut().zip(&*spectrum(fast_length(length))).for_each(|(own, other)| *own *= other);
        let mut masses = self.inverse(product);
        masses.truncate(length);
        Ok(Band { first, masses })
    }

    pub fn convolve(&self, a: &Band, b: &Band, layers: Layers) -> Result<Band> {
        if layers.ratio == 0.0 || a.masses.len().min(b.masses.len()) <= SHORT {
            return self.plain(a, b);
        }
        let (mut sum, others) = (Band::default(), layers.cut(b));
        for layer in layers.cut(a) {
            let size = layer.total().abs();
            for other in &others {
                sum.add(&self.plain(&layer, other)?, 1.0);
                // The rest of the pairs are too small to matter, so they go in one.
                if size * other.total().abs() < layers.floor {
                    sum.add(&self.plain(&layer, &b.between(other.end(), b.end()))?, 1.0);
                    break;
                }
            }
        }
        Ok(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layers_keep_the_digits_of_a_far_tail() {
        // The square of a geometric sequence is `(k + 1) q^k`.
        let geometric = Band { first: 0, masses: (0..400).map(|k| 0.8f64.powi(k)).collect() };
        let square = Convolver::default().convolve(&geometric, &geometric, Layers::for_tails(1e-60)).unwrap();
        for k in [0, 50, 399] {
            assert!((square.at(k) / ((k + 1) as f64 * 0.8f64.powi(k as i32)) - 1.0).abs() < 1e-10, "at {k}");
        }
    }
}
