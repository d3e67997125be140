//! An exact proof of the rank in the Chebyshev and cosine bases, for a tenth of the cost of a solve.
//!
//! It succeeds up to about five sign patterns per row. With more, too few rows have a single one.

use super::PatternTable;
use crate::{Monitor, Result, memory};

/// Whether peeling shows that no series vanishes at all nodes but the origin.
///
/// A column that has a row to itself must have the unknown 0 in such a series, and can be taken
/// out. Each round takes out all of those, for the price of two products.
pub(crate) fn patterns_peel(table: &PatternTable, monitor: &Monitor) -> Result<bool> {
    /// A round that takes out a smaller share of the entries shows that peeling is stuck, or too slow.
    const LEAST_PROGRESS: f64 = 0.015;
    let (mut open, mut loads) =
        (memory::filled(table.order.len(), 1f32)?, memory::filled(table.rows(), 0f32)?);
    let mut lone_rows = memory::filled(open.len(), 0f32)?;
    table.scatter(&open, &mut loads, true);
    // A series that vanishes at the other nodes has equal rows, so they are all 0 if one is.
    if !loads.contains(&0.0) {
        return Ok(false);
    }
    let mut before = f64::INFINITY;
    loop {
        monitor.check()?;
        let count = |loads: &[f32]| loads.iter().map(|&load| load as u32).sum::<u32>();
        let entries = loads.chunks(1 << 16).map(count).map(f64::from).sum::<f64>();
        if entries == 0.0 || entries > (1.0 - LEAST_PROGRESS) * before {
            return Ok(entries == 0.0);
        }
        before = entries;
        loads.iter_mut().for_each(|load| *load = f32::from(*load == 1.0));
        table.gather(&loads, &mut lone_rows);
        open.iter_mut().zip(&lone_rows).for_each(|(open, &lone)| *open *= f32::from(lone == 0.0));
        table.scatter(&open, &mut loads, true);
    }
}
