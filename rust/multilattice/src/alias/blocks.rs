//! One block of the table of sign patterns, and the loops over it in which a large solve spends its time.

use multiversion::multiversion;

use crate::arithmetic::Number;

/// The most rows of a block, and the most vectors: an entry has 16 bits for each.
pub(super) const MOST: usize = 1 << u16::BITS;

/// The lanes that are moved at once, for a fibre that has so many.
pub(super) fn width_for(lanes: usize) -> usize {
    match lanes {
        1 => 1,
        2..=4 => 4,
        _ => 8,
    }
}

/// Where some vectors of lanes, all of one width, meet some adjacent rows.
pub(super) struct Block {
    /// A vector in the high half, and the first of the rows that it covers in the low half.
    pub entries: Vec<u32>,
    /// A single lane and its row, for vectors that would cover the first row or pass the last.
    pub strays: Vec<(u32, u32)>,
}

impl Block {
    #[inline]
    pub fn push(&mut self, vector: usize, row: usize) {
        self.entries.push((vector * MOST + row) as u32);
    }

    /// Adds each lane to its rows.
    pub fn scatter<N: Number>(&self, width: usize, lanes: &[N], rows: &mut [N]) {
        match width {
            1 => scatter::<N, 1>(&self.entries, lanes, rows),
            4 => scatter::<N, 4>(&self.entries, lanes, rows),
            _ => scatter::<N, 8>(&self.entries, lanes, rows),
        }
        self.strays.iter().for_each(|&(lane, row)| rows[row as usize] += lanes[lane as usize]);
    }

    /// Adds its rows to each lane, with one weight for the first row and one for all others.
    pub fn gather<N: Number>(&self, width: usize, rows: &[N], weights: [N::Real; 2], lanes: &mut [N]) {
        match width {
            1 => gather::<N, 1>(&self.entries, rows, weights[1], lanes),
            4 => gather::<N, 4>(&self.entries, rows, weights[1], lanes),
            _ => gather::<N, 8>(&self.entries, rows, weights[1], lanes),
        }
        for &(lane, row) in &self.strays {
            lanes[lane as usize] += rows[row as usize] * weights[usize::from(row > 0)];
        }
    }
}

/// Calls `visit(vector, row)` for each entry, in a loop that is unrolled.
#[inline(always)]
fn for_each(entries: &[u32], mut visit: impl FnMut(usize, usize)) {
    let (groups, rest) = entries.as_chunks::<8>();
    let mut visit = |entry: u32| visit(entry as usize / MOST, entry as usize % MOST);
    groups.iter().for_each(|&group| group.into_iter().for_each(&mut visit));
    rest.iter().copied().for_each(visit);
}

#[multiversion(targets("x86_64+avx2"))]
fn scatter<N: Number, const WIDTH: usize>(entries: &[u32], lanes: &[N], rows: &mut [N]) {
    let vectors = lanes.as_chunks::<WIDTH>().0;
    for_each(entries, |vector, row| {
        let (vector, rows) = (vectors[vector], &mut rows[row..row + WIDTH]);
        let sums: [N; WIDTH] = std::array::from_fn(|lane| rows[lane] + vector[lane]);
        rows.copy_from_slice(&sums);
    });
}

#[multiversion(targets("x86_64+avx2"))]
fn gather<N: Number, const WIDTH: usize>(entries: &[u32], rows: &[N], weight: N::Real, lanes: &mut [N]) {
    let vectors = lanes.as_chunks_mut::<WIDTH>().0;
    for_each(entries, |vector, row| {
        let (vector, rows) = (&mut vectors[vector], &rows[row..row + WIDTH]);
        *vector = std::array::from_fn(|lane| vector[lane] + rows[lane] * weight);
    });
}
