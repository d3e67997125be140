//! Fits to real runs at any points.

use std::ops::Range;
use std::sync::Arc;

use super::folds::LeftOut;
use super::fresh_points::FreshPoints;
use super::group::{Group, GroupFit};
use super::learned::{Learned, Quality};
use super::rounds::require_enough;
use super::runs::Runs;
use super::scale::{Scale, ScaleChoice};
use super::selection::Selector;
use super::table::{Distinct, Table};
use super::uncertainty::Uncertainty;
use crate::error::{check_length, require};
use crate::estimators::kernel::Domain;
use crate::estimators::sizes::{FRESH_POINTS, KERNEL_RUNS};
use crate::estimators::{Expansion, Family, Rule, Slopes, Space};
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
    /// Per output, the root mean square of the noise at the samples, in the units of
    /// [`Uncertainty::half_widths`].
    /// Variation too fine for the samples to resolve counts as noise.
    pub noise: Vec<f64>,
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
    gradients: Vec<f64>,
    noise: Vec<f64>,
    is_partial: bool,
    arrays: Vec<usize>,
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
            gradients: Vec::new(),
            noise: Vec::new(),
            is_partial: false,
            arrays: Vec::new(),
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
    /// By default a fold is a sixth of the samples. That misleads if a sample has close relatives, such as
    /// the same settings at another time, so list here for each fold the samples that must be left out
    /// together.
    /// Each comes with the weight of its squared error. Weights that add up to 1 over all folds say that
    /// a new point is as far from all samples as these are from those that their fold keeps. If it is
    /// closer, as on a grid, they add up to the ratio of the squared distances.
    pub fn folds(self, folds: Vec<Vec<(usize, f64)>>) -> Result<Self> {
        let is_sound = |(_, weight): &(usize, f64)| *weight >= 0.0 && weight.is_finite();
        require!(folds.iter().flatten().all(is_sound), "the weights of a fold must not be negative");
        Ok(Self { folds, ..self })
    }

    /// The derivatives of the values in the variables of the axes, by point, output and axis. NaN marks one
    /// that is missing. Each is one more equation for both priors, and a fold leaves it out with its value.
    pub fn gradients(self, gradients: Vec<f64>) -> Result<Self> {
        require!(
            !gradients.iter().any(|own| own.is_infinite()),
            "gradients must be finite, or NaN where they are missing"
        );
        Ok(Self { gradients, ..self })
    }

    /// The known standard deviation of each value, by point and output, which weighs it. NaN stands for the
    /// usual one. Without these, the fit learns from its residuals whether the noise varies.
    pub fn noise(self, deviations: Vec<f64>) -> Result<Self> {
        require!(
            !deviations.iter().any(|own| *own < 0.0 || own.is_infinite()),
            "the deviations of the noise must be finite and not negative"
        );
        Ok(Self { noise: deviations, ..self })
    }

    /// Whether a NaN loses that output of that sample alone. By default it loses the whole sample.
    pub fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    /// The sizes of the arrays that lie side by side in a row of outputs. A long one, such as a curve, then
    /// shares one prior, and a few numbers beside it keep their own. By default the row is one array.
    pub fn arrays(self, sizes: Vec<usize>) -> Self {
        Self { arrays: sizes, ..self }
    }

    /// Fits a table of points by outputs, in which NaN marks a missing sample. Values at a repeated
    /// point are averaged, and any noise is learned.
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
        let (dim, is_partial) = (self.axes.len(), self.is_partial);
        let table = Table {
            dim,
            outputs,
            points,
            values,
            gradients: &self.gradients,
            noise: &self.noise,
            is_partial,
        };
        let bounds = self.check(table)?;
        let space = Space { dim, family: Family::Orthonormal(self.axes.clone()) };
        let numbers = points.len() + 2 * values.len() + self.gradients.len();
        memory::ensure_workspace(48 * numbers + 120_000 * dim, "the runs of a fit")?;
        let levels =
            |axis: &Axis| if let Axis::Categories(own) = axis { own.weights().len() as f64 } else { 0.0 };
        memory::ensure_memory(
            self.axes.iter().map(|axis| 24.0 * levels(axis).powi(2)).sum(),
            "the contrasts between so many categories",
        )?;
        let has_value = |&sample: &usize| table.row(sample).iter().any(|value| value.is_finite());
        let present: Vec<usize> =
            if is_partial { (0..table.len()).filter(has_value).collect() } else { table.samples_of(0) };
        let all = Distinct::new(table, 0..outputs, &present);
        let domain = Arc::new(Domain::new(&self.axes, self.rules(), &all.points));
        let steps: Vec<f64> =
            self.axes.iter().zip(&domain.rules).map(|(axis, rule)| Slopes::step(axis, rule)).collect();
        let fresh = match &self.tested_at {
            None => FreshPoints::drawn(&domain.rules, FreshPoints::affordable(dim.max(outputs)))?,
            Some(given) if !given.is_empty() => FreshPoints::at(given.clone(), dim),
            // The last runs, since those are the ones that a single fold leaves out.
            Some(_) => {
                FreshPoints::at(all.points[all.len().saturating_sub(FRESH_POINTS) * dim..].to_vec(), dim)
            }
        };

        let fit_group = |range: &Range<usize>| {
            let distinct = Distinct::new(table, range.clone(), &table.samples_of(range.start));
            let runs = self.runs(&space, &distinct, &steps)?;
            let folds: Vec<LeftOut> = self.folds.iter().map(|fold| distinct.fold(fold)).collect();
            let (choice, links) = (self.choice, None);
            let selector = Selector {
                runs: &runs,
                folds: &folds,
                fresh: &fresh,
                domain: &domain,
                choice,
                links,
                wanted,
                monitor,
            };
            let fit =
                self.fit_group(Group { distinct: &distinct, bounds: &bounds[range.clone()], selector })?;
            Ok(fit.map(|fit| (fit, distinct.runs)))
        };
        let groups =
            table.groups(if self.arrays.is_empty() { std::slice::from_ref(&outputs) } else { &self.arrays });
        // Large fits are parallel within, and one at a time they take less memory.
        let is_large = all.len() + self.gradients.len() / outputs > KERNEL_RUNS;
        let fits = parallel::try_map(&groups, if is_large { groups.len() } else { 1 }, fit_group)?;
        let Some(fits) = fits.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        joined(&space, table, (all.len(), present.len()), fits, &domain).map(Some)
    }

    fn runs(&self, space: &Space, distinct: &Distinct, steps: &[f64]) -> Result<Runs> {
        let mut runs = Runs::scattered(space, distinct.points.clone(), vec![1.0; distinct.len()]);
        runs.slopes = distinct.slopes(steps);
        for (run, &weight) in distinct.runs.iter().zip(&self.weights) {
            run.inspect(|&run| runs.error_weights[run] = weight);
        }
        let (count, limit) = (runs.n_equations(), limits::MAX_SCATTERED_SAMPLES);
        if count <= limit {
            Ok(runs)
        } else if runs.slopes.is_empty() {
            Err(Error::TooLarge(format!(
                "{count} scattered samples are more than the limit of {limit}; fit some of them, or sample on lattices"
            )))
        } else {
            Err(Error::TooLarge(format!(
                "{count} values and derivatives of one output are more than the limit of {limit}; \
                 give the gradients of fewer runs"
            )))
        }
    }

    fn fit_group(&self, group: Group) -> Result<Option<GroupFit>> {
        let is_for_rows = self.tested_at.as_ref().is_some_and(Vec::is_empty);
        if self.choice != ScaleChoice::Log
            && !is_for_rows
            && let Some(exact) = group.exhaustive(&self.axes, &self.atoms)?
        {
            return Ok(Some(exact));
        }
        // Discrete inputs may give no more than two points, however many runs are made.
        let (count, output) = (group.distinct.len(), group.distinct.outputs.start);
        if count != 2 || self.atoms.iter().any(Option::is_none) {
            require!(
                count >= 3 || !self.is_partial,
                "a fit needs values at 3 distinct points, but output {output} has {count}"
            );
            require_enough(count)?;
        }
        group.fit()
    }

    /// Returns the bounds of each output.
    fn check(&self, table: Table) -> Result<Vec<(f64, f64)>> {
        let Table { dim, outputs, points, values, gradients, noise, .. } = table;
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
        if !gradients.is_empty() {
            check_length("derivatives, one per value and variable", values.len() * dim, gradients.len())?;
        }
        if !noise.is_empty() {
            check_length("deviations of the noise, one per value", values.len(), noise.len())?;
        }
        if !self.arrays.is_empty() {
            check_length(
                "outputs in the arrays together",
                outputs,
                self.arrays.iter().fold(0, |sum, &size| size.saturating_add(sum)),
            )?;
        }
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
        let shared = table.samples_of(0);
        for (output, &(low, high)) in bounds.iter().enumerate() {
            let own = self.is_partial.then(|| table.samples_of(output));
            let good = || own.as_ref().unwrap_or(&shared).iter().map(|&sample| (sample, table.row(sample)));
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

/// The fits of all groups side by side. Each comes with the run of every sample.
fn joined(
    space: &Space,
    table: Table,
    (n_points, n_samples): (usize, usize),
    fits: Vec<(GroupFit, Vec<Option<usize>>)>,
    domain: &Domain,
) -> Result<ScatteredFit> {
    memory::ensure_workspace(48 * table.values.len(), "the residuals of a fit")?;
    let columns: Vec<_> =
        fits.iter().flat_map(|(fit, runs)| fit.columns.iter().map(move |column| (column, runs))).collect();
    let qualities: Vec<Quality> = columns.iter().map(|(column, _)| column.quality).collect();
    let expansion = Expansion::side_by_side(fits.iter().map(|(fit, _)| &fit.expansion))?;
    let mut learned = Learned::new(space, &expansion, &qualities, 1, n_samples)?;
    columns
        .iter()
        .enumerate()
        .for_each(|(output, (column, _))| learned.add_unexplained(output, column.scatter));

    let of_value = |(entry, value): (usize, &f64)| {
        let (column, runs) = columns[entry % table.outputs];
        runs[entry / table.outputs]
            .map_or((f64::NAN, f64::NAN), |run| (value - column.without_run[run], column.held_out[run]))
    };
    let (residuals, predictions) = table.values.iter().enumerate().map(of_value).unzip();

    // An output with gaps has fewer stages. They are matched with the others' from the last one backwards.
    let longest = columns
        .iter()
        .map(|(column, _)| &column.history)
        .max_by_key(|history| history.last().map(|last| last.0));
    let stage = |(back, &(runs, _)): (usize, &(usize, f64))| {
        let error = |output: usize| {
            let history = &columns[output].0.history;
            history.iter().rev().nth(back).or(history.first()).map_or(learned.errors[output], |own| own.1)
        };
        (runs, (0..columns.len()).map(error).collect())
    };
    let mut history: Vec<(usize, Vec<f64>)> =
        longest.into_iter().flatten().rev().enumerate().map(stage).collect();
    history.reverse();
    history.push((n_points, learned.errors.clone()));

    let noise = columns.iter().map(|(column, _)| column.noise).collect();
    let uncertainty =
        Uncertainty::new(domain.embeddings.clone(), fits.into_iter().map(|(fit, _)| fit.widths).collect());
    Ok(ScatteredFit { learned, residuals, predictions, history, uncertainty, noise })
}
