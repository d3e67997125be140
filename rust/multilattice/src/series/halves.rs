//! Few outputs at many points: each term as a product of two halves, which many terms share.
//!
//! With t the table of the halves' real and imaginary parts at a point, a channel is tᵀ M t for a
//! sparse real matrix M. Its rows are taken a few at a time, so that the sums stay in registers.
//! In a total-degree set or a cross the table is short, and a term costs about one multiply-add.
//! Where the frequencies share little, as in a random set, the trie is quicker.

use super::Series;
use super::split::{Pair, Recipe, Split};
use super::trie::Trie;
use crate::frequencies::Factor;
use crate::{Monitor, Result, memory};

/// The rows of a block. Their sums for one batch fill 9 of the 16 registers of AVX2; with 12 they spill.
pub(super) const ROWS: usize = 3;

// Costs in multiply-adds, for a real basis; those of a Fourier basis are about twice as high.
const BLOCK_COST: usize = 16;
const HALF_COST: usize = 5;
const NODE_COST: usize = 5;

/// Some rows of M, with the end of their columns in the common list.
pub(super) struct Block {
    pub rows: [u32; ROWS],
    pub end: usize,
}

pub(super) struct Halves {
    pub factors: Vec<Factor>,
    /// Each half but the empty one.
    pub recipes: Vec<Recipe>,
    pub blocks: Vec<Block>,
    pub columns: Vec<u32>,
    /// Per channel, the entries in those columns.
    pub entries: Vec<Vec<[f64; ROWS]>>,
}

/// Takes the place of an entry among those of a channel, a term, and the parts of its halves that meet there.
pub(super) type Observer<'a> = &'a mut dyn FnMut(usize, &Pair, [usize; 2]);

impl Halves {
    /// `None` if the trie would be quicker.
    pub fn new(series: &Series, trie: &Trie, monitor: &Monitor) -> Result<Option<Self>> {
        Self::observed(series, trie, &mut |_, _, _| (), monitor)
    }

    /// [`new`](Self::new), which also tells `observe` of each entry that a term adds to.
    pub fn observed(
        series: &Series,
        trie: &Trie,
        observe: Observer,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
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
                    observe(ROWS * places[slot] + row, pair, [left, right]);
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
}
