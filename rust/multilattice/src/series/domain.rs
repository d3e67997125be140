//! Checking points against the domain of a series, and mapping them to the unit cube.

use std::borrow::Cow;

use super::Series;
use crate::error::require;
use crate::scalar::check_finite;
use crate::{Axis, Error, Result, memory, parallel};

/// Points this close to a non-periodic domain, relative to its size and position, are inside it.
const ROUNDING: f64 = 1e-12;
/// The coordinates of a task, and of a run that fills the processor's vectors. Both grow to whole points.
const PART: usize = 1 << 14;
const RUN: usize = 256;

impl Series {
    pub(crate) fn to_unit_cube<'a>(&self, points: &'a [f64], extrapolate: bool) -> Result<Cow<'a, [f64]>> {
        let dim = self.set.dim();
        require!(
            points.len().is_multiple_of(dim),
            "{} numbers do not make whole points of {dim}",
            points.len()
        );
        let bounds = |axis: usize| {
            let (low, high) = self.domain[axis];
            let slack = ROUNDING * (high - low) + 4.0 * f64::EPSILON * low.abs().max(high.abs());
            if !extrapolate && self.axes[axis].is_bounded() {
                ((low - slack).max(f64::MIN), (high + slack).min(f64::MAX))
            } else {
                (f64::MIN, f64::MAX)
            }
        };
        let (part, run) = (PART.next_multiple_of(dim), RUN.next_multiple_of(dim).min(points.len()).max(dim));
        let repeated =
            |of: &dyn Fn(usize) -> f64| -> Vec<f64> { (0..dim).cycle().take(run).map(of).collect() };
        let (least, most) = (repeated(&|axis| bounds(axis).0), repeated(&|axis| bounds(axis).1));
        let inside = |points: &[f64]| -> usize {
            let ends = least.iter().zip(&most);
            points.iter().zip(ends).map(|(x, (least, most))| usize::from((x >= least) & (x <= most))).sum()
        };
        let counts =
            parallel::map(points.chunks(part), 1, |points| points.chunks(run).map(inside).sum::<usize>());
        if counts.iter().sum::<usize>() < points.len() {
            check_finite(points, dim, "point")?;
            let is_outside =
                |&place: &usize| !(least[place % dim]..=most[place % dim]).contains(&points[place]);
            let place = (0..points.len()).find(is_outside).unwrap_or(0);
            let (point, axis, x) = (place / dim, place % dim, points[place]);
            let (low, high) = self.domain[axis];
            return Err(Error::InvalidArgument(format!(
                "point {point} is outside the domain: its coordinate {axis} is {x}, not in [{low}, {high}]; \
                 a {} series is unreliable there, so extrapolation must be asked for",
                self.axes[axis].basis().unwrap_or_default()
            )));
        }
        self.check_levels(points)?;
        if self.domain.iter().all(|&ends| ends == (0.0, 1.0)) {
            return Ok(Cow::Borrowed(points));
        }
        let (lows, widths) = (
            repeated(&|axis| self.domain[axis].0),
            repeated(&|axis| self.domain[axis].1 - self.domain[axis].0),
        );
        let mut unit = memory::tabulate(points.len(), |_| 0.0)?;
        parallel::for_each(unit.chunks_mut(part).zip(points.chunks(part)), 1, |(unit, points)| {
            for (unit, points) in unit.chunks_mut(run).zip(points.chunks(run)) {
                for ((unit, x), (low, width)) in unit.iter_mut().zip(points).zip(lows.iter().zip(&widths)) {
                    *unit = (x - low) / width;
                }
            }
        });
        Ok(Cow::Owned(unit))
    }

    fn check_levels(&self, points: &[f64]) -> Result<()> {
        for (axis, functions) in self.axes.iter().enumerate() {
            let Axis::Categories(categories) = functions else { continue };
            for (point, &x) in points.iter().skip(axis).step_by(self.axes.len()).enumerate() {
                require!(
                    categories.is_level(x),
                    "coordinate {axis} of point {point} is {x}, but that variable has only the levels 0 to {}",
                    functions.largest_index()
                );
            }
        }
        Ok(())
    }
}
