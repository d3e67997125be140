//! The fast component-by-component search of Nuyens and Cools (Math. Comp. 75, 2006).
//!
//! It builds a generator z for the size P, one component at a time, each the best for the cost
//!
//! mean over i of ∏_j (1 + ω_j(i z_j mod P)) − 1,
//!
//! given those before it. With points and candidates both listed as powers of one root, the costs of
//! all candidates are a cyclic convolution, so a component takes O(P log P) operations.

use crate::alias::fold;
use crate::arithmetic::{Convolution, Divisor, is_prime, primitive_root};
use crate::error::{check_length, require};
use crate::{Monitor, Result, memory, parallel};

/// Costs count as equal within so many times the typical rounding error of the convolution.
const TIE: f64 = 32.0;
/// The points of one parallel task.
const CHUNK: usize = 1 << 12;

/// A search under way. It takes the axes one by one, and does best with the most important first.
///
/// An axis comes as its *kernel*: the table of ω(r) for r = 0..=P/2, where ω(P − r) = ω(r). Equal
/// kernels give equal components on every machine and with any number of threads.
pub(crate) struct FastCbc {
    size: u32,
    /// One of each pair ±i of lattice points, orbit after orbit.
    points: Vec<u32>,
    /// Multiplying by the root moves each point one place on within its orbit. The first holds the units.
    orbits: Vec<std::ops::Range<usize>>,
    convolution: Convolution,
    order_weights: Option<Vec<f64>>,
    /// Per point, the product over the axes so far, less 1: in the convolution, the rounding errors
    /// of the ones would drown a small kernel. With order weights, its part of each order from 1 on.
    products: Vec<Vec<f64>>,
}

/// How the cost would grow with each candidate, times the size.
struct Growth {
    common: f64,
    own: Vec<f64>,
    rounding: f64,
}

impl FastCbc {
    /// A search at a size that is a prime or a power of 2.
    ///
    /// With `order_weights` Γ₁, Γ₂, …, a product of m kernels in the expanded cost has the weight Γ_m,
    /// or 0 past the end of the list. Each order in use takes 4 bytes per lattice point.
    pub fn new(size: u32, order_weights: Option<&[f64]>) -> Result<Self> {
        require!(
            size.is_power_of_two() || is_prime(size.into()),
            "the search needs a lattice size that is a prime or a power of 2, got {size}"
        );
        // Up to sign, the powers of 5 are all odd residues of a power of 2.
        let (root, mut starts) = match size.is_power_of_two() {
            true => (5, (0..size.ilog2()).map(|twos| 1 << twos).collect()),
            false => (primitive_root(size), vec![1]),
        };
        starts.push(0);
        let (mut points, mut orbits) = (memory::with_capacity(size as usize / 2 + 1)?, Vec::new());
        let divisor = Divisor::new(size.into());
        for start in starts {
            let next = |&point: &u32| {
                let next = divisor.remainder(u64::from(point) * u64::from(root)) as u32;
                (fold(next, size) != start).then_some(next)
            };
            let first = points.len();
            points.extend(std::iter::successors(Some(start), next).map(|point| fold(point, size)));
            orbits.push(first..points.len());
        }
        let (convolution, order_weights) = (Convolution::new(orbits[0].len())?, order_weights.map(Vec::from));
        Ok(Self { size, points, orbits, convolution, order_weights, products: Vec::new() })
    }

    /// The possible components: up to sign, the powers of the root. For powers of 2 the root is
    /// always 5, so a smaller size repeats its candidates along those of a larger one.
    pub fn candidates(&self) -> &[u32] {
        &self.points[self.orbits[0].clone()]
    }

    /// Appends the component of least cost, and returns it. Of equals it takes the first candidate.
    pub fn choose(&mut self, kernel: &[f64], monitor: &Monitor) -> Result<u32> {
        let index = if self.products.is_empty() {
            0
        } else {
            let Growth { own, rounding, .. } = self.growth(kernel, monitor)?;
            let least = own.iter().copied().fold(f64::INFINITY, f64::min);
            own.iter().position(|&growth| growth <= least + TIE * rounding).unwrap_or(0)
        };
        self.append(kernel, index)?;
        Ok(self.candidates()[index])
    }

    /// For each candidate, the cost if it were appended.
    #[cfg_attr(not(test), allow(dead_code))]
    pub fn costs(&self, kernel: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (Growth { common, mut own, .. }, before) = (self.growth(kernel, monitor)?, self.cost());
        own.iter_mut().for_each(|own| *own = before + (common + *own) / f64::from(self.size));
        Ok(own)
    }

    /// The cost of the components so far.
    #[cfg_attr(not(test), allow(dead_code))]
    pub fn cost(&self) -> f64 {
        let total = |values: &[f64]| -> f64 {
            self.orbits.iter().map(|orbit| self.copies(orbit.start) * sum(&values[orbit.clone()])).sum()
        };
        let orders = self.products.iter().enumerate();
        orders.map(|(order, values)| self.order_weight(order + 1) * total(values)).sum::<f64>()
            / f64::from(self.size)
    }

    /// Appends the candidate with this index.
    pub fn append(&mut self, kernel: &[f64], index: usize) -> Result<()> {
        let mut values = self.at_points(kernel)?;
        self.orbits.iter().for_each(|orbit| values[orbit.clone()].rotate_left(index % orbit.len()));
        if self.products.len() < self.order_weights.as_ref().map_or(1, Vec::len) {
            self.products.push(memory::filled(values.len(), 0.0)?);
        }
        let mut chunks: Vec<Vec<&mut [f64]>> = values.chunks(CHUNK).map(|_| Vec::new()).collect();
        for order in &mut self.products {
            chunks.iter_mut().zip(order.chunks_mut(CHUNK)).for_each(|(orders, chunk)| orders.push(chunk));
        }
        let is_by_order = self.order_weights.is_some();
        parallel::for_each(chunks.into_iter().zip(values.chunks(CHUNK)), 4, |(mut orders, values)| {
            while let Some(highest) = orders.pop() {
                let pairs = highest.iter_mut().zip(values);
                match orders.last() {
                    Some(lower) => {
                        pairs.zip(&**lower).for_each(|((sum, value), lower)| *sum += value * lower)
                    }
                    None if is_by_order => pairs.for_each(|(sum, value)| *sum += value),
                    None => pairs.for_each(|(product, value)| *product += value + value * *product),
                }
            }
        });
        Ok(())
    }

    fn growth(&self, kernel: &[f64], monitor: &Monitor) -> Result<Growth> {
        let (mut values, mut factors) = (self.at_points(kernel)?, self.factors()?);
        let mut growth = Growth { common: 0.0, own: Vec::new(), rounding: 0.0 };
        // From the shortest orbit up, so that the sum so far repeats along the next.
        for orbit in self.orbits.iter().rev() {
            monitor.check()?;
            let (values, factors) = (&mut values[orbit.clone()], &mut factors[orbit.clone()]);
            let (copies, length) = (self.copies(orbit.start), orbit.len() as f64);
            let ((value_mean, value_norm), (factor_mean, factor_norm)) =
                rayon::join(|| centre(values), || centre(factors));
            growth.common += copies * length * value_mean * (self.order_weight(1) + factor_mean);
            growth.rounding += copies * f64::EPSILON * value_norm * factor_norm / length.sqrt();
            require!(growth.rounding.is_finite(), "the cost of the lattice overflows; use smaller weights");
            // Candidate k pairs factor i with value i + k.
            factors[1..].reverse();
            let mut own = self.convolution.cyclic(factors, values)?;
            own.iter_mut().for_each(|own| *own *= copies);
            own.iter_mut().zip(growth.own.iter().cycle()).for_each(|(own, shorter)| *own += shorter);
            growth.own = own;
        }
        Ok(growth)
    }

    /// Per point, what multiplies the next kernel in the cost, less the constant Γ₁.
    fn factors(&self) -> Result<Vec<f64>> {
        let mut factors = memory::filled(self.points.len(), 0.0)?;
        parallel::for_chunks(&mut factors, CHUNK, |first, factors| {
            for (order, products) in (1..).zip(&self.products) {
                let weight = self.order_weight(order + 1);
                factors
                    .iter_mut()
                    .zip(&products[first..])
                    .for_each(|(factor, product)| *factor += weight * product);
            }
        });
        Ok(factors)
    }

    fn at_points(&self, kernel: &[f64]) -> Result<Vec<f64>> {
        check_length("values of a kernel", self.points.len(), kernel.len())?;
        memory::tabulate(kernel.len(), |place| kernel[self.points[place] as usize])
    }

    fn order_weight(&self, order: usize) -> f64 {
        self.order_weights.as_ref().map_or(1.0, |weights| weights.get(order - 1).copied().unwrap_or(0.0))
    }

    /// The lattice points that an entry of `points` stands for.
    fn copies(&self, place: usize) -> f64 {
        if (2 * self.points[place]).is_multiple_of(self.size) { 1.0 } else { 2.0 }
    }
}

/// A pairwise sum, whose rounding error hardly grows with the length.
fn sum(values: &[f64]) -> f64 {
    if values.len() <= 32 {
        return values.iter().sum();
    }
    let (low, high) = values.split_at(values.len() / 2);
    sum(low) + sum(high)
}

/// Subtracts the mean, which adds the same to every candidate. Returns it, and the norm before.
fn centre(values: &mut [f64]) -> (f64, f64) {
    let (mean, mut squares) = (sum(values) / values.len() as f64, 0.0);
    for value in values {
        squares += *value * *value;
        *value -= mean;
    }
    (mean, squares.sqrt())
}

#[cfg(test)]
mod tests {
    use num_integer::Integer;

    use super::*;
    use crate::Error;
    use crate::arithmetic::Sequence;

    /// The cost by its definition: a sum over the points and over all non-empty groups of axes.
    fn direct_cost(size: u32, kernels: &[Vec<f64>], generator: &[u32], order_weights: Option<&[f64]>) -> f64 {
        let mut total = 0.0;
        for group in 1..1usize << generator.len() {
            let order = group.count_ones() as usize;
            let weight = order_weights.map_or(1.0, |weights| weights.get(order - 1).copied().unwrap_or(0.0));
            for point in 0..size {
                let value = |axis: usize| kernels[axis][fold(point * generator[axis] % size, size) as usize];
                let axes = (0..generator.len()).filter(|axis| group >> axis & 1 == 1);
                total += weight * axes.map(value).product::<f64>();
            }
        }
        total / f64::from(size)
    }

    /// The kernel of the Korobov space of smoothness 1, up to a factor.
    fn bernoulli(size: u32, weight: f64) -> Vec<f64> {
        let polynomial = |t: f64| 1.0 - 6.0 * t * (1.0 - t);
        (0..=size / 2).map(|point| weight * polynomial(f64::from(point) / f64::from(size))).collect()
    }

    #[test]
    fn each_component_is_the_best_of_a_direct_search() {
        let sizes = (1..140).filter(|&size: &u32| size.is_power_of_two() || is_prime(size.into()));
        let (monitor, orders) = (Monitor::default(), [0.7, 2.0, 6.0, 24.0, 120.0]);
        for (case, size) in sizes.chain([256, 257]).flat_map(|size| [size; 4]).enumerate() {
            let kernel = |axis: usize| match Sequence::new(case as u64).branch(axis) {
                random if case % 4 == 3 || random.below(0, 3) == 0 => {
                    (0..=size as usize / 2).map(|point| random.noise(point + 1)).collect()
                }
                random => bernoulli(size, random.noise(1).abs()),
            };
            let kernels: Vec<Vec<f64>> = (0..5).map(kernel).collect();
            let order_weights = [None, Some(&orders[..]), Some(&orders[..2]), None][case % 4];
            let (mut search, mut generator) = (FastCbc::new(size, order_weights).unwrap(), Vec::new());
            for kernel in &kernels {
                let with =
                    |z: u32| direct_cost(size, &kernels, &[&generator[..], &[z]].concat(), order_weights);
                let close = |a: f64, b: f64| (a - b).abs() < 1e-11 * (1.0 + b.abs());
                let costs = search.costs(kernel, &monitor).unwrap();
                assert!(search.candidates().iter().zip(costs).all(|(&z, cost)| close(cost, with(z))));
                let least = (0..size).filter(|z| z.gcd(&size) == 1).map(with).fold(f64::INFINITY, f64::min);
                let chosen = search.choose(kernel, &monitor).unwrap();
                assert!(
                    close(with(chosen), least) && close(search.cost(), least),
                    "case {case}, size {size}"
                );
                generator.push(chosen);
            }
        }
    }

    fn search(size: u32, weights: &[f64], monitor: &Monitor) -> Result<Vec<u32>> {
        let mut search = FastCbc::new(size, None)?;
        weights.iter().map(|&weight| search.choose(&bernoulli(size, weight), monitor)).collect()
    }

    #[test]
    fn tiny_weights_are_not_drowned_and_ties_do_not_depend_on_rounding() {
        // For two axes z and 1 / z tie exactly, and the weights only scale the differences.
        for size in [1021, 4096, 40_009] {
            let expected = search(size, &[1.0, 1.0], &Monitor::default()).unwrap();
            for weight in [0.3, 1e-7, 3e-20, 1e-60] {
                assert_eq!(search(size, &[weight, weight / 7.0], &Monitor::default()).unwrap(), expected);
            }
        }
    }

    #[test]
    fn the_costs_have_the_same_bits_with_any_number_of_threads() {
        let costs = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (mut search, kernel) = (FastCbc::new(70_001, None).unwrap(), bernoulli(70_001, 0.5));
                (0..3).for_each(|_| _ = search.choose(&kernel, &Monitor::default()).unwrap());
                search.costs(&kernel, &Monitor::default()).unwrap()
            })
        };
        assert!(costs(1) == costs(3));
    }

    #[test]
    fn other_sizes_overflow_and_cancellation_are_errors() {
        let monitor = Monitor::default();
        assert!(matches!(search(15, &[1.0], &monitor), Err(Error::InvalidArgument(_))));
        assert!(matches!(search(17, &[1e100; 5], &monitor), Err(Error::InvalidArgument(_))));
        monitor.cancel();
        assert_eq!(search(17, &[1.0; 2], &monitor), Err(Error::Cancelled));
    }
}
