//! One scale with the priors that are tried on it.

use std::sync::Arc;

use super::blend::Blend;
use super::history::later_errors;
use super::runs::Runs;
use super::scale::Scale;
use super::stages::{Schedule, Stage, Trial, stage_sizes};
use super::trials::{Predictions, Probes, Record, Truth};
use super::tuning::{BOLD, EXACT, FEW_RUNS, HISTORY_LEARNED, OUTCLASSED};
use crate::estimators::kernel::{Covariance, Domain, KernelEstimator};
use crate::estimators::sparse::SparseEstimator;
use crate::estimators::{Estimator, Expansion, Terms};
use crate::{Monitor, Result, memory, parallel};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prior {
    Sparse,
    Kernel,
}

/// What all candidates for some columns share.
pub(super) struct Setting<'a> {
    pub runs: &'a Runs,
    pub truths: Vec<Truth<'a>>,
    pub probes: &'a Probes,
    pub domain: &'a Arc<Domain>,
    pub schedule: Schedule,
    pub monitor: &'a Monitor,
}

/// One prior on one scale.
pub(super) struct Entrant {
    pub prior: Prior,
    /// Before any run, and after the first half.
    estimators: [Box<dyn Estimator>; 2],
    pub expansion: Arc<Expansion>,
    records: Vec<Record>,
}

impl Entrant {
    /// Takes the predictions of some trials, each for all columns.
    fn add(&mut self, trials: Vec<Vec<Predictions>>) {
        for columns in trials {
            self.records.iter_mut().zip(columns).for_each(|(record, trial)| record.trials.push(trial));
        }
    }
}

pub(super) struct Candidate {
    pub scales: Vec<Scale>,
    /// The columns on those scales.
    pub sums: Vec<Vec<f64>>,
    pub entrants: Vec<Entrant>,
    /// One for each column, from the trials so far.
    pub blends: Vec<Blend>,
    pub is_complete: bool,
    /// Per early stage of the sparse prior, its runs and each column's error at later ones.
    pub history: Vec<(usize, Vec<f64>)>,
    pub covariance: Option<Covariance>,
}

/// An entrant after its first trial, with what its candidate keeps even if it is dropped.
pub(super) struct Entry(Entrant, Vec<(usize, Vec<f64>)>, Option<Covariance>);

impl Candidate {
    pub fn new(setting: &Setting, scales: Vec<Scale>) -> Result<Self> {
        let on_scale = |(truth, scale): (&Truth, &Scale)| {
            memory::collect(truth.values.iter().map(|&value| scale.sum(value)))
        };
        let sums = setting.truths.iter().zip(&scales).map(on_scale).collect::<Result<_>>()?;
        Ok(Self {
            scales,
            sums,
            entrants: Vec::new(),
            blends: Vec::new(),
            is_complete: false,
            history: Vec::new(),
            covariance: None,
        })
    }

    /// Takes a prior through the stages to the first trial, and on to all runs.
    pub fn try_prior(&self, setting: &Setting, prior: Prior) -> Result<Entry> {
        let Setting { runs, probes, schedule, monitor, .. } = setting;
        let blank: Box<dyn Estimator> = match prior {
            Prior::Sparse => {
                Box::new(SparseEstimator::new(&runs.space, self.sums.len(), &Terms::default(), monitor)?)
            }
            Prior::Kernel => Box::new(KernelEstimator::new(setting.domain.clone())),
        };
        let (mut estimator, mut history) = (blank.branch(), Vec::new());
        for size in stage_sizes(&*estimator, schedule.halves[0].len()) {
            monitor.report("learning the prior", size, runs.len())?;
            if prior == Prior::Sparse {
                let stage =
                    Stage::fit(&mut *estimator, runs, &self.sums, &schedule.halves[0][..size], monitor)?;
                let predict = |points: &[f64]| stage.predict(points, monitor);
                let errors = later_errors(
                    (runs, &setting.truths),
                    &self.scales,
                    &schedule.halves[0][..size],
                    &predict,
                )?;
                history.push((size, errors));
            } else {
                estimator.learn(&runs.samples(&schedule.halves[0][..size], &self.sums)?.0, monitor)?;
            }
        }
        let halfway = estimator.branch();
        let first = self.run_trial(setting, &mut *estimator, &schedule.trials[0])?;
        monitor.report("learning the prior", schedule.trials[0].kept.len(), runs.len())?;
        let full = Stage::fit(&mut *estimator, runs, &self.sums, &runs.present(), monitor)?;
        let predictions = Predictions::of(&full, runs, &Vec::new(), probes, monitor)?;
        let records = predictions
            .into_iter()
            .zip(first)
            .map(|(full, first)| Record { full, trials: vec![first] })
            .collect();
        let mut entrant = Entrant { prior, estimators: [blank, halfway], expansion: full.expansion, records };
        // Folds of settings differ in kind, so no choice may rest on the first alone.
        if schedule.fold_weight.is_some() {
            let later = parallel::try_map([1, 0], 1, |half| self.later_trials(setting, &entrant, half))?;
            later.into_iter().for_each(|trials| entrant.add(trials));
        }
        Ok(Entry(entrant, history, estimator.covariance().cloned()))
    }

    pub fn admit(&mut self, setting: &Setting, Entry(entrant, history, covariance): Entry) {
        self.history.extend(history);
        self.covariance = covariance.or(self.covariance.take());
        self.entrants.push(entrant);
        self.blend(setting);
        // A trial that is exact at runs it has not seen leaves nothing for others to find.
        let is_exact = self
            .blends
            .iter()
            .zip(&setting.truths)
            .all(|(blend, truth)| blend.findings.miss.max(blend.findings.error()) <= EXACT * truth.norm);
        // Among many runs one trial is enough, unless the fit claims variance that they do not show.
        let is_modest = |(blend, truth): (&Blend, &Truth)| blend.deviation <= BOLD * truth.deviation;
        let is_plain =
            setting.runs.len() > FEW_RUNS && self.blends.iter().zip(&setting.truths).all(is_modest);
        self.is_complete =
            is_exact || is_plain || self.blends[0].findings.trials == setting.schedule.trials.len();
    }

    /// Lowers the errors of the early stages to the kernel's, where that does better there.
    pub fn add_kernel_to_history(&mut self, setting: &Setting) -> Result<()> {
        let Setting { runs, schedule, monitor, .. } = setting;
        let halfway = self.entrants.iter().find_map(|entrant| entrant.estimators[1].covariance());
        let Some(halfway) = halfway else { return Ok(()) };
        let mut early = KernelEstimator::new(setting.domain.clone());
        for (size, errors) in &mut self.history {
            let seen = &schedule.halves[0][..*size];
            let samples = runs.samples(seen, &self.sums)?.0;
            if *size <= HISTORY_LEARNED {
                early.learn(&samples, monitor)?;
            }
            let covariance = early.covariance().filter(|_| *size <= HISTORY_LEARNED).unwrap_or(halfway);
            let predict = |points: &[f64]| covariance.posterior_mean(&samples, points);
            let own = later_errors((runs, &setting.truths), &self.scales, seen, &predict)?;
            errors.iter_mut().zip(own).for_each(|(error, own)| *error = error.min(own));
        }
        Ok(())
    }

    /// Drops the priors that are of no use to any column.
    pub fn drop_outclassed(&mut self, setting: &Setting) {
        let is_useful = |entrant: &Entrant| {
            let mut columns = entrant.records.iter().zip(&setting.truths).zip(&self.blends);
            columns.any(|((record, truth), blend)| {
                truth.test(record, &blend.scale).loss() <= OUTCLASSED.get() * blend.findings.loss()
            })
        };
        if self.entrants.iter().any(is_useful) {
            let mut entrants = std::mem::take(&mut self.entrants);
            entrants.retain(is_useful);
            self.entrants = entrants;
        }
    }

    /// Runs the other trials.
    pub fn complete(&mut self, setting: &Setting) -> Result<()> {
        let Setting { runs, monitor, .. } = setting;
        self.drop_outclassed(setting);
        monitor.report("learning the prior", runs.len(), runs.len())?;
        let jobs: Vec<(usize, usize)> = [1, 0]
            .into_iter()
            .flat_map(|half| (0..self.entrants.len()).map(move |entrant| (entrant, half)))
            .collect();
        let of_job =
            |&(entrant, half): &(usize, usize)| self.later_trials(setting, &self.entrants[entrant], half);
        for (&(entrant, _), trials) in jobs.iter().zip(parallel::try_map(&jobs, 1, of_job)?) {
            self.entrants[entrant].add(trials);
        }
        self.blend(setting);
        self.is_complete = true;
        Ok(())
    }

    /// The trials after the first that start on one half of the runs.
    fn later_trials(
        &self,
        setting: &Setting,
        entrant: &Entrant,
        half: usize,
    ) -> Result<Vec<Vec<Predictions>>> {
        let Setting { runs, schedule, monitor, .. } = setting;
        let trials: Vec<&Trial> = schedule.trials[1..].iter().filter(|trial| trial.half == half).collect();
        let mut estimator = entrant.estimators[1 - half].branch();
        for size in stage_sizes(&*estimator, schedule.halves[1].len() * half * trials.len().min(1)) {
            estimator.learn(&runs.samples(&schedule.halves[1][..size], &self.sums)?.0, monitor)?;
        }
        parallel::try_map(trials, 1, |trial| self.run_trial(setting, &mut *estimator.branch(), trial))
    }

    fn run_trial(
        &self,
        setting: &Setting,
        estimator: &mut dyn Estimator,
        trial: &Trial,
    ) -> Result<Vec<Predictions>> {
        let stage = Stage::fit(estimator, setting.runs, &self.sums, &trial.kept, setting.monitor)?;
        Predictions::of(&stage, setting.runs, &trial.left_out, setting.probes, setting.monitor)
    }

    fn blend(&mut self, setting: &Setting) {
        self.blends = parallel::map(0..self.sums.len(), 1, |column| {
            let records: Vec<&Record> =
                self.entrants.iter().map(|entrant| &entrant.records[column]).collect();
            Blend::best(&records, &setting.truths[column], self.scales[column])
        });
    }
}
