//! The weights of the trend, by Newton's method on a bound of the evidence.

use crate::estimators::tuning::TUNING;
use faer::{Mat, MatMut};

use crate::algebra::{Cholesky, Effort, conjugate_gradients};
use crate::estimators::terms::largest;
use crate::{Monitor, Result};

/// Newton steps per move of the trend, and the effort of the conjugate gradients in each.
const NEWTON_STEPS: usize = 2;
const NEWTON_EFFORT: Effort = Effort { reduction: 0.1, steps: 8 };
/// Weaker pulls are left out of a step's direction, which saves most of the rows.
const FAINT_PULL: f64 = 1e-3;
/// The features that matter most are solved for together; the others count by their diagonal.
const BLOCK: usize = 320;
/// Exponents are held within this, so that one wild term cannot overflow a sum.
const LARGEST_EXPONENT: f64 = 200.0;

/// A sparse matrix with one row of features per term.
#[derive(Default)]
pub(crate) struct Rows {
    ends: Vec<usize>,
    entries: Vec<(u32, f32)>,
}

impl Rows {
    #[inline]
    pub fn add(&mut self, feature: u32, value: f64) {
        self.entries.push((feature, value as f32));
    }

    pub fn end_row(&mut self) {
        self.ends.push(self.entries.len());
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[(u32, f32)] {
        &self.entries[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    #[inline]
    pub fn times(&self, row: usize, weights: &[f64]) -> f64 {
        self.row(row).iter().map(|&(feature, value)| weights[feature as usize] * f64::from(value)).sum()
    }

    #[inline]
    fn spread(&self, row: usize, factor: f64, sums: &mut [f64]) {
        self.row(row)
            .iter()
            .for_each(|&(feature, value)| sums[feature as usize] += factor * f64::from(value));
    }
}

/// One row's part of the objective: `down · e^δ + up · e^−δ` for a change δ of its log variance.
#[derive(Clone, Copy)]
pub(crate) struct Pull {
    pub row: usize,
    pub down: f64,
    pub up: f64,
}

/// A change of the weights that lowers the sum of the pulls plus ½ Σ precision (weight − mean)².
/// `beliefs` holds those (mean, precision). The sum only bounds what is to be minimised, so the
/// change goes somewhat past its minimum, if that still lowers it.
pub(crate) fn minimise(
    rows: &Rows,
    pulls: &[Pull],
    (weights, beliefs): (&[f64], &[(f64, f64)]),
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    // Faint pulls hardly steer the step, but they must be able to stop it.
    let strong = |pulls: &[Pull]| -> Vec<Pull> {
        pulls.iter().filter(|pull| pull.down + pull.up > FAINT_PULL).copied().collect()
    };
    let (mut change, mut pulls) = (vec![0.0; weights.len()], pulls.to_vec());
    let Some(block) = Block::new(rows, &strong(&pulls), beliefs) else { return Ok(change) };
    let objective = |pulls: &[Pull], change: &[f64]| {
        let strain = |i: usize| 0.5 * beliefs[i].1 * (weights[i] + change[i] - beliefs[i].0).powi(2);
        pulls.iter().map(|pull| pull.down + pull.up).sum::<f64>() + (0..change.len()).map(strain).sum::<f64>()
    };
    let (start, steps) = (objective(&pulls, &change), NEWTON_STEPS);
    for attempt in 0..=steps {
        monitor.check()?;
        let (step, bound) = if attempt < steps {
            let mut descent: Vec<f64> =
                (0..weights.len()).map(|i| (beliefs[i].0 - weights[i] - change[i]) * beliefs[i].1).collect();
            let strong = strong(&pulls);
            strong.iter().for_each(|pull| rows.spread(pull.row, pull.up - pull.down, &mut descent));
            (block.solve(rows, &strong, beliefs, descent)?, objective(&pulls, &change))
        } else {
            (change.iter().map(|change| (TUNING.over_relaxation - 1.0) * change).collect(), start)
        };
        let shifts: Vec<f64> = pulls.iter().map(|pull| rows.times(pull.row, &step)).collect();
        let moved = |halvings: i32| {
            let length = 0.5f64.powi(halvings);
            let pull = |(pull, shift): (&Pull, &f64)| {
                let factor = (length * shift).clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp();
                Pull { down: pull.down * factor, up: pull.up / factor, ..*pull }
            };
            let pulls: Vec<Pull> = pulls.iter().zip(&shifts).map(pull).collect();
            let change: Vec<f64> =
                change.iter().zip(&step).map(|(change, step)| change + length * step).collect();
            (objective(&pulls, &change), pulls, change)
        };
        let Some(best) = (0..16).map(moved).find(|moved| moved.0 < bound) else { break };
        (_, pulls, change) = best;
    }
    Ok(change)
}

/// A preconditioner for the Hessian.
struct Block {
    members: Vec<usize>,
    factor: Cholesky,
    diagonal: Vec<f64>,
}

impl Block {
    fn new(rows: &Rows, pulls: &[Pull], beliefs: &[(f64, f64)]) -> Option<Self> {
        let mut diagonal = vec![0.0; beliefs.len()];
        for pull in pulls {
            for &(feature, value) in rows.row(pull.row) {
                diagonal[feature as usize] += (pull.down + pull.up) * f64::from(value * value);
            }
        }
        let stiffness: Vec<f64> = diagonal.iter().zip(beliefs).map(|(sum, belief)| sum / belief.1).collect();
        let members =
            largest(&stiffness, stiffness.iter().filter(|&&ratio| ratio > 0.1).count().clamp(1, BLOCK));
        let (size, mut places) = (members.len(), vec![usize::MAX; beliefs.len()]);
        members.iter().enumerate().for_each(|(place, &feature)| places[feature] = place);
        let (mut sums, mut inside) = (vec![0.0; size * size], Vec::new());
        for pull in pulls {
            inside.clear();
            let placed = rows
                .row(pull.row)
                .iter()
                .map(|&(feature, value)| (places[feature as usize], f64::from(value)));
            inside.extend(placed.filter(|&(place, _)| place < size));
            for (position, &(first, value)) in inside.iter().enumerate() {
                let (sums, factor) = (&mut sums[first * size..][..size], value * (pull.down + pull.up));
                inside[..position].iter().for_each(|&(second, value)| sums[second] += factor * value);
            }
        }
        diagonal.iter_mut().zip(beliefs).for_each(|(sum, belief)| *sum += belief.1);
        let entry = |i: usize, j: usize| {
            if i == j { diagonal[members[i]] } else { sums[i * size + j] + sums[j * size + i] }
        };
        Some(Self {
            factor: Cholesky::new(Mat::from_fn(size, size, entry).as_ref(), 0.0)?,
            members,
            diagonal,
        })
    }

    fn apply(&self, residual: &[f64]) -> Vec<f64> {
        let mut result: Vec<f64> = residual.iter().zip(&self.diagonal).map(|(r, d)| r / d).collect();
        let mut inside: Vec<f64> = self.members.iter().map(|&feature| residual[feature]).collect();
        self.factor.solve(MatMut::from_column_major_slice_mut(&mut inside, self.members.len(), 1));
        self.members.iter().zip(inside).for_each(|(&feature, value)| result[feature] = value);
        result
    }

    /// A few steps of conjugate gradients; a rough Newton step is as good as an exact one.
    fn solve(
        &self,
        rows: &Rows,
        pulls: &[Pull],
        beliefs: &[(f64, f64)],
        descent: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let hessian = |direction: &[f64]| {
            let mut image: Vec<f64> = direction.iter().zip(beliefs).map(|(d, belief)| d * belief.1).collect();
            for pull in pulls {
                rows.spread(pull.row, (pull.down + pull.up) * rows.times(pull.row, direction), &mut image);
            }
            Ok(image)
        };
        let mut step = vec![0.0; descent.len()];
        conjugate_gradients(&hessian, &|residual| self.apply(residual), &mut step, descent, NEWTON_EFFORT)?;
        Ok(step)
    }
}
