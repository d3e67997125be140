//! The solvers against each other.

use super::alias::System;
use super::dense::{self, Form};
use super::{Posterior, Problem};
use crate::algebra::Effort;
use crate::arithmetic::Sequence;
use crate::estimators::{Sites, Space, Terms};
use crate::frequencies::Factor;
use crate::{Basis, Design, Lattice, Monitor};

/// The dual, the primal and the alias posterior of random values, for the terms up to a degree in two
/// variables.
fn posteriors(basis: Basis, is_real: bool, lattices: &[(u64, i64)], degree: i64) -> [Posterior; 3] {
    let lattices = lattices.iter().map(|&(size, step)| Lattice::new(size, &[1, step]).unwrap()).collect();
    let (space, design) = (Space::of_basis(2, basis, is_real), Design::new(lattices, basis).unwrap());
    let sites = Sites::on_lattices(&space, &design, vec![1.0; design.n_nodes()], design.n_nodes()).unwrap();
    let mut terms = Terms::default();
    for degrees in (0..=degree).flat_map(|first| (0..=degree).map(move |second| [first, second])) {
        let factors = (0..)
            .zip(degrees)
            .filter(|(_, degree)| *degree > 0)
            .map(|(axis, degree)| Factor { axis, degree });
        terms.push(&factors.collect::<Vec<_>>());
    }
    let variances: Vec<f64> = (0..terms.len()).map(|term| 0.5f64.powi(term as i32 / 3)).collect();
    let values = [(0..sites.equations()).map(|row| Sequence::new(1).noise(row)).collect()];
    let (problem, monitor) = (
        Problem { sites: &sites, values: &values, terms: &terms, variances: &variances, noise: 0.3 },
        Monitor::default(),
    );
    let [dual, primal] = [Form::Dual, Form::Primal]
        .map(|form| dense::solve(problem, sites.points.as_ref().unwrap(), form, &monitor).unwrap());
    let system = System::new(problem, sites.lattices.as_ref().unwrap(), &monitor).unwrap();
    let start = vec![vec![0.0; terms.len() * space.width()]];
    [dual, primal, system.solve(start, Effort { reduction: 1e-13, steps: 1000 }).unwrap()]
}

fn assert_close(what: &str, left: &[f64], right: &[f64], tolerance: f64) {
    let size = left.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let gap = left.iter().zip(right).fold(0.0, |most: f64, (left, right)| most.max((left - right).abs()));
    assert!(left.len() == right.len() && gap <= tolerance * size, "{what} differ by {:e}", gap / size);
}

/// On the coefficient that the samples point to, its variance, and the residuals of left-out samples.
fn assert_same_evidence(left: &Posterior, right: &Posterior, tolerance: f64) {
    let observed = |posterior: &Posterior| {
        posterior.evidence.iter().map(|evidence| evidence.observed).collect::<Vec<_>>()
    };
    assert_close("observed energies", &observed(left), &observed(right), tolerance);
    assert_close("left-out residuals", &left.leave_one_out[0], &right.leave_one_out[0], tolerance);
    assert_close("resolutions", &[left.resolution], &[right.resolution], tolerance);
}

#[test]
fn all_solvers_give_one_mean_and_both_dense_forms_one_variance_and_evidence() {
    for (basis, is_real) in
        [(Basis::Chebyshev, true), (Basis::Cosine, true), (Basis::Fourier, true), (Basis::Fourier, false)]
    {
        for degree in [2, 6] {
            let [dual, primal, alias] = posteriors(basis, is_real, &[(17, 5), (23, 7)], degree);
            assert_close("means", &dual.means[0], &primal.means[0], 1e-10);
            assert_close("means", &dual.means[0], &alias.means[0], 1e-10);
            let variances = |posterior: &Posterior| {
                posterior.evidence.iter().map(|evidence| evidence.noise).collect::<Vec<_>>()
            };
            assert_close("variances", &variances(&dual), &variances(&primal), 1e-8);
            assert_same_evidence(&dual, &primal, 1e-8);
        }
    }
}

#[test]
fn the_mean_field_is_close_where_the_terms_are_few_and_orthogonal() {
    let [dense, _, alias] = posteriors(Basis::Fourier, false, &[(149, 12)], 2);
    assert_same_evidence(&dense, &alias, 0.15);
}
