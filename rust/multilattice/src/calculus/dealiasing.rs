//! A lattice on which the wanted terms of a product are free of aliasing, while the others alias at will.
//!
//! The terms j and k of the factors reach the bin of a wanted l if (j + k − l)·z ≡ 0 modulo the size.
//! So no element of A + B − W but 0 may have that. It is the three-halves rule of spectral methods, for
//! any shape. The generator is built from the last component on, each the smallest that will do.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::diagram::{Diagram, END, Node, Signs};
use super::residues::Residues;
use crate::{Axis, FrequencySet, Monitor, Result, parallel};

/// The most words of remainders for one axis, which is 1 GiB, and how many are moved in a step of the budget.
const MOST_WORDS: f64 = (1u64 << 27) as f64;
const WORDS_PER_STEP: f64 = 12.0;
/// The largest lattice. A transform on it takes 8 GB.
const LARGEST_SIZE: f64 = (1u64 << 27) as f64;
/// The search ends when a size that fails is within this factor of one that works.
const CLOSE: f64 = 1.2;

pub(super) struct Dealiased {
    pub size: usize,
    /// For the entries divided by the `strides`.
    pub generator: Vec<i64>,
    pub strides: Vec<i64>,
}

enum Trial {
    Works(Vec<i64>),
    Fails,
    TooDear,
}

impl Dealiased {
    /// For two factors and the wanted terms. `None` if no lattice of up to `most` points is found within
    /// a `budget` of lookups.
    pub fn find(
        axes: &[Axis],
        sets: [&FrequencySet; 3],
        most: f64,
        budget: f64,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let ([a, b, wanted], most) = (sets.map(|set| &set.columns), most.min(LARGEST_SIZE));
        let forbidden = || {
            let mut diagram = Diagram::new(axes, &[a, b, wanted], budget, monitor)?;
            let (a, b) = (diagram.of_set(a, Signs::Patterns)?, diagram.of_set(b, Signs::Patterns)?);
            let (product, wanted) = (diagram.sum(a, b)?, diagram.of_set(wanted, Signs::Negated)?);
            let root = diagram.sum(product, wanted)?;
            Some((diagram, root))
        };
        let least = sets.iter().map(|set| set.len()).max().unwrap_or(1) as f64;
        let found = match (least <= most).then(forbidden).flatten() {
            Some((diagram, root)) => Self::search(diagram, root, least, most)?,
            None => None,
        };
        monitor.check().map(|()| found)
    }

    fn search(mut diagram: Diagram, root: Node, least: f64, most: f64) -> Result<Option<Self>> {
        // Of M components about M exp(−count / 2M) are allowed, if the remainders fall at random.
        let (count, levels) = (diagram.count(root, false), diagram.levels(root));
        let guess = (count / (2.0 * count.ln().max(1.0))).max(least);
        if guess > 8.0 * most {
            return Ok(None);
        }
        let (mut size, mut failed, mut best) = (quick_size(guess.min(most)), least / CLOSE, None::<Self>);
        loop {
            match trial(&mut diagram, &levels, size as i64)? {
                Trial::Works(generator) => {
                    best = Some(Self { size, generator, strides: diagram.strides.clone() })
                }
                Trial::Fails => failed = size as f64,
                Trial::TooDear => return Ok(best),
            }
            size = match &best {
                None if failed >= most => return Ok(None),
                None => quick_size((1.5 * failed).min(most)),
                Some(found) => {
                    let works = found.size as f64;
                    let next = quick_size((works * failed).sqrt().max(works / 1.5));
                    if works <= CLOSE * failed || next >= found.size {
                        return Ok(best);
                    }
                    next
                }
            };
        }
    }
}

/// The first size from `least` on that has only the factors that RustFFT likes best.
fn quick_size(least: f64) -> usize {
    let least = least.ceil() as usize;
    let sizes = [1, 3, 5, 9, 15, 27, 45, 81].map(|odd: usize| odd * least.div_ceil(odd).next_power_of_two());
    sizes.into_iter().min().unwrap_or(least)
}

fn trial(diagram: &mut Diagram, levels: &[Vec<Node>], size: i64) -> Result<Trial> {
    let dim = levels.len() - 1;
    // The tails of the elements whose earlier entries are all 0. Those decide a component.
    let after_zero = |&node: &Node| {
        diagram.runs(node).iter().find(|run| run.low <= 0 && 0 <= run.high).map(|run| run.child)
    };
    let leading: Vec<Node> = std::iter::successors(Some(levels[0][0]), after_zero).collect();
    let (mut generator, mut tails) = (vec![0; dim], FxHashMap::from_iter([(END, Residues::zero())]));
    for axis in (0..dim).rev() {
        if let Some(&node) = leading.get(axis) {
            let Some(component) = smallest_component(diagram, node, &tails, size) else {
                return Ok(Trial::Fails);
            };
            generator[axis] = component;
        }
        if axis == 0 {
            break;
        }
        let runs = || levels[axis].iter().flat_map(|&node| diagram.runs(node));
        let moved: f64 =
            runs().map(|run| (run.high - run.low + 1) as f64 * (8 + tails[&run.child].words()) as f64).sum();
        let (widest, z) = (tails.values().map(Residues::words).max().unwrap_or(0) as f64, generator[axis]);
        let words = |node: &Node| {
            let runs = diagram.runs(*node);
            (widest + ((runs[runs.len() - 1].high - runs[0].low) * z / 64) as f64).min(size as f64 / 64.0)
        };
        let held: f64 = levels[axis].iter().map(words).sum();
        if held > MOST_WORDS || diagram.spend((moved + held) / WORDS_PER_STEP).is_none() {
            return Ok(Trial::TooDear);
        }
        let (diagram, below) = (&*diagram, &tails);
        let of_node = |&node: &Node| {
            let parts = diagram.runs(node).iter().flat_map(|run| {
                let tail = &below[&run.child];
                (run.low..=run.high).map(move |k| (tail, k * z))
            });
            Ok((node, Residues::union(parts, size)?))
        };
        tails = parallel::try_map(&levels[axis], 1, of_node)?.into_iter().collect();
    }
    Ok(Trial::Works(generator))
}

/// The least z for which no non-zero entry k of a node has k z + r ≡ 0, for a remainder r of what follows it.
fn smallest_component(
    diagram: &Diagram,
    node: Node,
    tails: &FxHashMap<Node, Residues>,
    size: i64,
) -> Option<i64> {
    let mut runs: Vec<_> =
        diagram.runs(node).iter().map(|run| (run.low..=run.high, &tails[&run.child])).collect();
    // A multiple of the size defeats every component, and finding that out for each would be slow.
    let has_multiple = |entries: &RangeInclusive<i64>| {
        let (first, last) = (-(-entries.start()).div_euclid(size), entries.end().div_euclid(size));
        first <= last && (first, last) != (0, 0)
    };
    if runs.iter().any(|(entries, tail)| has_multiple(entries) && tail.contains(0, size)) {
        return None;
    }
    // The fullest sets rule out most.
    runs.sort_by_cached_key(|(_, tail)| std::cmp::Reverse(tail.count()));
    let is_allowed = |z: usize| {
        runs.iter()
            .all(|(entries, tail)| entries.clone().all(|k| k == 0 || !tail.contains(-k * z as i64, size)))
    };
    // In blocks, so that no thread searches far beyond a small answer.
    let (size, block) = (size as usize, 1 << 15);
    let mut starts = (0..size).step_by(block);
    starts.find_map(|start| {
        parallel::find_first(block.min(size - start), 1024, &|z| is_allowed(start + z))
            .map(|z| (start + z) as i64)
    })
}
