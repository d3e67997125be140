//! The posterior mean under a prior that the caller gives. The tests hold both solvers to a dense reference
//! with it.
#![expect(deprecated)]

use rustfft::num_complex::Complex64;

use super::Problem;
use super::alias::System;
use super::dense::{self, Form};
use crate::algebra::Effort;
use crate::error::{check_length, require};
use crate::estimators::bins::Lattices;
use crate::estimators::points::Points;
use crate::estimators::sites::Sites;
use crate::estimators::space::Space;
use crate::estimators::split_table;
use crate::estimators::terms::Terms;
use crate::frequencies::SparseRows;
use crate::names::named;
use crate::{Design, Error, FrequencySet, Monitor, Result, Scalar, memory};

/// How a posterior mean is computed. Both ways give the same result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
#[deprecated(note = "it serves the tests of this crate; use `Regression` or `learn_on_plan`")]
pub enum PosteriorSolver {
    /// A Cholesky factor, for up to a few thousand nodes or terms.
    Dense,
    /// Conjugate gradients on the bins, for any size.
    Alias,
}

named!(PosteriorSolver, "solver", { Dense => "dense", Alias => "alias" });

/// The coefficients c that minimise Σ |value − series|² / `noise` + Σ |c_k|² ‖φ_k‖² / `variances[k]`,
/// where ‖φ_k‖² is the mean square of a basis function over the nodes' measure.
///
/// There may be more frequencies than nodes, and NaN marks a missing value. Real values in the
/// Fourier basis give the real part of that series, so each frequency comes with its mirror image
/// and only one of k and −k is to be listed: the series is Σ Re(c_k φ_k), and ‖φ_k‖² is 1/2
/// for every term but the constant.
#[doc(hidden)]
#[deprecated(note = "it serves the tests of this crate; use `Regression` or `learn_on_plan`")]
pub fn posterior_mean<V: Scalar>(
    set: &FrequencySet,
    (variances, noise): (&[f64], f64),
    design: &Design,
    values: &[V],
    solver: PosteriorSolver,
    monitor: &Monitor,
) -> Result<Vec<Complex64>> {
    check_length("generator components, one per variable", set.dim(), design.dim())?;
    check_length("variances, one per frequency", set.len(), variances.len())?;
    check_length("values, one per node", design.n_nodes(), values.len())?;
    require!(
        variances.iter().chain([&noise]).all(|v| *v > 0.0 && v.is_finite()),
        "variances and noise must be positive and finite"
    );
    design.bases.check(set)?;
    let space = Space::of_basis(set.dim(), design.bases.clone(), V::IS_REAL);
    let table = memory::collect(values.iter().map(|&value| value.into()))?;
    let (values, root_weights) = split_table(&space, &table, 1, V::IS_REAL)?;
    let (rows, mut terms) = (SparseRows::new(&set.columns)?, Terms::default());
    (0..set.len()).for_each(|row| terms.push(rows.row(set.sorted_row(row))));
    require!(
        terms.iter().all(|factors| space.even_order(factors) <= crate::alias::MAX_ORDER),
        "a frequency has too many non-zero entries"
    );
    // A complex term has the mean square 2 |u|² over its two equations.
    let variances: Vec<f64> = variances.iter().map(|variance| variance / space.height() as f64).collect();
    let sites = Sites { space: space.clone(), points: None, lattices: None, root_weights };
    let problem = Problem { sites: &sites, values: &values, terms: &terms, variances: &variances, noise };
    let means = match solver {
        PosteriorSolver::Dense => {
            let mut nodes = memory::filled(design.n_nodes() * set.dim(), 0.0)?;
            design.fill_nodes(0, &mut nodes)?;
            let form =
                if terms.len() * space.width() > sites.equations() { Form::Dual } else { Form::Primal };
            dense::solve(problem, &Points::new(&space, &nodes)?, form, monitor)?.means
        }
        PosteriorSolver::Alias => {
            let lattices = Lattices::new(&space, design.clone());
            let (system, effort) =
                (System::new(problem, &lattices, monitor)?, Effort { reduction: 1e-13, steps: 20_000 });
            let solve = |values: &Vec<f64>| {
                let mut means = vec![0.0; terms.len() * space.width()];
                let refused = || {
                    Error::NotConverged(
                        "conjugate gradients did not converge; raise the noise, or use the dense solver"
                            .into(),
                    )
                };
                system.improve(values, &mut means, effort)?.then_some(means).ok_or_else(refused)
            };
            values.iter().map(solve).collect::<Result<_>>()?
        }
    };
    let coefficient = |(term, factors): (usize, &[_])| {
        let parts: Vec<f64> =
            means.iter().flat_map(|means| &means[term * space.width()..][..space.width()]).copied().collect();
        Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0)) * space.normaliser(factors)
    };
    Ok(terms.iter().enumerate().map(coefficient).collect())
}
