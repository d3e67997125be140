//! Terms that share their bins on every lattice of a plan. They are one function on its nodes, so no sample
//! can favour one of them, and a fit that leaves out some nodes predicts those as well with the wrong one.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::estimators::bins::Locator;
use crate::estimators::sites::Sites;
use crate::estimators::space::Space;
use crate::estimators::terms::{Terms, add, hash, largest};
use crate::estimators::tuning::TUNING;
use crate::frequencies::Factor;
use crate::{Monitor, Result};

/// The neighbours of so many terms at most are searched for aliases, by steps along so many axes.
const MOST_PARENTS: usize = 5000;
const MOST_AXES: usize = 32;

/// The terms by the bins that they fill.
struct Bins<'a> {
    space: &'a Space,
    locator: &'a Locator,
    /// The key of the first term in each set of bins.
    owners: FxHashMap<u64, u64>,
    rows: Vec<u32>,
}

impl<'a> Bins<'a> {
    /// None unless the fit is on the lattices of a plan, whose terms are the `seeds`. They come first.
    fn new(seeds: &Terms, sites: &'a Sites) -> Option<Self> {
        let locator = &sites.lattices.as_ref().filter(|_| TUNING.check_aliases && seeds.len() > 0)?.locator;
        let mut bins = Self { space: &sites.space, locator, owners: FxHashMap::default(), rows: Vec::new() };
        for factors in seeds.iter() {
            let (filled, key) = bins.names(factors);
            bins.owners.entry(filled).or_insert(key);
        }
        Some(bins)
    }

    /// What names a term's bins, and what names the term. A real function has k and its mirror image as one.
    fn names(&mut self, factors: &[Factor]) -> (u64, u64) {
        let mut bins = self.locator.signature(factors, &mut self.rows);
        if self.space.is_mirrored() {
            bins = bins.min(self.locator.signature(&self.space.mirror(factors), &mut self.rows));
        }
        (bins, key(self.space, factors))
    }
}

fn key(space: &Space, factors: &[Factor]) -> u64 {
    if space.is_mirrored() { hash(factors).min(hash(&space.mirror(factors))) } else { hash(factors) }
}

/// Tells the frequencies that equal one of the seeds on every node.
pub(super) fn of_seeds<'a>(seeds: &Terms, sites: &'a Sites) -> impl FnMut(&[Factor]) -> bool + use<'a> {
    let mut all = Bins::new(seeds, sites);
    move |factors| {
        all.as_mut().is_some_and(|all| {
            let (bins, key) = all.names(factors);
            all.owners.get(&bins).is_some_and(|owner| *owner != key)
        })
    }
}

/// Drops from some `ranked` terms each one whose bins an earlier one fills. Without a prior to part them, two
/// such terms can take large coefficients that cancel on the nodes.
pub(super) fn keep_one_per_bins((terms, seeds): (&Terms, &Terms), sites: &Sites, ranked: &mut Vec<usize>) {
    if let Some(mut all) = Bins::new(seeds, sites) {
        let mut filled = FxHashSet::default();
        ranked.retain(|&term| filled.insert(all.names(terms.get(term)).0));
    }
}

/// What the aliases of a term that is no seed mean for it.
#[derive(Clone, Copy, Default)]
pub(super) struct Ambiguity {
    /// The share of its energy that may as well belong to an alias.
    pub share: f64,
    /// Whether it all may, and the decay of the other terms speaks against this one. It is then left out.
    pub is_unlikely: bool,
}

/// For each of the `terms` of a fit, given their energies. Its aliases are sought among the other terms and
/// their neighbours.
pub(super) fn ambiguities(
    (terms, seeds): (&Terms, &Terms),
    mut energies: Vec<f64>,
    sites: &Sites,
    monitor: &Monitor,
) -> Result<Vec<Ambiguity>> {
    let Some(mut all) = Bins::new(seeds, sites) else {
        return Ok(vec![Ambiguity::default(); terms.len()]);
    };
    let space = &sites.space;
    // The values are centred, so the constant's own energy says nothing.
    energies[0] = f64::INFINITY;
    let names: Vec<(u64, u64)> = terms.iter().map(|factors| all.names(factors)).collect();
    let fitted: FxHashMap<u64, f64> =
        names.iter().map(|(_, key)| *key).zip(energies.iter().copied()).collect();
    // Per set of bins, each term that could fill them, with the energy that it could have.
    let mut claims: FxHashMap<u64, Vec<(u64, f64)>> = FxHashMap::default();
    for (&(bins, key), &energy) in names.iter().zip(&energies) {
        claims.entry(bins).or_default().push((key, energy));
    }
    let mut by_axis = vec![0.0; space.dim];
    for (factors, energy) in terms.iter().zip(&energies) {
        factors.iter().for_each(|factor| by_axis[factor.axis as usize] += energy);
    }
    let (axes, mut neighbour) = (largest(&by_axis, MOST_AXES), Vec::new());
    for parent in largest(&energies, MOST_PARENTS) {
        monitor.check()?;
        for (&axis, degree) in axes.iter().flat_map(|axis| [1, -1, 2, -2].map(|degree| (axis, degree))) {
            add(terms.get(parent), &[Factor { axis: axis as u32, degree }], &mut neighbour);
            if neighbour.len() <= sites.largest_order()
                && neighbour.iter().all(|own| space.admits(own.axis, own.degree))
            {
                let (bins, key) = all.names(&neighbour);
                claims
                    .get_mut(&bins)
                    .into_iter()
                    .for_each(|claims| claims.push((key, ceiling(space, &fitted, &neighbour))));
            }
        }
    }
    let seeds: FxHashSet<u64> = seeds.iter().map(|factors| key(space, factors)).chain([0]).collect();
    let ambiguity = |((factors, &(bins, own)), &energy): ((&[Factor], &(u64, u64)), &f64)| {
        let rivals = claims[&bins].iter().filter(|(other, _)| *other != own && !seeds.contains(&own));
        let share = rivals.map(|(_, most)| (most / energy).min(1.0)).fold(0.0, f64::max);
        let is_unlikely = TUNING.rise_over_lower * share >= 1.0
            && energy > TUNING.rise_over_lower * ceiling(space, &fitted, factors);
        Ambiguity { share: if is_unlikely { 1.0 } else { share }, is_unlikely }
    };
    Ok(terms.iter().zip(&names).zip(&energies).map(ambiguity).collect())
}

/// The most energy that a term has in a decaying spectrum: along each of its axes, no more than a `fitted`
/// term that is one or two degrees lower.
fn ceiling(space: &Space, fitted: &FxHashMap<u64, f64>, factors: &[Factor]) -> f64 {
    let mut lower = Vec::new();
    let along = |&Factor { axis, degree }: &Factor| {
        let below = |steps: i64| {
            add(factors, &[Factor { axis, degree: -steps * degree.signum() }], &mut lower);
            fitted.get(&key(space, &lower)).copied().unwrap_or(0.0)
        };
        (1..=degree.saturating_abs().min(2)).map(below).enumerate().fold(0.0, |most, (place, energy)| {
            // Two steps count only where every other term vanishes, as in an even function.
            if place == 0 || most < 1e-6 * energy { f64::max(most, energy) } else { most }
        })
    };
    factors.iter().map(along).fold(f64::INFINITY, f64::min)
}
