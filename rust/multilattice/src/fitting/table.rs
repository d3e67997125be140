//! The table that a regression is given, and the part of it that outputs with the same gaps are fitted to.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::folds::LeftOut;
use crate::algebra::root_mean_square;
use crate::estimators::{Slopes, columns_per_prior};
use crate::{Result, memory};

/// Row-major tables with a row per sample. Only `points` and `values` must be there, and NaN marks a gap.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub dim: usize,
    pub outputs: usize,
    pub points: &'a [f64],
    pub values: &'a [f64],
    /// By sample, output and axis.
    pub gradients: &'a [f64],
    /// The deviation of each value.
    pub noise: &'a [f64],
    /// Whether a gap loses that value alone, and not its whole row.
    pub is_partial: bool,
}

impl<'a> Table<'a> {
    pub fn len(&self) -> usize {
        self.points.len() / self.dim
    }

    pub fn row(&self, sample: usize) -> &'a [f64] {
        &self.values[sample * self.outputs..][..self.outputs]
    }

    /// The samples whose value of an output counts.
    pub fn samples_of(&self, output: usize) -> Vec<usize> {
        let needed = if self.is_partial { output..output + 1 } else { 0..self.outputs };
        (0..self.len())
            .filter(|&sample| self.row(sample)[needed.clone()].iter().all(|value| value.is_finite()))
            .collect()
    }

    fn derivative(&self, sample: usize, output: usize, axis: usize) -> f64 {
        self.gradients.get((sample * self.outputs + output) * self.dim + axis).copied().unwrap_or(f64::NAN)
    }

    /// The outputs that share their priors, given the sizes of the arrays that make up a row.
    ///
    /// A long array, such as a curve, shares one. So do short arrays that follow each other, if they are
    /// many. Either is cut where the gaps change.
    pub fn groups(&self, arrays: &[usize]) -> Vec<Range<usize>> {
        let (mut blocks, mut end) = (Vec::<(Range<usize>, bool)>::new(), 0);
        for &size in arrays {
            let is_short = columns_per_prior(size) == 1;
            match blocks.last_mut() {
                Some((block, true)) if is_short => block.end += size,
                _ => blocks.push((end..end + size, is_short)),
            }
            end += size;
        }
        let mut groups: Vec<Range<usize>> = Vec::new();
        for (block, _) in blocks {
            for output in block.clone() {
                let may_share = output > block.start && columns_per_prior(block.len()) > 1;
                match groups.last_mut() {
                    Some(group) if may_share && self.have_same_gaps(output - 1, output) => group.end += 1,
                    _ => groups.push(output..output + 1),
                }
            }
        }
        groups
    }

    fn have_same_gaps(&self, first: usize, second: usize) -> bool {
        let axes = if self.gradients.is_empty() { 0 } else { self.dim };
        (0..self.len()).all(|sample| {
            let [one, other] = [first, second].map(|output| self.row(sample)[output].is_finite());
            let is_known = |output: usize, axis: usize| self.derivative(sample, output, axis).is_finite();
            (one == other || !self.is_partial)
                && (!one || !other || (0..axes).all(|axis| is_known(first, axis) == is_known(second, axis)))
        })
    }
}

/// The samples of some outputs, with those at one point merged into one run.
pub(super) struct Distinct<'a> {
    table: Table<'a>,
    pub outputs: Range<usize>,
    /// Row by row.
    pub points: Vec<f64>,
    /// Per run, the samples there.
    pub samples: Vec<Vec<usize>>,
    /// Each sample's run, if it has one.
    pub runs: Vec<Option<usize>>,
    pub counts: Vec<f64>,
}

impl<'a> Distinct<'a> {
    /// Of the `samples`, which have all these outputs.
    pub fn new(table: Table<'a>, outputs: Range<usize>, samples: &[usize]) -> Self {
        let (mut points, mut merged, mut runs) = (Vec::new(), Vec::new(), vec![None; table.len()]);
        let mut known = FxHashMap::default();
        for &sample in samples {
            let point = &table.points[sample * table.dim..][..table.dim];
            let run = *known
                .entry(point.iter().map(|x| (x + 0.0).to_bits()).collect::<Vec<_>>())
                .or_insert_with(|| {
                    points.extend(point);
                    merged.push(Vec::new());
                    merged.len() - 1
                });
            merged[run].push(sample);
            runs[sample] = Some(run);
        }
        let counts = merged.iter().map(|samples| samples.len() as f64).collect();
        Self { table, outputs, points, samples: merged, runs, counts }
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// The run and the value of each sample, for one of the columns.
    pub fn values(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let of = move |(sample, run): (usize, &Option<usize>)| {
            Some(((*run)?, self.table.row(sample)[self.outputs.start + column]))
        };
        self.runs.iter().enumerate().filter_map(of)
    }

    /// The samples of the runs at which the values of some output differ.
    pub fn count_differing_repeats(&self) -> usize {
        let own = |sample: usize| &self.table.row(sample)[self.outputs.clone()];
        let differ = |samples: &&Vec<usize>| samples.iter().any(|&sample| own(sample) != own(samples[0]));
        self.samples.iter().filter(differ).map(Vec::len).sum()
    }

    /// The derivatives that are known, given the step of each axis.
    pub fn slopes(&self, steps: &[f64]) -> Slopes {
        let is_known = |&(run, axis): &(usize, usize)| {
            let known = |&sample: &usize| self.table.derivative(sample, self.outputs.start, axis).is_finite();
            steps[axis] > 0.0 && self.samples[run].iter().any(known)
        };
        let runs = if self.table.gradients.is_empty() { 0 } else { self.len() };
        let all = (0..runs).flat_map(|run| (0..steps.len()).map(move |axis| (run, axis)));
        Slopes { entries: all.filter(is_known).collect(), steps: steps.to_vec() }
    }

    /// Per output, the mean of the values at each run, and then that of each of the `slopes` times its step.
    /// The means are weighted by a number for each sample.
    pub fn columns(&self, slopes: &Slopes, weight_of: &dyn Fn(usize) -> f64) -> Result<Vec<Vec<f64>>> {
        // A running mean gives equal numbers back exactly.
        let mean = |run: usize, number: &dyn Fn(usize) -> f64| {
            let known = self.samples[run].iter().map(|&sample| (number(sample), weight_of(sample)));
            let next = |(mean, total): (f64, f64), (number, weight): (f64, f64)| {
                (mean + (number - mean) * (weight / (total + weight)), total + weight)
            };
            known.filter(|(number, _)| number.is_finite()).fold((0.0, 0.0), next).0
        };
        let column = |output: usize| {
            memory::collect((0..self.len() + slopes.len()).map(|row| match row.checked_sub(self.len()) {
                None => mean(row, &|sample| self.table.row(sample)[output]),
                Some(entry) => {
                    let (run, axis) = slopes.entries[entry];
                    slopes.steps[axis] * mean(run, &|sample| self.table.derivative(sample, output, axis))
                }
            }))
        };
        self.outputs.clone().map(column).collect()
    }

    /// A fold of runs, from one of samples. A run is left out whole, with the weights of all its samples.
    pub fn fold(&self, samples: &LeftOut) -> LeftOut {
        let mut weights = BTreeMap::new();
        for (run, weight) in samples.iter().filter_map(|&(sample, weight)| Some((self.runs[sample]?, weight)))
        {
            *weights.entry(run).or_insert(0.0) += weight;
        }
        weights.into_iter().collect()
    }

    /// None unless some noise is known.
    pub fn known_noise(&self) -> Option<KnownNoise> {
        let Table { noise, outputs, .. } = self.table;
        let deviation = |sample: usize, output: usize| {
            self.runs[sample].and(noise.get(sample * outputs + output)).copied().filter(|own| own.is_finite())
        };
        let level = |output: usize| {
            let known: Vec<f64> =
                (0..noise.len() / outputs).filter_map(|sample| deviation(sample, output)).collect();
            if known.is_empty() { 0.0 } else { root_mean_square(&known) }
        };
        let levels: Vec<f64> = self.outputs.clone().map(level).collect();
        let noisy: Vec<(usize, f64)> =
            self.outputs.clone().zip(levels.clone()).filter(|(_, level)| *level > 0.0).collect();
        let variance = |sample: usize| {
            let relative = |&(output, level): &(usize, f64)| {
                deviation(sample, output).map_or(1.0, |own| (own / level).powi(2))
            };
            noisy.iter().map(relative).sum::<f64>() / noisy.len() as f64
        };
        (!noisy.is_empty())
            .then(|| KnownNoise { variances: (0..self.table.len()).map(variance).collect(), levels })
    }
}

/// The variance of a value is that of its sample times the square of its output's level.
pub(super) struct KnownNoise {
    /// Per output, the root mean square of the deviations.
    pub levels: Vec<f64>,
    /// Per sample. Where it is not known, it is the usual one: 1.
    pub variances: Vec<f64>,
}
