//! One FFT per lattice, between values at the nodes and rows of the alias system.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::prelude::*;
use rustfft::algorithm::BluesteinsAlgorithm;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::fold;
use crate::{Design, Monitor, Result, Scalar, memory};

/// FFT plans are kept for this many lattice points; they take up to 56 bytes per point.
const KEPT_POINTS: usize = 20 << 20;

/// The forward FFT plans of a design, made on first use. The inverse goes through conjugation.
pub(crate) struct Transforms {
    plans: Vec<OnceLock<Arc<dyn Fft<f64>>>>,
}

/// Shared by the lattices of one call, so that plans share their inner transforms.
type Planner = Mutex<FftPlanner<f64>>;

impl Transforms {
    pub fn new(design: &Design) -> Self {
        Self { plans: design.lattices().iter().map(|_| OnceLock::new()).collect() }
    }

    /// The rows of `scale` times the function with these values, lattice after lattice.
    pub fn forward<V: Scalar, T: Scalar>(
        &self,
        design: &Design,
        values: &[V],
        scale: f64,
        monitor: &Monitor,
    ) -> Result<Vec<T>> {
        let basis = design.basis();
        let lengths: Vec<usize> =
            design.lattices().iter().map(|lattice| basis.distinct(lattice.size())).collect();
        let mut rows = memory::filled(lengths.iter().sum(), T::default())?;
        self.each_lattice(design, &mut rows, &lengths, monitor, |lattice, buffer, transform, rows| {
            let own = &values[design.node_range(lattice)];
            let scaled = |&value: &V| (value * scale).into();
            buffer.push(scaled(&values[0]));
            buffer.extend(own.iter().map(scaled));
            if !basis.is_periodic() {
                buffer.extend(own.iter().rev().map(scaled));
            }
            // A large mean would leak rounding errors of one sign into all other bins.
            let reciprocal = 1.0 / buffer.len() as f64;
            let mean = buffer.iter().sum::<Complex64>() * reciprocal;
            buffer.iter_mut().for_each(|value| *value -= mean);
            transform(buffer)?;
            rows.iter_mut().zip(buffer.iter()).for_each(|(row, &bin)| *row = T::from_bin(bin * reciprocal));
            rows[0] += T::from_bin(mean);
            if !basis.is_periodic() {
                rows[0] = rows[0] * 0.5;
            }
            Ok(())
        })?;
        Ok(rows)
    }

    /// The values at the nodes of the function with these rows.
    pub fn inverse(&self, design: &Design, rows: &[Complex64], monitor: &Monitor) -> Result<Vec<Complex64>> {
        let periodic = design.basis().is_periodic();
        let mut values = memory::filled(design.n_nodes(), Complex64::default())?;
        let mut lengths: Vec<usize> =
            (0..self.plans.len()).map(|index| design.node_range(index).len()).collect();
        lengths[0] += 1;
        self.each_lattice(design, &mut values, &lengths, monitor, |lattice, buffer, transform, values| {
            let size = design.lattices()[lattice].size();
            // Each earlier lattice has one row more than it has nodes of its own.
            let rows = &rows[design.node_range(lattice).start - 1 + lattice..];
            let row = |bin| if periodic { bin } else { fold(bin, size) };
            buffer.extend((0..size).map(|bin| rows[row(bin) as usize].conj()));
            let mean = std::mem::take(&mut buffer[0]) * if periodic { 1.0 } else { 2.0 };
            transform(buffer)?;
            let own = &buffer[usize::from(lattice > 0)..];
            values.iter_mut().zip(own).for_each(|(value, result)| *value = (result + mean).conj());
            Ok(())
        })?;
        Ok(values)
    }

    /// Runs `work(lattice, empty buffer, in-place FFT, its part of the output)` in parallel.
    fn each_lattice<T: Send>(
        &self,
        design: &Design,
        mut output: &mut [T],
        lengths: &[usize],
        monitor: &Monitor,
        work: impl Fn(usize, &mut Vec<Complex64>, &dyn Fn(&mut [Complex64]) -> Result<()>, &mut [T]) -> Result<()>
        + Sync,
    ) -> Result<()> {
        let parts: Vec<&mut [T]> =
            lengths.iter().filter_map(|&length| output.split_off_mut(..length)).collect();
        let planner = Mutex::new(FftPlanner::new());
        let run = |(lattice, part)| {
            monitor.check()?;
            let fft = self.plan(design, lattice, &planner)?;
            monitor.check()?;
            let transform = |buffer: &mut [Complex64]| {
                let mut scratch = memory::filled(fft.get_inplace_scratch_len(), Complex64::default())?;
                fft.process_with_scratch(buffer, &mut scratch);
                Ok(())
            };
            work(lattice, &mut memory::with_capacity(fft.len())?, &transform, part)
        };
        if design.n_nodes() < 1 << 13 {
            return parts.into_iter().enumerate().try_for_each(run);
        }
        // A shared queue balances lattices of very different sizes.
        parts.into_iter().enumerate().par_bridge().try_for_each(run)
    }

    fn plan(&self, design: &Design, lattice: usize, planner: &Planner) -> Result<Arc<dyn Fft<f64>>> {
        if let Some(fft) = self.plans[lattice].get() {
            return Ok(fft.clone());
        }
        let size = design.lattices()[lattice].size() as usize;
        let rough = is_rough(size);
        let threads = rayon::current_num_threads().min(self.plans.len());
        memory::ensure_memory(
            (threads * size) as f64 * if rough { 200.0 } else { 64.0 },
            "an FFT of this lattice",
        )?;
        let planned =
            |length| planner.lock().unwrap_or_else(PoisonError::into_inner).plan_fft_forward(length);
        // RustFFT would choose Bluestein's algorithm too, but under the lock and never to be freed.
        let fft = if rough {
            Arc::new(BluesteinsAlgorithm::new(size, planned(padded(size))))
        } else {
            planned(size)
        };
        if design.node_range(lattice).end <= KEPT_POINTS || lattice == 0 {
            // Losing a race to another thread is harmless, and nobody waits on a lock across a fork.
            let _ = self.plans[lattice].set(fft.clone());
        }
        Ok(fft)
    }
}

/// Whether a large size is mostly one prime.
fn is_rough(size: usize) -> bool {
    let mut rest = size;
    for factor in [2, 3, 5, 7, 11] {
        while rest.is_multiple_of(factor) {
            rest /= factor;
        }
    }
    rest >= 1 << 14 && rest == size
}

/// The shortest fast length that holds Bluestein's convolution.
fn padded(size: usize) -> usize {
    let lengths =
        [1, 3, 9, 27, 81, 5, 15, 45].map(|odd| odd * (2 * size - 1).div_ceil(odd).next_power_of_two());
    lengths.into_iter().min().unwrap_or(0)
}
