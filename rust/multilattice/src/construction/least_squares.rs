//! A few lattices with a given number of nodes, for a well-conditioned least-squares problem.

use super::candidates::well_spread;
use super::dense::Grid;
use crate::alias::AliasSystem;
use crate::arithmetic::Sequence;
use crate::basis::Bases;
use crate::error::require;
use crate::solvers::{Prepared, Solve};
use crate::{Design, FrequencySet, Monitor, Result, limits};

/// The attempts at one number of nodes, before it grows.
const PATIENCE: usize = 12;
/// Four lattices peel from 1.295 nodes per frequency. Below this the probe must show the rank.
const PEELS_FROM: f64 = 1.35;

/// The lattices of the method `least-squares`, with their solver.
pub(crate) fn least_squares(
    set: &FrequencySet,
    bases: &Bases,
    oversampling: f64,
    seed: u64,
    monitor: &Monitor,
) -> Result<Prepared> {
    require!(
        oversampling >= 1.0 && oversampling.is_finite(),
        "oversampling must be a finite number of at least 1, got {oversampling}"
    );
    bases.check(set)?;
    let grid = Grid::new(&set.columns, bases);
    let points = |oversampling: f64, lattices: usize| {
        let beyond_origin = ((oversampling * set.len() as f64) as u64).min(1 << 40) - 1;
        beyond_origin * if bases.is_folded() { 2 } else { 1 } + lattices as u64
    };
    limits::check_lattice_size(points(oversampling, 1))?;
    let mut attempt = 0;
    loop {
        monitor.report("trying lattices", attempt % PATIENCE, PATIENCE)?;
        // A square system is out of reach. Tiny sets, whose sizes are coarse, may need much more.
        let growth = (0..attempt / PATIENCE).fold(1.0, |growth, _| growth * 1.1);
        let oversampling = oversampling.max(1.028) * growth;
        let most = points(oversampling, 1);
        if let Some(size) = grid_size(&grid, set, bases, most) {
            return Prepared::new(set, Design::on(vec![grid.lattice(size)?], bases.clone())?, None, monitor);
        }

        let retry = attempt % PATIENCE;
        let count = lattice_count(set.len(), bases, oversampling, retry);
        let sizes = grid.sizes.split(points(oversampling, count), &vec![1; count], retry >= 2)?;
        let sequence = Sequence::new(seed).branch(attempt);
        let design = Design::on(well_spread(set, bases, &sizes, sequence, monitor)?, bases.clone())?;
        let system = AliasSystem::new(set, &design, monitor)?;
        // A dense random matrix of this shape has this condition number; sparse ones have more.
        let ideal = (oversampling.sqrt() + 1.0) / (oversampling.sqrt() - 1.0);
        // In an even basis all functions peak at the corners. Nodes near one add a few large
        // eigenvalues, which no choice of lattices avoids and conjugate gradients hardly notice.
        let peaks =
            (0..set.len()).map(|column| system.origin_value(column).powi(2) / system.squared_norm(column));
        let corner = (peaks.sum::<f64>() / design.n_nodes() as f64 / 2.0).max(1.0).sqrt();
        let limit = ideal * corner * (4 + 2 * retry) as f64;
        let must_peel = bases.is_periodic() && oversampling >= PEELS_FROM && retry < PATIENCE - 3;
        if let Some(solve) = Solve::least_squares(&system, limit, must_peel, monitor)? {
            return Ok(Prepared { design, system, solve });
        }
        attempt += 1;
    }
}

/// The size of a lattice without collisions, if the set's grid has at most `most` points.
fn grid_size(grid: &Grid, set: &FrequencySet, bases: &Bases, most: u64) -> Option<u64> {
    let volume = Some(grid.volume()).filter(|&volume| volume <= most)?;
    // Leaving out the origin adds up to volume / spare to the summed variance of the coefficients,
    // which is otherwise their number.
    let spare = if bases.is_periodic() { 0 } else { (2 * volume).div_ceil(set.len() as u64) };
    let least = volume + spare;
    let quick = [most - most / 32, 0].iter().find_map(|&low| grid.sizes.between(least.max(low), most));
    quick.or_else(|| grid.sizes.at_least(least).ok().filter(|_| spare > 0).map(u64::from))
}

/// More lattices spread each alias more thinly and condition better, but every step costs more.
fn lattice_count(rows: usize, bases: &Bases, oversampling: f64, retry: usize) -> usize {
    match oversampling {
        _ if rows < 32 => 1 + retry % 3,
        _ if !bases.is_periodic() => 3 + retry % 2,
        ..1.1 => 5 + retry % 2,
        ..PEELS_FROM => 4 + retry % 2,
        ..2.5 => 4 - retry % 2,
        _ => 3,
    }
}
