//! Fourier series whose frequencies have hundreds of non-zero entries and no common prefix.
//!
//! Here a trie would be as large as the set and save nothing. Each phase is an integer inner
//! product that wraps, followed by one sine and cosine.

use std::f64::consts::TAU;

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::Series;
use crate::arithmetic::{sin_cos, turns};
use crate::frequencies::Columns;
use crate::{Monitor, Result, memory, parallel};

/// Writes the values, or the gradients, at points of the unit cube.
pub(super) fn run<const GRADIENT: bool>(
    series: &Series,
    points: &[f64],
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    let columns = &series.set.columns;
    let per_output = if GRADIENT { columns.dim } else { 1 };
    let rows = points.chunks(columns.dim).zip(results.chunks_mut(series.outputs * per_output));
    parallel::try_for_each(rows, 1, |(point, results)| {
        monitor.check()?;
        let mut phases = memory::filled(columns.rows, 0u64)?;
        add_phases(columns, point, &mut phases);
        let waves =
            memory::collect(phases.into_iter().map(sin_cos).map(|(sin, cos)| Complex64::new(cos, sin)))?;
        for (results, coefficients) in
            results.chunks_mut(per_output).zip(series.coefficients.chunks(columns.rows))
        {
            let terms = memory::collect(waves.iter().zip(coefficients).map(|(wave, c)| wave * c))?;
            if !GRADIENT {
                results[0] = terms.iter().sum();
                continue;
            }
            for (axis, result) in results.iter_mut().enumerate() {
                let mut sum = Complex64::ZERO;
                columns.for_each(axis, |row, k| sum += terms[row] * k as f64);
                *result = sum * Complex64::new(0.0, TAU);
            }
        }
        Ok(())
    })
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn add_phases(columns: &Columns, point: &[f64], phases: &mut [u64]) {
    for (axis, &x) in point.iter().enumerate() {
        let step = (turns(x) >> 64) as u64;
        columns.zip(axis, phases, |phase, k| *phase = phase.wrapping_add(step.wrapping_mul(k as u64)));
    }
}
