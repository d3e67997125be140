//! Single lattices, designs, and the arithmetic beneath them.

use multilattice::{Basis, BigInt, BigUint, Lattice, arithmetic, bounds};
use numpy::{PyReadonlyArray2, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Flat, flat, rows};
use crate::errors::{convert, parse};
use crate::frequencies::FrequencySet;
use crate::runtime::{run, run_with_progress};

#[pyclass(frozen, module = "multilattice._core")]
pub struct SingleLattice(pub multilattice::SingleLattice);

#[pymethods]
impl SingleLattice {
    #[new]
    fn new(size: BigUint, generator: Vec<BigInt>) -> Self {
        Self(multilattice::SingleLattice { size, generator: generator.into_iter().collect() })
    }

    #[staticmethod]
    fn build(
        py: Python<'_>,
        frequencies: &FrequencySet,
        construction: &str,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let construction = parse(construction)?;
        run_with_progress(py, progress.as_ref(), |monitor| {
            multilattice::single_lattice(&frequencies.0, construction, monitor)
        })
        .map(Self)
    }

    #[getter]
    fn size(&self) -> BigUint {
        self.0.size.clone()
    }

    #[getter]
    fn dim(&self) -> usize {
        self.0.generator.dim()
    }

    fn generator(&self, py: Python<'_>) -> PyResult<Vec<BigInt>> {
        run(py, |_| self.0.generator.components())
    }
}

/// The name of all variables' basis, or one for each.
#[derive(FromPyObject)]
pub enum BasisNames {
    Plain(String),
    Mixed(Vec<String>),
}

impl BasisNames {
    pub fn per_variable(&self, dim: usize) -> PyResult<Vec<Basis>> {
        match self {
            Self::Plain(name) => Ok(vec![parse(name)?; dim]),
            Self::Mixed(names) => names.iter().map(|name| parse(name)).collect(),
        }
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Design(pub multilattice::Design);

#[pymethods]
impl Design {
    #[new]
    fn new(sizes: Vec<u64>, generators: PyReadonlyArray2<'_, i64>, basis: BasisNames) -> PyResult<Self> {
        let (components, dim) = rows(&generators)?;
        if dim == 0 || components.len() != sizes.len() * dim {
            return Err(PyValueError::new_err(
                "give one generator, with at least one component, for each size",
            ));
        }
        let lattices =
            sizes.iter().zip(components.chunks(dim)).map(|(&size, generator)| Lattice::new(size, generator));
        let lattices = lattices.collect::<Result<_, _>>().map_err(convert)?;
        multilattice::Design::with_bases(lattices, &basis.per_variable(dim)?).map(Self).map_err(convert)
    }

    #[getter]
    fn sizes(&self) -> Vec<u32> {
        self.0.lattices().iter().map(Lattice::size).collect()
    }

    #[getter]
    fn bases(&self) -> Vec<&'static str> {
        self.0.bases().into_iter().map(Basis::name).collect()
    }

    #[getter]
    fn n_nodes(&self) -> usize {
        self.0.n_nodes()
    }

    fn generators<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, i64>> {
        flat(py, Ok(self.0.lattices().iter().flat_map(Lattice::generator).map(|&z| z.into()).collect()))
    }

    fn uniform_weights<'py>(&self, py: Python<'py>, energy: Vec<f64>) -> PyResult<Flat<'py, f64>> {
        flat(py, run(py, |_| self.0.uniform_weights(&energy)))
    }

    fn fill_nodes(
        &self,
        py: Python<'_>,
        start: usize,
        mut nodes: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let nodes = nodes.as_slice_mut()?;
        run(py, |_| self.0.fill_nodes(start, nodes))
    }

    fn fill_nodes_serially(
        &self,
        py: Python<'_>,
        start: usize,
        mut nodes: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let nodes = nodes.as_slice_mut()?;
        py.detach(|| self.0.fill_nodes_serially(start, nodes)).map_err(convert)
    }
}

#[pyfunction]
pub fn is_prime(number: u64) -> bool {
    arithmetic::is_prime(number)
}

#[pyfunction]
pub fn next_prime(start: u64) -> PyResult<u64> {
    arithmetic::next_prime(start).ok_or_else(|| PyValueError::new_err("there is no such prime below 2^64"))
}

#[pyfunction]
pub fn dot_mod(frequency: Vec<i64>, generator: Vec<u64>, modulus: std::num::NonZeroU64) -> u64 {
    arithmetic::dot_mod(&frequency, &generator, modulus.get())
}

#[pyfunction]
pub fn halving_bound(count: usize, log2_span: f64) -> f64 {
    bounds::halving_bound(count, log2_span)
}

#[pyfunction]
pub fn reduction_bound(count: usize, log2_span: f64) -> f64 {
    bounds::reduction_bound(count, log2_span)
}
