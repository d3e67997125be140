//! What an integrand does at the faces of the cube, from a few samples per variable.
//!
//! A pilot lattice comes no nearer to a face than 1 / size, so it cannot tell whether the integrand is
//! periodic or unbounded there. From one of its nodes, a variable is therefore moved next to either of
//! its faces. A wrong answer can cost accuracy, but biases nothing.

use rustfft::num_complex::Complex64;

use super::map::Map;
use super::rule::Rule;
use crate::{Lattice, Result};

/// How near to the faces the samples lie. The second pair shows how fast the integrand grows.
const GAPS: [f64; 2] = [1.0 / (1u64 << 30) as f64, 1.0 / (1u64 << 15) as f64];
/// In a periodic variable the first pair differs by at most this share of its change from the node.
const MISMATCH: f64 = 1e-4;
/// Growth with a smaller exponent counts as none. A normal variable's own growth has 0.04.
const LEAST_EXPONENT: f64 = 0.01;
/// An integrand that grows faster has no integral, or none that doubles can reach.
const LARGEST_EXPONENT: f64 = 0.9;
/// The variables in the first batch, and the most whose growth is measured.
const FIRST_BATCH: usize = 4;
const MOST_GROWTHS: usize = 8;

/// The state of the tests.
pub(super) struct Faces {
    /// The node, before the tent, and the outputs there.
    node: Vec<f64>,
    values: Vec<Complex64>,
    /// The standard deviation of each output.
    deviations: Vec<f64>,
    /// The variables that may be tested, in order, and how many of them have been.
    axes: Vec<usize>,
    tested: usize,
    /// The variables in which the integrand changes, and by the same amount towards both faces.
    pub periodic: Vec<usize>,
    /// The variables in which it grows as x^−α towards a face, each with its α.
    pub unbounded: Vec<(usize, f64)>,
}

impl Faces {
    pub fn new(node: Vec<f64>, values: Vec<Complex64>, deviations: Vec<f64>, axes: Vec<usize>) -> Self {
        Self { node, values, deviations, axes, tested: 0, periodic: Vec::new(), unbounded: Vec::new() }
    }

    /// The next variables, as many as before, and their gaps. The tests go on while they find something.
    fn batch(&self) -> (&[usize], &'static [f64]) {
        let measures_growth = self.tested == 0 || (self.tested < MOST_GROWTHS && !self.unbounded.is_empty());
        let goes_on = measures_growth || 2 * self.periodic.len() >= self.tested;
        let count = if goes_on { self.tested.max(FIRST_BATCH) } else { 0 };
        (&self.axes[self.tested..self.axes.len().min(self.tested + count)], &GAPS[..1 + usize::from(measures_growth)])
    }

    pub fn is_over(&self) -> bool {
        self.batch().0.is_empty()
    }

    /// A rule of two nodes for each of the next variables and gaps. None when the tests are over.
    pub fn ask(&self) -> Result<Vec<Rule>> {
        let (dim, (axes, gaps)) = (self.node.len(), self.batch());
        let pair = |axis: usize, gap: f64| {
            let mut shift = self.node.clone();
            shift[axis] = gap / 2.0;
            let generator = (0..dim).map(|other| u64::from(other == axis));
            Rule::new(Lattice::from_residues(2, generator), shift, vec![Map::Tent; dim])
        };
        axes.iter().flat_map(|&axis| gaps.iter().map(move |&gap| pair(axis, gap))).collect()
    }

    /// Takes the outputs at the nodes of those rules, row by row.
    pub fn tell(&mut self, values: &[Complex64]) {
        let (outputs, (axes, gaps)) = (self.values.len(), self.batch());
        for (axis, rows) in axes.to_vec().into_iter().zip(values.chunks(2 * gaps.len() * outputs)) {
            let change = |row: usize, output: usize| rows[row * outputs + output] - self.values[output];
            let agrees = |output: usize| (change(0, output) - change(1, output)).norm() <= MISMATCH * change(0, output).norm();
            if (0..outputs).all(agrees) && (0..outputs).any(|output| change(0, output) != Complex64::ZERO) {
                self.periodic.push(axis);
            }
            let exponent = |entry: usize| {
                let [near, far] = [0, 2].map(|pair| change(pair + entry / outputs, entry % outputs).norm());
                // Where the integrand happens to be back at its value at the node, any change would look steep.
                let far = far.max(0.3 * self.deviations[entry % outputs]);
                if far > 0.0 { (near / far).ln() / (GAPS[1] / GAPS[0]).ln() } else { 0.0 }
            };
            let largest = (0..2 * outputs * (gaps.len() - 1)).map(exponent).fold(0.0, f64::max);
            if largest >= LEAST_EXPONENT {
                self.unbounded.push((axis, largest.min(LARGEST_EXPONENT)));
            }
            self.tested += 1;
        }
    }
}
