//! Few outputs at many points: each term as a product of two halves, which many terms share.
//!
//! With t the table of the halves' real and imaginary parts at a point, a channel is tᵀ M t for a
//! sparse real matrix M. Its rows are taken a few at a time, so that the sums stay in registers.
//! In a total-degree set or a cross the table is short, and a term costs about one multiply-add.
//! Where the frequencies share little, as in a random set, the trie is quicker.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::lanes::{BATCH, Complexes, Lanes, Reals, multiply_add};
use super::split::{Pair, Split};
use super::trie::Trie;
use super::{Series, tables};
use crate::frequencies::Factor;
use crate::{Monitor, Result, memory, parallel};

/// The rows of a block. Their sums for one batch fill 9 of the 16 registers of AVX2; with 12 they spill.
const ROWS: usize = 3;

// Costs in multiply-adds, for a real basis; those of a Fourier basis are about twice as high.
const BLOCK_COST: usize = 16;
const HALF_COST: usize = 5;
const NODE_COST: usize = 5;

/// Some rows of M, with the end of their columns in the common list.
struct Block {
    rows: [u32; ROWS],
    end: usize,
}

pub(super) struct Halves {
    factors: Vec<Factor>,
    /// Each half but the empty one, as an earlier half and a factor.
    recipes: Vec<(u32, u32)>,
    blocks: Vec<Block>,
    columns: Vec<u32>,
    /// Per channel, the entries in those columns.
    entries: Vec<Vec<[f64; ROWS]>>,
}

impl Halves {
    /// `None` if the trie would be quicker.
    pub fn new(series: &Series, trie: &Trie, monitor: &Monitor) -> Result<Option<Self>> {
        let (parts, channels) = (series.parts(), series.channels());
        let in_trie = NODE_COST * trie.nodes.len() * channels.max(parts * series.outputs);
        let Some(Split { factors, recipes, pairs }) =
            Split::new(series, in_trie / (HALF_COST * parts), monitor)?
        else {
            return Ok(None);
        };
        // The empty half is 1, and has no imaginary part.
        let parts_of = |half: u32| 0..if half == 0 { 1 } else { parts };
        let mut groups: Vec<&[Pair]> = pairs.chunk_by(|a, b| a.left == b.left).collect();
        // In the usual sets, rows of about one length have about the same columns.
        groups.sort_by_key(|pairs| (pairs.len(), pairs[pairs.len() - 1].right));
        let rows: Vec<(&[Pair], usize)> =
            groups.iter().flat_map(|&pairs| parts_of(pairs[0].left).map(move |part| (pairs, part))).collect();
        let (blocks, columns, entries) = (Vec::new(), Vec::new(), vec![Vec::new(); channels]);
        let mut places = memory::filled((recipes.len() + 1) * parts, usize::MAX)?;
        let mut halves = Self { factors, recipes, blocks, columns, entries };
        memory::ensure_memory(
            8.0 * (pairs.len() * parts * parts * ROWS * channels) as f64,
            "the coefficients",
        )?;
        for rows in rows.chunks(ROWS) {
            monitor.check()?;
            let (start, mut slots) = (halves.columns.len(), [0; ROWS]);
            for (row, &(pairs, left)) in rows.iter().enumerate() {
                slots[row] = pairs[0].left * parts as u32 + left as u32;
                for (pair, right) in
                    pairs.iter().flat_map(|pair| parts_of(pair.right).map(move |part| (pair, part)))
                {
                    let slot = pair.right as usize * parts + right;
                    if !(start..halves.columns.len()).contains(&places[slot]) {
                        places[slot] = halves.columns.len();
                        halves.columns.push(slot as u32);
                        halves.entries.iter_mut().for_each(|entries| entries.push([0.0; ROWS]));
                    }
                    for (channel, entries) in halves.entries.iter_mut().enumerate() {
                        entries[places[slot]][row] +=
                            pair.weight(series.weights(channel, pair.row as usize), [left, right]);
                    }
                }
            }
            halves.blocks.push(Block { rows: slots, end: halves.columns.len() });
        }
        let per_channel = ROWS * halves.columns.len() + BLOCK_COST * halves.blocks.len();
        Ok((HALF_COST * parts * halves.recipes.len() + per_channel * channels < in_trie).then_some(halves))
    }

    /// Writes the values at points of the unit cube.
    pub fn run(
        &self,
        series: &Series,
        points: &[f64],
        results: &mut [Complex64],
        monitor: &Monitor,
    ) -> Result<()> {
        let (dim, parts) = (series.set.dim(), series.parts());
        // A task is long enough to make its tables worth allocating.
        let size = BATCH * (points.len() / dim / (16 * BATCH)).clamp(1, 64);
        let tasks = points.chunks(size * dim).zip(results.chunks_mut(size * series.outputs));
        parallel::try_for_each(tasks, 1, |(points, results)| {
            let mut factors = memory::filled(self.factors.len(), Complexes::splat(Complex64::ONE))?;
            let mut table = memory::filled((self.recipes.len() + 1) * parts, Reals([0.0; BATCH]))?;
            table[0] = Reals([1.0; BATCH]);
            for (points, results) in
                points.chunks(BATCH * dim).zip(results.chunks_mut(BATCH * series.outputs))
            {
                monitor.check()?;
                tables::fill_batch(series, &self.factors, points, &mut factors);
                multiply_out(&self.recipes, &factors, parts, &mut table);
                for (channel, entries) in self.entries.iter().enumerate() {
                    let sums = contract(&self.blocks, &self.columns, entries, &table);
                    for (results, sum) in results.chunks_mut(series.outputs).zip(sums) {
                        *series.channel_of(results, channel) = sum;
                    }
                }
            }
            Ok(())
        })
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply_out(
    recipes: &[(u32, u32)],
    factors: &[Complexes<BATCH>],
    parts: usize,
    table: &mut [Reals<BATCH>],
) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    for (half, &(parent, factor)) in (1..).zip(recipes) {
        let (parent, factor) = (parent as usize, &factors[factor as usize]);
        if parts == 1 {
            table[half] = Reals::product::<FUSED>(&table[parent], &Reals(factor.re));
        } else {
            let parent = Complexes { re: table[2 * parent].0, im: table[2 * parent + 1].0 };
            let Complexes { re, im } = Complexes::product::<FUSED>(&parent, factor);
            (table[2 * half], table[2 * half + 1]) = (Reals(re), Reals(im));
        }
    }
}

/// tᵀ M t.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn contract(
    blocks: &[Block],
    columns: &[u32],
    entries: &[[f64; ROWS]],
    table: &[Reals<BATCH>],
) -> [f64; BATCH] {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (mut total, mut start) = (Reals([0.0; BATCH]), 0);
    for &Block { rows, end } in blocks {
        let mut sums = [Reals([0.0; BATCH]); ROWS];
        for (&column, entries) in columns[start..end].iter().zip(&entries[start..end]) {
            let values = &table[column as usize].0;
            for (sums, &entry) in sums.iter_mut().zip(entries) {
                for (sum, &value) in sums.0.iter_mut().zip(values) {
                    *sum = multiply_add::<FUSED>(entry, value, *sum);
                }
            }
        }
        for (sums, row) in sums.iter().zip(rows) {
            total.add_product::<FUSED>(sums, &table[row as usize]);
        }
        start = end;
    }
    total.0
}
