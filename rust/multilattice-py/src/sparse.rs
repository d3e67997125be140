//! The search of `sparse_fft`.

use multilattice::Complex64;
use multilattice::sparse::{self, SparsePoints, Verdict};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Flat, Numbers, flat, rows, with_numbers};
use crate::errors::convert;
use crate::frequencies::FrequencySet;
use crate::runtime::run;

/// The dimension and the radius of a box, or candidates.
#[derive(FromPyObject)]
enum Space<'py> {
    Box(usize, u64),
    Candidates(PyRef<'py, FrequencySet>),
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct SparseOptions(sparse::SparseOptions);

#[pymethods]
impl SparseOptions {
    #[classattr]
    const LEAST_BUDGET: usize = sparse::SparseOptions::LEAST_BUDGET;
    #[classattr]
    const LARGEST_RADIUS: u64 = sparse::SparseOptions::LARGEST_RADIUS;

    #[new]
    fn new(
        space: Space<'_>,
        order: Option<usize>,
        sparsity: Option<usize>,
        noise: Option<f64>,
        budget: Option<usize>,
        domain: Vec<(f64, f64)>,
        seed: u64,
    ) -> Self {
        let mut options = match space {
            Space::Box(dim, radius) => sparse::SparseOptions::in_box(dim, radius),
            Space::Candidates(set) => sparse::SparseOptions::among(set.0.clone()),
        };
        options = order.into_iter().fold(options, sparse::SparseOptions::order);
        options = sparsity.into_iter().fold(options, sparse::SparseOptions::sparsity);
        options = noise.into_iter().fold(options, sparse::SparseOptions::noise);
        options = budget.into_iter().fold(options, sparse::SparseOptions::budget);
        Self(options.domain(domain).seed(seed))
    }

    fn generator<'py>(&self, py: Python<'py>, size: u64) -> PyResult<Flat<'py, i64>> {
        Ok(generator(py, &self.0.lattice(size).map_err(convert)?))
    }
}

fn generator<'py>(py: Python<'py>, lattice: &multilattice::Lattice) -> Flat<'py, i64> {
    lattice.generator().iter().map(|&z| z.into()).collect::<Vec<i64>>().into_pyarray(py)
}

/// Test points as (start, stop, repeat), or a lattice as (size, first, shift).
#[derive(IntoPyObject)]
enum Part {
    Test(usize, usize, bool),
    Lattice(u32, usize, Vec<(usize, f64)>),
}

/// The frequencies, the coefficients, the errors and norms per output, and the verdict.
type Found<'py> = (Flat<'py, i64>, Flat<'py, Complex64>, Vec<f64>, Vec<f64>, &'static str);

#[pyclass(module = "multilattice._core")]
pub struct SparseSearch(sparse::SparseSearch);

#[pymethods]
impl SparseSearch {
    /// `reused` holds the size, the steps and the whole copies of each lattice to begin with.
    #[new]
    fn new(
        options: &SparseOptions,
        test_points: PyReadonlyArray2<'_, f64>,
        reused: Vec<(u64, Vec<f64>, usize)>,
    ) -> PyResult<Self> {
        let options = options.0.clone().test_points(rows(&test_points)?.0.to_vec());
        let options =
            reused.iter().fold(options, |options, (size, steps, whole)| options.reuse(*size, steps, *whole));
        sparse::SparseSearch::new(options).map(Self).map_err(convert)
    }

    /// No parts when the search is over.
    fn ask(&mut self, py: Python<'_>) -> PyResult<Vec<Part>> {
        let batch = run(py, |monitor| self.0.ask(monitor))?;
        let part = |part: &SparsePoints| match part {
            SparsePoints::Test { rows, repeat } => Ok(Part::Test(rows.start, rows.end, *repeat)),
            SparsePoints::Lattice { lattice, shift, first } => {
                Ok(Part::Lattice(lattice.size(), *first, shift.clone()))
            }
            other => Err(PyValueError::new_err(format!("cannot sample {other:?}"))),
        };
        batch.iter().flat_map(|batch| batch.parts()).map(part).collect()
    }

    fn tell(&mut self, py: Python<'_>, values: Numbers<'_>) -> PyResult<()> {
        with_numbers!(values, (values, outputs) => run(py, |monitor| self.0.tell(values, outputs, monitor)))
    }

    fn result<'py>(&self, py: Python<'py>) -> PyResult<Found<'py>> {
        let found = run(py, |_| self.0.result())?;
        let verdict = match found.verdict() {
            Verdict::Confirmed => "confirmed",
            Verdict::ConfirmedNearNoise => "confirmed near noise",
            Verdict::UnconfirmedNearNoise => "unconfirmed near noise",
            _ => "unconfirmed",
        };
        let frequencies = flat(py, run(py, |_| found.frequencies().entries(|k| k)))?;
        let coefficients = found.coefficients().to_vec().into_pyarray(py);
        Ok((frequencies, coefficients, found.errors().to_vec(), found.norms().to_vec(), verdict))
    }
}
