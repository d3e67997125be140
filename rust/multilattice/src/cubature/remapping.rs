//! What a map would make of the spectrum of one variable, before any sample has been taken under it.

use std::f64::consts::PI;
use std::sync::LazyLock;

use rustfft::num_complex::Complex64;

use super::map::Map;
use super::shapes::{JUMP, KINK, Mixture, PEAK, POLE, SHAPES, TAILS, power_at};
use super::tuning::TUNING;
use crate::arithmetic::root_of_unity;

/// A face's tail has at most this many times the weight of its variable. More would blind the search to the
/// rest.
const LARGEST_TAIL: f64 = 5.0;

/// For each polynomial map, the mixtures of cos(πmx) times its weight, for m = 0 to 6.
static OF_COSINES: LazyLock<[[Mixture; 7]; 3]> =
    LazyLock::new(|| Map::POLYNOMIALS.map(|map| std::array::from_fn(|m| of_cosine(map, m as f64))));

fn of_cosine(map: Map, m: f64) -> Mixture {
    const PLACES: u64 = 96;
    /// The frequency at which the tail is matched.
    const FAR: u64 = 12;
    let places = (0..PLACES).map(|i| (i as f64 + 0.5) / PLACES as f64);
    let values: Vec<f64> = places.map(|t| (PI * m * map.at(t)).cos() * map.weight(t)).collect();
    let power = |k: u64| {
        let terms = (0..).zip(&values).map(|(i, value)| root_of_unity(i * k % PLACES, PLACES) * value);
        (terms.sum::<Complex64>() / PLACES as f64).norm_sqr()
    };
    let (mut mixture, tail) = ([0.0; SHAPES], KINK + map.order() - 2);
    (mixture[0], mixture[1]) = (2.0 * power(1), 2.0 * power(2));
    mixture[tail] = power(FAR) / power_at(FAR as f64)[tail];
    // The steepest tail stands for the third frequency.
    mixture[SHAPES - 1] += (2.0 * (3..FAR).map(power).sum::<f64>() - mixture[tail]).max(0.0);
    mixture
}

/// The mixture of a polynomial map's weight alone.
pub(super) fn of_weight(map: Map) -> Mixture {
    OF_COSINES[map.order() - 2][0]
}

/// The mixture under the polynomial map `to`, from that under the tent or the identity. The integrand is
/// taken to be nearly smooth within the cube.
pub(super) fn remapped(mixture: &Mixture, from: Map, to: Map) -> Mixture {
    let (of_cosines, stride) = (&OF_COSINES[to.order() - 2], if from == Map::Identity { 2 } else { 1 });
    let mut remapped = of_cosines[0];
    // All that lies beyond the second frequency counts as the third, but for a pole, which the map removes.
    for (k, weight) in
        (1..).zip([mixture[0], mixture[1], mixture[PEAK] + mixture[JUMP..].iter().sum::<f64>()])
    {
        remapped.iter_mut().zip(of_cosines[stride * k]).for_each(|(sum, part)| *sum += 2.0 * weight * part);
    }
    // A peak is as narrow as before. The rough tails may have come from the faces or from within.
    remapped[PEAK] += mixture[PEAK];
    remapped[POLE] += 1e-3 * TUNING.hidden_jump * mixture[JUMP];
    remapped[JUMP] += TUNING.hidden_jump * mixture[JUMP];
    remapped[KINK] += TUNING.hidden_kink * mixture[KINK];
    let least = 1e-9 * remapped.iter().sum::<f64>();
    remapped.map(|weight| if weight > 0.0 { weight } else { least })
}

/// The tail that a face adds where the integrand grows as x^−α, per unit of the variable's weight.
///
/// A map that starts as C tᵖ turns that face into a multiple of t^(p (1 − α) − 1), whose power falls as
/// k^(−2p (1 − α)). The two shapes on either side of that rate stand for it.
pub(super) fn of_face(alpha: f64, map: Map) -> Mixture {
    let order = map.order() as f64;
    let power = |k: f64| {
        // The frequency k resolves the integrand down to about this distance from the face.
        let distance = map.at((order / (2.0 * PI * k)).min(0.5));
        let size = match map.is_polynomial() {
            true => {
                // C p!, by the map's first term.
                let derivative = [6.0, 60.0, 840.0][map.order() - 2];
                derivative / (2.0 * PI * k).powf(order) * (distance.powf(-alpha) - 1.0) / alpha
            }
            false => distance.powf(-alpha) / (2.0 * k),
        };
        TUNING.face_power * size * size
    };
    let steeper =
        TAILS.iter().position(|&tail| tail >= 2.0 * order * (1.0 - alpha)).unwrap_or(TAILS.len() - 1).max(1);
    let mut mixture = [0.0; SHAPES];
    for (shape, k) in [(POLE + steeper, 16.0), (POLE + steeper - 1, 4096.0)] {
        mixture[shape] = (power(k) / power_at(k)[shape]).min(LARGEST_TAIL);
    }
    mixture
}
