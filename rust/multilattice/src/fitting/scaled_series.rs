//! A real series whose outputs each have a scale.

use std::sync::Arc;

use super::scale::{Link, Scale};
use super::uncertainty::Uncertainty;
use crate::error::{check_length, require};
use crate::frequencies::{Factor, SparseRows};
use crate::{Axis, FrequencySet, Monitor, Result, Series, memory};

/// The terms of total degree 1 of one output.
#[derive(Clone, Default)]
pub(super) struct Plane {
    intercept: f64,
    slopes: Vec<(usize, f64)>,
}

impl Plane {
    /// From all terms, with their coefficients.
    pub fn new<'a>(axes: &[Axis], terms: impl Iterator<Item = (&'a [Factor], f64)>) -> Self {
        let mut plane = Self::default();
        for (factors, coefficient) in terms {
            if let &[Factor { axis, degree: 1 }] = factors
                && let line @ Axis::Polynomials(_) = &axes[axis as usize]
            {
                plane.intercept += coefficient * line.value(1, 0.0);
                plane.slopes.push((axis as usize, coefficient * (line.value(1, 1.0) - line.value(1, 0.0))));
            }
        }
        plane
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.intercept + self.slopes.iter().map(|&(axis, slope)| slope * point[axis]).sum::<f64>()
    }
}

/// Values and gradients in the units of f, from terms that may add up to its logarithm.
///
/// Points are in the variables of the axes, and may lie anywhere.
pub struct ScaledSeries {
    series: Series,
    scales: Vec<Scale>,
    planes: Vec<Plane>,
}

impl ScaledSeries {
    /// From a row-major table of coefficients, with one column for each scale.
    pub fn new(
        set: impl Into<Arc<FrequencySet>>,
        coefficients: &[f64],
        axes: Vec<Axis>,
        scales: Vec<Scale>,
    ) -> Result<Self> {
        require!(scales.iter().all(|scale| scale.bounds.0 < scale.bounds.1), "bounds need low < high");
        let (set, outputs): (Arc<FrequencySet>, _) = (set.into(), scales.len());
        let series = Series::on_axes(set.clone(), coefficients, outputs, axes)?;
        require!(series.is_real(), "only a real series can have a scale");
        let rows = SparseRows::new(&set.columns)?;
        let plane = |output: usize| {
            let term = |row: usize| (rows.row(row), coefficients[set.given_row(row) * outputs + output]);
            Plane::new(series.axes(), rows.rows().map(term))
        };
        Ok(Self { planes: (0..outputs).map(plane).collect(), series, scales })
    }

    /// The terms, without the scales.
    pub fn terms(&self) -> &Series {
        &self.series
    }

    /// One for each output.
    pub fn scales(&self) -> &[Scale] {
        &self.scales
    }

    /// The sums of the terms after their caps, as a table of points by outputs.
    pub fn sums(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let sums = self.series.evaluate(points, true, monitor)?;
        memory::tabulate(sums.len(), |entry| sums[entry].re.min(self.cap(points, entry).0))
    }

    /// The values at row-major points, as a table of points by outputs.
    pub fn evaluate(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let sums = self.sums(points, monitor)?;
        memory::tabulate(sums.len(), |entry| self.scales[entry % self.scales.len()].output(sums[entry]))
    }

    /// The gradients, indexed by point, output and axis.
    pub fn gradient(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (sums, slopes) =
            (self.series.evaluate(points, true, monitor)?, self.series.gradient(points, true, monitor)?);
        let mut gradients = memory::collect(slopes.iter().map(|slope| slope.re))?;
        for (entry, gradient) in gradients.chunks_mut(self.series.axes().len()).enumerate() {
            let (cap, plane) = self.cap(points, entry);
            if sums[entry].re > cap {
                gradient.fill(0.0);
                plane
                    .iter()
                    .flat_map(|plane| &plane.slopes)
                    .for_each(|&(axis, slope)| gradient[axis] = slope);
            }
            let chain = self.scales[entry % self.scales.len()].slope(sums[entry].re.min(cap));
            gradient.iter_mut().for_each(|slope| *slope *= chain);
        }
        Ok(gradients)
    }

    /// The low and the high end of intervals that hold the share `level` of new runs, by point and output.
    pub fn intervals(
        &self,
        points: &[f64],
        uncertainty: &Uncertainty,
        level: f64,
        monitor: &Monitor,
    ) -> Result<Vec<[f64; 2]>> {
        let (half_widths, sums) =
            (uncertainty.half_widths(points, level, monitor)?, self.sums(points, monitor)?);
        check_length("half widths, one per point and output", sums.len(), half_widths.len())?;
        memory::tabulate(sums.len(), |entry| {
            let [one, other] = [-half_widths[entry], half_widths[entry]]
                .map(|step| self.after_step(entry % self.scales.len(), sums[entry], step, uncertainty));
            [one.min(other), one.max(other)]
        })
    }

    /// The values after some `steps`, which are in the units of [`Uncertainty::half_widths`]. With noise for
    /// the steps, these are single runs. Both are tables of points by outputs.
    pub fn displaced(
        &self,
        points: &[f64],
        steps: &[f64],
        uncertainty: &Uncertainty,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let sums = self.sums(points, monitor)?;
        check_length("steps, one per point and output", sums.len(), steps.len())?;
        check_length("outputs of the uncertainty", self.scales.len(), uncertainty.shape().1)?;
        memory::tabulate(sums.len(), |entry| {
            self.after_step(entry % self.scales.len(), sums[entry], steps[entry], uncertainty)
        })
    }

    fn after_step(&self, output: usize, sum: f64, step: f64, uncertainty: &Uncertainty) -> f64 {
        let scale = &self.scales[output];
        if uncertainty.is_in_units(output) {
            (scale.output(sum) + step).clamp(scale.bounds.0, scale.bounds.1)
        } else {
            scale.output(sum + step)
        }
    }

    /// The cap on one entry of a table of points by outputs, and the plane if it is on that.
    fn cap(&self, points: &[f64], entry: usize) -> (f64, Option<&Plane>) {
        let (dim, output) = (self.series.axes().len(), entry % self.scales.len());
        let Link::Log { ceiling, offset, .. } = self.scales[output].link else {
            return (f64::INFINITY, None);
        };
        let height = self.planes[output].at(&points[entry / self.scales.len() * dim..][..dim]) + offset;
        if height > ceiling { (height, Some(&self.planes[output])) } else { (ceiling, None) }
    }
}
