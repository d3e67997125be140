//! Collecting the terms of a result, and what two operands must have in common.

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use crate::arithmetic::mix;
use crate::error::require;
use crate::frequencies::Factor;
use crate::{Axis, Error, FrequencySet, Result, Series, memory};

/// Stands for a frequency: the sum of its entries times a pseudo-random odd number per axis. So keys add
/// as frequencies do. Two frequencies share one with a probability of 2^-128, or 2^-64 for the worst entries.
pub(super) type Key = u128;

#[inline]
pub(super) fn key_of(axis: u32, index: i64) -> Key {
    let half = |part: u64| Key::from(mix(2 * u64::from(axis) + part));
    (half(0) << 64 | half(1) | 1).wrapping_mul(index as Key)
}

pub(super) fn key_of_row(factors: &[Factor]) -> Key {
    factors.iter().fold(0, |key, factor| key.wrapping_add(key_of(factor.axis, factor.degree)))
}

/// The variables and the outputs of a result.
#[derive(Clone)]
pub(super) struct Frame {
    pub axes: Vec<Axis>,
    pub domain: Vec<(f64, f64)>,
    pub outputs: usize,
    /// Whether the exact result is real, if its set allows. Rounding must not make it complex.
    pub is_real: bool,
}

impl Frame {
    pub fn of(series: &Series) -> Self {
        let (axes, domain) = (series.axes().to_vec(), series.domain().to_vec());
        Self { axes, domain, outputs: series.outputs(), is_real: series.is_real() }
    }

    /// For two operands. One output goes with any number of them.
    pub fn shared(a: &Series, b: &Series) -> Result<Self> {
        let (dim, other_dim) = (a.axes().len(), b.axes().len());
        require!(dim == other_dim, "the series have {dim} and {other_dim} variables");
        require!(a.domain() == b.domain(), "the series have different domains");
        let shared = |axis: usize| {
            let differs =
                || Error::InvalidArgument(format!("the series have different bases for variable {axis}"));
            a.axes()[axis].shared_with(&b.axes()[axis]).ok_or_else(differs)
        };
        let (fewer, outputs) = (a.outputs().min(b.outputs()), a.outputs().max(b.outputs()));
        require!(
            fewer == 1 || fewer == outputs,
            "the series have {} and {} outputs",
            a.outputs(),
            b.outputs()
        );
        let axes = (0..dim).map(shared).collect::<Result<_>>()?;
        Ok(Self { axes, domain: a.domain().to_vec(), outputs, is_real: a.is_real() && b.is_real() })
    }

    pub fn check(&self, set: &FrequencySet) -> Result<()> {
        let (dim, given) = (self.axes.len(), set.dim());
        require!(dim == given, "the series has {dim} variables, but the frequencies have {given}");
        self.axes.iter().enumerate().try_for_each(|(axis, functions)| functions.check(set, axis))
    }

    /// The series with these coefficients, output after output in the set's internal order.
    pub fn series(
        self,
        set: std::sync::Arc<FrequencySet>,
        mut coefficients: Vec<Complex64>,
    ) -> Result<Series> {
        require!(coefficients.iter().all(|c| c.is_finite()), "the result overflows; scale the series down");
        if self.is_real {
            crate::series::make_real(&set, &self.axes, &mut coefficients)?;
        }
        Series::from_sorted(set, coefficients, self.axes, self.domain)
    }
}

/// Terms in the order in which they first come. Those of one frequency add up.
pub(super) struct TermTable {
    frame: Frame,
    entries: Vec<i64>,
    /// Term after term.
    coefficients: Vec<Complex64>,
    places: FxHashMap<Key, u32>,
}

impl TermTable {
    pub fn new(frame: Frame) -> Self {
        Self { frame, entries: Vec::new(), coefficients: Vec::new(), places: FxHashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// The number of a term. If it is new, `write` puts its non-zero entries into a row of zeros.
    #[inline]
    pub fn place(&mut self, key: Key, write: impl FnOnce(&mut [i64])) -> Result<usize> {
        if let Some(&place) = self.places.get(&key) {
            return Ok(place as usize);
        }
        let (place, dim, outputs) = (self.len(), self.frame.axes.len(), self.frame.outputs);
        if place.is_power_of_two() {
            memory::ensure_memory(
                3.0 * (place * (64 + 8 * dim + 16 * outputs)) as f64,
                "the terms of the result",
            )?;
        }
        self.places.insert(key, place as u32);
        self.entries.resize((place + 1) * dim, 0);
        self.coefficients.resize((place + 1) * outputs, Complex64::ZERO);
        write(&mut self.entries[place * dim..]);
        Ok(place)
    }

    pub fn place_of(&mut self, factors: &[Factor]) -> Result<usize> {
        self.place(key_of_row(factors), |row| {
            factors.iter().for_each(|factor| row[factor.axis as usize] = factor.degree)
        })
    }

    #[inline]
    pub fn add(&mut self, place: usize, of_output: impl Fn(usize) -> Complex64) {
        let own = &mut self.coefficients[place * self.frame.outputs..][..self.frame.outputs];
        own.iter_mut().enumerate().for_each(|(output, sum)| *sum += of_output(output));
    }

    /// The series, with its rows as they came or in lexicographic order. Without any it is the constant 0.
    pub fn finish(mut self, sorted: bool) -> Result<Series> {
        if self.places.is_empty() {
            self.place_of(&[])?;
        }
        let (set, outputs) = (FrequencySet::new(&self.entries, self.frame.axes.len())?, self.frame.outputs);
        let coefficient =
            |i: usize| self.coefficients[set.given_row(i % set.len()) * outputs + i / set.len()];
        let coefficients = memory::tabulate(self.coefficients.len(), coefficient)?;
        self.frame.series(if sorted { set.into_sorted() } else { set }.into(), coefficients)
    }
}
