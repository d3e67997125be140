//! The paper's comparison: a random generator for each of the primes above twice the set's size.

use crate::alias::occupancy;
use crate::arithmetic::{Sequence, primes_from};
use crate::{FrequencySet, Lattice, Monitor, Result, limits, memory};

/// Lattices are added until each frequency is isolated on one. A draw that isolates nothing new
/// is dropped.
pub(crate) fn random(set: &FrequencySet, seed: u64, monitor: &Monitor) -> Result<Vec<Lattice>> {
    let (mut open, mut lattices) = (memory::collect(0..set.len() as u32)?, Vec::new());
    for (draw, prime) in primes_from(2 * set.len() as u64 + 1).enumerate() {
        monitor.report("isolating frequencies", set.len() - open.len(), set.len())?;
        let lattice =
            Lattice::drawn(limits::check_lattice_size(prime)?, set.dim(), Sequence::new(seed).branch(draw));
        let bins = lattice.bins(&set.columns)?;
        let (counts, before) = (occupancy(&bins, prime as usize)?, open.len());
        open.retain(|&row| counts[bins[row as usize] as usize] != 1);
        if open.len() < before {
            lattices.push(lattice);
        }
        if open.is_empty() {
            break;
        }
    }
    Ok(lattices)
}
