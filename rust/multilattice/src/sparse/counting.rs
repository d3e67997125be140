//! Counting the terms: s of them leave a share exp(−s / P) of a lattice's P bins empty.

use super::code::Code;
use super::options::SparseOptions;
use super::problem::{EMPTY, Limits, Problem};
use super::samples::Sampled;

/// Without a sparsity or a budget, a function with more terms than this counts as not sparse.
const MOST_TERMS: usize = 50_000;
/// Without a budget, the search may cost this many times what the counted terms should.
const EFFORT: f64 = 25.0;
/// About the samples after which a function with more than `MOST_TERMS` terms is given up.
const NOT_SPARSE_COST: usize = 4 * MOST_TERMS;
/// Budgets allow for so many more terms, since a few cost more each than many.
const SPARE_TERMS: f64 = 20.0;
/// The share and the number of empty bins from which they tell the sparsity well enough.
const TELLING_SHARE: f64 = 0.12;
const TELLING_BINS: usize = 6;
/// The bins per term at which that share is reached, with a margin.
const TELLING_SIZE: f64 = 0.55;
/// The first lattice has room for six empty bins beside a few terms.
const FIRST_SIZE: f64 = 17.0;
/// The bins per term that a search in a box ends up with.
const BINS_IN_A_BOX: f64 = 1.5;
/// The resolution of a phase that costs are estimated with: one axis per shift up to radius 32.
const MODEST_RESOLUTION: f64 = 66.0;
/// Empty bins can be exact on a lattice whose shifted copies are not. So the measured noise is
/// taken to be at least this share of the bound on rounding.
const LEAST_ROUNDING: f64 = 0.01;

pub(super) enum Count {
    /// Another lattice is needed, of this size.
    Needs(usize),
    Terms(f64),
}

/// The samples per term that a search should need at most.
fn cost_per_term(options: &SparseOptions) -> f64 {
    let cube = options.cube;
    match &options.candidates {
        Some(candidates) => 2.0 * f64::from(candidates.len().ilog2() + 3),
        None => BINS_IN_A_BOX * (1 + Code::shortest(cube, MODEST_RESOLUTION, 1).len().min(cube.dim)) as f64,
    }
}

fn expected_terms(options: &SparseOptions) -> Option<usize> {
    options.sparsity.map(|sparsity| sparsity.saturating_mul(4).saturating_add(64))
}

/// The budget until the terms have been counted.
pub(super) fn first_budget(options: &SparseOptions) -> usize {
    let most = 8.0 * cost_per_term(options) * expected_terms(options).unwrap_or(MOST_TERMS) as f64;
    options.budget.unwrap_or((most as usize).saturating_add(4 * SparseOptions::LEAST_BUDGET))
}

/// The budget once shifts have shown about `sparsity` terms. Frequencies with a common factor can
/// crowd into a few bins and be counted far too low. The default then grows, though not beyond
/// what it costs to find that a function is not sparse.
pub(super) fn later_budget(options: &SparseOptions, limits: &Limits, sparsity: f64) -> usize {
    if options.budget.is_some() || limits.is_crowded {
        return limits.budget;
    }
    // Half the effort, so that a count that was about right keeps its budget.
    let needed = (0.5 * EFFORT * cost_per_term(options) * sparsity) as usize;
    limits.budget.max(needed.min(first_budget(options)).min(NOT_SPARSE_COST))
}

/// The number of terms beyond which the function counts as not sparse.
fn most_terms(options: &SparseOptions, limits: &Limits) -> f64 {
    let (cheapest, room) = match &options.candidates {
        Some(candidates) => (cost_per_term(options), 2 * candidates.len() + 64),
        None => {
            let code = Code::shortest(options.cube, limits.noise.recip().max(MODEST_RESOLUTION), usize::MAX);
            (cost_per_term(options).min(BINS_IN_A_BOX * (1 + code.len()) as f64), usize::MAX)
        }
    };
    let affordable = options.budget.map_or(usize::MAX, |budget| (1.5 * budget as f64 / cheapest) as usize);
    expected_terms(options).or(options.budget).unwrap_or(MOST_TERMS).min(affordable).min(room) as f64
}

/// Doubles the lattice until enough bins are empty, then sets the limits for the search.
pub(super) fn count(problem: Problem, limits: &mut Limits) -> Count {
    let options = problem.options;
    let third = problem.samples_left(limits) as f64 / 3.0;
    let needs = |size: f64| Count::Needs(problem.unused_prime(size.min(third)));
    let Some(largest) = problem.samples.counting() else {
        return needs(FIRST_SIZE.max(TELLING_SIZE * options.sparsity.unwrap_or(1) as f64));
    };
    let (size, most) = (largest.size() as f64, most_terms(options, limits));
    let mut empty = largest.magnitudes();
    empty.retain(|&magnitude| magnitude <= EMPTY * limits.noise / size.sqrt());
    let terms = if empty.len() >= TELLING_BINS && empty.len() as f64 >= TELLING_SHARE * size {
        let variance = empty.iter().map(|magnitude| magnitude * magnitude).sum::<f64>() / empty.len() as f64;
        limits.measured_noise = (variance * size).sqrt().max(LEAST_ROUNDING * problem.rounding());
        (size * (size / empty.len() as f64).ln()).max(1.0)
    } else if size < TELLING_SIZE * most && 2.0 * size <= third {
        return needs((2.0 * size).min(0.6 * most));
    } else {
        keep_to_the_largest(problem, largest, limits)
    };
    if options.budget.is_none() {
        let more = EFFORT * cost_per_term(options) * (terms + SPARE_TERMS);
        limits.budget = limits.budget.min(problem.samples.count.saturating_add(more as usize));
    }
    Count::Terms(terms)
}

/// Narrows the search to the largest terms of too many, by treating the rest as noise and by
/// lowering the budget. Returns how many to look for.
fn keep_to_the_largest(problem: Problem, largest: &Sampled, limits: &mut Limits) -> f64 {
    let (cost, size) = (cost_per_term(problem.options), largest.size());
    // Shifted copies that were there from the start are part of the search, not of the count.
    let shifted = problem.samples.lattices.iter().filter(|sampled| sampled.code.is_some());
    let counting = problem.samples.count.saturating_sub(shifted.map(|s| s.size() * s.copies.len()).sum());
    limits.budget = limits.budget.min(3 * counting + (SPARE_TERMS * cost) as usize);
    let terms =
        (size / 4).min((limits.budget.saturating_sub(counting) as f64 / (2.0 * cost)) as usize).max(1);
    let mut bins = largest.magnitudes();
    bins.sort_by(f64::total_cmp);
    // The median magnitude of complex noise is its deviation over 1.2.
    let floor = (1.2 * bins[size / 2]).max(bins[size - terms] / (4.0 * EMPTY));
    limits.noise = limits.noise.max(floor * (size as f64).sqrt());
    (limits.measured_noise, limits.is_crowded) = (limits.noise, true);
    terms as f64
}
