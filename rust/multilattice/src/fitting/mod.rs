//! From runs to a series with its error.
//!
//! ```text
//! runs → scale → sparse prior ┐
//!                kernel prior ┴→ trials → blend → series, with its error
//! ```
//!
//! `contest` takes that whole way, for scattered runs. On large lattices, `rounds` takes the sparse
//! prior on the linear scale alone, and its last stage is the one trial.

mod runs;
mod scale;
mod tuning;

mod scaled_series;
mod stages;
mod trials;

mod blend;
mod history;
mod learned;
mod scale_search;
mod scores;
mod uncertainty;

mod candidate;
mod contest;
mod exhaustive;
mod next_lattice;
mod rounds;

mod learner;
mod regression;

pub use learned::Learned;
pub use learner::{Batch, Learner, LearnerOptions};
pub use regression::{Regression, ScatteredFit};
pub use rounds::learn_on_plan;
pub use scale::{Link, Scale, ScaleChoice};
pub use scaled_series::ScaledSeries;
pub use trials::Findings;
pub use uncertainty::Uncertainty;
