//! When an integration ends.

use super::map::MARGIN;
use crate::error::require;
use crate::{Result, limits};

/// The options of an [`Integrator`](super::Integrator).
#[derive(Clone, Debug)]
pub struct IntegrationOptions {
    pub(super) dim: usize,
    pub(super) budget: usize,
    pub(super) absolute: f64,
    pub(super) relative: f64,
    pub(super) seed: u64,
    pub(super) resolution: f64,
}

impl IntegrationOptions {
    /// Fewer samples give no estimate of the error.
    pub const LEAST_BUDGET: usize = 16;

    /// For an integral over the unit cube in `dim` variables, from at most `budget` samples.
    pub fn new(dim: usize, budget: usize) -> Self {
        Self { dim, budget, absolute: 0.0, relative: 0.0, seed: 0, resolution: MARGIN }
    }

    /// Stops once half of each output's 95% interval is within `absolute`, or within `relative` times
    /// the magnitude of its integral. Either may be 0.
    #[must_use]
    pub fn tolerance(self, absolute: f64, relative: f64) -> Self {
        Self { absolute, relative, ..self }
    }

    /// Selects the shifts and the sizes of the lattices.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How near to a face the integrand can tell its points from the face, if rounding a node into a box has
    /// made that more than 2⁻⁵³. What an unbounded integrand holds within that distance counts as error.
    #[must_use]
    pub fn resolution(self, resolution: f64) -> Self {
        Self { resolution: resolution.max(MARGIN), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        require!(self.dim >= 1, "an integral needs at least one variable");
        limits::check_dim(self.dim)?;
        require!(
            self.budget >= Self::LEAST_BUDGET,
            "the budget must be at least {} samples, got {}",
            Self::LEAST_BUDGET,
            self.budget
        );
        for tolerance in [self.absolute, self.relative] {
            require!(
                (0.0..f64::INFINITY).contains(&tolerance),
                "a tolerance must be finite and not negative, got {tolerance}"
            );
        }
        Ok(())
    }

    pub(super) fn has_tolerance(&self) -> bool {
        self.absolute > 0.0 || self.relative > 0.0
    }

    /// The half width that is allowed for an integral of this magnitude.
    pub(super) fn allowed(&self, magnitude: f64) -> f64 {
        self.absolute.max(self.relative * magnitude)
    }
}
