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
/// The spectrum is modelled for growth up to the first exponent. From the second on, the integral may diverge.
const LARGEST_EXPONENT: f64 = 0.9;
const DIVERGENT: f64 = 0.98;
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
    /// For each such face and output: the number of the output, its change at the nearer gap, and its α.
    growths: Vec<(usize, f64, f64)>,
}

impl Faces {
    pub fn new(node: Vec<f64>, values: Vec<Complex64>, deviations: Vec<f64>, axes: Vec<usize>) -> Self {
        Self {
            node,
            values,
            deviations,
            axes,
            tested: 0,
            periodic: Vec::new(),
            unbounded: Vec::new(),
            growths: Vec::new(),
        }
    }

    /// The next variables, as many as before, and their gaps. The tests go on while they find something.
    fn batch(&self) -> (&[usize], &'static [f64]) {
        let measures_growth = self.tested == 0 || (self.tested < MOST_GROWTHS && !self.unbounded.is_empty());
        let goes_on = measures_growth || 2 * self.periodic.len() >= self.tested;
        let count = if goes_on { self.tested.max(FIRST_BATCH) } else { 0 };
        (
            &self.axes[self.tested..self.axes.len().min(self.tested + count)],
            &GAPS[..1 + usize::from(measures_growth)],
        )
    }

    /// Per output, about how much of the integral lies within `resolution` of the faces, where no node can be.
    pub fn unreached(&self, resolution: f64) -> Vec<f64> {
        let mut masses = vec![0.0; self.values.len()];
        for &(output, change, alpha) in &self.growths {
            let mass = change * GAPS[0] * (resolution / GAPS[0]).powf(1.0 - alpha) * alpha / (1.0 - alpha);
            masses[output] += if alpha < DIVERGENT { mass } else { f64::INFINITY };
        }
        masses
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
        let axes = axes.to_vec();
        for (&axis, rows) in axes.iter().zip(values.chunks(2 * gaps.len() * outputs)) {
            let change = |row: usize, output: usize| rows[row * outputs + output] - self.values[output];
            let agrees = |output: usize| {
                (change(0, output) - change(1, output)).norm() <= MISMATCH * change(0, output).norm()
            };
            if (0..outputs).all(agrees) && (0..outputs).any(|output| change(0, output) != Complex64::ZERO) {
                self.periodic.push(axis);
            }
            let mut largest = 0.0f64;
            for (side, output) in
                (0..2 * (gaps.len() - 1)).flat_map(|side| (0..outputs).map(move |output| (side, output)))
            {
                // Where the integrand happens to be back at its value at the node, any change would look steep.
                let (near, far) = (
                    change(side, output).norm(),
                    change(2 + side, output).norm().max(0.3 * self.deviations[output]),
                );
                let exponent = if far > 0.0 { (near / far).ln() / (GAPS[1] / GAPS[0]).ln() } else { 0.0 };
                if exponent >= LEAST_EXPONENT {
                    self.growths.push((output, near, exponent));
                }
                largest = largest.max(exponent);
            }
            if largest >= LEAST_EXPONENT {
                self.unbounded.push((axis, largest.min(LARGEST_EXPONENT)));
            }
            self.tested += 1;
        }
    }
}
