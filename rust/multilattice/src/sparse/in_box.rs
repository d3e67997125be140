//! The search of a box: which lattice to sample next, and with which shifts.

use std::ops::RangeInclusive;

use super::code::Code;
use super::counting::later_budget;
use super::decoder::{COARSE, Leftover, decode};
use super::problem::{Ending, Limits, Problem, Step};
use crate::Result;

/// The lattices that peel together.
const LATTICES: usize = 3;
/// They do so from 0.41 bins per term each; the margin covers the error of the count.
const BINS_PER_TERM: f64 = 0.45;
/// Their sizes may differ from an even share by these factors, and they still peel.
const UNEVEN: RangeInclusive<f64> = 0.7..=1.6;
/// The relative error that the count of terms may have.
const COUNT_ERROR: f64 = 0.15;
/// A lattice with fewer bins per term than this is too full to count as one of them.
const LEAST_BINS_PER_TERM: f64 = 0.2;
/// A later lattice has so many bins per missing term. Weak terms must each be isolated on it,
/// but of terms that only block each other a few set the rest free.
const BINS_PER_WEAK_TERM: f64 = 0.8;
const BINS_PER_BLOCKED_TERM: f64 = 0.3;
/// It has so many more, to part the last few terms.
const RESCUE_BINS: f64 = 8.0;
/// A lattice that finds less than this share of the missing terms has brought nothing new.
const PROGRESS: f64 = 0.02;
/// The lattices in a row that may bring nothing new. Under noise a larger one can still help.
const PATIENCE: u32 = 2;
const PATIENCE_UNDER_NOISE: u32 = 4;
/// A phase tells this many values apart per unit of a term's modulus over the noise in its bin:
/// for a typical term with an error of 2.4 deviations to spare, and for a weak one with 4.5.
const TYPICAL_RESOLUTION: f64 = 1.3;
const WEAK_RESOLUTION: f64 = 0.7;
/// A larger lattice has less noise in a bin. It is taken if it saves enough shifts to cost less.
const ENLARGEMENTS: [f64; 3] = [1.15, 1.3, 1.6];
/// No phase is read more coarsely than in quarter turns.
const COARSEST: f64 = 4.0;
/// The share of its digits that a phase keeps at each retreat.
const RETREAT: f64 = 0.6;

#[derive(Clone)]
pub(super) struct BoxSearch {
    sparsity: f64,
    /// The most terms found so far.
    best: usize,
    /// The lattices in a row that brought nothing new, unless their shifts were to blame.
    stalls: u32,
    /// How often packed shifts have failed.
    retreats: i32,
    /// Whether the newest lattice has fewer shifts than a cautious one.
    is_packed: bool,
}

impl BoxSearch {
    pub fn new(sparsity: f64) -> Self {
        Self { sparsity, best: 0, stalls: 0, retreats: 0, is_packed: false }
    }

    pub fn step(&mut self, problem: Problem, limits: &Limits) -> Result<Step> {
        let decoded = decode(problem, limits)?;
        let (leftover, found) = (&decoded.leftover, decoded.terms.len());
        let mut shifted = sizes(problem, true);
        let averaged = shifted.iter().copied().max().unwrap_or(leftover.size);
        let stop = |terms, is_confirmed| Ok(Step::Stop(Ending { terms, is_confirmed, averaged }));
        if decoded.is_complete && problem.is_settled(&decoded.terms, limits)? {
            return stop(decoded.terms, !limits.is_crowded);
        }

        let hidden = self.recount(leftover, found as f64, limits);
        shifted.retain(|&size| size as f64 >= LEAST_BINS_PER_TERM * self.sparsity);
        let is_rescue = shifted.len() >= LATTICES;
        let is_stalled = is_rescue && found as f64 <= self.best as f64 + PROGRESS * hidden;
        let must_retreat =
            self.is_packed && (leftover.is_misread() || (is_stalled && leftover.is_too_weak()));
        self.retreats += i32::from(must_retreat);
        self.stalls = if is_stalled { self.stalls + u32::from(!must_retreat) } else { 0 };
        self.best = self.best.max(found);

        let size = if is_rescue {
            problem.unused_prime(self.rescue_size(leftover, hidden, averaged, limits))
        } else {
            self.opening_size(problem, &shifted)
        };
        let offer = |size: usize| {
            let (code, is_packed) = self.code(problem, limits, size, leftover, is_rescue);
            let copies = code.len() + usize::from(problem.samples.of_size(size).is_none());
            (size.saturating_mul(copies), size, code, is_packed)
        };
        let larger = ENLARGEMENTS.iter().map(|factor| offer(problem.unused_prime(factor * size as f64)));
        let (cost, size, code, is_packed) =
            larger.fold(offer(size), |best, next| if next.0 < best.0 { next } else { best });
        self.is_packed = is_packed;
        let patience = if limits.is_noisy { PATIENCE_UNDER_NOISE } else { PATIENCE };
        let budget = later_budget(problem.options, limits, self.sparsity);
        if self.stalls > patience || cost > budget.saturating_sub(problem.samples.count) {
            return stop(decoded.terms, false);
        }
        Ok(Step::Sample(vec![problem.want(size, Some(code))?]))
    }

    /// Corrects the sparsity, and returns how many terms seem to be missing. The first count can be
    /// far too low, since terms such as ±1 cancel in unshifted bins.
    fn recount(&mut self, leftover: &Leftover, found: f64, limits: &Limits) -> f64 {
        if limits.is_crowded || leftover.is_too_weak() {
            // Errors in the terms found can fill all bins then, so the count bounds the rest too.
            let doubt = COUNT_ERROR * self.sparsity.max(found) + 4.0;
            return leftover.hidden.min((self.sparsity - found).max(0.0) + doubt);
        }
        self.sparsity = (found + leftover.hidden).max((1.0 - COUNT_ERROR) * self.sparsity).max(1.0);
        leftover.hidden
    }

    /// The size of one of the first lattices. One from the count needs only its shifted copies.
    fn opening_size(&self, problem: Problem, shifted: &[usize]) -> usize {
        let even = BINS_PER_TERM * self.sparsity + 2.0;
        let reusable =
            sizes(problem, false).into_iter().filter(|&size| UNEVEN.contains(&(size as f64 / even))).max();
        let left = LATTICES as f64 * even - shifted.iter().sum::<usize>() as f64;
        let share = (left / (LATTICES - shifted.len()) as f64).max(UNEVEN.start() * even);
        reusable.filter(|_| shifted.len() + 1 < LATTICES).unwrap_or_else(|| problem.unused_prime(share))
    }

    /// The size of a lattice for the terms that the first ones have left.
    fn rescue_size(&self, leftover: &Leftover, hidden: f64, largest: usize, limits: &Limits) -> f64 {
        // Bins that look empty while the test fails hold terms under the noise.
        if leftover.occupied == 0 {
            return 2.0 * leftover.size as f64;
        }
        let per_term = if leftover.is_too_weak() { BINS_PER_WEAK_TERM } else { BINS_PER_BLOCKED_TERM };
        let size = (per_term * hidden + RESCUE_BINS) * f64::from(1 << self.stalls);
        // A small lattice can fail once by chance. Otherwise the terms need less noise in their bins.
        let excused = u32::from(leftover.hidden < RESCUE_BINS);
        if self.stalls > excused && limits.is_noisy { size.max(1.5 * largest as f64) } else { size }
    }

    /// As few shifts as the weak terms allow, but no more than cautious ones: those give each
    /// axis a word of its own, and are read as finely as a typical term allows. Also says
    /// whether they are fewer.
    fn code(
        &self,
        problem: Problem,
        limits: &Limits,
        size: usize,
        leftover: &Leftover,
        is_rescue: bool,
    ) -> (Code, bool) {
        let (cube, root) = (problem.options.cube, (size as f64).sqrt());
        let typical = (problem.samples.outputs() as f64 / self.sparsity).sqrt();
        let mut resolution = (TYPICAL_RESOLUTION * typical * root / limits.noise).min(COARSE);
        resolution /= 4f64.powi(self.stalls as i32);
        let clarity = leftover.weak * root / limits.measured_noise;
        if is_rescue && leftover.is_too_weak() {
            resolution = resolution.min(TYPICAL_RESOLUTION * clarity);
        }
        let cautious = Code::shortest(cube, resolution.max(COARSEST), 1);
        let fine = (WEAK_RESOLUTION * clarity).powf(RETREAT.powi(self.retreats));
        let packed = Code::shortest(cube, fine.max(COARSEST), usize::MAX);
        let is_packed = packed.len() < cautious.len() && fine >= COARSEST && self.stalls < PATIENCE;
        (if is_packed { packed } else { cautious }, is_packed)
    }
}

/// The sizes of the lattices that have shifted copies, or of those that have none.
fn sizes(problem: Problem, are_shifted: bool) -> Vec<usize> {
    let lattices = problem.samples.lattices.iter().filter(|sampled| sampled.code.is_some() == are_shifted);
    lattices.map(|sampled| sampled.size()).collect()
}
