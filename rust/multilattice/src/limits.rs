//! The sizes past which a request is refused with [`Error::TooLarge`].

use crate::{Error, Result};

/// The most variables.
pub const MAX_DIM: usize = 1_000_000;
/// The most rows of a frequency set.
pub const MAX_FREQUENCIES: usize = 1 << 28;
/// The most points of one lattice, and of all lattices of a plan together. Bins are 32-bit.
pub const MAX_LATTICE_SIZE: usize = (1 << 31) - 1;
/// The most lattices of a plan.
pub const MAX_LATTICES: usize = 4096;
/// The most sign patterns, over all frequencies, in the Chebyshev and cosine bases.
pub const MAX_SIGN_PATTERNS: usize = 1 << 27;
/// The most terms of a whole product of two series.
pub const MAX_PRODUCT_TERMS: usize = 10_000_000;
/// The same before equal terms merge, for a product whose terms cannot be counted until it is formed.
pub const MAX_PRODUCT_PAIRS: usize = 30_000_000;
/// The most distinct points of a fit that is not on lattices. Each known derivative counts as one more.
pub const MAX_SCATTERED_SAMPLES: usize = 100_000;

pub(crate) fn check_dim(dim: usize) -> Result<()> {
    if dim > MAX_DIM {
        return Err(Error::TooLarge(format!("{dim} variables are more than the limit of {MAX_DIM}")));
    }
    Ok(())
}

pub(crate) fn check_lattice_size(size: u64) -> Result<u32> {
    if size > MAX_LATTICE_SIZE as u64 {
        return Err(Error::TooLarge(format!(
            "{size} lattice points are more than the limit of {MAX_LATTICE_SIZE}; \
             use fewer frequencies, less oversampling or the method \"compact\""
        )));
    }
    Ok(size as u32)
}
