//! Algorithm 2.1 of the paper: each prime isolates, within the whole set, half of what is open.

use rustc_hash::FxHashMap;

use super::counters::{Ones, count_common};
use super::isolation::Products;
use super::search::{Primes, Search};
use crate::{FrequencySet, Generator, Lattice, Monitor, Result, memory, parallel};

/// The bytes spent on remembering which frequencies each prime isolates.
const MEMORY: usize = 1 << 30;

/// The lattices for a generator whose products k·z are distinct on the set.
///
/// Every round starts again from the smallest prime, and whether a prime isolates a frequency
/// never changes, so outcomes are remembered and later rounds only count bits.
pub(crate) fn halving(
    set: &FrequencySet,
    generator: &Generator,
    search: Search,
    monitor: &Monitor,
) -> Result<Vec<Lattice>> {
    let budget = if memory::ensure_memory(2.0 * MEMORY as f64, "").is_ok() { MEMORY } else { MEMORY / 32 };
    let primes = choose_primes(set, generator, search, budget, monitor)?;
    Ok(primes.into_iter().map(|prime| generator.lattice(prime)).collect())
}

fn choose_primes(
    set: &FrequencySet,
    generator: &Generator,
    search: Search,
    budget: usize,
    monitor: &Monitor,
) -> Result<Vec<u32>> {
    let products = Products::of_set(set, generator)?;
    let (mut primes, mut chosen) = (Primes::new(search, set.len(), halvings), Vec::new());
    let mut memo = Memo { budget, ..Memo::default() };
    let mut open = products.rows()?;
    while !open.is_empty() {
        let left = products.frequencies(open.len(), open[0] == 0);
        memo.start_round(&open)?;
        let solved = |group: &[u32]| {
            monitor.report("isolating frequencies", set.len() - left, set.len())?;
            memo.solved(&products, group, monitor)
        };
        let Some(prime) = primes.choose(left, u32::MAX, monitor, solved)? else { break };
        open = products.colliding(prime, &open, monitor)?;
        chosen.push(prime);
    }
    Ok(chosen)
}

/// How many times a lattice halves what is open, in units of 2^-24. Every lattice costs about
/// the same however little is left, so this is what brings the end nearer.
fn halvings(open: usize, solved: usize) -> u64 {
    // The logarithm is taken bit by bit, because a library's could differ between machines.
    let log2 = |number: u64| {
        let (mut logarithm, mut mantissa) = (u64::from(number.ilog2()), number << (31 - number.ilog2()));
        for _ in 0..24 {
            mantissa = (mantissa * mantissa) >> 31;
            let bit = mantissa >> 32;
            (logarithm, mantissa) = (2 * logarithm + bit, mantissa >> bit);
        }
        logarithm
    };
    log2(2 * open as u64 + 1) - log2(2 * (open - solved) as u64 + 1)
}

/// Each outcome has one bit per row that was open in the round in which it was computed.
#[derive(Default)]
struct Memo {
    rounds: Vec<Round>,
    outcomes: FxHashMap<u32, (usize, Vec<u8>)>,
    bytes: usize,
    budget: usize,
}

struct Round {
    open: Vec<u32>,
    /// Which of those are open now.
    still_open: Vec<u8>,
}

impl Memo {
    fn start_round(&mut self, open: &[u32]) -> Result<()> {
        if self.bytes >= self.budget {
            // Outcomes computed afresh are at most half as long, so twice as many fit.
            *self = Self { budget: self.budget, ..Self::default() };
        }
        self.rounds.push(Round { open: memory::collect(open.iter().copied())?, still_open: Vec::new() });
        let mut is_open =
            memory::filled(self.rounds[0].open.last().map_or(0, |&last| last as usize + 1), false)?;
        open.iter().for_each(|&row| is_open[row as usize] = true);
        for round in &mut self.rounds {
            let mut still_open = Ones::new(round.open.len())?;
            still_open.extend(&round.open, |row| is_open[row as usize].into());
            round.still_open = still_open.finish();
        }
        Ok(())
    }

    /// How many open frequencies each prime isolates.
    fn solved(&mut self, products: &Products, primes: &[u32], monitor: &Monitor) -> Result<Vec<usize>> {
        let current = self.rounds.len() - 1;
        let unknown: Vec<u32> =
            primes.iter().copied().filter(|prime| !self.outcomes.contains_key(prime)).collect();
        let fresh = products.isolated(&unknown, &self.rounds[current].open, monitor)?;
        self.outcomes.extend(unknown.iter().copied().zip(fresh.into_iter().map(|bits| (current, bits))));
        let together = (1usize << 20).div_ceil(self.rounds[0].open.len());
        let solved = parallel::map(primes, together, |prime| {
            let (round, bits) = &self.outcomes[prime];
            let Round { open, still_open } = &self.rounds[*round];
            products.frequencies(
                count_common(bits, still_open),
                open[0] == 0 && Ones::has(bits, 0) && Ones::has(still_open, 0),
            )
        });
        for prime in unknown {
            if self.bytes < self.budget {
                self.bytes += size_of_val(&self.outcomes[&prime].1[..]);
            } else {
                self.outcomes.remove(&prime);
            }
        }
        Ok(solved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{SetBuilder, SingleLattice};

    #[test]
    fn halvings_are_a_binary_logarithm() {
        for (open, solved) in [(1, 1), (1000, 500), (1000, 731), (1 << 28, (1 << 28) - 5)] {
            let exact = ((open as f64 + 0.5) / ((open - solved) as f64 + 0.5)).log2();
            assert!((halvings(open, solved) as f64 / f64::from(1 << 24) - exact).abs() < 1e-6);
        }
    }

    #[test]
    fn a_full_memo_changes_nothing() {
        let set = SetBuilder::hyperbolic_cross(5, 32.0).step(2).build().unwrap();
        let generator = SingleLattice::mixed_radix(&set).generator;
        for budget in [0, 2000, MEMORY] {
            let primes =
                choose_primes(&set, &generator, Search::Smallest, budget, &Monitor::default()).unwrap();
            assert_eq!(1 + primes.iter().map(|prime| prime - 1).sum::<u32>(), 22_383);
        }
    }
}
