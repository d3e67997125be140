//! The models of all outputs, round after round.

use std::slice::from_ref;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::algebra::dot;
use super::estimate::{Calibration, shrink, weighted_norm, weights};
use super::learned::Learned;
use super::mixture::{Mixture, Split, split};
use super::model::{Model, Round};
use super::sites::Sites;
use super::space::{Family, Space};
use super::terms::{Terms, hash, largest};
use super::tuning::t;
use crate::frequencies::Factor;
use crate::scalar::magnitude;
use crate::{FrequencySet, Monitor, Result, memory};

/// So many outputs get a prior each. More share one, so that a field costs a few times one output.
const SEPARATE_OUTPUTS: usize = 8;
/// Terms are dropped from a result, and components from a field, up to this share of the error.
const NEGLIGIBLE: f64 = 0.1;
/// The lone terms tried per order: in every round, and when the error has stalled.
const BREADTH: usize = 50_000;
const STALLED_BREADTH: usize = 12_000_000;

/// The values of a round. A complex output is two real ones, unless the space is complex.
pub(super) struct Values {
    /// One number per real equation, 0 where the sample is missing.
    pub columns: Vec<Vec<f64>>,
    /// The real outputs in each of the caller's.
    pub parts: usize,
}

impl Values {
    /// From a row-major table, in which a row with NaN is a missing sample. Also gives their scales.
    pub fn new(space: &Space, table: &[Complex64], outputs: usize, is_real: bool) -> Result<(Self, Vec<f64>)> {
        let scales = memory::collect(table.chunks(outputs).map(|row| f64::from(row.iter().all(|value| value.is_finite()))))?;
        let (height, parts) = (space.height(), if is_real || space.is_periodic() { 1 } else { 2 });
        let column = |column: usize| {
            memory::collect((0..scales.len() * height).map(|row| {
                let value = table[row / height * outputs + column / parts];
                if scales[row / height] > 0.0 { [value.re, value.im][row % height + column % parts] } else { 0.0 }
            }))
        };
        Ok((Self { columns: (0..outputs * parts).into_par_iter().map(column).collect::<Result<_>>()?, parts }, scales))
    }
}

/// Outputs that share a prior.
#[derive(Clone)]
struct Group {
    outputs: std::ops::Range<usize>,
    model: Model,
    mixture: Option<Mixture>,
    calibration: Calibration,
    /// The relative error of each round since the last broad scan.
    errors: Vec<f64>,
}

/// One real output after a round, in its own units.
pub(super) struct Output {
    /// The unknowns of its group's terms, without the centre.
    means: Vec<f64>,
    centre: [f64; 2],
    pub error: f64,
    pub norm: f64,
    pub deviation: f64,
    /// The error at the new samples, before the prior had seen them.
    pub tested: f64,
    /// Per equation: the calibrated left-out residual, and that under the previous prior.
    pub residuals: Vec<f64>,
    pub unseen: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Ensemble {
    space: Space,
    groups: Vec<Group>,
}

impl Ensemble {
    pub fn new(space: &Space, outputs: usize, seeds: &Terms, monitor: &Monitor) -> Result<Self> {
        let (model, size) = (Model::new(space, seeds, monitor)?, if outputs <= SEPARATE_OUTPUTS { 1 } else { outputs });
        let group = |first| Group { outputs: first..first + size, model: model.clone(), mixture: None, calibration: Calibration::default(), errors: Vec::new() };
        Ok(Self { space: space.clone(), groups: (0..outputs).step_by(size).map(group).collect() })
    }

    /// Fits all samples so far. `is_new` says which of them no earlier round has seen.
    pub fn round(&mut self, sites: &Sites, values: &Values, is_new: &(dyn Fn(usize) -> bool + Sync), monitor: &Monitor) -> Result<Vec<Output>> {
        let unseen: Vec<bool> = (0..values.columns[0].len()).map(|row| is_new(row / self.space.height())).collect();
        // Large groups are parallel within, and one at a time they take less memory.
        let together = if unseen.len() < 500 { 1 } else { self.groups.len() };
        let groups = self.groups.par_iter_mut().with_min_len(together);
        let outputs = groups.map(|group| group.round(sites, values, &unseen, monitor)).collect::<Result<Vec<_>>>()?;
        Ok(outputs.into_iter().flatten().collect())
    }

    /// The terms whose coefficients a new lattice could best tell apart, about `count` of them.
    pub fn heavy_terms(&self, count: usize) -> Terms {
        let (mut terms, mut listed) = (Terms::default(), rustc_hash::FxHashSet::default());
        for Group { model, .. } in &self.groups {
            let heavy = model.terms.iter().zip(&model.terms.hashes).take(count);
            heavy.filter(|(_, hash)| listed.insert(**hash)).for_each(|(factors, _)| terms.push(factors));
        }
        terms
    }

    /// The series of the last round's outputs.
    pub fn learned(&self, outputs: &[Output], parts: usize, n_samples: usize) -> Result<Learned> {
        let (space, count) = (&self.space, outputs.len() / parts);
        let (mut terms, mut places, mut coefficients) = (Terms::default(), FxHashMap::default(), Vec::new());
        let mut add = |factors: &[Factor], first: usize, values: &mut dyn Iterator<Item = Complex64>| {
            let row = *places.entry(hash(factors)).or_insert_with(|| {
                terms.push(factors);
                coefficients.resize(terms.len() * count, Complex64::ZERO);
                terms.len() - 1
            });
            for (output, value) in (first..).zip(values) {
                coefficients[row * count + output / parts] += if output % parts == 0 { value } else { value * Complex64::I };
            }
        };
        for Group { outputs: range, model, .. } in &self.groups {
            let (own, width) = (&outputs[range.clone()], space.width());
            add(&[], range.start, &mut own.iter().map(|output| Complex64::new(output.centre[0], output.centre[1])));
            for term in worthwhile(own, model.terms.len(), width) {
                let factors = model.terms.get(term);
                let is_halved = space.is_mirrored();
                let scale = space.normaliser(factors.len()) * if is_halved { 0.5 } else { 1.0 };
                let value = |output: &Output| Complex64::new(output.means[term * width], if width == 2 { output.means[2 * term + 1] } else { 0.0 }) * scale;
                add(factors, range.start, &mut own.iter().map(value));
                if is_halved {
                    let mirror: Vec<Factor> = factors.iter().map(|factor| Factor { degree: factor.degree.wrapping_neg(), ..*factor }).collect();
                    add(&mirror, range.start, &mut own.iter().map(|output| value(output).conj()));
                }
            }
        }
        let mut entries = memory::filled(terms.len() * space.dim, 0)?;
        for (row, factors) in entries.chunks_mut(space.dim).zip(terms.iter()) {
            factors.iter().for_each(|factor| row[factor.axis as usize] = factor.degree);
        }
        let mut order: Vec<usize> = (0..terms.len()).collect();
        let row = |term: usize| &entries[term * space.dim..][..space.dim];
        order.par_sort_unstable_by(|&a, &b| row(a).cmp(row(b)));
        let sorted = memory::tabulate(entries.len(), |i| row(order[i / space.dim])[i % space.dim])?;
        let per_output = |part: &dyn Fn(&Output) -> f64| -> Vec<f64> {
            let factor = (space.height() as f64).sqrt();
            outputs.chunks(parts).map(|outputs| factor * outputs.iter().map(part).fold(0.0, f64::hypot)).collect()
        };
        Ok(Learned {
            frequencies: FrequencySet::new(&sorted, space.dim)?.into(),
            coefficients: memory::tabulate(coefficients.len(), |i| coefficients[order[i / count] * count + i % count])?,
            errors: per_output(&|output| output.error),
            norms: per_output(&|output| output.norm),
            deviations: per_output(&|output| output.deviation),
            n_samples,
            family: Family::clone(&space.family),
        })
    }
}

/// The terms without which some output's error would grow noticeably.
fn worthwhile(outputs: &[Output], terms: usize, width: usize) -> Vec<usize> {
    let mut shares = vec![0.0f64; terms];
    for output in outputs.iter().filter(|output| output.norm > 0.0) {
        let level = output.error.min(output.deviation).max(1e-3 * f64::EPSILON * output.norm);
        let relative = output.means.chunks(width).map(|means| means.iter().map(|mean| (mean / level).powi(2)).sum());
        shares.iter_mut().zip(relative).for_each(|(share, relative)| *share = share.max(relative));
    }
    let (mut ranked, mut dropped) = (largest(&shares, terms), 0.0);
    while ranked.last().is_some_and(|&term| dropped + shares[term] <= NEGLIGIBLE * NEGLIGIBLE) {
        dropped += ranked.pop().map_or(0.0, |term| shares[term]);
    }
    ranked
}

impl Group {
    fn round(&mut self, sites: &Sites, values: &Values, unseen: &[bool], monitor: &Monitor) -> Result<Vec<Output>> {
        let columns: Vec<&[f64]> = values.columns[self.outputs.clone()].iter().map(Vec::as_slice).collect();
        let (space, model) = (&sites.space, &mut self.model);
        // The error may fall far in one round, and the dense solver has outputs almost for free.
        let tolerance = model.error * if sites.points.is_some() { 1e-6 } else { NEGLIGIBLE * NEGLIGIBLE };
        let Split { mixture, components, rests } = split(sites, &columns, tolerance);
        let length = model.terms.len() * space.width();
        model.means = match &self.mixture {
            Some(old) => mixture.convert(old, &model.means, (length, space.normaliser(0), space.height())),
            None => vec![vec![0.0; length]; components.len()],
        };
        let breadth = breadth(&mut self.errors, sites);
        let round = Round { sites, values: &components, rounding: mixture.rounding, breadth, monitor };
        let posteriors = if components.is_empty() { None } else { Some(model.fit(round)?) };
        let energies: Vec<f64> = model.variances.iter().map(|variance| variance.min(model.error.powi(2))).collect();
        let weights = weights(sites, &model.terms, &energies);
        let unit = mixture.units.iter().copied().fold(0.0, f64::max);
        let factor = posteriors.as_ref().map_or(1.0, |(tested, fitted)| self.calibration.update((tested, fitted), &weights, unseen, unit));
        self.errors.push(model.error * factor);
        let at_new: Vec<f64> = weights.iter().zip(unseen).map(|(weight, &is)| weight * f64::from(is)).collect();
        let output = |(index, rest): (usize, Vec<f64>)| {
            let (unit, size) = (mixture.units[index], magnitude(columns[index]));
            let [tested, fitted] = posteriors.as_ref().map_or([&[][..]; 2], |(tested, fitted)| [&tested.left_out, &fitted.left_out]);
            let residuals = [mixture.of_output(index, tested, rest.clone()), mixture.of_output(index, fitted, rest)];
            let [unseen, mut residuals] = residuals;
            let mut centred: Vec<f64> = columns[index].iter().map(|value| value / size).collect();
            let norm = size * weighted_norm(from_ref(&centred), &weights);
            let mut mean = [0.0; 2];
            for (part, mean) in mean.iter_mut().enumerate().take(space.height()) {
                let of_part: Vec<f64> = (0..weights.len()).map(|row| weights[row] * f64::from(row % space.height() == part)).collect();
                *mean = dot(&centred, &of_part) * space.height() as f64;
                centred.iter_mut().skip(part).step_by(space.height()).for_each(|value| *value -= *mean);
            }
            centred.iter_mut().for_each(|value| *value *= if unit > 0.0 { size / unit } else { 0.0 });
            let deviation = weighted_norm(from_ref(&centred), &weights);
            let trust = shrink(&centred, &mut residuals, &weights, factor);
            // A fit that is drawn back to the mean has learned nothing to be optimistic about.
            let factor = 1.0 + trust * (factor - 1.0);
            let (tested, error) = (weighted_norm(from_ref(&unseen), &at_new), factor * weighted_norm(from_ref(&residuals), &weights));
            let times = |vector: Vec<f64>, factor: f64| vector.into_iter().map(|value| value * factor).collect();
            let centre = mixture.centres[index];
            Output {
                means: times(mixture.of_output(index, &model.means, vec![0.0; model.terms.len() * space.width()]), unit * trust),
                centre: [0, 1].map(|part| centre[part] + (1.0 - trust) * (size * mean[part] - centre[part])),
                error: error * unit,
                tested: tested * unit,
                norm,
                deviation: deviation * unit,
                residuals: times(residuals, unit * factor),
                unseen: times(unseen, unit),
            }
        };
        let outputs = rests.into_par_iter().enumerate().map(output).collect();
        self.mixture = Some(mixture);
        Ok(outputs)
    }
}

fn breadth(errors: &mut Vec<f64>, sites: &Sites) -> usize {
    let (samples, dim) = (sites.scales.len(), sites.space.dim);
    let has_stalled = matches!(errors[..], [.., older, _, last] if last > 0.85 * older && last > 1e-13);
    let breadth = if has_stalled && samples >= 100 {
        errors.clear();
        dim.saturating_pow(3).saturating_mul(64).clamp(BREADTH, STALLED_BREADTH)
    } else {
        BREADTH.min(t!("breadth", 200.0) as usize * samples)
    };
    // Off lattices a score costs a pass over the samples.
    if sites.lattices.is_some() { breadth } else { breadth.min(400_000_000 / samples) }
}
