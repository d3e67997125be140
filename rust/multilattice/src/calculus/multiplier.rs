//! Multiplication by a series as a linear operator, planned once.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::convolution::Gather;
use super::dealiasing::Dealiased;
use super::on_lattice::OnLattice;
use super::terms::Frame;
use crate::error::require;
use crate::names::named;
use crate::outputs::{check_table, map_outputs};
use crate::scalar::{Numbers, with_numbers};
use crate::{Error, FrequencySet, Monitor, Result, Scalar, Series, memory, parallel};

// Costs in lookups of a direct convolution, as benchmarks/products.py measures them.
/// Of a lattice's point in the two transforms of a product.
pub(super) const POINT_COST: f64 = 4.0;
/// Of an entry of a stored matrix.
const ENTRY_COST: f64 = 0.2;
/// The products over which the planning is taken to be spread.
const USES: f64 = 100.0;
/// A larger matrix, of over 0.8 GB, is formed anew in each product.
const MOST_ENTRIES: f64 = (1u64 << 25) as f64;

/// How the terms of a product are found. The ways differ by rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProductMethod {
    /// Term by term. Best for few or scattered terms.
    Direct,
    /// By FFT, on a lattice where the wanted terms do not alias. Best for large crosses and balls in a few
    /// variables. It needs Fourier, cosine or Chebyshev axes.
    Lattice,
}

named!(ProductMethod, "method of multiplying", { Direct => "direct", Lattice => "lattice" });

/// The lattice for a product, if it is asked for, or if none is and a lattice of up to `most` points is found.
pub(super) fn choose_lattice(
    frame: &Frame,
    sets: [&FrequencySet; 3],
    method: Option<ProductMethod>,
    [most, budget]: [f64; 2],
    monitor: &Monitor,
) -> Result<Option<OnLattice>> {
    let lattice = match method {
        None => Dealiased::find(&frame.axes, sets, most, budget, monitor)?,
        Some(ProductMethod::Direct) => None,
        Some(ProductMethod::Lattice) => {
            let none = || Error::TooLarge("no lattice serves this product; use the direct method".into());
            Some(
                Dealiased::find(&frame.axes, sets, f64::INFINITY, f64::INFINITY, monitor)?
                    .ok_or_else(none)?,
            )
        }
    };
    match lattice.map(|lattice| OnLattice::new(&frame.axes, sets, &lattice)) {
        // The direct way needs next to no memory.
        Some(Err(Error::TooLarge(_))) if method.is_none() => Ok(None),
        planned => planned.transpose(),
    }
}

/// The map from the coefficients of a function on a set to those of its product with a series, on that set.
///
/// It is the Galerkin matrix of the multiplication: no term aliases.
///
/// ```
/// use multilattice::{Basis, FrequencySet, Monitor, Series};
/// let (monitor, set) = (&Monitor::default(), FrequencySet::new(&[0, 1, 2], 1)?);
/// let wave = Series::new(FrequencySet::new(&[1], 1)?, &[1.0], 1, Basis::Fourier)?;
/// let shifted = wave.multiplier(set, None, monitor)?.apply(&[1.0, 2.0, 3.0], 1, monitor)?;
/// assert_eq!(shifted, [0.0.into(), 1.0.into(), 2.0.into()]);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct Multiplier {
    set: Arc<FrequencySet>,
    route: Route,
}

enum Route {
    /// With the factor's values.
    Lattice(Box<OnLattice>, Vec<Complex64>),
    Stored(Vec<Block>),
    /// With the factor's coefficients.
    Streamed(Box<Gather>, Vec<Complex64>),
}

/// Some rows of the matrix, each as its columns and entries.
type Block = Vec<Vec<(u32, Complex64)>>;

impl Series {
    /// Plans the multiplication by this series, which must have one output. Without a method, the cheaper is taken.
    pub fn multiplier(
        &self,
        set: impl Into<Arc<FrequencySet>>,
        method: Option<ProductMethod>,
        monitor: &Monitor,
    ) -> Result<Multiplier> {
        Multiplier::new(self, set.into(), method, monitor)
    }
}

impl Multiplier {
    fn new(
        series: &Series,
        set: Arc<FrequencySet>,
        method: Option<ProductMethod>,
        monitor: &Monitor,
    ) -> Result<Self> {
        require!(
            series.outputs() == 1,
            "a multiplier needs a series of one output, not {}",
            series.outputs()
        );
        let (frame, factor, sets) =
            (Frame::of(series), series.column(0), [&**series.frequencies(), &*set, &*set]);
        frame.check(&set)?;
        let gather = Gather::new(&frame.axes, sets)?;
        let [lookups, entries] = gather.work()?;
        let entries = entries.min((set.len() as f64).powi(2));
        let is_stored = entries <= MOST_ENTRIES && memory::ensure_memory(32.0 * entries, "").is_ok();
        let per_use = if is_stored { ENTRY_COST * entries + lookups / USES } else { lookups };
        let route = match choose_lattice(&frame, sets, method, [per_use / POINT_COST, lookups], monitor)? {
            Some(lattice) => {
                let values = lattice.factor_values(factor)?;
                Route::Lattice(lattice.into(), values)
            }
            None if is_stored => Route::Stored(store(&gather, factor, set.len(), monitor)?),
            None => Route::Streamed(gather.into(), factor.to_vec()),
        };
        Ok(Self { set, route })
    }

    /// The frequencies of the operand and of the result.
    pub fn frequencies(&self) -> &Arc<FrequencySet> {
        &self.set
    }

    /// How it multiplies.
    pub fn method(&self) -> ProductMethod {
        if self.lattice_size().is_some() { ProductMethod::Lattice } else { ProductMethod::Direct }
    }

    /// The number of points of the lattice, if there is one.
    pub fn lattice_size(&self) -> Option<usize> {
        if let Route::Lattice(lattice, _) = &self.route { Some(lattice.size()) } else { None }
    }

    /// The coefficients of the products, for a row-major table with one column per operand.
    pub fn apply<V: Scalar>(
        &self,
        coefficients: &[V],
        columns: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        self.run(V::numbers(coefficients), columns, false, monitor)
    }

    /// The conjugate transpose of [`apply`](Self::apply).
    pub fn adjoint<V: Scalar>(
        &self,
        coefficients: &[V],
        columns: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        self.run(V::numbers(coefficients), columns, true, monitor)
    }

    fn run(
        &self,
        table: Numbers,
        columns: usize,
        is_adjoint: bool,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let (set, names) = (&self.set, ["coefficients, one per frequency", "the coefficient in row"]);
        // A matrix that is formed anew serves many columns at once.
        let together = if matches!(self.route, Route::Streamed(..)) { columns.clamp(1, 64) } else { 1 };
        with_numbers!(table => {
            check_table(table, set.len(), columns, names)?;
            let products = map_outputs(table, (columns, together), &|columns| {
                let sorted = |column: usize| {
                    memory::tabulate(set.len(), |row| Complex64::ZERO + columns[column][set.given_row(row)])
                };
                let operands: Vec<Vec<Complex64>> = (0..columns.len()).map(sorted).collect::<Result<_>>()?;
                let products = self.route.apply_to_all(&operands, is_adjoint, monitor)?;
                products.into_iter().map(|product| Ok((set.to_given(product)?, 0.0))).collect()
            });
            Ok(products?.0)
        })
    }
}

impl Route {
    fn apply_to_all(
        &self,
        operands: &[Vec<Complex64>],
        is_adjoint: bool,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<Complex64>>> {
        match self {
            Self::Streamed(gather, factor) if !is_adjoint => {
                let pairs: Vec<[&[Complex64]; 2]> =
                    operands.iter().map(|operand| [&factor[..], operand]).collect();
                Ok(gather.apply(&pairs, monitor)?.chunks(operands[0].len()).map(<[_]>::to_vec).collect())
            }
            _ => operands.iter().map(|operand| self.apply(operand, is_adjoint, monitor)).collect(),
        }
    }

    fn apply(&self, operand: &[Complex64], is_adjoint: bool, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let zeros = || memory::filled(operand.len(), Complex64::ZERO);
        match self {
            Self::Lattice(lattice, factor) => lattice.apply(factor, operand, is_adjoint, monitor),
            Self::Stored(blocks) if is_adjoint => {
                let mut sums = zeros()?;
                for (row, value) in blocks.iter().flatten().zip(operand) {
                    row.iter().for_each(|&(column, entry)| sums[column as usize] += entry.conj() * value);
                }
                Ok(sums)
            }
            Self::Stored(blocks) => {
                let sum = |row: &Vec<(u32, Complex64)>| {
                    row.iter().map(|&(column, entry)| entry * operand[column as usize]).sum()
                };
                Ok(parallel::map(blocks, 1, |block| block.iter().map(sum).collect::<Vec<Complex64>>())
                    .concat())
            }
            Self::Streamed(gather, factor) if is_adjoint => {
                let mut sums = zeros()?;
                gather.for_each(0..operand.len(), monitor, |row, term, column, weight| {
                    sums[column] += factor[term].conj() * operand[row] * weight;
                })?;
                Ok(sums)
            }
            Self::Streamed(gather, factor) => gather.apply(&[[factor, operand]], monitor),
        }
    }
}

fn store(gather: &Gather, factor: &[Complex64], columns: usize, monitor: &Monitor) -> Result<Vec<Block>> {
    parallel::try_map(gather.pieces(), 1, |rows| {
        let (first, mut block): (_, Block) = (rows.start, vec![Vec::new(); rows.len()]);
        // Where each column was last put, so that the entries of one row and column add up.
        let mut places = memory::filled(columns, 0u32)?;
        gather.for_each(rows, monitor, |row, term, column, weight| {
            let (own, entry) = (&mut block[row - first], factor[term] * weight);
            match own.get_mut(places[column] as usize) {
                Some((known, sum)) if *known as usize == column => *sum += entry,
                _ => {
                    places[column] = own.len() as u32;
                    own.push((column as u32, entry));
                }
            }
        })?;
        block.iter_mut().for_each(Vec::shrink_to_fit);
        Ok(block)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::Sequence;
    use crate::{Axis, SetBuilder};

    #[test]
    fn a_matrix_too_large_to_store_gives_the_same_products() -> Result<()> {
        let (monitor, axes) = (&Monitor::default(), vec![Axis::Fourier, Axis::Chebyshev]);
        let set = Arc::new(SetBuilder::hyperbolic_cross(2, 5.0).signed_axes(vec![true, false]).build()?);
        let noise =
            |seed| (0..set.len()).map(move |i| Complex64::new(Sequence::new(seed).noise(i), i as f64 / 9.0));
        let (factor, operand): (Vec<_>, Vec<_>) = (noise(0).collect(), noise(1).collect());
        let series = Series::on_axes(set.clone(), &factor, 1, axes.clone())?;
        let on_lattice = series.multiplier(set.clone(), Some(ProductMethod::Lattice), monitor)?.route;
        let streamed = Route::Streamed(Gather::new(&axes, [&*set; 3])?.into(), factor);
        for is_adjoint in [false, true] {
            let expected = on_lattice.apply(&operand, is_adjoint, monitor)?;
            let found = streamed
                .apply_to_all(&[vec![Complex64::ONE; set.len()], operand.clone()], is_adjoint, monitor)?
                .remove(1);
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).norm() < 1e-12));
        }
        Ok(())
    }
}
