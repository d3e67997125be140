//! The paper's second theorem: each prime isolates half of the open frequencies among themselves.

use super::isolation::Products;
use super::search::{Primes, Search};
use crate::{FrequencySet, Generator, Lattice, Monitor, Result};

/// The lattices for a generator whose products k·z are distinct on the set.
pub(crate) fn reduction(
    set: &FrequencySet,
    generator: &Generator,
    search: Search,
    monitor: &Monitor,
) -> Result<Vec<Lattice>> {
    let (mut products, mut lattices) = (Products::of_set(set, generator)?, Vec::new());
    monitor.report("isolating frequencies", 0, set.len())?;
    while let Some((prime, open)) = reduce(&products, search, u32::MAX, monitor)? {
        lattices.push(generator.lattice(prime));
        if open.is_empty() {
            break;
        }
        monitor.report(
            "isolating frequencies",
            set.len() - products.frequencies(open.len(), open[0] == 0),
            set.len(),
        )?;
        products = products.select(&open)?;
    }
    Ok(lattices)
}

/// One round: the prime, if there is one up to `largest`, and the rows that it leaves open.
pub(super) fn reduce(
    products: &Products,
    search: Search,
    largest: u32,
    monitor: &Monitor,
) -> Result<Option<(u32, Vec<u32>)>> {
    let rows = products.rows()?;
    let open = products.frequencies(rows.len(), true);
    let solved = |primes: &[u32]| products.count_isolated(primes, monitor);
    // Later lattices shrink with what is open, so each solved frequency is worth the same.
    let prime =
        Primes::new(search, open, |_, solved| solved as u64).choose(open, largest, monitor, solved)?;
    prime.map(|prime| Ok((prime, products.colliding(prime, &rows, monitor)?))).transpose()
}
