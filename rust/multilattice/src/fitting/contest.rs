//! The choice among scales and priors, for real runs at any points.

use std::sync::Arc;

use super::blend::Blend;
use super::candidate::{Candidate, Prior, Setting};
use super::learned::Quality;
use super::runs::Runs;
use super::scale::{Link, Scale, ScaleChoice};
use super::scale_search::{fixed_links, likeliest_link};
use super::scaled_series::Plane;
use super::stages::{Fold, Schedule};
use super::trials::{Probes, Truth};
use super::tuning::{EXACT, FAINT, FEW_RUNS, KERNEL_FLOOR, KERNEL_RUNS, PILOT_RUNS, PROMISING, SCALE_GAIN};
use crate::estimators::kernel::{Covariance, Domain};
use crate::estimators::{Expansion, SEPARATE_COLUMNS};
use crate::{Complex64, Monitor, Result, parallel};

/// A fit whose first trial is so many times worse than wanted will not get there.
const HOPELESS: f64 = 2.0;
/// An exponent that misses by more than this gets no plane to rise along.
const WILD_EXPONENT: f64 = 1.0;

pub(super) struct Contest<'a> {
    pub runs: &'a Runs,
    /// Empty if trials are to leave out single runs.
    pub folds: &'a [Fold],
    pub probes: &'a Probes,
    pub domain: Arc<Domain>,
    pub choice: ScaleChoice,
    /// The error over the deviation that every column is to reach, or else the fit is not wanted.
    pub wanted: f64,
    pub monitor: &'a Monitor,
}

/// The winners of all columns.
pub(super) struct Winners {
    pub expansion: Expansion,
    pub columns: Vec<Winner>,
    /// Of each group of columns that share their priors, the number and any kernel.
    pub groups: Vec<(usize, Option<Covariance>)>,
}

pub(super) struct Winner {
    pub blend: Blend,
    pub quality: Quality,
    /// The runs and the error of each early stage.
    pub history: Vec<(usize, f64)>,
}

impl Contest<'_> {
    /// None if the fit is not wanted.
    pub fn hold(&self, columns: &[Vec<f64>], bounds: &[(f64, f64)]) -> Result<Option<Winners>> {
        let size = if columns.len() <= SEPARATE_COLUMNS { 1 } else { columns.len() };
        let groups = columns.chunks(size).zip(bounds.chunks(size));
        let results = parallel::try_map(groups, self.together(columns.len()), |(columns, bounds)| {
            self.of_group(columns, bounds)
        })?;
        let mut all =
            Winners { expansion: Expansion::new(columns.len()), columns: Vec::new(), groups: Vec::new() };
        for result in results {
            let Some(Winners { expansion, columns, groups }) = result else { return Ok(None) };
            all.expansion.add(&expansion, &|column| (all.columns.len() + column, Complex64::ONE))?;
            all.columns.extend(columns);
            all.groups.extend(groups);
        }
        Ok(Some(all))
    }

    /// Large fits are parallel within, and one at a time they take less memory.
    fn together(&self, jobs: usize) -> usize {
        if self.runs.len() <= KERNEL_RUNS { 1 } else { jobs }
    }

    fn setting<'a>(&'a self, runs: &'a Runs, columns: &'a [Vec<f64>]) -> Setting<'a> {
        let (probes, schedule) = (self.probes, Schedule::new(runs.len(), self.folds));
        let truth = |values: &'a Vec<f64>| {
            let mut truth = Truth::new(runs, values, probes);
            truth.fold_weight = schedule.fold_weight;
            truth
        };
        let truths = columns.iter().map(truth).collect();
        Setting { runs, truths, probes, domain: &self.domain, schedule, monitor: self.monitor }
    }

    fn of_group(&self, columns: &[Vec<f64>], bounds: &[(f64, f64)]) -> Result<Option<Winners>> {
        let setting = self.setting(self.runs, columns);
        let mut candidates = if self.runs.len() <= FEW_RUNS {
            self.first_trials(&setting, columns, bounds)?
        } else {
            self.after_pilot(&setting, columns, bounds)?
        };
        let leaders = |candidates: &[Candidate]| -> Vec<usize> {
            (0..columns.len()).map(|column| leader(candidates, column)).collect()
        };
        let is_hopeless = |(column, leader): (usize, usize)| {
            let blend = &candidates[leader].blends[column];
            let may_be_rounding = blend.deviation <= FAINT * setting.truths[column].norm;
            blend.findings.error() > HOPELESS * self.wanted * blend.deviation && !may_be_rounding
        };
        if leaders(&candidates).into_iter().enumerate().any(is_hopeless) {
            return Ok(None);
        }
        while let Some(next) = untested(&candidates, &leaders(&candidates), setting.schedule.trials.len()) {
            candidates[next].complete(&setting)?;
        }
        let leaders = leaders(&candidates);
        for (_, candidate) in candidates.iter_mut().enumerate().filter(|(place, _)| leaders.contains(place)) {
            candidate.add_kernel_to_history(&setting)?;
        }
        self.winners(&setting, &candidates, &leaders).map(Some)
    }

    /// Every scale and prior that may be of use, after one trial. The setting may be a pilot's, so the
    /// links come from `columns`, which are of all runs.
    fn first_trials(
        &self,
        setting: &Setting,
        columns: &[Vec<f64>],
        bounds: &[(f64, f64)],
    ) -> Result<Vec<Candidate>> {
        let scales = |link: &dyn Fn(usize) -> Option<Link>| -> Vec<Scale> {
            (0..columns.len())
                .map(|column| Scale::new(link(column).unwrap_or(Link::Linear), bounds[column]))
                .collect()
        };
        let plain = scales(&|column| {
            (self.choice == ScaleChoice::Log).then(|| Link::log(columns[column][0].signum(), 0.0))
        });
        let mut candidates = vec![Candidate::new(setting, plain.clone())?];
        self.enter(setting, &mut candidates, vec![(0, Prior::Sparse)])?;
        let is_within = |share: f64, size: &dyn Fn(&Truth) -> f64| {
            candidates[0]
                .blends
                .iter()
                .zip(&setting.truths)
                .all(|(blend, truth)| blend.findings.error() <= share * size(truth))
        };
        let (is_exact, is_beyond_kernels) =
            (is_within(EXACT, &|truth| truth.norm), is_within(KERNEL_FLOOR, &|truth| truth.deviation));
        if self.choice == ScaleChoice::Auto && !is_exact {
            let rival = match columns {
                [only] if !is_beyond_kernels => {
                    let link = likeliest_link(self.runs, &self.domain, only, bounds[0], self.monitor)?;
                    scales(&|_| link)
                }
                _ => scales(&|column| fixed_links(&columns[column], bounds[column]).first().copied()),
            };
            if rival != plain {
                candidates.push(Candidate::new(setting, rival)?);
            }
        }
        let mut entries: Vec<_> = (1..candidates.len()).map(|rival| (rival, Prior::Sparse)).collect();
        if !is_exact && !is_beyond_kernels {
            entries.extend((0..candidates.len()).map(|candidate| (candidate, Prior::Kernel)));
        }
        self.enter(setting, &mut candidates, entries)?;
        Ok(candidates)
    }

    /// Those scales and priors, on all runs, that have done well on the first few hundred.
    fn after_pilot(
        &self,
        setting: &Setting,
        columns: &[Vec<f64>],
        bounds: &[(f64, f64)],
    ) -> Result<Vec<Candidate>> {
        let first: Vec<usize> = (0..PILOT_RUNS).collect();
        let (runs, few) = self.runs.select(&first, columns)?;
        let pilot = self.setting(&runs, &few);
        let mut tried = self.first_trials(&pilot, columns, bounds)?;
        let leaders: Vec<usize> = (0..columns.len()).map(|column| leader(&tried, column)).collect();
        let (mut candidates, mut entries) = (Vec::new(), Vec::new());
        for (place, candidate) in tried.iter_mut().enumerate() {
            // A poor fit on another scale may explode, so the plain one stays in reserve.
            let is_reserve = place == 0 && candidate.blends.iter().any(|blend| blend.misfit > 0.5);
            if is_reserve
                || leaders.contains(&place)
                || candidate.blends.iter().any(|blend| blend.misfit < PROMISING)
            {
                candidate.drop_outclassed(&pilot);
                entries.push((candidates.len(), Prior::Sparse));
                if self.runs.len() <= KERNEL_RUNS
                    && candidate.entrants.iter().any(|entrant| entrant.prior == Prior::Kernel)
                {
                    entries.push((candidates.len(), Prior::Kernel));
                }
                candidates.push(Candidate::new(setting, candidate.scales.clone())?);
            }
        }
        self.enter(setting, &mut candidates, entries)?;
        Ok(candidates)
    }

    fn enter(
        &self,
        setting: &Setting,
        candidates: &mut [Candidate],
        entries: Vec<(usize, Prior)>,
    ) -> Result<()> {
        let tried = parallel::try_map(&entries, self.together(entries.len()), |&(candidate, prior)| {
            candidates[candidate].try_prior(setting, prior)
        })?;
        entries
            .iter()
            .zip(tried)
            .for_each(|(&(candidate, _), entry)| candidates[candidate].admit(setting, entry));
        Ok(())
    }

    fn winners(&self, setting: &Setting, candidates: &[Candidate], leaders: &[usize]) -> Result<Winners> {
        let mut expansion = Expansion::new(leaders.len());
        for (place, Candidate { entrants, blends, .. }) in candidates.iter().enumerate() {
            for (rank, entrant) in entrants.iter().enumerate() {
                let weight =
                    |column: usize| if leaders[column] == place { blends[column].weights[rank] } else { 0.0 };
                expansion.add(&entrant.expansion, &|column| (column, weight(column).into()))?;
            }
        }
        let (mut columns, axes, points) =
            (Vec::new(), self.runs.space.axes(), self.runs.points(&self.runs.present())?);
        for (column, (&leader, truth)) in leaders.iter().zip(&setting.truths).enumerate() {
            let mut blend = candidates[leader].blends[column].clone();
            expansion.row(&[])[column] += blend.constant(truth)[0];
            let is_tame = blend.miss_of_sum(truth) < WILD_EXPONENT;
            if let (Link::Log { ceiling, offset, .. }, true) = (&mut blend.scale.link, is_tame) {
                // The plane takes over from the ceiling only beyond all points at which the fit was tested.
                let plane =
                    Plane::new(&axes, expansion.iter().map(|(factors, row)| (factors, row[column].re)));
                let tested = points.chunks(axes.len()).chain(self.probes.points.chunks(axes.len()));
                *offset = *ceiling - tested.map(|point| plane.at(point)).fold(f64::MIN, f64::max);
            }
            let history =
                candidates[leader].history.iter().map(|(size, errors)| (*size, errors[column])).collect();
            columns.push(Winner { quality: Quality::of(&blend, truth), blend, history });
        }
        let covariance = leaders.iter().find_map(|&leader| candidates[leader].covariance.clone());
        Ok(Winners { expansion, groups: vec![(leaders.len(), covariance)], columns })
    }
}

/// A candidate that still needs the other trials: a leader, or the first one while it could yet lead.
///
/// One hard run can decide the first trial. But a loss cannot fall below its share of all `trials`.
fn untested(candidates: &[Candidate], leaders: &[usize], trials: usize) -> Option<usize> {
    let could_lead = |(column, &leader): (usize, &usize)| {
        score(&candidates[0], column) / (trials as f64).sqrt() < score(&candidates[leader], column)
    };
    let first = leaders.iter().enumerate().any(could_lead).then_some(0);
    leaders.iter().copied().chain(first).find(|&place| !candidates[place].is_complete)
}

/// The candidate that fits a column best. Of equal ones the first.
fn leader(candidates: &[Candidate], column: usize) -> usize {
    let of = |place: usize| score(&candidates[place], column);
    (0..candidates.len()).min_by(|&a, &b| of(a).total_cmp(&of(b))).unwrap_or(0)
}

fn score(candidate: &Candidate, column: usize) -> f64 {
    let Blend { misfit, scale, weights, .. } = &candidate.blends[column];
    // Drawing to the mean would lower any misfit, so a fit that needed it ranks behind all that did not.
    let behind = if weights.iter().sum::<f64>() < 1.0 { 1.0 } else { 0.0 };
    behind + if scale.link == Link::Linear { misfit * SCALE_GAIN.get() } else { *misfit }
}
