//! Which maps the next lattice has, and how large it is.
//!
//! Nearly all samples should go to one last lattice, since its error falls faster than the square root of
//! its size. The rounds before it are pilots. They learn the spectrum, and try other maps.

use super::map::Map;
use super::model::Model;
use super::tuning::TUNING;
use super::two_primes::{FACTOR, LARGE};
use crate::arithmetic::is_prime;
use crate::limits::MAX_LATTICE_SIZE;

/// A smaller lattice teaches nothing.
const SMALLEST_PILOT: f64 = 31.0;
/// A larger one teaches little more, and takes long to learn from.
const LARGEST_PILOT: f64 = 8192.0;
/// The most choices of polynomial maps that are tried.
const MOST_TRIALS: usize = 2;
/// Maps that promise to divide the variance by this are tried before the present ones are studied further.
const CLEAR_GAIN: f64 = 300.0;

/// A model that has been sampled, with the size of its largest lattice and the variance there.
pub(super) struct Measured<'a> {
    pub model: &'a Model,
    pub size: f64,
    pub variance: f64,
}

impl Measured<'_> {
    /// The factor from the model's variances to the integrand's.
    fn calibration(&self) -> f64 {
        self.variance / self.model.variance(self.size)
    }

    fn variance_at(&self, size: f64) -> f64 {
        self.calibration() * self.model.variance(size)
    }
}

/// What the next lattice depends on.
pub(super) struct Schedule<'a> {
    pub measured: Vec<Measured<'a>>,
    /// The samples so far, and those that are left.
    pub spent: f64,
    pub left: f64,
    /// With a tolerance: the variance of all rounds together, where 1 would just meet it.
    pub shortfall: Option<f64>,
    /// The factor by which polynomial maps must promise to divide the variance, to get a pilot.
    pub least_gain: f64,
}

/// The size of the first lattice. A budget that is too small for a pilot goes to it whole.
pub(super) fn first_size(budget: usize, has_tolerance: bool) -> f64 {
    let share = if has_tolerance { 2.0 } else { 1.0 } * TUNING.pilot_share * budget as f64;
    if 2.0 * share < SMALLEST_PILOT { budget as f64 } else { share.clamp(SMALLEST_PILOT, TUNING.first_pilot) }
}

/// A size that can be searched, a little below `size`. With a fixed one, some integrand would get an unlucky
/// lattice for every seed, so `chance` in [0, 1) picks one within 2%.
pub(super) fn size_below(size: f64, chance: f64) -> u32 {
    let start = (size.min(MAX_LATTICE_SIZE as f64) * (1.0 - 0.02 * chance)) as u32;
    let factor = if start > LARGE { FACTOR } else { 1 };
    factor * (5..=start / factor).rev().find(|&number| is_prime(number.into())).unwrap_or(5)
}

impl Schedule<'_> {
    /// The size at which a lattice with these variances would end the integration.
    fn final_size(&self, variance_at: &dyn Fn(f64) -> f64) -> f64 {
        let Some(shortfall) = self.shortfall else { return self.left };
        // Where the variance falls fast, a miss wastes a whole lattice. Where it falls as 1 / size, the next
        // one adds to it at no loss.
        let suffices = |&size: &f64| {
            let rate = (variance_at(size / 2.0) / variance_at(size)).log2();
            let aim = TUNING.aim - TUNING.aim_fall * (rate - 1.0).clamp(0.0, 3.0);
            variance_at(size).recip() + shortfall.recip() >= aim.powi(-2)
        };
        let sizes = std::iter::successors(Some(SMALLEST_PILOT), |size| Some(1.03 * size));
        sizes.take_while(|&size| size < self.left).find(suffices).unwrap_or(self.left)
    }

    /// The model that needs the fewest samples, or else has the least variance, and its final size.
    fn best(&self, among: &dyn Fn(&Model) -> bool) -> Option<(&Measured<'_>, f64)> {
        let rated = self.measured.iter().filter(|measured| among(measured.model)).map(|measured| {
            // The forecast for a polynomial map rests more on smoothness that no pilot has confirmed.
            let handicap = if measured.model.has_polynomials() { TUNING.gain_for_switch } else { 1.0 };
            let handicap = handicap * measured.model.hidden_variance(&measured.model.maps);
            let size = self.final_size(&|size| handicap * measured.variance_at(size));
            (measured, size, handicap * measured.variance_at(size))
        });
        let best = rated.min_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2)))?.0;
        Some((best, self.final_size(&|size| best.variance_at(size))))
    }

    /// The maps and the size of the next lattice. `untried` are maps that deserve a pilot in any case.
    pub fn next(&self, untried: Option<&[Map]>) -> Option<(Vec<Map>, f64)> {
        let (best, last) = self.best(&|_| true)?;
        let pilot = (TUNING.pilot_share * last).min(LARGEST_PILOT).min(TUNING.longest_leap * best.size);
        let smallest = self.measured.iter().map(|measured| measured.size).fold(f64::MAX, f64::min);
        let has_room = last >= 6.0 * smallest;
        if let Some(maps) = untried.filter(|_| has_room) {
            return Some((maps.to_vec(), (pilot / 2.0).max(smallest)));
        }
        let is_far = last > TUNING.longest_leap * best.size;
        let needs_pilot = is_far && (self.shortfall.is_some() || 2.0 * best.size < pilot);
        let trial = if has_room && self.least_gain.is_finite() { self.trial(best, last) } else { None };
        match trial {
            Some((maps, gain, own_last)) if gain > CLEAR_GAIN || !needs_pilot => {
                Some((maps, pilot.min(own_last).max(smallest)))
            }
            _ if needs_pilot && self.shortfall.is_some() => Some((
                best.model.maps.clone(),
                (TUNING.pilot_share * last).clamp(2.0 * best.size, TUNING.longest_leap * best.size),
            )),
            _ if needs_pilot => Some((best.model.maps.clone(), pilot)),
            // A lattice much smaller than the last would add little, however near the tolerance is.
            _ => Some((
                best.model.maps.clone(),
                last.max(best.size / 3.0).max(self.spent / 6.0).min(self.left),
            )),
        }
    }

    /// Polynomial maps that are worth a pilot, with the factor by which they promise to divide the
    /// variance at the size `last`, and their own final size.
    fn trial(&self, best: &Measured, last: f64) -> Option<(Vec<Map>, f64, f64)> {
        let tried = self.measured.iter().filter(|measured| measured.model.has_polynomials());
        let plain = self.best(&|model| !model.has_polynomials())?.0;
        // A second trial needs a better pilot to go by than the first had.
        if tried.clone().count() >= MOST_TRIALS
            || tried.clone().any(|tried| tried.model.round > plain.model.round)
        {
            return None;
        }
        let (maps, variance) = plain.model.best_polynomials(last)?;
        let hidden = best.model.hidden_variance(&best.model.maps) / plain.model.hidden_variance(&maps);
        let gain = hidden * best.variance_at(last) / (plain.calibration() * variance);
        if gain.is_nan() || gain < self.least_gain || tried.clone().any(|tried| tried.model.maps == maps) {
            return None;
        }
        let expected = plain.model.remapped(maps.clone());
        let calibration = plain.calibration() * variance / expected.variance(last);
        Some((maps, gain, self.final_size(&|size| calibration * expected.variance(size))))
    }
}
