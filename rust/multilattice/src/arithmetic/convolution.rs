//! Cyclic convolutions of real sequences, with the same bits on every machine.
//!
//! RustFFT picks its algorithm and its fused operations by the processor, so its last bits differ
//! between machines. A search that compares the entries of a convolution needs an FFT whose do not.
//!
//! The sequences are multiplied as polynomials. A real polynomial of degree below 2N is known from its
//! remainder modulo x^N − i, and a remainder modulo x^2m − w² splits into those modulo x^m − w and x^m + w.
//! Splitting down to a few coefficients is the FFT. It needs one root w per split and no reordering,
//! and it works in the cache as soon as a part fits there.

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::root_of_unity;
use crate::{Result, memory};

/// The real and imaginary parts of so many coefficients lie together, and fill a vector register each.
const LANES: usize = 4;
type Group = [[f64; LANES]; 2];
/// Parts of at least so many groups are worth a thread.
const PARALLEL: usize = 1 << 12;
/// Parts of up to so many groups fit the first-level cache, and are split level by level.
const CACHED: usize = 1 << 8;

/// Convolutions of one length. Each takes three complex FFTs of up to 1.5 times that length, of
/// which one may be kept.
#[derive(Clone)]
pub(crate) struct Convolution {
    length: usize,
    /// The groups of a part after the last split.
    leaf: usize,
    /// The root w of each split. Part 1 is the whole, and part p splits into the parts 2p and 2p + 1.
    roots: Vec<Complex64>,
}

/// The FFT of a sequence.
pub(crate) struct Transformed(Vec<Group>);

/// The product of two sequences as polynomials. x^N is i, so the imaginary parts are its upper half.
pub(crate) struct Product {
    groups: Vec<Group>,
    length: usize,
}

impl Product {
    /// The cyclic convolution: entry k sums the products of the items i and j with i + j = k, modulo the length.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = f64> {
        let half = self.groups.len() * LANES;
        let coefficient = move |degree: usize| {
            let index = if degree < half { degree } else { degree - half };
            self.groups[index / LANES][usize::from(degree >= half)][index % LANES]
        };
        (0..self.length).map(move |k| coefficient(k) + coefficient(k + self.length))
    }
}

impl Convolution {
    pub fn new(length: usize) -> Result<Self> {
        let groups = length.div_ceil(LANES).next_power_of_two();
        let (leaves, leaf) = if 3 * (groups / 4) * LANES >= length { (groups / 4, 3) } else { (groups, 1) };
        let root = |part: usize| {
            let level = part.max(1).ilog2();
            let reversed = (part as u64).reverse_bits().checked_shr(u64::BITS - level).unwrap_or(0);
            root_of_unity(1 + 4 * reversed, 8 << level)
        };
        Ok(Self { length, leaf, roots: memory::tabulate(leaves, root)? })
    }

    /// Prepares the sequence `item(0)`, `item(1)`, … as a factor of any number of convolutions.
    pub fn transform(&self, item: impl Fn(usize) -> f64 + Sync) -> Result<Transformed> {
        // Each merge doubles the product.
        let scale = (self.roots.len() as f64).recip();
        let mut groups = self.padded(|index| item(index) * scale)?;
        self.split_all(1, &mut groups);
        Ok(Transformed(groups))
    }

    /// The convolution of the sequence `item(0)`, `item(1)`, … with a prepared one.
    pub fn cyclic(&self, item: impl Fn(usize) -> f64 + Sync, factor: &Transformed) -> Result<Product> {
        let mut groups = self.padded(item)?;
        self.multiply(1, &mut groups, &factor.0);
        Ok(Product { groups, length: self.length })
    }

    fn padded(&self, item: impl Fn(usize) -> f64 + Sync) -> Result<Vec<Group>> {
        let entry = |index: usize| if index < self.length { item(index) } else { 0.0 };
        memory::tabulate(self.roots.len() * self.leaf, |group| {
            [std::array::from_fn(|lane| entry(group * LANES + lane)), [0.0; LANES]]
        })
    }

    fn split_all(&self, part: usize, groups: &mut [Group]) {
        let count = groups.len();
        if count <= CACHED {
            return split_in_cache(&self.roots, part, groups, self.leaf);
        }
        split_once(groups, self.roots[part]);
        let (low, high) = groups.split_at_mut(count / 2);
        both(count, || self.split_all(2 * part, low), || self.split_all(2 * part + 1, high));
    }

    /// Splits a part, multiplies it by a factor that is split already, and merges it again.
    fn multiply(&self, part: usize, groups: &mut [Group], factor: &[Group]) {
        let count = groups.len();
        if count <= CACHED {
            split_in_cache(&self.roots, part, groups, self.leaf);
            return multiply_in_cache(&self.roots, part, groups, factor, self.leaf);
        }
        split_once(groups, self.roots[part]);
        let ((low, high), (low_factor, high_factor)) =
            (groups.split_at_mut(count / 2), factor.split_at(count / 2));
        both(
            count,
            || self.multiply(2 * part, low, low_factor),
            || self.multiply(2 * part + 1, high, high_factor),
        );
        merge_once(groups, self.roots[part]);
    }
}

fn both(groups: usize, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if groups >= PARALLEL {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn split_once(groups: &mut [Group], root: Complex64) {
    split(groups, root);
}

#[multiversion(targets("x86_64+avx2"))]
fn merge_once(groups: &mut [Group], root: Complex64) {
    merge(groups, root);
}

#[multiversion(targets("x86_64+avx2"))]
fn split_in_cache(roots: &[Complex64], part: usize, groups: &mut [Group], leaf: usize) {
    let count = groups.len();
    for level in 0..(count / leaf).ilog2() {
        for (groups, &root) in groups.chunks_exact_mut(count >> level).zip(&roots[part << level..]) {
            split(groups, root);
        }
    }
}

/// Multiplies two parts that are split down to leaves, and merges the product.
#[multiversion(targets("x86_64+avx2"))]
fn multiply_in_cache(roots: &[Complex64], part: usize, product: &mut [Group], factor: &[Group], leaf: usize) {
    let (groups, levels) = (product.len(), (product.len() / leaf).ilog2());
    let leaves = product.chunks_exact_mut(leaf).zip(factor.chunks_exact(leaf));
    for (part, (product, factor)) in (part << levels..).zip(leaves) {
        let root = if part == 1 { Complex64::I } else { roots[part / 2] };
        let constant = if part == 1 || part % 2 == 0 { root } else { -root };
        match leaf {
            1 => multiply_directly::<1>(product, factor, constant),
            _ => multiply_directly::<3>(product, factor, constant),
        }
    }
    for level in (0..levels).rev() {
        for (product, &root) in product.chunks_exact_mut(groups >> level).zip(&roots[part << level..]) {
            merge(product, root);
        }
    }
}

#[inline(always)]
fn times([re, im]: Group, factor: Complex64) -> Group {
    [
        std::array::from_fn(|lane| re[lane] * factor.re - im[lane] * factor.im),
        std::array::from_fn(|lane| re[lane] * factor.im + im[lane] * factor.re),
    ]
}

#[inline(always)]
fn sum(a: Group, b: Group) -> Group {
    std::array::from_fn(|half| std::array::from_fn(|lane| a[half][lane] + b[half][lane]))
}

#[inline(always)]
fn difference(a: Group, b: Group) -> Group {
    std::array::from_fn(|half| std::array::from_fn(|lane| a[half][lane] - b[half][lane]))
}

/// From a remainder modulo x^2m − root² to those modulo x^m − root and x^m + root.
#[inline(always)]
fn split(groups: &mut [Group], root: Complex64) {
    let (low, high) = groups.split_at_mut(groups.len() / 2);
    for (low, high) in low.iter_mut().zip(high) {
        let turned = times(*high, root);
        (*low, *high) = (sum(*low, turned), difference(*low, turned));
    }
}

/// Twice the inverse of [`split`].
#[inline(always)]
fn merge(groups: &mut [Group], root: Complex64) {
    let (low, high) = groups.split_at_mut(groups.len() / 2);
    for (low, high) in low.iter_mut().zip(high) {
        (*low, *high) = (sum(*low, *high), times(difference(*low, *high), root.conj()));
    }
}

/// The product of two polynomials of `GROUPS` groups, modulo x^m − `constant`.
#[inline(always)]
fn multiply_directly<const GROUPS: usize>(product: &mut [Group], factor: &[Group], constant: Complex64) {
    // A window that starts `shift` before the second half holds the factor times x^shift.
    let mut wrapped = [[[0.0; LANES]; 6]; 2];
    for (index, &group) in factor[..GROUPS].iter().enumerate() {
        [wrapped[0][index], wrapped[1][index]] = times(group, constant);
        [wrapped[0][GROUPS + index], wrapped[1][GROUPS + index]] = group;
    }
    let mut sums = [Group::default(); GROUPS];
    for shift in 0..GROUPS * LANES {
        let [re, im] = product[shift / LANES].map(|half| half[shift % LANES]);
        for (index, total) in sums.iter_mut().enumerate() {
            let start = (GROUPS + index) * LANES - shift;
            let window = std::array::from_fn(|half| {
                std::array::from_fn(|lane| wrapped[half].as_flattened()[start + lane])
            });
            *total = sum(*total, times(window, Complex64::new(re, im)));
        }
    }
    product.copy_from_slice(&sums);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::Sequence;

    #[test]
    fn it_equals_direct_sums() {
        for length in (1..70).chain([1024, 1025, 3072, 3073, 24_000, 40_000]) {
            let noise = |seed| (0..length).map(|i| Sequence::new(seed).noise(i)).collect::<Vec<f64>>();
            let (first, second) = (noise(0), noise(1));
            let convolution = Convolution::new(length).unwrap();
            let factor = convolution.transform(|i| second[i]).unwrap();
            let found: Vec<f64> = convolution.cyclic(|i| first[i], &factor).unwrap().entries().collect();
            for k in (0..length).rev().step_by(length.div_ceil(70)) {
                let direct: f64 = (0..length).map(|i| first[i] * second[(k + length - i) % length]).sum();
                assert!(
                    (found[k] - direct).abs() < 3e-14 * (length as f64).sqrt(),
                    "length {length}, entry {k}"
                );
            }
        }
    }
}
