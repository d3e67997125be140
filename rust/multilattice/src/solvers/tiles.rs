//! Long lists of indices, laid out so that their sums read the source in order.
//!
//! Summing list by list misses the cache at nearly every index. Here the indices of a tile of lists
//! are sorted together: the source is swept once per tile, while the tile's sums stay in the first-level cache.

use rayon::prelude::*;

use crate::{Result, Scalar, memory};

const LIST_BITS: u32 = 11;
/// The lists of a tile.
pub(super) const TILE: usize = 1 << LIST_BITS;
/// The items of the source that an entry has bits for.
const SEGMENT: usize = 1 << (u32::BITS - LIST_BITS);
/// Entries are sorted by all but so many low bits of their index, which choose within a few cache lines.
const UNSORTED_BITS: u32 = 6;

/// Per tile and segment of the source, the entries: an index in the segment, then a list in the tile.
pub(super) struct Tiles(Vec<Vec<Vec<u32>>>);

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
            for (number, list) in (0..).zip(lists) {
                for &index in &*list {
                    let cursor = &mut cursors[(index >> UNSORTED_BITS) as usize];
                    segments[index as usize / SEGMENT][*cursor as usize] = index << LIST_BITS | number;
                    *cursor += 1;
                }
            }
            Ok(segments)
        };
        lengths.par_chunks(TILE).enumerate().map(tile).collect::<Result<_>>().map(Self)
    }

    /// Sets `sums` to the sums of `source` over the lists of a tile.
    pub fn gather<T: Scalar>(&self, tile: usize, source: &[T], sums: &mut [T]) {
        let mut all = [T::default(); TILE];
        for (entries, source) in self.0[tile].iter().zip(source.chunks(SEGMENT)) {
            let mut add = |&entry: &u32| all[entry as usize % TILE] += source[(entry >> LIST_BITS) as usize];
            let (groups, rest) = entries.as_chunks::<8>();
            groups.iter().for_each(|group| group.iter().for_each(&mut add));
            rest.iter().for_each(add);
        }
        sums.copy_from_slice(&all[..sums.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::mix;

    #[test]
    fn sums_reach_across_tiles_and_segments() {
        let range = 2 * SEGMENT + 77;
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
