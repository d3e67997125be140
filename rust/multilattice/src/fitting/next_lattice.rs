//! The next lattice: one on which the heavy terms seldom share a bin.

use super::tuning::SPREAD_WORK;
use crate::arithmetic::Sequence;
use crate::estimators::Space;
use crate::estimators::Terms;
use crate::estimators::bins::Locator;
use crate::{Lattice, Monitor, Result, parallel};

/// The best of some drawn generators. `terms` fall in importance.
pub(crate) fn next_lattice(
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
    let tries = (SPREAD_WORK / work).clamp(16, 512).next_multiple_of(8);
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
