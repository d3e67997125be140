//! A component-by-component search at a prime size, which shrinks while the search succeeds.

use num_bigint::BigUint;
use rustc_hash::FxHashSet;

use crate::arithmetic::{Divisor, Sequence, primes_from};
use crate::{FrequencySet, Monitor, Result, SingleLattice, memory, parallel};

/// A pair of frequencies rules out at most one value of a component, unless the prime size divides
/// their difference. Above s² / 2 some value therefore works, and in practice a third of them
/// do. From there the size is bisected, with a bounded number of tries per component.
pub(super) fn cbc_prime(set: &FrequencySet, monitor: &Monitor) -> Result<SingleLattice> {
    let rows = set.len() as u64;
    memory::ensure_memory(
        (48 + 40 * rayon::current_num_threads()) as f64 * rows as f64,
        "the cbc-prime search",
    )?;
    let mut order = memory::collect(0..set.len() as u32)?;
    Sequence::new(0).shuffle(&mut order);
    let search = PrimeSearch { set, first_differences: set.columns.first_differences()?, order, monitor };
    let next_prime = |start| primes_from(start).next().unwrap_or(start);
    let mut size = next_prime(rows * rows / 2 + 1);
    let mut components = loop {
        match search.components(size)? {
            Some(components) => break components,
            None => size = next_prime(size + 1 + size / 16),
        }
    };
    const BISECTIONS: usize = 10;
    let (mut low, mut high) = (rows, size);
    for bisection in 0..BISECTIONS {
        monitor.report("shrinking the lattice", bisection, BISECTIONS)?;
        let middle = (u128::from(low) * u128::from(high)).isqrt() as u64;
        let prime = next_prime(middle);
        if prime >= size {
            high = middle;
        } else if let Some(found) = search.components(prime)? {
            (size, components, high) = (prime, found, middle);
        } else {
            low = middle;
        }
    }
    Ok(SingleLattice { size: BigUint::from(size), generator: components.into_iter().collect() })
}

struct PrimeSearch<'a> {
    set: &'a FrequencySet,
    first_differences: Vec<u32>,
    /// A random order of the rows, in which a bad component fails early.
    order: Vec<u32>,
    monitor: &'a Monitor,
}

impl PrimeSearch<'_> {
    fn components(&self, size: u64) -> Result<Option<Vec<u64>>> {
        let Self { set, first_differences, order, monitor } = self;
        let divisor = Divisor::new(size);
        let mut bins = memory::filled(set.len(), 0u64)?;
        let mut components = Vec::new();
        for axis in 0..set.dim() {
            monitor.check()?;
            // Shifting an axis shifts all bins alike, so offsets from its least entry will do.
            let least = set.columns.ranges[axis].0;
            let bin = |row: usize, z: u64| {
                let offset = set.columns.get(row, axis).abs_diff(least);
                divisor.wide_remainder(u128::from(bins[row]) + u128::from(offset) * u128::from(z))
            };
            let distinct: Vec<u32> = order
                .iter()
                .copied()
                .filter(|&row| first_differences[row as usize] as usize <= axis)
                .collect();
            // Where an axis tells no more rows apart, 0 works. A few others are tried first.
            let splits = first_differences.iter().any(|&first| first as usize == axis);
            let tries = if splits { ((1 << 22) / set.len()).clamp(32, 256) } else { 2 };
            let sequence = Sequence::new(size).branch(axis);
            let candidate = |attempt: usize| match attempt {
                0 => components.last().map_or(1, |&z| {
                    divisor.wide_remainder(u128::from(z) * (u128::from(set.columns.extent(axis - 1)) + 1))
                }),
                _ => 1 + sequence.below(attempt, size - 1),
            };
            let found = parallel::find_first(tries, 4, &|attempt| {
                let (z, mut taken) = (candidate(attempt), FxHashSet::default());
                monitor.is_cancelled() || distinct.iter().all(|&row| taken.insert(bin(row as usize, z)))
            });
            monitor.check()?;
            let Some(z) = found.map(candidate).or((!splits).then_some(0)) else { return Ok(None) };
            bins = memory::tabulate(set.len(), |row| bin(row, z))?;
            components.push(z);
        }
        Ok(Some(components))
    }
}
