//! Which runs each stage and each trial gets, and the step that takes an estimator through one.

use std::sync::Arc;

use super::runs::Runs;
use super::tuning::{FIRST_STAGE, FOLDS, KERNEL_RUNS, PROBES, STAGE_GROWTH};
use crate::estimators::{Estimator, Expansion};
use crate::{Monitor, Result, Series, memory};

/// The runs that one trial is to leave out, each with the weight of its squared error in the estimate.
pub(super) type Fold = Vec<(usize, f64)>;

/// A fit without some of the runs.
pub(super) struct Trial {
    /// The half of the runs on which its prior starts.
    pub half: usize,
    pub kept: Vec<usize>,
    pub left_out: Fold,
}

/// The trials of runs that come in no telling order.
///
/// Most of the cost of a prior is in its early stages, so trials share those: each starts from a prior
/// that has seen one half of the runs, and leaves out a part of the other half. The first trial
/// is also the last stage before the full fit.
pub(super) struct Schedule {
    pub halves: [Vec<usize>; 2],
    pub trials: Vec<Trial>,
    /// If the caller has chosen the folds: the sum of all their weights.
    pub fold_weight: Option<f64>,
}

impl Schedule {
    /// For the first `count` runs. Without `folds` that leave out some of those, each trial leaves out a
    /// stretch of the runs, and the first trial the last ones.
    pub fn new(count: usize, folds: &[Fold]) -> Self {
        let within = |fold: &Fold| -> Fold { fold.iter().copied().filter(|(run, _)| *run < count).collect() };
        let is_useful = |fold: &Fold| fold.len() + 2 <= count && fold.iter().any(|(_, weight)| *weight > 0.0);
        let given: Vec<Fold> = folds.iter().map(within).filter(is_useful).collect();
        if given.is_empty() {
            return Self::by_stretches(count);
        }
        let kept_by = |folds: &[Fold]| -> Vec<usize> {
            let mut is_kept = vec![true; count];
            folds.iter().flatten().for_each(|&(run, _)| is_kept[run] = false);
            (0..count).filter(|&run| is_kept[run]).collect()
        };
        let middle = given.len().div_ceil(2);
        let trial = |(place, fold): (usize, &Fold)| Trial {
            half: usize::from(place >= middle),
            kept: kept_by(std::slice::from_ref(fold)),
            left_out: fold.clone(),
        };
        Self {
            halves: [kept_by(&given[..middle]), kept_by(&given[middle..])],
            trials: given.iter().enumerate().map(trial).collect(),
            fold_weight: Some(folds.iter().flatten().map(|(_, weight)| weight).sum()),
        }
    }

    fn by_stretches(count: usize) -> Self {
        let (halves, folds) =
            ([(0..count / 2).collect::<Vec<_>>(), (count / 2..count).collect()], FOLDS.get() as usize);
        let mut trials = Vec::new();
        for (half, other) in [(0, &halves[1]), (1, &halves[0])] {
            for fold in other.rchunks(other.len().div_ceil(folds).clamp(1, PROBES)) {
                let kept = (0..fold[0]).chain(fold[fold.len() - 1] + 1..count).collect();
                trials.push(Trial { half, kept, left_out: evenly(fold) });
            }
        }
        trials.truncate(if count <= KERNEL_RUNS { usize::MAX } else { 1 });
        Self { halves, trials, fold_weight: None }
    }
}

/// These runs as a fold in which all count alike.
pub(super) fn evenly(runs: &[usize]) -> Fold {
    runs.iter().map(|&run| (run, 1.0)).collect()
}

/// The sizes of the stages in which an estimator takes up so many runs.
pub(super) fn stage_sizes(estimator: &dyn Estimator, count: usize) -> Vec<usize> {
    // Large stages cost by the run and learn little more of the prior.
    let smaller = |&size: &usize| {
        estimator
            .learns_gradually()
            .then(|| if size > 1500 { size / 2 } else { (size as f64 / STAGE_GROWTH.get()) as usize })
    };
    let mut sizes: Vec<usize> =
        std::iter::successors(Some(count), smaller).take_while(|&size| size >= FIRST_STAGE).collect();
    sizes.reverse();
    sizes
}

/// The fit of one stage.
#[derive(Clone)]
pub(super) struct Stage {
    pub expansion: Arc<Expansion>,
    series: Arc<Series>,
    height: usize,
    /// Per column and equation of all runs, what the same prior predicts without it; NaN for the runs not taken.
    pub left_out: Arc<Vec<Vec<f64>>>,
}

impl Stage {
    /// Teaches an estimator some of the runs.
    pub fn fit(
        estimator: &mut dyn Estimator,
        runs: &Runs,
        columns: &[Vec<f64>],
        taken: &[usize],
        monitor: &Monitor,
    ) -> Result<Self> {
        let (samples, rows) = runs.samples(taken, columns)?;
        estimator.learn(&samples, monitor)?;
        let estimate = estimator.estimate(&samples, monitor)?;
        let predictions = |(values, residuals): (&Vec<f64>, &Vec<f64>)| {
            let mut predictions = memory::filled(values.len(), f64::NAN)?;
            runs.equations(taken)
                .zip(&rows)
                .for_each(|(equation, &row)| predictions[equation] = values[equation] - residuals[row]);
            Ok(predictions)
        };
        Ok(Self {
            left_out: Arc::new(
                columns.iter().zip(&estimate.left_out).map(predictions).collect::<Result<_>>()?,
            ),
            series: Arc::new(estimate.expansion.series(&runs.space)?),
            expansion: Arc::new(estimate.expansion),
            height: runs.space.height(),
        })
    }

    /// Per column, its real equations at some points.
    pub fn predict(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        let (table, columns) = (self.series.evaluate(points, true, monitor)?, self.series.outputs());
        memory::ensure_workspace(16 * table.len(), "the predictions of a fit")?;
        let column = |column: usize| {
            let values = table.iter().skip(column).step_by(columns);
            values.flat_map(|value| [value.re, value.im].into_iter().take(self.height)).collect()
        };
        Ok((0..columns).map(column).collect())
    }
}
