//! Rank-1 lattices, their nodes and their generators.

mod basis;
mod design;
mod generator;
mod lattice;
mod polynomials;

pub use basis::Basis;
pub use design::Design;
pub use generator::{Generator, SingleLattice};
pub use lattice::Lattice;
pub use polynomials::Polynomials;
