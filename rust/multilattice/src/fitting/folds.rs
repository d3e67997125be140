//! Which runs each fold of the cross-validation leaves out.

use crate::estimators::sizes::{FRESH_POINTS, KERNEL_RUNS};
use crate::estimators::tuning::TUNING;

/// The runs that one fold leaves out, each with the weight of its squared error in the estimate.
pub(super) type LeftOut = Vec<(usize, f64)>;

/// A fit without some of the runs.
pub(super) struct Fold {
    /// The half of the runs on which its prior starts.
    pub half: usize,
    pub kept: Vec<usize>,
    pub left_out: LeftOut,
}

/// The folds of runs that come in a random order.
///
/// Most of the cost of a prior is in its early stages, so folds share those: each starts from a prior that
/// has seen one half of the runs, and leaves out a part of the other half. The first fold is also the last
/// stage before the full fit, so it costs almost nothing.
pub(super) struct Folds {
    pub halves: [Vec<usize>; 2],
    pub all: Vec<Fold>,
    /// If the caller has chosen folds that leave out whole settings: the sum of all their weights.
    pub settings_weight: Option<f64>,
}

impl Folds {
    /// For the first `count` runs. If none of the `chosen` folds leaves out some of those, each fold leaves
    /// out a stretch of the runs, and the first fold the last ones.
    pub fn new(count: usize, chosen: &[LeftOut]) -> Self {
        let within =
            |fold: &LeftOut| -> LeftOut { fold.iter().copied().filter(|(run, _)| *run < count).collect() };
        let is_useful =
            |fold: &LeftOut| fold.len() + 2 <= count && fold.iter().any(|(_, weight)| *weight > 0.0);
        let useful: Vec<LeftOut> = chosen.iter().map(within).filter(is_useful).collect();
        if useful.is_empty() {
            return Self::by_stretches(count);
        }
        let kept_by = |folds: &[LeftOut]| -> Vec<usize> {
            let mut is_kept = vec![true; count];
            folds.iter().flatten().for_each(|&(run, _)| is_kept[run] = false);
            (0..count).filter(|&run| is_kept[run]).collect()
        };
        let middle = useful.len().div_ceil(2);
        let fold = |(place, left_out): (usize, &LeftOut)| Fold {
            half: usize::from(place >= middle),
            kept: kept_by(std::slice::from_ref(left_out)),
            left_out: left_out.clone(),
        };
        Self {
            halves: [kept_by(&useful[..middle]), kept_by(&useful[middle..])],
            all: useful.iter().enumerate().map(fold).collect(),
            settings_weight: Some(chosen.iter().flatten().map(|(_, weight)| weight).sum()),
        }
    }

    fn by_stretches(count: usize) -> Self {
        let halves: [Vec<usize>; 2] = [(0..count / 2).collect(), (count / 2..count).collect()];
        let mut all = Vec::new();
        for (half, other) in [(0, &halves[1]), (1, &halves[0])] {
            let size = other.len().div_ceil(TUNING.folds_per_half as usize).clamp(1, FRESH_POINTS);
            for stretch in other.rchunks(size) {
                let kept = (0..stretch[0]).chain(stretch[stretch.len() - 1] + 1..count).collect();
                all.push(Fold { half, kept, left_out: evenly(stretch) });
            }
        }
        all.truncate(if count <= KERNEL_RUNS { usize::MAX } else { 1 });
        Self { halves, all, settings_weight: None }
    }

    pub fn leave_out_settings(&self) -> bool {
        self.settings_weight.is_some()
    }
}

/// These runs, all with the same weight.
pub(super) fn evenly(runs: &[usize]) -> LeftOut {
    runs.iter().map(|&run| (run, 1.0)).collect()
}
