//! Lists of frequencies by their non-zero entries, with a hash that adds when they do.

use crate::arithmetic::mix;
use crate::frequencies::Factor;

/// The hash of a frequency is the sum of those of its entries.
#[inline]
pub(crate) fn hash(factors: &[Factor]) -> u64 {
    // An odd multiplier keeps all degrees of one axis apart.
    let of = |factor: &Factor| (mix(factor.axis.into()) | 1).wrapping_mul(factor.degree as u64);
    factors.iter().map(of).fold(0, u64::wrapping_add)
}

/// The hash under which a term is listed: that of k or −k if they are one term.
#[inline]
pub(crate) fn key_of(hash: u64, is_mirrored: bool) -> u64 {
    if is_mirrored { hash.min(hash.wrapping_neg()) } else { hash }
}

/// Writes `left + right`. All three are in order of axis.
pub(crate) fn add(left: &[Factor], right: &[Factor], sum: &mut Vec<Factor>) {
    sum.clear();
    let mut rest = left;
    for &factor in right {
        while let Some((&first, others)) = rest.split_first().filter(|(first, _)| first.axis < factor.axis) {
            sum.push(first);
            rest = others;
        }
        let shared = rest.first().filter(|first| first.axis == factor.axis);
        let degree = factor.degree.wrapping_add(shared.map_or(0, |first| first.degree));
        rest = &rest[usize::from(shared.is_some())..];
        if degree != 0 {
            sum.push(Factor { degree, ..factor });
        }
    }
    sum.extend_from_slice(rest);
}

#[derive(Clone, Default)]
pub(crate) struct Terms {
    ends: Vec<usize>,
    factors: Vec<Factor>,
    pub hashes: Vec<u64>,
}

impl Terms {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, term: usize) -> &[Factor] {
        &self.factors[term.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[term]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Factor]> {
        (0..self.len()).map(|term| self.get(term))
    }

    pub fn push(&mut self, factors: &[Factor]) {
        self.factors.extend_from_slice(factors);
        self.ends.push(self.factors.len());
        self.hashes.push(hash(factors));
    }

    pub fn select(&self, chosen: &[usize]) -> Self {
        let mut terms = Self::default();
        chosen.iter().for_each(|&term| terms.push(self.get(term)));
        terms
    }
}

/// The positions of the `count` largest sizes, largest first; ties go to the earlier one.
pub(crate) fn largest(sizes: &[f64], count: usize) -> Vec<usize> {
    let mut ranked: Vec<(f64, usize)> = sizes.iter().copied().zip(0..).collect();
    let falling = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if count < ranked.len() {
        ranked.select_nth_unstable_by(count, falling);
        ranked.truncate(count);
    }
    ranked.sort_unstable_by(falling);
    ranked.into_iter().map(|(_, position)| position).collect()
}
