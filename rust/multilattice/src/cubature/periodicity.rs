//! Finding the variables in which an integrand is periodic, from two samples each.
//!
//! From one node, a variable is moved next to either of its faces. If the integrand changes, and by the
//! same amount both ways, that variable needs no map. A wrong answer can cost accuracy, but biases nothing.

use rustfft::num_complex::Complex64;

use super::map::Map;
use super::rule::Rule;
use crate::{Lattice, Result};

/// How near to the faces the samples lie.
const GAP: f64 = 1.0 / (1u64 << 30) as f64;
/// They may differ by this share of their change from the node.
const MISMATCH: f64 = 1e-4;
/// The variables in the first batch. Each later one doubles their number.
const FIRST_BATCH: usize = 4;

/// The state of the tests.
pub(super) struct Periodicity {
    /// The node, before the tent, and the outputs there.
    node: Vec<f64>,
    values: Vec<Complex64>,
    /// The variables that may be tested, in order, and how many of them have been.
    axes: Vec<usize>,
    tested: usize,
    pub periodic: Vec<usize>,
}

impl Periodicity {
    pub fn new(node: Vec<f64>, values: Vec<Complex64>, axes: Vec<usize>) -> Self {
        Self { node, values, axes, tested: 0, periodic: Vec::new() }
    }

    /// The next variables. The tests go on while at least half of them succeed.
    fn batch(&self) -> &[usize] {
        let count = if 2 * self.periodic.len() >= self.tested { self.tested.max(FIRST_BATCH) } else { 0 };
        &self.axes[self.tested..self.axes.len().min(self.tested + count)]
    }

    /// A rule of two nodes for each of the next variables. None when the tests are over.
    pub fn ask(&self) -> Result<Vec<Rule>> {
        let dim = self.node.len();
        let pair = |&axis: &usize| {
            let mut shift = self.node.clone();
            shift[axis] = GAP / 2.0;
            let generator = (0..dim).map(|other| u64::from(other == axis));
            Rule::new(Lattice::from_residues(2, generator), shift, vec![Map::Tent; dim])
        };
        self.batch().iter().map(pair).collect()
    }

    /// Takes the outputs at the nodes of those rules, row by row.
    pub fn tell(&mut self, values: &[Complex64]) {
        let batch = self.batch().to_vec();
        for (&axis, pair) in batch.iter().zip(values.chunks(2 * self.values.len())) {
            let (low, high) = pair.split_at(self.values.len());
            let ends = || low.iter().zip(high).zip(&self.values);
            let agree = ends().all(|((low, high), at_node)| (low - high).norm() <= MISMATCH * (low - at_node).norm());
            if agree && ends().any(|((low, _), at_node)| low != at_node) {
                self.periodic.push(axis);
            }
        }
        self.tested += batch.len();
    }
}
