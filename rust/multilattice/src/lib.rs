#![doc = include_str!("../README.md")]
#![warn(missing_docs)]
#![deny(unsafe_code)]

// Each module uses only those listed before it: first the helpers, then the layers.
mod bits;
mod error;
pub mod limits;
mod names;
mod parallel;
mod tuning;

mod lanes;
mod memory;
mod monitor;
mod scalar;

mod algebra;
mod outputs;

pub mod arithmetic;

mod frequencies;

mod basis;

mod lattices;

mod alias;

mod solvers;

mod construction;

mod plan;

mod series;

mod calculus;

pub mod sparse;

mod estimators;

mod fitting;

pub mod cubature;

pub use basis::{Axis, Basis, Categories, Polynomials};
pub use calculus::{Multiplier, ProductMethod};
pub use construction::{Construction, GeneratorChoice, Search, bounds, single_lattice};
pub use error::{Error, Result};
#[expect(deprecated)]
pub use estimators::{PosteriorSolver, posterior_mean};
#[expect(deprecated)]
pub use fitting::Findings;
pub use fitting::{
    Batch, Learned, Learner, LearnerOptions, Link, Regression, Scale, ScaleChoice, ScaledSeries,
    ScatteredFit, Uncertainty, learn_on_plan,
};
pub use frequencies::{FrequencySet, SetBuilder, random_frequencies};
pub use lattices::{Design, Generator, Lattice, SingleLattice};
pub use memory::ensure_memory;
pub use monitor::{Monitor, Progress};
pub use num_bigint::{BigInt, BigUint};
pub use plan::{Fit, Method, Options, Plan};
pub use rustfft::num_complex::Complex64;
pub use scalar::Scalar;
pub use series::{Anova, SamplingOperator, Series};
pub use solvers::{Proof, Solver};
