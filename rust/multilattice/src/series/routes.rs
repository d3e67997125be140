//! Which way a series is summed, and what each way keeps between calls.
//!
//! The choice depends on the series and the number of points alone. The ways differ by rounding.

use std::sync::OnceLock;

use rustfft::num_complex::Complex64;

use super::halves::Halves;
use super::product::Product;
use super::trie::Trie;
use super::{Series, backward, contraction, dense, walk};
use crate::{Monitor, Result};

/// From so many real outputs, the basis values are worth writing down for a matrix product.
const MANY_CHANNELS: usize = 12;
/// Splitting the terms takes as long as summing them at some hundreds of points.
pub(super) const MANY_POINTS: usize = 256;

/// Each is built on first use, and is `None` where it would not gain.
#[derive(Default)]
pub(super) struct Routes {
    trie: OnceLock<Option<Trie>>,
    halves: OnceLock<Option<Halves>>,
    product: OnceLock<Product>,
}

/// Two threads may both build it, since nobody must wait on a lock across a fork.
fn kept<T>(slot: &OnceLock<T>, build: impl FnOnce() -> Result<T>) -> Result<&T> {
    match slot.get() {
        Some(built) => Ok(built),
        None => build().map(|built| slot.get_or_init(|| built)),
    }
}

impl Series {
    /// Writes the values, or the gradients, at points of the unit cube.
    pub(super) fn sum<const GRADIENT: bool>(
        &self,
        points: &[f64],
        results: &mut [Complex64],
        monitor: &Monitor,
    ) -> Result<()> {
        let Some(trie) = kept(&self.routes.trie, || self.build_trie())? else {
            return dense::run::<GRADIENT>(self, points, results, monitor);
        };
        if !GRADIENT && self.channels() >= MANY_CHANNELS {
            return kept(&self.routes.product, || Product::new(self, trie))?
                .run(self, trie, points, results, monitor);
        }
        if points.len() >= MANY_POINTS * self.set.dim()
            && let Some(halves) = kept(&self.routes.halves, || Halves::new(self, trie, monitor))?
        {
            let run = if GRADIENT { backward::run } else { contraction::run };
            return run(self, halves, points, results, monitor);
        }
        walk::run::<GRADIENT>(self, trie, points, results, monitor)
    }

    pub(super) fn build_trie(&self) -> Result<Option<Trie>> {
        let columns = &self.set.columns;
        let nonzeros: usize = columns.orders()?.iter().map(|&order| order as usize).sum();
        if self.is_fourier() && nonzeros > 64 * columns.rows && 8 * nonzeros > columns.rows * columns.dim {
            return Ok(None);
        }
        Trie::new(columns, self.first_row()).map(Some)
    }
}
