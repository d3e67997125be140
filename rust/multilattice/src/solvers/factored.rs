//! The normal equations by one Cholesky factor, for many outputs of a small system.

use faer::Mat;
use rustfft::num_complex::Complex64;

use super::Conditioning;
use crate::algebra::Cholesky;
use crate::alias::AliasSystem;
use crate::{Monitor, Result, Scalar, memory, parallel};

/// A factor of this size takes a second, and cannot be interrupted.
const MOST_COLUMNS: usize = 4000;
/// Up to here the factor is as accurate as conjugate gradients.
const LARGEST_CONDITION: f64 = 40.0;
/// The multiply-adds of a matrix product that take as long as one gather.
const DENSE_GAIN: f64 = 12.0;
/// Conjugate gradients take about so many steps per unit of the condition number.
const STEPS_PER_CONDITION: f64 = 8.0;

pub(crate) struct Factored(Cholesky);

impl Factored {
    /// The outputs that are solved together.
    pub const BLOCK: usize = 96;

    /// `None` if conjugate gradients would serve so many outputs sooner, or better.
    pub fn new(
        system: &AliasSystem,
        conditioning: Conditioning,
        outputs: usize,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let (size, count) = (system.columns as f64, outputs as f64);
        let entries =
            system.pattern_table().map_or(system.lattices() * system.sign_patterns, |table| table.entries());
        let pass = (entries + system.rows()) as f64;
        let factored = size * pass + size * size * (size / 6.0 + count) / DENSE_GAIN;
        let iterated = count * STEPS_PER_CONDITION * conditioning.condition * (2.0 * pass + 6.0 * size);
        if outputs < 8
            || system.columns > MOST_COLUMNS
            || conditioning.condition > LARGEST_CONDITION
            || factored > iterated
        {
            return Ok(None);
        }
        memory::ensure_memory(16.0 * size * size, "the normal equations")?;
        let column = |column: usize| {
            monitor.check()?;
            let mut rows = memory::filled(system.rows(), 0.0)?;
            if system.pattern_table().is_some() {
                let unit = memory::tabulate(system.columns, |other| f64::from(other == column))?;
                system.accumulate(&unit, 1.0, &mut rows)?;
            } else {
                system.for_each_row(column, |row| rows[row] += 1.0);
            }
            system.correlate(&rows, system.origin_value(column))
        };
        let columns = parallel::try_map(0..system.columns, 1, column)?;
        Ok(Cholesky::exact(Mat::from_fn(system.columns, system.columns, |row, column| columns[column][row]))
            .map(Self))
    }

    /// Turns right sides into solutions.
    pub fn solve<T: Scalar>(&self, sides: &mut [Vec<T>]) {
        let parts = if T::IS_REAL { 1 } else { 2 };
        let mut matrix = Mat::from_fn(sides[0].len(), parts * sides.len(), |row, column| {
            let value: Complex64 = sides[column / parts][row].into();
            if column % parts == 0 { value.re } else { value.im }
        });
        self.0.solve(matrix.as_mut());
        for (first, side) in (0..).step_by(parts).zip(sides) {
            for (row, slot) in side.iter_mut().enumerate() {
                let imaginary = if T::IS_REAL { 0.0 } else { matrix[(row, first + 1)] };
                *slot = T::from_bin(Complex64::new(matrix[(row, first)], imaginary));
            }
        }
    }
}
