//! What the trend of the coefficients may depend on, and what is believed of it beforehand.

use crate::Basis;
use crate::arithmetic::mix;
use crate::estimators::space::Space;
use crate::estimators::tuning::TUNING;
use crate::frequencies::Factor;

macro_rules! kinds {
    ($($kind:ident,)*) => {
        /// The kinds of feature. A feature is a kind with a label: an axis, a pair, a degree.
        #[derive(Clone, Copy)]
        enum Kind { $($kind,)* }
        /// The kinds by their numbers.
        const KINDS: &[Kind] = &[$(Kind::$kind,)*];
    };
}

kinds! {
    One,
    TotalDegree,
    Order,
    Multinomial,
    LogDegrees,
    LogFactorials,
    Axis,
    AxisSlope,
    AxisLogSlope,
    AxisParity,
    AxisDegree,
    Pair,
    PairSigns,
    Set,
    EachTotalDegree,
    EachOrder,
    // The features of the part of the trend that follows a term's parents.
    Inherited,
    Support,
    InheritedOrder,
    InheritedDegree,
}

/// Higher degrees have no features of their own, which a few chance finds could raise.
const SINGLE_DEGREES: u64 = 32;
/// Terms in more variables than this have no features of pairs, whose number grows quadratically.
const MOST_PAIRED: usize = 12;

fn key(kind: Kind, label: u64) -> u64 {
    label << 5 | kind as u64
}

/// The mean and the precision of a feature's weight, before any sample. Polynomials of smooth
/// functions decay geometrically, and the other families more often by a power.
pub(crate) fn belief(space: &Space, key: u64) -> (f64, f64) {
    // With more variables there are more terms of each order to share the same variance.
    let crowding = || (space.dim as f64 / 8.0).max(1.0).ln();
    let (polynomial, other) = match KINDS[(key & 31) as usize] {
        Kind::One => ((0.0, 0.01), (0.0, 0.02)),
        Kind::TotalDegree => ((-2.5, 0.1), (0.0, 16.0)),
        Kind::Order => ((-1.0 - crowding(), 0.1), (-4.0 - crowding(), 0.02)),
        Kind::Multinomial => ((0.5, 0.3), (0.0, 16.0)),
        Kind::LogDegrees => ((0.0, 0.1), (-3.0, 0.1)),
        Kind::LogFactorials => ((0.0, 0.3), (0.0, 0.3)),
        Kind::Axis | Kind::AxisParity => ((0.0, 0.11), (0.0, 0.11)),
        Kind::AxisSlope => ((0.0, 0.5), (0.0, 256.0)),
        Kind::AxisLogSlope | Kind::PairSigns => ((0.0, 0.5), (0.0, 0.5)),
        Kind::AxisDegree => ((0.0, 0.33), (0.0, 0.25)),
        Kind::Pair => ((0.0, 0.17), (0.0, 1.0)),
        Kind::Set => ((0.0, 1.0), (0.0, 2.0)),
        Kind::EachTotalDegree => ((0.0, 0.5), (0.0, 10.0)),
        Kind::EachOrder => ((0.0, 0.5), (0.0, 1.0)),
        Kind::Inherited => ((-3.0, 0.03), (-3.0, 0.03)),
        Kind::Support => ((1.0, 25.0), (1.0, 25.0)),
        Kind::InheritedOrder | Kind::InheritedDegree => ((0.0, 1.0), (0.0, 1.0)),
    };
    let (mean, precision) = if space.is_polynomial() { polynomial } else { other };
    (mean, TUNING.belief_strength * precision)
}

/// Logarithms of small degrees and of their factorials.
pub(crate) struct Logarithms(Vec<(f64, f64)>);

impl Logarithms {
    pub fn new() -> Self {
        let pairs = (0..256).scan(0.0, |factorial, k| {
            let logarithm = f64::from(k.max(1)).ln();
            *factorial += logarithm;
            Some((logarithm, *factorial))
        });
        Self(pairs.collect())
    }

    #[inline]
    fn of(&self, degree: u64) -> (f64, f64) {
        self.0.get(degree as usize).copied().unwrap_or_else(|| {
            let (k, logarithm) = (degree as f64, (degree as f64).ln());
            (logarithm, (k + 0.5) * logarithm - k + 0.5 * std::f64::consts::TAU.ln())
        })
    }

    /// The degree, growing only logarithmically once it is high. On lattices a far frequency can
    /// stand in for a near one, and a trend that could rise with the degree would run after those.
    #[inline]
    fn tamed(&self, degree: u64) -> f64 {
        let excess = self.of(degree).0 - self.of(SINGLE_DEGREES).0;
        if excess > 0.0 { SINGLE_DEGREES as f64 * (1.0 + excess) } else { degree as f64 }
    }

    /// Visits the features of a frequency by itself.
    #[inline]
    pub fn own(&self, space: &Space, factors: &[Factor], mut visit: impl FnMut(u64, f64)) {
        let (mut total, mut logarithms, mut factorials, mut set) = (0u64, 0.0, 0.0, 0);
        let mut capped = 0;
        let size = |factor: &Factor| space.degree(factor).min(1 << 20);
        for factor in factors {
            let (axis, degree) = (u64::from(factor.axis), size(factor));
            let (logarithm, factorial) = (self.of(degree).0, self.of(degree.min(SINGLE_DEGREES)).1);
            capped += degree.min(SINGLE_DEGREES);
            (total, logarithms, factorials) =
                (total + degree, logarithms + logarithm, factorials + factorial);
            set ^= mix(axis);
            visit(key(Kind::Axis, axis), 1.0);
            visit(key(Kind::AxisParity, axis), if degree % 2 == 0 { -0.5 } else { 0.5 });
            if degree <= SINGLE_DEGREES {
                visit(key(Kind::AxisDegree, axis << 8 | degree), 1.0);
            }
            if degree > 1 {
                visit(key(Kind::AxisSlope, axis), self.tamed(degree) - 1.0);
                visit(key(Kind::AxisLogSlope, axis), logarithm);
            }
        }
        let order = factors.len();
        let share = if space.is_polynomial() { 2.0 / order as f64 } else { 1.0 };
        for (position, first) in factors.iter().enumerate().filter(|_| order <= MOST_PAIRED) {
            for second in &factors[position + 1..] {
                let pair = u64::from(first.axis) << 24 | u64::from(second.axis);
                visit(key(Kind::Pair, pair), share);
                if space.is_in(first.axis, Basis::Fourier) && space.is_in(second.axis, Basis::Fourier) {
                    visit(
                        key(Kind::PairSigns, pair),
                        if (first.degree < 0) == (second.degree < 0) { 0.5 } else { -0.5 },
                    );
                }
            }
        }
        if order > 2 {
            visit(key(Kind::Set, set), 1.0);
        }
        visit(key(Kind::One, 0), 1.0);
        visit(key(Kind::TotalDegree, 0), factors.iter().map(|factor| self.tamed(size(factor))).sum());
        visit(key(Kind::Order, 0), order as f64);
        visit(key(Kind::Multinomial, 0), self.of(capped).1 - factorials);
        visit(key(Kind::LogDegrees, 0), logarithms);
        if space.is_polynomial() {
            visit(key(Kind::LogFactorials, 0), factorials);
        }
        if total <= SINGLE_DEGREES {
            visit(key(Kind::EachTotalDegree, total), 1.0);
        }
        visit(key(Kind::EachOrder, order as u64), 1.0);
    }

    /// Visits the features of a frequency that is a sum of others, whose energies multiply to `support`.
    #[inline]
    pub fn inherited(&self, factors: &[Factor], support: f64, mut visit: impl FnMut(u64, f64)) {
        let total =
            factors.iter().fold(0u64, |total, factor| total.saturating_add(factor.degree.unsigned_abs()));
        visit(key(Kind::Inherited, 0), 1.0);
        visit(key(Kind::Support, 0), support.ln());
        visit(key(Kind::InheritedOrder, 0), factors.len() as f64 - 2.0);
        visit(key(Kind::InheritedDegree, 0), self.of(total).0);
    }
}
