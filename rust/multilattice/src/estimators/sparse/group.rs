//! Outputs that share a prior: from their values to their unknowns and errors.

use std::slice::from_ref;

use super::components::{Mixture, Split, split};
use super::estimate::{Calibration, reach, shrink, weighted_norm, weights};
use super::sweeps::{Model, Round};
use super::tuning::{BREADTH, BREADTH_PER_SAMPLE, STALLED_BREADTH};
use crate::algebra::dot;
use crate::estimators::sites::Sites;
use crate::estimators::values::Values;
use crate::scalar::magnitude;
use crate::{Monitor, Result, parallel};

/// Terms are dropped from a result, and components from a field, up to this share of the error.
pub(crate) const NEGLIGIBLE: f64 = 0.1;

/// Outputs that share a prior.
#[derive(Clone)]
pub(crate) struct Group {
    pub outputs: std::ops::Range<usize>,
    pub model: Model,
    mixture: Option<Mixture>,
    calibration: Calibration,
    /// The relative error of each round since the last broad scan.
    errors: Vec<f64>,
}

/// One real output after a round, in its own units.
pub(crate) struct Output {
    /// The unknowns of its group's terms, without the centre.
    pub means: Vec<f64>,
    pub centre: [f64; 2],
    pub error: f64,
    /// The error that the posterior expects over the inputs' distribution, over that at the samples.
    pub reach: f64,
    pub norm: f64,
    pub deviation: f64,
    /// The error at the new samples, before the prior had seen them.
    pub tested: f64,
    /// Per equation: the calibrated left-out residual, and that under the previous prior.
    pub residuals: Vec<f64>,
    pub unseen: Vec<f64>,
}

impl Group {
    pub fn new(outputs: std::ops::Range<usize>, model: Model) -> Self {
        Self { outputs, model, mixture: None, calibration: Calibration::default(), errors: Vec::new() }
    }

    pub fn round(
        &mut self,
        sites: &Sites,
        values: &Values,
        unseen: &[bool],
        monitor: &Monitor,
    ) -> Result<Vec<Output>> {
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
        let energies: Vec<f64> =
            model.variances.iter().map(|variance| variance.min(model.error.powi(2))).collect();
        let weights = weights(sites, &model.terms, &energies);
        let unit = mixture.units.iter().copied().fold(0.0, f64::max);
        let factor = posteriors.as_ref().map_or(1.0, |(tested, fitted)| {
            self.calibration.update((tested, fitted), &weights, unseen, unit)
        });
        self.errors.push(model.error * factor);
        let reach = posteriors.as_ref().map_or(1.0, |(_, fitted)| reach(fitted, &weights));
        let at_new: Vec<f64> =
            weights.iter().zip(unseen).map(|(weight, &is)| weight * f64::from(is)).collect();
        let output = |(index, rest): (usize, Vec<f64>)| {
            let (unit, size) = (mixture.units[index], magnitude(columns[index]));
            let [tested, fitted] = posteriors
                .as_ref()
                .map_or([&[][..]; 2], |(tested, fitted)| [&tested.left_out, &fitted.left_out]);
            let residuals =
                [mixture.of_output(index, tested, rest.clone()), mixture.of_output(index, fitted, rest)];
            let [unseen, mut residuals] = residuals;
            let mut centred: Vec<f64> = columns[index].iter().map(|value| value / size).collect();
            let norm = size * weighted_norm(from_ref(&centred), &weights);
            let mut mean = [0.0; 2];
            for (part, mean) in mean.iter_mut().enumerate().take(space.height()) {
                let of_part: Vec<f64> = (0..weights.len())
                    .map(|row| weights[row] * f64::from(row % space.height() == part))
                    .collect();
                *mean = dot(&centred, &of_part) * space.height() as f64;
                centred.iter_mut().skip(part).step_by(space.height()).for_each(|value| *value -= *mean);
            }
            centred.iter_mut().for_each(|value| *value *= if unit > 0.0 { size / unit } else { 0.0 });
            let deviation = weighted_norm(from_ref(&centred), &weights);
            let mut factor = factor;
            let trust = shrink(&centred, &mut residuals, &weights, &mut factor);
            let (tested, error) = (
                weighted_norm(from_ref(&unseen), &at_new),
                factor * weighted_norm(from_ref(&residuals), &weights),
            );
            let times =
                |vector: Vec<f64>, factor: f64| vector.into_iter().map(|value| value * factor).collect();
            let centre = mixture.centres[index];
            Output {
                means: times(
                    mixture.of_output(index, &model.means, vec![0.0; model.terms.len() * space.width()]),
                    unit * trust,
                ),
                centre: [0, 1].map(|part| centre[part] + (1.0 - trust) * (size * mean[part] - centre[part])),
                error: error * unit,
                reach,
                tested: tested * unit,
                norm,
                deviation: deviation * unit,
                residuals: times(residuals, unit * factor),
                unseen: times(unseen, unit),
            }
        };
        let outputs = parallel::map(rests.into_iter().enumerate(), 1, output);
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
        BREADTH.min(BREADTH_PER_SAMPLE * samples)
    };
    // Off lattices a score costs a pass over the samples.
    if sites.lattices.is_some() { breadth } else { breadth.min(400_000_000 / samples) }
}
