//! Terms with their coefficients, in a form that is quick to add to.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::space::Space;
use super::terms::{Terms, hash};
use crate::frequencies::Factor;
use crate::{FrequencySet, Result, Series, memory};

/// The coefficients are those of the space's own functions, as a [`Series`] takes them.
#[derive(Clone)]
pub(crate) struct Expansion {
    /// The constant comes first.
    pub terms: Terms,
    pub columns: usize,
    /// Term after term.
    pub coefficients: Vec<Complex64>,
    rows: FxHashMap<u64, usize>,
}

impl Expansion {
    /// The zero function.
    pub fn new(columns: usize) -> Self {
        let mut zero =
            Self { terms: Terms::default(), columns, coefficients: Vec::new(), rows: FxHashMap::default() };
        zero.row(&[]);
        zero
    }

    /// With the columns of all `parts`, in their order.
    pub fn side_by_side<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Result<Self> {
        let (mut all, mut first) = (Self::new(parts.clone().map(|part| part.columns).sum()), 0);
        for part in parts {
            all.add(part, &|column| (first + column, Complex64::ONE))?;
            first += part.columns;
        }
        Ok(all)
    }

    /// The coefficients of a term, which is added if it is new.
    pub fn row(&mut self, factors: &[Factor]) -> &mut [Complex64] {
        let row = *self.rows.entry(hash(factors)).or_insert_with(|| {
            self.terms.push(factors);
            self.coefficients.resize(self.terms.len() * self.columns, Complex64::ZERO);
            self.terms.len() - 1
        });
        &mut self.coefficients[row * self.columns..][..self.columns]
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[Factor], &[Complex64])> {
        self.terms.iter().zip(self.coefficients.chunks(self.columns))
    }

    /// Per axis, the sum of the squared coefficients of the terms that have it. Each column is scaled to a
    /// largest coefficient of 1 beside its constant, so that all count alike.
    pub fn energy_per_axis(&self, dim: usize) -> Vec<f64> {
        let mut units = vec![f64::MIN_POSITIVE; self.columns];
        for (_, row) in self.iter().skip(1) {
            units.iter_mut().zip(row).for_each(|(unit, c)| *unit = unit.max(c.l1_norm()));
        }
        let mut energies = vec![0.0; dim];
        for (factors, row) in self.iter().skip(1) {
            let energy: f64 = row.iter().zip(&units).map(|(c, unit)| (c / unit).norm_sqr()).sum();
            factors.iter().for_each(|factor| energies[factor.axis as usize] += energy);
        }
        energies
    }

    /// Adds each column of `other` to the column and with the weight that `target` gives for it.
    pub fn add(&mut self, other: &Self, target: &dyn Fn(usize) -> (usize, Complex64)) -> Result<()> {
        self.reserve(other.terms.len())?;
        let targets: Vec<_> = (0..other.columns).map(target).collect();
        for (factors, row) in other.iter() {
            if row.iter().zip(&targets).any(|(c, (_, weight))| c * weight != Complex64::ZERO) {
                let own = self.row(factors);
                row.iter().zip(&targets).for_each(|(c, &(column, weight))| own[column] += c * weight);
            }
        }
        Ok(())
    }

    /// Checks that there is room for so many more terms, while the lists double.
    pub fn reserve(&self, terms: usize) -> Result<()> {
        let bytes = (self.terms.len() + terms) * (200 + 48 * self.columns);
        memory::ensure_memory(bytes as f64, "the coefficients of a fit")
    }

    /// The terms in lexicographic order, and their table of coefficients.
    pub fn sorted(&self, dim: usize) -> Result<(Arc<FrequencySet>, Vec<Complex64>)> {
        let mut entries = memory::filled(self.terms.len() * dim, 0)?;
        for (row, factors) in entries.chunks_mut(dim).zip(self.terms.iter()) {
            factors.iter().for_each(|factor| row[factor.axis as usize] = factor.degree);
        }
        let row = |term: usize| &entries[term * dim..][..dim];
        let mut order = memory::collect(0..self.terms.len())?;
        order.sort_unstable_by_key(|&term| row(term));
        let sorted = memory::tabulate(entries.len(), |i| row(order[i / dim])[i % dim])?;
        let coefficients = memory::tabulate(self.coefficients.len(), |i| {
            self.coefficients[order[i / self.columns] * self.columns + i % self.columns]
        })?;
        Ok((FrequencySet::new(&sorted, dim)?.into(), coefficients))
    }

    pub fn series(&self, space: &Space) -> Result<Series> {
        let (set, coefficients) = self.sorted(space.dim)?;
        Series::on_axes(set, &coefficients, self.columns, space.axes())
    }
}
