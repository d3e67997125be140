//! Whether coefficients make a real function.

use rustfft::num_complex::Complex64;

use crate::{Axis, FrequencySet, Result};

/// Whether each coefficient is the conjugate of its mirror image's, which has the opposite Fourier entries.
pub(super) fn is_real(set: &FrequencySet, axes: &[Axis], coefficients: &[Complex64]) -> Result<bool> {
    let mut outputs = coefficients.chunks(set.len());
    if !axes.iter().any(Axis::is_complex) {
        return Ok(coefficients.iter().all(|c| c.im == 0.0));
    }
    if axes.iter().all(Axis::is_complex) {
        let is_hermitian = |output: &[Complex64]| {
            output.iter().zip(output.iter().rev()).all(|(c, mirror)| c.conj() == *mirror)
        };
        return Ok(set.is_symmetric() && outputs.all(is_hermitian));
    }
    let flipped: Vec<bool> = axes.iter().map(Axis::is_complex).collect();
    Ok(set.mirrors(&flipped)?.is_some_and(|mirrors| {
        outputs
            .all(|output| output.iter().zip(&mirrors).all(|(c, &mirror)| c.conj() == output[mirror as usize]))
    }))
}
