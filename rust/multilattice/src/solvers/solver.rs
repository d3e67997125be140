//! A design with a solver that is known to work on it.

use super::{Conditioning, NormalMatrix, ReadOff, Substitution, null_direction};
use crate::alias::{AliasSystem, Peeling};
use crate::error::require;
use crate::names::named;
use crate::{Design, Error, FrequencySet, Monitor, Result};

/// Past this, the normal equations keep fewer than about nine digits.
const LARGEST_CONDITION: f64 = 3000.0;

/// How a plan solves its alias system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Each coefficient is the mean of the bins that it has to itself.
    ReadOff,
    /// Each coefficient is one bin, less the coefficients already known.
    Substitution,
    /// Least squares over all nodes.
    ConjugateGradients,
}

named!(Solver, "solver", {
    ReadOff => "read-off", Substitution => "substitution", ConjugateGradients => "conjugate-gradients"
});

/// Why a plan's nodes determine every coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// Every frequency has a bin to itself. Exact.
    Isolation,
    /// The alias system has a triangular submatrix of full size. Exact.
    Peeling,
    /// A solve with a random right side converged, which a singular system allows with a
    /// probability of about 1e-10. Numerical.
    Probe,
}

named!(Proof, "proof", { Isolation => "isolation", Peeling => "peeling", Probe => "probe" });

pub(crate) enum Solve {
    ReadOff(ReadOff),
    Substitution(Substitution),
    ConjugateGradients(Box<NormalMatrix>, Conditioning, Proof),
}

/// Everything a plan needs besides the FFTs.
pub(crate) struct Prepared {
    pub design: Design,
    pub system: AliasSystem,
    pub solve: Solve,
}

impl Solve {
    fn read_off(system: &AliasSystem) -> Result<Option<Self>> {
        let read_off = ReadOff::new(system)?;
        let complete = read_off.missed().next().is_none();
        Ok(complete.then_some(Self::ReadOff(read_off)))
    }

    fn substitution(system: &AliasSystem, must_be_stable: bool, monitor: &Monitor) -> Result<Option<Self>> {
        let found = Substitution::find(&system.bins, &system.row_counts(), monitor)?.ok();
        Ok(found.filter(|found| !must_be_stable || found.is_stable()).map(Self::Substitution))
    }

    /// Least squares, if the condition number is within `limit` and the rank is shown to be full.
    pub fn least_squares(
        system: &AliasSystem,
        limit: f64,
        must_peel: bool,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        if system.equations() < system.columns {
            return Ok(None);
        }
        // Much of each is serial.
        let (peels, matrix) = rayon::join(
            || -> Result<bool> {
                Ok(system.is_periodic()
                    && Peeling::new(&system.bins, &system.row_counts(), monitor)?.is_complete())
            },
            || NormalMatrix::new(system),
        );
        let (peels, matrix) = (peels?, Box::new(matrix?));
        if must_peel && !peels {
            return Ok(None);
        }
        let conditioning = Conditioning::probe(&matrix, limit.min(LARGEST_CONDITION), peels, monitor)?;
        let proof = if peels { Proof::Peeling } else { Proof::Probe };
        Ok(conditioning.map(|conditioning| Self::ConjugateGradients(matrix, conditioning, proof)))
    }

    pub fn solver(&self) -> Solver {
        match self {
            Self::ReadOff(_) => Solver::ReadOff,
            Self::Substitution(_) => Solver::Substitution,
            Self::ConjugateGradients(..) => Solver::ConjugateGradients,
        }
    }

    pub fn proof(&self) -> Proof {
        match self {
            Self::ReadOff(_) => Proof::Isolation,
            Self::Substitution(_) => Proof::Peeling,
            Self::ConjugateGradients(_, _, proof) => *proof,
        }
    }
}

impl Prepared {
    /// Checks that `solver` works on the design or, with `None`, finds one that does.
    pub fn new(
        set: &FrequencySet,
        design: Design,
        solver: Option<Solver>,
        monitor: &Monitor,
    ) -> Result<Self> {
        use Solver::{ConjugateGradients, ReadOff, Substitution};
        let basis = design.bases.clone();
        let mut system = AliasSystem::new(set, &design, monitor)?;
        let choices = match solver {
            Some(solver) => vec![solver],
            None if !basis.is_periodic() => vec![ConjugateGradients],
            // With few nodes to spare there is little to average, and substitution is much quicker.
            None if 2 * design.n_nodes() < 3 * set.len() => vec![ReadOff, Substitution, ConjugateGradients],
            None => vec![ReadOff, ConjugateGradients, Substitution],
        };
        let is_chosen_here = solver.is_none();
        for solver in choices {
            require!(
                basis.is_periodic() || solver == ConjugateGradients,
                "{solver} cannot serve the {basis} basis"
            );
            let solve = match solver {
                ReadOff => Solve::read_off(&system)?,
                Substitution => Solve::substitution(&system, is_chosen_here, monitor)?,
                ConjugateGradients => match Solve::least_squares(&system, f64::INFINITY, false, monitor)? {
                    None if !system.uses_origin => {
                        system.uses_origin = true;
                        Solve::least_squares(&system, f64::INFINITY, false, monitor)?
                    }
                    found => found,
                },
            };
            if let Some(solve) = solve {
                return Ok(Self { design, system, solve });
            }
        }
        Err(diagnose(set, &system, solver, monitor)?)
    }
}

/// Names the frequencies that are to blame when no solver works.
fn diagnose(
    set: &FrequencySet,
    system: &AliasSystem,
    solver: Option<Solver>,
    monitor: &Monitor,
) -> Result<Error> {
    const NAMED: usize = 4;
    let mend = "add a lattice, or use larger ones or other generators";
    if solver == Some(Solver::ReadOff) {
        let missed: Vec<usize> = ReadOff::new(system)?.missed().take(NAMED).collect();
        return Ok(set.not_separated(
            &missed,
            "these frequencies collide with others on every lattice",
            mend,
        ));
    }
    let lost = null_direction(system, &NormalMatrix::new(system)?, monitor)?;
    let mut columns: Vec<usize> = (0..lost.len()).collect();
    columns.sort_unstable_by(|&a, &b| lost[b].abs().total_cmp(&lost[a].abs()).then(a.cmp(&b)));
    let largest = lost[columns[0]].abs();
    columns.truncate(NAMED);
    columns.retain(|&column| lost[column].abs() >= 1e-3 * largest);
    Ok(set.not_separated(&columns, "the lattices cannot separate all frequencies, among them", mend))
}
