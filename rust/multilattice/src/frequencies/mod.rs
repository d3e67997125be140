//! Frequency sets: building them, storing them, and their bins on a lattice.

mod builders;
mod columns;
mod random;
mod residues;
mod runs;
mod set;
mod sparse;

pub use builders::SetBuilder;
pub(crate) use columns::Columns;
pub use random::random_frequencies;
pub(crate) use residues::{BLOCK, Residues};
pub(crate) use runs::RowRuns;
pub use set::FrequencySet;
pub(crate) use sparse::{Factor, SparseRows};
