//! Steps of conjugate gradients in single precision, which move half the memory.
//!
//! The steps come in legs of a few digits each. After a leg its change goes into the solution in
//! double precision, and one exact product renews the residual. The direction carries over, so
//! convergence hardly slows, and the result is as exact as if every step had been.

use super::NormalMatrix;
use super::diagonals::Diagonals;
use super::recurrence::{Recurrence, measure};
use super::tiles::TILE;
use crate::arithmetic::{Double, Number};
use crate::{Result, memory, parallel};

/// The fall of the residual that ends a leg. Single precision drifts by about 1e-7 times the condition number.
const LEG: f64 = 1e-4;
/// The norm of the residual at the start of a leg. It keeps all squares within the range of single precision.
const NORM: f64 = 1e6;

pub(super) struct Refinement<T: Double> {
    diagonals: Diagonals<f32>,
    /// Its vectors are those of the leg, over `unit`.
    leg: Recurrence<T::Single>,
    unit: f64,
}

impl<T: Double> Refinement<T> {
    /// For a solve that has not taken a step, and whose residual is not 0.
    pub fn new(matrix: &NormalMatrix, exact: &Recurrence<T>) -> Result<Self> {
        let (diagonals, unit) = (matrix.diagonals.rounded()?, exact.squared_residual.sqrt() / NORM);
        let factor = unit.recip();
        let residual = memory::tabulate(exact.residual.len(), |position| {
            T::Single::rounded(exact.residual[position] * factor)
        })?;
        Ok(Self { leg: Recurrence::new(matrix, &diagonals, residual)?, diagonals, unit })
    }

    pub fn squared_residual(&self) -> f64 {
        self.leg.squared_residual * self.unit * self.unit
    }

    /// The ratio of the last two squared residuals.
    pub fn ratio(&self) -> f64 {
        self.leg.ratio
    }

    /// Takes a step and returns its length, unless the matrix has no curvature there.
    pub fn step(&mut self, matrix: &NormalMatrix) -> Option<f64> {
        self.leg.step(matrix, &self.diagonals).then_some(self.leg.length)
    }

    pub fn is_leg_over(&self) -> bool {
        self.leg.squared_residual <= (LEG * NORM).powi(2)
    }

    /// The change of the solution in this leg, by position.
    pub fn change(&self) -> impl Iterator<Item = T> {
        let Recurrence { solution, direction, length, .. } = &self.leg;
        solution.iter().zip(direction).map(move |(x, p)| (x.widened() + p.widened() * *length) * self.unit)
    }

    /// Ends the leg, and returns by how much it has lowered the sum of squares of the misfit.
    pub fn settle(&mut self, matrix: &NormalMatrix, exact: &mut Recurrence<T>) -> f64 {
        let (length, unit) = (self.leg.length, self.unit);
        let tiles = exact.direction.chunks_mut(TILE).zip(exact.solution.chunks_mut(TILE)).enumerate();
        let parts = parallel::map(tiles, 1, |(tile, (change, solution))| {
            let in_leg = self.leg.solution[tile * TILE..].iter().zip(&self.leg.direction[tile * TILE..]);
            for ((change, total), (x, p)) in change.iter_mut().zip(solution).zip(in_leg) {
                *change = (x.widened() + p.widened() * length) * unit;
                *total += *change;
            }
            let along: f64 =
                change.iter().zip(&exact.residual[tile * TILE..]).map(|(change, &r)| change.dot(r)).sum();
            (measure(change, &matrix.diagonals.of_tile(tile)), along)
        });
        let (measures, along): (Vec<_>, Vec<f64>) = parts.into_iter().unzip();
        let (curvature, at_origin) = exact.share(matrix, &matrix.diagonals, &measures);
        exact.descend(matrix, &matrix.diagonals, at_origin, 1.0);

        let drift = exact.squared_residual / self.squared_residual();
        self.unit = exact.squared_residual.sqrt() / NORM;
        // A leg that has fallen past its own rounding leaves no direction worth keeping.
        let (ratio, turn) = if (0.5..2.0).contains(&drift) {
            (self.leg.ratio * drift, (unit / self.unit) as f32)
        } else {
            (0.0, 0.0)
        };
        let factor = self.unit.recip();
        let leg = &mut self.leg;
        let tiles = leg
            .residual
            .chunks_mut(TILE)
            .zip(leg.direction.chunks_mut(TILE))
            .zip(leg.solution.chunks_mut(TILE));
        parallel::for_each(tiles.zip(exact.residual.chunks(TILE)), 1, |(((r, p), x), exact)| {
            r.iter_mut().zip(exact).for_each(|(r, &exact)| *r = T::Single::rounded(exact * factor));
            p.iter_mut().for_each(|p| *p = *p * turn);
            x.fill(T::Single::default());
        });
        (leg.squared_residual, leg.length, leg.ratio) = (NORM * NORM, 0.0, ratio);
        2.0 * along.iter().sum::<f64>() - curvature
    }
}
