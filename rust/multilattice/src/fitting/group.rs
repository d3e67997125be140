//! One fit of outputs that share their runs and their priors: its model, its residuals and its intervals.

use super::exhaustive::interpolate;
use super::folds::Folds;
use super::learned::Quality;
use super::noise::FittedProfile;
use super::runs::Runs;
use super::scale::{Link, Scale};
use super::selection::{SelectedColumn, Selection, Selector};
use super::table::Distinct;
use super::validation::Validation;
use super::widths::{Calibration, Residuals, Widths};
use crate::algebra::root_mean_square;
use crate::estimators::kernel::Covariance;
use crate::estimators::sizes::FEW_RUNS;
use crate::estimators::{Expansion, Rule};
use crate::{Axis, Result};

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
pub(super) struct Fitted {
    pub selection: Selection,
    pub columns: Vec<Vec<f64>>,
    /// Per column and run, on the scale of the fit: what the fold that left the run out predicted, or NaN.
    pub held_out: Vec<Vec<f64>>,
    /// The same, with the leave-one-out prediction for runs that no fold has left out, and for all runs if
    /// the folds left out whole settings.
    without_run: Vec<Vec<f64>>,
}

impl Group<'_> {
    /// With a weight for each sample. Those are scaled so that the mean variance is 1, as it is for a
    /// profile.
    pub fn select(&self, selector: Selector, weight_of: &dyn Fn(usize) -> f64) -> Result<Option<Fitted>> {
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

    pub fn folds(&self) -> Folds {
        Folds::new(self.distinct.len(), self.selector.folds)
    }

    /// The run, the value and the predicted sum of each sample that has one.
    pub fn tested(&self, sums: &[Vec<f64>], column: usize) -> Vec<(usize, f64, f64)> {
        let all = self.distinct.values(column).map(|(run, value)| (run, value, sums[column][run]));
        all.filter(|(_, _, sum)| sum.is_finite()).collect()
    }

    pub fn residuals_without_run(
        &self,
        fitted: &Fitted,
        in_units: &[bool],
        column: usize,
    ) -> Vec<(usize, f64)> {
        let all =
            self.distinct.values(column).map(|(run, value)| (run, value, fitted.without_run[column][run]));
        Residuals::new(&all.collect::<Vec<_>>(), &fitted.scale(column), in_units[column]).at_runs
    }

    /// Per column, the root mean square of its residuals.
    pub fn sizes(&self, fitted: &Fitted, in_units: &[bool]) -> Vec<f64> {
        let residuals = |column: usize| {
            self.residuals_without_run(fitted, in_units, column).into_iter().map(|(_, own)| own)
        };
        (0..in_units.len()).map(|column| root_mean_square(&residuals(column).collect::<Vec<_>>())).collect()
    }

    /// The widths, and per column the deviation of the noise.
    pub fn calibrate(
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

    pub fn finish(&self, fitted: Fitted, (widths, noise): (Widths, Vec<f64>)) -> GroupFit {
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
    pub fn scale(&self, column: usize) -> Scale {
        self.selection.columns[column].blend.scale
    }

    pub fn links(&self) -> Vec<Link> {
        self.selection.columns.iter().map(|column| column.blend.scale.link).collect()
    }

    /// Of all columns together, with no regard to the noise.
    pub fn loss(&self) -> f64 {
        let of = |own: &SelectedColumn| {
            Validation { weighted_errors: None, ..own.blend.validation }.relative_loss()
        };
        root_mean_square(&self.selection.columns.iter().map(of).collect::<Vec<_>>())
    }
}
