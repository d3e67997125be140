//! The fast component-by-component search of Nuyens and Cools (Math. Comp. 75, 2006).
//!
//! It builds a generator z for the size P, one component at a time, each the best for the cost
//!
//! mean over i of ∏_j (1 + ω_j(i z_j mod P)) − 1,
//!
//! given those before it. With points and candidates both listed as powers of one root, the costs of
//! all candidates are a cyclic convolution, so a component takes O(P log P) operations.

use std::borrow::Cow;

use multiversion::multiversion;

use crate::alias::fold;
use crate::arithmetic::{Convolution, Divisor, Transformed, is_prime, primitive_root};
use crate::error::{check_length, require};
use crate::{Monitor, Result, memory, parallel};

/// Costs count as equal within so many times the typical rounding error of the convolution.
const TIE: f64 = 32.0;
/// The candidates of a short search.
const FEW: usize = 32;
/// The points of one parallel task.
const CHUNK: usize = 1 << 12;

/// A search under way. It takes the axes one by one, and does best with the most important first.
///
/// An axis comes as its *kernel*: the table of ω(r) for r = 0..=P/2, where ω(P − r) = ω(r). Equal
/// kernels give equal components on every machine and with any number of threads.
#[derive(Clone)]
pub(crate) struct FastCbc {
    size: u32,
    /// One of each pair ±i of lattice points, orbit after orbit.
    points: Vec<u32>,
    /// Multiplying by the root moves each point one place on within its orbit. The first holds the units.
    orbits: Vec<std::ops::Range<usize>>,
    /// One per orbit.
    convolutions: Vec<Convolution>,
    order_weights: Option<Vec<f64>>,
    /// Per point, the product over the axes so far, less 1: in the convolution, the rounding errors
    /// of the ones would drown a small kernel. With order weights, its part of each order from 1 on.
    products: Vec<Vec<f64>>,
}

/// A kernel by its values at the [`points`](FastCbc::points) of a search. Axes that share one also share its FFT.
pub(crate) struct Kernel {
    values: Vec<f64>,
    /// Per orbit, once it is needed.
    centred: Vec<Centred>,
}

/// The values on an orbit, less their mean. That adds the same to the cost of every candidate.
struct Centred {
    mean: f64,
    norm: f64,
    transformed: Transformed,
}

impl Kernel {
    pub fn new(values: Vec<f64>) -> Self {
        Self { values, centred: Vec::new() }
    }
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
        let convolutions = orbits.iter().map(|orbit| Convolution::new(orbit.len())).collect::<Result<_>>()?;
        let order_weights = order_weights.map(Vec::from);
        Ok(Self { size, points, orbits, convolutions, order_weights, products: Vec::new() })
    }

    /// The possible components: up to sign, the powers of the root. For powers of 2 the root is
    /// always 5, so a smaller size repeats its candidates along those of a larger one.
    pub fn candidates(&self) -> &[u32] {
        &self.points[self.orbits[0].clone()]
    }

    /// The lattice points at which the cost reads a kernel: one of each pair ±i.
    pub fn points(&self) -> &[u32] {
        &self.points
    }

    /// Appends the component of least cost, and returns it. Of equals it takes the first candidate.
    pub fn choose(&mut self, kernel: &[f64], monitor: &Monitor) -> Result<u32> {
        self.choose_among_all(&mut self.at_points(kernel)?, monitor)
    }

    /// [`choose`](Self::choose) for a [`Kernel`].
    pub fn choose_among_all(&mut self, kernel: &mut Kernel, monitor: &Monitor) -> Result<u32> {
        if self.products.is_empty() {
            return self.multiply(kernel, 0);
        }
        let Growth { own, rounding, .. } = self.growth(kernel, monitor)?;
        let least = own.iter().copied().fold(f64::INFINITY, f64::min);
        self.multiply(kernel, own.iter().position(|&growth| growth <= least + TIE * rounding).unwrap_or(0))
    }

    /// Likewise among the [`FEW`] candidates from number `first` on, by direct sums, which take a
    /// twentieth of the time. The costs of most candidates lie close together, so little is lost
    /// where the aim is to avoid the bad ones.
    pub fn choose_among_few(&mut self, kernel: &Kernel, first: usize) -> Result<u32> {
        if self.products.is_empty() {
            return self.multiply(kernel, 0);
        }
        let (factors, mut growths) = (self.factors()?, [0.0; FEW]);
        for orbit in &self.orbits {
            let (values, chunks) = (&kernel.values[orbit.clone()], factors[orbit.clone()].chunks(CHUNK));
            let parts = parallel::map((first..).step_by(CHUNK).zip(chunks), 4, |(start, factors)| {
                let (start, length) = (start % values.len(), factors.len() + FEW - 1);
                match values.get(start..start + length) {
                    Some(values) => shifted_products(factors, values),
                    None => {
                        let wrapped = values[start..].iter().chain(values.iter().cycle());
                        shifted_products(factors, &wrapped.take(length).copied().collect::<Vec<f64>>())
                    }
                }
            });
            for part in parts {
                growths
                    .iter_mut()
                    .zip(part)
                    .for_each(|(growth, sum)| *growth += self.copies(orbit.start) * sum);
            }
        }
        let best = (0..FEW).min_by(|&a, &b| growths[a].total_cmp(&growths[b])).unwrap_or(0);
        self.multiply(kernel, (first + best) % self.candidates().len())
    }

    /// For each candidate, the cost if it were appended.
    pub fn costs(&self, kernel: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (Growth { common, mut own, .. }, before) =
            (self.growth(&mut self.at_points(kernel)?, monitor)?, self.cost());
        own.iter_mut().for_each(|own| *own = before + (common + *own) / f64::from(self.size));
        Ok(own)
    }

    /// The cost of the components so far.
    pub fn cost(&self) -> f64 {
        let total = |values: &[f64]| -> f64 {
            self.orbits
                .iter()
                .map(|orbit| self.copies(orbit.start) * sum(&values[orbit.clone()], |value| value))
                .sum()
        };
        let orders = self.products.iter().enumerate();
        orders.map(|(order, values)| self.order_weight(order + 1) * total(values)).sum::<f64>()
            / f64::from(self.size)
    }

    /// Appends the candidate with this index.
    pub fn append(&mut self, kernel: &[f64], index: usize) -> Result<()> {
        self.multiply(&self.at_points(kernel)?, index).map(drop)
    }

    /// Takes a kernel into the products, for the candidate with this index. Returns that candidate.
    fn multiply(&mut self, Kernel { values, .. }: &Kernel, index: usize) -> Result<u32> {
        if self.products.len() < self.order_weights.as_ref().map_or(1, Vec::len) {
            self.products.push(memory::filled(values.len(), 0.0)?);
        }
        // The candidate rotates the values of each orbit.
        let rotated = self.orbits.iter().flat_map(|orbit| {
            let (last, first) = values[orbit.clone()].split_at(index % orbit.len());
            first.chunks(CHUNK).chain(last.chunks(CHUNK))
        });
        let mut rests: Vec<&mut [f64]> = self.products.iter_mut().map(Vec::as_mut_slice).collect();
        let chunks = rotated.map(|values| {
            (
                rests.iter_mut().filter_map(|rest| rest.split_off_mut(..values.len())).collect::<Vec<_>>(),
                values,
            )
        });
        let is_by_order = self.order_weights.is_some();
        parallel::for_each(chunks, 4, |(mut orders, values)| {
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
        Ok(self.candidates()[index])
    }

    fn growth(&self, kernel: &mut Kernel, monitor: &Monitor) -> Result<Growth> {
        for (orbit, convolution) in self.orbits.iter().zip(&self.convolutions).skip(kernel.centred.len()) {
            monitor.check()?;
            let (values, copies) = (&kernel.values[orbit.clone()], self.copies(orbit.start));
            let (mean, norm) = mean_and_norm(values);
            kernel.centred.push(Centred {
                mean,
                norm,
                transformed: convolution.transform(|i| copies * (values[i] - mean))?,
            });
        }
        let (factors, mut growth) = (self.factors()?, Growth { common: 0.0, own: Vec::new(), rounding: 0.0 });
        // From the shortest orbit up, so that the sum so far repeats along the next.
        for ((orbit, convolution), values) in
            self.orbits.iter().zip(&self.convolutions).zip(&kernel.centred).rev()
        {
            monitor.check()?;
            let (factors, copies, length) =
                (&factors[orbit.clone()], self.copies(orbit.start), orbit.len() as f64);
            let (mean, norm) = mean_and_norm(factors);
            growth.common += copies * length * values.mean * (self.order_weight(1) + mean);
            growth.rounding += copies * f64::EPSILON * values.norm * norm / length.sqrt();
            require!(growth.rounding.is_finite(), "the cost of the lattice overflows; use smaller weights");
            // Candidate k pairs factor i with value i + k.
            let reversed = |i: usize| factors[if i == 0 { 0 } else { factors.len() - i }] - mean;
            let mut own = memory::collect(convolution.cyclic(reversed, &values.transformed)?.entries())?;
            own.iter_mut().zip(growth.own.iter().cycle()).for_each(|(own, shorter)| *own += shorter);
            growth.own = own;
        }
        Ok(growth)
    }

    /// Per point, what multiplies the next kernel in the cost, less the constant Γ₁.
    fn factors(&self) -> Result<Cow<'_, [f64]>> {
        if let (None, [product]) = (&self.order_weights, &self.products[..]) {
            return Ok(product.into());
        }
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
        Ok(factors.into())
    }

    fn at_points(&self, kernel: &[f64]) -> Result<Kernel> {
        check_length("values of a kernel", self.points.len(), kernel.len())?;
        memory::tabulate(kernel.len(), |place| kernel[self.points[place] as usize]).map(Kernel::new)
    }

    fn order_weight(&self, order: usize) -> f64 {
        self.order_weights.as_ref().map_or(1.0, |weights| weights.get(order - 1).copied().unwrap_or(0.0))
    }

    /// The lattice points that an entry of `points` stands for.
    fn copies(&self, place: usize) -> f64 {
        if (2 * self.points[place]).is_multiple_of(self.size) { 1.0 } else { 2.0 }
    }
}

/// For each shift below [`FEW`], the sum of `factors[i] * values[i + shift]`.
#[multiversion(targets("x86_64+avx2"))]
fn shifted_products(factors: &[f64], values: &[f64]) -> [f64; FEW] {
    let mut sums = [0.0; FEW];
    for (factor, values) in factors.iter().zip(values.windows(FEW)) {
        (0..FEW).for_each(|shift| sums[shift] += factor * values[shift]);
    }
    sums
}

/// A pairwise sum, whose rounding error hardly grows with the length.
fn sum(values: &[f64], term: impl Fn(f64) -> f64 + Copy) -> f64 {
    if values.len() <= 32 {
        return values.iter().map(|&value| term(value)).sum();
    }
    let (low, high) = values.split_at(values.len() / 2);
    sum(low, term) + sum(high, term)
}

fn mean_and_norm(values: &[f64]) -> (f64, f64) {
    let (total, squares) = rayon::join(|| sum(values, |value| value), || sum(values, |value| value * value));
    (total / values.len() as f64, squares.sqrt())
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
                let (mut appended, index) = (search.clone(), case % search.candidates().len());
                appended.append(kernel, index).unwrap();
                assert!(close(appended.cost(), with(search.candidates()[index])));
                let few = search.candidates().iter().cycle().skip(index).take(FEW);
                let least_of_few = few.map(|&z| with(z)).fold(f64::INFINITY, f64::min);
                let values = search.at_points(kernel).unwrap();
                assert!(close(with(search.clone().choose_among_few(&values, index).unwrap()), least_of_few));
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
