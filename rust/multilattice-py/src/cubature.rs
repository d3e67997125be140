//! Lattice rules, and the engine of `integrate`.

use multilattice::cubature::{self, IntegrationOptions, Map};
use multilattice::{Complex64, Lattice};
use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use crate::arrays::{Numbers, with_numbers};
use crate::errors::convert;
use crate::runtime::{run, run_with_progress};

#[pyclass(frozen, module = "multilattice._core")]
pub struct Rule(cubature::Rule);

#[pymethods]
impl Rule {
    /// `maps` has a letter for each variable.
    #[new]
    fn new(size: u64, generator: Vec<i64>, shift: Vec<f64>, maps: &str) -> PyResult<Self> {
        let maps = maps.chars().map(Map::from_letter).collect::<Result<_, _>>().map_err(convert)?;
        let lattice = Lattice::new(size, &generator).map_err(convert)?;
        cubature::Rule::new(lattice, shift, maps).map(Self).map_err(convert)
    }

    fn fill_nodes(
        &self,
        py: Python<'_>,
        first: usize,
        mut nodes: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let nodes = nodes.as_slice_mut()?;
        py.detach(|| self.0.fill_nodes(first, nodes)).map_err(convert)
    }
}

/// The arguments of `Rule`.
type RuleParts = (usize, Vec<u32>, Vec<f64>, String);
/// Per output: the value, the standard error, and half the widths of the intervals.
type Integral = (Vec<Complex64>, Vec<f64>, Vec<Complex64>);

#[pyclass(module = "multilattice._core")]
pub struct Integrator(cubature::Integrator);

#[pymethods]
impl Integrator {
    #[classattr]
    const LEAST_BUDGET: usize = IntegrationOptions::LEAST_BUDGET;

    #[new]
    fn new(
        dim: usize,
        budget: usize,
        absolute: f64,
        relative: f64,
        resolution: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let options = IntegrationOptions::new(dim, budget)
            .tolerance(absolute, relative)
            .resolution(resolution)
            .seed(seed);
        cubature::Integrator::new(options).map(Self).map_err(convert)
    }

    fn suggest(&mut self, rule: &Rule) -> PyResult<()> {
        self.0.suggest(rule.0.clone()).map_err(convert)
    }

    fn ask(&mut self, py: Python<'_>, progress: Option<Py<PyAny>>) -> PyResult<Vec<RuleParts>> {
        let parts = |rule: &cubature::Rule| {
            let maps = rule.maps().iter().map(|map| map.letter()).collect();
            (rule.size(), rule.lattice().generator().to_vec(), rule.shift().to_vec(), maps)
        };
        run_with_progress(py, progress.as_ref(), |monitor| {
            Ok(self.0.ask(monitor)?.iter().map(parts).collect())
        })
    }

    fn tell(&mut self, py: Python<'_>, values: Numbers<'_>) -> PyResult<()> {
        with_numbers!(values, (values, outputs) => run(py, |monitor| self.0.tell(values, outputs, monitor)))
    }

    fn integral(&self) -> Option<Integral> {
        self.0.integral().map(|integral| (integral.values, integral.errors, integral.half_widths))
    }

    #[getter]
    fn is_converged(&self) -> bool {
        self.0.is_converged()
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct KorobovSpace(cubature::KorobovSpace);

#[pymethods]
impl KorobovSpace {
    #[new]
    fn new(weights: Vec<f64>, smoothness: usize, order_weights: Option<Vec<f64>>) -> PyResult<Self> {
        let space = cubature::KorobovSpace::new(weights, smoothness);
        let space = order_weights.into_iter().fold(space, |space, orders| space?.with_order_weights(orders));
        space.map(Self).map_err(convert)
    }

    fn generator(&self, py: Python<'_>, size: u64, progress: Option<Py<PyAny>>) -> PyResult<Vec<u32>> {
        run_with_progress(py, progress.as_ref(), |monitor| {
            Ok(self.0.lattice(size, monitor)?.generator().to_vec())
        })
    }

    fn embedded_generator(&self, py: Python<'_>, least: u32, most: u32) -> PyResult<Vec<u32>> {
        run(py, |monitor| Ok(self.0.embedded_lattice(least..=most, monitor)?.generator().to_vec()))
    }

    fn worst_case_error(&self, py: Python<'_>, size: u64, generator: Vec<i64>) -> PyResult<f64> {
        run(py, |monitor| self.0.worst_case_error(&Lattice::new(size, &generator)?, monitor))
    }
}
