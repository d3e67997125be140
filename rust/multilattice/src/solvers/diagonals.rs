//! The numbers of the normal matrix, in either precision. Its other entries are all ones.

use super::tiles::TILE;
use crate::arithmetic::Number;
use crate::{Result, memory};

pub(super) struct Diagonals<R> {
    /// W, by shared row.
    pub weights: Vec<R>,
    /// The lists of [`Scales`] by position. A list of one tile stands for any number of equal tiles.
    pub lone: Vec<R>,
    pub origin_values: Vec<R>,
    pub preconditioner: Vec<R>,
}

/// What is known of the columns of a tile. The lists may be longer than the tile.
pub(super) struct Scales<'a, R> {
    /// The diagonal D.
    pub lone: &'a [R],
    pub origin_values: &'a [R],
    /// 1 / squared norm, which makes the basis orthonormal.
    pub preconditioner: &'a [R],
}

impl<R> Diagonals<R> {
    pub fn of_tile(&self, tile: usize) -> Scales<'_, R> {
        let first = |list: &[R]| if list.len() > TILE { tile * TILE } else { 0 };
        Scales {
            lone: &self.lone[first(&self.lone)..],
            origin_values: &self.origin_values[first(&self.origin_values)..],
            preconditioner: &self.preconditioner[first(&self.preconditioner)..],
        }
    }
}

impl Diagonals<f64> {
    pub fn rounded(&self) -> Result<Diagonals<f32>> {
        let rounded = |list: &[f64]| memory::tabulate(list.len(), |index| list[index] as f32);
        Ok(Diagonals {
            lone: rounded(&self.lone)?,
            weights: rounded(&self.weights)?,
            origin_values: rounded(&self.origin_values)?,
            preconditioner: rounded(&self.preconditioner)?,
        })
    }
}

impl<R: Number<Real = R, Double = f64>> Scales<'_, R> {
    /// The squared norm of a tile of a residual, in the orthonormal basis.
    pub fn squares<N: Number<Real = R>>(&self, residual: &[N]) -> f64 {
        weighted_sum(residual, self.preconditioner, N::square)
    }
}

/// Σ weight · term(item).
#[inline(always)]
pub(super) fn weighted_sum<N: Copy, S: Number>(
    items: &[N],
    weights: &[S::Real],
    term: impl Fn(N) -> S,
) -> S::Double {
    sum_pairs(items, weights, |item, weight| term(item) * weight)
}

/// Σ term(item, other), in eight running sums so that no addition waits for the last.
#[inline(always)]
pub(super) fn sum_pairs<A: Copy, B: Copy, S: Number>(
    items: &[A],
    others: &[B],
    term: impl Fn(A, B) -> S,
) -> S::Double {
    let ((items, rest), (others, last)) = (items.as_chunks::<8>(), others[..items.len()].as_chunks::<8>());
    let mut sums = [S::default(); 8];
    for (items, others) in items.iter().zip(others) {
        (0..8).for_each(|lane| sums[lane] += term(items[lane], others[lane]));
    }
    let rest = rest.iter().zip(last).map(|(&item, &other)| term(item, other));
    sums.into_iter().chain(rest).map(S::widened).sum()
}
