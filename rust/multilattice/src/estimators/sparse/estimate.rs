//! The error of a fit, from samples that it had not seen.
//!
//! Leave-one-out residuals are too small, because the prior was learned on the same samples. But
//! each round first meets its new samples with the prior of the round before, and what it finds
//! there tells by what factor.

use std::f64::consts::{PI, TAU};

use super::posterior::Posterior;
use super::tuning::{
    ALIAS_OPTIMISM, ALIAS_SMALLNESS, DENSE_OPTIMISM, EFFECTIVE_SAMPLES, MATTERING, MEMORY, MOST_HASTE,
    PROGRESS_DOUBT, RATIOS, REACH_DOUBT, USUAL_PROGRESS,
};
use crate::estimators::sites::Sites;
use crate::estimators::space::Family;
use crate::estimators::terms::{Terms, largest};

/// The weights of the equations in a mean over the inputs' distribution. They add up to 1.
///
/// Chebyshev nodes crowd towards the boundary. Their weights multiply over the variables and soon
/// rest on a few nodes, so only the variables that matter most are corrected for.
pub(crate) fn weights(sites: &Sites, terms: &Terms, energies: &[f64]) -> Vec<f64> {
    let mut weights: Vec<f64> = sites.row_scales().map(|scale| f64::from(scale > 0.0)).collect();
    if let (Family::Chebyshev, Some(lattices)) = (&sites.space.family, &sites.lattices) {
        let mut by_axis = vec![0.0; sites.space.dim];
        for (factors, energy) in terms.iter().zip(energies) {
            factors.iter().for_each(|factor| by_axis[factor.axis as usize] += energy.sqrt());
        }
        // Each variable multiplies the variance of a mean by π²/8.
        let affordable =
            ((weights.len() as f64 / EFFECTIVE_SAMPLES).ln() / (PI * PI / 8.0).ln()).max(1.0) as usize;
        let axes = largest(&by_axis, affordable);
        for &axis in axes.iter().filter(|&&axis| by_axis[axis] > MATTERING * by_axis[axes[0]]) {
            for (index, lattice) in lattices.design.lattices().iter().enumerate() {
                let (size, component) = (u64::from(lattice.size()), u64::from(lattice.generator()[axis]));
                for (node, weight) in (1..).zip(&mut weights[lattices.design.node_range(index)]) {
                    *weight *= 0.5
                        * PI
                        * (TAU * (node * component % size) as f64 / size as f64)
                            .sin()
                            .abs()
                            .max(1.0 / size as f64);
                }
            }
        }
    }
    // Node 0 is a corner, not a typical point.
    if sites.lattices.is_some() && !sites.space.is_periodic() && sites.equations() > 1 {
        weights[0] = 0.0;
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// The root of the weighted mean of the squares, summed over some vectors.
pub(crate) fn weighted_norm(vectors: &[Vec<f64>], weights: &[f64]) -> f64 {
    let squares = |vector: &Vec<f64>| {
        vector.iter().zip(weights).map(|(value, weight)| weight * value * value).sum::<f64>()
    };
    (vectors.iter().map(squares).sum::<f64>() / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE)).sqrt()
}

/// A mean of logarithms of ratios, in which earlier rounds fade.
#[derive(Clone, Default)]
struct Fading {
    sum: f64,
    weight: f64,
}

impl Fading {
    fn add(&mut self, found: f64, expected: f64) -> f64 {
        if found > 0.0 && expected > 0.0 {
            self.sum = MEMORY * self.sum + (found / expected).clamp(RATIOS.0, RATIOS.1).ln();
            self.weight = MEMORY * self.weight + 1.0;
        }
        self.sum / self.weight.max(1.0)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Calibration {
    /// The previous round's error by its own residuals, in the outputs' units.
    apparent: Option<f64>,
    /// The residuals at new samples, over those at old ones and over what the prior predicted.
    optimism: Fading,
    surprise: Fading,
}

impl Calibration {
    /// The factor from the left-out residuals of `fitted` to its true error.
    pub fn update(
        &mut self,
        (tested, fitted): (&Posterior, &Posterior),
        weights: &[f64],
        unseen: &[bool],
        unit: f64,
    ) -> f64 {
        let on = |wanted: bool| -> Vec<f64> {
            weights.iter().zip(unseen).map(|(weight, &is)| weight * f64::from(is == wanted)).collect()
        };
        let (new, old) = (on(true), on(false));
        let found = weighted_norm(&tested.left_out, &new);
        let apparent = weighted_norm(&fitted.left_out, weights);
        let previous = self.apparent.replace(apparent * unit).map_or(0.0, |apparent| apparent / unit);
        if tested.predicted.is_empty() {
            let smallness = ALIAS_SMALLNESS / weights.len() as f64;
            let haste = (found / (USUAL_PROGRESS * apparent.max(f64::MIN_POSITIVE))).clamp(1.0, MOST_HASTE);
            let logarithm = ALIAS_OPTIMISM + smallness + self.optimism.add(found, previous);
            return haste.powf((4.0 * smallness).min(0.5)) * logarithm.exp().max(1.0);
        }
        let optimism = self.optimism.add(found, weighted_norm(&tested.left_out, &old));
        // Standardised residuals have lighter tails, so a few of them say more.
        let counted: Vec<f64> = new.iter().map(|&weight| f64::from(weight > 0.0)).collect();
        let surprise =
            self.surprise.add(weighted_norm(&standardised(tested), &counted), f64::from(previous > 0.0));
        // A left-out node has the rest of its lattice to lean on, which a point anywhere else has not.
        let present = fitted.predicted.iter().filter(|&&variance| variance > 0.0).count().max(1) as f64;
        let remoteness = (fitted.spread / (fitted.predicted.iter().sum::<f64>() / present).sqrt())
            .clamp(RATIOS.0, RATIOS.1)
            .ln();
        let progress = (found / apparent.max(f64::MIN_POSITIVE)).clamp(RATIOS.0, MOST_HASTE).ln();
        let signs = [1.0, optimism, surprise, remoteness, progress];
        signs.iter().zip(DENSE_OPTIMISM).map(|(sign, weight)| sign * weight).sum::<f64>().exp().max(1.0)
    }
}

/// Each left-out residual over the deviation that was predicted for it.
fn standardised(posterior: &Posterior) -> Vec<Vec<f64>> {
    let standardise = |residuals: &Vec<f64>| {
        residuals.iter().zip(&posterior.predicted).map(|(r, v)| r / v.sqrt().max(f64::MIN_POSITIVE)).collect()
    };
    posterior.left_out.iter().map(standardise).collect()
}

/// The factor from the left-out residuals to the error that a dense posterior expects anywhere.
pub(crate) fn reach(fitted: &Posterior, weights: &[f64]) -> f64 {
    let apparent = weighted_norm(&fitted.left_out, weights);
    if fitted.predicted.is_empty() || apparent == 0.0 {
        return 1.0;
    }
    fitted.spread * weighted_norm(&standardised(fitted), weights) / apparent
}

/// The factor on the last error at scattered points, which need not reach the corners and tails where
/// most of it may lie. `progress` is the factor by which it fell in the last stage.
pub(crate) fn doubt(reach: f64, progress: f64) -> f64 {
    let sign = |ratio: f64, ((low, high), power): ((f64, f64), f64)| {
        if ratio.is_nan() { 1.0 } else { ratio.clamp(low, high).powf(power) }
    };
    sign(reach, REACH_DOUBT) * sign(progress, PROGRESS_DOUBT)
}

/// The share of a fit to keep if it is hardly better than the mean, as beside a peak that a few
/// samples have hit; otherwise 1. The residuals become those of that share, and `optimism`, the
/// factor from them to the true error, becomes theirs.
pub(crate) fn shrink(centred: &[f64], residuals: &mut [f64], weights: &[f64], optimism: &mut f64) -> f64 {
    let mean = |entry: &dyn Fn(f64, f64) -> f64| {
        (0..weights.len()).map(|i| weights[i] * entry(centred[i], residuals[i])).sum::<f64>()
    };
    let apparent = mean(&|_, r| r * r);
    if optimism.powi(2) * apparent <= mean(&|y, _| y * y) {
        return 1.0;
    }
    // The error that the residuals do not show is in the fit, so it shrinks with it.
    let hidden = (optimism.powi(2) - 1.0) * apparent;
    let size = (mean(&|y, r| (y - r).powi(2)) + hidden).max(f64::MIN_POSITIVE);
    let share = (mean(&|y, r| y * (y - r)) / size).clamp(0.0, 1.0);
    let left = mean(&|y, r| (y - share * (y - r)).powi(2)).max(f64::MIN_POSITIVE);
    *optimism = (1.0 + share * share * hidden / left).sqrt();
    residuals.iter_mut().zip(centred).for_each(|(r, y)| *r = y - share * (y - *r));
    share
}
