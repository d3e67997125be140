//! A set of remainders modulo a lattice's size, as bits.

use crate::bits::is_marked;
use crate::{Result, memory};

/// Bit i stands for `first + i`. While the numbers span less than the modulus, so do the bits.
pub(super) struct Residues {
    first: i64,
    length: usize,
    words: Vec<u64>,
}

impl Residues {
    pub fn zero() -> Self {
        Self { first: 0, length: 1, words: vec![1] }
    }

    pub fn words(&self) -> usize {
        self.words.len()
    }

    pub fn count(&self) -> u32 {
        self.words.iter().map(|word| word.count_ones()).sum()
    }

    #[inline]
    pub fn contains(&self, number: i64, size: i64) -> bool {
        let bit = (number - self.first).rem_euclid(size) as usize;
        bit < self.length && is_marked(&self.words, bit)
    }

    /// The union of some sets, each moved by its shift.
    pub fn union<'a>(parts: impl Iterator<Item = (&'a Self, i64)> + Clone, size: i64) -> Result<Self> {
        let starts = parts.clone().map(|(part, shift)| (part.first + shift, part.length as i64));
        let (first, end) = starts.fold((i64::MAX, i64::MIN), |(first, end), (start, length)| {
            (first.min(start), end.max(start + length))
        });
        let length = (end - first).min(size) as usize;
        let mut words = memory::filled((end - first).min(2 * size) as usize / 64 + 3, 0u64)?;
        for (part, shift) in parts {
            let start = ((part.first + shift - first) % size) as usize;
            let (target, up) = (&mut words[start / 64..], start % 64);
            target[0] |= part.words[0] << up;
            for (word, pair) in target[1..].iter_mut().zip(part.words.windows(2)) {
                *word |= pair[1] << up | pair[0] >> 1 >> (63 - up);
            }
            target[part.words.len()] |= part.words[part.words.len() - 1] >> 1 >> (63 - up);
        }
        if end - first > size {
            // What lies past the modulus wraps round.
            let (skipped, down) = (length / 64, length % 64);
            for place in 0..words.len() - skipped - 1 {
                let wrapped = words[place + skipped] >> down | words[place + skipped + 1] << 1 << (63 - down);
                words[place] |= wrapped;
            }
            words[skipped] &= (1 << down) - 1;
        }
        words.truncate(length.div_ceil(64));
        words.shrink_to_fit();
        Ok(Self { first: first % size, length, words })
    }
}
