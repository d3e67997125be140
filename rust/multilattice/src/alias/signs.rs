//! The bins of a product of cosines.
//!
//! With m non-zero entries, ∏ cos(2π k_j t_j) is the mean of the 2^m exponentials whose
//! frequencies are k with its signs changed. Opposite patterns land in opposite bins, which hold
//! the same value, so half of the patterns and half of the bins are enough. A Fourier factor
//! only shifts the bins of the others, but then opposite bins differ, and all patterns count.

use crate::arithmetic::Divisor;
use crate::basis::Bases;
use crate::frequencies::{Factor, SparseRows};
use crate::{Error, Lattice, Result, limits, memory};

/// The most non-zero entries of one frequency in an even basis.
pub(crate) const MAX_ORDER: usize = 24;

/// The one of `bin` and `-bin` that is kept.
#[inline(always)]
pub(crate) fn fold(bin: u32, size: u32) -> u32 {
    bin.min(size - bin)
}

/// The sign patterns that are kept of a frequency with `order` non-zero entries on the axes that are not periodic.
pub(crate) fn pattern_count(order: u32, bases: &Bases) -> usize {
    1 << order.saturating_sub(bases.is_folded().into())
}

/// Those of all frequencies, if they are within the limits.
pub(crate) fn count_patterns(orders: &[u32], bases: &Bases) -> Result<usize> {
    let highest = orders.iter().copied().max().unwrap_or(0);
    let total = || orders.iter().map(|&order| pattern_count(order, bases)).sum();
    (highest as usize <= MAX_ORDER).then(total).filter(|&total| total <= limits::MAX_SIGN_PATTERNS).ok_or_else(|| {
        Error::TooLarge(format!(
            "in the Chebyshev and cosine bases a frequency with m non-zero entries costs 2^(m-1) sign \
             patterns, or 2^m beside Fourier axes; here m reaches {highest} and the limits are m = {MAX_ORDER} \
             and {} patterns in all; limit the interactions with anova_set",
            limits::MAX_SIGN_PATTERNS
        ))
    })
}

/// The bins of the sign patterns of all rows, one row after another.
pub(crate) fn all_sign_patterns(
    rows: &SparseRows,
    orders: &[u32],
    bases: &Bases,
    lattice: &Lattice,
) -> Result<Vec<u32>> {
    let mut bins = memory::filled(count_patterns(orders, bases)?, 0)?;
    let (divisor, mut first) = (Divisor::new(lattice.size().into()), 0);
    for (row, &order) in orders.iter().enumerate() {
        sign_patterns(rows.row(row), bases, lattice, divisor, &mut bins[first..]);
        first += pattern_count(order, bases);
    }
    Ok(bins)
}

/// Writes the folded bins of the 2^(m−1) patterns, or bin 0 for the constant. With a Fourier axis
/// among the bases, the bins of all 2^m patterns of the other axes.
pub(super) fn sign_patterns(
    factors: &[Factor],
    bases: &Bases,
    lattice: &Lattice,
    divisor: Divisor,
    bins: &mut [u32],
) {
    let size = lattice.size();
    let add = |a: u32, b: u32| (a + b).min((a + b).wrapping_sub(size));
    bins[0] = 0;
    let mut known = 1;
    for (position, factor) in factors.iter().enumerate() {
        let component = u64::from(lattice.generator()[factor.axis as usize]);
        let step = divisor.remainder(divisor.remainder(factor.degree.unsigned_abs()) * component) as u32;
        if bases.of(factor.axis as usize).is_periodic() {
            let step = if factor.degree < 0 { size - step } else { step };
            bins[..known].iter_mut().for_each(|bin| *bin = add(*bin, step));
            continue;
        }
        if position == 0 && bases.is_folded() {
            bins[0] = step;
            continue;
        }
        let (plus, minus) = bins.split_at_mut(known);
        for (plus, minus) in plus.iter_mut().zip(minus) {
            (*plus, *minus) = (add(*plus, step), add(*plus, size - step));
        }
        known *= 2;
    }
    if bases.is_folded() {
        bins[..known].iter_mut().for_each(|bin| *bin = fold(*bin, size));
    }
}
