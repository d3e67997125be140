//! An integer matrix stored axis by axis in the narrowest type that holds it.

use num_integer::Integer;

use crate::arithmetic::Divisor;
use crate::{Result, memory, parallel};

pub(crate) trait Entry: Copy + Default + PartialEq + Ord + Send + Sync {
    fn narrow(value: i64) -> Self;
    fn wide(self) -> i64;
    fn float(self) -> f64;
}

macro_rules! impl_entry {
    ($($integer:ty),+) => {$(
        impl Entry for $integer {
            #[inline(always)]
            fn narrow(value: i64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn wide(self) -> i64 {
                self as i64
            }
            #[inline(always)]
            fn float(self) -> f64 {
                self as f64
            }
        }
    )+};
}
impl_entry!(i8, i16, i32, i64);

#[derive(Debug, PartialEq)]
pub(crate) enum Entries {
    I8(Vec<i8>),
    I16(Vec<i16>),
    I32(Vec<i32>),
    I64(Vec<i64>),
}

/// Runs `$body` with `$entries` bound to the typed storage of a [`Columns`].
macro_rules! with_entries {
    ($columns:expr, $entries:ident => $body:expr) => {{
        use $crate::frequencies::columns::Entries;
        match &$columns.entries {
            Entries::I8($entries) => $body,
            Entries::I16($entries) => $body,
            Entries::I32($entries) => $body,
            Entries::I64($entries) => $body,
        }
    }};
}
pub(super) use with_entries;

/// Column-major storage lets one vector instruction work on many rows, whatever the dimension.
#[derive(Debug, PartialEq)]
pub(crate) struct Columns {
    pub rows: usize,
    pub dim: usize,
    /// The smallest and largest entry of each axis.
    pub ranges: Vec<(i64, i64)>,
    pub(super) entries: Entries,
}

impl Columns {
    /// The matrix of `entry(row, axis)`, whose magnitudes are at most `bound`.
    pub fn build(
        rows: usize,
        dim: usize,
        bound: u64,
        entry: impl Fn(usize, usize) -> i64 + Sync,
    ) -> Result<Self> {
        let entries = match bound {
            ..=0x7f => Entries::I8(transpose(rows, dim, entry)?),
            0x80..=0x7fff => Entries::I16(transpose(rows, dim, entry)?),
            0x8000..=0x7fff_ffff => Entries::I32(transpose(rows, dim, entry)?),
            _ => Entries::I64(transpose(rows, dim, entry)?),
        };
        let mut columns = Self { rows, dim, ranges: Vec::new(), entries };
        columns.ranges = with_entries!(columns, entries => entries.chunks(rows).map(range).collect());
        Ok(columns)
    }

    #[inline]
    pub fn get(&self, row: usize, axis: usize) -> i64 {
        with_entries!(self, entries => entries[axis * self.rows + row].wide())
    }

    pub fn row(&self, row: usize) -> Vec<i64> {
        (0..self.dim).map(|axis| self.get(row, axis)).collect()
    }

    /// Calls `visit(row, entry)` down one axis.
    #[inline]
    pub fn for_each(&self, axis: usize, mut visit: impl FnMut(usize, i64)) {
        with_entries!(self, entries => {
            let column = &entries[axis * self.rows..][..self.rows];
            column.iter().enumerate().for_each(|(row, entry)| visit(row, entry.wide()));
        });
    }

    /// Calls `visit(item, entry)` down one axis, in a loop that can be vectorised.
    #[inline(always)]
    pub fn zip<T>(&self, axis: usize, items: &mut [T], visit: impl Fn(&mut T, i64)) {
        with_entries!(self, entries => for (item, entry) in items.iter_mut().zip(&entries[axis * self.rows..]) {
            visit(item, entry.wide());
        });
    }

    pub fn select(&self, rows: &[u32]) -> Result<Self> {
        let bound = (0..self.dim).map(|axis| self.largest(axis)).max().unwrap_or(0);
        Self::build(rows.len(), self.dim, bound, |row, axis| self.get(rows[row] as usize, axis))
    }

    /// The largest magnitude on an axis.
    pub fn largest(&self, axis: usize) -> u64 {
        let (low, high) = self.ranges[axis];
        low.unsigned_abs().max(high.unsigned_abs())
    }

    /// The largest difference of two entries on an axis.
    pub fn extent(&self, axis: usize) -> u64 {
        let (low, high) = self.ranges[axis];
        high.abs_diff(low)
    }

    /// For each axis, the greatest common divisor of the entries' offsets from `anchor(axis)`,
    /// or 1 where they all vanish.
    pub fn strides(&self, anchor: impl Fn(usize) -> i64 + Sync) -> Vec<u64> {
        let stride = |axis: usize| {
            let (low, high) = self.ranges[axis];
            let anchor = anchor(axis);
            let mut stride = low.abs_diff(anchor).gcd(&high.abs_diff(anchor)).max(1);
            let mut divisor = Divisor::new(stride);
            for row in 0..self.rows {
                if stride == 1 {
                    break;
                }
                let rest = divisor.remainder(self.get(row, axis).abs_diff(anchor));
                if rest != 0 {
                    stride = stride.gcd(&rest);
                    divisor = Divisor::new(stride);
                }
            }
            stride
        };
        parallel::map(0..self.dim, 1, stride)
    }

    /// The number of non-zero entries of each row.
    pub fn orders(&self) -> Result<Vec<u32>> {
        let mut orders = memory::filled(self.rows, 0)?;
        for axis in 0..self.dim {
            self.zip(axis, &mut orders, |order, entry| *order += u32::from(entry != 0));
        }
        Ok(orders)
    }

    /// For each row, the first axis on which it differs from the row before; 0 for the first.
    pub fn first_differences(&self) -> Result<Vec<u32>> {
        memory::tabulate(self.rows, |row| {
            let differs = |&axis: &usize| row == 0 || self.get(row, axis) != self.get(row - 1, axis);
            (0..self.dim).find(differs).unwrap_or(self.dim) as u32
        })
    }
}

fn range<T: Entry>(column: &[T]) -> (i64, i64) {
    let first = (column[0], column[0]);
    let (low, high) = column.iter().fold(first, |(low, high), &k| (low.min(k), high.max(k)));
    (low.wide(), high.wide())
}

/// Fills the matrix in tiles, so that both a row-major source and the result stay in the cache.
fn transpose<T: Entry>(
    rows: usize,
    dim: usize,
    entry: impl Fn(usize, usize) -> i64 + Sync,
) -> Result<Vec<T>> {
    const TILE: usize = 128;
    let mut entries = memory::filled(rows.saturating_mul(dim), T::default())?;
    let width =
        dim.div_ceil(rayon::current_num_threads()).clamp((1usize << 16).div_ceil(rows).min(TILE), TILE);
    parallel::for_each(entries.chunks_mut(rows * width).enumerate(), 1, |(group, columns)| {
        for start in (0..rows).step_by(TILE) {
            for (offset, column) in columns.chunks_mut(rows).enumerate() {
                for (row, slot) in (start..).zip(&mut column[start..rows.min(start + TILE)]) {
                    *slot = T::narrow(entry(row, group * width + offset));
                }
            }
        }
    });
    Ok(entries)
}
