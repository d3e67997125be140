//! Coefficients read from the bins that they have to themselves.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use crate::alias::{AliasSystem, Spectrum, largest_first, occupancy};
use crate::bits::{is_marked, marked};
use crate::{Result, Scalar, memory, parallel};

/// Which lattices isolate each frequency. One pass over the bin table per solve.
pub(crate) struct ReadOff {
    /// Per lattice, one bit per column.
    isolated: Vec<Vec<u64>>,
    columns: usize,
}

impl ReadOff {
    pub fn new(system: &AliasSystem) -> Result<Self> {
        let isolated = parallel::try_map(system.bins.iter().enumerate(), 1, |(lattice, bins)| {
            let counts = occupancy(bins, system.row_range(lattice).len())?;
            let push = |word: u64, &bin: &u32| word << 1 | u64::from(counts[bin as usize] == 1);
            memory::collect(bins.chunks(64).map(|bins| bins.iter().rev().fold(0, push)))
        });
        Ok(Self { isolated: isolated?, columns: system.columns })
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

    /// Starts a solve, to which the lattices come one by one. It takes the mean over the isolating
    /// lattices, or the first one's bin alone.
    pub fn start<'a, T: Scalar>(&'a self, system: &'a AliasSystem, average: bool) -> Result<Readings<'a, T>> {
        let mut used = Cow::Borrowed(&self.isolated[..]);
        if !average {
            let mut open = memory::filled(self.isolated[0].len(), u64::MAX)?;
            for words in used.to_mut() {
                for (word, open) in words.iter_mut().zip(&mut open) {
                    (*word, *open) = (*word & *open, *open & !*word);
                }
            }
        }
        let tally = Tally {
            sums: memory::tabulate(self.columns, |_| T::default())?,
            counts: memory::filled(self.columns, 0)?,
            due: largest_first(&system.row_counts()).into(),
            early: vec![None; used.len()],
        };
        Ok(Readings { bins: &system.bins, used, tally: Mutex::new(tally) })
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

/// A solve under way. Threads may add the lattices in any order; the sums are formed in a fixed one.
pub(crate) struct Readings<'a, T> {
    bins: &'a [Vec<u32>],
    /// Per lattice, the columns that are read from it.
    used: Cow<'a, [Vec<u64>]>,
    tally: Mutex<Tally<T>>,
}

struct Tally<T> {
    sums: Vec<T>,
    counts: Vec<u16>,
    /// The lattices still to be summed.
    due: VecDeque<usize>,
    /// Per lattice, the readings that wait for their turn.
    early: Vec<Option<Vec<T>>>,
}

impl<T: Scalar> Readings<'_, T> {
    pub fn add(&self, lattice: usize, spectrum: &Spectrum) -> Result<()> {
        const WORDS: usize = 16;
        let used = &self.used[lattice];
        let mut readings = memory::with_capacity(used.iter().map(|word| word.count_ones() as usize).sum())?;
        let mut batch = Vec::new();
        for (words, bins) in used.chunks(WORDS).zip(self.bins[lattice].chunks(64 * WORDS)) {
            marked(words.iter().copied()).for_each(|column| batch.push(bins[column as usize] as usize));
            batch.iter().for_each(|&bin| memory::prefetch(spectrum.bins, bin));
            readings.extend(batch.drain(..).map(|bin| spectrum.row::<T>(bin)));
        }
        let Tally { sums, counts, due, early } =
            &mut *self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        early[lattice] = Some(readings);
        while let Some(&next) = due.front()
            && let Some(readings) = early[next].take()
        {
            marked(self.used[next].iter().copied()).enumerate().for_each(|(index, column)| {
                sums[column as usize] += readings[index];
                counts[column as usize] += 1;
            });
            due.pop_front();
        }
        Ok(())
    }

    pub fn finish(self) -> Vec<T> {
        let Tally { mut sums, counts, .. } = self.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum = *sum * f64::from(count).recip());
        sums
    }
}
