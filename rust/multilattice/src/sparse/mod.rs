//! The sparse FFT: a trigonometric polynomial with few terms, at unknown frequencies.
//!
//! A [`SparseSearch`] hands out points and takes values; it never calls the function. It measures
//! the noise, counts the terms from the empty bins of a lattice, finds them, and tests the result
//! at random points that no fit has used.
//!
//! - **In a box**, a few lattices are sampled as they are and shifted. In a bin that holds one
//!   term, the phases of the shifted copies spell out its frequency. A phase holds as many axes as
//!   the noise and the weakest terms allow: five at radius 32, in double precision.
//! - **With an [`order`](SparseOptions::order)**, the phases hold 2 · order checksums of the
//!   frequency instead, so the cost hardly depends on the number of variables.
//! - **Among candidates**, those whose bins are occupied on all lattices are fitted by least
//!   squares, which removes the false ones.
//!
//! ```
//! use std::f64::consts::TAU;
//!
//! use multilattice::Monitor;
//! use multilattice::sparse::{SparseOptions, SparseSearch, Verdict};
//!
//! let f = |x: &[f64]| 3.0 + (TAU * (17.0 * x[0] - 30.0 * x[7])).cos();
//!
//! let monitor = Monitor::default();
//! let mut search = SparseSearch::new(SparseOptions::in_box(8, 32))?;
//! while let Some(batch) = search.ask(&monitor)? {
//!     let values: Vec<f64> = batch.nodes()?.chunks(8).map(f).collect();
//!     search.tell(&values, 1, &monitor)?;
//! }
//! let found = search.result()?;
//! assert_eq!(found.verdict(), Verdict::Confirmed);
//! assert_eq!(found.frequencies().len(), 3);
//! assert_eq!(found.frequencies().row(2), [17, 0, 0, 0, 0, 0, 0, -30]);
//! assert!((found.coefficients()[2] - 0.5).norm() < 1e-12);
//! assert!(found.n_samples() < 100);
//! # Ok::<(), multilattice::Error>(())
//! ```

// Each module uses only those listed before it.
mod syndromes;

mod code;

mod batch;
mod options;
mod result;

mod samples;

mod problem;
mod table;

mod counting;
mod decoder;

mod among_candidates;
mod in_box;

mod search;

pub use batch::{SparseBatch, SparsePoints};
pub use options::SparseOptions;
pub use result::{SparseResult, Verdict};
pub use search::SparseSearch;
