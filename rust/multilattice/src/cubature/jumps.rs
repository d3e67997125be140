//! Looking for a discontinuity along one line, by cutting it into ever shorter pieces.
//!
//! A polynomial map only harms an integrand that jumps within the cube, and on a pilot lattice a jump
//! along a curved surface looks much like a steep slope.

use rustfft::num_complex::Complex64;

use super::map::Map;
use super::rule::Rule;
use crate::{Lattice, Result};

/// Each batch cuts the most irregular piece of the last into so many.
const PIECES: usize = 8;
const BATCHES: usize = 3;
/// A smaller step, in standard deviations of the integrand, does not matter.
const LEAST_JUMP: f64 = 0.03;
/// A jump is a piece of the last batch that has this share of the change in all of them.
const CONCENTRATION: f64 = 0.6;

/// A point of the unit cube, and the outputs there.
pub(super) type Sample = (Vec<f64>, Vec<Complex64>);

/// The state of the search.
pub(super) struct JumpSearch {
    ends: [Sample; 2],
    /// Of each output.
    deviations: Vec<f64>,
    batches: usize,
    /// Whether each end is still that of the whole line. An extreme sample may lie next to a singular face.
    is_outermost: [bool; 2],
    /// Whether there is a jump, once the search is over.
    pub found: Option<bool>,
}

impl JumpSearch {
    /// The most samples that it takes.
    pub const COST: usize = BATCHES * (PIECES - 1);

    /// For the line between two samples whose values differ much.
    pub fn new(ends: [Sample; 2], deviations: Vec<f64>) -> Self {
        Self { ends, deviations, batches: 0, is_outermost: [true; 2], found: None }
    }

    fn point(&self, cut: usize) -> Vec<f64> {
        let [(start, _), (end, _)] = &self.ends;
        let between =
            |(a, b): (&f64, &f64)| (a + (b - a) * (cut as f64 / PIECES as f64)).clamp(a.min(*b), a.max(*b));
        start.iter().zip(end).map(between).collect()
    }

    /// A rule of one node for each cut.
    pub fn ask(&self) -> Result<Vec<Rule>> {
        let dim = self.ends[0].0.len();
        (1..PIECES)
            .map(|cut| {
                Rule::new(Lattice::from_residues(1, vec![0; dim]), self.point(cut), vec![Map::Identity; dim])
            })
            .collect()
    }

    /// Takes the outputs at the cuts, row by row.
    pub fn tell(&mut self, values: &[Complex64]) {
        let rows = std::iter::once(&self.ends[0].1[..]).chain(values.chunks(self.deviations.len()));
        let rows: Vec<&[Complex64]> = rows.chain([&self.ends[1].1[..]]).collect();
        let step = |piece: usize, output: usize| rows[piece + 1][output] - rows[piece][output];
        let largest = |of: &dyn Fn(usize) -> Complex64| {
            let varying = self.deviations.iter().enumerate().filter(|(_, deviation)| **deviation > 0.0);
            varying.map(|(output, deviation)| of(output).norm() / deviation).fold(0.0, f64::max)
        };
        // A jump makes its step differ from both neighbours', which a steady slope does not.
        let irregularity = |piece: usize| {
            let neighbours = [piece.wrapping_sub(1), piece + 1].into_iter().filter(|&other| other < PIECES);
            let difference = |other: usize| largest(&|output| step(piece, output) - step(other, output));
            let size = largest(&|output| step(piece, output));
            neighbours.map(difference).fold(size, f64::min)
        };
        let piece = (0..PIECES).max_by(|&a, &b| irregularity(a).total_cmp(&irregularity(b))).unwrap_or(0);
        let change: f64 = (0..PIECES).map(|piece| largest(&|output| step(piece, output))).sum();
        let (size, is_last) = (irregularity(piece), self.batches + 1 == BATCHES);
        self.is_outermost = [self.is_outermost[0] && piece == 0, self.is_outermost[1] && piece + 1 == PIECES];
        let is_jump = size >= LEAST_JUMP.max(CONCENTRATION * change) && self.is_outermost == [false; 2];
        let found = (size < LEAST_JUMP || is_last).then_some(is_jump);
        self.ends = [piece, piece + 1].map(|cut| (self.point(cut), rows[cut].to_vec()));
        (self.found, self.batches) = (found, self.batches + 1);
    }
}
