//! Finding frequencies from samples.

mod explore;
mod neighbours;
mod scoring;
mod survey;

pub use survey::{Survey, next_lattice};
