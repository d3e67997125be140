//! Finding frequencies from samples.

mod explore;
mod neighbours;
mod scoring;
mod shifted;
mod survey;

pub use shifted::{Decoded, ShiftedSamples, decode};
pub use survey::{Survey, next_lattice};
