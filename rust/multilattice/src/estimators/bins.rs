//! The basis functions on whole lattices, as a sparse matrix followed by FFTs.
//!
//! Row β of a lattice holds the coefficient of exp(2πi βj / size) at node j, or in an even basis of
//! cos(2π βj / size). With a Fourier axis a row is two numbers. A term has one entry per sign pattern
//! of its other axes.

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::space::Space;
use super::terms::Terms;
use crate::alias::{Transforms, fold};
use crate::arithmetic::{Modulus, mix};
use crate::frequencies::Factor;
use crate::{Basis, Design, Lattice, Monitor, Result, memory, parallel};

/// Finds the rows of a term on several lattices at once.
pub(crate) struct Locator {
    space: Space,
    moduli: Vec<Modulus>,
    sizes: Vec<u32>,
    /// The first row of each lattice, then the number of rows.
    pub offsets: Vec<u32>,
    /// The generators, axis after axis.
    components: Vec<f64>,
}

impl Locator {
    pub fn new(space: &Space, lattices: &[Lattice]) -> Self {
        let (is_periodic, mut offsets) = (space.is_periodic(), vec![0]);
        let sizes: Vec<u32> = lattices.iter().map(Lattice::size).collect();
        sizes.iter().for_each(|size| {
            offsets.push(offsets[offsets.len() - 1] + if is_periodic { *size } else { size / 2 + 1 })
        });
        let of_axis =
            |axis| lattices.iter().map(move |lattice: &Lattice| f64::from(lattice.generator()[axis]));
        let components = (0..space.dim).flat_map(of_axis).collect();
        Self {
            space: space.clone(),
            moduli: sizes.iter().map(|&size| Modulus::new(size)).collect(),
            sizes,
            offsets,
            components,
        }
    }

    pub fn patterns(&self, factors: &[Factor]) -> usize {
        1 << self.space.even_order(factors).saturating_sub(usize::from(!self.space.is_periodic()))
    }

    pub fn entries(&self, factors: &[Factor]) -> usize {
        self.patterns(factors) * self.sizes.len()
    }

    /// A hash of a term's rows. Terms with equal ones are the same function on the nodes.
    pub fn signature(&self, factors: &[Factor], rows: &mut Vec<u32>) -> u64 {
        rows.resize(self.entries(factors), 0);
        self.locate(factors, rows);
        rows.iter().map(|&row| mix(row.into())).fold(0, u64::wrapping_add)
    }

    /// Fills `rows`, pattern after pattern.
    pub fn locate(&self, factors: &[Factor], rows: &mut [u32]) {
        locate(self, factors, rows);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn locate(locator: &Locator, factors: &[Factor], rows: &mut [u32]) {
    /// Up to this degree a product with a component is exact in a double.
    const SMALL: u64 = 1 << 19;
    let Locator { moduli, sizes, offsets, .. } = locator;
    let (count, is_folded) = (sizes.len(), !locator.space.is_periodic());
    let add = |a: u32, b: u32, size: u32| (a + b).min((a + b).wrapping_sub(size));
    let mut known = count;
    rows[..count].fill(0);
    for (position, &Factor { axis, degree }) in factors.iter().enumerate() {
        let branches = if is_folded { position > 0 } else { !locator.space.is_in(axis, Basis::Fourier) };
        let components = &locator.components[axis as usize * count..][..count];
        for (first, (components, moduli)) in
            (0..).step_by(64).zip(components.chunks(64).zip(moduli.chunks(64)))
        {
            let (mut steps, sizes) = ([0; 64], &sizes[first..][..moduli.len()]);
            let slots = steps.iter_mut().zip(components.iter().zip(moduli));
            if degree.unsigned_abs() < SMALL {
                slots.for_each(|(step, (z, modulus))| *step = modulus.remainder(degree as f64 * z));
            } else {
                let exact =
                    |z: f64, size: u32| (i128::from(degree) * z as i128).rem_euclid(size.into()) as u32;
                slots.for_each(|(step, (&z, modulus))| *step = exact(z, modulus.get()));
            }
            let (plus, minus) = rows.split_at_mut(known);
            if !branches {
                for pattern in plus.chunks_mut(count) {
                    let slots = pattern[first..].iter_mut().zip(steps.iter().zip(sizes));
                    slots.for_each(|(row, (&step, &size))| *row = add(*row, step, size));
                }
                continue;
            }
            for (plus, minus) in plus.chunks_mut(count).zip(minus.chunks_mut(count)) {
                for ((plus, minus), (&step, &size)) in
                    plus[first..].iter_mut().zip(&mut minus[first..]).zip(steps.iter().zip(sizes))
                {
                    (*plus, *minus) = (add(*plus, step, size), add(*plus, size - step, size));
                }
            }
        }
        if branches {
            known *= 2;
        }
    }
    for pattern in rows[..known].chunks_mut(count) {
        for (row, (&size, offset)) in pattern.iter_mut().zip(sizes.iter().zip(offsets)) {
            *row = offset + if is_folded { fold(*row, size) } else { *row };
        }
    }
}

/// The sum of some rows of W numbers each.
#[inline(always)]
pub(crate) fn gather<const W: usize>(rows: &[f64], entries: &[u32]) -> [f64; W] {
    let (rows, (fours, rest)) = (rows.as_chunks::<W>().0, entries.as_chunks::<4>());
    let mut sums = [[0.0; W]; 4];
    let add = |sum: &mut [f64; W], entry: u32| (0..W).for_each(|i| sum[i] += rows[entry as usize][i]);
    fours.iter().for_each(|four| (0..4).for_each(|lane| add(&mut sums[lane], four[lane])));
    rest.iter().for_each(|&entry| add(&mut sums[0], entry));
    std::array::from_fn(|i| (sums[0][i] + sums[1][i]) + (sums[2][i] + sums[3][i]))
}

/// The sparse matrix from unknowns to rows.
pub(crate) struct Table {
    width: usize,
    rows: usize,
    /// The first entry of each term, then the number of entries.
    starts: Vec<usize>,
    entries: Vec<u32>,
    scales: Vec<f64>,
}

impl Table {
    pub fn new(space: &Space, locator: &Locator, terms: &Terms) -> Result<Self> {
        let mut starts = vec![0];
        terms.iter().for_each(|factors| starts.push(starts[starts.len() - 1] + locator.entries(factors)));
        let mut entries = memory::filled(starts[terms.len()], 0)?;
        let mut rest = &mut entries[..];
        const TERMS: usize = 512;
        let parts = (0..terms.len()).step_by(TERMS).filter_map(|first| {
            let last = terms.len().min(first + TERMS);
            Some((first..last, rest.split_off_mut(..starts[last] - starts[first])?))
        });
        parallel::for_each(parts, 1, |(own, rows)| {
            let place = |term: usize| starts[term] - starts[own.start];
            own.clone()
                .for_each(|term| locator.locate(terms.get(term), &mut rows[place(term)..place(term + 1)]));
        });
        let scales = terms.iter().map(|factors| space.normaliser(factors) / locator.patterns(factors) as f64);
        let rows = locator.offsets[locator.sizes.len()] as usize;
        Ok(Self { width: space.width(), rows, starts, entries, scales: scales.collect() })
    }

    fn of_term(&self, term: usize) -> &[u32] {
        &self.entries[self.starts[term]..self.starts[term + 1]]
    }

    /// Asks for the rows of a later term, if there are too many to stay in the cache. Only its last
    /// entries can be in a large lattice, since lattices grow from round to round.
    #[inline(always)]
    fn look_ahead(&self, term: usize, rows: &[f64]) {
        const TERMS_AHEAD: usize = 4;
        const CACHED_BYTES: usize = 1 << 20;
        const LARGE_LATTICES: usize = 12;
        if size_of_val(rows) > CACHED_BYTES && term + TERMS_AHEAD < self.scales.len() {
            let entries = self.of_term(term + TERMS_AHEAD).iter().rev().take(LARGE_LATTICES);
            entries.for_each(|&entry| memory::prefetch(rows, entry as usize * self.width));
        }
    }

    pub fn times(&self, unknowns: &[f64]) -> Vec<f64> {
        // Each part has rows of its own. Their number depends on the sizes alone, as results must.
        let parts = (self.entries.len() / (8 * self.rows).max(1 << 16)).clamp(1, 16);
        let parts = 1 << parts.ilog2();
        let bound =
            |part: usize| self.starts.partition_point(|&start| start < self.entries.len() * part / parts);
        let scatter = |part: usize| {
            let mut rows = vec![0.0; self.rows * self.width];
            let terms = bound(part)..bound(part + 1);
            if self.width == 1 {
                self.scatter::<1>(terms, unknowns, &mut rows)
            } else {
                self.scatter::<2>(terms, unknowns, &mut rows)
            }
            rows
        };
        let mut parts = parallel::map(0..parts, 1, scatter);
        let mut rows = parts.swap_remove(0);
        parts.iter().for_each(|part| rows.iter_mut().zip(part).for_each(|(row, part)| *row += part));
        rows
    }

    fn scatter<const W: usize>(&self, terms: std::ops::Range<usize>, unknowns: &[f64], rows: &mut [f64]) {
        let (rows, unknowns) = (rows.as_chunks_mut::<W>().0, unknowns.as_chunks::<W>().0);
        for term in terms {
            self.look_ahead(term, rows.as_flattened());
            let value = unknowns[term].map(|unknown| unknown * self.scales[term]);
            for &entry in self.of_term(term) {
                let row = &mut rows[entry as usize];
                *row = std::array::from_fn(|i| row[i] + value[i]);
            }
        }
    }

    pub fn transposed_times(&self, rows: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.scales.len() * self.width];
        let together = (self.scales.len() << 15).div_ceil(self.entries.len());
        parallel::for_chunks(&mut sums, together * self.width, |first, sums| {
            for (term, sum) in (first / self.width..).zip(sums.chunks_mut(self.width)) {
                self.look_ahead(term, rows);
                match sum {
                    [only] => *only = gather::<1>(rows, self.of_term(term))[0] * self.scales[term],
                    _ => sum.copy_from_slice(
                        &gather::<2>(rows, self.of_term(term)).map(|part| part * self.scales[term]),
                    ),
                }
            }
        });
        sums
    }
}

/// A design, with the maps between its rows and the values at its nodes.
pub(crate) struct Lattices {
    space: Space,
    pub design: Design,
    pub locator: Locator,
    transforms: Transforms,
}

impl Lattices {
    pub fn new(space: &Space, design: Design) -> Self {
        let (locator, transforms) = (Locator::new(space, design.lattices()), Transforms::new(&design));
        Self { space: space.clone(), design, locator, transforms }
    }

    /// The rows of each lattice, with its size.
    fn each<'a>(&'a self, mut rows: &'a mut [f64]) -> impl Iterator<Item = (&'a mut [f64], f64)> {
        self.locator.offsets.windows(2).zip(&self.locator.sizes).filter_map(move |(ends, &size)| {
            Some((rows.split_off_mut(..(ends[1] - ends[0]) as usize * self.space.width())?, f64::from(size)))
        })
    }

    /// The values at the nodes.
    pub fn to_nodes(&self, rows: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let rows = match self.space.width() {
            1 => memory::collect(rows.iter().map(|row| Complex64::from(0.5 * row)))?,
            _ => memory::collect(rows.chunks_exact(2).map(|row| Complex64::new(row[0], row[1])))?,
        };
        let values = self.transforms.inverse(&self.design, &rows, monitor)?;
        Ok(values
            .iter()
            .flat_map(|value| [value.re, value.im].into_iter().take(self.space.height()))
            .collect())
    }

    /// The transpose of [`to_nodes`](Self::to_nodes).
    pub fn to_rows(&self, values: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (width, height) = (self.space.width(), self.space.height());
        let complex = |parts: &[f64]| Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0));
        let mut values = memory::collect(values.chunks_exact(height).map(complex))?;
        // The transforms count the origin in every lattice, but it is one sample.
        let origin = std::mem::take(&mut values[0]);
        let bins: Vec<Complex64> = self.transforms.forward(&self.design, &values, 1.0, monitor)?;
        let mut rows: Vec<f64> =
            bins.iter().flat_map(|bin| [bin.re, bin.im].into_iter().take(width)).collect();
        for (lattice, (rows, size)) in self.each(&mut rows).enumerate() {
            self.weigh(rows, size, if lattice == 0 { [origin.re, origin.im] } else { [0.0; 2] });
        }
        Ok(rows)
    }

    /// Parseval's weights, and then `origin` added to every row.
    fn weigh(&self, rows: &mut [f64], size: f64, origin: [f64; 2]) {
        if self.space.is_periodic() {
            return rows
                .as_chunks_mut::<2>()
                .0
                .iter_mut()
                .for_each(|row| *row = [0, 1].map(|i| size * row[i] + origin[i]));
        }
        rows[0] *= 2.0;
        rows.iter_mut().for_each(|row| *row = 0.5 * size * *row + origin[0]);
    }

    /// `to_rows(to_nodes(rows))` with no FFT, with or without the value at the origin.
    pub fn round_trip(&self, rows: &mut [f64], has_origin: bool) {
        let width = self.space.width();
        let mut origin = [0.0; 2];
        for (lattice, (rows, size)) in self.each(rows).enumerate() {
            if lattice == 0 {
                (0..self.space.height()).for_each(|i| origin[i] = rows[i..].iter().step_by(width).sum());
            }
            if self.space.is_mirrored() {
                let (rows, size) = (rows.as_chunks_mut::<2>().0, size as usize);
                for (bin, mirror) in (0..=size / 2).map(|bin| (bin, if bin == 0 { 0 } else { size - bin })) {
                    let (re, im) =
                        (0.5 * (rows[bin][0] + rows[mirror][0]), 0.5 * (rows[bin][1] - rows[mirror][1]));
                    (rows[bin], rows[mirror]) = ([re, im], [re, -im]);
                }
            }
            // An even lattice holds each node twice and the origin once.
            let copies = if self.space.is_periodic() { 1.0 } else { 0.5 };
            if !self.space.is_periodic() {
                rows.iter_mut().for_each(|row| *row *= 0.5);
            }
            self.weigh(
                rows,
                size,
                origin.map(|origin| origin * (f64::from(lattice == 0 && has_origin) - copies)),
            );
        }
    }
}
