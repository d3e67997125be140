//! Hyperbolic crosses, balls and ANOVA sets.

use std::collections::BTreeMap;

use super::FrequencySet;
use crate::error::{check_length, require};
use crate::{Error, Monitor, Result, limits, memory};

/// A point that misses the boundary by no more than this share, through rounding, is inside.
const SLACK: f64 = 1e-14;
/// Doubles count exactly up to here.
const LARGEST_ENTRY: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy, Debug)]
enum Shape {
    Cross,
    Ball(f64),
}

/// What the axes so far have used up. Costs are non-negative, so their bits order them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spent {
    cost: u64,
    order: usize,
}

/// A frequency set described by its shape.
///
/// The rows are counted before any memory is taken, then listed in lexicographic order at a cost
/// proportional to their number. The bounding box is never walked.
///
/// ```
/// use multilattice::SetBuilder;
/// let even_cross = SetBuilder::hyperbolic_cross(8, 16.0).step(2).build()?;
/// assert_eq!(even_cross.len(), 3937);
/// # Ok::<(), multilattice::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SetBuilder {
    shape: Shape,
    dim: usize,
    radius: f64,
    step: u64,
    weights: Option<Vec<f64>>,
    signed: bool,
    signed_axes: Option<Vec<bool>>,
    order: Option<usize>,
}

impl SetBuilder {
    /// The k with ∏ max(1, |k_j| / w_j) ≤ radius.
    pub fn hyperbolic_cross(dim: usize, radius: f64) -> Self {
        Self {
            shape: Shape::Cross,
            dim,
            radius,
            step: 1,
            weights: None,
            signed: true,
            signed_axes: None,
            order: None,
        }
    }

    /// The k with ‖(k_j / w_j)‖_p ≤ radius; `p` may be infinite.
    pub fn lp_ball(dim: usize, radius: f64, p: f64) -> Self {
        Self { shape: Shape::Ball(p), ..Self::hyperbolic_cross(dim, radius) }
    }

    /// The rows of the hyperbolic cross that have at most `order` non-zero entries.
    pub fn anova_set(dim: usize, order: usize, radius: f64) -> Self {
        Self { order: Some(order), ..Self::hyperbolic_cross(dim, radius) }
    }

    /// Keeps the rows whose entries are all multiples of `step`.
    pub fn step(self, step: u64) -> Self {
        Self { step, ..self }
    }

    /// Sets the weights w_j, one per axis. Axis j reaches `w_j * radius`; 0 switches it off.
    pub fn weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// With `false`, keeps the rows that have no negative entry.
    pub fn signed(self, signed: bool) -> Self {
        Self { signed, signed_axes: None, ..self }
    }

    /// [`signed`](Self::signed) for each axis, as Fourier axes beside others need.
    pub fn signed_axes(self, signed: Vec<bool>) -> Self {
        Self { signed_axes: Some(signed), ..self }
    }

    /// The set.
    pub fn build(&self) -> Result<FrequencySet> {
        FrequencySet::new(&self.entries(&Monitor::default())?, self.dim)
    }

    /// The rows, one after another.
    pub fn entries(&self, monitor: &Monitor) -> Result<Vec<i64>> {
        self.check()?;
        let (dim, step) = (self.dim, self.step as i64);
        let mut entries = memory::with_capacity(self.count(monitor)? * dim)?;
        let (mut row, mut reach) = (vec![0; dim], vec![0; dim]);
        let mut spent = vec![self.nothing_spent(); dim + 1];
        let mut first_reset = 0;
        for rows in 0u64.. {
            if rows % 4096 == 0 {
                monitor.check()?;
            }
            for axis in first_reset..dim {
                reach[axis] = self.reach(axis, spent[axis]) as i64 * step;
                row[axis] = if self.is_signed(axis) { -reach[axis] } else { 0 };
                spent[axis + 1] = self.spend(axis, spent[axis], row[axis].unsigned_abs());
            }
            entries.extend_from_slice(&row);
            let Some(axis) = (0..dim).rfind(|&axis| row[axis] < reach[axis]) else { break };
            row[axis] += step;
            spent[axis + 1] = self.spend(axis, spent[axis], row[axis].unsigned_abs());
            first_reset = axis + 1;
        }
        Ok(entries)
    }

    fn check(&self) -> Result<()> {
        require!(self.dim >= 1, "dim must be at least 1");
        limits::check_dim(self.dim)?;
        require!((1..1 << 53).contains(&self.step), "step must be at least 1 and below 2^53");
        let least = match self.shape {
            Shape::Cross => 1.0,
            Shape::Ball(p) => {
                require!(p > 0.0, "p must be positive, got {p}");
                0.0
            }
        };
        let radius = self.radius;
        require!(
            radius.is_finite() && radius >= least,
            "radius must be finite and at least {least}, got {radius}"
        );
        if let Some(signed) = &self.signed_axes {
            check_length("values of signed, one per axis", self.dim, signed.len())?;
        }
        if let Some(weights) = &self.weights {
            check_length("weights, one per axis", self.dim, weights.len())?;
            for (axis, weight) in weights.iter().enumerate() {
                require!(
                    weight.is_finite() && *weight >= 0.0,
                    "weight {axis} must be finite and not negative, got {weight}"
                );
            }
        }
        Ok(())
    }

    /// Counts the rows axis by axis, merging the prefixes that have spent the same.
    fn count(&self, monitor: &Monitor) -> Result<usize> {
        let mut prefixes = BTreeMap::from([(self.nothing_spent(), 1.0)]);
        let (mut rows, mut work) = (1.0, 0.0);
        for axis in 0..self.dim {
            monitor.check()?;
            let signs = if self.is_signed(axis) { 2.0 } else { 1.0 };
            let reaches: Vec<f64> = prefixes.keys().map(|&spent| self.reach(axis, spent)).collect();
            rows = prefixes.values().zip(&reaches).map(|(count, reach)| count * (1.0 + signs * reach)).sum();
            if axis + 1 == self.dim {
                break;
            }
            // Every prefix extends to a row. Once there are too many, count on only while it is quick.
            let steps = reaches.iter().sum::<f64>() + reaches.len() as f64;
            work += steps;
            if work > 1e6 {
                self.check_size(rows, "at least ")?;
                memory::ensure_memory(64.0 * steps, "counting the frequencies")?;
            }
            let mut longer = BTreeMap::new();
            for ((&spent, &count), reach) in prefixes.iter().zip(reaches) {
                for multiple in 0..=reach as u64 {
                    if multiple % 4096 == 0 {
                        monitor.check()?;
                    }
                    let spent = self.spend(axis, spent, multiple.saturating_mul(self.step));
                    *longer.entry(spent).or_insert(0.0) += if multiple == 0 { count } else { signs * count };
                }
            }
            prefixes = longer;
        }
        self.check_size(rows, "")?;
        let reaches_far = (0..self.dim).any(|axis| self.weight(axis) * self.radius > LARGEST_ENTRY);
        require!(!reaches_far, "weight times radius must be at most 2^53");
        Ok(rows as usize)
    }

    fn check_size(&self, rows: f64, qualifier: &str) -> Result<()> {
        let bytes = 8.0 * rows * self.dim as f64;
        if rows <= limits::MAX_FREQUENCIES as f64 && memory::ensure_memory(bytes, "").is_ok() {
            return Ok(());
        }
        let size = match rows {
            ..1e15 => format!("{qualifier}{rows} rows ({:.1} GB)", bytes / 1e9),
            ..=f64::MAX => format!("{qualifier}{rows:.2e} rows"),
            _ => "more than 1e308 rows".into(),
        };
        Err(Error::TooLarge(format!(
            "this frequency set has {size}, too many to hold; lower the radius, give weights below 1, \
             or limit the interactions with anova_set"
        )))
    }

    fn is_signed(&self, axis: usize) -> bool {
        self.signed_axes.as_ref().map_or(self.signed, |signed| signed[axis])
    }

    fn weight(&self, axis: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[axis])
    }

    fn nothing_spent(&self) -> Spent {
        let cost: f64 = if matches!(self.shape, Shape::Cross) { 1.0 } else { 0.0 };
        Spent { cost: cost.to_bits(), order: 0 }
    }

    /// Powers are left unscaled while they are exact, and scaled by the radius where they could overflow.
    fn unit(&self, p: f64) -> f64 {
        if self.radius.powf(p) < LARGEST_ENTRY && self.radius >= 1.0 { 1.0 } else { self.radius }
    }

    fn spend(&self, axis: usize, spent: Spent, magnitude: u64) -> Spent {
        if magnitude == 0 {
            return spent;
        }
        let (cost, length) = (f64::from_bits(spent.cost), magnitude as f64 / self.weight(axis));
        let cost = match self.shape {
            Shape::Cross => cost * length.max(1.0),
            Shape::Ball(f64::INFINITY) => cost,
            Shape::Ball(p) => cost + (length / self.unit(p)).powf(p).max(f64::MIN_POSITIVE),
        };
        Spent { cost: cost.to_bits(), order: spent.order + usize::from(self.order.is_some()) }
    }

    /// The largest multiple of the step that an axis can still afford.
    fn reach(&self, axis: usize, spent: Spent) -> f64 {
        if self.order.is_some_and(|order| spent.order >= order) {
            return 0.0;
        }
        let cost = f64::from_bits(spent.cost);
        let length = match self.shape {
            Shape::Cross => self.radius / cost,
            Shape::Ball(_) if cost == 0.0 => self.radius,
            Shape::Ball(p) => {
                let budget = (self.radius / self.unit(p)).powf(p);
                // With large p rounding swallows a small cost, but any cost rules out the full radius.
                let length = (budget * (1.0 + SLACK) - cost).max(0.0).powf(1.0 / p) * self.unit(p);
                let length = if cost >= budget { 0.0 } else { length };
                length.min(self.radius * (1.0 - 4.0 * SLACK))
            }
        };
        (length * self.weight(axis) * (1.0 + SLACK) / self.step as f64).floor()
    }
}
