//! Many outputs: a block of basis values times the coefficients, as a real matrix product.
//!
//! The basis values cost a few operations per term and point, which the outputs share. The
//! coefficients are kept a second time, as real numbers in the order in which they are used.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::trie::{NO_TERM, Node, Trie};
use super::{Series, tables};
use crate::lanes::{BATCH, Complexes, Lanes};
use crate::{Monitor, Result, memory, parallel};

/// The most points and the nodes of a block, whose basis values stay in the second-level cache.
const POINTS: usize = 16 * BATCH;
const NODES: usize = 256;
/// The fewest channels that are worth a thread, and their own basis values.
const SHARED_CHANNELS: usize = 64;
/// The most values of one-variable factors that a thread holds.
const FACTOR_VALUES: usize = 1 << 19;

pub(super) struct Product {
    /// For each block of the trie's nodes, the weights of its terms, channel after channel.
    blocks: Vec<Vec<f64>>,
}

impl Product {
    pub fn new(series: &Series, trie: &Trie) -> Result<Self> {
        let (channels, parts) = (series.channels(), series.parts());
        memory::ensure_memory(8.0 * (series.set.len() * channels * parts) as f64, "the coefficients")?;
        let block = |nodes: &[Node]| {
            let rows: Vec<u32> = nodes.iter().map(|node| node.term).filter(|&term| term != NO_TERM).collect();
            let mut weights = memory::with_capacity(rows.len() * parts * channels)?;
            for channel in 0..channels {
                rows.iter().for_each(|&row| weights.extend(&series.weights(channel, row as usize)[..parts]));
            }
            Ok(weights)
        };
        Ok(Self { blocks: parallel::try_map(trie.nodes.chunks(NODES / parts), 1, block)? })
    }

    /// Writes the values at points of the unit cube.
    pub fn run(
        &self,
        series: &Series,
        trie: &Trie,
        points: &[f64],
        results: &mut [Complex64],
        monitor: &Monitor,
    ) -> Result<()> {
        let (dim, most) = (series.set.dim(), (FACTOR_VALUES / (trie.factors.len() + 1)).clamp(BATCH, POINTS));
        // Equal blocks, and an even number of them.
        let count = points.len() / dim;
        let size = count
            .div_ceil(count.div_ceil(most).next_multiple_of(2).max(1))
            .next_multiple_of(BATCH)
            .max(BATCH);
        // A few points are bound by reading the coefficients, so there the threads share out the channels.
        let channels = series.channels();
        let shares = if count <= BATCH { 1 << (channels / SHARED_CHANNELS).clamp(1, 8).ilog2() } else { 1 };
        let share = |share: usize| channels * share / shares..channels * (share + 1) / shares;
        let blocks = points.chunks(size * dim).zip(results.chunks_mut(size * series.outputs));
        parallel::try_for_each(blocks, 1, |(points, results)| {
            let sums =
                parallel::try_map(0..shares, 1, |own| self.sums(series, trie, points, share(own), monitor))?;
            for (channel, sums) in sums.iter().flat_map(|sums| sums.chunks(points.len() / dim)).enumerate() {
                let constant = if trie.constant == NO_TERM {
                    0.0
                } else {
                    series.weights(channel, trie.constant as usize)[0]
                };
                for (results, sum) in results.chunks_mut(series.outputs).zip(sums) {
                    *series.channel_of(results, channel) = sum + constant;
                }
            }
            Ok(())
        })
    }

    /// All terms but the constant at a block of points, channel after channel.
    fn sums(
        &self,
        series: &Series,
        trie: &Trie,
        points: &[f64],
        own: Range<usize>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (dim, channels, parts) = (series.set.dim(), own.len(), series.parts());
        let (count, one) = (points.len() / dim, Complexes::splat(Complex64::ONE));
        let start = |points: &[f64]| {
            let mut factors = memory::filled(trie.factors.len(), one)?;
            tables::fill_batch(series, &trie.factors, points, &mut factors);
            Ok(Batch { factors, prefixes: vec![one; trie.height + 1] })
        };
        let mut batches = points.chunks(BATCH * dim).map(start).collect::<Result<Vec<_>>>()?;
        let mut sums = memory::filled(count * channels, 0.0)?;
        let mut values = vec![0.0; count * NODES];
        for (nodes, weights) in trie.nodes.chunks(NODES / parts).zip(&self.blocks) {
            monitor.check()?;
            for (first, batch) in (0..).step_by(BATCH).zip(&mut batches) {
                write_values(batch, nodes, parts, (first, count), &mut values);
            }
            let columns = weights.len() / series.channels();
            matmul(
                MatMut::from_column_major_slice_mut(&mut sums, count, channels),
                Accum::Add,
                MatRef::from_column_major_slice(&values[..count * columns], count, columns),
                MatRef::from_column_major_slice(
                    &weights[own.start * columns..own.end * columns],
                    columns,
                    channels,
                ),
                1.0,
                Par::Seq,
            );
        }
        Ok(sums)
    }
}

/// Some points on their way through the trie.
struct Batch {
    factors: Vec<Complexes<BATCH>>,
    /// The product of the factors above each depth.
    prefixes: Vec<Complexes<BATCH>>,
}

/// Fills the batch's rows, from `first` on, of a column-major matrix with `height` rows.
#[multiversion(targets("x86_64+avx2+fma"))]
fn write_values(batch: &mut Batch, nodes: &[Node], parts: usize, place: (usize, usize), values: &mut [f64]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (first, height) = place;
    let mut columns = values.chunks_exact_mut(height);
    for node in nodes {
        let (depth, factor) = (node.depth as usize, &batch.factors[node.factor as usize]);
        if parts == 1 {
            let above = batch.prefixes[depth].re;
            batch.prefixes[depth + 1].re = std::array::from_fn(|lane| above[lane] * factor.re[lane]);
        } else {
            batch.prefixes[depth + 1] = Complexes::product::<FUSED>(&batch.prefixes[depth], factor);
        }
        let Complexes { re, im } = &batch.prefixes[depth + 1];
        for (part, column) in
            [re, im].into_iter().take(if node.term == NO_TERM { 0 } else { parts }).zip(&mut columns)
        {
            match column[first..].first_chunk_mut() {
                Some(whole) => *whole = *part,
                None if height == 1 => column[0] = part[0],
                None => column[first..].copy_from_slice(&part[..height - first]),
            }
        }
    }
}
