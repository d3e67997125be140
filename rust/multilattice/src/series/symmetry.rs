//! Whether coefficients make a real function.

use rustfft::num_complex::Complex64;

use crate::{Axis, FrequencySet, Result, memory};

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

/// Takes from coefficients what rounding has left of an imaginary part, if the set holds its mirror image.
pub(crate) fn make_real(set: &FrequencySet, axes: &[Axis], coefficients: &mut [Complex64]) -> Result<()> {
    let flipped: Vec<bool> = axes.iter().map(Axis::is_complex).collect();
    let rows = 0..set.len() as u32;
    let mirrors = match (flipped.contains(&true), flipped.contains(&false)) {
        (false, _) => Some(memory::collect(rows)?),
        (true, false) => set.is_symmetric().then(|| memory::collect(rows.rev())).transpose()?,
        (true, true) => set.mirrors(&flipped)?,
    };
    let Some(mirrors) = mirrors else { return Ok(()) };
    for output in coefficients.chunks_mut(set.len()) {
        for (row, mirror) in
            mirrors.iter().map(|&mirror| mirror as usize).enumerate().filter(|(row, mirror)| row <= mirror)
        {
            let mean = output[row] * 0.5 + output[mirror].conj() * 0.5;
            (output[mirror], output[row]) = (mean.conj(), mean);
        }
    }
    Ok(())
}
