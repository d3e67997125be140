//! Which primes the paper's two methods look at, and which they take.

use crate::arithmetic::primes_from;
use crate::names::named;
use crate::{Monitor, Result, limits};

/// How `halving` and `reduction` pick each prime. Either way it must solve half of what is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// The paper's rule: the smallest prime that will do. The time is quadratic in the set's size.
    #[default]
    Smallest,
    /// The most progress per node in a pool of 256 primes. The time is about linear.
    Fast,
}

named!(Search, "search", { Smallest => "smallest", Fast => "fast" });

const POOL: usize = 256;
/// A pool spans this factor. If none of its primes will do, the next pool starts where it ends.
const SPREAD: f64 = 1.7;

/// What a lattice is worth that solves `solved` of `open` frequencies.
pub(super) type Worth = fn(open: usize, solved: usize) -> u64;

/// The primes from some start, in the order and the groups in which a search tries them.
pub(super) struct Primes {
    search: Search,
    start: usize,
    worth: Worth,
    groups: Vec<Vec<u32>>,
}

impl Primes {
    pub fn new(search: Search, start: usize, worth: Worth) -> Self {
        Self { search, start, worth, groups: Vec::new() }
    }

    /// The prime to take when `open` frequencies are left, or `None` past `largest`.
    /// `solved` tells how many of the open ones each of some primes would solve.
    pub fn choose(
        &mut self,
        open: usize,
        largest: u32,
        monitor: &Monitor,
        mut solved: impl FnMut(&[u32]) -> Result<Vec<usize>>,
    ) -> Result<Option<u32>> {
        for index in 0.. {
            monitor.check()?;
            if index == self.groups.len() {
                self.extend()?;
            }
            let group = &self.groups[index];
            let group = &group[..group.partition_point(|&prime| prime <= largest)];
            if group.is_empty() {
                break;
            }
            let mut halving =
                group.iter().copied().zip(solved(group)?).filter(|&(_, solved)| 2 * solved >= open);
            let best = match self.search {
                Search::Smallest => halving.next(),
                Search::Fast => {
                    let cross = |a: &(u32, usize), b: &(u32, usize)| u64::from(a.0) * (self.worth)(open, b.1);
                    halving.min_by(|a, b| cross(a, b).cmp(&cross(b, a)))
                }
            };
            if let Some((prime, _)) = best {
                return Ok(Some(prime));
            }
        }
        Ok(None)
    }

    fn extend(&mut self) -> Result<()> {
        let low = self.groups.last().map_or(self.start as u64, |group| u64::from(group[group.len() - 1]) + 1);
        let mut group: Vec<u64> = match self.search {
            // Short groups waste little on small sets; long ones keep the threads busy.
            Search::Smallest => primes_from(low).take((self.start / 1024).clamp(1, 128)).collect(),
            Search::Fast => {
                let points = (0..POOL).map(|i| low as f64 * (1.0 + (SPREAD - 1.0) * i as f64 / POOL as f64));
                points.filter_map(|point| primes_from(point as u64).next()).collect()
            }
        };
        group.dedup();
        self.groups.push(group.into_iter().map(limits::check_lattice_size).collect::<Result<_>>()?);
        Ok(())
    }
}
