//! The bin table of a frequency set on a design.

use std::ops::Range;

use super::{MAX_ORDER, sign_patterns};
use crate::arithmetic::Divisor;
use crate::basis::Bases;
use crate::error::check_length;
use crate::frequencies::SparseRows;
use crate::{Design, Error, FrequencySet, Monitor, Result, Scalar, limits, memory, parallel};

/// The sparse integer matrix B with one column per frequency and one row per distinct bin.
///
/// The unknowns are the coefficients divided by [`origin_value`](Self::origin_value), which
/// leaves only ones in B. A column has one entry per lattice in the Fourier basis and one per
/// lattice and sign pattern otherwise; entries may repeat. For a function f and a series p,
///
/// Σ_nodes |f − p|² = Σ_rows weight · |y − B u|² + origin_weight · |f(0) − p(0)|².
///
/// With a Chebyshev or cosine axis the origin lies on the boundary of the domain, where f may be
/// singular. There it is left out of the sum over the nodes, unless the rank needs it.
pub(crate) struct AliasSystem {
    pub columns: usize,
    /// The bin of each entry, per lattice.
    pub bins: Vec<Vec<u32>>,
    /// The first row of each lattice, then the number of rows.
    pub offsets: Vec<usize>,
    /// Whether the origin is one of the nodes of the least-squares problem.
    pub uses_origin: bool,
    sizes: Vec<u32>,
    is_folded: bool,
    patterns: Option<Patterns>,
}

struct Patterns {
    /// The first entry of each column, then the number of entries.
    starts: Vec<u32>,
    /// The non-zero entries of each column on the axes that are not periodic.
    orders: Vec<u32>,
}

impl AliasSystem {
    pub fn new(set: &FrequencySet, design: &Design, monitor: &Monitor) -> Result<Self> {
        check_length("generator components, one per variable", set.dim(), design.dim())?;
        let (bases, lattices) = (&design.bases, design.lattices());
        bases.check(set)?;
        let patterns = if bases.is_periodic() { None } else { Some(Patterns::count(set, bases)?) };
        let entries = patterns.as_ref().map_or(set.len(), |patterns| patterns.starts[set.len()] as usize);
        check_entries(entries * lattices.len())?;
        memory::ensure_memory(4.0 * (entries * lattices.len()) as f64, "the bin table")?;
        let sparse = patterns.as_ref().map(|_| SparseRows::new(&set.columns)).transpose()?;
        let bins = parallel::try_map(lattices, 1, |lattice| {
            monitor.check()?;
            let (Some(patterns), Some(sparse)) = (&patterns, &sparse) else {
                return lattice.bins(&set.columns);
            };
            let (mut bins, divisor) = (memory::filled(entries, 0)?, Divisor::new(lattice.size().into()));
            for row in sparse.rows() {
                sign_patterns(
                    sparse.row(row),
                    bases,
                    lattice,
                    divisor,
                    &mut bins[patterns.starts[row] as usize..],
                );
            }
            Ok(bins)
        });
        Ok(Self::assemble(set.len(), bins?, patterns, design))
    }

    /// The system of a Fourier design whose bins are known.
    pub fn of_bins(bins: Vec<Vec<u32>>, design: &Design) -> Result<Self> {
        check_entries(bins.len() * bins[0].len())?;
        Ok(Self::assemble(bins[0].len(), bins, None, design))
    }

    fn assemble(columns: usize, bins: Vec<Vec<u32>>, patterns: Option<Patterns>, design: &Design) -> Self {
        let (bases, lattices) = (&design.bases, design.lattices());
        let sizes: Vec<u32> = lattices.iter().map(|lattice| lattice.size()).collect();
        let mut offsets = vec![0];
        sizes.iter().for_each(|&size| offsets.push(offsets[offsets.len() - 1] + bases.distinct(size)));
        let (uses_origin, is_folded) = (bases.is_periodic(), bases.is_folded());
        Self { columns, bins, offsets, uses_origin, sizes, is_folded, patterns }
    }

    /// Corrects for the origin, which the rows count once per lattice.
    pub fn origin_weight(&self) -> f64 {
        f64::from(self.uses_origin) - self.sizes.len() as f64 * if self.is_folded { 0.5 } else { 1.0 }
    }

    /// The nodes of the least-squares problem.
    pub fn equations(&self) -> usize {
        self.rows() - self.sizes.len() + usize::from(self.uses_origin)
    }

    pub fn is_periodic(&self) -> bool {
        self.patterns.is_none()
    }

    pub fn rows(&self) -> usize {
        self.offsets[self.bins.len()]
    }

    pub fn row_range(&self, lattice: usize) -> Range<usize> {
        self.offsets[lattice]..self.offsets[lattice + 1]
    }

    /// The number of rows of each lattice.
    pub fn row_counts(&self) -> Vec<usize> {
        (0..self.bins.len()).map(|lattice| self.row_range(lattice).len()).collect()
    }

    /// The entries of a column, as positions in each lattice's bins.
    #[inline]
    pub fn entries(&self, column: usize) -> Range<usize> {
        match &self.patterns {
            None => column..column + 1,
            Some(patterns) => patterns.starts[column] as usize..patterns.starts[column + 1] as usize,
        }
    }

    /// Calls `visit(row)` for each entry of a column.
    #[inline]
    pub fn for_each_row(&self, column: usize, mut visit: impl FnMut(usize)) {
        for (bins, offset) in self.bins.iter().zip(&self.offsets) {
            bins[self.entries(column)].iter().for_each(|&bin| visit(offset + bin as usize));
        }
    }

    /// The weight of a row. On a folded lattice bin 0 is its own opposite: it is stored halved.
    #[inline]
    pub fn weight(&self, lattice: usize, bin: usize) -> f64 {
        f64::from(self.sizes[lattice]) * if bin == 0 && self.is_folded { 2.0 } else { 1.0 }
    }

    /// A column's coefficient over its unknown, which is also its value at the origin.
    #[inline]
    pub fn origin_value(&self, column: usize) -> f64 {
        self.patterns
            .as_ref()
            .map_or(1.0, |patterns| f64::from(1u32 << patterns.orders[column].max(self.is_folded.into())))
    }

    /// The mean square of a column's function, under the measure that the nodes follow.
    #[inline]
    pub fn squared_norm(&self, column: usize) -> f64 {
        let order = self.patterns.as_ref().map_or(0, |patterns| patterns.orders[column]);
        self.origin_value(column).powi(2) / f64::from(1u32 << order)
    }

    /// Σ squared_norm · |u|²: the mean square of a series.
    pub fn energy<T: Scalar>(&self, unknowns: &[T]) -> f64 {
        unknowns.iter().enumerate().map(|(column, &u)| self.squared_norm(column) * u.dot(u)).sum()
    }

    /// The value of a series at the origin.
    pub fn at_origin<T: Scalar>(&self, unknowns: &[T]) -> T {
        unknowns.iter().enumerate().map(|(column, &u)| u * self.origin_value(column)).sum()
    }

    /// Splits a vector with one item per row by lattice.
    pub fn by_lattice<'a, T>(&self, mut rows: &'a mut [T]) -> Vec<&'a mut [T]> {
        self.row_counts().into_iter().filter_map(|length| rows.split_off_mut(..length)).collect()
    }

    /// `rows += factor · B u`.
    pub fn accumulate<T: Scalar>(&self, unknowns: &[T], factor: f64, rows: &mut [T]) {
        parallel::for_each(self.by_lattice(rows).into_iter().zip(&self.bins), 1, |(rows, bins)| {
            for (column, &unknown) in unknowns.iter().enumerate() {
                let term = unknown * factor;
                bins[self.entries(column)].iter().for_each(|&bin| rows[bin as usize] += term);
            }
        });
    }

    /// The inner products, over the nodes, of the columns with the function that has these rows.
    pub fn correlate<T: Scalar>(&self, rows: &[T], origin: T) -> Result<Vec<T>> {
        const CHUNK: usize = 2048;
        let mut sums = memory::tabulate(self.columns, |column| {
            origin * (self.origin_weight() * self.origin_value(column))
        })?;
        parallel::for_each(sums.chunks_mut(CHUNK).enumerate(), 1, |(chunk, sums)| {
            for (lattice, bins) in self.bins.iter().enumerate() {
                let rows = &rows[self.row_range(lattice)];
                if self.is_periodic() {
                    let (bins, weight) = (&bins[chunk * CHUNK..][..sums.len()], self.weight(lattice, 0));
                    bins.iter().for_each(|&bin| memory::prefetch(rows, bin as usize));
                    sums.iter_mut().zip(bins).for_each(|(sum, &bin)| *sum += rows[bin as usize] * weight);
                    continue;
                }
                for (column, sum) in (chunk * CHUNK..).zip(&mut *sums) {
                    for &bin in &bins[self.entries(column)] {
                        *sum += rows[bin as usize] * self.weight(lattice, bin as usize);
                    }
                }
            }
        });
        Ok(sums)
    }

    /// Replaces the rows of a function by those of its residual, and returns the residual's sum
    /// of squares over the nodes.
    pub fn subtract<T: Scalar>(&self, unknowns: &[T], rows: &mut [T], origin: T) -> f64 {
        self.accumulate(unknowns, -1.0, rows);
        if self.uses_origin {
            return self.squares(rows, origin - self.at_origin(unknowns));
        }
        self.clear_origin(rows);
        self.squares(rows, T::default())
    }

    /// Sets a function to 0 at the origin. A large value there would drown the others in [`squares`](Self::squares).
    fn clear_origin<T: Scalar>(&self, rows: &mut [T]) {
        let copies = if self.is_folded { 2.0 } else { 1.0 };
        for (rows, &size) in self.by_lattice(rows).into_iter().zip(&self.sizes) {
            let sum: T = rows.chunks(1024).map(|block| block.iter().copied().sum::<T>()).sum();
            let share = sum * (copies / f64::from(size));
            rows[0] -= share * copies.recip();
            rows[1..].iter_mut().for_each(|row| *row -= share);
        }
    }

    /// The sum of squares over the nodes of the function with these rows.
    pub fn squares<T: Scalar>(&self, rows: &[T], origin: T) -> f64 {
        let of_lattice = |lattice: usize| {
            let rows = &rows[self.row_range(lattice)];
            // Summing in blocks keeps the rounding error small.
            let rest: f64 =
                rows[1..].chunks(1024).map(|block| block.iter().map(|&y| y.dot(y)).sum::<f64>()).sum();
            self.weight(lattice, 0) * rows[0].dot(rows[0]) + self.weight(lattice, 1) * rest
        };
        ((0..self.bins.len()).map(of_lattice).sum::<f64>() + self.origin_weight() * origin.dot(origin))
            .max(0.0)
    }
}

fn check_entries(entries: usize) -> Result<()> {
    if entries >= u32::MAX as usize {
        return Err(Error::TooLarge("the bin table would have over 2^32 entries; use fewer lattices".into()));
    }
    Ok(())
}

impl Patterns {
    fn count(set: &FrequencySet, bases: &Bases) -> Result<Self> {
        let (orders, halved) = (bases.even_orders(set)?, u32::from(bases.is_folded()));
        let mut starts = memory::with_capacity(orders.len() + 1)?;
        let mut total = 0usize;
        starts.push(0);
        for &order in &orders {
            total += 1 << (order.clamp(halved, 31) - halved);
            if order as usize > MAX_ORDER || total > limits::MAX_SIGN_PATTERNS {
                return Err(Error::TooLarge(format!(
                    "in the Chebyshev and cosine bases a frequency with m non-zero entries costs 2^(m-1) sign \
                     patterns, or 2^m beside Fourier axes; here m reaches {} and the limits are m = {MAX_ORDER} \
                     and {} patterns in all; limit the interactions with anova_set",
                    orders.iter().max().unwrap_or(&0),
                    limits::MAX_SIGN_PATTERNS
                )));
            }
            starts.push(total as u32);
        }
        Ok(Self { starts, orders })
    }
}
