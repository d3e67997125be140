//! Sets of numbers, held as one bit each.

use crate::{Result, memory};

/// The words in which these numbers, all below `range`, are marked.
pub(crate) fn marks(numbers: &[u32], range: usize) -> Result<Vec<u64>> {
    let mut words = memory::filled(range.div_ceil(64), 0u64)?;
    numbers.iter().for_each(|&number| words[number as usize / 64] |= 1 << (number % 64));
    Ok(words)
}

/// The marked numbers, in ascending order.
pub(crate) fn marked(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u32> {
    (0..).zip(words).flat_map(|(index, word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros())
    })
}

pub(crate) fn is_marked(words: &[u64], number: usize) -> bool {
    words[number / 64] >> (number % 64) & 1 == 1
}
