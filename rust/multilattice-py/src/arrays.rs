//! Borrowing NumPy arrays as flat row-major slices.

use multilattice::Complex64;
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A flat result; the Python layer gives it its shape.
pub type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// The entries of a table, and its number of columns.
pub fn rows<'a, T: Element>(table: &'a PyReadonlyArray2<'_, T>) -> PyResult<(&'a [T], usize)> {
    // `as_slice` alone would accept Fortran order, and scramble the rows.
    if !(table.is_c_contiguous() && table.is_aligned()) {
        return Err(PyValueError::new_err("the array must be C-contiguous and aligned"));
    }
    Ok((table.as_slice()?, table.shape()[1]))
}

pub fn flat<T: Element>(py: Python<'_>, result: PyResult<Vec<T>>) -> PyResult<Flat<'_, T>> {
    Ok(result?.into_pyarray(py))
}

/// A table of real or complex numbers.
#[derive(FromPyObject)]
pub enum Numbers<'py> {
    Real(PyReadonlyArray2<'py, f64>),
    Complex(PyReadonlyArray2<'py, Complex64>),
}

/// Runs `$body` with the entries and the width of a [`Numbers`], whichever its type.
macro_rules! with_numbers {
    ($numbers:expr, ($entries:ident, $width:ident) => $body:expr) => {
        match &$numbers {
            $crate::arrays::Numbers::Real(table) => {
                let ($entries, $width) = $crate::arrays::rows(table)?;
                $body
            }
            $crate::arrays::Numbers::Complex(table) => {
                let ($entries, $width) = $crate::arrays::rows(table)?;
                $body
            }
        }
    };
}
pub(crate) use with_numbers;
