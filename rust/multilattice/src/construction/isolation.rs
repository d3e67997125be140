//! The collision counter of the prime searches: which frequencies does a prime isolate?

use std::sync::{Mutex, MutexGuard, PoisonError};

use multiversion::multiversion;

use super::counters::{Ones, count_ones, tally, total};
use crate::alias::fold;
use crate::arithmetic::{dot_mod, inverse_mod, mul_mod};
use crate::frequencies::{BLOCK, Columns, Residues, RowRuns};
use crate::{FrequencySet, Generator, Monitor, Result, memory, parallel};

/// The counters of fewer rows stay in the first-level cache wherever they lie.
const CACHED_ROWS: usize = 1 << 13;

/// The integers k·z of a set, ready to be reduced modulo thousands of primes.
///
/// Three savings apply where they can. Products that fit in 128 bits are formed once and kept as a
/// few digits, so a prime costs less than a pass over all axes. Of a symmetric set only k ≥ 0 is
/// kept, since k and −k collide or not together. And where the rows form [`RowRuns`], only a sample of
/// them is reduced.
pub(super) struct Products {
    columns: Columns,
    /// The generator that belongs to `columns`.
    generator: Generator,
    symmetry: Symmetry,
    /// The usual difference of neighbouring rows of `columns`, or empty.
    step: Vec<i64>,
    /// With the rows of `columns` that are their sample.
    runs: Option<(RowRuns, Columns)>,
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
    prime: u32,
    /// Of the sample if there are runs, and else of all rows, folded.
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
        let kept = columns.select(&memory::collect(first as u32..columns.rows as u32)?)?;
        let differences = kept.first_differences()?;
        let runs = RowRuns::find(&kept, &differences)?;
        let after_step = (1..kept.rows)
            .find(|&row| differences[row] as usize + 1 == kept.dim)
            .filter(|_| kept.rows >= CACHED_ROWS);
        let products = if kept.dim > 2 { generator.products(&kept)? } else { None };
        let (columns, generator) = if let Some(products) = products {
            drop(kept);
            in_digits(&products, columns.rows)?
        } else {
            (kept, generator.clone())
        };
        let runs = runs.map(|runs| columns.select(&runs.sample).map(|sample| (runs, sample))).transpose()?;
        let difference = |row, axis| columns.get(row, axis).wrapping_sub(columns.get(row - 1, axis));
        let step = after_step.map(|row| (0..columns.dim).map(|axis| difference(row, axis)).collect());
        Ok(Self {
            columns,
            generator,
            symmetry,
            step: step.unwrap_or_default(),
            runs,
            spare: Mutex::default(),
        })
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
        Ok(Self {
            columns,
            generator,
            symmetry,
            step: self.step.clone(),
            runs: None,
            spare: Mutex::default(),
        })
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
    pub fn isolated(&self, primes: &[u32], rows: &[u32], monitor: &Monitor) -> Result<Vec<Vec<u8>>> {
        self.for_each_prime(primes, monitor, &|workspace| {
            let (mut ones, counts) = (Ones::new(rows.len())?, &workspace.counts[..]);
            let (mut start, mut rest) = (0, rows);
            self.for_each_block(workspace, &mut |bins| {
                let end = start + bins.len() as u32;
                let inside = match rows.len() == self.columns.rows {
                    true => bins.len(),
                    false => rest[..rest.len().min(bins.len())].partition_point(|&row| row < end),
                };
                if inside == bins.len() {
                    ones.extend(bins, |bin| counts[bin as usize]);
                } else {
                    ones.extend(&rest[..inside], |row| counts[bins[(row - start) as usize] as usize]);
                }
                (start, rest) = (end, &rest[inside..]);
                Ok(())
            })?;
            Ok(ones.finish())
        })
    }

    fn for_each_prime<T: Send>(
        &self,
        primes: &[u32],
        monitor: &Monitor,
        read: &(dyn Fn(&Workspace) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let together = (1usize << 14).div_ceil(self.columns.rows);
        parallel::try_map(primes, together, |&prime| {
            let mut workspace = self.spare().pop().unwrap_or_default();
            self.count(prime, &mut workspace, monitor)?;
            let result = read(&workspace);
            self.spare().push(workspace);
            result
        })
    }

    /// The rows of `rows` that `prime` does not isolate.
    pub fn colliding(&self, prime: u32, rows: &[u32], monitor: &Monitor) -> Result<Vec<u32>> {
        let bits = self.isolated(&[prime], rows, monitor)?.remove(0);
        let mut colliding = memory::with_capacity(rows.len())?;
        colliding.extend(rows.iter().enumerate().filter(|&(i, _)| !Ones::has(&bits, i)).map(|(_, &row)| row));
        Ok(colliding)
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Workspace>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Passes the folded bins of all rows to `visit`, in order and at most [`BLOCK`] at a time.
    fn for_each_block(
        &self,
        workspace: &Workspace,
        visit: &mut dyn FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let Some((runs, _)) = &self.runs else { return workspace.bins.chunks(BLOCK).try_for_each(visit) };
        // Folding at the largest size moves no bin.
        let mirror = if self.symmetry == Symmetry::None { u32::MAX } else { workspace.prime };
        runs.for_each_block(&workspace.bins, workspace.prime, |bin| fold(bin, mirror), visit)
    }

    /// Every multiple of the generator has the same collisions. This one puts neighbouring rows in
    /// neighbouring bins, so that their counters share a cache line.
    fn scaled_generator(&self, prime: u64) -> Vec<u32> {
        let mut generator = self.generator.residues(prime);
        let step = dot_mod(&self.step, &generator, prime);
        if step != 0 {
            let factor = inverse_mod(step, prime);
            generator.iter_mut().for_each(|z| *z = mul_mod(*z, factor, prime));
        }
        generator.into_iter().map(|z| z as u32).collect()
    }

    fn count(&self, prime: u32, workspace: &mut Workspace, monitor: &Monitor) -> Result<()> {
        let folded = self.symmetry != Symmetry::None;
        let size = (if folded { prime / 2 + 1 } else { prime }) as usize;
        let mut counts = std::mem::take(&mut workspace.counts);
        if counts.capacity() < size {
            counts = memory::with_capacity(size + size / 8)?;
        }
        counts.clear();
        counts.resize(size, 0);
        let (columns, length) = match &self.runs {
            Some((runs, sample)) => (sample, runs.padded_len()),
            None => (&self.columns, self.columns.rows),
        };
        if workspace.bins.is_empty() {
            workspace.bins = memory::filled(length, 0)?;
        }
        workspace.prime = prime;
        let residues = Residues::new(columns, &self.scaled_generator(prime.into()), prime);
        for (block, bins) in workspace.bins[..columns.rows].chunks_mut(BLOCK).enumerate() {
            monitor.check()?;
            residues.block(block * BLOCK, bins);
            if self.runs.is_none() {
                if folded {
                    fold_all(bins, prime);
                }
                tally(bins, &mut counts, u8::wrapping_add);
            }
        }
        if self.runs.is_some() {
            self.for_each_block(workspace, &mut |bins| {
                tally(bins, &mut counts, u8::wrapping_add);
                monitor.check()
            })?;
        }
        // Counters that wrap are the quickest. If one did, the total shows it.
        if total(&counts) != self.columns.rows {
            counts.fill(0);
            self.for_each_block(workspace, &mut |bins| {
                tally(bins, &mut counts, u8::saturating_add);
                monitor.check()
            })?;
        }
        // In a bin that is its own opposite, k meets −k.
        counts[0] = counts[0].saturating_add(u8::from(self.symmetry == Symmetry::Pairs));
        if folded && prime == 2 {
            counts[1] = 2;
        }
        workspace.counts = counts;
        Ok(())
    }
}

/// The products as a matrix of digits, and the place values. The digits are as few as still lets
/// [`Residues`] work in doubles for primes up to twice the number of `frequencies`.
fn in_digits(products: &[i128], frequencies: usize) -> Result<(Columns, Generator)> {
    let largest = products.iter().map(|product| product.unsigned_abs()).max().unwrap_or(0);
    let bits = (u128::BITS - largest.leading_zeros()).max(1);
    let fits =
        |&digits: &u32| bits.div_ceil(digits) <= (49 - (digits as usize * frequencies).ilog2()).min(30);
    let digits = (1..bits).find(fits).unwrap_or(bits);
    let width = bits.div_ceil(digits);
    let digit = |row: usize, place: usize| {
        let magnitude = products[row].unsigned_abs() >> (width * place as u32) & ((1 << width) - 1);
        magnitude as i64 * products[row].signum() as i64
    };
    let powers = (0..digits).map(|place| 1i128 << (width * place)).collect();
    Ok((Columns::build(products.len(), digits as usize, 1 << width, digit)?, powers))
}

#[multiversion(targets("x86_64+avx2"))]
fn fold_all(bins: &mut [u32], size: u32) {
    bins.iter_mut().for_each(|bin| *bin = fold(*bin, size));
}
