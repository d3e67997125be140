//! Fits with more terms than samples, under a prior that is learned from those samples.

mod tuning;

mod space;
mod terms;
mod algebra;
mod features;
mod newton;
mod prior;
mod points;
mod bins;
mod sites;
mod posterior;
mod dense;
mod alias;
mod candidates;
mod scan;
mod model;
mod mixture;
mod estimate;
mod learned;
mod ensemble;
mod spread;
mod learner;
mod fits;
mod given;

pub use fits::{Regression, ScatteredFit, learn_on_plan};
pub use given::{PosteriorSolver, posterior_mean};
pub use learned::Learned;
pub use learner::{Batch, Learner, LearnerOptions};
