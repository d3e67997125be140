//! Candidates one step along one axis from the active frequencies.
//!
//! A single threshold would either drown in false finds or miss most true ones. So candidates are
//! sorted into classes by how plausible they are beforehand, and each class gets the lowest
//! threshold at which few of its finds can be noise (Benjamini and Hochberg's rule).

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scoring::{Candidate, Scorer, Scratch};
use crate::arithmetic::mix;
use crate::frequencies::{Factor, SparseRows};
use crate::{Monitor, Result, memory};

/// The share of a class's finds that may be noise.
const FALSE_SHARE: f64 = 0.2;
/// However plausible its class, no candidate is taken whose score noise reaches more often than this.
const WEAKEST: f64 = 0.15;
/// The steps onto axes that no active frequency uses. They start from the heaviest frequencies.
const NEW_AXIS_STEPS: usize = 1 << 16;
const MOST_LINKS: u8 = 6;

/// An active frequency with one entry replaced.
#[derive(Clone, Copy)]
struct Step {
    parent: u32,
    to: Factor,
    /// The number of active frequencies that lead here.
    links: u8,
}

fn hash(factor: Factor) -> u64 {
    if factor.degree == 0 { 0 } else { mix(mix(factor.axis.into()) ^ factor.degree as u64) }
}

fn support_hash(factors: &[Factor]) -> u64 {
    factors.iter().fold(0, |sum, factor| sum ^ mix(factor.axis.into()))
}

impl Step {
    fn write(self, active: &SparseRows, factors: &mut Vec<Factor>) {
        factors.clear();
        factors.extend(active.row(self.parent as usize).iter().filter(|factor| factor.axis != self.to.axis));
        if self.to.degree != 0 {
            factors.insert(factors.partition_point(|factor| factor.axis < self.to.axis), self.to);
        }
    }
}

pub(super) fn significant(
    active: &SparseRows,
    weights: &[f64],
    scorer: &Scorer,
    monitor: &Monitor,
) -> Result<Vec<Candidate>> {
    let steps = steps(active, weights, scorer, monitor)?;
    let supports: FxHashSet<u64> = active.rows().map(|row| support_hash(active.row(row))).collect();
    let known: FxHashSet<Factor> = active.rows().flat_map(|row| active.row(row)).copied().collect();
    let scratch = || (Scratch::default(), Vec::new());
    let mut scored = memory::with_capacity(steps.len())?;
    let scores = steps.par_iter().with_min_len(256).map_init(scratch, |(scratch, factors), step| {
        step.write(active, factors);
        let known_factor = step.to.degree == 0 || known.contains(&step.to);
        let class = step.links << 2
            | u8::from(supports.contains(&support_hash(factors))) << 1
            | u8::from(known_factor);
        (class, if monitor.is_cancelled() { 0.0 } else { scorer.score(factors, scratch) }, *step)
    });
    scores.collect_into_vec(&mut scored);
    monitor.check()?;

    let mut class_sizes = [0.0; 256];
    scored.iter().for_each(|&(class, ..)| class_sizes[class as usize] += 1.0);
    let floor = scorer.threshold(WEAKEST);
    scored.retain(|&(_, score, _)| score >= floor);
    scored.par_sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let mut candidates = Vec::new();
    for class in scored.chunk_by(|a, b| a.0 == b.0) {
        let threshold =
            |finds: usize| scorer.threshold(FALSE_SHARE * finds as f64 / class_sizes[class[0].0 as usize]);
        let finds = (1..=class.len()).rfind(|&finds| class[finds - 1].1 >= threshold(finds)).unwrap_or(0);
        candidates.extend(class[..finds].iter().map(|&(_, score, step)| {
            let mut factors = Vec::new();
            step.write(active, &mut factors);
            Candidate { factors, score, threshold: threshold(finds).max(floor) }
        }));
    }
    Ok(candidates)
}

/// The distinct frequencies, outside the active set, that one step reaches.
fn steps(active: &SparseRows, weights: &[f64], scorer: &Scorer, monitor: &Monitor) -> Result<Vec<Step>> {
    let (dim, signed) = (scorer.design.dim(), scorer.design.basis().is_periodic());
    let mut parents = memory::collect(active.rows())?;
    parents.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    // An axis's heaviest degree is a likely period of its spectrum; 0 marks an unused axis.
    let mut periods = vec![0; dim];
    for factor in parents.iter().rev().flat_map(|&parent| active.row(parent)) {
        periods[factor.axis as usize] = factor.degree.saturating_abs();
    }
    let used: Vec<usize> = (0..dim).filter(|&axis| periods[axis] != 0).collect();
    // In an even basis a product of m factors is 2^(m/2) times its norm in the corners. Unless the
    // nodes far outnumber 2^m, a few of them decide its score.
    let largest_order = (scorer.design.n_nodes().ilog2() as usize).saturating_sub(3).clamp(3, 12);
    let every: Vec<usize> = (0..dim).collect();
    let pioneers = NEW_AXIS_STEPS.div_ceil(4 * (dim - used.len()).max(1));
    let expected = 5 * (parents.len() * used.len() + pioneers.min(parents.len()) * dim);
    memory::ensure_memory(120.0 * expected as f64, "the candidate frequencies")?;

    let row_hash = |row| active.row(row).iter().fold(0, |sum, &factor| sum ^ hash(factor));
    let taken: FxHashSet<u64> = active.rows().map(row_hash).collect();
    let (mut places, mut steps) = (FxHashMap::<u64, u32>::default(), Vec::<Step>::new());
    let mut degrees = Vec::new();
    for (rank, &parent) in parents.iter().enumerate() {
        monitor.check()?;
        let (factors, whole) = (active.row(parent), row_hash(parent));
        for &axis in if rank < pioneers { &every } else { &used } {
            let axis = axis as u32;
            let from = factors.iter().find(|factor| factor.axis == axis).map_or(0, |factor| factor.degree);
            if from == 0 && !signed && factors.len() >= largest_order {
                continue;
            }
            let moved = |degree| whole ^ hash(Factor { axis, degree: from }) ^ hash(Factor { axis, degree });
            let (outward, period) = (from.signum(), periods[axis as usize]);
            degrees.clear();
            degrees.extend(
                [1, 2, period]
                    .into_iter()
                    .flat_map(|step| [from.saturating_add(step), from.saturating_sub(step)]),
            );
            degrees.push(from.saturating_neg());
            // A slowly decaying spectrum reaches far along an axis. From its tip, look well ahead.
            let ahead = |distance: i64| from.saturating_add(outward * distance);
            if from.unsigned_abs() >= 8 && (1..=2).all(|distance| !taken.contains(&moved(ahead(distance)))) {
                degrees.extend((3..=(from.saturating_abs() / 2).min(256)).map(ahead));
            }
            degrees.sort_unstable();
            degrees.dedup();
            for &degree in
                degrees.iter().filter(|&&degree| (signed || degree >= 0) && !taken.contains(&moved(degree)))
            {
                let place = *places.entry(moved(degree)).or_insert_with(|| {
                    steps.push(Step { parent: parent as u32, to: Factor { axis, degree }, links: 0 });
                    steps.len() as u32 - 1
                });
                let links = &mut steps[place as usize].links;
                *links = MOST_LINKS.min(*links + 1);
            }
        }
    }
    Ok(steps)
}
