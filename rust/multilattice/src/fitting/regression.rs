//! The learned prior on samples that exist already.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::learned::Learned;
use super::learner::lattice_sites;
use crate::arithmetic::Sequence;
use crate::error::{check_length, require};
use crate::estimators::points::Points;
use crate::estimators::sites::Sites;
use crate::estimators::space::{Family, Space};
use crate::estimators::sparse::ensemble::Ensemble;
use crate::estimators::sparse::estimate::doubt;
use crate::estimators::sparse::tuning::STAGE_GROWTH;
use crate::estimators::terms::Terms;
use crate::estimators::values::Values;
use crate::frequencies::SparseRows;
use crate::scalar::check_finite;
use crate::{Error, Monitor, Plan, Polynomials, Result, Scalar, limits, memory};

/// Fewer samples leave none to judge a fit by.
const LEAST_SAMPLES: usize = 3;
/// The samples of the first stage of a fit at any points.
const FIRST_STAGE: usize = 12;

fn require_enough(samples: usize) -> Result<()> {
    require!(
        samples >= LEAST_SAMPLES,
        "a fit needs values at {LEAST_SAMPLES} distinct points at least, but there are {samples}"
    );
    Ok(())
}

/// Fits the values at a plan's nodes, a table of nodes by outputs in which NaN marks a missing sample.
///
/// The plan's frequencies are only the start: the result may have more terms than there are nodes.
/// Some nodes are held back at first, to measure the error by. [`Plan::fit`] is plain least squares.
pub fn learn_on_plan<V: Scalar>(
    plan: &Plan,
    values: &[V],
    outputs: usize,
    monitor: &Monitor,
) -> Result<Learned> {
    let table = memory::collect(values.iter().map(|&value| value.into()))?;
    on_plan(plan, &table, outputs, monitor)
}

fn on_plan(plan: &Plan, table: &[Complex64], outputs: usize, monitor: &Monitor) -> Result<Learned> {
    require!(outputs >= 1, "there must be at least one output");
    check_length("values, one per node and output", plan.n_nodes().saturating_mul(outputs), table.len())?;
    let is_real = table.iter().all(|value| value.im == 0.0 || !value.is_finite());
    let space = Space::of_basis(plan.design().dim(), plan.design().basis(), is_real);
    let (values, scales) = Values::new(&space, table, outputs, is_real)?;
    let mut present: Vec<usize> = (0..scales.len()).filter(|&node| scales[node] > 0.0).collect();
    require_enough(present.len())?;
    Sequence::new(0).shuffle(&mut present);
    let (mut early_scales, mut early) =
        (scales.clone(), Values { columns: values.columns.clone(), parts: values.parts });
    for &node in &present[..(present.len() / 6).clamp(1, 4000)] {
        early_scales[node] = 0.0;
        early
            .columns
            .iter_mut()
            .for_each(|column| column[node * space.height()..][..space.height()].fill(0.0));
    }
    let (rows, mut seeds) = (SparseRows::new(&plan.frequencies().columns)?, Terms::default());
    rows.rows().for_each(|row| seeds.push(rows.row(row)));
    let mut ensemble = Ensemble::new(&space, values.columns.len(), &seeds, monitor)?;
    let mut sites = lattice_sites(&space, plan.design().clone(), early_scales)?;
    monitor.report("learning the prior", 0, 2)?;
    ensemble.round(&sites, &early, &|_| false, monitor)?;
    monitor.report("learning the prior", 1, 2)?;
    let early_scales = std::mem::take(&mut sites.scales);
    sites.set_scales(scales);
    let fitted = ensemble.round(&sites, &values, &|node| early_scales[node] == 0.0, monitor)?;
    ensemble.learned(&fitted, values.parts, present.len())
}

/// A fit at any points, with what it knows of each sample. Tables are of points by outputs, with
/// NaN where there is nothing to say.
#[non_exhaustive]
pub struct ScatteredFit {
    /// The series and its error.
    pub learned: Learned,
    /// The error that the fit would make at each point without that sample, as far as it can tell.
    pub residuals: Vec<f64>,
    /// What was predicted at each of the later points, before the prior had seen it.
    pub predictions: Vec<f64>,
    /// The distinct points of each stage, and the estimated error of each output there.
    pub history: Vec<(usize, Vec<f64>)>,
}

/// Fits real values at any points, in the polynomials that are orthonormal for the inputs.
///
/// The samples are taken in their order, in stages that grow by a third, and each stage tests the
/// one before. So **shuffle samples that are sorted**. The result depends on the samples alone, but
/// a fit to more of them goes on from the stages that it shares with the last one.
///
/// ```
/// use multilattice::{Monitor, Polynomials, Regression};
/// // Two inputs, uniform on [-1, 1]. One run has failed.
/// let points: Vec<f64> = (0..80).map(|i| (i as f64 * i as f64 * 0.618).fract() * 2.0 - 1.0).collect();
/// let mut values: Vec<f64> = points.chunks(2).map(|x| 1.0 + x[0] * x[1]).collect();
/// values[7] = f64::NAN;
/// let mut regression = Regression::new(vec![Polynomials::legendre(20); 2])?;
/// let fit = regression.fit(&points, &values, 1, &Monitor::default())?;
/// assert_eq!((fit.learned.frequencies.len(), fit.learned.n_samples), (2, 39));
/// assert!(fit.learned.relative_error() < 1e-13);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct Regression {
    space: Space,
    /// The last stage of full size.
    kept: Option<Stage>,
}

#[derive(Clone)]
struct Stage {
    samples: Distinct,
    ensemble: Ensemble,
    predictions: Vec<f64>,
    history: Vec<(usize, Vec<f64>)>,
}

/// The distinct points that have values, with the mean and the number of those.
#[derive(Clone, Default, PartialEq)]
struct Distinct {
    points: Vec<f64>,
    values: Vec<f64>,
    counts: Vec<f64>,
}

impl Distinct {
    /// Also gives each sample's place among them.
    fn new(points: &[f64], dim: usize, values: &[f64], outputs: usize) -> (Self, Vec<Option<usize>>) {
        let (mut all, mut places) = (Self::default(), FxHashMap::default());
        let place = |(point, row): (&[f64], &[f64])| {
            row.iter().all(|value| value.is_finite()).then(|| {
                let bits: Vec<u64> = point.iter().map(|x| (x + 0.0).to_bits()).collect();
                let place = *places.entry(bits).or_insert_with(|| {
                    all.points.extend(point);
                    all.values.extend(row);
                    all.counts.push(0.0);
                    all.counts.len() - 1
                });
                all.counts[place] += 1.0;
                let means = all.values[place * outputs..].iter_mut().zip(row);
                means.for_each(|(mean, value)| *mean += (value - *mean) / all.counts[place]);
                place
            })
        };
        let places = points.chunks(dim).zip(values.chunks(outputs)).map(place).collect();
        (all, places)
    }

    fn first(&self, count: usize) -> Self {
        let part = |table: &[f64]| table[..table.len() / self.counts.len() * count].to_vec();
        Self { points: part(&self.points), values: part(&self.values), counts: part(&self.counts) }
    }
}

impl Regression {
    /// For independent inputs, each with its polynomials.
    pub fn new(polynomials: Vec<Polynomials>) -> Result<Self> {
        let dim = polynomials.len();
        require!(dim >= 1, "there must be at least one variable");
        limits::check_dim(dim)?;
        Ok(Self { space: Space { dim, family: Family::Polynomials(Arc::from(polynomials)) }, kept: None })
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
        let (space, dim) = (&self.space, self.space.dim);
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
        let (all, places) = Distinct::new(points, dim, values, outputs);
        let count = all.counts.len();
        require_enough(count)?;
        if count > limits::MAX_SCATTERED_SAMPLES {
            let limit = limits::MAX_SCATTERED_SAMPLES;
            return Err(Error::TooLarge(format!(
                "{count} scattered samples are more than the limit of {limit}; fit some of them, or sample on lattices"
            )));
        }
        let sizes = stage_sizes(count);
        let is_shared = |stage: &&Stage| {
            sizes[..sizes.len() - 1].contains(&stage.samples.counts.len())
                && all.first(stage.samples.counts.len()) == stage.samples
        };
        let mut stage = match self.kept.as_ref().filter(is_shared) {
            Some(stage) => stage.clone(),
            None => Stage {
                samples: Distinct::default(),
                ensemble: Ensemble::new(space, outputs, &Terms::default(), monitor)?,
                predictions: Vec::new(),
                history: Vec::new(),
            },
        };
        let (mut fitted, done) = (Vec::new(), stage.samples.counts.len());
        for &size in sizes.iter().filter(|&&size| size > done) {
            let seen = stage.samples.counts.len();
            monitor.report("learning the prior", seen, count)?;
            if size == count && seen > 0 {
                self.kept = Some(stage.clone());
            }
            stage.samples = all.first(size);
            let Distinct { points, values, counts } = &stage.samples;
            let scales = counts.iter().map(|count| count.sqrt()).collect();
            let sites = Sites {
                space: space.clone(),
                points: Some(Points::new(space, points)?),
                lattices: None,
                scales,
            };
            let columns = (0..outputs)
                .map(|output| values[output..].iter().step_by(outputs).copied().collect())
                .collect();
            fitted = stage.ensemble.round(
                &sites,
                &Values { columns, parts: 1 },
                &|sample| sample >= seen,
                monitor,
            )?;
            stage.predictions.extend(
                (seen * outputs..size * outputs).map(|i| values[i] - fitted[i % outputs].unseen[i / outputs]),
            );
            stage.history.push((size, fitted.iter().map(|output| output.error).collect()));
        }
        let mut learned = stage.ensemble.learned(&fitted, 1, places.iter().flatten().count())?;
        let before = &stage.history[stage.history.len() - 2].1;
        let doubts: Vec<f64> =
            fitted.iter().zip(before).map(|(now, before)| doubt(now.reach, before / now.error)).collect();
        learned.errors.iter_mut().zip(&doubts).for_each(|(error, doubt)| *error *= doubt);
        let table = |entry: &dyn Fn(usize, usize, usize) -> f64| -> Vec<f64> {
            (0..values.len())
                .map(|i| places[i / outputs].map_or(f64::NAN, |place| entry(i, place, i % outputs)))
                .collect()
        };
        let scatter = table(&|i, place, output| values[i] - all.values[place * outputs + output]);
        for output in 0..outputs {
            // Averaging hid the differences between the values at one point.
            let hidden = scatter[output..]
                .iter()
                .step_by(outputs)
                .filter(|value| value.is_finite())
                .fold(0.0, |sum: f64, value| sum.hypot(*value));
            for sizes in [&mut learned.errors, &mut learned.norms, &mut learned.deviations] {
                sizes[output] = sizes[output].hypot(hidden / (learned.n_samples as f64).sqrt());
            }
        }
        // Stages with under half of the samples cannot speak for the last.
        let first_tested =
            sizes.iter().rev().skip(1).take_while(|&&size| 2 * size >= count).last().unwrap_or(&count);
        Ok(ScatteredFit {
            learned,
            residuals: table(&|i, place, output| {
                doubts[output] * fitted[output].residuals[place] + scatter[i]
            }),
            predictions: table(&|_, place, output| {
                if place < *first_tested { f64::NAN } else { stage.predictions[place * outputs + output] }
            }),
            history: stage.history,
        })
    }
}

/// The samples of each stage. All but the last come from one fixed list.
fn stage_sizes(count: usize) -> Vec<usize> {
    // Large stages cost by the sample and learn little more of the prior, so they double.
    let next = |&size: &usize| {
        Some(if size < 1500 { size + ((STAGE_GROWTH * size as f64) as usize).max(6) } else { 2 * size })
    };
    let mut sizes: Vec<usize> =
        std::iter::successors(Some(FIRST_STAGE), next).take_while(|size| size + size / 6 < count).collect();
    if sizes.is_empty() {
        sizes.push(count - count.div_ceil(4));
    }
    sizes.push(count);
    sizes
}
