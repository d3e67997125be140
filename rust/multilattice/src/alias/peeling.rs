//! Collision counts and peeling, for systems with one entry per column and lattice.

use crate::bits::{marked, marks};
use crate::{Monitor, Result, memory, parallel};

/// The tables of so many lattices are filled at once. Later ones wait, since few columns reach them.
const EARLY_TABLES: usize = 4;
/// A turn that solves so many columns lists them in ascending order, which makes every later pass
/// over their bins a sweep.
const SORTED_GAIN: usize = 512;

/// How many of the given bins fall on each of `size` bins, counted up to 255.
pub(crate) fn occupancy(bins: &[u32], size: usize) -> Result<Vec<u8>> {
    let mut counts = memory::filled(size, 0u8)?;
    for &bin in bins {
        counts[bin as usize] = counts[bin as usize].saturating_add(1);
    }
    Ok(counts)
}

/// An order in which each column is the only unsolved one in some bin.
///
/// Those bins form a triangular submatrix with a unit diagonal, so a complete order is an exact
/// proof of full rank.
pub(crate) struct Peeling {
    /// The columns, as they are solved.
    pub order: Vec<u32>,
    /// The row that solves each of them.
    pub pivots: Vec<u32>,
    columns: usize,
}

/// The order in which the lattices give up their single columns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sweep {
    /// One after another, round and round. The first round is the paper's reduction.
    InTurn,
    /// Back to the first lattice after every gain, so the last ones may never be needed.
    EarliestFirst,
}

/// The unsolved columns of a bin. When one is left, the exclusive or of them all names it.
#[derive(Clone, Copy, Default)]
struct Cell {
    count: u32,
    members: u32,
}

impl Peeling {
    /// `bins[l]` holds each column's bin in a lattice of `sizes[l]` bins.
    pub fn new(bins: &[Vec<u32>], sizes: &[usize], monitor: &Monitor) -> Result<Self> {
        Self::with_sweep(bins, sizes, Sweep::InTurn, monitor)
    }

    pub fn with_sweep(bins: &[Vec<u32>], sizes: &[usize], sweep: Sweep, monitor: &Monitor) -> Result<Self> {
        let columns = bins[0].len();
        let early = bins.iter().zip(sizes).take(EARLY_TABLES);
        let mut tables = parallel::try_map(early, 4096usize.div_ceil(columns), |(bins, &size)| {
            Table::new(bins, size, 0..columns as u32)
        })?;
        let (mut order, mut pivots) = (memory::with_capacity(columns)?, memory::with_capacity(columns)?);
        loop {
            monitor.check()?;
            let (before, mut offset) = (order.len(), 0);
            for (lattice, (bins, size)) in bins.iter().zip(sizes).enumerate() {
                if lattice == tables.len() {
                    tables.push(Table::new(bins, *size, unsolved(&order, columns)?.into_iter())?);
                }
                let (table, first) = (&mut tables[lattice], order.len());
                table.remove(&order);
                for &bin in &table.ready {
                    let cell = table.cells[bin as usize];
                    if cell.count == 1 {
                        order.push(cell.members);
                        pivots.push(offset + bin);
                    }
                }
                table.ready.clear();
                if order.len() - first >= SORTED_GAIN.max(columns / 128) {
                    sort_distinct(&mut order[first..], columns)?;
                    let gained = pivots[first..].iter_mut().zip(&order[first..]);
                    gained.for_each(|(pivot, &column)| *pivot = offset + bins[column as usize]);
                }
                offset += *size as u32;
                if order.len() == columns || (sweep == Sweep::EarliestFirst && order.len() > before) {
                    break;
                }
            }
            if order.len() == before || order.len() == columns {
                return Ok(Self { order, pivots, columns });
            }
        }
    }

    pub fn is_complete(&self) -> bool {
        self.order.len() == self.columns
    }

    /// The columns that peeling did not reach.
    pub fn core(&self) -> Result<Vec<u32>> {
        unsolved(&self.order, self.columns)
    }
}

fn unsolved(order: &[u32], columns: usize) -> Result<Vec<u32>> {
    let mut core = memory::with_capacity(columns - order.len())?;
    let others = marks(order, columns)?.into_iter().map(|word| !word);
    core.extend(marked(others).take(columns - order.len()));
    Ok(core)
}

fn sort_distinct(numbers: &mut [u32], range: usize) -> Result<()> {
    let sorted = marked(marks(numbers, range)?.into_iter());
    numbers.iter_mut().zip(sorted).for_each(|(slot, number)| *slot = number);
    Ok(())
}

struct Table<'a> {
    bins: &'a [u32],
    cells: Vec<Cell>,
    /// The bins whose count has reached one since this lattice's last turn.
    ready: Vec<u32>,
    /// How much of the order has been taken out of the cells.
    removed: usize,
}

impl<'a> Table<'a> {
    /// The table of the `open` columns; all others must be in the order already.
    fn new(bins: &'a [u32], size: usize, open: impl ExactSizeIterator<Item = u32>) -> Result<Self> {
        let (mut cells, removed) = (memory::filled(size, Cell::default())?, bins.len() - open.len());
        for column in open {
            let cell = &mut cells[bins[column as usize] as usize];
            cell.count += 1;
            cell.members ^= column;
        }
        let mut ready = memory::with_capacity(size.min(bins.len()))?;
        ready.extend((0..size as u32).filter(|&bin| cells[bin as usize].count == 1));
        Ok(Self { bins, cells, ready, removed })
    }

    fn remove(&mut self, order: &[u32]) {
        // Looking up a batch of bins first lets the cache misses overlap.
        for columns in order[self.removed..].chunks(256) {
            let mut batch = [0; 256];
            batch.iter_mut().zip(columns).for_each(|(bin, &column)| *bin = self.bins[column as usize]);
            batch[..columns.len()].iter().for_each(|&bin| memory::prefetch(&self.cells, bin as usize));
            let mut freed = 0;
            for (position, &column) in columns.iter().enumerate() {
                let bin = batch[position];
                let cell = &mut self.cells[bin as usize];
                cell.count -= 1;
                cell.members ^= column;
                batch[freed] = bin;
                freed += usize::from(cell.count == 1);
            }
            self.ready.extend_from_slice(&batch[..freed]);
        }
        self.removed = order.len();
    }
}
