//! Stages: an estimator takes up the runs in growing portions, and learns its prior on the way.

use std::sync::Arc;

use super::runs::Runs;
use crate::estimators::sizes::{FIRST_STAGE, LARGE_STAGE};
use crate::estimators::tuning::TUNING;
use crate::estimators::{Estimator, Expansion};
use crate::{Monitor, Result, Series, memory};

/// The sizes of the stages in which an estimator takes up so many of the `runs`.
pub(super) fn stage_sizes(estimator: &dyn Estimator, runs: &Runs, count: usize) -> Vec<usize> {
    let equations = |size: usize| size * runs.n_equations() / runs.len();
    let smaller = |&size: &usize| {
        estimator.learns_gradually().then(|| {
            if equations(size) > LARGE_STAGE {
                size / 2
            } else {
                (size as f64 / TUNING.stage_growth) as usize
            }
        })
    };
    let mut sizes: Vec<usize> = std::iter::successors(Some(count), smaller)
        .take_while(|&size| size >= 3 && equations(size) >= FIRST_STAGE)
        .collect();
    sizes.reverse();
    sizes
}

/// The fit of one stage.
#[derive(Clone)]
pub(super) struct Stage {
    pub expansion: Arc<Expansion>,
    series: Arc<Series>,
    height: usize,
    /// Per column and equation of all runs, what the same prior predicts without it; NaN for the runs not
    /// taken.
    pub leave_one_out: Arc<Vec<Vec<f64>>>,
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
            let mut predictions = memory::filled(runs.len() * runs.space.height(), f64::NAN)?;
            runs.equations(taken)
                .zip(&rows)
                .for_each(|(equation, &row)| predictions[equation] = values[equation] - residuals[row]);
            Ok(predictions)
        };
        Ok(Self {
            leave_one_out: Arc::new(
                columns.iter().zip(&estimate.leave_one_out).map(predictions).collect::<Result<_>>()?,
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
