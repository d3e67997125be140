//! Changes of variable that make an integrand periodic.

use crate::{Error, Result};

/// No node is nearer to a face than this, so that an integrand may be infinite there. It is the
/// distance from 1 to the number before it.
pub(super) const MARGIN: f64 = f64::EPSILON / 2.0;

/// How one coordinate t of a shifted lattice becomes the coordinate x at which the integrand is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Map {
    /// x = t, for a variable in which the integrand is periodic already.
    Identity,
    /// x = 1 − |2t − 1|. It keeps the measure, so it costs nothing in many variables. The error of a
    /// smooth integrand falls almost as n⁻² (Hickernell, 2002).
    Tent,
    /// Korobov's polynomial whose slope is a multiple of t (1 − t).
    Cubic,
    /// The same for t² (1 − t)².
    Quintic,
    /// The same for t³ (1 − t)³, with which the error falls almost as n⁻⁴. The slope of a polynomial
    /// multiplies the integrand. That damps a singular face, but adds variance for each such variable.
    Septic,
}

impl Map {
    pub(super) const POLYNOMIALS: [Self; 3] = [Self::Cubic, Self::Quintic, Self::Septic];
    const LETTERS: [(Self, char); 5] = [
        (Self::Identity, 'i'),
        (Self::Tent, 't'),
        (Self::Cubic, '3'),
        (Self::Quintic, '5'),
        (Self::Septic, '7'),
    ];

    /// One character that names the map in files: `i`, `t`, or the degree of the polynomial.
    pub fn letter(self) -> char {
        Self::LETTERS[self as usize].1
    }

    /// The map with this [`letter`](Self::letter).
    pub fn from_letter(letter: char) -> Result<Self> {
        let found = Self::LETTERS.iter().find(|named| named.1 == letter).map(|named| named.0);
        found.ok_or_else(|| Error::InvalidArgument(format!("there is no map with the letter {letter:?}")))
    }

    pub(super) fn is_polynomial(self) -> bool {
        !matches!(self, Self::Identity | Self::Tent)
    }

    /// The power of t at which x leaves a face.
    pub(super) fn order(self) -> usize {
        (self as usize).max(1)
    }

    /// x for a t in [0, 1], before it is kept off the faces.
    #[inline]
    pub(super) fn at(self, t: f64) -> f64 {
        // The polynomials are summed from the nearer face, where they keep their digits.
        let s = t.min(1.0 - t);
        let from_face = match self {
            Self::Identity => return t,
            Self::Tent => return 2.0 * s,
            Self::Cubic => s * s * (3.0 - 2.0 * s),
            Self::Quintic => s * s * s * (10.0 + s * (6.0 * s - 15.0)),
            Self::Septic => (s * s) * (s * s) * (35.0 + s * (s * (70.0 - 20.0 * s) - 84.0)),
        };
        if t <= 0.5 { from_face } else { 1.0 - from_face }
    }

    /// The weight of a sample at t. Its mean is 1.
    #[inline]
    pub(super) fn weight(self, t: f64) -> f64 {
        let u = t * (1.0 - t);
        match self {
            Self::Identity | Self::Tent => 1.0,
            Self::Cubic => 6.0 * u,
            Self::Quintic => 30.0 * u * u,
            Self::Septic => 140.0 * u * u * u,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_map_with_its_weight_keeps_the_moments() {
        for (map, letter) in Map::LETTERS {
            assert_eq!((map.letter(), Map::from_letter(letter)), (letter, Ok(map)));
            for power in 0..5 {
                let places = (0..4000).map(|i| (f64::from(i) + 0.5) / 4000.0);
                let mean = places.map(|t| map.at(t).powi(power) * map.weight(t)).sum::<f64>() / 4000.0;
                assert!((mean * f64::from(power + 1) - 1.0).abs() < 1e-6, "{map:?}, {power}");
            }
        }
    }
}
