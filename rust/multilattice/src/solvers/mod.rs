//! Ways of solving the alias system. None of them runs an FFT.

mod conditioning;
mod conjugate_gradients;
mod diagonals;
mod factored;
mod graph;
mod least_squares;
mod lists;
mod normal;
mod read_off;
mod recurrence;
mod refinement;
mod solver;

mod substitution;
mod tiles;
mod warm_start;

pub(crate) use conditioning::{Conditioning, null_direction};
pub(crate) use conjugate_gradients::ConjugateGradients;
pub(crate) use factored::Factored;
pub(crate) use least_squares::LeastSquares;
pub(crate) use normal::NormalMatrix;
pub(crate) use read_off::ReadOff;
pub(crate) use solver::{Prepared, Solve};
pub use solver::{Proof, Solver};
pub(crate) use substitution::Substitution;
