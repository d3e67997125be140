//! Stacking: the weighted sum of some fits on one scale that does best in the cross-validation.
//!
//! See Breiman, *Stacked regressions*, Machine Learning 24 (1996).

use super::scale::{Link, Scale};
use super::validation::{FitAndFolds, HeldOut, Observed, Predictions, Validation};
use crate::algebra::root_mean_square;
use crate::estimators::tuning::TUNING;

/// A blend's weights are multiples of one over this.
const STEPS: usize = 8;

/// If log f is fitted with less held-out error than this, the fit is exact and needs no ceiling. It may then
/// rise by as much as a double can hold.
const EXACT_EXPONENT: f64 = 1e-9;
const LARGEST_RISE: f64 = 700.0;

/// One column's blend, with the results of its cross-validation.
#[derive(Clone)]
pub(super) struct Blend {
    /// One for each fit. What they lack of 1 is the weight of the runs' mean.
    pub weights: Vec<f64>,
    pub predicted: FitAndFolds,
    /// With its ceiling.
    pub scale: Scale,
    pub validation: Validation,
    /// Of f, as the runs and the blend show it.
    pub deviation: f64,
}

impl Blend {
    /// Of one or more fits. Each is mixed into the blend of those before it.
    pub fn best(fits: &[&FitAndFolds], observed: &Observed, scale: Scale) -> Self {
        let mut best = Self::new(vec![1.0], fits[0].clone(), observed, scale);
        for fit in &fits[1..] {
            best = best.mixed(fit, observed, scale);
            best.weights.push(1.0 - best.weights.iter().sum::<f64>());
        }
        best
    }

    /// If it is no better than the mean of the runs, the best mix with that mean.
    pub fn shrunk(self, observed: &Observed) -> Self {
        // A fit that fails only at new settings is still right at the known ones.
        let knows_its_settings = observed.settings_weight.is_some()
            && self.validation.leave_one_out_error < TUNING.known_settings_error * observed.deviation;
        if !TUNING.shrink_to_mean || self.validation.relative_loss() <= 1.0 || knows_its_settings {
            return self;
        }
        let (mean, scale) = (mean_as_fit(&self.predicted, observed, &self.scale), self.scale);
        self.mixed(&mean, observed, scale)
    }

    fn new(weights: Vec<f64>, predicted: FitAndFolds, observed: &Observed, scale: Scale) -> Self {
        let scale = capped(scale, &predicted, observed);
        let (validation, own) =
            (observed.validate(&predicted, &scale), observed.deviation_of(&predicted, &scale));
        // Runs miss peaks, which the series may show; and a poor series lacks what the runs show.
        let deviation = own.hypot(validation.error()).min(own.max(observed.deviation));
        Self {
            weights,
            predicted,
            scale,
            validation,
            deviation: if observed.deviation > 0.0 { deviation } else { 0.0 },
        }
    }

    /// The best mix of this and another fit. The weights leave out the other's.
    fn mixed(self, other: &FitAndFolds, observed: &Observed, scale: Scale) -> Self {
        let mix = |step: usize| {
            let share = step as f64 / STEPS as f64;
            let weights = self.weights.iter().map(|weight| weight * (1.0 - share)).collect();
            Self::new(weights, mixture(&self.predicted, other, share), observed, scale)
        };
        let loss = |blend: &Self| blend.validation.relative_loss();
        let best = (1..=STEPS).map(mix).min_by(|a, b| loss(a).total_cmp(&loss(b)));
        best.filter(|best| loss(best) < loss(&self)).unwrap_or(self)
    }

    /// The constant that the mean of the runs adds to the sum, in its real and any imaginary part.
    pub fn constant(&self, observed: &Observed) -> Vec<f64> {
        let rest = 1.0 - self.weights.iter().sum::<f64>();
        observed
            .means
            .iter()
            .map(|&mean| if rest > 0.0 { rest * self.scale.sum(mean) } else { 0.0 })
            .collect()
    }
}

/// Gives a logarithm its ceiling. Unless the fit is exact, that is the highest known value of log f, plus the
/// distance from the median run to the highest one.
fn capped(mut scale: Scale, FitAndFolds { full, folds }: &FitAndFolds, observed: &Observed) -> Scale {
    let uncapped = scale;
    if let Link::Log { ceiling, .. } = &mut scale.link {
        let mut sums: Vec<f64> = observed.values.iter().map(|&value| uncapped.sum(value)).collect();
        let held_out = folds.iter().flat_map(|fold| &fold.held_out);
        let error = root_mean_square(&held_out.map(|own| sums[own.equation] - own.sum).collect::<Vec<_>>());
        let highest = sums.iter().copied().fold(f64::MIN, f64::max);
        let median = *sums.select_nth_unstable_by(observed.values.len() / 2, f64::total_cmp).1;
        // Runs seldom meet a peak, but all fits may agree on it.
        let agreed =
            |point: usize| folds.iter().fold(full.fresh[point], |least, fold| least.min(fold.fresh[point]));
        let known = (0..full.fresh.len()).map(agreed).fold(highest, f64::max);
        *ceiling = known + if error < EXACT_EXPONENT { LARGEST_RISE } else { highest - median };
    }
    scale
}

/// `share` of the second fit, and the rest of the first.
fn mixture(first: &FitAndFolds, second: &FitAndFolds, share: f64) -> FitAndFolds {
    let mix = |first: f64, second: f64| (1.0 - share) * first + share * second;
    let all = |first: &[f64], second: &[f64]| first.iter().zip(second).map(|(&a, &b)| mix(a, b)).collect();
    let predictions = |(first, second): (&Predictions, &Predictions)| Predictions {
        leave_one_out: all(&first.leave_one_out, &second.leave_one_out),
        held_out: first
            .held_out
            .iter()
            .zip(&second.held_out)
            .map(|(a, b)| HeldOut { sum: mix(a.sum, b.sum), ..*a })
            .collect(),
        fresh: all(&first.fresh, &second.fresh),
    };
    FitAndFolds {
        full: predictions((&first.full, &second.full)),
        folds: first.folds.iter().zip(&second.folds).map(predictions).collect(),
    }
}

/// The mean of the runs as a fit, with the same folds as another.
fn mean_as_fit(other: &FitAndFolds, observed: &Observed, scale: &Scale) -> FitAndFolds {
    let mean = |equation: usize| scale.sum(observed.means[equation % observed.means.len()]);
    let predictions = |other: &Predictions| Predictions {
        leave_one_out: other
            .leave_one_out
            .iter()
            .enumerate()
            .map(|(equation, sum)| if sum.is_nan() { *sum } else { mean(equation) })
            .collect(),
        held_out: other.held_out.iter().map(|own| HeldOut { sum: mean(own.equation), ..*own }).collect(),
        fresh: (0..other.fresh.len()).map(mean).collect(),
    };
    FitAndFolds { full: predictions(&other.full), folds: other.folds.iter().map(predictions).collect() }
}
