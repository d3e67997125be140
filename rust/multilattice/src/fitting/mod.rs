//! From samples to a series with its error.

pub(crate) mod learned;
pub(crate) mod learner;
pub(crate) mod next_lattice;
pub(crate) mod regression;

pub use learned::Learned;
pub use learner::{Batch, Learner, LearnerOptions};
pub use regression::{Regression, ScatteredFit, learn_on_plan};
