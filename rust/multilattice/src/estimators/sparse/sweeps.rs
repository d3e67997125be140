//! One prior with its terms, and the sweeps that fit them to the samples of a stage.
//!
//! A sweep solves for the posterior, learns the prior from it, adds candidates, and keeps the terms
//! of largest variance.

use crate::estimators::rounding::{KERNEL_FLOOR, ROUNDINGS};
use crate::estimators::sizes::{BREADTH, MOST_DENSE_COLUMNS, MOST_SWEEPS};
use crate::estimators::tuning::TUNING;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::aliases;
use super::posterior::{Posterior, Problem, Solver};
use super::prior::{CONSTANT, Prior};
use crate::algebra::add_multiple;
use crate::arithmetic::mix;
use crate::estimators::sites::Sites;
use crate::estimators::space::Space;
use crate::estimators::sparse::prior::features::Logarithms;
use crate::estimators::sparse::search::candidates::Candidates;
use crate::estimators::terms::{Terms, key_of, largest};
use crate::frequencies::Factor;
use crate::{Monitor, Result};

/// The samples of a stage, centred and with variance 1 over all outputs together.
#[derive(Clone, Copy)]
pub(crate) struct StageSamples<'a> {
    pub sites: &'a Sites,
    pub solver: &'a dyn Solver,
    pub values: &'a [Vec<f64>],
    /// The size of rounding errors in the values.
    pub rounding: f64,
    /// The frequencies to scan per order for lone terms.
    pub breadth: usize,
    pub monitor: &'a Monitor,
}

/// With more outputs than this, the alias solver learns from so many sums of them.
const SKETCHES: usize = 3;

#[derive(Clone)]
pub(crate) struct ActiveSet {
    /// The constant, then the others by falling variance.
    pub terms: Terms,
    pub variances: Vec<f64>,
    /// Per output, the unknowns of the terms.
    pub means: Vec<Vec<f64>>,
    pub error: f64,
    pub prior: Prior,
    pub noise: f64,
    is_cold: bool,
    /// The frequencies that the caller expects.
    pub seeds: Arc<Terms>,
}

impl ActiveSet {
    /// A set that has seen nothing. It expects `seeds` to be terms, if there are any.
    pub fn new(space: &Space, seeds: &Terms, monitor: &Monitor) -> Result<Self> {
        let (mut terms, prior, logarithms) = (Terms::default(), Prior::default(), Logarithms::new());
        terms.push(&[]);
        for _ in 0..if seeds.len() == 0 { 3 } else { 0 } {
            let trend = |factors: &[Factor]| {
                if factors.is_empty() { CONSTANT } else { prior.trend(space, &logarithms, factors, 0.0) }
            };
            let candidates = Candidates::new(space, &terms, (&vec![0.0; terms.len()], 1.0), 60, monitor)?;
            let (mut pool, mut factors) = (terms.clone(), Vec::new());
            for candidate in 0..candidates.len() {
                if candidates.write(space, &terms, candidate, &mut factors) {
                    pool.push(&factors);
                }
            }
            terms = pool.select(&ranked(&pool.iter().map(trend).collect::<Vec<_>>(), 200 + 2 * space.dim));
        }
        let mut variances: Vec<f64> =
            terms.iter().map(|factors| prior.trend(space, &logarithms, factors, 0.0)).collect();
        variances[0] = CONSTANT;
        let mut known: rustc_hash::FxHashSet<u64> = [0].into_iter().collect();
        for (factors, &hash) in seeds.iter().zip(&seeds.hashes) {
            if known.insert(key_of(hash, space.is_mirrored())) {
                terms.push(factors);
                variances.push(1.0 / seeds.len() as f64);
            }
        }
        Ok(Self {
            terms,
            variances,
            means: Vec::new(),
            error: 1.0,
            prior,
            noise: 1e-3,
            is_cold: true,
            seeds: Arc::new(seeds.clone()),
        })
    }

    /// Fits the samples, and returns the posterior under the new prior.
    pub fn fit(&mut self, stage: StageSamples) -> Result<Posterior> {
        if stage.solver.is_exact() {
            let posterior = self.solve(stage)?;
            let posterior = self.restart(stage, posterior)?;
            return self.sweep(stage, posterior);
        }
        self.noise = self.noise.max(TUNING.spare_equations * self.error.powi(2));
        if stage.values.len() > SKETCHES {
            return self.sweep_on_sketches(stage);
        }
        let posterior = self.solve(stage)?;
        self.sweep(stage, posterior)
    }

    /// Starts anew from the simplest terms, if they alone do better.
    fn restart(&mut self, stage: StageSamples, mut posterior: Posterior) -> Result<Posterior> {
        if posterior.error <= ROUNDINGS * stage.rounding
            || (self.seeds.len() == 0 && posterior.error <= TUNING.nearly_exact)
        {
            return Ok(posterior);
        }
        let means = vec![Vec::new(); stage.values.len()];
        let simplest = Self { means, ..Self::new(&stage.sites.space, &self.seeds, stage.monitor)? };
        // The simplest terms may carry all, and a prior in many variables is slow to find that out.
        let sizes = simplest.variances.clone();
        if let Some((set, better)) = simplest.least_squares(stage, &sizes, posterior.error)? {
            (*self, posterior) = (Self { is_cold: self.is_cold, ..set }, better);
        }
        Ok(posterior)
    }

    /// Learns the prior from a few random sums of the outputs, whose spectra together are about
    /// that of all, and then solves for each output.
    fn sweep_on_sketches(&mut self, stage: StageSamples) -> Result<Posterior> {
        let sketch = |vectors: &[Vec<f64>]| -> Vec<Vec<f64>> {
            let sum = |sketch: usize| {
                let mut sum = vec![0.0; vectors[0].len()];
                for (output, vector) in vectors.iter().enumerate() {
                    let sign = if mix((output * SKETCHES + sketch) as u64) & 1 == 0 { 1.0 } else { -1.0 };
                    add_multiple(&mut sum, sign / (SKETCHES as f64).sqrt(), vector);
                }
                sum
            };
            (0..SKETCHES).map(sum).collect()
        };
        let (values, sketched) = (sketch(stage.values), sketch(&self.means));
        let (means, hashes) = (std::mem::replace(&mut self.means, sketched), self.terms.hashes.clone());
        let few = StageSamples { values: &values, ..stage };
        let posterior = self.solve(few)?;
        let (attainable, width) = (self.sweep(few, posterior)?.error, stage.sites.space.width());

        let places: FxHashMap<u64, usize> = hashes.into_iter().zip(0..).collect();
        let chosen = self.terms.hashes.iter().map(|hash| places.get(hash).copied().unwrap_or(places.len()));
        self.means = means;
        self.keep_means(&chosen.collect::<Vec<_>>(), width);
        // One solve gains only a few digits, and an output may have far to go.
        let mut previous = f64::INFINITY;
        loop {
            let posterior = self.solve(stage)?;
            if TUNING.progress * posterior.error <= attainable
                || !(0.0..TUNING.progress * previous).contains(&posterior.error)
            {
                return Ok(posterior);
            }
            previous = posterior.error;
        }
    }

    /// Learns and solves in turn, while that helps.
    fn sweep(&mut self, stage: StageSamples, mut posterior: Posterior) -> Result<Posterior> {
        let least = if std::mem::take(&mut self.is_cold) {
            TUNING.first_sweeps as usize
        } else {
            stage.solver.pace(stage.sites.equations()).sweeps
        };
        let (mut breadth, mut previous) = (Some(stage.breadth), f64::INFINITY);
        let mut best: Option<(Self, Posterior)> = None;
        for sweep in 0..MOST_SWEEPS {
            let may_be_sparse = posterior.error > ROUNDINGS * stage.rounding;
            if stage.solver.is_exact() && may_be_sparse && (sweep == 0 || sweep >= least) {
                let energies = self.energies(stage.sites.space.width());
                if let Some(better) = self.clone().least_squares(stage, &energies, posterior.error)? {
                    (*self, posterior) = better;
                }
            }
            if posterior.error <= ROUNDINGS * stage.rounding
                || (sweep >= least && posterior.error > TUNING.progress * previous)
            {
                break;
            }
            previous = posterior.error;
            let is_best = best.as_ref().is_none_or(|(set, _)| posterior.error < set.error);
            let before = is_best.then(|| self.clone());
            let found = self.learn(stage, &posterior, breadth)?;
            let earlier = std::mem::replace(&mut posterior, self.solve(stage)?);
            best = before.map(|set| (set, earlier)).or(best);
            breadth =
                (found && posterior.error < TUNING.progress * previous).then_some(stage.breadth.min(BREADTH));
        }
        // Sweeps do not always descend, since the prior may run after chance correlations.
        if let Some(best) = best.filter(|(set, _)| {
            TUNING.return_best_sweep && TUNING.last_over_best * set.error < posterior.error
        }) {
            (*self, posterior) = best;
        }
        if posterior.error <= ROUNDINGS * ROUNDINGS * stage.rounding {
            self.keep_significant(stage, &posterior);
            posterior = self.solve(stage)?;
        }
        Ok(posterior)
    }

    fn problem<'a>(&'a self, stage: StageSamples<'a>) -> Problem<'a> {
        let noise = self.noise.max(stage.rounding.powi(2));
        Problem {
            sites: stage.sites,
            values: stage.values,
            terms: &self.terms,
            variances: &self.variances,
            noise,
        }
    }

    /// Whether the error is too far below the heaviest terms for the dual form to resolve.
    pub fn is_steep(&self) -> bool {
        self.error < KERNEL_FLOOR
    }

    fn solve(&mut self, stage: StageSamples) -> Result<Posterior> {
        self.noise = self.noise.max(stage.solver.least_noise(stage.sites, &self.variances));
        let posterior =
            stage.solver.solve(self.problem(stage), &self.means, self.is_steep(), stage.monitor)?;
        self.means.clone_from(&posterior.means);
        self.error = posterior.error;
        Ok(posterior)
    }

    pub fn energies(&self, width: usize) -> Vec<f64> {
        let mut energies = vec![0.0; self.terms.len()];
        for means in &self.means {
            energies
                .iter_mut()
                .zip(means.chunks(width))
                .for_each(|(sum, means)| *sum += means.iter().map(|mean| mean * mean).sum::<f64>());
        }
        energies
    }

    /// Keeps these terms, which may be of a longer list that starts with the set's own.
    pub fn keep(&mut self, pool: &Terms, variances: &[f64], chosen: &[usize], width: usize) {
        self.keep_means(chosen, width);
        (self.terms, self.variances) =
            (pool.select(chosen), chosen.iter().map(|&term| variances[term]).collect());
    }

    /// Terms past the end of the means start at 0.
    fn keep_means(&mut self, chosen: &[usize], width: usize) {
        for means in &mut self.means {
            let columns = chosen.iter().flat_map(|term| term * width..(term + 1) * width);
            *means = columns.map(|column| means.get(column).copied().unwrap_or(0.0)).collect();
        }
    }

    /// Drops the terms that do not stand far out from the residual.
    fn keep_significant(&mut self, stage: StageSamples, posterior: &Posterior) {
        let (width, noise) = (stage.sites.space.width(), self.problem(stage).noise);
        let level = posterior.error.max(stage.rounding).powi(2);
        let mut energies = self.energies(width);
        for (energy, evidence) in energies.iter_mut().zip(&posterior.evidence) {
            let share = if stage.solver.is_exact() { (evidence.noise / noise).min(1.0) } else { 0.0 };
            *energy *= f64::from(
                *energy > level * (4.0 * share).max(TUNING.significance / stage.sites.equations() as f64),
            );
        }
        energies[0] = CONSTANT;
        let chosen = ranked(&energies, energies.iter().filter(|&&energy| energy > 0.0).count());
        self.keep(&self.terms.clone(), &energies, &chosen, width);
        self.noise = level.min(noise);
    }

    /// Plain least squares on the terms of largest `sizes`, if that leaves far less than `error`:
    /// then few terms carry all.
    fn least_squares(
        mut self,
        stage: StageSamples,
        sizes: &[f64],
        error: f64,
    ) -> Result<Option<(Self, Posterior)>> {
        let (width, equations) = (stage.sites.space.width(), stage.sites.equations());
        let count =
            ((TUNING.separable_columns * equations as f64) as usize).min(MOST_DENSE_COLUMNS / 2) / width;
        if count == 0 || !TUNING.plain_least_squares {
            return Ok(None);
        }
        let mut chosen = ranked(sizes, count);
        aliases::keep_one_per_bins((&self.terms, &self.seeds), stage.sites, &mut chosen);
        self.keep(&self.terms.clone(), &vec![CONSTANT; sizes.len()], &chosen, width);
        self.noise = 0.0;
        let solved = self.solve(stage)?;
        if solved.error > (TUNING.least_squares_gain * error).max(ROUNDINGS * stage.rounding) {
            return Ok(None);
        }
        self.keep_significant(stage, &solved);
        self.noise = 0.1 * solved.error.powi(2);
        let solved = self.solve(stage)?;
        Ok((solved.error < error).then_some((self, solved)))
    }
}

/// The constant, which comes first, and the largest of the others: `count` in all.
pub(crate) fn ranked(sizes: &[f64], count: usize) -> Vec<usize> {
    std::iter::once(0)
        .chain(largest(&sizes[1..], count.saturating_sub(1)).into_iter().map(|term| term + 1))
        .collect()
}
