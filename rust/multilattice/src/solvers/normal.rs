//! The matrix of the normal equations, laid out for repeated products.

use super::diagonals::Diagonals;
use super::lists::{Lists, group_by_length};
use super::tiles::TILE;
use crate::alias::AliasSystem;
use crate::bits::is_marked;
use crate::{Result, memory, parallel};

/// AᴴA for the matrix A of basis functions at the nodes, as D + CᵀWC + γ a aᵀ.
///
/// A bin with one entry only adds to the diagonal D. C holds the shared bins, stored by row and
/// by column, so both products are parallel gathers. The last term corrects for the origin.
///
/// At the usual loads the graph of C is almost a tree. Rows and columns are numbered breadth
/// first, which turns nearly all gathers from cache misses into forward sweeps.
pub(crate) struct NormalMatrix {
    /// The system's column at each position.
    pub(super) order: Vec<u32>,
    pub(super) by_row: Lists,
    pub(super) by_column: Lists,
    pub(super) diagonals: Diagonals<f64>,
    pub(super) origin_weight: f64,
}

impl NormalMatrix {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let members = Members::new(system)?;
        let weight = |row: usize| {
            let lattice = system.offsets.partition_point(|&offset| offset <= row) - 1;
            system.weight(lattice, row - system.offsets[lattice])
        };
        // Per column: its entries in shared bins, and the weight of the others.
        let is_shared = members.shared()?;
        let tallies = memory::tabulate(system.columns, |column| {
            let (mut shared, mut lone) = (0u32, 0.0);
            for (lattice, (bins, offset)) in system.bins.iter().zip(&system.offsets).enumerate() {
                for &bin in &bins[system.entries(column)] {
                    let is_shared = is_marked(&is_shared, offset + bin as usize);
                    shared += u32::from(is_shared);
                    lone += system.weight(lattice, bin as usize) * f64::from(!is_shared);
                }
            }
            (shared, lone)
        })?;
        let (columns, rows) = members.breadth_first(system, is_shared)?;
        let (order, shared_entries) = group_by_length(&columns, &|column| tallies[column as usize].0)?;
        let (rows, loads) = group_by_length(&rows, &|row| members.of(row as usize).len() as u32)?;
        let (positions, places) = (invert(&order, system.columns)?, invert(&rows, system.rows())?);
        // The lookups of one list would wait for memory one after another, so later lists ask early.
        let ahead =
            |items: &[u32], place: usize, lists: usize| items[(place + lists).min(items.len() - 1)] as usize;
        let by_row = Lists::new(&loads, system.columns, &|place, list| {
            memory::prefetch(&members.starts, ahead(&rows, place, 2 * AHEAD));
            memory::prefetch(&members.columns, members.starts[ahead(&rows, place, AHEAD)] as usize);
            list.iter_mut()
                .zip(members.of(rows[place] as usize))
                .for_each(|(slot, &column)| *slot = positions[column as usize]);
        })?;
        let by_column = Lists::new(&shared_entries, rows.len(), &|position, list| {
            let [near, far] =
                [AHEAD, 2 * AHEAD].map(|lists| system.entries(ahead(&order, position, lists)).start);
            for (bins, offset) in system.bins.iter().zip(&system.offsets) {
                memory::prefetch(bins, far);
                memory::prefetch(&places, offset + bins[near] as usize);
            }
            let mut filled = 0;
            system.for_each_row(order[position] as usize, |row| {
                if let Some(slot) = list.get_mut(filled) {
                    *slot = places[row];
                    filled += usize::from(places[row] != ABSENT);
                }
            });
        })?;
        let by_position = |of: &dyn Fn(usize) -> f64| {
            let length = if system.is_periodic() { order.len().min(TILE) } else { order.len() };
            memory::collect(order[..length].iter().map(|&column| of(column as usize)))
        };
        let diagonals = Diagonals {
            lone: memory::tabulate(order.len(), |position| tallies[order[position] as usize].1)?,
            weights: memory::tabulate(rows.len(), |place| weight(rows[place] as usize))?,
            origin_values: by_position(&|column| system.origin_value(column))?,
            preconditioner: by_position(&|column| system.squared_norm(column).recip())?,
        };
        Ok(Self { order, by_row, by_column, diagonals, origin_weight: system.origin_weight() })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }
}

const ABSENT: u32 = u32::MAX;
/// The lists by which a request for memory runs ahead of its use.
const AHEAD: usize = 8;

/// The position of each number below `range` in a list, or [`ABSENT`].
fn invert(list: &[u32], range: usize) -> Result<Vec<u32>> {
    let mut positions = memory::filled(range, ABSENT)?;
    list.iter().enumerate().for_each(|(position, &item)| positions[item as usize] = position as u32);
    Ok(positions)
}

/// The columns of each row.
struct Members {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Members {
    fn new(system: &AliasSystem) -> Result<Self> {
        let entries = system.bins[0].len();
        let mut starts = memory::filled(system.rows() + 1, 0u32)?;
        let mut columns = memory::filled(entries * system.bins.len(), 0)?;
        // Entry `row + 1` is the row's write cursor, and ends as the start of the next row.
        let lattices = system.by_lattice(&mut starts[1..]).into_iter().zip(columns.chunks_mut(entries));
        let lattices = lattices.zip(&system.bins).enumerate();
        parallel::for_each(lattices, 1, |(lattice, ((cursors, columns), bins))| {
            bins.iter().for_each(|&bin| cursors[bin as usize] += 1);
            let first = (lattice * entries) as u32;
            cursors.iter_mut().fold(first, |total, cursor| total + std::mem::replace(cursor, total));
            // The places of a batch are found before any is written, so that the cache misses overlap.
            let (mut places, mut column) = ([0; 512], 0);
            for (start, bins) in (0..).step_by(places.len()).zip(bins.chunks(places.len())) {
                bins.iter().for_each(|&bin| memory::prefetch(cursors, bin as usize));
                for (place, &bin) in places.iter_mut().zip(bins) {
                    *place = (cursors[bin as usize] - first) as usize;
                    cursors[bin as usize] += 1;
                    memory::prefetch(columns, *place);
                }
                for (entry, &place) in (start..).zip(&places[..bins.len()]) {
                    column += usize::from(entry == system.entries(column).end);
                    columns[place] = column as u32;
                }
            }
        });
        Ok(Self { starts, columns })
    }

    #[inline]
    fn of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    /// One bit per row: whether it has several columns.
    fn shared(&self) -> Result<Vec<u64>> {
        let rows = self.starts.len() - 1;
        memory::tabulate(rows.div_ceil(64), |word| {
            let starts = self.starts[64 * word..=rows.min(64 * word + 64)].windows(2);
            starts.rev().fold(0, |bits, ends| bits << 1 | u64::from(ends[1] - ends[0] > 1))
        })
    }

    /// All columns, and the `shared` rows, in the order in which a breadth-first search meets them.
    fn breadth_first(&self, system: &AliasSystem, shared: Vec<u64>) -> Result<(Vec<u32>, Vec<u32>)> {
        let mut columns = Queue::new(memory::filled(system.columns.div_ceil(64), u64::MAX)?)?;
        let mut rows = Queue::new(shared)?;
        let (mut columns_done, mut rows_done, mut batch) = (0, 0, Vec::new());
        for seed in 0..system.columns as u32 {
            columns.offer(&[seed]);
            // Level by level, in batches, so that the cache misses of a batch overlap.
            while columns_done < columns.length || rows_done < rows.length {
                for chunk in columns.items[columns_done..columns.length].chunks(256) {
                    batch.clear();
                    for bins in &system.bins {
                        chunk.iter().for_each(|&column| {
                            memory::prefetch(bins, system.entries(column as usize).start)
                        });
                    }
                    chunk.iter().for_each(|&column| {
                        system.for_each_row(column as usize, |row| batch.push(row as u32))
                    });
                    rows.offer(&batch);
                }
                columns_done = columns.length;
                for chunk in rows.items[rows_done..rows.length].chunks(256) {
                    chunk
                        .iter()
                        .for_each(|&row| memory::prefetch(&self.columns, self.starts[row as usize] as usize));
                    chunk.iter().for_each(|&row| columns.offer(self.of(row as usize)));
                }
                rows_done = rows.length;
            }
        }
        Ok((columns.finish(), rows.finish()))
    }
}

/// A queue that takes each wanted number once.
struct Queue {
    items: Vec<u32>,
    length: usize,
    wanted: Vec<u64>,
}

impl Queue {
    fn new(wanted: Vec<u64>) -> Result<Self> {
        let count: usize = wanted.iter().map(|word| word.count_ones() as usize).sum();
        Ok(Self { items: memory::filled(count + 1, 0)?, length: 0, wanted })
    }

    fn offer(&mut self, items: &[u32]) {
        for &item in items {
            let word = &mut self.wanted[item as usize / 64];
            self.items[self.length] = item;
            self.length += (*word >> (item % 64) & 1) as usize;
            *word &= !(1 << (item % 64));
        }
    }

    fn finish(mut self) -> Vec<u32> {
        self.items.truncate(self.length);
        self.items
    }
}
