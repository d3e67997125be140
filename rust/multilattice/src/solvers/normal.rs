//! The matrix of the normal equations, laid out for repeated products.

use std::sync::Arc;

use super::TILE;
use super::diagonals::Diagonals;
use super::graph::Graph;
use crate::alias::{AliasSystem, PatternTable};
use crate::{Result, memory};

/// AᴴA for the matrix A of basis functions at the nodes, as D + CᵀWC + γ a aᵀ.
///
/// C is the alias matrix and W holds the weights of its rows. A row with one entry may be moved
/// into the diagonal D. The last term corrects for the origin.
pub(crate) struct NormalMatrix {
    /// The system's column at each position.
    pub(super) order: Vec<u32>,
    pub(super) coupling: Coupling,
    pub(super) diagonals: Diagonals<f64>,
    pub(super) origin_weight: f64,
}

/// The matrix C.
pub(super) enum Coupling {
    /// In the Fourier basis, the rows that have several entries.
    Graph(Graph),
    /// Otherwise all rows. The table has their weights itself.
    Patterns(Arc<PatternTable>),
}

impl NormalMatrix {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let origin_weight = system.origin_weight();
        let Some(table) = system.pattern_table() else {
            let (graph, order, [lone, weights]) = Graph::new(system)?;
            let ones = vec![1.0; order.len().min(TILE)];
            let diagonals = Diagonals { lone, weights, origin_values: ones.clone(), preconditioner: ones };
            return Ok(Self { order, coupling: Coupling::Graph(graph), diagonals, origin_weight });
        };
        let order = memory::collect(table.order.iter().copied())?;
        let by_position =
            |of: &dyn Fn(usize) -> f64| memory::collect(order.iter().map(|&column| of(column as usize)));
        let diagonals = Diagonals {
            lone: vec![0.0; order.len().min(TILE)],
            weights: Vec::new(),
            origin_values: by_position(&|column| system.origin_value(column))?,
            preconditioner: by_position(&|column| system.squared_norm(column).recip())?,
        };
        Ok(Self { order, coupling: Coupling::Patterns(table.clone()), diagonals, origin_weight })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }
}
