//! Model selection for real runs at any points: which scale, and which blend of the two priors.
//!
//! [`Selector::select`] has the five steps. Models are compared by cross-validation (Stone, JRSS B 36, 1974),
//! and most of them by its first fold alone, which comes almost for free.

use std::sync::Arc;

use super::blend::Blend;
use super::candidate::{Candidate, Data, PriorKind};
use super::folds::{Folds, LeftOut};
use super::fresh_points::FreshPoints;
use super::learned::Quality;
use super::runs::Runs;
use super::scale::{Link, Scale, ScaleChoice};
use super::scale_search::{fixed_links, likeliest_links};
use super::scaled_series::Plane;
use super::validation::Observed;
use crate::estimators::Expansion;
use crate::estimators::kernel::{Covariance, Domain};
use crate::estimators::rounding::{EXACT, FAINT, KERNEL_FLOOR};
use crate::estimators::sizes::{
    FEW_RUNS, FIRST_STAGE, FOLDED_EQUATIONS, KERNEL_EQUATIONS, KERNEL_RUNS, PILOT_EQUATIONS, PILOT_RUNS,
};
use crate::estimators::tuning::TUNING;
use crate::{Monitor, Result, parallel};

/// A series with so many times the deviation of the runs may rest on a few of them, which one fold can miss.
const LARGE_DEVIATION: f64 = 1.5;

#[derive(Clone, Copy)]
pub(super) struct Selector<'a> {
    pub runs: &'a Runs,
    /// Empty if folds are to leave out single runs.
    pub folds: &'a [LeftOut],
    pub fresh: &'a FreshPoints,
    pub domain: &'a Arc<Domain>,
    pub choice: ScaleChoice,
    /// One for each column, if an earlier fit has chosen them. They take the place of `choice`.
    pub links: Option<&'a [Link]>,
    /// The error over the deviation that every column is to reach, or else the fit is not wanted.
    pub wanted: f64,
    pub monitor: &'a Monitor,
}

/// The fit that was selected for some columns.
pub(super) struct Selection {
    pub expansion: Expansion,
    pub columns: Vec<SelectedColumn>,
    /// The kernel, if one was tried.
    pub covariance: Option<Covariance>,
}

pub(super) struct SelectedColumn {
    pub blend: Blend,
    pub quality: Quality,
    /// The runs and the error of each early stage.
    pub history: Vec<(usize, f64)>,
}

impl Selector<'_> {
    /// For columns that share their priors. Each column gets its own scale and its own blend.
    /// None if the fit is not wanted.
    pub fn select(&self, columns: &[Vec<f64>], bounds: &[(f64, f64)]) -> Result<Option<Selection>> {
        let data = self.data(self.runs, columns);

        // 1. Fit the scales and priors that may be of use, each with its first fold.
        let mut candidates = match pilot_runs(self.runs) {
            None => self.candidates(&data, columns, bounds)?,
            Some(count) => self.candidates_after_pilot(&data, count, bounds)?,
        };

        // 2. Give up if the best of them is plainly not good enough.
        let is_hopeless = |(column, best): (usize, usize)| {
            let blend = &candidates[best].blends[column];
            let may_be_rounding = blend.deviation <= FAINT * data.observed[column].norm;
            blend.validation.error() > TUNING.fold_margin * self.wanted * blend.deviation && !may_be_rounding
        };
        if best_per_column(&candidates).into_iter().enumerate().any(is_hopeless) {
            return Ok(None);
        }

        // 3. Fit the other folds of each candidate that may win. Another may then be the best, and gets its
        // folds too.
        while let Some(next) =
            contenders(&data, &candidates).find(|&own| needs_more_folds(&data, &candidates[own]))
        {
            candidates[next].drop_poor_models(&data);
            candidates[next].fit_other_folds(&data)?;
        }
        let best = best_per_column(&candidates);
        for (_, candidate) in candidates.iter_mut().enumerate().filter(|(place, _)| best.contains(place)) {
            candidate.add_kernel_to_history(&data)?;
        }

        // 4. Draw a blend that is worse than the mean of the runs towards that mean.
        let blends =
            parallel::map(best.iter().zip(&data.observed).enumerate(), 1, |(column, (&best, observed))| {
                candidates[best].blends[column].clone().shrunk(observed)
            });

        // 5. Add up the models with the weights of the blends.
        self.assemble(&data, &candidates, &best, blends).map(Some)
    }

    /// As a rule four fits: both priors, on the default scale and on the likeliest other one. The default is the
    /// linear scale, unless the caller has fixed another. The `data` may be a pilot's, so the links come from
    /// `columns`, which have all runs.
    fn candidates(&self, data: &Data, columns: &[Vec<f64>], bounds: &[(f64, f64)]) -> Result<Vec<Candidate>> {
        let scales = |link: &dyn Fn(usize) -> Option<Link>| -> Vec<Scale> {
            (0..columns.len())
                .map(|column| Scale::new(link(column).unwrap_or(Link::Linear), bounds[column]))
                .collect()
        };

        let values = |column: usize| &columns[column][..self.runs.len()];

        // The sparse prior goes first, since it may leave nothing for the others to find.
        let first = scales(&|column| {
            let of_choice =
                (self.choice == ScaleChoice::Log).then(|| Link::log(values(column)[0].signum(), 0.0));
            self.links.map(|links| links[column]).or(of_choice)
        });
        let mut candidates = vec![Candidate::new(data, first.clone())?];
        self.fit_models(data, &mut candidates, &[(0, PriorKind::Sparse)])?;
        let errors = || candidates[0].blends.iter().map(|blend| blend.validation.error()).zip(&data.observed);
        if errors().all(|(error, observed)| error <= EXACT * observed.norm) {
            return Ok(candidates);
        }
        let kernel_may_help = errors().any(|(error, observed)| error > KERNEL_FLOOR * observed.deviation);

        let mut models = Vec::new();
        if self.choice == ScaleChoice::Auto && self.links.is_none() {
            let others = match columns {
                [_] if kernel_may_help => {
                    let links = likeliest_links(self.runs, self.domain, values(0), bounds[0], self.monitor)?;
                    links.into_iter().map(|link| scales(&|_| Some(link))).collect()
                }
                _ => vec![scales(&|column| fixed_links(values(column), bounds[column]).first().copied())],
            };
            for other in others.into_iter().filter(|other| *other != first) {
                models.push((candidates.len(), PriorKind::Sparse));
                candidates.push(Candidate::new(data, other)?);
            }
        }
        if kernel_may_help && is_kernel_affordable(data) {
            models.extend((0..candidates.len()).map(|candidate| (candidate, PriorKind::Kernel)));
        }
        self.fit_models(data, &mut candidates, &models)?;
        Ok(candidates)
    }

    /// With many runs four fits are dear. So only those that do well on the first `count` get all runs.
    fn candidates_after_pilot(
        &self,
        data: &Data,
        count: usize,
        bounds: &[(f64, f64)],
    ) -> Result<Vec<Candidate>> {
        let (runs, few) = self.runs.select(&(0..count).collect::<Vec<_>>(), data.columns)?;
        let pilot = self.data(&runs, &few);
        let tried = self.candidates(&pilot, data.columns, bounds)?;
        let (best, mut candidates, mut models) = (best_per_column(&tried), Vec::new(), Vec::new());
        for (place, mut candidate) in tried.into_iter().enumerate() {
            let may_become_exact =
                candidate.blends.iter().any(|blend| blend.validation.relative_loss() < TUNING.nearly_exact);
            if best.contains(&place) || may_become_exact {
                candidate.drop_poor_models(&pilot);
                // The sparse prior gains most from further runs, so it goes on even if it did poorly.
                models.push((candidates.len(), PriorKind::Sparse));
                let others = candidate.models.iter().map(|model| model.prior).filter(|prior| match prior {
                    PriorKind::Sparse => false,
                    PriorKind::Kernel => is_kernel_affordable(data),
                });
                models.extend(others.map(|prior| (candidates.len(), prior)));
                candidates.push(Candidate::new(data, candidate.scales)?);
            }
        }
        self.fit_models(data, &mut candidates, &models)?;
        Ok(candidates)
    }

    /// Each model is given as the number of its candidate and its prior.
    fn fit_models(
        &self,
        data: &Data,
        candidates: &mut [Candidate],
        models: &[(usize, PriorKind)],
    ) -> Result<()> {
        let fitted =
            parallel::try_map(models, self.runs.jobs_per_thread(models.len()), |&(candidate, prior)| {
                candidates[candidate].fit(data, prior)
            })?;
        for (&(candidate, _), model) in models.iter().zip(fitted) {
            candidates[candidate].add(data, model);
            // Folds of settings differ in kind, so no choice may rest on the first alone.
            if data.folds.leave_out_settings() {
                candidates[candidate].fit_other_folds(data)?;
            }
        }
        Ok(())
    }

    fn data<'a>(&'a self, runs: &'a Runs, columns: &'a [Vec<f64>]) -> Data<'a> {
        let Self { fresh, domain, monitor, .. } = *self;
        let folds = Folds::new(runs.len(), self.folds);
        let observed =
            columns.iter().map(|values| Observed::new(runs, values, fresh, folds.settings_weight)).collect();
        Data { runs, columns, observed, folds, fresh, domain, monitor }
    }

    fn assemble(
        &self,
        data: &Data,
        candidates: &[Candidate],
        best: &[usize],
        blends: Vec<Blend>,
    ) -> Result<Selection> {
        let mut expansion = Expansion::new(best.len());
        for (place, candidate) in candidates.iter().enumerate() {
            for (rank, model) in candidate.models.iter().enumerate() {
                let weight =
                    |column: usize| if best[column] == place { blends[column].weights[rank] } else { 0.0 };
                expansion.add(&model.expansion, &|column| (column, weight(column).into()))?;
            }
        }
        let (mut columns, axes) = (Vec::new(), self.runs.space.axes());
        let points = self.runs.points(&self.runs.present())?;
        for (column, (mut blend, observed)) in blends.into_iter().zip(&data.observed).enumerate() {
            expansion.row(&[])[column] += blend.constant(observed)[0];
            if let Link::Log { ceiling, offset, .. } = &mut blend.scale.link {
                // The exponent's cap is the greater of the ceiling and a plane; see `Link::Log`. This offset
                // keeps the plane below the ceiling at all points at which the fit was tested.
                let plane =
                    Plane::new(&axes, expansion.iter().map(|(factors, row)| (factors, row[column].re)));
                let tested = points.chunks(axes.len()).chain(self.fresh.points.chunks(axes.len()));
                *offset = *ceiling - tested.map(|point| plane.at(point)).fold(f64::MIN, f64::max);
            }
            let stages = candidates[best[column]].history.iter();
            let history = stages.map(|(size, errors)| (*size, errors[column])).collect();
            columns.push(SelectedColumn { quality: Quality::of(&blend, observed), blend, history });
        }
        let covariance = best.iter().find_map(|&best| candidates[best].covariance.clone());
        Ok(Selection { expansion, columns, covariance })
    }
}

/// The runs of a pilot, if there are so many that it saves time.
fn pilot_runs(runs: &Runs) -> Option<usize> {
    let count = (PILOT_EQUATIONS * runs.len() / runs.n_equations()).clamp(FIRST_STAGE, PILOT_RUNS);
    (runs.len() * PILOT_RUNS > count * FEW_RUNS).then_some(count)
}

/// With derivatives the kernel's series is written out from two Gaussians per run and column.
fn is_kernel_affordable(Data { runs, columns, .. }: &Data) -> bool {
    let gaussians = runs.len() * if runs.slopes.is_empty() { 1 } else { 2 * columns.len() };
    gaussians <= KERNEL_RUNS && runs.n_equations() <= KERNEL_EQUATIONS
}

/// By which candidates are ranked in one column.
fn loss(candidate: &Candidate, column: usize) -> f64 {
    let Blend { validation, scale, .. } = &candidate.blends[column];
    validation.relative_loss() * if scale.link == Link::Linear { TUNING.scale_gain } else { 1.0 }
}

/// For each column, the number of the candidate with the least loss. Of equal ones the first.
fn best_per_column(candidates: &[Candidate]) -> Vec<usize> {
    let best = |column: usize| {
        (0..candidates.len())
            .min_by(|&a, &b| loss(&candidates[a], column).total_cmp(&loss(&candidates[b], column)))
    };
    (0..candidates[0].blends.len()).filter_map(best).collect()
}

/// The best candidates, and then the default one unless it has lost for sure. One hard run can decide the
/// first fold, but the other folds can lower a loss by no more than the root of their number.
fn contenders(data: &Data, candidates: &[Candidate]) -> impl Iterator<Item = usize> + use<> {
    let (best, most_gain) = (best_per_column(candidates), (data.folds.all.len() as f64).sqrt());
    let may_win = |(column, &best): (usize, &usize)| {
        loss(&candidates[0], column) < most_gain * loss(&candidates[best], column)
    };
    let first = best.iter().enumerate().any(may_win).then_some(0);
    best.into_iter().chain(first)
}

/// One fold is enough among many runs, or if it is exact at runs that it has not seen.
fn needs_more_folds(data: &Data, candidate: &Candidate) -> bool {
    let is_exact = |(Blend { validation, .. }, observed): (&Blend, &Observed)| {
        validation.held_out_error.max(validation.error()) <= EXACT * observed.norm
    };
    let are_few = data.runs.len() <= FEW_RUNS && data.runs.n_equations() <= FOLDED_EQUATIONS;
    let mut columns = candidate.blends.iter().zip(&data.observed);
    let has_large_variance =
        columns.any(|(blend, observed)| blend.deviation > LARGE_DEVIATION * observed.deviation);
    candidate.blends[0].validation.folds < data.folds.all.len()
        && (are_few || (TUNING.test_large_variance && has_large_variance))
        && !candidate.blends.iter().zip(&data.observed).all(is_exact)
}
