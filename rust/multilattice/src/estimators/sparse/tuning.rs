//! The tuned constants of the sparse prior. The beliefs about the trend's weights are in `features`.
//!
//! Most are flat within a factor of 2. `benchmarks/calibration.py` varies those in `tuned!`.

use super::posterior::Pace;
use crate::algebra::Effort;
use crate::estimators::tuned;

tuned! {
    /// A variance is at most this many times what the samples point to, plus their noise.
    MOST_OVER_EVIDENCE = 10.0;
    /// The most by which a variance grows in one sweep, so that a wild trend is tested before it counts.
    MOST_GROWTH = 10.0;
    /// A stage that ends this much worse than its best sweep returns that one.
    ASTRAY = 1.5;
    /// Above this error, plain least squares is also tried on the simplest terms.
    SIMPLEST_FROM = 0.01;
    /// The share of the terms from which candidates are made.
    PARENTS = 0.3;
    /// On a steep spectrum the alias solver keeps few idle terms, so its edge lies farther down the list.
    STEEP_PARENTS = 0.44;
    /// Columns per equation with the dense solver.
    DENSE_COLUMNS = 2.5;
    /// And per column that stands out from the error.
    DENSE_PER_RESOLVED = 6.0;
    /// Small fits can afford more.
    LEAST_DENSE_COLUMNS = 1000.0;
    /// The least sweeps in a stage of at most `FEW_EQUATIONS`, which change the prior most.
    EARLY_SWEEPS = 4.0;
}

// The prior.

/// ν: how firmly a term is held to its trend. The heavy tail keeps sparse polynomials exact.
pub const FREEDOM: f64 = 3.0;
/// What a weight keeps, per sweep, once no term has its feature.
pub const FADE: f64 = 0.9;
/// How far past the minimum of its bound the trend moves; the bound's steps are about half too short.
pub const DENSE_BOOST: f64 = 1.5;
pub const ALIAS_PACE: Pace = Pace { sweeps: 3, moves: 3, boost: 1.3 };
/// The trend has a few thousand weights, so it learns no more from more terms than about this.
pub const MOST_TRAINING_TERMS: usize = 150_000;
/// Newton steps per move.
pub const NEWTON_STEPS: usize = 2;
/// Of the conjugate gradients in one Newton step.
pub const NEWTON_EFFORT: Effort = Effort { reduction: 0.1, steps: 8 };
/// Weaker pulls are left out of a Newton step's direction, which saves most of the rows.
pub const FAINT_PULL: f64 = 1e-3;

// The terms.

/// The dense solver costs by the square of this.
pub const MOST_DENSE_COLUMNS: usize = 4000;
/// Columns per equation with the alias solver. More make the mean field worse.
pub const ALIAS_COLUMNS: f64 = 1.5;
/// And per column that stands out from the resolution. Noise has a flat spectrum, which a prior with
/// room for it would learn as if it were part of f.
pub const COLUMNS_PER_RESOLVED: usize = 12;
/// So many axes get steps from all parents.
pub const FULL_AXES: f64 = 8.0;
/// The heaviest terms that serve as steps.
pub const HEAVY_STEPS: usize = 24;
/// So many of them are taken from all parents.
pub const FULL_HEAVY_STEPS: f64 = 6.0;
/// Supports below this share of the resolution count as none.
pub const FAINT_SUPPORT: f64 = 1e-3;
/// The candidates from which the trend learns, per term that is kept.
pub const POOL: f64 = 0.7;
/// Variances below this share of the resolution change nothing.
pub const NEGLIGIBLE_VARIANCE: f64 = 1e-5;
/// A candidate is likelier than a scanned frequency, so it counts as this share of a trial.
pub const CANDIDATE_TRIALS: f64 = 0.1;
/// The frequencies scanned per order and sample; few samples cannot single one out among more.
pub const BREADTH_PER_SAMPLE: usize = 200;
/// The most in an ordinary round.
pub const BREADTH: usize = 50_000;
/// The most when the error has stalled.
pub const STALLED_BREADTH: usize = 12_000_000;

// The sweeps.

/// The least sweeps of a new model.
pub const COLD_SWEEPS: usize = 8;
/// See `EARLY_SWEEPS`.
pub const FEW_EQUATIONS: usize = 150;
/// The least in later rounds with the dense solver.
pub const DENSE_SWEEPS: usize = 2;
/// Sweeps go on while each takes the error below this share.
pub const PROGRESS: f64 = 0.88;
/// But not past so many.
pub const MOST_SWEEPS: usize = 25;
/// Columns per equation when plain least squares is tried.
pub const SPARSE_COLUMNS: f64 = 0.7;
/// It is tried below this error.
pub const SPARSE_FROM: f64 = 0.5;
/// It is taken if it leaves at most this share of the error.
pub const SPARSE_GAIN: f64 = 0.2;
/// The square of the deviations by which one of its terms must stand out: chance never gives it.
pub const SIGNIFICANT: f64 = 40.0;

// The solvers.

/// Below this error the dual form runs out of digits.
pub const STEEP: f64 = 3e-6;
/// The least noise, as a share of the squared error, from which it can still be learned upwards.
pub const LEAST_DENSE_NOISE: f64 = 1e-3;
/// Likewise for the alias solver, where less makes the solves longer and no better.
pub const LEAST_ALIAS_NOISE: f64 = 0.15;
/// The least share of the equations that the noise keeps for itself in any alias solve.
pub const SPARE_EQUATIONS: f64 = 0.05;
/// Of one alias solve. The next sweep goes on from there.
pub const ALIAS_EFFORT: Effort = Effort { reduction: 1e-2, steps: 100 };
