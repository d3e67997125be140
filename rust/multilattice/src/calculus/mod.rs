//! Computing with series: sums, products, derivatives, means and slices. Each is exact, or an error.

mod convolution;
mod dealiasing;
mod diagram;
mod linear;
mod multiplier;
mod on_lattice;
mod product;
mod residues;
mod terms;

pub use multiplier::{Multiplier, ProductMethod};
