//! For every basis function φ, the sum of y φ(x) over many points x with real weights y.
//!
//! It is the transpose of summing a series, and follows the same routes at about the same cost. By
//! [`Halves`], the sum tᵀ M t becomes the matrix Σ y t tᵀ, formed only where M has entries.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rustfft::num_complex::Complex64;

use super::contraction::multiply_out;
use super::halves::{Block, Halves, ROWS};
use super::routes::MANY_POINTS;
use super::split::Pair;
use super::trie::{NO_TERM, Trie};
use super::{Series, dense, tables};
use crate::arithmetic::sin_cos;
use crate::frequencies::Factor;
use crate::lanes::{Complexes, Lanes, Reals, multiply_add};
use crate::{Monitor, Result, memory, parallel};

/// The points that go together. Each sum over them ends with an addition across a vector, so they are many.
const BATCH: usize = 32;
const VECTOR: usize = 4;
/// The points are cut into parts by their number alone, so that no sum depends on the threads.
const MOST_PARTS: usize = 16;
const SMALLEST_PART: usize = 16 * BATCH;

type Row = [f64; BATCH];

pub(super) enum Adjoint {
    Halves(Halves, Vec<Share>),
    Trie(Trie),
    Dense,
}

/// What an entry of Σ y t tᵀ adds to the real and the imaginary part of a row's sum.
pub(super) struct Share {
    entry: usize,
    row: u32,
    factors: [i8; 2],
}

impl Adjoint {
    /// For the frequencies and bases of a series, at so many points.
    pub fn new(series: &Series, points: usize, monitor: &Monitor) -> Result<Self> {
        let Some(trie) = series.build_trie()? else { return Ok(Self::Dense) };
        if points >= MANY_POINTS {
            let mut shares = memory::with_capacity(series.set.len() * series.parts() * series.parts())?;
            let mut observe = |entry, pair: &Pair, parts| {
                let factors = [[1.0, 0.0], [0.0, 1.0]].map(|whole| pair.weight(whole, parts) as i8);
                shares.push(Share { entry, row: pair.row, factors });
            };
            if let Some(halves) = Halves::observed(series, &trie, &mut observe, monitor)? {
                return Ok(Self::Halves(halves, shares));
            }
        }
        Ok(Self::Trie(trie))
    }

    /// Per channel of weights, the sums in the set's internal order. The points lie in the unit cube.
    pub fn sums(
        &self,
        series: &Series,
        points: &[f64],
        channels: &[Vec<f64>],
        monitor: &Monitor,
    ) -> Result<Vec<Vec<Complex64>>> {
        let (dim, rows, count) = (series.set.dim(), series.set.len(), channels[0].len());
        let length = match self {
            Self::Halves(halves, _) => ROWS * halves.columns.len(),
            _ => 2 * rows,
        };
        let size = count.div_ceil(MOST_PARTS).max(SMALLEST_PART).next_multiple_of(BATCH);
        let mut parts = parallel::try_map((0..count).step_by(size), 1, |first| {
            let own = first..count.min(first + size);
            let weights = channels.iter().map(|weights| &weights[own.clone()]).collect();
            let part = Part { series, points: &points[dim * own.start..dim * own.end], weights, monitor };
            let mut sums = memory::filled(length * channels.len(), 0.0)?;
            match self {
                Self::Halves(halves, _) => part.by_halves(halves, &mut sums)?,
                Self::Trie(trie) if series.parts() == 1 => part.by_trie::<Reals<BATCH>>(trie, &mut sums)?,
                Self::Trie(trie) => part.by_trie::<Complexes<BATCH>>(trie, &mut sums)?,
                Self::Dense => part.by_phases(&mut sums)?,
            }
            Ok(sums)
        })?
        .into_iter();
        let mut totals = parts.next().unwrap_or_default();
        parts.for_each(|part| totals.iter_mut().zip(part).for_each(|(total, sum)| *total += sum));
        totals.chunks(length).map(|totals| self.by_row(series, totals)).collect()
    }

    fn by_row(&self, series: &Series, totals: &[f64]) -> Result<Vec<Complex64>> {
        let rows = series.set.len();
        let mut sums = memory::filled(rows, Complex64::ZERO)?;
        if let Self::Halves(_, shares) = self {
            for &Share { entry, row, factors: [re, im] } in shares {
                sums[row as usize] += Complex64::new(re.into(), im.into()) * totals[entry];
            }
        } else {
            sums.iter_mut()
                .zip(totals.chunks(2))
                .for_each(|(sum, parts)| *sum = Complex64::new(parts[0], parts[1]));
        }
        // Of a symmetric Fourier set only the upper half was summed.
        (0..series.first_row()).for_each(|row| sums[row] = sums[rows - 1 - row].conj());
        Ok(sums)
    }
}

/// Some points, with their weights in each channel. Its methods add to the sums, channel after channel.
struct Part<'a> {
    series: &'a Series,
    points: &'a [f64],
    weights: Vec<&'a [f64]>,
    monitor: &'a Monitor,
}

impl Part<'_> {
    /// The points of each batch, and their weights, which are 0 for points that are missing.
    fn batches(&self) -> impl Iterator<Item = (&[f64], Vec<Row>)> {
        let padded = |weights: &[f64]| std::array::from_fn(|lane| weights.get(lane).copied().unwrap_or(0.0));
        let batches = self.points.chunks(BATCH * self.series.set.dim()).zip((0..).step_by(BATCH));
        batches.map(move |(points, first)| {
            (points, self.weights.iter().map(|all| padded(&all[first..])).collect())
        })
    }

    fn by_halves(&self, halves: &Halves, sums: &mut [f64]) -> Result<()> {
        let mut factors = memory::filled(halves.factors.len(), Complexes::splat(Complex64::ONE))?;
        let mut table = memory::filled((halves.recipes.len() + 1) * self.series.parts(), [0.0; BATCH])?;
        table[0] = [1.0; BATCH];
        for (points, weights) in self.batches() {
            self.monitor.check()?;
            fill_halves(self.series, halves, points, &mut factors, &mut table);
            for (weights, sums) in weights.iter().zip(sums.as_chunks_mut().0.chunks_mut(halves.columns.len()))
            {
                add_outer_products(halves, &table, weights, sums);
            }
        }
        Ok(())
    }

    fn by_trie<L: Weighable>(&self, trie: &Trie, sums: &mut [f64]) -> Result<()> {
        let mut factors = memory::filled(trie.factors.len(), L::splat(Complex64::ONE))?;
        let mut path = memory::filled(trie.height + 1, L::splat(Complex64::ONE))?;
        for (points, weights) in self.batches() {
            self.monitor.check()?;
            fill_factors(self.series, &trie.factors, points, &mut factors);
            for (&weights, sums) in
                weights.iter().zip(sums.as_chunks_mut().0.chunks_mut(self.series.set.len()))
            {
                path[0] = L::from_parts(weights, [0.0; BATCH]);
                descend(trie, &factors, &mut path, sums);
            }
        }
        Ok(())
    }

    fn by_phases(&self, sums: &mut [f64]) -> Result<()> {
        let (columns, first) = (&self.series.set.columns, self.series.first_row());
        let mut phases = memory::filled(columns.rows, 0)?;
        for (index, point) in self.points.chunks(columns.dim).enumerate() {
            self.monitor.check()?;
            phases.fill(0);
            dense::add_phases(columns, point, &mut phases);
            for (row, &phase) in phases.iter().enumerate().skip(first) {
                let (sin, cos) = sin_cos(phase);
                for (weights, sums) in self.weights.iter().zip(sums.chunks_mut(2 * columns.rows)) {
                    sums[2 * row] += weights[index] * cos;
                    sums[2 * row + 1] += weights[index] * sin;
                }
            }
        }
        Ok(())
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill_factors<L: Lanes<BATCH>>(series: &Series, factors: &[Factor], points: &[f64], values: &mut [L]) {
    tables::fill(series, factors, points, values, &mut []);
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill_halves(
    series: &Series,
    halves: &Halves,
    points: &[f64],
    factors: &mut [Complexes<BATCH>],
    table: &mut [Row],
) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    fill_factors(series, &halves.factors, points, factors);
    multiply_out::<BATCH, FUSED>(halves, factors, series.parts(), table);
}

/// Adds Σ y t tᵀ over one batch, at the entries of M.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_outer_products(halves: &Halves, table: &[Row], weights: &Row, sums: &mut [[f64; ROWS]]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mut start = 0;
    for &Block { rows, end } in &halves.blocks {
        let mut weighted = [[0.0; BATCH]; ROWS];
        for (weighted, row) in weighted.iter_mut().zip(rows) {
            *weighted = Reals::product::<FUSED>(&Reals(table[row as usize]), &Reals(*weights)).0;
        }
        for (&column, sums) in halves.columns[start..end].iter().zip(&mut sums[start..end]) {
            let (values, mut partial) = (&table[column as usize], [[0.0; VECTOR]; ROWS]);
            for first in (0..BATCH).step_by(VECTOR) {
                for row in 0..ROWS {
                    for lane in 0..VECTOR {
                        partial[row][lane] = multiply_add::<FUSED>(
                            weighted[row][first + lane],
                            values[first + lane],
                            partial[row][lane],
                        );
                    }
                }
            }
            // Without this the compiler fills its vectors across the rows, which is four times as slow.
            for (sum, [a, b, c, d]) in sums.iter_mut().zip(std::hint::black_box(partial)) {
                *sum += (a + c) + (b + d);
            }
        }
        start = end;
    }
}

/// Multiplies down the trie from the weights at its root, and adds each term's product over the batch.
#[multiversion(targets("x86_64+avx2+fma"))]
fn descend<L: Weighable>(trie: &Trie, factors: &[L], path: &mut [L], sums: &mut [[f64; 2]]) {
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    if trie.constant != NO_TERM {
        path[0].add_to(&mut sums[trie.constant as usize]);
    }
    for node in &trie.nodes {
        let depth = node.depth as usize;
        path[depth + 1] = L::product::<FUSED>(&path[depth], &factors[node.factor as usize]);
        if node.term != NO_TERM {
            path[depth + 1].add_to(&mut sums[node.term as usize]);
        }
    }
}

trait Weighable: Lanes<BATCH> {
    /// Adds the sum of the lanes to a real and an imaginary part.
    fn add_to(&self, sum: &mut [f64; 2]);
}

impl Weighable for Reals<BATCH> {
    #[inline(always)]
    fn add_to(&self, sum: &mut [f64; 2]) {
        sum[0] += across(&self.0);
    }
}

impl Weighable for Complexes<BATCH> {
    #[inline(always)]
    fn add_to(&self, sum: &mut [f64; 2]) {
        sum[0] += across(&self.re);
        sum[1] += across(&self.im);
    }
}

#[inline(always)]
fn across(lanes: &Row) -> f64 {
    let mut partial = [0.0; VECTOR];
    for vector in lanes.as_chunks::<VECTOR>().0 {
        partial.iter_mut().zip(vector).for_each(|(sum, value)| *sum += value);
    }
    let [a, b, c, d] = std::hint::black_box(partial);
    (a + c) + (b + d)
}
