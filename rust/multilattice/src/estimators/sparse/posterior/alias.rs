//! The posterior on whole lattices of any size, by conjugate gradients on the bins.
//!
//! A step costs one pass over the bin table each way, and two FFTs if values are missing. Posterior
//! variances would cost a solve per term, so they come from a mean field: every term sees the others
//! as noise of one variance v, and γ = λ / (λ + v).

use super::{Posterior, Problem};
use crate::algebra::dot;
use crate::estimators::bins::{Lattices, Table};
use crate::estimators::sparse::prior::Evidence;
use crate::estimators::sparse::tuning::{LEAST_ALIAS_NOISE, SPARE_EQUATIONS};
use crate::{Monitor, Result, parallel};

/// When a solve stops: once its gradient has fallen by this factor, or after so many steps.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub reduction: f64,
    pub steps: usize,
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
        let mask = problem.sites.scales[1..].contains(&0.0).then(|| problem.sites.row_scales().collect());
        Ok(Self { problem, lattices, table, mask, monitor })
    }

    fn at_nodes(&self, rows: &[f64]) -> Result<Vec<f64>> {
        let mut values = self.lattices.to_nodes(rows, self.monitor)?;
        let sites = self.problem.sites;
        values[..sites.space.height()].iter_mut().for_each(|value| *value *= sites.scales[0]);
        self.mask
            .iter()
            .for_each(|mask| values.iter_mut().zip(mask).for_each(|(value, mask)| *value *= mask));
        Ok(values)
    }

    pub fn residual(&self, values: &[f64], unknowns: &[f64]) -> Result<Vec<f64>> {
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
        self.lattices.round_trip(&mut rows, self.problem.sites.scales[0] > 0.0);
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
        let mut direction = precondition(&gradient);
        let mut size = dot(&gradient, &direction);
        let enough = size * effort.reduction * effort.reduction;
        for _ in 0..effort.steps {
            self.monitor.check()?;
            if size <= enough {
                break;
            }
            let mut image = self.normal(&direction)?;
            image
                .iter_mut()
                .zip(ridges.iter().zip(&direction))
                .for_each(|(image, (ridge, d))| *image += ridge * d);
            let length = size / dot(&direction, &image);
            unknowns.iter_mut().zip(&direction).for_each(|(u, d)| *u += length * d);
            gradient.iter_mut().zip(&image).for_each(|(g, image)| *g -= length * image);
            let (next, before) = (precondition(&gradient), size);
            size = dot(&gradient, &next);
            direction.iter_mut().zip(next).for_each(|(d, next)| *d = next + size / before * *d);
        }
        Ok(size <= enough)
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
        let left_out =
            duals.iter().map(|dual| dual.iter().map(|dual| dual * field * equations).collect()).collect();
        let error = (resolution * equations).sqrt();
        Ok(Posterior {
            spread: error,
            means,
            duals,
            left_out,
            predicted: Vec::new(),
            evidence,
            resolution,
            error,
            noise,
        })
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

/// The noise at which terms of these variances leave this resolution. A floor keeps the solves short.
pub(crate) fn noise_for(variances: &[f64], width: usize, equations: f64, resolution: f64) -> f64 {
    resolution * (equations - determined(variances, width, resolution)).max(LEAST_ALIAS_NOISE * equations)
}

/// With less noise than this, the terms would take up nearly all equations and the solve would crawl.
pub(crate) fn least_noise(variances: &[f64], width: usize, equations: f64) -> f64 {
    let spare = SPARE_EQUATIONS * equations;
    if ((variances.len() * width) as f64) < equations {
        0.0
    } else {
        spare * mean_field(variances, width, equations - spare, 1e-80)
    }
}
