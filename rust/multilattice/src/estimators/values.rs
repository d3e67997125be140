//! Samples as the solvers take them.

use rustfft::num_complex::Complex64;

use super::space::Space;
use crate::{Result, memory, parallel};

/// The values of a round. A complex output is two real ones, unless the space is complex.
pub(crate) struct Values {
    /// One number per real equation, 0 where the sample is missing.
    pub columns: Vec<Vec<f64>>,
    /// The real outputs in each of the caller's.
    pub parts: usize,
}

impl Values {
    /// From a row-major table, in which a row with NaN is a missing sample. Also gives their scales.
    pub fn new(
        space: &Space,
        table: &[Complex64],
        outputs: usize,
        is_real: bool,
    ) -> Result<(Self, Vec<f64>)> {
        let scales = memory::collect(
            table.chunks(outputs).map(|row| f64::from(row.iter().all(|value| value.is_finite()))),
        )?;
        let (height, parts) = (space.height(), if is_real || space.is_periodic() { 1 } else { 2 });
        let column = |column: usize| {
            memory::collect((0..scales.len() * height).map(|row| {
                let value = table[row / height * outputs + column / parts];
                if scales[row / height] > 0.0 {
                    [value.re, value.im][row % height + column % parts]
                } else {
                    0.0
                }
            }))
        };
        Ok((Self { columns: parallel::try_map(0..outputs * parts, 1, column)?, parts }, scales))
    }
}
