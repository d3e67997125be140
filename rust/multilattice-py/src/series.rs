//! Series and their statistics.

use multilattice::{Axis, Basis, Categories, Complex64, Polynomials};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::arrays::{Flat, Numbers, flat, rows, with_numbers};
use crate::frequencies::FrequencySet;
use crate::lattices::BasisNames;
use crate::runtime::run;

/// The centres and the spreads of each variable's polynomials.
pub type Recurrences = Vec<(Vec<f64>, Vec<f64>)>;

pub fn polynomials(recurrences: Recurrences) -> multilattice::Result<Vec<Polynomials>> {
    recurrences.into_iter().map(|(centres, spreads)| Polynomials::new(centres, spreads)).collect()
}

/// One variable's functions: a name with its weights, if it has any, or centres and spreads.
#[derive(FromPyObject)]
pub enum AxisPair {
    Named(String, Vec<f64>),
    Recurrence(Vec<f64>, Vec<f64>),
}

pub fn axes(pairs: Vec<AxisPair>) -> multilattice::Result<Vec<Axis>> {
    let axis = |pair| match pair {
        AxisPair::Recurrence(centres, spreads) => Polynomials::new(centres, spreads).map(Axis::Polynomials),
        AxisPair::Named(name, weights) => match name.as_str() {
            "harmonics" => Ok(Axis::Harmonics),
            "categories" => Categories::new(&weights).map(Axis::Categories),
            name => name.parse::<Basis>().map(Axis::from),
        },
    };
    pairs.into_iter().map(axis).collect()
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Series(multilattice::Series);

#[pymethods]
impl Series {
    #[new]
    fn new(
        py: Python<'_>,
        frequencies: &FrequencySet,
        coefficients: Numbers<'_>,
        basis: BasisNames,
        domain: Vec<(f64, f64)>,
    ) -> PyResult<Self> {
        let set = frequencies.0.clone();
        let axes = basis.per_variable(set.dim())?.into_iter().map(Axis::from).collect();
        with_numbers!(coefficients, (coefficients, outputs) => {
            run(py, |_| multilattice::Series::on_axes(set, coefficients, outputs, axes)?.with_domain(domain)).map(Self)
        })
    }

    #[staticmethod]
    fn orthonormal(
        py: Python<'_>,
        frequencies: &FrequencySet,
        coefficients: Numbers<'_>,
        pairs: Vec<AxisPair>,
    ) -> PyResult<Self> {
        let set = frequencies.0.clone();
        with_numbers!(coefficients, (coefficients, outputs) => {
            run(py, |_| multilattice::Series::on_axes(set, coefficients, outputs, axes(pairs)?)).map(Self)
        })
    }

    fn legendre_terms<'py>(&self, py: Python<'py>) -> PyResult<(Flat<'py, i64>, Flat<'py, Complex64>)> {
        let (degrees, coefficients) = run(py, |monitor| self.0.legendre_terms(monitor))?;
        Ok((flat(py, Ok(degrees))?, flat(py, Ok(coefficients))?))
    }

    #[getter]
    fn is_real(&self) -> bool {
        self.0.is_real()
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        extrapolate: bool,
    ) -> PyResult<Flat<'py, Complex64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.evaluate(points, extrapolate, monitor)))
    }

    fn gradient<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'_, f64>,
        extrapolate: bool,
    ) -> PyResult<Flat<'py, Complex64>> {
        let points = rows(&points)?.0;
        flat(py, run(py, |monitor| self.0.gradient(points, extrapolate, monitor)))
    }

    fn anova(&self, py: Python<'_>) -> PyResult<Anova> {
        run(py, |monitor| self.0.anova(monitor)).map(Anova)
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Anova(multilattice::Anova);

#[pymethods]
impl Anova {
    fn mean(&self) -> Vec<Complex64> {
        self.0.mean().to_vec()
    }

    fn variance(&self) -> Vec<f64> {
        self.0.variance().to_vec()
    }

    fn interaction(&self, py: Python<'_>, axes: Vec<usize>) -> PyResult<Vec<f64>> {
        run(py, |_| self.0.interaction(&axes))
    }

    fn closed(&self, py: Python<'_>, axes: Vec<usize>) -> PyResult<Vec<f64>> {
        run(py, |_| self.0.closed(&axes))
    }

    fn total(&self, py: Python<'_>, axes: Vec<usize>) -> PyResult<Vec<f64>> {
        run(py, |_| self.0.total(&axes))
    }
}
