//! The methods, their options, and which construction each one runs.

use crate::basis::Bases;
use crate::construction;
use crate::error::require;
use crate::names::named;
use crate::solvers::Prepared;
use crate::{Basis, Construction, Design, FrequencySet, GeneratorChoice, Monitor, Result, Search, Solver};

/// A rule for choosing lattices, with its way of solving the alias system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One lattice with no collision. Up to s² nodes.
    Single,
    /// Algorithm 2.1 of the paper. About 1.7 ln s nodes per frequency.
    Halving,
    /// The paper's second theorem. Fewer than 3 nodes per frequency; for exact polynomials.
    Reduction,
    /// Random lattices until every frequency is isolated. About 2 ln s nodes per frequency.
    Random,
    /// Three lattices that just peel. About 1.25 nodes per frequency; for exact polynomials.
    Compact,
    /// Least squares on a few lattices. 3 nodes per frequency, or as asked.
    #[default]
    LeastSquares,
}

named!(Method, "method", {
    Single => "single", Halving => "halving", Reduction => "reduction", Random => "random",
    Compact => "compact", LeastSquares => "least-squares",
});

/// The arguments of [`Plan::new`](crate::Plan::new). Setting one that the method does not use is
/// an error, except for the seed.
///
/// ```
/// use multilattice::{Method, Options, Search};
/// let options = Options::new(Method::Halving).search(Search::Fast);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) method: Method,
    oversampling: Option<f64>,
    generator: Option<GeneratorChoice>,
    search: Search,
    basis: Basis,
    /// If there are any, they take the place of the basis.
    bases: Option<Vec<Basis>>,
    seed: u64,
    as_in_version_1: bool,
}

impl Options {
    /// The defaults of a method.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// For `least-squares`: the nodes per frequency. The default is 3.
    pub fn oversampling(self, oversampling: f64) -> Self {
        Self { oversampling: Some(oversampling), ..self }
    }

    /// For `single` (default `cbc-prime`), and `halving` and `reduction` (default `mixed-radix`).
    pub fn generator(self, generator: GeneratorChoice) -> Self {
        Self { generator: Some(generator), ..self }
    }

    /// For `halving` and `reduction`.
    pub fn search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// The basis. Only `least-squares` serves the non-periodic ones.
    pub fn basis(self, basis: Basis) -> Self {
        Self { basis, bases: None, ..self }
    }

    /// A basis per variable. Only the Chebyshev and cosine axes cost sign patterns.
    ///
    /// ```
    /// use multilattice::{Basis, Options, Plan, SetBuilder};
    /// let set = SetBuilder::hyperbolic_cross(2, 8.0).signed_axes(vec![true, false]).build()?;
    /// let plan = Plan::new(set, &Options::default().bases(vec![Basis::Fourier, Basis::Chebyshev]))?;
    /// assert!(plan.oversampling() <= 3.0);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn bases(self, bases: Vec<Basis>) -> Self {
        Self { bases: Some(bases), ..self }
    }

    /// Selects among the plans of `random`, `compact` and `least-squares`.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// For the Python package: the lattices on which checkpoints of format version 1 rely, without storing them.
    #[doc(hidden)]
    pub fn with_lattices_of_version_1(self) -> Self {
        Self { as_in_version_1: true, ..self }
    }

    fn check(&self, basis: &Bases) -> Result<()> {
        let method = self.method;
        let searches = matches!(method, Method::Halving | Method::Reduction);
        let fits = method == Method::LeastSquares;
        require!(
            fits || basis.is_periodic(),
            "the method \"{method}\" cannot serve the {basis} basis; \"least-squares\" can"
        );
        require!(
            fits || self.oversampling.is_none(),
            "the method \"{method}\" does not use oversampling; leave it out, or use \"least-squares\""
        );
        require!(
            searches || method == Method::Single || self.generator.is_none(),
            "the method \"{method}\" does not use a generator; leave it out, or use \"single\", \"halving\" or \"reduction\""
        );
        require!(
            searches || self.search == Search::default(),
            "the method \"{method}\" does not use search; leave it out, or use \"halving\" or \"reduction\""
        );
        Ok(())
    }

    pub(super) fn prepare(&self, set: &FrequencySet, monitor: &Monitor) -> Result<Prepared> {
        let bases = self.bases.as_ref().map_or(Ok(self.basis.into()), |list| Bases::new(list, set.dim()))?;
        self.check(&bases)?;
        let Self { search, seed, .. } = *self;
        let choice = |default| self.generator.clone().unwrap_or(GeneratorChoice::Named(default));
        let generator = || choice(Construction::MixedRadix).resolve(set, monitor);
        let (lattices, solver) = match self.method {
            Method::Single => {
                (vec![construction::single(set, &choice(Construction::CbcPrime), monitor)?], Solver::ReadOff)
            }
            Method::Halving => (construction::halving(set, &generator()?, search, monitor)?, Solver::ReadOff),
            Method::Reduction => {
                (construction::reduction(set, &generator()?, search, monitor)?, Solver::Substitution)
            }
            Method::Random => (construction::random(set, seed, monitor)?, Solver::ReadOff),
            Method::Compact => return construction::compact(set, seed, monitor),
            Method::LeastSquares => {
                return construction::least_squares(
                    set,
                    &bases,
                    self.oversampling.unwrap_or(3.0),
                    seed,
                    self.as_in_version_1,
                    monitor,
                );
            }
        };
        Prepared::new(set, Design::on(lattices, bases)?, Some(solver), monitor)
    }
}
