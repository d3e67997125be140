//! Primality and modular products against big integers.
#![no_main]

use multilattice::BigUint;
use multilattice::arithmetic::{dot_mod, is_prime, mul_mod, next_prime, pow_mod};
use multilattice_fuzz::exact_bin;

/// Sinclair's seven bases decide every 64-bit number, and are not the ones the crate uses.
fn reference_is_prime(number: u64) -> bool {
    if number < 1 << 20 || number.is_multiple_of(2) {
        return number > 1 && (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor));
    }
    let (modulus, twos) = (BigUint::from(number), (number - 1).trailing_zeros());
    let bases = [2u64, 325, 9375, 28178, 450775, 9780504, 1795265022];
    bases.into_iter().filter(|base| base % number != 0).all(|base| {
        let power = |shift: u32| BigUint::from(base).modpow(&((number - 1) >> shift).into(), &modulus);
        power(twos) == 1u8.into() || (1..=twos).any(|shift| power(shift) == (number - 1).into())
    })
}

libfuzzer_sys::fuzz_target!(|input: (u64, u64, u64, Vec<(i64, u64)>)| {
    let (a, b, modulus, terms) = input;
    // Products of the form p (2p − 1) are the likeliest strong pseudoprimes.
    let factor = next_prime(b >> 33).unwrap();
    for number in [a, a >> (b % 64), factor, factor * (2 * factor - 1)] {
        assert_eq!(is_prime(number), reference_is_prime(number), "{number}");
    }
    let modulus = modulus.max(1);
    assert_eq!(BigUint::from(mul_mod(a, b, modulus)), BigUint::from(a) * b % modulus);
    assert_eq!(BigUint::from(pow_mod(a, b, modulus)), BigUint::from(a).modpow(&b.into(), &modulus.into()));
    let (frequency, generator): (Vec<i64>, Vec<u64>) = terms.into_iter().unzip();
    assert_eq!(dot_mod(&frequency, &generator, modulus), exact_bin(&frequency, &generator, modulus));
});
