//! The distribution of the held-out errors, each over the width that was expected at its run.

use super::folds::Fold;
use crate::algebra::root_mean_square;

/// Beyond the largest score, quantiles grow like those of Student's t with so many degrees of freedom.
const TAIL: f64 = 4.0;

/// The fold in which a run weighs most, and its weight there.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub fold: usize,
    weight: f64,
}

impl Test {
    /// Without folds that left out settings, all runs count alike.
    pub fn of_each_run(folds: &[Fold], count: usize) -> Vec<Self> {
        let mut tests = vec![Self { fold: 0, weight: f64::from(folds.is_empty()) }; count];
        for (fold, Fold { left_out, .. }) in folds.iter().enumerate() {
            for &(run, weight) in left_out {
                if weight > tests[run].weight {
                    tests[run] = Self { fold, weight };
                }
            }
        }
        tests
    }
}

/// The weighted root mean square.
pub(super) fn size(scores: &[(f64, Test)]) -> f64 {
    let mean = scores.iter().map(|(_, test)| test.weight).sum::<f64>() / scores.len() as f64;
    root_mean_square(
        &scores.iter().map(|(score, test)| score * (test.weight / mean).sqrt()).collect::<Vec<_>>(),
    )
}

/// How many independent scores would tell as much. The runs of one setting err together, which shows in
/// how much the means of the `folds` differ.
pub(super) fn worth(scores: &[(f64, Test)], folds: usize) -> usize {
    if folds < 2 {
        return usize::MAX;
    }
    let mut sums = vec![(0.0, 0.0); folds];
    for (score, Test { fold, weight }) in scores {
        sums[*fold] = (sums[*fold].0 + weight * score, sums[*fold].1 + weight);
    }
    let total: f64 = sums.iter().map(|(_, weight)| weight).sum();
    let mean = sums.iter().map(|(sum, _)| sum).sum::<f64>() / total;
    let of_scores: f64 = scores.iter().map(|(score, test)| test.weight * (score - mean).powi(2)).sum();
    let tested = sums.iter().filter(|(_, weight)| *weight > 0.0);
    let of_folds: f64 = tested.map(|(sum, weight)| weight * (sum / weight - mean).powi(2)).sum();
    (((folds - 1) as f64 * of_scores / of_folds) as usize).max(folds - 1)
}

/// The weighted quantiles at 1 / (count + 1), 2 / (count + 1), and so on.
pub(super) fn evenly_spaced(mut scores: Vec<(f64, Test)>, count: usize) -> Vec<f64> {
    scores.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mean = scores.iter().map(|(_, test)| test.weight).sum::<f64>() / scores.len() as f64;
    let ranks: Vec<f64> = scores
        .iter()
        .scan(0.0, |rank, (_, test)| {
            *rank += test.weight / mean;
            Some(*rank)
        })
        .collect();
    let at = |place: usize| {
        let wanted = (place * (scores.len() + 1) / (count + 1)) as f64;
        scores.get(ranks.partition_point(|&rank| rank < wanted)).or(scores.last()).map_or(0.0, |own| own.0)
    };
    (1..=count).map(at).collect()
}

/// What a new score stays below with this probability, given k sorted ones: each is at rank / (k + 1).
pub(super) fn quantile(scores: &[f64], level: f64) -> f64 {
    let (slots, largest) = ((scores.len() + 1) as f64, scores[scores.len() - 1]);
    let rank = level * slots;
    let at = |rank: usize| rank.checked_sub(1).map_or(0.0, |place| scores[place]);
    match rank as usize {
        below if below < scores.len() => at(below) + rank.fract() * (at(below + 1) - at(below)),
        _ => largest * (slots * (1.0 - level)).powf(-1.0 / TAIL),
    }
}
