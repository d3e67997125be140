//! Row-major tables with one column per output of a function.

use rustfft::num_complex::Complex64;

use crate::error::{check_length, require};
use crate::scalar::check_finite;
use crate::{Result, Scalar, memory, parallel};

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

/// A column of results, with a number that goes with it.
pub(crate) type Column = (Vec<Complex64>, f64);
pub(crate) type Work<'a, V> = &'a (dyn Fn(&[&[V]]) -> Result<Vec<Column>> + Sync);

/// Applies `work` to the columns, `together` at a time. Returns the table of the resulting columns,
/// and their numbers.
pub(crate) fn map_outputs<V: Scalar>(
    table: &[V],
    (outputs, together): (usize, usize),
    work: Work<V>,
) -> Result<(Vec<Complex64>, Vec<f64>)> {
    if outputs == 1 {
        return join(work(&[table])?);
    }
    let rows = table.len() / outputs;
    let run = |block: usize| {
        let range = block * together..outputs.min((block + 1) * together);
        let mut columns = memory::filled(rows * range.len(), V::default())?;
        for (row, values) in table.chunks(outputs).enumerate() {
            (row..)
                .step_by(rows)
                .zip(&values[range.clone()])
                .for_each(|(place, &value)| columns[place] = value);
        }
        work(&columns.chunks(rows).collect::<Vec<_>>())
    };
    // Long columns are parallel within, and one at a time they take less memory.
    let blocks =
        parallel::try_map(0..outputs.div_ceil(together), if rows < 1 << 17 { 1 } else { outputs }, run)?;
    join(blocks.into_iter().flatten().collect())
}

fn join(columns: Vec<Column>) -> Result<(Vec<Complex64>, Vec<f64>)> {
    /// Rows of the table that are filled together, from one cache line or two of each column.
    const ROWS: usize = 8;
    let (mut columns, numbers): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    let outputs = columns.len();
    if outputs == 1 {
        return Ok((columns.remove(0), numbers));
    }
    let mut table = memory::tabulate(columns[0].len() * outputs, |_| Complex64::ZERO)?;
    let height = ROWS * 2048usize.div_ceil(outputs);
    parallel::for_each(table.chunks_mut(height * outputs).enumerate(), 1, |(part, rows)| {
        for (first, rows) in (part * height..).step_by(ROWS).zip(rows.chunks_mut(ROWS * outputs)) {
            for (output, column) in columns.iter().enumerate() {
                let slots = rows[output..].iter_mut().step_by(outputs);
                slots.zip(&column[first..]).for_each(|(slot, &value)| *slot = value);
            }
        }
    });
    Ok((table, numbers))
}
