//! The fits that a group of outputs takes: one if its noise is even, and a few more with weights if it is
//! not.

use super::group::{Fitted, Group, GroupFit};
use super::noise::{self, FittedProfile, Profile, Variances, mean};
use super::runs::Runs;
use super::scale::{Link, Scale};
use super::selection::{SelectedColumn, Selector};
use super::table::KnownNoise;
use super::validation::Validation;
use super::widths::Residuals;
use crate::Result;
use crate::estimators::kernel::Covariance;
use crate::estimators::rounding::KERNEL_FLOOR;
use crate::estimators::sizes::{SEPARATE_COLUMNS, WEIGHTED_FITS};
use crate::estimators::tuning::TUNING;

/// Fewer samples cannot tell uneven noise from the uneven error of a fit. Where repeats show the noise
/// itself, the second number is enough.
const LEAST_FOR_PROFILE: usize = 120;
const LEAST_WITH_REPEATS: usize = 40;

/// Weights that are off by up to this factor cost a fit next to nothing, so they are not worth another one.
const TOLERATED_WEIGHT_ERROR: f64 = 3.0;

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
        let Some(unweighted) = self.select(self.selector, &|_| 1.0)? else { return Ok(None) };
        let in_units: Vec<bool> = (0..self.bounds.len())
            .map(|column| {
                Residuals::suit_units(&self.tested(&unweighted.held_out, column), &unweighted.scale(column))
            })
            .collect();
        // One profile serves all columns, so their residuals must all be in the units of f, or all on their
        // scales.
        let for_profile =
            vec![2 * in_units.iter().filter(|&&own| own).count() > in_units.len(); in_units.len()];
        let (fitted, profile) = self.weighted_by_profile(unweighted, &for_profile)?;
        let in_units = if profile.is_some() { for_profile } else { in_units };
        let widths = self.calibrate(&fitted, &in_units, profile.as_ref())?;
        Ok(Some(self.finish(fitted, widths)))
    }

    /// The best fit and the profile of its noise, or the `unweighted` fit and none.
    fn weighted_by_profile(
        &self,
        unweighted: Fitted,
        in_units: &[bool],
    ) -> Result<(Fitted, Option<FittedProfile>)> {
        // Where most samples are repeats that differ, the profile is of noise for certain.
        let samples = self.distinct.runs.iter().flatten().count();
        let is_certain = 2 * self.distinct.count_differing_repeats() > samples;
        if samples < if is_certain { LEAST_WITH_REPEATS } else { LEAST_FOR_PROFILE }
            || !self.may_be_noisy(&unweighted)
        {
            return Ok((unweighted, None));
        }
        let units = self.sizes(&unweighted, in_units);
        // The degrees of freedom of each run's variance.
        let counts: &Vec<f64> = &self.distinct.counts.iter().map(|count| (count - 1.0).max(1.0)).collect();
        let profile_of = |squares: &[f64]| -> Result<(FittedProfile, f64)> {
            let profile = self.profile(Variances::Sampled(squares, counts))?;
            let likelihood = noise::log_likelihood(squares, counts, &profile.at_runs);
            Ok((profile, likelihood))
        };
        let (squares, even) = (self.squares(&unweighted, in_units, &units), vec![1.0; counts.len()]);
        let mut previous = noise::log_likelihood(&squares, counts, &even);
        let (mut profile, mut likelihood) = profile_of(&squares)?;
        let has_gained = |likelihood: f64, previous: f64| likelihood > previous + TUNING.least_evidence;
        if !has_gained(likelihood, previous) {
            return Ok((unweighted, None));
        }
        // The fit's own error is uneven too. But only noise makes the values likelier when the runs are
        // weighted.
        let is_in_units = in_units.contains(&true);
        let blank = Covariance::new(self.selector.domain.embeddings.clone());
        let kernel = unweighted.selection.covariance.clone().unwrap_or_else(|| blank.clone());
        let weighted = self.evidence(&unweighted, blank, &profile.at_runs, is_in_units)?;
        if !has_gained(weighted, self.evidence(&unweighted, kernel, &even, false)?) {
            return Ok((unweighted, None));
        }
        // Loud runs may have misled the choice of a scale. If the noise is described in the units of f, its
        // weights can be converted to any scale, so the scale is chosen again.
        let links = (!is_in_units).then(|| unweighted.links());
        let (allowed, mut best) = (TUNING.most_weighted_loss * unweighted.loss(), unweighted);
        for round in 0..WEIGHTED_FITS {
            let weight_of =
                |sample: usize| self.distinct.runs[sample].map_or(0.0, |run| profile.at_runs[run].recip());
            let Some(weighted) = self.reselect(links.as_deref(), is_in_units, &weight_of)? else { break };
            let next = profile_of(&self.squares(&weighted, in_units, &units))?;
            // Weights can also hide a jump or a peak. Then the residuals of neighbours agree, as those of
            // noise do not.
            if !is_certain
                && self.coherence(&weighted, in_units, &next.0) > (2.0 * TUNING.least_evidence).sqrt()
            {
                return Ok((best, (round > 0).then_some(profile)));
            }
            if (!is_certain && weighted.loss() > allowed) || next.1 < likelihood - TUNING.least_evidence {
                break;
            }
            (previous, best, (profile, likelihood)) = (likelihood, weighted, next);
            if !has_gained(likelihood, previous) {
                break;
            }
        }
        Ok((best, Some(profile)))
    }

    /// Whether the residuals of any column may be noise. They are not if the fit is exact, or if its error at
    /// a new setting is far above that at a known one.
    fn may_be_noisy(&self, fitted: &Fitted) -> bool {
        let is_by_settings = self.folds().leave_out_settings();
        fitted.selection.columns.iter().any(|SelectedColumn { blend, .. }| {
            let Validation { leave_one_out_error, held_out_error, .. } = blend.validation;
            let is_exact = held_out_error <= KERNEL_FLOOR * blend.deviation;
            !is_exact && (!is_by_settings || 2.0 * leave_one_out_error.powi(2) > held_out_error.powi(2))
        })
    }

    /// How clearly the residuals of neighbouring runs have the same sign, as those of noise do not. Only the
    /// louder half of the runs counts, since at quiet ones the fit's own error may prevail.
    fn coherence(&self, fitted: &Fitted, in_units: &[bool], profile: &FittedProfile) -> f64 {
        let mut sorted = profile.at_runs.clone();
        let median = *sorted.select_nth_unstable_by(self.distinct.len() / 2, f64::total_cmp).1;
        let scores = |column: usize| {
            let mut sums = vec![0.0; self.distinct.len()];
            for (run, residual) in self.residuals_without_run(fitted, in_units, column) {
                let is_loud = profile.at_runs[run] >= median;
                sums[run] +=
                    f64::from(is_loud) * residual / (profile.at_runs[run] * self.distinct.counts[run]).sqrt();
            }
            sums
        };
        let covariance = fitted.selection.covariance.as_ref().unwrap_or(&profile.profile.covariance);
        let neighbours = noise::nearest_neighbours(covariance, &self.distinct.points);
        let of_column = |column: usize| noise::coherence(&scores(column), &neighbours);
        mean(&(0..in_units.len()).map(of_column).filter(|own| own.is_finite()).collect::<Vec<_>>())
    }

    /// The log evidence of a kernel on the scales of a fit, if the noise at the runs has these relative
    /// `variances`.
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

    /// A run's variance is its known one plus that of the fit's own error, which each fit measures for the
    /// next.
    /// The first takes that error to be as small as the noise of the quiet runs.
    fn with_known_noise(&self, KnownNoise { levels, variances }: &KnownNoise) -> Result<Option<GroupFit>> {
        let (in_units, runs_of_samples) = (vec![true; levels.len()], self.distinct.runs.iter());
        let known: Vec<f64> =
            runs_of_samples.zip(variances).filter_map(|(run, &variance)| run.and(Some(variance))).collect();
        let runs = Runs { is_weighted_in_units: true, ..self.selector.runs.clone() };
        let mut sorted = known.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let mut assumed = sorted[sorted.len() / 10].max(noise::LEAST_VARIANCE);
        let first = self.select(Selector { runs: &runs, ..self.selector }, &|sample| {
            (variances[sample] + assumed).recip()
        })?;
        let Some(mut fitted) = first else { return Ok(None) };
        let unexplained = |fitted: &Fitted| {
            noise::unexplained_variance(&self.squares_of_samples(fitted, &in_units, levels), &known)
        };
        let (mut added, is_even) = (unexplained(&fitted), sorted[0] == sorted[sorted.len() - 1]);
        for _ in 1..WEIGHTED_FITS {
            let change = (added + sorted[0]) / (assumed + sorted[0]);
            if is_even || change.max(change.recip()) <= TOLERATED_WEIGHT_ERROR {
                break;
            }
            assumed = added;
            fitted =
                self.reselect(None, true, &|sample| (variances[sample] + assumed).recip())?.unwrap_or(fitted);
            added = unexplained(&fitted);
        }
        let total = |samples: &Vec<usize>| {
            added + mean(&samples.iter().map(|&own| variances[own]).collect::<Vec<_>>())
        };
        let totals: Vec<f64> = self.distinct.samples.iter().map(total).collect();
        let profile = (!is_even).then(|| self.profile(Variances::Known(&totals))).transpose()?;
        let (widths, mut noise) = self.calibrate(&fitted, &in_units, profile.as_ref())?;
        noise
            .iter_mut()
            .zip(levels)
            .filter(|(_, level)| **level > 0.0)
            .for_each(|(own, level)| *own = *level);
        Ok(Some(self.finish(fitted, (widths, noise))))
    }

    /// A further fit, with the `links` of an earlier one if they are given.
    fn reselect(
        &self,
        links: Option<&[Link]>,
        is_in_units: bool,
        weight_of: &dyn Fn(usize) -> f64,
    ) -> Result<Option<Fitted>> {
        let runs = Runs { is_weighted_in_units: is_in_units, ..self.selector.runs.clone() };
        self.select(Selector { runs: &runs, links, wanted: f64::INFINITY, ..self.selector }, weight_of)
    }

    fn profile(&self, variances: Variances) -> Result<FittedProfile> {
        Profile::fit(
            &self.selector.domain.embeddings,
            &self.distinct.points,
            variances,
            self.selector.monitor,
        )
    }

    /// Per sample, the mean square of its residuals in all columns, each over its column's unit.
    fn squares_of_samples(&self, fitted: &Fitted, in_units: &[bool], units: &[f64]) -> Vec<f64> {
        let columns: Vec<usize> = (0..units.len()).filter(|&column| units[column] > 0.0).collect();
        let mut squares = vec![0.0; self.distinct.runs.iter().flatten().count()];
        for &column in &columns {
            for (square, (_, residual)) in
                squares.iter_mut().zip(self.residuals_without_run(fitted, in_units, column))
            {
                *square += (residual / units[column]).powi(2) / columns.len() as f64;
            }
        }
        squares
    }

    /// Per run, the variance of its noise as far as its residuals tell. Repeats that differ tell it without
    /// the fit's own error.
    fn squares(&self, fitted: &Fitted, in_units: &[bool], units: &[f64]) -> Vec<f64> {
        let (counts, mut squares) = (&self.distinct.counts, vec![0.0; self.distinct.len()]);
        let columns: Vec<usize> = (0..units.len()).filter(|&column| units[column] > 0.0).collect();
        for &column in &columns {
            let mut by_run = vec![Vec::new(); counts.len()];
            for (run, residual) in self.residuals_without_run(fitted, in_units, column) {
                by_run[run].push(residual / units[column]);
            }
            for (square, own) in squares.iter_mut().zip(by_run) {
                let (centre, differ) = (mean(&own), own.iter().any(|residual| *residual != own[0]));
                let scatter = own.iter().map(|residual| (residual - centre).powi(2)).sum::<f64>();
                let variance = if differ { scatter / (own.len() - 1) as f64 } else { centre * centre };
                *square += variance / columns.len() as f64;
            }
        }
        squares
    }
}
