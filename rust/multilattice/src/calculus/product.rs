//! The product of two series, whole or in part, by the cheapest way.

use std::sync::Arc;

use super::convolution::{Gather, Pairs};
use super::diagram::{Diagram, Signs};
use super::multiplier::{POINT_COST, ProductMethod, choose_lattice};
use super::terms::Frame;
use crate::limits::{MAX_PRODUCT_PAIRS, MAX_PRODUCT_TERMS};
use crate::{Error, FrequencySet, Monitor, Result, Series, memory};

/// So many lookups take some milliseconds, so nothing cleverer is tried.
const FEW_LOOKUPS: f64 = 3e5;
/// The cost of a lattice's point in the search for it and in planning its FFT, in lookups.
const PLANNING_COST: f64 = 16.0;

impl Series {
    /// The whole product, with its rows in lexicographic order.
    ///
    /// Past [`MAX_PRODUCT_TERMS`] it is refused before it is formed, and so it is past [`MAX_PRODUCT_PAIRS`]
    /// where its terms cannot be counted beforehand.
    ///
    /// ```
    /// use multilattice::{Basis, FrequencySet, Monitor, Series};
    /// // T_1² = (T_0 + T_2) / 2
    /// let line = Series::new(FrequencySet::new(&[1], 1)?, &[1.0], 1, Basis::Chebyshev)?;
    /// assert_eq!(line.times(&line, &Monitor::default())?.coefficients()?, [0.5.into(); 2]);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn times(&self, other: &Self, monitor: &Monitor) -> Result<Self> {
        let frame = Frame::shared(self, other)?;
        let [a, b] = [self, other].map(|series| &series.frequencies().columns);
        let overflows =
            |(p, q): (&(i64, i64), &(i64, i64))| p.0.checked_add(q.0).and(p.1.checked_add(q.1)).is_none();
        if a.ranges.iter().zip(&b.ranges).any(overflows) {
            return Err(too_large("frequencies beyond 64 bits"));
        }
        let pairs = Pairs::new(&frame, [self, other], None)?;
        let work = pairs.work()?;
        if work <= FEW_LOOKUPS {
            return pairs.whole(monitor);
        }
        let support =
            Diagram::new(&frame.axes, &[a, b], (work / 4.0).min(1e8), monitor).and_then(|mut diagram| {
                let (a, b) = (diagram.of_set(a, Signs::Patterns)?, diagram.of_set(b, Signs::Patterns)?);
                diagram.sum(a, b).map(|root| (diagram, root))
            });
        let Some((diagram, root)) = support else {
            monitor.check()?;
            if work > MAX_PRODUCT_PAIRS as f64 {
                return Err(too_large(&format!(
                    "about {work:.1e} terms before equal ones merge, more than the limit of {MAX_PRODUCT_PAIRS}"
                )));
            }
            return pairs.whole(monitor);
        };
        let count = diagram.count(root, true);
        if count > MAX_PRODUCT_TERMS as f64 {
            return Err(too_large(&format!("{count} terms, more than the limit of {MAX_PRODUCT_TERMS}")));
        }
        let mut entries = memory::with_capacity(count as usize * a.dim)?;
        diagram.list(root, &mut Vec::new(), &mut entries);
        self.multiply(other, FrequencySet::new(&entries, a.dim)?, None, monitor)
    }

    /// Only the `wanted` terms of the product, exactly: no other term aliases onto them.
    ///
    /// Without a method, the cheaper is taken.
    pub fn multiply(
        &self,
        other: &Self,
        wanted: impl Into<Arc<FrequencySet>>,
        method: Option<ProductMethod>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let is_shorter = self.frequencies().len() <= other.frequencies().len();
        product(if is_shorter { [self, other] } else { [other, self] }, wanted.into(), method, monitor)
    }
}

/// For a factor `a` that has no more terms than `b`.
fn product(
    [a, b]: [&Series; 2],
    wanted: Arc<FrequencySet>,
    method: Option<ProductMethod>,
    monitor: &Monitor,
) -> Result<Series> {
    let frame = Frame::shared(a, b)?;
    frame.check(&wanted)?;
    let (sets, outputs) = ([&**a.frequencies(), &**b.frequencies(), &*wanted], 0..frame.outputs);
    // The short factor is paired with whichever is the shorter, the other factor or the result.
    let pairs =
        (sets[1].len() < wanted.len()).then(|| Pairs::new(&frame, [a, b], Some(&wanted))).transpose()?;
    let direct = match pairs {
        Some(pairs) => Direct::Pairs(pairs),
        None => Direct::Gather(Gather::new(&frame.axes, sets)?),
    };
    let work = match &direct {
        Direct::Pairs(pairs) => pairs.work()?,
        Direct::Gather(gather) => gather.work()?[0],
    };
    let most = if work <= FEW_LOOKUPS {
        0.0
    } else {
        work / (PLANNING_COST + 1.5 * POINT_COST * frame.outputs as f64)
    };
    let coefficients = match (choose_lattice(&frame, sets, method, [most, work / 2.0], monitor)?, direct) {
        (Some(lattice), _) => {
            let mut coefficients = memory::with_capacity(wanted.len() * frame.outputs)?;
            for output in outputs {
                coefficients.extend(lattice.apply(
                    &lattice.factor_values(a.column(output))?,
                    b.column(output),
                    false,
                    monitor,
                )?);
            }
            coefficients
        }
        (None, Direct::Pairs(pairs)) => pairs.wanted(monitor)?,
        (None, Direct::Gather(gather)) => gather.apply(
            &outputs.map(|output| [a.column(output), b.column(output)]).collect::<Vec<_>>(),
            monitor,
        )?,
    };
    frame.series(wanted, coefficients)
}

enum Direct<'a> {
    Pairs(Pairs<'a>),
    Gather(Gather),
}

fn too_large(what: &str) -> Error {
    Error::TooLarge(format!(
        "this product has {what}; multiply(other, frequencies) gives just the terms that you need, \
         or truncate the factors"
    ))
}
