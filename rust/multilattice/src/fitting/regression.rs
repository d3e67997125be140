//! Fits to real runs at any points.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::exhaustive::interpolate;
use super::folds::{Folds, LeftOut};
use super::fresh_points::FreshPoints;
use super::learned::{Learned, Quality};
use super::rounds::require_enough;
use super::runs::Runs;
use super::scale::{Scale, ScaleChoice};
use super::selection::{SelectedColumn, Selection, Selector};
use super::uncertainty::{Residuals, Uncertainty};
use super::validation::Validation;
use crate::algebra::root_mean_square;
use crate::error::{check_length, require};
use crate::estimators::kernel::{Covariance, Domain};
use crate::estimators::sizes::{FEW_RUNS, FRESH_POINTS};
use crate::estimators::{Expansion, Family, Rule, Space, columns_per_prior};
use crate::scalar::check_finite;
use crate::{Axis, Error, Monitor, Polynomials, Result, limits, memory, parallel};

/// More atoms than this are merged for a kernel's quadrature.
const MOST_ATOMS: usize = 1024;

/// A fit at any points, with what it knows of each sample. Tables are of points by outputs, with
/// NaN where there is nothing to say.
#[non_exhaustive]
pub struct ScatteredFit {
    /// The series and its error.
    pub learned: Learned,
    /// The error that the fit would make at each point without that sample, as far as it can tell.
    pub residuals: Vec<f64>,
    /// What was predicted at each point by the fold that left it out.
    pub predictions: Vec<f64>,
    /// The distinct points of each stage, and the estimated error of each output there.
    pub history: Vec<(usize, Vec<f64>)>,
    /// The widths of its intervals.
    pub uncertainty: Uncertainty,
}

/// Fits real values at any points, in the functions that are orthonormal for the inputs.
///
/// A sparse prior and a kernel are each learned from the samples, and blended as their folds advise.
/// The samples are taken up in their order, so **shuffle samples that are sorted**.
///
/// ```
/// use multilattice::{Monitor, Polynomials, Regression, ScaleChoice};
/// // Two inputs, uniform on [-1, 1]. One run has failed.
/// let points: Vec<f64> = (0..80).map(|i| (i as f64 * i as f64 * 0.618).fract() * 2.0 - 1.0).collect();
/// let mut values: Vec<f64> = points.chunks(2).map(|x| (1.0 + x[0] * x[1]).exp()).collect();
/// values[7] = f64::NAN;
/// let mut regression = Regression::new(vec![Polynomials::legendre(20); 2])?.scale(ScaleChoice::Auto);
/// let fit = regression.fit(&points, &values, 1, &Monitor::default())?;
/// assert_eq!((fit.learned.frequencies.len(), fit.learned.n_samples), (2, 39));
/// let value = fit.learned.scaled_series()?.evaluate(&[0.5, -1.0], &Monitor::default())?[0];
/// assert!(fit.learned.relative_error() < 1e-13 && (value - 0.5f64.exp()).abs() < 1e-13);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct Regression {
    axes: Arc<[Axis]>,
    atoms: Vec<Option<Rule>>,
    choice: ScaleChoice,
    bounds: Vec<(f64, f64)>,
    tested_at: Option<Vec<f64>>,
    weights: Vec<f64>,
    folds: Vec<LeftOut>,
}

/// The distinct points that have values, with the mean and the number of those.
struct Distinct {
    points: Vec<f64>,
    columns: Vec<Vec<f64>>,
    counts: Vec<f64>,
    /// Each sample's place among them.
    places: Vec<Option<usize>>,
}

impl Distinct {
    fn new(points: &[f64], dim: usize, values: &[f64], outputs: usize) -> Self {
        let mut all = Self {
            points: Vec::new(),
            columns: vec![Vec::new(); outputs],
            counts: Vec::new(),
            places: Vec::new(),
        };
        let mut known = FxHashMap::default();
        for (point, row) in points.chunks(dim).zip(values.chunks(outputs)) {
            let place = row.iter().all(|value| value.is_finite()).then(|| {
                let bits: Vec<u64> = point.iter().map(|x| (x + 0.0).to_bits()).collect();
                let place = *known.entry(bits).or_insert_with(|| {
                    all.points.extend(point);
                    all.columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
                    all.counts.push(0.0);
                    all.counts.len() - 1
                });
                all.counts[place] += 1.0;
                all.columns
                    .iter_mut()
                    .zip(row)
                    .for_each(|(means, value)| means[place] += (value - means[place]) / all.counts[place]);
                place
            });
            all.places.push(place);
        }
        all
    }

    /// From a fold of samples. A point is left out whole, with the weights of all its samples.
    fn fold(&self, samples: &LeftOut) -> LeftOut {
        let mut weights = std::collections::BTreeMap::new();
        for (place, weight) in
            samples.iter().filter_map(|&(sample, weight)| Some((self.places[sample]?, weight)))
        {
            *weights.entry(place).or_insert(0.0) += weight;
        }
        weights.into_iter().collect()
    }

    /// The place and the value of each good sample of one output.
    fn samples<'a>(&'a self, values: &'a [f64], output: usize) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.places
            .iter()
            .zip(values[output..].iter().step_by(self.columns.len()))
            .filter_map(|(place, &value)| Some(((*place)?, value)))
    }
}

impl Regression {
    /// For independent inputs, each with its polynomials.
    pub fn new(polynomials: Vec<Polynomials>) -> Result<Self> {
        Self::on_axes(polynomials.into_iter().map(Axis::Polynomials).collect())
    }

    /// For independent inputs, each with polynomials, harmonics or categories.
    pub fn on_axes(axes: Vec<Axis>) -> Result<Self> {
        require!(!axes.is_empty(), "there must be at least one variable");
        limits::check_dim(axes.len())?;
        require!(
            axes.iter().all(|axis| axis.basis().is_none()),
            "a regression takes polynomials, harmonics and categories"
        );
        let atoms = |axis: &Axis| {
            (matches!(axis, Axis::Categories(_)) || axis.largest_index() == 0).then(|| Rule::of(axis))
        };
        Ok(Self {
            atoms: axes.iter().map(atoms).collect(),
            axes: axes.into(),
            choice: ScaleChoice::Linear,
            bounds: Vec::new(),
            tested_at: None,
            weights: Vec::new(),
            folds: Vec::new(),
        })
    }

    /// The scales that it may take. By default only the linear one.
    pub fn scale(self, choice: ScaleChoice) -> Self {
        Self { choice, ..self }
    }

    /// The (low, high) of each output, which may be infinite. No value of the fit leaves them.
    pub fn bounds(self, bounds: Vec<(f64, f64)>) -> Self {
        Self { bounds, ..self }
    }

    /// Says that an input takes only these values, with these probabilities.
    pub fn atoms(mut self, axis: usize, values: Vec<f64>, weights: Vec<f64>) -> Result<Self> {
        require!(axis < self.axes.len(), "there is no variable {axis}");
        check_length("weights, one per atom", values.len(), weights.len())?;
        check_finite(&values, 1, "atom")?;
        require!(
            !weights.is_empty() && weights.iter().all(|weight| *weight > 0.0 && weight.is_finite()),
            "atoms need positive weights"
        );
        self.atoms[axis] = Some(Rule { nodes: values, weights }.normalised());
        Ok(self)
    }

    /// Makes the error speak for inputs that are distributed like these row-major points, which need not
    /// be independent. With no points, it speaks for further rows like the samples, which may have
    /// other values than the atoms seen so far.
    pub fn tested_at(self, points: Vec<f64>) -> Result<Self> {
        require!(
            points.len().is_multiple_of(self.axes.len()),
            "{} numbers do not make whole points",
            points.len()
        );
        check_finite(&points, self.axes.len(), "point")?;
        Ok(Self { tested_at: Some(points), ..self })
    }

    /// How much each sample counts in the error, where the samples are not spread as the inputs are: the
    /// inputs' density over theirs. With no weights, all count alike.
    pub fn weights(self, weights: Vec<f64>) -> Result<Self> {
        require!(
            weights.iter().all(|weight| *weight > 0.0 && weight.is_finite()),
            "weights must be positive"
        );
        Ok(Self { weights, ..self })
    }

    /// Chooses the folds of the cross-validation, which selects the model and gives its error.
    ///
    /// By default a fold is a sixth of the samples. That misleads if a sample has twins, such as the same
    /// settings at another time, so list here for each fold the samples that must be left out together.
    /// Each comes with the weight of its squared error. Weights that add up to 1 over all folds say that
    /// a new point is as far from all samples as these are from those that their fold keeps. If it is
    /// closer, as on a grid, they add up to the ratio of the squared distances.
    pub fn folds(self, folds: Vec<Vec<(usize, f64)>>) -> Result<Self> {
        let is_sound = |(_, weight): &(usize, f64)| *weight >= 0.0 && weight.is_finite();
        require!(folds.iter().flatten().all(is_sound), "the weights of a fold must not be negative");
        Ok(Self { folds, ..self })
    }

    /// Fits a table of points by outputs, in which NaN marks a missing sample. Values at a repeated
    /// point are averaged, and the level of any noise is learned.
    pub fn fit(
        &mut self,
        points: &[f64],
        values: &[f64],
        outputs: usize,
        monitor: &Monitor,
    ) -> Result<ScatteredFit> {
        let fit = self.fit_if_near(points, values, outputs, f64::INFINITY, monitor)?;
        fit.ok_or_else(|| Error::NotConverged("the fit has no finite error".into()))
    }

    /// [`fit`](Self::fit), or `None` at less cost if the first fold shows some output to be far from
    /// an error of `wanted` times its deviation.
    pub fn fit_if_near(
        &self,
        points: &[f64],
        values: &[f64],
        outputs: usize,
        wanted: f64,
        monitor: &Monitor,
    ) -> Result<Option<ScatteredFit>> {
        let bounds = self.check(points, values, outputs)?;
        let space = Space { dim: self.axes.len(), family: Family::Orthonormal(self.axes.clone()) };
        memory::ensure_workspace(
            48 * (points.len() + values.len()) + 120_000 * space.dim,
            "the runs of a fit",
        )?;
        let distinct = Distinct::new(points, space.dim, values, outputs);
        let mut runs = Runs::scattered(
            &space,
            distinct.points.clone(),
            distinct.counts.iter().map(|count| count.sqrt()).collect(),
        );
        for (place, &weight) in distinct.places.iter().zip(&self.weights) {
            place.inspect(|&place| runs.error_weights[place] = weight);
        }
        let folds: Vec<LeftOut> = self.folds.iter().map(|fold| distinct.fold(fold)).collect();
        if runs.len() > limits::MAX_SCATTERED_SAMPLES {
            let (count, limit) = (runs.len(), limits::MAX_SCATTERED_SAMPLES);
            return Err(Error::TooLarge(format!(
                "{count} scattered samples are more than the limit of {limit}; fit some of them, or sample on lattices"
            )));
        }
        let levels =
            |axis: &Axis| if let Axis::Categories(own) = axis { own.weights().len() as f64 } else { 0.0 };
        memory::ensure_memory(
            self.axes.iter().map(|axis| 24.0 * levels(axis).powi(2)).sum(),
            "the contrasts between so many categories",
        )?;
        let domain = Arc::new(Domain::new(&self.axes, self.rules(), &distinct.points));
        let uncertainty = Uncertainty::new(domain.embeddings.clone(), &distinct.points, &distinct.counts);
        let exact = if self.choice == ScaleChoice::Log || self.tested_at.as_ref().is_some_and(Vec::is_empty) {
            None
        } else {
            interpolate(&runs, &distinct.columns, &self.axes, &self.atoms)?
        };
        let mut fit = if let Some(expansion) = exact {
            exact_fit(&space, &expansion, &bounds, (&distinct, values), uncertainty, monitor)?
        } else {
            // Discrete inputs may give no more, however many runs are made.
            if runs.len() != 2 || self.atoms.iter().any(Option::is_none) {
                require_enough(runs.len())?;
            }
            let fresh = match &self.tested_at {
                None => FreshPoints::drawn(&domain.rules, FreshPoints::affordable(space.dim.max(outputs)))?,
                Some(given) if !given.is_empty() => FreshPoints::at(given.clone(), space.dim),
                // The last runs, since those are the ones that a single fold leaves out.
                Some(_) => FreshPoints::at(
                    distinct.points[runs.len().saturating_sub(FRESH_POINTS) * space.dim..].to_vec(),
                    space.dim,
                ),
            };
            let selector = Selector {
                runs: &runs,
                folds: &folds,
                fresh: &fresh,
                domain: &domain,
                choice: self.choice,
                wanted,
                monitor,
            };
            let size = columns_per_prior(outputs);
            let groups = distinct.columns.chunks(size).zip(bounds.chunks(size));
            let selections =
                parallel::try_map(groups, runs.jobs_per_thread(outputs), |(columns, bounds)| {
                    selector.select(columns, bounds)
                })?;
            let Some(selections) = selections.into_iter().collect() else { return Ok(None) };
            let folds = Folds::new(runs.len(), &folds);
            tested_fit(&space, (selections, &folds), (&distinct, values), uncertainty, monitor)?
        };
        for output in 0..outputs {
            // Averaging hid the differences between the values at one point.
            let scatter: Vec<f64> = distinct
                .samples(values, output)
                .map(|(place, value)| value - distinct.columns[output][place])
                .collect();
            fit.learned.add_unexplained(output, root_mean_square(&scatter));
        }
        fit.history.push((runs.len(), fit.learned.errors.clone()));
        Ok(Some(fit))
    }

    /// Returns the bounds of each output.
    fn check(&self, points: &[f64], values: &[f64], outputs: usize) -> Result<Vec<(f64, f64)>> {
        let dim = self.axes.len();
        require!(outputs >= 1, "there must be at least one output");
        require!(
            points.len().is_multiple_of(dim),
            "{} numbers do not make whole points of {dim}",
            points.len()
        );
        check_length(
            "values, one per point and output",
            (points.len() / dim).saturating_mul(outputs),
            values.len(),
        )?;
        check_finite(points, dim, "point")?;
        let count = points.len() / dim;
        if !self.weights.is_empty() {
            check_length("weights, one per point", count, self.weights.len())?;
        }
        require!(
            self.folds.iter().flatten().all(|(sample, _)| *sample < count),
            "a fold names a sample past the last of {count}"
        );
        for (entry, t) in points.iter().enumerate() {
            let is_known =
                !matches!(&self.axes[entry % dim], Axis::Categories(levels) if !levels.is_level(*t));
            require!(
                is_known,
                "point {} has the category {t}, which variable {} lacks",
                entry / dim,
                entry % dim
            );
        }
        let bounds =
            if self.bounds.is_empty() { vec![Scale::LINEAR.bounds; outputs] } else { self.bounds.clone() };
        check_length("bounds, one pair per output", outputs, bounds.len())?;
        let good = || {
            values.chunks(outputs).enumerate().filter(|(_, row)| row.iter().all(|value| value.is_finite()))
        };
        for (output, &(low, high)) in bounds.iter().enumerate() {
            require!(low < high, "the bounds of output {output} need low < high, got ({low}, {high})");
            if let Some((row, _)) = good().find(|(_, row)| !(low..=high).contains(&row[output])) {
                return Err(Error::InvalidArgument(format!(
                    "output {output} of point {row} is outside its bounds ({low}, {high})"
                )));
            }
            let has_sign = |sign: f64| good().all(|(_, row)| sign * row[output] > 0.0);
            require!(
                self.choice != ScaleChoice::Log || has_sign(1.0) || has_sign(-1.0),
                "the log scale needs values of one sign, and those of output {output} are not"
            );
        }
        Ok(bounds)
    }

    fn rules(&self) -> Vec<Rule> {
        let mut rules: Vec<Rule> = Vec::new();
        for (place, (axis, atoms)) in self.axes.iter().zip(&self.atoms).enumerate() {
            // One distribution often stands for many inputs.
            let is_repeated = place > 0 && self.axes[place - 1] == *axis && self.atoms[place - 1].is_none();
            rules.push(match atoms {
                Some(atoms) if matches!(axis, Axis::Polynomials(_)) => atoms.thinned(MOST_ATOMS),
                None if is_repeated => rules[place - 1].clone(),
                _ => Rule::of(axis),
            });
        }
        rules
    }
}

fn tested_fit(
    space: &Space,
    (selections, folds): (Vec<Selection>, &Folds),
    (distinct, values): (&Distinct, &[f64]),
    mut uncertainty: Uncertainty,
    monitor: &Monitor,
) -> Result<ScatteredFit> {
    let expansion = Expansion::side_by_side(selections.iter().map(|own| &own.expansion))?;
    let groups: Vec<_> = selections.iter().map(|own| (own.columns.len(), own.covariance.clone())).collect();
    let columns: Vec<_> = selections.into_iter().flat_map(|own| own.columns).collect();
    let count = distinct.counts.len();
    memory::ensure_workspace(48 * values.len(), "the residuals of a fit")?;
    // A run that several folds leave out goes by the one in which it weighs most.
    let unseen_sums = |winner: &SelectedColumn| {
        let (mut sums, mut weights) = (vec![f64::NAN; count], vec![0.0; count]);
        for own in winner.blend.predicted.folds.iter().flat_map(|fold| &fold.held_out) {
            if own.weight > weights[own.equation] {
                (sums[own.equation], weights[own.equation]) = (own.sum, own.weight);
            }
        }
        sums
    };
    let is_by_settings = folds.settings_weight.is_some();
    let unseen: Vec<Vec<f64>> = columns.iter().map(unseen_sums).collect();
    let table = |entry: &dyn Fn(usize, usize, f64) -> f64| -> Vec<f64> {
        let of = |(i, &value): (usize, &f64)| {
            distinct.places[i / columns.len()]
                .map_or(f64::NAN, |place| entry(place, i % columns.len(), value))
        };
        values.iter().enumerate().map(of).collect()
    };
    let predicted = |sum: f64, output: usize| {
        if sum.is_nan() { sum } else { columns[output].blend.scale.nearby_output(sum) }
    };
    let residuals = table(&|place, output, value| {
        let sums = [unseen[output][place], columns[output].blend.predicted.full.leave_one_out[place]];
        value - predicted(sums[usize::from(sums[0].is_nan() || is_by_settings)], output)
    });
    let mut outputs = 0..columns.len();
    for (size, covariance) in groups {
        let of_output = |output: usize| {
            let blend = &columns[output].blend;
            let tested: Vec<_> = distinct
                .samples(values, output)
                .map(|(place, value)| (place, value, unseen[output][place]))
                .filter(|(_, value, sum)| (blend.scale.sum(*value) - sum).is_finite())
                .collect();
            let has_repeats = count < distinct.places.iter().flatten().count();
            let Validation { leave_one_out_error: apparent, held_out_error: miss, .. } = blend.validation;
            let gain = if has_repeats || is_by_settings { 1.0 } else { blend.validation.remaining_share() };
            // The leave-one-out error is too small, by up to about a half.
            let noise_share = if is_by_settings { (2.0 * apparent / miss).powi(2) } else { 1.0 };
            Residuals { noise_share, ..Residuals::new(&tested, &blend.scale, gain) }
        };
        // Where no kernel was needed, any one tells near from far.
        let covariance = covariance.or_else(|| {
            (count <= FEW_RUNS || is_by_settings)
                .then(|| Covariance::noiseless(uncertainty.embeddings().to_vec()))
        });
        uncertainty.add(
            covariance,
            &outputs.by_ref().take(size).map(of_output).collect::<Vec<_>>(),
            (&distinct.points, if is_by_settings { &folds.all } else { &[] }),
            monitor,
        )?;
    }
    let stage = |stage: usize| {
        (columns[0].history[stage].0, columns.iter().map(|winner| winner.history[stage].1).collect())
    };
    // The early stages were tested at single runs, which says nothing of new settings.
    let stages = if is_by_settings { 0 } else { columns[0].history.len() };
    let mut history: Vec<(usize, Vec<f64>)> = (0..stages).map(stage).collect();
    let fold_runs = count - columns[0].blend.predicted.folds[0].held_out.len();
    history.push((fold_runs, columns.iter().map(|winner| winner.blend.validation.held_out_error).collect()));
    let qualities: Vec<Quality> = columns.iter().map(|winner| winner.quality).collect();
    Ok(ScatteredFit {
        learned: Learned::new(space, &expansion, &qualities, 1, distinct.places.iter().flatten().count())?,
        residuals,
        predictions: table(&|place, output, _| predicted(unseen[output][place], output)),
        history,
        uncertainty,
    })
}

/// The fit that interpolates every point there is. Its only error is the noise.
fn exact_fit(
    space: &Space,
    expansion: &Expansion,
    bounds: &[(f64, f64)],
    (distinct, values): (&Distinct, &[f64]),
    mut uncertainty: Uncertainty,
    monitor: &Monitor,
) -> Result<ScatteredFit> {
    let (outputs, mut qualities) = (bounds.len(), Vec::new());
    for (output, &bounds) in bounds.iter().enumerate() {
        let coefficients: Vec<f64> = expansion.iter().map(|(_, row)| row[output].re).collect();
        let norm = |own: &[f64]| root_mean_square(own) * (own.len() as f64).sqrt();
        let validation =
            Validation { leave_one_out_error: f64::EPSILON * norm(&coefficients), ..Validation::default() };
        qualities.push(Quality {
            scale: Scale { bounds, ..Scale::LINEAR },
            validation,
            deviation: norm(&coefficients[1..]),
            norm: norm(&coefficients),
        });
        let at_runs = distinct
            .samples(values, output)
            .map(|(place, value)| (place, value - distinct.columns[output][place]))
            .collect();
        uncertainty.add(
            None,
            &[Residuals { at_runs, gain: 1.0, is_in_units: false, noise_share: 1.0 }],
            (&distinct.points, &[]),
            monitor,
        )?;
    }
    let residual = |(i, value): (usize, &f64)| {
        distinct.places[i / outputs].map_or(f64::NAN, |place| value - distinct.columns[i % outputs][place])
    };
    Ok(ScatteredFit {
        learned: Learned::new(space, expansion, &qualities, 1, distinct.places.iter().flatten().count())?,
        residuals: values.iter().enumerate().map(residual).collect(),
        predictions: vec![f64::NAN; values.len()],
        history: Vec::new(),
        uncertainty,
    })
}
