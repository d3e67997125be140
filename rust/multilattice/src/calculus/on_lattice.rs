//! A product as values on a lattice: an FFT there, a multiplication, and an FFT back.

use rustfft::FftDirection;
use rustfft::num_complex::Complex64;

use super::dealiasing::Dealiased;
use crate::alias::{Planned, planned};
use crate::frequencies::SparseRows;
use crate::{Axis, FrequencySet, Monitor, Result, memory, parallel};

/// The bins of a set's rows, and the weight that a row has in each of its bins.
struct Bins {
    starts: Vec<usize>,
    bins: Vec<u32>,
    weights: Vec<f64>,
}

impl Bins {
    /// A product of m cosines is the mean of 2^m waves. A factor is spread over all of them, and a
    /// wanted coefficient is 2^m times that of any one.
    fn new(set: &FrequencySet, axes: &[Axis], lattice: &Dealiased, is_wanted: bool) -> Result<Self> {
        let (sparse, size) = (SparseRows::new(&set.columns)?, lattice.size as i64);
        let order = |row: usize| {
            sparse.row(row).iter().filter(|factor| !axes[factor.axis as usize].is_complex()).count()
        };
        let weights =
            memory::tabulate(set.len(), |row| if is_wanted { 2f64 } else { 0.5 }.powi(order(row) as i32))?;
        let count: f64 = weights.iter().map(|weight| weight.recip().max(1.0)).sum();
        let (mut starts, mut bins) = (vec![0], memory::with_capacity::<u32>(count as usize)?);
        for row in sparse.rows() {
            bins.push(0);
            for factor in sparse.row(row) {
                let (axis, own) = (factor.axis as usize, starts[row]..bins.len());
                let step = factor.degree / lattice.strides[axis] * lattice.generator[axis];
                let moved = |bin: u32, step: i64| (i64::from(bin) + step).rem_euclid(size) as u32;
                for place in own {
                    if !is_wanted && !axes[axis].is_complex() {
                        bins.push(moved(bins[place], -step));
                    }
                    bins[place] = moved(bins[place], step);
                }
            }
            starts.push(bins.len());
        }
        Ok(Self { starts, bins, weights })
    }

    fn of(&self, row: usize) -> &[u32] {
        &self.bins[self.starts[row]..self.starts[row + 1]]
    }
}

pub(super) struct OnLattice {
    fft: Planned,
    factor: Bins,
    operand: Bins,
    wanted: Bins,
}

impl OnLattice {
    pub fn new(
        axes: &[Axis],
        [factor, operand, wanted]: [&FrequencySet; 3],
        lattice: &Dealiased,
    ) -> Result<Self> {
        memory::ensure_memory(80.0 * lattice.size as f64, "the lattice of this product")?;
        Ok(Self {
            fft: planned(lattice.size, FftDirection::Forward),
            factor: Bins::new(factor, axes, lattice, false)?,
            operand: Bins::new(operand, axes, lattice, false)?,
            wanted: Bins::new(wanted, axes, lattice, true)?,
        })
    }

    pub fn size(&self) -> usize {
        self.fft.len()
    }

    fn scratch(&self) -> Result<Vec<Complex64>> {
        memory::tabulate(self.fft.get_inplace_scratch_len(), |_| Complex64::ZERO)
    }

    fn values(
        &self,
        bins: &Bins,
        coefficients: &[Complex64],
        scratch: &mut [Complex64],
    ) -> Result<Vec<Complex64>> {
        let mut values = memory::tabulate(self.size(), |_| Complex64::ZERO)?;
        for (row, (coefficient, weight)) in coefficients.iter().zip(&bins.weights).enumerate() {
            bins.of(row).iter().for_each(|&bin| values[bin as usize] += coefficient * weight);
        }
        self.fft.process_with_scratch(&mut values, scratch);
        Ok(values)
    }

    /// The values of the factor with these coefficients.
    pub fn factor_values(&self, coefficients: &[Complex64]) -> Result<Vec<Complex64>> {
        self.values(&self.factor, coefficients, &mut self.scratch()?)
    }

    /// The wanted coefficients of the factor times an operand, or the conjugate transpose of that map.
    pub fn apply(
        &self,
        factor: &[Complex64],
        operand: &[Complex64],
        is_adjoint: bool,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        const PART: usize = 1 << 15;
        let (from, to) =
            if is_adjoint { (&self.wanted, &self.operand) } else { (&self.operand, &self.wanted) };
        let mut scratch = self.scratch()?;
        monitor.check()?;
        let mut values = self.values(from, operand, &mut scratch)?;
        // The inverse transform is the forward one between two conjugations.
        parallel::for_each(values.chunks_mut(PART).zip(factor.chunks(PART)), 1, |(values, factor)| {
            for (value, factor) in values.iter_mut().zip(factor) {
                *value = value.conj() * if is_adjoint { *factor } else { factor.conj() };
            }
        });
        monitor.check()?;
        self.fft.process_with_scratch(&mut values, &mut scratch);
        memory::tabulate(to.weights.len(), |row| {
            let sum: Complex64 = to.of(row).iter().map(|&bin| values[bin as usize]).sum();
            sum.conj() * (to.weights[row] / self.size() as f64)
        })
    }
}
