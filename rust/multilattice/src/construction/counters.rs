//! The inner loops of the prime searches: byte counters, and bits that say which are 1.

use multiversion::multiversion;

use crate::frequencies::BLOCK;
use crate::{Result, memory};

/// Adds 1 to the counter of each bin.
#[inline(never)]
pub(super) fn tally(bins: &[u32], counts: &mut [u8], add: impl Fn(u8, u8) -> u8) {
    // Reading eight bins ahead of their updates keeps the loads from waiting on the stores.
    let (groups, rest) = bins.as_chunks::<8>();
    for &group in groups {
        for bin in group {
            counts[bin as usize] = add(counts[bin as usize], 1);
        }
    }
    for &bin in rest {
        counts[bin as usize] = add(counts[bin as usize], 1);
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn total(counts: &[u8]) -> usize {
    let mut total = 0;
    for chunk in counts.chunks(256) {
        total += usize::from(chunk.iter().fold(0u16, |sum, &count| sum + u16::from(count)));
    }
    total
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn count_ones(counts: &[u8]) -> usize {
    let (chunks, rest) = counts.as_chunks::<128>();
    let mut ones = rest.iter().filter(|&&count| count == 1).count();
    for chunk in chunks {
        ones += usize::from(chunk.iter().fold(0u8, |sum, &count| sum + u8::from(count == 1)));
    }
    ones
}

/// The number of bits set in both.
#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count_common(a: &[u8], b: &[u8]) -> usize {
    let mut common = 0;
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        common += (u64::from_ne_bytes(a) & u64::from_ne_bytes(b)).count_ones() as usize;
    }
    common
}

/// The items whose bits are packed together.
const GROUP: usize = 256;

/// One bit per item: whether its count is 1. The order of the bits suits vector instructions.
pub(super) struct Ones {
    bits: Vec<u8>,
    /// The counts that do not fill a group yet, with room for a block more.
    pending: [u8; GROUP + BLOCK],
    length: usize,
}

impl Ones {
    pub fn new(items: usize) -> Result<Self> {
        let bits = memory::with_capacity(items.next_multiple_of(GROUP) / 8)?;
        Ok(Self { bits, pending: [0; GROUP + BLOCK], length: 0 })
    }

    /// An item's bit among the finished ones.
    pub fn has(bits: &[u8], item: usize) -> bool {
        bits[item / GROUP * 32 + item % 32] >> (item % GROUP / 32) & 1 == 1
    }

    #[inline(always)]
    pub fn extend(&mut self, items: &[u32], count: impl Fn(u32) -> u8) {
        for items in items.chunks(BLOCK) {
            let end = self.length + items.len();
            let (slots, last_slots) = self.pending[self.length..end].as_chunks_mut::<8>();
            let (groups, rest) = items.as_chunks::<8>();
            for (slots, &group) in slots.iter_mut().zip(groups) {
                slots.iter_mut().zip(group).for_each(|(slot, item)| *slot = count(item));
            }
            last_slots.iter_mut().zip(rest).for_each(|(slot, &item)| *slot = count(item));
            self.length = end % GROUP;
            pack(&self.pending[..end], &mut self.bits);
            self.pending.copy_within(end - self.length..end, 0);
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.pending[self.length..GROUP].fill(0);
        pack(&self.pending[..self.length.next_multiple_of(GROUP)], &mut self.bits);
        self.bits
    }
}

/// Appends the bits of the whole groups.
#[multiversion(targets("x86_64+avx2"))]
fn pack(counts: &[u8], bits: &mut Vec<u8>) {
    for group in counts.as_chunks::<GROUP>().0 {
        let mut bytes = [0u8; 32];
        for (index, byte) in bytes.iter_mut().enumerate() {
            for bit in 0..8 {
                *byte |= if group[32 * bit + index] == 1 { 1 << bit } else { 0 };
            }
        }
        bits.extend_from_slice(&bytes);
    }
}
