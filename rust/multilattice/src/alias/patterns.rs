//! The alias matrix B of a set with Chebyshev or cosine axes, laid out for repeated products.
//!
//! B has a one for each sign pattern of each term on each lattice, at a row that is all but random.
//! Three things make its products quick:
//!
//! - One entry of the table stands for a vector of up to eight terms of a [fibre](super::fibres).
//! - The rows are cut into *tiles* and the columns into *segments*, and the entries are stored by the
//!   [`Block`] where those cross. A product B u gives each thread a tile, which stays in its cache, and
//!   Bᵀ y gives it a segment. No sum depends on the number of threads.
//! - The columns come in *stages* of rising degree, and a product may stop after any of them.
//!
//! So the table has its own order of the columns, by *position*, and of each lattice's rows.

use std::borrow::Cow;
use std::ops::Range;

use super::blocks::{self, Block, width_for};
use super::fibres::{Fibre, Fibres};
use super::layout::{entries_of, into_segments, into_stages};
use super::signs::{fold, sign_patterns};
use crate::arithmetic::{Divisor, Number, inverse_mod};
use crate::{Design, FrequencySet, Lattice, Monitor, Result, memory, parallel};

/// A large table has about so many segments, and tiles per lattice, for the threads to share.
const SEGMENTS: usize = 8;
const TILES: usize = 16;
/// Fewer rows than this fit the first-level cache together.
const LEAST_TILE: usize = 1 << 12;
/// Fewer entries than this are not worth a task of their own.
const LEAST_TASK: usize = 1 << 13;
/// A stage with fewer entries per row would spend its time on the rows.
const LEAST_STAGE_LOAD: f64 = 0.1;
/// The position of a lane that only pads a vector.
const PADDING: u32 = u32::MAX;

pub(crate) struct PatternTable {
    /// The column at each position.
    pub order: Vec<u32>,
    /// The number of positions up to the end of each stage.
    pub stages: Vec<usize>,
    tiles: Vec<Tile>,
    segments: Vec<Segment>,
    numberings: Vec<Numbering>,
    is_folded: bool,
}

struct Tile {
    rows: Range<usize>,
    /// Of its first row, and of the others.
    weights: [f64; 2],
}

/// Whole fibres of one stage, whose vectors have one width.
struct Segment {
    positions: Range<usize>,
    width: usize,
    entries: usize,
    /// The position of each lane, from the segment's first.
    lanes: Vec<u32>,
    /// One per tile.
    blocks: Vec<Block>,
}

/// How the table numbers the rows of one lattice.
struct Numbering {
    /// The fibres' component of the generator. Row r of the table is the bin r times this.
    component: u32,
    /// The lattice with its generator divided by that component.
    scaled: Lattice,
    rows: Range<usize>,
    first_tile: usize,
    /// A power of two.
    tile_length: usize,
}

impl PatternTable {
    /// `orders` counts each term's non-zero entries on the axes that are not periodic, and
    /// `weight(lattice, bin)` is that of a row.
    pub(super) fn new(
        set: &FrequencySet,
        design: &Design,
        orders: &[u32],
        weight: &dyn Fn(usize, usize) -> f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut fibres = Fibres::new(set, design, orders)?;
        let (mut list, lattices) = (std::mem::take(&mut fibres.list), design.lattices().len());
        let entries = lattices * list.iter().map(|&fibre| entries_of(fibre)).sum::<usize>();
        memory::ensure_memory(5.0 * entries as f64, "the bin table")?;
        let mut table = Self::of_rows(design, fibres.axis, weight);
        table.order = memory::with_capacity(set.len())?;

        let least_stage = (LEAST_STAGE_LOAD * table.rows() as f64) as usize;
        let mut groups = Vec::new();
        for stage in into_stages(&mut list, least_stage.max(LEAST_TASK) / lattices) {
            for group in into_segments(stage, (entries / SEGMENTS).max(LEAST_TASK) / lattices) {
                let first = table.order.len();
                group.iter().for_each(|&fibre| table.order.extend(fibres.columns(fibre)));
                groups.push((group, first..table.order.len()));
            }
            table.stages.push(table.order.len());
        }
        table.segments = parallel::try_map(groups, 1, |(group, positions)| {
            table.segment(&fibres, design, group, positions, monitor)
        })?;
        Ok(table)
    }

    /// A table without columns.
    fn of_rows(design: &Design, axis: Option<usize>, weight: &dyn Fn(usize, usize) -> f64) -> Self {
        let (mut tiles, mut numberings, mut start) = (Vec::new(), Vec::new(), 0);
        for (index, lattice) in design.lattices().iter().enumerate() {
            let (size, count) = (u64::from(lattice.size()), design.bases.distinct(lattice.size()));
            let component = axis.map_or(1, |axis| lattice.generator()[axis]);
            let inverse = inverse_mod(component.into(), size);
            let generator = lattice.generator().iter().map(|&z| u64::from(z) * inverse % size);
            let scaled = Lattice::from_residues(lattice.size(), generator);
            let tile_length = (count / TILES).next_power_of_two().clamp(LEAST_TILE, blocks::MOST);
            let (rows, first_tile) = (start..start + count, tiles.len());
            tiles.extend((0..count).step_by(tile_length).map(|first| Tile {
                rows: start + first..start + count.min(first + tile_length),
                weights: [weight(index, first), weight(index, first + 1)],
            }));
            numberings.push(Numbering { component, scaled, rows, first_tile, tile_length });
            start += count;
        }
        let is_folded = design.bases.is_folded();
        Self { order: Vec::new(), stages: Vec::new(), tiles, segments: Vec::new(), numberings, is_folded }
    }

    fn segment(
        &self,
        fibres: &Fibres,
        design: &Design,
        group: &[Fibre],
        positions: Range<usize>,
        monitor: &Monitor,
    ) -> Result<Segment> {
        /// So many fibres take turns, so that an addition to a vector seldom waits for the last.
        const TOGETHER: usize = 16;
        let width = width_for(group[0].lanes());
        let entries = self.numberings.len() * group.iter().map(|&fibre| entries_of(fibre)).sum::<usize>();
        let block = |tile: &Tile| {
            let expected = (entries as f64 * tile.rows.len() as f64 / self.rows() as f64) as usize;
            Block { entries: Vec::with_capacity(expected + 4 * expected.isqrt()), strays: Vec::new() }
        };
        let blocks = self.tiles.iter().map(block).collect();
        let mut segment = Segment { positions, width, entries, lanes: Vec::new(), blocks };
        let (mut position, mut bins, mut first_lanes) = (0, Vec::new(), Vec::new());
        for batch in group.chunk_by(|a, b| a.patterns == b.patterns).flat_map(|run| run.chunks(TOGETHER)) {
            monitor.check()?;
            first_lanes.clear();
            for &fibre in batch {
                first_lanes.push(segment.lanes.len());
                segment
                    .lanes
                    .extend((0..fibre.lanes()).map(|lane| (position + lane.abs_diff(fibre.reach())) as u32));
                segment.lanes.resize(segment.lanes.len().next_multiple_of(width), PADDING);
                position += fibres.columns(fibre).len();
            }
            let patterns = batch[0].patterns as usize;
            let bins = memory::at_least(&mut bins, patterns * batch.len())?;
            for numbering in &self.numberings {
                let divisor = Divisor::new(numbering.scaled.size().into());
                for (&fibre, bins) in batch.iter().zip(bins.chunks_mut(patterns)) {
                    sign_patterns(fibres.factors(fibre), &design.bases, &numbering.scaled, divisor, bins);
                }
                for pattern in 0..patterns {
                    for (index, (&fibre, &first_lane)) in batch.iter().zip(&first_lanes).enumerate() {
                        let first_row = i64::from(bins[index * patterns + pattern]) - fibre.reach() as i64;
                        for offset in (0..fibre.lanes()).step_by(width) {
                            self.enter(
                                &mut segment,
                                numbering,
                                first_lane + offset,
                                first_row + offset as i64,
                            );
                        }
                    }
                }
            }
        }
        segment.blocks.iter_mut().for_each(|block| block.entries.shrink_to_fit());
        Ok(segment)
    }

    /// Enters the vector that starts at a lane and a row. The rows may pass either end of the lattice's.
    #[inline]
    fn enter(&self, segment: &mut Segment, numbering: &Numbering, lane: usize, row: i64) {
        let Numbering { first_tile, tile_length, .. } = *numbering;
        let place = |row: u32| {
            (first_tile + (row >> tile_length.trailing_zeros()) as usize, row & (tile_length as u32 - 1))
        };
        if row > 0 && row as usize + segment.width <= numbering.rows.len() {
            let (tile, row) = place(row as u32);
            if row > 0 && row as usize + segment.width <= tile_length {
                return segment.blocks[tile].push(lane >> segment.width.ilog2(), row as usize);
            }
        }
        let size = numbering.scaled.size();
        for (lane, row) in
            (lane..lane + segment.width).zip(row..).filter(|pair| segment.lanes[pair.0] != PADDING)
        {
            let (tile, row) = place(self.row_of(row.rem_euclid(size.into()) as u32, size));
            segment.blocks[tile].strays.push((lane as u32, row));
        }
    }

    fn row_of(&self, bin: u32, size: u32) -> u32 {
        if self.is_folded { fold(bin, size) } else { bin }
    }

    pub fn rows(&self) -> usize {
        self.tiles.last().map_or(0, |tile| tile.rows.end)
    }

    /// The entries that a product visits.
    pub fn entries(&self) -> usize {
        self.segments.iter().map(|segment| segment.entries).sum()
    }

    /// Calls `visit(row of the table, row of the system)` for each row.
    pub fn pair_rows(&self, mut visit: impl FnMut(usize, usize)) {
        for Numbering { component, scaled, rows, .. } in &self.numberings {
            let (size, mut bin) = (scaled.size(), 0);
            for row in rows.clone() {
                visit(row, rows.start + self.row_of(bin, size) as usize);
                bin = (bin + component).min((bin + component).wrapping_sub(size));
            }
        }
    }

    /// The system's rows in the order of the table.
    pub fn arranged<N: Number>(&self, rows: &[N]) -> Result<Vec<N>> {
        let mut arranged = memory::filled(rows.len(), N::default())?;
        self.pair_rows(|own, row| arranged[own] = rows[row]);
        Ok(arranged)
    }

    /// The segments of the stages with so many positions, and how many pieces of work make a task.
    fn up_to(&self, positions: usize) -> (&[Segment], usize) {
        let segments =
            &self.segments[..self.segments.partition_point(|segment| segment.positions.end <= positions)];
        let entries: usize = segments.iter().map(|segment| segment.entries).sum();
        (segments, if entries < 2 * LEAST_TASK { segments.len() + self.tiles.len() } else { 1 })
    }

    /// `rows += B u`, or with `is_fresh`, `rows = B u`. The unknowns end with a stage.
    pub fn scatter<N: Number>(&self, unknowns: &[N], mut rows: &mut [N], is_fresh: bool) {
        let (segments, together) = self.up_to(unknowns.len());
        let lanes = parallel::map(segments, together, |segment| {
            let unknowns = &unknowns[segment.positions.clone()];
            let lane = |&position: &u32| unknowns.get(position as usize).copied().unwrap_or_default();
            if segment.width == 1 {
                Cow::Borrowed(unknowns)
            } else {
                segment.lanes.iter().map(lane).collect()
            }
        });
        let tiles = self.tiles.iter().filter_map(|tile| rows.split_off_mut(..tile.rows.len()));
        parallel::for_each(tiles.enumerate(), together, |(tile, rows)| {
            if is_fresh {
                rows.fill(N::default());
            }
            for (segment, lanes) in segments.iter().zip(&lanes) {
                segment.blocks[tile].scatter(segment.width, lanes, rows);
            }
        });
    }

    /// `sums = Bᵀ W rows`, with the rows' weights W. The sums end with a stage.
    pub fn gather<N: Number>(&self, rows: &[N], mut sums: &mut [N]) {
        let (segments, together) = self.up_to(sums.len());
        let parts = segments
            .iter()
            .filter_map(|segment| Some((segment, sums.split_off_mut(..segment.positions.len())?)));
        parallel::for_each(parts, together, |(segment, sums)| {
            let gather = |lanes: &mut [N]| {
                for (tile, block) in self.tiles.iter().zip(&segment.blocks) {
                    block.gather(
                        segment.width,
                        &rows[tile.rows.clone()],
                        tile.weights.map(N::Real::rounded),
                        lanes,
                    );
                }
            };
            sums.fill(N::default());
            if segment.width == 1 {
                return gather(sums);
            }
            let mut lanes = vec![N::default(); segment.lanes.len()];
            gather(&mut lanes);
            for (&position, lane) in segment.lanes.iter().zip(lanes) {
                if let Some(sum) = sums.get_mut(position as usize) {
                    *sum += lane;
                }
            }
        });
    }
}
