//! Terms that share their bins on every lattice of a plan. They are one function on its nodes, so no sample
//! can favour one of them, and a fit that leaves out some nodes predicts those as well with the wrong one.

use rustc_hash::FxHashMap;

use super::search::candidates::Candidates;
use super::sweeps::ActiveSet;
use crate::estimators::bins::Locator;
use crate::estimators::sites::Sites;
use crate::estimators::space::Space;
use crate::estimators::terms::{Terms, hash, key_of};
use crate::frequencies::Factor;
use crate::{Monitor, Result};

/// The neighbours of so many terms at most are searched for aliases.
const MOST_PARENTS: usize = 20_000;

/// The terms by the bins that they fill.
struct Bins<'a> {
    space: &'a Space,
    locator: &'a Locator,
    /// The key of the first term in each set of bins, and whether another has them too.
    owners: FxHashMap<u64, (u64, bool)>,
    rows: Vec<u32>,
}

impl<'a> Bins<'a> {
    /// None unless the fit is on the lattices of a plan, whose terms are the `seeds`. They come first.
    fn new(seeds: &Terms, sites: &'a Sites) -> Option<Self> {
        let locator = &sites.lattices.as_ref().filter(|_| seeds.len() > 0)?.locator;
        let mut bins = Self { space: &sites.space, locator, owners: FxHashMap::default(), rows: Vec::new() };
        seeds.iter().for_each(|factors| bins.enter(factors, true));
        Some(bins)
    }

    /// What names a term's bins, and what names the term. A real function has k and its mirror image as one.
    fn names(&mut self, factors: &[Factor]) -> (u64, u64) {
        let own = self.locator.signature(factors, &mut self.rows);
        if !self.space.is_mirrored() {
            return (own, hash(factors));
        }
        let mirror = self.space.mirror(factors);
        (own.min(self.locator.signature(&mirror, &mut self.rows)), hash(factors).min(hash(&mirror)))
    }

    /// Notes a term, which takes its bins if they are free and it `may_own` them.
    fn enter(&mut self, factors: &[Factor], may_own: bool) {
        let (bins, key) = self.names(factors);
        match self.owners.get_mut(&bins) {
            Some((owner, is_shared)) => *is_shared |= *owner != key,
            None if may_own => drop(self.owners.insert(bins, (key, false))),
            None => {}
        }
    }
}

/// Tells the frequencies that equal one of the seeds on every node.
pub(super) fn of_seeds<'a>(seeds: &Terms, sites: &'a Sites) -> impl FnMut(&[Factor]) -> bool + use<'a> {
    let mut all = Bins::new(seeds, sites);
    move |factors| {
        all.as_mut().is_some_and(|all| {
            let (bins, key) = all.names(factors);
            all.owners.get(&bins).is_some_and(|(owner, _)| *owner != key)
        })
    }
}

/// For each term of a set, whether it is no seed and has an alias among the other terms or their neighbours.
/// What lies in its bins may as well belong to that alias.
pub(super) fn ambiguous(set: &ActiveSet, sites: &Sites, monitor: &Monitor) -> Result<Vec<bool>> {
    let Some(mut all) = Bins::new(&set.seeds, sites) else { return Ok(vec![false; set.terms.len()]) };
    let (space, mut factors) = (&sites.space, Vec::new());
    set.terms.iter().for_each(|factors| all.enter(factors, true));
    let neighbours =
        Candidates::new(space, &set.terms, (&set.energies(space.width()), 0.0), MOST_PARENTS, monitor)?;
    for neighbour in 0..neighbours.len() {
        if neighbours.write(space, &set.terms, neighbour, &mut factors)
            && factors.len() <= sites.largest_order()
        {
            all.enter(&factors, false);
        }
    }
    let key = |hash: u64| key_of(hash, space.is_mirrored());
    let seeds: rustc_hash::FxHashSet<u64> = set.seeds.hashes.iter().copied().chain([0]).map(key).collect();
    let is_shared = |factors: &[Factor]| {
        let bins = all.names(factors).0;
        !seeds.contains(&key(hash(factors))) && all.owners[&bins].1
    };
    Ok(set.terms.iter().map(is_shared).collect())
}
