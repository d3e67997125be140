//! Columns that share a prior: from their values to their unknowns.

use crate::estimators::rounding::EXACT;
use crate::estimators::sizes::{BREADTH, BREADTH_PER_SAMPLE, STALLED_BREADTH};
use crate::estimators::tuning::TUNING;
use std::ops::Range;

use super::components::{Loadings, Split, split};
use super::posterior::solver_for;
use super::sweeps::{ActiveSet, StageSamples};
use crate::estimators::{Samples, Sites};
use crate::{Monitor, Result, memory, parallel};

#[derive(Clone)]
pub(super) struct Group {
    pub columns: Range<usize>,
    pub set: ActiveSet,
    loadings: Option<Loadings>,
    /// The relative error of each stage since the last broad scan.
    errors: Vec<f64>,
}

/// One column after a stage, in its own units.
pub(super) struct Solution {
    /// The unknowns of its group's terms, without the centre.
    pub means: Vec<f64>,
    pub centre: [f64; 2],
    pub leave_one_out: Vec<f64>,
}

impl Group {
    pub fn new(columns: Range<usize>, set: ActiveSet) -> Self {
        Self { columns, set, loadings: None, errors: Vec::new() }
    }

    pub fn learn(
        &mut self,
        Samples { sites, columns }: &Samples,
        monitor: &Monitor,
    ) -> Result<Vec<Solution>> {
        let columns: Vec<&[f64]> = columns[self.columns.clone()].iter().map(Vec::as_slice).collect();
        let (space, set, solver) = (&sites.space, &mut self.set, solver_for(sites));
        memory::ensure_workspace(
            40 * columns.len() * (columns[0].len() + set.terms.len()),
            "the values of a fit",
        )?;
        // The error may fall far in one stage, and the dense solver has components almost for free.
        let tolerance = set.error * if solver.is_exact() { 1e-6 } else { TUNING.dropped_share.powi(2) };
        let Split { loadings, components, rests } = split(sites, &columns, tolerance);
        let length = set.terms.len() * space.width();
        set.means = match &self.loadings {
            Some(old) => loadings.convert(old, &set.means, (length, space.normaliser(&[]), space.height())),
            None => vec![vec![0.0; length]; components.len()],
        };
        let breadth = breadth(&mut self.errors, sites);
        let stage = StageSamples {
            sites,
            solver: &*solver,
            values: &components,
            rounding: loadings.rounding,
            breadth,
            monitor,
        };
        let leave_one_out = if components.is_empty() { Vec::new() } else { set.fit(stage)?.leave_one_out };
        self.errors.push(set.error);
        let solution = |(column, rest): (usize, Vec<f64>)| {
            let in_units = |vectors: &[Vec<f64>], start: Vec<f64>| {
                loadings
                    .of_output(column, vectors, start)
                    .into_iter()
                    .map(|value| value * loadings.units[column])
                    .collect()
            };
            Solution {
                means: in_units(&set.means, vec![0.0; set.terms.len() * space.width()]),
                centre: loadings.centres[column],
                leave_one_out: in_units(&leave_one_out, rest),
            }
        };
        let solutions = parallel::map(rests.into_iter().enumerate(), 1, solution);
        self.loadings = Some(loadings);
        Ok(solutions)
    }
}

/// How many frequencies to scan per order: more, once the error has stalled.
fn breadth(errors: &mut Vec<f64>, sites: &Sites) -> usize {
    let (samples, dim) = (sites.root_weights.len(), sites.space.dim);
    let has_stalled =
        matches!(errors[..], [.., older, _, last] if last > TUNING.progress * older && last > EXACT);
    let breadth = if TUNING.broad_scan && has_stalled && samples >= 100 {
        errors.clear();
        dim.saturating_pow(3).saturating_mul(64).clamp(BREADTH, STALLED_BREADTH)
    } else {
        BREADTH.min(BREADTH_PER_SAMPLE * samples)
    };
    // Off lattices a score costs a pass over the samples.
    if sites.lattices.is_some() { breadth } else { breadth.min(400_000_000 / samples) }
}
