//! Exact integer arithmetic: modular products and primes.

mod angles;
mod modular;
mod primes;
mod sequence;

pub(crate) use angles::{sin_cos, turns};
pub(crate) use modular::{Divisor, Modulus, inverse_mod};
pub use modular::{dot_mod, mul_mod, pow_mod};
pub use primes::{is_prime, next_prime};
pub(crate) use primes::{next_wide_prime, primes_from};
pub(crate) use sequence::{Sequence, mix};
