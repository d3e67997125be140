//! Shifts whose phases spell out a frequency.
//!
//! Shifting the nodes by δ multiplies the term k by exp(2πi k·δ). With δ = w / M for an integer
//! vector w, that phase is the *word* k·w mod M. A word too long for one phase takes several, with
//! δ multiplied by a fixed factor from each to the next: each refines the reading so far.

use std::ops::Range;

use super::syndromes;
use crate::arithmetic::{mul_mod, pow_mod, primes_from};

/// The longest word of several axes. Readings are doubles, and need some bits to spare.
const LONGEST_WORD: u64 = 1 << 46;

/// A reading further than this from a whole number may belong to the next one.
const DOUBTFUL: f64 = 0.25;

/// The non-zero entries of a shift, as (axis, amount).
pub(super) type Shift = Vec<(usize, f64)>;

/// The frequencies in `[-radius, radius]^dim`, perhaps with at most `order` non-zero entries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cube {
    pub dim: usize,
    pub radius: u64,
    pub order: Option<usize>,
}

impl Cube {
    fn width(self) -> u64 {
        (2 * self.radius + 1).max(3)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Code {
    cube: Cube,
    words: Vec<Word>,
}

#[derive(Clone, Debug)]
struct Word {
    content: Content,
    modulus: u64,
    /// Per phase, the turns per unit of the word.
    steps: Vec<f64>,
    /// The ratio of each step to the one before, where that is a whole number.
    factor: Option<u64>,
}

#[derive(Clone, Debug)]
enum Content {
    /// The entries on these axes, as digits to the base of the box's width.
    Digits(Range<usize>),
    /// The checksum with this exponent.
    Syndrome(u64),
}

impl Word {
    fn new(content: Content, modulus: u64, resolution: f64) -> Self {
        let levels = ((modulus as f64).ln() / resolution.ln()).ceil().max(1.0);
        let factor = (modulus as f64).powf(levels.recip()).ceil() as u64;
        let steps = (0..levels as i32).map(|level| (factor as f64).powi(level) / modulus as f64).collect();
        Self { content, modulus, steps, factor: Some(factor) }
    }

    /// The word as a real number, from its phases in turns.
    fn read(&self, turns: &mut impl Iterator<Item = f64>) -> f64 {
        self.steps.iter().zip(turns).fold(0.0, |estimate, (step, turn)| {
            let surplus = turn - estimate * step;
            estimate + (surplus - surplus.round()) / step
        })
    }
}

impl Code {
    /// The fewest shifts such that no phase must tell more than `resolution` values apart, and no
    /// word holds more than `most_axes` digits.
    pub fn shortest(cube: Cube, resolution: f64, most_axes: usize) -> Self {
        let fits = |&axes: &usize| cube.width().checked_pow(axes as u32).is_some_and(|m| m <= LONGEST_WORD);
        let packed =
            (1..=most_axes.min(cube.dim)).take_while(fits).map(|axes| Self::digits(cube, axes, resolution));
        let checksums = cube.order.map(|order| Self::checksums(cube, order, resolution));
        let cheaper =
            |a: &Self, b: &Self| a.len().cmp(&b.len()).then(a.resolution().total_cmp(&b.resolution()));
        packed.chain(checksums).min_by(cheaper).unwrap_or_else(|| Self::digits(cube, 1, resolution))
    }

    /// Each axis on its own, shifted by each of the steps.
    pub fn with_steps(cube: Cube, steps: &[f64]) -> Self {
        let word = |axis| Word {
            content: Content::Digits(axis..axis + 1),
            modulus: 2 * cube.radius + 1,
            steps: steps.to_vec(),
            factor: None,
        };
        Self { cube, words: (0..cube.dim).map(word).collect() }
    }

    fn digits(cube: Cube, most_axes: usize, resolution: f64) -> Self {
        let count = cube.dim.div_ceil(most_axes);
        let word = |index: usize| {
            let axes = index * cube.dim / count..(index + 1) * cube.dim / count;
            let modulus = cube.width().pow(axes.len() as u32);
            Word::new(Content::Digits(axes), modulus, resolution)
        };
        Self { cube, words: (0..count).map(word).collect() }
    }

    fn checksums(cube: Cube, order: usize, resolution: f64) -> Self {
        let least = cube.width().max(cube.dim as u64 + 1);
        let prime = primes_from(least).next().unwrap_or(least);
        let word = |exponent| Word::new(Content::Syndrome(exponent), prime, resolution);
        Self { cube, words: (0..2 * order.min(cube.dim) as u64).map(word).collect() }
    }

    /// The number of shifts.
    pub fn len(&self) -> usize {
        self.words.iter().map(|word| word.steps.len()).sum()
    }

    /// The most values that one phase must tell apart.
    pub fn resolution(&self) -> f64 {
        let of = |word: &Word| (word.modulus as f64).powf((word.steps.len() as f64).recip());
        self.words.iter().map(of).fold(1.0, f64::max)
    }

    pub fn shifts(&self) -> Vec<Shift> {
        let shift = |word: &Word, level: usize| -> Shift {
            let modulus = word.modulus;
            let amount = |weight: u64| match word.factor {
                Some(factor) => {
                    mul_mod(weight, pow_mod(factor, level as u64, modulus), modulus) as f64 / modulus as f64
                }
                None => word.steps[level],
            };
            match word.content {
                Content::Digits(ref axes) => {
                    let place = |axis: usize| self.cube.width().pow((axes.end - 1 - axis) as u32);
                    axes.clone().map(|axis| (axis, amount(place(axis)))).collect()
                }
                Content::Syndrome(exponent) => {
                    let power = |axis: usize| pow_mod(axis as u64 + 1, exponent, modulus);
                    (0..self.cube.dim).map(|axis| (axis, amount(power(axis)))).collect()
                }
            }
        };
        self.words
            .iter()
            .flat_map(|word| (0..word.steps.len()).map(move |level| shift(word, level)))
            .collect()
    }

    /// The frequencies in the box that the phases, in turns, may spell: first the nearest reading,
    /// then that with its most doubtful word, if any, rounded the other way.
    pub fn spell(&self, mut turns: impl Iterator<Item = f64>) -> impl Iterator<Item = Vec<i64>> {
        let readings: Vec<f64> = self.words.iter().map(|word| word.read(&mut turns)).collect();
        let doubt = |index: usize| readings[index] - readings[index].round();
        let worst =
            (0..readings.len()).max_by(|&a, &b| doubt(a).abs().total_cmp(&doubt(b).abs())).unwrap_or(0);
        let other_way = (doubt(worst).abs() > DOUBTFUL).then_some(doubt(worst).signum() as i64);
        std::iter::once(0).chain(other_way).filter_map(move |correction| {
            let mut values: Vec<i64> = readings.iter().map(|reading| reading.round() as i64).collect();
            values[worst] += correction;
            self.frequency(&values)
        })
    }

    fn frequency(&self, values: &[i64]) -> Option<Vec<i64>> {
        let centred = |value: i64, modulus: u64| {
            let half = modulus as i64 / 2;
            (value + half).rem_euclid(modulus as i64) - half
        };
        let (mut frequency, mut checksums) = (vec![0; self.cube.dim], Vec::new());
        for (word, &value) in self.words.iter().zip(values) {
            match word.content {
                Content::Digits(ref axes) => {
                    let mut rest = centred(value, word.modulus);
                    for entry in frequency[axes.clone()].iter_mut().rev() {
                        *entry = centred(rest, self.cube.width());
                        rest = (rest - *entry) / self.cube.width() as i64;
                    }
                }
                Content::Syndrome(_) => checksums.push(value.rem_euclid(word.modulus as i64) as u64),
            }
        }
        if !checksums.is_empty() {
            let prime = self.words[0].modulus;
            for (axis, residue) in syndromes::entries(&checksums, prime, self.cube.dim)? {
                frequency[axis] = centred(residue as i64, prime);
            }
        }
        frequency.iter().all(|entry| entry.unsigned_abs() <= self.cube.radius).then_some(frequency)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::{Sequence, turns};

    #[test]
    fn every_code_spells_its_frequencies_despite_the_error_it_allows() {
        for case in 0..3000 {
            let draws = Sequence::new(case);
            let dim = [1, 2, 7, 30, 300][draws.below(0, 5) as usize];
            let radius = [0, 1, 16, 32, 5000, 1 << 30][draws.below(1, 6) as usize];
            let order = [None, Some(1), Some(3), Some(8)][draws.below(2, 4) as usize];
            let resolution = [4.0, 50.0, 4096.0, 1e6, 2e9][draws.below(3, 5) as usize];
            let code = Code::shortest(Cube { dim, radius, order }, resolution, usize::MAX);
            assert!(code.resolution() <= resolution * (1.0 + 1e-9));
            if radius as f64 * resolution > 1e13 {
                continue;
            }
            let mut frequency = vec![0; dim];
            for entry in 0..order.unwrap_or(3 * dim) {
                let draws = draws.branch(entry);
                let inside = draws.below(0, 2 * radius + 1) as i64 - radius as i64;
                let choices = [inside, inside, radius as i64, -(radius as i64), 0];
                frequency[draws.below(1, dim as u64) as usize] = choices[draws.below(2, 5) as usize];
            }
            let phases = code.shifts().into_iter().enumerate().map(|(index, shift)| {
                let part =
                    |&(axis, amount): &(usize, f64)| turns(amount).wrapping_mul(frequency[axis] as u128);
                let exact =
                    shift.iter().map(part).fold(0, u128::wrapping_add) as i128 as f64 / 2f64.powi(128);
                exact + 0.15 * draws.noise(10 + index) / (resolution + 1.0)
            });
            assert_eq!(code.spell(phases).next(), Some(frequency.clone()), "case {case}");
        }
    }
}
