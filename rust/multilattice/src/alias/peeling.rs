//! Collision counts and peeling, for systems with one entry per column and lattice.

use rayon::prelude::*;

use crate::{Monitor, Result, memory};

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
        let tables = bins
            .par_iter()
            .zip(sizes)
            .with_min_len(4096usize.div_ceil(columns))
            .map(|(bins, &size)| Table::new(bins, size));
        let mut tables = tables.collect::<Result<Vec<_>>>()?;
        let (mut order, mut pivots) = (memory::with_capacity(columns)?, memory::with_capacity(columns)?);
        loop {
            monitor.check()?;
            let (before, mut offset) = (order.len(), 0);
            for (table, size) in tables.iter_mut().zip(sizes) {
                table.remove(&order);
                for &bin in &table.ready {
                    let cell = table.cells[bin as usize];
                    if cell.count == 1 {
                        order.push(cell.members);
                        pivots.push(offset + bin);
                    }
                }
                table.ready.clear();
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
        let mut solved = memory::filled(self.columns, false)?;
        self.order.iter().for_each(|&column| solved[column as usize] = true);
        let mut core = memory::with_capacity(self.columns - self.order.len())?;
        core.extend((0..self.columns as u32).filter(|&column| !solved[column as usize]));
        Ok(core)
    }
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
    fn new(bins: &'a [u32], size: usize) -> Result<Self> {
        let mut cells = memory::filled(size, Cell::default())?;
        for (column, &bin) in bins.iter().enumerate() {
            cells[bin as usize].count += 1;
            cells[bin as usize].members ^= column as u32;
        }
        let mut ready = memory::with_capacity(size.min(bins.len()))?;
        ready.extend((0..size as u32).filter(|&bin| cells[bin as usize].count == 1));
        Ok(Self { bins, cells, ready, removed: 0 })
    }

    fn remove(&mut self, order: &[u32]) {
        // Looking up a batch of bins first lets the cache misses overlap.
        for columns in order[self.removed..].chunks(256) {
            let mut batch = [0; 256];
            batch.iter_mut().zip(columns).for_each(|(bin, &column)| *bin = self.bins[column as usize]);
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
