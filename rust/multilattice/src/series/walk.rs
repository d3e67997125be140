//! Horner's scheme on the trie, for a batch of points at a time.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::trie::{NO_TERM, Trie};
use super::{Series, tables};
use crate::lanes::{Complexes, Lanes, Reals};
use crate::{Monitor, Result, memory, parallel};

/// The points per batch. Wide batches amortise the walk; narrow ones keep the tables small.
const WIDE: usize = 32;
const NARROW: usize = 4;

/// Writes the values, or the gradients, at points of the unit cube.
pub(super) fn run<const GRADIENT: bool>(
    series: &Series,
    trie: &Trie,
    points: &[f64],
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    let wide = points.len() > 2 * NARROW * series.set.dim() && trie.factors.len() < 1 << 15;
    let run = match (wide, series.is_real && series.parts() == 1) {
        (true, true) => in_batches::<WIDE, Reals<WIDE>, GRADIENT>,
        (true, false) => in_batches::<WIDE, Complexes<WIDE>, GRADIENT>,
        (false, true) => in_batches::<NARROW, Reals<NARROW>, GRADIENT>,
        (false, false) => in_batches::<NARROW, Complexes<NARROW>, GRADIENT>,
    };
    run(series, trie, points, results, monitor)
}

/// The scratch of one thread. The stacks are indexed by depth.
struct Scratch<L> {
    values: Vec<L>,
    slopes: Vec<L>,
    /// What the earlier siblings of each open node add up to.
    sums: Vec<L>,
    /// The product of the factors above each depth.
    prefixes: Vec<L>,
    open: Vec<u32>,
    gradient: Vec<L>,
}

fn in_batches<const N: usize, L: Lanes<N>, const GRADIENT: bool>(
    series: &Series,
    trie: &Trie,
    points: &[f64],
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    let dim = series.set.dim();
    let width = series.outputs * if GRADIENT { dim } else { 1 };
    let lanes = |length| memory::filled(length, L::splat(Complex64::ONE));
    let scratch = || -> Result<_> {
        let for_gradient = |length| lanes(if GRADIENT { length } else { 0 });
        Ok(Scratch {
            values: lanes(trie.factors.len())?,
            slopes: for_gradient(trie.factors.len())?,
            sums: lanes(trie.height + 1)?,
            prefixes: for_gradient(trie.height + 1)?,
            open: vec![0; trie.height + 1],
            gradient: for_gradient(dim)?,
        })
    };
    // A task is long enough to make its scratch worth allocating.
    let least = (1usize << 14).div_ceil((trie.nodes.len() + 1) * series.outputs);
    let size = N * (points.len() / dim / (16 * N * rayon::current_num_threads())).max(least);
    let tasks = points.chunks(size * dim).zip(results.chunks_mut(size * width));
    parallel::try_for_each(tasks, 1, |(points, results)| {
        let mut scratch = scratch()?;
        for (points, results) in points.chunks(N * dim).zip(results.chunks_mut(N * width)) {
            batch::<N, L, GRADIENT>(series, trie, points, &mut scratch, results, monitor)?;
        }
        Ok(())
    })
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn batch<const N: usize, L: Lanes<N>, const GRADIENT: bool>(
    series: &Series,
    trie: &Trie,
    points: &[f64],
    scratch: &mut Scratch<L>,
    results: &mut [Complex64],
    monitor: &Monitor,
) -> Result<()> {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let dim = series.set.dim();
    tables::fill(series, &trie.factors, points, &mut scratch.values, &mut scratch.slopes);
    let scale = if series.is_folded() { 2.0 } else { 1.0 };
    for (output, coefficients) in series.coefficients.chunks(series.set.len()).enumerate() {
        monitor.check()?;
        walk::<N, L, GRADIENT, FUSED>(trie, coefficients, scratch);
        let constant = coefficients.get(trie.constant as usize).copied().unwrap_or_default();
        for lane in 0..points.len() / dim {
            let place = lane * series.outputs + output;
            if GRADIENT {
                let slopes = results[place * dim..].iter_mut().zip(&scratch.gradient);
                slopes.for_each(|(result, slope)| *result = slope.get(lane) * scale);
            } else {
                results[place] = scratch.sums[0].get(lane) * scale + constant;
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn walk<const N: usize, L: Lanes<N>, const GRADIENT: bool, const FUSED: bool>(
    trie: &Trie,
    coefficients: &[Complex64],
    scratch: &mut Scratch<L>,
) {
    let zero = L::splat(Complex64::ZERO);
    scratch.gradient.fill(zero);
    // The innermost sum stays in registers; it goes to the stack only when a node opens below it.
    let (mut sum, mut depth) = (zero, 0);
    for node in &trie.nodes {
        while depth > node.depth as usize {
            depth -= 1;
            sum = close::<N, L, GRADIENT, FUSED>(
                trie,
                scratch,
                depth,
                scratch.open[depth],
                &sum,
                scratch.sums[depth],
            );
        }
        let term = if node.term == NO_TERM { zero } else { L::splat(coefficients[node.term as usize]) };
        if node.is_leaf {
            sum = close::<N, L, GRADIENT, FUSED>(trie, scratch, depth, node.factor, &term, sum);
            continue;
        }
        (scratch.sums[depth], scratch.open[depth], sum) = (sum, node.factor, term);
        if GRADIENT {
            scratch.prefixes[depth + 1] =
                L::product::<FUSED>(&scratch.prefixes[depth], &scratch.values[node.factor as usize]);
        }
        depth += 1;
    }
    while depth > 0 {
        depth -= 1;
        sum = close::<N, L, GRADIENT, FUSED>(
            trie,
            scratch,
            depth,
            scratch.open[depth],
            &sum,
            scratch.sums[depth],
        );
    }
    scratch.sums[0] = sum;
}

/// Adds a finished node, whose terms sum to `below`, to the sum of its parent.
#[inline(always)]
fn close<const N: usize, L: Lanes<N>, const GRADIENT: bool, const FUSED: bool>(
    trie: &Trie,
    scratch: &mut Scratch<L>,
    depth: usize,
    factor: u32,
    below: &L,
    mut parent: L,
) -> L {
    let factor = factor as usize;
    if GRADIENT {
        let slope = L::product::<FUSED>(&scratch.slopes[factor], below);
        scratch.gradient[trie.factors[factor].axis as usize]
            .add_product::<FUSED>(&slope, &scratch.prefixes[depth]);
    }
    parent.add_product::<FUSED>(&scratch.values[factor], below);
    parent
}
