//! Candidates that need no active neighbour: all low degrees in up to five variables.
//!
//! This is what finds a pure interaction, or a lone high frequency on an axis.

use rayon::prelude::*;

use super::scoring::{Candidate, Scorer, Scratch};
use crate::frequencies::Factor;
use crate::{Monitor, Result};

const LARGEST_ORDER: usize = 5;
/// The chance that noise alone passes in one order.
const FALSE_ALARM: f64 = 0.02;

/// For each order, the cube of degrees is as large as `breadth` frequencies allow.
pub(super) fn significant(breadth: usize, scorer: &Scorer, monitor: &Monitor) -> Result<Vec<Candidate>> {
    let (design, mut found) = (scorer.design, Vec::new());
    let (dim, signed) = (design.dim(), design.basis().is_periodic());
    let mut subsets = 1.0;
    for order in 1..=LARGEST_ORDER.min(dim) {
        subsets *= (dim + 1 - order) as f64 / order as f64;
        // Signs and sign patterns cost alike. Degrees beyond the node count are mostly aliases.
        let count = |radius: i64| subsets * (0..order).fold(1.0, |count, _| count * 2.0 * radius as f64);
        let radius =
            (1..=design.n_nodes() as i64 / 2).take_while(|&radius| count(radius) <= breadth as f64).last();
        let Some(radius) = radius.or((order == 1 && breadth > 0).then_some(2)) else { break };
        let degrees: Vec<i64> =
            (1..=radius).flat_map(|degree| [degree, -degree]).filter(|&k| signed || k > 0).collect();
        let threshold = scorer.threshold(FALSE_ALARM / count(radius));
        let cube = Cube { scorer, order, degrees, threshold, monitor };
        found.par_extend((0..dim).into_par_iter().flat_map_iter(|axis| {
            let mut found = Vec::new();
            cube.extend(axis, &mut Vec::new(), &mut Scratch::default(), &mut found);
            found
        }));
        monitor.check()?;
    }
    // Of two frequencies with the same bins the simpler is the likelier, so it goes first.
    for candidate in &mut found {
        let size: f64 =
            candidate.factors.iter().map(|factor| 1.0 + factor.degree.unsigned_abs() as f64).product();
        candidate.threshold += 1e-3 * size.ln();
    }
    Ok(found)
}

struct Cube<'a> {
    scorer: &'a Scorer<'a>,
    order: usize,
    degrees: Vec<i64>,
    threshold: f64,
    monitor: &'a Monitor,
}

impl Cube<'_> {
    /// Scores every frequency that continues `factors` on `axis`.
    fn extend(
        &self,
        axis: usize,
        factors: &mut Vec<Factor>,
        scratch: &mut Scratch,
        found: &mut Vec<Candidate>,
    ) {
        for &degree in &self.degrees {
            factors.push(Factor { axis: axis as u32, degree });
            if factors.len() == self.order {
                let score = self.scorer.score(factors, scratch);
                if score >= self.threshold {
                    found.push(Candidate { factors: factors.clone(), score, threshold: self.threshold });
                }
            } else if !self.monitor.is_cancelled() {
                (axis + 1..self.scorer.design.dim())
                    .for_each(|next| self.extend(next, factors, scratch, found));
            }
            factors.pop();
        }
    }
}
