//! The paper's upper bounds on the sum of the lattice sizes.
//!
//! Both depend on the number of frequencies s and on the span M̃ = max k·z − min k·z + 1. The span
//! is passed as its binary logarithm, since it can have thousands of digits.

/// 2 C₁ s log₂(M̃) ln(C₂ s log_s M̃) with C₁ = 2.832 and C₂ = 2.3, or 2 for one frequency.
pub fn halving_bound(count: usize, log2_span: f64) -> f64 {
    let s = count as f64;
    if count <= 1 { 2.0 } else { 2.0 * 2.832 * s * log2_span * (2.3 * s * log2_span / s.log2()).ln() }
}

/// 8 s log₂(M̃) ln(2 log₂ M̃), or 2 for one frequency.
pub fn reduction_bound(count: usize, log2_span: f64) -> f64 {
    if count <= 1 { 2.0 } else { 8.0 * count as f64 * log2_span * (2.0 * log2_span).ln() }
}
