//! The variance that a good lattice of any size would have, without searching for one.
//!
//! The search keeps the strongest frequencies out of bin 0, a few times as many as there are nodes. Each
//! of the others falls there with a chance of 1 / size. So it is enough to know how many frequencies
//! have each level of power, and for a product spectrum that is a convolution of the axes' histograms.

use std::sync::LazyLock;

use super::shapes::{Mixture, mixed, power_at};
use super::tuning::TUNING;

const LEVELS: usize = 128;
/// The logarithm of the ratio of power between two levels.
const LEVEL_STEP: f64 = 0.7;
/// More frequencies than any lattice has nodes. Counts stop here, and so cannot overflow.
const COUNTLESS: f64 = 1e30;

/// Stretches of frequencies up to 2³³ or so, ever longer: how many there are, and the power of each.
static STRETCHES: LazyLock<Vec<(f64, Mixture)>> = LazyLock::new(|| {
    let starts = std::iter::successors(Some(1.0f64), |k| Some((1.12 * k).ceil())).take_while(|&k| k < 1e10);
    let stretch = |k: f64| {
        let length = (1.12 * k).ceil() - k;
        (2.0 * length, power_at(k + (length - 1.0) / 2.0))
    };
    starts.map(stretch).collect()
});

/// Per level of power, from the strongest down: the number of frequencies and their total power.
#[derive(Clone)]
pub(super) struct Forecast {
    counts: [f64; LEVELS],
    power: [f64; LEVELS],
}

impl Forecast {
    pub fn of(axes: impl IntoIterator<Item = Mixture>) -> Self {
        let mut constant = Self::empty();
        (constant.counts[0], constant.power[0]) = (1.0, 1.0);
        axes.into_iter().fold(constant, |product, mixture| product.times(&Self::of_axis(&mixture)))
    }

    fn empty() -> Self {
        Self { counts: [0.0; LEVELS], power: [0.0; LEVELS] }
    }

    pub fn of_axis(mixture: &Mixture) -> Self {
        let stretches = STRETCHES.iter().map(|(count, shapes)| (*count, mixed(mixture, shapes)));
        let all = std::iter::once((1.0, 1.0)).chain(stretches);
        let (strongest, mut histogram) =
            (all.clone().take(4).fold(1.0, |most, (_, power)| power.max(most)), Self::empty());
        for (count, power) in all {
            let level = (((strongest / power).ln() / LEVEL_STEP + 0.5) as usize).min(LEVELS - 1);
            histogram.counts[level] += count;
            histogram.power[level] += count * power;
        }
        histogram
    }

    /// For the product of two spectra in different variables.
    pub fn times(&self, other: &Self) -> Self {
        let (mut product, mut beyond) = (Self::empty(), 0.0);
        for (level, (&count, &power)) in other.counts.iter().zip(&other.power).enumerate() {
            if count > 0.0 {
                product.counts[level..]
                    .iter_mut()
                    .zip(&self.counts)
                    .for_each(|(sum, own)| *sum += count * own);
                product.power[level..].iter_mut().zip(&self.power).for_each(|(sum, own)| *sum += power * own);
                product.power[LEVELS - 1] += power * beyond;
            }
            beyond += self.power[LEVELS - 1 - level];
        }
        product.counts.iter_mut().for_each(|count| *count = count.min(COUNTLESS));
        product
    }

    /// In the units of the spectrum. It falls with the size, and is good to a factor of a few.
    pub fn variance(&self, size: f64) -> f64 {
        let (mut avoided, mut left) = (TUNING.avoided_per_node * size, f64::MIN_POSITIVE);
        for (&count, &power) in self.counts.iter().zip(&self.power).filter(|(count, _)| **count > 0.0) {
            left += power * (1.0 - avoided / count).max(0.0);
            avoided = (avoided - count).max(0.0);
        }
        left / size
    }
}
