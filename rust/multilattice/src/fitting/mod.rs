//! From runs to a series with its error.
//!
//! | to change | see |
//! |---|---|
//! | which scales and priors are tried, and which is chosen | `selection`, the whole procedure from top to bottom |
//! | add a prior | implement `Estimator`, and add a `PriorKind` in `candidate` |
//! | which runs each fold leaves out | `folds` |
//! | how the error is estimated from the folds | `validation` |
//! | which outputs share a prior, and how repeats and gaps are taken | `table` |
//! | how noise is learned and weighs the runs | `weighting` for the steps, `noise` for its profile |
//! | the width of intervals | `widths` |
//! | how `Learner` chooses lattices and stops | `learner`, `next_lattice` and `rounds` |
//! | any tuned number | `estimators::tuning` |
//!
//! A *sum* is a value on the scale of the fit, such as log f: what the terms of the series add up to.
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
