//! From Chebyshev to orthonormal Legendre coefficients.
//!
//! Chebyshev polynomials are orthogonal under the arcsine measure. Statistics for uniform inputs
//! need the Legendre basis, whose squared coefficients are shares of the variance.

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use crate::frequencies::{Columns, Factor, SparseRows};
use crate::{Axis, Error, Monitor, Result, memory};

/// A one-variable conversion costs the square of the degree.
const LARGEST_DEGREE: u64 = 1 << 20;

/// The Legendre degrees and their coefficients. Coefficients lie output after output.
///
/// T_k involves the Legendre polynomials of degree k, k − 2, ..., so the Chebyshev axes are converted one
/// at a time and lower terms are created as they are needed.
pub(super) fn convert(
    axes: &[Axis],
    degrees: &Columns,
    coefficients: &[Complex64],
    monitor: &Monitor,
) -> Result<(Columns, Vec<Complex64>)> {
    let converted = || (0..degrees.dim).filter(|&axis| axes[axis] == Axis::Chebyshev);
    let largest = converted().map(|axis| degrees.largest(axis)).max().unwrap_or(0);
    if largest > LARGEST_DEGREE {
        return Err(Error::TooLarge(format!(
            "statistics of a Chebyshev series need degrees up to {LARGEST_DEGREE}, got {largest}"
        )));
    }
    let connection = Connection::new(largest as usize);
    let outputs = coefficients.len() / degrees.rows;
    let mut terms =
        LegendreTerms { outputs, by_axis: vec![Vec::new(); degrees.dim], ..LegendreTerms::default() };
    let sparse = SparseRows::new(degrees)?;
    for row in sparse.rows() {
        let term = terms.find_or_add(sparse.row(row), 0)?;
        (0..outputs).for_each(|output| {
            terms.coefficients[term * outputs + output] = coefficients[output * degrees.rows + row]
        });
    }
    for axis in converted() {
        // In ascending order, a term has been scaled before anything is added to it.
        let mut pending = std::mem::take(&mut terms.by_axis[axis]);
        pending.sort_unstable();
        for (degree, term) in pending {
            monitor.check()?;
            let mut lower = terms.factors[term].clone();
            let place = lower.partition_point(|factor| (factor.axis as usize) < axis);
            for target in (degree % 2..degree).step_by(2).rev() {
                lower[place].degree = target as i64;
                if target == 0 {
                    lower.remove(place);
                }
                let (other, share) = (terms.find_or_add(&lower, axis + 1)?, connection.entry(target, degree));
                for output in 0..outputs {
                    let part = terms.coefficients[term * outputs + output] * share;
                    terms.coefficients[other * outputs + output] += part;
                }
            }
            terms.coefficients[term * outputs..][..outputs]
                .iter_mut()
                .for_each(|c| *c *= connection.entry(degree, degree));
        }
    }
    let LegendreTerms { factors, coefficients, .. } = terms;
    let entry = |row: usize, axis: usize| {
        factors[row].iter().find(|factor| factor.axis as usize == axis).map_or(0, |factor| factor.degree)
    };
    let (rows, largest) =
        (factors.len(), (0..degrees.dim).map(|axis| degrees.largest(axis)).max().unwrap_or(0));
    let by_output = memory::tabulate(rows * outputs, |i| coefficients[i % rows * outputs + i / rows])?;
    Ok((Columns::build(rows, degrees.dim, largest, entry)?, by_output))
}

#[derive(Default)]
struct LegendreTerms {
    outputs: usize,
    factors: Vec<Vec<Factor>>,
    numbers: FxHashMap<Vec<Factor>, usize>,
    /// Term after term.
    coefficients: Vec<Complex64>,
    /// The `(degree, term)` pairs that wait for each axis to be converted.
    by_axis: Vec<Vec<(usize, usize)>>,
}

impl LegendreTerms {
    fn find_or_add(&mut self, factors: &[Factor], first_unconverted: usize) -> Result<usize> {
        if let Some(&term) = self.numbers.get(factors) {
            return Ok(term);
        }
        let term = self.factors.len();
        if term >= 1 << 12 && term.is_power_of_two() {
            let bytes = 200 + 64 * factors.len() + 48 * self.outputs;
            memory::ensure_memory(
                2.0 * (term * bytes) as f64,
                "converting this series to the Legendre basis",
            )?;
        }
        for factor in factors.iter().filter(|factor| factor.axis as usize >= first_unconverted) {
            self.by_axis[factor.axis as usize].push((factor.degree as usize, term));
        }
        self.factors.push(factors.to_vec());
        self.numbers.insert(factors.to_vec(), term);
        self.coefficients.resize((term + 1) * self.outputs, Complex64::ZERO);
        Ok(term)
    }
}

/// The connection coefficients in closed form, through Λ(z) = Γ(z + 1/2) / Γ(z + 1).
struct Connection {
    /// Λ(i / 2).
    lambda: Vec<f64>,
}

impl Connection {
    fn new(degree: usize) -> Self {
        let root = std::f64::consts::PI.sqrt();
        let mut lambda = vec![root, 2.0 / root];
        (2..=2 * degree).for_each(|i| lambda.push(lambda[i - 2] * (i - 1) as f64 / i as f64));
        Self { lambda }
    }

    /// The coefficient of the orthonormal Legendre polynomial j in T_k, for k ≥ 1 and k − j even.
    fn entry(&self, j: usize, k: usize) -> f64 {
        let (x, y) = (j as f64, k as f64);
        let plain = match k - j {
            0 => self.lambda[0] / (2.0 * self.lambda[2 * k]),
            gap => -y * (x + 0.5) / ((y + x + 1.0) * (y - x)) * self.lambda[gap - 2] * self.lambda[k + j - 1],
        };
        plain / (2.0 * x + 1.0).sqrt()
    }
}
