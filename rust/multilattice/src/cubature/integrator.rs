//! The ask-and-tell loop of an integration.

use std::collections::VecDeque;

use rustfft::num_complex::Complex64;

use super::bins::Bins;
use super::faces::Faces;
use super::integral::{Integral, Round, combined};
use super::jumps::JumpSearch;
use super::map::Map;
use super::model::Model;
use super::options::IntegrationOptions;
use super::round::{Channel, Weighing};
use super::rule::Rule;
use super::schedule::{Measured, Schedule, first_size, size_below};
use super::spectrum::descending;
use super::tuning::TUNING;
use super::two_primes::transformed;
use crate::arithmetic::{Sequence, is_prime};
use crate::error::{check_length, require};
use crate::outputs::check_table;
use crate::scalar::{Numbers, with_numbers};
use crate::{Monitor, Result, Scalar, memory};

/// An output that has been constant so far may hide a rare event. It meets no tolerance before so many
/// samples.
const SAMPLES_FOR_CONSTANT: usize = 1 << 13;
/// Noise has at least this share of the error of random points, and feigns no faster growth at a face than
/// this.
const NOISE_SHARE: f64 = 0.7;
const POLE_EXPONENT: f64 = 0.15;
/// The identity gets a pilot if the periodic variables have this share of all weights.
const PERIODIC_SHARE: f64 = 0.25;

/// Integrates over the unit cube: [`ask`](Self::ask) for rules, sample the integrand at their nodes, and
/// [`tell`](Self::tell) the values, until no rule is left. See the [module](super) for an example.
pub struct Integrator {
    options: IntegrationOptions,
    /// One for each choice of maps that has been sampled. The first has the tent.
    models: Vec<Model>,
    rounds: Vec<Round>,
    /// Both start from the first round in which the integrand varies.
    faces: Option<Faces>,
    jump_search: Option<JumpSearch>,
    /// Whether that round has found the integrand constant on a region.
    has_plateau: bool,
    suggested: VecDeque<Rule>,
    asked: Vec<Rule>,
    /// What the search for that rule has left that its error needs too.
    covariances: Option<Vec<f64>>,
    n_samples: usize,
}

impl Integrator {
    /// An integration that has no samples yet.
    pub fn new(options: IntegrationOptions) -> Result<Self> {
        options.check()?;
        let models = vec![Model::first(options.dim)];
        Ok(Self {
            options,
            models,
            rounds: Vec::new(),
            faces: None,
            jump_search: None,
            has_plateau: false,
            suggested: VecDeque::new(),
            asked: Vec::new(),
            covariances: None,
            n_samples: 0,
        })
    }

    /// Offers a rule that an earlier run has asked for, and whose values are at hand. Such rules are
    /// asked for first and in order, as far as the budget allows. Those of one or two nodes are left out,
    /// since they are tests that come up again by themselves.
    pub fn suggest(&mut self, rule: Rule) -> Result<()> {
        check_length("variables in a rule", self.options.dim, rule.maps().len())?;
        if rule.size() > 2 {
            require!(
                rule.size() >= 5 && is_prime(transformed(rule.lattice().size()).into()),
                "an integrator never asks for a rule of {} nodes",
                rule.size()
            );
            self.suggested.push_back(rule);
        }
        Ok(())
    }

    /// The rules at whose nodes the integrand is needed next. None when the integration is over.
    pub fn ask(&mut self, monitor: &Monitor) -> Result<&[Rule]> {
        if self.asked.is_empty() && !self.is_converged() {
            self.asked = self.faces.as_ref().map(Faces::ask).transpose()?.unwrap_or_default();
            if self.asked.is_empty() {
                self.asked = self.next_rules(monitor)?;
            }
        }
        Ok(&self.asked)
    }

    /// Takes the values at the nodes of the rules that were asked for, one rule after another, as a
    /// row-major table with one column per output.
    pub fn tell<V: Scalar>(&mut self, values: &[V], outputs: usize, monitor: &Monitor) -> Result<()> {
        self.take(V::numbers(values), outputs, monitor)
    }

    /// The estimate from the samples so far, if there are any.
    pub fn integral(&self) -> Option<Integral> {
        let unreached = self.faces.as_ref().map(|faces| faces.unreached(self.options.resolution));
        Some(self.sampled()?.widened(&unreached.unwrap_or_default()))
    }

    /// The estimate with only the error that more samples would reduce.
    fn sampled(&self) -> Option<Integral> {
        (!self.rounds.is_empty()).then(|| Integral::of(&self.rounds))
    }

    /// The number of values that have been told.
    pub fn n_samples(&self) -> usize {
        self.n_samples
    }

    /// Whether there is a tolerance, and every output meets it that has not been 0 at all nodes.
    pub fn is_converged(&self) -> bool {
        let Some(integral) = self.integral().filter(|_| self.options.has_tolerance()) else { return false };
        let is_seen = |output: &usize| {
            integral.values[*output] != Complex64::ZERO || integral.errors[*output].is_finite()
        };
        let is_met = |output: usize| {
            integral.half_widths[output].norm() <= self.options.allowed(integral.values[output].norm())
        };
        let mut seen = (0..integral.values.len()).filter(is_seen).peekable();
        seen.peek().is_some()
            && self.faces.as_ref().is_none_or(Faces::is_over)
            && seen.all(is_met)
            && (self.n_samples >= SAMPLES_FOR_CONSTANT.min(self.options.budget / 2)
                || !self.deviations().contains(&0.0))
    }

    /// The standard deviation of each output.
    fn deviations(&self) -> Vec<f64> {
        let of = |channel| combined(&self.rounds, channel).deviation;
        (0..self.rounds[0].readings.len() / 2)
            .map(|output| of(2 * output).hypot(of(2 * output + 1)))
            .collect()
    }

    /// Per output, the standard error that counts as 1: the one that meets the tolerance, or else its
    /// deviation.
    fn units(&self, integral: &Integral) -> Vec<f64> {
        let unit = |(output, deviation): (usize, f64)| match self.options.has_tolerance() && deviation > 0.0 {
            true => {
                let quantile = integral.half_widths[output].norm() / integral.errors[output];
                (self.options.allowed(integral.values[output].norm()) / quantile).max(1e-30 * deviation)
            }
            false => deviation,
        };
        self.deviations().into_iter().enumerate().map(unit).collect()
    }

    fn next_rules(&mut self, monitor: &Monitor) -> Result<Vec<Rule>> {
        let left = self.options.budget - self.n_samples;
        // What the last prime has left over is not worth a lattice.
        if left < IntegrationOptions::LEAST_BUDGET.max(self.options.budget / 25) {
            return Ok(Vec::new());
        }
        let (maps, size) = self.next_lattice(left as f64);
        if let Some(search) = self.jump_search.as_ref().filter(|search| search.found.is_none())
            && (self.has_plateau || maps.iter().any(|map| map.is_polynomial()))
            && left > 8 * JumpSearch::COST
        {
            return search.ask();
        }
        if let Some(rule) = self.suggested.pop_front() {
            if rule.size() <= left {
                return Ok(vec![rule]);
            }
            self.suggested.clear();
        }
        // An earlier run with the same seed may have had other rounds, but none after as many samples.
        let sequence = Sequence::new(self.options.seed).branch(self.n_samples);
        let uniform = |position: usize| (sequence.at(position) >> 11) as f64 / (1u64 << 53) as f64;
        let size = size_below(size.min(left as f64), uniform(0));
        memory::ensure_memory(40.0 * f64::from(size), &format!("a lattice rule of {size} points"))?;
        let (lattice, covariances) = match self.models.iter().find(|model| model.maps == maps) {
            Some(model) => model.lattice(size, monitor)?,
            None => self.expected(&maps).lattice(size, monitor)?,
        };
        self.covariances = covariances;
        Ok(vec![Rule::new(lattice, (1..=maps.len()).map(uniform).collect(), maps)?])
    }

    fn next_lattice(&self, left: f64) -> (Vec<Map>, f64) {
        let tents = || self.models[0].maps.clone();
        let Some(integral) = self.sampled() else {
            return (tents(), first_size(self.options.budget, self.options.has_tolerance()));
        };
        let units = self.units(&integral);
        let variance = |error: &dyn Fn(usize) -> f64| {
            let varying = units.iter().enumerate().filter(|(_, unit)| **unit > 0.0);
            varying.map(|(output, unit)| (error(output) / unit).powi(2)).fold(0.0, f64::max)
        };
        let measured = self.models.iter().filter_map(|model| {
            let Round { size, readings, .. } = &self.rounds[model.round?];
            let variance =
                variance(&|output| readings[2 * output].error.hypot(readings[2 * output + 1].error));
            (variance > 0.0).then_some(Measured { model, size: *size as f64, variance })
        });
        let shortfall = self.options.has_tolerance().then(|| variance(&|output| integral.errors[output]));
        let has_jump = self.jump_search.as_ref().is_some_and(|search| search.found == Some(true));
        // The forecast for a polynomial map is that for a smooth integrand.
        let doubt = if has_jump || self.looks_like_noise() {
            f64::INFINITY
        } else if self.has_plateau {
            TUNING.doubt_for_kink
        } else {
            1.0
        };
        let schedule = Schedule {
            measured: measured.collect(),
            spent: self.n_samples as f64,
            left,
            shortfall,
            least_gain: doubt * TUNING.gain_for_trial,
        };
        // Otherwise nothing has varied yet, or the end waits for a constant output or an unreachable face.
        let planned = shortfall
            .is_none_or(|shortfall| shortfall > 1.0)
            .then(|| schedule.next(self.periodic_maps().as_deref()));
        planned.flatten().unwrap_or_else(|| {
            let size = 7.0 * self.n_samples as f64;
            (tents(), if 2.0 * size < left { size } else { left })
        })
    }

    /// Whether the largest lattice under the tent did little better than random points in every channel,
    /// with no pole to blame. The weights of a polynomial map would only amplify such noise.
    fn looks_like_noise(&self) -> bool {
        let Some(Round { size, readings, .. }) = self.models[0].round.map(|round| &self.rounds[round]) else {
            return false;
        };
        let has_pole =
            self.faces.iter().flat_map(|faces| &faces.unbounded).any(|face| face.1 > POLE_EXPONENT);
        !has_pole
            && readings
                .iter()
                .all(|reading| reading.error * (*size as f64).sqrt() >= NOISE_SHARE * reading.deviation)
    }

    /// The identity for the periodic variables, if they matter and it has not been tried.
    fn periodic_maps(&self) -> Option<Vec<Map>> {
        let (periodic, weights) = (&self.faces.as_ref()?.periodic, self.models[0].weights());
        let share = periodic.iter().map(|&axis| weights[axis]).sum::<f64>() / weights.iter().sum::<f64>();
        let mut maps = self.models[0].maps.clone();
        periodic.iter().for_each(|&axis| maps[axis] = Map::Identity);
        (share >= PERIODIC_SHARE && self.models.iter().all(|model| model.maps != maps)).then_some(maps)
    }

    /// The model for maps that have not been sampled, from the nearest one without polynomials.
    fn expected(&self, maps: &[Map]) -> Model {
        let differences =
            |model: &&Model| model.maps.iter().zip(maps).filter(|(own, other)| own != other).count();
        let plain = self.models.iter().rev().filter(|model| !model.has_polynomials());
        plain.min_by_key(differences).unwrap_or(&self.models[0]).remapped(maps.to_vec())
    }

    fn take(&mut self, values: Numbers, outputs: usize, monitor: &Monitor) -> Result<()> {
        require!(!self.asked.is_empty(), "no values have been asked for");
        let count = self.asked.iter().map(Rule::size).sum();
        with_numbers!(values => check_table(values, count, outputs, ["values, one per node", "the value at node"])?);
        check_length(
            "outputs, as before",
            self.rounds.first().map_or(outputs, |round| round.readings.len() / 2),
            outputs,
        )?;
        match (self.asked[0].size(), &mut self.jump_search, &mut self.faces) {
            (1, Some(search), _) => {
                search.tell(&rows(values, 0..count * outputs));
                self.models.iter_mut().filter(|_| search.found == Some(true)).for_each(Model::set_jump);
            }
            (2, _, Some(faces)) => {
                faces.tell(&rows(values, 0..count * outputs));
                self.models[0].set_unbounded(&faces.unbounded);
                if faces.is_over() {
                    // Those errors were read without knowing of the faces, next to which a lattice may have
                    // no node.
                    let growth = faces.unbounded.iter().map(|face| face.1).fold(0.0, f64::max);
                    let readings = self.rounds.iter_mut().flat_map(|round| &mut round.readings);
                    readings.for_each(|reading| reading.error *= 1.0 + 8.0 * growth * growth);
                }
            }
            _ => self.add_round(&self.asked[0].clone(), values, outputs, monitor)?,
        }
        self.n_samples += count;
        self.asked.clear();
        self.covariances = None;
        Ok(())
    }

    fn add_round(&mut self, rule: &Rule, values: Numbers, outputs: usize, monitor: &Monitor) -> Result<()> {
        let (lattice, before) = (rule.lattice(), self.sampled());
        let bins = Bins::new(lattice.size())?;
        let weighing = Weighing::new(rule, &bins)?;
        let channel = |channel: usize| {
            let centre = if before.is_some() { combined(&self.rounds, channel).mean } else { 0.0 };
            weighing.channel(column(values, outputs, channel)?, centre, monitor)
        };
        let channels: Vec<Channel> = (0..2 * outputs).map(channel).collect::<Result<_>>()?;
        let power = pooled_power(&channels, before.map(|integral| self.units(&integral)).as_deref())?;

        let place = self.models.iter().position(|model| model.maps == rule.maps());
        let mut model = place.map_or_else(|| self.expected(rule.maps()), |place| self.models[place].clone());
        let is_largest = model.round.is_none_or(|round| 2 * rule.size() >= self.rounds[round].size);
        let is_first =
            self.rounds.iter().flat_map(|round| &round.readings).all(|reading| reading.deviation == 0.0);
        if let Some(power) = power.as_ref().filter(|_| is_largest) {
            model.learn(lattice, &bins, power, is_first, monitor)?;
            model.round = Some(self.rounds.len());
        }
        let quiet = model.quiet_bins(lattice, &bins, self.covariances.as_deref(), monitor)?;
        // Nothing fails from here on, so a cancelled call leaves the state as it was.
        self.rounds.push(Round {
            size: rule.size(),
            model: place.unwrap_or(self.models.len()),
            readings: channels.iter().map(|channel| quiet.read(channel)).collect(),
        });
        if is_first && power.is_some() && place == Some(0) {
            self.start_tests(rule, values, &channels, &model)?;
        }
        match place {
            Some(place) => self.models[place] = model,
            None => self.models.push(model),
        }
        Ok(())
    }

    /// Prepares the tests of the faces and for a jump, from the extremes of the first channel that varies.
    fn start_tests(
        &mut self,
        rule: &Rule,
        values: Numbers,
        channels: &[Channel],
        model: &Model,
    ) -> Result<()> {
        let (outputs, channel) =
            (channels.len() / 2, channels.iter().position(|channel| !channel.power.is_empty()).unwrap_or(0));
        let offset = |node: usize| {
            part(values, node * outputs + channel / 2, channel) - channels[channel].reading.mean
        };
        let extreme = |sign: f64| {
            (0..rule.size()).max_by(|&a, &b| (sign * offset(a)).total_cmp(&(sign * offset(b)))).unwrap_or(0)
        };
        let (highest, lowest) = (extreme(1.0), extreme(-1.0));
        let at = |node: usize| rows(values, node * outputs..(node + 1) * outputs);
        let sample = |node: usize| {
            let mut point = vec![0.0; self.options.dim];
            rule.fill_nodes(node, &mut point).map(|()| (point, at(node)))
        };
        self.has_plateau = channels.iter().any(|channel| channel.has_plateau);
        self.jump_search = Some(JumpSearch::new([sample(highest)?, sample(lowest)?], self.deviations()));
        // The most unusual node is the least likely to lie where the integrand is flat.
        let node = if offset(highest) >= -offset(lowest) { highest } else { lowest };
        let mut axes = descending(&model.weights());
        axes.truncate((self.options.budget - self.n_samples - rule.size()) / 48);
        self.faces = Some(Faces::new(rule.unmapped(node), at(node), self.deviations(), axes));
        Ok(())
    }
}

fn rows(values: Numbers, range: std::ops::Range<usize>) -> Vec<Complex64> {
    with_numbers!(values => values[range].iter().map(|value| Complex64::ZERO + value).collect())
}

/// The real part of an entry for an even channel, and the imaginary part for an odd one.
fn part(values: Numbers, entry: usize, channel: usize) -> f64 {
    let value = with_numbers!(values => Complex64::ZERO + values[entry]);
    if channel.is_multiple_of(2) { value.re } else { value.im }
}

/// The samples of a channel. One 0 stands for the imaginary parts of real values.
fn column(values: Numbers, outputs: usize, channel: usize) -> Result<Vec<f64>> {
    if matches!(values, Numbers::Real(_)) && channel % 2 == 1 {
        return Ok(vec![0.0]);
    }
    let nodes = with_numbers!(values => values.len()) / outputs;
    memory::collect((0..nodes).map(|node| part(values, node * outputs + channel / 2, channel)))
}

/// The power of all channels that vary, each in the unit of its output. One lattice has to serve them all.
fn pooled_power(channels: &[Channel], units: Option<&[f64]>) -> Result<Option<Vec<f64>>> {
    let size_of = |channel: usize| match units.map(|units| units[channel / 2]) {
        Some(unit) if unit > 0.0 => (channels[channel].reading.deviation / unit).clamp(1e-40, 1e40),
        _ => 1.0,
    };
    let mut pooled: Option<Vec<f64>> = None;
    for (channel, Channel { power, .. }) in
        channels.iter().enumerate().filter(|(_, channel)| !channel.power.is_empty())
    {
        let mut sums = pooled.take().map_or_else(|| memory::filled(power.len(), 0.0), Ok)?;
        let share = size_of(channel).powi(2);
        sums.iter_mut().zip(power).for_each(|(sum, power)| *sum += share * power);
        pooled = Some(sums);
    }
    Ok(pooled)
}
