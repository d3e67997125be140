//! What the fuzz targets share: inputs from bytes, and an oracle in big integers.

use std::f64::consts::TAU;

use arbitrary::{Result, Unstructured};
use multilattice::{Basis, BigInt, Complex64, FrequencySet, Method, Plan};

pub const METHODS: [Method; 6] = [
    Method::Single,
    Method::Halving,
    Method::Reduction,
    Method::Random,
    Method::Compact,
    Method::LeastSquares,
];
pub const BASES: [Basis; 3] = [Basis::Fourier, Basis::Chebyshev, Basis::Cosine];

/// Mostly small entries, which collide, times a stride; some from the ends of `i64`.
pub fn frequency_set(bytes: &mut Unstructured) -> Result<Option<FrequencySet>> {
    let (dim, rows) = (bytes.int_in_range(1..=4)?, bytes.int_in_range(0..=40)?);
    let stride = *bytes.choose(&[1, 1, 2, 30030, 1 << 40])?;
    let entry = |_| {
        Ok(match bytes.arbitrary::<u8>()? {
            255 => bytes.arbitrary()?,
            254 => i64::MAX,
            253 => i64::MIN,
            byte @ 200.. => (200 - i64::from(byte)) * stride,
            byte => i64::from(byte % 20) * stride,
        })
    };
    Ok(FrequencySet::new(&(0..dim * rows).map(entry).collect::<Result<Vec<i64>>>()?, dim).ok())
}

/// `frequency · generator mod modulus`.
pub fn exact_bin(frequency: &[i64], generator: &[u64], modulus: u64) -> u64 {
    let sum: BigInt = frequency.iter().zip(generator).map(|(&k, &z)| BigInt::from(k) * z).sum();
    ((sum % modulus + modulus) % modulus).try_into().unwrap()
}

/// Samples a polynomial by direct summation, and asserts that the plan gets it back.
pub fn assert_recovers(plan: &Plan, tolerance: f64) {
    let (set, periodic) = (plan.frequencies(), plan.design().basis() == Basis::Fourier);
    let exact: Vec<Complex64> = (0..set.len()).map(|row| Complex64::cis((row * row) as f64)).collect();
    let mut values = vec![exact.iter().sum::<Complex64>()];
    for lattice in plan.design().lattices() {
        let size = u64::from(lattice.size());
        let steps = |row| {
            let pairs = set.row(row).into_iter().zip(lattice.generator());
            pairs.map(|(k, &z)| exact_bin(&[k], &[z.into()], size)).collect()
        };
        let steps: Vec<Vec<u64>> = (0..set.len()).map(steps).collect();
        for node in 1..if periodic { size } else { size / 2 + 1 } {
            let factor = |step: &u64| {
                let wave = Complex64::cis(TAU * (step * node % size) as f64 / size as f64);
                if periodic { wave } else { wave.re.into() }
            };
            values.push(
                steps
                    .iter()
                    .zip(&exact)
                    .map(|(steps, c)| c * steps.iter().map(factor).product::<Complex64>())
                    .sum(),
            );
        }
    }
    let found = plan.reconstruct(&values).unwrap();
    let error = found.iter().zip(&exact).map(|(a, b)| (a - b).norm()).max_by(f64::total_cmp).unwrap();
    assert!(error < tolerance, "{plan:?} on {:?} is off by {error}", plan.design());
}
