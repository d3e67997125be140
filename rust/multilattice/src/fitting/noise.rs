//! Noise that varies with the inputs.
//!
//! The logarithm of its variance is a Gaussian process, which is fitted to the squared held-out residuals. A
//! new fit then weighs each run by one over that variance. This is the loop of Kersting and others, *Most
//! likely heteroscedastic Gaussian process regression* (ICML 2007).

use faer::Mat;

use crate::algebra::{dot, product, root_mean_square};
use crate::estimators::kernel::{Covariance, Embedding, Equations, loss};
use crate::estimators::sizes::{NOISE_RUNS, SCALE_RUNS};
use crate::{Monitor, Result, memory};

/// No run counts as quieter than this share of the mean variance, so that weighted fits keep enough digits.
pub(super) const LEAST_VARIANCE: f64 = 1e-9;
/// Steps of Fisher scoring. In each, a square counts as at most so many times its expected size.
const SCORING_STEPS: usize = 3;
const LARGEST_RATIO: f64 = 9.0;

/// The variance of the noise at any point, over its mean at the runs.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Profile {
    pub covariance: Covariance,
    /// The logarithm is `centre` plus a kernel at each of the `points` times its dual, and is held within
    /// `range`.
    pub points: Vec<f64>,
    pub duals: Vec<f64>,
    pub centre: f64,
    pub range: (f64, f64),
}

/// A profile, and what it gives at each run without that run's own residual.
#[derive(Clone)]
pub(super) struct FittedProfile {
    pub profile: Profile,
    pub at_runs: Vec<f64>,
}

/// What is known of the variance at each run.
pub(super) enum Variances<'a> {
    /// The mean square of its residuals, and their number.
    Sampled(&'a [f64], &'a [f64]),
    Known(&'a [f64]),
}

impl Profile {
    /// At row-major points.
    pub fn at(&self, points: &[f64]) -> Result<Vec<f64>> {
        let (covariance, own) = (&self.covariance, self.covariance.embed(&self.points).0);
        let duals = Mat::from_fn(self.duals.len(), 1, |row, _| self.duals[row]);
        let mut variances = memory::with_capacity(points.len() / covariance.dim())?;
        for block in points.chunks(1024 * covariance.dim()) {
            let kernel = covariance.between(covariance.embed(block).0.as_ref(), own.as_ref());
            let sums = product(kernel.as_ref(), duals.as_ref());
            variances.extend(sums.col_as_slice(0).iter().map(|sum| self.variance(self.centre + sum)));
        }
        Ok(variances)
    }

    fn variance(&self, logarithm: f64) -> f64 {
        logarithm.clamp(self.range.0, self.range.1).exp()
    }

    /// From the row-major `points` of all runs.
    pub fn fit(
        embeddings: &[Embedding],
        points: &[f64],
        variances: Variances,
        monitor: &Monitor,
    ) -> Result<FittedProfile> {
        let (Variances::Sampled(all, _) | Variances::Known(all)) = variances;
        let (count, dim) = (all.len().min(NOISE_RUNS), embeddings.len());
        let (own, least) = (&points[..count * dim], (LEAST_VARIANCE * mean(all)).max(f64::MIN_POSITIVE));
        let squares: Vec<f64> = all[..count].iter().map(|square| square.max(least)).collect();

        // First smooth the logarithms of the squares. The logarithm of a mean of c squared normal numbers is
        // biased low, and both that bias and its variance are known functions of c.
        let (mut responses, mut weights): (Vec<f64>, Vec<f64>) = match variances {
            Variances::Known(_) => squares.iter().map(|square| (square.ln(), 1.0)).unzip(),
            Variances::Sampled(_, counts) => {
                let of_run = |(square, c): (&f64, &f64)| {
                    (square.ln() + (1.0 + 1.0 / (3.0 * c)) / c, c / (2.0 + (2.0 + 1.0 / c) / c))
                };
                squares.iter().zip(counts).map(of_run).unzip()
            }
        };
        let start = Covariance::new(embeddings.to_vec()).with_noise(1.0);
        let covariance = learned_kernel(start, (own, &weights), &[&responses], monitor)?.0;
        // Where the squares jump, as beside a plateau, a kernel overshoots. No variance can lie far outside them.
        let (lowest, highest) = (least.ln(), squares.iter().copied().fold(least, f64::max).ln() + 1.0);
        let smooth = |responses: &[f64], weights: &[f64]| -> Result<Smoothed> {
            let mut smoothed = Smoothed::new(&covariance, own, responses, weights)?;
            smoothed.leave_one_out.iter_mut().for_each(|own| *own = own.max(lowest).min(highest));
            Ok(smoothed)
        };
        let mut smoothed = smooth(&responses, &weights)?;

        // Then the squares themselves, which say more than twice as much.
        if let Variances::Sampled(_, counts) = variances {
            weights = counts[..count].iter().map(|c| c / 2.0).collect();
            for _ in 0..SCORING_STEPS {
                let response =
                    |(square, guess): (&f64, &f64)| guess + (square / guess.exp()).min(LARGEST_RATIO) - 1.0;
                responses = squares.iter().zip(&smoothed.leave_one_out).map(response).collect();
                smoothed = smooth(&responses, &weights)?;
            }
        }

        let Smoothed { duals, centre, leave_one_out } = smoothed;
        let shift = mean(&leave_one_out.iter().map(|logarithm| logarithm.exp()).collect::<Vec<_>>()).ln();
        let (low, high) = leave_one_out
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &own| (low.min(own), high.max(own)));
        // Beyond the runs, the variance may pass their range by a factor of e.
        let range = ((low - shift - 1.0).max(LEAST_VARIANCE.ln()), high - shift + 1.0);
        let profile = Self { covariance, points: own.to_vec(), duals, centre: centre - shift, range };
        let mut at_runs: Vec<f64> =
            leave_one_out.iter().map(|logarithm| profile.variance(logarithm - shift)).collect();
        at_runs.extend(profile.at(&points[count * dim..])?);
        Ok(FittedProfile { profile, at_runs })
    }
}

/// The kernel that suits some columns at the first runs, and its log evidence. The runs are given as their
/// row-major points and their weights.
pub(super) fn learned_kernel(
    start: Covariance,
    (points, weights): (&[f64], &[f64]),
    columns: &[&[f64]],
    monitor: &Monitor,
) -> Result<(Covariance, f64)> {
    let count = weights.len().min(SCALE_RUNS);
    let standardised = |column: &&[f64]| {
        let centre = mean(&column[..count]);
        let centred: Vec<f64> = column[..count].iter().map(|value| value - centre).collect();
        let unit = root_mean_square(&centred).max(f64::MIN_POSITIVE);
        centred.into_iter().map(|value| value / unit).collect()
    };
    let columns: Vec<Vec<f64>> = columns.iter().map(standardised).collect();
    let values = Mat::from_fn(count, columns.len(), |row, column| columns[column][row]);
    let equations = Equations::of_values(&points[..count * start.dim()], &weights[..count]);
    let objective = |parameters: &[f64]| {
        loss(&start.with(parameters), equations, &values).map(|loss| (loss.value, loss.gradient))
    };
    let mut covariance = start.clone();
    let least = covariance.learn(&objective, &mut [], monitor)?;
    Ok((covariance, -least))
}

/// A kernel's posterior mean of some responses.
struct Smoothed {
    duals: Vec<f64>,
    centre: f64,
    leave_one_out: Vec<f64>,
}

impl Smoothed {
    fn new(covariance: &Covariance, points: &[f64], responses: &[f64], weights: &[f64]) -> Result<Self> {
        let factor = covariance.factor(Equations::of_values(points, weights))?;
        let centre = mean(responses);
        let mut duals = Mat::from_fn(responses.len(), 1, |row, _| responses[row] - centre);
        factor.solve(duals.as_mut());
        let (duals, precisions) = (duals.col_as_slice(0).to_vec(), factor.inverse().diagonal());
        let leave_one_out =
            (0..duals.len()).map(|run| responses[run] - duals[run] / precisions[run]).collect();
        Ok(Self { duals, centre, leave_one_out })
    }
}

/// The log likelihood of residuals whose variances are in proportion to `variances`, but for a constant. Each
/// run has the mean of their `squares`, and their count.
///
/// The residuals are taken to follow Laplace's distribution, so that a few large ones do not decide it.
pub(super) fn log_likelihood(squares: &[f64], counts: &[f64], variances: &[f64]) -> f64 {
    let total: f64 = counts.iter().sum();
    let sizes: Vec<f64> =
        squares.iter().zip(variances).map(|(square, variance)| (square / variance).sqrt()).collect();
    let logarithms: Vec<f64> = variances.iter().map(|variance| 0.5 * variance.ln()).collect();
    -total * (dot(&sizes, counts) / total).ln() - dot(&logarithms, counts)
}

/// For each of the first runs, the other one that a kernel ties to it most closely.
pub(super) fn nearest_neighbours(covariance: &Covariance, points: &[f64]) -> Vec<usize> {
    let z = covariance.embed(&points[..points.len().min(NOISE_RUNS * covariance.dim())]).0;
    let kernel = covariance.between(z.as_ref(), z.as_ref());
    let nearest = |run: usize| {
        let (others, ties) = ((0..z.nrows()).filter(|&other| other != run), kernel.col_as_slice(run));
        others.max_by(|&a, &b| ties[a].total_cmp(&ties[b])).unwrap_or(run)
    };
    (0..z.nrows()).map(nearest).collect()
}

/// The mean product of each score with its neighbour's, over its standard error. It is near 0 or below for
/// noise.
pub(super) fn coherence(scores: &[f64], neighbours: &[usize]) -> f64 {
    let unit = root_mean_square(scores);
    let products: Vec<f64> =
        neighbours.iter().zip(scores).map(|(&other, score)| score / unit * (scores[other] / unit)).collect();
    mean(&products) / root_mean_square(&products) * (products.len() as f64).sqrt()
}

/// The variance that the fit's own error adds to the `known` ones, as far as the `squares` of the residuals
/// show.
pub(super) fn unexplained_variance(squares: &[f64], known: &[f64]) -> f64 {
    let surprise = |added: &f64| -> f64 {
        squares.iter().zip(known).map(|(square, known)| square / (known + added) + (known + added).ln()).sum()
    };
    let (most, least) = (mean(squares).max(mean(known)), LEAST_VARIANCE * mean(known));
    let tried =
        std::iter::successors(Some(most), |added| Some(added / 2.0)).take_while(|&added| added > least);
    tried.min_by(|a, b| surprise(a).total_cmp(&surprise(b))).unwrap_or(least)
}

pub(super) fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().map(|number| number / numbers.len() as f64).sum()
}
