//! What is known of the integrand under one choice of maps, and which other choice is worth a try.

use super::bins::Bins;
use super::forecast::Forecast;
use super::likelihood::Likelihood;
use super::map::Map;
use super::quiet_bins::QuietBins;
use super::remapping::{of_face, of_weight, remapped};
use super::shapes::{JUMP, KINK, Mixture, POLE, SHAPES, mixed, power_at};
use super::spectrum::{Spectrum, bulk, descending};
use super::tuning::TUNING;
use super::two_primes::{self, transformed};
use crate::{Lattice, Monitor, Result, memory};

/// Learning takes no more steps than pass over this many nodes × variables, where an FFT counts as
/// the second number of variables. Large lattices thus go by what the small ones have taught.
const LEARNING_WORK: usize = 1 << 24;
const FFT_WORK: usize = 30;
/// A lattice up to this size gets all steps, however many variables there are.
const SMALL_LATTICE: usize = 5000;
/// The shares of the total power that double precision resolves in a bin, and among a search's candidates.
const RESOLVED_BY_FFT: f64 = 1e-15;
const RESOLVED_BY_SEARCH: f64 = 1e-13;
/// No more variables get a polynomial map. Each multiplies the variance by up to 1.6.
const MOST_POLYNOMIALS: usize = 12;

#[derive(Clone)]
pub(super) struct Model {
    pub maps: Vec<Map>,
    spectrum: Spectrum,
    prior: Spectrum,
    forecast: Forecast,
    /// The variables in which the integrand grows as x^−α towards a face, each with its α.
    unbounded: Vec<(usize, f64)>,
    /// For each of them, the least tails, as shares of its weight. Samples would show them too rarely.
    least_tails: Vec<Mixture>,
    /// Whether a jump has been found within the cube.
    has_jump: bool,
    /// The number of the largest round that was sampled with these maps.
    pub round: Option<usize>,
}

impl Model {
    fn new(maps: Vec<Map>, prior: Spectrum) -> Self {
        let forecast = Forecast::of(prior.0.iter().copied());
        Self {
            maps,
            spectrum: prior.clone(),
            prior,
            forecast,
            unbounded: Vec::new(),
            least_tails: Vec::new(),
            has_jump: false,
            round: None,
        }
    }

    /// The tent, and weights that fall slowly, since the important variables tend to come first.
    pub fn first(dim: usize) -> Self {
        Self::new(vec![Map::Tent; dim], Spectrum::typical((1..=dim).map(|place| 0.3 / place as f64)))
    }

    /// Takes note of unbounded faces, in a model without polynomial maps.
    pub fn set_unbounded(&mut self, unbounded: &[(usize, f64)]) {
        self.unbounded = unbounded.to_vec();
        self.least_tails = unbounded.iter().map(|&(axis, alpha)| of_face(alpha, self.maps[axis])).collect();
        self.adopt(self.spectrum.clone());
    }

    /// Takes note of a jump.
    pub fn set_jump(&mut self) {
        self.has_jump = true;
        self.adopt(self.spectrum.clone());
    }

    /// Takes a spectrum, raised to what is known without a lattice.
    fn adopt(&mut self, mut spectrum: Spectrum) {
        for mixture in spectrum.0.iter_mut().filter(|_| self.has_jump) {
            mixture[JUMP] = mixture[JUMP].max(TUNING.least_jump_share * bulk(mixture));
        }
        for (&(axis, _), least) in self.unbounded.iter().zip(&self.least_tails) {
            let mixture = &mut spectrum.0[axis];
            let weight = bulk(mixture);
            mixture.iter_mut().zip(least).for_each(|(own, share)| *own = own.max(share * weight));
        }
        for (mixture, &map) in spectrum.0.iter_mut().zip(&self.maps).filter(|(_, map)| map.is_polynomial()) {
            // The map's weight varies even if the integrand does not.
            mixture.iter_mut().zip(of_weight(map)).for_each(|(own, least)| *own = own.max(0.3 * least));
        }
        self.spectrum = spectrum.bounded();
        self.forecast = Forecast::of(self.spectrum.0.iter().copied());
    }

    /// What this model, which has no polynomial maps, expects under other maps.
    pub fn remapped(&self, maps: Vec<Map>) -> Self {
        let before = self.interacting().0;
        let (mut prior, typical) = (before.clone(), Spectrum::typical(before.0.iter().map(bulk)));
        for (axis, &to) in maps.iter().enumerate().filter(|(axis, to)| self.maps[*axis] != **to) {
            prior.0[axis] =
                if to.is_polynomial() { self.expected(&before, axis, to) } else { typical.0[axis] };
        }
        let least = |&(axis, alpha): &(usize, f64)| {
            of_face(alpha, maps[axis]).map(|tail| tail * bulk(&before.0[axis]) / bulk(&prior.0[axis]))
        };
        let least_tails = self.unbounded.iter().map(least).collect();
        let mut model = Self {
            unbounded: self.unbounded.clone(),
            least_tails,
            has_jump: self.has_jump,
            ..Self::new(maps, prior.bounded())
        };
        model.adopt(model.spectrum.clone());
        model
    }

    /// The mixture of one axis of a spectrum under a polynomial map.
    fn expected(&self, spectrum: &Spectrum, axis: usize, map: Map) -> Mixture {
        let (before, growth) = (&spectrum.0[axis], self.unbounded.iter().find(|face| face.0 == axis));
        let (within, face) = (
            remapped(before, self.maps[axis], map),
            growth.map_or([0.0; SHAPES], |face| of_face(face.1, map)),
        );
        std::array::from_fn(|shape| within[shape] + face[shape] * bulk(before))
    }

    /// The spectrum with weights that sum to 1 at least, and the factor on them. The constant of the
    /// product is then no larger than what varies, as it is for an integrand less its mean.
    fn interacting(&self) -> (Spectrum, f64) {
        let factor = self.spectrum.0.iter().map(bulk).sum::<f64>().recip().max(1.0);
        (self.spectrum.clone().scaled(factor), factor)
    }

    pub fn weights(&self) -> Vec<f64> {
        self.spectrum.weights()
    }

    pub fn has_polynomials(&self) -> bool {
        self.maps.iter().any(|map| map.is_polynomial())
    }

    /// The factor by which these maps have a larger variance than their samples tend to show. It comes from
    /// the rare lattice with a node very near to an unbounded face that no polynomial damps.
    pub fn hidden_variance(&self, maps: &[Map]) -> f64 {
        let undamped = self.unbounded.iter().filter(|(axis, _)| !maps[*axis].is_polynomial());
        1.0 + TUNING.pole_variance * undamped.map(|(_, alpha)| alpha * alpha).sum::<f64>()
            / self.unbounded.len().max(1) as f64
    }

    /// The variance on a lattice of this size, up to a factor that is the same for all sizes.
    pub fn variance(&self, size: f64) -> f64 {
        self.forecast.variance(size)
    }

    /// The polynomial maps that promise most at this size, and their variance in the units of
    /// [`variance`](Self::variance).
    pub fn best_polynomials(&self, size: f64) -> Option<(Vec<Map>, f64)> {
        let ((spectrum, factor), far) = (self.interacting(), power_at(32.0));
        // A map can only shorten a tail, so the variables with the longest come first.
        let order = descending(&spectrum.0.iter().map(|mixture| mixed(mixture, &far)).collect::<Vec<_>>());
        let (leading, others) = order.split_at(order.len().min(MOST_POLYNOMIALS));
        // Entry i is for the axes from number i of that order on, with the maps that they have.
        let mut unchanged = vec![Forecast::of(others.iter().map(|&axis| spectrum.0[axis]))];
        for &axis in leading.iter().rev() {
            unchanged.insert(0, unchanged[0].times(&Forecast::of_axis(&spectrum.0[axis])));
        }
        let mut best: Option<(Map, usize, f64)> = None;
        for map in Map::POLYNOMIALS {
            let mut changed = Forecast::of([]);
            for (count, &axis) in (1..).zip(leading) {
                changed = changed.times(&Forecast::of_axis(&self.expected(&spectrum, axis, map)));
                let variance = changed.times(&unchanged[count]).variance(size) / factor;
                if best.is_none_or(|best| variance < best.2) {
                    best = Some((map, count, variance));
                }
            }
        }
        best.map(|(map, count, variance)| {
            let mut maps = self.maps.clone();
            leading[..count].iter().for_each(|&axis| maps[axis] = map);
            (maps, variance)
        })
    }

    /// The spectrum, flattened until its power in bin 0 at this size is at least a share of the total.
    fn resolvable(&self, size: u32, share: f64) -> Spectrum {
        let (mut spectrum, mut variance) = (self.spectrum.clone(), self.variance(size.into()));
        for _ in 0..3 {
            if variance >= share * spectrum.total() {
                break;
            }
            spectrum = spectrum.flattened();
            variance = Forecast::of(spectrum.0.iter().copied()).variance(size.into());
        }
        // With more power than nodes, the search would give up terms of few variables for those of many.
        spectrum.at_most((TUNING.power_per_node * f64::from(size)).ln_1p())
    }

    /// A lattice for the spectrum, and for a large one the covariances, which its search has found anyway.
    pub fn lattice(&self, size: u32, monitor: &Monitor) -> Result<(Lattice, Option<Vec<f64>>)> {
        let spectrum = self.resolvable(size, RESOLVED_BY_SEARCH);
        if transformed(size) == size {
            return Ok((spectrum.lattice(size, monitor)?, None));
        }
        two_primes::search(&spectrum, transformed(size), monitor)
            .map(|(lattice, covariances)| (lattice, Some(covariances)))
    }

    /// Learns from the power of a lattice's bins. `is_first` if nothing was known of the integrand before.
    pub fn learn(
        &mut self,
        lattice: &Lattice,
        bins: &Bins,
        power: &[f64],
        is_first: bool,
        monitor: &Monitor,
    ) -> Result<()> {
        let size = lattice.size() as usize;
        let affordable = LEARNING_WORK / (size * (self.maps.len() + FFT_WORK));
        let steps =
            (TUNING.learning_steps as usize).min(if size <= SMALL_LATTICE { usize::MAX } else { affordable });
        if steps < 3 || transformed(lattice.size()) != lattice.size() {
            return Ok(());
        }
        let likelihood = Likelihood::new(lattice, &self.maps, bins, power)?;
        let mut start = if is_first { likelihood.first_guess() } else { self.spectrum.clone() };
        // A tail that explains no bin cannot grow. So the rough ones start where they would show.
        for mixture in &mut start.0 {
            let visible = TUNING.start_visible * bulk(mixture) / size as f64;
            for (shape, factor) in [(POLE, 0.1), (JUMP, 1.0), (KINK, 10.0)] {
                mixture[shape] =
                    mixture[shape].max(if self.round.is_none() { factor * visible } else { 0.0 });
            }
        }
        self.adopt(likelihood.climb(start, &self.prior, steps, monitor)?);
        Ok(())
    }

    pub fn quiet_bins(
        &self,
        lattice: &Lattice,
        bins: &Bins,
        known: Option<&[f64]>,
        monitor: &Monitor,
    ) -> Result<QuietBins> {
        let size = lattice.size();
        let spectrum = self
            .resolvable(size, if transformed(size) == size { RESOLVED_BY_FFT } else { RESOLVED_BY_SEARCH });
        let covariances = match known {
            Some(covariances) => covariances.to_vec(),
            None if transformed(size) == size => spectrum.covariances(lattice, monitor)?,
            None => two_primes::covariances(&spectrum, lattice, monitor)?,
        };
        let modelled = bins.of_even(&|node| covariances[node].into(), monitor)?;
        let rounding = RESOLVED_BY_FFT * spectrum.total();
        let mut variances = memory::collect(modelled.iter().map(|bin| bin.re.max(0.0) + 0.01 * rounding))?;
        // Tails that are fainter than this have never been learned.
        variances[0] += 3.0 * rounding;
        QuietBins::new(&variances, self.maps.len(), self.has_jump)
    }
}
