//! The result of a fit.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::blend::Blend;
#[expect(deprecated)]
use super::findings::Findings;
use super::scale::Scale;
use super::scaled_series::ScaledSeries;
use super::validation::{Observed, Validation};
use crate::error::require;
use crate::estimators::{Expansion, Space};
use crate::{FrequencySet, Result, Series};

/// A fitted series, and how good it is. Lists have one entry per output, and each size is a root
/// mean square over the inputs' distribution.
#[derive(Clone)]
#[non_exhaustive]
pub struct Learned {
    /// The terms, in lexicographic order.
    pub frequencies: Arc<FrequencySet>,
    /// One row per term and one column per output.
    pub coefficients: Vec<Complex64>,
    /// How the sum of the terms gives f. They are linear unless others were allowed.
    pub scales: Vec<Scale>,
    /// The estimated size of f − series, noise in the samples included.
    pub errors: Vec<f64>,
    /// What that estimate rests on. Of a complex output in real functions, the real part's.
    #[doc(hidden)]
    #[deprecated(note = "how the error is estimated may change; read `errors`")]
    #[expect(deprecated)]
    pub findings: Vec<Findings>,
    /// The size of f.
    pub norms: Vec<f64>,
    /// The size of f less its mean.
    pub deviations: Vec<f64>,
    /// The samples behind the series, without the missing ones.
    pub n_samples: usize,
    space: Space,
}

/// What is known of one column of a fit.
#[derive(Clone, Copy)]
pub(super) struct Quality {
    pub scale: Scale,
    pub validation: Validation,
    pub deviation: f64,
    pub norm: f64,
}

impl Quality {
    pub fn of(blend: &Blend, observed: &Observed) -> Self {
        Self {
            scale: blend.scale,
            validation: blend.validation,
            deviation: blend.deviation,
            norm: observed.norm.max(blend.deviation),
        }
    }
}

impl Learned {
    /// Each output has `parts` columns: its real and its imaginary part, if they are two.
    #[expect(deprecated)]
    pub(super) fn new(
        space: &Space,
        expansion: &Expansion,
        columns: &[Quality],
        parts: usize,
        n_samples: usize,
    ) -> Result<Self> {
        let (frequencies, mut coefficients) = expansion.sorted(space.dim)?;
        if parts == 2 {
            coefficients =
                coefficients.chunks(2).map(|pair| Complex64::new(pair[0].re, pair[1].re)).collect();
        }
        let sizes = |size: &dyn Fn(&Quality) -> f64| {
            columns.chunks(parts).map(|own| own.iter().map(size).fold(0.0, f64::hypot)).collect()
        };
        Ok(Self {
            frequencies,
            coefficients,
            scales: columns.iter().step_by(parts).map(|column| column.scale).collect(),
            errors: sizes(&|column| column.validation.error()),
            findings: columns.iter().step_by(parts).map(|column| Findings::of(&column.validation)).collect(),
            norms: sizes(&|column| column.norm),
            deviations: sizes(&|column| column.deviation),
            n_samples,
            space: space.clone(),
        })
    }

    /// The series: on the unit cube, or in the variables of its polynomials. It is an error if any
    /// scale is not linear; see [`scaled_series`](Self::scaled_series).
    pub fn series(&self) -> Result<Series> {
        require!(
            self.scales.iter().all(|scale| *scale == Scale::LINEAR),
            "the terms do not add up to f; take the scaled series"
        );
        Series::on_axes(self.frequencies.clone(), &self.coefficients, self.errors.len(), self.space.axes())
    }

    /// The series with its scales, for real values in real functions.
    pub fn scaled_series(&self) -> Result<ScaledSeries> {
        require!(self.coefficients.iter().all(|c| c.im == 0.0), "only real coefficients can have a scale");
        let coefficients: Vec<f64> = self.coefficients.iter().map(|c| c.re).collect();
        ScaledSeries::new(self.frequencies.clone(), &coefficients, self.space.axes(), self.scales.clone())
    }

    /// The estimated error over the size of f, for all outputs together.
    pub fn relative_error(&self) -> f64 {
        let [error, norm] =
            [&self.errors, &self.norms].map(|sizes| sizes.iter().copied().fold(0.0, f64::hypot));
        if error == 0.0 { 0.0 } else { error / norm }
    }

    /// Counts a part of an output that the series lacks, and that the folds could not see.
    pub(super) fn add_unexplained(&mut self, output: usize, size: f64) {
        for sizes in [&mut self.errors, &mut self.norms, &mut self.deviations] {
            sizes[output] = sizes[output].hypot(size);
        }
    }
}
