//! From runs to a series with its error.
//!
//! | to change | see |
//! |---|---|
//! | which scales and priors are tried, and which is chosen | `selection`, the whole procedure from top to bottom |
//! | add a prior | implement `Estimator`, and add a `PriorKind` in `candidate` |
//! | add a scale | `scale` and `scale_search`; the bindings and the files store each kind too |
//! | which runs each fold leaves out | `folds`, unless the caller chooses them, as Python does for settings |
//! | how the error is estimated from the folds | `validation` |
//! | which outputs share a prior, and how repeats and gaps are taken | `table` |
//! | how noise is learned and weighs the runs | `weighting` for the steps, `noise` for its profile |
//! | the width of intervals | `widths` |
//! | how `Learner` chooses lattices and stops | `learner`, `next_lattice` and `rounds` |
//! | a tuned number, or a limit on size | `estimators::tuning`, `estimators::sizes` |
//!
//! A *sum* is a value on the scale of the fit, such as log f: what the terms of the series add up to. A
//! *sample* is one row of the caller's table, and a *run* is all samples at one point.
//!
//! Scattered runs go through `selection`. Large lattices go through `rounds`, which takes the sparse prior on
//! the linear scale alone, and tests each round's fit on the next round's nodes.

// Each module uses only those listed before it.
mod folds;
mod scale;

mod runs;

mod fresh_points;
mod noise;
mod scores;
mod stages;
mod table;
mod validation;
mod widths;

mod uncertainty;

mod blend;
mod findings;
mod history;
mod scale_search;
mod scaled_series;

mod candidate;
mod learned;

mod exhaustive;
mod next_lattice;
mod rounds;
mod selection;

mod group;
mod learner;

mod weighting;

mod regression;

#[expect(deprecated)]
pub use findings::Findings;
pub use learned::Learned;
pub use learner::{Batch, Learner, LearnerOptions};
pub use regression::{Regression, ScatteredFit};
pub use rounds::learn_on_plan;
pub use scale::{Link, Scale, ScaleChoice};
pub use scaled_series::ScaledSeries;
pub use uncertainty::Uncertainty;
