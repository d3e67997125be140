//! Products term by term. A pair of terms costs one lookup for each term of their product.
//!
//! That is the only way for polynomials, harmonics and categories, and the best for few or scattered terms.

use std::ops::Range;

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::terms::{Frame, Key, TermTable, key_of, key_of_row};
use crate::arithmetic::Sequence;
use crate::basis::Combination;
use crate::frequencies::{Factor, SparseRows};
use crate::{Axis, Error, FrequencySet, Monitor, Result, Series, memory, parallel};

/// The pairs from which the cost of all is estimated, and the most terms that their products may have.
const SAMPLED_PAIRS: usize = 4096;
const SAMPLED_TERMS: usize = 1 << 20;
/// The most terms in the product of two.
const MOST_TERMS_OF_PAIR: usize = 1 << 22;

/// The rows of a set, in its internal order, ready to be multiplied.
pub(super) struct Rows {
    sparse: SparseRows,
    keys: Vec<Key>,
    /// Whether a row has a factor that does not simply add to another.
    branches: Vec<bool>,
    /// The mean square of each row's function.
    norms: Vec<f64>,
    /// The largest entry of each axis.
    highest: Vec<i64>,
}

impl Rows {
    pub fn new(set: &FrequencySet, axes: &[Axis]) -> Result<Self> {
        let sparse = SparseRows::new(&set.columns)?;
        let highest: Vec<i64> = set.columns.ranges.iter().map(|range| range.1).collect();
        if axes.iter().zip(&highest).any(|(axis, &high)| !axis.is_complex() && high >= 1 << 60) {
            return Err(Error::TooLarge("a product needs degrees below 2^60".into()));
        }
        let of = |row: usize| sparse.row(row).iter().map(|factor| &axes[factor.axis as usize]);
        Ok(Self {
            keys: memory::tabulate(set.len(), |row| key_of_row(sparse.row(row)))?,
            branches: memory::tabulate(set.len(), |row| !of(row).all(Axis::is_complex))?,
            norms: memory::tabulate(set.len(), |row| of(row).map(Axis::mean_square).product())?,
            highest,
            sparse,
        })
    }

    /// The complex conjugates of the functions, as far as their keys go.
    fn conjugated(mut self, axes: &[Axis]) -> Self {
        for (row, key) in self.keys.iter_mut().enumerate() {
            for factor in self.sparse.row(row).iter().filter(|factor| axes[factor.axis as usize].is_complex())
            {
                *key = key.wrapping_sub(key_of(factor.axis, factor.degree).wrapping_mul(2));
            }
        }
        self
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    fn places(&self) -> Result<FxHashMap<Key, u32>> {
        memory::ensure_memory(80.0 * self.len() as f64, "the table of the frequencies")?;
        Ok(self.keys.iter().copied().zip(0..).collect())
    }
}

/// Multiplies out pairs of terms, and keeps the products of one variable that it has met.
struct Expander<'a> {
    axes: &'a [Axis],
    /// No term is needed beyond this index on each axis.
    highest: &'a [i64],
    known: FxHashMap<(u32, i64, i64), Range<usize>>,
    products: Combination,
    /// What each of those terms adds to the sum of the two factors' keys.
    changes: Vec<Key>,
    /// Of the latest pair: the axes on which it branches, with their products, and its terms.
    shared: Vec<(u32, Range<usize>)>,
    terms: Vec<(Key, f64)>,
}

impl<'a> Expander<'a> {
    fn new(axes: &'a [Axis], highest: &'a [i64]) -> Self {
        let (known, products, changes, shared, terms) = Default::default();
        Self { axes, highest, known, products, changes, shared, terms }
    }

    /// Fills `terms` with the product of two rows.
    #[inline]
    fn expand(&mut self, (a, i): (&Rows, usize), (b, j): (&Rows, usize)) -> Result<()> {
        self.shared.clear();
        self.terms.clear();
        self.terms.push((a.keys[i].wrapping_add(b.keys[j]), 1.0));
        if a.branches[i] && b.branches[j] { self.branch(a.sparse.row(i), b.sparse.row(j)) } else { Ok(()) }
    }

    fn branch(&mut self, left: &[Factor], right: &[Factor]) -> Result<()> {
        let mut right = right.iter().peekable();
        for &Factor { axis, degree } in left {
            while right.next_if(|other| other.axis < axis).is_some() {}
            let Some(other) = right.next_if(|other| other.axis == axis) else { continue };
            if self.axes[axis as usize].is_complex() {
                continue;
            }
            let (own, count) = (self.product(axis, degree, other.degree)?, self.terms.len());
            if count * own.len() > MOST_TERMS_OF_PAIR {
                return Err(Error::TooLarge(format!(
                    "the product of two of the terms alone has over {MOST_TERMS_OF_PAIR} terms; they share too many variables"
                )));
            }
            self.terms.resize(count * own.len(), (0, 0.0));
            for (choice, place) in own.clone().enumerate().rev() {
                for term in 0..count {
                    let (key, weight) = self.terms[term];
                    self.terms[choice * count + term] =
                        (key.wrapping_add(self.changes[place]), weight * self.products[place].1);
                }
            }
            self.shared.push((axis, own));
        }
        Ok(())
    }

    fn product(&mut self, axis: u32, j: i64, k: i64) -> Result<Range<usize>> {
        if let Some(range) = self.known.get(&(axis, j, k)) {
            return Ok(range.clone());
        }
        let start = self.products.len();
        self.axes[axis as usize].product(j, k, self.highest[axis as usize], &mut self.products)?;
        self.changes.extend(self.products[start..].iter().map(|&(index, _)| key_of(axis, index - j - k)));
        self.known.insert((axis, j, k), start..self.products.len());
        Ok(start..self.products.len())
    }

    /// Bounds the memory where the pairs of degrees are many. Call it between pairs.
    fn tidy(&mut self) {
        if self.products.len() > 1 << 20 {
            *self = Self::new(self.axes, self.highest);
        }
    }

    /// Writes the frequency of one of the latest pair's terms into a row of zeros.
    fn write(&self, factors: [&[Factor]; 2], mut term: usize, row: &mut [i64]) {
        factors.into_iter().flatten().for_each(|factor| row[factor.axis as usize] += factor.degree);
        for (axis, own) in &self.shared {
            row[*axis as usize] = self.products[own.start + term % own.len()].0;
            term /= own.len();
        }
    }
}

/// About how many of the terms of all pairs' products `count` counts.
fn sample(a: &Rows, b: &Rows, mut expander: Expander, count: impl Fn(Key) -> bool) -> Result<[f64; 2]> {
    let (sequence, all) = (Sequence::new(0), a.len() * b.len());
    let (mut pairs, mut formed, mut counted) = (0, 0, 0);
    while pairs < all.min(SAMPLED_PAIRS) && formed < SAMPLED_TERMS {
        let pair = if all <= SAMPLED_PAIRS { pairs } else { sequence.below(pairs, all as u64) as usize };
        expander.expand((a, pair / b.len()), (b, pair % b.len()))?;
        counted += expander.terms.iter().filter(|term| count(term.0)).count();
        (pairs, formed) = (pairs + 1, formed + expander.terms.len().max(1));
    }
    Ok([formed, counted].map(|terms| terms as f64 * all as f64 / pairs as f64))
}

/// Every term of one series times every term of another.
pub(super) struct Pairs<'a> {
    frame: &'a Frame,
    series: [&'a Series; 2],
    rows: [Rows; 2],
    wanted: Option<Rows>,
    highest: Vec<i64>,
}

impl<'a> Pairs<'a> {
    pub fn new(frame: &'a Frame, series: [&'a Series; 2], wanted: Option<&FrequencySet>) -> Result<Self> {
        let rows = |set: &FrequencySet| Rows::new(set, &frame.axes);
        let wanted = wanted.map(rows).transpose()?;
        let highest = wanted.as_ref().map_or(vec![i64::MAX; frame.axes.len()], |rows| rows.highest.clone());
        Ok(Self {
            frame,
            series,
            rows: [rows(series[0].frequencies())?, rows(series[1].frequencies())?],
            wanted,
            highest,
        })
    }

    /// About how many terms are formed before equal ones merge.
    pub fn work(&self) -> Result<f64> {
        Ok(sample(&self.rows[0], &self.rows[1], Expander::new(&self.frame.axes, &self.highest), |_| false)?
            [0])
    }

    fn for_each(
        &self,
        monitor: &Monitor,
        mut visit: impl FnMut(&Expander, usize, usize) -> Result<()>,
    ) -> Result<()> {
        let ([a, b], mut expander) = (&self.rows, Expander::new(&self.frame.axes, &self.highest));
        for i in 0..a.len() {
            monitor.check()?;
            expander.tidy();
            for j in 0..b.len() {
                expander.expand((a, i), (b, j))?;
                visit(&expander, i, j)?;
            }
        }
        Ok(())
    }

    fn coefficient(&self, output: usize, i: usize, j: usize) -> Complex64 {
        self.series[0].column(output)[i] * self.series[1].column(output)[j]
    }

    /// The whole product. The sums of Fourier entries must not overflow.
    pub fn whole(&self, monitor: &Monitor) -> Result<Series> {
        let mut terms = TermTable::new(self.frame.clone());
        self.for_each(monitor, |expander, i, j| {
            for (term, &(key, weight)) in expander.terms.iter().enumerate() {
                let factors = || [self.rows[0].sparse.row(i), self.rows[1].sparse.row(j)];
                let place = terms.place(key, |row| expander.write(factors(), term, row))?;
                terms.add(place, |output| self.coefficient(output, i, j) * weight);
            }
            Ok(())
        })?;
        terms.finish(true)
    }

    /// The coefficients of the wanted rows, output after output.
    pub fn wanted(&self, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let places = self.wanted.as_ref().map(Rows::places).transpose()?.unwrap_or_default();
        let mut sums = memory::filled(places.len() * self.frame.outputs, Complex64::ZERO)?;
        self.for_each(monitor, |expander, i, j| {
            for (key, weight) in &expander.terms {
                let Some(&row) = places.get(key) else { continue };
                let own = sums[row as usize..].iter_mut().step_by(places.len());
                own.enumerate().for_each(|(output, sum)| *sum += self.coefficient(output, i, j) * weight);
            }
            Ok(())
        })?;
        Ok(sums)
    }
}

/// The matrix of a multiplication, row by row: for a wanted term and a term of the factor, the terms of
/// the operand that lead there. The mean of a product of three functions is symmetric in them, so
/// those are the terms of the wanted one times the conjugate of the factor's.
pub(super) struct Gather {
    axes: Vec<Axis>,
    factor: Rows,
    operand: Rows,
    places: FxHashMap<Key, u32>,
    wanted: Rows,
}

impl Gather {
    pub fn new(axes: &[Axis], [factor, operand, wanted]: [&FrequencySet; 3]) -> Result<Self> {
        let (factor, operand) = (Rows::new(factor, axes)?.conjugated(axes), Rows::new(operand, axes)?);
        Ok(Self {
            axes: axes.to_vec(),
            factor,
            places: operand.places()?,
            operand,
            wanted: Rows::new(wanted, axes)?,
        })
    }

    /// About how many lookups all rows take, and how many of them find an entry.
    pub fn work(&self) -> Result<[f64; 2]> {
        let expander = Expander::new(&self.axes, &self.operand.highest);
        sample(&self.factor, &self.wanted, expander, |key| self.places.contains_key(&key))
    }

    /// Calls `visit(wanted row, factor's row, operand's row, weight)` for the entries of some wanted rows.
    #[inline]
    pub fn for_each(
        &self,
        rows: Range<usize>,
        monitor: &Monitor,
        mut visit: impl FnMut(usize, usize, usize, f64),
    ) -> Result<()> {
        let mut expander = Expander::new(&self.axes, &self.operand.highest);
        for row in rows {
            monitor.check()?;
            expander.tidy();
            for term in 0..self.factor.len() {
                expander.expand((&self.factor, term), (&self.wanted, row))?;
                for (key, weight) in &expander.terms {
                    if let Some(&column) = self.places.get(key) {
                        let column = column as usize;
                        visit(
                            row,
                            term,
                            column,
                            weight * self.operand.norms[column] / self.wanted.norms[row],
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// The wanted rows in pieces that are worth a task.
    pub fn pieces(&self) -> impl Iterator<Item = Range<usize>> {
        let (rows, size) = (self.wanted.len(), (1usize << 18).div_ceil(self.factor.len()));
        (0..rows).step_by(size).map(move |start| start..rows.min(start + size))
    }

    /// The wanted coefficients of a product, for each pair of a factor and an operand.
    pub fn apply(&self, outputs: &[[&[Complex64]; 2]], monitor: &Monitor) -> Result<Vec<Complex64>> {
        let width = outputs.len();
        let pieces = parallel::try_map(self.pieces(), 1, |rows| {
            let (first, mut sums) = (rows.start, memory::filled(rows.len() * width, Complex64::ZERO)?);
            self.for_each(rows, monitor, |row, term, column, weight| {
                for (sum, [factor, operand]) in sums[(row - first) * width..].iter_mut().zip(outputs) {
                    *sum += factor[term] * operand[column] * weight;
                }
            })?;
            Ok(sums)
        })?;
        let (by_row, rows) = (pieces.concat(), self.wanted.len());
        memory::tabulate(by_row.len(), |i| by_row[i % rows * width + i / rows])
    }
}
