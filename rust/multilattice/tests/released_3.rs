//! The names that the third release added, with their signatures. These tests fail by not compiling.
//! Never change a line.
#![allow(clippy::type_complexity)]
#![allow(deprecated)]

use std::sync::Arc;

use multilattice::{
    Axis, Basis, Categories, Complex64, Design, Findings, FrequencySet, Lattice, Learned, LearnerOptions,
    Link, Monitor, Multiplier, Options, Polynomials, ProductMethod, Regression, Result, Scale, ScaleChoice,
    ScaledSeries, ScatteredFit, Series, Uncertainty, limits,
};

type Set = Arc<FrequencySet>;

#[test]
fn axes_and_bases_keep_their_methods() {
    let _: fn(&Axis) -> Option<Basis> = Axis::basis;
    let _: fn(&Axis) -> i64 = Axis::largest_index;
    let _: fn(&Axis, i64) -> bool = Axis::admits;
    let _: fn(&Axis, i64, f64) -> f64 = Axis::value;
    let _: fn(Basis) -> Axis = Axis::from;
    let _: fn(&[f64]) -> Result<Categories> = Categories::new;
    let _: fn(&Categories) -> &[f64] = Categories::weights;
    let _: fn(&Polynomials) -> &[f64] = Polynomials::centres;
    let _: fn(&Polynomials) -> &[f64] = Polynomials::spreads;
    let _: fn(Polynomials, f64) -> Result<Polynomials> = Polynomials::completed;
    let _: fn(Vec<Lattice>, &[Basis]) -> Result<Design> = Design::with_bases;
    let _: fn(&Design) -> Vec<Basis> = Design::bases;
    let _: fn(&Design) -> bool = Design::is_mixed;
    let _: fn(Options, Vec<Basis>) -> Options = Options::bases;
    let _: fn(&[Basis]) -> LearnerOptions = LearnerOptions::with_bases;
}

#[test]
fn the_calculus_keeps_its_methods() {
    let _: fn(Set, &[f64], usize, Vec<Axis>) -> Result<Series> = Series::on_axes;
    let _: fn(&Series) -> Result<Vec<Complex64>> = Series::coefficients;
    let _: fn(&Series) -> &[(f64, f64)] = Series::domain;
    let _: fn(&Series) -> &[Axis] = Series::axes;
    let _: fn(&Series, &Series) -> Result<Series> = Series::plus;
    let _: fn(&Series, f64) -> Result<Series> = Series::scaled;
    let _: fn(&Series, Complex64) -> Result<Series> = Series::scaled;
    let _: fn(&Series, usize, &Monitor) -> Result<Series> = Series::derivative;
    let _: fn(&Series, &[usize]) -> Result<Series> = Series::average;
    let _: fn(&Series, &[usize], &[f64]) -> Result<Series> = Series::fix;
    let _: fn(&Series, &Series, &Monitor) -> Result<Series> = Series::times;
    let _: fn(&Series, &Series, Set, Option<ProductMethod>, &Monitor) -> Result<Series> = Series::multiply;
    let _: fn(&Series, Set, Option<ProductMethod>, &Monitor) -> Result<Multiplier> = Series::multiplier;
    let _: fn(&Multiplier) -> &Set = Multiplier::frequencies;
    let _: fn(&Multiplier) -> ProductMethod = Multiplier::method;
    let _: fn(&Multiplier) -> Option<usize> = Multiplier::lattice_size;
    let _: fn(&Multiplier, &[f64], usize, &Monitor) -> Result<Vec<Complex64>> = Multiplier::apply;
    let _: fn(&Multiplier, &[f64], usize, &Monitor) -> Result<Vec<Complex64>> = Multiplier::adjoint;
}

#[test]
fn fits_keep_their_methods() {
    let _: fn(Vec<Axis>) -> Result<Regression> = Regression::on_axes;
    let _: fn(Regression, ScaleChoice) -> Regression = Regression::scale;
    let _: fn(Regression, Vec<(f64, f64)>) -> Regression = Regression::bounds;
    let _: fn(Regression, usize, Vec<f64>, Vec<f64>) -> Result<Regression> = Regression::atoms;
    let _: fn(Regression, Vec<f64>) -> Result<Regression> = Regression::tested_at;
    let _: fn(&Regression, &[f64], &[f64], usize, f64, &Monitor) -> Result<Option<ScatteredFit>> =
        Regression::fit_if_near;
    let _: fn(&Learned) -> Result<ScaledSeries> = Learned::scaled_series;
    let _: fn(&Findings) -> f64 = Findings::error;

    let _: fn(Link, (f64, f64)) -> Scale = Scale::new;
    let _: [fn(&Scale, f64) -> f64; 3] = [Scale::sum, Scale::output, Scale::slope];
    let _: fn(Set, &[f64], Vec<Axis>, Vec<Scale>) -> Result<ScaledSeries> = ScaledSeries::new;
    let _: fn(&ScaledSeries) -> &Series = ScaledSeries::terms;
    let _: fn(&ScaledSeries) -> &[Scale] = ScaledSeries::scales;
    let _: [fn(&ScaledSeries, &[f64], &Monitor) -> Result<Vec<f64>>; 3] =
        [ScaledSeries::sums, ScaledSeries::evaluate, ScaledSeries::gradient];
    let _: fn(&ScaledSeries, &[f64], &Uncertainty, f64, &Monitor) -> Result<Vec<[f64; 2]>> =
        ScaledSeries::intervals;

    let _: fn(&Uncertainty) -> (usize, usize) = Uncertainty::shape;
    let _: fn(&Uncertainty, &[f64], &Monitor) -> Result<Vec<f64>> = Uncertainty::remoteness;
    let _: fn(&Uncertainty) -> Vec<f64> = Uncertainty::to_numbers;
    let _: fn(&[f64]) -> Result<Uncertainty> = Uncertainty::from_numbers;
}

#[test]
fn structs_and_enums_keep_their_parts() {
    let _: fn(Learned) -> (Vec<Scale>, Vec<Findings>) = |fit| (fit.scales, fit.findings);
    let _: fn(ScatteredFit) -> Uncertainty = |fit| fit.uncertainty;
    let _: fn(Findings) -> (usize, [f64; 5]) =
        |found| (found.trials, [found.miss, found.spread, found.apparent, found.fall, found.deviation]);
    let _: (Link, (f64, f64)) = (Scale::LINEAR.link, Scale::LINEAR.bounds);
    let _ = [Link::Linear, Link::Log { sign: 1.0, shift: 0.0, ceiling: 1.0, offset: 0.0 }];
    let _ = Link::Logit { low: 0.0, high: 1.0 };
    let _: fn(Polynomials, Categories) -> [Axis; 6] = |polynomials, categories| {
        let (polynomials, categories) = (Axis::Polynomials(polynomials), Axis::Categories(categories));
        [Axis::Fourier, Axis::Cosine, Axis::Chebyshev, Axis::Harmonics, polynomials, categories]
    };
    let scales = [ScaleChoice::Linear, ScaleChoice::Log, ScaleChoice::Auto];
    assert_eq!(scales.map(|scale| scale.to_string()), ["linear", "log", "auto"]);
    assert_eq!(
        [ProductMethod::Direct, ProductMethod::Lattice].map(|way| way.to_string()),
        ["direct", "lattice"]
    );
    const { assert!(limits::MAX_PRODUCT_TERMS >= 10_000_000 && limits::MAX_PRODUCT_PAIRS >= 30_000_000) };
}
