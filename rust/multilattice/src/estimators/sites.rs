//! Where the samples of one round lie, and how much of a residual one more term would explain.

use multiversion::multiversion;

use super::bins::{Lattices, gather};
use super::points::Points;
use super::slopes::Slopes;
use super::space::Space;
use crate::algebra::{dot, root_mean_square};
use crate::estimators::tuning::TUNING;
use crate::frequencies::Factor;
use crate::{Basis, Complex64, Design, Monitor, Result, memory, parallel};

/// The most equations for the dense solver on lattices; its cost is cubic.
const DENSE_EVEN: usize = 1200;
/// If more than that will follow, the rounds past this many only train the prior, and the alias solver does
/// as well.
const DENSE_EVEN_INTERIM: usize = 500;
/// Fourier columns are all alike, so the alias solver's mean field is good far sooner.
const DENSE_FOURIER: usize = 300;

/// What an estimator is given.
pub(crate) struct Samples {
    pub sites: Sites,
    /// One number per real equation, 0 where the sample is missing. A complex output is two real
    /// columns, unless the space is complex. Any derivatives follow the values.
    pub columns: Vec<Vec<f64>>,
}

/// The columns of a row-major table, in which a row with NaN is a missing sample, and each sample's weight.
pub(crate) fn split_table(
    space: &Space,
    table: &[Complex64],
    outputs: usize,
    is_real: bool,
) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
    let root_weights = memory::collect(
        table.chunks(outputs).map(|row| f64::from(row.iter().all(|value| value.is_finite()))),
    )?;
    let (height, parts) = (space.height(), if is_real || space.is_periodic() { 1 } else { 2 });
    let column = |column: usize| {
        memory::collect((0..root_weights.len() * height).map(|row| {
            let value = table[row / height * outputs + column / parts];
            if root_weights[row / height] > 0.0 {
                [value.re, value.im][row % height + column % parts]
            } else {
                0.0
            }
        }))
    };
    Ok((parallel::try_map(0..outputs * parts, 1, column)?, root_weights))
}

/// Points for the dense solver, lattices for the alias solver, or both if the dense one serves lattices.
pub(crate) struct Sites {
    pub space: Space,
    pub points: Option<Points>,
    pub lattices: Option<Lattices>,
    /// Per sample, the root of its weight in the fit, such as the number of values behind it; 0 if it is
    /// missing.
    pub root_weights: Vec<f64>,
}

impl Sites {
    pub fn scattered(space: &Space, points: &[f64], slopes: Slopes, root_weights: Vec<f64>) -> Result<Self> {
        let points = Some(Points::new(space, points)?.with_slopes(slopes));
        Ok(Self { space: space.clone(), points, lattices: None, root_weights })
    }

    /// The nodes of a design, also as points if they are few enough for the dense solver.
    pub fn on_lattices(
        space: &Space,
        design: &Design,
        root_weights: Vec<f64>,
        budget: usize,
    ) -> Result<Self> {
        let mut points = None;
        if Self::is_dense(space, design.n_nodes(), budget) {
            let mut nodes = memory::filled(design.n_nodes() * space.dim, 0.0)?;
            design.fill_nodes(0, &mut nodes)?;
            points = Some(Points::new(space, &nodes)?);
        }
        Ok(Self {
            space: space.clone(),
            points,
            lattices: Some(Lattices::new(space, design.clone())),
            root_weights,
        })
    }

    /// Whether so many nodes of lattices get the dense solver, on the way to `budget` nodes.
    pub fn is_dense(space: &Space, nodes: usize, budget: usize) -> bool {
        let even = if budget <= DENSE_EVEN / space.height() { DENSE_EVEN } else { DENSE_EVEN_INTERIM };
        nodes * space.height() <= if space.is_fourier() { DENSE_FOURIER } else { even }
    }

    /// The number of real equations.
    pub fn equations(&self) -> usize {
        self.value_equations() + self.slope_entries().len()
    }

    /// The number of those that give values.
    pub fn value_equations(&self) -> usize {
        self.root_weights.iter().filter(|&&weight| weight > 0.0).count() * self.space.height()
    }

    /// The rows of a column that hold values, missing ones included.
    pub fn value_rows(&self) -> usize {
        self.root_weights.len() * self.space.height()
    }

    fn slope_entries(&self) -> &[(usize, usize)] {
        self.points.as_ref().map_or(&[], |points| &points.slopes.entries)
    }

    /// The root of the weight of each real equation.
    pub fn row_weights(&self) -> impl Iterator<Item = f64> + '_ {
        let of_values =
            self.root_weights.iter().flat_map(|&weight| std::iter::repeat_n(weight, self.space.height()));
        of_values.chain(self.slope_entries().iter().map(|&(sample, _)| self.root_weights[sample]))
    }

    /// The weighted root mean square of a column's rows. The derivatives at a sample count with its value.
    pub fn size_of(&self, rows: &[f64]) -> f64 {
        let weighted: Vec<f64> =
            rows.iter().zip(self.row_weights()).map(|(row, weight)| row * weight).collect();
        let total = dot(&self.root_weights, &self.root_weights) * self.space.height() as f64;
        root_mean_square(&weighted) * (rows.len() as f64 / total).sqrt()
    }

    /// Whether the samples could tell the degrees of a term from lower ones, which sums of heavy terms
    /// would double in each sweep. A Fourier frequency may lie far out, and costs no more there.
    pub fn resolves(&self, factors: &[Factor]) -> bool {
        let is_even = |factor: &&Factor| {
            self.space.is_in(factor.axis, Basis::Chebyshev) || self.space.is_in(factor.axis, Basis::Cosine)
        };
        let (degrees, count) = (
            factors.iter().filter(is_even).map(|factor| factor.degree as f64),
            self.root_weights.len() as f64,
        );
        // The product counts the terms of lower degrees and of the same parity.
        degrees.clone().all(|degree| degree <= count)
            && degrees.map(|degree| 1.0 + (degree / 2.0).floor()).product::<f64>()
                <= TUNING.lower_terms * count
    }

    /// The most variables in one term.
    pub fn largest_order(&self) -> usize {
        let most = match self.lattices {
            // In an even basis a product of m factors has 2^(m−1) sign patterns, and is 2^(m/2) times
            // its norm in the corners. Unless the nodes far outnumber 2^m, a few of them decide it.
            Some(_) if self.points.is_none() => {
                (self.root_weights.len().ilog2() as usize).saturating_sub(3).clamp(3, 12)
            }
            _ => (self.root_weights.len().ilog2() as usize).clamp(6, 12),
        };
        let even_axes = (0..self.space.dim as u32).filter(|&axis| !self.space.is_in(axis, Basis::Fourier));
        // Fourier factors cost nothing of the kind.
        if self.space.is_periodic() && even_axes.count() <= most { usize::MAX } else { most }
    }
}

/// The buffers of one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    entries: Vec<u32>,
    /// The leading factors of the last term, and their product with each dual vector.
    leading: Option<Vec<Factor>>,
    products: Vec<Vec<f64>>,
    /// With derivatives, also the product of those factors alone.
    plain: Vec<f64>,
}

/// Inner products of terms with the dual vectors α, one per output.
pub(crate) struct Correlator<'a> {
    sites: &'a Sites,
    /// The rows of α on lattices; otherwise its real parts, then its imaginary ones.
    duals: Vec<Vec<f64>>,
    /// Σ α², which is the variance of such a product for a term that is not there.
    squares: f64,
    /// Per output and axis, α of the derivative at each sample, or 0. Empty if there are no derivatives.
    slope_duals: Vec<Vec<Vec<f64>>>,
    /// The parts of `squares` that are of each axis's derivatives, and last of the values.
    parts: Vec<f64>,
}

impl<'a> Correlator<'a> {
    pub fn new(sites: &'a Sites, duals: &[Vec<f64>], monitor: &Monitor) -> Result<Self> {
        let (height, rows, dim) = (sites.space.height(), sites.value_rows(), sites.space.dim);
        let arrange = |dual: &Vec<f64>| match &sites.lattices {
            Some(lattices) => lattices.to_rows(dual, monitor),
            None => {
                Ok((0..height).flat_map(|part| dual[part..rows].iter().step_by(height).copied()).collect())
            }
        };
        let squares = duals.iter().map(|dual| dot(dual, dual)).sum::<f64>().max(f64::MIN_POSITIVE);
        let (mut slope_duals, mut parts) = (Vec::new(), vec![0.0; dim + 1]);
        for dual in duals.iter().filter(|dual| dual.len() > rows) {
            let mut by_axis = vec![vec![0.0; rows]; dim];
            for (&(sample, axis), &own) in sites.slope_entries().iter().zip(&dual[rows..]) {
                by_axis[axis][sample] = own;
                parts[axis] += own * own;
            }
            parts[dim] += dot(&dual[..rows], &dual[..rows]);
            slope_duals.push(by_axis);
        }
        Ok(Self {
            sites,
            duals: duals.iter().map(arrange).collect::<Result<_>>()?,
            squares,
            slope_duals,
            parts,
        })
    }

    /// Visits the products of a term's columns with each output's α.
    #[inline]
    pub fn products(
        &self,
        factors: &[Factor],
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        let scale = self.sites.space.normaliser(factors);
        if let Some(Lattices { locator, .. }) = &self.sites.lattices {
            scratch.entries.resize(locator.entries(factors), 0);
            locator.locate(factors, &mut scratch.entries);
            let scale = scale / locator.patterns(factors) as f64;
            for (output, rows) in self.duals.iter().enumerate() {
                let is_pair = self.sites.space.is_periodic();
                let sums = if is_pair {
                    gather::<2>(rows, &scratch.entries)
                } else {
                    [gather::<1>(rows, &scratch.entries)[0], 0.0]
                };
                visit(output, sums.map(|sum| sum * scale));
            }
        } else if let (Some(points), Some((&last, leading))) = (&self.sites.points, factors.split_last()) {
            if !self.slope_duals.is_empty() {
                return self.products_with_slopes(points, (leading, last), scratch, visit);
            }
            // Only real functions come without lattices. Scans repeat the leading factors.
            if scratch.leading.as_deref() != Some(leading) {
                scratch.products.clone_from(&self.duals);
                for product in &mut scratch.products {
                    leading.iter().for_each(|&factor| points.multiply(factor, product));
                }
                leading.clone_into(scratch.leading.get_or_insert_default());
            }
            let last = points.values(last);
            for (output, product) in scratch.products.iter().enumerate() {
                visit(output, [scale * wide_dot(product, &last), 0.0]);
            }
        }
    }

    /// The same by the product rule, one factor after the other.
    fn products_with_slopes(
        &self,
        points: &Points,
        (leading, last): (&[Factor], Factor),
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        if scratch.leading.as_deref() != Some(leading) {
            scratch.products.clone_from(&self.duals);
            scratch.plain = vec![1.0; self.duals[0].len()];
            for &factor in leading {
                let (values, slopes) = (points.values(factor), points.derivatives(factor));
                for (sums, duals) in scratch.products.iter_mut().zip(&self.slope_duals) {
                    for (i, (sum, dual)) in sums.iter_mut().zip(&duals[factor.axis as usize]).enumerate() {
                        *sum = *sum * values[i] + scratch.plain[i] * dual * slopes[i];
                    }
                }
                points.multiply(factor, &mut scratch.plain);
            }
            leading.clone_into(scratch.leading.get_or_insert_default());
        }
        let values = points.values(last);
        let slopes: Vec<f64> =
            points.derivatives(last).iter().zip(&scratch.plain).map(|(a, b)| a * b).collect();
        for (output, (sums, duals)) in scratch.products.iter().zip(&self.slope_duals).enumerate() {
            visit(output, [wide_dot(sums, &values) + wide_dot(&duals[last.axis as usize], &slopes), 0.0]);
        }
    }

    /// The mean square of a term's entries in all equations. It is 1 without derivatives. With them, a term
    /// of high degree shows more clearly, and one of few variables enters few equations.
    #[inline]
    pub fn visibility(&self, factors: &[Factor]) -> f64 {
        let Some(points) = self.sites.points.as_ref().filter(|_| !self.slope_duals.is_empty()) else {
            return 1.0;
        };
        let of_factor = |&factor: &Factor| {
            let slopes = points.derivatives(factor);
            self.parts[factor.axis as usize] * wide_dot(&slopes, &slopes) / slopes.len() as f64
        };
        ((self.parts[self.sites.space.dim] + factors.iter().map(of_factor).sum::<f64>()) / self.squares)
            .max(f64::EPSILON)
    }

    /// The mean square of those products, in units of what noise alone gives.
    #[inline]
    pub fn score(&self, factors: &[Factor], scratch: &mut Scratch) -> f64 {
        let mut sum = 0.0;
        self.products(factors, scratch, |_, [re, im]| sum += re * re + im * im);
        sum / (self.sites.space.width() as f64 * self.squares * self.visibility(factors))
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn wide_dot(left: &[f64], right: &[f64]) -> f64 {
    dot(left, right)
}
