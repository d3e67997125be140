//! The terms of a set, grouped so that one vector instruction serves several.
//!
//! A *fibre* is a run of terms that differ only along one axis, by consecutive degrees. Number the
//! bins so that this axis has the generator component 1. Then each sign pattern of the other axes
//! puts the whole fibre into adjacent bins, its *lanes*: the degrees 0, 1, 2 of a Chebyshev axis take
//! five, in the order 2, 1, 0, 1, 2, and those of a Fourier axis take three.

use std::ops::Range;

use num_integer::Integer;

use super::signs::pattern_count;
use crate::arithmetic::mix;
use crate::frequencies::{Factor, SparseRows};
use crate::{Design, FrequencySet, Result, memory, parallel};

/// A longer run is cut, which keeps a fibre far smaller than a block of the table.
const MOST_TERMS: usize = 1 << 10;

#[derive(Clone, Copy)]
pub(super) struct Fibre {
    /// Where its terms start in [`Fibres::columns`], and their number.
    first: u32,
    terms: u32,
    is_mirrored: bool,
    /// The sign patterns of its first term.
    pub patterns: u32,
    /// The least total degree of its terms, with each axis scaled to reach 1, in units of 2^-10.
    pub degree: u32,
}

impl Fibre {
    fn terms(self) -> Range<usize> {
        self.first as usize..(self.first + self.terms) as usize
    }

    /// The lanes before that of the first term.
    pub fn reach(self) -> usize {
        if self.is_mirrored { self.terms as usize - 1 } else { 0 }
    }

    pub fn lanes(self) -> usize {
        self.reach() + self.terms as usize
    }
}

pub(super) struct Fibres {
    /// The axis along which they run. Without one, each term is a fibre.
    pub axis: Option<usize>,
    pub list: Vec<Fibre>,
    columns: Vec<u32>,
    rows: SparseRows,
}

impl Fibres {
    /// `orders` counts each term's non-zero entries on the axes that are not periodic.
    pub fn new(set: &FrequencySet, design: &Design, orders: &[u32]) -> Result<Self> {
        let (rows, bases) = (SparseRows::new(&set.columns)?, &design.bases);
        let axis = busiest_axis(&rows, design, orders);
        let is_along = |factor: &&Factor| Some(factor.axis as usize) == axis;
        let others = |column: u32| rows.row(column as usize).iter().filter(|factor| !is_along(factor));
        let along = |column: u32| rows.row(column as usize).iter().find(is_along).map_or(0, |f| f.degree);
        let hash =
            |hash: u64, factor: &Factor| mix(mix(hash ^ u64::from(factor.axis)) ^ factor.degree as u64);
        let mut keyed = memory::tabulate(set.len(), |row| (others(row as u32).fold(0, hash), row as u32))?;
        // The set is sorted, so the terms of a fibre come by rising degree.
        parallel::sort_keyed(&mut keyed, &|a, b| a.cmp(&b));

        let is_even = axis.is_some_and(|axis| !bases.of(axis).is_periodic());
        let units: Vec<f64> =
            (0..set.dim()).map(|axis| 1024.0 / set.columns.largest(axis).max(1) as f64).collect();
        let unit_along = axis.map_or(0.0, |axis| units[axis]);
        let (mut list, mut first) = (memory::with_capacity(set.len())?, 0);
        while let Some(&(key, column)) = keyed.get(first) {
            let (order, lowest) = (orders[column as usize], along(column));
            // Folding keeps half of the signs of the first non-zero entry, so that must be on another axis.
            let can_run = !is_even || lowest == 0 && (order > 0 || !bases.is_folded());
            let follows = |&(step, &(next_key, next)): &(i64, &(u64, u32))| {
                next_key == key
                    && Some(along(next)) == lowest.checked_add(step)
                    && others(next).eq(others(column))
            };
            let most = if can_run { MOST_TERMS - 1 } else { 0 };
            let terms = 1 + (1..).zip(&keyed[first + 1..]).take(most).take_while(follows).count();
            let share = |factor: &Factor| factor.degree.unsigned_abs() as f64 * units[factor.axis as usize];
            let least = 0.clamp(lowest, lowest + (terms as i64 - 1)).unsigned_abs();
            list.push(Fibre {
                first: first as u32,
                terms: terms as u32,
                is_mirrored: is_even,
                patterns: pattern_count(order, bases) as u32,
                degree: (others(column).map(share).sum::<f64>() + least as f64 * unit_along).round() as u32,
            });
            first += terms;
        }
        Ok(Self { axis, list, columns: memory::collect(keyed.iter().map(|pair| pair.1))?, rows })
    }

    /// The terms of a fibre, by rising degree.
    pub fn columns(&self, fibre: Fibre) -> &[u32] {
        &self.columns[fibre.terms()]
    }

    /// The non-zero entries of a fibre's first term.
    pub fn factors(&self, fibre: Fibre) -> &[Factor] {
        self.rows.row(self.columns(fibre)[0] as usize)
    }
}

/// The axis that takes part in the most sign patterns, among those by which all lattices can number their bins.
fn busiest_axis(rows: &SparseRows, design: &Design, orders: &[u32]) -> Option<usize> {
    let mut patterns = vec![0u64; design.dim()];
    for (row, order) in rows.rows().zip(orders) {
        rows.row(row).iter().for_each(|factor| patterns[factor.axis as usize] += 1 << order);
    }
    let is_invertible = |&axis: &usize| {
        design.lattices().iter().all(|lattice| lattice.generator()[axis].gcd(&lattice.size()) == 1)
    };
    (0..design.dim()).filter(is_invertible).max_by_key(|&axis| patterns[axis])
}
