//! A least-squares solve by conjugate gradients: where it starts, and when it stops.

use super::warm_start::WarmStart;
use super::{Conditioning, ConjugateGradients, NormalMatrix};
use crate::alias::{AliasSystem, PatternTable};
use crate::arithmetic::Double;
use crate::{Error, Monitor, Result, Scalar, memory};

/// A large solve also stops once further steps could change the fit by no more than this share of
/// its residual, in the Fourier basis and in the others.
const FOURIER_SHARE: f64 = 1e-4;
const PATTERNS_SHARE: f64 = 1e-2;
/// The share at which a stage gives way to the next.
const STAGE_SHARE: f64 = 1.0;

#[derive(Clone, Copy)]
pub(crate) struct LeastSquares<'a> {
    pub system: &'a AliasSystem,
    pub matrix: &'a NormalMatrix,
    pub conditioning: Conditioning,
    pub monitor: &'a Monitor,
}

/// Ends a solve once further steps could change the fit by no more than `share` times its residual.
#[derive(Clone, Copy)]
struct EarlyStop {
    share: f64,
    /// The sum of squares of the residual before the first step.
    squares: f64,
}

impl LeastSquares<'_> {
    /// The solution for a function given by its rows and its value at the origin. `looseness`
    /// multiplies the tolerance; at 1 a polynomial comes back as exactly as rounding allows.
    pub fn solve<T: Double>(self, rows: &[T], origin: T, looseness: f64) -> Result<Vec<T>> {
        let system = self.system;
        let tolerance = looseness * (3e-14 / self.conditioning.condition.powi(2)).clamp(1e-17, 3e-15);
        match system.pattern_table() {
            _ if system.is_large() && system.is_periodic() => self.warm_started(rows, origin, tolerance),
            Some(table) if system.is_large() && !system.uses_origin => self.in_stages(table, rows, tolerance),
            _ => {
                let solve = ConjugateGradients::new(self.matrix, &system.correlate(rows, origin)?)?;
                let stop = || EarlyStop { share: PATTERNS_SHARE, squares: system.squares(rows, origin) };
                Ok(self.iterate(solve, tolerance, system.is_large().then(stop))?.finish())
            }
        }
    }

    /// Starts from the largest terms, if a few dominate.
    fn warm_started<T: Double>(self, rows: &[T], origin: T, tolerance: f64) -> Result<Vec<T>> {
        let run = |right_side: Vec<T>, rows: &[T], origin, tolerance| {
            let solve = ConjugateGradients::new(self.matrix, &right_side)?;
            drop(right_side);
            let stop = EarlyStop { share: FOURIER_SHARE, squares: self.system.squares(rows, origin) };
            Ok(self.iterate(solve, tolerance, Some(stop))?.finish())
        };
        let right_side = self.system.correlate(rows, origin)?;
        let Some(WarmStart { terms, rows, origin }) =
            WarmStart::new(self.system, (rows, origin), &right_side)?
        else {
            return run(right_side, rows, origin, tolerance);
        };
        let norm = |side: &[T]| side.iter().map(|&b| Scalar::dot(b, b)).sum::<f64>().sqrt();
        let whole = norm(&right_side);
        drop(right_side);
        let rest = self.system.correlate(&rows, origin)?;
        let tolerance = tolerance * (whole / norm(&rest)).min(f64::MAX);
        let mut unknowns: Vec<T> = run(rest, &rows, origin, tolerance)?;
        terms.into_iter().for_each(|(column, unknown)| unknowns[column as usize] += unknown);
        Ok(unknowns)
    }

    /// Fits the terms of low degree first, and then more and more of them to what is left.
    ///
    /// The low degrees hold most of a smooth function. They have few sign patterns and many nodes to
    /// spare, so its first digits take few steps, and cheap ones.
    fn in_stages<T: Double>(self, table: &PatternTable, rows: &[T], tolerance: f64) -> Result<Vec<T>> {
        let system = self.system;
        let mut residual = table.arranged(rows)?;
        let (mut unknowns, mut largest_norm) = (memory::filled(system.columns, T::default())?, 0f64);
        for &columns in &table.stages {
            let is_last = columns == system.columns;
            system.clear_origin(&mut residual);
            let share = if is_last { PATTERNS_SHARE } else { STAGE_SHARE };
            let stop = EarlyStop { share, squares: system.squares(&residual, T::default()) };
            let mut right_side = memory::filled(columns, T::default())?;
            table.gather(&residual, &mut right_side);
            let solve = ConjugateGradients::by_position(self.matrix, right_side)?;
            // The tolerance refers to the whole function, not to what is left of it.
            largest_norm = largest_norm.max(solve.initial_norm());
            let tolerance = tolerance * (largest_norm / solve.initial_norm()).min(f64::MAX);
            let solve = self.iterate(solve, tolerance, Some(stop))?;
            let mut change = solve.finish_by_position();
            table
                .order
                .iter()
                .zip(&change)
                .for_each(|(&column, &change)| unknowns[column as usize] += change);
            if !is_last {
                change.iter_mut().for_each(|change| *change = *change * -1.0);
                table.scatter(&change, &mut residual, false);
            }
        }
        Ok(unknowns)
    }

    /// Takes steps until the residual of the normal equations is within `tolerance` times their right side.
    fn iterate<'a, T: Double>(
        self,
        mut solve: ConjugateGradients<'a, T>,
        tolerance: f64,
        stop: Option<EarlyStop>,
    ) -> Result<ConjugateGradients<'a, T>> {
        if self.conditioning.allows_single(self.system) {
            solve.refine()?;
        }
        let is_settled = |solve: &ConjugateGradients<T>| {
            let EarlyStop { share, squares } = stop?;
            Some(
                solve.unexplained(self.conditioning.smallest / 2.0)?
                    <= share * share * solve.misfit(squares)?,
            )
        };
        for step in 1..=self.conditioning.most_steps() {
            if solve.run(tolerance, 1, self.monitor)? || is_settled(&solve) == Some(true) {
                return Ok(solve);
            }
            if solve.steps() < step {
                break;
            }
        }
        Err(Error::NotConverged(format!(
            "conjugate gradients did not converge: the relative residual is {:.1e} after {} steps; \
             build the plan with more oversampling",
            solve.relative_residual(),
            solve.steps()
        )))
    }
}
