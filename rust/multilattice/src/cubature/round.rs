//! The integral on one lattice, and its standard error from the same samples.
//!
//! The error of the mean is what the other frequencies add to bin 0. That cannot be observed, but the
//! search has made bin 0 one of the quietest, and the power of the other quiet bins can.

use super::bins::Bins;
use super::rule::Rule;
use super::tuning::{DISTRUST, ERROR_FACTOR, MISFIT, QUIET_SHARE, ROUGHNESS, WIDE_FACTOR, WIDE_SHARE};
use crate::{Monitor, Result, memory};

/// The fewest bins from which an error is read.
const FEWEST_QUIET: usize = 24;
/// For exponential numbers, the log of the mean less the mean of the logs is Euler's constant. This leaves a margin.
const SCATTER_BY_CHANCE: f64 = 0.73;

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
    size: usize,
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
        let (least, most) = values.iter().fold((f64::MAX, f64::MIN), |(least, most), &x| (x.min(least), x.max(most)));
        if least == most {
            let reading = Reading { mean: least, rounding: f64::EPSILON * least.abs(), ..Reading::default() };
            return Ok(Channel { reading, power: Vec::new(), size: values.len() });
        }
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
        values.iter_mut().for_each(|value| *value = (*value - mean) * deviation.max(f64::MIN_POSITIVE).recip());
        // If a few samples make up the variance, any error read from them is as uncertain as theirs.
        let freedom = count * count / pairwise_sum(&values, |value| value.powi(4)).max(count);
        let rounding = unit * 2.0 * f64::EPSILON * ((centre + mean).abs() + deviation);
        let reading = Reading { mean: unit * (centre + mean), deviation: unit * deviation, error: 0.0, freedom, rounding };
        Ok(Channel { reading, power: self.bins.power(&values, monitor)?, size: values.len() })
    }
}

fn pairwise_sum(values: &[f64], term: impl Fn(f64) -> f64 + Copy) -> f64 {
    if values.len() > 256 {
        let (left, right) = values.split_at(values.len() / 2);
        return pairwise_sum(left, term) + pairwise_sum(right, term);
    }
    let mut sums = [0.0; 8];
    values.chunks(8).for_each(|chunk| sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += term(value)));
    sums.iter().sum()
}

/// The bins to which a model gives the least power, the quietest first, with that power.
pub(super) struct QuietBins {
    bins: Vec<(f64, usize)>,
    /// How many of them make the innermost group.
    innermost: usize,
    in_bin_zero: f64,
}

impl QuietBins {
    /// From the model's positive power in each bin.
    pub fn new(variances: &[f64]) -> Result<Self> {
        let mut bins = memory::collect((1..variances.len()).map(|bin| (variances[bin], bin)))?;
        let innermost = ((QUIET_SHARE.get() * bins.len() as f64) as usize).max(FEWEST_QUIET).min(bins.len());
        let wider = ((WIDE_FACTOR.get() * innermost as f64) as usize).min(bins.len());
        for count in [wider, innermost] {
            let among = if count == wider { bins.len() } else { wider };
            bins[..among].select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        }
        bins.truncate(wider);
        Ok(Self { bins, innermost, in_bin_zero: variances[0] })
    }

    /// The reading of a channel with its error.
    pub fn read(&self, channel: &Channel) -> Reading {
        if channel.power.is_empty() {
            return channel.reading;
        }
        if let Ok(path) = std::env::var("MLDUMP") {
            let head = [channel.reading.mean, channel.reading.deviation, channel.reading.freedom];
            std::fs::write(path + ".p", head.iter().chain(&channel.power).flat_map(|b| b.to_le_bytes()).collect::<Vec<u8>>()).unwrap();
        }
        let powers = || self.bins.iter().map(|&(_, bin)| channel.power[bin].max(1e-100));
        let ratios = || self.bins.iter().map(|(variance, _)| self.in_bin_zero / variance);
        // If the bins scatter about the model by more than chance, it is believed less about bin 0.
        let scaled = || powers().zip(ratios()).map(|(power, ratio)| power * ratio);
        let scatter = mean(scaled()).ln() - mean(scaled().map(f64::ln)) - SCATTER_BY_CHANCE;
        let trust = (1.0 + DISTRUST.get() * scatter.max(0.0)).recip();
        // The search has favoured bin 0 under this very model. A slight advantage is mostly the model's error.
        let believed = |ratio: f64| if ratio < 1.0 { (ratio.powf(trust) * (1.0 + MISFIT.get() * ratio)).min(1.0) } else { ratio };
        let estimates: Vec<f64> = powers().zip(ratios()).map(|(power, ratio)| power * believed(ratio)).collect();
        let innermost = || estimates[..self.innermost].iter().copied();
        let mean_of_innermost = mean(innermost());
        // In few variables the quietest bins can all cancel at once. The wider group guards against that.
        let modelled = mean_of_innermost.max(WIDE_SHARE.get() * mean(estimates.iter().copied()));
        // Where even the quietest bins are nearly as loud as for random points, no search gains much on them.
        let quiet = mean(powers().take(self.innermost));
        let rough = quiet * (ROUGHNESS.get() * quiet * channel.size as f64).min(1.0);
        let freedom = 4.0 * self.innermost as f64 / mean(innermost().map(|estimate| (estimate / mean_of_innermost).powi(2)));
        Reading {
            error: ERROR_FACTOR.get() * channel.reading.deviation * modelled.max(rough).sqrt(),
            freedom: (freedom.recip() + channel.reading.freedom.recip() / 2.0).recip(),
            ..channel.reading
        }
    }
}

fn mean(numbers: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = numbers.fold((0.0, 0.0), |(sum, count), number| (sum + number, count + 1.0));
    sum / count
}
