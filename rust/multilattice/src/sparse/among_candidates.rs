//! The search among known candidates: the application that the paper proposes.
//!
//! A candidate whose bin is occupied on every lattice may be in the support. Least squares on that
//! superset then gives the false ones coefficient 0. Terms that cancelled in some bin show up in
//! the residual, and are found in the next round.

use std::cmp::Reverse;

use super::problem::{EMPTY, Ending, Limits, Problem, Step};
use super::result::{Terms, energy};
use crate::alias::AliasSystem;
use crate::solvers::{ConjugateGradients, NormalMatrix};
use crate::{Basis, Complex64, Design, FrequencySet, Lattice, Result, memory, parallel};

/// At two bins per term 39% are occupied, so each lattice rules out 61% of the false candidates.
const BINS_PER_TERM: f64 = 2.0;
/// On a smaller lattice, the structure of the candidates decides what collides.
const LEAST_SIZE: f64 = 31.0;
/// The rounds in a row that may fail to bring the misfit down to `PROGRESS` times the best so far.
const PATIENCE: usize = 3;
const PROGRESS: f64 = 0.7;
/// Each round's lattices are this much larger than the last's.
const GROWTH: f64 = 1.3;
/// The misfit on the lattices may be this many times the noise.
const ALLOWED_MISFIT: f64 = 1.3;
/// A coefficient within this many of its own deviations of 0 is a false find.
const SIGNIFICANT: f64 = 5.0;
/// The most runs of conjugate gradients, of three digits each, for terms that have been fitted
/// before and for new ones.
const REFIT_PASSES: usize = 6;
const FIT_PASSES: usize = 12;

#[derive(Clone)]
pub(super) struct CandidateSearch {
    sparsity: f64,
    terms: Terms,
    /// The size and the number of the next round's lattices.
    size: f64,
    count: usize,
    stalls: usize,
    /// The least misfit of a round, once the first has been asked for.
    best: Option<f64>,
}

impl CandidateSearch {
    pub fn new(candidates: &FrequencySet, sparsity: f64, outputs: usize) -> Self {
        let occupied_share = 1.0 - (-BINS_PER_TERM.recip()).exp();
        let count = (candidates.len() as f64 / sparsity).ln() / -occupied_share.ln();
        Self {
            sparsity,
            terms: Terms::from([(candidates.row(0), vec![Complex64::ZERO; outputs])]),
            size: (BINS_PER_TERM * sparsity.min(candidates.len() as f64)).max(LEAST_SIZE),
            count: (count.ceil() as usize).max(2),
            stalls: 0,
            best: None,
        }
    }

    pub fn step(&mut self, problem: Problem, limits: &Limits, candidates: &FrequencySet) -> Result<Step> {
        let mut residual = Residual::new(problem)?;
        let averaged = residual.design.n_nodes();
        let stop = |terms: &Terms, is_confirmed| {
            Ok(Step::Stop(Ending { terms: terms.clone(), is_confirmed, averaged }))
        };
        if let Some(best) = self.best {
            residual.fit(&mut self.terms, REFIT_PASSES)?;
            for excused in 0..2 + self.stalls {
                self.admit(&residual, candidates, excused, limits)?;
                residual.fit(&mut self.terms, FIT_PASSES)?;
                self.drop_false_finds(&mut residual, limits)?;
                if residual.misfit <= ALLOWED_MISFIT * limits.noise
                    && problem.is_settled(&self.terms, limits)?
                {
                    return stop(&self.terms, !limits.is_crowded);
                }
            }
            self.stalls = if residual.misfit < PROGRESS * best { 0 } else { self.stalls + 1 };
            (self.size, self.count) = (GROWTH * self.size, (self.count / 3).max(2));
        }
        self.best = Some(self.best.map_or(f64::INFINITY, |best| best.min(residual.misfit)));
        let pay = |left: &mut usize, size: usize| {
            *left = left.checked_sub(size)?;
            Some(problem.want(size, None))
        };
        let sizes = problem.unused_primes(self.size).take(self.count);
        let wanted = sizes.scan(problem.samples_left(limits), pay).collect::<Result<Vec<_>>>()?;
        if self.stalls > PATIENCE || wanted.is_empty() {
            stop(&self.terms, false)
        } else {
            Ok(Step::Sample(wanted))
        }
    }

    /// Adds the candidates whose bins are occupied on all lattices but `excused`, likeliest first.
    fn admit(
        &mut self,
        residual: &Residual,
        candidates: &FrequencySet,
        excused: usize,
        limits: &Limits,
    ) -> Result<()> {
        let (mut misses, mut start) = (memory::filled(candidates.len(), 0u16)?, 0);
        for lattice in residual.design.lattices() {
            residual.problem.monitor.check()?;
            let size = lattice.size() as usize;
            // Small lattices are full or too noisy, so they do not vote against anything.
            if size as f64 >= self.sparsity {
                let floor = (EMPTY * limits.noise).powi(2) / size as f64;
                let left =
                    |bin: usize| residual.rows.iter().map(|rows| rows[start + bin].norm_sqr()).sum::<f64>();
                let is_empty = memory::tabulate(size, |bin| left(bin) <= floor)?;
                const PART: usize = 1 << 14;
                let bins = lattice.bins(&candidates.columns)?;
                parallel::for_each(misses.chunks_mut(PART).zip(bins.chunks(PART)), 1, |(misses, bins)| {
                    let pairs = misses.iter_mut().zip(bins);
                    pairs.for_each(|(misses, &bin)| *misses += u16::from(is_empty[bin as usize]));
                });
            }
            start += size;
        }
        let misses = candidates.to_given(misses)?;
        let mut likely: Vec<usize> =
            (0..misses.len()).filter(|&row| usize::from(misses[row]) <= excused).collect();
        likely.sort_by_key(|&row| misses[row]);
        likely.truncate((residual.design.n_nodes() / 2).saturating_sub(self.terms.len()));
        for row in likely {
            self.terms
                .entry(candidates.row(row))
                .or_insert_with(|| vec![Complex64::ZERO; residual.rows.len()]);
        }
        Ok(())
    }

    fn drop_false_finds(&mut self, residual: &mut Residual, limits: &Limits) -> Result<()> {
        let before = self.terms.len();
        let floor = (SIGNIFICANT * limits.noise.max(residual.misfit)).powi(2) / residual.spare(before);
        // A set is never empty, so the largest term stays in any case.
        let largest =
            self.terms.iter().min_by_key(|(_, c)| Reverse(energy(c).to_bits())).map(|(k, _)| k.clone());
        self.terms.retain(|frequency, c| energy(c) > floor || Some(frequency) == largest.as_ref());
        if self.terms.len() < before { residual.fit(&mut self.terms, FIT_PASSES) } else { Ok(()) }
    }
}

/// What the latest terms leave of all lattices.
struct Residual<'a> {
    problem: Problem<'a>,
    design: Design,
    /// Per output, the bins, lattice after lattice.
    rows: Vec<Vec<Complex64>>,
    /// The deviation of one sample that this amounts to.
    misfit: f64,
}

impl<'a> Residual<'a> {
    fn new(problem: Problem<'a>) -> Result<Self> {
        let lattices = problem.samples.lattices.iter().map(|sampled| Lattice::clone(&sampled.lattice));
        let design = Design::new(lattices.collect(), Basis::Fourier)?;
        Ok(Self { problem, design, rows: Vec::new(), misfit: f64::INFINITY })
    }

    /// The degrees of freedom that so many terms leave.
    fn spare(&self, terms: usize) -> f64 {
        self.design.n_nodes().saturating_sub(terms).max(1) as f64
    }

    /// Improves the coefficients by least squares, in at most `passes` short runs of conjugate
    /// gradients. The residual is that of the coefficients left, converged or not.
    fn fit(&mut self, terms: &mut Terms, passes: usize) -> Result<()> {
        let Problem { samples, monitor, .. } = self.problem;
        let entries: Vec<i64> = terms.keys().flatten().copied().collect();
        let system =
            AliasSystem::new(&FrequencySet::new(&entries, self.design.dim())?, &self.design, monitor)?;
        let matrix = NormalMatrix::new(&system)?;
        let fit = |output: usize| {
            let bins = samples
                .lattices
                .iter()
                .flat_map(|sampled| sampled.copies[0][output..].iter().step_by(samples.outputs()));
            let (mut rows, origin): (Vec<Complex64>, _) = (bins.copied().collect(), samples.origin()[output]);
            let mut unknowns = memory::collect(terms.values().map(|coefficients| coefficients[output]))?;
            let mut squares = system.subtract(&unknowns, &mut rows, origin)?;
            for _ in 0..passes {
                let origin = origin - system.at_origin(&unknowns);
                let mut solve = ConjugateGradients::new(&matrix, &system.correlate(&rows, origin)?)?;
                let converged = solve.run(1e-3, 60, monitor)?;
                let change = solve.finish();
                let before = std::mem::replace(&mut squares, system.subtract(&change, &mut rows, origin)?);
                unknowns.iter_mut().zip(change).for_each(|(unknown, change)| *unknown += change);
                // What three digits left undone is far below a residual that has stopped falling.
                if squares >= before * if converged { 0.01 } else { 0.9 } {
                    break;
                }
            }
            Ok((unknowns, rows, squares))
        };
        let fitted = parallel::try_map(0..samples.outputs(), 1, fit)?;
        for (row, coefficients) in terms.values_mut().enumerate() {
            coefficients.iter_mut().zip(&fitted).for_each(|(c, (unknowns, ..))| *c = unknowns[row]);
        }
        self.misfit =
            (fitted.iter().map(|(.., squares)| squares).sum::<f64>() / self.spare(terms.len())).sqrt();
        self.rows = fitted.into_iter().map(|(_, rows, _)| rows).collect();
        Ok(())
    }
}
