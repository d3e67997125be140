//! The kernel prior: a Gaussian process, whose posterior mean is written out as a series.
//!
//! It suits simulators whose inputs all act at once, and tables whose columns move together. Its cost
//! is cubic in the samples, and it reaches six digits at best. Its parameters maximise the marginal
//! likelihood, as in Rasmussen and Williams, *Gaussian Processes for Machine Learning* (2006), chapter 5.

mod covariance;
mod derivatives;
mod domain;
mod evidence;
mod lbfgs;
mod projection;
#[cfg(test)]
mod tests;

use crate::estimators::sizes::{FEW_RUNS, KERNEL_TERMS, LEARNED_EQUATIONS, SEPARATE_COLUMNS};
use crate::estimators::tuning::TUNING;
use std::sync::Arc;

pub(crate) use covariance::{Covariance, Embedding};
use derivatives::Embedded;
pub(crate) use domain::Domain;
pub(crate) use evidence::{Equations, loss};
use faer::Mat;
use lbfgs::{Objective, minimise};
use projection::Gaussians;

use super::points::Points;
use super::{Estimate, Estimator, Expansion, Samples, Sites, Slopes, Terms};
use crate::algebra::{Cholesky, dot, gram, product};
use crate::arithmetic::Sequence;
use crate::scalar::magnitude;
use crate::{Error, Monitor, Result, memory};

/// One kernel for all columns of values.
#[derive(Clone)]
pub(crate) struct KernelEstimator {
    domain: Arc<Domain>,
    covariance: Covariance,
}

impl KernelEstimator {
    pub fn new(domain: Arc<Domain>) -> Self {
        Self { covariance: Covariance::new(domain.embeddings.clone()), domain }
    }

    /// The posterior mean of standardised values, the residuals that it leaves out, and its values at the
    /// samples.
    fn posterior<'a>(
        &'a self,
        equations: Equations<'a>,
        values: &Mat<f64>,
        error_of: &dyn Fn(&Mat<f64>) -> f64,
    ) -> Result<(Gaussians<'a>, Mat<f64>, Mat<f64>)> {
        let (Equations { points, slopes, .. }, row_weights) = (equations, equations.row_weights());
        let (count, columns, noise) = (row_weights.len(), values.ncols(), self.covariance.noise());
        let factor = self.covariance.factor(equations)?;
        let (mut duals, precisions) = (values.clone(), factor.inverse().diagonal());
        factor.solve(duals.as_mut());
        let leave_one_out =
            Mat::from_fn(count, columns, |row, column| duals[(row, column)] / precisions[row]);
        let fitted = Mat::from_fn(count, columns, |row, column| {
            values[(row, column)] - noise / row_weights[row] * duals[(row, column)]
        });
        // An octave's part of the fit is at most its weight times the norm of the duals, at each sample.
        let (weights, least) =
            (self.covariance.weights(), TUNING.negligible_coefficient * error_of(&leave_one_out));
        let largest = root_mean_square(&duals) * count as f64;
        let octaves: Vec<usize> =
            (0..weights.len()).filter(|&octave| octave == 0 || weights[octave] * largest > least).collect();
        let z = self.covariance.embed(points).0;
        let (centres, duals) = if slopes.is_empty() {
            (z, duals)
        } else {
            Embedded::new(&self.covariance, points, z.as_ref(), slopes).as_plain_kernels(&duals)
        };
        let count = centres.nrows();
        let amplitudes = Mat::from_fn(octaves.len() * count, columns, |g, column| {
            weights[octaves[g / count]] * duals[(g % count, column)]
        });
        Ok((
            Gaussians { covariance: &self.covariance, points, centres, octaves, amplitudes },
            leave_one_out,
            fitted,
        ))
    }
}

impl Covariance {
    /// The Cholesky factor of the kernel between some equations, with their noise.
    pub fn factor(&self, equations: Equations) -> Result<Cholesky> {
        let (Equations { points, slopes, .. }, row_weights) = (equations, equations.row_weights());
        memory::ensure_workspace(32 * row_weights.len().pow(2), "a kernel's matrix")?;
        let z = self.embed(points).0;
        let mut kernel = if slopes.is_empty() {
            self.between(z.as_ref(), z.as_ref())
        } else {
            Embedded::new(self, points, z.as_ref(), slopes).matrix()
        };
        (0..z.nrows()).for_each(|i| kernel[(i, i)] = self.variance());
        row_weights.iter().enumerate().for_each(|(i, weight)| kernel[(i, i)] += self.noise() / weight);
        Cholesky::new(kernel.as_ref(), 0.0).ok_or_else(overflow)
    }

    /// Per column of the samples, the mean at row-major points. It is quicker than writing out the terms.
    pub fn posterior_mean(&self, samples: &Samples, at: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (own, weights) = scattered(samples)?;
        let (points, slopes) = (own.coordinates(), &own.slopes);
        let Standardised { values: mut duals, centres, units } = Standardised::new(samples);
        self.factor(Equations { points, weights: &weights, slopes })?.solve(duals.as_mut());
        let (at, z) = (self.embed(at).0, self.embed(points).0);
        let kernel = if slopes.is_empty() {
            self.between(at.as_ref(), z.as_ref())
        } else {
            Embedded::new(self, points, z.as_ref(), slopes).to_values_at(at.as_ref())
        };
        let means = product(kernel.as_ref(), duals.as_ref());
        let in_units = |column: usize| {
            means.col_as_slice(column).iter().map(|mean| centres[column] + units[column] * mean).collect()
        };
        Ok((0..units.len()).map(in_units).collect())
    }

    /// Lowers an objective of the parameters, which may have more of them at the end. Returns its least
    /// value.
    pub fn learn(
        &mut self,
        objective: Objective,
        more: &mut [(f64, (f64, f64))],
        monitor: &Monitor,
    ) -> Result<f64> {
        let (mut all, mut bounds) = (self.parameters.clone(), self.bounds());
        all.extend(more.iter().map(|(start, _)| start));
        bounds.extend(more.iter().map(|(_, bounds)| bounds));
        let least = minimise(objective, &mut all, &bounds, TUNING.evidence_tolerance, monitor)?;
        more.iter_mut().zip(all.split_off(self.parameters.len())).for_each(|(slot, value)| slot.0 = value);
        self.parameters = all;
        Ok(least)
    }

    /// The same kernel with the first of these parameters.
    pub fn with(&self, parameters: &[f64]) -> Self {
        Self { embeddings: self.embeddings.clone(), parameters: parameters[..self.parameters.len()].to_vec() }
    }
}

impl Estimator for KernelEstimator {
    fn learns_gradually(&self) -> bool {
        false
    }

    fn learn(&mut self, samples: &Samples, monitor: &Monitor) -> Result<()> {
        let (own, weights) = scattered(samples)?;
        // The first values, and as many of their derivatives as there is room for.
        let count = weights.len().min(FEW_RUNS);
        let known = own.slopes.of_sample(count - 1).end.min(LEARNED_EQUATIONS - count);
        let slopes =
            Slopes { entries: own.slopes.entries[..known].to_vec(), steps: own.slopes.steps.clone() };
        memory::ensure_workspace(
            48 * (count + known).pow(2) + 24 * samples.columns[0].len() * samples.columns.len(),
            "a kernel's matrix",
        )?;
        let all = Standardised::new(samples).values;
        let mut values = Mat::from_fn(count + known, all.ncols(), |row, column| {
            all[(if row < count { row } else { row - count + weights.len() }, column)]
        });
        if values.ncols() > SEPARATE_COLUMNS {
            let signs = Mat::from_fn(values.ncols(), SEPARATE_COLUMNS, |column, sum| {
                Sequence::new(sum as u64).noise(column).signum()
            });
            values = product(values.as_ref(), signs.as_ref());
        }
        let (start, points) = (self.covariance.clone(), &own.coordinates()[..count * self.covariance.dim()]);
        let equations = Equations { points, weights: &weights[..count], slopes: &slopes };
        let objective = |parameters: &[f64]| {
            loss(&start.with(parameters), equations, &values).map(|loss| (loss.value, loss.gradient))
        };
        self.covariance.learn(&objective, &mut [], monitor).map(drop)
    }

    fn estimate(&self, samples: &Samples, monitor: &Monitor) -> Result<Estimate> {
        let (points, weights) = scattered(samples)?;
        let Standardised { values, centres, units } = Standardised::new(samples);
        let equations = Equations { points: points.coordinates(), weights: &weights, slopes: &points.slopes };
        let error_of = |residuals: &Mat<f64>| size_of(&samples.sites, residuals, weights.len());
        let (mean, leave_one_out, fitted) = self.posterior(equations, &values, &error_of)?;
        let error = error_of(&leave_one_out).max(1e-12);
        let least = TUNING.negligible_coefficient * error * (values.ncols() as f64).sqrt();
        let (terms, mut coefficients) = mean.project(&self.domain, KERNEL_TERMS, least, monitor)?;
        if TUNING.correct_at_samples {
            correct_at_samples(
                (points, weights.len()),
                &terms,
                &mut coefficients,
                &fitted,
                TUNING.tolerated_truncation * error,
                monitor,
            )?;
        }
        let mut expansion = Expansion::new(units.len());
        expansion.reserve(terms.len())?;
        expansion.row(&[]).iter_mut().zip(centres).for_each(|(constant, centre)| constant.re = centre);
        for (term, factors) in terms.iter().enumerate() {
            let scale = samples.sites.space.normaliser(factors);
            for (column, sum) in expansion.row(factors).iter_mut().enumerate() {
                sum.re += coefficients[(term, column)] * scale * units[column];
            }
        }
        let in_units = |(column, unit): (usize, &f64)| {
            leave_one_out.col_as_slice(column).iter().map(|r| r * unit).collect()
        };
        Ok(Estimate { expansion, leave_one_out: units.iter().enumerate().map(in_units).collect() })
    }

    fn branch(&self) -> Box<dyn Estimator> {
        Box::new(self.clone())
    }

    fn covariance(&self) -> Option<&Covariance> {
        Some(&self.covariance)
    }
}

/// Where the samples fill little of the domain, the terms that were left out can be small over the
/// domain and yet large there. Then those that were kept make up for them, each by its own size.
fn correct_at_samples(
    (points, count): (&Points, usize),
    terms: &Terms,
    coefficients: &mut Mat<f64>,
    wanted: &Mat<f64>,
    tolerance: f64,
    monitor: &Monitor,
) -> Result<()> {
    let size = |term: usize| {
        (coefficients.row(term).iter().map(|c| c * c).sum::<f64>() / wanted.ncols() as f64).sqrt()
    };
    let sizes: Vec<f64> = (0..terms.len()).map(|term| size(term).max(1e-3 * tolerance)).collect();
    let matrix = points.matrix(terms, &sizes, &vec![1.0; count])?;
    let relative =
        Mat::from_fn(terms.len(), wanted.ncols(), |term, column| coefficients[(term, column)] / sizes[term]);
    let found = product(matrix.as_ref(), relative.as_ref());
    let mut missing = Mat::from_fn(wanted.nrows(), wanted.ncols(), |row, column| {
        wanted[(row, column)] - found[(row, column)]
    });
    if root_mean_square(&missing) <= tolerance {
        return Ok(());
    }
    Cholesky::new(gram(matrix.as_ref(), monitor)?.as_ref(), tolerance * tolerance)
        .ok_or_else(overflow)?
        .solve(missing.as_mut());
    let change = product(matrix.transpose(), missing.as_ref());
    *coefficients = Mat::from_fn(terms.len(), wanted.ncols(), |term, column| {
        coefficients[(term, column)] + sizes[term] * change[(term, column)]
    });
    Ok(())
}

/// The points of the samples, and the weight of each.
fn scattered(samples: &Samples) -> Result<(&Points, Vec<f64>)> {
    let points = samples.sites.points.as_ref();
    let points = points.ok_or_else(|| Error::TooLarge("these are too many samples for a kernel".into()))?;
    Ok((points, samples.sites.root_weights.iter().map(|scale| scale * scale).collect()))
}

fn overflow() -> Error {
    Error::NotConverged("the kernel overflows at some of the points; leave out those far in a tail".into())
}

/// The weighted root mean square of the first `rows` of all columns.
fn size_of(sites: &Sites, matrix: &Mat<f64>, rows: usize) -> f64 {
    let sizes = (0..matrix.ncols()).map(|column| sites.size_of(&matrix.col_as_slice(column)[..rows]));
    sizes.fold(0.0, f64::hypot) / (matrix.ncols() as f64).sqrt()
}

fn root_mean_square(matrix: &Mat<f64>) -> f64 {
    let squares =
        (0..matrix.ncols()).map(|column| dot(matrix.col_as_slice(column), matrix.col_as_slice(column)));
    (squares.sum::<f64>() / (matrix.nrows() * matrix.ncols()) as f64).sqrt()
}

/// Columns whose values have the mean 0 and the variance 1, or all 0.
struct Standardised {
    values: Mat<f64>,
    centres: Vec<f64>,
    units: Vec<f64>,
}

impl Standardised {
    fn new(Samples { sites, columns }: &Samples) -> Self {
        let rows = sites.value_rows();
        let moments = |column: &Vec<f64>| {
            let column = &column[..rows];
            let (size, count) = (magnitude(column), column.len() as f64);
            let mean = column.iter().map(|value| value / size).sum::<f64>() / count;
            let variance = column.iter().map(|value| (value / size - mean).powi(2)).sum::<f64>() / count;
            (size * mean, if variance.sqrt() > 4.0 * f64::EPSILON { size * variance.sqrt() } else { 0.0 })
        };
        let (centres, units): (Vec<f64>, Vec<f64>) = columns.iter().map(moments).unzip();
        let entry = |row: usize, column: usize| {
            let centre = if row < rows { centres[column] } else { 0.0 };
            if units[column] > 0.0 { (columns[column][row] - centre) / units[column] } else { 0.0 }
        };
        Self { values: Mat::from_fn(columns[0].len(), columns.len(), entry), centres, units }
    }
}
