//! Bluestein's FFT for sizes with no small factor, arranged to work in the cache.

use multiversion::multiversion;
use rustfft::FftDirection;
use rustfft::num_complex::Complex64;

use super::planner::{Planned, planned};
use crate::arithmetic::{inverse_mod, sin_cos};
use crate::{Monitor, Result, memory};

/// The columns that are transformed together.
const TILE: usize = 16;
/// The rows of a tile lie too far apart for the processor to foresee, so they are asked for early.
const AHEAD: usize = 4;
/// Below this size a plan keeps its chirp, at 8 bytes a point: the FFTs run in the cache, and filling it would show.
const KEPT_CHIRP: usize = 1 << 18;

/// A forward FFT of odd size P, as a cyclic convolution with a chirp, of length at least 2P − 1.
///
/// That length is an odd height times a power of two. The two are coprime, so the convolution is
/// a two-dimensional one, with no twiddle factors (Agarwal and Cooley), and RustFFT does its rows
/// and columns in the cache. Beside RustFFT's own Bluestein it plans four times as fast and
/// keeps a third of the memory: 17 bytes per point, and 42 more during a transform.
pub(super) struct Bluestein {
    size: usize,
    /// The forward and inverse transforms along a column.
    down: [Planned; 2],
    /// Likewise along a row.
    across: [Planned; 2],
    /// The upper half of the chirp's spectrum, which is even.
    kernel: Vec<Complex64>,
    /// The first half of the chirp, if it is kept.
    chirp: Vec<Complex64>,
}

impl Bluestein {
    pub fn new(size: usize, scratch: &mut Scratch, monitor: &Monitor) -> Result<Self> {
        let (height, width) = shape(size);
        let both = |length| [FftDirection::Forward, FftDirection::Inverse].map(|way| planned(length, way));
        let mut plan =
            Self { size, down: both(height), across: both(width), kernel: Vec::new(), chirp: Vec::new() };
        if size < KEPT_CHIRP {
            plan.chirp = memory::filled(size.div_ceil(2), Complex64::default())?;
            fill_chirp(size as u64, &mut plan.chirp);
        }
        let Work { matrix, chirp, tile, spare } = plan.work(scratch)?;
        let (length, scale) = (matrix.len(), (matrix.len() as f64).recip());
        // The conjugate chirp reaches out to either side of item 0, around the end.
        let reach = chirp.iter().chain(chirp[1..].iter().rev()).map(|item| item.conj() * scale);
        matrix.iter_mut().zip(reach.clone()).for_each(|(slot, item)| *slot = item);
        matrix[size..].fill(Complex64::default());
        matrix[length + 1 - size..].iter_mut().zip(reach.skip(1)).for_each(|(slot, item)| *slot = item);
        plan.columns_in(None, matrix, tile, spare, monitor)?;
        let mut kernel = memory::with_capacity(height.div_ceil(2) * width)?;
        for row in matrix.chunks_mut(width).take(height.div_ceil(2)) {
            plan.across[0].process_with_scratch(row, spare);
            kernel.extend_from_slice(row);
        }
        plan.kernel = kernel;
        Ok(plan)
    }

    pub fn process(&self, values: &mut [Complex64], scratch: &mut Scratch, monitor: &Monitor) -> Result<()> {
        let Work { matrix, chirp, tile, spare } = self.work(scratch)?;
        apply_chirp(chirp, values);
        self.columns_in(Some(values), matrix, tile, spare, monitor)?;
        let (height, width) = (self.down[0].len(), self.across[0].len());
        for (upper, kernel) in self.kernel.chunks(width).enumerate() {
            monitor.check()?;
            // The mirror row has this kernel reversed, and so is its spectrum if the inverse is first.
            for (row, first) in [(upper, 0), (height - upper, 1)].into_iter().filter(|row| row.0 < height) {
                let row = &mut matrix[row * width..][..width];
                self.across[first].process_with_scratch(row, spare);
                multiply(row, kernel);
                self.across[1 - first].process_with_scratch(row, spare);
            }
        }
        for first in (0..width).step_by(TILE) {
            monitor.check()?;
            for (row, entries) in matrix.chunks(width).enumerate() {
                prefetch(matrix, row * width + first, width);
                let columns = tile.chunks_exact_mut(height);
                columns.zip(&entries[first..first + TILE]).for_each(|(column, &entry)| column[row] = entry);
            }
            self.down[1].process_with_scratch(tile, spare);
            let mut places = self.places(first);
            for start in (first..self.size).step_by(width) {
                prefetch(values, start, width);
                let piece = &mut values[start..self.size.min(start + TILE)];
                piece.iter_mut().zip(places.next()).for_each(|(value, place)| *value = tile[place as usize]);
            }
        }
        apply_chirp(chirp, values);
        Ok(())
    }

    /// Lays a sequence, padded with zeros, out as the matrix and transforms the columns. Without
    /// one, the matrix itself holds the sequence.
    fn columns_in(
        &self,
        sequence: Option<&[Complex64]>,
        matrix: &mut [Complex64],
        tile: &mut [Complex64],
        spare: &mut [Complex64],
        monitor: &Monitor,
    ) -> Result<()> {
        let (height, width) = (self.down[0].len(), self.across[0].len());
        for first in (0..width).step_by(TILE) {
            monitor.check()?;
            tile.fill(Complex64::default());
            let mut places = self.places(first);
            let source = &sequence.unwrap_or(matrix)[first..];
            for (row, items) in source.chunks(width).enumerate() {
                prefetch(source, row * width, width);
                items.iter().zip(places.next()).for_each(|(&item, place)| tile[place as usize] = item);
            }
            self.down[0].process_with_scratch(tile, spare);
            for row in 0..height {
                prefetch(matrix, row * width + first, width);
                let entries = matrix[row * width + first..][..TILE].iter_mut();
                entries.zip(tile.chunks_exact(height)).for_each(|(entry, column)| *entry = column[row]);
            }
        }
        Ok(())
    }

    /// Item j lies in column j mod width and in row j / width, a quotient taken modulo the height.
    fn places(&self, first: usize) -> Places {
        let height = self.down[0].len() as u64;
        let step = inverse_mod(self.across[0].len() as u64, height);
        let rows = std::array::from_fn(|column| ((first + column) as u64 * step % height) as u32);
        Places { rows, height: height as u32 }
    }

    fn work<'a>(&'a self, scratch: &'a mut Scratch) -> Result<Work<'a>> {
        let (height, width) = (self.down[0].len(), self.across[0].len());
        let needs = self.down.iter().chain(&self.across).map(|fft| fft.get_inplace_scratch_len());
        let (half, spare) = (self.size.div_ceil(2) - self.chirp.len(), needs.max().unwrap_or(0));
        let has_chirp = std::mem::take(&mut scratch.chirp_of) == self.size;
        let all = memory::at_least(&mut scratch.items, height * (width + TILE) + spare + half)?;
        let (matrix, rest) = all.split_at_mut(height * width);
        let (tile, rest) = rest.split_at_mut(height * TILE);
        let (spare, chirp) = rest.split_at_mut(spare);
        if half == 0 {
            return Ok(Work { matrix, chirp: &self.chirp, tile, spare });
        }
        if !has_chirp {
            fill_chirp(self.size as u64, chirp);
        }
        scratch.chirp_of = self.size;
        Ok(Work { matrix, chirp, tile, spare })
    }
}

/// The work space of one thread.
#[derive(Default)]
pub(super) struct Scratch {
    items: Vec<Complex64>,
    /// The size whose chirp is still there, as it is just after planning; or 0.
    chirp_of: usize,
}

impl Scratch {
    /// Room for another kind of FFT.
    pub fn plain(&mut self, length: usize) -> Result<&mut [Complex64]> {
        self.chirp_of = 0;
        memory::at_least(&mut self.items, length)
    }
}

struct Work<'a> {
    matrix: &'a mut [Complex64],
    chirp: &'a [Complex64],
    /// Some columns of the matrix, one after another.
    tile: &'a mut [Complex64],
    spare: &'a mut [Complex64],
}

/// Where in a tile the items of a sequence lie, one width further each time.
struct Places {
    rows: [u32; TILE],
    height: u32,
}

impl Places {
    #[inline(always)]
    fn next(&mut self) -> [u32; TILE] {
        let places = std::array::from_fn(|column| column as u32 * self.height + self.rows[column]);
        self.rows = self.rows.map(|row| if row + 1 == self.height { 0 } else { row + 1 });
        places
    }
}

/// The height and width of the smallest matrix that is quick and holds the convolution.
fn shape(size: usize) -> (usize, usize) {
    let length = 2 * size - 1;
    let width = (6 * length.isqrt()).next_power_of_two();
    let is_smooth = |&height: &usize| (3usize.pow(12) * 5 * 7).is_multiple_of(height);
    let shapes = [width, width / 2, width / 4]
        .map(|width| ((length.div_ceil(width)..).find(is_smooth).unwrap_or(0), width));
    shapes.into_iter().min_by_key(|(height, width)| height * width).unwrap_or_default()
}

/// Item j is exp(−2πi (j² / 2) / size), with the quotient by 2 taken modulo the size. So the chirp
/// is even and has the size for its period, and the first half gives all of it.
fn fill_chirp(size: u64, chirp: &mut [Complex64]) {
    let sin_cos = |step: u64| sin_cos(((u128::from(step) << 64) / u128::from(size)) as u64);
    // A root of unity is a coarse one times a fine one. Holding the fine one less 1 keeps the
    // rounding error of the product at that of a sum.
    let bits = size.ilog2() / 2;
    let root = |(sin, cos): (f64, f64)| Complex64::new(cos, -sin);
    let less_one = |(sin, cos): (f64, f64)| Complex64::new(-sin * sin / (1.0 + cos), -sin);
    let coarse: Vec<Complex64> = (0..=size >> bits).map(|step| root(sin_cos(step << bits))).collect();
    let fine: Vec<Complex64> = (0..1 << bits).map(|step| less_one(sin_cos(step))).collect();
    let reduce = |sum: u64| sum.min(sum.wrapping_sub(size));
    let (mut exponent, mut difference) = (0, size.div_ceil(2));
    for item in chirp {
        let coarse = coarse[(exponent >> bits) as usize];
        *item = coarse + coarse * fine[(exponent & ((1 << bits) - 1)) as usize];
        (exponent, difference) = (reduce(exponent + difference), reduce(difference + 1));
    }
}

/// Multiplies by the chirp, of which the first half is given.
#[multiversion(targets("x86_64+avx2"))]
fn apply_chirp(chirp: &[Complex64], items: &mut [Complex64]) {
    let (low, high) = items[1..].split_at_mut(chirp.len() - 1);
    for ((low, high), factor) in low.iter_mut().zip(high.iter_mut().rev()).zip(&chirp[1..]) {
        *low *= factor;
        *high *= factor;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply(items: &mut [Complex64], factors: &[Complex64]) {
    for (item, factor) in items.iter_mut().zip(factors) {
        *item *= factor;
    }
}

/// Asks for the tile's part of the row that is [`AHEAD`] of the one at `start`.
#[inline(always)]
fn prefetch(items: &[Complex64], start: usize, width: usize) {
    (0..=TILE).step_by(4).for_each(|column| memory::prefetch(items, start + AHEAD * width + column));
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::arithmetic::Sequence;

    #[test]
    fn it_equals_direct_sums() {
        // One scratch serves all sizes, with whatever the last one left in it.
        let (mut scratch, monitor, noise) = (Scratch::default(), Monitor::default(), Sequence::new(3));
        for size in [270_001, 70_001, 257, 1021, 131 * 137, 16_411, 32_771] {
            let values: Vec<Complex64> =
                (0..size).map(|j| Complex64::new(noise.noise(2 * j), noise.noise(2 * j + 1))).collect();
            let mut bins = values.clone();
            let plan = Bluestein::new(size, &mut scratch, &monitor).unwrap();
            plan.process(&mut bins, &mut scratch, &monitor).unwrap();
            for bin in [0, 1, 17, size / 3, size / 2, size / 2 + 1, size - 1] {
                let root = |j: usize| Complex64::cis(-TAU * (j * bin % size) as f64 / size as f64);
                let direct: Complex64 = values.iter().enumerate().map(|(j, value)| value * root(j)).sum();
                assert!((bins[bin] - direct).norm() < 1e-13 * (size as f64).sqrt(), "size {size}, bin {bin}");
            }
        }
    }

    #[test]
    fn every_size_has_a_shape_with_little_to_spare() {
        let sizes = std::iter::successors(Some(1 << 14), |size| Some(size + size / 200));
        for size in sizes.take_while(|&size| size <= crate::limits::MAX_LATTICE_SIZE) {
            let (height, width) = shape(size);
            assert!(height % 2 == 1 && width.is_power_of_two() && width >= TILE);
            assert!((2 * size - 1..2 * size + size / 2).contains(&(height * width)), "size {size}");
        }
    }
}
