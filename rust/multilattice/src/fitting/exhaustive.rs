//! The exact series of discrete inputs, once every combination of their atoms has been run.

use super::runs::Runs;
use crate::estimators::{Expansion, Rule};
use crate::frequencies::Factor;
use crate::{Axis, Complex64, Result};

/// None unless the runs are the full grid of the `atoms`, and the axes have a function for each atom.
pub(super) fn interpolate(
    runs: &Runs,
    columns: &[Vec<f64>],
    axes: &[Axis],
    atoms: &[Option<Rule>],
) -> Result<Option<Expansion>> {
    let Some(rules) = atoms.iter().map(Option::as_ref).collect::<Option<Vec<&Rule>>>() else {
        return Ok(None);
    };
    let sizes: Vec<usize> = rules.iter().map(|rule| rule.nodes.len()).collect();
    let is_complete = axes.iter().zip(&sizes).all(|(axis, &size)| axis.admits(size as i64 - 1));
    if !is_complete
        || sizes.iter().try_fold(1usize, |product, &size| product.checked_mul(size)) != Some(runs.len())
    {
        return Ok(None);
    }
    // The grid's first axis varies slowest.
    let mut order = vec![usize::MAX; runs.len()];
    for (run, point) in runs.points(&runs.present())?.chunks(axes.len()).enumerate() {
        let mut cell = 0;
        for (rule, t) in rules.iter().zip(point) {
            let is_at = |node: &f64| rule.nodes.len() == 1 || (node - t).abs() <= 1e-6 * (node.abs() + 1e-6);
            let Some(level) = rule.nodes.iter().position(is_at) else { return Ok(None) };
            cell = cell * rule.nodes.len() + level;
        }
        order[cell] = run;
    }
    if order.contains(&usize::MAX) {
        return Ok(None);
    }
    let mut grid: Vec<f64> =
        order.iter().flat_map(|&run| columns.iter().map(move |column| column[run])).collect();
    let mut stride = grid.len();
    for ((axis, rule), &size) in axes.iter().zip(&rules).zip(&sizes) {
        stride /= size;
        let weighted = |entry: usize| {
            rule.weights[entry % size] * axis.value((entry / size) as i64, rule.nodes[entry % size])
        };
        let analysis: Vec<f64> = (0..size * size).map(weighted).collect();
        let coefficient = |entry: usize| {
            let index = entry / stride % size;
            (0..size)
                .map(|level| analysis[index * size + level] * grid[entry - index * stride + level * stride])
                .sum()
        };
        grid = (0..grid.len()).map(coefficient).collect();
    }
    let mut expansion = Expansion::new(columns.len());
    expansion.reserve(runs.len())?;
    for (mut cell, row) in grid.chunks(columns.len()).enumerate() {
        let mut factors = Vec::new();
        for (axis, size) in sizes.iter().enumerate().rev() {
            factors.extend(
                (cell % size > 0).then_some(Factor { axis: axis as u32, degree: (cell % size) as i64 }),
            );
            cell /= size;
        }
        factors.reverse();
        expansion.row(&factors).iter_mut().zip(row).for_each(|(slot, &value)| *slot = Complex64::from(value));
    }
    Ok(Some(expansion))
}
