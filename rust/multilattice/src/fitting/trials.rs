//! The one test of every fit: trials, which repeat it without some of the runs.

use super::runs::Runs;
use super::scale::Scale;
use super::stages::{Fold, Stage};
use super::tuning::{ALL_TRIALS, BY_SETTINGS, EXACT, Formula, LOSS, ONE_TRIAL, PROBES, SettingsFormula};
use crate::arithmetic::Sequence;
use crate::estimators::Rule;
use crate::scalar::magnitude;
use crate::{Monitor, Result, memory};

/// What the trials have found of one output. All but `fall` are in its units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// The number of trials.
    pub trials: usize,
    /// The root-mean-square error of the trials at the runs that they left out.
    pub miss: f64,
    /// The root-mean-square difference between the trials and the full fit, at fresh points.
    pub spread: f64,
    /// The full fit's leave-one-out error under its own prior, which has seen all runs. It is too small.
    pub apparent: f64,
    /// That error over the trials' own: how much the runs that they lack have helped.
    pub fall: f64,
    /// The standard deviation of the runs.
    pub deviation: f64,
    /// If the trials left out whole settings: the sum of the weights of their folds.
    pub(super) fold_weight: Option<f64>,
}

impl Findings {
    /// The estimated root-mean-square error of the full fit.
    pub fn error(&self) -> f64 {
        let Some(weight) = self.fold_weight else {
            return self.by(if self.trials > 1 { ALL_TRIALS } else { ONE_TRIAL });
        };
        // A run's own leave-one-out error is what its twins cannot tell: the noise. A new setting adds to it.
        let beyond_noise = self.miss * (1.0 - (self.apparent / self.miss).powi(2)).max(0.0).sqrt();
        let SettingsFormula { miss, spread, level_power, steep_below, least_fall } = BY_SETTINGS;
        // Without one of its levels a grid has twice the gap, which costs a smooth function the most.
        let level = (self.miss.max(self.spread) / self.deviation).min(1.0);
        let of_level = level.powf((1.0 - weight).max(0.0)) * (level / steep_below).min(1.0);
        let gain = of_level.powf(level_power) * self.fall.clamp(least_fall, 1.0).powf(1.0 - level.sqrt());
        let error = (gain * (miss * beyond_noise).max(spread * self.spread)).hypot(self.apparent);
        if error.is_nan() || self.miss.is_nan() || self.spread.is_nan() { f64::INFINITY } else { error }
    }

    /// The share of the trials' miss that is left for the full fit, at a usual run.
    ///
    /// More runs remove no noise: only the spread, and as much as the leave-one-out error has fallen.
    pub(super) fn kept_miss(&self) -> f64 {
        let rest = (1.0 - (self.spread / self.miss).powi(2)).max(0.0).sqrt();
        (self.error() / self.miss).max(rest * self.fall).min(1.0)
    }

    /// By which fits are compared.
    pub(super) fn loss(&self) -> f64 {
        // Among twins the fall of the leave-one-out error is too rough to choose a model by.
        Self { fall: if self.fold_weight.is_some() { 1.0 } else { self.fall }, ..*self }.by(LOSS)
    }

    fn by(&self, Formula { a, b, fall_power, level_power }: Formula) -> f64 {
        let level = (self.miss.max(self.spread) / self.deviation).min(1.0);
        // No prior gets leave-one-out residuals down to rounding by chance.
        let is_exact = self.apparent <= 10.0 * EXACT * self.deviation;
        let power = if is_exact { 1.0 } else { fall_power * (1.0 - level.powf(level_power)) };
        let error = (a * self.miss).hypot(b * self.spread) * self.fall.min(1.0).powf(power);
        if error.is_nan() { f64::INFINITY } else { error.max(self.apparent) }
    }
}

/// The fresh points at which fits are compared.
#[derive(Clone)]
pub(super) struct Probes {
    /// Row by row.
    pub points: Vec<f64>,
    weights: Vec<f64>,
}

impl Probes {
    /// How many points a fit of so many numbers per point can afford.
    pub fn affordable(width: usize) -> usize {
        ((1 << 19) / width).clamp(PROBES / 8, PROBES)
    }

    pub fn at(points: Vec<f64>, dim: usize) -> Self {
        Self { weights: vec![1.0; points.len() / dim], points }
    }

    /// For independent variables, by importance sampling, since polynomials go wrong in tails and corners.
    ///
    /// Half of the points follow the rules. The others follow the roots of their weights, which are wider:
    /// in one variable for a quarter, and in all for the rest. So no point weighs over twice the usual.
    pub fn drawn(rules: &[Rule], count: usize) -> Result<Self> {
        let (dim, quarter) = (rules.len(), count / 4);
        let mut points = memory::filled(4 * quarter * dim, 0.0)?;
        // Per point, the sum and the product over the variables of the wide density over the true one.
        let mut ratios = vec![(0.0, 1.0); 4 * quarter];
        for (axis, rule) in rules.iter().enumerate() {
            let wide = Rule {
                nodes: Vec::new(),
                weights: rule.weights.iter().map(|weight| weight.sqrt()).collect(),
            }
            .normalised();
            let is_wide =
                |point: usize| point >= 3 * quarter || (point >= 2 * quarter && point % dim == axis);
            for (source, is_own) in [(rule, false), (&wide, true)] {
                let own: Vec<usize> = (0..4 * quarter).filter(|&point| is_wide(point) == is_own).collect();
                for (&point, node) in
                    own.iter().zip(source.draw(own.len(), Sequence::new(is_own.into()).branch(axis)))
                {
                    let (ratio, (sum, product)) = (wide.weights[node] / rule.weights[node], ratios[point]);
                    (points[point * dim + axis], ratios[point]) =
                        (rule.nodes[node], (sum + ratio, product * ratio));
                }
            }
        }
        let weights =
            ratios.into_iter().map(|(sum, product)| 4.0 / (2.0 + sum / dim as f64 + product)).collect();
        Ok(Self { points, weights })
    }

    /// A Latin hypercube in the unit cube.
    pub fn uniform(dim: usize, count: usize) -> Result<Self> {
        let mut points = memory::filled(count * dim, 0.0)?;
        for axis in 0..dim {
            let (sequence, mut cells) = (Sequence::new(0).branch(axis), (0..count).collect::<Vec<_>>());
            sequence.shuffle(&mut cells);
            for (slot, cell) in points[axis..].iter_mut().step_by(dim).zip(cells) {
                *slot = (cell as f64 + 0.5 + 0.28 * sequence.branch(0).noise(cell)) / count as f64;
            }
        }
        Ok(Self::at(points, dim))
    }
}

/// What one fit predicts of one column, on the scale of the fit.
#[derive(Clone)]
pub(super) struct Predictions {
    /// See [`Stage::left_out`].
    pub left_out: Vec<f64>,
    pub unseen: Vec<HeldOut>,
    pub at_probes: Vec<f64>,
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
        fold: &Fold,
        probes: &Probes,
        monitor: &Monitor,
    ) -> Result<Vec<Self>> {
        let (unseen, height): (&Vec<usize>, _) =
            (&fold.iter().map(|(run, _)| *run).collect(), runs.space.height());
        let held_out = |(place, (equation, sum)): (usize, (usize, f64))| HeldOut {
            equation,
            sum,
            weight: fold[place / height].1,
        };
        let predicted = stage.predict(&[&probes.points[..], &runs.points(unseen)?].concat(), monitor)?;
        let column = |(mut at_probes, left_out): (Vec<f64>, &Vec<f64>)| {
            let at_unseen = at_probes.split_off(at_probes.len() - unseen.len() * height);
            Ok(Self {
                left_out: memory::collect(left_out.iter().copied())?,
                unseen: runs.equations(unseen).zip(at_unseen).enumerate().map(held_out).collect(),
                at_probes,
            })
        };
        predicted.into_iter().zip(&*stage.left_out).map(column).collect()
    }
}

/// One column in the full fit and in the trials.
#[derive(Clone)]
pub(super) struct Record {
    pub full: Predictions,
    pub trials: Vec<Predictions>,
}

/// One column of the runs, in the units of f.
pub(super) struct Truth<'a> {
    pub values: &'a [f64],
    weights: &'a [f64],
    probe_weights: &'a [f64],
    /// Of the real parts and of any imaginary ones.
    pub means: Vec<f64>,
    pub deviation: f64,
    pub norm: f64,
    /// Dividing by it keeps squares within range.
    unit: f64,
    /// See [`Findings`].
    pub fold_weight: Option<f64>,
}

impl<'a> Truth<'a> {
    pub fn new(runs: &'a Runs, values: &'a [f64], probes: &'a Probes) -> Self {
        let (weights, probe_weights, unit) = (&runs.weights[..], &probes.weights[..], magnitude(values));
        let mut truth = Self {
            values,
            weights,
            probe_weights,
            means: vec![0.0; runs.space.height()],
            deviation: 0.0,
            norm: 0.0,
            unit,
            fold_weight: None,
        };
        let weighted = || values.iter().copied().zip(weights.iter().copied());
        (truth.means, truth.deviation) = truth.moments(weighted());
        truth.norm = truth.root_mean_square(weighted());
        truth
    }

    /// Holds a fit against the runs and against its trials.
    pub fn test(&self, record: &Record, scale: &Scale) -> Findings {
        let residual = |equation: usize, sum: f64| {
            (self.values[equation] - scale.nearby_output(sum), self.weights[equation])
        };
        let apparent = |fits: &[Predictions]| {
            let known =
                fits.iter().flat_map(|fit| fit.left_out.iter().enumerate()).filter(|(_, sum)| !sum.is_nan());
            self.root_mean_square(known.map(|(equation, &sum)| residual(equation, sum)))
        };
        let held_out = record.trials.iter().flat_map(|trial| &trial.unseen).map(|own| {
            let (residual, weight) = residual(own.equation, own.sum);
            (residual, weight * own.weight)
        });
        let full: Vec<f64> = record.full.at_probes.iter().map(|&sum| scale.nearby_output(sum)).collect();
        let difference =
            |(probe, &sum): (usize, &f64)| (full[probe] - scale.nearby_output(sum), self.probe_weight(probe));
        let spread = self.root_mean_square(
            record.trials.iter().flat_map(|trial| trial.at_probes.iter().enumerate()).map(difference),
        );
        let (own, of_trials) = (apparent(std::slice::from_ref(&record.full)), apparent(&record.trials));
        Findings {
            trials: record.trials.len(),
            miss: self.root_mean_square(held_out),
            spread,
            apparent: own,
            fall: if of_trials > 0.0 { own / of_trials } else { 1.0 },
            deviation: self.deviation,
            fold_weight: self.fold_weight,
        }
    }

    /// The standard deviation of the full fit, at the probes.
    pub fn deviation_of(&self, record: &Record, scale: &Scale) -> f64 {
        self.moments(
            record
                .full
                .at_probes
                .iter()
                .enumerate()
                .map(|(probe, &sum)| (scale.nearby_output(sum), self.probe_weight(probe))),
        )
        .1
    }

    /// Of one real equation at a probe.
    #[inline]
    fn probe_weight(&self, equation: usize) -> f64 {
        self.probe_weights[equation >> (self.means.len() - 1)]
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
