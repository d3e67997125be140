//! Rader's FFT for real, even sequences of prime length.

use super::fold;
use crate::arithmetic::{Convolution, Cosines, Divisor, Transformed, primitive_root};
use crate::{Result, memory};

/// The transform y(r) = Σ x(j) cos(2π j r / P) of a sequence with x(P − j) = x(j), for an odd prime P.
///
/// With j and r listed as powers of a primitive root it is a real cyclic convolution of length
/// (P − 1) / 2, which takes a quarter of the work and memory of a complex FFT of length P. The result
/// has the same bits on every machine.
pub(crate) struct Rader {
    /// Up to sign, the powers of the root.
    powers: Vec<u32>,
    convolution: Convolution,
    /// Twice the cosines at the powers.
    cosines: Transformed,
}

impl Rader {
    pub fn new(prime: u32) -> Result<Self> {
        let (root, divisor) = (u64::from(primitive_root(prime)), Divisor::new(prime.into()));
        let mut power = 1;
        let powers = memory::collect((0..prime / 2).map(|_| {
            let next = divisor.remainder(power * root);
            fold(std::mem::replace(&mut power, next) as u32, prime)
        }))?;
        let (convolution, table) = (Convolution::new(powers.len())?, Cosines::new(prime));
        let cosines = convolution.transform(|index| 2.0 * table.at(powers[index]))?;
        Ok(Self { powers, convolution, cosines })
    }

    /// Replaces x(0) to x((P − 1) / 2) by the same part of y. Each number is `read` from an item, and written back.
    pub fn process<T: Sync>(
        &self,
        items: &mut [T],
        read: impl Fn(&T) -> f64 + Sync,
        write: impl Fn(&mut T, f64),
    ) -> Result<()> {
        let (first, count) = (read(&items[0]), self.powers.len());
        let reversed =
            |index: usize| read(&items[self.powers[if index == 0 { 0 } else { count - index }] as usize]);
        let sums = self.convolution.cyclic(reversed, &self.cosines)?;
        let rest: f64 = items[1..].chunks(1024).map(|block| block.iter().map(&read).sum::<f64>()).sum();
        write(&mut items[0], first + 2.0 * rest);
        self.powers
            .iter()
            .zip(sums.entries())
            .for_each(|(&power, sum)| write(&mut items[power as usize], first + sum));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::arithmetic::Sequence;

    #[test]
    fn it_equals_direct_sums() {
        for prime in [3, 5, 7, 101, 1021, 40_009] {
            let values: Vec<f64> = (0..=prime as usize / 2).map(|j| Sequence::new(0).noise(j)).collect();
            let mut found = values.clone();
            Rader::new(prime).unwrap().process(&mut found, |&x| x, |slot, y| *slot = y).unwrap();
            for bin in (0..=prime / 2).step_by(prime.div_ceil(101) as usize) {
                let cosine = |j: u32| (TAU * f64::from(j * bin % prime) / f64::from(prime)).cos();
                let direct: f64 = (0..prime).map(|j| values[fold(j, prime) as usize] * cosine(j)).sum();
                assert!(
                    (found[bin as usize] - direct).abs() < 1e-13 * f64::from(prime).sqrt(),
                    "{prime}, {bin}"
                );
            }
        }
    }
}
