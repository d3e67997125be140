//! Which runs each stage and each trial gets, and the step that takes an estimator through one.

use std::sync::Arc;

use super::runs::Runs;
use super::tuning::{FIRST_STAGE, FOLDS, KERNEL_RUNS, PROBES, STAGE_GROWTH};
use crate::estimators::{Estimator, Expansion};
use crate::{Monitor, Result, Series, memory};

/// A fit without some of the runs.
pub(super) struct Trial {
    /// The half of the runs on which its prior starts.
    pub half: usize,
    pub kept: Vec<usize>,
    pub left_out: Vec<usize>,
}

/// The trials of runs that come in no telling order.
///
/// Most of the cost of a prior is in its early stages, so trials share those: each starts from a prior
/// that has seen one half of the runs, and leaves out a part of the other half. The first trial
/// leaves out the last runs, so that it is also the last stage before the full fit.
pub(super) struct Schedule {
    pub halves: [Vec<usize>; 2],
    pub trials: Vec<Trial>,
}

impl Schedule {
    pub fn new(count: usize) -> Self {
        let (halves, folds) =
            ([(0..count / 2).collect::<Vec<_>>(), (count / 2..count).collect()], FOLDS.get() as usize);
        let mut trials = Vec::new();
        for (half, other) in [(0, &halves[1]), (1, &halves[0])] {
            for fold in other.rchunks(other.len().div_ceil(folds).clamp(1, PROBES)) {
                let kept = (0..fold[0]).chain(fold[fold.len() - 1] + 1..count).collect();
                trials.push(Trial { half, kept, left_out: fold.to_vec() });
            }
        }
        trials.truncate(if count <= KERNEL_RUNS { usize::MAX } else { 1 });
        Self { halves, trials }
    }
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
