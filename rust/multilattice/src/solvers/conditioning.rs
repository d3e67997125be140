//! The condition number and the rank of a least-squares problem, from one trial solve.

use super::tiles::TILE;
use super::{ConjugateGradients, NormalMatrix};
use crate::alias::AliasSystem;
use crate::arithmetic::Sequence;
use crate::{Monitor, Result, memory};

/// From this many sign patterns, and up to this condition number, the steps are taken in single precision.
const SINGLE_PATTERNS: usize = 1 << 14;
const SINGLE_CONDITION: f64 = 40.0;

/// What a trial solve with a pseudo-random right side b has shown.
///
/// No product N x has a component in the null space of N. If the residual falls below ε, the
/// component of b along any null vector is below ε, which for a random b has probability about
/// ε. So convergence certifies full rank, and the steps taken give N's extreme eigenvalues.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditioning {
    /// Of the matrix of orthonormal basis functions at the nodes.
    pub condition: f64,
    /// The smallest eigenvalue of the normal matrix in that basis, approached from above.
    pub(super) smallest: f64,
}

impl Conditioning {
    /// `None` if the rank is deficient or the condition number above `limit`. With `rank_known`
    /// the trial only has to find the eigenvalues, and stops sooner.
    pub fn probe(
        (system, matrix): (&AliasSystem, &NormalMatrix),
        limit: f64,
        rank_known: bool,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let sequence = Sequence::new(matrix.len() as u64);
        let mut right_side = memory::filled(matrix.len(), 0.0)?;
        for (position, &column) in matrix.order.iter().enumerate() {
            right_side[column as usize] = sequence.noise(position)
                / matrix.diagonals.of_tile(position / TILE).preconditioner[position % TILE].sqrt();
        }
        let epsilon = if rank_known { 1e-2 } else { 1e-10 };
        let tolerance = (epsilon / (matrix.len() as f64).sqrt()).min(1e-5);
        if system.sign_patterns >= SINGLE_PATTERNS {
            let mut solve = ConjugateGradients::new(matrix, &right_side)?;
            solve.refine()?;
            // The verdict picks the lattices, so a near one is left to double precision.
            if let Some(found) = Self::trial(solve, (0.9 * limit).min(SINGLE_CONDITION), tolerance, monitor)?
            {
                return Ok(Some(found));
            }
        }
        Self::trial(ConjugateGradients::new(matrix, &right_side)?, limit, tolerance, monitor)
    }

    fn trial(
        mut solve: ConjugateGradients<f64>,
        limit: f64,
        tolerance: f64,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        loop {
            let (before, batch) = (solve.steps(), 16 + solve.steps() / 4);
            let converged = solve.run(tolerance, batch, monitor)?;
            let (smallest, largest) = lanczos_extremes(&solve.history);
            let found = Self { condition: (largest / smallest).sqrt(), smallest };
            let stalled =
                !converged && (solve.steps() < before + batch || solve.steps() > found.most_steps());
            if stalled || found.condition.is_nan() || found.condition > limit {
                return Ok(None);
            }
            if converged {
                return Ok(Some(found));
            }
        }
    }

    /// Twice what the classical bound needs for 17 digits.
    pub(super) fn most_steps(self) -> usize {
        (100.0 + 40.0 * self.condition) as usize
    }

    /// Whether the steps of a solve are best taken in single precision.
    pub(super) fn allows_single(self, system: &AliasSystem) -> bool {
        system.sign_patterns >= SINGLE_PATTERNS && self.condition <= SINGLE_CONDITION
    }
}

/// The part of a random series that a solve cannot get back from its samples. Its large entries
/// are the columns that the lattices do not separate.
pub(crate) fn null_direction(
    system: &AliasSystem,
    matrix: &NormalMatrix,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let series = memory::tabulate(system.columns, |column| Sequence::new(0).noise(column))?;
    let mut rows = memory::filled(system.rows(), 0.0)?;
    system.accumulate(&series, 1.0, &mut rows)?;
    let origin = system.at_origin(&series);
    let right_side = system.correlate(&rows, origin)?;
    let mut solve = ConjugateGradients::new(matrix, &right_side)?;
    solve.run(1e-9, 500, monitor)?;
    memory::collect(solve.finish().iter().zip(series).map(|(found, exact)| exact - found))
}

/// The smallest and largest eigenvalues of the Lanczos matrix, by bisection on Sturm counts.
fn lanczos_extremes(history: &[(f64, f64)]) -> (f64, f64) {
    // The matrix is L D Lᵀ with D = 1 / length and the squared subdiagonal of L equal to ratio.
    let count_below = |shift: f64| {
        let (mut count, mut carried) = (0, -shift);
        for &(length, ratio) in history {
            let pivot = length.recip() + carried;
            let pivot = if pivot == 0.0 { -f64::MIN_POSITIVE } else { pivot };
            count += usize::from(pivot < 0.0);
            carried = ratio / length * (carried / pivot) - shift;
        }
        count
    };
    let trace: f64 = history.iter().map(|(length, ratio)| (1.0 + ratio) / length).sum();
    let eigenvalue = |rank: usize| {
        let (mut low, mut high) = (trace * 1e-24, trace * 2.0);
        for _ in 0..20 {
            let middle = (low * high).sqrt();
            *(if count_below(middle) >= rank { &mut high } else { &mut low }) = middle;
        }
        high
    };
    (eigenvalue(1), eigenvalue(history.len()))
}
