//! The sparse FFT as a Rust user sees it, against direct sums. The broad tests are in Python.

use std::f64::consts::TAU;

use multilattice::sparse::{SparseOptions, SparsePoints, SparseResult, SparseSearch, Verdict};
use multilattice::{Complex64, Error, FrequencySet, Monitor, random_frequencies};

const DIM: usize = 6;
const RADIUS: u64 = 20;

/// Sixty terms over three decades, in lexicographic order.
fn terms() -> Vec<(Vec<i64>, Complex64)> {
    let entries = random_frequencies(DIM, 60, RADIUS, 1, &Monitor::default()).unwrap();
    let mut rows: Vec<Vec<i64>> = entries.chunks(DIM).map(<[i64]>::to_vec).collect();
    rows.sort();
    rows.into_iter().zip((0..).map(|i| Complex64::from_polar(0.89f64.powi(i), i.into()))).collect()
}

fn values(nodes: &[f64]) -> Vec<Complex64> {
    let terms = terms();
    let phase = |k: &[i64], x: &[f64]| TAU * k.iter().zip(x).map(|(&k, x)| k as f64 * x).sum::<f64>();
    nodes.chunks(DIM).map(|x| terms.iter().map(|(k, c)| c * Complex64::cis(phase(k, x))).sum()).collect()
}

fn run(options: SparseOptions) -> SparseResult {
    let (mut search, monitor) = (SparseSearch::new(options).unwrap(), Monitor::default());
    while let Some(batch) = search.ask(&monitor).unwrap() {
        search.tell(&values(&batch.nodes().unwrap()), 1, &monitor).unwrap();
    }
    search.result().unwrap()
}

fn assert_exact(found: &SparseResult) {
    assert_eq!((found.verdict(), found.frequencies().len()), (Verdict::Confirmed, 60));
    for (row, (frequency, coefficient)) in terms().into_iter().enumerate() {
        assert_eq!(found.frequencies().row(row), frequency);
        assert!((found.coefficients()[row] - coefficient).norm() < 1e-13);
    }
    assert!(found.errors()[0] < 1e-12 * found.norms()[0]);
}

#[test]
fn finds_the_terms_in_a_box_and_among_candidates() {
    let found = run(SparseOptions::in_box(DIM, RADIUS).domain(vec![(0.0, 2.0); DIM]));
    assert_exact(&found);
    let value = found.series().evaluate(&[0.6; DIM], false, &Monitor::default()).unwrap()[0];
    assert!((value - values(&[0.3; DIM])[0]).norm() < 1e-12);

    let entries = random_frequencies(DIM, 5000, RADIUS, 1, &Monitor::default()).unwrap();
    assert_exact(&run(SparseOptions::among(FrequencySet::new(&entries, DIM).unwrap())));
}

#[test]
fn says_when_terms_lie_outside_the_box() {
    let found = run(SparseOptions::in_box(DIM, RADIUS - 1).budget(2000));
    assert_eq!(found.verdict(), Verdict::Unconfirmed);
    assert!(found.n_samples() <= 2000);
}

#[test]
fn calls_that_fail_change_nothing() {
    let (monitor, cancelled) = (Monitor::default(), Monitor::default());
    cancelled.cancel();
    let mut search = SparseSearch::new(SparseOptions::in_box(DIM, RADIUS)).unwrap();
    assert!(search.tell(&[1.0], 1, &monitor).is_err());
    let mut cancellations = 0;
    loop {
        cancellations += usize::from(search.ask(&cancelled) == Err(Error::Cancelled));
        let Some(batch) = search.ask(&monitor).unwrap() else { break };
        let good = values(&batch.nodes().unwrap());
        let mut bad = good.clone();
        bad[1].im = f64::NAN;
        assert!(matches!(search.tell(&bad, 1, &monitor), Err(Error::NotFinite { index: 1, .. })));
        assert!(matches!(search.tell(&good[1..], 1, &monitor), Err(Error::WrongLength { .. })));
        if matches!(batch.parts()[0], SparsePoints::Lattice { .. }) {
            assert!(matches!(search.tell(&good.repeat(2), 2, &monitor), Err(Error::WrongLength { .. })));
            assert_eq!(search.tell(&good, 1, &cancelled), Err(Error::Cancelled));
        }
        assert!(search.result().is_err());
        assert_eq!(search.ask(&monitor).unwrap(), Some(batch));
        search.tell(&good, 1, &monitor).unwrap();
    }
    let (found, undisturbed) = (search.result().unwrap(), run(SparseOptions::in_box(DIM, RADIUS)));
    assert!(cancellations >= 3);
    assert_eq!(
        (found.n_samples(), found.coefficients()),
        (undisturbed.n_samples(), undisturbed.coefficients())
    );
}

#[test]
fn reused_lattices_can_be_all_that_it_needs() {
    let (sizes, step) = ([53, 59, 61], 1.0 / (2 * RADIUS + 1) as f64);
    let options = SparseOptions::in_box(DIM, RADIUS).noise(0.0);
    let found = run(sizes.into_iter().fold(options, |options, size| options.reuse(size, &[step], DIM + 1)));
    assert_exact(&found);
    assert_eq!(found.n_samples(), 32 + (53 + 59 + 61) * (DIM + 1));
}

#[test]
fn refuses_bad_options() {
    let plain = || SparseOptions::in_box(2, 3);
    for (options, cause) in [
        (SparseOptions::in_box(0, 3), "dim"),
        (SparseOptions::in_box(2, u64::MAX), "radius"),
        (SparseOptions::among(FrequencySet::new(&[1, 2], 1).unwrap()).order(1), "in a box"),
        (plain().order(0), "order"),
        (plain().sparsity(0), "sparsity"),
        (plain().noise(f64::NAN), "noise"),
        (plain().budget(399), "budget"),
        (plain().domain(vec![(0.0, 1.0), (1.0, 1.0)]), "axis 1"),
        (plain().test_points(vec![0.5; 10]), "test points"),
        (plain().reuse(9, &[], 0), "prime"),
        (plain().reuse(7, &[], 0).reuse(7, &[], 0), "twice"),
        (plain().reuse(7, &[0.5], 0), "steps"),
    ] {
        let message = SparseSearch::new(options).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
