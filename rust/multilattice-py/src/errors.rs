//! From the crate's errors to the package's exceptions.

use multilattice::Error;
use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, PyResult, import_exception};

import_exception!(multilattice._base.errors, ConvergenceError);
import_exception!(multilattice._base.errors, LimitError);
import_exception!(multilattice._base.errors, SeparationError);

pub fn convert(error: Error) -> PyErr {
    match error {
        Error::TooLarge(message) => LimitError::new_err(message),
        Error::NotConverged(message) => ConvergenceError::new_err(message),
        Error::NotSeparated { rows, message } => SeparationError::new_err((message, rows)),
        other => PyValueError::new_err(other.to_string()),
    }
}

/// A method, basis or other option, from its name.
pub fn parse<T: std::str::FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(convert)
}
