//! A counter-based pseudo-random sequence, the same on every machine and in every release.

/// The SplitMix64 output function: a bijection that scatters neighbouring inputs.
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let mut x = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// An endless table of numbers, read by position, so threads need not share any state.
#[derive(Clone, Copy)]
pub(crate) struct Sequence(u64);

impl Sequence {
    pub fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    /// An independent sequence for each label.
    pub fn branch(self, label: usize) -> Self {
        Self(mix(self.at(label)))
    }

    #[inline]
    pub fn at(self, position: usize) -> u64 {
        mix(self.0.wrapping_add((position as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
    }

    /// A number in `0..bound`.
    #[inline]
    pub fn below(self, position: usize, bound: u64) -> u64 {
        ((u128::from(self.at(position)) * u128::from(bound)) >> 64) as u64
    }

    /// A number with mean 0 and variance 1, uniform on an interval.
    #[inline]
    pub fn noise(self, position: usize) -> f64 {
        self.at(position) as i64 as f64 * (3f64.sqrt() / (1u64 << 63) as f64)
    }

    /// Fisher–Yates.
    pub fn shuffle<T>(self, items: &mut [T]) {
        for i in 1..items.len() {
            items.swap(i, self.below(i, i as u64 + 1) as usize);
        }
    }
}
