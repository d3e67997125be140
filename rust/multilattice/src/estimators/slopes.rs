//! Equations that give a partial derivative at a sample. They follow the equations of the values.

use std::ops::Range;

use super::Rule;
use super::tuning::TUNING;
use crate::Axis;

/// Which derivatives are known.
#[derive(Clone, Default)]
pub(crate) struct Slopes {
    /// The sample and the axis of each equation, in rising order.
    pub entries: Vec<(usize, usize)>,
    /// Per axis, the step in its variable by which both sides of such an equation are multiplied. That gives
    /// it the units of a value, and its weight beside the values.
    pub steps: Vec<f64>,
}

impl Slopes {
    /// The step of an axis: a share of the distance over which its functions of the lowest degree change by
    /// 1.
    /// It is 0 if the axis has no derivative.
    pub fn step(axis: &Axis, rule: &Rule) -> f64 {
        if axis.largest_index() == 0 || matches!(axis, Axis::Categories(_)) {
            return 0.0;
        }
        let squares =
            rule.nodes.iter().zip(&rule.weights).map(|(&t, weight)| weight * axis.slope(1, t).powi(2));
        TUNING.slope_step / squares.sum::<f64>().sqrt()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The entries of one sample.
    pub fn of_sample(&self, sample: usize) -> Range<usize> {
        let before = |sample: usize| self.entries.partition_point(|&(own, _)| own < sample);
        before(sample)..before(sample + 1)
    }

    /// Those of some samples, which are numbered anew, and the place of each entry among the present ones.
    pub fn select(&self, samples: &[usize]) -> (Self, Vec<usize>) {
        let (mut entries, mut places) = (Vec::new(), Vec::new());
        for (number, &sample) in samples.iter().enumerate() {
            for place in self.of_sample(sample) {
                entries.push((number, self.entries[place].1));
                places.push(place);
            }
        }
        (Self { entries, steps: self.steps.clone() }, places)
    }
}
