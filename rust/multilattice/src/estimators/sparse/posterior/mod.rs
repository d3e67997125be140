//! What a solver is asked, and what it answers.

pub(crate) mod alias;
pub(crate) mod dense;
pub(crate) mod given_prior;

use super::prior::Evidence;
use crate::estimators::sites::Sites;
use crate::estimators::terms::Terms;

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
    pub left_out: Vec<Vec<f64>>,
    /// The variance that the prior predicts for each of those, over all outputs; empty if unknown.
    pub predicted: Vec<f64>,
    pub evidence: Vec<Evidence>,
    /// The variance of the noise on a term that the fit does not hold, for a score of 1.
    pub resolution: f64,
    /// The root mean square of `left_out`.
    pub error: f64,
    /// The root mean square of the error that the posterior expects away from the samples.
    pub spread: f64,
    /// A better value of the noise.
    pub noise: f64,
}

impl Posterior {
    /// What an error estimate needs of it, with these residuals at samples that it had not seen.
    pub fn tested(&self, left_out: Vec<Vec<f64>>) -> Self {
        let (means, duals, evidence) = Default::default();
        Self { left_out, predicted: self.predicted.clone(), means, duals, evidence, ..*self }
    }
}
