//! Fits with more terms than samples, under a prior that is learned from those samples.

// Terms and their prior.
mod features;
mod newton;
mod prior;
mod space;
mod terms;
mod tuning;

// The two solvers.
mod alias;
mod bins;
mod dense;
mod points;
mod posterior;
mod sites;
mod values;

// One model and its sweeps.
mod candidates;
mod growth;
mod model;
mod scan;

// Several outputs, and their errors.
mod ensemble;
mod estimate;
mod group;
mod learned;
mod mixture;

// The public engines.
mod fits;
mod given;
mod learner;
mod spread;

pub use fits::{Regression, ScatteredFit, learn_on_plan};
pub use given::{PosteriorSolver, posterior_mean};
pub use learned::Learned;
pub use learner::{Batch, Learner, LearnerOptions};
