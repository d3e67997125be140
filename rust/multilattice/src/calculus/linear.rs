//! The linear operations: sums, multiples, derivatives, means and slices.

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::terms::{Frame, TermTable};
use crate::basis::{harmonic_derivative, polynomial_derivatives};
use crate::error::{check_length, require};
use crate::frequencies::{Factor, SparseRows};
use crate::lanes::{Complexes, Lanes};
use crate::{Axis, Error, Monitor, Result, Series, memory};

impl Series {
    /// The sum. It has the rows of `self` in their order, and then the others.
    ///
    /// Both must have the same axes and domain. A series of one output goes with one of many.
    ///
    /// ```
    /// use multilattice::{Basis, FrequencySet, Series};
    /// let a = Series::new(FrequencySet::new(&[0, 1], 1)?, &[1.0, 2.0], 1, Basis::Cosine)?;
    /// let difference = a.plus(&a.scaled(-0.5)?)?;
    /// assert_eq!(difference.coefficients()?, [0.5.into(), 1.0.into()]);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn plus(&self, other: &Self) -> Result<Self> {
        let mut terms = TermTable::new(Frame::shared(self, other)?);
        for series in [self, other] {
            series.for_each_term(|factors, row| {
                let place = terms.place_of(factors)?;
                terms.add(place, |output| series.column(output)[row]);
                Ok(())
            })?;
        }
        terms.finish(false)
    }

    /// The series times a number.
    pub fn scaled(&self, factor: impl Into<Complex64>) -> Result<Self> {
        let (factor, rows): (Complex64, _) = (factor.into(), self.frequencies().len());
        let coefficients =
            memory::tabulate(rows * self.outputs(), |i| self.column(i / rows)[i % rows] * factor)?;
        Frame { is_real: false, ..Frame::of(self) }.series(self.frequencies().clone(), coefficients)
    }

    /// The derivative along a variable, in the units of the domain. Along a Fourier axis the rows stay as
    /// they are.
    ///
    /// Cosine axes and categories have none in their own functions.
    ///
    /// ```
    /// use multilattice::{Basis, FrequencySet, Monitor, Series};
    /// // T_2 on [-1, 1] has the derivative 4 T_1.
    /// let t2 = Series::new(FrequencySet::new(&[2], 1)?, &[1.0], 1, Basis::Chebyshev)?;
    /// let t2 = t2.with_domain(vec![(-1.0, 1.0)])?;
    /// assert_eq!(t2.derivative(0, &Monitor::default())?.coefficients()?, [4.0.into()]);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn derivative(&self, axis: usize, monitor: &Monitor) -> Result<Self> {
        self.check_axes(&[axis])?;
        let (low, high) = self.domain()[axis];
        let per_unit = (high - low).recip();
        let refusal = |why: &str| Err(Error::InvalidArgument(format!("variable {axis} {why}")));
        match &self.axes()[axis] {
            Axis::Fourier => {
                self.map_axis(axis, monitor, |k| vec![(k, Complex64::new(0.0, TAU * k as f64 * per_unit))])
            }
            Axis::Harmonics => self.map_axis(axis, monitor, |k| {
                let (partner, weight) = harmonic_derivative(k);
                vec![(partner, weight.into())]
            }),
            Axis::Polynomials(polynomials) => {
                let degree = self.frequencies().columns.largest(axis) as usize;
                memory::ensure_memory(8.0 * (degree as f64).powi(2), "the derivatives of the polynomials")?;
                let derivatives = polynomial_derivatives(polynomials, degree);
                self.map_axis(axis, monitor, |k| {
                    let weights = (0..).zip(&derivatives[k as usize]).filter(|(_, weight)| **weight != 0.0);
                    weights.map(|(lower, weight)| (lower, weight.into())).collect()
                })
            }
            Axis::Chebyshev => self.chebyshev_derivative(axis, per_unit, monitor),
            Axis::Cosine => refusal(
                "is in the cosine basis, whose derivatives are sines; use gradient, or the Chebyshev basis for it",
            ),
            Axis::Categories(_) => {
                refusal("holds categories, which have no derivative; fix it at two of them and subtract")
            }
        }
    }

    /// The mean over some variables, as a series in the others. They are distributed as for
    /// [`anova`](Self::anova).
    pub fn average(&self, axes: &[usize]) -> Result<Self> {
        self.check_axes(axes)?;
        self.without(axes, |place, index| self.axes()[axes[place]].mean(index).into())
    }

    /// The series in the other variables, while these have some values in their domain.
    ///
    /// ```
    /// use multilattice::{Basis, FrequencySet, Series};
    /// // (2x − 1)(2y − 1) at y = 1
    /// let saddle = Series::new(FrequencySet::new(&[1, 1], 2)?, &[1.0], 1, Basis::Chebyshev)?;
    /// assert_eq!(saddle.fix(&[1], &[1.0])?.frequencies().row(0), [1]);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn fix(&self, axes: &[usize], values: &[f64]) -> Result<Self> {
        self.check_axes(axes)?;
        check_length("values, one per fixed variable", axes.len(), values.len())?;
        let mut point: Vec<f64> = self.domain().iter().map(|&(low, _)| low).collect();
        axes.iter().zip(values).for_each(|(&axis, &value)| point[axis] = value);
        let unit = self.to_unit_cube(&point, false)?;
        self.without(axes, |place, degree| {
            let (axis, mut value) = (axes[place], [Complexes::splat(Complex64::ONE)]);
            self.axes()[axis].fill::<1, _>(&[Factor { axis: 0, degree }], [unit[axis]], &mut value, &mut []);
            value[0].get(0)
        })
    }

    fn check_axes(&self, axes: &[usize]) -> Result<()> {
        let mut is_listed = vec![false; self.axes().len()];
        for &axis in axes {
            require!(
                axis < is_listed.len(),
                "there is no variable {axis}: they are numbered 0 to {}",
                is_listed.len() - 1
            );
            require!(!std::mem::replace(&mut is_listed[axis], true), "variable {axis} is listed twice");
        }
        Ok(())
    }

    /// Calls `visit(factors, internal row)` in the given order of the rows.
    fn for_each_term(&self, mut visit: impl FnMut(&[Factor], usize) -> Result<()>) -> Result<()> {
        let (set, sparse) = (self.frequencies(), SparseRows::new(&self.frequencies().columns)?);
        sparse.rows().map(|given| set.sorted_row(given)).try_for_each(|row| visit(sparse.row(row), row))
    }

    /// Puts `number(place in the list, index)` for each non-constant factor on the listed axes.
    fn without(&self, axes: &[usize], number: impl Fn(usize, i64) -> Complex64) -> Result<Self> {
        let mut places = vec![None; self.axes().len()];
        axes.iter().enumerate().for_each(|(place, &axis)| places[axis] = Some(place));
        let kept: Vec<usize> = (0..places.len()).filter(|&axis| places[axis].is_none()).collect();
        require!(
            !kept.is_empty(),
            "no variable would be left; the mean is in anova, and a value comes from evaluate"
        );
        let mut terms = TermTable::new(Frame {
            axes: kept.iter().map(|&axis| self.axes()[axis].clone()).collect(),
            domain: kept.iter().map(|&axis| self.domain()[axis]).collect(),
            ..Frame::of(self)
        });
        let (mut known, mut rest) = (FxHashMap::default(), Vec::new());
        self.for_each_term(|factors, row| {
            let mut weight = Complex64::ONE;
            rest.clear();
            for &factor in factors {
                match places[factor.axis as usize] {
                    Some(place) => {
                        weight *= *known.entry(factor).or_insert_with(|| number(place, factor.degree))
                    }
                    None => {
                        let axis = kept.partition_point(|&axis| axis < factor.axis as usize) as u32;
                        rest.push(Factor { axis, ..factor });
                    }
                }
            }
            if weight != Complex64::ZERO {
                let place = terms.place_of(&rest)?;
                terms.add(place, |output| self.column(output)[row] * weight);
            }
            Ok(())
        })?;
        terms.finish(true)
    }

    /// Replaces each function of one axis by its `image`, a sum of them.
    fn map_axis(
        &self,
        axis: usize,
        monitor: &Monitor,
        image: impl Fn(i64) -> Vec<(i64, Complex64)>,
    ) -> Result<Self> {
        let (mut terms, mut images) = (TermTable::new(Frame::of(self)), FxHashMap::default());
        self.for_each_term(|factors, row| {
            monitor.check()?;
            let index = self.frequencies().columns.get(row, axis);
            for &(target, weight) in images.entry(index).or_insert_with(|| image(index)).iter() {
                let place = terms.place_of(&with_entry(factors, axis, target))?;
                terms.add(place, |output| self.column(output)[row] * weight);
            }
            Ok(())
        })?;
        terms.finish(!self.axes()[axis].is_complex())
    }

    /// T_k′ = 2k (T_{k−1} + T_{k−3} + …), where T_0 counts half. Summed from the top, that is linear in the
    /// degree.
    fn chebyshev_derivative(&self, axis: usize, per_unit: f64, monitor: &Monitor) -> Result<Self> {
        let columns = &self.frequencies().columns;
        memory::ensure_memory(64.0 * columns.largest(axis) as f64, "the terms of the derivative")?;
        // The terms that differ only on this axis, and there by even numbers, feed one another.
        let mut chains = FxHashMap::<_, Vec<(i64, usize)>>::default();
        self.for_each_term(|factors, row| {
            let degree = columns.get(row, axis);
            if degree > 0 {
                chains.entry((with_entry(factors, axis, 0), degree % 2)).or_default().push((degree, row));
            }
            Ok(())
        })?;
        let mut terms = TermTable::new(Frame::of(self));
        for ((others, _), mut chain) in chains {
            chain.sort_unstable();
            let mut sums = vec![Complex64::ZERO; self.outputs()];
            for degree in (1..=chain[chain.len() - 1].0).rev().step_by(2) {
                monitor.check()?;
                if let Some((_, row)) = chain.pop_if(|(own, _)| *own == degree) {
                    let weight = 4.0 * degree as f64 * per_unit;
                    (0..).zip(&mut sums).for_each(|(output, sum)| *sum += self.column(output)[row] * weight);
                }
                let place = terms.place_of(&with_entry(&others, axis, degree - 1))?;
                terms.add(place, |output| sums[output] * if degree == 1 { 0.5 } else { 1.0 });
            }
        }
        terms.finish(true)
    }
}

/// The non-zero entries of a frequency, after one entry has changed.
fn with_entry(factors: &[Factor], axis: usize, degree: i64) -> Vec<Factor> {
    let others = factors.iter().copied().filter(|factor| factor.axis as usize != axis);
    others.chain((degree != 0).then_some(Factor { axis: axis as u32, degree })).collect()
}
