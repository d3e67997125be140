//! The best of a few pseudo-random generators.

use crate::alias::{all_sign_patterns, occupancy};
use crate::arithmetic::Sequence;
use crate::basis::Bases;
use crate::frequencies::{Columns, SparseRows};
use crate::{FrequencySet, Lattice, Monitor, Result, parallel};

/// The cost of placing a set on one lattice, in passes over one entry.
pub(super) fn work(columns: &Columns) -> usize {
    columns.rows * (columns.dim + 10)
}

/// The sum of the squared loads of the bins, which counts the colliding pairs.
fn crowding(bins: &[u32], size: usize) -> Result<usize> {
    let counts = occupancy(bins, size)?;
    let (total, squares) =
        counts.iter().map(|&count| usize::from(count)).fold((0, 0), |(t, s), c| (t + c, s + c * c));
    // Counts saturate, so what went uncounted sits in bins at least that full.
    Ok(squares + (bins.len() - total) * 2 * usize::from(u8::MAX))
}

/// For each size, the one of `tries` drawn lattices with the least `cost`.
fn best_lattices(
    sizes: &[u32],
    dim: usize,
    tries: usize,
    sequence: Sequence,
    cost: impl Fn(&Lattice) -> Result<usize> + Sync,
) -> Result<Vec<Lattice>> {
    let draw = |index: usize| Lattice::drawn(sizes[index / tries], dim, sequence.branch(index));
    let together = 4096usize.div_ceil(sizes[0] as usize + dim);
    let costs = parallel::try_map(0..sizes.len() * tries, together, |index| cost(&draw(index)))?;
    let best = |lattice: usize| (lattice * tries..(lattice + 1) * tries).min_by_key(|&index| costs[index]);
    Ok((0..sizes.len()).filter_map(best).map(draw).collect())
}

/// For each size, the drawn lattice on which the fewest pairs of frequencies collide.
pub(super) fn least_crowded(
    columns: &Columns,
    sizes: &[u32],
    tries: usize,
    sequence: Sequence,
    monitor: &Monitor,
) -> Result<Vec<Lattice>> {
    best_lattices(sizes, columns.dim, tries, sequence, |lattice| {
        monitor.check()?;
        crowding(&lattice.bins(columns)?, lattice.size() as usize)
    })
}

/// [`least_crowded`] in any basis, with as many tries as the set's size makes affordable.
pub(crate) fn well_spread(
    set: &FrequencySet,
    bases: &Bases,
    sizes: &[u32],
    sequence: Sequence,
    monitor: &Monitor,
) -> Result<Vec<Lattice>> {
    let tries = |work: usize| (200_000_000 / work).clamp(4, 64).min(set.len().div_ceil(8).max(4));
    if bases.is_periodic() {
        return least_crowded(&set.columns, sizes, tries(work(&set.columns)), sequence, monitor);
    }
    let (orders, rows) = (bases.even_orders(set)?, SparseRows::new(&set.columns)?);
    let patterns: usize = orders.iter().map(|&order| 1 << order.min(30)).sum();
    best_lattices(sizes, set.dim(), tries(8 * (work(&set.columns) + 2 * patterns)), sequence, |lattice| {
        monitor.check()?;
        crowding(&all_sign_patterns(&rows, &orders, bases, lattice)?, bases.distinct(lattice.size()))
    })
}
