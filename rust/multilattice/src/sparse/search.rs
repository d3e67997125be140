//! The engine: from stage to stage, a batch at a time.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use super::among_candidates::CandidateSearch;
use super::batch::{SparseBatch, SparsePoints};
use super::code::Code;
use super::counting::{Count, count, first_budget};
use super::in_box::BoxSearch;
use super::options::{Reused, SparseOptions};
use super::problem::{EMPTY, Ending, Limits, Problem, Step};
use super::result::{SparseResult, Verdict, energy};
use super::samples::{Samples, Wanted, root_mean_squares};
use crate::arithmetic::Sequence;
use crate::error::{check_length, require};
use crate::outputs::check_table;
use crate::{Error, FrequencySet, Monitor, Result, Scalar, memory};

/// The test points of a function without random noise.
const FIRST_TESTS: usize = 32;
/// So many of them are asked twice, since only that tells noise from many small terms.
const REPEATED_TESTS: usize = 4;
/// Terms within this many times the threshold of detection suggest more below it.
const NEAR_NOISE: f64 = 3.0;

/// A search for the few terms of a trigonometric polynomial. The [module](super) has an example.
///
/// Call [`ask`](Self::ask) and [`tell`](Self::tell) in turn until `ask` gives `None`, then take
/// the [`result`](Self::result). The same options and values lead to the same batches, so a search
/// is resumed by telling a new one the stored values. A call that fails or is cancelled changes
/// nothing, and can be made again.
pub struct SparseSearch {
    options: SparseOptions,
    test_points: Arc<Vec<f64>>,
    samples: Samples,
    limits: Limits,
    stage: Stage,
    pending: Option<(Vec<Wanted>, SparseBatch)>,
}

/// What to do once the pending batch has been told.
#[derive(Clone)]
enum Stage {
    Test,
    Repeat,
    Compare,
    MeasureNoise,
    Reuse,
    Count,
    InBox(BoxSearch),
    Among(CandidateSearch, Arc<FrequencySet>),
    Finished(Ending),
}

/// The points that a stage needs, if any.
type Request = Option<(Vec<Wanted>, Vec<SparsePoints>)>;

impl SparseSearch {
    /// Checks the options.
    pub fn new(options: SparseOptions) -> Result<Self> {
        options.check()?;
        let draws = Sequence::new(options.seed).branch(0);
        let uniform = |index| (draws.at(index) >> 11) as f64 / (1u64 << 53) as f64;
        let test_points = match &options.test_points {
            Some(points) => points.clone(),
            None => Arc::new(memory::tabulate(SparseOptions::TEST_POINTS * options.cube.dim, uniform)?),
        };
        let (samples, limits) = Default::default();
        Ok(Self { options, test_points, samples, limits, stage: Stage::Test, pending: None })
    }

    /// The points to sample next, or `None` when the search is over. Until they are told, it gives
    /// the same ones again.
    pub fn ask(&mut self, monitor: &Monitor) -> Result<Option<SparseBatch>> {
        while self.pending.is_none() && !matches!(self.stage, Stage::Finished(_)) {
            let mut limits = self.limits.clone();
            let (stage, request) = advance(self.stage.clone(), self.problem(monitor), &mut limits)?;
            let (dim, test_points) = (self.options.cube.dim, self.test_points.clone());
            self.pending = request.map(|(wanted, parts)| (wanted, SparseBatch { dim, parts, test_points }));
            (self.stage, self.limits) = (stage, limits);
        }
        Ok(self.pending.as_ref().map(|(_, batch)| batch.clone()))
    }

    /// Takes the values at the batch that was asked: one row per point and one column per output.
    ///
    /// As long as no value has an imaginary part, a search in a box finds the terms in conjugate
    /// pairs, and its series is real.
    pub fn tell<V: Scalar>(&mut self, values: &[V], outputs: usize, monitor: &Monitor) -> Result<()> {
        let Some((wanted, batch)) = &self.pending else {
            return Err(Error::InvalidArgument("no values are awaited: ask for a batch first".into()));
        };
        if self.samples.count > 0 {
            check_length("outputs, as in the earlier batches", self.samples.outputs(), outputs)?;
        }
        check_table(values, batch.len(), outputs, ["values, one per node", "the value at node"])?;
        let values = memory::tabulate(values.len(), |index| values[index].into())?;
        self.samples.add((wanted, &batch.parts), &values, outputs, monitor)?;
        self.pending = None;
        Ok(())
    }

    /// The number of samples told so far.
    pub fn n_samples(&self) -> usize {
        self.samples.count
    }

    /// The terms found, once [`ask`](Self::ask) has given `None`.
    pub fn result(&self) -> Result<SparseResult> {
        let Stage::Finished(ending) = &self.stage else {
            return Err(Error::InvalidArgument("the search is not over: ask until there is no batch".into()));
        };
        let monitor = Monitor::default();
        let problem = self.problem(&monitor);
        let (mut series, coefficients) = problem.series(&ending.terms)?;
        let errors = problem.errors(&series)?;
        require!(
            errors.iter().all(|error| error.is_finite()),
            "the values are too large; scale the function down"
        );
        if let Some(domain) = &self.options.domain {
            series = series.with_domain(domain.clone())?;
        }
        let norms = root_mean_squares(&self.samples.tests, self.samples.outputs());
        let (verdict, n_samples) = (self.verdict(ending), self.samples.count);
        Ok(SparseResult { series, coefficients, verdict, n_samples, errors, norms })
    }

    fn verdict(&self, Ending { terms, is_confirmed, averaged }: &Ending) -> Verdict {
        let Limits { noise, is_noisy, is_crowded, .. } = self.limits;
        let faintest = terms.values().map(|c| energy(c).sqrt()).reduce(f64::min).unwrap_or(0.0);
        let is_faint = faintest < NEAR_NOISE * EMPTY * noise / (*averaged as f64).sqrt();
        match is_confirmed {
            true if is_noisy && is_faint => Verdict::ConfirmedNearNoise,
            true => Verdict::Confirmed,
            false if is_noisy && !is_crowded => Verdict::UnconfirmedNearNoise,
            false => Verdict::Unconfirmed,
        }
    }

    fn problem<'a>(&'a self, monitor: &'a Monitor) -> Problem<'a> {
        Problem { options: &self.options, test_points: &self.test_points, samples: &self.samples, monitor }
    }
}

fn advance(stage: Stage, problem: Problem, limits: &mut Limits) -> Result<(Stage, Request)> {
    let Problem { options, samples, .. } = problem;
    let tests = |rows: std::ops::Range<usize>, repeats: &[bool]| {
        let parts = repeats.iter().map(|&repeat| SparsePoints::Test { rows: rows.clone(), repeat });
        Some((Vec::new(), parts.collect()))
    };
    let lattices = |wanted: Vec<Wanted>| {
        let parts = samples.missing(&wanted);
        (!parts.is_empty()).then_some((wanted, parts))
    };
    let follow = |step, stage| match step {
        Step::Sample(wanted) => (stage, lattices(wanted)),
        Step::Stop(ending) => (Stage::Finished(ending), None),
    };
    let mut settle = |noise: f64| {
        *limits = Limits::new(noise, problem.rounding(), first_budget(options));
        (Stage::Reuse, None)
    };
    Ok(match stage {
        Stage::Test => (Stage::Repeat, tests(0..FIRST_TESTS, &[false])),
        Stage::Repeat => match options.noise {
            Some(noise) => settle(samples.scaled_norm(&vec![noise; samples.outputs()])),
            None => (Stage::Compare, tests(0..REPEATED_TESTS, &[true])),
        },
        Stage::Compare => {
            let (mut scaled, rounding) =
                (samples.differences.iter().zip(samples.scales.iter().cycle()), problem.rounding());
            if scaled.all(|(difference, scale)| difference.norm() / scale <= rounding) {
                settle(0.0)
            } else {
                (Stage::MeasureNoise, tests(FIRST_TESTS..SparseOptions::TEST_POINTS, &[false, true]))
            }
        }
        Stage::MeasureNoise => {
            settle(samples.scaled_norm(&root_mean_squares(&samples.differences, samples.outputs())) / SQRT_2)
        }
        Stage::Reuse => (Stage::Count, lattices(reused(problem, limits)?)),
        Stage::Count => match (count(problem, limits), &options.candidates) {
            (Count::Needs(size), _) => (Stage::Count, lattices(vec![problem.want(size, None)?])),
            (Count::Terms(terms), None) => (Stage::InBox(BoxSearch::new(terms)), None),
            (Count::Terms(terms), Some(set)) => {
                (Stage::Among(CandidateSearch::new(set, terms, samples.outputs()), set.clone()), None)
            }
        },
        Stage::InBox(mut search) => follow(search.step(problem, limits)?, Stage::InBox(search)),
        Stage::Among(mut search, set) => {
            follow(search.step(problem, limits, &set)?, Stage::Among(search, set))
        }
        finished @ Stage::Finished(_) => (finished, None),
    })
}

/// The lattices of which the caller has samples, as far as the budget goes.
fn reused(problem: Problem, limits: &Limits) -> Result<Vec<Wanted>> {
    let (mut wanted, mut left) = (Vec::new(), problem.samples_left(limits));
    for &Reused { size, ref steps, whole_copies } in &problem.options.reused {
        let code = (!steps.is_empty()).then(|| Code::with_steps(problem.options.cube, steps));
        if let Some(rest) = left.checked_sub(size as usize * (1 + code.as_ref().map_or(0, Code::len))) {
            wanted.push(Wanted { whole_copies, ..problem.want(size as usize, code)? });
            left = rest;
        }
    }
    Ok(wanted)
}
