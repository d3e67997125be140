//! Deterministic Miller–Rabin and prime search.

use num_bigint::BigUint;

use super::modular::{mul_mod, pow_mod};

/// No composite below 3.3e24 is a strong pseudoprime to all of these bases.
const SMALL_PRIMES: [u64; 13] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41];

/// Whether `number` is prime. Exact for all of `u64`.
///
/// ```
/// use multilattice::arithmetic::is_prime;
/// assert!(is_prime(u64::MAX - 58));
/// assert!(!is_prime(3_215_031_751));
/// ```
pub fn is_prime(number: u64) -> bool {
    if let Some(&factor) = SMALL_PRIMES.iter().find(|&&prime| number.is_multiple_of(prime)) {
        return number == factor;
    }
    if number < 43 * 43 {
        return number > 1;
    }
    // 3,215,031,751 is the smallest strong pseudoprime to the first four bases.
    let bases = if number < 3_215_031_751 { &SMALL_PRIMES[..4] } else { &SMALL_PRIMES[..] };
    let twos = (number - 1).trailing_zeros();
    bases.iter().all(|&base| {
        let first = pow_mod(base, (number - 1) >> twos, number);
        let squares = std::iter::successors(Some(first), |&x| Some(mul_mod(x, x, number)));
        first == 1 || squares.take(twos as usize).any(|x| x == number - 1)
    })
}

/// The smallest prime that is at least `start`, if one fits in `u64`.
pub fn next_prime(start: u64) -> Option<u64> {
    primes_from(start).next()
}

pub(crate) fn primes_from(start: u64) -> impl Iterator<Item = u64> {
    (start..=u64::MAX).filter(|&number| is_prime(number))
}

/// The smallest number whose powers are all non-zero residues of a prime.
pub(crate) fn primitive_root(prime: u32) -> u32 {
    let order = u64::from(prime) - 1;
    let divisors =
        (1..=order.isqrt()).filter(|&low| order.is_multiple_of(low)).flat_map(|low| [low, order / low]);
    let factors: Vec<u64> = divisors.filter(|&divisor| is_prime(divisor)).collect();
    let is_primitive =
        |&root: &u32| factors.iter().all(|factor| pow_mod(root.into(), order / factor, prime.into()) != 1);
    (1..prime).find(is_primitive).unwrap_or(1)
}

/// [`next_prime`] for the factors of a `crt` generator, which pass 64 bits on very wide sets.
pub(crate) fn next_wide_prime(start: u128) -> u128 {
    if let Some(prime) = u64::try_from(start).ok().and_then(next_prime) {
        return prime.into();
    }
    let mut candidate = start | 1;
    while !is_wide_prime(candidate) {
        candidate += 2;
    }
    candidate
}

fn is_wide_prime(odd: u128) -> bool {
    let twos = (odd - 1).trailing_zeros();
    let [number, last, exponent] = [odd, odd - 1, (odd - 1) >> twos].map(BigUint::from);
    SMALL_PRIMES.iter().all(|&base| {
        let first = BigUint::from(base).modpow(&exponent, &number);
        let squares = std::iter::successors(Some(first.clone()), |x| Some(x * x % &number));
        first == BigUint::from(1u8) || squares.take(twos as usize).any(|x| x == last)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn search_crosses_the_end_of_u64() {
        assert_eq!(next_prime(u64::MAX - 57), None);
        assert_eq!(next_wide_prime(u128::from(u64::MAX - 57)), (1 << 64) + 13);
    }
}
