//! Large lattices, whose size is a prime times [`FACTOR`].
//!
//! At a million nodes the search and the FFTs of a prime size take several times as long as a cheap
//! integrand. By the Chinese remainder theorem, a lattice of size p q is the sum of one of size p and one of
//! size q, with node i at (i mod p, i mod q). The first gets the usual search. The second is then searched
//! component by component too, with one matrix product for the costs of all q candidates.
//!
//! The bins that are multiples of q are the FFT of length p of the values summed over i mod q. They
//! include bin 0, and are enough for its error. In all this takes a fifth of the time, and leaves about
//! 1.4 times the error of a search at a prime size.

use faer::MatRef;

use super::shapes::{self, Mixture};
use super::spectrum::{Spectrum, descending, fill_series};
use crate::algebra::product;
use crate::arithmetic::{inverse_mod, root_of_unity};
use crate::{Lattice, Monitor, Result, memory, parallel};

/// The prime q. The search takes about as many multiplications per node and variable.
pub(super) const FACTOR: u32 = 127;
/// Smaller lattices have a prime size.
pub(super) const LARGE: u32 = 1 << 19;
const Q: usize = FACTOR as usize;
/// The rows, one for each i mod p, that one task takes.
const ROWS: usize = 256;

/// The length of the FFT for a lattice of this size.
pub(super) fn transformed(size: u32) -> u32 {
    if size > FACTOR * FACTOR && size.is_multiple_of(FACTOR) { size / FACTOR } else { size }
}

/// The products ∏ (1 + ω_j) − 1 over the axes so far, with a row for each i mod p up to p / 2, and a
/// column for each i mod q.
struct Products {
    prime: u32,
    products: Vec<f64>,
    /// At r / p + c / q, in row r and column c: the arguments of the shapes' series.
    arguments: Vec<[f64; 2]>,
    /// The next axis's ω in the same layout, if its component modulo q were 1.
    kernel: Vec<f64>,
}

impl Products {
    fn new(prime: u32) -> Result<Self> {
        let length = (prime as usize / 2 + 1) * Q;
        let columns: Vec<_> = (0..FACTOR).map(|column| root_of_unity(column.into(), FACTOR.into())).collect();
        let mut arguments = memory::tabulate(length, |_| [0.0; 2])?;
        parallel::for_each(arguments.chunks_mut(Q).enumerate(), ROWS, |(row, arguments)| {
            let root = root_of_unity(row as u64, prime.into());
            for (entry, column) in arguments.iter_mut().zip(&columns) {
                *entry = shapes::arguments((root * column).re);
            }
        });
        Ok(Self {
            prime,
            products: memory::filled(length, 0.0)?,
            arguments,
            kernel: memory::filled(length, 0.0)?,
        })
    }

    /// Sets the kernel, for an axis with this component modulo p.
    fn prepare(&mut self, mixture: &Mixture, step: u32) {
        let (prime, arguments) = (self.prime as usize, &self.arguments);
        parallel::for_chunks(&mut self.kernel, ROWS * Q, |first, kernel| {
            for (row, kernel) in (first / Q..).zip(kernel.chunks_mut(Q)) {
                let residue = row * step as usize % prime;
                let folded = residue.min(prime - residue);
                let start = folded as f64 / prime as f64;
                fill_series(mixture, start, (Q as f64).recip(), &arguments[folded * Q..], kernel);
                if folded != residue {
                    kernel[1..].reverse();
                }
            }
        });
    }

    /// The component modulo q that adds least to the mean of the products.
    fn best_component(&self) -> usize {
        let pairs = self.products.chunks(ROWS * Q).zip(self.kernel.chunks(ROWS * Q));
        let costs = parallel::map(pairs.enumerate(), 1, |(part, (products, kernel))| {
            let [left, right] =
                [products, kernel].map(|table| MatRef::from_column_major_slice(table, Q, table.len() / Q));
            let sums = product(left, right.transpose());
            // Every row but the first stands for its mirror image too.
            let first = if part == 0 { 0.5 } else { 0.0 };
            let cost = |component: usize| {
                let pairs = (0..Q).map(|column| (column, column * component % Q));
                pairs.map(|(own, other)| sums[(own, other)] - first * products[own] * kernel[other]).sum()
            };
            (0..Q).map(cost).collect::<Vec<f64>>()
        });
        let cost = |component: usize| costs.iter().map(|part| part[component]).sum::<f64>();
        (1..Q).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(1)
    }

    fn append(&mut self, component: usize) {
        let (columns, kernel): (Vec<usize>, _) =
            ((0..Q).map(|column| column * component % Q).collect(), &self.kernel);
        parallel::for_chunks(&mut self.products, ROWS * Q, |first, products| {
            for (products, kernel) in products.chunks_mut(Q).zip(kernel[first..].chunks(Q)) {
                products
                    .iter_mut()
                    .zip(&columns)
                    .for_each(|(product, &column)| *product += kernel[column] * (1.0 + *product));
            }
        });
    }

    fn row_means(&self) -> Result<Vec<f64>> {
        memory::collect(self.products.chunks(Q).map(|row| row.iter().sum::<f64>() / Q as f64))
    }
}

/// A lattice of the size `prime` · [`FACTOR`] for a spectrum, with its [`covariances`].
pub(super) fn search(spectrum: &Spectrum, prime: u32, monitor: &Monitor) -> Result<(Lattice, Vec<f64>)> {
    let (coarse, mut products) = (spectrum.lattice(prime, monitor)?, Products::new(prime)?);
    let mut generator = vec![0; spectrum.0.len()];
    for (done, axis) in descending(&spectrum.weights()).into_iter().enumerate() {
        monitor.report("refining", done, generator.len())?;
        let step = coarse.generator()[axis];
        products.prepare(&spectrum.0[axis], step);
        let component = if done == 0 { 1 } else { products.best_component() };
        products.append(component);
        generator[axis] =
            (u64::from(step * FACTOR) + component as u64 * u64::from(prime)) % u64::from(prime * FACTOR);
    }
    Ok((Lattice::from_residues(prime * FACTOR, generator), products.row_means()?))
}

/// As [`Spectrum::covariances`], but averaged over the nodes with the same i mod p, up to p / 2.
pub(super) fn covariances(spectrum: &Spectrum, lattice: &Lattice, monitor: &Monitor) -> Result<Vec<f64>> {
    let prime = lattice.size() / FACTOR;
    let mut products = Products::new(prime)?;
    for axis in descending(&spectrum.weights()) {
        monitor.check()?;
        // The generator is step · q + component · p.
        let part = |modulus: u32, cofactor: u32| {
            let inverse = inverse_mod(cofactor.into(), modulus.into());
            u64::from(lattice.generator()[axis]) * inverse % u64::from(modulus)
        };
        products.prepare(&spectrum.0[axis], part(prime, FACTOR) as u32);
        products.append(part(FACTOR, prime) as usize);
    }
    products.row_means()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_matches_a_direct_one_and_so_do_its_covariances() {
        let (spectrum, monitor, prime) = (Spectrum::typical([0.5, 0.3, 0.2]), &Monitor::default(), 131);
        let (lattice, found) = search(&spectrum, prime, monitor).unwrap();
        assert_eq!(found, covariances(&spectrum, &lattice, monitor).unwrap());
        let size = lattice.size() as usize;
        let means = |lattice: &Lattice| {
            let (half, mut means) =
                (spectrum.covariances(lattice, monitor).unwrap(), vec![0.0; prime as usize]);
            (0..size).for_each(|i| means[i % prime as usize] += half[i.min(size - i)] / Q as f64);
            means
        };
        assert!(means(&lattice).iter().zip(&found).all(|(direct, found)| (direct - found).abs() < 1e-10));
        let cost = |offset: u32| {
            let mut generator: Vec<i64> = lattice.generator().iter().map(|&z| z.into()).collect();
            generator[2] += i64::from(offset * prime);
            means(&Lattice::new(size as u64, &generator).unwrap()).iter().sum::<f64>()
        };
        assert!((1..FACTOR).all(|offset| cost(offset) > cost(0) * (1.0 - 1e-6)));
    }
}
