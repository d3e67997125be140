//! What is known of the integrand under one choice of maps, and which other choice is worth a try.

use super::bins::Bins;
use super::forecast::Forecast;
use super::likelihood::Likelihood;
use super::map::Map;
use super::round::QuietBins;
use super::shapes::{JUMP, KINK, mixed, power_at};
use super::spectrum::{Remapping, Spectrum, descending};
use super::tuning::{LEARNING_STEPS, RESOLVED_VARIANCE};
use crate::{Lattice, Monitor, Result, memory};

/// Learning takes no more steps than pass over this many nodes × variables, where an FFT counts as
/// the second number of variables. Large lattices thus go by what the small ones have taught.
const LEARNING_WORK: usize = 1 << 24;
const FFT_WORK: usize = 30;
/// A small lattice gets these steps however many variables there are.
const FEWEST_STEPS: usize = 8;
const SMALL_LATTICE: usize = 5000;
/// No more variables get a polynomial map. Each multiplies the variance by up to 1.6.
const MOST_POLYNOMIALS: usize = 12;

#[derive(Clone)]
pub(super) struct Model {
    pub maps: Vec<Map>,
    spectrum: Spectrum,
    prior: Spectrum,
    forecast: Forecast,
    /// The number of the largest round that was sampled with these maps.
    pub round: Option<usize>,
}

impl Model {
    fn new(maps: Vec<Map>, prior: Spectrum) -> Self {
        let forecast = Forecast::of(prior.0.iter().copied());
        Self { maps, spectrum: prior.clone(), prior, forecast, round: None }
    }

    /// The tent, and weights that fall slowly, since the important variables tend to come first.
    pub fn first(dim: usize) -> Self {
        Self::new(vec![Map::Tent; dim], Spectrum::typical((1..=dim).map(|place| 0.3 / place as f64)))
    }

    /// What this model, which has no polynomial maps, expects under other maps.
    pub fn remapped(&self, maps: Vec<Map>) -> Self {
        let remappings = Map::POLYNOMIALS.map(Remapping::new);
        let (mut prior, typical) = (self.interacting().0, Spectrum::typical(self.interacting().0.weights()));
        for (axis, (&from, &to)) in self.maps.iter().zip(&maps).enumerate().filter(|(_, (from, to))| from != to) {
            prior.0[axis] = match Map::POLYNOMIALS.iter().position(|&map| map == to) {
                Some(place) => remappings[place].apply(&prior.0[axis], from),
                None => typical.0[axis],
            };
        }
        Self::new(maps, prior.bounded())
    }

    /// The spectrum with weights that sum to 1 at least, and the factor on them. The constant of the
    /// product is then no larger than what varies, as it is for an integrand less its mean.
    fn interacting(&self) -> (Spectrum, f64) {
        let factor = self.spectrum.weights().iter().sum::<f64>().recip().max(1.0);
        (self.spectrum.clone().scaled(factor), factor)
    }

    pub fn weights(&self) -> Vec<f64> {
        self.spectrum.weights()
    }

    pub fn has_polynomials(&self) -> bool {
        self.maps.iter().any(|map| map.is_polynomial())
    }

    /// The variance on a lattice of this size, up to a factor that is the same for all sizes.
    pub fn variance(&self, size: f64) -> f64 {
        self.forecast.variance(size)
    }

    /// The polynomial maps that promise most at this size, and their variance in the units of [`variance`](Self::variance).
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
            let (remapping, mut changed) = (Remapping::new(map), Forecast::of([]));
            for (count, &axis) in (1..).zip(leading) {
                changed = changed.times(&Forecast::of_axis(&remapping.apply(&spectrum.0[axis], self.maps[axis])));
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

    /// The spectrum, flattened until double precision resolves its power in bin 0 at this size.
    fn resolvable(&self, size: u32) -> Spectrum {
        let (mut spectrum, mut variance) = (self.spectrum.clone(), self.variance(size.into()));
        for _ in 0..3 {
            if variance >= RESOLVED_VARIANCE.get() * spectrum.total() {
                break;
            }
            spectrum = spectrum.flattened();
            variance = Forecast::of(spectrum.0.iter().copied()).variance(size.into());
        }
        spectrum
    }

    pub fn lattice(&self, size: u32, monitor: &Monitor) -> Result<Lattice> {
        self.resolvable(size).lattice(size, monitor)
    }

    /// Learns from the power of a lattice's bins. `is_first` if nothing was known of the integrand before.
    pub fn learn(&mut self, lattice: &Lattice, bins: &Bins, power: &[f64], is_first: bool, monitor: &Monitor) -> Result<()> {
        let size = lattice.size() as usize;
        let affordable = LEARNING_WORK / (size * (self.maps.len() + FFT_WORK));
        let steps = affordable.max(if size <= SMALL_LATTICE { FEWEST_STEPS } else { 0 }).min(LEARNING_STEPS.get() as usize);
        if steps < 3 {
            return Ok(());
        }
        let likelihood = Likelihood::new(lattice, &self.maps, bins, power)?;
        let mut start = if is_first { likelihood.first_guess() } else { self.spectrum.clone() };
        // A tail that explains no bin cannot grow. So the rough ones start where they would show.
        for mixture in &mut start.0 {
            let weight: f64 = mixture.iter().sum();
            let visible = weight / size as f64;
            mixture[JUMP] = mixture[JUMP].max(if self.round.is_none() { 1e-3 * visible } else { 0.0 });
            mixture[KINK] = mixture[KINK].max(if self.round.is_none() { 0.1 * visible } else { 0.0 });
        }
        self.spectrum = likelihood.climb(start, &self.prior, steps, monitor)?;
        self.forecast = Forecast::of(self.spectrum.0.iter().copied());
        if std::env::var("MLDEBUG").is_ok() {
            for m in self.spectrum.0.iter().take(4) { eprintln!("     {}", m.map(|x| format!("{x:.1e}")).join(" ")); }
        }
        Ok(())
    }

    pub fn quiet_bins(&self, lattice: &Lattice, bins: &Bins, monitor: &Monitor) -> Result<QuietBins> {
        let covariances = self.resolvable(lattice.size()).covariances(lattice, monitor)?;
        let modelled = bins.of_even(&|node| covariances[node].into(), monitor)?;
        let rounding = 1e-17 * covariances[0];
        QuietBins::new(&memory::collect(modelled.iter().map(|bin| bin.re.max(0.0) + rounding))?)
    }
}
