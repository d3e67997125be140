//! Reading frequencies from the phases of shifted copies of a lattice.
//!
//! Shifting the nodes by δ along axis j multiplies the term k by exp(2πi k_j δ). In a bin with one
//! term all copies have the same modulus and the phases spell out k. Subtracting that term frees
//! bins in the other lattices.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use crate::alias::Transforms;
use crate::arithmetic::{dot_mod, sin_cos, turns};
use crate::error::{check_length, require};
use crate::outputs::{check_table, map_outputs};
use crate::{Basis, Design, Lattice, Monitor, Result, memory};

/// A bin whose norm is within this many deviations of the noise is empty.
const EMPTY: f64 = 2.0;
/// When no clean bin is left, a term is also taken from one that it explains to within this share.
const DOMINANT: f64 = 0.25;

/// A lattice sampled as it is, then shifted along each axis by each of the `steps`.
pub struct ShiftedSamples<'a> {
    /// The lattice.
    pub lattice: Lattice,
    /// The first must tell all degrees apart; each later one refines the reading.
    pub steps: Vec<f64>,
    /// Indexed by node, copy and output.
    pub values: &'a [Complex64],
}

/// The terms found, and what they leave.
pub struct Decoded {
    /// One row per term.
    pub frequencies: Vec<i64>,
    /// One row per term and one column per output.
    pub coefficients: Vec<Complex64>,
    /// Per lattice, the number of bins that still hold more than noise.
    pub occupied: Vec<usize>,
}

/// Finds terms in `[-radius, radius]^d`. `noise` is the deviation of one sample, over all outputs.
pub fn decode(
    samples: &[ShiftedSamples],
    outputs: usize,
    radius: u64,
    noise: f64,
    monitor: &Monitor,
) -> Result<Decoded> {
    require!(
        !samples.is_empty() && outputs >= 1 && radius < 1 << 53,
        "nothing to decode, or the radius is too large"
    );
    let dim = samples[0].lattice.generator().len();
    let tables = samples
        .iter()
        .map(|samples| Table::new(samples, dim, outputs, noise, monitor))
        .collect::<Result<_>>()?;
    let mut decoder = Decoder { tables, terms: BTreeMap::new(), outputs, radius: radius as f64 };
    let mut tolerance = 0.0;
    for _ in 0..64 {
        let known = decoder.terms.len();
        while decoder.sweep(tolerance, monitor)? {}
        decoder.refine(monitor)?;
        if decoder.occupied().iter().all(|&count| count == 0)
            || (decoder.terms.len() <= known && tolerance > 0.0)
        {
            break;
        }
        tolerance = if decoder.terms.len() > known { 0.0 } else { DOMINANT };
    }
    let occupied = decoder.occupied();
    let (frequencies, coefficients): (Vec<_>, Vec<_>) = decoder.terms.into_iter().unzip();
    Ok(Decoded { frequencies: frequencies.concat(), coefficients: coefficients.concat(), occupied })
}

struct Table {
    size: u64,
    generator: Vec<u64>,
    steps: Vec<f64>,
    copies: usize,
    /// The residual, indexed by bin, copy and output.
    bins: Vec<Complex64>,
    /// The squared norm up to which a bin, over all copies, is noise.
    floor: f64,
    /// The bins that have changed since they were last read.
    changed: Vec<bool>,
}

impl Table {
    fn new(
        samples: &ShiftedSamples,
        dim: usize,
        outputs: usize,
        noise: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let ShiftedSamples { lattice, steps, values } = samples;
        check_length("generator components", dim, lattice.generator().len())?;
        require!(!steps.is_empty() && steps.iter().all(|step| *step > 0.0), "the shifts must be positive");
        let (size, copies) = (lattice.size() as usize, 1 + dim * steps.len());
        check_table(values, size, copies * outputs, ["values, one per node", "the value at node"])?;
        let design = Design::new(vec![lattice.clone()], Basis::Fourier)?;
        let transforms = Transforms::new(&design);
        let (bins, _) = map_outputs(values, copies * outputs, |values| {
            Ok((transforms.forward(&design, values, 1.0, monitor)?, ()))
        })?;
        Ok(Self {
            size: size as u64,
            generator: lattice.generator().iter().map(|&z| z.into()).collect(),
            steps: steps.clone(),
            copies,
            bins,
            floor: (EMPTY * noise).powi(2) * (copies as f64 + 6.0) / size as f64,
            changed: memory::filled(size, true)?,
        })
    }

    fn bin(&self, bin: usize) -> &[Complex64] {
        let width = self.bins.len() / self.size as usize;
        &self.bins[bin * width..][..width]
    }

    fn is_occupied(&self, bin: usize) -> bool {
        self.bin(bin).iter().map(Complex64::norm_sqr).sum::<f64>() > self.floor
    }

    /// A term's bin, and its factor in each copy.
    fn locate(&self, frequency: &[i64]) -> (usize, Vec<Complex64>) {
        let phase = |k: i64, step: f64| {
            let (sin, cos) = sin_cos((turns(step).wrapping_mul(k as u128) >> 64) as u64);
            Complex64::new(cos, sin)
        };
        let shifted = frequency.iter().flat_map(|&k| self.steps.iter().map(move |&step| phase(k, step)));
        (
            dot_mod(frequency, &self.generator, self.size) as usize,
            std::iter::once(Complex64::ONE).chain(shifted).collect(),
        )
    }

    /// The coefficients that best explain a bin by a term with these factors.
    fn project(&self, bin: usize, phases: &[Complex64], outputs: usize) -> Vec<Complex64> {
        let copies = |output| self.bin(bin)[output..].iter().step_by(outputs).zip(phases);
        (0..outputs)
            .map(|output| {
                copies(output).map(|(y, phase)| y * phase.conj()).sum::<Complex64>() / self.copies as f64
            })
            .collect()
    }

    fn subtract(&mut self, bin: usize, phases: &[Complex64], coefficients: &[Complex64]) {
        let copies = self.bins[bin * self.copies * coefficients.len()..].chunks_mut(coefficients.len());
        for (copy, phase) in copies.zip(phases) {
            copy.iter_mut().zip(coefficients).for_each(|(y, c)| *y -= c * phase);
        }
        self.changed[bin] = true;
    }

    /// The frequency that the phases of a bin spell out, if it lies in the box.
    fn spell(&self, bin: usize, outputs: usize, radius: f64) -> Option<Vec<i64>> {
        let (plain, shifted) = self.bin(bin).split_at(outputs);
        let degree = |copies: &[Complex64]| {
            let estimate = copies.chunks(outputs).zip(&self.steps).fold(0.0, |estimate, (copy, step)| {
                let turn =
                    copy.iter().zip(plain).map(|(y, base)| y * base.conj()).sum::<Complex64>().arg() / TAU;
                let surplus: f64 = turn - estimate * step;
                estimate + (surplus - surplus.round()) / step
            });
            // The first phase wraps round at the ends of the box, where noise can tip it over.
            let width = 2.0 * radius + 1.0;
            let degree = (estimate - width * (estimate / width).round()).round();
            (degree.abs() <= radius).then_some(degree as i64)
        };
        shifted.chunks(outputs * self.steps.len()).map(degree).collect()
    }
}

struct Decoder {
    tables: Vec<Table>,
    terms: BTreeMap<Vec<i64>, Vec<Complex64>>,
    outputs: usize,
    radius: f64,
}

impl Decoder {
    fn occupied(&self) -> Vec<usize> {
        self.tables
            .iter()
            .map(|table| (0..table.size as usize).filter(|&bin| table.is_occupied(bin)).count())
            .collect()
    }

    /// Reads every changed bin once, and says whether a new term came of it. A term must explain
    /// its bin up to the noise, or up to `tolerance` times its own size.
    fn sweep(&mut self, tolerance: f64, monitor: &Monitor) -> Result<bool> {
        let known = self.terms.len();
        for index in 0..self.tables.len() {
            for bin in 0..self.tables[index].size as usize {
                monitor.check()?;
                let table = &mut self.tables[index];
                if !std::mem::take(&mut table.changed[bin]) || !table.is_occupied(bin) {
                    continue;
                }
                let Some(frequency) = table.spell(bin, self.outputs, self.radius) else { continue };
                if dot_mod(&frequency, &table.generator, table.size) != bin as u64
                    || self.terms.contains_key(&frequency)
                {
                    continue;
                }
                let phases = table.locate(&frequency).1;
                let coefficients = table.project(bin, &phases, self.outputs);
                let copies = table.bin(bin).chunks(self.outputs).zip(&phases);
                let misfit: f64 = copies
                    .flat_map(|(copy, phase)| {
                        copy.iter().zip(&coefficients).map(move |(y, c)| (y - c * phase).norm_sqr())
                    })
                    .sum();
                if misfit <= table.floor.max(tolerance.powi(2) * table.copies as f64 * energy(&coefficients))
                {
                    for table in &mut self.tables {
                        let (bin, phases) = table.locate(&frequency);
                        table.subtract(bin, &phases, &coefficients);
                    }
                    self.terms.insert(frequency, coefficients);
                }
            }
        }
        Ok(self.terms.len() > known)
    }

    /// Least squares over all copies of all lattices by Gauss–Seidel. Terms that fade are dropped.
    fn refine(&mut self, monitor: &Monitor) -> Result<()> {
        let Self { tables, terms, outputs, .. } = self;
        let total: f64 = tables.iter().map(|table| (table.size as usize * table.copies) as f64).sum();
        // The least energy at which a term could be told from noise in some lattice.
        let faintest =
            tables.iter().map(|table| table.floor / table.copies as f64).fold(f64::INFINITY, f64::min);
        let mut previous = f64::INFINITY;
        for _ in 0..200 {
            monitor.check()?;
            let mut moved = 0.0;
            terms.retain(|frequency, coefficients| {
                let places: Vec<_> = tables.iter().map(|table| table.locate(frequency)).collect();
                let mut change = vec![Complex64::ZERO; *outputs];
                for (table, (bin, phases)) in tables.iter().zip(&places) {
                    let share = (table.size as usize * table.copies) as f64 / total;
                    change
                        .iter_mut()
                        .zip(table.project(*bin, phases, *outputs))
                        .for_each(|(sum, c)| *sum += c * share);
                }
                coefficients.iter_mut().zip(&change).for_each(|(c, change)| *c += change);
                let keep = energy(coefficients) > 0.5 * faintest;
                if !keep {
                    change.iter_mut().zip(coefficients.iter()).for_each(|(change, c)| *change -= c);
                }
                tables
                    .iter_mut()
                    .zip(&places)
                    .for_each(|(table, (bin, phases))| table.subtract(*bin, phases, &change));
                moved += energy(&change);
                keep
            });
            if moved <= 1e-4 * faintest || moved >= 0.98 * previous {
                break;
            }
            previous = moved;
        }
        tables.iter_mut().for_each(|table| table.changed.fill(true));
        Ok(())
    }
}

fn energy(coefficients: &[Complex64]) -> f64 {
    coefficients.iter().map(Complex64::norm_sqr).sum()
}
