//! Learning a [`Spectrum`] from the power of a lattice's bins.
//!
//! Under a random shift, the mean power of a bin is the sum of the spectrum over its frequencies.
//! Whittle's likelihood takes each bin's power to be exponential with that mean. It is climbed by
//! multiplicative steps, as in expectation maximisation: each weight is multiplied by the ratio of
//! observed to modelled power in the bins that it explains. A step costs two FFTs, and two passes over
//! nodes × variables.
//!
//! A small lattice cannot determine thousands of weights. So their logarithms have a normal prior in
//! levels: all axes, blocks of neighbouring axes, one axis, and one shape of it.

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::bins::Bins;
use super::map::Map;
use super::shapes::{self, Mixture, SHAPES, mixed};
use super::spectrum::{Spectrum, arguments_of, folded_residues};
use super::tuning::TUNING;
use crate::{Lattice, Monitor, Result, memory, parallel};

/// Below this share of the total power, the rounding of the model's FFT would steer the steps.
const RESOLVED: f64 = 1e-13;
/// The logarithm of the largest factor in one step.
const LONGEST_STEP: f64 = 3.0;
/// While a weight keeps its direction, its steps grow by the first factor each time, up to the second.
const ACCELERATION: f64 = 1.4;
const HIGHEST_SPEED: f64 = 6.0;
/// The prior may take this much from the logarithm of the likelihood in one step, per bin.
const TOLERATED_LOSS: f64 = 0.003;
/// The prior variance of the logarithm of a factor on all weights.
const COMMON_VARIANCE: f64 = 4.0;
/// The entries of nodes × variables that are worth a task.
const TASK: usize = 1 << 16;

/// The bins of one lattice, with the maps that it was sampled under.
pub(super) struct Likelihood<'a> {
    lattice: &'a Lattice,
    maps: &'a [Map],
    bins: &'a Bins,
    power: &'a [f64],
    /// The Fourier series of the shapes at r / size.
    shapes: Vec<Mixture>,
}

/// What a spectrum says of the bins.
struct Modelled {
    /// Its Fourier series at the nodes, without the constant.
    covariances: Vec<f64>,
    /// Per bin: the power, the observed power over that, and the mean number of variables in its terms.
    variances: Vec<f64>,
    ratios: Vec<f64>,
    orders: Vec<f64>,
    /// The negative logarithm of the likelihood.
    loss: f64,
}

impl<'a> Likelihood<'a> {
    pub fn new(lattice: &'a Lattice, maps: &'a [Map], bins: &'a Bins, power: &'a [f64]) -> Result<Self> {
        let (size, arguments) = (f64::from(lattice.size()), arguments_of(lattice.size())?);
        let shapes = arguments.iter().enumerate().map(|(r, &own)| shapes::series_at(r as f64 / size, own));
        Ok(Self { lattice, maps, bins, power, shapes: memory::collect(shapes)? })
    }

    /// A first guess, from the bins of each variable's two lowest frequencies.
    pub fn first_guess(&self) -> Spectrum {
        let mut sorted = self.power[1..].to_vec();
        let median = *sorted.select_nth_unstable_by(self.power.len() / 2 - 1, f64::total_cmp).1;
        let lowest = |&step: &u32| {
            folded_residues(1, step, self.lattice.size()).take(2).map(|bin| self.power[bin]).sum::<f64>()
        };
        let effects: Vec<f64> = self.lattice.generator().iter().map(|step| lowest(step) + median).collect();
        let largest = effects.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Spectrum::typical(effects.iter().map(|effect| 0.3 * (effect / largest).max(1e-9)))
    }

    /// The spectrum after some steps from `start`.
    pub fn climb(
        &self,
        start: Spectrum,
        prior: &Spectrum,
        steps: usize,
        monitor: &Monitor,
    ) -> Result<Spectrum> {
        let (mut spectrum, mut length) = (start, 1.0);
        let mut modelled = self.model(&spectrum, monitor)?;
        let mut aim = self.steps(&spectrum, &modelled, prior, monitor)?;
        // A weight that others mask moves slowly. So each goes faster for as long as it keeps its direction.
        let mut speeds = vec![[1.0; SHAPES]; aim.len()];
        for step in 0..steps {
            monitor.check()?;
            let moved = |axis: usize| {
                let factor = |s: usize| {
                    (length * (speeds[axis][s] * aim[axis][s]).clamp(-LONGEST_STEP, LONGEST_STEP)).exp()
                };
                std::array::from_fn(|s| spectrum.0[axis][s] * factor(s))
            };
            let next = Spectrum((0..aim.len()).map(moved).collect()).bounded();
            let next_modelled = self.model(&next, monitor)?;
            let has_overshot =
                next_modelled.loss > modelled.loss + 2.0 + TOLERATED_LOSS * self.power.len() as f64;
            if has_overshot || next_modelled.loss.is_nan() {
                speeds.fill([1.0; SHAPES]);
                length *= 0.4;
                continue;
            }
            (spectrum, modelled, length) = (next, next_modelled, (1.5 * length).min(1.0));
            if step + 1 < steps {
                let before = std::mem::replace(&mut aim, self.steps(&spectrum, &modelled, prior, monitor)?);
                for (speed, (old, new)) in
                    speeds.iter_mut().flatten().zip(before.iter().flatten().zip(aim.iter().flatten()))
                {
                    *speed = if old * new > 0.0 {
                        (ACCELERATION * *speed).min(HIGHEST_SPEED)
                    } else {
                        (0.5 * *speed).clamp(0.5, 1.0)
                    };
                }
            }
        }
        Ok(spectrum)
    }

    fn model(&self, spectrum: &Spectrum, monitor: &Monitor) -> Result<Modelled> {
        let mut products = memory::filled(self.power.len(), [0.0; 2])?;
        parallel::for_chunks(&mut products, (TASK / self.maps.len()).max(256), |first, products| {
            multiply_out(spectrum, self.lattice, &self.shapes, first, products);
        });
        let bins = self.bins.of_even(&|i| Complex64::new(products[i][0], products[i][1]), monitor)?;
        let floor = RESOLVED * products[0][0];
        let variances: Vec<f64> = bins.iter().map(|bin| bin.re.max(0.0) + floor).collect();
        let orders =
            bins.iter().zip(&variances).map(|(bin, variance)| (bin.im.max(0.0) + floor) / variance).collect();
        let observed_floor = 2.0 * RESOLVED * self.power[1..].iter().sum::<f64>();
        let mut ratios: Vec<f64> =
            self.power.iter().zip(&variances).map(|(p, v)| (p + observed_floor) / v).collect();
        // Bin 0 holds the integral, and says nothing of the spectrum.
        let count = (ratios.len() - 1) as f64;
        let level = ratios[1..].iter().sum::<f64>() / count;
        ratios.iter_mut().for_each(|ratio| *ratio /= level);
        let loss = variances[1..].iter().map(|variance| variance.ln()).sum::<f64>() + count * level.ln();
        Ok(Modelled {
            covariances: products.iter().map(|product| product[0]).collect(),
            variances,
            ratios,
            orders,
            loss,
        })
    }

    /// The logarithm of the factor on each weight in a plain step.
    fn steps(
        &self,
        spectrum: &Spectrum,
        modelled: &Modelled,
        prior: &Spectrum,
        monitor: &Monitor,
    ) -> Result<Vec<Mixture>> {
        let Modelled { covariances, variances, ratios, .. } = modelled;
        let per_variance =
            |bin: usize| Complex64::new(1.0, ratios[bin]) * (f64::from(bin > 0) / variances[bin]);
        let mut pulls = self.bins.of_even(&per_variance, monitor)?;
        pulls.iter_mut().zip(covariances).for_each(|(pull, covariance)| *pull *= 1.0 + covariance);
        pulls[0] *= 0.5;
        let axes = spectrum.0.iter().zip(self.lattice.generator());
        let sums = parallel::map(axes, TASK / pulls.len(), |(mixture, &step)| {
            explained(mixture, step, self.lattice.size(), &self.shapes, &pulls)
        });
        let common = modelled.common_step(spectrum, prior);
        let evidence =
            sums.iter().zip(spectrum.0.iter().zip(&prior.0)).map(|([counts, observed], (now, prior))| {
                std::array::from_fn(|s| {
                    let is_resolved = counts[s] > 0.0 && observed[s].is_finite();
                    let ratio = if is_resolved { (observed[s] / counts[s]).max(0.0) } else { 1.0 };
                    let offset =
                        (now[s] / prior[s]).ln() + ratio.ln().clamp(-LONGEST_STEP, LONGEST_STEP) + common;
                    Evidence { offset, precision: if is_resolved { now[s] * counts[s] } else { 0.0 } }
                })
            });
        let offsets = shrunk(&evidence.collect::<Vec<_>>(), self.maps);
        let step = |axis: usize| {
            std::array::from_fn(|s| offsets[axis][s] - (spectrum.0[axis][s] / prior.0[axis][s]).ln())
        };
        Ok((0..offsets.len()).map(step).collect())
    }
}

impl Modelled {
    /// Newton's step for the logarithm of a factor on all weights. It moves power between terms of few
    /// and of many variables, which the steps of single weights do only slowly.
    fn common_step(&self, spectrum: &Spectrum, prior: &Spectrum) -> f64 {
        let (orders, ratios) = (&self.orders[1..], &self.ratios[1..]);
        let mean = orders.iter().sum::<f64>() / orders.len() as f64;
        let slope: f64 = orders.iter().zip(ratios).map(|(order, ratio)| (order - mean) * (ratio - 1.0)).sum();
        let curvature: f64 = orders.iter().map(|order| (order - mean).powi(2)).sum();
        let offset = (spectrum.weights().iter().sum::<f64>() / prior.weights().iter().sum::<f64>()).ln();
        ((slope - offset / COMMON_VARIANCE) / (curvature + 1.0 + COMMON_VARIANCE.recip())).clamp(-1.0, 1.0)
    }
}

/// For the nodes from `first` on: ∏ (1 + ω_j) − 1, and its derivative by a factor on all ω_j.
#[multiversion(targets("x86_64+avx2"))]
fn multiply_out(
    spectrum: &Spectrum,
    lattice: &Lattice,
    shapes: &[Mixture],
    first: usize,
    products: &mut [[f64; 2]],
) {
    for (mixture, &step) in spectrum.0.iter().zip(lattice.generator()) {
        for ([product, slope], residue) in
            products.iter_mut().zip(folded_residues(first, step, lattice.size()))
        {
            let value = mixed(mixture, &shapes[residue]);
            *slope += value * (1.0 + *product + *slope);
            *product += value * (1.0 + *product);
        }
    }
}

/// Per shape of one axis, and per unit of its weight: how many bins it explains, and the same sum with
/// each bin weighted by its ratio of observed to modelled power.
#[multiversion(targets("x86_64+avx2"))]
fn explained(
    mixture: &Mixture,
    step: u32,
    size: u32,
    shapes: &[Mixture],
    pulls: &[Complex64],
) -> [Mixture; 2] {
    let (mut counts, mut observed) = ([0.0; SHAPES], [0.0; SHAPES]);
    for (pull, residue) in pulls.iter().zip(folded_residues(0, step, size)) {
        let values = &shapes[residue];
        let without_axis = pull * (1.0 + mixed(mixture, values)).recip();
        for shape in 0..SHAPES {
            counts[shape] += without_axis.re * values[shape];
            observed[shape] += without_axis.im * values[shape];
        }
    }
    [counts, observed]
}

/// A noisy observation of how far the logarithm of a weight lies from the prior's.
#[derive(Clone, Copy)]
struct Evidence {
    offset: f64,
    precision: f64,
}

impl Evidence {
    /// What this says of a group, from which its subject differs by this standard deviation.
    fn blurred(self, deviation: f64) -> Self {
        Self { precision: self.precision / (1.0 + self.precision * deviation * deviation), ..self }
    }

    fn pooled(parts: impl Iterator<Item = Self>) -> Self {
        let (sum, precision) = parts
            .fold((0.0, 0.0), |(sum, all), part| (sum + part.offset * part.precision, all + part.precision));
        Self { offset: if precision > 0.0 { sum / precision } else { 0.0 }, precision }
    }

    /// The posterior mean, for a normal prior.
    fn given(self, mean: f64, deviation: f64) -> f64 {
        mean + (self.offset - mean) * self.blurred(deviation).precision * deviation * deviation
    }

    fn less(self, known: f64) -> Self {
        Self { offset: self.offset - known, ..self }
    }
}

/// The posterior means of the offsets. The effects of the axes and of the shapes are fitted in turn.
fn shrunk(evidence: &[[Evidence; SHAPES]], maps: &[Map]) -> Vec<Mixture> {
    let [own, of_axis, of_block, of_shape] =
        [TUNING.own_deviation, TUNING.axis_deviation, TUNING.block_deviation, TUNING.shape_deviation];
    // The axes with a polynomial map have other shapes than the rest.
    let kind = |axis: usize| usize::from(maps[axis].is_polynomial());
    let dim = maps.len();
    let blocks: Vec<_> = (0..=dim.ilog2()).map(|level| (1 << level) - 1..dim.min((2 << level) - 1)).collect();
    let (mut by_shape, mut by_axis) = ([[0.0; SHAPES]; 2], vec![0.0; dim]);
    for _ in 0..4 {
        let axes: Vec<Evidence> = (0..dim)
            .map(|axis| {
                Evidence::pooled(
                    (0..SHAPES).map(|s| evidence[axis][s].less(by_shape[kind(axis)][s]).blurred(own)),
                )
            })
            .collect();
        let pooled: Vec<Evidence> = blocks
            .iter()
            .map(|block| Evidence::pooled(axes[block.clone()].iter().map(|axis| axis.blurred(of_axis))))
            .collect();
        let all = Evidence::pooled(pooled.iter().map(|block| block.blurred(of_block)))
            .given(0.0, COMMON_VARIANCE.sqrt());
        for (block, pooled) in blocks.iter().zip(pooled) {
            block
                .clone()
                .for_each(|axis| by_axis[axis] = axes[axis].given(pooled.given(all, of_block), of_axis));
        }
        for (which, effects) in by_shape.iter_mut().enumerate() {
            // Shape 0 is the one that the others are measured against.
            for (s, effect) in effects.iter_mut().enumerate().skip(1) {
                let members = (0..dim).filter(|&axis| kind(axis) == which);
                *effect =
                    Evidence::pooled(members.map(|axis| evidence[axis][s].less(by_axis[axis]).blurred(own)))
                        .given(0.0, of_shape);
            }
        }
    }
    let posterior = |axis: usize| {
        std::array::from_fn(|s| evidence[axis][s].given(by_axis[axis] + by_shape[kind(axis)][s], own))
    };
    (0..dim).map(posterior).collect()
}
