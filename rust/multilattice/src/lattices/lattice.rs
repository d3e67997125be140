//! One lattice that is small enough to sample.

use std::f64::consts::PI;

use multiversion::multiversion;
use num_integer::Integer;

use crate::arithmetic::Sequence;
use crate::basis::Bases;
use crate::error::require;
use crate::frequencies::{Columns, Residues};
use crate::{Basis, Result, limits, parallel};

/// The rank-1 lattice with the nodes `(j * generator mod size) / size`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lattice {
    size: u32,
    generator: Vec<u32>,
}

impl Lattice {
    /// A lattice; the generator is reduced modulo the size.
    pub fn new(size: u64, generator: &[i64]) -> Result<Self> {
        require!(size >= 1, "a lattice size must be at least 1");
        require!(!generator.is_empty(), "a generator needs at least one component");
        let size = limits::check_lattice_size(size)?;
        let generator = generator.iter().map(|z| z.rem_euclid(size.into()) as u32).collect();
        Ok(Self { size, generator })
    }

    pub(crate) fn from_residues(size: u32, generator: impl IntoIterator<Item = u64>) -> Self {
        Self { size, generator: generator.into_iter().map(|z| z as u32).collect() }
    }

    /// A pseudo-random lattice whose components are coprime to the size, so that every variable
    /// takes `size` different values.
    pub(crate) fn drawn(size: u32, dim: usize, sequence: Sequence) -> Self {
        let draws = (0..).map(|position| sequence.below(position, size.into()));
        Self::from_residues(size, draws.filter(|z| z.gcd(&size.into()) == 1).take(dim))
    }

    /// The number of lattice points.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// The generating vector; each component is below the size.
    pub fn generator(&self) -> &[u32] {
        &self.generator
    }

    pub(crate) fn bins(&self, columns: &Columns) -> Result<Vec<u32>> {
        Residues::new(columns, &self.generator, self.size).all()
    }

    /// Writes the nodes from number `first` on, row by row, until `nodes` is full.
    pub(crate) fn fill_nodes(&self, bases: &Bases, first: usize, nodes: &mut [f64], in_parallel: bool) {
        let dim = self.generator.len();
        // Several rows advance together, so that the vectors are full in low dimension too.
        let together = 256usize.div_ceil(dim);
        let rows = together * (1usize << 16).div_ceil(together * dim).max(16);
        let size = u64::from(self.size);
        let point = |j: usize| self.generator.iter().map(move |&z| (j as u64 * u64::from(z) % size) as u32);
        let steps: Vec<u32> = point(together).collect::<Vec<_>>().repeat(together);
        let tents = (0..dim).map(|axis| !bases.of(axis).is_periodic()).collect::<Vec<_>>().repeat(together);
        let fill = |(chunk, nodes): (usize, &mut [f64])| {
            let start = first + chunk * rows;
            let mut residues: Vec<u32> = (start..start + together).flat_map(point).collect();
            advance(&mut residues, &steps, self.size, &tents, nodes);
            if !bases.is_periodic() {
                // cos²(πt) from the tent value 2t, by a sine so that values near 0 keep their digits.
                let crowded = nodes
                    .iter_mut()
                    .zip((0..dim).cycle())
                    .filter(|(_, axis)| bases.of(*axis) == Basis::Chebyshev);
                crowded.for_each(|(x, _)| *x = (0.5 * PI * (1.0 - *x)).sin().powi(2));
            }
        };
        if in_parallel {
            parallel::for_each(nodes.chunks_mut(rows * dim).enumerate(), 1, fill);
        } else {
            nodes.chunks_mut(rows * dim).enumerate().for_each(fill);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn advance(residues: &mut [u32], steps: &[u32], size: u32, tents: &[bool], nodes: &mut [f64]) {
    let denominator = f64::from(size);
    for rows in nodes.chunks_mut(residues.len()) {
        for ((node, residue), (step, &tent)) in
            rows.iter_mut().zip(residues.iter_mut()).zip(steps.iter().zip(tents))
        {
            let numerator = if tent { 2 * (*residue).min(size - *residue) } else { *residue };
            *node = f64::from(numerator as i32) / denominator;
            let next = *residue + step;
            *residue = next.min(next.wrapping_sub(size));
        }
    }
}
