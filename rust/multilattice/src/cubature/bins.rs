//! The FFT of one lattice, for real sequences.

use rustfft::num_complex::Complex64;

use super::two_primes::transformed;
use crate::alias::Transforms;
use crate::{Basis, Design, Lattice, Monitor, Result, memory};

/// Bin b of a lattice holds the sum of the Fourier coefficients with k·z ≡ b. Bins b and −b are alike,
/// so only the first half is kept. Of a [large](super::two_primes) lattice, only every 127th is formed.
pub(super) struct Bins {
    size: usize,
    design: Design,
    transforms: Transforms,
}

impl Bins {
    pub fn new(size: u32) -> Result<Self> {
        let size = transformed(size);
        let design = Design::with_bases(vec![Lattice::new(size.into(), &[1])?], &[Basis::Fourier])?;
        Ok(Self { size: size as usize, transforms: Transforms::new(&design), design })
    }

    /// The squared magnitude of each bin, for the values at all nodes.
    pub fn power(&self, values: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let mut sums = memory::filled(self.size, 0.0)?;
        for part in values.chunks(self.size) {
            sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
        let scale = self.size as f64 / values.len() as f64;
        let hartley: Vec<f64> = self.transforms.forward(&self.design, &sums, scale, monitor)?;
        let power =
            |bin: usize| 0.5 * (hartley[bin].powi(2) + hartley[(self.size - bin) % self.size].powi(2));
        memory::collect((0..self.size / 2 + 1).map(power))
    }

    /// The bins of two even sequences, which are given up to size / 2, as real and imaginary parts.
    /// The rounding of the larger one falls on both.
    pub fn of_even(&self, half: &dyn Fn(usize) -> Complex64, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let whole = memory::collect((0..self.size).map(|i| half(i.min(self.size - i))))?;
        let mut bins: Vec<Complex64> = self.transforms.forward(&self.design, &whole, 1.0, monitor)?;
        bins.truncate(self.size / 2 + 1);
        Ok(bins)
    }
}
