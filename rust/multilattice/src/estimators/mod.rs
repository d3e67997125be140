//! Estimators: samples in, coefficients out.

pub(crate) mod bins;
pub(crate) mod points;
pub(crate) mod sites;
pub(crate) mod space;
pub(crate) mod sparse;
pub(crate) mod terms;
pub(crate) mod values;

pub use sparse::posterior::given_prior::{PosteriorSolver, posterior_mean};
