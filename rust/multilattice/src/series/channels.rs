//! A series as real functions. A *channel* is a real output, or one part of a complex one.

use rustfft::num_complex::Complex64;

use super::Series;

impl Series {
    /// Whether every axis is a Fourier axis.
    pub(super) fn is_fourier(&self) -> bool {
        self.complex_axes == self.axes.len()
    }

    /// A real Fourier series is twice the real part of its upper half.
    pub(super) fn is_folded(&self) -> bool {
        self.is_real && self.is_fourier()
    }

    /// The first of the rows that are summed.
    pub(super) fn first_row(&self) -> usize {
        if self.is_folded() { self.set.len() / 2 } else { 0 }
    }

    pub(super) fn channels(&self) -> usize {
        if self.is_real { self.outputs } else { 2 * self.outputs }
    }

    /// The real numbers in the value of a basis function.
    pub(super) fn parts(&self) -> usize {
        1 + usize::from(self.complex_axes > 0)
    }

    /// What the real and the imaginary part of a row's basis function count for in a channel.
    pub(super) fn weights(&self, channel: usize, row: usize) -> [f64; 2] {
        let (rows, output) = (self.set.len(), if self.is_real { channel } else { channel / 2 });
        let has_mirror = self.is_folded() && 2 * row + 1 != rows;
        let Complex64 { re, im } =
            self.coefficients[output * rows + row] * if has_mirror { 2.0 } else { 1.0 };
        if self.is_real || channel.is_multiple_of(2) { [re, -im] } else { [im, re] }
    }

    /// A channel's output, and whether it is the imaginary part.
    #[inline]
    pub(super) fn place_of(&self, channel: usize) -> (usize, bool) {
        if self.is_real { (channel, false) } else { (channel / 2, channel % 2 == 1) }
    }

    /// A channel's place among the results of one point.
    #[inline]
    pub(super) fn channel_of<'a>(&self, results: &'a mut [Complex64], channel: usize) -> &'a mut f64 {
        match self.place_of(channel) {
            (output, false) => &mut results[output].re,
            (output, true) => &mut results[output].im,
        }
    }
}
