//! Where the runs lie, and how much each counts.

use std::f64::consts::{PI, TAU};

use super::tuning::{EFFECTIVE_SAMPLES, MATTERING};
use crate::arithmetic::Sequence;
use crate::estimators::{Expansion, Samples, Sites, Space, largest};
use crate::{Basis, Design, Result, memory};

enum Places {
    /// Row by row.
    Scattered(Vec<f64>),
    Lattices(Design),
}

/// The values are kept apart, as columns with one number per real equation, since each scale has its own.
pub(super) struct Runs {
    pub space: Space,
    places: Places,
    /// Per run, the root of the number of values behind it; 0 if it is missing.
    pub scales: Vec<f64>,
    /// Of each equation in a mean over the inputs' distribution.
    pub weights: Vec<f64>,
    /// The runs that there may be in the end.
    pub budget: usize,
}

impl Runs {
    pub fn scattered(space: &Space, points: Vec<f64>, scales: Vec<f64>) -> Self {
        Self {
            space: space.clone(),
            places: Places::Scattered(points),
            weights: vec![1.0; scales.len()],
            budget: scales.len(),
            scales,
        }
    }

    /// In an even basis node 0 is a corner at which products of many factors are huge, so that all of
    /// them would seem to explain its residual. It is left out unless samples are few.
    pub fn on_lattices(space: &Space, design: Design, mut scales: Vec<f64>) -> Self {
        if !space.is_fourier() && scales.iter().filter(|&&scale| scale > 0.0).count() > 8 {
            scales[0] = 0.0;
        }
        let weights = scales.iter().flat_map(|&scale| std::iter::repeat_n(scale, space.height())).collect();
        Self { space: space.clone(), places: Places::Lattices(design), budget: scales.len(), scales, weights }
    }

    pub fn len(&self) -> usize {
        self.scales.len()
    }

    /// The runs that are not missing.
    pub fn present(&self) -> Vec<usize> {
        (0..self.len()).filter(|&run| self.scales[run] > 0.0).collect()
    }

    /// Puts runs in a pseudo-random order. On lattices with mixed bases the nodes j and −j may be all but the
    /// same run, so they stay together, and a trial leaves out both.
    pub fn shuffle(&self, runs: &mut [usize]) {
        match &self.places {
            Places::Lattices(design) if design.is_mixed() && self.space.is_periodic() => {
                runs.sort_by_cached_key(|&node| Sequence::new(0).at(node.min(design.opposite(node))));
            }
            _ => Sequence::new(0).shuffle(runs),
        }
    }

    pub fn equations<'a>(&self, runs: &'a [usize]) -> impl Iterator<Item = usize> + use<'a> {
        let height = self.space.height();
        runs.iter().flat_map(move |run| run * height..(run + 1) * height)
    }

    /// Row by row.
    pub fn points(&self, runs: &[usize]) -> Result<Vec<f64>> {
        let dim = self.space.dim;
        let mut points = memory::filled(runs.len() * dim, 0.0)?;
        for (point, &run) in points.chunks_mut(dim).zip(runs) {
            match &self.places {
                Places::Scattered(all) => point.copy_from_slice(&all[run * dim..][..dim]),
                Places::Lattices(design) => design.fill_nodes_serially(run, point)?,
            }
        }
        Ok(points)
    }

    /// Some real runs as scattered ones, with their columns.
    pub fn select(&self, runs: &[usize], columns: &[Vec<f64>]) -> Result<(Self, Vec<Vec<f64>>)> {
        let chosen = |all: &Vec<f64>| memory::collect(runs.iter().map(|&run| all[run]));
        let selected = Self::scattered(&self.space, self.points(runs)?, chosen(&self.scales)?);
        Ok((
            Self { weights: chosen(&self.weights)?, ..selected },
            columns.iter().map(chosen).collect::<Result<_>>()?,
        ))
    }

    /// What an estimator gets of some runs, and the row there of each of their equations.
    pub fn samples(&self, runs: &[usize], columns: &[Vec<f64>]) -> Result<(Samples, Vec<usize>)> {
        let Places::Lattices(design) = &self.places else {
            let (selected, columns) = self.select(runs, columns)?;
            let sites = Sites::scattered(&self.space, &self.points(runs)?, selected.scales)?;
            return Ok((Samples { sites, columns }, (0..runs.len()).collect()));
        };
        // Lattices stay whole, and the other nodes count as missing.
        memory::ensure_workspace(200 * self.len(), "the transforms of a fit")?;
        let (mut scales, height) = (vec![0.0; self.len()], self.space.height());
        runs.iter().for_each(|&run| scales[run] = self.scales[run]);
        let masked =
            |column: &Vec<f64>| memory::tabulate(column.len(), |row| column[row] * scales[row / height]);
        let columns = columns.iter().map(masked).collect::<Result<_>>()?;
        Ok((
            Samples { sites: Sites::on_lattices(&self.space, design, scales, self.budget)?, columns },
            self.equations(runs).collect(),
        ))
    }

    /// Weights Chebyshev nodes, which crowd towards the boundary, back to uniform inputs. The weights
    /// multiply over the variables and soon rest on a few nodes, so only those that have the most terms
    /// in `fit` are corrected for.
    pub fn weigh(&mut self, fit: &Expansion) {
        let Places::Lattices(design) = &self.places else { return };
        let (mut by_axis, height) = (vec![0.0; self.space.dim], self.space.height());
        let crowded =
            fit.terms.iter().flatten().filter(|factor| self.space.is_in(factor.axis, Basis::Chebyshev));
        crowded.for_each(|factor| by_axis[factor.axis as usize] += 1.0);
        // Each variable multiplies the variance of a mean by π²/8.
        let affordable =
            ((self.scales.len() as f64 / EFFECTIVE_SAMPLES).ln() / (PI * PI / 8.0).ln()).max(1.0);
        let axes = largest(&by_axis, affordable as usize);
        for &axis in axes.iter().filter(|&&axis| by_axis[axis] > MATTERING * by_axis[axes[0]]) {
            for (index, lattice) in design.lattices().iter().enumerate() {
                let (size, component) = (u64::from(lattice.size()), u64::from(lattice.generator()[axis]));
                let nodes = design.node_range(index);
                for (node, weights) in
                    (1..).zip(self.weights[nodes.start * height..nodes.end * height].chunks_mut(height))
                {
                    let sine = (TAU * (node * component % size) as f64 / size as f64).sin();
                    weights
                        .iter_mut()
                        .for_each(|weight| *weight *= 0.5 * PI * sine.abs().max(1.0 / size as f64));
                }
            }
        }
    }
}
