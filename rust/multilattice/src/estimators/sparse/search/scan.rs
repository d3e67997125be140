//! Candidates that need no parent: all low degrees in up to five variables.
//!
//! This is what finds a pure interaction, or a lone high frequency on an axis.

use crate::estimators::sites::{Correlator, Scratch};
use crate::estimators::space::Space;
use crate::estimators::tuning::TUNING;
use crate::frequencies::Factor;
use crate::{Monitor, Result, parallel};

const LARGEST_ORDER: usize = 5;

/// The score that noise alone exceeds in any of so many `tests` with the chance `false_alarm`.
pub(crate) fn threshold(space: &Space, tests: f64, false_alarm: f64) -> f64 {
    let exponent = (tests / false_alarm).ln();
    // The tail of a squared normal variable is lighter than exp(−t/2) by about √(πt/2).
    if space.is_periodic() { exponent } else { 2.0 * exponent - (std::f64::consts::PI * exponent).ln() }
}

/// The frequencies whose correlation with the residual stands out, with their scores. For each
/// order, the cube of degrees is as large as `breadth` frequencies allow.
pub(crate) fn significant(
    space: &Space,
    correlator: &Correlator,
    (breadth, largest_degree): (usize, usize),
    monitor: &Monitor,
) -> Result<Vec<(Vec<Factor>, f64)>> {
    let (mut subsets, mut found) = (1.0, Vec::new());
    for order in 1..=LARGEST_ORDER.min(space.dim) {
        subsets *= (space.dim + 1 - order) as f64 / order as f64;
        // Signs and sign patterns cost alike.
        let count = |radius: i64| subsets * (2.0 * radius as f64).powi(order as i32);
        let radius = (1..=largest_degree as i64).take_while(|&radius| count(radius) <= breadth as f64).last();
        let Some(radius) = radius.or((order == 1).then_some(2)) else { break };
        let cube = Cube {
            space,
            correlator,
            order,
            radius,
            threshold: threshold(space, count(radius), TUNING.scan_false_alarm),
            monitor,
        };
        let of_axes = parallel::map(0..space.dim, 1, |axis| {
            let mut found = Vec::new();
            cube.extend(axis as u32, &mut Vec::new(), &mut Scratch::default(), &mut found);
            found
        });
        found.extend(of_axes.into_iter().flatten());
        monitor.check()?;
    }
    Ok(found)
}

struct Cube<'a> {
    space: &'a Space,
    correlator: &'a Correlator<'a>,
    order: usize,
    radius: i64,
    threshold: f64,
    monitor: &'a Monitor,
}

impl Cube<'_> {
    /// Scores every frequency that continues `factors` on `axis`.
    fn extend(
        &self,
        axis: u32,
        factors: &mut Vec<Factor>,
        scratch: &mut Scratch,
        found: &mut Vec<(Vec<Factor>, f64)>,
    ) {
        let is_first_wave = self.space.even_order(factors) == factors.len();
        let lowest = if is_first_wave && self.space.is_mirrored() { 1 } else { -self.radius };
        for degree in (lowest..=self.radius).filter(|&degree| degree != 0 && self.space.admits(axis, degree))
        {
            factors.push(Factor { axis, degree });
            if factors.len() == self.order {
                let score = self.correlator.score(factors, scratch);
                if score >= self.threshold {
                    found.push((factors.clone(), score));
                }
            } else if !self.monitor.is_cancelled() {
                (axis + 1..self.space.dim as u32).for_each(|next| self.extend(next, factors, scratch, found));
            }
            factors.pop();
        }
    }
}
