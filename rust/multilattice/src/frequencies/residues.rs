//! The bins `k·z mod P` of many frequencies at once.

use multiversion::multiversion;

use super::columns::{Columns, Entry, with_entries};
use crate::arithmetic::Modulus;
use crate::{Result, memory, parallel};

/// The rows worked on together; their partial sums stay in the first-level cache.
pub(crate) const BLOCK: usize = 1024;

/// One generator and size, prepared for one matrix.
///
/// Where every `k·z` is below 2^50 the work is done in doubles, exactly, with vector
/// instructions and no division. Otherwise it is done in 128-bit integers.
pub(crate) struct Residues<'a> {
    columns: &'a Columns,
    size: u32,
    /// The generator, centred on 0.
    weights: Vec<f64>,
    fits_doubles: bool,
}

impl<'a> Residues<'a> {
    /// The components of `generator` must be below `size`.
    pub fn new(columns: &'a Columns, generator: &[u32], size: u32) -> Self {
        let centre = |&z: &u32| f64::from(z) - if z > size / 2 { f64::from(size) } else { 0.0 };
        let weights: Vec<f64> = generator.iter().map(centre).collect();
        let bounds = weights.iter().enumerate().map(|(axis, z)| z.abs() * columns.largest(axis) as f64);
        let fits_doubles = bounds.sum::<f64>() < (1u64 << 50) as f64;
        Self { columns, size, weights, fits_doubles }
    }

    /// The bins of the rows from `start`, at most [`BLOCK`] of them.
    pub fn block(&self, start: usize, bins: &mut [u32]) {
        let rows = self.columns.rows;
        with_entries!(self.columns, entries => if self.fits_doubles {
            in_doubles(&entries[start..], rows, &self.weights, self.size, bins);
        } else {
            in_integers(&entries[start..], rows, &self.weights, self.size, bins);
        });
    }

    /// The bins of all rows.
    pub fn all(&self) -> Result<Vec<u32>> {
        let mut bins = memory::filled(self.columns.rows, 0)?;
        let (blocks, together) = (bins.chunks_mut(BLOCK).enumerate(), 64usize.div_ceil(self.columns.dim));
        parallel::for_each(blocks, together, |(block, bins)| self.block(block * BLOCK, bins));
        Ok(bins)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn in_doubles<T: Entry>(entries: &[T], stride: usize, weights: &[f64], size: u32, bins: &mut [u32]) {
    let modulus = Modulus::new(size);
    if weights.len() <= 3 {
        for (bin, product) in bins.iter_mut().zip(three_axes(entries, stride, weights)) {
            *bin = modulus.remainder(product);
        }
        return;
    }
    let mut sums = [0.0; BLOCK];
    let sums = &mut sums[..bins.len()];
    for (columns, weights) in entries.chunks(3 * stride).zip(weights.chunks(3)) {
        for (sum, product) in sums.iter_mut().zip(three_axes(columns, stride, weights)) {
            *sum += product;
        }
    }
    for (bin, &sum) in bins.iter_mut().zip(sums.iter()) {
        *bin = modulus.remainder(sum);
    }
}

/// The products over up to three axes. Taking several at once saves loads and stores of the sums.
#[inline(always)]
fn three_axes<T: Entry>(columns: &[T], stride: usize, weights: &[f64]) -> impl Iterator<Item = f64> {
    let axis = |i: usize| weights.get(i).map_or((columns, 0.0), |&weight| (&columns[i * stride..], weight));
    let ((first, u), (second, v), (third, w)) = (axis(0), axis(1), axis(2));
    first.iter().zip(second).zip(third).map(move |((a, b), c)| a.float() * u + b.float() * v + c.float() * w)
}

fn in_integers<T: Entry>(entries: &[T], stride: usize, weights: &[f64], size: u32, bins: &mut [u32]) {
    // Each product is below 2^94 and there are at most 2^20 of them.
    let mut sums = [0i128; BLOCK];
    let sums = &mut sums[..bins.len()];
    for (column, &weight) in entries.chunks(stride).zip(weights) {
        for (sum, entry) in sums.iter_mut().zip(column) {
            *sum += i128::from(entry.wide()) * i128::from(weight as i64);
        }
    }
    for (bin, sum) in bins.iter_mut().zip(sums) {
        *bin = sum.rem_euclid(size.into()) as u32;
    }
}
