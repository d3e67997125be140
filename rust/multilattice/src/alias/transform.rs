//! One FFT per lattice, between values at the nodes and rows of the alias system.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustfft::FftDirection;
use rustfft::num_complex::Complex64;

use super::bluestein::{Bluestein, Scratch};
use super::fold;
use super::planner::{Planned, planned};
use crate::{Design, Lattice, Monitor, Result, Scalar, memory, parallel};

/// FFT plans are kept for this many lattice points; they take about 17 bytes per point.
const KEPT_POINTS: usize = 64 << 20;

/// The forward FFT plans of a design, made on first use. The inverse goes through conjugation.
pub(crate) struct Transforms {
    plans: Vec<OnceLock<Arc<Transform>>>,
}

enum Transform {
    Smooth(Planned),
    Rough(Bluestein),
}

/// The values of a function at the nodes, to be multiplied by `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Samples<'a, V> {
    pub values: &'a [V],
    /// Takes the place of the first value.
    pub origin: V,
    pub scale: f64,
}

type InPlace<'a> = &'a mut dyn FnMut(&mut [Complex64]) -> Result<()>;
type Work<'a, T> = &'a (dyn Fn(usize, &mut [Complex64], InPlace, &mut [T]) -> Result<()> + Sync);

impl Transforms {
    pub fn new(design: &Design) -> Self {
        Self { plans: design.lattices().iter().map(|_| OnceLock::new()).collect() }
    }

    /// The rows of `scale` times the function with these values, lattice after lattice.
    pub fn forward<V: Scalar, T: Scalar>(
        &self,
        design: &Design,
        values: &[V],
        scale: f64,
        monitor: &Monitor,
    ) -> Result<Vec<T>> {
        self.read(design, Samples { values, origin: values[0], scale }, true, monitor, &|_, _| Ok(()))
    }

    /// Passes the same rows to `read(lattice, spectrum)`, about in the order of [`largest_first`].
    /// It also returns them if it is to `keep` them.
    pub fn read<V: Scalar, T: Scalar>(
        &self,
        design: &Design,
        samples: Samples<V>,
        keep: bool,
        monitor: &Monitor,
        read: &(dyn Fn(usize, &Spectrum) -> Result<()> + Sync),
    ) -> Result<Vec<T>> {
        let kept = |lattice: &Lattice| if keep { design.bases.distinct(lattice.size()) } else { 0 };
        let lengths: Vec<usize> = design.lattices().iter().map(kept).collect();
        let mut rows = memory::tabulate(lengths.iter().sum(), |_| T::default())?;
        self.each_lattice(design, &mut rows, &lengths, monitor, &|lattice, buffer, transform, rows| {
            let spectrum = Spectrum::new(design, lattice, samples, buffer, transform)?;
            rows.iter_mut().enumerate().for_each(|(bin, row)| *row = spectrum.row(bin));
            read(lattice, &spectrum)
        })?;
        Ok(rows)
    }

    /// The values at the nodes of the function with these rows.
    pub fn inverse(&self, design: &Design, rows: &[Complex64], monitor: &Monitor) -> Result<Vec<Complex64>> {
        let is_folded = design.bases.is_folded();
        let mut values = memory::tabulate(design.n_nodes(), |_| Complex64::default())?;
        let mut lengths: Vec<usize> =
            (0..self.plans.len()).map(|index| design.node_range(index).len()).collect();
        lengths[0] += 1;
        self.each_lattice(design, &mut values, &lengths, monitor, &|lattice, buffer, transform, values| {
            let size = design.lattices()[lattice].size();
            // Each earlier lattice has one row more than it has nodes of its own.
            let rows = &rows[design.node_range(lattice).start - 1 + lattice..];
            let row = |bin| if is_folded { fold(bin, size) } else { bin };
            buffer.iter_mut().zip(0..size).for_each(|(slot, bin)| *slot = rows[row(bin) as usize].conj());
            let mean = std::mem::take(&mut buffer[0]) * if is_folded { 2.0 } else { 1.0 };
            transform(buffer)?;
            let own = &buffer[usize::from(lattice > 0)..];
            values.iter_mut().zip(own).for_each(|(value, result)| *value = (result + mean).conj());
            Ok(())
        })?;
        Ok(values)
    }

    /// Runs `work(lattice, buffer of its size, in-place FFT, its part of the output)` in parallel.
    fn each_lattice<T: Send>(
        &self,
        design: &Design,
        mut output: &mut [T],
        lengths: &[usize],
        monitor: &Monitor,
        work: Work<T>,
    ) -> Result<()> {
        let sizes: Vec<usize> = design.lattices().iter().map(|lattice| lattice.size() as usize).collect();
        let mut parts: Vec<_> = lengths.iter().filter_map(|&length| output.split_off_mut(..length)).collect();
        let with_part = |lattice: usize| (lattice, std::mem::take(&mut parts[lattice]));
        let parts: Vec<(usize, &mut [T])> = largest_first(&sizes).into_iter().map(with_part).collect();
        let threads =
            if design.n_nodes() < 1 << 13 { 1 } else { rayon::current_num_threads().min(parts.len()) };
        let at_once: f64 = parts[..threads].iter().map(|part| peak_bytes(sizes[part.0])).sum();
        let queue = Mutex::new(parts.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        parallel::try_for_each(0..threads, 1, |_| {
            // Fresh pages for each lattice would cost a third as much as its FFT.
            let (mut buffer, mut scratch) = (Vec::new(), Scratch::default());
            while let Some((lattice, part)) = next() {
                monitor.check()?;
                let plan = self.plan(design, lattice, at_once, &mut scratch, monitor)?;
                monitor.check()?;
                let mut transform = |buffer: &mut [Complex64]| plan.process(buffer, &mut scratch, monitor);
                work(lattice, memory::at_least(&mut buffer, sizes[lattice])?, &mut transform, part)?;
            }
            Ok(())
        })
    }

    /// The kept plan of a lattice, or a new one.
    fn plan(
        &self,
        design: &Design,
        lattice: usize,
        at_once: f64,
        scratch: &mut Scratch,
        monitor: &Monitor,
    ) -> Result<Arc<Transform>> {
        if let Some(plan) = self.plans[lattice].get() {
            return Ok(plan.clone());
        }
        let size = design.lattices()[lattice].size() as usize;
        let plan = Arc::new(Transform::new(size, at_once, scratch, monitor)?);
        if design.node_range(lattice).end <= KEPT_POINTS || lattice == 0 {
            // Losing a race to another thread is harmless, and nobody waits on a lock across a fork.
            let _ = self.plans[lattice].set(plan.clone());
        }
        Ok(plan)
    }
}

/// The lattices by falling size. In this order the threads balance, and no buffer has to grow.
pub(crate) fn largest_first(sizes: &[usize]) -> Vec<usize> {
    let mut lattices: Vec<usize> = (0..sizes.len()).collect();
    lattices.sort_by_key(|&lattice| Reverse(sizes[lattice]));
    lattices
}

/// The FFT of one lattice's values.
pub(crate) struct Spectrum<'a> {
    /// Not yet scaled, and without the mean.
    pub bins: &'a [Complex64],
    reciprocal: f64,
    first_row: Complex64,
}

impl<'a> Spectrum<'a> {
    fn new<V: Scalar>(
        design: &Design,
        lattice: usize,
        Samples { values, origin, scale }: Samples<V>,
        buffer: &'a mut [Complex64],
        transform: InPlace,
    ) -> Result<Self> {
        let (own, reciprocal) = (&values[design.node_range(lattice)], 1.0 / buffer.len() as f64);
        let copies = if design.bases.is_folded() { 2.0 } else { 1.0 };
        // A large mean would leak rounding errors of one sign into all other bins.
        let sum = own.iter().map(|&value| value * scale).sum::<V>() * copies + origin * scale;
        let mean: Complex64 = (sum * reciprocal).into();
        let centre = |(slot, &value): (&mut Complex64, &V)| *slot = (value * scale).into() - mean;
        centre((&mut buffer[0], &origin));
        buffer[1..].iter_mut().zip(own).for_each(centre);
        buffer[1 + own.len()..].iter_mut().zip(own.iter().rev()).for_each(centre);
        transform(buffer)?;
        Ok(Self { first_row: (buffer[0] * reciprocal + mean) / copies, bins: buffer, reciprocal })
    }

    #[inline(always)]
    pub fn row<T: Scalar>(&self, bin: usize) -> T {
        T::from_bin(if bin == 0 { self.first_row } else { self.bins[bin] * self.reciprocal })
    }
}

impl Transform {
    /// The transforms that may be planned at the same time take `at_once` bytes.
    fn new(size: usize, at_once: f64, scratch: &mut Scratch, monitor: &Monitor) -> Result<Self> {
        memory::ensure_memory(at_once.max(peak_bytes(size)), "an FFT of this lattice")?;
        Ok(if is_rough(size) {
            Self::Rough(Bluestein::new(size, scratch, monitor)?)
        } else {
            Self::Smooth(planned(size, FftDirection::Forward))
        })
    }

    fn process(&self, buffer: &mut [Complex64], scratch: &mut Scratch, monitor: &Monitor) -> Result<()> {
        match self {
            Self::Rough(fft) => fft.process(buffer, scratch, monitor)?,
            Self::Smooth(fft) => {
                fft.process_with_scratch(buffer, scratch.plain(fft.get_inplace_scratch_len())?);
            }
        }
        Ok(())
    }
}

/// A bound on the memory that planning and running one transform takes, with its buffer.
fn peak_bytes(size: usize) -> f64 {
    /// Per point, for a size that is rough or has only small factors.
    const PLAIN: f64 = 80.0;
    /// Per point, RustFFT's outer steps hold twiddle factors, scratch and the buffer.
    const OUTER: f64 = 48.0;
    /// What its small factors leave it does as a convolution of up to three times that length,
    /// with four arrays of that length and one of the original's.
    const CONVOLVED: f64 = 16.0 * (3.0 * 4.0 + 1.0);
    let rest = if is_rough(size) { 0 } else { without_small_factors(size) };
    f64::max(PLAIN * size as f64, OUTER * size as f64 + CONVOLVED * rest as f64)
}

/// What is left of a size without the factors that RustFFT does quickly.
fn without_small_factors(mut size: usize) -> usize {
    for factor in [2, 3, 5, 7, 11] {
        while size > 1 && size.is_multiple_of(factor) {
            size /= factor;
        }
    }
    size
}

/// Whether a size has no small factor, and is so large that RustFFT's own transform is no quicker than ours.
fn is_rough(size: usize) -> bool {
    size >= 40_000 && without_small_factors(size) == size
}
