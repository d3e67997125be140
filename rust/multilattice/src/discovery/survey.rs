//! All samples so far, in bins, and what a series leaves of them.

use rayon::prelude::*;
use rustfft::num_complex::Complex64;

use super::scoring::Scorer;
use super::{explore, neighbours};
use crate::alias::{AliasSystem, Transforms};
use crate::arithmetic::Sequence;
use crate::construction::well_spread;
use crate::error::{check_length, require};
use crate::frequencies::SparseRows;
use crate::outputs::check_table;
use crate::solvers::{ConjugateGradients, NormalMatrix};
use crate::{Basis, Design, FrequencySet, Lattice, Monitor, Result, limits, memory};

/// A lattice of the given size on which the set has few collisions.
pub fn next_lattice(
    set: &FrequencySet,
    basis: Basis,
    size: u64,
    seed: u64,
    monitor: &Monitor,
) -> Result<Lattice> {
    require!(size >= 1, "a lattice size must be at least 1");
    let sequence = Sequence::new(seed).branch(size as usize);
    Ok(well_spread(set, basis, &[limits::check_lattice_size(size)?], sequence, monitor)?.remove(0))
}

/// A function sampled on a design. Tables have one column per output; values should be of order 1.
pub struct Survey {
    design: Design,
    outputs: Vec<Output>,
}

struct Output {
    origin: Complex64,
    rows: Vec<Complex64>,
    /// The rows of the function less the latest series.
    residual: Vec<Complex64>,
    /// The sum of squares of that over the nodes.
    squares: f64,
}

impl Survey {
    /// Transforms the values, one FFT per lattice and output.
    pub fn new(design: Design, values: &[Complex64], outputs: usize, monitor: &Monitor) -> Result<Self> {
        check_table(values, design.n_nodes(), outputs, ["values, one per node", "the value at node"])?;
        let transforms = Transforms::new(&design);
        let transform = |output: usize| {
            let values = memory::collect(values[output..].iter().copied().step_by(outputs))?;
            let rows: Vec<Complex64> = transforms.forward(&design, &values, 1.0, monitor)?;
            let squares = values.iter().map(Complex64::norm_sqr).sum();
            Ok(Output { origin: values[0], residual: memory::collect(rows.iter().copied())?, rows, squares })
        };
        Ok(Self { outputs: (0..outputs).map(transform).collect::<Result<_>>()?, design })
    }

    /// Per output, the residual sum of squares over the nodes.
    pub fn squares(&self) -> Vec<f64> {
        self.outputs.iter().map(|output| output.squares).collect()
    }

    /// Per bin, lattice after lattice, the norm of the residual over the outputs.
    pub fn magnitudes(&self) -> Result<Vec<f64>> {
        let norm = |row: usize| {
            self.outputs.iter().map(|output| output.residual[row].norm_sqr()).sum::<f64>().sqrt()
        };
        memory::tabulate(self.outputs[0].rows.len(), norm)
    }

    /// Improves the coefficients by least squares, in at most `passes` short runs of conjugate
    /// gradients, and keeps their residual. The residual is that of the coefficients returned,
    /// converged or not; with no passes it measures the given ones.
    pub fn fit(
        &mut self,
        set: &FrequencySet,
        start: &[Complex64],
        passes: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let (system, outputs) = (AliasSystem::new(set, &self.design, monitor)?, self.outputs.len());
        check_table(
            start,
            set.len(),
            outputs,
            ["coefficients, one per frequency", "the coefficient in row"],
        )?;
        let matrix = (passes > 0).then(|| NormalMatrix::new(&system)).transpose()?;
        let fitted = self.outputs.par_iter_mut().enumerate().map(|(index, output)| {
            let unknown =
                |column| start[set.given_row(column) * outputs + index] / system.origin_value(column);
            let mut unknowns = memory::tabulate(set.len(), unknown)?;
            output.residual.copy_from_slice(&output.rows);
            output.squares = system.subtract(&unknowns, &mut output.residual, output.origin);
            for matrix in matrix.iter().cycle().take(passes) {
                let origin = output.origin - system.at_origin(&unknowns);
                let right_side = system.correlate(&output.residual, origin)?;
                let mut solve = ConjugateGradients::new(matrix, &right_side)?;
                let converged = solve.run(1e-3, 60, monitor)?;
                let (change, before) = (solve.finish(), output.squares);
                output.squares = system.subtract(&change, &mut output.residual, origin);
                unknowns.iter_mut().zip(change).for_each(|(unknown, change)| *unknown += change);
                // What three digits left undone is far below a residual that has stopped falling.
                if output.squares >= before * if converged { 0.01 } else { 0.9 } {
                    break;
                }
            }
            Ok(unknowns)
        });
        let fitted = fitted.collect::<Result<Vec<_>>>()?;
        memory::tabulate(start.len(), |i| {
            let column = set.sorted_row(i / outputs);
            fitted[i % outputs][column] * system.origin_value(column)
        })
    }

    /// For each candidate, the number of lattices on which its residual bin is above that
    /// lattice's threshold.
    pub fn votes(
        &self,
        candidates: &FrequencySet,
        thresholds: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<u16>> {
        require!(self.design.basis().is_periodic(), "votes need the Fourier basis");
        check_length("thresholds", self.design.lattices().len(), thresholds.len())?;
        check_length("generator components", candidates.dim(), self.design.dim())?;
        let (magnitudes, mut votes) = (self.magnitudes()?, memory::filled(candidates.len(), 0)?);
        let mut rows = &magnitudes[..];
        for (lattice, &threshold) in self.design.lattices().iter().zip(thresholds) {
            monitor.check()?;
            let bins = lattice.bins(&candidates.columns)?;
            let pairs = votes.par_iter_mut().zip(bins).with_min_len(1 << 14);
            pairs.for_each(|(votes, bin)| *votes += u16::from(rows[bin as usize] > threshold));
            rows = &rows[lattice.size() as usize..];
        }
        candidates.to_given(votes)
    }

    /// Up to `most` frequencies outside `active` that explain the residual, as rows. They are
    /// neighbours of the active ones, whose `weights` say how much each matters, or among the
    /// `breadth` simplest frequencies of each low order.
    pub fn propose(
        &self,
        active: &FrequencySet,
        weights: &[f64],
        most: usize,
        breadth: usize,
        monitor: &Monitor,
    ) -> Result<Vec<i64>> {
        check_length("weights", active.len(), weights.len())?;
        check_length("generator components", active.dim(), self.design.dim())?;
        let residuals: Vec<&[Complex64]> = self.outputs.iter().map(|output| &output.residual[..]).collect();
        let mut scorer = Scorer::new(&self.design, &residuals, self.squares().iter().sum())?;
        let (rows, dim) = (SparseRows::new(&active.columns)?, active.dim());
        let mut candidates = neighbours::significant(&rows, &active.to_sorted(weights)?, &scorer, monitor)?;
        candidates.extend(explore::significant(breadth, &scorer, monitor)?);
        let accepted = scorer.pursue(candidates, &rows, most);
        let mut entries = memory::filled(accepted.len() * dim, 0)?;
        for (row, factors) in entries.chunks_mut(dim).zip(accepted) {
            factors.iter().for_each(|factor| row[factor.axis as usize] = factor.degree);
        }
        Ok(entries)
    }
}
