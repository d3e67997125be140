//! The collision counter of the prime searches: which frequencies does a prime isolate?

use std::sync::{Mutex, MutexGuard, PoisonError};

use multiversion::multiversion;
use rayon::prelude::*;

use crate::alias::{fold, occupancy};
use crate::frequencies::{BLOCK, Columns, Residues};
use crate::{FrequencySet, Generator, Monitor, Result, memory};

/// The bits per digit of a stored product k·z.
const DIGIT: u32 = 24;

/// The integers k·z of a set, ready to be reduced modulo thousands of primes.
///
/// Two savings apply where they can. Products that fit in 128 bits are formed once and kept as a
/// few digits, so a prime costs less than a pass over all axes. Of a symmetric set only k ≥ 0 is
/// kept, since k and −k collide or not together.
pub(super) struct Products {
    columns: Columns,
    /// The generator that belongs to `columns`.
    generator: Generator,
    symmetry: Symmetry,
    spare: Mutex<Vec<Workspace>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    None,
    /// Each row stands for k and −k.
    Pairs,
    /// Likewise, but row 0 is the zero frequency.
    ZeroAndPairs,
}

#[derive(Default)]
struct Workspace {
    bins: Vec<u32>,
    counts: Vec<u8>,
}

impl Products {
    pub fn of_set(set: &FrequencySet, generator: &Generator) -> Result<Self> {
        let rows = set.len();
        if !set.is_symmetric() {
            return Self::new(&set.columns, 0, generator, Symmetry::None);
        }
        let symmetry = if rows % 2 == 1 { Symmetry::ZeroAndPairs } else { Symmetry::Pairs };
        Self::new(&set.columns, rows / 2, generator, symmetry)
    }

    pub fn of_columns(columns: &Columns, generator: &Generator) -> Result<Self> {
        Self::new(columns, 0, generator, Symmetry::None)
    }

    fn new(columns: &Columns, first: usize, generator: &Generator, symmetry: Symmetry) -> Result<Self> {
        let rows = columns.rows - first;
        let products = if columns.dim > 2 { generator.products(columns)? } else { None };
        let (columns, generator) = if let Some(products) = products {
            let products = &products[first..];
            let largest = products.iter().map(|product| product.unsigned_abs()).max().unwrap_or(0);
            let digits = (u128::BITS - largest.leading_zeros()).div_ceil(DIGIT).max(1) as usize;
            let digit = |row: usize, place: usize| {
                let magnitude = products[row].unsigned_abs() >> (DIGIT * place as u32) & ((1 << DIGIT) - 1);
                magnitude as i64 * products[row].signum() as i64
            };
            let powers = (0..digits as u32).map(|place| 1i128 << (DIGIT * place)).collect();
            (Columns::build(rows, digits, 1 << DIGIT, digit)?, powers)
        } else {
            (columns.select(&memory::collect(first as u32..columns.rows as u32)?)?, generator.clone())
        };
        Ok(Self { columns, generator, symmetry, spare: Mutex::default() })
    }

    /// All stored rows.
    pub fn rows(&self) -> Result<Vec<u32>> {
        memory::collect(0..self.columns.rows as u32)
    }

    /// The number of frequencies that `count` stored rows stand for.
    pub fn frequencies(&self, count: usize, includes_first_row: bool) -> usize {
        match self.symmetry {
            Symmetry::None => count,
            Symmetry::Pairs => 2 * count,
            Symmetry::ZeroAndPairs => 2 * count - usize::from(includes_first_row),
        }
    }

    /// The products of some of the stored rows, in ascending order.
    pub fn select(&self, rows: &[u32]) -> Result<Self> {
        let symmetry = if self.symmetry == Symmetry::ZeroAndPairs && rows[0] != 0 {
            Symmetry::Pairs
        } else {
            self.symmetry
        };
        let (columns, generator) = (self.columns.select(rows)?, self.generator.clone());
        Ok(Self { columns, generator, symmetry, spare: Mutex::default() })
    }

    /// For each prime, the number of frequencies that collide with no other.
    pub fn count_isolated(&self, primes: &[u32], monitor: &Monitor) -> Result<Vec<usize>> {
        self.for_each_prime(primes, monitor, &|Workspace { counts, .. }| {
            let in_bin_zero = counts[0] == 1;
            let marks = usize::from(in_bin_zero && self.symmetry == Symmetry::Pairs);
            Ok(self.frequencies(count_ones(counts) - marks, in_bin_zero))
        })
    }

    /// For each prime, one bit per row of `rows`: whether it collides with no other.
    pub fn isolated(&self, primes: &[u32], rows: &[u32], monitor: &Monitor) -> Result<Vec<Vec<u64>>> {
        self.for_each_prime(primes, monitor, &|Workspace { bins, counts }| {
            let (bins, counts) = (&bins[..], &counts[..]);
            if rows.len() == bins.len() {
                pack(bins, |bin| counts[bin as usize])
            } else {
                pack(rows, |row| counts[bins[row as usize] as usize])
            }
        })
    }

    fn for_each_prime<T: Send>(
        &self,
        primes: &[u32],
        monitor: &Monitor,
        read: &(dyn Fn(&Workspace) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let each = primes.par_iter().with_min_len((1usize << 14).div_ceil(self.columns.rows)).map(|&prime| {
            let mut workspace = self.spare().pop().unwrap_or_default();
            self.count(prime, &mut workspace, monitor)?;
            let result = read(&workspace);
            self.spare().push(workspace);
            result
        });
        each.collect()
    }

    /// The rows of `rows` that `prime` does not isolate.
    pub fn colliding(&self, prime: u32, rows: &[u32], monitor: &Monitor) -> Result<Vec<u32>> {
        let bits = self.isolated(&[prime], rows, monitor)?.remove(0);
        let mut colliding = memory::with_capacity(rows.len())?;
        colliding.extend(
            rows.iter().enumerate().filter(|(i, _)| bits[i / 64] >> (i % 64) & 1 == 0).map(|(_, &row)| row),
        );
        Ok(colliding)
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Workspace>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn count(&self, prime: u32, Workspace { bins, counts }: &mut Workspace, monitor: &Monitor) -> Result<()> {
        let folded = self.symmetry != Symmetry::None;
        let size = (if folded { prime / 2 + 1 } else { prime }) as usize;
        if bins.is_empty() {
            *bins = memory::filled(self.columns.rows, 0)?;
        }
        if counts.capacity() < size {
            *counts = memory::with_capacity(size + size / 8)?;
        }
        counts.clear();
        counts.resize(size, 0);
        let lattice = self.generator.lattice(prime);
        let residues = Residues::new(&self.columns, lattice.generator(), prime);
        for (block, bins) in bins.chunks_mut(BLOCK).enumerate() {
            monitor.check()?;
            residues.block(block * BLOCK, bins);
            tally(bins, folded.then_some(prime), counts);
        }
        // Counters that wrap are the quickest. If one did, the total shows it.
        if total(counts) != bins.len() {
            *counts = occupancy(bins, size)?;
        }
        // In a bin that is its own opposite, k meets −k.
        counts[0] = counts[0].saturating_add(u8::from(self.symmetry == Symmetry::Pairs));
        if folded && prime == 2 {
            counts[1] = 2;
        }
        Ok(())
    }
}

/// Folds the bins if a size is given, and counts them modulo 256.
#[multiversion(targets("x86_64+avx2"))]
fn tally(bins: &mut [u32], folding: Option<u32>, counts: &mut [u8]) {
    if let Some(size) = folding {
        bins.iter_mut().for_each(|bin| *bin = fold(*bin, size));
    }
    // Reading eight bins ahead of their updates keeps the loads from waiting on the stores.
    let (groups, rest) = bins.as_chunks::<8>();
    for &group in groups {
        for bin in group {
            counts[bin as usize] = counts[bin as usize].wrapping_add(1);
        }
    }
    for &bin in rest {
        counts[bin as usize] = counts[bin as usize].wrapping_add(1);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn total(counts: &[u8]) -> usize {
    let mut total = 0;
    for chunk in counts.chunks(256) {
        total += usize::from(chunk.iter().fold(0u16, |sum, &count| sum + u16::from(count)));
    }
    total
}

fn count_ones(counts: &[u8]) -> usize {
    counts
        .chunks(128)
        .map(|chunk| usize::from(chunk.iter().fold(0u8, |sum, &count| sum + u8::from(count == 1))))
        .sum()
}

/// One bit per item: whether its `count` is 1.
pub(super) fn pack(items: &[u32], count: impl Fn(u32) -> u8) -> Result<Vec<u64>> {
    let word = |items: &[u32]| {
        let mut counts = [0; 64];
        match items.first_chunk::<64>() {
            Some(items) => counts = items.map(&count),
            None => counts.iter_mut().zip(items).for_each(|(slot, &item)| *slot = count(item)),
        }
        let flags = counts.map(|count| u8::from(count == 1));
        // The product moves the low bit of each of eight bytes into the top byte.
        let bytes = flags
            .as_chunks::<8>()
            .0
            .iter()
            .map(|&eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56);
        bytes.rev().fold(0, |word, byte| word << 8 | byte)
    };
    memory::collect(items.chunks(64).map(word))
}
