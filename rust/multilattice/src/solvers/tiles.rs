//! Long lists of indices, laid out so that their sums read the source in order.
//!
//! Summing list by list misses the cache at nearly every index. Here the indices of a tile of lists
//! are sorted together: the source is swept once per tile, while the tile's sums stay in the first-level cache.

use crate::arithmetic::Number;
use crate::{Result, memory, parallel};

const LIST_BITS: u32 = 12;
/// The lists of a tile.
pub(super) const TILE: usize = 1 << LIST_BITS;
/// The items of the source that an entry has bits for.
const SEGMENT: usize = 1 << u16::BITS;
/// Entries are sorted by all but so many low bits of their index, which choose within a few cache lines.
const UNSORTED_BITS: u32 = 6;

/// Per tile and segment of the source, the entries: a list in the highest bits, and an index in the
/// segment's window in the lowest. Neither can be out of bounds, so the sums check neither.
pub(super) struct Tiles(Vec<Vec<Vec<u32>>>);

/// Where the window of a segment starts. The last is moved back, so that it is as long as the others.
fn window(segment: usize, range: usize) -> usize {
    (segment * SEGMENT).min(range.saturating_sub(SEGMENT))
}

impl Tiles {
    /// List i has `lengths[i]` indices below `range`, which `fill(i, list)` writes.
    pub fn new(lengths: &[u32], range: usize, fill: &(dyn Fn(usize, &mut [u32]) + Sync)) -> Result<Self> {
        let tile = |(tile, lengths): (usize, &[u32])| {
            let mut indices = memory::filled(lengths.iter().map(|&length| length as usize).sum(), 0)?;
            let mut rest = &mut indices[..];
            let mut lists: Vec<&mut [u32]> =
                lengths.iter().filter_map(|&length| rest.split_off_mut(..length as usize)).collect();
            (tile * TILE..).zip(&mut lists).for_each(|(number, list)| fill(number, list));
            // A counting sort, in which each segment starts anew.
            let mut cursors = memory::filled((range >> UNSORTED_BITS) + 1, 0u32)?;
            lists
                .iter()
                .flat_map(|list| list.iter())
                .for_each(|index| cursors[(index >> UNSORTED_BITS) as usize] += 1);
            let segment = |cursors: &mut [u32]| {
                let total =
                    cursors.iter_mut().fold(0, |total, cursor| total + std::mem::replace(cursor, total));
                memory::filled(total as usize, 0)
            };
            let mut segments =
                cursors.chunks_mut(SEGMENT >> UNSORTED_BITS).map(segment).collect::<Result<Vec<_>>>()?;
            for (number, list) in (0u32..).zip(lists) {
                for &index in &*list {
                    let cursor = &mut cursors[(index >> UNSORTED_BITS) as usize];
                    let segment = index as usize / SEGMENT;
                    segments[segment][*cursor as usize] =
                        number << (u32::BITS - LIST_BITS) | (index - window(segment, range) as u32);
                    *cursor += 1;
                }
            }
            Ok(segments)
        };
        parallel::try_map(lengths.chunks(TILE).enumerate(), 1, tile).map(Self)
    }

    /// Sets `sums` to the sums of `source` over the lists of a tile.
    pub fn gather<T: Number>(&self, tile: usize, source: &[T], sums: &mut [T]) {
        let mut all = [T::default(); TILE];
        for (segment, entries) in self.0[tile].iter().enumerate() {
            match source[window(segment, source.len())..].first_chunk::<SEGMENT>() {
                Some(window) => add(entries, window, &mut all),
                None => add(entries, source, &mut all),
            }
        }
        sums.copy_from_slice(&all[..sums.len()]);
    }
}

#[inline(always)]
fn add<T: Number>(entries: &[u32], window: &[T], sums: &mut [T; TILE]) {
    let list = |entry: u32| (entry >> (u32::BITS - LIST_BITS)) as usize;
    let (groups, rest) = entries.as_chunks::<8>();
    // A group is read before any of its sums is stored, so that no read waits for a store.
    for &group in groups {
        for entry in group {
            sums[list(entry)] += window[entry as usize % SEGMENT];
        }
    }
    for &entry in rest {
        sums[list(entry)] += window[entry as usize % SEGMENT];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::mix;

    #[test]
    fn sums_reach_across_tiles_and_segments() {
        [77, SEGMENT, 2 * SEGMENT + 77].into_iter().for_each(check_sums);
    }

    fn check_sums(range: usize) {
        let source: Vec<f64> = (0..range).map(|index| index as f64).collect();
        let lengths: Vec<u32> = (0..TILE as u32 + 300).map(|list| list % 19).collect();
        let index = |list: usize, place: usize| (mix((list * 32 + place) as u64) % range as u64) as u32;
        let fill =
            |list, slots: &mut [u32]| (0..).zip(slots).for_each(|(place, slot)| *slot = index(list, place));
        let (tiles, mut sums) = (Tiles::new(&lengths, range, &fill).unwrap(), vec![0.0; lengths.len()]);
        sums.chunks_mut(TILE).enumerate().for_each(|(tile, sums)| tiles.gather(tile, &source, sums));
        for (list, &length) in lengths.iter().enumerate() {
            assert_eq!(
                sums[list],
                (0..length as usize).map(|place| f64::from(index(list, place))).sum::<f64>()
            );
        }
    }
}
