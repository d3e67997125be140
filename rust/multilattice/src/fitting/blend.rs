//! The weighted sum of some fits on one scale that does best in the trials.

use super::scale::{Link, Scale};
use super::trials::{Findings, HeldOut, Predictions, Record, Truth};
use super::tuning::TWINS_AGREE;
use crate::algebra::root_mean_square;

/// A blend's weights are multiples of one over this.
const STEPS: usize = 8;

/// An exponent that misses by less is f's own, and may rise by as much as a double can hold.
const EXACT_EXPONENT: f64 = 1e-9;
const LARGEST_RISE: f64 = 700.0;

/// One column's blend, and how it has fared.
#[derive(Clone)]
pub(super) struct Blend {
    /// One for each fit. What they lack of 1 is the weight of the runs' mean.
    pub weights: Vec<f64>,
    pub record: Record,
    /// With its ceiling.
    pub scale: Scale,
    pub findings: Findings,
    /// Of f, as the runs and the blend show it.
    pub deviation: f64,
    /// The trials' loss over the deviation, where a fit is credited only with variance that its trials confirm.
    pub misfit: f64,
}

impl Blend {
    /// Of one or more fits. If it is no better than the mean of the runs, it is drawn towards that.
    pub fn best(records: &[&Record], truth: &Truth, scale: Scale) -> Self {
        let mut best = Self::new(vec![1.0], records[0].clone(), truth, scale);
        for record in &records[1..] {
            best = best.mixed(record, truth, scale);
            best.weights.push(1.0 - best.weights.iter().sum::<f64>());
        }
        // A fit that fails only at new settings is still right at the known ones.
        let knows_its_runs =
            truth.fold_weight.is_some() && best.findings.apparent < TWINS_AGREE * truth.deviation;
        if best.misfit > 1.0 && !knows_its_runs {
            best.mixed(&mean_record(records[0], truth, &scale), truth, scale)
        } else {
            best
        }
    }

    fn new(weights: Vec<f64>, record: Record, truth: &Truth, scale: Scale) -> Self {
        let scale = capped(scale, &record, truth);
        let (findings, own) = (truth.test(&record, &scale), truth.deviation_of(&record, &scale));
        let (error, loss, confirmed) =
            (findings.error(), findings.loss(), truth.deviation.max(own - 2.0 * findings.spread));
        // Runs miss peaks, which the series may show; and a poor series lacks what the runs show.
        let deviation =
            if truth.deviation > 0.0 { own.hypot(error).min(own.max(truth.deviation)) } else { 0.0 };
        Self {
            weights,
            record,
            scale,
            findings,
            deviation,
            misfit: if loss > 0.0 { loss / confirmed } else { 0.0 },
        }
    }

    /// The best mix of this and another fit. The weights leave out the other's.
    fn mixed(self, other: &Record, truth: &Truth, scale: Scale) -> Self {
        let mix = |step: usize| {
            let share = step as f64 / STEPS as f64;
            let weights = self.weights.iter().map(|weight| weight * (1.0 - share)).collect();
            Self::new(weights, mixed_record(&self.record, other, share), truth, scale)
        };
        let best = (1..=STEPS).map(mix).min_by(|a, b| a.misfit.total_cmp(&b.misfit));
        best.filter(|best| best.misfit < self.misfit).unwrap_or(self)
    }

    /// The constant that the mean of the runs adds to the sum, in its real and any imaginary part.
    pub fn constant(&self, truth: &Truth) -> Vec<f64> {
        let rest = 1.0 - self.weights.iter().sum::<f64>();
        truth.means.iter().map(|&mean| if rest > 0.0 { rest * self.scale.sum(mean) } else { 0.0 }).collect()
    }

    /// The trials' root-mean-square error on the scale of the fit.
    pub fn miss_of_sum(&self, truth: &Truth) -> f64 {
        miss_of_sum(&self.record, truth, &self.scale)
    }
}

fn miss_of_sum(record: &Record, truth: &Truth, scale: &Scale) -> f64 {
    let unseen = record.trials.iter().flat_map(|trial| &trial.unseen);
    root_mean_square(&unseen.map(|own| scale.sum(truth.values[own.equation]) - own.sum).collect::<Vec<_>>())
}

/// An exponent may pass what is known of it by as much as the runs pass their median, unless it is exact.
fn capped(mut scale: Scale, record: &Record, truth: &Truth) -> Scale {
    let uncapped = scale;
    if let Link::Log { ceiling, .. } = &mut scale.link {
        let mut sums: Vec<f64> = truth.values.iter().map(|&value| uncapped.sum(value)).collect();
        let (highest, miss) =
            (sums.iter().copied().fold(f64::MIN, f64::max), miss_of_sum(record, truth, &uncapped));
        let median = *sums.select_nth_unstable_by(truth.values.len() / 2, f64::total_cmp).1;
        // Runs seldom meet a peak, but all fits may agree on it.
        let agreed = |probe: usize| {
            record
                .trials
                .iter()
                .fold(record.full.at_probes[probe], |least, trial| least.min(trial.at_probes[probe]))
        };
        let known = (0..record.full.at_probes.len()).map(agreed).fold(highest, f64::max);
        *ceiling = known + if miss < EXACT_EXPONENT { LARGEST_RISE } else { highest - median };
    }
    scale
}

/// `share` of the second fit, and the rest of the first.
fn mixed_record(first: &Record, second: &Record, share: f64) -> Record {
    let mix = |first: f64, second: f64| (1.0 - share) * first + share * second;
    let all = |first: &[f64], second: &[f64]| first.iter().zip(second).map(|(&a, &b)| mix(a, b)).collect();
    let predictions = |(first, second): (&Predictions, &Predictions)| Predictions {
        left_out: all(&first.left_out, &second.left_out),
        unseen: first
            .unseen
            .iter()
            .zip(&second.unseen)
            .map(|(a, b)| HeldOut { sum: mix(a.sum, b.sum), ..*a })
            .collect(),
        at_probes: all(&first.at_probes, &second.at_probes),
    };
    Record {
        full: predictions((&first.full, &second.full)),
        trials: first.trials.iter().zip(&second.trials).map(predictions).collect(),
    }
}

/// The mean of the runs as a fit, in the same trials as another.
fn mean_record(other: &Record, truth: &Truth, scale: &Scale) -> Record {
    let mean = |equation: usize| scale.sum(truth.means[equation % truth.means.len()]);
    let predictions = |other: &Predictions| Predictions {
        left_out: other
            .left_out
            .iter()
            .enumerate()
            .map(|(equation, sum)| if sum.is_nan() { *sum } else { mean(equation) })
            .collect(),
        unseen: other.unseen.iter().map(|own| HeldOut { sum: mean(own.equation), ..*own }).collect(),
        at_probes: (0..other.at_probes.len()).map(mean).collect(),
    };
    Record { full: predictions(&other.full), trials: other.trials.iter().map(predictions).collect() }
}
