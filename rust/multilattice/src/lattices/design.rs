//! Several lattices and the numbering of their nodes.

use std::ops::Range;

use super::Lattice;
use crate::basis::Bases;
use crate::error::{check_length, require};
use crate::{Basis, Error, Result, limits};

/// Lattices that are sampled together. Node 0 is the origin, which they share; the other nodes
/// follow lattice by lattice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Design {
    lattices: Vec<Lattice>,
    pub(crate) bases: Bases,
    /// The number of each lattice's first node after the origin, then the number of nodes.
    starts: Vec<usize>,
}

impl Design {
    /// Checks that the lattices have one dimension and suit the basis.
    pub fn new(lattices: Vec<Lattice>, basis: Basis) -> Result<Self> {
        Self::on(lattices, basis.into())
    }

    /// [`new`](Self::new) with a basis per variable.
    pub fn with_bases(lattices: Vec<Lattice>, bases: &[Basis]) -> Result<Self> {
        let dim = lattices.first().map_or(bases.len(), |lattice| lattice.generator().len());
        Self::on(lattices, Bases::new(bases, dim)?)
    }

    pub(crate) fn on(lattices: Vec<Lattice>, bases: Bases) -> Result<Self> {
        require!(!lattices.is_empty(), "give at least one lattice");
        if lattices.len() > limits::MAX_LATTICES {
            let (count, limit) = (lattices.len(), limits::MAX_LATTICES);
            return Err(Error::TooLarge(format!("{count} lattices are more than the limit of {limit}")));
        }
        limits::check_lattice_size(lattices.iter().map(|lattice| u64::from(lattice.size())).sum())?;
        let mut starts = vec![1];
        for lattice in &lattices {
            check_length("generator components", lattices[0].generator().len(), lattice.generator().len())?;
            let size = lattice.size();
            require!(
                !bases.is_folded() || size % 2 == 1,
                "the {bases} basis needs odd lattice sizes, got {size}"
            );
            starts.push(starts[starts.len() - 1] + bases.distinct(size) - 1);
        }
        Ok(Self { lattices, bases, starts })
    }

    /// The lattices.
    pub fn lattices(&self) -> &[Lattice] {
        &self.lattices
    }

    /// The basis, which decides where the nodes lie. Where the variables differ, that of the first.
    pub fn basis(&self) -> Basis {
        self.bases.of(0)
    }

    /// The basis of each variable.
    pub fn bases(&self) -> Vec<Basis> {
        (0..self.dim()).map(|axis| self.bases.of(axis)).collect()
    }

    /// Whether the variables differ in their bases.
    pub fn is_mixed(&self) -> bool {
        matches!(self.bases, Bases::Mixed { .. })
    }

    /// The number of variables.
    pub fn dim(&self) -> usize {
        self.lattices[0].generator().len()
    }

    /// The number of nodes.
    pub fn n_nodes(&self) -> usize {
        self.starts[self.lattices.len()]
    }

    /// The nodes of one lattice, without the origin.
    pub(crate) fn node_range(&self, lattice: usize) -> Range<usize> {
        self.starts[lattice]..self.starts[lattice + 1]
    }

    /// For node j of a lattice that is not folded, the number of node −j.
    pub(crate) fn opposite(&self, node: usize) -> usize {
        match self.starts.partition_point(|&start| start <= node) {
            0 => 0,
            next => self.starts[next - 1] + self.starts[next] - 1 - node,
        }
    }

    /// Writes the nodes from number `start` on into `nodes`, row by row, until it is full.
    pub fn fill_nodes(&self, start: usize, nodes: &mut [f64]) -> Result<()> {
        self.fill(start, nodes, true)
    }

    /// [`fill_nodes`](Self::fill_nodes) on the calling thread alone, for a worker that should not
    /// start a pool of its own.
    pub fn fill_nodes_serially(&self, start: usize, nodes: &mut [f64]) -> Result<()> {
        self.fill(start, nodes, false)
    }

    fn fill(&self, start: usize, nodes: &mut [f64], in_parallel: bool) -> Result<()> {
        let dim = self.dim();
        require!(nodes.len().is_multiple_of(dim), "{} numbers do not make whole nodes of {dim}", nodes.len());
        let stop = start.saturating_add(nodes.len() / dim);
        require!(stop <= self.n_nodes(), "nodes {start}..{stop} reach past the last of {}", self.n_nodes());
        for (index, lattice) in self.lattices.iter().enumerate() {
            let range = self.node_range(index);
            let origin = range.start - 1;
            let (low, high) = (start.max(if index == 0 { 0 } else { range.start }), stop.min(range.end));
            if low < high {
                lattice.fill_nodes(
                    &self.bases,
                    low - origin,
                    &mut nodes[(low - start) * dim..(high - start) * dim],
                    in_parallel,
                );
            }
        }
        Ok(())
    }
}
