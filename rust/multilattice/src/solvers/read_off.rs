//! Coefficients read from the bins that they have to themselves.

use rayon::prelude::*;

use crate::alias::{AliasSystem, occupancy};
use crate::bits::{is_marked, marked};
use crate::{Result, Scalar, memory};

/// Which lattices isolate each frequency. One pass over the bin table per solve.
pub(crate) struct ReadOff {
    /// Per lattice, one bit per column.
    isolated: Vec<Vec<u64>>,
    columns: usize,
}

impl ReadOff {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let isolated = system.bins.par_iter().enumerate().map(|(lattice, bins)| {
            let counts = occupancy(bins, system.row_range(lattice).len())?;
            let push = |word: u64, &bin: &u32| word << 1 | u64::from(counts[bin as usize] == 1);
            memory::collect(bins.chunks(64).map(|bins| bins.iter().rev().fold(0, push)))
        });
        Ok(Self { isolated: isolated.collect::<Result<_>>()?, columns: system.columns })
    }

    fn lattices_isolating(&self, column: usize) -> impl Iterator<Item = usize> {
        (0..self.isolated.len()).filter(move |&lattice| is_marked(&self.isolated[lattice], column))
    }

    /// The columns that no lattice isolates.
    pub fn missed(&self) -> impl Iterator<Item = usize> {
        let isolated = |word| self.isolated.iter().fold(0, |any, words: &Vec<u64>| any | words[word]);
        let missed = marked((0..self.isolated[0].len()).map(move |word: usize| !isolated(word)));
        missed.map(|column| column as usize).take_while(|&column| column < self.columns)
    }

    /// The mean over the isolating lattices, or the first one's bin alone.
    pub fn solve<T: Scalar>(&self, system: &AliasSystem, rows: &[T], average: bool) -> Result<Vec<T>> {
        const CHUNK: usize = 2048;
        let mut unknowns = memory::tabulate(system.columns, |_| T::default())?;
        unknowns.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, sums)| {
            let (mut counts, mut wanted) = ([0u16; CHUNK], [u64::MAX; CHUNK / 64]);
            let mut used = Vec::with_capacity(sums.len());
            for (lattice, (bins, isolated)) in system.bins.iter().zip(&self.isolated).enumerate() {
                let (rows, bins) = (&rows[system.row_range(lattice)], &bins[chunk * CHUNK..]);
                let words =
                    isolated[chunk * CHUNK / 64..].iter().zip(&mut wanted).map(|(&isolated, wanted)| {
                        let word = isolated & *wanted;
                        *wanted &= if average { u64::MAX } else { !isolated };
                        word
                    });
                marked(words).for_each(|column| {
                    memory::prefetch(rows, bins[column as usize] as usize);
                    used.push(column as usize);
                });
                for column in used.drain(..) {
                    sums[column] += rows[bins[column] as usize];
                    counts[column] += 1;
                }
            }
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum = *sum * f64::from(count).recip());
        });
        Ok(unknowns)
    }

    /// The summed variance of the averaged coefficients under white noise of variance 1.
    pub fn variance(&self, system: &AliasSystem) -> f64 {
        let of_column = |column| {
            let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
            for share in self.lattices_isolating(column).map(|lattice| system.weight(lattice, 0).recip()) {
                (count, sum, squares) = (count + 1.0, sum + share, squares + share * share);
            }
            // Two lattices are correlated through the origin alone.
            (sum + sum * sum - squares) / (count * count)
        };
        (0..system.columns).map(of_column).sum()
    }
}
