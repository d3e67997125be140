//! A checked set of frequencies.

use std::cmp::Ordering;

use super::Columns;
use crate::error::require;
use crate::{Error, Result, limits, memory, parallel};

/// Distinct integer frequencies of one dimension.
///
/// The rows are kept in lexicographic order, so that nothing computed from a set depends on the
/// order in which they were given. Every public result is returned in the given order.
///
/// ```
/// use multilattice::FrequencySet;
/// let set = FrequencySet::new(&[0, 0, 1, -2, 3, 5], 2)?;
/// assert_eq!((set.len(), set.dim()), (3, 2));
/// assert_eq!(set.row(1), [1, -2]);
/// # Ok::<(), multilattice::Error>(())
/// ```
#[derive(Debug, PartialEq)]
pub struct FrequencySet {
    pub(crate) columns: Columns,
    /// Absent when the rows were given in order.
    permutation: Option<Permutation>,
    symmetric: bool,
}

#[derive(Debug, PartialEq)]
struct Permutation {
    given_of_sorted: Vec<u32>,
    sorted_of_given: Vec<u32>,
}

impl FrequencySet {
    /// The set whose rows of `dim` entries lie one after another in `entries`.
    pub fn new<T: Copy + Ord + Send + Sync + Into<i64>>(entries: &[T], dim: usize) -> Result<Self> {
        if entries.is_empty() || dim == 0 {
            return Err(Error::EmptySet);
        }
        limits::check_dim(dim)?;
        require!(
            entries.len().is_multiple_of(dim),
            "{} entries do not make whole rows of {dim}",
            entries.len()
        );
        let rows = entries.len() / dim;
        if rows > limits::MAX_FREQUENCIES {
            let limit = limits::MAX_FREQUENCIES;
            return Err(Error::TooLarge(format!("{rows} frequencies are more than the limit of {limit}")));
        }
        let permutation = sort(entries, dim)?;
        let start = |row| permutation.as_ref().map_or(row, |p| p.given_of_sorted[row] as usize) * dim;
        let bounds = parallel::map(entries.chunks(1 << 16), 1, |chunk| {
            let (low, high) = chunk.iter().fold((chunk[0], chunk[0]), |(l, h), &k| (l.min(k), h.max(k)));
            low.into().unsigned_abs().max(high.into().unsigned_abs())
        });
        let bound = bounds.into_iter().max().unwrap_or(0);
        let columns = Columns::build(rows, dim, bound, |row, axis| entries[start(row) + axis].into())?;
        let symmetric = (0..rows.div_ceil(2)).all(|row| {
            let pairs = entries[start(row)..][..dim].iter().zip(&entries[start(rows - 1 - row)..]);
            pairs.into_iter().all(|(&k, &mirror)| k.into().checked_neg() == Some(mirror.into()))
        });
        Ok(Self { columns, permutation, symmetric })
    }

    /// The number of frequencies, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a set is never empty")]
    pub fn len(&self) -> usize {
        self.columns.rows
    }

    /// The number of variables.
    pub fn dim(&self) -> usize {
        self.columns.dim
    }

    /// Whether the set holds −k with each k.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// One frequency.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, row: usize) -> Vec<i64> {
        assert!(row < self.len(), "row {row} is past the end of the set");
        self.columns.row(self.sorted_row(row))
    }

    /// All rows, one after another, each entry passed through `convert`.
    pub fn entries<T: Send>(&self, convert: impl Fn(i64) -> T + Sync + Send) -> Result<Vec<T>> {
        let dim = self.dim();
        memory::tabulate(self.len() * dim, |i| convert(self.columns.get(self.sorted_row(i / dim), i % dim)))
    }

    /// The paper's N: the largest extent of the set along an axis.
    pub fn expansion(&self) -> u64 {
        (0..self.dim()).map(|axis| self.columns.extent(axis)).max().unwrap_or(0)
    }

    pub(crate) fn sorted_row(&self, given: usize) -> usize {
        self.permutation.as_ref().map_or(given, |p| p.sorted_of_given[given] as usize)
    }

    pub(crate) fn given_row(&self, sorted: usize) -> usize {
        self.permutation.as_ref().map_or(sorted, |p| p.given_of_sorted[sorted] as usize)
    }

    /// The same rows, as if they had been given in order.
    pub(crate) fn into_sorted(self) -> Self {
        Self { permutation: None, ..self }
    }

    /// The sorted row with these entries.
    pub(crate) fn find(&self, entry: impl Fn(usize) -> i64) -> Option<usize> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            match (0..self.dim()).map(|axis| self.columns.get(middle, axis)).cmp((0..self.dim()).map(&entry))
            {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(middle),
                Ordering::Greater => high = middle,
            }
        }
        None
    }

    /// For each sorted row, the one with the opposite entries on the `flipped` axes; `None` if one is missing.
    pub(crate) fn mirrors(&self, flipped: &[bool]) -> Result<Option<Vec<u32>>> {
        let is_lopsided =
            |(&(low, high), &flip): (&(i64, i64), &bool)| flip && low.checked_neg() != Some(high);
        if self.columns.ranges.iter().zip(flipped).any(is_lopsided) {
            return Ok(None);
        }
        let mirrors = memory::tabulate(self.len(), |row| {
            let entry = |axis: usize| self.columns.get(row, axis) * if flipped[axis] { -1 } else { 1 };
            self.find(entry).map_or(u32::MAX, |mirror| mirror as u32)
        })?;
        Ok((!mirrors.contains(&u32::MAX)).then_some(mirrors))
    }

    /// One item per row, from the internal order to the given one.
    pub(crate) fn to_given<T: Copy + Send + Sync>(&self, items: Vec<T>) -> Result<Vec<T>> {
        match self.permutation {
            None => Ok(items),
            Some(_) => memory::tabulate(items.len(), |row| items[self.sorted_row(row)]),
        }
    }

    /// The error for rows, in internal order, that something cannot tell apart.
    pub(crate) fn not_separated(&self, sorted: &[usize], cause: &str, mend: &str) -> Error {
        let mut rows: Vec<usize> = sorted.iter().map(|&row| self.given_row(row)).collect();
        rows.sort_unstable();
        let names: Vec<String> = rows.iter().map(|&row| self.describe(row)).collect();
        Error::NotSeparated { message: format!("{cause}: {}; {mend}", names.join(", ")), rows }
    }

    pub(crate) fn describe(&self, given: usize) -> String {
        format!("row {given} = {}", abbreviate(&self.row(given)))
    }
}

fn abbreviate(row: &[i64]) -> String {
    const SHOWN: usize = 12;
    let entries: Vec<String> = row.iter().take(SHOWN).map(i64::to_string).collect();
    format!("[{}{}]", entries.join(", "), if row.len() > SHOWN { ", ..." } else { "" })
}

/// The lexicographic order of the rows, or the first duplicate among them.
fn sort<T: Copy + Ord + Send + Sync + Into<i64>>(entries: &[T], dim: usize) -> Result<Option<Permutation>> {
    let rows = entries.len() / dim;
    let row = |index: u32| &entries[index as usize * dim..][..dim];
    if (1..rows as u32).all(|index| row(index - 1) < row(index)) {
        return Ok(None);
    }
    // Most comparisons are settled by a key that packs the leading axes, without a cache miss.
    let mut fields = Vec::new();
    let mut room = u64::BITS;
    for axis in 0..dim.min(64) {
        let column = entries[axis..].iter().step_by(dim).map(|&k| k.into());
        let (low, high) = column.fold((i64::MAX, i64::MIN), |(l, h), k: i64| (l.min(k), h.max(k)));
        let bits = u64::BITS - high.abs_diff(low).leading_zeros();
        let Some(left) = room.checked_sub(bits) else { break };
        room = left;
        fields.push((low, room % u64::BITS));
    }
    let mut keyed = memory::tabulate(rows, |index| {
        let parts = row(index as u32).iter().zip(&fields);
        let key = parts.fold(0, |key, (&k, &(low, shift))| key | k.into().abs_diff(low) << shift);
        (key, index as u32)
    })?;
    parallel::sort_keyed(&mut keyed, &|a, b| (row(a), a).cmp(&(row(b), b)));
    let equal = keyed.windows(2).filter(|pair| pair[0].0 == pair[1].0 && row(pair[0].1) == row(pair[1].1));
    if let Some((second, first)) = equal.map(|pair| (pair[1].1, pair[0].1)).min() {
        let frequency = abbreviate(&row(first).iter().map(|&k| k.into()).collect::<Vec<_>>());
        return Err(Error::DuplicateRows { first: first as usize, second: second as usize, frequency });
    }
    let given_of_sorted = memory::collect(keyed.into_iter().map(|(_, index)| index))?;
    let mut sorted_of_given = memory::filled(rows, 0)?;
    for (sorted, &given) in given_of_sorted.iter().enumerate() {
        sorted_of_given[given as usize] = sorted as u32;
    }
    Ok(Some(Permutation { given_of_sorted, sorted_of_given }))
}
