//! The one test of every fit: trials, which repeat it without some of the runs.

use super::runs::Runs;
use super::scale::Scale;
use super::stages::Stage;
use super::tuning::{ALL_TRIALS, ONE_TRIAL, PROBES};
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
}

impl Findings {
    /// The estimated root-mean-square error of the full fit.
    pub fn error(&self) -> f64 {
        let (of_miss, of_spread, _) = self.formula();
        let error = (of_miss * self.miss).hypot(of_spread * self.spread) * self.gain();
        if error.is_nan() { f64::INFINITY } else { error.max(self.apparent) }
    }

    /// The full fit's error over that of a trial.
    pub(super) fn gain(&self) -> f64 {
        self.fall.min(1.0).powf(self.formula().2)
    }

    fn formula(&self) -> (f64, f64, f64) {
        if self.trials > 1 { ALL_TRIALS } else { ONE_TRIAL }
    }
}

/// Where fits are compared.
#[derive(Clone)]
pub(super) struct Probes {
    /// Row by row.
    pub points: Vec<f64>,
    /// Whether they are the runs themselves. Then a trial is compared only at those that it left out.
    pub are_runs: bool,
}

impl Probes {
    /// How many points a fit of so many numbers per point can afford.
    pub fn affordable(width: usize) -> usize {
        ((1 << 19) / width).clamp(PROBES / 16, PROBES)
    }

    /// A Latin hypercube of independent variables.
    pub fn drawn(rules: &[&Rule], count: usize) -> Result<Self> {
        let mut points = memory::filled(count * rules.len(), 0.0)?;
        for (axis, rule) in rules.iter().enumerate() {
            let slots = points[axis..].iter_mut().step_by(rules.len());
            slots.zip(rule.draw(count, Sequence::new(0).branch(axis))).for_each(|(slot, node)| *slot = node);
        }
        Ok(Self { points, are_runs: false })
    }

    /// A Latin hypercube in the unit cube.
    pub fn uniform(dim: usize, count: usize) -> Result<Self> {
        let nodes =
            (0..count).map(|i| (i as f64 + 0.5 + 0.28 * Sequence::new(1).noise(i)) / count as f64).collect();
        Self::drawn(&vec![&Rule { nodes, weights: vec![1.0; count] }.normalised(); dim], count)
    }
}

/// What one fit predicts of one column, on the scale of the fit.
#[derive(Clone)]
pub(super) struct Predictions {
    /// See [`Stage::left_out`].
    pub left_out: Vec<f64>,
    /// At the equations that the fit has not seen.
    pub unseen: Vec<(usize, f64)>,
    pub at_probes: Vec<f64>,
}

impl Predictions {
    /// For each column of a stage.
    pub fn of(
        stage: &Stage,
        runs: &Runs,
        unseen: &[usize],
        probes: &Probes,
        monitor: &Monitor,
    ) -> Result<Vec<Self>> {
        let predicted = stage.predict(&[&probes.points[..], &runs.points(unseen)?].concat(), monitor)?;
        let column = |(mut at_probes, left_out): (Vec<f64>, &Vec<f64>)| {
            let at_unseen = at_probes.split_off(at_probes.len() - unseen.len() * runs.space.height());
            Ok(Self {
                left_out: memory::collect(left_out.iter().copied())?,
                unseen: runs.equations(unseen).zip(at_unseen).collect(),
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
    probes_are_runs: bool,
    /// Of the real parts and of any imaginary ones.
    pub means: Vec<f64>,
    pub deviation: f64,
    pub norm: f64,
    /// Dividing by it keeps squares within range.
    unit: f64,
}

impl<'a> Truth<'a> {
    pub fn new(runs: &'a Runs, values: &'a [f64], probes: &Probes) -> Self {
        let (weights, probes_are_runs, unit) = (&runs.weights[..], probes.are_runs, magnitude(values));
        let mut truth = Self {
            values,
            weights,
            probes_are_runs,
            means: vec![0.0; runs.space.height()],
            deviation: 0.0,
            norm: 0.0,
            unit,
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
        let unseen = || record.trials.iter().flat_map(|trial| &trial.unseen);
        let full: Vec<f64> = record.full.at_probes.iter().map(|&sum| scale.nearby_output(sum)).collect();
        let difference = |probe: usize, sum: f64| (full[probe] - scale.nearby_output(sum), 1.0);
        let spread = if self.probes_are_runs {
            self.root_mean_square(unseen().map(|&(equation, sum)| difference(equation, sum)))
        } else {
            let probed = record.trials.iter().flat_map(|trial| trial.at_probes.iter().enumerate());
            self.root_mean_square(probed.map(|(probe, &sum)| difference(probe, sum)))
        };
        let (own, of_trials) = (apparent(std::slice::from_ref(&record.full)), apparent(&record.trials));
        Findings {
            trials: record.trials.len(),
            miss: self.root_mean_square(unseen().map(|&(equation, sum)| residual(equation, sum))),
            spread,
            apparent: own,
            fall: if of_trials > 0.0 { own / of_trials } else { 1.0 },
        }
    }

    /// The standard deviation of the full fit, at the probes.
    pub fn deviation_of(&self, record: &Record, scale: &Scale) -> f64 {
        self.moments(record.full.at_probes.iter().map(|&sum| (scale.nearby_output(sum), 1.0))).1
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
