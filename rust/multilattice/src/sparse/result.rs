//! What a search has found, and how far to trust it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{Complex64, FrequencySet, Series};

/// Frequencies with one coefficient per output, while a search is still changing them.
pub(super) type Terms = BTreeMap<Vec<i64>, Vec<Complex64>>;

/// The squared norm.
pub(super) fn energy(numbers: &[Complex64]) -> f64 {
    numbers.iter().map(Complex64::norm_sqr).sum()
}

/// How a search ended. Tell your user of anything but [`Confirmed`](Self::Confirmed).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The terms explain all lattices and the test points, to within the noise.
    Confirmed,
    /// They do, but the smallest are close to the noise, so smaller ones may be missing.
    ConfirmedNearNoise,
    /// They do not. The function is noisy and looks sparse, so the rest may be close to the noise.
    UnconfirmedNearNoise,
    /// They do not: the function has too many terms, some outside the search, or errors that
    /// repeat. The terms are the largest that were found.
    Unconfirmed,
}

impl Verdict {
    /// Whether the terms explain all samples to within the noise.
    pub fn is_confirmed(self) -> bool {
        matches!(self, Self::Confirmed | Self::ConfirmedNearNoise)
    }
}

/// The terms that a [`SparseSearch`](super::SparseSearch) found. Look at the
/// [`verdict`](Self::verdict) before you use them.
pub struct SparseResult {
    pub(super) series: Series,
    pub(super) coefficients: Vec<Complex64>,
    pub(super) verdict: Verdict,
    pub(super) n_samples: usize,
    pub(super) errors: Vec<f64>,
    pub(super) norms: Vec<f64>,
}

impl SparseResult {
    /// Whether the terms passed the tests.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The frequencies, in lexicographic order. If none was found there is one, with coefficient 0.
    pub fn frequencies(&self) -> &Arc<FrequencySet> {
        self.series.frequencies()
    }

    /// One row per frequency and one column per output.
    pub fn coefficients(&self) -> &[Complex64] {
        &self.coefficients
    }

    /// The terms as a series on the domain.
    pub fn series(&self) -> &Series {
        &self.series
    }

    /// The series alone.
    pub fn into_series(self) -> Series {
        self.series
    }

    /// The number of samples that the search took.
    pub fn n_samples(&self) -> usize {
        self.n_samples
    }

    /// Per output, the root mean square of the error at the test points. It includes the noise.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    /// Per output, the root mean square of the function at the test points.
    pub fn norms(&self) -> &[f64] {
        &self.norms
    }
}
