//! The posterior at any points, by a Cholesky factor.
//!
//! With B the matrix of the terms, each times its prior deviation, the dual form factors
//! B Bᵀ + noise and the primal form Bᵀ B + noise. The cost is the smaller side squared times the
//! larger. The dual form loses all that lies below 1e-8 of the heaviest term; the primal does not.

use crate::estimators::sizes::{FEW_EQUATIONS, LEAST_DENSE_COLUMNS, MOST_DENSE_COLUMNS};
use crate::estimators::tuning::TUNING;
use faer::Mat;

use super::{Pace, Posterior, Problem, Solver};
use crate::algebra::{Cholesky, dot, gram, product};
use crate::estimators::Sites;
use crate::estimators::points::Points;
use crate::estimators::sparse::prior::Evidence;
use crate::{Error, Monitor, Result, memory};

pub(super) struct Dense<'a>(pub &'a Points);

impl Solver for Dense<'_> {
    fn solve(
        &self,
        problem: Problem,
        _: &[Vec<f64>],
        is_steep: bool,
        monitor: &Monitor,
    ) -> Result<Posterior> {
        let is_narrow = problem.terms.len() * problem.sites.space.width() <= problem.sites.equations();
        solve(problem, self.0, if is_narrow || is_steep { Form::Primal } else { Form::Dual }, monitor)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn least_noise(&self, _: &Sites, _: &[f64]) -> f64 {
        0.0
    }

    fn next_noise(&self, _: &Sites, _: &[f64], posterior: &Posterior) -> f64 {
        posterior.noise
    }

    fn capacity(&self, equations: usize, resolved: usize, is_steep: bool) -> usize {
        /// Of the matrix.
        const MOST_ENTRIES: usize = 80_000_000;
        let columns = if is_steep {
            (2 * equations).clamp(400, 3000)
        } else {
            let wanted =
                (TUNING.dense_columns * equations as f64).min(TUNING.columns_per_resolved * resolved as f64);
            (wanted as usize).clamp(LEAST_DENSE_COLUMNS, MOST_DENSE_COLUMNS)
        };
        columns.min(MOST_ENTRIES / equations)
    }

    fn pace(&self, equations: usize) -> Pace {
        let sweeps = if equations <= FEW_EQUATIONS {
            TUNING.early_sweeps as usize
        } else {
            TUNING.dense_sweeps as usize
        };
        Pace { sweeps, moves: 1 }
    }

    fn parents(&self, _: bool) -> f64 {
        TUNING.parents
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Dual,
    Primal,
}

/// Passes of iterative refinement in the primal form, which win back the digits that squaring lost.
const REFINEMENTS: usize = 3;

pub(crate) fn solve(problem: Problem, points: &Points, form: Form, monitor: &Monitor) -> Result<Posterior> {
    let Problem { sites, values, terms, variances, noise } = problem;
    let deviations: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
    let matrix = points.matrix(terms, &deviations, &sites.root_weights)?;
    let root_weights: Vec<f64> = sites.row_weights().collect();
    let sides =
        Mat::from_fn(root_weights.len(), values.len(), |row, output| values[output][row] * root_weights[row]);
    let short = if form == Form::Dual { matrix.as_ref() } else { matrix.transpose() };
    let outputs = values.len() * (matrix.nrows() + matrix.ncols());
    memory::ensure_workspace(26 * short.nrows().pow(2) + 64 * outputs, "the factors of a dense fit")?;
    let factor = Cholesky::new(gram(short, monitor)?.as_ref(), noise).ok_or_else(|| {
        Error::NotConverged(
            "the basis functions overflow at some of the points; leave out those far in a tail".into(),
        )
    })?;
    monitor.check()?;
    let inverse = factor.inverse();
    let (diagonal, forms) = (inverse.diagonal(), inverse.forms(short, monitor)?);
    // Per equation the precision of its left-out residual, and per column γ and 1 − γ.
    let (unknowns, duals, precisions, shares): (_, _, Vec<f64>, Vec<(f64, f64)>) = if form == Form::Dual {
        let mut duals = sides;
        factor.solve(duals.as_mut());
        let shares = forms.iter().map(|&share| (share, 1.0 - share)).collect();
        (product(matrix.transpose(), duals.as_ref()), duals, diagonal, shares)
    } else {
        let (mut unknowns, mut residuals) = (Mat::<f64>::zeros(matrix.ncols(), values.len()), sides.clone());
        for _ in 0..REFINEMENTS {
            let mut change = product(matrix.transpose(), residuals.as_ref());
            combine(&mut change, &unknowns, |change, unknown| change - noise * unknown);
            factor.solve(change.as_mut());
            combine(&mut unknowns, &change, |unknown, change| unknown + change);
            residuals = product(matrix.as_ref(), unknowns.as_ref());
            combine(&mut residuals, &sides, |fitted, side| side - fitted);
        }
        combine(&mut residuals, &sides, |residual, _| residual / noise);
        let precisions = forms.iter().map(|leverage| (1.0 - leverage).max(1e-10) / noise).collect();
        (
            unknowns,
            residuals,
            precisions,
            diagonal.iter().map(|entry| (1.0 - noise * entry, noise * entry)).collect(),
        )
    };

    let width = sites.space.width();
    let per_output = |matrix: &Mat<f64>, entry: &dyn Fn(usize, f64) -> f64| -> Vec<Vec<f64>> {
        let column = |output| {
            matrix.col_as_slice(output).iter().enumerate().map(|(i, &value)| entry(i, value)).collect()
        };
        (0..values.len()).map(column).collect()
    };
    let means = per_output(&unknowns, &|column, unknown| unknown * deviations[column / width]);
    let present = |row: usize, value: f64| if root_weights[row] > 0.0 { value } else { 0.0 };
    // MacKay's update of the noise, in which every weighted equation counts alike.
    let change =
        duals.squared_norm_l2() / (0..precisions.len()).map(|row| present(row, precisions[row])).sum::<f64>();
    let leave_one_out =
        per_output(&duals, &|row, dual| present(row, dual / (precisions[row] * root_weights[row])));
    let duals = per_output(&duals, &|row, dual| dual * root_weights[row]);
    let evidence = (0..terms.len()).map(|term| {
        let mean = |part: &dyn Fn(usize) -> f64| {
            (term * width..(term + 1) * width).map(part).sum::<f64>() / width as f64
        };
        let (determined, free) =
            (mean(&|column| shares[column].0).clamp(1e-12, 1.0), mean(&|column| shares[column].1).max(0.0));
        let energy = mean(&|column| means.iter().map(|means| means[column].powi(2)).sum());
        let noise = variances[term] * free.max(1e-200) / determined;
        Evidence {
            observed: energy / (determined * determined),
            noise,
            posterior: Some((energy, determined)),
        }
    });
    let evidence = evidence.collect();
    let squares = |columns: &[Vec<f64>]| columns.iter().map(|column| dot(column, column)).sum::<f64>();
    let trace: f64 =
        (0..root_weights.len()).map(|row| precisions[row] * root_weights[row] * root_weights[row]).sum();
    let error = leave_one_out.iter().map(|residuals| sites.size_of(residuals)).fold(0.0, f64::hypot);
    Ok(Posterior {
        resolution: squares(&duals) / (trace * trace),
        noise: (noise * change)
            .max(TUNING.least_dense_noise * sites.equations() as f64 * squares(&duals) / (trace * trace)),
        means,
        duals,
        leave_one_out,
        evidence,
        error,
    })
}

fn combine(target: &mut Mat<f64>, other: &Mat<f64>, entry: impl Fn(f64, f64) -> f64) {
    for column in 0..target.ncols() {
        let pairs = target.col_as_slice_mut(column).iter_mut().zip(other.col_as_slice(column));
        pairs.for_each(|(target, &other)| *target = entry(*target, other));
    }
}
