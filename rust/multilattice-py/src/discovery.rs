//! The steps of `adapt`.

use multilattice::Complex64;
use multilattice::discovery;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::arrays::{Flat, flat, rows};
use crate::errors::parse;
use crate::frequencies::FrequencySet;
use crate::lattices::Design;
use crate::runtime::run;

type Table<'py> = PyReadonlyArray2<'py, Complex64>;

#[pyclass(module = "multilattice._core")]
pub struct Survey(discovery::Survey);

#[pymethods]
impl Survey {
    #[new]
    fn new(py: Python<'_>, design: &Design, values: Table<'_>) -> PyResult<Self> {
        let (values, outputs) = rows(&values)?;
        run(py, |monitor| discovery::Survey::new(design.0.clone(), values, outputs, monitor)).map(Self)
    }

    fn squares(&self) -> Vec<f64> {
        self.0.squares()
    }

    fn magnitudes<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, f64>> {
        flat(py, run(py, |_| self.0.magnitudes()))
    }

    fn fit<'py>(
        &mut self,
        py: Python<'py>,
        frequencies: &FrequencySet,
        start: Table<'_>,
        passes: usize,
    ) -> PyResult<Flat<'py, Complex64>> {
        let start = rows(&start)?.0;
        flat(py, run(py, |monitor| self.0.fit(&frequencies.0, start, passes, monitor)))
    }

    fn votes<'py>(
        &self,
        py: Python<'py>,
        candidates: &FrequencySet,
        thresholds: Vec<f64>,
    ) -> PyResult<Flat<'py, u16>> {
        flat(py, run(py, |monitor| self.0.votes(&candidates.0, &thresholds, monitor)))
    }

    fn propose<'py>(
        &self,
        py: Python<'py>,
        active: &FrequencySet,
        weights: Vec<f64>,
        most: usize,
        breadth: usize,
    ) -> PyResult<Flat<'py, i64>> {
        flat(py, run(py, |monitor| self.0.propose(&active.0, &weights, most, breadth, monitor)))
    }
}

#[pyfunction]
pub fn next_lattice(
    py: Python<'_>,
    frequencies: &FrequencySet,
    basis: &str,
    size: u64,
    seed: u64,
) -> PyResult<Vec<u32>> {
    let basis = parse(basis)?;
    Ok(run(py, |monitor| discovery::next_lattice(&frequencies.0, basis, size, seed, monitor))?
        .generator()
        .to_vec())
}
