//! The sparse priors of all columns, stage after stage.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::aliases;
use super::group::{Group, Solution};
use super::sweeps::ActiveSet;
use crate::algebra::root_mean_square;
use crate::estimators::tuning::TUNING;
use crate::estimators::{
    Estimate, Estimator, Expansion, Samples, Sites, Space, Terms, columns_per_prior, largest,
};
use crate::{Monitor, Result, parallel};

#[derive(Clone)]
pub(crate) struct SparseEstimator {
    groups: Vec<Group>,
    /// Of the last stage.
    solutions: Arc<Vec<Solution>>,
}

impl SparseEstimator {
    /// It expects `seeds` to be terms, if there are any.
    pub fn new(space: &Space, columns: usize, seeds: &Terms, monitor: &Monitor) -> Result<Self> {
        let (set, size) = (ActiveSet::new(space, seeds, monitor)?, columns_per_prior(columns));
        let groups =
            (0..columns).step_by(size).map(|first| Group::new(first..first + size, set.clone())).collect();
        Ok(Self { groups, solutions: Arc::default() })
    }

    /// The terms whose coefficients a new lattice could best tell apart, about `count` of them.
    pub fn heavy_terms(&self, count: usize) -> Terms {
        let (mut terms, mut listed) = (Terms::default(), rustc_hash::FxHashSet::default());
        for Group { set, .. } in &self.groups {
            let heavy = set.terms.iter().zip(&set.terms.hashes).take(count);
            heavy.filter(|(_, hash)| listed.insert(**hash)).for_each(|(factors, _)| terms.push(factors));
        }
        terms
    }
}

impl Estimator for SparseEstimator {
    fn learns_gradually(&self) -> bool {
        true
    }

    fn learn(&mut self, samples: &Samples, monitor: &Monitor) -> Result<()> {
        // Large groups are parallel within, and one at a time they take less memory.
        let together = if samples.columns[0].len() < 500 { 1 } else { self.groups.len() };
        let solutions = parallel::try_map(&mut self.groups, together, |group| group.learn(samples, monitor))?;
        self.solutions = Arc::new(solutions.into_iter().flatten().collect());
        Ok(())
    }

    fn estimate(&self, samples: &Samples, monitor: &Monitor) -> Result<Estimate> {
        let (space, mut expansion) = (&samples.sites.space, Expansion::new(self.solutions.len()));
        let mut leave_one_out: Vec<Vec<f64>> =
            self.solutions.iter().map(|solution| solution.leave_one_out.clone()).collect();
        for Group { columns, set, .. } in &self.groups {
            let (own, width, is_halved) =
                (&self.solutions[columns.clone()], space.width(), space.is_mirrored());
            // What the nodes cannot tell from an alias counts as error, though it leaves no residual.
            let ambiguities =
                aliases::ambiguities((&set.terms, &set.seeds), set.energies(width), &samples.sites, monitor)?;
            for (Solution { means, .. }, residuals) in own.iter().zip(&mut leave_one_out[columns.clone()]) {
                let in_doubt = means.chunks(width).zip(&ambiguities).filter(|(_, own)| own.share > 0.0);
                let parts =
                    in_doubt.flat_map(|(means, own)| means.iter().map(|mean| mean * own.share.sqrt()));
                let size = parts.fold(0.0, f64::hypot);
                residuals
                    .iter_mut()
                    .for_each(|residual| *residual = residual.hypot(size).copysign(*residual));
            }
            let mut terms = worthwhile(own, set.terms.len(), &samples.sites);
            terms.retain(|&term| !ambiguities[term].is_unlikely);
            expansion.reserve(terms.len() * (1 + usize::from(is_halved)))?;
            let mut add = |factors: &[_], value: &dyn Fn(&Solution) -> Complex64| {
                let sums = expansion.row(factors)[columns.clone()].iter_mut();
                sums.zip(own).for_each(|(sum, solution)| *sum += value(solution));
            };
            add(&[], &|solution| Complex64::new(solution.centre[0], solution.centre[1]));
            for term in terms {
                let factors = set.terms.get(term);
                let scale = space.normaliser(factors) * if is_halved { 0.5 } else { 1.0 };
                let value = |Solution { means, .. }: &Solution| {
                    Complex64::new(means[term * width], if width == 2 { means[2 * term + 1] } else { 0.0 })
                        * scale
                };
                add(factors, &value);
                if is_halved {
                    add(&space.mirror(factors), &|solution| value(solution).conj());
                }
            }
        }
        Ok(Estimate { expansion, leave_one_out })
    }

    fn branch(&self) -> Box<dyn Estimator> {
        Box::new(self.clone())
    }
}

/// The terms without which some column's error would grow noticeably.
fn worthwhile(solutions: &[Solution], terms: usize, sites: &Sites) -> Vec<usize> {
    let (mut shares, width) = (vec![0.0f64; terms], sites.space.width());
    for Solution { means, centre, leave_one_out } in solutions {
        let size = root_mean_square(means) * (means.len() as f64).sqrt();
        let level = sites
            .size_of(&leave_one_out[..sites.value_rows()])
            .min(size)
            .max(1e-3 * f64::EPSILON * size.hypot(centre[0]));
        let relative = means.chunks(width).map(|means| means.iter().map(|mean| (mean / level).powi(2)).sum());
        // A column of zeros gives NaN, which `max` passes over.
        shares.iter_mut().zip(relative).for_each(|(share, relative)| *share = share.max(relative));
    }
    let (mut ranked, mut dropped) = (largest(&shares, terms), 0.0);
    while ranked.last().is_some_and(|&term| dropped + shares[term] <= TUNING.dropped_share.powi(2)) {
        dropped += ranked.pop().map_or(0.0, |term| shares[term]);
    }
    ranked
}
