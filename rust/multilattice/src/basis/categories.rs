//! Functions that are orthonormal for a variable with a few unordered levels.

use crate::Result;
use crate::error::require;

/// The weighted Helmert contrasts of a variable that takes the levels 0 … L − 1.
///
/// Function 0 is the constant. Function k sets level k against the levels before it, and vanishes on
/// those after it.
///
/// ```
/// use multilattice::{Axis, Categories};
/// let coin = Axis::Categories(Categories::new(&[1.0, 1.0])?);
/// assert_eq!([coin.value(1, 0.0), coin.value(1, 1.0)], [-1.0, 1.0]);
/// # Ok::<(), multilattice::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Categories {
    weights: Vec<f64>,
    /// For each function, its value before its own level and at it.
    contrasts: Vec<[f64; 2]>,
}

impl Categories {
    /// The levels whose probabilities are proportional to these weights.
    pub fn new(weights: &[f64]) -> Result<Self> {
        let total: f64 = weights.iter().sum();
        require!(
            total > 0.0
                && total.is_finite()
                && weights.iter().all(|weight| (weight / total).is_normal() && *weight > 0.0),
            "categories need at least one level, and finite, positive weights"
        );
        let weights: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let (mut contrasts, mut before) = (vec![[1.0; 2]], weights[0]);
        for &own in &weights[1..] {
            let both = before + own;
            contrasts.push([-(own / both / before).sqrt(), (before / both / own).sqrt()]);
            before = both;
        }
        Ok(Self { weights, contrasts })
    }

    /// The probability of each level.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn is_level(&self, t: f64) -> bool {
        t >= 0.0 && t < self.weights.len() as f64 && t.fract() == 0.0
    }

    #[inline(always)]
    pub(super) fn value(&self, index: usize, level: f64) -> f64 {
        let [before, own] = self.contrasts[index];
        if index == 0 || level < index as f64 {
            before
        } else if level == index as f64 {
            own
        } else {
            0.0
        }
    }
}
