//! A shifted lattice with a map per variable: the points of one round, and their weights.

use multiversion::multiversion;

use super::map::{MARGIN, Map};
use crate::error::{check_length, require};
use crate::{Lattice, Result, memory};

/// A lattice rule. Node i has the coordinates `map((i * generator / size + shift) mod 1)`.
///
/// The nodes lie strictly inside the unit cube, and are the same on every machine and in every release.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    lattice: Lattice,
    shift: Vec<f64>,
    maps: Vec<Map>,
}

impl Rule {
    /// A rule from its parts. The shift has a number in [0, 1) for each variable.
    pub fn new(lattice: Lattice, shift: Vec<f64>, maps: Vec<Map>) -> Result<Self> {
        check_length("shifts, one per variable", lattice.generator().len(), shift.len())?;
        check_length("maps, one per variable", shift.len(), maps.len())?;
        require!(shift.iter().all(|step| (0.0..1.0).contains(step)), "a shift must lie in [0, 1)");
        Ok(Self { lattice, shift, maps })
    }

    /// The lattice before the shift.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The shift of each variable.
    pub fn shift(&self) -> &[f64] {
        &self.shift
    }

    /// The map of each variable.
    pub fn maps(&self) -> &[Map] {
        &self.maps
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.lattice.size() as usize
    }

    /// Writes the nodes from number `first` on, row by row, until `nodes` is full. It starts no threads.
    pub fn fill_nodes(&self, first: usize, nodes: &mut [f64]) -> Result<()> {
        let (dim, size) = (self.maps.len(), self.lattice.size());
        require!(
            nodes.len().is_multiple_of(dim) && first.saturating_add(nodes.len() / dim) <= self.size(),
            "the rule has {size} nodes of {dim} coordinates, so {} numbers from node {first} on do not fit",
            nodes.len()
        );
        // Several rows advance together, so that the vectors are full in low dimension too.
        let together = 128usize.div_ceil(dim);
        let residues_of = |node: usize| (0..dim).map(move |axis| self.residue(node, axis));
        let mut residues: Vec<u32> = (first..first + together).flat_map(residues_of).collect();
        let steps = residues_of(together).collect::<Vec<_>>().repeat(together);
        let tents = self.maps.iter().map(|&map| map == Map::Tent).collect::<Vec<_>>().repeat(together);
        advance(&mut residues, &steps, size, &self.shift.repeat(together), &tents, nodes);
        for (axis, map) in self.maps.iter().enumerate().filter(|(_, map)| map.is_polynomial()) {
            nodes.iter_mut().skip(axis).step_by(dim).for_each(|x| *x = off_the_faces(map.at(*x)));
        }
        Ok(())
    }

    /// The coordinates of a node before the maps.
    pub(super) fn unmapped(&self, node: usize) -> Vec<f64> {
        let size = self.lattice.size();
        (0..self.maps.len()).map(|axis| shifted(self.residue(node, axis), size, self.shift[axis])).collect()
    }

    /// The weight of each node. `None` if all are 1.
    pub(super) fn weights(&self) -> Result<Option<Vec<f64>>> {
        if !self.maps.iter().any(|map| map.is_polynomial()) {
            return Ok(None);
        }
        let (size, mut weights) = (self.lattice.size(), memory::filled(self.size(), 1.0)?);
        for (axis, map) in self.maps.iter().enumerate().filter(|(_, map)| map.is_polynomial()) {
            let (step, mut residue) = (self.lattice.generator()[axis], 0);
            for weight in &mut weights {
                *weight *= map.weight(shifted(residue, size, self.shift[axis]));
                residue = add_mod(residue, step, size);
            }
        }
        Ok(Some(weights))
    }

    fn residue(&self, node: usize, axis: usize) -> u32 {
        (node as u64 * u64::from(self.lattice.generator()[axis]) % u64::from(self.lattice.size())) as u32
    }
}

/// The sum of two residues modulo a size below 2³¹.
#[inline(always)]
pub(super) fn add_mod(residue: u32, step: u32, size: u32) -> u32 {
    let next = residue + step;
    next.min(next.wrapping_sub(size))
}

#[inline(always)]
fn shifted(residue: u32, size: u32, shift: f64) -> f64 {
    let t = f64::from(residue as i32) / f64::from(size) + shift;
    if t >= 1.0 { t - 1.0 } else { t }
}

#[inline(always)]
fn off_the_faces(x: f64) -> f64 {
    x.clamp(MARGIN, 1.0 - MARGIN)
}

/// Writes the coordinates under the tent or the identity.
#[multiversion(targets("x86_64+avx2"))]
fn advance(residues: &mut [u32], steps: &[u32], size: u32, shift: &[f64], tents: &[bool], nodes: &mut [f64]) {
    for rows in nodes.chunks_mut(residues.len()) {
        let constants = steps.iter().zip(shift).zip(tents);
        for ((node, residue), ((&step, &shift), &is_tent)) in
            rows.iter_mut().zip(&mut *residues).zip(constants)
        {
            let t = shifted(*residue, size, shift);
            let folded = 2.0 * if t <= 0.5 { t } else { 1.0 - t };
            *node = off_the_faces(if is_tent { folded } else { t });
            *residue = add_mod(*residue, step, size);
        }
    }
}
