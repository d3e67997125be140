//! The posterior on whole lattices of any size, by conjugate gradients on the bins.
//!
//! A step costs one pass over the bin table each way, and two FFTs if values are missing. Posterior
//! variances would cost a solve per term, so they come from a mean field: every term sees the others
//! as noise of one variance v, and γ = λ / (λ + v).

use super::{Pace, Posterior, Problem, Solver};
use crate::algebra::{Effort, conjugate_gradients, dot};
use crate::estimators::Sites;
use crate::estimators::bins::{Lattices, Table};
use crate::estimators::sizes::MOST_DENSE_COLUMNS;
use crate::estimators::sparse::prior::Evidence;
use crate::estimators::tuning::TUNING;
use crate::{Monitor, Result, memory, parallel};

/// Of one solve. The next sweep goes on from there.
const ALIAS_EFFORT: Effort = Effort { reduction: 1e-2, steps: 100 };

pub(super) struct Alias<'a>(pub &'a Lattices);

impl Solver for Alias<'_> {
    fn solve(&self, problem: Problem, start: &[Vec<f64>], _: bool, monitor: &Monitor) -> Result<Posterior> {
        System::new(problem, self.0, monitor)?.solve(start.to_vec(), ALIAS_EFFORT)
    }

    fn is_exact(&self) -> bool {
        false
    }

    /// With less, the terms would take up nearly all equations and the solve would crawl.
    fn least_noise(&self, sites: &Sites, variances: &[f64]) -> f64 {
        let (width, equations) = (sites.space.width(), sites.equations() as f64);
        let spare = TUNING.spare_equations * equations;
        if ((variances.len() * width) as f64) < equations {
            0.0
        } else {
            spare * mean_field(variances, width, equations - spare, 1e-80)
        }
    }

    /// That at which the terms leave the present resolution. A floor keeps the solves short.
    fn next_noise(&self, sites: &Sites, variances: &[f64], &Posterior { resolution, .. }: &Posterior) -> f64 {
        let equations = sites.equations() as f64;
        resolution
            * (equations - determined(variances, sites.space.width(), resolution))
                .max(TUNING.least_alias_noise * equations)
    }

    fn capacity(&self, equations: usize, resolved: usize, _: bool) -> usize {
        ((TUNING.alias_columns * equations as f64) as usize)
            .min(MOST_DENSE_COLUMNS + (TUNING.columns_per_resolved * resolved as f64) as usize)
    }

    /// The mean field's evidence stays valid while the trend moves.
    fn pace(&self, _: usize) -> Pace {
        Pace { sweeps: TUNING.alias_sweeps as usize, moves: TUNING.alias_sweeps as usize }
    }

    fn parents(&self, is_steep: bool) -> f64 {
        if is_steep { TUNING.steep_parents } else { TUNING.parents }
    }
}

pub(crate) struct System<'a> {
    problem: Problem<'a>,
    lattices: &'a Lattices,
    table: Table,
    /// Per equation 1 or 0, if any but the origin is missing.
    mask: Option<Vec<f64>>,
    monitor: &'a Monitor,
}

impl<'a> System<'a> {
    pub fn new(problem: Problem<'a>, lattices: &'a Lattices, monitor: &'a Monitor) -> Result<Self> {
        let table = Table::new(&problem.sites.space, &lattices.locator, problem.terms)?;
        let (unknowns, rows) = (problem.variances.len(), problem.sites.root_weights.len());
        memory::ensure_workspace(
            (200 + 100 * problem.values.len()) * (unknowns + rows),
            "the vectors of a fit",
        )?;
        let mask =
            problem.sites.root_weights[1..].contains(&0.0).then(|| problem.sites.row_weights().collect());
        Ok(Self { problem, lattices, table, mask, monitor })
    }

    fn at_nodes(&self, rows: &[f64]) -> Result<Vec<f64>> {
        let mut values = self.lattices.to_nodes(rows, self.monitor)?;
        let sites = self.problem.sites;
        values[..sites.space.height()].iter_mut().for_each(|value| *value *= sites.root_weights[0]);
        self.mask
            .iter()
            .for_each(|mask| values.iter_mut().zip(mask).for_each(|(value, mask)| *value *= mask));
        Ok(values)
    }

    fn residual(&self, values: &[f64], unknowns: &[f64]) -> Result<Vec<f64>> {
        let mut residual = self.at_nodes(&self.table.times(unknowns))?;
        residual.iter_mut().zip(values).for_each(|(fitted, value)| *fitted = value - *fitted);
        Ok(residual)
    }

    fn correlate(&self, values: &[f64]) -> Result<Vec<f64>> {
        Ok(self.table.transposed_times(&self.lattices.to_rows(values, self.monitor)?))
    }

    /// Aᵀ A u.
    fn normal(&self, unknowns: &[f64]) -> Result<Vec<f64>> {
        let mut rows = self.table.times(unknowns);
        if self.mask.is_some() {
            return self.correlate(&self.at_nodes(&rows)?);
        }
        self.lattices.round_trip(&mut rows, self.problem.sites.root_weights[0] > 0.0);
        Ok(self.table.transposed_times(&rows))
    }

    /// Moves `unknowns` towards the posterior mean, and says whether the reduction was reached.
    pub fn improve(&self, values: &[f64], unknowns: &mut [f64], effort: Effort) -> Result<bool> {
        let Problem { sites, variances, noise, .. } = self.problem;
        let ridges: Vec<f64> =
            (0..unknowns.len()).map(|column| noise / variances[column / sites.space.width()]).collect();
        let equations = sites.equations() as f64;
        let inverses: Vec<f64> = ridges.iter().map(|ridge| 1.0 / (equations + ridge)).collect();
        let precondition = |gradient: &[f64]| -> Vec<f64> {
            gradient.iter().zip(&inverses).map(|(g, inverse)| g * inverse).collect()
        };
        let mut gradient = self.correlate(&self.residual(values, unknowns)?)?;
        gradient.iter_mut().zip(ridges.iter().zip(&*unknowns)).for_each(|(g, (ridge, u))| *g -= ridge * u);
        let times = |direction: &[f64]| {
            self.monitor.check()?;
            let mut image = self.normal(direction)?;
            image
                .iter_mut()
                .zip(ridges.iter().zip(direction))
                .for_each(|(image, (ridge, d))| *image += ridge * d);
            Ok(image)
        };
        conjugate_gradients(&times, &precondition, unknowns, gradient, effort)
    }

    /// The posterior, starting from `means`.
    pub fn solve(&self, mut means: Vec<Vec<f64>>, effort: Effort) -> Result<Posterior> {
        let Problem { sites, values, variances, noise, .. } = self.problem;
        let duals: Vec<Vec<f64>> = parallel::try_map(means.iter_mut().zip(values), 1, |(means, values)| {
            self.improve(values, means, effort)?;
            Ok(self.residual(values, means)?.into_iter().map(|residual| residual / noise).collect())
        })?;
        let (equations, width) = (sites.equations() as f64, sites.space.width());
        let field = mean_field(variances, width, equations, noise);
        let resolution = (field * field * duals.iter().map(|dual| dot(dual, dual)).sum::<f64>()).max(1e-80);
        let mut evidence =
            vec![Evidence { observed: 0.0, noise: resolution, posterior: None }; variances.len()];
        for (means, dual) in means.iter().zip(&duals) {
            for (column, (mean, product)) in means.iter().zip(self.correlate(dual)?).enumerate() {
                evidence[column / width].observed += (mean + field * product).powi(2) / width as f64;
            }
        }
        let leave_one_out =
            duals.iter().map(|dual| dual.iter().map(|dual| dual * field * equations).collect()).collect();
        let error = (resolution * equations).sqrt();
        Ok(Posterior { means, duals, leave_one_out, evidence, resolution, error, noise })
    }
}

fn determined(variances: &[f64], width: usize, field: f64) -> f64 {
    width as f64 * variances.iter().map(|variance| variance / (variance + field)).sum::<f64>()
}

/// The v with equations = noise / v + Σ γ.
fn mean_field(variances: &[f64], width: usize, equations: f64, noise: f64) -> f64 {
    let (mut low, mut high) = ((noise / equations).ln(), 10.0);
    while high - low > 1e-3 {
        let middle = 0.5 * (low + high);
        let is_low = noise / middle.exp() + determined(variances, width, middle.exp()) > equations;
        *if is_low { &mut low } else { &mut high } = middle;
    }
    high.exp()
}
