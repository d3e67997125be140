//! Quadrature rules for one variable.

use std::f64::consts::PI;

use crate::algebra::dot;
use crate::arithmetic::Sequence;
use crate::{Axis, Polynomials};

/// Nodes, and weights that add up to 1.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// Those of a rule for a continuous variable, if its recurrence gives so many.
    pub const NODES: usize = 128;

    /// For the measure in which the functions of an axis are orthogonal.
    pub fn of(axis: &Axis) -> Self {
        let middles = (0..Self::NODES).map(|i| (i as f64 + 0.5) / Self::NODES as f64);
        let even = |nodes: Vec<f64>| Self { weights: vec![1.0 / Self::NODES as f64; Self::NODES], nodes };
        match axis {
            Axis::Polynomials(polynomials) => Self::gauss(polynomials),
            Axis::Categories(categories) => {
                let weights = categories.weights().to_vec();
                Self { nodes: (0..weights.len()).map(|level| level as f64).collect(), weights }.normalised()
            }
            Axis::Chebyshev => even(middles.map(|t| 0.5 - 0.5 * (PI * t).cos()).collect()),
            _ => even(middles.collect()),
        }
    }

    pub fn normalised(mut self) -> Self {
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
        self
    }

    /// At most so many nodes, with the same mean. Neighbours are merged.
    pub fn thinned(&self, most: usize) -> Self {
        let size = self.nodes.len().div_ceil(most);
        let merged = |(nodes, weights): (&[f64], &[f64])| {
            let weight: f64 = weights.iter().sum();
            (if size == 1 { nodes[0] } else { dot(nodes, weights) / weight }, weight)
        };
        let (nodes, weights) = self.nodes.chunks(size).zip(self.weights.chunks(size)).map(merged).unzip();
        Self { nodes, weights }
    }

    /// The roots of the highest polynomial, by bisection on Sturm's count, with Christoffel's weights.
    fn gauss(polynomials: &Polynomials) -> Self {
        let count = Self::NODES.min(polynomials.degree());
        if count == 0 {
            return Self { nodes: vec![0.0], weights: vec![1.0] };
        }
        let below = |x: f64| {
            let mut was_negative = false;
            let keeps_sign =
                |p: &f64| std::mem::replace(&mut was_negative, p.is_sign_negative()) == p.is_sign_negative();
            polynomials.values(x).skip(1).take(count).filter(keeps_sign).count()
        };
        // Many deviations away from the mean the polynomials overflow, so the search starts there.
        let mean = polynomials.centres()[0];
        let holds_all = |&radius: &f64| below(mean - radius) == 0 && below(mean + radius) == count;
        let radius = (-1000..1000).map(|power| 2f64.powi(power)).find(holds_all).unwrap_or(1.0);
        let node = |rank: usize| {
            let (mut low, mut high) = (mean - radius, mean + radius);
            for _ in 0..56 {
                let middle = 0.5 * (low + high);
                *if below(middle) > rank { &mut high } else { &mut low } = middle;
            }
            0.5 * (low + high)
        };
        let nodes: Vec<f64> = (0..count).map(node).collect();
        let weight = |&x: &f64| polynomials.values(x).take(count).map(|p| p * p).sum::<f64>().recip();
        Self { weights: nodes.iter().map(weight).collect(), nodes }.normalised()
    }

    /// The numbers of nodes, in proportion to their weights, in a random order.
    pub fn draw(&self, count: usize, sequence: Sequence) -> Vec<usize> {
        let (mut node, mut passed) = (0, 0.0);
        let at_share = |i: usize| {
            while node + 1 < self.weights.len()
                && passed + self.weights[node] < (i as f64 + 0.5) / count as f64
            {
                (node, passed) = (node + 1, passed + self.weights[node]);
            }
            node
        };
        let mut drawn: Vec<usize> = (0..count).map(at_share).collect();
        sequence.shuffle(&mut drawn);
        drawn
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_rules_give_the_moments() {
        let moment = |rule: &Rule, power| {
            rule.nodes.iter().zip(&rule.weights).map(|(x, w)| w * x.powi(power)).sum::<f64>()
        };
        let (uniform, normal) =
            (Rule::gauss(&Polynomials::legendre(256)), Rule::gauss(&Polynomials::hermite(40)));
        assert!((moment(&uniform, 20) - 1.0 / 21.0).abs() < 1e-14 && moment(&uniform, 7).abs() < 1e-14);
        assert!((moment(&normal, 8) - 105.0).abs() < 1e-11);
    }

    #[test]
    fn a_narrow_law_far_from_zero_has_its_mean_and_its_deviation() {
        for (mean, deviation) in [(1000.0, 0.01), (-1.0, 1e-8), (0.0, 1e-100)] {
            let spreads = (1..=200).map(|k| deviation * f64::from(k).sqrt()).collect();
            let rule = Rule::gauss(&Polynomials::new(vec![mean; 200], spreads).unwrap());
            let standard: Vec<f64> = rule.nodes.iter().map(|x| (x - mean) / deviation).collect();
            let squares: Vec<f64> = standard.iter().map(|z| z * z).collect();
            assert!(dot(&standard, &rule.weights).abs() < 1e-6);
            assert!((dot(&squares, &rule.weights) - 1.0).abs() < 1e-6);
        }
    }
}
