//! The models of all outputs, round after round.

use rustc_hash::FxHashMap;
use rustfft::num_complex::Complex64;

use super::group::{Group, NEGLIGIBLE, Output};
use super::sweeps::Model;
use crate::estimators::sites::Sites;
use crate::estimators::space::{Family, Space};
use crate::estimators::terms::{Terms, hash, largest, negated};
use crate::estimators::values::Values;
use crate::fitting::learned::Learned;
use crate::frequencies::Factor;
use crate::{FrequencySet, Monitor, Result, memory, parallel};

/// So many outputs get a prior each. More share one, so that a field costs a few times one output.
const SEPARATE_OUTPUTS: usize = 8;

#[derive(Clone)]
pub(crate) struct Ensemble {
    space: Space,
    groups: Vec<Group>,
}

impl Ensemble {
    pub fn new(space: &Space, outputs: usize, seeds: &Terms, monitor: &Monitor) -> Result<Self> {
        let (model, size) =
            (Model::new(space, seeds, monitor)?, if outputs <= SEPARATE_OUTPUTS { 1 } else { outputs });
        let group = |first| Group::new(first..first + size, model.clone());
        Ok(Self { space: space.clone(), groups: (0..outputs).step_by(size).map(group).collect() })
    }

    /// Fits all samples so far. `is_new` says which of them no earlier round has seen.
    pub fn round(
        &mut self,
        sites: &Sites,
        values: &Values,
        is_new: &(dyn Fn(usize) -> bool + Sync),
        monitor: &Monitor,
    ) -> Result<Vec<Output>> {
        let unseen: Vec<bool> =
            (0..values.columns[0].len()).map(|row| is_new(row / self.space.height())).collect();
        // Large groups are parallel within, and one at a time they take less memory.
        let together = if unseen.len() < 500 { 1 } else { self.groups.len() };
        let outputs = parallel::try_map(&mut self.groups, together, |group| {
            group.round(sites, values, &unseen, monitor)
        })?;
        Ok(outputs.into_iter().flatten().collect())
    }

    /// The terms whose coefficients a new lattice could best tell apart, about `count` of them.
    pub fn heavy_terms(&self, count: usize) -> Terms {
        let (mut terms, mut listed) = (Terms::default(), rustc_hash::FxHashSet::default());
        for Group { model, .. } in &self.groups {
            let heavy = model.terms.iter().zip(&model.terms.hashes).take(count);
            heavy.filter(|(_, hash)| listed.insert(**hash)).for_each(|(factors, _)| terms.push(factors));
        }
        terms
    }

    /// The series of the last round's outputs.
    pub fn learned(&self, outputs: &[Output], parts: usize, n_samples: usize) -> Result<Learned> {
        let (space, count) = (&self.space, outputs.len() / parts);
        let (mut terms, mut places, mut coefficients) = (Terms::default(), FxHashMap::default(), Vec::new());
        let mut add = |factors: &[Factor], first: usize, values: &mut dyn Iterator<Item = Complex64>| {
            let row = *places.entry(hash(factors)).or_insert_with(|| {
                terms.push(factors);
                coefficients.resize(terms.len() * count, Complex64::ZERO);
                terms.len() - 1
            });
            for (output, value) in (first..).zip(values) {
                coefficients[row * count + output / parts] +=
                    if output % parts == 0 { value } else { value * Complex64::I };
            }
        };
        for Group { outputs: range, model, .. } in &self.groups {
            let (own, width) = (&outputs[range.clone()], space.width());
            add(
                &[],
                range.start,
                &mut own.iter().map(|output| Complex64::new(output.centre[0], output.centre[1])),
            );
            for term in worthwhile(own, model.terms.len(), width) {
                let factors = model.terms.get(term);
                let is_halved = space.is_mirrored();
                let scale = space.normaliser(factors.len()) * if is_halved { 0.5 } else { 1.0 };
                let value = |output: &Output| {
                    Complex64::new(
                        output.means[term * width],
                        if width == 2 { output.means[2 * term + 1] } else { 0.0 },
                    ) * scale
                };
                add(factors, range.start, &mut own.iter().map(value));
                if is_halved {
                    add(&negated(factors), range.start, &mut own.iter().map(|output| value(output).conj()));
                }
            }
        }
        let mut entries = memory::filled(terms.len() * space.dim, 0)?;
        for (row, factors) in entries.chunks_mut(space.dim).zip(terms.iter()) {
            factors.iter().for_each(|factor| row[factor.axis as usize] = factor.degree);
        }
        let row = |term: usize| &entries[term * space.dim..][..space.dim];
        let mut keyed = memory::collect((0..terms.len() as u32).map(|term| (0, term)))?;
        parallel::sort_keyed(&mut keyed, &|a, b| row(a as usize).cmp(row(b as usize)));
        let order = memory::collect(keyed.into_iter().map(|(_, term)| term as usize))?;
        let sorted = memory::tabulate(entries.len(), |i| row(order[i / space.dim])[i % space.dim])?;
        let per_output = |part: &dyn Fn(&Output) -> f64| -> Vec<f64> {
            let factor = (space.height() as f64).sqrt();
            outputs
                .chunks(parts)
                .map(|outputs| factor * outputs.iter().map(part).fold(0.0, f64::hypot))
                .collect()
        };
        Ok(Learned {
            frequencies: FrequencySet::new(&sorted, space.dim)?.into(),
            coefficients: memory::tabulate(coefficients.len(), |i| {
                coefficients[order[i / count] * count + i % count]
            })?,
            errors: per_output(&|output| output.error),
            norms: per_output(&|output| output.norm),
            deviations: per_output(&|output| output.deviation),
            n_samples,
            family: Family::clone(&space.family),
        })
    }
}

/// The terms without which some output's error would grow noticeably.
fn worthwhile(outputs: &[Output], terms: usize, width: usize) -> Vec<usize> {
    let mut shares = vec![0.0f64; terms];
    for output in outputs.iter().filter(|output| output.norm > 0.0) {
        let level = output.error.min(output.deviation).max(1e-3 * f64::EPSILON * output.norm);
        let relative =
            output.means.chunks(width).map(|means| means.iter().map(|mean| (mean / level).powi(2)).sum());
        shares.iter_mut().zip(relative).for_each(|(share, relative)| *share = share.max(relative));
    }
    let (mut ranked, mut dropped) = (largest(&shares, terms), 0.0);
    while ranked.last().is_some_and(|&term| dropped + shares[term] <= NEGLIGIBLE * NEGLIGIBLE) {
        dropped += ranked.pop().map_or(0.0, |term| shares[term]);
    }
    ranked
}
