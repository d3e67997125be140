//! A candidate of the model selection: one scale, with a fit under each prior that is tried on it.

use std::sync::Arc;

use super::blend::Blend;
use super::folds::{Fold, Folds};
use super::fresh_points::FreshPoints;
use super::history::{History, Tester};
use super::runs::Runs;
use super::scale::Scale;
use super::stages::{Stage, stage_sizes};
use super::validation::{FitAndFolds, Observed, Predictions};
use crate::estimators::kernel::{Covariance, Domain, KernelEstimator};
use crate::estimators::sparse::SparseEstimator;
use crate::estimators::tuning::TUNING;
use crate::estimators::{Estimator, Expansion, Terms};
use crate::{Monitor, Result, parallel};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum PriorKind {
    Sparse,
    Kernel,
}

/// What all candidates are fitted to and tested on.
pub(super) struct Data<'a> {
    pub runs: &'a Runs,
    pub columns: &'a [Vec<f64>],
    /// One for each column.
    pub observed: Vec<Observed<'a>>,
    pub folds: Folds,
    pub fresh: &'a FreshPoints,
    pub domain: &'a Arc<Domain>,
    pub monitor: &'a Monitor,
}

/// The fit under one prior on one scale.
pub(super) struct Model {
    pub prior: PriorKind,
    pub expansion: Arc<Expansion>,
    /// One for each column.
    predicted: Vec<FitAndFolds>,
    /// Where the other folds start: before any run, and after the first half of the runs.
    blank: Box<dyn Estimator>,
    halfway: Box<dyn Estimator>,
    /// Only the sparse prior has stages, and only the other has a kernel.
    history: History,
    covariance: Option<Covariance>,
}

pub(super) struct Candidate {
    /// One for each column, as are `sums` and `blends`.
    pub scales: Vec<Scale>,
    /// The runs with their weights on those scales, and the columns on them.
    runs: Runs,
    sums: Vec<Vec<f64>>,
    pub models: Vec<Model>,
    /// Of the models, by the folds so far.
    pub blends: Vec<Blend>,
    /// These two stay when the model that made them is dropped.
    pub history: History,
    pub covariance: Option<Covariance>,
}

impl Candidate {
    /// It has no model yet.
    pub fn new(data: &Data, scales: Vec<Scale>) -> Result<Self> {
        let (runs, sums) = data.runs.on_scales(data.columns, &scales)?;
        Ok(Self {
            scales,
            runs,
            sums,
            models: Vec::new(),
            blends: Vec::new(),
            history: Vec::new(),
            covariance: None,
        })
    }

    /// Takes a prior through its stages to the first fold, and on to all runs.
    pub fn fit(&self, data: &Data, prior: PriorKind) -> Result<Model> {
        let (Data { fresh, folds, monitor, .. }, runs) = (data, &self.runs);
        let blank: Box<dyn Estimator> = match prior {
            PriorKind::Sparse => {
                Box::new(SparseEstimator::new(&runs.space, self.sums.len(), &Terms::default(), monitor)?)
            }
            PriorKind::Kernel => Box::new(KernelEstimator::new(data.domain.clone())),
        };
        let (mut estimator, mut history) = (blank.branch(), Vec::new());
        for size in stage_sizes(&*estimator, runs, folds.halves[0].len()) {
            monitor.report("learning the prior", size, runs.len())?;
            let seen = &folds.halves[0][..size];
            if prior == PriorKind::Sparse {
                let stage = Stage::fit(&mut *estimator, runs, &self.sums, seen, monitor)?;
                history
                    .push((size, self.tester(data).errors(seen, &|points| stage.predict(points, monitor))?));
            } else {
                estimator.learn(&runs.samples(seen, &self.sums)?.0, monitor)?;
            }
        }
        let halfway = estimator.branch();
        let first = self.fit_fold(data, &mut *estimator, &folds.all[0])?;
        monitor.report("learning the prior", folds.all[0].kept.len(), runs.len())?;
        let full = Stage::fit(&mut *estimator, runs, &self.sums, &runs.present(), monitor)?;
        let predicted = Predictions::of(&full, runs, &Vec::new(), fresh, monitor)?
            .into_iter()
            .zip(first)
            .map(|(full, first)| FitAndFolds { full, folds: vec![first] })
            .collect();
        let covariance = estimator.covariance().cloned();
        Ok(Model { prior, expansion: full.expansion, predicted, blank, halfway, history, covariance })
    }

    pub fn add(&mut self, data: &Data, mut model: Model) {
        self.history.append(&mut model.history);
        self.covariance = model.covariance.take().or(self.covariance.take());
        self.models.push(model);
        self.blend(data);
    }

    /// Drops each model that is far worse than the blend in every column. The blends are then out of date.
    pub fn drop_poor_models(&mut self, data: &Data) {
        let is_useful = |model: &Model| {
            let mut columns = model.predicted.iter().zip(&data.observed).zip(&self.blends);
            columns.any(|((predicted, observed), blend)| {
                observed.validate(predicted, &blend.scale).relative_loss()
                    <= TUNING.fold_margin * blend.validation.relative_loss()
            })
        };
        if self.models.iter().any(is_useful) {
            let mut models = std::mem::take(&mut self.models);
            models.retain(is_useful);
            self.models = models;
        }
    }

    /// Fits the folds after the first, for the models that lack them.
    pub fn fit_other_folds(&mut self, data: &Data) -> Result<()> {
        data.monitor.report("learning the prior", data.runs.len(), data.runs.len())?;
        let lacking =
            || (0..self.models.len()).filter(|&model| self.models[model].predicted[0].folds.len() == 1);
        let jobs: Vec<(usize, usize)> =
            [1, 0].into_iter().flat_map(|half| lacking().map(move |model| (model, half))).collect();
        let results =
            parallel::try_map(&jobs, 1, |&(model, half)| self.fit_half(data, &self.models[model], half))?;
        for (&(model, _), folds) in jobs.iter().zip(results) {
            for columns in folds {
                let predicted = self.models[model].predicted.iter_mut();
                predicted.zip(columns).for_each(|(predicted, fold)| predicted.folds.push(fold));
            }
        }
        self.blend(data);
        Ok(())
    }

    /// Lowers the errors of the early stages to the kernel's, where that does better there.
    pub fn add_kernel_to_history(&mut self, data: &Data) -> Result<()> {
        let mut history = std::mem::take(&mut self.history);
        if let Some(halfway) = self.models.iter().find_map(|model| model.halfway.covariance()) {
            let (blank, runs) = (KernelEstimator::new(data.domain.clone()), &data.folds.halves[0]);
            self.tester(data).lower_to_kernel(
                &mut history,
                (blank, halfway),
                (runs, &self.sums),
                data.monitor,
            )?;
        }
        self.history = history;
        Ok(())
    }

    fn tester<'a>(&'a self, data: &'a Data) -> Tester<'a> {
        Tester { runs: &self.runs, observed: &data.observed, scales: &self.scales }
    }

    /// The folds after the first that start on one half of the runs, each with its predictions for all
    /// columns.
    fn fit_half(&self, data: &Data, model: &Model, half: usize) -> Result<Vec<Vec<Predictions>>> {
        let (Data { folds, monitor, .. }, runs) = (data, &self.runs);
        let own: Vec<&Fold> = folds.all[1..].iter().filter(|fold| fold.half == half).collect();
        let mut estimator = if half == 0 { &model.halfway } else { &model.blank }.branch();
        if half == 1 && !own.is_empty() {
            for size in stage_sizes(&*estimator, runs, folds.halves[1].len()) {
                estimator.learn(&runs.samples(&folds.halves[1][..size], &self.sums)?.0, monitor)?;
            }
        }
        parallel::try_map(own, 1, |fold| self.fit_fold(data, &mut *estimator.branch(), fold))
    }

    fn fit_fold(&self, data: &Data, estimator: &mut dyn Estimator, fold: &Fold) -> Result<Vec<Predictions>> {
        let stage = Stage::fit(estimator, &self.runs, &self.sums, &fold.kept, data.monitor)?;
        Predictions::of(&stage, data.runs, &fold.left_out, data.fresh, data.monitor)
    }

    fn blend(&mut self, data: &Data) {
        self.blends = parallel::map(0..self.sums.len(), 1, |column| {
            let fits: Vec<&FitAndFolds> = self.models.iter().map(|model| &model.predicted[column]).collect();
            Blend::best(&fits, &data.observed[column], self.scales[column])
        });
    }
}
