//! Frequencies cut in two, so that there are few distinct halves.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Series;
use super::trie::sorted_factors;
use crate::arithmetic::mix;
use crate::frequencies::{Factor, SparseRows};
use crate::{Axis, Monitor, Result, memory};

/// The table of a batch takes up to 192 bytes per half, in each thread.
const MOST_HALVES: usize = 1 << 17;

/// A frequency as two halves. A Fourier half stands for its mirror image too, which is its conjugate.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub left: u32,
    pub right: u32,
    pub row: u32,
    is_mirrored: [bool; 2],
}

impl Pair {
    /// The weight of the product of these parts of the halves, from those of the whole's two parts.
    pub fn weight(&self, [real, imaginary]: [f64; 2], parts: [usize; 2]) -> f64 {
        let sign = |side: usize| if self.is_mirrored[side] && parts[side] == 1 { -1.0 } else { 1.0 };
        sign(0) * sign(1) * [real, imaginary, -real][parts[0] + parts[1]]
    }
}

/// A half as an earlier one times a factor.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub parent: u32,
    pub factor: u32,
    /// −1 for the factor's conjugate. Only positive degrees are tabulated, which halves what the cache must hold.
    pub sign: f32,
}

pub(super) struct Split {
    pub factors: Vec<Factor>,
    /// Half 0 is empty. Each later one is an earlier half times one of the factors.
    pub recipes: Vec<Recipe>,
    /// Sorted by their halves.
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Copy)]
enum Cut {
    BeforeAxis(u32),
    /// For many variables of which each term has few.
    Evenly,
}

impl Cut {
    fn of(self, factors: &[Factor]) -> [&[Factor]; 2] {
        let place = match self {
            Self::BeforeAxis(axis) => factors.iter().filter(|factor| factor.axis < axis).count(),
            Self::Evenly => factors.len().div_ceil(2),
        };
        factors.split_at(place).into()
    }
}

/// Whether a half is listed as its mirror image, and its factors as they are listed.
fn listed(axes: &[Axis], half: &[Factor]) -> (bool, impl Iterator<Item = Factor>) {
    let is_complex = |factor: &Factor| axes[factor.axis as usize].is_complex();
    let is_mirrored = half.iter().copied().find(is_complex).is_some_and(|first| first.degree < 0);
    let mirror = move |factor: &Factor| match is_mirrored && is_complex(factor) {
        true => Factor { degree: -factor.degree, ..*factor },
        false => *factor,
    };
    (is_mirrored, half.iter().map(mirror))
}

impl Split {
    /// `None` if there would be more than `most` halves.
    pub fn new(series: &Series, most: usize, monitor: &Monitor) -> Result<Option<Self>> {
        let (columns, most) = (&series.set.columns, most.min(MOST_HALVES));
        if columns.ranges.iter().any(|range| range.0 == i64::MIN) {
            return Ok(None);
        }
        let (sparse, rows) = (SparseRows::new(columns)?, series.first_row()..columns.rows);
        let distinct = |cut: Cut| {
            let mut seen = [FxHashSet::default(), FxHashSet::default()];
            for row in rows.clone() {
                for (seen, half) in seen.iter_mut().zip(cut.of(sparse.row(row))) {
                    let add = |hash: u64, factor: Factor| {
                        mix(hash ^ u64::from(factor.axis)).wrapping_add(factor.degree as u64)
                    };
                    if seen.len() <= most {
                        seen.insert(mix(listed(&series.axes, half).1.fold(1, add)));
                    }
                }
            }
            monitor.check().map(|()| seen.map(|seen| seen.len()))
        };
        // The left halves grow in number as the cut moves right, and the best cut is about where they
        // overtake the others. The right ones are read more often, so they had better be the fewer.
        let cost = |[left, right]: [usize; 2]| 2 * left + 3 * right;
        let (mut best, mut low, mut high) =
            ((cost(distinct(Cut::Evenly)?), Cut::Evenly), 1, columns.dim as u32);
        while low < high {
            let middle = low.midpoint(high);
            let counts = distinct(Cut::BeforeAxis(middle))?;
            if cost(counts) < best.0 {
                best = (cost(counts), Cut::BeforeAxis(middle));
            }
            if counts[0] < counts[1] { low = middle + 1 } else { high = middle }
        }

        let (mut numbers, mut halves, mut recipes) = (FxHashMap::default(), FxHashMap::default(), Vec::new());
        let mut pairs = memory::with_capacity(rows.len())?;
        for row in rows {
            let [left, right] = best.1.of(sparse.row(row)).map(|half| {
                let (is_mirrored, factors) = listed(&series.axes, half);
                let extend = |parent: u32, factor: Factor| {
                    *halves.entry((parent, factor)).or_insert_with(|| {
                        let next = numbers.len() as u32;
                        let sign = factor.degree.signum() as f32;
                        let factor =
                            *numbers.entry(Factor { degree: factor.degree.abs(), ..factor }).or_insert(next);
                        recipes.push(Recipe { parent, factor, sign });
                        recipes.len() as u32
                    })
                };
                (factors.fold(0, extend), is_mirrored)
            });
            if recipes.len() > most {
                return Ok(None);
            }
            pairs.push(Pair {
                left: left.0,
                right: right.0,
                row: row as u32,
                is_mirrored: [left.1, right.1],
            });
        }
        pairs.sort_unstable_by_key(|pair| (pair.left, pair.right, pair.row));
        let (factors, renumbered) = sorted_factors(numbers)?;
        recipes.iter_mut().for_each(|recipe| recipe.factor = renumbered[recipe.factor as usize]);
        Ok(Some(Self { factors, recipes, pairs }))
    }
}
