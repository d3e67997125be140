//! The next lattice: one on which the heavy terms seldom share a bin.

use std::collections::BTreeMap;

use crate::alias::fold;
use crate::arithmetic::Sequence;
use crate::construction::{Histogram, searched};
use crate::estimators::Space;
use crate::estimators::Terms;
use crate::estimators::bins::Locator;
use crate::estimators::sizes::LATTICE_WORK;
use crate::{Lattice, Monitor, Result, parallel};

/// From this size, and from so many points per axis, a searched lattice leaves less error than a drawn one.
const SEARCHED_FROM: usize = 500;
const POINTS_PER_AXIS: usize = 8;

/// A lattice of a prime size. `terms` fall in importance.
pub(crate) fn next_lattice(
    space: &Space,
    terms: &Terms,
    size: u32,
    sequence: Sequence,
    monitor: &Monitor,
) -> Result<Lattice> {
    // With a Fourier axis the terms have few sign patterns, and the search gains nothing.
    if !space.is_periodic()
        && size as usize >= SEARCHED_FROM.max(POINTS_PER_AXIS * space.dim)
        && let Some(lattice) = searched(&histograms(space.dim, terms, size), size, true, sequence, monitor)?
    {
        return Ok(lattice);
    }
    least_crowded(space, terms, size, sequence, monitor)
}

/// Each axis counts half a term more, of degree 1, so that those which no term uses are spread too.
fn histograms(dim: usize, terms: &Terms, size: u32) -> Vec<Histogram> {
    let total = terms.len() as f64 + 0.5;
    let mut counts = vec![BTreeMap::from([(0, total - 0.5), (1, 0.5)]); dim];
    for factor in terms.iter().flatten() {
        let (counts, entry) =
            (&mut counts[factor.axis as usize], factor.degree.rem_euclid(size.into()) as u32);
        *counts.entry(fold(entry, size)).or_default() += 1.0;
        *counts.entry(0).or_default() -= 1.0;
    }
    let shares = |counts: BTreeMap<u32, f64>| {
        counts.into_iter().map(|(entry, count)| (entry, count / total)).collect()
    };
    counts.into_iter().map(shares).collect()
}

/// The best of some drawn generators.
fn least_crowded(
    space: &Space,
    terms: &Terms,
    size: u32,
    sequence: Sequence,
    monitor: &Monitor,
) -> Result<Lattice> {
    let patterns = |factors| (1 + usize::from(space.is_periodic())) << space.even_order(factors).min(12);
    let work: usize = terms.iter().map(|factors| factors.len() + patterns(factors)).sum::<usize>()
        + space.dim
        + size as usize;
    let tries = (LATTICE_WORK / work).clamp(16, 512).next_multiple_of(8);
    let drawn: Vec<Lattice> =
        (0..tries).map(|attempt| Lattice::drawn(size, space.dim, sequence.branch(attempt))).collect();
    let crowding = |lattices: &[Lattice]| {
        let (locator, mut rows) = (Locator::new(space, lattices), Vec::new());
        let mut loads = vec![0.0; locator.offsets[lattices.len()] as usize];
        for (rank, factors) in terms.iter().enumerate() {
            rows.resize(locator.entries(factors), 0);
            locator.locate(factors, &mut rows);
            let load = 1.0 / locator.patterns(factors) as f64;
            for (&row, &first) in rows.iter().zip(locator.offsets[..lattices.len()].iter().cycle()) {
                let bin = row - first;
                let folded = if space.is_mirrored() { bin.min(size - bin) } else { bin };
                // Bin 0 is its own mirror image, so a term there meets itself.
                loads[(first + folded) as usize] +=
                    if bin == 0 && space.height() == 1 && rank > 0 { 2.0 * load } else { load };
            }
        }
        let of_lattice = |ends: &[u32]| {
            loads[ends[0] as usize..ends[1] as usize].iter().map(|load| load * load).sum::<f64>()
        };
        monitor.check().map(|()| locator.offsets.windows(2).map(of_lattice).collect::<Vec<_>>())
    };
    let scores = parallel::try_map(drawn.chunks(8), 1, crowding)?.concat();
    let best = (0..tries).min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
    Ok(drawn[best].clone())
}
