//! Fits at any points, their scales and their intervals.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::arrays::{Flat, flat, rows};
use crate::errors::{convert, parse};
use crate::frequencies::FrequencySet;
use crate::learning::Learned;
use crate::runtime::{run, run_with_progress};
use crate::scales::scale_of;
use crate::series::{AxisPair, axes};

/// The fit, its residuals, its predictions, its history, the widths of its intervals and its noise.
type Scattered<'py> =
    (Learned, Flat<'py, f64>, Flat<'py, f64>, Vec<(usize, Vec<f64>)>, Uncertainty, Vec<f64>);

#[pyclass(frozen, module = "multilattice._core")]
pub struct Regression(multilattice::Regression);

#[pymethods]
impl Regression {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "each is one option of the crate's builder")]
    fn new(
        pairs: Vec<AxisPair>,
        atoms: Vec<(usize, Vec<f64>, Vec<f64>)>,
        scale: &str,
        bounds: Vec<(f64, f64)>,
        tested_at: Option<PyReadonlyArray2<'_, f64>>,
        weights: Vec<f64>,
        folds: Vec<Vec<(usize, f64)>>,
        gradients: Option<PyReadonlyArray2<'_, f64>>,
        noise: Option<PyReadonlyArray2<'_, f64>>,
        arrays: Vec<usize>,
    ) -> PyResult<Self> {
        let mut regression = axes(pairs).and_then(multilattice::Regression::on_axes).map_err(convert)?;
        for (axis, values, weights) in atoms {
            regression = regression.atoms(axis, values, weights).map_err(convert)?;
        }
        if let Some(points) = tested_at {
            regression = regression.tested_at(rows(&points)?.0.to_vec()).map_err(convert)?;
        }
        if let Some(gradients) = gradients {
            regression = regression.gradients(rows(&gradients)?.0.to_vec()).map_err(convert)?;
        }
        if let Some(noise) = noise {
            regression = regression.noise(rows(&noise)?.0.to_vec()).map_err(convert)?;
        }
        let regression = regression.weights(weights).and_then(|own| own.folds(folds)).map_err(convert)?;
        // Python has taken out the runs that failed, so any NaN that is left is a gap in a good one.
        Ok(Self(regression.scale(parse(scale)?).bounds(bounds).partial(true).arrays(arrays)))
    }

    fn fit<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        values: PyReadonlyArray2<'_, f64>,
        wanted: f64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Option<Scattered<'py>>> {
        let (points, (values, outputs)) = (rows(&points)?.0, rows(&values)?);
        let fit = run_with_progress(py, progress.as_ref(), |monitor| {
            self.0.fit_if_near(points, values, outputs, wanted, monitor)
        })?;
        let Some(fit) = fit else { return Ok(None) };
        let (residuals, predictions) = (flat(py, Ok(fit.residuals))?, flat(py, Ok(fit.predictions))?);
        Ok(Some((
            Learned(fit.learned),
            residuals,
            predictions,
            fit.history,
            Uncertainty(fit.uncertainty),
            fit.noise,
        )))
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct ScaledSeries(multilattice::ScaledSeries);

#[pymethods]
impl ScaledSeries {
    #[new]
    fn new(
        py: Python<'_>,
        frequencies: &FrequencySet,
        coefficients: PyReadonlyArray2<'_, f64>,
        pairs: Vec<AxisPair>,
        scales: Vec<[f64; 8]>,
    ) -> PyResult<Self> {
        let (set, coefficients, scales) =
            (frequencies.0.clone(), rows(&coefficients)?.0, scales.into_iter().map(scale_of).collect());
        run(py, |_| multilattice::ScaledSeries::new(set, coefficients, axes(pairs)?, scales)).map(Self)
    }

    fn sums<'py>(&self, py: Python<'py>, points: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.sums(points, monitor)))
    }

    fn evaluate<'py>(&self, py: Python<'py>, points: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.evaluate(points, monitor)))
    }

    fn gradient<'py>(&self, py: Python<'py>, points: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.gradient(points, monitor)))
    }

    fn displaced<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        steps: PyReadonlyArray2<'_, f64>,
        uncertainty: &Uncertainty,
    ) -> PyResult<Flat<'py, f64>> {
        let (points, steps) = (rows(&points)?.0, rows(&steps)?.0);
        flat(py, run(py, |monitor| self.0.displaced(points, steps, &uncertainty.0, monitor)))
    }

    fn intervals<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        uncertainty: &Uncertainty,
        level: f64,
    ) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        let intervals = run(py, |monitor| self.0.intervals(points, &uncertainty.0, level, monitor));
        flat(py, intervals.map(Vec::into_flattened))
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Uncertainty(multilattice::Uncertainty);

#[pymethods]
impl Uncertainty {
    #[new]
    fn new(numbers: Vec<f64>) -> PyResult<Self> {
        multilattice::Uncertainty::from_numbers(&numbers).map(Self).map_err(convert)
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn numbers<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, f64>> {
        flat(py, Ok(self.0.to_numbers()))
    }

    fn half_widths<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        level: f64,
    ) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.half_widths(points, level, monitor)))
    }

    fn noise_profile<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |_| self.0.noise_profile(points)))
    }

    fn remoteness<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.remoteness(points, monitor)))
    }
}
