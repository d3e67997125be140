//! Coefficients read from the bins that they have to themselves.

use rayon::prelude::*;

use crate::alias::{AliasSystem, occupancy};
use crate::{Result, Scalar, memory};

/// Which lattices isolate each frequency. One pass over the bin table per solve.
pub(crate) struct ReadOff {
    /// Per lattice and column.
    isolated: Vec<Vec<bool>>,
}

impl ReadOff {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let isolated = system.bins.par_iter().enumerate().map(|(lattice, bins)| {
            let counts = occupancy(bins, system.row_range(lattice).len())?;
            memory::collect(bins.iter().map(|&bin| counts[bin as usize] == 1))
        });
        Ok(Self { isolated: isolated.collect::<Result<_>>()? })
    }

    fn lattices_isolating(&self, column: usize) -> impl Iterator<Item = usize> {
        (0..self.isolated.len()).filter(move |&lattice| self.isolated[lattice][column])
    }

    /// The columns that no lattice isolates.
    pub fn missed(&self) -> impl Iterator<Item = usize> {
        (0..self.isolated[0].len()).filter(|&column| self.lattices_isolating(column).next().is_none())
    }

    /// The mean over the isolating lattices, or the first one's bin alone.
    pub fn solve<T: Scalar>(&self, system: &AliasSystem, rows: &[T], average: bool) -> Result<Vec<T>> {
        const CHUNK: usize = 4096;
        let mut unknowns = memory::filled(system.columns, T::default())?;
        unknowns.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, sums)| {
            let mut counts = [0u16; CHUNK];
            for (lattice, (bins, isolated)) in system.bins.iter().zip(&self.isolated).enumerate() {
                let rows = &rows[system.row_range(lattice)];
                let entries = bins[chunk * CHUNK..].iter().zip(&isolated[chunk * CHUNK..]);
                for (&bin, &isolated) in entries.clone().take(CHUNK) {
                    memory::prefetch(rows, bin as usize * usize::from(isolated));
                }
                for ((sum, count), (&bin, &isolated)) in sums.iter_mut().zip(&mut counts).zip(entries) {
                    // A product instead of a branch, which would be a coin toss.
                    let used = u16::from(isolated & (average | (*count == 0)));
                    *sum += rows[bin as usize * usize::from(used)] * f64::from(used);
                    *count += used;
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
