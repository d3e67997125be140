//! Plans: lattices chosen for a frequency set, and the transforms on them.

mod guarantee;
mod noise;
mod operators;
mod options;
mod solving;

use std::sync::{Arc, OnceLock};

pub use operators::Fit;
pub use options::{Method, Options};

use crate::alias::Transforms;
use crate::solvers::{Prepared, Solve};
use crate::{Design, FrequencySet, Monitor, Proof, Result, Solver};

/// Where to sample a function, and how to get its coefficients from the samples.
///
/// A plan is immutable and can be shared between threads. The same arguments give the same plan
/// whatever the number of threads, the processor or the order of the rows. See the
/// [crate documentation](crate) for an example.
pub struct Plan {
    set: Arc<FrequencySet>,
    method: Option<Method>,
    prepared: Prepared,
    transforms: Transforms,
    /// For Fourier axes beside others, once it is needed: the mirror image of each row, if all have one.
    mirrors: OnceLock<Option<Vec<u32>>>,
    noise: OnceLock<noise::Response>,
}

impl Plan {
    /// Chooses lattices for the set.
    pub fn new(set: impl Into<Arc<FrequencySet>>, options: &Options) -> Result<Self> {
        Self::with_monitor(set, options, &Monitor::default())
    }

    /// [`new`](Self::new), with progress reports and cancellation.
    pub fn with_monitor(
        set: impl Into<Arc<FrequencySet>>,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Self> {
        let set = set.into();
        let prepared = options.prepare(&set, monitor)?;
        Ok(Self::assemble(set, Some(options.method), prepared))
    }

    /// A plan on somebody else's lattices, with a solver that suits them.
    ///
    /// It averages if every frequency is isolated somewhere. Otherwise it uses least squares, or
    /// substitution below 1.5 nodes per frequency. If nothing works, the error names frequencies
    /// that the lattices cannot separate.
    pub fn from_lattices(
        set: impl Into<Arc<FrequencySet>>,
        design: Design,
        monitor: &Monitor,
    ) -> Result<Self> {
        let set = set.into();
        let prepared = Prepared::new(&set, design, None, monitor)?;
        Ok(Self::assemble(set, None, prepared))
    }

    /// Rebuilds a stored plan. Nothing is trusted: the guarantee is derived again.
    pub fn from_parts(
        set: impl Into<Arc<FrequencySet>>,
        design: Design,
        method: Option<Method>,
        solver: Solver,
        monitor: &Monitor,
    ) -> Result<Self> {
        let set = set.into();
        let prepared = Prepared::new(&set, design, Some(solver), monitor)?;
        if let Some(method) = method {
            guarantee::check(method, &prepared)?;
        }
        Ok(Self::assemble(set, method, prepared))
    }

    fn assemble(set: Arc<FrequencySet>, method: Option<Method>, prepared: Prepared) -> Self {
        let transforms = Transforms::new(&prepared.design);
        Self { set, method, prepared, transforms, mirrors: OnceLock::new(), noise: OnceLock::new() }
    }

    /// Derives the method's guarantee again, from the frequencies and lattices alone.
    pub fn verify(&self, monitor: &Monitor) -> Result<Proof> {
        let rebuilt =
            Self::from_parts(self.set.clone(), self.design().clone(), self.method, self.solver(), monitor)?;
        Ok(rebuilt.proof())
    }

    /// The frequencies.
    pub fn frequencies(&self) -> &Arc<FrequencySet> {
        &self.set
    }

    /// The lattices and their nodes.
    pub fn design(&self) -> &Design {
        &self.prepared.design
    }

    /// The method that chose the lattices; `None` for [`from_lattices`](Self::from_lattices).
    pub fn method(&self) -> Option<Method> {
        self.method
    }

    /// How the coefficients are found.
    pub fn solver(&self) -> Solver {
        self.prepared.solve.solver()
    }

    /// Why the nodes determine the coefficients.
    pub fn proof(&self) -> Proof {
        self.prepared.solve.proof()
    }

    /// For conjugate gradients, the estimated condition number in the orthonormal basis.
    pub fn condition(&self) -> Option<f64> {
        match &self.prepared.solve {
            Solve::ConjugateGradients(_, conditioning, _) => Some(conditioning.condition),
            _ => None,
        }
    }

    /// The number of nodes.
    pub fn n_nodes(&self) -> usize {
        self.design().n_nodes()
    }

    /// The nodes per frequency.
    pub fn oversampling(&self) -> f64 {
        self.n_nodes() as f64 / self.set.len() as f64
    }

    /// A range of the nodes, row by row.
    pub fn nodes(&self, range: std::ops::Range<usize>) -> Result<Vec<f64>> {
        let mut nodes = crate::memory::filled(range.len().saturating_mul(self.set.dim()), 0.0)?;
        self.design().fill_nodes(range.start, &mut nodes)?;
        Ok(nodes)
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Plan")
            .field("method", &self.method)
            .field("frequencies", &self.set.len())
            .field("dim", &self.set.dim())
            .field("n_nodes", &self.n_nodes())
            .finish_non_exhaustive()
    }
}
