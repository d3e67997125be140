//! One number for each of N points, in a form that compilers turn into vector instructions.

use rustfft::num_complex::Complex64;

/// The points that go through a matrix product together.
pub(crate) const BATCH: usize = 12;

/// `a * b + c`, fused only where the processor can: the software fallback is very slow.
#[inline(always)]
pub(crate) fn multiply_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

/// N real or N complex numbers.
pub(crate) trait Lanes<const N: usize>: Copy + Send {
    fn splat(value: Complex64) -> Self;
    /// Real lanes drop the imaginary parts.
    fn from_parts(re: [f64; N], im: [f64; N]) -> Self;
    fn get(&self, lane: usize) -> Complex64;
    /// `self += a * b`.
    fn add_product<const FUSED: bool>(&mut self, a: &Self, b: &Self);

    #[inline(always)]
    fn product<const FUSED: bool>(a: &Self, b: &Self) -> Self {
        let mut product = Self::splat(Complex64::ZERO);
        product.add_product::<FUSED>(a, b);
        product
    }
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Reals<const N: usize>(pub [f64; N]);

impl<const N: usize> Lanes<N> for Reals<N> {
    #[inline(always)]
    fn splat(value: Complex64) -> Self {
        Self([value.re; N])
    }

    #[inline(always)]
    fn from_parts(re: [f64; N], _: [f64; N]) -> Self {
        Self(re)
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex64 {
        self.0[lane].into()
    }

    #[inline(always)]
    fn add_product<const FUSED: bool>(&mut self, a: &Self, b: &Self) {
        for lane in 0..N {
            self.0[lane] = multiply_add::<FUSED>(a.0[lane], b.0[lane], self.0[lane]);
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Complexes<const N: usize> {
    pub re: [f64; N],
    pub im: [f64; N],
}

impl<const N: usize> Complexes<N> {
    /// The numbers themselves for the sign 1, and their conjugates for −1.
    #[inline(always)]
    pub fn turned(&self, sign: f64) -> Self {
        let mut turned = *self;
        turned.im.iter_mut().for_each(|im| *im *= sign);
        turned
    }
}

impl<const N: usize> Lanes<N> for Complexes<N> {
    #[inline(always)]
    fn splat(value: Complex64) -> Self {
        Self { re: [value.re; N], im: [value.im; N] }
    }

    #[inline(always)]
    fn from_parts(re: [f64; N], im: [f64; N]) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    fn add_product<const FUSED: bool>(&mut self, a: &Self, b: &Self) {
        for lane in 0..N {
            let re = multiply_add::<FUSED>(a.re[lane], b.re[lane], self.re[lane]);
            let im = multiply_add::<FUSED>(a.re[lane], b.im[lane], self.im[lane]);
            self.re[lane] = multiply_add::<FUSED>(-a.im[lane], b.im[lane], re);
            self.im[lane] = multiply_add::<FUSED>(a.im[lane], b.re[lane], im);
        }
    }
}
