//! The collision counter of the prime searches: which frequencies does a prime isolate?

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::alias::fold;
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

    /// For each prime, `summary` of one bit per row of `rows`: whether it collides with no other.
    pub fn isolated<T: Send>(
        &self,
        primes: &[u32],
        rows: &[u32],
        monitor: &Monitor,
        summary: impl Fn(Vec<u64>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let each = primes.par_iter().with_min_len((1usize << 14).div_ceil(self.columns.rows)).map(|&prime| {
            monitor.check()?;
            let mut workspace = self.spare().pop().unwrap_or_default();
            self.count(prime, &mut workspace)?;
            let Workspace { bins, counts } = &workspace;
            let alone = |bin: u32| counts[bin as usize] == 1;
            let bits = if rows.len() == bins.len() {
                pack(bins, alone)
            } else {
                pack(rows, |row| alone(bins[row as usize]))
            };
            self.spare().push(workspace);
            Ok(summary(bits?))
        });
        each.collect()
    }

    /// The rows of `rows` that `prime` does not isolate.
    pub fn colliding(&self, prime: u32, rows: &[u32], monitor: &Monitor) -> Result<Vec<u32>> {
        let bits = self.isolated(&[prime], rows, monitor, |bits| bits)?.remove(0);
        let mut colliding = memory::with_capacity(rows.len())?;
        colliding.extend(
            rows.iter().enumerate().filter(|(i, _)| bits[i / 64] >> (i % 64) & 1 == 0).map(|(_, &row)| row),
        );
        Ok(colliding)
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Workspace>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn count(&self, prime: u32, Workspace { bins, counts }: &mut Workspace) -> Result<()> {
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
        // In a bin that is its own opposite, k meets −k.
        counts[0] = u8::from(self.symmetry == Symmetry::Pairs);
        if folded && prime == 2 {
            counts[1] = 1;
        }
        let lattice = self.generator.lattice(prime);
        let residues = Residues::new(&self.columns, lattice.generator(), prime);
        for (block, bins) in bins.chunks_mut(BLOCK).enumerate() {
            residues.block(block * BLOCK, bins);
            if folded {
                bins.iter_mut().for_each(|bin| *bin = fold(*bin, prime));
            }
            let counts = &mut counts[..];
            bins.iter().for_each(|&bin| counts[bin as usize] = counts[bin as usize].saturating_add(1));
        }
        Ok(())
    }
}

pub(super) fn pack(items: &[u32], bit: impl Fn(u32) -> bool) -> Result<Vec<u64>> {
    let word = |items: &[u32]| items.iter().rev().fold(0, |word, &item| word << 1 | u64::from(bit(item)));
    memory::collect(items.chunks(64).map(word))
}
