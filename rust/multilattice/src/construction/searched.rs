//! One lattice that is searched for the sign patterns of a set.

use multiversion::multiversion;
use rustc_hash::FxHashMap;

use super::FastCbc;
use super::fast_cbc::Kernel;
use crate::alias::{Rader, fold};
use crate::arithmetic::{Cosines, Sequence};
use crate::{FrequencySet, Lattice, Monitor, Result, memory, parallel};

/// Two terms whose sign patterns collide overlap by about this factor for each axis on which they differ.
const OVERLAP: f64 = 0.5;
/// Up to this degree, summing a cosine series at each point is quicker than an FFT.
const DIRECT_DEGREE: u32 = 100;
/// The products of the search reach the inverse of the chance of a collision, and must not overflow.
const LEAST_CHANCE: f64 = 1e-100;

/// The share of a set's terms that have each entry ±k on one axis, by rising k up to half the size.
pub(crate) type Histogram = Vec<(u32, f64)>;

/// A lattice of an odd prime size on which two sign patterns of a set seldom share a bin, given
/// a histogram per axis. `None` for a set that is so scattered that the search cannot tell good lattices from bad.
///
/// Suppose that the axes were independent, and the entries of axis j had the characteristic function
/// χ_j. The chance of a collision would be the mean of ∏ χ_j(t_j)² over the lattice points t, which
/// is a cost for [`FastCbc`]. Collisions between terms that differ on many axes matter less, and count less.
///
/// If it `is_thorough`, each component is the best of all candidates, and otherwise of a few.
pub(crate) fn searched(
    histograms: &[Histogram],
    prime: u32,
    is_thorough: bool,
    sequence: Sequence,
    monitor: &Monitor,
) -> Result<Option<Lattice>> {
    let chances: Vec<f64> = histograms.iter().map(chance_of_equal_entries).collect();
    if chances.iter().product::<f64>() < LEAST_CHANCE {
        return Ok(None);
    }
    let mut axes: Vec<usize> = (0..histograms.len()).collect();
    axes.sort_by(|&a, &b| chances[a].total_cmp(&chances[b]));
    let mut search = FastCbc::new(prime, None)?;
    let (mut kernels, mut generator) = (Kernels::new(prime, search.points())?, vec![0; histograms.len()]);
    let mut done = 0;
    for alike in axes.chunk_by(|&a, &b| histograms[a] == histograms[b]) {
        let mut kernel = kernels.of(&histograms[alike[0]], search.points())?;
        for &axis in alike {
            monitor.report("choosing generator components", done, axes.len())?;
            // Unless it is the last, most candidates for the second component have no collision at all.
            // So there the seed may choose.
            let component = match histograms.len() == 2 || is_thorough && done != 1 {
                true => search.choose_among_all(&mut kernel, monitor)?,
                false => {
                    search.choose_among_few(&kernel, sequence.below(done, (prime / 2).into()) as usize)?
                }
            };
            (generator[axis], done) = (component.into(), done + 1);
        }
    }
    Ok(Some(Lattice::from_residues(prime, generator)))
}

/// Makes the kernels of histograms.
struct Kernels {
    prime: u32,
    /// cos(2π point / prime) at each point of the search.
    cosines: Vec<f64>,
    rader: Option<Rader>,
}

impl Kernels {
    fn new(prime: u32, points: &[u32]) -> Result<Self> {
        let table = Cosines::new(prime);
        Ok(Self {
            prime,
            cosines: memory::tabulate(points.len(), |place| table.at(points[place]))?,
            rader: None,
        })
    }

    /// χ², scaled to a mean of 1, less that 1, times [`OVERLAP`].
    fn of(&mut self, histogram: &Histogram, points: &[u32]) -> Result<Kernel> {
        let degree = histogram.last().map_or(0, |pair| pair.0);
        let is_direct = degree <= DIRECT_DEGREE;
        let mut shares = memory::filled(1 + if is_direct { degree } else { self.prime / 2 } as usize, 0.0)?;
        histogram.iter().for_each(|&(entry, share)| shares[entry as usize] = share);
        let mut values = memory::filled(points.len(), 0.0)?;
        if is_direct {
            parallel::for_chunks(&mut values, 1 << 14, |first, sums| {
                cosine_sums(&shares, &self.cosines[first..], sums)
            });
        } else {
            shares[1..].iter_mut().for_each(|share| *share *= 0.5);
            let rader = self.rader.take().map_or_else(|| Rader::new(self.prime), Ok)?;
            self.rader.insert(rader).process(&mut shares, |&share| share, |slot, sum| *slot = sum)?;
            values.iter_mut().zip(points).for_each(|(sum, &point)| *sum = shares[point as usize]);
        }
        let scale = chance_of_equal_entries(histogram).recip();
        values.iter_mut().for_each(|value| *value = OVERLAP * (*value * *value * scale - 1.0));
        Ok(Kernel::new(values))
    }
}

/// Σ `coefficients[k]` cos kθ for each of the `cosines` cos θ, by Clenshaw's recurrence.
#[multiversion(targets("x86_64+avx2"))]
fn cosine_sums(coefficients: &[f64], cosines: &[f64], sums: &mut [f64]) {
    const LANES: usize = 16;
    for (sums, cosines) in sums.chunks_mut(LANES).zip(cosines.chunks(LANES)) {
        let (mut x, mut next, mut after) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        x[..cosines.len()].copy_from_slice(cosines);
        for coefficient in coefficients.iter().rev() {
            (next, after) = (std::array::from_fn(|i| 2.0 * x[i] * next[i] + (coefficient - after[i])), next);
        }
        let all: [f64; LANES] = std::array::from_fn(|i| next[i] - x[i] * after[i]);
        sums.copy_from_slice(&all[..sums.len()]);
    }
}

pub(super) fn histograms(set: &FrequencySet, prime: u32) -> Vec<Histogram> {
    parallel::map(0..set.dim(), 1, |axis| histogram(set, axis, prime))
}

fn histogram(set: &FrequencySet, axis: usize, prime: u32) -> Histogram {
    let mut counts = FxHashMap::<u32, u32>::default();
    let mut low = [0; DIRECT_DEGREE as usize];
    set.columns.for_each(axis, |_, entry| match low.get_mut(entry.unsigned_abs() as usize) {
        Some(count) => *count += 1,
        None => *counts.entry(fold(entry.rem_euclid(prime.into()) as u32, prime)).or_default() += 1,
    });
    for (entry, count) in (0..).zip(low).filter(|pair| pair.1 > 0) {
        *counts.entry(fold(entry % prime, prime)).or_default() += count;
    }
    let mut histogram: Histogram =
        counts.into_iter().map(|(entry, count)| (entry, f64::from(count) / set.len() as f64)).collect();
    histogram.sort_unstable_by_key(|pair| pair.0);
    histogram
}

/// For two sign patterns drawn at random.
fn chance_of_equal_entries(histogram: &Histogram) -> f64 {
    histogram.iter().map(|&(entry, share)| share * share / if entry == 0 { 1.0 } else { 2.0 }).sum()
}
