//! Waves and Chebyshev polynomials as rising powers of one number, at a few products each.

use super::Basis;
use crate::arithmetic::{sin_cos, turns};

/// After this many products in a row a power is computed afresh, so rounding cannot pile up.
const RUN: usize = 64;

/// The numbers a + b w. With w² = −1 they are complex; with w² = y² − 1 the k-th power of y + w
/// is T_k(y) + U_{k−1}(y) w. One recurrence thus serves all three bases.
#[derive(Clone, Copy)]
pub(super) struct Power<const N: usize> {
    pub a: [f64; N],
    pub b: [f64; N],
}

/// The powers at N points.
pub(super) struct Powers<const N: usize> {
    basis: Basis,
    x: [f64; N],
    w_squared: [f64; N],
    /// The latest power and the latest step, each after its exponent.
    latest: (u64, Power<N>),
    step: (u64, Power<N>),
    run: usize,
}

impl<const N: usize> Powers<N> {
    const ONE: Power<N> = Power { a: [1.0; N], b: [0.0; N] };

    #[inline(always)]
    pub fn new(basis: Basis, x: [f64; N]) -> Self {
        let (w_squared, step) = match basis {
            Basis::Chebyshev => (x.map(|x| 4.0 * x * (x - 1.0)), (1, Self::first_chebyshev(x))),
            _ => ([-1.0; N], (0, Self::ONE)),
        };
        Self { basis, x, w_squared, latest: (0, Self::ONE), step, run: 0 }
    }

    /// The power of an exponent that is no less than the last one.
    #[inline(always)]
    pub fn advance(&mut self, exponent: u64) -> Power<N> {
        let gap = exponent - self.latest.0;
        if gap != 0 {
            if gap != self.step.0 {
                self.step = (gap, self.afresh(gap));
            }
            self.run = (self.run + 1) % RUN;
            let power = if self.run == 0 {
                self.afresh(exponent)
            } else {
                self.multiply(&self.latest.1, &self.step.1)
            };
            self.latest = (exponent, power);
        }
        self.latest.1
    }

    #[inline(always)]
    fn multiply(&self, p: &Power<N>, q: &Power<N>) -> Power<N> {
        let mut product = Self::ONE;
        for lane in 0..N {
            product.a[lane] = p.a[lane] * q.a[lane] + self.w_squared[lane] * p.b[lane] * q.b[lane];
            product.b[lane] = p.a[lane] * q.b[lane] + p.b[lane] * q.a[lane];
        }
        product
    }

    #[inline(always)]
    fn first_chebyshev(x: [f64; N]) -> Power<N> {
        Power { a: x.map(|x| 2.0 * x - 1.0), b: [1.0; N] }
    }

    fn afresh(&self, exponent: u64) -> Power<N> {
        if self.basis == Basis::Chebyshev {
            let first = Self::first_chebyshev(self.x);
            return (0..u64::BITS - exponent.leading_zeros()).rev().fold(Self::ONE, |power, bit| {
                let square = self.multiply(&power, &power);
                if exponent >> bit & 1 == 1 { self.multiply(&square, &first) } else { square }
            });
        }
        let period = if self.basis == Basis::Cosine { 2.0 } else { 1.0 };
        let pairs = self.x.map(|x| sin_cos((turns(x / period).wrapping_mul(exponent.into()) >> 64) as u64));
        Power { a: pairs.map(|pair| pair.1), b: pairs.map(|pair| pair.0) }
    }
}
