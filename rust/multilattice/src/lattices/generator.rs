//! Generating vectors of any size.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, ToPrimitive};

use super::Lattice;
use crate::arithmetic::{Divisor, mul_mod, next_wide_prime};
use crate::frequencies::Columns;
use crate::{FrequencySet, Result, memory};

/// An integer generating vector z.
///
/// The paper's two closed forms reach 70,000 bits per component at 10,000 variables, so they are
/// kept as rules that yield z modulo any number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Generator(Rule);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Rule {
    /// z_j = base^j.
    Powers {
        base: u128,
        dim: usize,
    },
    /// z_j is the product of all the factors but the j-th.
    Cofactors(Vec<u128>),
    Explicit(Vec<BigInt>),
}

impl<T: Into<BigInt>> FromIterator<T> for Generator {
    fn from_iter<I: IntoIterator<Item = T>>(components: I) -> Self {
        Self(Rule::Explicit(components.into_iter().map(Into::into).collect()))
    }
}

impl Generator {
    /// The number of components.
    pub fn dim(&self) -> usize {
        match &self.0 {
            Rule::Powers { dim, .. } => *dim,
            Rule::Cofactors(factors) => factors.len(),
            Rule::Explicit(components) => components.len(),
        }
    }

    /// The components, written out.
    pub fn components(&self) -> Result<Vec<BigInt>> {
        memory::ensure_memory(self.dim() as f64 * self.bits() / 8.0, "writing out this generator")?;
        Ok(match &self.0 {
            Rule::Powers { base, dim } => {
                std::iter::successors(Some(BigInt::one()), |z| Some(z * base)).take(*dim).collect()
            }
            Rule::Cofactors(factors) => {
                let product: BigInt = factors.iter().product();
                factors.iter().map(|factor| &product / factor).collect()
            }
            Rule::Explicit(components) => components.clone(),
        })
    }

    /// An upper bound on the binary logarithm of every component's magnitude.
    fn bits(&self) -> f64 {
        match &self.0 {
            Rule::Powers { base, dim } => (*dim - 1) as f64 * (*base as f64).log2(),
            Rule::Cofactors(factors) => factors[1..].iter().map(|&factor| (factor as f64).log2()).sum(),
            Rule::Explicit(components) => components.iter().map(BigInt::bits).max().unwrap_or(0) as f64,
        }
    }

    pub(crate) fn residues(&self, modulus: u64) -> Vec<u64> {
        let reduce = |value: u128| Divisor::new(modulus).wide_remainder(value);
        match &self.0 {
            Rule::Powers { base, dim } => {
                let base = reduce(*base);
                let powers = std::iter::successors(Some(1 % modulus), |&z| Some(mul_mod(z, base, modulus)));
                powers.take(*dim).collect()
            }
            Rule::Cofactors(factors) => {
                let mut residues = vec![1 % modulus; factors.len()];
                let (mut before, mut after) = (1, 1);
                for (low, high) in (0..factors.len()).zip((0..factors.len()).rev()) {
                    residues[low] = mul_mod(residues[low], before, modulus);
                    residues[high] = mul_mod(residues[high], after, modulus);
                    before = mul_mod(before, reduce(factors[low]), modulus);
                    after = mul_mod(after, reduce(factors[high]), modulus);
                }
                residues
            }
            Rule::Explicit(components) => {
                let modulus = BigInt::from(modulus);
                components.iter().map(|z| z.mod_floor(&modulus).to_u64().unwrap_or(0)).collect()
            }
        }
    }

    /// The exact products k·z, if they and their differences fit in 128 bits.
    pub(crate) fn products(&self, columns: &Columns) -> Result<Option<Vec<i128>>> {
        let reach: f64 = (0..columns.dim).map(|axis| columns.largest(axis) as f64).sum();
        if self.bits() + (reach + 1.0).log2() > 125.0 {
            return Ok(None);
        }
        let mut products = memory::filled(columns.rows, 0)?;
        for (axis, z) in self.components()?.iter().enumerate() {
            let z = z.to_i128().unwrap_or(0);
            columns.for_each(axis, |row, k| products[row] += i128::from(k) * z);
        }
        Ok(Some(products))
    }

    pub(crate) fn lattice(&self, size: u32) -> Lattice {
        Lattice::from_residues(size, self.residues(size.into()))
    }
}

/// One lattice of any size, usually one on which no two frequencies of some set collide.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SingleLattice {
    /// The number of lattice points.
    pub size: BigUint,
    /// The generating vector.
    pub generator: Generator,
}

impl SingleLattice {
    /// z_j = (N + 1)^j, with N the set's expansion.
    pub(crate) fn mixed_radix(set: &FrequencySet) -> Self {
        let (base, dim) = (u128::from(set.expansion()) + 1, set.dim());
        Self { size: BigUint::from(base).pow(dim as u32), generator: Generator(Rule::Powers { base, dim }) }
    }

    /// The size is the product of q_1 = dN + d + 1 and the next d − 1 primes; z_j = size / q_j.
    pub(crate) fn crt(set: &FrequencySet) -> Self {
        let first = set.dim() as u128 * (u128::from(set.expansion()) + 1) + 1;
        let factors = std::iter::successors(Some(first), |factor| Some(next_wide_prime(factor + 1)));
        let factors: Vec<u128> = factors.take(set.dim()).collect();
        Self { size: product(&factors), generator: Generator(Rule::Cofactors(factors)) }
    }
}

/// A balanced product, which avoids the quadratic cost of multiplying in one factor at a time.
fn product(factors: &[u128]) -> BigUint {
    if factors.len() <= 16 {
        return factors.iter().product();
    }
    let (left, right) = factors.split_at(factors.len() / 2);
    product(left) * product(right)
}
