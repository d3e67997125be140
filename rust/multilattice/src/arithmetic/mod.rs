//! Arithmetic that gives the same bits on every machine: modular products, primes and convolutions.

mod angles;
mod convolution;
mod modular;
mod primes;
mod sequence;

pub(crate) use angles::{root_of_unity, sin_cos, turns};
pub(crate) use convolution::Convolution;
pub(crate) use modular::{Divisor, Modulus, inverse_mod};
pub use modular::{dot_mod, mul_mod, pow_mod};
pub use primes::{is_prime, next_prime};
pub(crate) use primes::{next_wide_prime, primes_from, primitive_root};
pub(crate) use sequence::{Sequence, mix};
