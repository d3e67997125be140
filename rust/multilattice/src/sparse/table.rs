//! The bins of one lattice over all its copies, less the terms found so far.

use std::f64::consts::TAU;

use super::code::Code;
use super::result::energy;
use super::samples::Sampled;
use crate::arithmetic::{sin_cos, turns};
use crate::{Complex64, Result, memory};

/// A bin whose norm over all copies is within this many deviations of the noise is empty.
const EMPTY: f64 = 2.0;
/// The norm of few copies scatters more, so the threshold counts this many beyond the real ones.
const SPARE_COPIES: f64 = 6.0;

/// Where a term lies in a table: its bin, and its factor in each copy.
pub(super) struct Place {
    pub bin: usize,
    phases: Vec<Complex64>,
}

pub(super) struct Table<'a> {
    pub size: usize,
    pub copies: usize,
    pub code: Option<&'a Code>,
    /// That of the code.
    pub resolution: f64,
    /// The squared norm up to which a bin, over all copies, is noise.
    pub floor: f64,
    /// The bins that have changed since they were last read.
    pub changed: Vec<bool>,
    outputs: usize,
    generator: &'a [u32],
    /// Per copy, (axis, amount in fixed point).
    shifts: Vec<Vec<(usize, u128)>>,
    /// Indexed by bin, copy and output.
    bins: Vec<Complex64>,
}

impl<'a> Table<'a> {
    pub fn new(sampled: &'a Sampled, outputs: usize, noise: f64) -> Result<Self> {
        let (size, copies) = (sampled.size(), sampled.copies.len());
        let shifts = std::iter::once(Vec::new()).chain(sampled.code.iter().flat_map(Code::shifts));
        let entry =
            |i: usize| sampled.copies[i / outputs % copies][i / outputs / copies * outputs + i % outputs];
        Ok(Self {
            size,
            copies,
            code: sampled.code.as_ref(),
            resolution: sampled.code.as_ref().map_or(1.0, Code::resolution),
            floor: (EMPTY * noise).powi(2) * (copies as f64 + SPARE_COPIES) / size as f64,
            changed: memory::filled(size, true)?,
            outputs,
            generator: sampled.lattice.generator(),
            shifts: shifts.map(|shift| shift.iter().map(|&(axis, by)| (axis, turns(by))).collect()).collect(),
            bins: memory::tabulate(size * copies * outputs, entry)?,
        })
    }

    fn bin(&self, bin: usize) -> &[Complex64] {
        &self.bins[bin * self.copies * self.outputs..][..self.copies * self.outputs]
    }

    pub fn energy(&self, bin: usize) -> f64 {
        energy(self.bin(bin))
    }

    pub fn occupied(&self) -> impl Iterator<Item = usize> {
        (0..self.size).filter(|&bin| self.energy(bin) > self.floor)
    }

    /// The least energy at which a term stands out from the noise.
    pub fn faintest(&self) -> f64 {
        self.floor / self.copies as f64
    }

    /// The modulus that a single term in this bin would have.
    pub fn modulus(&self, bin: usize) -> f64 {
        (self.energy(bin) / self.copies as f64).sqrt()
    }

    /// Whether a bin has the same modulus in all copies, as it has with a single term.
    pub fn looks_single(&self, bin: usize) -> bool {
        let moduli = || self.bin(bin).chunks(self.outputs).map(|copy| energy(copy).sqrt());
        let mean = moduli().sum::<f64>() / self.copies as f64;
        moduli().map(|modulus| (modulus - mean).powi(2)).sum::<f64>() <= self.floor
    }

    /// The occupied bins that look as if they held one term. Without shifts, none is known to.
    pub fn singles(&self) -> usize {
        self.code.map_or(0, |_| self.occupied().filter(|&bin| self.looks_single(bin)).count())
    }

    /// How many terms the occupied bins suggest, if loads follow a Poisson distribution. Peeling
    /// takes the single terms out of it, so with shifts the load is judged by the fuller bins.
    pub fn hidden_terms(&self) -> f64 {
        let (size, singles) = (self.size as f64, self.singles() as f64);
        let share = (self.occupied().count() as f64 - singles).min(size - 0.5) / size;
        let load = -(1.0 - share).ln();
        if self.code.is_none() || load == 0.0 {
            return singles + size * load;
        }
        // Newton's method for 1 − share = (1 + x) exp(−x), from above.
        let improve = |x: f64, _| x - (x - x.ln_1p() - load) * (1.0 + x) / x;
        let load = (0..8).fold(load + (2.0 * load).sqrt(), improve);
        singles + size * load * (1.0 - (-load).exp())
    }

    /// The phase of each shifted copy against the unshifted one, in turns.
    pub fn phases(&self, bin: usize) -> impl Iterator<Item = f64> {
        let (plain, shifted) = self.bin(bin).split_at(self.outputs);
        let product = move |copy: &[Complex64]| copy.iter().zip(plain).map(|(y, base)| y * base.conj()).sum();
        shifted.chunks(self.outputs).map(product).map(|product: Complex64| product.arg() / TAU)
    }

    pub fn bin_of(&self, frequency: &[i64]) -> usize {
        // Entries have at most 41 bits, components 31 and the number of axes 20.
        let products = frequency.iter().zip(self.generator).map(|(&k, &z)| i128::from(k) * i128::from(z));
        products.sum::<i128>().rem_euclid(self.size as i128) as usize
    }

    pub fn locate(&self, frequency: &[i64]) -> Place {
        let phase = |shift: &Vec<(usize, u128)>| {
            let parts = shift.iter().map(|&(axis, amount)| amount.wrapping_mul(frequency[axis] as u128));
            let (sin, cos) = sin_cos((parts.fold(0, u128::wrapping_add) >> 64) as u64);
            Complex64::new(cos, sin)
        };
        Place { bin: self.bin_of(frequency), phases: self.shifts.iter().map(phase).collect() }
    }

    /// Adds `weight` times the coefficients that best explain the bin by a term in this place.
    pub fn project(&self, place: &Place, weight: f64, sums: &mut [Complex64]) {
        for (copy, phase) in self.bin(place.bin).chunks(self.outputs).zip(&place.phases) {
            let factor = phase.conj() * (weight / self.copies as f64);
            sums.iter_mut().zip(copy).for_each(|(sum, y)| *sum += y * factor);
        }
    }

    /// The squared norm that a term would leave of its bin.
    pub fn misfit(&self, place: &Place, coefficients: &[Complex64]) -> f64 {
        let of = |(copy, phase): (&[Complex64], &Complex64)| -> f64 {
            copy.iter().zip(coefficients).map(|(y, c)| (y - c * phase).norm_sqr()).sum()
        };
        self.bin(place.bin).chunks(self.outputs).zip(&place.phases).map(of).sum()
    }

    /// Takes away a term and, if it `is_paired`, its conjugate at the opposite frequency.
    pub fn subtract(&mut self, place: &Place, coefficients: &[Complex64], is_paired: bool) {
        let (width, opposite) = (self.copies * self.outputs, (self.size - place.bin) % self.size);
        for (copy, phase) in place.phases.iter().enumerate() {
            for (offset, c) in (copy * self.outputs..).zip(coefficients) {
                self.bins[place.bin * width + offset] -= c * phase;
                if is_paired {
                    self.bins[opposite * width + offset] -= (c * phase).conj();
                }
            }
        }
        self.changed[place.bin] = true;
        self.changed[opposite] |= is_paired;
    }
}
