//! What each method promises beyond full rank.

use super::Method;
use crate::alias::{AliasSystem, occupancy};
use crate::arithmetic::is_prime;
use crate::error::require;
use crate::solvers::Prepared;
use crate::{Result, Solver, memory};

pub(super) fn check(method: Method, Prepared { design, system, solve }: &Prepared) -> Result<()> {
    let (solver, lattices) = (solve.solver(), design.lattices());
    let suits = match method {
        Method::Single => solver == Solver::ReadOff && lattices.len() == 1,
        Method::Halving | Method::Random => solver == Solver::ReadOff,
        Method::Reduction | Method::Compact => solver == Solver::Substitution,
        // On one lattice without collisions, reading off is least squares.
        Method::LeastSquares => {
            solver == Solver::ConjugateGradients || (solver == Solver::ReadOff && lattices.len() == 1)
        }
    };
    require!(suits, "the method \"{method}\" does not solve {} lattices by {solver}", lattices.len());
    if matches!(method, Method::Halving | Method::Reduction) {
        let primes = lattices.iter().all(|lattice| is_prime(lattice.size().into()));
        require!(primes, "the method \"{method}\" has prime lattice sizes only");
        check_halves(system, method == Method::Reduction)?;
    }
    Ok(())
}

/// Each lattice must isolate half of the open frequencies: in the whole set, or among themselves.
fn check_halves(system: &AliasSystem, among_open: bool) -> Result<()> {
    let mut open = memory::collect(0..system.columns)?;
    for (lattice, (bins, size)) in system.bins.iter().zip(system.row_counts()).enumerate() {
        let counts = match among_open {
            true => occupancy(&memory::collect(open.iter().map(|&column| bins[column]))?, size)?,
            false => occupancy(bins, size)?,
        };
        let before = open.len();
        open.retain(|&column| counts[bins[column] as usize] != 1);
        require!(
            2 * open.len() <= before,
            "lattice {lattice} leaves {} of {before} frequencies open, more than half",
            open.len()
        );
    }
    Ok(())
}
