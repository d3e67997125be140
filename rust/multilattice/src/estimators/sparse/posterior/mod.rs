//! The posterior under a given prior: what a solver is asked, and what it answers.

mod alias;
mod dense;
pub(super) mod given_prior;
#[cfg(test)]
mod tests;

use super::prior::Evidence;
use crate::estimators::sites::Sites;
use crate::estimators::terms::Terms;

use crate::{Monitor, Result};

/// A way to the posterior, with what the sweeps must know of it.
pub(crate) trait Solver: Sync {
    /// `start` is a guess of the means. If `is_steep`, the error is far below the heaviest terms.
    fn solve(
        &self,
        problem: Problem,
        start: &[Vec<f64>],
        is_steep: bool,
        monitor: &Monitor,
    ) -> Result<Posterior>;

    /// Whether the variances are exact, and plain least squares is within its means.
    fn is_exact(&self) -> bool;

    /// The least noise at which it can solve for terms of these variances.
    fn least_noise(&self, sites: &Sites, variances: &[f64]) -> f64;

    /// The noise for the next solve, whose terms have these variances.
    fn next_noise(&self, sites: &Sites, variances: &[f64], posterior: &Posterior) -> f64;

    /// The most columns, of which `resolved` stand out from the error now.
    fn capacity(&self, equations: usize, resolved: usize, is_steep: bool) -> usize;

    fn pace(&self, equations: usize) -> Pace;

    /// The share of the terms from which candidates are made.
    fn parents(&self, is_steep: bool) -> f64;
}

/// How fast the prior is learned from a solver's answers.
pub(crate) struct Pace {
    /// The least sweeps of a stage.
    pub sweeps: usize,
    /// Moves of the trend per solve.
    pub moves: usize,
}

/// The dense solver wherever there are points.
pub(crate) fn solver_for(sites: &Sites) -> Box<dyn Solver + '_> {
    match (&sites.points, &sites.lattices) {
        (Some(points), _) => Box::new(dense::Dense(points)),
        (None, Some(lattices)) => Box::new(alias::Alias(lattices)),
        (None, None) => unreachable!("sites have points or lattices"),
    }
}

/// Minimise ‖values − A u‖² / noise + Σ |u_k|² / variance_k for each output.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub sites: &'a Sites,
    /// Per output, one number for each real equation; 0 where the sample is missing.
    pub values: &'a [Vec<f64>],
    pub terms: &'a Terms,
    pub variances: &'a [f64],
    pub noise: f64,
}

/// Lists of lists have one per output.
pub(crate) struct Posterior {
    pub means: Vec<Vec<f64>>,
    /// α: the residuals over the noise.
    pub duals: Vec<Vec<f64>>,
    /// The residual that each equation would have if the fit, with the same prior, had left it out.
    pub leave_one_out: Vec<Vec<f64>>,
    pub evidence: Vec<Evidence>,
    /// The variance of the noise on a term that the fit does not hold, for a score of 1.
    pub resolution: f64,
    /// The root mean square of `leave_one_out`.
    pub error: f64,
    /// A better value of the noise.
    pub noise: f64,
}
