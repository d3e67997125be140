//! Summing [`Halves`] at batches of points, as wide as the processor's vectors allow.
//!
//! Each point has a lane to itself, so the width changes no result.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::halves::{Block, Halves, ROWS};
use super::split::Recipe;
use super::{Series, tables};
use crate::lanes::{BATCH, Complexes, Lanes, Reals, multiply_add};
use crate::{Monitor, Result, memory, parallel};

/// Whole batches of either width.
const POINTS: usize = 96;

/// Some points of the unit cube, and the place for their values.
struct Task<'a> {
    series: &'a Series,
    halves: &'a Halves,
    points: &'a [f64],
    results: &'a mut [Complex64],
    monitor: &'a Monitor,
}

/// Writes the values at points of the unit cube.
pub(super) fn run(
    series: &Series,
    halves: &Halves,
    points: &[f64],
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    in_tasks(points, series.set.dim(), results, &|points, results| {
        Task { series, halves, points, results, monitor }.run()
    })
}

type Work<'a> = &'a (dyn Fn(&[f64], &mut [Complex64]) -> Result<()> + Sync);

/// Runs `work` on parts of the points and of their results, each long enough to make its tables worth allocating.
pub(super) fn in_tasks(points: &[f64], dim: usize, results: &mut [Complex64], work: Work) -> Result<()> {
    let count = points.len() / dim;
    let (size, width) = (POINTS * (count / (16 * POINTS)).clamp(1, 16), results.len() / count);
    let tasks = points.chunks(size * dim).zip(results.chunks_mut(size * width));
    parallel::try_for_each(tasks, 1, |(points, results)| work(points, results))
}

impl Task<'_> {
    /// `multiversion` leaves AVX-512 unused before Ice Lake, yet on Skylake it takes a quarter to a half off this work.
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
    fn run(self) -> Result<()> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the one feature that the function asks for.
            return unsafe { self.run_wide() };
        }
        self.run_narrow()
    }

    fn run_narrow(self) -> Result<()> {
        #[multiversion(targets("x86_64+avx2+fma"))]
        fn multiply(halves: &Halves, factors: &[Complexes<BATCH>], parts: usize, table: &mut [[f64; BATCH]]) {
            const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
            multiply_out::<BATCH, FUSED>(halves, factors, parts, table);
        }

        #[multiversion(targets("x86_64+avx2+fma"))]
        fn sum(halves: &Halves, channel: usize, table: &[[f64; BATCH]]) -> [f64; BATCH] {
            const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
            contract::<BATCH, FUSED>(halves, channel, table)
        }

        let Self { series, halves, .. } = self;
        self.in_batches(
            &|points, factors, table| {
                tables::fill_batch(series, &halves.factors, points, factors);
                multiply(halves, factors, series.parts(), table);
            },
            &|channel, table| sum(halves, channel, table),
        )
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn run_wide(self) -> Result<()> {
        /// The sums of a block fill 12 registers.
        const WIDE: usize = 32;
        let Self { series, halves, .. } = self;
        self.in_batches::<WIDE>(
            &|points, factors, table| {
                tables::fill(series, &halves.factors, points, factors, &mut []);
                multiply_out::<WIDE, true>(halves, factors, series.parts(), table);
            },
            &|channel, table| contract::<WIDE, true>(halves, channel, table),
        )
    }

    fn in_batches<const N: usize>(self, fill: Fill<N>, sum: Sum<N>) -> Result<()> {
        let Self { series, halves, points, results, monitor } = self;
        let mut factors = memory::filled(halves.factors.len(), Complexes::splat(Complex64::ONE))?;
        let mut buffer = Vec::new();
        let table =
            memory::at_least(&mut buffer, N * (halves.recipes.len() + 1) * series.parts())?.as_chunks_mut().0;
        table[0] = [1.0; N];
        for (points, results) in
            points.chunks(N * series.set.dim()).zip(results.chunks_mut(N * series.outputs))
        {
            monitor.check()?;
            fill(points, &mut factors, table);
            for channel in 0..series.channels() {
                for (results, sum) in results.chunks_mut(series.outputs).zip(sum(channel, table)) {
                    *series.channel_of(results, channel) = sum;
                }
            }
        }
        Ok(())
    }
}

/// From a batch of points, their factors and then their table of halves.
type Fill<'a, const N: usize> = &'a dyn Fn(&[f64], &mut [Complexes<N>], &mut [[f64; N]]);
/// From the table, a channel.
type Sum<'a, const N: usize> = &'a dyn Fn(usize, &[[f64; N]]) -> [f64; N];

#[inline(always)]
pub(super) fn multiply_out<const N: usize, const FUSED: bool>(
    halves: &Halves,
    factors: &[Complexes<N>],
    parts: usize,
    table: &mut [[f64; N]],
) {
    for (half, &Recipe { parent, factor, sign }) in (1..).zip(&halves.recipes) {
        let (parent, factor) = (parent as usize, &factors[factor as usize]);
        if parts == 1 {
            table[half] = Reals::product::<FUSED>(&Reals(table[parent]), &Reals(factor.re)).0;
        } else {
            let parent = Complexes { re: table[2 * parent], im: table[2 * parent + 1] };
            let Complexes { re, im } = Complexes::product::<FUSED>(&parent, &factor.turned(sign.into()));
            (table[2 * half], table[2 * half + 1]) = (re, im);
        }
    }
}

/// The rows of one block of M t.
#[inline(always)]
pub(super) fn row_sums<const N: usize, const FUSED: bool>(
    columns: &[u32],
    entries: &[[f64; ROWS]],
    table: &[[f64; N]],
) -> [Reals<N>; ROWS] {
    let mut sums = [Reals([0.0; N]); ROWS];
    for (&column, entries) in columns.iter().zip(entries) {
        let values = &table[column as usize];
        for (sums, &entry) in sums.iter_mut().zip(entries) {
            for (sum, &value) in sums.0.iter_mut().zip(values) {
                *sum = multiply_add::<FUSED>(entry, value, *sum);
            }
        }
    }
    sums
}

/// tᵀ M t.
#[inline(always)]
fn contract<const N: usize, const FUSED: bool>(
    halves: &Halves,
    channel: usize,
    table: &[[f64; N]],
) -> [f64; N] {
    let (columns, entries) = (&halves.columns[..], &halves.entries[channel][..]);
    let (mut total, mut start) = (Reals([0.0; N]), 0);
    for &Block { rows, end } in &halves.blocks {
        let sums = row_sums::<N, FUSED>(&columns[start..end], &entries[start..end], table);
        for (sums, row) in sums.iter().zip(rows) {
            total.add_product::<FUSED>(sums, &Reals(table[row as usize]));
        }
        start = end;
    }
    total.0
}

#[cfg(test)]
mod tests {
    use super::super::trie::Trie;
    use super::*;
    use crate::arithmetic::Sequence;
    use crate::{Basis, FrequencySet};

    #[test]
    fn the_width_changes_no_result() {
        let entries: Vec<i64> = (0..625).flat_map(|i| [i / 125, i / 25 % 5, i / 5 % 5, i % 5]).collect();
        let noise = |index| Sequence::new(1).noise(index);
        let coefficients: Vec<_> = (0..625).map(|i| Complex64::new(noise(2 * i), noise(2 * i + 1))).collect();
        let (points, monitor): (Vec<f64>, _) =
            ((0..4 * 77).map(|i| noise(i).abs().fract()).collect(), &Monitor::default());
        for basis in [Basis::Fourier, Basis::Chebyshev] {
            let series =
                &Series::new(FrequencySet::new(&entries, 4).unwrap(), &coefficients, 1, basis).unwrap();
            let trie = Trie::new(&series.set.columns, series.first_row()).unwrap();
            let halves = &Halves::new(series, &trie, monitor).unwrap().unwrap();
            let (mut best, mut narrow) = ([Complex64::ZERO; 77], [Complex64::ONE; 77]);
            Task { series, halves, points: &points, results: &mut best, monitor }.run().unwrap();
            Task { series, halves, points: &points, results: &mut narrow, monitor }.run_narrow().unwrap();
            assert_eq!(best, narrow);
        }
    }
}
