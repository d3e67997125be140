//! The matrix of the normal equations, laid out for repeated products.

use std::sync::Arc;

use super::diagonals::Diagonals;
use super::graph::Graph;
use super::tiles::TILE;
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
    /// For a system with lists of bins, the rows that have several entries.
    Graph(Graph),
    /// For one with a table of sign patterns, all rows. The table has their weights itself.
    Patterns(Arc<PatternTable>),
}

impl NormalMatrix {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let (coupling, order, [lone, weights]) = match system.pattern_table() {
            Some(table) => {
                let order = memory::collect(table.order.iter().copied())?;
                (Coupling::Patterns(table.clone()), order, [vec![0.0; TILE], Vec::new()])
            }
            None => {
                let (graph, order, weights) = Graph::new(system)?;
                (Coupling::Graph(graph), order, weights)
            }
        };
        let by_position = |of: &dyn Fn(usize) -> f64| {
            let length = if system.is_periodic() { order.len().min(TILE) } else { order.len() };
            memory::collect(order[..length].iter().map(|&column| of(column as usize)))
        };
        let diagonals = Diagonals {
            lone,
            weights,
            origin_values: by_position(&|column| system.origin_value(column))?,
            preconditioner: by_position(&|column| system.squared_norm(column).recip())?,
        };
        Ok(Self { order, coupling, diagonals, origin_weight: system.origin_weight() })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }
}
