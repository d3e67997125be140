//! The widths of the intervals of outputs that were fitted together.
//!
//! A kernel's posterior deviation gives their *shape*, which widens away from the runs and where the noise is
//! loud. The held-out residuals, each over the shape at its run, give the *scores*, whose quantiles scale the
//! shape for any level. This is cross-conformal prediction (Vovk, Annals of Mathematics and Artificial
//! Intelligence 74, 2015).

use super::folds::Fold;
use super::noise::{FittedProfile, Profile};
use super::scale::{Link, Scale};
use super::scores::{self, Test};
use crate::algebra::root_mean_square;
use crate::estimators::kernel::{Covariance, Equations};
use crate::estimators::sizes::FEW_RUNS;
use crate::estimators::tuning::TUNING;
use crate::{Monitor, Result, memory};

/// The noises that are tried, as shares of the kernel's usual variance at a run that it has not seen.
const NOISE_SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0];

/// The first runs, which are those that shape the intervals.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Anchors {
    /// Row by row.
    pub points: Vec<f64>,
    /// The number of values at each, over the relative variance of their noise.
    pub weights: Vec<f64>,
}

impl Anchors {
    pub fn first(points: &[f64], weights: &[f64]) -> Self {
        let count = weights.len().min(FEW_RUNS);
        Self {
            points: points[..count * (points.len() / weights.len())].to_vec(),
            weights: weights[..count].to_vec(),
        }
    }

    /// The posterior variance of f at row-major points, without noise.
    pub fn variances(&self, covariance: &Covariance, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let inverse = covariance.factor(Equations::of_values(&self.points, &self.weights))?.inverse();
        let own = covariance.embed(&self.points).0;
        let mut variances = memory::with_capacity(points.len() / covariance.dim())?;
        for block in points.chunks(1024 * covariance.dim()) {
            let kernel = covariance.between(own.as_ref(), covariance.embed(block).0.as_ref());
            let explained = inverse.forms(kernel.as_ref(), monitor)?;
            variances.extend(explained.iter().map(|explained| (covariance.variance() - explained).max(0.0)));
        }
        Ok(variances)
    }

    /// The same at each anchor, given only the others.
    pub fn leave_one_out_variances(&self, covariance: &Covariance) -> Result<Vec<f64>> {
        let precisions =
            covariance.factor(Equations::of_values(&self.points, &self.weights))?.inverse().diagonal();
        let variance =
            |(precision, weight): (&f64, &f64)| (precision.recip() - covariance.noise() / weight).max(0.0);
        Ok(precisions.iter().zip(&self.weights).map(variance).collect())
    }
}

/// Of outputs that share a shape.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Widths {
    pub anchors: Anchors,
    /// Without a kernel the shape is that of the noise alone, and without a profile the noise is even.
    pub covariance: Option<Covariance>,
    pub profile: Option<Profile>,
    /// Per output, the usual error over the shape.
    pub sizes: Vec<f64>,
    /// Per output, whether its widths are in the units of f, although it is fitted on another scale.
    pub in_units: Vec<bool>,
    /// Evenly spaced quantiles of the errors, in units of shape and size.
    pub scores: Vec<f64>,
}

/// What the folds have shown of one output.
pub(super) struct Residuals {
    /// By the number of the run.
    pub at_runs: Vec<(usize, f64)>,
    /// The full fit's error over that of a fold.
    pub gain: f64,
    /// Whether they are in the units of f, and the fit is not.
    pub is_in_units: bool,
    /// The most of their variance that may be noise. It is less than 1 if repeated settings have shown the
    /// noise.
    pub noise_share: f64,
}

impl Residuals {
    /// From each run's number, its value, and the sum that was predicted without it.
    pub fn new(runs: &[(usize, f64, f64)], scale: &Scale, is_in_units: bool) -> Self {
        let link = Scale::new(scale.link, Scale::LINEAR.bounds);
        let residual = |&(run, value, sum): &(usize, f64, f64)| {
            (run, if is_in_units { value - link.nearby_output(sum) } else { scale.sum(value) - sum })
        };
        let is_in_units = is_in_units && scale.link != Link::Linear;
        Self { at_runs: runs.iter().map(residual).collect(), gain: 1.0, is_in_units, noise_share: 1.0 }
    }

    /// Whether the residuals are more even in the units of f than on the scale of the fit. Noise of one size
    /// can lie on a function that suits a logarithm.
    pub fn suit_units(runs: &[(usize, f64, f64)], scale: &Scale) -> bool {
        // Minus the logarithms of the likelihoods per run, for Laplace's distribution.
        let log_size = |is_in_units: bool| {
            Self::new(runs, scale, is_in_units)
                .at_runs
                .iter()
                .map(|(_, residual)| residual.abs())
                .sum::<f64>()
                .ln()
        };
        let stretch =
            runs.iter().map(|(_, value, _)| scale.stretch(scale.sum(*value)).abs().ln()).sum::<f64>();
        scale.link != Link::Linear && log_size(true) < log_size(false) + stretch / runs.len() as f64
    }
}

/// The runs on which widths are calibrated.
pub(super) struct Calibration<'a> {
    /// Row by row, and the number of values at each.
    pub points: &'a [f64],
    pub counts: &'a [f64],
    /// Empty unless they left out whole settings.
    pub folds: &'a [Fold],
    pub profile: Option<&'a FittedProfile>,
    pub monitor: &'a Monitor,
}

impl Calibration<'_> {
    /// The widths, and per output the deviation of the noise that they hold.
    pub fn widths(
        &self,
        covariance: Option<Covariance>,
        outputs: &[Residuals],
    ) -> Result<(Widths, Vec<f64>)> {
        let tests = Test::of_each_run(self.folds, self.counts.len());
        let weights: Vec<f64> =
            (0..self.counts.len()).map(|run| self.counts[run] / self.noise_at(run)).collect();
        let anchors = Anchors::first(self.points, &weights);

        let (covariance, shapes) = match covariance {
            Some(covariance) => {
                let (covariance, shapes) = self.likeliest_noise(covariance, (&anchors, &tests), outputs)?;
                (Some(covariance), shapes)
            }
            None => (None, (0..weights.len()).map(|run| self.noise_at(run).sqrt()).collect()),
        };
        let (mut sizes, mut noises, mut all) = (Vec::new(), Vec::new(), Vec::new());
        for Residuals { at_runs, gain, .. } in outputs {
            let scores: Vec<(f64, Test)> =
                at_runs.iter().map(|&(run, residual)| (residual.abs() / shapes[run], tests[run])).collect();
            let size = scores::size(&scores);
            sizes.push(size * gain);
            noises.push(size * covariance.as_ref().map_or(1.0, |own| own.noise().sqrt()));
            all.extend(
                scores
                    .iter()
                    .map(|&(score, test)| (score / size, test))
                    .filter(|(score, _)| score.is_finite()),
            );
        }
        // The outputs of a group err together, so they are worth no more residuals than one of them.
        let count = (all.len() / outputs.len()).min(scores::worth(&all, self.folds.len())).clamp(1, FEW_RUNS);
        let widths = Widths {
            anchors,
            covariance,
            profile: self.profile.map(|fitted| fitted.profile.clone()),
            sizes,
            in_units: outputs.iter().map(|output| output.is_in_units).collect(),
            scores: scores::evenly_spaced(all, count),
        };
        Ok((widths, noises))
    }

    /// The relative variance of the noise.
    fn noise_at(&self, run: usize) -> f64 {
        self.profile.map_or(1.0, |profile| profile.at_runs[run])
    }

    /// The kernel with the noise that explains the residuals best, and its shapes at the runs.
    ///
    /// A series is not the kernel's own mean, so beside a run it errs by more than the kernel allows.
    fn likeliest_noise(
        &self,
        covariance: Covariance,
        runs: (&Anchors, &[Test]),
        outputs: &[Residuals],
    ) -> Result<(Covariance, Vec<f64>)> {
        let mut tested: Vec<usize> =
            outputs.iter().flat_map(|output| &output.at_runs).map(|(run, _)| *run).collect();
        tested.sort_unstable();
        tested.dedup();
        let shapes = self.shapes(&covariance, runs, &tested)?;
        let usual = root_mean_square(&tested.iter().map(|&run| shapes[run]).collect::<Vec<_>>()).powi(2);
        let most = outputs.iter().map(|output| output.noise_share).fold(0.0, f64::max);
        let mut best = (covariance.clone(), shapes);
        for noise in NOISE_SHARES.into_iter().filter(|share| *share <= most).map(|share| share * usual) {
            if TUNING.widen_near_runs && noise > covariance.noise() {
                let noisier = covariance.with_noise(noise);
                let shapes = self.shapes(&noisier, runs, &tested)?;
                if surprise(outputs, &shapes) < surprise(outputs, &best.1) {
                    best = (noisier, shapes);
                }
            }
        }
        Ok(best)
    }

    /// By the number of the run, at least for the `tested` ones. No shape knows the value of its own run, nor
    /// those that the run's fold has left out with it.
    fn shapes(
        &self,
        covariance: &Covariance,
        (anchors, tests): (&Anchors, &[Test]),
        tested: &[usize],
    ) -> Result<Vec<f64>> {
        let (dim, mut variances) = (covariance.dim(), memory::filled(self.counts.len(), f64::NAN)?);
        let rows = |runs: &[usize]| -> Vec<f64> {
            runs.iter().flat_map(|run| &self.points[run * dim..][..dim]).copied().collect()
        };
        let anchored = |runs: &[usize]| runs.partition_point(|&run| run < anchors.weights.len());
        if self.folds.is_empty() {
            variances[..anchors.weights.len()].copy_from_slice(&anchors.leave_one_out_variances(covariance)?);
        }
        let mut fill = |known: &Anchors, runs: &[usize]| -> Result<()> {
            if !runs.is_empty() {
                let own = known.variances(covariance, &rows(runs), self.monitor)?;
                runs.iter().zip(own).for_each(|(&run, variance)| variances[run] = variance);
            }
            Ok(())
        };
        if self.folds.is_empty() {
            fill(anchors, &tested[anchored(tested)..])?;
        }
        for (fold, Fold { kept, left_out, .. }) in self.folds.iter().enumerate() {
            let kept = &kept[..anchored(kept)];
            let known = Anchors {
                points: rows(kept),
                weights: kept.iter().map(|&run| anchors.weights[run]).collect(),
            };
            let own: Vec<usize> =
                left_out.iter().map(|(run, _)| *run).filter(|&run| tests[run].fold == fold).collect();
            fill(&known, &own)?;
        }
        let shape =
            |(run, variance): (usize, f64)| (variance + covariance.noise() * self.noise_at(run)).sqrt();
        Ok(variances.into_iter().enumerate().map(shape).collect())
    }
}

impl Widths {
    /// The relative variance of the noise at `count` row-major points.
    pub fn noise_variances(&self, points: &[f64], count: usize) -> Result<Vec<f64>> {
        self.profile.as_ref().map_or_else(|| memory::filled(count, 1.0), |profile| profile.at(points))
    }

    /// At `count` row-major points.
    pub fn shapes(&self, points: &[f64], count: usize, monitor: &Monitor) -> Result<Vec<f64>> {
        let mut variances = self.noise_variances(points, count)?;
        if let Some(covariance) = &self.covariance {
            let of_f = self.anchors.variances(covariance, points, monitor)?;
            variances.iter_mut().zip(of_f).for_each(|(own, of_f)| *own = of_f + covariance.noise() * *own);
        }
        Ok(variances.into_iter().map(f64::sqrt).collect())
    }
}

/// Minus the logarithm of the likelihood, were each output's residuals normal and in proportion to the
/// shapes.
fn surprise(outputs: &[Residuals], shapes: &[f64]) -> f64 {
    let of_output = |Residuals { at_runs, .. }: &Residuals| {
        let scores: Vec<f64> = at_runs.iter().map(|(run, residual)| residual / shapes[*run]).collect();
        let size = root_mean_square(&scores);
        at_runs.iter().map(|(run, _)| (size * shapes[*run]).ln()).sum::<f64>()
    };
    // An output without residuals says nothing.
    outputs.iter().map(of_output).filter(|surprise| surprise.is_finite()).sum()
}
