//! The points at which fits are compared with each other, where there is no run.

use crate::arithmetic::Sequence;
use crate::estimators::Rule;
use crate::estimators::sizes::FRESH_POINTS;
use crate::{Result, memory};

#[derive(Clone)]
pub(super) struct FreshPoints {
    /// Row by row.
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl FreshPoints {
    /// How many points a fit of so many numbers per point can afford.
    pub fn affordable(width: usize) -> usize {
        ((1 << 19) / width).clamp(FRESH_POINTS / 8, FRESH_POINTS)
    }

    pub fn at(points: Vec<f64>, dim: usize) -> Self {
        Self { weights: vec![1.0; points.len() / dim], points }
    }

    /// For independent variables, by importance sampling, since polynomials go wrong in tails and corners.
    ///
    /// Half of the points follow the rules. The others follow the roots of their weights, which are wider:
    /// in one variable for a quarter, and in all for the rest. So no point weighs over twice the usual.
    pub fn drawn(rules: &[Rule], count: usize) -> Result<Self> {
        let (dim, quarter) = (rules.len(), count / 4);
        let mut points = memory::filled(4 * quarter * dim, 0.0)?;
        // Per point, the sum and the product over the variables of the wide density over the true one.
        let mut ratios = vec![(0.0, 1.0); 4 * quarter];
        for (axis, rule) in rules.iter().enumerate() {
            let wide = Rule {
                nodes: Vec::new(),
                weights: rule.weights.iter().map(|weight| weight.sqrt()).collect(),
            }
            .normalised();
            let is_wide =
                |point: usize| point >= 3 * quarter || (point >= 2 * quarter && point % dim == axis);
            for (source, is_own) in [(rule, false), (&wide, true)] {
                let own: Vec<usize> = (0..4 * quarter).filter(|&point| is_wide(point) == is_own).collect();
                for (&point, node) in
                    own.iter().zip(source.draw(own.len(), Sequence::new(is_own.into()).branch(axis)))
                {
                    let (ratio, (sum, product)) = (wide.weights[node] / rule.weights[node], ratios[point]);
                    (points[point * dim + axis], ratios[point]) =
                        (rule.nodes[node], (sum + ratio, product * ratio));
                }
            }
        }
        let weights =
            ratios.into_iter().map(|(sum, product)| 4.0 / (2.0 + sum / dim as f64 + product)).collect();
        Ok(Self { points, weights })
    }

    /// A Latin hypercube in the unit cube.
    pub fn uniform(dim: usize, count: usize) -> Result<Self> {
        let mut points = memory::filled(count * dim, 0.0)?;
        for axis in 0..dim {
            let (sequence, mut cells) = (Sequence::new(0).branch(axis), (0..count).collect::<Vec<_>>());
            sequence.shuffle(&mut cells);
            for (slot, cell) in points[axis..].iter_mut().step_by(dim).zip(cells) {
                *slot = (cell as f64 + 0.5 + 0.28 * sequence.branch(0).noise(cell)) / count as f64;
            }
        }
        Ok(Self::at(points, dim))
    }
}
