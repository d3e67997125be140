//! The tuned constants of the learned prior. The beliefs about the trend's weights are in `features`.
//!
//! `benchmarks/calibration.py` scores a setting on a wide set of functions. Most of these are flat
//! within a factor of 2.

// The prior.

/// ν: how firmly a term is held to its trend. The heavy tail keeps sparse polynomials exact.
pub const FREEDOM: f64 = 3.0;
/// A variance is at most this many times what the samples point to, plus their noise.
pub const MOST_OVER_EVIDENCE: f64 = 10.0;
/// The most by which a variance grows in one sweep, so that a wild trend is tested before it counts.
pub const MOST_GROWTH: f64 = 10.0;
/// What a weight keeps, per sweep, once no term has its feature.
pub const FADE: f64 = 0.9;
/// How far past the minimum of its bound the trend moves; the bound's steps are about half too short.
pub const DENSE_BOOST: f64 = 1.5;
/// Likewise with the alias solver.
pub const ALIAS_BOOST: f64 = 1.3;
/// Moves of the trend per solve. The mean field's evidence stays valid while the trend moves.
pub const ALIAS_REPEATS: usize = 3;
/// The trend has a few thousand weights, so it learns no more from more terms than about this.
pub const MOST_TEACHERS: usize = 150_000;
/// Newton steps per move.
pub const NEWTON_STEPS: usize = 2;
/// The most steps of conjugate gradients in one Newton step.
pub const NEWTON_PASSES: usize = 8;
/// The fall of their squared residual at which they stop.
pub const NEWTON_REDUCTION: f64 = 1e-2;
/// Weaker pulls are left out of a Newton step's direction, which saves most of the rows.
pub const FAINT_PULL: f64 = 1e-3;

// The terms.

/// Columns per equation with the dense solver. Four gave no less error.
pub const DENSE_COLUMNS: f64 = 2.5;
/// Small fits can afford more.
pub const LEAST_DENSE_COLUMNS: usize = 1000;
/// Large ones cost by the square of this.
pub const MOST_DENSE_COLUMNS: usize = 4000;
/// Columns per equation with the alias solver. More make the mean field worse.
pub const ALIAS_COLUMNS: f64 = 1.5;
/// And per column that stands out from the resolution. Noise has a flat spectrum, which a prior with
/// room for it would learn as if it were part of f.
pub const COLUMNS_PER_RESOLVED: usize = 12;
/// The share of the terms from which candidates are made.
pub const DENSE_PARENTS: f64 = 0.3;
/// Likewise with the alias solver.
pub const ALIAS_PARENTS: f64 = 0.33;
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
/// The least in a round of at most `FEW_EQUATIONS`, which change the prior most.
pub const EARLY_SWEEPS: usize = 4;
/// See `EARLY_SWEEPS`.
pub const FEW_EQUATIONS: usize = 150;
/// The least in later rounds with the dense solver.
pub const DENSE_SWEEPS: usize = 2;
/// The least with the alias solver.
pub const ALIAS_SWEEPS: usize = 3;
/// Sweeps go on while each takes the error below this share.
pub const PROGRESS: f64 = 0.88;
/// But not past so many.
pub const MOST_SWEEPS: usize = 25;
/// A round that ends this much worse than its best sweep returns that one.
pub const ASTRAY: f64 = 1.5;
/// A prior that leaves this share of the deviation is learned anew.
pub const USELESS: f64 = 0.6;
/// Columns per equation in the trial of plain least squares.
pub const SPARSE_COLUMNS: f64 = 0.7;
/// It is tried below this error.
pub const SPARSE_FROM: f64 = 0.5;
/// Above this one it is also tried on the simplest terms.
pub const SIMPLEST_FROM: f64 = 0.01;
/// It is taken if it leaves at most this share of the error.
pub const SPARSE_GAIN: f64 = 0.2;
/// The square of the deviations by which one of its terms must stand out: chance never gives it.
pub const SIGNIFICANT: f64 = 40.0;

// The solvers.

/// The most equations for the dense solver on lattices; its cost is cubic.
pub const DENSE_EVEN: usize = 1200;
/// Fourier columns are all alike, so the mean field is good far sooner.
pub const DENSE_FOURIER: usize = 300;
/// Below this error the dual form runs out of digits.
pub const STEEP: f64 = 3e-6;
/// The least noise, as a share of the squared error, from which it can still be learned upwards.
pub const LEAST_DENSE_NOISE: f64 = 1e-3;
/// Likewise for the alias solver, where less makes the solves longer and no better.
pub const LEAST_ALIAS_NOISE: f64 = 0.15;
/// The least share of the equations that the noise keeps for itself in any alias solve.
pub const SPARE_EQUATIONS: f64 = 0.05;
/// The fall of the gradient in one alias solve. The next sweep goes on from there.
pub const ALIAS_REDUCTION: f64 = 1e-2;
/// Its most steps.
pub const ALIAS_STEPS: usize = 100;

// The rounds.

/// The share of the samples that a round adds. Less overshoots a tolerance less, and takes longer.
pub const DENSE_GROWTH: f64 = 0.3;
/// Likewise with the alias solver, whose errors are the same from 0.25 to this.
pub const ALIAS_GROWTH: f64 = 0.4;
/// Likewise for the stages of a fit at any points.
pub const STAGE_GROWTH: f64 = 0.33;
/// To stop, the previous prior must be within this many tolerances at the new samples.
pub const CLOSE: f64 = 3.0;
/// The columns per equation that a new lattice should keep apart.
pub const SPREAD_COLUMNS: f64 = 0.5;
/// The bins computed in choosing it, within 16 to 512 generators.
pub const SPREAD_WORK: usize = 2_000_000;

// The error estimate.

/// Weights for uniform inputs may cut the effective number of samples to this.
pub const EFFECTIVE_SAMPLES: f64 = 15.0;
/// Variables with under this share of the terms of the busiest one get no weights, which add noise.
pub const MATTERING: f64 = 0.05;
/// What a round's test counts for, one round later.
pub const MEMORY: f64 = 0.6;
/// The range to which one test's ratio is held, since it rests on few samples.
pub const RATIOS: (f64, f64) = (0.5, 10.0);
/// The logarithm of the factor on the alias solver's tested residuals.
pub const ALIAS_OPTIMISM: f64 = 0.05;
/// Added to it, over the number of equations: a small sample teaches the prior more of its chance.
pub const ALIAS_SMALLNESS: f64 = 100.0;
/// An error that falls faster than this in a round owes some of that to chance, if samples are few.
pub const USUAL_PROGRESS: f64 = 2.0;
/// A still quicker fall is real convergence, and casts no more doubt.
pub const MOST_HASTE: f64 = 3.0;
/// The dense solver's: a constant, and the weights of the four signs of optimism in `estimate`. From a
/// regression on true errors, leaning towards estimates that are too high.
pub const DENSE_OPTIMISM: [f64; 5] = [0.22, 0.2, 0.42, 0.38, 0.15];
/// At scattered points: the bounds and the power of two more signs. From a regression on the true errors
/// of 35 models of UQTestFuns, at 50 to 250 samples.
pub const REACH_DOUBT: ((f64, f64), f64) = ((0.2, 150.0), 0.5);
pub const PROGRESS_DOUBT: ((f64, f64), f64) = ((1.0, 7.0), 0.27);
