//! The error of a fit, from samples that it had not seen.
//!
//! Leave-one-out residuals are too small, because the prior was learned on the same samples. But
//! each round first meets its new samples with the prior of the round before, and what it finds
//! there tells by what factor.

use std::f64::consts::{PI, TAU};

use super::algebra::dot;
use super::posterior::Posterior;
use super::sites::Sites;
use super::space::Family;
use super::terms::{Terms, largest};
use super::tuning::t;

/// The weights of the equations in a mean over the inputs' distribution. They add up to 1.
///
/// Chebyshev nodes crowd towards the boundary. Their weights multiply over the variables and soon
/// rest on a few nodes, so only the variables that matter most are corrected for.
pub(super) fn weights(sites: &Sites, terms: &Terms, energies: &[f64]) -> Vec<f64> {
    let mut weights: Vec<f64> = sites.row_scales().map(|scale| f64::from(scale > 0.0)).collect();
    if let (Family::Chebyshev, Some(lattices)) = (&sites.space.family, &sites.lattices) {
        let mut by_axis = vec![0.0; sites.space.dim];
        for (factors, energy) in terms.iter().zip(energies) {
            factors.iter().for_each(|factor| by_axis[factor.axis as usize] += energy.sqrt());
        }
        // Each variable multiplies the variance of a mean by π²/8.
        let affordable = ((weights.len() as f64 / t!("neff", 15.0)).ln() / (PI * PI / 8.0).ln()).max(1.0) as usize;
        let axes = largest(&by_axis, affordable);
        for &axis in axes.iter().filter(|&&axis| by_axis[axis] > 1e-3 * by_axis[axes[0]]) {
            for (index, lattice) in lattices.design.lattices().iter().enumerate() {
                let (size, component) = (u64::from(lattice.size()), u64::from(lattice.generator()[axis]));
                for (node, weight) in (1..).zip(&mut weights[lattices.design.node_range(index)]) {
                    *weight *= 0.5 * PI * (TAU * (node * component % size) as f64 / size as f64).sin().abs().max(1.0 / size as f64);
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
pub(super) fn weighted_norm(vectors: &[Vec<f64>], weights: &[f64]) -> f64 {
    let squares = |vector: &Vec<f64>| vector.iter().zip(weights).map(|(value, weight)| weight * value * value).sum::<f64>();
    (vectors.iter().map(squares).sum::<f64>() / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE)).sqrt()
}

#[derive(Clone, Default)]
pub(super) struct Calibration {
    /// The previous round's error by its own residuals, in the outputs' units.
    apparent: Option<f64>,
    logarithm: f64,
    weight: f64,
}

impl Calibration {
    /// The factor from the left-out residuals of `fitted` to its true error.
    pub fn update(&mut self, (tested, fitted): (&Posterior, &Posterior), weights: &[f64], unseen: &[bool], unit: f64) -> f64 {
        let on = |wanted: bool| -> Vec<f64> { weights.iter().zip(unseen).map(|(weight, &is)| weight * f64::from(is == wanted)).collect() };
        let (new, old) = (on(true), on(false));
        let apparent = weighted_norm(&fitted.left_out, weights);
        let found = weighted_norm(&tested.left_out, &new);
        let previous = self.apparent.replace(apparent * unit).map_or(0.0, |apparent| apparent / unit);
        let expected = if tested.predicted.is_empty() { previous } else { weighted_norm(&tested.left_out, &old) };
        if t!("verbose", 0.0) > 0.0 {
            let z = |p: &Posterior, w: &[f64]| {
                let w: Vec<f64> = w.iter().map(|w| f64::from(*w > 0.0)).collect();
                let v: Vec<Vec<f64>> = p.left_out.iter().map(|r| r.iter().zip(&p.predicted).map(|(r, v)| r / v.sqrt().max(1e-300)).collect()).collect();
                weighted_norm(&v, &w)
            };
            let pv = |p: &Posterior| dot(&p.predicted, weights).sqrt();
            let pv = |p: &Posterior| if p.predicted.is_empty() { 0.0 } else { pv(p) };
            eprintln!("ROUND {} {unit:e} {apparent:e} {found:e} {expected:e} {:e} {:e} {:e} {:e} {:e} {:e} {:e} {:e}", weights.len(), weighted_norm(&fitted.left_out, &new), z(tested, &new), z(tested, &old), z(fitted, weights), tested.spread, fitted.spread, pv(tested), pv(fitted));
        }
        if expected > 0.0 && found > 0.0 {
            self.logarithm = 0.5 * self.logarithm + (found / expected).clamp(0.5, 10.0).ln();
            self.weight = 0.5 * self.weight + 1.0;
        }
        (self.logarithm / self.weight.max(1.0)).exp().max(1.0)
    }
}
