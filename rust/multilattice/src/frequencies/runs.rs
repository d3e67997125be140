//! Runs of rows that are shifted copies of one another, whose bins cost one addition each.

use multiversion::multiversion;
use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{Columns, with_entries};
use super::residues::BLOCK;
use crate::{Result, memory};

/// The bins that are shifted at once.
const LANES: usize = 32;
/// Starting a run costs about as much as the bins of this many rows.
const RUN_COST: usize = 4;

/// Sorted rows, cut into runs that share their leading entries.
///
/// In a cross or a ball the trailing entries of all those runs follow a few patterns. The bins of
/// one run of each pattern and of the first row of every other run then give all the rest. For a
/// large cross in nine variables that is a seventh of the rows.
pub(crate) struct RowRuns {
    /// The rows whose bins are needed.
    pub sample: Vec<u32>,
    runs: Vec<Run>,
}

struct Run {
    /// The position in the sample of this run's first row.
    first: u32,
    /// Likewise for the run that it copies, which is in the sample whole.
    model: u32,
    length: u32,
}

impl RowRuns {
    /// `None` where the rows repeat too little to save half of the work. The `differences` are the
    /// matrix's [`first_differences`](Columns::first_differences).
    pub fn find(columns: &Columns, differences: &[u32]) -> Result<Option<Self>> {
        if columns.rows < 2 * BLOCK {
            return Ok(None);
        }
        let Some(leading) = best_cut(differences, columns.dim) else { return Ok(None) };
        let count = lengths(differences, leading).count();
        let (mut sample, mut runs) = (memory::with_capacity(columns.rows)?, memory::with_capacity(count)?);
        let (mut models, mut start) = (FxHashMap::default(), 0);
        for length in lengths(differences, leading) {
            let first = sample.len() as u32;
            let model = models.get(&length).copied().filter(|&model: &u32| {
                let other = sample[model as usize] as usize;
                length > RUN_COST
                    && with_entries!(columns, entries => {
                        let mut trailing = entries.chunks(columns.rows).skip(leading as usize);
                        trailing.all(|column| column[start..start + length] == column[other..other + length])
                    })
            });
            models.entry(length).or_insert(first);
            sample.extend(start as u32..(start + if model.is_some() { 1 } else { length }) as u32);
            match runs.last_mut() {
                // Neighbours that are both in the sample whole make one run.
                Some(Run { first, model: own, length: joint }) if model.is_none() && first == own => {
                    *joint += length as u32;
                }
                _ => runs.push(Run { first, model: model.unwrap_or(first), length: length as u32 }),
            }
            start += length;
        }
        sample.shrink_to_fit();
        Ok((2 * (sample.len() + RUN_COST * runs.len()) <= columns.rows).then_some(Self { sample, runs }))
    }

    /// The length that [`for_each_block`](Self::for_each_block) needs of the sample's bins.
    pub fn padded_len(&self) -> usize {
        self.sample.len() + LANES
    }

    /// Passes `finish(bin)` for all rows to `visit`, in order and at most [`BLOCK`] at a time.
    pub fn for_each_block(
        &self,
        sampled: &[u32],
        size: u32,
        finish: impl Fn(u32) -> u32,
        visit: &mut dyn FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        expand(&self.runs, sampled, size, finish, visit)
    }
}

/// The lengths of the runs of rows that agree on the `leading` axes.
fn lengths(differences: &[u32], leading: u32) -> impl Iterator<Item = usize> {
    differences.chunk_by(move |_, &axis| axis >= leading).map(<[u32]>::len)
}

/// The number of leading axes that costs least, if runs of one length all have one pattern.
fn best_cut(differences: &[u32], dim: usize) -> Option<u32> {
    let mut new_runs = vec![0; dim + 1];
    differences.iter().for_each(|&axis| new_runs[axis as usize] += 1);
    let (mut best, mut least, mut runs, mut tried) = (None, differences.len() / 2, 0, 0);
    for leading in 1..dim as u32 {
        runs += new_runs[leading as usize - 1];
        if runs >= least {
            break;
        }
        // With thousands of axes, most cuts are nearly the one before.
        if 2 * runs >= 3 * tried {
            let (mut cost, mut seen) = (0, FxHashSet::default());
            for length in lengths(differences, leading) {
                cost += if length <= RUN_COST || seen.insert(length) { length } else { 1 + 2 * RUN_COST };
            }
            if cost < least {
                (best, least) = (Some(leading), cost);
            }
            tried = runs;
        }
    }
    best
}

#[multiversion(targets("x86_64+avx2"))]
fn expand<F: Fn(u32) -> u32>(
    runs: &[Run],
    sampled: &[u32],
    size: u32,
    finish: F,
    visit: &mut dyn FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    // Sizes are below 2^31, so sums fit, and a difference that wraps is the larger.
    let reduce = |sum: u32| sum.min(sum.wrapping_sub(size));
    let (mut block, mut filled) = ([0; BLOCK], 0);
    for run in runs {
        let shift = reduce(sampled[run.first as usize] + size - sampled[run.model as usize]);
        let (mut next, end) = (run.model as usize, (run.model + run.length) as usize);
        while next < end {
            // The lanes spill past the end of a run, where the next one overwrites them.
            for (slot, &bin) in block[filled..filled + LANES].iter_mut().zip(&sampled[next..next + LANES]) {
                *slot = finish(reduce(bin + shift));
            }
            (next, filled) = (next + LANES, filled + LANES.min(end - next));
            if filled > BLOCK - LANES {
                visit(&block[..filled])?;
                filled = 0;
            }
        }
    }
    visit(&block[..filled])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::{Sequence, dot_mod};
    use crate::{FrequencySet, Monitor, SetBuilder, random_frequencies};

    fn assert_expands_to_direct_bins(columns: &Columns) {
        let runs = RowRuns::find(columns, &columns.first_differences().unwrap()).unwrap().unwrap();
        for size in [1, 2, 10_007, (1 << 31) - 1] {
            let generator: Vec<u64> = (0..columns.dim).map(|axis| Sequence::new(1).at(axis)).collect();
            let bin = |row: usize| dot_mod(&columns.row(row), &generator, size.into()) as u32;
            let mut sampled: Vec<u32> = runs.sample.iter().map(|&row| bin(row as usize)).collect();
            sampled.resize(runs.padded_len(), 0);
            let mut bins = Vec::new();
            let mut keep = |block: &[u32]| {
                bins.extend_from_slice(block);
                Ok(())
            };
            runs.for_each_block(&sampled, size, |bin| bin, &mut keep).unwrap();
            assert_eq!(bins, (0..columns.rows).map(bin).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_runs_of_a_cross_give_its_bins() {
        for (dim, radius) in [(5, 256.0), (9, 64.0)] {
            let set = SetBuilder::hyperbolic_cross(dim, radius).step(2).build().unwrap();
            assert_expands_to_direct_bins(&set.columns);
        }
    }

    #[test]
    fn runs_of_one_length_may_have_different_patterns() {
        let row = |i: i64| [i / 50, 2 * (i % 50) + i64::from(i % 1000 == 777)];
        let entries: Vec<i64> = (0..10_000).flat_map(row).collect();
        assert_expands_to_direct_bins(&FrequencySet::new(&entries, 2).unwrap().columns);
    }

    #[test]
    fn random_rows_have_no_runs() {
        let set = FrequencySet::new(&random_frequencies(4, 20_000, 64, 0, &Monitor::default()).unwrap(), 4)
            .unwrap();
        assert!(RowRuns::find(&set.columns, &set.columns.first_differences().unwrap()).unwrap().is_none());
    }
}
