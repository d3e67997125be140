//! The sparse prior: more terms than samples, each with a variance that is learned from those samples.
//!
//! It suits formulas, whose coefficients fall in regular ways, and it finds polynomials exactly. On
//! lattices it takes millions of samples. It is worst on tables whose columns move together.

mod aliases;
mod components;
mod estimator;
mod group;
mod posterior;
mod prior;
mod search;
mod selection;
mod sweeps;
mod tuning;

pub(crate) use estimator::SparseEstimator;
pub use posterior::given_prior::{PosteriorSolver, posterior_mean};
