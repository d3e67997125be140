//! The scale that is tried beside the linear one: that under which a kernel has the most evidence.
//!
//! This is the criterion of Box and Cox (JRSS B 26, 1964), with a Gaussian process for their linear model.

use crate::estimators::tuning::TUNING;
use faer::Mat;

use super::runs::Runs;
use super::scale::{Link, Scale};
use crate::algebra::{dot, root_mean_square};
use crate::estimators::kernel::{Covariance, Domain, Equations, loss};
use crate::estimators::sizes::SCALE_RUNS;
use crate::{Monitor, Result, memory, parallel};

/// Beyond so many ranges of the values, a logarithm is as good as linear.
const FARTHEST_SHIFT: f64 = 10.0;

/// The links that need nothing learned, the likeliest first.
pub(super) fn fixed_links(values: &[f64], (low, high): (f64, f64)) -> Vec<Link> {
    let (least, most) =
        values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
    let mut links = Vec::new();
    if (high - low).is_finite() {
        let margin = |is_on_bound: bool| TUNING.pole_margin * (high - low) * f64::from(is_on_bound);
        links.push(Link::Logit { low: low - margin(least == low), high: high + margin(most == high) });
    }
    for shift in
        [0.0, low, high].into_iter().filter(|shift| shift.is_finite() && !(least..=most).contains(shift))
    {
        let link = Link::log((least - shift).signum(), shift);
        links.extend((!links.contains(&link)).then_some(link));
    }
    links
}

/// For one column that is not constant: the likeliest link, if there is any.
///
/// A kernel cannot tell a learned shift from a fixed one very near it, under which f may be exact, as a power
/// law is. Such a fixed link follows the likeliest, for the cross-validation to choose between them.
pub(super) fn likeliest_links(
    runs: &Runs,
    domain: &Domain,
    values: &[f64],
    bounds: (f64, f64),
    monitor: &Monitor,
) -> Result<Vec<Link>> {
    let taken: Vec<usize> = (0..runs.len().min(SCALE_RUNS)).collect();
    memory::ensure_workspace(48 * taken.len() * taken.len(), "a kernel's matrix")?;
    let weigher = Weigher {
        points: runs.points(&taken)?,
        counts: runs.root_weights[..taken.len()].iter().map(|scale| scale * scale).collect(),
        values: &values[..taken.len()],
        monitor,
    };
    let mut linear = Covariance::new(domain.embeddings.clone());
    let plain = weigher.learn(&mut linear, Link::Linear)?;
    let fixed = fixed_links(values, bounds);
    let weighed = parallel::try_map(0..=fixed.len(), 1, |place| match fixed.get(place) {
        Some(&link) => Ok(Some((weigher.learn(&mut linear.clone(), link)?, link))),
        None => Ok(weigher
            .learn_shift(linear.clone(), values)?
            .map(|(loss, link)| (loss + TUNING.least_evidence, link))
            .filter(|(loss, _)| *loss < plain)),
    })?;
    let best = weighed.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, link)| link);
    let near = fixed.into_iter().find(|&link| best.is_some_and(|best| is_near(best, link, values)));
    Ok(best.into_iter().chain(near).collect())
}

/// Whether two logarithms differ, but by little beside the distance of their shifts from the values.
fn is_near(one: Link, other: Link, values: &[f64]) -> bool {
    let (Link::Log { shift, .. }, Link::Log { shift: other, .. }) = (one, other) else { return false };
    let gap = values.iter().map(|value| (value - shift).abs()).fold(f64::MAX, f64::min);
    shift != other && (shift - other).abs() < TUNING.nearly_exact * gap
}

struct Weigher<'a> {
    points: Vec<f64>,
    counts: Vec<f64>,
    values: &'a [f64],
    monitor: &'a Monitor,
}

impl Weigher<'_> {
    /// The loss of the values themselves when a kernel is put on their sums, and its gradient. The last
    /// entry of that is in the logarithm of `gap`, the distance of a logarithm's shift from some fixed value.
    fn loss(&self, covariance: &Covariance, link: Link, gap: f64) -> Option<(f64, Vec<f64>)> {
        let (scale, count) = (Scale { link, ..Scale::LINEAR }, self.values.len());
        let mut sums: Vec<f64> = self.values.iter().map(|&value| scale.sum(value)).collect();
        let slopes: Vec<f64> = sums.iter().map(|&sum| scale.slope(sum).abs()).collect();
        centre(&mut sums);
        let unit = root_mean_square(&sums);
        let mut loss = loss(
            covariance,
            Equations::of_values(&self.points, &self.counts),
            &Mat::from_fn(count, 1, |row, _| sums[row] / unit),
        )?;
        let mut changes: Vec<f64> = slopes.iter().map(|slope| gap / slope).collect();
        let of_jacobian = count as f64 * centre(&mut changes);
        loss.gradient.push(of_jacobian + dot(&loss.value_gradient, &changes) / unit);
        let value =
            loss.value + count as f64 * unit.ln() + slopes.iter().map(|slope| slope.ln()).sum::<f64>();
        value.is_finite().then_some((value, loss.gradient))
    }

    fn learn(&self, covariance: &mut Covariance, link: Link) -> Result<f64> {
        let start = covariance.clone();
        let objective = |parameters: &[f64]| {
            let (value, mut gradient) = self.loss(&start.with(parameters), link, 0.0)?;
            gradient.pop();
            Some((value, gradient))
        };
        covariance.learn(&objective, &mut [], self.monitor)
    }

    /// The logarithm with the best shift below or above all values, if one bends them at all.
    fn learn_shift(&self, mut covariance: Covariance, all: &[f64]) -> Result<Option<(f64, Link)>> {
        let mut sorted = all.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let (least, median, most) = (sorted[0], sorted[sorted.len() / 2], sorted[sorted.len() - 1]);
        let link = |(sign, nearest): (f64, f64), gap: f64| Link::log(sign, nearest - sign * gap);
        let mut starts = Vec::new();
        for side in [(1.0, least), (-1.0, most)].into_iter().filter(|side| side.1 != median) {
            for gap in [0.3, 3.0].map(|share| share * (median - side.1).abs()) {
                starts
                    .extend(self.loss(&covariance, link(side, gap), gap).map(|(loss, _)| (loss, side, gap)));
            }
        }
        let Some(&(_, side, gap)) = starts.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else { return Ok(None) };
        // The evidence grows without bound as the shift meets the nearest value, so it keeps a margin.
        let (start, bounds) = (
            covariance.clone(),
            ((TUNING.pole_margin * (median - side.1).abs()).ln(), (FARTHEST_SHIFT * (most - least)).ln()),
        );
        let objective = |parameters: &[f64]| {
            let gap = parameters[parameters.len() - 1].exp();
            self.loss(&start.with(parameters), link(side, gap), gap)
        };
        let mut shift = [(gap.ln(), bounds)];
        let loss = covariance.learn(&objective, &mut shift, self.monitor)?;
        let found = link(side, shift[0].0.exp());
        // Where the values differ by little more than rounding, the shift may round to one of them.
        let is_sound =
            shift[0].0 < bounds.1 && Scale { link: found, ..Scale::LINEAR }.sum(side.1).is_finite();
        Ok(is_sound.then_some((loss, found)))
    }
}

/// Takes out the mean, and returns it.
fn centre(numbers: &mut [f64]) -> f64 {
    let mean = numbers.iter().map(|number| number / numbers.len() as f64).sum::<f64>();
    numbers.iter_mut().for_each(|number| *number -= mean);
    mean
}
