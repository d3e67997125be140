//! Gradients of [`Halves`] at batches of points, by a sweep back through the sum.
//!
//! The derivative of tᵀ M t by the table is M t + Mᵀ t. From there each half passes its share to its
//! parent and to the variable of its last factor. That costs about twice the values, in any dimension.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::contraction::{in_tasks, multiply_out, row_sums};
use super::halves::{Block, Halves};
use super::split::Recipe;
use super::{Series, tables};
use crate::lanes::{BATCH, Complexes, Lanes, Reals, multiply_add};
use crate::{Monitor, Result, memory};

type Row = [f64; BATCH];

/// What a batch of points has in common for all channels.
struct Forward<'a> {
    factors: &'a mut [Complexes<BATCH>],
    slopes: &'a mut [Complexes<BATCH>],
    table: &'a mut [Row],
}

/// Writes the gradients at points of the unit cube.
pub(super) fn run(
    series: &Series,
    halves: &Halves,
    points: &[f64],
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    let (dim, parts) = (series.set.dim(), series.parts());
    in_tasks(points, dim, results, &|points, results| {
        let per_factor = || memory::filled(halves.factors.len(), Complexes::splat(Complex64::ONE));
        let (mut factors, mut slopes, mut buffer) = (per_factor()?, per_factor()?, Vec::new());
        let rows = (halves.recipes.len() + 1) * parts;
        let (table, rest) =
            memory::at_least(&mut buffer, BATCH * (2 * rows + dim))?.as_chunks_mut().0.split_at_mut(rows);
        let (shares, gradient) = rest.split_at_mut(rows);
        table[0] = [1.0; BATCH];
        let mut forward = Forward { factors: &mut factors, slopes: &mut slopes, table };
        for (points, results) in
            points.chunks(BATCH * dim).zip(results.chunks_mut(BATCH * dim * series.outputs))
        {
            fill(series, halves, points, &mut forward);
            for channel in 0..series.channels() {
                monitor.check()?;
                gradient.fill([0.0; BATCH]);
                share_out(halves, channel, forward.table, shares);
                pass_back(halves, parts, &forward, shares, gradient);
                let (output, is_imaginary) = series.place_of(channel);
                for (lane, results) in results.chunks_mut(dim * series.outputs).enumerate() {
                    for (result, slope) in results[output * dim..].iter_mut().zip(&*gradient) {
                        *(if is_imaginary { &mut result.im } else { &mut result.re }) = slope[lane];
                    }
                }
            }
        }
        Ok(())
    })
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill(series: &Series, halves: &Halves, points: &[f64], forward: &mut Forward<'_>) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    tables::fill(series, &halves.factors, points, forward.factors, forward.slopes);
    multiply_out::<BATCH, FUSED>(halves, forward.factors, series.parts(), forward.table);
}

/// Adds M t + Mᵀ t to the shares.
#[multiversion(targets("x86_64+avx2+fma"))]
fn share_out(halves: &Halves, channel: usize, table: &[Row], shares: &mut [Row]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mut start = 0;
    for &Block { rows, end } in &halves.blocks {
        let (columns, entries) = (&halves.columns[start..end], &halves.entries[channel][start..end]);
        for (sums, row) in row_sums::<BATCH, FUSED>(columns, entries, table).iter().zip(rows) {
            shares[row as usize].iter_mut().zip(sums.0).for_each(|(share, sum)| *share += sum);
        }
        let own = rows.map(|row| table[row as usize]);
        for (&column, entries) in columns.iter().zip(entries) {
            let mut sums = shares[column as usize];
            for (values, &entry) in own.iter().zip(entries) {
                for (sum, &value) in sums.iter_mut().zip(values) {
                    *sum = multiply_add::<FUSED>(entry, value, *sum);
                }
            }
            shares[column as usize] = sums;
        }
        start = end;
    }
}

/// Turns the shares of the halves into those of the variables, and leaves zeros for the next channel.
#[multiversion(targets("x86_64+avx2+fma"))]
fn pass_back(halves: &Halves, parts: usize, forward: &Forward<'_>, shares: &mut [Row], gradient: &mut [Row]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    #[inline(always)]
    fn add<const FUSED: bool>(sum: &mut Row, a: &Row, b: &Row) {
        let mut lanes = Reals(*sum);
        lanes.add_product::<FUSED>(&Reals(*a), &Reals(*b));
        *sum = lanes.0;
    }
    let table = &*forward.table;
    for (place, &Recipe { parent, factor, sign }) in halves.recipes.iter().enumerate().rev() {
        let (half, parent, factor) = (place + 1, parent as usize, factor as usize);
        let (value, slope) = (&forward.factors[factor], &forward.slopes[factor]);
        let along = &mut gradient[halves.factors[factor].axis as usize];
        if parts == 1 {
            let share = std::mem::take(&mut shares[half]);
            add::<FUSED>(&mut shares[parent], &share, &value.re);
            add::<FUSED>(along, &share, &Reals::product::<FUSED>(&Reals(table[parent]), &Reals(slope.re)).0);
            continue;
        }
        let share = Complexes {
            re: std::mem::take(&mut shares[2 * half]),
            im: std::mem::take(&mut shares[2 * half + 1]),
        };
        let mut above = Complexes { re: shares[2 * parent], im: shares[2 * parent + 1] };
        above.add_product::<FUSED>(&share, &value.turned(-f64::from(sign)));
        (shares[2 * parent], shares[2 * parent + 1]) = (above.re, above.im);
        let before = Complexes { re: table[2 * parent], im: table[2 * parent + 1] };
        let change = Complexes::product::<FUSED>(&before, &slope.turned(sign.into()));
        add::<FUSED>(along, &share.re, &change.re);
        add::<FUSED>(along, &share.im, &change.im);
    }
    shares[..parts].fill([0.0; BATCH]);
}
