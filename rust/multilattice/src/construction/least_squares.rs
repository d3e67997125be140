//! A few lattices with a given number of nodes, for a well-conditioned least-squares problem.

use super::candidates::well_spread;
use super::dense::Grid;
use super::searched::{histograms, searched};
use crate::alias::{AliasSystem, count_patterns};
use crate::arithmetic::Sequence;
use crate::basis::Bases;
use crate::error::require;
use crate::solvers::{Prepared, Solve};
use crate::{Design, FrequencySet, Monitor, Result, limits};

/// The attempts at one number of nodes, before it grows.
const PATIENCE: usize = 12;
/// Four lattices peel from 1.295 nodes per frequency. Below this the probe must show the rank.
const PEELS_FROM: f64 = 1.35;
/// One lattice is searched for sets of at least so many terms, with so many sign patterns per term.
/// A smaller set is solved quickly on three, and there the luck of one would show in the error.
const SEARCHED_FROM: usize = 2048;
const SEARCHED_PATTERNS: usize = 3;
/// With more axes than this per sign pattern of a term, the search would cost more than it saves.
const AXES_PER_PATTERN: usize = 10;
/// A set is also searched for if its grid has at most so many points per sign pattern, as a triangle's has.
const DENSE_VOLUME: u64 = 5;
/// The search compares all candidates if the points of all axes number at most so many per sign pattern.
/// Otherwise that would take longer than the proof of the rank.
const THOROUGH_POINTS: f64 = 3.0;
/// So many are tried, each against this multiple of the ideal condition number.
const SEARCHES: usize = 2;
const SEARCHED_SLACK: f64 = 2.0;

/// The lattices of the method `least-squares`, with their solver.
///
/// `as_in_version_1` repeats the choice on which checkpoints of that format version rely.
pub(crate) fn least_squares(
    set: &FrequencySet,
    bases: &Bases,
    oversampling: f64,
    seed: u64,
    as_in_version_1: bool,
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
    let spares_origin = !bases.is_periodic() && !as_in_version_1;
    let mut attempt = 0;
    loop {
        monitor.report("trying lattices", attempt % PATIENCE, PATIENCE)?;
        // A square system is out of reach. Tiny sets, whose sizes are coarse, may need much more.
        let growth = (0..attempt / PATIENCE).fold(1.0, |growth, _| growth * 1.1);
        let oversampling = oversampling.max(1.028) * growth;
        let most = points(oversampling, 1);
        if let Some(size) = grid_size(&grid, set, spares_origin, most) {
            return Prepared::new(set, Design::on(vec![grid.lattice(size)?], bases.clone())?, None, monitor);
        }

        if attempt == 0
            && !as_in_version_1
            && let Some(prepared) = on_one_lattice(set, bases, (&grid, most), oversampling, seed, monitor)?
        {
            return Ok(prepared);
        }

        let retry = attempt % PATIENCE;
        let count = lattice_count(set.len(), bases, oversampling, retry);
        let sizes = grid.sizes.split(points(oversampling, count), &vec![1; count], retry >= 2)?;
        let sequence = Sequence::new(seed).branch(attempt);
        let design = Design::on(well_spread(set, bases, &sizes, sequence, monitor)?, bases.clone())?;
        let must_peel = bases.is_periodic() && oversampling >= PEELS_FROM && retry < PATIENCE - 3;
        if let Some(prepared) =
            checked(set, design, oversampling, (4 + 2 * retry) as f64, must_peel, monitor)?
        {
            return Ok(prepared);
        }
        attempt += 1;
    }
}

/// One searched lattice of at most `most` points, if it suits the set.
///
/// Its solve has a third of the entries of one on three lattices. It needs a dense set, or terms with
/// several sign patterns: a term with one or two bins is hard to tell from its aliases.
fn on_one_lattice(
    set: &FrequencySet,
    bases: &Bases,
    (grid, most): (&Grid, u64),
    oversampling: f64,
    seed: u64,
    monitor: &Monitor,
) -> Result<Option<Prepared>> {
    if bases.is_periodic() || set.len() < SEARCHED_FROM {
        return Ok(None);
    }
    let patterns = count_patterns(&bases.even_orders(set)?, bases)?;
    let has_many_patterns = patterns >= SEARCHED_PATTERNS.max(set.dim() / AXES_PER_PATTERN) * set.len();
    let is_dense = bases.is_folded() && grid.volume() <= DENSE_VOLUME * patterns as u64;
    if !has_many_patterns && !is_dense {
        return Ok(None);
    }
    let prime = grid.sizes.split(most, &[1], true)?[0];
    let histograms = histograms(set, prime);
    let is_thorough = set.dim() as f64 * f64::from(prime) <= THOROUGH_POINTS * patterns as f64;
    for attempt in 0..SEARCHES {
        let Some(lattice) =
            searched(&histograms, prime, is_thorough, Sequence::new(seed).branch(attempt), monitor)?
        else {
            break;
        };
        let design = Design::on(vec![lattice], bases.clone())?;
        if let Some(prepared) = checked(set, design, oversampling, SEARCHED_SLACK, false, monitor)? {
            return Ok(Some(prepared));
        }
    }
    Ok(None)
}

/// The design with its solver, unless its condition number is over `slack` times what one may hope for.
fn checked(
    set: &FrequencySet,
    design: Design,
    oversampling: f64,
    slack: f64,
    must_peel: bool,
    monitor: &Monitor,
) -> Result<Option<Prepared>> {
    let system = AliasSystem::new(set, &design, monitor)?;
    // A dense random matrix of this shape has this condition number; sparse ones have more.
    let ideal = (oversampling.sqrt() + 1.0) / (oversampling.sqrt() - 1.0);
    // In an even basis all functions peak at the corners. Nodes near one add a few large
    // eigenvalues, which no choice of lattices avoids and conjugate gradients hardly notice.
    let peaks =
        (0..set.len()).map(|column| system.origin_value(column).powi(2) / system.squared_norm(column));
    let corner = (peaks.sum::<f64>() / design.n_nodes() as f64 / 2.0).max(1.0).sqrt();
    let solve = Solve::least_squares(&system, ideal * corner * slack, must_peel, monitor)?;
    Ok(solve.map(|solve| Prepared { design, system, solve }))
}

/// The size of a lattice without collisions, if the set's grid has at most `most` points.
fn grid_size(grid: &Grid, set: &FrequencySet, spares_origin: bool, most: u64) -> Option<u64> {
    let volume = Some(grid.volume()).filter(|&volume| volume <= most)?;
    // Leaving out the origin adds up to volume / spare to the summed variance of the coefficients,
    // which is otherwise their number.
    let spare = if spares_origin { (2 * volume).div_ceil(set.len() as u64) } else { 0 };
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
