//! Frequency sets and their builders.

use std::sync::Arc;

use multilattice::SetBuilder;
use numpy::{Element, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::arrays::{Flat, flat, rows};
use crate::runtime::{run, run_here_if};

#[derive(FromPyObject)]
enum Integers<'py> {
    I8(PyReadonlyArray2<'py, i8>),
    I16(PyReadonlyArray2<'py, i16>),
    I32(PyReadonlyArray2<'py, i32>),
    I64(PyReadonlyArray2<'py, i64>),
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct FrequencySet(pub Arc<multilattice::FrequencySet>);

impl FrequencySet {
    fn from_table<T: Element + Copy + Ord + Into<i64>>(table: &PyReadonlyArray2<'_, T>) -> PyResult<Self> {
        let (entries, dim) = rows(table)?;
        Ok(Self(Arc::new(run_here_if(table.py(), entries.len() <= 1 << 14, |_| {
            multilattice::FrequencySet::new(entries, dim)
        })?)))
    }

    fn export<'py, T: Element>(&self, py: Python<'py>, convert: fn(i64) -> T) -> PyResult<Bound<'py, PyAny>> {
        Ok(flat(py, run(py, |_| self.0.entries(convert)))?.into_any())
    }
}

#[pymethods]
impl FrequencySet {
    #[new]
    fn new(table: Integers<'_>) -> PyResult<Self> {
        match &table {
            Integers::I8(table) => Self::from_table(table),
            Integers::I16(table) => Self::from_table(table),
            Integers::I32(table) => Self::from_table(table),
            Integers::I64(table) => Self::from_table(table),
        }
    }

    /// The entries as signed integers of `itemsize` bytes, wrapping.
    fn entries<'py>(&self, py: Python<'py>, itemsize: usize) -> PyResult<Bound<'py, PyAny>> {
        match itemsize {
            1 => self.export(py, |k| k as i8),
            2 => self.export(py, |k| k as i16),
            4 => self.export(py, |k| k as i32),
            _ => self.export(py, |k| k),
        }
    }
}

/// A ball if `p` is given, otherwise a cross, limited to `order` non-zero entries if that is given.
#[pyfunction]
#[pyo3(signature = (dim, radius, signed, weights=None, step=1, p=None, order=None))]
#[expect(clippy::too_many_arguments, reason = "one per Python argument")]
pub fn build_set(
    py: Python<'_>,
    dim: usize,
    radius: f64,
    signed: Vec<bool>,
    weights: Option<Vec<f64>>,
    step: u64,
    p: Option<f64>,
    order: Option<usize>,
) -> PyResult<Flat<'_, i64>> {
    let mut builder = match (p, order) {
        (Some(p), _) => SetBuilder::lp_ball(dim, radius, p),
        (_, Some(order)) => SetBuilder::anova_set(dim, order, radius),
        _ => SetBuilder::hyperbolic_cross(dim, radius),
    };
    if let Some(weights) = weights {
        builder = builder.weights(weights);
    }
    flat(py, run(py, |monitor| builder.step(step).signed_axes(signed).entries(monitor)))
}

#[pyfunction]
pub fn random_frequencies(
    py: Python<'_>,
    dim: usize,
    count: usize,
    radius: u64,
    seed: u64,
) -> PyResult<Flat<'_, i64>> {
    flat(py, run(py, |monitor| multilattice::random_frequencies(dim, count, radius, seed, monitor)))
}
