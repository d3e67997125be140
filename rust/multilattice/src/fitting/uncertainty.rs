//! How far f may lie from a series at each point.
//!
//! A kernel's posterior variance gives the shape, which widens away from the runs. The folds'
//! residuals, each over that shape, give the width for any level.

use super::folds::Fold;
use super::scale::{Link, Scale};
use super::scores::{self, Test};
use crate::algebra::root_mean_square;
use crate::error::{check_length, require};
use crate::estimators::kernel::{Covariance, Embedding};
use crate::estimators::sizes::FEW_RUNS;
use crate::estimators::tuning::TUNING;
use crate::scalar::check_finite;
use crate::{Error, Monitor, Result, memory};

/// The noises that are tried, as shares of the kernel's usual variance at a run that it has not seen.
const NOISE_SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0];

/// The half widths of a fit's intervals, for [`ScaledSeries::intervals`](crate::ScaledSeries::intervals).
/// Noise in the runs is included.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    embeddings: Vec<Embedding>,
    /// The points of the first runs, and the number of values at each.
    anchors: Vec<f64>,
    counts: Vec<f64>,
    groups: Vec<Group>,
    /// The outputs whose widths are in the units of f, although they are fitted on another scale.
    in_units: Vec<usize>,
}

/// Outputs that share a shape.
#[derive(Clone, Debug, PartialEq)]
struct Group {
    /// A kernel's, or none for the same width everywhere.
    parameters: Vec<f64>,
    /// Per output, the usual error over the shape.
    sizes: Vec<f64>,
    /// Evenly spaced quantiles of the errors, in units of shape and size.
    scores: Vec<f64>,
}

/// What the folds have shown of one output.
pub(super) struct Residuals {
    /// By the number of the run.
    pub at_runs: Vec<(usize, f64)>,
    /// The full fit's error over that of a fold.
    pub gain: f64,
    /// Whether they are in the units of f, and the fit is not.
    pub is_in_units: bool,
    /// The most of their variance that may be noise. It is less than 1 if repeated settings have shown the noise.
    pub noise_share: f64,
}

impl Residuals {
    /// From each run's number, its value, and the sum that a fold predicted without it.
    ///
    /// They are on the scale of the fit, unless they are more even in the units of f: noise of one size
    /// can lie on a function that suits a logarithm.
    pub fn new(runs: &[(usize, f64, f64)], scale: &Scale, gain: f64) -> Self {
        let on_scale: Vec<_> = runs.iter().map(|&(run, value, sum)| (run, scale.sum(value) - sum)).collect();
        if scale.link == Link::Linear {
            return Self { at_runs: on_scale, gain, is_in_units: false, noise_share: 1.0 };
        }
        let link = Scale::new(scale.link, Scale::LINEAR.bounds);
        let in_units: Vec<_> =
            runs.iter().map(|&(run, value, sum)| (run, value - link.nearby_output(sum))).collect();
        // Minus the logarithms of the likelihoods per run, for Laplace's distribution.
        let log_size =
            |own: &[(usize, f64)]| own.iter().map(|(_, residual)| residual.abs()).sum::<f64>().ln();
        let stretch = runs.iter().map(|(_, value, _)| link.slope(link.sum(*value)).abs().ln()).sum::<f64>();
        let is_in_units = log_size(&in_units) < log_size(&on_scale) + stretch / runs.len() as f64;
        Self { at_runs: if is_in_units { in_units } else { on_scale }, gain, is_in_units, noise_share: 1.0 }
    }
}

impl Uncertainty {
    /// From the first runs. It has no outputs yet.
    pub(super) fn new(embeddings: Vec<Embedding>, points: &[f64], counts: &[f64]) -> Self {
        let count = counts.len().min(FEW_RUNS);
        Self {
            anchors: points[..count * embeddings.len()].to_vec(),
            counts: counts[..count].to_vec(),
            embeddings,
            groups: Vec::new(),
            in_units: Vec::new(),
        }
    }

    /// Adds some outputs. `points` are those of all runs, and `folds` are given if they left out settings.
    pub(super) fn add(
        &mut self,
        covariance: Option<Covariance>,
        outputs: &[Residuals],
        (points, folds): (&[f64], &[Fold]),
        monitor: &Monitor,
    ) -> Result<()> {
        let tests = Test::of_each_run(folds, points.len() / self.embeddings.len());
        let (covariance, shapes) = match covariance {
            Some(covariance) => {
                let shapes_of = |covariance: &Covariance, tested: &[usize]| match folds {
                    [] => self.shapes_at_runs(covariance, tested, points, monitor),
                    _ => self.shapes_in_folds(covariance, (folds, &tests), points, monitor),
                };
                let (covariance, shapes) = likeliest_noise(covariance, outputs, &shapes_of)?;
                (Some(covariance), shapes)
            }
            None => (None, vec![1.0; points.len() / self.embeddings.len()]),
        };
        let (mut sizes, mut all) = (Vec::new(), Vec::new());
        for (output, Residuals { at_runs, gain, is_in_units, .. }) in (self.shape().1..).zip(outputs) {
            self.in_units.extend(is_in_units.then_some(output));
            let scores: Vec<(f64, Test)> =
                at_runs.iter().map(|&(run, residual)| (residual.abs() / shapes[run], tests[run])).collect();
            let size = scores::size(&scores);
            sizes.push(size * gain);
            all.extend(
                scores
                    .iter()
                    .map(|&(score, test)| (score / size, test))
                    .filter(|(score, _)| score.is_finite()),
            );
        }
        // The outputs of a group err together, so they are worth no more residuals than one of them.
        let count = (all.len() / outputs.len()).min(scores::worth(&all, folds.len())).clamp(1, FEW_RUNS);
        let scores = scores::evenly_spaced(all, count);
        self.groups.push(Group {
            parameters: covariance.map_or(Vec::new(), |covariance| covariance.parameters),
            sizes,
            scores,
        });
        Ok(())
    }

    /// By the number of the run, given only the anchors that were kept by the fold in which it weighs most.
    fn shapes_in_folds(
        &self,
        covariance: &Covariance,
        (folds, tests): (&[Fold], &[Test]),
        points: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (dim, count) = (covariance.dim(), points.len() / covariance.dim());
        let rows = |runs: &mut dyn Iterator<Item = usize>| -> Vec<f64> {
            runs.flat_map(|run| &points[run * dim..][..dim]).copied().collect()
        };
        let mut shapes = vec![f64::NAN; count];
        for (fold, Fold { kept, left_out, .. }) in folds.iter().enumerate() {
            let anchors = &kept[..kept.partition_point(|&run| run < self.counts.len())];
            let counts: Vec<f64> = anchors.iter().map(|&run| self.counts[run]).collect();
            let known = Self::new(self.embeddings.clone(), &rows(&mut anchors.iter().copied()), &counts);
            let own = known.posterior_deviations(
                covariance,
                &rows(&mut left_out.iter().map(|(run, _)| *run)),
                monitor,
            )?;
            for (&(run, _), shape) in
                left_out.iter().zip(own).filter(|((run, _), _)| tests[*run].fold == fold)
            {
                shapes[run] = shape;
            }
        }
        Ok(shapes)
    }

    /// By the number of the run, for the anchors and the `tested` runs. None of them knows its own value.
    fn shapes_at_runs(
        &self,
        covariance: &Covariance,
        tested: &[usize],
        points: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let dim = covariance.dim();
        let mut shapes = memory::filled(points.len() / dim, f64::NAN)?;
        let precisions = covariance.factor(&self.anchors, &self.counts)?.inverse().diagonal();
        // An anchor may hold several values, and a shape has the noise of one.
        for ((shape, precision), count) in shapes.iter_mut().zip(precisions).zip(&self.counts) {
            *shape = (precision.recip() + covariance.noise() * (1.0 - count.recip())).sqrt();
        }
        let later = &tested[tested.partition_point(|&run| run < self.counts.len())..];
        if !later.is_empty() {
            let own: Vec<f64> = later.iter().flat_map(|run| &points[run * dim..][..dim]).copied().collect();
            for (&run, shape) in later.iter().zip(self.posterior_deviations(covariance, &own, monitor)?) {
                shapes[run] = shape;
            }
        }
        Ok(shapes)
    }

    pub(super) fn embeddings(&self) -> &[Embedding] {
        &self.embeddings
    }

    pub(super) fn is_in_units(&self, output: usize) -> bool {
        self.in_units.binary_search(&output).is_ok()
    }

    /// The number of variables and that of outputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.embeddings.len(), self.groups.iter().map(|group| group.sizes.len()).sum())
    }

    /// For intervals that hold the share `level` of new runs, as a table of points by outputs. They are on
    /// the scale of the fit, or in the units of f where its errors are more even in those.
    pub fn half_widths(&self, points: &[f64], level: f64, monitor: &Monitor) -> Result<Vec<f64>> {
        require!(0.0 < level && level < 1.0, "level must lie between 0 and 1, such as 0.95; got {level}");
        let (count, outputs) = (self.count_points(points)?, self.shape().1);
        let (mut widths, mut first) = (memory::filled(count * outputs, 0.0)?, 0);
        for Group { parameters, sizes, scores } in &self.groups {
            let covariance =
                Covariance { embeddings: self.embeddings.clone(), parameters: parameters.clone() };
            let shapes = if parameters.is_empty() {
                vec![1.0; count]
            } else {
                self.posterior_deviations(&covariance, points, monitor)?
            };
            let score = scores::quantile(scores, level);
            for (row, shape) in widths.chunks_mut(outputs).zip(shapes) {
                row[first..].iter_mut().zip(sizes).for_each(|(width, size)| *width = score * shape * size);
            }
            first += sizes.len();
        }
        Ok(widths)
    }

    /// How little the runs say of each point, whatever their values: up to 1 far from all. It is 0 where
    /// they say as much as they do of each other, since the folds have measured the error there.
    #[doc(hidden)]
    pub fn remoteness(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        self.count_points(points)?;
        let covariance = Covariance::noiseless(self.embeddings.clone());
        let usual = root_mean_square(&self.shapes_at_runs(&covariance, &[], &self.anchors, monitor)?);
        let beyond = |deviation: f64| (deviation * deviation - usual * usual).clamp(0.0, 1.0).sqrt();
        Ok(self.posterior_deviations(&covariance, points, monitor)?.into_iter().map(beyond).collect())
    }

    fn count_points(&self, points: &[f64]) -> Result<usize> {
        let dim = self.embeddings.len();
        require!(
            points.len().is_multiple_of(dim),
            "{} numbers do not make whole points of {dim}",
            points.len()
        );
        check_finite(points, dim, "point").map(|()| points.len() / dim)
    }

    fn posterior_deviations(
        &self,
        covariance: &Covariance,
        points: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (inverse, anchors) =
            (covariance.factor(&self.anchors, &self.counts)?.inverse(), covariance.embed(&self.anchors).0);
        let mut deviations = memory::with_capacity(points.len() / covariance.dim())?;
        for block in points.chunks(1024 * covariance.dim()) {
            let explained = inverse.forms(
                covariance.between(anchors.as_ref(), covariance.embed(block).0.as_ref()).as_ref(),
                monitor,
            )?;
            deviations.extend(
                explained.iter().map(|explained| {
                    ((covariance.variance() - explained).max(0.0) + covariance.noise()).sqrt()
                }),
            );
        }
        Ok(deviations)
    }

    /// For a file. It is a run of lists, each after its length: the embeddings as (kind, a, b), the anchors,
    /// their counts, for each group its parameters, sizes and scores, and any outputs whose widths are in units.
    pub fn to_numbers(&self) -> Vec<f64> {
        let embedding = |embedding: &Embedding| match *embedding {
            Embedding::Line(low, high) => [0.0, low, high],
            Embedding::Circle => [1.0, 0.0, 0.0],
            Embedding::Simplex(levels) => [2.0, levels as f64, 0.0],
        };
        let embeddings: Vec<f64> = self.embeddings.iter().flat_map(embedding).collect();
        let in_units: Vec<f64> = self.in_units.iter().map(|&output| output as f64).collect();
        let of_groups = self.groups.iter().flat_map(|group| [&group.parameters, &group.sizes, &group.scores]);
        let last = (!in_units.is_empty()).then_some(&in_units);
        let lists = [&embeddings, &self.anchors, &self.counts].into_iter().chain(of_groups).chain(last);
        lists.flat_map(|list| std::iter::once(list.len() as f64).chain(list.iter().copied())).collect()
    }

    /// The inverse of [`to_numbers`](Self::to_numbers).
    pub fn from_numbers(mut numbers: &[f64]) -> Result<Self> {
        let damaged = || Error::InvalidArgument("the widths of its intervals are damaged".into());
        check_finite(numbers, 1, "among the widths of its intervals, number")?;
        let mut lists = Vec::new();
        while let Some((&length, rest)) = numbers.split_first() {
            let (list, rest) = rest.split_at_checked(length as usize).ok_or_else(damaged)?;
            lists.push(list.to_vec());
            numbers = rest;
        }
        let ([[embeddings, anchors, counts], groups @ ..], last @ ([] | [_])) = lists.as_chunks::<3>() else {
            return Err(damaged());
        };
        let in_units: Vec<usize> = last.iter().flatten().map(|&output| output as usize).collect();
        let embedding = |triple: &[f64]| match *triple {
            [0.0, low, high] => Ok(Embedding::Line(low, high)),
            [1.0, _, _] => Ok(Embedding::Circle),
            [2.0, levels @ 1.0..=1e5, _] => Ok(Embedding::Simplex(levels as usize)),
            _ => Err(damaged()),
        };
        let embeddings: Vec<Embedding> = embeddings.chunks(3).map(embedding).collect::<Result<_>>()?;
        check_length("coordinates of runs", counts.len() * embeddings.len(), anchors.len())?;
        let expected = Covariance::new(embeddings.clone()).parameters.len();
        let is_sound = |[parameters, _, scores]: &[Vec<f64>; 3]| {
            [0, expected].contains(&parameters.len()) && !scores.is_empty()
        };
        if anchors.is_empty()
            || counts.len() > FEW_RUNS
            || counts.iter().any(|&count| count < 1.0)
            || !groups.iter().all(is_sound)
            || !in_units.is_sorted()
        {
            return Err(damaged());
        }
        let groups = groups
            .iter()
            .cloned()
            .map(|[parameters, sizes, scores]| Group { parameters, sizes, scores })
            .collect();
        Ok(Self { embeddings, anchors: anchors.clone(), counts: counts.clone(), groups, in_units })
    }
}

/// A kernel's shapes by the number of the run, at least for some runs that were tested.
type Shapes<'a> = &'a dyn Fn(&Covariance, &[usize]) -> Result<Vec<f64>>;

/// The kernel with the noise that explains the residuals best, and its shapes at the runs.
///
/// A series is not the kernel's own mean, so beside a run it errs by more than the kernel allows.
fn likeliest_noise(
    covariance: Covariance,
    outputs: &[Residuals],
    shapes_of: Shapes,
) -> Result<(Covariance, Vec<f64>)> {
    let mut tested: Vec<usize> =
        outputs.iter().flat_map(|output| &output.at_runs).map(|(run, _)| *run).collect();
    tested.sort_unstable();
    tested.dedup();
    let shapes = shapes_of(&covariance, &tested)?;
    let usual = root_mean_square(&tested.iter().map(|&run| shapes[run]).collect::<Vec<_>>()).powi(2);
    let most = outputs.iter().map(|output| output.noise_share).fold(0.0, f64::max);
    let mut best = (covariance.clone(), shapes);
    for noise in NOISE_SHARES.into_iter().filter(|share| *share <= most).map(|share| share * usual) {
        if TUNING.widen_near_runs && noise > covariance.noise() {
            let noisier = covariance.with_noise(noise);
            let shapes = shapes_of(&noisier, &tested)?;
            if surprise(outputs, &shapes) < surprise(outputs, &best.1) {
                best = (noisier, shapes);
            }
        }
    }
    Ok(best)
}

/// Minus the logarithm of the likelihood, were each output's residuals normal and in proportion to the shapes.
fn surprise(outputs: &[Residuals], shapes: &[f64]) -> f64 {
    let of_output = |Residuals { at_runs, .. }: &Residuals| {
        let scores: Vec<f64> = at_runs.iter().map(|(run, residual)| residual / shapes[*run]).collect();
        let size = root_mean_square(&scores);
        at_runs.iter().map(|(run, _)| (size * shapes[*run]).ln()).sum::<f64>()
    };
    // An output without residuals says nothing.
    outputs.iter().map(of_output).filter(|surprise| surprise.is_finite()).sum()
}
