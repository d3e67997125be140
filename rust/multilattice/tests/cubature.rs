//! Integration through the crate's public interface.

use multilattice::cubature::{IntegrationOptions, Integrator, Map, Rule};
use multilattice::{Error, Lattice, Monitor};

/// The values at all nodes of the rules that are asked for next.
fn sample(integrator: &mut Integrator, f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut values = Vec::new();
    for rule in integrator.ask(&Monitor::default()).unwrap() {
        let mut nodes = vec![0.0; rule.maps().len() * rule.size()];
        rule.fill_nodes(0, &mut nodes).unwrap();
        values.extend(nodes.chunks(rule.maps().len()).map(&f));
    }
    values
}

#[test]
fn refused_or_cancelled_values_can_be_told_again() {
    let run = |is_disturbed: bool| {
        let mut integrator = Integrator::new(IntegrationOptions::new(2, 1000).seed(5)).unwrap();
        let (monitor, cancelled) = (Monitor::default(), Monitor::default());
        cancelled.cancel();
        assert!(integrator.integral().is_none() && integrator.tell(&[1.0], 1, &monitor).is_err());
        loop {
            let values = sample(&mut integrator, |x| (x[0] - x[1]).exp());
            if values.is_empty() {
                return integrator.integral().unwrap();
            }
            if is_disturbed && values.len() > 30 {
                let mut spoiled = values.clone();
                spoiled[7] = f64::NAN;
                assert!(matches!(
                    integrator.tell(&spoiled, 1, &monitor),
                    Err(Error::NotFinite { index: 7, .. })
                ));
                assert!(matches!(integrator.tell(&values[1..], 1, &monitor), Err(Error::WrongLength { .. })));
                assert_eq!(integrator.tell(&values, 1, &cancelled), Err(Error::Cancelled));
            }
            integrator.tell(&values, 1, &monitor).unwrap();
        }
    };
    let integral = run(false);
    assert_eq!(integral, run(true));
    assert!((integral.values[0].re - (2.0 * 1f64.cosh() - 2.0)).abs() < 1e-7);
}

#[test]
fn nodes_follow_their_formula_and_stay_off_the_faces() {
    let (size, generator) = (2_147_483_647i64, [1, 2_000_000_011, 12345]);
    let maps = vec![Map::Identity, Map::Tent, Map::Cubic];
    let rule = Rule::new(Lattice::new(size as u64, &generator).unwrap(), vec![0.0; 3], maps).unwrap();
    let mut nodes = [0.0; 3 * 100];
    rule.fill_nodes(size as usize - 100, &mut nodes).unwrap();
    for (index, node) in (size - 100..).zip(nodes.chunks(3)) {
        let [a, b, c] = generator.map(|z| (index * z % size) as f64 / size as f64);
        let expected = [a, 1.0 - (2.0 * b - 1.0).abs(), c * c * (3.0 - 2.0 * c)];
        assert!(node.iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-15));
    }
    assert!(rule.fill_nodes(size as usize - 99, &mut nodes).is_err());
    rule.fill_nodes(0, &mut nodes).unwrap();
    assert!(nodes.iter().all(|&x| 0.0 < x && x < 1.0));
}
