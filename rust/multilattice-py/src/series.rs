//! Series and their statistics.

use multilattice::{Axis, Basis, Categories, Complex64, Polynomials};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::arrays::{Flat, Numbers, flat, rows, with_numbers};
use crate::errors::parse;
use crate::frequencies::FrequencySet;
use crate::lattices::BasisNames;
use crate::runtime::run;

/// One variable's functions: a name with its weights, if it has any, or centres and spreads.
#[derive(FromPyObject)]
pub enum AxisPair {
    Named(String, Vec<f64>),
    Recurrence(Vec<f64>, Vec<f64>),
}

pub fn axes(pairs: Vec<AxisPair>) -> multilattice::Result<Vec<Axis>> {
    let axis = |pair| match pair {
        // One centre more completes the polynomials of a variable with few values.
        AxisPair::Recurrence(mut centres, spreads) if centres.len() == spreads.len() + 1 => {
            let last = centres.pop().unwrap_or_default();
            Polynomials::new(centres, spreads)?.completed(last).map(Axis::Polynomials)
        }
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

    fn terms<'py>(&self, py: Python<'py>) -> PyResult<(Flat<'py, i64>, Flat<'py, Complex64>)> {
        let entries = run(py, |_| self.0.frequencies().entries(|k| k));
        Ok((flat(py, entries)?, flat(py, run(py, |_| self.0.coefficients()))?))
    }

    /// The centres and the spreads of each variable that has polynomials.
    fn recurrences(&self) -> Vec<Option<(Vec<f64>, Vec<f64>)>> {
        let recurrence = |axis: &Axis| match axis {
            Axis::Polynomials(own) => Some((own.centres().to_vec(), own.spreads().to_vec())),
            _ => None,
        };
        self.0.axes().iter().map(recurrence).collect()
    }

    fn plus(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        run(py, |_| self.0.plus(&other.0)).map(Self)
    }

    fn times(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        run(py, |monitor| self.0.times(&other.0, monitor)).map(Self)
    }

    #[pyo3(signature = (other, wanted, method=None))]
    fn multiply(
        &self,
        py: Python<'_>,
        other: &Self,
        wanted: &FrequencySet,
        method: Option<&str>,
    ) -> PyResult<Self> {
        let method = method.map(parse).transpose()?;
        run(py, |monitor| self.0.multiply(&other.0, wanted.0.clone(), method, monitor)).map(Self)
    }

    #[pyo3(signature = (frequencies, method=None))]
    fn multiplier(
        &self,
        py: Python<'_>,
        frequencies: &FrequencySet,
        method: Option<&str>,
    ) -> PyResult<Multiplier> {
        let method = method.map(parse).transpose()?;
        run(py, |monitor| self.0.multiplier(frequencies.0.clone(), method, monitor)).map(Multiplier)
    }

    fn derivative(&self, py: Python<'_>, axis: usize) -> PyResult<Self> {
        run(py, |monitor| self.0.derivative(axis, monitor)).map(Self)
    }

    fn average(&self, py: Python<'_>, axes: Vec<usize>) -> PyResult<Self> {
        run(py, |_| self.0.average(&axes)).map(Self)
    }

    fn fix(&self, py: Python<'_>, axes: Vec<usize>, values: Vec<f64>) -> PyResult<Self> {
        run(py, |_| self.0.fix(&axes, &values)).map(Self)
    }

    fn anova(&self, py: Python<'_>) -> PyResult<Anova> {
        run(py, |monitor| self.0.anova(monitor)).map(Anova)
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Multiplier(multilattice::Multiplier);

#[pymethods]
impl Multiplier {
    #[getter]
    fn lattice_size(&self) -> Option<usize> {
        self.0.lattice_size()
    }

    fn apply<'py>(
        &self,
        py: Python<'py>,
        coefficients: Numbers<'_>,
        adjoint: bool,
    ) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(coefficients, (coefficients, columns) => flat(py, run(py, |monitor| match adjoint {
            true => self.0.adjoint(coefficients, columns, monitor),
            false => self.0.apply(coefficients, columns, monitor),
        })))
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct SamplingOperator(multilattice::SamplingOperator);

#[pymethods]
impl SamplingOperator {
    #[new]
    fn new(
        py: Python<'_>,
        frequencies: &FrequencySet,
        points: PyReadonlyArray2<'_, f64>,
        basis: BasisNames,
        domain: Vec<(f64, f64)>,
    ) -> PyResult<Self> {
        let (set, points) = (frequencies.0.clone(), rows(&points)?.0);
        let bases = basis.per_variable(set.dim())?;
        run(py, |monitor| multilattice::SamplingOperator::new(set, &bases, domain, points, monitor)).map(Self)
    }

    fn evaluate<'py>(&self, py: Python<'py>, coefficients: Numbers<'_>) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(coefficients, (table, columns) => flat(py, run(py, |monitor| self.0.apply(table, columns, monitor))))
    }

    fn adjoint<'py>(&self, py: Python<'py>, values: Numbers<'_>) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(values, (table, columns) => flat(py, run(py, |monitor| self.0.adjoint(table, columns, monitor))))
    }
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Anova(multilattice::Anova);

#[pymethods]
impl Anova {
    fn mean(&self) -> Vec<Complex64> {
        self.0.mean().to_vec()
    }

    fn deviation(&self) -> Vec<f64> {
        self.0.deviation().to_vec()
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
