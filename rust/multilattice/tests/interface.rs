//! The crate as a Rust user sees it, against direct sums. The broad property tests are in Python.

use std::f64::consts::TAU;
use std::sync::Arc;

use multilattice::{
    Basis, Complex64, Design, Error, FrequencySet, GeneratorChoice, Lattice, Method, Monitor, Options, Plan,
    Series, SetBuilder,
};

const METHODS: [Method; 6] = [
    Method::Single,
    Method::Halving,
    Method::Reduction,
    Method::Random,
    Method::Compact,
    Method::LeastSquares,
];

fn direct_sum(set: &FrequencySet, coefficients: &[Complex64], x: &[f64]) -> Complex64 {
    let phase = |row| set.row(row).iter().zip(x).map(|(&k, x)| k as f64 * x).sum::<f64>();
    coefficients.iter().enumerate().map(|(row, c)| c * Complex64::cis(TAU * phase(row))).sum()
}

fn some_coefficients(count: usize) -> Vec<Complex64> {
    (0..count).map(|row| Complex64::cis((row * row) as f64)).collect()
}

#[test]
fn every_method_recovers_a_polynomial_from_direct_sums() -> Result<(), Error> {
    let set = Arc::new(SetBuilder::hyperbolic_cross(3, 4.0).build()?);
    let exact = some_coefficients(set.len());
    for method in METHODS {
        let plan = Plan::new(set.clone(), &Options::new(method))?;
        let nodes = plan.nodes(0..plan.n_nodes())?;
        let values: Vec<Complex64> = nodes.chunks(3).map(|x| direct_sum(&set, &exact, x)).collect();
        let found = plan.reconstruct(&values)?;
        assert!(found.iter().zip(&exact).all(|(a, b)| (a - b).norm() < 1e-11), "{method}");
        plan.verify(&Monitor::default())?;
    }
    Ok(())
}

#[test]
fn halving_has_the_published_node_count() -> Result<(), Error> {
    let set = SetBuilder::hyperbolic_cross(8, 16.0).step(2).build()?;
    assert_eq!(Plan::new(set, &Options::new(Method::Halving))?.n_nodes(), 44_771);
    Ok(())
}

#[test]
fn a_series_equals_its_direct_sum() -> Result<(), Error> {
    let set = Arc::new(SetBuilder::lp_ball(2, 5.0, 1.0).build()?);
    let coefficients = some_coefficients(set.len());
    let series = Series::new(set.clone(), &coefficients, 1, Basis::Fourier)?;
    let value = series.evaluate(&[0.3, -1.8], false, &Monitor::default())?[0];
    assert!((value - direct_sum(&set, &coefficients, &[0.3, -1.8])).norm() < 1e-12);
    Ok(())
}

#[test]
fn errors_are_typed() -> Result<(), Error> {
    assert_eq!(FrequencySet::new::<i8>(&[], 2), Err(Error::EmptySet));
    assert!(matches!(
        FrequencySet::new(&[1, 2, 1], 1),
        Err(Error::DuplicateRows { first: 0, second: 2, .. })
    ));
    assert!(matches!(SetBuilder::hyperbolic_cross(100, 4.0).build(), Err(Error::TooLarge(_))));

    let set = Arc::new(FrequencySet::new(&[0, 1, 1, 0, 2, 2], 2)?);
    let blind =
        Options::new(Method::Halving).generator(GeneratorChoice::Vector([1, 1].into_iter().collect()));
    assert!(
        matches!(Plan::new(set.clone(), &blind), Err(Error::NotSeparated { rows, .. }) if rows == [0, 1])
    );
    let design = Design::new(vec![Lattice::new(7, &[1, 8])?], Basis::Fourier)?;
    assert!(matches!(
        Plan::from_lattices(set.clone(), design, &Monitor::default()),
        Err(Error::NotSeparated { .. })
    ));

    let plan = Plan::new(set.clone(), &Options::default())?;
    assert!(matches!(plan.reconstruct(&[1.0]), Err(Error::WrongLength { actual: 1, .. })));
    assert!(matches!(
        plan.reconstruct(&vec![f64::NAN; plan.n_nodes()]),
        Err(Error::NotFinite { index: 0, .. })
    ));

    let monitor = Monitor::default();
    monitor.cancel();
    assert!(matches!(Plan::with_monitor(set, &Options::default(), &monitor), Err(Error::Cancelled)));
    Ok(())
}
