//! The prior variance of each coefficient, and how it is learned.
//!
//! The trend m of a term is the sum of two parts, each log-linear in its features. One follows the
//! frequency itself. The other follows the terms whose sum it is, which finds spectra along oblique
//! lines. A term may leave the trend: its variance is λ = (ν m + |μ|²) / (ν + γ), where μ is its
//! posterior mean and γ says how far the samples determine it.

pub(crate) mod features;
mod newton;

use crate::estimators::sizes::MOST_TRAINING_TERMS;
use crate::estimators::tuning::TUNING;
use rustc_hash::FxHashMap;

use self::features::{Logarithms, belief};
use self::newton::{Pull, Rows, minimise};
use crate::estimators::space::Space;
use crate::estimators::terms::Terms;
use crate::frequencies::Factor;
use crate::{Monitor, Result, memory};

/// The variance of the constant term. Outputs are centred and have variance 1.
pub(crate) const CONSTANT: f64 = 4.0;

/// What the samples say of one term, given all the others.
#[derive(Clone, Copy)]
pub(crate) struct Evidence {
    /// The square of the coefficient that they point to, and the variance of the noise on it.
    pub observed: f64,
    pub noise: f64,
    /// |μ|² and γ, if they are known exactly.
    pub posterior: Option<(f64, f64)>,
}

impl Evidence {
    fn under(self, variance: f64) -> (f64, f64) {
        let determined = variance / (variance + self.noise);
        (determined * determined * self.observed, determined)
    }

    /// λ, with its |μ|² and γ. A term that is `outlying` times its trend plus noise is taken at its word.
    fn settle(self, trend: f64, outlying: f64) -> (f64, (f64, f64)) {
        let posterior = self.posterior.unwrap_or_else(|| {
            let stands_out = TUNING.trust_outliers && self.observed > outlying * (trend + self.noise);
            let first = self.under(if stands_out { self.observed } else { trend });
            self.under(blend(trend, first))
        });
        let variance = blend(trend, posterior);
        (variance, self.under(variance))
    }
}

fn blend(trend: f64, (energy, determined): (f64, f64)) -> f64 {
    (TUNING.freedom * trend + energy) / (TUNING.freedom + determined)
}

fn bounded_exp(exponent: f64) -> f64 {
    exponent.clamp(-300.0, 100.0).exp()
}

#[derive(Clone, Default)]
pub(crate) struct Prior {
    weights: FxHashMap<u64, f64>,
}

impl Prior {
    pub fn trend(&self, space: &Space, logarithms: &Logarithms, factors: &[Factor], support: f64) -> f64 {
        let weight = |key| self.weights.get(&key).copied().unwrap_or_else(|| belief(space, key).0);
        let (mut own, mut inherited) = (0.0, 0.0);
        logarithms.own(space, factors, |key, value| own += weight(key) * value);
        if support == 0.0 {
            return bounded_exp(own);
        }
        logarithms.inherited(factors, support, |key, value| inherited += weight(key) * value);
        bounded_exp(own) + bounded_exp(inherited)
    }

    /// Moves the trend towards the evidence `repeats` times, and returns each term's variance.
    pub fn learn(
        &mut self,
        space: &Space,
        (terms, supports): (&Terms, &[f64]),
        evidence: &[Evidence],
        repeats: usize,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let training = training_terms(terms.len());
        let (rows, keys) =
            tabulate(space, training.iter().map(|&(term, _)| (terms.get(term), supports[term])));
        let beliefs: Vec<(f64, f64)> = keys.iter().map(|&key| belief(space, key)).collect();
        let known = keys.iter().zip(&beliefs);
        let mut weights: Vec<f64> =
            known.map(|(key, belief)| *self.weights.get(key).unwrap_or(&belief.0)).collect();
        let part = |row: usize, weights: &[f64]| {
            if rows.row(row).is_empty() { 0.0 } else { bounded_exp(rows.times(row, weights)) }
        };
        let outlying = (2 / space.width()) as f64 * ((terms.len() as f64).ln() + 1.0);
        let half_width = 0.5 * space.width() as f64;
        for _ in 0..repeats {
            let mut pulls = Vec::new();
            for (place, &(term, count)) in training.iter().enumerate().skip(1) {
                let parts = [2 * place, 2 * place + 1].map(|row| (row, part(row, &weights)));
                let trend = parts[0].1 + parts[1].1;
                let (variance, (energy, determined)) = evidence[term].settle(trend, outlying);
                for (row, part) in parts {
                    let share = count * half_width * part / trend;
                    if part > 0.0 {
                        pulls.push(Pull { row, down: share * determined, up: share * energy / variance });
                    }
                }
            }
            let change = minimise(&rows, &pulls, (&weights, &beliefs), monitor)?;
            weights.iter_mut().zip(change).for_each(|(weight, change)| *weight += change);
        }
        let tabulated = (training.len() == terms.len()).then(|| weights.clone());
        // What was learned of terms that have left fades, so that they get another chance.
        self.weights.retain(|&key, weight| {
            let mean = belief(space, key).0;
            *weight = mean + TUNING.fade * (*weight - mean);
            (*weight - mean).abs() > 0.01
        });
        self.weights.extend(keys.into_iter().zip(weights));
        let logarithms = Logarithms::new();
        let most_over = if TUNING.cap_by_evidence { TUNING.most_over_evidence } else { f64::INFINITY };
        let variance = |term: usize| {
            let trend = match &tabulated {
                Some(weights) => part(2 * term, weights) + part(2 * term + 1, weights),
                None => self.trend(space, &logarithms, terms.get(term), supports[term]),
            };
            let most = most_over * (evidence[term].observed + evidence[term].noise);
            evidence[term].settle(trend, outlying).0.min(most).clamp(1e-60, CONSTANT)
        };
        memory::tabulate(terms.len(), |term| if term == 0 { CONSTANT } else { variance(term) })
    }
}

/// The terms from which the trend learns, each with the number that it stands for. Of a long list
/// they are the first, which are the heaviest, and ever fewer of the later ones.
fn training_terms(terms: usize) -> Vec<(usize, f64)> {
    let stride = |term: usize| {
        if terms <= MOST_TRAINING_TERMS {
            1
        } else {
            (4 * term / MOST_TRAINING_TERMS + 1).min(terms.div_ceil(MOST_TRAINING_TERMS / 2))
        }
    };
    std::iter::successors(Some(0), |&term| Some(term + stride(term)))
        .take_while(|&term| term < terms)
        .map(|term| (term, stride(term) as f64))
        .collect()
}

/// Two rows of features per term, one for each part of its trend, and the key of each feature.
fn tabulate<'a>(space: &Space, terms: impl Iterator<Item = (&'a [Factor], f64)>) -> (Rows, Vec<u64>) {
    let (mut rows, mut keys, mut numbers) = (Rows::default(), Vec::new(), FxHashMap::default());
    let mut number = |key: u64| {
        *numbers.entry(key).or_insert_with(|| {
            keys.push(key);
            keys.len() as u32 - 1
        })
    };
    let logarithms = Logarithms::new();
    for (factors, support) in terms {
        logarithms.own(space, factors, |key, value| rows.add(number(key), value));
        rows.end_row();
        if support > 0.0 {
            logarithms.inherited(factors, support, |key, value| rows.add(number(key), value));
        }
        rows.end_row();
    }
    (rows, keys)
}
