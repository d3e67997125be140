//! New terms near the heavy ones: a parent plus a step.
//!
//! A step changes one entry, or adds one of the heaviest frequencies. Steps are ranked, and the
//! j-th is taken from the first 1/j of a number of parents, so the cost hardly grows with the dimension.

use crate::estimators::sizes::HEAVY_STEPS;
use crate::estimators::tuning::TUNING;
use rustc_hash::FxHashMap;

use crate::estimators::space::Space;
use crate::estimators::terms::{Terms, add, hash, largest};
use crate::frequencies::Factor;
use crate::{Monitor, Result, memory};

#[derive(Clone, Copy)]
struct Sum {
    parent: u32,
    step: u32,
}

pub(crate) struct Candidates {
    steps: Terms,
    step_numbers: FxHashMap<Factor, u32>,
    sums: Vec<Sum>,
    places: FxHashMap<u64, u32>,
    /// For the given terms and then the new ones: the largest product of the energies of two terms
    /// that add up to it, over the largest energy; 0 if there is none.
    pub supports: Vec<f64>,
    /// The hashes of the mirror images of the given terms, and of the steps. A term is listed under the
    /// lesser of that and its own.
    mirrors: Vec<u64>,
    step_mirrors: Vec<u64>,
}

impl Candidates {
    /// `terms` start with the constant and fall in variance. The first `parents` take steps.
    pub fn new(
        space: &Space,
        terms: &Terms,
        (energies, level): (&[f64], f64),
        parents: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let parents = parents.min(terms.len());
        memory::ensure_memory(2500.0 * parents as f64, "the candidate frequencies")?;
        let mut places = FxHashMap::with_capacity_and_hasher(terms.len() + 8 * parents, Default::default());
        let mirrors: Vec<u64> = terms.iter().map(|factors| mirror_hash(space, factors)).collect();
        places.extend(terms.hashes.iter().zip(&mirrors).map(|(&own, &mirror)| own.min(mirror)).zip(0..));
        let supports = vec![0.0; terms.len()];
        let mut all = Self {
            steps: Terms::default(),
            step_numbers: FxHashMap::default(),
            sums: Vec::new(),
            places,
            supports,
            mirrors,
            step_mirrors: Vec::new(),
        };
        all.along_own_axes(space, terms, (energies, level), parents);
        monitor.check()?;
        all.onto_other_axes(space, terms, energies, parents);
        monitor.check()?;
        all.by_heavy_terms(space, terms, (energies, level), parents);
        all.places = FxHashMap::default();
        Ok(all)
    }

    pub fn len(&self) -> usize {
        self.sums.len()
    }

    /// Writes a candidate's entries, and says whether the space has such a term.
    pub fn write(&self, space: &Space, terms: &Terms, candidate: usize, factors: &mut Vec<Factor>) -> bool {
        let Sum { parent, step } = self.sums[candidate];
        add(terms.get(parent as usize), self.steps.get(step as usize), factors);
        space.respell(factors);
        factors.iter().all(|factor| space.admits(factor.axis, factor.degree))
    }

    fn unit_step(&mut self, space: &Space, axis: u32, degree: i64) -> u32 {
        let factor = Factor { axis, degree };
        *self.step_numbers.entry(factor).or_insert_with(|| {
            self.steps.push(&[factor]);
            self.step_mirrors.push(mirror_hash(space, &[factor]));
            self.steps.len() as u32 - 1
        })
    }

    #[inline]
    fn take(&mut self, terms: &Terms, parent: usize, step: u32, support: f64) {
        let hash = terms.hashes[parent].wrapping_add(self.steps.hashes[step as usize]);
        let mirror = self.mirrors[parent].wrapping_add(self.step_mirrors[step as usize]);
        let place = *self.places.entry(hash.min(mirror)).or_insert_with(|| {
            self.sums.push(Sum { parent: parent as u32, step });
            self.supports.push(0.0);
            self.supports.len() as u32 - 1
        });
        if support > 0.0 {
            self.supports[place as usize] = self.supports[place as usize].max(support);
        }
    }

    fn along_own_axes(
        &mut self,
        space: &Space,
        terms: &Terms,
        (energies, level): (&[f64], f64),
        parents: usize,
    ) {
        let (mut reaches, mut counts) = (vec![0; space.dim], vec![0; space.dim]);
        for (parent, &energy) in energies.iter().enumerate().take(parents) {
            for &Factor { axis, degree } in terms.get(parent) {
                if energy > level {
                    reaches[axis as usize] = degree.saturating_abs().max(reaches[axis as usize]);
                    counts[axis as usize] += i64::from(terms.get(parent).len() == 1);
                }
                let flip = degree.wrapping_mul(-2);
                for change in [1, 2, -1, -2, flip] {
                    if space.admits(axis, degree.wrapping_add(change)) {
                        let step = self.unit_step(space, axis, change);
                        self.take(terms, parent, step, 0.0);
                    }
                }
            }
        }
        // Single steps cannot keep up with a spectrum that decays slowly along an axis.
        for (axis, (reach, count)) in (0..).zip(reaches.into_iter().zip(counts)) {
            // A lone term far out says nothing of those before it.
            let reach = reach.min(2 * count + 2);
            for degree in 1..=reach + reach / 2 + 2 {
                for factor in [degree, -degree].map(|degree| Factor { axis, degree }) {
                    if space.admits(axis, factor.degree)
                        && !self.places.contains_key(&hash(&[factor]).min(mirror_hash(space, &[factor])))
                    {
                        let step = self.unit_step(space, axis, factor.degree);
                        self.take(terms, 0, step, 0.0);
                    }
                }
            }
        }
    }

    fn onto_other_axes(&mut self, space: &Space, terms: &Terms, energies: &[f64], parents: usize) {
        let mut weights = vec![0.0; space.dim];
        for (factors, energy) in terms.iter().zip(energies) {
            factors.iter().for_each(|factor| weights[factor.axis as usize] += energy);
        }
        for (rank, axis) in largest(&weights, space.dim).into_iter().enumerate() {
            let share = (TUNING.full_steps / (rank + 1) as f64).min(1.0);
            for degree in space.first_indices(axis as u32) {
                let step = self.unit_step(space, axis as u32, degree);
                let count = (parents as f64 * share
                    / space.degree(&Factor { axis: axis as u32, degree }) as f64)
                    .ceil() as usize;
                (0..count).for_each(|parent| self.take(terms, parent, step, 0.0));
            }
        }
    }

    fn by_heavy_terms(
        &mut self,
        space: &Space,
        terms: &Terms,
        (energies, level): (&[f64], f64),
        parents: usize,
    ) {
        let ranked: Vec<usize> = largest(&energies[1..], parents).into_iter().map(|term| term + 1).collect();
        for (rank, &heavy) in ranked.iter().enumerate().take(HEAVY_STEPS) {
            let strength = energies[heavy] / energies[ranked[0]].max(f64::MIN_POSITIVE);
            let count = (ranked.len() as f64 * (TUNING.full_steps / (rank + 1) as f64).min(1.0)) as usize;
            for factors in [terms.get(heavy), &space.mirror(terms.get(heavy))]
                .into_iter()
                .take(1 + usize::from(space.is_mirrored()))
            {
                self.steps.push(factors);
                self.step_mirrors.push(mirror_hash(space, factors));
                let step = self.steps.len() as u32 - 1;
                // Supports far below the resolution say nothing, and their logarithms would rule the trend.
                for &parent in ranked[..count]
                    .iter()
                    .take_while(|&&parent| strength * energies[parent] > TUNING.negligible_variance * level)
                {
                    self.take(terms, parent, step, strength * energies[parent]);
                }
            }
        }
    }
}

/// The hash of the other frequency that stands for a term, or its own if there is none.
fn mirror_hash(space: &Space, factors: &[Factor]) -> u64 {
    if space.is_mirrored() { hash(&space.mirror(factors)) } else { hash(factors) }
}
