//! Exact tests of whether a generator tells the frequencies apart.

use num_bigint::BigInt;

use crate::arithmetic::dot_mod;
use crate::error::check_length;
use crate::{FrequencySet, Generator, Monitor, Result, memory, parallel};

/// Refuses a generator whose integer products k·z are not distinct: no modulus could help it.
pub(super) fn check_separates(set: &FrequencySet, generator: &Generator, monitor: &Monitor) -> Result<()> {
    check_length("generator components, one per variable", set.dim(), generator.dim())?;
    // Products that differ modulo a large prime differ; only ties need their exact values.
    const PRIME: u64 = 0xb7e1_5162_8aed_2a4d;
    let residues = generator.residues(PRIME);
    let mut keyed =
        memory::tabulate(set.len(), |row| (dot_mod(&set.columns.row(row), &residues, PRIME), row as u32))?;
    monitor.check()?;
    parallel::sort_keyed(&mut keyed, &|a, b| a.cmp(&b));
    let mut ties = keyed.chunk_by(|a, b| a.0 == b.0).filter(|tie| tie.len() > 1).peekable();
    let components = if ties.peek().is_some() { generator.components()? } else { Vec::new() };
    for tie in ties {
        monitor.check()?;
        let product = |row| set.columns.row(row).iter().zip(&components).map(|(&k, z)| z * k).sum::<BigInt>();
        let mut exact: Vec<(BigInt, usize)> =
            tie.iter().map(|&(_, row)| (product(row as usize), row as usize)).collect();
        exact.sort_unstable();
        if let Some(pair) = exact.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let cause =
                "the generator does not separate the set, since these frequencies have the same product k·z";
            return Err(set.not_separated(
                &[pair[0].1, pair[1].1],
                cause,
                "use another one, such as \"mixed-radix\"",
            ));
        }
    }
    Ok(())
}
