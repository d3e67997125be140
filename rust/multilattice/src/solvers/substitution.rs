//! Forward substitution along a peeling order.

use crate::alias::{Peeling, Sweep};
use crate::arithmetic::Sequence;
use crate::{Monitor, Result, Scalar, memory, parallel};

/// Keeps rounding errors below about 5e-12 of the largest coefficient.
const LARGEST_GROWTH: f64 = 5000.0;
/// Above this, a design of many lattices is worth a second peeling order.
const SMALL_GROWTH: f64 = 500.0;

/// The triangular system of the pivot rows, as a flat list of subtractions.
///
/// A solve costs two to three random memory accesses per frequency. It uses one bin per
/// frequency, so an error in one coefficient passes on to later ones.
pub(crate) struct Substitution {
    pivots: Vec<u32>,
    /// `(target, source)` as positions in the order, sorted by source, in pieces.
    subtractions: Vec<Vec<(u32, u32)>>,
    /// Each column's position in the order.
    positions: Vec<u32>,
    growth: f64,
}

impl Substitution {
    /// The substitution, or else the peeling that stuck.
    ///
    /// The paper's order is kept unless it loses digits that another saves. It takes a large
    /// `reduction` plan down to tiny lattices, whose bins collect the rounding errors of nearly all
    /// other coefficients.
    pub fn find(
        bins: &[Vec<u32>],
        sizes: &[usize],
        monitor: &Monitor,
    ) -> Result<std::result::Result<Self, Peeling>> {
        let (columns, many) = (bins[0].len(), bins.len() > 3);
        let mut sweeps = [Sweep::InTurn, Sweep::EarliestFirst];
        if many && columns >= 1 << 16 && sizes.iter().any(|&size| size < columns >> 12) {
            // Here the loss is all but certain.
            sweeps.reverse();
        }
        let peeling = Peeling::with_sweep(bins, sizes, sweeps[0], monitor)?;
        if !peeling.is_complete() {
            return Ok(Err(peeling));
        }
        let first = Self::along(bins, sizes, peeling)?;
        if first.growth <= SMALL_GROWTH || !many {
            return Ok(Ok(first));
        }
        let other = Self::along(bins, sizes, Peeling::with_sweep(bins, sizes, sweeps[1], monitor)?)?;
        Ok(Ok(if other.growth < first.growth { other } else { first }))
    }

    fn along(bins: &[Vec<u32>], sizes: &[usize], peeling: Peeling) -> Result<Self> {
        const NO_PIVOT: u32 = u32::MAX;
        const PIECE: usize = 4000;
        let Peeling { order, pivots, .. } = peeling;
        let mut owners = memory::filled(sizes.iter().sum(), NO_PIVOT)?;
        let mut positions = memory::filled(order.len(), 0)?;
        for (position, (&column, &pivot)) in order.iter().zip(&pivots).enumerate() {
            owners[pivot as usize] = position as u32;
            positions[column as usize] = position as u32;
        }
        let offsets: Vec<usize> = (0..=sizes.len()).map(|lattices| sizes[..lattices].iter().sum()).collect();
        // Lattices after the last pivot take no part.
        let last = pivots.iter().max().map_or(0, |&last| last as usize);
        let used = offsets.partition_point(|&offset| offset <= last);
        let piece = |(piece, columns): (usize, &[u32])| {
            let mut targets = memory::with_capacity(used * columns.len())?;
            for (bins, offset) in bins[..used].iter().zip(&offsets) {
                // Looking up all bins first lets the cache misses overlap.
                let start = targets.len();
                targets.extend(columns.iter().map(|&column| bins[column as usize]));
                targets[start..].iter_mut().for_each(|bin| *bin = owners[offset + *bin as usize]);
            }
            let owned = targets.iter().filter(|&&target| target != NO_PIVOT).count();
            let (mut subtractions, mut length) = (memory::filled(owned - columns.len() + 1, (0, 0))?, 0);
            for (index, source) in (0..columns.len()).zip((piece * PIECE) as u32..) {
                for &target in targets[index..].iter().step_by(columns.len()) {
                    subtractions[length] = (target, source);
                    length += usize::from(target != NO_PIVOT && target != source);
                }
            }
            subtractions.truncate(length);
            Ok(subtractions)
        };
        let subtractions = parallel::try_map(order.chunks(PIECE).enumerate(), 1, piece)?;
        let unmeasured = Self { pivots, subtractions, positions, growth: 0.0 };
        Ok(Self { growth: unmeasured.measure_growth(&offsets)?, ..unmeasured })
    }

    pub fn solve<T: Scalar>(&self, rows: &[T]) -> Result<Vec<T>> {
        let solved = self.in_order(|pivot| rows[pivot])?;
        memory::tabulate(solved.len(), |column| solved[self.positions[column] as usize])
    }

    fn in_order<T: Scalar>(&self, row: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
        let mut solved = memory::tabulate(self.pivots.len(), |position| row(self.pivots[position] as usize))?;
        for piece in &self.subtractions {
            for &(target, source) in piece {
                let known = solved[source as usize];
                solved[target as usize] -= known;
            }
        }
        Ok(solved)
    }

    /// Whether rounding errors stay small. Long chains of substitutions can double an error again
    /// and again, though the system has full rank.
    pub fn is_stable(&self) -> bool {
        self.growth < LARGEST_GROWTH
    }

    /// The largest error of a coefficient when the samples have pseudo-random errors, scaled so
    /// that a lattice with one bin per column has errors of size 1.
    fn measure_growth(&self, offsets: &[usize]) -> Result<f64> {
        let errors = self.in_order(|pivot| {
            let lattice = offsets.partition_point(|&offset| offset <= pivot);
            let size = offsets[lattice] - offsets[lattice - 1];
            Sequence::new(0).noise(pivot) * (self.pivots.len() as f64 / size as f64).sqrt()
        })?;
        Ok(errors.iter().map(|error| error.abs()).max_by(f64::total_cmp).unwrap_or(0.0))
    }
}
