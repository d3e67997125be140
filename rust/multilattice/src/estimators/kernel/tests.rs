//! The kernel against finite differences and dense quadrature, on random problems.

use super::*;
use crate::estimators::Rule;
use crate::{Axis, Categories, Polynomials};

/// Three axes of random kinds, a random kernel on them, and samples of two functions.
fn problem(seed: u64) -> (Vec<Axis>, KernelEstimator, Vec<f64>, Mat<f64>) {
    let sequence = Sequence::new(seed);
    let axis = |place: usize| match sequence.branch(0).below(place, 5) {
        0 => Axis::Polynomials(Polynomials::legendre(60)),
        1 => Axis::Polynomials(Polynomials::hermite(40)),
        2 => Axis::Harmonics,
        3 => Axis::Chebyshev,
        _ => Axis::Categories(Categories::new(&[0.2, 0.5, 0.3]).unwrap()),
    };
    let axes: Vec<Axis> = (0..3).map(axis).collect();
    let rules: Vec<Rule> = axes.iter().map(Rule::of).collect();
    let drawn: Vec<Vec<usize>> = (0..3).map(|axis| rules[axis].draw(12, sequence.branch(axis + 1))).collect();
    let points: Vec<f64> = (0..36).map(|i| rules[i % 3].nodes[drawn[i % 3][i / 3]]).collect();
    let mut estimator = KernelEstimator::new(Domain::new(&axes, rules, &points).into());
    let parameters = estimator.covariance.parameters.iter_mut().enumerate();
    parameters.for_each(|(i, parameter)| *parameter += 0.5 * sequence.branch(4).noise(i));
    (axes, estimator, points, Mat::from_fn(12, 2, |row, column| sequence.branch(5 + column).noise(row)))
}

/// For odd seeds, two in three of the derivatives that exist, with random rows for them.
fn with_slopes(seed: u64, axes: &[Axis], values: Mat<f64>) -> (Slopes, Mat<f64>) {
    let sequence = Sequence::new(seed).branch(9);
    let steps: Vec<f64> = axes.iter().map(|axis| Slopes::step(axis, &Rule::of(axis))).collect();
    let is_known = |entry: &usize| seed % 2 == 1 && steps[entry % 3] > 0.0 && sequence.below(*entry, 3) > 0;
    let entries: Vec<_> = (0..36).filter(is_known).map(|entry| (entry / 3, entry % 3)).collect();
    let entry =
        |row, column| if row < 12 { values[(row, column)] } else { 0.3 * sequence.branch(column).noise(row) };
    (Slopes { entries: entries.clone(), steps }, Mat::from_fn(12 + entries.len(), 2, entry))
}

#[test]
fn the_kernel_of_derivatives_is_the_finite_difference_of_the_kernel() {
    for seed in (1..30).step_by(2) {
        let (axes, KernelEstimator { covariance, .. }, points, values) = problem(seed);
        let slopes = with_slopes(seed, &axes, values).0;
        // Each equation as a weighted sum of values.
        let stencil = |row: usize| -> Vec<(Vec<f64>, f64)> {
            let Some(&(sample, axis)) = row.checked_sub(12).map(|entry| &slopes.entries[entry]) else {
                return vec![(points[3 * row..][..3].to_vec(), 1.0)];
            };
            let moved = |side: f64| {
                let mut point = points[3 * sample..][..3].to_vec();
                point[axis] += side * 1e-3 * slopes.steps[axis];
                (point, side / 2e-3)
            };
            vec![moved(-1.0), moved(1.0)]
        };
        let between = |x: &[f64], y: &[f64]| {
            covariance.between(covariance.embed(x).0.as_ref(), covariance.embed(y).0.as_ref())[(0, 0)]
        };
        let kernel =
            Embedded::new(&covariance, &points, covariance.embed(&points).0.as_ref(), &slopes).matrix();
        for (row, column) in (0..kernel.nrows()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let (left, right) = (stencil(row), stencil(column));
            let difference: f64 =
                left.iter().flat_map(|(x, a)| right.iter().map(move |(y, b)| a * b * between(x, y))).sum();
            let exact = kernel[(row, column)];
            assert!(
                (exact - difference).abs() < 1e-3 * (0.01 + exact.abs()),
                "seed {seed}, ({row}, {column}): {exact} and {difference}"
            );
        }
    }
}

#[test]
fn the_gradient_of_the_evidence_is_its_finite_difference() {
    for seed in 0..30 {
        let (axes, KernelEstimator { covariance, .. }, points, values) = problem(seed);
        let counts: Vec<f64> = (0..12).map(|i| f64::from(1 + i % 3)).collect();
        let (slopes, values) = with_slopes(seed, &axes, values);
        let equations = Equations { points: &points, weights: &counts, slopes: &slopes };
        let at = |covariance: &Covariance, values: &Mat<f64>| loss(covariance, equations, values).unwrap();
        let exact = at(&covariance, &values);
        for (i, slope) in exact.gradient.iter().chain(&exact.value_gradient).enumerate() {
            let moved = |step: f64| {
                let (mut covariance, mut values) = (covariance.clone(), values.clone());
                match i.checked_sub(exact.gradient.len()) {
                    None => covariance.parameters[i] += step,
                    Some(row) => values[(row, 0)] += step,
                }
                at(&covariance, &values).value
            };
            let difference = (moved(1e-5) - moved(-1e-5)) / 2e-5;
            assert!(
                (slope - difference).abs() < 1e-5 * (1.0 + slope.abs()),
                "seed {seed}, entry {i}: {slope} and {difference}"
            );
        }
    }
}

#[test]
fn the_coefficients_are_a_dense_quadrature_of_the_posterior_mean() {
    for seed in 0..12 {
        let (axes, mut estimator, points, values) = problem(seed);
        // Coarse rules keep the full grid small. The closed form must agree with any rule.
        let coarse = |axis: &Axis| {
            let Rule { nodes, weights } = Rule::of(axis);
            let step = nodes.len().div_ceil(16);
            Rule {
                nodes: nodes.into_iter().step_by(step).collect(),
                weights: weights.into_iter().step_by(step).collect(),
            }
            .normalised()
        };
        estimator.domain = Domain::new(&axes, axes.iter().map(coarse).collect(), &points).into();
        let (covariance, rules) = (&estimator.covariance, &estimator.domain.rules);
        let (slopes, values) = with_slopes(seed, &axes, values);
        let equations = Equations { points: &points, weights: &[1.0; 12], slopes: &slopes };
        let mean = estimator.posterior(equations, &values, &root_mean_square).unwrap().0;
        let (terms, coefficients) = mean.project(&estimator.domain, 40, 1e-9, &Monitor::default()).unwrap();

        let sizes = [0, 1, 2].map(|axis| rules[axis].nodes.len());
        let grid: Vec<[usize; 3]> = (0..sizes.iter().product())
            .map(|i| [i % sizes[0], i / sizes[0] % sizes[1], i / sizes[0] / sizes[1]])
            .collect();
        let nodes: Vec<f64> =
            grid.iter().flat_map(|at| [0, 1, 2].map(|axis| rules[axis].nodes[at[axis]])).collect();
        let mut duals = values.clone();
        covariance.factor(equations).unwrap().solve(duals.as_mut());
        let kernel = Embedded::new(covariance, &points, covariance.embed(&points).0.as_ref(), &slopes)
            .to_values_at(covariance.embed(&nodes).0.as_ref());
        let on_grid = product(kernel.as_ref(), duals.as_ref());
        assert!(terms.len() >= 20);
        for (term, factors) in terms.iter().enumerate() {
            let summand = |(node, at): (usize, &[usize; 3])| {
                let weight: f64 = (0..3).map(|axis| rules[axis].weights[at[axis]]).product();
                let function = factors.iter().map(|factor| {
                    let axis = &axes[factor.axis as usize];
                    axis.value(factor.degree, nodes[3 * node + factor.axis as usize])
                        / axis.mean_square().sqrt()
                });
                weight * function.product::<f64>() * on_grid[(node, 1)]
            };
            let dense: f64 = grid.iter().enumerate().map(summand).sum();
            assert!(
                (coefficients[(term, 1)] - dense).abs() < if slopes.is_empty() { 1e-9 } else { 1e-7 },
                "seed {seed}, term {term}: {} and {dense}",
                coefficients[(term, 1)]
            );
        }
    }
}
