//! The results of the cross-validation, under the names that an earlier release exported.
#![expect(deprecated)]

use super::validation::Validation;

/// What the cross-validation has found of one output. All but `fall` are in its units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
#[deprecated(note = "how the error is estimated may change; read `Learned::errors`")]
pub struct Findings {
    /// The number of folds.
    pub trials: usize,
    /// The held-out error.
    pub miss: f64,
    /// The disagreement between the folds and the full fit.
    pub spread: f64,
    /// The leave-one-out error.
    pub apparent: f64,
    /// Its decrease from the folds to the full fit.
    pub fall: f64,
    /// The standard deviation of the runs.
    pub deviation: f64,
    error: f64,
}

impl Findings {
    pub(super) fn of(validation: &Validation) -> Self {
        Self {
            trials: validation.folds,
            miss: validation.held_out_error,
            spread: validation.disagreement,
            apparent: validation.leave_one_out_error,
            fall: validation.decrease,
            deviation: validation.deviation,
            error: validation.error(),
        }
    }

    /// The estimated root-mean-square error of the full fit.
    pub fn error(&self) -> f64 {
        self.error
    }
}
