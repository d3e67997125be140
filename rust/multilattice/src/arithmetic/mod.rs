//! Arithmetic that gives the same bits on every machine: modular products, primes and convolutions.

mod angles;
mod convolution;
mod modular;
mod precision;
mod primes;
mod sequence;

pub(crate) use angles::{Cosines, root_of_unity, sin_cos, turns};
pub(crate) use convolution::{Convolution, Transformed};
pub(crate) use modular::{Divisor, Modulus, inverse_mod};
pub use modular::{dot_mod, mul_mod, pow_mod};
pub(crate) use precision::{Double, Number};
pub use primes::{is_prime, next_prime};
pub(crate) use primes::{next_wide_prime, primes_from, primitive_root};
pub(crate) use sequence::{Sequence, mix};
