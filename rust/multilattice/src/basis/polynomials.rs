//! Polynomials that are orthonormal for the distribution of one variable.

use std::array::from_fn;

use crate::Result;
use crate::error::{check_length, require};

/// The polynomials p₀ = 1, p₁, … that are orthonormal for one distribution, by their recurrence
///
/// `spreads[k] · p_{k+1}(x) = (x − centres[k]) · p_k(x) − spreads[k−1] · p_{k−1}(x)`.
///
/// So `centres[0]` is the distribution's mean and `spreads[0]` its standard deviation. The length
/// of the two lists is the largest degree; a variable that never changes has empty ones.
///
/// ```
/// use multilattice::Polynomials;
/// let hermite = Polynomials::hermite(2);
/// assert_eq!(hermite.values(3.0).last(), Some(8.0 / 2f64.sqrt()));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomials {
    centres: Vec<f64>,
    spreads: Vec<f64>,
}

impl Polynomials {
    /// The polynomials with this recurrence.
    pub fn new(centres: Vec<f64>, spreads: Vec<f64>) -> Result<Self> {
        check_length("spreads, one per centre", centres.len(), spreads.len())?;
        require!(
            centres.iter().all(|a| a.is_finite()) && spreads.iter().all(|b| *b > 0.0 && b.is_finite()),
            "a recurrence needs finite centres and finite, positive spreads"
        );
        Ok(Self { centres, spreads })
    }

    /// Legendre's, for a variable that is uniform on [−1, 1].
    pub fn legendre(degree: usize) -> Self {
        Self::symmetric(degree, |k| k / (4.0 * k * k - 1.0).sqrt())
    }

    /// Hermite's, for a standard normal variable.
    pub fn hermite(degree: usize) -> Self {
        Self::symmetric(degree, f64::sqrt)
    }

    fn symmetric(degree: usize, spread: impl Fn(f64) -> f64) -> Self {
        Self { centres: vec![0.0; degree], spreads: (1..=degree).map(|k| spread(k as f64)).collect() }
    }

    /// The largest degree.
    pub fn degree(&self) -> usize {
        self.spreads.len()
    }

    /// The centres of the recurrence.
    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// The spreads of the recurrence.
    pub fn spreads(&self) -> &[f64] {
        &self.spreads
    }

    /// For a variable that takes just `degree + 1` values: adds the centre after which the recurrence gives 0
    /// at all of them. Products of any degree then have an expansion, which holds at those values.
    pub fn completed(mut self, centre: f64) -> Result<Self> {
        require!(centre.is_finite() && !self.is_complete(), "a recurrence takes one finite last centre");
        self.centres.push(centre);
        Ok(self)
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.centres.len() > self.spreads.len()
    }

    /// p₀(x), p₁(x), … up to the largest degree.
    pub fn values(&self, x: f64) -> impl Iterator<Item = f64> + '_ {
        self.with_slopes([x]).map(|([value], _)| value)
    }

    /// [`values`](Self::values) at N points, each with its derivative.
    #[inline(always)]
    pub(crate) fn with_slopes<const N: usize>(
        &self,
        x: [f64; N],
    ) -> impl Iterator<Item = ([f64; N], [f64; N])> + '_ {
        let (mut now, mut before) = (([1.0; N], [0.0; N]), ([0.0; N], [0.0; N]));
        let higher = self.centres.iter().zip(&self.spreads).map(move |(centre, spread)| {
            let value = from_fn(|i| ((x[i] - centre) * now.0[i] - before.0[i]) / spread);
            let slope = from_fn(|i| ((x[i] - centre) * now.1[i] + now.0[i] - before.1[i]) / spread);
            (before, now) = ((now.0.map(|p| p * spread), now.1.map(|p| p * spread)), (value, slope));
            now
        });
        std::iter::once(([1.0; N], [0.0; N])).chain(higher)
    }
}
