//! Lattice rules for given weights, in Korobov spaces.

use std::ops::RangeInclusive;

use super::shapes::{bernoulli, zeta};
use super::spectrum::folded_residues;
use crate::construction::FastCbc;
use crate::error::{check_length, require};
use crate::{Error, Lattice, Monitor, Result, limits, memory, parallel};

/// A weighted Korobov space of periodic functions on the unit cube.
///
/// The squared norm is Σ |f̂(k)|² ∏ |k_j|^(2α) / γ_u, where the product is over the set u of variables
/// with k_j ≠ 0. The weight γ_u is the product of the variables' weights, times the order weight for
/// the size of u.
///
/// ```
/// use multilattice::{Monitor, cubature::KorobovSpace};
/// let space = KorobovSpace::new(vec![1.0, 1.0], 1)?;
/// let lattice = space.lattice(89, &Monitor::default())?;
/// // Fibonacci's lattice, up to symmetry.
/// assert_eq!(lattice.generator(), [1, 34]);
/// assert!(space.worst_case_error(&lattice, &Monitor::default())? < 0.2);
/// # Ok::<(), multilattice::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KorobovSpace {
    weights: Vec<f64>,
    smoothness: usize,
    order_weights: Option<Vec<f64>>,
}

impl KorobovSpace {
    /// With a product weight for each variable, and a smoothness α from 1 to 4.
    pub fn new(weights: Vec<f64>, smoothness: usize) -> Result<Self> {
        require!(!weights.is_empty(), "give a weight for each variable; there is none");
        limits::check_dim(weights.len())?;
        check_weights("weight", &weights)?;
        require!((1..=4).contains(&smoothness), "the smoothness must be 1, 2, 3 or 4, got {smoothness}");
        Ok(Self { weights, smoothness, order_weights: None })
    }

    /// Multiplies the weights of the sets of 1, 2, … variables. Larger sets than are listed get the weight 0.
    pub fn with_order_weights(self, mut order_weights: Vec<f64>) -> Result<Self> {
        require!(!order_weights.is_empty(), "the order weights need an entry for the sets of one variable");
        check_weights("order weight", &order_weights)?;
        order_weights.truncate(self.weights.len());
        Ok(Self { order_weights: Some(order_weights), ..self })
    }

    /// The lattice of the fast component-by-component search (Nuyens and Cools, 2006), for a size that is
    /// a prime or a power of 2. Each component makes the worst-case error least, given those before it.
    pub fn lattice(&self, size: u64, monitor: &Monitor) -> Result<Lattice> {
        let size = limits::check_lattice_size(size)?;
        let mut search = FastCbc::new(size, self.order_weights.as_deref())?;
        let (kernel, mut generator) = (self.kernel(size)?, Vec::new());
        let mut weighted = memory::filled(kernel.len(), 0.0)?;
        for &weight in &self.weights {
            monitor.report("searching", generator.len(), self.weights.len())?;
            weighted.iter_mut().zip(&kernel).for_each(|(weighted, value)| *weighted = weight * value);
            generator.push(search.choose(&weighted, monitor)?.into());
        }
        Ok(Lattice::from_residues(size, generator))
    }

    /// A lattice of the size 2ᵐ for the last of these m, whose generator is good for all of them.
    ///
    /// As in Cools, Kuo and Nuyens (2006), a component is judged by its worst ratio, over the sizes, to the
    /// best candidate for that size alone. The ratios are of what it adds to the squared error, so that late
    /// variables with small weights are told apart as well as the first.
    pub fn embedded_lattice(&self, exponents: RangeInclusive<u32>, monitor: &Monitor) -> Result<Lattice> {
        require!(
            !exponents.is_empty() && *exponents.end() < 31,
            "give some exponents up to 30, got {exponents:?}"
        );
        let level = |m: u32| Ok((FastCbc::new(1 << m, self.order_weights.as_deref())?, self.kernel(1 << m)?));
        let (size, mut generator) = (1 << exponents.end(), Vec::new());
        let mut levels: Vec<(FastCbc, Vec<f64>)> = exponents.rev().map(level).collect::<Result<_>>()?;
        for &weight in &self.weights {
            monitor.report("searching", generator.len(), self.weights.len())?;
            let weighted = |kernel: &[f64]| memory::collect(kernel.iter().map(|value| weight * value));
            let mut worst = memory::filled(levels[0].0.candidates().len(), 0.0f64)?;
            for (search, kernel) in levels.iter().filter(|_| !generator.is_empty()) {
                let (costs, before) = (search.costs(&weighted(kernel)?, monitor)?, search.cost());
                let least =
                    (costs.iter().copied().fold(f64::INFINITY, f64::min) - before).max(f64::MIN_POSITIVE);
                worst
                    .iter_mut()
                    .zip(costs.iter().cycle())
                    .for_each(|(worst, cost)| *worst = worst.max((cost - before) / least));
            }
            let best = (0..worst.len()).min_by(|&a, &b| worst[a].total_cmp(&worst[b])).unwrap_or(0);
            generator.push(levels[0].0.candidates()[best].into());
            for (search, kernel) in &mut levels {
                search.append(&weighted(kernel)?, best % search.candidates().len())?;
            }
        }
        Ok(Lattice::from_residues(size, generator))
    }

    /// The largest error of the lattice's mean over all functions of norm 1, for any size.
    pub fn worst_case_error(&self, lattice: &Lattice, monitor: &Monitor) -> Result<f64> {
        const CHUNK: usize = 512;
        check_length("weights, one per variable", lattice.generator().len(), self.weights.len())?;
        let (size, kernel) = (lattice.size(), self.kernel(lattice.size())?);
        let orders = self.order_weights.as_deref();
        // Node i stands for node size − i too.
        let copies = |node: usize| if node == 0 || 2 * node == size as usize { 1.0 } else { 2.0 };
        let sums = parallel::try_map((0..kernel.len()).step_by(CHUNK), 4, |first| {
            monitor.check()?;
            // Per node, the sums over the sets of each size, or over all sets.
            let width = orders.map_or(1, <[f64]>::len);
            let mut sums = memory::filled(CHUNK.min(kernel.len() - first) * width, 0.0)?;
            for (&weight, &step) in self.weights.iter().zip(lattice.generator()) {
                for (sums, residue) in sums.chunks_mut(width).zip(folded_residues(first, step, size)) {
                    let value = weight * kernel[residue];
                    (1..width).rev().for_each(|order| sums[order] += value * sums[order - 1]);
                    sums[0] += if orders.is_some() { value } else { value * (1.0 + sums[0]) };
                }
            }
            let at_node = |sums: &[f64]| {
                sums.iter().zip(orders.unwrap_or(&[1.0])).map(|(sum, weight)| sum * weight).sum::<f64>()
            };
            let terms = (first..).zip(sums.chunks(width)).map(|(node, sums)| copies(node) * at_node(sums));
            Ok(terms.fold(Compensated::default(), Compensated::plus))
        })?;
        let total =
            sums.iter().fold(Compensated::default(), |total, part| total.plus(part.sum).plus(part.lost));
        let magnitude = sums.iter().map(|part| part.magnitude).sum::<f64>() / f64::from(size);
        if !magnitude.is_finite() {
            return Err(Error::TooLarge(
                "the worst-case error overflows for these weights; scale them down".into(),
            ));
        }
        // The terms cancel, and each has been rounded. A smaller square than this cannot be told from 0.
        let resolved = 2.0 * f64::EPSILON * magnitude;
        Ok(((total.sum + total.lost) / f64::from(size)).max(resolved).sqrt())
    }

    /// Σ exp(2πikt) / |k|^(2α) over k ≠ 0, at t = r / size for r from 0 to size / 2.
    fn kernel(&self, size: u32) -> Result<Vec<f64>> {
        let at = |r: usize| {
            2.0 * zeta(self.smoothness) * bernoulli(r as f64 / f64::from(size))[self.smoothness - 1]
        };
        memory::tabulate(size as usize / 2 + 1, at)
    }
}

fn check_weights(name: &str, weights: &[f64]) -> Result<()> {
    for (place, weight) in weights.iter().enumerate() {
        require!(
            (0.0..f64::INFINITY).contains(weight),
            "{name} {place} must be finite and not negative, got {weight}"
        );
    }
    Ok(())
}

/// A sum with what rounding has taken from it (Neumaier, 1974), and the sum of its terms' magnitudes.
#[derive(Clone, Copy, Default)]
struct Compensated {
    sum: f64,
    lost: f64,
    magnitude: f64,
}

impl Compensated {
    fn plus(self, term: f64) -> Self {
        let sum = self.sum + term;
        let lost = if self.sum.abs() >= term.abs() { self.sum - sum + term } else { term - sum + self.sum };
        Self { sum, lost: self.lost + lost, magnitude: self.magnitude + term.abs() }
    }
}
