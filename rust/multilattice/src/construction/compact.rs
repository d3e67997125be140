//! As few nodes as will peel: about three lattices, each with its own generator.

use super::candidates::{least_crowded, work};
use super::dense::Grid;
use super::isolation::Products;
use super::reduction::reduce;
use super::search::Search;
use crate::alias::{AliasSystem, Peeling};
use crate::arithmetic::{Sequence, primes_from};
use crate::frequencies::Columns;
use crate::solvers::{Prepared, Solve, Substitution};
use crate::{
    Basis, Design, FrequencySet, Generator, Lattice, Monitor, Result, SingleLattice, Solver, limits,
};

/// The lattices of the method `compact`, with their solver.
pub(crate) fn compact(set: &FrequencySet, seed: u64, monitor: &Monitor) -> Result<Prepared> {
    let search = CompactSearch {
        mixed_radix: SingleLattice::mixed_radix(set).generator,
        sequence: Sequence::new(seed),
        monitor,
    };
    let Found { lattices, solved } = search.smallest(&set.columns)?;
    let design = Design::new(lattices, Basis::Fourier)?;
    let Some((bins, substitution)) = solved else {
        return Prepared::new(set, design, Some(Solver::Substitution), monitor);
    };
    Ok(Prepared {
        system: AliasSystem::of_bins(bins, &design)?,
        design,
        solve: Solve::Substitution(substitution),
    })
}

/// Lattices that peel, with their bins and their substitution if it took those to show it.
#[derive(Default)]
struct Found {
    lattices: Vec<Lattice>,
    solved: Option<(Vec<Vec<u32>>, Substitution)>,
}

impl Found {
    fn sure(lattices: Vec<Lattice>) -> Self {
        Self { lattices, solved: None }
    }

    fn n_nodes(&self) -> usize {
        1 + self.lattices.iter().map(|lattice| lattice.size() as usize - 1).sum::<usize>()
    }
}

struct CompactSearch<'a> {
    mixed_radix: Generator,
    sequence: Sequence,
    monitor: &'a Monitor,
}

enum Outcome {
    Solved(Found),
    Unstable,
    Stuck(Vec<u32>),
}

impl Outcome {
    fn solved(self) -> Option<Found> {
        if let Self::Solved(found) = self { Some(found) } else { None }
    }
}

impl CompactSearch<'_> {
    /// The smallest of: one lattice for the bounding box, one per axis, three drawn ones, and the
    /// first lattice of `reduction` followed by this search on what that leaves.
    fn smallest(&self, columns: &Columns) -> Result<Found> {
        let rows = columns.rows as u64;
        let grid = Grid::new(columns, &Basis::Fourier.into());
        let mut found = Vec::new();
        if grid.volume() <= 2 * rows {
            found.push(Found::sure(vec![grid.lattice(grid.sizes.at_least(grid.volume())?.into())?]));
        }
        if let Some(lattices) = grid.along_axes(2 * rows)?.filter(|lattices| lattices.len() > 1) {
            found.extend(self.peel(columns, &lattices)?.solved());
        }
        let fewest = |found: &[Found]| found.iter().map(Found::n_nodes).min().unwrap_or(usize::MAX);
        found.extend(self.drawn(columns, &grid, fewest(&found))?);
        found.extend(self.after_reduction(columns, fewest(&found))?);
        Ok(found.into_iter().min_by_key(Found::n_nodes).unwrap_or_default())
    }

    /// Climbs through ever more nodes per frequency until three lattices peel. Random sets peel
    /// from 1.222; structured ones often sooner. Gives up where `to_beat` nodes are reached.
    fn drawn(&self, columns: &Columns, grid: &Grid, to_beat: usize) -> Result<Option<Found>> {
        // Thousandths of a node per frequency. Cheap sets can afford the unlikely rungs.
        let hopeful: &[u64] = match work(columns) {
            ..1_000_000 => {
                &[1060, 1080, 1100, 1120, 1140, 1150, 1160, 1170, 1180, 1190, 1200, 1210, 1220, 1230]
            }
            1_000_000..8_000_000 => &[1150, 1180, 1210, 1230],
            _ => &[1200, 1230],
        };
        let likely = [1240, 1245, 1250, 1255]
            .into_iter()
            .chain([1260; 12])
            .chain([1290; 16])
            .chain((1320..2000).step_by(40));
        let rungs: Vec<u64> = hopeful.iter().copied().chain(likely).collect();
        let tries = (100_000_000 / work(columns)).min(columns.rows / 32).clamp(4, 16);
        for (attempt, &rung) in rungs.iter().enumerate() {
            self.monitor.report("trying lattices", attempt, rungs.len())?;
            let nodes = columns.rows as u64 * rung / 1000;
            if nodes >= to_beat as u64 {
                return Ok(None);
            }
            // When the usual choice keeps failing, vary the proportions and use primes.
            let retry = attempt.saturating_sub(hopeful.len() + 3);
            let shares = [[1, 1, 1], [1, 1, 1], [2, 1, 1], [3, 2, 2]][retry % 4];
            let sizes = grid.sizes.split(nodes + 2, &shares, retry > 0)?;
            let sequence = self.sequence.branch(attempt);
            let mut lattices = least_crowded(columns, &sizes, tries, sequence, self.monitor)?;
            match self.peel(columns, &lattices)? {
                Outcome::Solved(found) => return Ok(Some(found)),
                Outcome::Stuck(core) if core.len() <= columns.rows / 256 => {
                    lattices.extend(self.mop_up(columns.select(&core)?)?);
                    if let Outcome::Solved(found) = self.peel(columns, &lattices)? {
                        return Ok(Some(found));
                    }
                }
                Outcome::Stuck(_) | Outcome::Unstable => {}
            }
        }
        self.mop_up(columns.select(&(0..columns.rows as u32).collect::<Vec<_>>())?).map(Found::sure).map(Some)
    }

    /// Lattices that each solve a third of what is left. This always ends: the primes grow until
    /// one does, and a difference of two frequencies has only so many prime factors.
    fn mop_up(&self, mut open: Columns) -> Result<Vec<Lattice>> {
        let mut lattices = Vec::new();
        let mut least = open.rows as u64;
        for attempt in 0.. {
            let prime = primes_from(least).next().unwrap_or(least);
            let size = limits::check_lattice_size(prime)?;
            let lattice =
                least_crowded(&open, &[size], 8, self.sequence.branch(!attempt), self.monitor)?.remove(0);
            let core = Peeling::new(&[lattice.bins(&open)?], &[size as usize], self.monitor)?.core()?;
            if 3 * core.len() > 2 * open.rows {
                least = prime + 1 + prime / 16;
                continue;
            }
            lattices.push(lattice);
            if core.is_empty() {
                break;
            }
            (open, least) = (open.select(&core)?, core.len() as u64);
        }
        Ok(lattices)
    }

    /// On sets that nearly tile, such as a two-dimensional ball, the paper's first lattice leaves
    /// very little open. Small sets get its whole search, large ones its first few primes.
    fn after_reduction(&self, columns: &Columns, to_beat: usize) -> Result<Option<Found>> {
        let affordable = primes_from(columns.rows as u64).take((100_000_000 / work(columns)).max(2));
        let Some(largest) = affordable.take_while(|&prime| prime < to_beat as u64).last() else {
            return Ok(None);
        };
        let products = Products::of_columns(columns, &self.mixed_radix)?;
        let Some((prime, open)) = reduce(&products, Search::Smallest, largest as u32, self.monitor)? else {
            return Ok(None);
        };
        if prime as usize + open.len() > to_beat {
            return Ok(None);
        }
        let mut lattices = vec![self.mixed_radix.lattice(prime)];
        if !open.is_empty() {
            lattices.extend(self.smallest(&columns.select(&open)?)?.lattices);
        }
        Ok(self.peel(columns, &lattices)?.solved())
    }

    fn peel(&self, columns: &Columns, lattices: &[Lattice]) -> Result<Outcome> {
        let bins = lattices.iter().map(|lattice| lattice.bins(columns)).collect::<Result<Vec<_>>>()?;
        let sizes: Vec<usize> = lattices.iter().map(|lattice| lattice.size() as usize).collect();
        Ok(match Substitution::find(&bins, &sizes, self.monitor)? {
            Ok(substitution) if substitution.is_stable() => {
                Outcome::Solved(Found { lattices: lattices.to_vec(), solved: Some((bins, substitution)) })
            }
            Ok(_) => Outcome::Unstable,
            Err(peeling) => Outcome::Stuck(peeling.core()?),
        })
    }
}
