//! Everything that a search has been told: values at the test points, and lattices in bins.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::SparsePoints;
use super::code::{Code, Shift};
use super::result::energy;
use crate::alias::Transforms;
use crate::outputs::map_outputs;
use crate::{Basis, Complex64, Design, Lattice, Monitor, Result, memory};

/// A lattice with the bins of its copies. Each output is divided by its scale.
pub(super) struct Sampled {
    pub lattice: Arc<Lattice>,
    /// The shifts of the copies after the first, if there are any.
    pub code: Option<Code>,
    /// Per copy, a table of bins by outputs.
    pub copies: Vec<Vec<Complex64>>,
}

impl Sampled {
    pub fn size(&self) -> usize {
        self.lattice.size() as usize
    }

    /// Per bin of the unshifted copy, the norm over the outputs.
    pub fn magnitudes(&self) -> Vec<f64> {
        self.copies[0].chunks(self.copies[0].len() / self.size()).map(|bin| energy(bin).sqrt()).collect()
    }
}

/// The copies of a lattice that are wanted. The unshifted one is left out if it is at hand.
#[derive(Clone)]
pub(super) struct Wanted {
    pub lattice: Arc<Lattice>,
    pub code: Option<Code>,
    /// So many copies include their node 0 even if its value is known.
    pub whole_copies: usize,
}

#[derive(Default)]
pub(super) struct Samples {
    pub count: usize,
    pub is_complex: bool,
    /// What each output is divided by, so that a small one counts as much as a large one.
    pub scales: Vec<f64>,
    /// A table of the first test points by outputs, as told.
    pub tests: Vec<Complex64>,
    /// The latest repeated test points: their second values less their first.
    pub differences: Vec<Complex64>,
    pub lattices: Vec<Sampled>,
    /// Per shift, the scaled outputs at node 0, which all lattices share.
    origins: FxHashMap<Vec<(usize, u64)>, Vec<Complex64>>,
}

fn key(shift: &[(usize, f64)]) -> Vec<(usize, u64)> {
    shift.iter().map(|&(axis, amount)| (axis, amount.to_bits())).collect()
}

/// Per column, without overflow or underflow.
pub(super) fn root_mean_squares(table: &[Complex64], outputs: usize) -> Vec<f64> {
    let of = |output: usize| {
        let column = || table[output..].iter().step_by(outputs).map(|value| value.norm());
        let scale = column().fold(f64::MIN_POSITIVE, f64::max);
        let squares: f64 = column().map(|magnitude| (magnitude / scale).powi(2)).sum();
        (squares / (table.len() / outputs) as f64).sqrt() * scale
    };
    (0..outputs).map(of).collect()
}

impl Samples {
    pub fn outputs(&self) -> usize {
        self.scales.len()
    }

    /// The scaled outputs at the origin, once a lattice has been sampled.
    pub fn origin(&self) -> &[Complex64] {
        &self.origins[&Vec::new()]
    }

    pub fn of_size(&self, size: usize) -> Option<&Sampled> {
        self.lattices.iter().find(|sampled| sampled.size() == size)
    }

    /// The largest lattice without shifts, or else the largest of all.
    pub fn counting(&self) -> Option<&Sampled> {
        self.lattices.iter().max_by_key(|sampled| (sampled.code.is_none(), sampled.size()))
    }

    /// The norm over the outputs of per-output sizes, each divided by its scale.
    pub fn scaled_norm(&self, sizes: &[f64]) -> f64 {
        sizes.iter().zip(&self.scales).fold(0.0, |norm, (size, scale)| (size / scale).hypot(norm))
    }

    /// The points that these lattices still need, none of them twice.
    pub fn missing(&self, wanted: &[Wanted]) -> Vec<SparsePoints> {
        let (mut parts, mut asked) = (Vec::new(), FxHashSet::default());
        for Wanted { lattice, code, whole_copies } in wanted {
            let shifts = std::iter::once(Shift::new()).chain(code.iter().flat_map(Code::shifts));
            let at_hand = usize::from(self.of_size(lattice.size() as usize).is_some());
            for (copy, shift) in shifts.enumerate().skip(at_hand) {
                let is_known = !asked.insert(key(&shift)) || self.origins.contains_key(&key(&shift));
                let first = usize::from(is_known && copy >= *whole_copies);
                parts.push(SparsePoints::Lattice { lattice: lattice.clone(), shift, first });
            }
        }
        parts
    }

    /// Takes the values at the parts of a batch. After an error, nothing has changed.
    pub fn add(
        &mut self,
        (wanted, parts): (&[Wanted], &[SparsePoints]),
        values: &[Complex64],
        outputs: usize,
        monitor: &Monitor,
    ) -> Result<()> {
        let (mut rest, mut origins, mut spectra) = (values, self.origins.clone(), Vec::new());
        let mut tests: Vec<(&Range<usize>, bool, &[Complex64])> = Vec::new();
        let mut planned: Option<(Design, Transforms)> = None;
        for part in parts {
            let own;
            (own, rest) = rest.split_at(part.len() * outputs);
            match part {
                SparsePoints::Test { rows, repeat } => tests.push((rows, *repeat, own)),
                SparsePoints::Lattice { lattice, shift, first } => {
                    let mut table = memory::with_capacity(lattice.size() as usize * outputs)?;
                    if *first == 1 {
                        table.extend(&origins[&key(shift)]);
                    }
                    table.extend(
                        own.iter().zip(self.scales.iter().cycle()).map(|(value, scale)| value / scale),
                    );
                    origins.entry(key(shift)).or_insert_with(|| table[..outputs].to_vec());
                    let (design, transforms) = match planned.take() {
                        Some(same) if same.0.n_nodes() == lattice.size() as usize => same,
                        _ => {
                            let design = Design::new(vec![Lattice::clone(lattice)], Basis::Fourier)?;
                            let transforms = Transforms::new(&design);
                            (design, transforms)
                        }
                    };
                    let transform = |columns: &[&[Complex64]]| {
                        Ok(vec![(transforms.forward(&design, columns[0], 1.0, monitor)?, 0.0)])
                    };
                    spectra.push((lattice.size(), map_outputs(&table, (outputs, 1), &transform)?.0));
                    planned = Some((design, transforms));
                }
            }
        }

        tests.into_iter().for_each(|(rows, repeat, own)| self.add_tests(rows, repeat, own, outputs));
        let mut spectra = spectra.into_iter().peekable();
        for Wanted { lattice, code, .. } in wanted {
            let earlier = self.lattices.iter().position(|sampled| sampled.lattice == *lattice);
            let mut copies = earlier.map_or(Vec::new(), |index| self.lattices.remove(index).copies);
            while let Some((_, bins)) = spectra.next_if(|(size, _)| *size == lattice.size()) {
                copies.push(bins);
            }
            self.lattices.push(Sampled { lattice: lattice.clone(), code: code.clone(), copies });
        }
        self.origins = origins;
        self.count += values.len() / outputs;
        self.is_complex |= values.iter().any(|value| value.im != 0.0);
        Ok(())
    }

    fn add_tests(&mut self, rows: &Range<usize>, repeat: bool, values: &[Complex64], outputs: usize) {
        if repeat {
            let earlier = &self.tests[rows.start * outputs..];
            self.differences = values.iter().zip(earlier).map(|(second, first)| second - first).collect();
            return;
        }
        if self.tests.is_empty() {
            let usable = |norm: f64| if norm > f64::MIN_POSITIVE { norm } else { 1.0 };
            self.scales = root_mean_squares(values, outputs).into_iter().map(usable).collect();
        }
        self.tests.extend(values);
    }
}
