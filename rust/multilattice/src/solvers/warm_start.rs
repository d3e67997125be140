//! A start for a large Fourier least-squares solve, from its few largest terms.
//!
//! Where the coefficients decay, conjugate gradients spend their first digits on a small share of them.
//! Those seldom meet in a bin, so a few sweeps of Gauss and Seidel find them for the cost of a step or two.

use crate::alias::AliasSystem;
use crate::{Result, Scalar, memory, parallel};

/// One column in so many is taken, and swept so often.
const SHARE: usize = 12;
const SWEEPS: usize = 3;
/// It pays only if the other columns hold less than this share of the right side's squares.
const LARGEST_REST: f64 = 1e-3;
/// The threshold comes from about so many columns.
const SAMPLED: usize = 8192;

pub(super) struct WarmStart<T> {
    /// Columns with their unknowns.
    pub terms: Vec<(u32, T)>,
    /// What they leave of the function.
    pub rows: Vec<T>,
    pub origin: T,
}

impl<T: Scalar> WarmStart<T> {
    /// For a function and its inner products with the columns. `None` unless a few of those dominate.
    pub fn new(system: &AliasSystem, (rows, origin): (&[T], T), products: &[T]) -> Result<Option<Self>> {
        let Some(columns) = dominant(products)? else { return Ok(None) };
        let (lattices, mut rows) = (system.bins.len(), memory::tabulate(rows.len(), |row| rows[row])?);
        let places = memory::tabulate(columns.len() * lattices, |i| {
            (system.offsets[i % lattices]
                + system.bins[i % lattices][columns[i / lattices] as usize] as usize) as u32
        })?;
        let total: f64 = (0..lattices).map(|lattice| system.weight(lattice, 0)).sum();
        let shares: Vec<f64> = (0..lattices).map(|lattice| system.weight(lattice, 0) / total).collect();
        let mut terms = memory::collect(columns.into_iter().map(|column| (column, T::default())))?;
        // From the largest down, so that a term is out of its bins before those that alias with it are read.
        for _ in 0..SWEEPS {
            for ((_, unknown), own) in terms.iter_mut().zip(places.chunks(lattices)) {
                let change: T =
                    own.iter().zip(&shares).map(|(&row, &share)| rows[row as usize] * share).sum();
                own.iter().for_each(|&row| rows[row as usize] -= change);
                *unknown += change;
            }
        }
        let origin = origin - terms.iter().map(|term| term.1).sum();
        Ok(Some(Self { terms, rows, origin }))
    }
}

/// The columns with the largest products, in falling order.
fn dominant<T: Scalar>(products: &[T]) -> Result<Option<Vec<u32>>> {
    const PART: usize = 1 << 15;
    let mut sample: Vec<f64> =
        products.iter().step_by((products.len() / SAMPLED) | 1).map(|p| p.dot(*p)).collect();
    let rank = sample.len() - 1 - sample.len() / SHARE;
    let threshold = *sample.select_nth_unstable_by(rank, f64::total_cmp).1;
    let parts = parallel::map(products.chunks(PART).enumerate(), 1, |(part, products)| {
        let (mut large, mut sums) = (Vec::new(), [0.0; 2]);
        for (column, square) in (part * PART..).zip(products.iter().map(|p| p.dot(*p))) {
            sums[usize::from(square > threshold)] += square;
            if square > threshold {
                large.push((!square.to_bits(), column as u32));
            }
        }
        (large, sums)
    });
    let [rest, largest] = [0, 1].map(|side| parts.iter().map(|part| part.1[side]).sum::<f64>());
    if rest >= LARGEST_REST * largest {
        return Ok(None);
    }
    let mut keyed: Vec<(u64, u32)> = parts.into_iter().flat_map(|part| part.0).collect();
    parallel::sort_keyed(&mut keyed, &|a, b| a.cmp(&b));
    memory::collect(keyed.into_iter().map(|(_, column)| column)).map(Some)
}
