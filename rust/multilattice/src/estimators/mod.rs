//! Estimators: samples in, coefficients out. Which of them to believe is for `fitting` to say.

mod expansion;
mod points;
mod quadrature;
mod sites;
mod slopes;
mod space;
mod terms;

pub(crate) mod bins;
pub(crate) mod kernel;
pub(crate) mod rounding;
pub(crate) mod sizes;
pub(crate) mod sparse;
pub(crate) mod tuning;

pub(crate) use expansion::Expansion;
pub(crate) use quadrature::Rule;
pub(crate) use sites::{Samples, Sites, split_table};
pub(crate) use slopes::Slopes;
pub(crate) use space::{Family, Space};
#[expect(deprecated)]
pub use sparse::{PosteriorSolver, posterior_mean};
pub(crate) use terms::{Terms, largest};

use crate::{Monitor, Result};

/// A few columns of values get a prior each. More share one, so that a field costs a few times one output.
pub(crate) fn columns_per_prior(columns: usize) -> usize {
    if columns <= sizes::SEPARATE_COLUMNS { 1 } else { columns }
}

/// What an estimator makes of some samples.
pub(crate) struct Estimate {
    pub expansion: Expansion,
    /// Per column and equation, the residual that the same prior would leave without that equation.
    /// The prior has seen them all, so these are too small.
    pub leave_one_out: Vec<Vec<f64>>,
}

/// A prior that is learned from samples, and its posterior mean.
pub(crate) trait Estimator: Send + Sync {
    /// Whether it finds a better prior from small samples upwards than from a large one at once.
    fn learns_gradually(&self) -> bool;

    /// Learns the prior, starting from what earlier samples have taught.
    fn learn(&mut self, samples: &Samples, monitor: &Monitor) -> Result<()>;

    /// The fit to the samples that it has last learned from.
    fn estimate(&self, samples: &Samples, monitor: &Monitor) -> Result<Estimate>;

    /// A copy that goes on from here by itself.
    fn branch(&self) -> Box<dyn Estimator>;

    /// How the prior ties two points together, if it is a kernel.
    fn covariance(&self) -> Option<&kernel::Covariance> {
        None
    }
}
