//! The sparse prior: more terms than samples, each with a variance that is learned from those samples.
//!
//! It suits formulas, whose coefficients fall in regular ways, and it finds polynomials exactly. On
//! lattices it takes millions of samples. It is worst on tables whose columns move together.
//!
//! The method is sparse Bayesian learning (Tipping, JMLR 1, 2001), with one addition: the variances of the
//! terms are drawn towards a trend that is itself learned, so that terms which no sample has tested get a
//! variance too.

mod aliases;
mod components;
mod estimator;
mod group;
mod posterior;
mod prior;
mod search;
mod selection;
mod sweeps;

pub(crate) use estimator::SparseEstimator;
#[expect(deprecated)]
pub use posterior::given_prior::{PosteriorSolver, posterior_mean};
