//! The samples of one lattice: their weighted mean, and the power of their bins.

use super::bins::Bins;
use super::rule::Rule;
use crate::{Monitor, Result};

/// What one lattice says of one *channel*: the real or the imaginary part of an output.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub mean: f64,
    /// The standard deviation of the weighted samples.
    pub deviation: f64,
    /// The standard error of the mean, and the degrees of freedom of that estimate.
    pub error: f64,
    pub freedom: f64,
    /// The part of the error that more samples would not remove.
    pub rounding: f64,
}

/// The weighted samples of one channel, as the power of their bins.
pub(super) struct Channel {
    /// Still without its error.
    pub reading: Reading,
    /// In units of the squared deviation. Empty if all samples are equal.
    pub power: Vec<f64>,
    pub size: usize,
    /// Whether the integrand is constant on a region, at whose edge it has a kink or a jump.
    pub has_plateau: bool,
}

/// Turns the samples of a rule into channels.
pub(super) struct Weighing<'a> {
    bins: &'a Bins,
    weights: Option<Vec<f64>>,
}

impl<'a> Weighing<'a> {
    pub fn new(rule: &Rule, bins: &'a Bins) -> Result<Self> {
        Ok(Self { bins, weights: rule.weights()? })
    }

    /// The weights multiply the values less `centre`, an earlier estimate of the integral. Otherwise
    /// a constant would have an error.
    pub fn channel(&self, mut values: Vec<f64>, centre: f64, monitor: &Monitor) -> Result<Channel> {
        let count = values.len() as f64;
        let (least, most) =
            values.iter().fold((f64::MAX, f64::MIN), |(least, most), &x| (x.min(least), x.max(most)));
        if least == most {
            let reading = Reading { mean: least, rounding: f64::EPSILON * least.abs(), ..Reading::default() };
            return Ok(Channel { reading, power: Vec::new(), size: values.len(), has_plateau: false });
        }
        let has_plateau =
            [least, most].into_iter().any(|level| is_plateau(&values, level, most / 2.0 - least / 2.0));
        // In these units no square overflows. A power of 2 adds no rounding.
        let largest = least.abs().max(most.abs()).max(centre.abs());
        let unit = 2f64.powi((largest.log2() as i32).clamp(-1000, 1000));
        let centre = if self.weights.is_some() { centre / unit } else { 0.0 };
        values.iter_mut().for_each(|value| *value = *value * unit.recip() - centre);
        if let Some(weights) = &self.weights {
            values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
        }
        let mean = pairwise_sum(&values, |value| value) / count;
        let deviation = (pairwise_sum(&values, |value| (value - mean).powi(2)) / count).sqrt();
        values
            .iter_mut()
            .for_each(|value| *value = (*value - mean) * deviation.max(f64::MIN_POSITIVE).recip());
        // If a few samples make up the variance, any error read from them is as uncertain as theirs.
        let freedom = count * count / pairwise_sum(&values, |value| value.powi(4)).max(count);
        let rounding = unit * 2.0 * f64::EPSILON * ((centre + mean).abs() + deviation);
        let reading = Reading {
            mean: unit * (centre + mean),
            deviation: unit * deviation,
            error: 0.0,
            freedom,
            rounding,
        };
        Ok(Channel { reading, power: self.bins.power(&values, monitor)?, size: values.len(), has_plateau })
    }
}

/// Whether several values equal `level`, and the others keep their distance. Those of a smooth function that
/// has underflowed or saturated would come ever nearer.
fn is_plateau(values: &[f64], level: f64, half_range: f64) -> bool {
    values.iter().filter(|&&value| value == level).count() > 3
        && values.iter().all(|&value| value == level || (value - level).abs() > 1e-11 * half_range)
}

fn pairwise_sum(values: &[f64], term: impl Fn(f64) -> f64 + Copy) -> f64 {
    if values.len() > 256 {
        let (left, right) = values.split_at(values.len() / 2);
        return pairwise_sum(left, term) + pairwise_sum(right, term);
    }
    let mut sums = [0.0; 8];
    values
        .chunks(8)
        .for_each(|chunk| sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += term(value)));
    sums.iter().sum()
}
