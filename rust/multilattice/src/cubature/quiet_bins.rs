//! The standard error of a lattice's mean, from the same samples.
//!
//! The error is what the other frequencies add to bin 0. That cannot be observed, but the search has made
//! bin 0 one of the quietest, and the power of the other quiet bins can. The model of the spectrum says
//! which those are, and by what ratio bin 0 is quieter still.
//!
//! That ratio is the weak point, since the search has favoured bin 0 under this very model. So it is kept
//! from being small in three cases: if the model fits the bins badly, as for a kink along a diagonal; if
//! the samples are too few to determine the model; and if even the quiet bins are nearly as loud as for
//! random points.

use super::round::{Channel, Reading};
use super::tuning::TUNING;
use crate::{Result, memory};

/// The innermost group has this share of all bins, and no fewer than so many. The wide one is so many times
/// as large.
const QUIET_SHARE: f64 = 0.03;
const FEWEST_QUIET: usize = 24;
const WIDE_FACTOR: usize = 6;
/// Further variables have too little weight for their uncertainty to matter.
const MOST_UNCERTAIN: usize = 50;

/// The bins but 0, each with its ratio: the model's power in bin 0 over that in the bin.
pub(super) struct QuietBins {
    bins: Vec<(f64, usize)>,
    /// They are ordered so far that the quietest so many come first: the innermost group, the wide one, and
    /// half.
    groups: [usize; 3],
    dim: usize,
    has_jump: bool,
}

impl QuietBins {
    /// From the model's positive power in each bin.
    pub fn new(variances: &[f64], dim: usize, has_jump: bool) -> Result<Self> {
        let mut bins = memory::collect((1..variances.len()).map(|bin| (variances[0] / variances[bin], bin)))?;
        let innermost = ((QUIET_SHARE * bins.len() as f64) as usize).max(FEWEST_QUIET).min(bins.len());
        let wide = (WIDE_FACTOR * innermost).min(bins.len());
        let (groups, mut among) = ([innermost, wide, wide.max(bins.len() / 2)], bins.len());
        for &count in groups.iter().rev() {
            bins[..among].select_nth_unstable_by(count - 1, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            among = count;
        }
        Ok(Self { bins, groups, dim, has_jump })
    }

    /// The reading of a channel with its error.
    pub fn read(&self, channel: &Channel) -> Reading {
        if channel.power.is_empty() {
            return channel.reading;
        }
        let ([innermost, wide, half], size) = (self.groups, channel.size as f64);
        let power = |place: usize| channel.power[self.bins[place].1].max(1e-100);
        let misfit = self.misfit(&power);
        let trust = (-TUNING.distrust * misfit).exp();
        let least = TUNING.ratio_per_variable * self.dim.min(MOST_UNCERTAIN) as f64 / size
            + TUNING.ratio_for_spikes / channel.reading.freedom;
        let raise = (least.min(0.5) / mean(0..innermost, |place| self.bins[place].0)).max(1.0);
        let estimate = |place: usize| {
            let ratio = raise * self.bins[place].0;
            // A model that mistakes noise for structure scatters the ratio about 1, so a slight excess is
            // ignored.
            power(place) * if ratio < 1.0 { ratio.powf(trust) } else { (ratio / 4.0).max(1.0) }
        };
        let (inner, quiet) = (mean(0..innermost, estimate), mean(0..innermost, power));
        let variances = [
            inner,
            // In few variables the quietest bins can all cancel at once.
            TUNING.wide_share * mean(0..wide, estimate),
            // The spectrum of a curved kink can lie along one line, which passes by all of the quiet bins.
            if channel.has_plateau {
                TUNING.wide_share * mean(0..half, |place| power(place) * self.bins[place].0)
            } else {
                0.0
            },
            // Random points have a power of 1 / size in every bin.
            quiet * (TUNING.roughness * quiet * size).min(1.0),
        ];
        let variance =
            variances.into_iter().fold(0.0, f64::max) * (1.0 + TUNING.misfit_variance * misfit.min(2.0));
        // Each bin has two degrees of freedom, unless a few of them make up the sum.
        let freedom = 4.0 * innermost as f64 / mean(0..innermost, |place| (estimate(place) / inner).powi(2));
        let edge = if self.has_jump || channel.has_plateau { TUNING.error_for_edge } else { 1.0 };
        Reading {
            error: TUNING.error_factor * edge * channel.reading.deviation * variance.sqrt(),
            freedom: (freedom.recip() + channel.reading.freedom.recip() / 2.0).recip(),
            ..channel.reading
        }
    }

    /// 0 if the observed over the modelled power is exponential, with one mean in all bins. It grows with
    /// outliers, and if the quiet bins are louder than the model says, compared with the loud ones.
    fn misfit(&self, power: &dyn Fn(usize) -> f64) -> f64 {
        let ([_, wide, _], all) = (self.groups, self.bins.len());
        let scaled = |place: usize| power(place) * self.bins[place].0;
        let level = mean(0..all, scaled);
        let outliers = mean(0..all, |place| (scaled(place) / level).powi(2)) / 2.0;
        let loud = mean(all / 2..all, scaled);
        (outliers * mean(0..wide, scaled) / loud).ln().max(0.0)
    }
}

fn mean(places: std::ops::Range<usize>, term: impl Fn(usize) -> f64) -> f64 {
    places.clone().map(term).sum::<f64>() / places.len() as f64
}
