//! The error of a fit's early stages, from which a report draws its convergence.

use super::runs::Runs;
use super::scale::Scale;
use super::trials::Truth;
use crate::Result;
use crate::algebra::root_mean_square;

/// The most later runs at which an early stage is tested.
const TESTED_RUNS: usize = 256;

/// Per column, the sums that a fit gives at row-major points.
pub(super) type Predict<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<Vec<f64>>>;

/// Of a fit that has `seen` some runs, at others and in the units of f. None is taken to be worse than the mean.
pub(super) fn later_errors(
    (runs, truths): (&Runs, &[Truth]),
    scales: &[Scale],
    seen: &[usize],
    predict: Predict,
) -> Result<Vec<f64>> {
    let later: Vec<usize> =
        (0..runs.len()).filter(|run| seen.binary_search(run).is_err()).take(TESTED_RUNS).collect();
    let error = |((sums, truth), scale): ((&Vec<f64>, &Truth), &Scale)| {
        let residuals: Vec<f64> =
            sums.iter().zip(&later).map(|(&sum, &run)| truth.values[run] - scale.output(sum)).collect();
        root_mean_square(&residuals).min(truth.deviation)
    };
    Ok(predict(&runs.points(&later)?)?.iter().zip(truths).zip(scales).map(error).collect())
}
