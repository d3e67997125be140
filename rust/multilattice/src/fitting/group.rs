//! The fit of outputs that share their runs and their priors: its model, its noise and its intervals.

use super::exhaustive::interpolate;
use super::folds::Folds;
use super::learned::Quality;
use super::noise::{self, FittedProfile, Profile, Variances, mean};
use super::runs::Runs;
use super::scale::{Link, Scale};
use super::selection::{SelectedColumn, Selection, Selector};
use super::table::{Distinct, KnownNoise};
use super::validation::Validation;
use super::widths::{Calibration, Residuals, Widths};
use crate::algebra::root_mean_square;
use crate::estimators::kernel::Covariance;
use crate::estimators::rounding::DUAL_FLOOR;
use crate::estimators::sizes::{FEW_RUNS, SEPARATE_COLUMNS, WEIGHTED_FITS};
use crate::estimators::tuning::TUNING;
use crate::estimators::{Expansion, Rule};
use crate::{Axis, Result};

/// Fewer samples cannot show that their noise varies.
const LEAST_FOR_PROFILE: f64 = 40.0;

pub(super) struct GroupFit {
    pub expansion: Expansion,
    pub columns: Vec<ColumnFit>,
    pub widths: Widths,
}

pub(super) struct ColumnFit {
    pub quality: Quality,
    /// Per run and in the units of f: what its fold predicted, or NaN; and what the fit would predict without
    /// it.
    pub held_out: Vec<f64>,
    pub without_run: Vec<f64>,
    /// The runs and the error of each stage before the full fit.
    pub history: Vec<(usize, f64)>,
    /// The root mean square of the values about their mean at each run, which the fit to those means has not
    /// seen.
    pub scatter: f64,
    /// The deviation of the noise, in the units of the widths.
    pub noise: f64,
}

/// Some outputs, ready to be fitted.
pub(super) struct Group<'a> {
    pub distinct: &'a Distinct<'a>,
    pub bounds: &'a [(f64, f64)],
    /// Its runs weigh as much as they have samples.
    pub selector: Selector<'a>,
}

/// A selected model, with what it predicts of the runs.
struct Fitted {
    selection: Selection,
    columns: Vec<Vec<f64>>,
    /// Per column and run: the sum that its fold predicted, or NaN; and that or else the leave-one-out sum.
    held_out: Vec<Vec<f64>>,
    without_run: Vec<Vec<f64>>,
}

impl Group<'_> {
    /// None if the fit is not wanted.
    pub fn fit(&self) -> Result<Option<GroupFit>> {
        match self.distinct.known_noise() {
            Some(known) => self.with_known_noise(&known),
            None => self.with_unknown_noise(),
        }
    }

    /// First as if the noise were even. If its residuals then show a profile, the runs are weighted by that,
    /// which gives better residuals for the next profile.
    fn with_unknown_noise(&self) -> Result<Option<GroupFit>> {
        let Some(plain) = self.select(self.selector, &|_| 1.0)? else { return Ok(None) };
        let in_units: Vec<bool> = (0..self.bounds.len())
            .map(|column| Residuals::suit_units(&self.tested(&plain.held_out, column), &plain.scale(column)))
            .collect();
        let (fitted, profile) = self.weighted_by_profile(plain, &in_units)?;
        let widths = self.calibrate(&fitted, &in_units, profile.as_ref())?;
        Ok(Some(self.finish(fitted, widths)))
    }

    /// The best fit and the profile of its noise, or the `plain` fit and none.
    fn weighted_by_profile(
        &self,
        plain: Fitted,
        in_units: &[bool],
    ) -> Result<(Fitted, Option<FittedProfile>)> {
        let (counts, units) = (&self.distinct.counts, self.sizes(&plain, in_units));
        // At whole settings the error is mostly the fit's own, and no profile may take that for noise.
        let is_by_settings = self.folds().leave_out_settings();
        let may_be_noise = |SelectedColumn { blend, .. }: &SelectedColumn| {
            let Validation { leave_one_out_error, held_out_error, .. } = blend.validation;
            let is_exact = held_out_error <= DUAL_FLOOR * blend.deviation;
            !is_exact && (!is_by_settings || 2.0 * leave_one_out_error.powi(2) > held_out_error.powi(2))
        };
        if counts.iter().sum::<f64>() < LEAST_FOR_PROFILE || !plain.selection.columns.iter().any(may_be_noise)
        {
            return Ok((plain, None));
        }
        let profile_of = |fitted: &Fitted| -> Result<(FittedProfile, f64)> {
            let squares = self.squares(fitted, in_units, &units);
            let profile = self.profile(Variances::Sampled(&squares, counts))?;
            let likelihood = noise::log_likelihood(&squares, counts, &profile.at_runs);
            Ok((profile, likelihood))
        };
        let mut previous =
            noise::log_likelihood(&self.squares(&plain, in_units, &units), counts, &vec![1.0; counts.len()]);
        let (mut profile, mut likelihood) = profile_of(&plain)?;
        let has_gained = |likelihood: f64, previous: f64| likelihood > previous + TUNING.noise_evidence;
        if !has_gained(likelihood, previous) {
            return Ok((plain, None));
        }
        // The fit's own error is uneven too. But only noise makes the values likelier when the runs are weighted.
        let is_in_units = in_units.contains(&true);
        let blank = Covariance::new(self.selector.domain.embeddings.clone());
        let kernel = plain.selection.covariance.clone().unwrap_or_else(|| blank.clone());
        let weighted = self.evidence(&plain, blank, &profile.at_runs, is_in_units)?;
        if !has_gained(weighted, self.evidence(&plain, kernel, &vec![1.0; counts.len()], false)?) {
            return Ok((plain, None));
        }
        let links: Vec<Link> = (0..in_units.len()).map(|column| plain.scale(column).link).collect();
        let (allowed, mut best) = (plain.loss() / TUNING.progress.sqrt(), plain);
        for _ in 0..WEIGHTED_FITS {
            let weight_of =
                |sample: usize| self.distinct.runs[sample].map_or(0.0, |run| profile.at_runs[run].recip());
            let Some(weighted) = self.reselect(&links, is_in_units, &weight_of)? else { break };
            let next = profile_of(&weighted)?;
            // A kink also leaves uneven residuals. Giving its runs little weight would only make the fit
            // worse.
            if weighted.loss() > allowed || next.1 < likelihood - TUNING.noise_evidence {
                break;
            }
            (previous, best, (profile, likelihood)) = (likelihood, weighted, next);
            if !has_gained(likelihood, previous) {
                break;
            }
        }
        Ok((best, Some(profile)))
    }

    /// The log evidence of a kernel on the scales of a fit, if the noise at the runs has these relative `variances`.
    fn evidence(
        &self,
        fitted: &Fitted,
        start: Covariance,
        variances: &[f64],
        is_in_units: bool,
    ) -> Result<f64> {
        let root_weights =
            self.distinct.counts.iter().zip(variances).map(|(count, own)| (count / own).sqrt()).collect();
        let runs = Runs { root_weights, is_weighted_in_units: is_in_units, ..self.selector.runs.clone() };
        let scales: Vec<Scale> = (0..fitted.columns.len()).map(|column| fitted.scale(column)).collect();
        let (runs, sums) = runs.on_scales(&fitted.columns, &scales)?;
        let weights: Vec<f64> = runs.root_weights.iter().map(|root| root * root).collect();
        let some: Vec<&[f64]> =
            sums.iter().step_by(sums.len().div_ceil(SEPARATE_COLUMNS)).map(Vec::as_slice).collect();
        Ok(noise::learned_kernel(start, (&self.distinct.points, &weights), &some, self.selector.monitor)?.1)
    }

    /// A run's variance is its known one plus that of the fit's own error, which each fit measures for the next.
    /// The first takes that error to be as small as the noise of the quiet runs.
    fn with_known_noise(&self, KnownNoise { levels, variances }: &KnownNoise) -> Result<Option<GroupFit>> {
        let (in_units, of_run) = (vec![true; levels.len()], |samples: &Vec<usize>| {
            mean(&samples.iter().map(|&sample| variances[sample]).collect::<Vec<_>>())
        });
        let known: Vec<f64> = self.distinct.samples.iter().map(of_run).collect();
        let runs = Runs { is_weighted_in_units: true, ..self.selector.runs.clone() };
        let mut sorted = known.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let mut assumed = sorted[sorted.len() / 10].max(noise::LEAST_VARIANCE);
        let first = self.select(Selector { runs: &runs, ..self.selector }, &|sample| {
            (variances[sample] + assumed).recip()
        })?;
        let Some(mut fitted) = first else { return Ok(None) };
        let links: Vec<Link> = (0..levels.len()).map(|column| fitted.scale(column).link).collect();
        let unexplained =
            |fitted: &Fitted| noise::unexplained_variance(&self.squares(fitted, &in_units, levels), &known);
        let (mut added, is_even) = (unexplained(&fitted), sorted[0] == sorted[sorted.len() - 1]);
        for _ in 1..WEIGHTED_FITS {
            // Weights that are off by a small factor cost a fit next to nothing.
            let change = (added + sorted[0]) / (assumed + sorted[0]);
            if is_even || change.max(change.recip()) <= TUNING.fold_margin {
                break;
            }
            assumed = added;
            fitted = self
                .reselect(&links, true, &|sample| (variances[sample] + assumed).recip())?
                .unwrap_or(fitted);
            added = unexplained(&fitted);
        }
        let totals: Vec<f64> = known.iter().map(|variance| variance + added).collect();
        let profile = (!is_even).then(|| self.profile(Variances::Known(&totals))).transpose()?;
        let (widths, mut noise) = self.calibrate(&fitted, &in_units, profile.as_ref())?;
        noise
            .iter_mut()
            .zip(levels)
            .filter(|(_, level)| **level > 0.0)
            .for_each(|(own, level)| *own = *level);
        Ok(Some(self.finish(fitted, (widths, noise))))
    }

    /// With the scales that an earlier fit has chosen.
    fn reselect(
        &self,
        links: &[Link],
        is_in_units: bool,
        weight_of: &dyn Fn(usize) -> f64,
    ) -> Result<Option<Fitted>> {
        let runs = Runs { is_weighted_in_units: is_in_units, ..self.selector.runs.clone() };
        self.select(
            Selector { runs: &runs, links: Some(links), wanted: f64::INFINITY, ..self.selector },
            weight_of,
        )
    }

    /// With a weight for each sample. Those are scaled so that the mean variance is 1, as it is for a
    /// profile.
    fn select(&self, selector: Selector, weight_of: &dyn Fn(usize) -> f64) -> Result<Option<Fitted>> {
        let samples = &self.distinct.samples;
        let variances: Vec<f64> = samples.iter().flatten().map(|&sample| weight_of(sample).recip()).collect();
        let unit = variances.iter().sum::<f64>() / variances.len() as f64;
        let root_weight =
            |own: &Vec<usize>| (unit * own.iter().map(|&sample| weight_of(sample)).sum::<f64>()).sqrt();
        let mut runs =
            Runs { root_weights: samples.iter().map(root_weight).collect(), ..selector.runs.clone() };
        if variances.iter().any(|&variance| variance != variances[0]) {
            runs.precisions = runs
                .root_weights
                .iter()
                .zip(&self.distinct.counts)
                .map(|(root, count)| root * root / count)
                .collect();
        }
        let columns = self.distinct.columns(&runs.slopes, weight_of)?;
        let Some(selection) = Selector { runs: &runs, ..selector }.select(&columns, self.bounds)? else {
            return Ok(None);
        };
        let is_by_settings = self.folds().leave_out_settings();
        let predictions = |SelectedColumn { blend, .. }: &SelectedColumn| {
            // A run that several folds leave out goes by the one in which it weighs most.
            let (mut sums, mut weights) = (vec![f64::NAN; runs.len()], vec![0.0; runs.len()]);
            for own in blend.predicted.folds.iter().flat_map(|fold| &fold.held_out) {
                if own.weight > weights[own.equation] {
                    (sums[own.equation], weights[own.equation]) = (own.sum, own.weight);
                }
            }
            let either =
                |(&sum, &other): (&f64, &f64)| if sum.is_nan() || is_by_settings { other } else { sum };
            let without_run = sums.iter().zip(&blend.predicted.full.leave_one_out).map(either).collect();
            (sums, without_run)
        };
        let (held_out, without_run) = selection.columns.iter().map(predictions).unzip();
        Ok(Some(Fitted { selection, columns, held_out, without_run }))
    }

    fn folds(&self) -> Folds {
        Folds::new(self.distinct.len(), self.selector.folds)
    }

    fn profile(&self, variances: Variances) -> Result<FittedProfile> {
        Profile::fit(
            &self.selector.domain.embeddings,
            &self.distinct.points,
            variances,
            self.selector.monitor,
        )
    }

    /// The run, the value and the predicted sum of each sample that has one.
    fn tested(&self, sums: &[Vec<f64>], column: usize) -> Vec<(usize, f64, f64)> {
        let all = self.distinct.values(column).map(|(run, value)| (run, value, sums[column][run]));
        all.filter(|(_, _, sum)| sum.is_finite()).collect()
    }

    fn residuals_without_run(&self, fitted: &Fitted, in_units: &[bool], column: usize) -> Vec<(usize, f64)> {
        Residuals::new(&self.tested(&fitted.without_run, column), &fitted.scale(column), in_units[column])
            .at_runs
    }

    /// Per column, the root mean square of its residuals.
    fn sizes(&self, fitted: &Fitted, in_units: &[bool]) -> Vec<f64> {
        let residuals = |column: usize| {
            self.residuals_without_run(fitted, in_units, column).into_iter().map(|(_, own)| own)
        };
        (0..in_units.len()).map(|column| root_mean_square(&residuals(column).collect::<Vec<_>>())).collect()
    }

    /// Per run, the mean square of the residuals of all its samples and columns, each over its column's unit.
    fn squares(&self, fitted: &Fitted, in_units: &[bool], units: &[f64]) -> Vec<f64> {
        let columns: Vec<usize> = (0..units.len()).filter(|&column| units[column] > 0.0).collect();
        let mut squares = vec![0.0; self.distinct.len()];
        for &column in &columns {
            for (run, residual) in self.residuals_without_run(fitted, in_units, column) {
                squares[run] +=
                    (residual / units[column]).powi(2) / (self.distinct.counts[run] * columns.len() as f64);
            }
        }
        squares
    }

    /// The widths, and per column the deviation of the noise.
    fn calibrate(
        &self,
        fitted: &Fitted,
        in_units: &[bool],
        profile: Option<&FittedProfile>,
    ) -> Result<(Widths, Vec<f64>)> {
        let (Distinct { points, counts, .. }, folds) = (self.distinct, self.folds());
        let (is_by_settings, has_repeats) =
            (folds.leave_out_settings(), counts.iter().any(|&count| count > 1.0));
        let of_column = |(column, SelectedColumn { blend, .. }): (usize, &SelectedColumn)| {
            let Validation { leave_one_out_error, held_out_error, .. } = blend.validation;
            Residuals {
                gain: if has_repeats || is_by_settings { 1.0 } else { blend.validation.remaining_share() },
                // The leave-one-out error is too small, by up to about a half.
                noise_share: if is_by_settings {
                    (2.0 * leave_one_out_error / held_out_error).powi(2)
                } else {
                    1.0
                },
                ..Residuals::new(&self.tested(&fitted.held_out, column), &blend.scale, in_units[column])
            }
        };
        let residuals: Vec<Residuals> = fitted.selection.columns.iter().enumerate().map(of_column).collect();
        // Where no kernel was needed, any one tells near from far.
        let covariance = fitted.selection.covariance.clone().or_else(|| {
            let embeddings = || self.selector.domain.embeddings.clone();
            (counts.len() <= FEW_RUNS || is_by_settings).then(|| Covariance::noiseless(embeddings()))
        });
        let folds = if is_by_settings { &folds.all[..] } else { &[] };
        let calibration = Calibration { points, counts, folds, profile, monitor: self.selector.monitor };
        let (widths, noise) = calibration.widths(covariance, &residuals)?;
        // The error at a new setting says nothing of the noise. What a run's neighbours cannot predict does.
        Ok((widths, if is_by_settings { self.sizes(fitted, in_units) } else { noise }))
    }

    fn finish(&self, fitted: Fitted, (widths, noise): (Widths, Vec<f64>)) -> GroupFit {
        let is_by_settings = self.folds().leave_out_settings();
        let of_column = |(column, selected): (usize, &SelectedColumn)| {
            let SelectedColumn { blend, quality, history } = selected;
            let in_units = |sums: &[f64]| -> Vec<f64> {
                sums.iter()
                    .map(|&sum| if sum.is_nan() { sum } else { blend.scale.nearby_output(sum) })
                    .collect()
            };
            // The early stages were tested at single runs, which says nothing of new settings.
            let mut history = if is_by_settings { Vec::new() } else { history.clone() };
            history.push((
                self.distinct.len() - blend.predicted.folds[0].held_out.len(),
                blend.validation.held_out_error,
            ));
            ColumnFit {
                quality: *quality,
                held_out: in_units(&fitted.held_out[column]),
                without_run: in_units(&fitted.without_run[column]),
                history,
                scatter: root_mean_square(
                    &self.scatter(&fitted.columns, column).map(|(_, own)| own).collect::<Vec<_>>(),
                ),
                noise: noise[column],
            }
        };
        let columns = fitted.selection.columns.iter().enumerate().map(of_column).collect();
        GroupFit { expansion: fitted.selection.expansion, columns, widths }
    }

    /// Each sample's run, and its value less the mean there.
    fn scatter<'a>(
        &'a self,
        means: &'a [Vec<f64>],
        column: usize,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.distinct.values(column).map(move |(run, value)| (run, value - means[column][run]))
    }

    /// The fit that interpolates every point there is, if the runs are the full grid of the inputs' `atoms`.
    /// Its only error is the noise.
    pub fn exhaustive(&self, axes: &[Axis], atoms: &[Option<Rule>]) -> Result<Option<GroupFit>> {
        let means = self.distinct.columns(&Default::default(), &|_| 1.0)?;
        let Some(expansion) = interpolate(self.selector.runs, &means, axes, atoms)? else { return Ok(None) };
        let (Distinct { points, counts, .. }, known) = (self.distinct, self.distinct.known_noise());
        let (mut columns, mut residuals) = (Vec::new(), Vec::new());
        for (column, &bounds) in self.bounds.iter().enumerate() {
            let coefficients: Vec<f64> = expansion.iter().map(|(_, row)| row[column].re).collect();
            let norm = |own: &[f64]| root_mean_square(own) * (own.len() as f64).sqrt();
            let (scale, deviation, norm) =
                (Scale { bounds, ..Scale::LINEAR }, norm(&coefficients[1..]), norm(&coefficients));
            let validation = Validation { leave_one_out_error: f64::EPSILON * norm, ..Validation::default() };
            let at_runs: Vec<(usize, f64)> = self.scatter(&means, column).collect();
            let scatter = root_mean_square(&at_runs.iter().map(|(_, own)| *own).collect::<Vec<_>>());
            residuals.push(Residuals { at_runs, gain: 1.0, is_in_units: false, noise_share: 1.0 });
            let noise = known.as_ref().map_or(scatter, |known| known.levels[column].max(scatter));
            let (held_out, without_run) = (vec![f64::NAN; counts.len()], means[column].clone());
            let quality = Quality { scale, validation, deviation, norm };
            columns.push(ColumnFit {
                quality,
                held_out,
                without_run,
                history: Vec::new(),
                scatter: noise,
                noise,
            });
        }
        let calibration =
            Calibration { points, counts, folds: &[], profile: None, monitor: self.selector.monitor };
        let mut widths = calibration.widths(None, &residuals)?.0;
        widths.sizes.iter_mut().zip(&columns).for_each(|(size, column)| *size = size.max(column.noise));
        Ok(Some(GroupFit { expansion, columns, widths }))
    }
}

impl Fitted {
    fn scale(&self, column: usize) -> Scale {
        self.selection.columns[column].blend.scale
    }

    /// Of all columns together, with no regard to the noise.
    fn loss(&self) -> f64 {
        let of = |own: &SelectedColumn| {
            Validation { weighted_errors: None, ..own.blend.validation }.relative_loss()
        };
        root_mean_square(&self.selection.columns.iter().map(of).collect::<Vec<_>>())
    }
}
