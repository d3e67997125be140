//! One block of the table of sign patterns, and the loops over it in which a large solve spends its time.

use multiversion::multiversion;

use crate::arithmetic::Number;

/// The most rows of a block, and the most vectors: an entry has 16 bits for each.
pub(super) const MOST: usize = 1 << u16::BITS;

/// The entries of one turn of a loop.
const UNROLLED: usize = 8;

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

#[inline(always)]
fn vector_and_row(entry: u32) -> (usize, usize) {
    (entry as usize / MOST, entry as usize % MOST)
}

// Both loops do without closures. For complex numbers the compiler would not inline them, and they
// would lose the vector instructions.

#[multiversion(targets("x86_64+avx2"))]
fn scatter<N: Number, const WIDTH: usize>(entries: &[u32], lanes: &[N], rows: &mut [N]) {
    let vectors = lanes.as_chunks::<WIDTH>().0;
    let (groups, rest) = entries.as_chunks::<UNROLLED>();
    for group in groups {
        for &entry in group {
            scatter_one(entry, vectors, rows);
        }
    }
    for &entry in rest {
        scatter_one(entry, vectors, rows);
    }
}

#[inline(always)]
fn scatter_one<N: Number, const WIDTH: usize>(entry: u32, vectors: &[[N; WIDTH]], rows: &mut [N]) {
    let (vector, row) = vector_and_row(entry);
    let (mut sums, rows) = (vectors[vector], &mut rows[row..row + WIDTH]);
    for lane in 0..WIDTH {
        sums[lane] += rows[lane];
    }
    rows.copy_from_slice(&sums);
}

#[multiversion(targets("x86_64+avx2"))]
fn gather<N: Number, const WIDTH: usize>(entries: &[u32], rows: &[N], weight: N::Real, lanes: &mut [N]) {
    let vectors = lanes.as_chunks_mut::<WIDTH>().0;
    let (groups, rest) = entries.as_chunks::<UNROLLED>();
    for group in groups {
        for &entry in group {
            gather_one(entry, rows, weight, vectors);
        }
    }
    for &entry in rest {
        gather_one(entry, rows, weight, vectors);
    }
}

#[inline(always)]
fn gather_one<N: Number, const WIDTH: usize>(
    entry: u32,
    rows: &[N],
    weight: N::Real,
    vectors: &mut [[N; WIDTH]],
) {
    let (vector, row) = vector_and_row(entry);
    let (mut sums, rows) = (vectors[vector], &rows[row..row + WIDTH]);
    for lane in 0..WIDTH {
        sums[lane] += rows[lane] * weight;
    }
    vectors[vector] = sums;
}
