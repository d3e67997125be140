//! A frequency with few non-zero entries, from twice as many checksums.
//!
//! The syndromes S_t = Σ_j k_j (j + 1)^t modulo a prime, for t < 2r, are those of a Reed–Solomon
//! code with k as the error. They determine any k with at most r non-zero entries, provided that
//! the prime exceeds both the number of axes and the width of the box.

use crate::arithmetic::{inverse_mod, mul_mod};

/// The non-zero entries as (axis, residue), if at most half as many as there are syndromes explain
/// them. It takes about `dim` steps per entry.
pub(super) fn entries(syndromes: &[u64], prime: u64, dim: usize) -> Option<Vec<(usize, u64)>> {
    let recurrence = shortest_recurrence(syndromes, prime);
    let order = recurrence.len() - 1;
    if 2 * order > syndromes.len() {
        return None;
    }
    let step = |value: u64, x: u64, next: u64| (mul_mod(value, x, prime) + next) % prime;
    let at = |polynomial: &[u64], x: u64| polynomial.iter().fold(0, |value, &next| step(value, x, next));
    let axes: Vec<usize> =
        (0..dim).filter(|&axis| at(&recurrence, axis as u64 + 1) == 0).take(order).collect();
    let entry = |&axis: &usize| {
        // Without this root, the polynomial vanishes at all other entries and so picks out this one.
        let root = axis as u64 + 1;
        let divide = |value: &mut u64, &next: &u64| {
            *value = step(*value, root, next);
            Some(*value)
        };
        let quotient: Vec<u64> = recurrence[..order].iter().scan(0, divide).collect();
        let picked = quotient.iter().rev().zip(syndromes).fold(0, |sum, (&q, &s)| step(q, s, sum));
        (axis, mul_mod(picked, inverse_mod(at(&quotient, root), prime), prime))
    };
    (axes.len() == order).then(|| axes.iter().map(entry).collect())
}

/// Berlekamp–Massey: the characteristic polynomial of a sequence, from its leading 1 down.
fn shortest_recurrence(sequence: &[u64], prime: u64) -> Vec<u64> {
    let mut current = vec![0; sequence.len() + 1];
    current[0] = 1;
    let (mut earlier, mut earlier_miss, mut gap, mut length) = (current.clone(), 1, 1, 0);
    for n in 0..sequence.len() {
        let miss = (0..=length).fold(0, |sum, i| (sum + mul_mod(current[i], sequence[n - i], prime)) % prime);
        if miss != 0 {
            let (before, factor) = (current.clone(), mul_mod(miss, inverse_mod(earlier_miss, prime), prime));
            for (entry, &other) in current[gap..].iter_mut().zip(&earlier) {
                *entry = (*entry + prime - mul_mod(factor, other, prime)) % prime;
            }
            if 2 * length <= n {
                (earlier, earlier_miss, gap, length) = (before, miss, 0, n + 1 - length);
            }
        }
        gap += 1;
    }
    current.truncate(length + 1);
    current
}
