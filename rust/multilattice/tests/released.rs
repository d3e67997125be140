//! Every released name, with its signature. These tests fail by not compiling. Add lines; never change one.
#![allow(clippy::type_complexity)]
#![allow(deprecated)]

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use multilattice::sparse::{SparseBatch, SparseOptions, SparsePoints, SparseResult, SparseSearch, Verdict};
use multilattice::{
    Anova, Basis, Batch, BigInt, BigUint, Complex64, Construction, Design, Error, Fit, FrequencySet,
    Generator, GeneratorChoice, Lattice, Learned, Learner, LearnerOptions, Method, Monitor, Options, Plan,
    Polynomials, PosteriorSolver, Progress, Proof, Regression, Result, Scalar, ScatteredFit, Search, Series,
    SetBuilder, SingleLattice, Solver, arithmetic, bounds, ensure_memory, learn_on_plan, limits,
    posterior_mean, random_frequencies, single_lattice,
};

type Set = Arc<FrequencySet>;

#[test]
fn functions_keep_their_signatures() {
    let _: fn(u64, u64, u64) -> u64 = arithmetic::mul_mod;
    let _: fn(u64, u64, u64) -> u64 = arithmetic::pow_mod;
    let _: fn(&[i64], &[u64], u64) -> u64 = arithmetic::dot_mod;
    let _: fn(u64) -> bool = arithmetic::is_prime;
    let _: fn(u64) -> Option<u64> = arithmetic::next_prime;
    let _: fn(usize, f64) -> f64 = bounds::halving_bound;
    let _: fn(usize, f64) -> f64 = bounds::reduction_bound;
    let _: fn(&FrequencySet, Construction, &Monitor) -> Result<SingleLattice> = single_lattice;
    let _: fn(usize, usize, u64, u64, &Monitor) -> Result<Vec<i64>> = random_frequencies;
    let _: fn(&Plan, &[f64], usize, &Monitor) -> Result<Learned> = learn_on_plan;
    let _: fn(
        &FrequencySet,
        (&[f64], f64),
        &Design,
        &[f64],
        PosteriorSolver,
        &Monitor,
    ) -> Result<Vec<Complex64>> = posterior_mean;
    let _: fn(f64, &str) -> Result<()> = ensure_memory;

    let _: fn(usize, f64) -> SetBuilder = SetBuilder::hyperbolic_cross;
    let _: fn(usize, f64, f64) -> SetBuilder = SetBuilder::lp_ball;
    let _: fn(usize, usize, f64) -> SetBuilder = SetBuilder::anova_set;
    let _: fn(SetBuilder, u64) -> SetBuilder = SetBuilder::step;
    let _: fn(SetBuilder, Vec<f64>) -> SetBuilder = SetBuilder::weights;
    let _: fn(SetBuilder, bool) -> SetBuilder = SetBuilder::signed;
    let _: fn(&SetBuilder) -> Result<FrequencySet> = SetBuilder::build;
    let _: fn(&SetBuilder, &Monitor) -> Result<Vec<i64>> = SetBuilder::entries;

    let _: fn(&[i32], usize) -> Result<FrequencySet> = FrequencySet::new;
    let _: fn(&FrequencySet) -> usize = FrequencySet::len;
    let _: fn(&FrequencySet) -> usize = FrequencySet::dim;
    let _: fn(&FrequencySet) -> bool = FrequencySet::is_symmetric;
    let _: fn(&FrequencySet, usize) -> Vec<i64> = FrequencySet::row;
    let _: fn(&FrequencySet) -> u64 = FrequencySet::expansion;

    let _: fn(Vec<Lattice>, Basis) -> Result<Design> = Design::new;
    let _: fn(&Design) -> &[Lattice] = Design::lattices;
    let _: fn(&Design) -> Basis = Design::basis;
    let _: fn(&Design) -> usize = Design::dim;
    let _: fn(&Design) -> usize = Design::n_nodes;
    let _: fn(&Design, usize, &mut [f64]) -> Result<()> = Design::fill_nodes;
    let _: fn(&Design, usize, &mut [f64]) -> Result<()> = Design::fill_nodes_serially;

    let _: fn(&Generator) -> usize = Generator::dim;
    let _: fn(&Generator) -> Result<Vec<BigInt>> = Generator::components;

    let _: fn(u64, &[i64]) -> Result<Lattice> = Lattice::new;
    let _: fn(&Lattice) -> u32 = Lattice::size;
    let _: fn(&Lattice) -> &[u32] = Lattice::generator;

    let _: fn(Vec<f64>, Vec<f64>) -> Result<Polynomials> = Polynomials::new;
    let _: fn(usize) -> Polynomials = Polynomials::legendre;
    let _: fn(usize) -> Polynomials = Polynomials::hermite;
    let _: fn(&Polynomials) -> usize = Polynomials::degree;

    let _: fn(Vec<Polynomials>) -> Result<Regression> = Regression::new;
    let _: fn(&mut Regression, &[f64], &[f64], usize, &Monitor) -> Result<ScatteredFit> = Regression::fit;

    let _: fn(&Learned) -> Result<Series> = Learned::series;
    let _: fn(&Learned) -> f64 = Learned::relative_error;

    let _: fn(usize, Basis) -> LearnerOptions = LearnerOptions::new;
    let _: fn(LearnerOptions, usize) -> LearnerOptions = LearnerOptions::budget;
    let _: fn(LearnerOptions, f64) -> LearnerOptions = LearnerOptions::tolerance;
    let _: fn(LearnerOptions, u64) -> LearnerOptions = LearnerOptions::seed;

    let _: fn(&Batch) -> usize = Batch::len;
    let _: fn(&Batch) -> Result<Vec<f64>> = Batch::nodes;
    let _: fn(&Batch) -> Option<&Lattice> = Batch::lattice;
    let _: fn(&Batch) -> &[f64] = Batch::places;

    let _: fn(LearnerOptions) -> Result<Learner> = Learner::new;
    let _: fn(&mut Learner, usize, Lattice) -> Result<()> = Learner::suggest;
    let _: fn(&mut Learner, &Monitor) -> Result<Option<Batch>> = Learner::ask;
    let _: fn(&mut Learner, &[f64], usize, &Monitor) -> Result<()> = Learner::tell;
    let _: fn(&Learner) -> Option<&Learned> = Learner::learned;
    let _: fn(&Learner) -> &[(usize, f64)] = Learner::history;
    let _: fn(&Learner) -> bool = Learner::is_converged;

    let _: fn(&Monitor) = Monitor::cancel;
    let _: fn(&Monitor) -> Option<Progress> = Monitor::progress;

    let _: fn(Set, &Options) -> Result<Plan> = Plan::new;
    let _: fn(Set, &Options, &Monitor) -> Result<Plan> = Plan::with_monitor;
    let _: fn(Set, Design, &Monitor) -> Result<Plan> = Plan::from_lattices;
    let _: fn(Set, Design, Option<Method>, Solver, &Monitor) -> Result<Plan> = Plan::from_parts;
    let _: fn(&Plan, &Monitor) -> Result<Proof> = Plan::verify;
    let _: fn(&Plan) -> &Arc<FrequencySet> = Plan::frequencies;
    let _: fn(&Plan) -> &Design = Plan::design;
    let _: fn(&Plan) -> Option<Method> = Plan::method;
    let _: fn(&Plan) -> Solver = Plan::solver;
    let _: fn(&Plan) -> Proof = Plan::proof;
    let _: fn(&Plan) -> Option<f64> = Plan::condition;
    let _: fn(&Plan) -> usize = Plan::n_nodes;
    let _: fn(&Plan) -> f64 = Plan::oversampling;
    let _: fn(&Plan, Range<usize>) -> Result<Vec<f64>> = Plan::nodes;
    let _: fn(&Plan, &Monitor) -> Result<f64> = Plan::noise_gain;
    let _: fn(&Plan, &[f64]) -> Result<Vec<Complex64>> = Plan::reconstruct;
    let _: fn(&Plan, &[f64], usize, bool, &Monitor) -> Result<Vec<Complex64>> = Plan::reconstruct_many;
    let _: fn(&Plan, &[f64], usize, &Monitor) -> Result<Fit> = Plan::fit;
    let _: fn(&Plan, &[f64]) -> Result<Vec<Complex64>> = Plan::evaluate;
    let _: fn(&Plan, &[f64], usize, &Monitor) -> Result<Vec<Complex64>> = Plan::evaluate_many;
    let _: fn(&Plan, &[f64]) -> Result<Vec<Complex64>> = Plan::adjoint;
    let _: fn(&Plan, &[f64], usize, &Monitor) -> Result<Vec<Complex64>> = Plan::adjoint_many;

    let _: fn(Method) -> Options = Options::new;
    let _: fn(Options, f64) -> Options = Options::oversampling;
    let _: fn(Options, GeneratorChoice) -> Options = Options::generator;
    let _: fn(Options, Search) -> Options = Options::search;
    let _: fn(Options, Basis) -> Options = Options::basis;
    let _: fn(Options, u64) -> Options = Options::seed;

    let _: fn(&Anova) -> &[Complex64] = Anova::mean;
    let _: fn(&Anova) -> &[f64] = Anova::variance;
    let _: fn(&Anova, &[usize]) -> Result<Vec<f64>> = Anova::interaction;
    let _: fn(&Anova, &[usize]) -> Result<Vec<f64>> = Anova::closed;
    let _: fn(&Anova, &[usize]) -> Result<Vec<f64>> = Anova::total;

    let _: fn(Set, &[f64], usize, Basis) -> Result<Series> = Series::new;
    let _: fn(Set, &[f64], usize, Vec<Polynomials>) -> Result<Series> = Series::orthonormal;
    let _: fn(Series, Vec<(f64, f64)>) -> Result<Series> = Series::with_domain;
    let _: fn(&Series) -> &Arc<FrequencySet> = Series::frequencies;
    let _: fn(&Series) -> usize = Series::outputs;
    let _: fn(&Series) -> bool = Series::is_real;
    let _: fn(&Series, &[f64], bool, &Monitor) -> Result<Vec<Complex64>> = Series::evaluate;
    let _: fn(&Series, &[f64], bool, &Monitor) -> Result<Vec<Complex64>> = Series::gradient;
    let _: fn(&Series, &Monitor) -> Result<Anova> = Series::anova;
    let _: fn(&Series, &Monitor) -> Result<(Vec<i64>, Vec<Complex64>)> = Series::legendre_terms;

    let _: fn(&SparsePoints) -> usize = SparsePoints::len;

    let _: fn(&SparseBatch) -> usize = SparseBatch::len;
    let _: fn(&SparseBatch) -> &[SparsePoints] = SparseBatch::parts;
    let _: fn(&SparseBatch) -> Result<Vec<f64>> = SparseBatch::nodes;

    let _: fn(usize, u64) -> SparseOptions = SparseOptions::in_box;
    let _: fn(Set) -> SparseOptions = SparseOptions::among;
    let _: fn(SparseOptions, usize) -> SparseOptions = SparseOptions::order;
    let _: fn(SparseOptions, usize) -> SparseOptions = SparseOptions::sparsity;
    let _: fn(SparseOptions, f64) -> SparseOptions = SparseOptions::noise;
    let _: fn(SparseOptions, usize) -> SparseOptions = SparseOptions::budget;
    let _: fn(SparseOptions, Vec<(f64, f64)>) -> SparseOptions = SparseOptions::domain;
    let _: fn(SparseOptions, u64) -> SparseOptions = SparseOptions::seed;
    let _: fn(SparseOptions, Vec<f64>) -> SparseOptions = SparseOptions::test_points;
    let _: fn(SparseOptions, u64, &[f64], usize) -> SparseOptions = SparseOptions::reuse;
    let _: fn(&SparseOptions, u64) -> Result<Lattice> = SparseOptions::lattice;

    let _: fn(Verdict) -> bool = Verdict::is_confirmed;

    let _: fn(&SparseResult) -> Verdict = SparseResult::verdict;
    let _: fn(&SparseResult) -> &Arc<FrequencySet> = SparseResult::frequencies;
    let _: fn(&SparseResult) -> &[Complex64] = SparseResult::coefficients;
    let _: fn(&SparseResult) -> &Series = SparseResult::series;
    let _: fn(SparseResult) -> Series = SparseResult::into_series;
    let _: fn(&SparseResult) -> usize = SparseResult::n_samples;
    let _: fn(&SparseResult) -> &[f64] = SparseResult::errors;
    let _: fn(&SparseResult) -> &[f64] = SparseResult::norms;

    let _: fn(SparseOptions) -> Result<SparseSearch> = SparseSearch::new;
    let _: fn(&mut SparseSearch, &Monitor) -> Result<Option<SparseBatch>> = SparseSearch::ask;
    let _: fn(&mut SparseSearch, &[f64], usize, &Monitor) -> Result<()> = SparseSearch::tell;
    let _: fn(&SparseSearch) -> usize = SparseSearch::n_samples;
    let _: fn(&SparseSearch) -> Result<SparseResult> = SparseSearch::result;

    let _: fn(&FrequencySet) -> Result<Vec<i32>> = |set| set.entries(|entry| entry as i32);
    let _: fn(&Polynomials) -> Vec<f64> = |polynomials| polynomials.values(0.5).collect();
    let _: fn(Vec<i64>) -> Generator = Generator::from_iter;
}

#[test]
fn structs_keep_their_fields() {
    let _: fn(Fit) -> (Vec<Complex64>, Option<Vec<f64>>) = |fit| (fit.coefficients, fit.errors);
    let _: fn(Learned) -> (Set, Vec<Complex64>, [Vec<f64>; 3], usize) =
        |fit| (fit.frequencies, fit.coefficients, [fit.errors, fit.norms, fit.deviations], fit.n_samples);
    let _: fn(ScatteredFit) -> (Learned, [Vec<f64>; 2], Vec<(usize, Vec<f64>)>) =
        |fit| (fit.learned, [fit.residuals, fit.predictions], fit.history);
    let _: fn(BigUint, Generator) -> SingleLattice = |size, generator| SingleLattice { size, generator };
    let _: fn(&'static str, u64, u64) -> Progress = |stage, done, total| Progress { stage, done, total };
}

#[test]
fn enums_keep_their_variants_and_spellings() {
    fn spelled<T: Copy + Debug + Display + FromStr<Err = Error> + PartialEq>(variants: &[T], names: &str) {
        assert_eq!(variants.len(), names.split(' ').count());
        for (&variant, name) in variants.iter().zip(names.split(' ')) {
            assert_eq!((variant.to_string().as_str(), name.parse()), (name, Ok(variant)));
        }
    }
    spelled(&[Basis::Fourier, Basis::Chebyshev, Basis::Cosine], "fourier chebyshev cosine");
    spelled(&[Search::Smallest, Search::Fast], "smallest fast");
    spelled(
        &[Construction::Cbc, Construction::CbcPrime, Construction::MixedRadix, Construction::Crt],
        "cbc cbc-prime mixed-radix crt",
    );
    spelled(
        &[
            Method::Single,
            Method::Halving,
            Method::Reduction,
            Method::Random,
            Method::Compact,
            Method::LeastSquares,
        ],
        "single halving reduction random compact least-squares",
    );
    spelled(
        &[Solver::ReadOff, Solver::Substitution, Solver::ConjugateGradients],
        "read-off substitution conjugate-gradients",
    );
    spelled(&[Proof::Isolation, Proof::Peeling, Proof::Probe], "isolation peeling probe");
    spelled(&[PosteriorSolver::Dense, PosteriorSolver::Alias], "dense alias");

    let _ = [
        Verdict::Confirmed,
        Verdict::ConfirmedNearNoise,
        Verdict::UnconfirmedNearNoise,
        Verdict::Unconfirmed,
    ];
    let _: fn(Construction, SingleLattice, Generator) -> [GeneratorChoice; 3] = |named, lattice, vector| {
        [GeneratorChoice::Named(named), GeneratorChoice::Lattice(lattice), GeneratorChoice::Vector(vector)]
    };
    let _: fn(Range<usize>, bool) -> SparsePoints = |rows, repeat| SparsePoints::Test { rows, repeat };
    let _: fn(Arc<Lattice>, Vec<(usize, f64)>, usize) -> SparsePoints =
        |lattice, shift, first| SparsePoints::Lattice { lattice, shift, first };
    let _ = [
        Error::EmptySet,
        Error::DuplicateRows { first: 0, second: 1, frequency: String::new() },
        Error::NotSeparated { rows: vec![0, 1], message: String::new() },
        Error::WrongLength { what: "values", expected: 1, actual: 2 },
        Error::NotFinite { what: "value", index: 0 },
        Error::InvalidArgument(String::new()),
        Error::TooLarge(String::new()),
        Error::NotConverged(String::new()),
        Error::Cancelled,
    ];
}

#[test]
fn types_keep_their_traits_and_limits_do_not_fall() {
    fn shared<T: Send + Sync>() {}
    fn scalar<T: Scalar>() {}
    shared::<(Plan, Series, Anova, FrequencySet, Monitor, Learner, Learned, Regression, SparseSearch)>();
    scalar::<f64>();
    scalar::<Complex64>();

    const {
        assert!(limits::MAX_DIM >= 1_000_000 && limits::MAX_FREQUENCIES >= 1 << 28);
        assert!(limits::MAX_LATTICE_SIZE >= (1 << 31) - 1 && limits::MAX_LATTICES >= 4096);
        assert!(limits::MAX_SIGN_PATTERNS >= 1 << 27 && limits::MAX_SCATTERED_SAMPLES >= 100_000);
        assert!(SparseOptions::LEAST_BUDGET <= 400 && SparseOptions::LARGEST_RADIUS >= 1 << 40);
        assert!(SparseOptions::TEST_POINTS == 128);
    }
}
