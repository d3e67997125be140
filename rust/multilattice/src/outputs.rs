//! Row-major tables with one column per output of a function.

use rayon::prelude::*;

use crate::error::{check_length, require};
use crate::scalar::check_finite;
use crate::{Result, Scalar, memory};

/// Checks the shape and finiteness of a table; the names describe the whole and one row.
pub(crate) fn check_table<V: Scalar>(
    table: &[V],
    rows: usize,
    outputs: usize,
    [what, row]: [&'static str; 2],
) -> Result<()> {
    require!(outputs >= 1, "there must be at least one output");
    require!(
        table.len().is_multiple_of(outputs),
        "{} numbers do not make whole rows of {outputs}",
        table.len()
    );
    check_length(what, rows, table.len() / outputs)?;
    check_finite(table, outputs, row)
}

/// Applies `work` to each column. Returns the table of the resulting columns, and their notes.
pub(crate) fn map_outputs<V: Scalar, T: Copy + Send + Sync, N: Send>(
    table: &[V],
    outputs: usize,
    work: impl Fn(&[V]) -> Result<(Vec<T>, N)> + Sync,
) -> Result<(Vec<T>, Vec<N>)> {
    if outputs == 1 {
        return work(table).map(|(column, note)| (column, vec![note]));
    }
    let rows = table.len() / outputs;
    let run = |output| work(&memory::tabulate(rows, |row| table[row * outputs + output])?);
    // Long columns are parallel within, and one at a time they take less memory.
    let together = if rows < 1 << 17 { 1 } else { outputs };
    let results: Result<Vec<_>> = (0..outputs).into_par_iter().with_min_len(together).map(run).collect();
    let (columns, notes): (Vec<_>, Vec<_>) = results?.into_iter().unzip();
    Ok((memory::tabulate(columns[0].len() * outputs, |i| columns[i % outputs][i / outputs])?, notes))
}
