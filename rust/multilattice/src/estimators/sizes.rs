//! The sizes that bound the time and the memory of a fit. Larger ones would cost more, and not fit worse.

// Runs.

/// Up to so many runs, matrices of runs by runs are cheap. Then every run is left out of one fold, and all
/// runs teach the kernel its parameters and shape the intervals. With more, one fold and the first so many
/// runs serve.
pub const FEW_RUNS: usize = 400;
/// With more runs, so many choose among scales and priors.
pub const PILOT_RUNS: usize = 300;
/// So many runs choose the nonlinear scale that is tried, and the kernel of the noise's profile.
pub const SCALE_RUNS: usize = 200;
/// The most runs for the kernel. Its cost is cubic, and beyond this the sparse prior has caught up.
pub const KERNEL_RUNS: usize = 2500;
/// With gradients: the most equations that teach the kernel its parameters, that a pilot has, for which all
/// folds are fitted, and for which the kernel is tried.
pub const LEARNED_EQUATIONS: usize = 600;
pub const PILOT_EQUATIONS: usize = 1000;
pub const FOLDED_EQUATIONS: usize = 2000;
pub const KERNEL_EQUATIONS: usize = 4000;
/// The most runs from which the profile of the noise is taken, and the most fits that it weighs.
pub const NOISE_RUNS: usize = 1000;
pub const WEIGHTED_FITS: usize = 3;
/// The equations of the first stage, at least.
pub const FIRST_STAGE: usize = 12;
/// From so many runs each stage doubles them, since it costs by the run and learns little more of the prior.
pub const LARGE_STAGE: usize = 1500;
/// The most fresh points at which fits are compared, and the most runs that one fold leaves out.
pub const FRESH_POINTS: usize = 4096;

// Columns of values.

/// So many columns get a prior each. More share one, which is learned from so many random sums of them.
pub const SEPARATE_COLUMNS: usize = 8;

// Terms.

/// The columns that the dense solver may always have, since small fits can afford them.
pub const LEAST_DENSE_COLUMNS: usize = 1000;
/// The most that it may have. It costs by their square.
pub const MOST_DENSE_COLUMNS: usize = 4000;
/// The most terms of a kernel's series.
pub const KERNEL_TERMS: usize = 3000;
/// The trend has a few thousand weights, so it learns no more from more terms than about this.
pub const MOST_TRAINING_TERMS: usize = 150_000;
/// The heaviest terms that serve as steps to new candidates.
pub const HEAVY_STEPS: usize = 24;
/// The frequencies scanned per order and sample. Few samples cannot single one out among more.
pub const BREADTH_PER_SAMPLE: usize = 200;
/// The most in an ordinary stage.
pub const BREADTH: usize = 50_000;
/// The most when the error has stalled.
pub const STALLED_BREADTH: usize = 12_000_000;

// Steps.

/// Stages of up to so many equations are cheap enough for more sweeps.
pub const FEW_EQUATIONS: usize = 150;
/// The most sweeps of one stage.
pub const MOST_SWEEPS: usize = 25;
/// The bins that are computed in choosing a lattice.
pub const LATTICE_WORK: usize = 2_000_000;
