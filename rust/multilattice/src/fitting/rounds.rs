//! The sparse prior on lattices, round after round. Each round's fit is tested on the nodes of the next, as
//! its one fold.

use super::blend::Blend;
use super::folds::evenly;
use super::fresh_points::FreshPoints;
use super::learned::{Learned, Quality};
use super::runs::Runs;
use super::scale::Scale;
use super::stages::Stage;
use super::validation::{FitAndFolds, Observed, Predictions};
use crate::error::{check_length, require};
use crate::estimators::sizes::FRESH_POINTS;
use crate::estimators::sparse::SparseEstimator;
use crate::estimators::tuning::TUNING;
use crate::estimators::{Expansion, Space, Terms, split_table};
use crate::frequencies::SparseRows;
use crate::{Complex64, Monitor, Plan, Result, Scalar, memory, parallel};

/// Fewer samples leave none to judge a fit by.
pub(super) fn require_enough(samples: usize) -> Result<()> {
    require!(samples >= 3, "a fit needs values at 3 distinct points at least, but there are {samples}");
    Ok(())
}

#[derive(Clone)]
pub(super) struct Rounds {
    pub estimator: SparseEstimator,
    /// The last round's fit, and the nodes that there were then.
    last: Option<(Stage, usize)>,
}

impl Rounds {
    pub fn new(estimator: SparseEstimator) -> Self {
        Self { estimator, last: None }
    }

    /// Fits all nodes so far. The first round holds back a sixth of them at first, for its fold.
    pub fn advance(
        &mut self,
        runs: &mut Runs,
        columns: &[Vec<f64>],
        monitor: &Monitor,
    ) -> Result<(Expansion, Vec<Quality>)> {
        let present = runs.present();
        let mut unseen: Vec<usize> = present
            .iter()
            .copied()
            .filter(|&node| self.last.as_ref().is_none_or(|last| node >= last.1))
            .collect();
        runs.shuffle(&mut unseen);
        let fold = match self.last.take() {
            Some((stage, _)) if !unseen.is_empty() => stage,
            _ => {
                unseen.clone_from(&present);
                runs.shuffle(&mut unseen);
                let kept = unseen
                    .split_off((present.len() / (2 * TUNING.folds_per_half as usize)).clamp(1, FRESH_POINTS));
                monitor.report("learning the prior", 0, 2)?;
                let taken = if kept.is_empty() { &unseen } else { &kept };
                Stage::fit(&mut self.estimator, runs, columns, taken, monitor)?
            }
        };
        monitor.report("learning the prior", 1, 2)?;
        let full = Stage::fit(&mut self.estimator, runs, columns, &present, monitor)?;
        runs.weigh_for_uniform_inputs(&full.expansion)?;
        // A value costs a pass over the terms.
        let count = FreshPoints::affordable(runs.space.dim.max(full.expansion.coefficients.len() >> 7));
        unseen.truncate(count);
        let fresh = FreshPoints::uniform(runs.space.dim, count)?;
        let predictions = [(&full, &[][..]), (&fold, &unseen)]
            .map(|(stage, unseen)| Predictions::of(stage, runs, &evenly(unseen), &fresh, monitor));
        let [of_full, of_fold] = predictions;
        memory::ensure_workspace(64 * columns[0].len(), "the fold of a fit")?;
        let judged =
            parallel::map(of_full?.into_iter().zip(of_fold?).zip(columns), 1, |((full, fold), values)| {
                let observed = Observed::new(runs, values, &fresh, None);
                let blend =
                    Blend::best(&[&FitAndFolds { full, folds: vec![fold] }], &observed, Scale::LINEAR)
                        .shrunk(&observed);
                (Quality::of(&blend, &observed), (blend.weights[0], blend.constant(&observed)))
            });
        let (qualities, blends): (Vec<_>, Vec<_>) = judged.into_iter().unzip();
        let mut expansion = Expansion::new(columns.len());
        expansion.add(&full.expansion, &|column| (column, blends[column].0.into()))?;
        for (sum, (_, parts)) in expansion.row(&[]).iter_mut().zip(&blends) {
            *sum += Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0));
        }
        self.last = Some((full, runs.len()));
        Ok((expansion, qualities))
    }
}

/// Fits the values at a plan's nodes, a table of nodes by outputs in which NaN marks a missing sample.
///
/// The plan's frequencies are only the start: the result may have more terms than there are nodes.
/// Some nodes are held back at first, to measure the error by. [`Plan::fit`] is plain least squares.
pub fn learn_on_plan<V: Scalar>(
    plan: &Plan,
    values: &[V],
    outputs: usize,
    monitor: &Monitor,
) -> Result<Learned> {
    let table = memory::collect(values.iter().map(|&value| value.into()))?;
    on_plan(plan, &table, outputs, monitor)
}

fn on_plan(plan: &Plan, table: &[Complex64], outputs: usize, monitor: &Monitor) -> Result<Learned> {
    require!(outputs >= 1, "there must be at least one output");
    check_length("values, one per node and output", plan.n_nodes().saturating_mul(outputs), table.len())?;
    let is_real = table.iter().all(|value| value.im == 0.0 || !value.is_finite());
    let space = Space::of_basis(plan.design().dim(), plan.design().bases.clone(), is_real);
    let (columns, scales) = split_table(&space, table, outputs, is_real)?;
    let present = scales.iter().filter(|&&scale| scale > 0.0).count();
    require_enough(present)?;
    memory::ensure_workspace(400 * plan.frequencies().len() + 100 * scales.len(), "the terms of a fit")?;
    let (rows, mut seeds) = (SparseRows::new(&plan.frequencies().columns)?, Terms::default());
    for row in rows.rows() {
        let mut factors = rows.row(row).to_vec();
        space.respell(&mut factors);
        seeds.push(&factors);
    }
    let mut rounds = Rounds::new(SparseEstimator::new(&space, columns.len(), &seeds, monitor)?);
    let (expansion, qualities) =
        rounds.advance(&mut Runs::on_lattices(&space, plan.design().clone(), scales), &columns, monitor)?;
    Learned::new(&space, &expansion, &qualities, columns.len() / outputs, present)
}
