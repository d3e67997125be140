//! What the kernel needs to know of the inputs.

use faer::{Mat, MatRef};

use super::covariance::Embedding;
use crate::Axis;
use crate::estimators::Rule;

/// The highest index on one axis. A rule's nodes must be well above it.
const HIGHEST_INDEX: usize = 100;
/// A bend spans the samples, and so many deviations to either side of the mean if the input reaches there.
const BENT_DEVIATIONS: f64 = 3.0;

pub(crate) struct Domain {
    pub rules: Vec<Rule>,
    pub embeddings: Vec<Embedding>,
    analyses: Vec<Mat<f64>>,
}

impl Domain {
    /// `points` are those of all samples, row by row.
    pub fn new(axes: &[Axis], rules: Vec<Rule>, points: &[f64]) -> Self {
        let embedding = |(place, (axis, rule)): (usize, (&Axis, &Rule))| match axis {
            Axis::Harmonics => Embedding::Circle,
            Axis::Categories(categories) => Embedding::Simplex(categories.weights().len()),
            _ if axis.largest_index() == 0 => Embedding::Line(0.0, 0.0),
            _ => line(rule, points.chunks(axes.len()).map(|point| point[place])),
        };
        Self {
            embeddings: axes.iter().zip(&rules).enumerate().map(embedding).collect(),
            analyses: axes.iter().zip(&rules).map(|(axis, rule)| analysis(axis, rule)).collect(),
            rules,
        }
    }

    /// The matrix, nodes by indices, that takes values at a rule's nodes to orthonormal coefficients.
    pub(super) fn analysis(&self, axis: usize) -> MatRef<'_, f64> {
        self.analyses[axis].as_ref()
    }
}

fn line(rule: &Rule, samples: impl Iterator<Item = f64>) -> Embedding {
    let moment = |f: &dyn Fn(f64) -> f64| {
        rule.nodes.iter().zip(&rule.weights).map(|(&t, weight)| weight * f(t)).sum::<f64>()
    };
    let mean = moment(&|t| t);
    let radius = BENT_DEVIATIONS * moment(&|t| (t - mean).powi(2)).sqrt();
    let usual = rule.nodes.iter().map(|t| t.clamp(mean - radius, mean + radius));
    let (low, high) = usual.chain(samples).fold((mean, mean), |(low, high), t| (low.min(t), high.max(t)));
    Embedding::Line(low, high)
}

fn analysis(axis: &Axis, rule: &Rule) -> Mat<f64> {
    let highest = if matches!(axis, Axis::Categories(_)) { usize::MAX } else { HIGHEST_INDEX };
    let count = 1 + highest.min(axis.largest_index() as usize).min(rule.nodes.len() - 1);
    let mut matrix = Mat::zeros(rule.nodes.len(), count);
    for (node, (&t, weight)) in rule.nodes.iter().zip(&rule.weights).enumerate() {
        let values: Vec<f64> = match axis {
            Axis::Polynomials(polynomials) => polynomials.values(t).take(count).collect(),
            _ => (0..count).map(|index| axis.value(index as i64, t)).collect(),
        };
        for (index, value) in values.into_iter().enumerate() {
            matrix[(node, index)] = weight * value / if index == 0 { 1.0 } else { axis.mean_square().sqrt() };
        }
    }
    matrix
}
