//! Rank-1 lattices, their nodes and their generators.

mod design;
mod generator;
mod lattice;
mod weights;

pub use design::Design;
pub use generator::{Generator, SingleLattice};
pub use lattice::Lattice;
