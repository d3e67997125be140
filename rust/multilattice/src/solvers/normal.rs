//! The matrix of the normal equations, laid out for repeated products.

use std::ops::Range;

use rayon::prelude::*;

use crate::alias::AliasSystem;
use crate::{Result, Scalar, memory};

/// The items per parallel task. Sums are formed chunk by chunk, so they do not depend on the
/// number of threads.
pub(super) const CHUNK: usize = 1 << 13;

/// Lists of indices, sorted by length, so that loops over them have no unpredictable branch.
pub(super) struct Lists {
    /// `(first list, its first index, length of each list)` for each run, then an end mark.
    runs: Vec<(usize, usize, usize)>,
    indices: Vec<u32>,
}

impl Lists {
    /// Room for lists of these lengths, which must come in runs, and the start of each list.
    fn with_lengths(lengths: impl ExactSizeIterator<Item = usize>) -> Result<(Self, Vec<u32>)> {
        let (mut runs, mut starts) = (Vec::new(), memory::with_capacity(lengths.len())?);
        let mut total = 0;
        for (list, length) in lengths.enumerate() {
            if runs.last().is_none_or(|&(_, _, last)| last != length) {
                runs.push((list, total, length));
            }
            starts.push(total as u32);
            total += length;
        }
        runs.push((starts.len(), total, 0));
        Ok((Self { runs, indices: memory::filled(total, 0)? }, starts))
    }

    /// Sets `sums[i]` to the sum of `source` over list `first + i`.
    #[inline]
    pub fn gather<T: Scalar>(&self, first: usize, source: &[T], sums: &mut [T]) {
        let wanted = first..first + sums.len();
        let skipped = self.runs.partition_point(|run| run.0 <= first) - 1;
        for pair in self.runs[skipped..].windows(2).take_while(|pair| pair[0].0 < wanted.end) {
            let (list, index, length) = pair[0];
            let (low, high) = (wanted.start.max(list), wanted.end.min(pair[1].0));
            let indices = &self.indices[index + (low - list) * length..];
            let sums = &mut sums[low - first..high - first];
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
fn sum_lists<T: Scalar>(indices: &[u32], length: usize, source: &[T], sums: &mut [T]) {
    for (sum, list) in sums.iter_mut().zip(indices.chunks_exact(length)) {
        *sum = list[1..].iter().fold(source[list[0] as usize], |sum, &index| sum + source[index as usize]);
    }
}

/// AᴴA for the matrix A of basis functions at the nodes, as D + CᵀWC + γ a aᵀ.
///
/// A bin with one entry only adds to the diagonal D. C holds the shared bins, stored by row and
/// by column, so both products are parallel gathers. The last term corrects for the origin.
/// Columns are reordered to follow the first lattice's bins, whose gathers are then sequential.
pub(crate) struct NormalMatrix {
    /// The system's column at each position.
    pub(super) order: Vec<u32>,
    pub(super) diagonal: Vec<f64>,
    pub(super) by_row: Lists,
    pub(super) by_column: Lists,
    pub(super) weights: Vec<f64>,
    pub(super) origin_weight: f64,
    /// `(origin value, 1 / squared norm)` by position; absent where all are 1.
    scales: Option<Vec<(f64, f64)>>,
}

impl NormalMatrix {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let mut loads = memory::filled(system.rows(), 0u32)?;
        system.by_lattice(&mut loads).into_par_iter().zip(&system.bins).for_each(|(loads, bins)| {
            bins.iter().for_each(|&bin| loads[bin as usize] += 1);
        });
        let shared_entries = memory::tabulate(system.columns, |column| {
            let mut count = 0u32;
            system.for_each_row(column, |row| count += u32::from(loads[row] > 1));
            count
        })?;
        let first_bin = |column: u32| system.bins[0][system.entries(column as usize).start];
        let by_bin = counting_sort(&memory::collect(0..system.columns as u32)?, first_bin)?;
        let order = counting_sort(&by_bin, |column| shared_entries[column as usize])?;

        let mut rows = memory::with_capacity(loads.iter().filter(|&&load| load > 1).count())?;
        rows.extend((0..loads.len() as u32).filter(|&row| loads[row as usize] > 1));
        let rows = counting_sort(&rows, |row| loads[row as usize])?;
        let (mut by_row, mut cursors) =
            Lists::with_lengths(rows.iter().map(|&row| loads[row as usize] as usize))?;
        let weight = |row: usize| {
            let lattice = system.offsets.partition_point(|&offset| offset <= row) - 1;
            system.weight(lattice, row - system.offsets[lattice])
        };
        let weights = memory::tabulate(rows.len(), |index| weight(rows[index] as usize))?;

        // From here on `loads` holds each row's place among the shared rows.
        const LONE: u32 = u32::MAX;
        loads.fill(LONE);
        rows.iter().enumerate().for_each(|(index, &row)| loads[row as usize] = index as u32);
        let lengths = order.iter().map(|&column| shared_entries[column as usize] as usize);
        let (mut by_column, starts) = Lists::with_lengths(lengths)?;
        let mut diagonal = memory::filled(order.len(), 0.0)?;
        let index_range = |positions: Range<usize>| {
            let end = starts
                .get(positions.end)
                .map_or(by_column.runs[by_column.runs.len() - 1].1, |&end| end as usize);
            end - starts[positions.start] as usize
        };
        let lengths: Vec<usize> =
            (0..order.len()).step_by(CHUNK).map(|low| index_range(low..low + CHUNK)).collect();
        let mut rest = &mut by_column.indices[..];
        let parts: Vec<&mut [u32]> =
            lengths.iter().filter_map(|&length| rest.split_off_mut(..length)).collect();
        let chunks = order.par_chunks(CHUNK).zip(diagonal.par_chunks_mut(CHUNK)).zip(parts);
        chunks.for_each(|((columns, diagonal), indices)| {
            let mut places = Vec::new();
            columns
                .iter()
                .for_each(|&column| system.for_each_row(column as usize, |row| places.push(row as u32)));
            let (mut places, mut slots) =
                (places.iter().map(|&row| (row, loads[row as usize])), indices.iter_mut());
            for (&column, diagonal) in columns.iter().zip(diagonal) {
                for (row, place) in
                    places.by_ref().take(system.entries(column as usize).len() * system.bins.len())
                {
                    if place == LONE {
                        *diagonal += weight(row as usize);
                    } else if let Some(slot) = slots.next() {
                        *slot = place;
                    }
                }
            }
        });
        for (position, (&start, &column)) in starts.iter().zip(&order).enumerate() {
            for &row in &by_column.indices[start as usize..][..shared_entries[column as usize] as usize] {
                by_row.indices[cursors[row as usize] as usize] = position as u32;
                cursors[row as usize] += 1;
            }
        }

        let scale = |&column: &u32| {
            (system.origin_value(column as usize), system.squared_norm(column as usize).recip())
        };
        let scales = (!system.is_periodic()).then(|| memory::collect(order.iter().map(scale))).transpose()?;
        Ok(Self { order, diagonal, by_row, by_column, weights, origin_weight: system.origin_weight, scales })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// The origin value and the preconditioner, which makes the basis orthonormal, at a position.
    #[inline(always)]
    pub(super) fn scale(&self, position: usize) -> (f64, f64) {
        self.scales.as_ref().map_or((1.0, 1.0), |scales| scales[position])
    }
}

/// A stable sort by a key of moderate range.
fn counting_sort(items: &[u32], key: impl Fn(u32) -> u32 + Sync) -> Result<Vec<u32>> {
    let keys = memory::tabulate(items.len(), |index| key(items[index]))?;
    let mut cursors = memory::filled(keys.iter().max().map_or(0, |&most| most as usize + 1), 0u32)?;
    keys.iter().for_each(|&key| cursors[key as usize] += 1);
    cursors.iter_mut().fold(0, |total, cursor| total + std::mem::replace(cursor, total));
    let mut sorted = memory::filled(items.len(), 0)?;
    for (&item, key) in items.iter().zip(keys) {
        sorted[cursors[key as usize] as usize] = item;
        cursors[key as usize] += 1;
    }
    Ok(sorted)
}
