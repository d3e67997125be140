//! Lists of indices laid out for fast sums.

use super::tiles::{TILE, Tiles};
use crate::arithmetic::Number;
use crate::{Result, memory, parallel};

/// The bytes of a vector that is unlikely to stay in the cache.
const UNCACHED: usize = 4 << 20;

/// From this mean length, no numbering keeps the indices of a list close together.
const LONG: usize = 6;

pub(super) enum Lists {
    Short(ListRuns),
    Long(Tiles),
}

impl Lists {
    /// List i has `lengths[i]` indices below `range`, which `fill(i, list)` writes.
    pub fn new(lengths: &[u32], range: usize, fill: &(dyn Fn(usize, &mut [u32]) + Sync)) -> Result<Self> {
        let total: usize = lengths.iter().map(|&length| length as usize).sum();
        if total >= LONG * lengths.len() && range > 2 * TILE {
            Tiles::new(lengths, range, fill).map(Self::Long)
        } else {
            ListRuns::new(lengths, fill).map(Self::Short)
        }
    }

    /// Sets `sums` to the sums of `source` over the [`TILE`] lists of a tile, or the fewer of the last.
    pub fn gather<T: Number>(&self, tile: usize, source: &[T], sums: &mut [T]) {
        match self {
            Self::Short(runs) => runs.gather(tile * TILE, source, sums),
            Self::Long(tiles) => tiles.gather(tile, source, sums),
        }
    }
}

/// Lists in runs of equal length, so that loops over them have no unpredictable branch.
pub(super) struct ListRuns {
    /// `(first list, its first index, length of each list)` for each run, then an end mark.
    runs: Vec<(usize, usize, usize)>,
    indices: Vec<u32>,
}

impl ListRuns {
    fn new(lengths: &[u32], fill: &(dyn Fn(usize, &mut [u32]) + Sync)) -> Result<Self> {
        let (mut runs, mut first, mut total) = (Vec::new(), 0, 0);
        for run in lengths.chunk_by(|a, b| a == b) {
            runs.push((first, total, run[0] as usize));
            (first, total) = (first + run.len(), total + run.len() * run[0] as usize);
        }
        runs.push((first, total, 0));
        let mut indices = memory::filled(total, 0)?;
        let mut rest = &mut indices[..];
        let parts: Vec<_> =
            runs.windows(2).filter_map(|pair| rest.split_off_mut(..pair[1].1 - pair[0].1)).collect();
        parallel::for_each(parts.into_iter().zip(&runs), 16, |(part, &(first, _, length))| {
            (first..).zip(part.chunks_mut(length.max(1))).for_each(|(number, list)| fill(number, list));
        });
        Ok(Self { runs, indices })
    }

    /// Sets `sums[i]` to the sum of `source` over list `first + i`.
    fn gather<T: Number>(&self, first: usize, source: &[T], sums: &mut [T]) {
        let wanted = first..first + sums.len();
        let skipped = self.runs.partition_point(|run| run.0 <= first) - 1;
        for pair in self.runs[skipped..].windows(2).take_while(|pair| pair[0].0 < wanted.end) {
            let (list, index, length) = pair[0];
            let (low, high) = (wanted.start.max(list), wanted.end.min(pair[1].0));
            let indices = &self.indices[index + (low - list) * length..];
            let sums = &mut sums[low - first..high - first];
            if size_of_val(source) > UNCACHED {
                for group in indices[..sums.len() * length].as_chunks::<8>().0 {
                    group.iter().for_each(|&index| memory::prefetch(source, index as usize));
                }
            }
            match length {
                0 => sums.fill(T::default()),
                1 => sum_lists(indices, 1, source, sums),
                2 => sum_lists(indices, 2, source, sums),
                3 => sum_lists(indices, 3, source, sums),
                4 => sum_lists(indices, 4, source, sums),
                _ => sum_lists(indices, length, source, sums),
            }
        }
    }
}

#[inline(always)]
fn sum_lists<T: Number>(indices: &[u32], length: usize, source: &[T], sums: &mut [T]) {
    let sum = |list: &[u32]| {
        list[1..].iter().fold(source[list[0] as usize], |sum, &index| sum + source[index as usize])
    };
    // Four sums are formed before any is stored, so that few reads wait for a store.
    let (fours, rest) = sums.as_chunks_mut::<4>();
    for (four, lists) in fours.iter_mut().zip(indices.chunks_exact(4 * length)) {
        *four = [
            sum(&lists[..length]),
            sum(&lists[length..2 * length]),
            sum(&lists[2 * length..3 * length]),
            sum(&lists[3 * length..]),
        ];
    }
    for (slot, list) in rest.iter_mut().zip(indices[4 * length * fours.len()..].chunks_exact(length)) {
        *slot = sum(list);
    }
}

/// Sorts items by length within windows, which makes long runs yet keeps neighbours close.
/// Returns the items and their lengths.
pub(super) fn group_by_length(
    items: &[u32],
    length: &(dyn Fn(u32) -> u32 + Sync),
) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut pairs = memory::tabulate(items.len(), |index| (items[index], length(items[index])))?;
    parallel::for_each(pairs.chunks_mut(4096), 1, |window| window.sort_by_key(|pair| pair.1));
    Ok((memory::collect(pairs.iter().map(|pair| pair.0))?, memory::collect(pairs.iter().map(|pair| pair.1))?))
}
