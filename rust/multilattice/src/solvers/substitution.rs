//! Forward substitution along a peeling order.

use crate::alias::Peeling;
use crate::arithmetic::Sequence;
use crate::{Result, Scalar, memory};

/// Keeps rounding errors below about 1e-12 of the largest coefficient.
const LARGEST_GROWTH: f64 = 4096.0;

/// The triangular system of the pivot rows, as a flat list of subtractions.
///
/// A solve costs two to three random memory accesses per frequency. It uses one bin per
/// frequency, so an error in one coefficient passes on to later ones.
pub(crate) struct Substitution {
    pivots: Vec<u32>,
    /// `(target, source)` as positions in the order, sorted by source.
    subtractions: Vec<(u32, u32)>,
    /// Each column's position in the order.
    positions: Vec<u32>,
}

impl Substitution {
    /// The peeling must be complete.
    pub fn new(bins: &[Vec<u32>], sizes: &[usize], peeling: Peeling) -> Result<Self> {
        const NO_PIVOT: u32 = u32::MAX;
        let Peeling { order, pivots, .. } = peeling;
        let mut owners = memory::filled(sizes.iter().sum(), NO_PIVOT)?;
        let mut positions = memory::filled(order.len(), 0)?;
        for (position, (&column, &pivot)) in order.iter().zip(&pivots).enumerate() {
            owners[pivot as usize] = position as u32;
            positions[column as usize] = position as u32;
        }
        let offsets = sizes.iter().scan(0, |total, size| Some(std::mem::replace(total, *total + size)));
        let targets = bins.iter().zip(offsets).map(|(bins, offset)| {
            memory::tabulate(order.len(), |source| owners[offset + bins[order[source] as usize] as usize])
        });
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let owned = targets.iter().flatten().filter(|&&target| target != NO_PIVOT).count();
        let mut subtractions = memory::filled(owned - order.len() + 1, (0, 0))?;
        let mut length = 0;
        for source in 0..order.len() as u32 {
            for target in targets.iter().map(|targets| targets[source as usize]) {
                subtractions[length] = (target, source);
                length += usize::from(target != NO_PIVOT && target != source);
            }
        }
        subtractions.truncate(length);
        Ok(Self { pivots, subtractions, positions })
    }

    pub fn solve<T: Scalar>(&self, rows: &[T]) -> Result<Vec<T>> {
        let solved = self.in_order(|pivot| rows[pivot])?;
        memory::tabulate(solved.len(), |column| solved[self.positions[column] as usize])
    }

    fn in_order<T: Scalar>(&self, row: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
        let mut solved = memory::tabulate(self.pivots.len(), |position| row(self.pivots[position] as usize))?;
        for &(target, source) in &self.subtractions {
            let known = solved[source as usize];
            solved[target as usize] -= known;
        }
        Ok(solved)
    }

    /// Whether pseudo-random errors in the bins grow by less than [`LARGEST_GROWTH`]. Long chains of
    /// substitutions can double an error again and again, though the system has full rank.
    pub fn is_stable(&self) -> Result<bool> {
        let errors = self.in_order(|pivot| Sequence::new(0).noise(pivot))?;
        Ok(errors.iter().all(|error| error.abs() < LARGEST_GROWTH))
    }
}
