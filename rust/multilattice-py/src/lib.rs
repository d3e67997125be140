//! The extension module `multilattice._core`: conversion, errors, signals and the thread pool.
//!
//! Arrays arrive C-contiguous, aligned and of the exact type; the Python layer sees to that.
#![deny(unsafe_code)]

mod arrays;
mod cubature;
mod errors;
mod frequencies;
mod lattices;
mod learning;
mod plan;
mod regression;
mod runtime;
mod scales;
mod series;
mod sparse;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::cubature::{Integrator, KorobovSpace, Rule};
    #[pymodule_export]
    use crate::frequencies::{FrequencySet, build_set, random_frequencies};
    #[pymodule_export]
    use crate::lattices::{
        Design, SingleLattice, dot_mod, halving_bound, is_prime, next_prime, reduction_bound,
    };
    #[pymodule_export]
    use crate::learning::{Learned, Learner, learn_on_plan, posterior_mean};
    #[pymodule_export]
    use crate::plan::Plan;
    #[pymodule_export]
    use crate::regression::{Regression, ScaledSeries, Uncertainty};
    #[pymodule_export]
    use crate::runtime::{ensure_memory, get_num_threads, set_num_threads};
    #[pymodule_export]
    use crate::series::{Anova, Multiplier, SamplingOperator, Series};
    #[pymodule_export]
    use crate::sparse::{SparseOptions, SparseSearch};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
        module.add("MAX_DIM", multilattice::limits::MAX_DIM)
    }
}
