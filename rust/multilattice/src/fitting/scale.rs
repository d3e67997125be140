//! The scale on which an output is fitted.

use crate::names::named;

/// How the sum g of a series' terms gives the output f.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Link {
    /// f = g.
    Linear,
    /// f = `shift` + `sign` · exp g.
    ///
    /// So that high degrees cannot explode where no run has been, g is capped at the greater of `ceiling`
    /// and its own terms of total degree 1 plus `offset`. A power law thus goes on for ever.
    Log {
        /// 1 or −1.
        sign: f64,
        /// The value that f never reaches.
        shift: f64,
        /// See above.
        ceiling: f64,
        /// See above.
        offset: f64,
    },
    /// f = `low` + (`high` − `low`) / (1 + exp −g).
    Logit {
        /// The limit for a small g.
        low: f64,
        /// That for a large one.
        high: f64,
    },
}

/// Which scales a fit may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScaleChoice {
    /// The values as they are.
    #[default]
    Linear,
    /// log |f|, for values of one sign.
    Log,
    /// For each output, that which does best in the folds.
    Auto,
}

named!(ScaleChoice, "scale", { Linear => "linear", Log => "log", Auto => "auto" });

/// A link, and bounds to which its result is held.
///
/// ```
/// use multilattice::{Link, Scale};
/// let scale = Scale::new(Link::Logit { low: -0.1, high: 1.0 }, (0.0, 1.0));
/// assert!((scale.output(scale.sum(0.3)) - 0.3).abs() < 1e-15 && scale.output(-50.0) == 0.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scale {
    /// From the sum of the terms to the output.
    pub link: Link,
    /// The least and the greatest output. They may be infinite.
    pub bounds: (f64, f64),
}

impl Link {
    /// A logarithm with no cap.
    pub(super) fn log(sign: f64, shift: f64) -> Self {
        Self::Log { sign, shift, ceiling: f64::MAX, offset: f64::MIN }
    }
}

impl Scale {
    /// The terms add up to the output.
    pub const LINEAR: Self = Self::new(Link::Linear, (f64::NEG_INFINITY, f64::INFINITY));

    /// The scale with this link and these bounds.
    pub const fn new(link: Link, bounds: (f64, f64)) -> Self {
        Self { link, bounds }
    }

    /// The sum that gives an output. It is not finite if there is none.
    pub fn sum(&self, output: f64) -> f64 {
        match self.link {
            Link::Linear => output,
            Link::Log { sign, shift, .. } => (sign * (output - shift)).ln(),
            Link::Logit { low, high } => ((output - low) / (high - output)).ln(),
        }
    }

    /// The output for a sum that has been capped already.
    #[inline]
    pub fn output(&self, sum: f64) -> f64 {
        self.unbounded(sum).0.clamp(self.bounds.0, self.bounds.1)
    }

    /// The derivative of [`output`](Self::output).
    pub fn slope(&self, sum: f64) -> f64 {
        let (output, slope) = self.unbounded(sum);
        if (self.bounds.0..=self.bounds.1).contains(&output) { slope } else { 0.0 }
    }

    /// The derivative of the link, whatever the bounds.
    pub(super) fn stretch(&self, sum: f64) -> f64 {
        self.unbounded(sum).1
    }

    /// The output with a logarithm capped by its ceiling alone. That is right at runs and at fresh points,
    /// where the other part of the cap never applies.
    #[inline]
    pub(super) fn nearby_output(&self, sum: f64) -> f64 {
        self.output(if let Link::Log { ceiling, .. } = self.link { sum.min(ceiling) } else { sum })
    }

    #[inline]
    fn unbounded(&self, sum: f64) -> (f64, f64) {
        match self.link {
            Link::Linear => (sum, 1.0),
            Link::Log { sign, shift, .. } => {
                let slope = sign * sum.exp();
                (shift + slope, slope)
            }
            Link::Logit { low, high } => {
                let share = 1.0 / (1.0 + (-sum).exp());
                (low + (high - low) * share, (high - low) * share * (1.0 - share))
            }
        }
    }
}
