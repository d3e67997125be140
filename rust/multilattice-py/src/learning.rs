//! The learned prior: adaptive approximation, and fits to samples that exist.

use multilattice::{Complex64, Lattice, LearnerOptions};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::arrays::{Flat, Numbers, flat, rows, with_numbers};
use crate::errors::{convert, parse};
use crate::frequencies::FrequencySet;
use crate::lattices::{BasisNames, Design};
use crate::plan::Plan;
use crate::runtime::{run, run_with_progress};
use crate::scales::scale_row;

/// A lattice's size and generator, if the points are its nodes, or else their places on the diagonal.
type Asked = (Option<(u32, Vec<u32>)>, Vec<f64>);

#[pyclass(frozen, module = "multilattice._core")]
pub struct Learned(pub multilattice::Learned);

#[pymethods]
impl Learned {
    fn frequencies<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, i64>> {
        flat(py, run(py, |_| self.0.frequencies.entries(|k| k)))
    }

    fn coefficients<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, Complex64>> {
        flat(py, Ok(self.0.coefficients.clone()))
    }

    /// For real values.
    fn evaluate<'py>(&self, py: Python<'py>, points: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.scaled_series()?.evaluate(points, monitor)))
    }

    #[getter]
    fn errors(&self) -> Vec<f64> {
        self.0.errors.clone()
    }

    #[getter]
    fn scales(&self) -> Vec<[f64; 8]> {
        self.0.scales.iter().map(scale_row).collect()
    }

    /// Per output: the folds, the held-out error, their disagreement, the leave-one-out error and its
    /// decrease.
    #[getter]
    #[expect(deprecated, reason = "this crate is released together with the other")]
    fn findings(&self) -> Vec<[f64; 5]> {
        self.0
            .findings
            .iter()
            .map(|found| [found.trials as f64, found.miss, found.spread, found.apparent, found.fall])
            .collect()
    }

    #[getter]
    fn norms(&self) -> Vec<f64> {
        self.0.norms.clone()
    }

    #[getter]
    fn deviations(&self) -> Vec<f64> {
        self.0.deviations.clone()
    }

    #[getter]
    fn n_samples(&self) -> usize {
        self.0.n_samples
    }
}

#[pyclass(module = "multilattice._core")]
pub struct Learner(multilattice::Learner);

#[pymethods]
impl Learner {
    #[new]
    fn new(dim: usize, basis: BasisNames, budget: usize, tolerance: f64, seed: u64) -> PyResult<Self> {
        let options = LearnerOptions::with_bases(&basis.per_variable(dim)?)
            .budget(budget)
            .tolerance(tolerance)
            .seed(seed);
        multilattice::Learner::new(options).map(Self).map_err(convert)
    }

    fn suggest(&mut self, after: usize, size: u64, generator: Vec<i64>) -> PyResult<()> {
        Lattice::new(size, &generator).and_then(|lattice| self.0.suggest(after, lattice)).map_err(convert)
    }

    fn ask(&mut self, py: Python<'_>) -> PyResult<Option<Asked>> {
        Ok(run(py, |monitor| self.0.ask(monitor))?.map(|batch| {
            (
                batch.lattice().map(|lattice| (lattice.size(), lattice.generator().to_vec())),
                batch.places().to_vec(),
            )
        }))
    }

    fn tell(&mut self, py: Python<'_>, values: Numbers<'_>) -> PyResult<()> {
        with_numbers!(values, (values, outputs) => run(py, |monitor| self.0.tell(values, outputs, monitor)))
    }

    fn learned(&self) -> Option<Learned> {
        self.0.learned().cloned().map(Learned)
    }

    #[getter]
    fn history(&self) -> Vec<(usize, f64)> {
        self.0.history().to_vec()
    }

    #[getter]
    fn is_converged(&self) -> bool {
        self.0.is_converged()
    }
}

#[pyfunction]
pub fn learn_on_plan(
    py: Python<'_>,
    plan: &Plan,
    values: Numbers<'_>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Learned> {
    with_numbers!(values, (values, outputs) => {
        run_with_progress(py, progress.as_ref(), |monitor| multilattice::learn_on_plan(&plan.0, values, outputs, monitor)).map(Learned)
    })
}

#[pyfunction]
#[expect(deprecated, reason = "the tests need it")]
pub fn posterior_mean<'py>(
    py: Python<'py>,
    frequencies: &FrequencySet,
    variances: Vec<f64>,
    noise: f64,
    design: &Design,
    values: Numbers<'_>,
    solver: &str,
) -> PyResult<Flat<'py, Complex64>> {
    let solver = parse(solver)?;
    with_numbers!(values, (values, _outputs) => {
        flat(py, run(py, |monitor| multilattice::posterior_mean(&frequencies.0, (&variances, noise), &design.0, values, solver, monitor)))
    })
}
