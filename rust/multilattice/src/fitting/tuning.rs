//! The constants of trials and of the choices that rest on them.

use crate::estimators::tuned;

/// The error is √((a · miss)² + (b · spread)²), times what the runs that a trial lacks have gained.
///
/// That gain is a power of the fall of the leave-one-out error: `fall_power` · (1 − level ^ `level_power`).
/// The *level* is the greater of miss and spread over the deviation. Near 1 a fall is mostly chance.
/// `benchmarks/calibration.py formula` prints these numbers.
pub struct Formula {
    pub a: f64,
    pub b: f64,
    pub fall_power: f64,
    pub level_power: f64,
}

/// Where every run is left out in turn.
pub const ALL_TRIALS: Formula = Formula { a: 0.6, b: 1.7, fall_power: 1.0, level_power: 0.5 };
/// Where there is one trial.
pub const ONE_TRIAL: Formula = Formula { a: 0.9, b: 0.8, fall_power: 1.0, level_power: 0.35 };
/// For the loss by which fits are compared. The miss counts in full, or a steady fit would beat a right one.
pub const LOSS: Formula = Formula { a: 1.0, b: 1.0, fall_power: 0.5, level_power: 1.0 };

/// Where whole settings are left out, the error beyond the noise is the greater of these multiples of the
/// miss and of the spread, times three gains. `benchmarks/settings.py formula` prints these numbers.
pub struct SettingsFormula {
    pub miss: f64,
    pub spread: f64,
    /// For levels of a grid: level ^ (`level_power` · (1 − w)), where w is the sum of the folds' weights.
    pub level_power: f64,
    /// Below this level each setting gains much: (level / `steep_below`) ^ `level_power`.
    pub steep_below: f64,
    /// The fall counts as it does for single runs, but no more than this. Twins can make it tiny by chance.
    pub least_fall: f64,
}

pub const BY_SETTINGS: SettingsFormula =
    SettingsFormula { miss: 0.75, spread: 1.5, level_power: 0.15, steep_below: 3e-3, least_fall: 0.5 };

tuned! {
    /// Each stage of the sparse prior has this many times the runs of the one before.
    STAGE_GROWTH = 1.5;
    /// The trials of each half of the runs.
    FOLDS = 3.0;
    /// A scale other than the linear one must cut the error to this share, since its statistics are not exact.
    SCALE_GAIN = 0.9;
    /// A learned shift must raise the logarithm of the evidence by this much.
    SHIFT_EVIDENCE = 3.0;
    /// A prior whose error is so many times the other's in the first trial gets no more.
    OUTCLASSED = 4.0;
}

/// Up to so many runs, each is left out of one trial. With more, one trial is enough.
pub const FEW_RUNS: usize = 400;
/// But not for a fit whose deviation is so many times that of the runs: a few of them may carry it.
pub const BOLD: f64 = 1.5;
/// With more runs, so many choose the scale.
pub const PILOT_RUNS: usize = 300;
/// The kernel's cost is cubic, and beyond this the sparse prior has caught up.
pub const KERNEL_RUNS: usize = 2500;
/// The kernel does not get below this share of the deviation.
pub const KERNEL_FLOOR: f64 = 1e-6;
/// Below this share of its size, a fit is exact.
pub const EXACT: f64 = 1e-13;
/// An output that varies by less than this share of its size may vary by rounding alone.
pub const FAINT: f64 = 1e-8;
/// A fit is not drawn to the mean if runs predict their twins to this share of the deviation.
pub const TWINS_AGREE: f64 = 0.5;
/// For the history, the kernel's parameters are learned anew up to so many runs. Later stages take those
/// of half of all runs, which costs nothing and flatters them a little.
pub const HISTORY_LEARNED: usize = 30;
/// A scale that leaves less than this share of the deviation in the pilot may yet become exact.
pub const PROMISING: f64 = 0.02;
/// The runs of the first stage, at least.
pub const FIRST_STAGE: usize = 12;
/// The fresh points at which fits are compared, and the most runs that one trial leaves out.
pub const PROBES: usize = 4096;

/// The share of the samples that a round of lattices adds. Less overshoots a tolerance less, and takes longer.
pub const DENSE_GROWTH: f64 = 0.3;
/// Likewise with the alias solver, whose errors are the same from 0.25 to this.
pub const ALIAS_GROWTH: f64 = 0.4;
/// To stop, the previous round's fit must be within this many tolerances at the new samples.
pub const CLOSE: f64 = 3.0;
/// The columns per equation that a new lattice should keep apart.
pub const SPREAD_COLUMNS: f64 = 0.5;
/// The bins computed in choosing it, within 16 to 512 generators.
pub const SPREAD_WORK: usize = 2_000_000;
/// Weights for uniform inputs may cut the effective number of Chebyshev nodes to this.
pub const EFFECTIVE_SAMPLES: f64 = 15.0;
/// Variables with under this share of the terms of the busiest one get no weights, which add noise.
pub const MATTERING: f64 = 0.05;
