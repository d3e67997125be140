//! Rank-1 lattices, their nodes and their generators.

mod basis;
mod design;
mod generator;
mod lattice;

pub use basis::Basis;
pub use design::Design;
pub use generator::{Generator, SingleLattice};
pub use lattice::Lattice;
