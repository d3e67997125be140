//! Where to search, and what is known beforehand.

use std::sync::Arc;

use super::code::Cube;
use crate::arithmetic::{Sequence, is_prime};
use crate::error::{check_length, require};
use crate::scalar::check_finite;
use crate::{FrequencySet, Lattice, Result, limits};

/// The arguments of [`SparseSearch::new`](super::SparseSearch::new).
///
/// ```
/// use multilattice::sparse::SparseOptions;
/// let options = SparseOptions::in_box(1000, 16).order(3).budget(20_000).seed(7);
/// ```
#[derive(Clone, Debug)]
pub struct SparseOptions {
    pub(super) cube: Cube,
    pub(super) candidates: Option<Arc<FrequencySet>>,
    pub(super) sparsity: Option<usize>,
    pub(super) noise: Option<f64>,
    pub(super) budget: Option<usize>,
    pub(super) domain: Option<Vec<(f64, f64)>>,
    pub(super) seed: u64,
    pub(super) test_points: Option<Arc<Vec<f64>>>,
    pub(super) reused: Vec<Reused>,
}

#[derive(Clone, Debug)]
pub(super) struct Reused {
    pub size: u64,
    pub steps: Vec<f64>,
    pub whole_copies: usize,
}

impl SparseOptions {
    /// The smallest budget: measuring the noise alone can take 228 samples.
    pub const LEAST_BUDGET: usize = 400;
    /// Beyond this radius, doubles cannot hold the phase 2π k·x.
    pub const LARGEST_RADIUS: u64 = 1 << 40;
    /// The number of test points. Only the first 32 are used unless random noise shows.
    pub const TEST_POINTS: usize = 128;

    /// A search of all of `[-radius, radius]^dim`.
    pub fn in_box(dim: usize, radius: u64) -> Self {
        Self {
            cube: Cube { dim, radius, order: None },
            candidates: None,
            sparsity: None,
            noise: None,
            budget: None,
            domain: None,
            seed: 0,
            test_points: None,
            reused: Vec::new(),
        }
    }

    /// A search among N given frequencies, with about 2 ln N samples per term.
    pub fn among(candidates: impl Into<Arc<FrequencySet>>) -> Self {
        let candidates: Arc<FrequencySet> = candidates.into();
        let ends = candidates.columns.ranges.iter().flat_map(|&(low, high)| [low, high]);
        let radius = ends.map(i64::unsigned_abs).max().unwrap_or(0);
        let around = Self::in_box(candidates.dim(), radius);
        Self { candidates: Some(candidates), ..around }
    }

    /// For a box: no frequency has more non-zero entries than this. The cost then grows like
    /// order · log(dim) instead of dim.
    pub fn order(self, order: usize) -> Self {
        Self { cube: Cube { order: Some(order), ..self.cube }, ..self }
    }

    /// Roughly how many terms there are. The search gives up at four times as many; by default at
    /// 50,000, or at what the budget can pay for.
    pub fn sparsity(self, sparsity: usize) -> Self {
        Self { sparsity: Some(sparsity), ..self }
    }

    /// The standard deviation of the error in one sample. By default random noise is measured by
    /// asking for some points twice, so give this for errors that repeat, such as a solver's.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// The most samples. By default the search spends at most 25 times what the terms that it
    /// counts would cost with one axis per shift.
    pub fn budget(self, budget: usize) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// The `(low, high)` sides of the box to which you map the nodes. The series lives there, and a
    /// box far from the origin is allowed its larger rounding errors.
    pub fn domain(self, domain: Vec<(f64, f64)>) -> Self {
        Self { domain: Some(domain), ..self }
    }

    /// Selects the lattices and the test points.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Your own [`TEST_POINTS`](Self::TEST_POINTS) uniformly random points of the unit cube, row by
    /// row, on which the noise is measured and the result is tested.
    pub fn test_points(self, points: Vec<f64>) -> Self {
        Self { test_points: Some(Arc::new(points)), ..self }
    }

    /// For a box: begins with the [`lattice`](Self::lattice) of this prime size, because you have
    /// samples of it. Call this once for each such lattice.
    ///
    /// The search asks for it unshifted, then shifted along axis 0 by each of the `steps`, and so
    /// on for every axis. The first step must be 1 / (2 · radius + 1), and each later one a few
    /// times the one before; there may be none. The first `whole_copies` copies include their node
    /// 0 even if its value is known. A lattice that the budget cannot pay for is passed over.
    pub fn reuse(mut self, size: u64, steps: &[f64], whole_copies: usize) -> Self {
        self.reused.push(Reused { size, steps: steps.to_vec(), whole_copies });
        self
    }

    /// The lattice that the search takes if it wants this size. It depends on the seed and the
    /// number of variables alone, and is the same in every release.
    pub fn lattice(&self, size: u64) -> Result<Lattice> {
        require!(size >= 3 && is_prime(size), "the search takes lattices of odd prime size, got {size}");
        let sequence = Sequence::new(self.seed).branch(size as usize).branch(0);
        Ok(Lattice::drawn(limits::check_lattice_size(size)?, self.cube.dim, sequence))
    }

    pub(super) fn check(&self) -> Result<()> {
        let Cube { dim, radius, order } = self.cube;
        require!(dim >= 1, "dim must be at least 1");
        limits::check_dim(dim)?;
        require!(radius <= Self::LARGEST_RADIUS, "the radius must be at most 2^40, got {radius}");
        require!(order != Some(0), "order must be at least 1");
        require!(self.sparsity != Some(0), "sparsity must be at least 1");
        require!(
            self.candidates.is_none() || (order.is_none() && self.reused.is_empty()),
            "order and reuse belong to a search in a box; leave them out, or give a radius for the candidates"
        );
        if let Some(noise) = self.noise {
            require!(noise >= 0.0 && noise.is_finite(), "noise must be finite and not negative, got {noise}");
        }
        if let Some(budget) = self.budget {
            require!(
                budget >= Self::LEAST_BUDGET,
                "budget must be at least {}, got {budget}",
                Self::LEAST_BUDGET
            );
        }
        if let Some(domain) = &self.domain {
            crate::series::check_domain(domain, dim)?;
        }
        if let Some(points) = &self.test_points {
            check_length("coordinates of test points", Self::TEST_POINTS * dim, points.len())?;
            check_finite(points, dim, "test point")?;
        }
        for (index, Reused { size, steps, .. }) in self.reused.iter().enumerate() {
            self.lattice(*size)?;
            require!(
                self.reused[..index].iter().all(|earlier| earlier.size != *size),
                "the lattice of size {size} is reused twice"
            );
            require!(
                steps.first().is_none_or(|&step| step == 1.0 / (2 * radius + 1) as f64)
                    && steps.is_sorted()
                    && steps.iter().all(|&step| step <= 1.0),
                "the steps of a reused lattice must rise from 1 / (2 radius + 1) to at most 1, got {steps:?}"
            );
        }
        Ok(())
    }
}
