//! Cross-validation: what a fit and its folds predict, and the error that follows from that.

use super::folds::LeftOut;
use super::fresh_points::FreshPoints;
use super::runs::Runs;
use super::scale::Scale;
use super::stages::Stage;
use crate::estimators::rounding::EXACT;
use crate::estimators::tuning::TUNING;
use crate::scalar::magnitude;
use crate::{Monitor, Result, memory};

/// The results for one column. Sizes are root mean squares in its units.
///
/// No one of them is the error of the full fit. The held-out error is that of fits to fewer runs, and a few
/// runs seldom meet the places where the error is large. The disagreement is measured at thousands of points,
/// but cannot show what all fits miss. So the estimate combines both, and credits the full fit with its
/// further runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Validation {
    pub folds: usize,
    /// Of the folds, at the runs that they left out.
    pub held_out_error: f64,
    /// Between the folds and the full fit, at fresh points.
    pub disagreement: f64,
    /// Of the full fit under its own prior. That prior has seen all runs, so this is too small.
    pub leave_one_out_error: f64,
    /// The leave-one-out error of the full fit, divided by that of the folds' fits. It shows how much the
    /// further runs have helped.
    pub decrease: f64,
    /// The standard deviation of the runs.
    pub deviation: f64,
    /// If the folds left out whole settings: the sum of their weights.
    pub settings_weight: Option<f64>,
    /// If the noise is uneven: the held-out and the leave-one-out error with the runs' weights in the fit.
    /// Loud runs cannot tell models apart, so the loss goes by these.
    pub weighted_errors: Option<[f64; 2]>,
}

impl Validation {
    /// The estimated error of the full fit.
    pub fn error(&self) -> f64 {
        if let Some(weight) = self.settings_weight {
            return self.error_at_new_settings(weight);
        }
        let (held_out, disagreement) = match self.folds {
            0 | 1 => (TUNING.single_held_out_weight, TUNING.single_disagreement_weight),
            _ => (TUNING.held_out_weight, TUNING.disagreement_weight),
        };
        let of_folds = (held_out * self.held_out_error).hypot(disagreement * self.disagreement);
        self.credited(of_folds, self.decrease, 1.0 - self.relative_error().powf(TUNING.level_power))
    }

    /// By which models are compared, over the deviation. The held-out error counts in full here. Otherwise a
    /// model whose folds agree on a wrong answer could beat one that predicts better.
    pub fn relative_loss(&self) -> f64 {
        if let Some([held_out_error, leave_one_out_error]) = self.weighted_errors {
            return Self { held_out_error, leave_one_out_error, weighted_errors: None, ..*self }
                .relative_loss();
        }
        // Among repeated settings the decrease is too rough to choose a model by.
        let decrease = if self.settings_weight.is_some() { 1.0 } else { self.decrease };
        let power = TUNING.decrease_in_loss * (1.0 - self.relative_error());
        let loss = self.credited(self.held_out_error.hypot(self.disagreement), decrease, power);
        if loss > 0.0 { loss / self.deviation } else { 0.0 }
    }

    /// The share of the held-out error that is left for the full fit, at a usual run.
    ///
    /// Further runs cannot remove noise, so it falls no further than the leave-one-out error does.
    pub fn remaining_share(&self) -> f64 {
        (self.error() / self.held_out_error).max(self.decrease).min(1.0)
    }

    /// The relative error of the folds. Near 1, a decrease of the leave-one-out error is mostly chance.
    fn relative_error(&self) -> f64 {
        (self.held_out_error.max(self.disagreement) / self.deviation).min(1.0)
    }

    /// An error of the folds, times a power of the decrease.
    fn credited(&self, of_folds: f64, decrease: f64, power: f64) -> f64 {
        // No prior gets leave-one-out residuals down to rounding by chance.
        let is_exact = self.leave_one_out_error <= 10.0 * EXACT * self.deviation;
        let error = of_folds * decrease.min(1.0).powf(if is_exact { 1.0 } else { power });
        if error.is_nan() { f64::INFINITY } else { error.max(self.leave_one_out_error) }
    }

    /// A run's leave-one-out error is what its repeats cannot tell: the noise. A new setting adds to that.
    /// The folds' `weight` is below 1 on a grid.
    fn error_at_new_settings(&self, weight: f64) -> f64 {
        let (held_out, noise, relative) =
            (self.held_out_error, self.leave_one_out_error, self.relative_error());
        let beyond_noise = held_out * (1.0 - (noise / held_out).powi(2)).max(0.0).sqrt();
        let of_folds = (TUNING.settings_held_out_weight * beyond_noise)
            .max(TUNING.settings_disagreement_weight * self.disagreement);
        // Without one of its levels a grid has twice the gap, which costs a smooth function the most.
        let smoothness =
            relative.powf((1.0 - weight).max(0.0)) * (relative / TUNING.settings_steep_error).min(1.0);
        let decrease = self.decrease.clamp(TUNING.settings_least_decrease, 1.0);
        let gain = smoothness.powf(TUNING.settings_gain_power)
            * decrease.powf(1.0 - relative.powf(TUNING.level_power));
        let error = (gain * of_folds).hypot(noise);
        if error.is_nan() || held_out.is_nan() || self.disagreement.is_nan() { f64::INFINITY } else { error }
    }
}

/// What one fit predicts of one column, on the scale of the fit.
#[derive(Clone)]
pub(super) struct Predictions {
    /// See [`Stage::leave_one_out`].
    pub leave_one_out: Vec<f64>,
    pub held_out: Vec<HeldOut>,
    pub fresh: Vec<f64>,
}

/// The prediction at an equation that a fit has not seen.
#[derive(Clone, Copy)]
pub(super) struct HeldOut {
    pub equation: usize,
    pub sum: f64,
    /// In its fold.
    pub weight: f64,
}

impl Predictions {
    /// For each column of a stage.
    pub fn of(
        stage: &Stage,
        runs: &Runs,
        fold: &LeftOut,
        fresh: &FreshPoints,
        monitor: &Monitor,
    ) -> Result<Vec<Self>> {
        let (unseen, height): (&Vec<usize>, _) =
            (&fold.iter().map(|(run, _)| *run).collect(), runs.space.height());
        let held_out = |(place, (equation, sum)): (usize, (usize, f64))| HeldOut {
            equation,
            sum,
            weight: fold[place / height].1,
        };
        let predicted = stage.predict(&[&fresh.points[..], &runs.points(unseen)?].concat(), monitor)?;
        let column = |(mut fresh, leave_one_out): (Vec<f64>, &Vec<f64>)| {
            let at_unseen = fresh.split_off(fresh.len() - unseen.len() * height);
            Ok(Self {
                leave_one_out: memory::collect(leave_one_out.iter().copied())?,
                held_out: runs.equations(unseen).zip(at_unseen).enumerate().map(held_out).collect(),
                fresh,
            })
        };
        predicted.into_iter().zip(&*stage.leave_one_out).map(column).collect()
    }
}

/// One column in the full fit and in the folds.
#[derive(Clone)]
pub(super) struct FitAndFolds {
    pub full: Predictions,
    pub folds: Vec<Predictions>,
}

/// One column of the runs, in the units of f.
pub(super) struct Observed<'a> {
    pub values: &'a [f64],
    weights: &'a [f64],
    /// Empty unless the noise is uneven.
    precisions: &'a [f64],
    fresh_weights: &'a [f64],
    /// Of the real parts and of any imaginary ones.
    pub means: Vec<f64>,
    pub deviation: f64,
    pub norm: f64,
    /// Dividing by it keeps squares within range.
    unit: f64,
    /// See [`Validation`].
    pub settings_weight: Option<f64>,
}

impl<'a> Observed<'a> {
    pub fn new(
        runs: &'a Runs,
        values: &'a [f64],
        fresh: &'a FreshPoints,
        settings_weight: Option<f64>,
    ) -> Self {
        let values = &values[..runs.error_weights.len()];
        let (weights, fresh_weights, unit) = (&runs.error_weights[..], &fresh.weights[..], magnitude(values));
        let mut observed = Self {
            values,
            weights,
            precisions: &runs.precisions,
            fresh_weights,
            means: vec![0.0; runs.space.height()],
            deviation: 0.0,
            norm: 0.0,
            unit,
            settings_weight,
        };
        let weighted = || values.iter().copied().zip(weights.iter().copied());
        (observed.means, observed.deviation) = observed.moments(weighted());
        observed.norm = observed.root_mean_square(weighted());
        observed
    }

    /// Holds a fit against the runs and against its folds.
    pub fn validate(&self, predicted: &FitAndFolds, scale: &Scale) -> Validation {
        let residual = |equation: usize, sum: f64, precisions: &[f64]| {
            let weight = self.weights[equation] * precisions.get(equation).unwrap_or(&1.0);
            (self.values[equation] - scale.nearby_output(sum), weight)
        };
        let leave_one_out_error = |fits: &[Predictions], precisions: &[f64]| {
            let known = fits
                .iter()
                .flat_map(|fit| fit.leave_one_out.iter().enumerate())
                .filter(|(_, sum)| !sum.is_nan());
            self.root_mean_square(known.map(|(equation, &sum)| residual(equation, sum, precisions)))
        };
        let errors = |precisions: &[f64]| {
            let held_out = predicted.folds.iter().flat_map(|fold| &fold.held_out).map(|own| {
                let (residual, weight) = residual(own.equation, own.sum, precisions);
                (residual, weight * own.weight)
            });
            [
                self.root_mean_square(held_out),
                leave_one_out_error(std::slice::from_ref(&predicted.full), precisions),
            ]
        };
        let full: Vec<f64> = predicted.full.fresh.iter().map(|&sum| scale.nearby_output(sum)).collect();
        let difference =
            |(point, &sum): (usize, &f64)| (full[point] - scale.nearby_output(sum), self.fresh_weight(point));
        let disagreement = self.root_mean_square(
            predicted.folds.iter().flat_map(|fold| fold.fresh.iter().enumerate()).map(difference),
        );
        let ([held_out_error, own], of_folds) = (errors(&[]), leave_one_out_error(&predicted.folds, &[]));
        Validation {
            folds: predicted.folds.len(),
            held_out_error,
            weighted_errors: (!self.precisions.is_empty()).then(|| errors(self.precisions)),
            disagreement,
            leave_one_out_error: own,
            decrease: if of_folds > 0.0 { own / of_folds } else { 1.0 },
            deviation: self.deviation,
            settings_weight: self.settings_weight,
        }
    }

    /// The standard deviation of the full fit, at the fresh points.
    pub fn deviation_of(&self, predicted: &FitAndFolds, scale: &Scale) -> f64 {
        self.moments(
            predicted
                .full
                .fresh
                .iter()
                .enumerate()
                .map(|(point, &sum)| (scale.nearby_output(sum), self.fresh_weight(point))),
        )
        .1
    }

    /// Of one real equation at a fresh point.
    #[inline]
    fn fresh_weight(&self, equation: usize) -> f64 {
        self.fresh_weights[equation >> (self.means.len() - 1)]
    }

    /// Of weighted numbers. Equal ones give exactly their value, and no deviation.
    fn moments(&self, numbers: impl Iterator<Item = (f64, f64)> + Clone) -> (Vec<f64>, f64) {
        let height = self.means.len();
        let mean = |part: usize| {
            let own = numbers.clone().skip(part).step_by(height).filter(|(_, weight)| *weight > 0.0);
            let first = own.clone().next().map_or(0.0, |(value, _)| value);
            let (sum, total) = own.fold((0.0, 0.0), |(sum, total), (value, weight)| {
                (sum + weight * ((value - first) / self.unit), total + weight)
            });
            first + self.unit * (sum / f64::max(total, f64::MIN_POSITIVE))
        };
        let means: Vec<f64> = (0..height).map(mean).collect();
        let deviation = self.root_mean_square(
            numbers.zip(means.iter().cycle()).map(|((value, weight), mean)| (value - mean, weight)),
        );
        (means, deviation)
    }

    /// Per run, of weighted equations.
    fn root_mean_square(&self, numbers: impl Iterator<Item = (f64, f64)>) -> f64 {
        let (sum, total) = numbers.fold((0.0, 0.0), |(sum, total), (value, weight)| {
            (sum + weight * (value / self.unit).powi(2), total + weight)
        });
        self.unit * (self.means.len() as f64 * sum / f64::max(total, f64::MIN_POSITIVE)).sqrt()
    }
}
