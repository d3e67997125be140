//! The error of a fit's early stages, from which a report draws its convergence.

use super::runs::Runs;
use super::scale::Scale;
use super::validation::Observed;
use crate::algebra::root_mean_square;
use crate::estimators::Estimator;
use crate::estimators::kernel::{Covariance, KernelEstimator};
use crate::{Monitor, Result};

/// The most later runs at which an early stage is tested.
const TESTED_RUNS: usize = 256;
/// The kernel's parameters are learned anew for stages of up to so many runs. Later stages take those of half
/// of all runs, which costs nothing and flatters them a little.
const RELEARNED_RUNS: usize = 30;

/// Per stage, its runs and the error of each column.
pub(super) type History = Vec<(usize, Vec<f64>)>;

/// Per column, the sums that a fit gives at row-major points.
type Predict<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<Vec<f64>>>;

/// Tests a fit to some of the runs at others.
pub(super) struct Tester<'a> {
    pub runs: &'a Runs,
    pub observed: &'a [Observed<'a>],
    pub scales: &'a [Scale],
}

impl Tester<'_> {
    /// Of a fit that has `seen` some runs, in the units of f. None is taken to be worse than the mean.
    pub fn errors(&self, seen: &[usize], predict: Predict) -> Result<Vec<f64>> {
        let later: Vec<usize> =
            (0..self.runs.len()).filter(|run| seen.binary_search(run).is_err()).take(TESTED_RUNS).collect();
        let error = |((sums, observed), scale): ((&Vec<f64>, &Observed), &Scale)| {
            let residuals: Vec<f64> = sums
                .iter()
                .zip(&later)
                .map(|(&sum, &run)| observed.values[run] - scale.output(sum))
                .collect();
            root_mean_square(&residuals).min(observed.deviation)
        };
        Ok(predict(&self.runs.points(&later)?)?
            .iter()
            .zip(self.observed)
            .zip(self.scales)
            .map(error)
            .collect())
    }

    /// Tests a kernel at each stage, whose runs are the first ones of `half`, and keeps the lower errors.
    pub fn lower_to_kernel(
        &self,
        history: &mut History,
        (mut early, halfway): (KernelEstimator, &Covariance),
        (half, sums): (&[usize], &[Vec<f64>]),
        monitor: &Monitor,
    ) -> Result<()> {
        for (size, errors) in history {
            let samples = self.runs.samples(&half[..*size], sums)?.0;
            if *size <= RELEARNED_RUNS {
                early.learn(&samples, monitor)?;
            }
            let covariance = early.covariance().filter(|_| *size <= RELEARNED_RUNS).unwrap_or(halfway);
            let own = self.errors(&half[..*size], &|points| covariance.posterior_mean(&samples, points))?;
            errors.iter_mut().zip(own).for_each(|(error, own)| *error = error.min(own));
        }
        Ok(())
    }
}
