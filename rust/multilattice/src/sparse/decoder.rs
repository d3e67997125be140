//! Reading terms from bins that hold just one, and peeling them off the other lattices.
//!
//! A reading counts only if it explains all copies of its bin and k·z ≡ b (mod P) holds. The terms
//! of a real function come in conjugate pairs: half the bins are read, and a pair is one unknown.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rustc_hash::FxHashSet;

use super::problem::{ALLOWED_MISFIT, Limits, Problem};
use super::result::{Terms, energy};
use super::table::{Place, Table};
use crate::{Complex64, Monitor, Result};

/// The most values that a phase is trusted to tell apart in a bin that holds more than one term.
pub(super) const COARSE: f64 = 4096.0;
/// When no clean bin is left, a term is also taken from one that it explains to within this share.
const DOMINANT: f64 = 0.25;
/// The share of the occupied bins that may be too weak for the next shifts. A small lattice with
/// coarser shifts reads them for less than coarser shifts of a large one.
const WEAK_SHARE: f64 = 0.02;
/// Bounds on the rounds of peeling and refitting, and on the passes of one refit. Both normally
/// end far sooner, for want of progress.
const MOST_ROUNDS: usize = 64;
const MOST_PASSES: usize = 200;

pub(super) struct Decoded {
    pub terms: Terms,
    /// Whether the terms leave only noise in all bins.
    pub is_complete: bool,
    pub leftover: Leftover,
}

/// What stays in the bins when only clean ones are read.
pub(super) struct Leftover {
    /// The size of the largest lattice, and how many of its bins are occupied.
    pub size: usize,
    pub occupied: usize,
    /// The most bins of any lattice that look single but were not read.
    singles: usize,
    /// The number of terms that the occupied bins suggest.
    pub hidden: f64,
    /// The modulus that nearly all of those bins exceed, or 0 if there are none.
    pub weak: f64,
    /// On the newest lattice: the bins that were read, and those that look single but were not.
    read: usize,
    unread: usize,
}

impl Leftover {
    /// Whether the shifts of the newest lattice were too fine for many of its terms.
    pub fn is_misread(&self) -> bool {
        self.unread > 1 + self.read / 4
    }

    /// Whether the missing terms fail to be read, rather than only block each other.
    pub fn is_too_weak(&self) -> bool {
        self.occupied > 0 && 8 * self.singles > self.occupied
    }
}

/// Decodes all lattices from the start, so that no earlier mistake lasts.
pub(super) fn decode(problem: Problem, limits: &Limits) -> Result<Decoded> {
    let (samples, monitor) = (problem.samples, problem.monitor);
    let tables = samples.lattices.iter().map(|sampled| Table::new(sampled, samples.outputs(), limits.noise));
    let mut decoder = Decoder {
        tables: tables.collect::<Result<_>>()?,
        terms: BTreeMap::new(),
        readings: FxHashSet::default(),
        outputs: samples.outputs(),
        is_real: !samples.is_complex,
        limits,
        monitor,
    };
    for _ in 0..MOST_ROUNDS {
        if !decoder.peel(0.0)? {
            break;
        }
        decoder.refit(Fit::CleanBins)?;
    }
    let leftover = decoder.leftover();
    let mut tolerance = 0.0;
    for _ in 0..MOST_ROUNDS {
        decoder.refit(Fit::AllBins)?;
        let known = decoder.terms.len();
        if decoder.is_complete() {
            break;
        }
        decoder.peel(tolerance)?;
        if decoder.terms.len() <= known && tolerance > 0.0 {
            break;
        }
        tolerance = if decoder.terms.len() > known { 0.0 } else { DOMINANT };
    }
    Ok(Decoded { is_complete: decoder.is_complete(), leftover, terms: decoder.into_terms() })
}

#[derive(Clone, Copy, PartialEq)]
enum Fit {
    /// A bin weighs less the more is left in it, so that missing terms do not spoil the digits
    /// that fine phases need.
    CleanBins,
    /// Plain least squares, under which false terms fade.
    AllBins,
}

struct Term {
    coefficients: Vec<Complex64>,
    /// One per table.
    places: Vec<Place>,
    /// Whether it also stands for its conjugate at the opposite frequency.
    is_paired: bool,
}

impl Term {
    fn add(&mut self, change: &[Complex64], tables: &mut [Table]) {
        self.coefficients.iter_mut().zip(change).for_each(|(c, change)| *c += change);
        tables
            .iter_mut()
            .zip(&self.places)
            .for_each(|(table, place)| table.subtract(place, change, self.is_paired));
    }
}

struct Decoder<'a> {
    tables: Vec<Table<'a>>,
    terms: BTreeMap<Vec<i64>, Term>,
    /// Each table may spell each frequency once. Another can thus take back a false term for good.
    readings: FxHashSet<(usize, Vec<i64>)>,
    outputs: usize,
    is_real: bool,
    limits: &'a Limits,
    monitor: &'a Monitor,
}

fn opposite(frequency: &[i64]) -> Vec<i64> {
    frequency.iter().map(|k| -k).collect()
}

fn conjugate(coefficients: &[Complex64]) -> Vec<Complex64> {
    coefficients.iter().map(Complex64::conj).collect()
}

impl Decoder<'_> {
    /// Errors that repeat can add up in a few bins of one lattice, whereas a missing term shows on
    /// all. So a lattice may keep as much as the noise, if two empty ones would have shown it.
    fn is_complete(&self) -> bool {
        let (empty, others): (Vec<_>, Vec<_>) =
            self.tables.iter().partition(|table| table.occupied().next().is_none());
        others.iter().all(|table| {
            let faintest = table.occupied().map(|bin| table.modulus(bin)).fold(f64::INFINITY, f64::min);
            let witnesses = empty.iter().filter(|witness| witness.faintest() <= faintest.powi(2));
            let variance = (0..table.size).map(|bin| table.energy(bin)).sum::<f64>() / table.copies as f64;
            variance.sqrt() <= ALLOWED_MISFIT * self.limits.noise && witnesses.count() >= 2
        })
    }

    /// Reads changed bins until none is left, and says whether any gave a term.
    fn peel(&mut self, tolerance: f64) -> Result<bool> {
        let start = self.readings.len();
        self.tables.iter_mut().for_each(|table| table.changed.fill(true));
        loop {
            let before = self.readings.len();
            for index in 0..self.tables.len() {
                let size = self.tables[index].size;
                for bin in 0..if self.is_real { size / 2 + 1 } else { size } {
                    self.monitor.check()?;
                    if std::mem::take(&mut self.tables[index].changed[bin])
                        && let Some((frequency, coefficients)) =
                            self.read(&self.tables[index], bin, tolerance)
                    {
                        self.accept(index, frequency, coefficients);
                    }
                }
            }
            if self.readings.len() == before {
                return Ok(before > start);
            }
        }
    }

    /// The term that explains a bin up to the noise, or up to `tolerance` times its own size.
    fn read(&self, table: &Table, bin: usize, tolerance: f64) -> Option<(Vec<i64>, Vec<Complex64>)> {
        let code = table.code.filter(|_| table.energy(bin) > table.floor)?;
        // Any phases spell something in a fine code, so only a bin that can be right is tried.
        let is_fine = table.resolution > COARSE;
        let phase_error = self.limits.measured_noise / (table.size as f64).sqrt() / table.modulus(bin);
        let tolerance = if is_fine { 0.0 } else { tolerance };
        if (is_fine && phase_error > PI / table.resolution) || (tolerance == 0.0 && !table.looks_single(bin))
        {
            return None;
        }
        let frequency = code.spell(table.phases(bin)).find(|frequency| table.bin_of(frequency) == bin)?;
        let (place, mut coefficients) = (table.locate(&frequency), vec![Complex64::ZERO; self.outputs]);
        table.project(&place, 1.0, &mut coefficients);
        let allowed = table.floor.max(tolerance.powi(2) * table.copies as f64 * energy(&coefficients));
        (table.misfit(&place, &coefficients) <= allowed).then_some((frequency, coefficients))
    }

    fn accept(&mut self, table: usize, mut frequency: Vec<i64>, mut coefficients: Vec<Complex64>) {
        let leading = frequency.iter().copied().find(|&k| k != 0);
        if self.is_real && leading.is_some_and(|k| k < 0) {
            (frequency, coefficients) = (opposite(&frequency), conjugate(&coefficients));
        }
        if self.readings.insert((table, frequency.clone())) {
            let term = self.terms.entry(frequency).or_insert_with_key(|frequency| Term {
                coefficients: vec![Complex64::ZERO; self.outputs],
                places: self.tables.iter().map(|table| table.locate(frequency)).collect(),
                is_paired: self.is_real && leading.is_some(),
            });
            term.add(&coefficients, &mut self.tables);
        }
    }

    /// Least squares over all copies of all lattices by Gauss–Seidel. Terms that fade are dropped.
    fn refit(&mut self, fit: Fit) -> Result<()> {
        let Self { tables, terms, outputs, .. } = self;
        let faintest = tables.iter().map(Table::faintest).fold(f64::INFINITY, f64::min);
        let total: usize = tables.iter().map(|table| table.size * table.copies).sum();
        // Steps far below the error that the noise leaves in a coefficient are not worth taking.
        let negligible = 1e-4 * terms.len() as f64 * self.limits.measured_noise.powi(2) / total as f64;
        let (mut change, mut previous) = (vec![Complex64::ZERO; *outputs], f64::INFINITY);
        for _ in 0..MOST_PASSES {
            self.monitor.check()?;
            let mut moved = 0.0;
            terms.retain(|_, term| {
                change.fill(Complex64::ZERO);
                let mut weights = 0.0;
                for (table, place) in tables.iter().zip(&term.places) {
                    let trust = if fit == Fit::AllBins {
                        1.0
                    } else {
                        (table.floor / table.energy(place.bin)).min(1.0)
                    };
                    let weight = trust * (table.size * table.copies) as f64;
                    table.project(place, weight, &mut change);
                    // Both halves of a pair lie in bin 0, so a step can act twice there.
                    weights += if term.is_paired && place.bin == 0 { 2.0 * weight } else { weight };
                }
                change.iter_mut().for_each(|change| *change /= weights);
                let after: f64 =
                    term.coefficients.iter().zip(&change).map(|(c, change)| (c + change).norm_sqr()).sum();
                let stays = after > 0.5 * faintest;
                if !stays {
                    change.iter_mut().zip(&term.coefficients).for_each(|(change, c)| *change = -c);
                }
                term.add(&change, tables);
                moved += energy(&change);
                stays
            });
            if moved <= negligible || moved >= 0.98 * previous {
                break;
            }
            previous = moved;
        }
        Ok(())
    }

    fn leftover(&self) -> Leftover {
        let newest = &self.tables[self.tables.len() - 1];
        let largest = self.tables.iter().max_by_key(|table| table.size).unwrap_or(newest);
        let mut moduli: Vec<f64> = largest.occupied().map(|bin| largest.modulus(bin)).collect();
        moduli.sort_by(f64::total_cmp);
        let read = self.readings.iter().filter(|(table, _)| *table == self.tables.len() - 1).count();
        Leftover {
            size: largest.size,
            occupied: moduli.len(),
            singles: self.tables.iter().map(Table::singles).max().unwrap_or(0),
            hidden: largest.hidden_terms(),
            weak: moduli.get((WEAK_SHARE * moduli.len() as f64) as usize).copied().unwrap_or(0.0),
            read: if self.is_real { 2 * read } else { read },
            unread: newest.singles(),
        }
    }

    fn into_terms(self) -> Terms {
        let mut terms = Terms::new();
        for (frequency, Term { coefficients, is_paired, .. }) in self.terms {
            if is_paired {
                terms.insert(opposite(&frequency), conjugate(&coefficients));
            }
            terms.insert(frequency, coefficients);
        }
        terms
    }
}
