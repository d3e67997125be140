//! Weights that turn a mean over Chebyshev nodes into one over uniform inputs.

use std::f64::consts::{PI, TAU};

use super::Design;
use crate::error::check_length;
use crate::{Basis, Result, memory};

/// The weights may cut the effective number of nodes to this.
const LEAST_EFFECTIVE_NODES: f64 = 15.0;
/// The most variables that get weights, and the least share of the heaviest one's energy that they must have.
const MOST_VARIABLES: usize = 12;
const LEAST_ENERGY: f64 = 1e-6;

impl Design {
    /// Per node, the density of uniform inputs over that of Chebyshev nodes, with the mean 1.
    ///
    /// These ratios multiply over the variables and soon rest on a few nodes. So only those variables are
    /// corrected for that have the most `energy`: the sum of the squared coefficients of the terms that have
    /// them.
    #[doc(hidden)]
    pub fn uniform_weights(&self, energy: &[f64]) -> Result<Vec<f64>> {
        check_length("energies, one per variable", self.dim(), energy.len())?;
        let mut axes: Vec<usize> =
            (0..self.dim()).filter(|&axis| self.bases.of(axis) == Basis::Chebyshev).collect();
        axes.sort_by(|&a, &b| energy[b].total_cmp(&energy[a]));
        // Each variable multiplies the variance of a mean by π²/8.
        let affordable = (self.n_nodes() as f64 / LEAST_EFFECTIVE_NODES).ln() / (PI * PI / 8.0).ln();
        axes.truncate((affordable as usize).clamp(1, MOST_VARIABLES));
        let mut weights = memory::filled(self.n_nodes(), 1.0)?;
        for &axis in axes.iter().filter(|&&axis| energy[axis] > LEAST_ENERGY * energy[axes[0]]) {
            for (index, lattice) in self.lattices().iter().enumerate() {
                let (size, component) = (u64::from(lattice.size()), u64::from(lattice.generator()[axis]));
                // A node on a face stands for half a cell, and not for none.
                let ratio = |node: u64| {
                    0.5 * PI
                        * (TAU * (node * component % size) as f64 / size as f64)
                            .sin()
                            .abs()
                            .max(1.0 / size as f64)
                };
                if index == 0 {
                    weights[0] *= ratio(0);
                }
                (1..)
                    .zip(&mut weights[self.node_range(index)])
                    .for_each(|(node, weight)| *weight *= ratio(node));
            }
        }
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        weights.iter_mut().for_each(|weight| *weight /= mean);
        Ok(weights)
    }
}
