//! Lattice sizes that are quick to transform and share no factor with anything that matters.

use num_integer::Integer;

use crate::arithmetic::is_prime;
use crate::{Result, limits};

/// RustFFT has vectorised passes for these. Each lattice gets its own, so sizes stay coprime. 2
/// is left out: the even bases need odd sizes, and many spectra live on even frequencies.
const RADICES: [u64; 4] = [3, 5, 7, 11];
/// Below this an FFT is quick at any size, and a prime is the safest.
const SMALL: u64 = 2048;

/// Picks pairwise coprime sizes, so that lattices share no node but the origin, and coprime to
/// the set's strides, which would leave most bins empty.
pub(super) struct Sizes {
    avoided: Vec<u64>,
}

impl Sizes {
    pub fn new(strides: &[u64], odd: bool) -> Self {
        let mut avoided: Vec<u64> = strides.iter().copied().chain(odd.then_some(2)).collect();
        avoided.sort_unstable();
        avoided.dedup();
        Self { avoided }
    }

    pub fn allows(&self, size: u64) -> bool {
        self.avoided.iter().all(|avoided| avoided.gcd(&size) == 1)
    }

    /// The smallest allowed size from `least` on.
    pub fn at_least(&self, least: u64) -> Result<u32> {
        limits::check_lattice_size((least..).find(|&size| self.allows(size)).unwrap_or(least))
    }

    /// A quick size in `low..=high`, if there is an allowed one.
    pub fn between(&self, low: u64, high: u64) -> Option<u64> {
        self.smooth(low, high, &RADICES, |size| size % 2 == 1)
            .or_else(|| (low..=high).rev().find(|&size| self.allows(size)))
    }

    /// Sizes in about the given proportions. Their sum is just below `total` unless that is tiny.
    pub fn split(&self, total: u64, shares: &[u64], primes_only: bool) -> Result<Vec<u32>> {
        limits::check_lattice_size(total)?;
        let mut sizes: Vec<u32> = Vec::new();
        for (index, share) in shares.iter().enumerate() {
            let left = total.saturating_sub(sizes.iter().map(|&size| u64::from(size)).sum());
            let target = left * share / shares[index..].iter().sum::<u64>();
            let is_new = |size: u64| sizes.iter().all(|&other| u64::from(other).gcd(&size) == 1);
            let is_last = index + 1 == shares.len();
            let (low, high) = if is_last {
                (target - target / 100, target)
            } else {
                (target - target / 40, target + target / 40)
            };
            let own = match shares.len() {
                3 if is_last => &RADICES[2..],
                _ => RADICES.get(index..=index).unwrap_or_default(),
            };
            let leaves_others =
                |size: u64| RADICES.iter().all(|radix| own.contains(radix) || !size.is_multiple_of(*radix));
            let fits = |size: u64| size % 2 == 1 && is_new(size) && leaves_others(size);
            let quick =
                (!primes_only && target >= SMALL).then(|| self.smooth(low, high, own, fits)).flatten();
            let mut nearest = (2..=target).rev().chain(target + 1..);
            let prime = || nearest.find(|&size| is_prime(size) && is_new(size) && self.allows(size));
            sizes.push(limits::check_lattice_size(quick.or_else(prime).unwrap_or(target))?);
        }
        Ok(sizes)
    }

    /// The size in `low..=high` with the largest part made of `radices`.
    fn smooth(&self, low: u64, high: u64, radices: &[u64], fits: impl Fn(u64) -> bool) -> Option<u64> {
        let mut parts = vec![1];
        for &radix in radices.iter().filter(|&&radix| self.allows(radix)) {
            let multiples = |part| std::iter::successors(Some(part), move |part| Some(part * radix));
            parts =
                parts.into_iter().flat_map(|part| multiples(part).take_while(|&part| part <= high)).collect();
        }
        parts.sort_unstable();
        let sizes = parts
            .iter()
            .rev()
            .flat_map(|&part| (low.div_ceil(part)..=high / part).rev().map(move |rest| part * rest));
        sizes.into_iter().find(|&size| fits(size) && self.allows(size))
    }
}
