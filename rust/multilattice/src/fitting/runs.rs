//! Where the runs lie, and how much each counts.

use super::scale::Scale;
use crate::arithmetic::Sequence;
use crate::estimators::sizes::KERNEL_RUNS;
use crate::estimators::{Expansion, Samples, Sites, Slopes, Space};
use crate::{Design, Result, memory};

#[derive(Clone)]
pub(super) enum Places {
    /// Row by row.
    Scattered(Vec<f64>),
    Lattices(Design),
}

/// The values are kept apart, as columns with one number per real equation, since each scale has its own.
/// In a column the derivatives follow the values.
#[derive(Clone)]
pub(super) struct Runs {
    pub space: Space,
    pub places: Places,
    /// Per run, the root of its weight in the fit; 0 if it is missing.
    pub root_weights: Vec<f64>,
    /// Of each equation in a mean over the inputs' distribution.
    pub error_weights: Vec<f64>,
    /// The runs that there may be in the end.
    pub budget: usize,
    pub slopes: Slopes,
    /// If the noise is uneven: per run, one over its relative variance. It is part of the weight.
    pub precisions: Vec<f64>,
    /// Whether the weights are for noise in the units of f, and so differ from scale to scale.
    pub is_weighted_in_units: bool,
}

impl Runs {
    pub fn scattered(space: &Space, points: Vec<f64>, root_weights: Vec<f64>) -> Self {
        Self {
            space: space.clone(),
            places: Places::Scattered(points),
            error_weights: vec![1.0; root_weights.len()],
            budget: root_weights.len(),
            root_weights,
            slopes: Slopes::default(),
            is_weighted_in_units: false,
            precisions: Vec::new(),
        }
    }

    /// In an even basis node 0 is a corner at which products of many factors are huge, so that all of
    /// them would seem to explain its residual. It is left out unless samples are few.
    pub fn on_lattices(space: &Space, design: Design, mut root_weights: Vec<f64>) -> Self {
        if !space.is_fourier() && root_weights.iter().filter(|&&scale| scale > 0.0).count() > 8 {
            root_weights[0] = 0.0;
        }
        let error_weights =
            root_weights.iter().flat_map(|&scale| std::iter::repeat_n(scale, space.height())).collect();
        Self {
            space: space.clone(),
            places: Places::Lattices(design),
            budget: root_weights.len(),
            root_weights,
            error_weights,
            slopes: Slopes::default(),
            is_weighted_in_units: false,
            precisions: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.root_weights.len()
    }

    /// Of real values, with their derivatives.
    pub fn n_equations(&self) -> usize {
        self.len() + self.slopes.len()
    }

    /// The runs that are not missing.
    pub fn present(&self) -> Vec<usize> {
        (0..self.len()).filter(|&run| self.root_weights[run] > 0.0).collect()
    }

    /// Puts runs in a pseudo-random order. On lattices with mixed bases the nodes j and −j may be all but the
    /// same run, so they stay together, and a fold leaves out both.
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
        let (slopes, entries) = self.slopes.select(runs);
        let rows: Vec<usize> =
            runs.iter().copied().chain(entries.iter().map(|entry| self.len() + entry)).collect();
        let column = |all: &Vec<f64>| memory::collect(rows.iter().map(|&row| all[row]));
        let selected = Self {
            error_weights: chosen(&self.error_weights)?,
            slopes,
            is_weighted_in_units: self.is_weighted_in_units,
            precisions: runs.iter().filter_map(|&run| self.precisions.get(run).copied()).collect(),
            ..Self::scattered(&self.space, self.points(runs)?, chosen(&self.root_weights)?)
        };
        Ok((selected, columns.iter().map(column).collect::<Result<_>>()?))
    }

    /// These runs and some of their columns, as the fit on some `scales` takes them.
    pub fn on_scales(&self, columns: &[Vec<f64>], scales: &[Scale]) -> Result<(Self, Vec<Vec<f64>>)> {
        let (mut runs, mut all, mut log_stretches) = (self.clone(), Vec::new(), vec![0.0; self.len()]);
        for (column, scale) in columns.iter().zip(scales) {
            let mut sums = memory::collect(column.iter().copied())?;
            let (values, derivatives) = sums.split_at_mut(self.len());
            values.iter_mut().for_each(|value| *value = scale.sum(*value));
            for (derivative, &(run, _)) in derivatives.iter_mut().zip(&self.slopes.entries) {
                *derivative /= scale.stretch(values[run]);
            }
            if self.is_weighted_in_units {
                for (sum, &value) in log_stretches.iter_mut().zip(&*values) {
                    *sum += scale.stretch(value).abs().ln() / columns.len() as f64;
                }
            }
            all.push(sums);
        }
        let mean = log_stretches.iter().sum::<f64>() / self.len() as f64;
        runs.root_weights
            .iter_mut()
            .zip(log_stretches)
            .for_each(|(weight, own)| *weight *= (own - mean).exp());
        Ok((runs, all))
    }

    /// What an estimator gets of some runs, and the row there of each of their equations.
    pub fn samples(&self, runs: &[usize], columns: &[Vec<f64>]) -> Result<(Samples, Vec<usize>)> {
        let Places::Lattices(design) = &self.places else {
            let (selected, columns) = self.select(runs, columns)?;
            let sites =
                Sites::scattered(&self.space, &self.points(runs)?, selected.slopes, selected.root_weights)?;
            return Ok((Samples { sites, columns }, (0..runs.len()).collect()));
        };
        // Lattices stay whole, and the other nodes count as missing.
        memory::ensure_workspace(200 * self.len(), "the transforms of a fit")?;
        let (mut root_weights, height) = (vec![0.0; self.len()], self.space.height());
        runs.iter().for_each(|&run| root_weights[run] = self.root_weights[run]);
        let masked = |column: &Vec<f64>| {
            memory::tabulate(column.len(), |row| column[row] * root_weights[row / height])
        };
        let columns = columns.iter().map(masked).collect::<Result<_>>()?;
        Ok((
            Samples { sites: Sites::on_lattices(&self.space, design, root_weights, self.budget)?, columns },
            self.equations(runs).collect(),
        ))
    }

    /// Chebyshev nodes crowd towards the boundary, so errors at them get weights that speak for uniform
    /// inputs.
    pub fn weigh_for_uniform_inputs(&mut self, fit: &Expansion) -> Result<()> {
        let Places::Lattices(design) = &self.places else { return Ok(()) };
        let nodes = self.error_weights.chunks_mut(self.space.height());
        for (equations, weight) in nodes.zip(design.uniform_weights(&fit.energy_per_axis(self.space.dim))?) {
            equations.iter_mut().for_each(|own| *own *= weight);
        }
        Ok(())
    }

    /// How many of some fits to these runs a thread should take. Large fits are parallel within, and one at a
    /// time they take less memory.
    pub fn jobs_per_thread(&self, jobs: usize) -> usize {
        if self.n_equations() <= KERNEL_RUNS { 1 } else { jobs }
    }
}
