//! Adaptive approximation: the engine hands out points and takes their values.

use std::borrow::Cow;
use std::f64::consts::PI;

use rustfft::num_complex::Complex64;

use super::fresh_points::FreshPoints;
use super::learned::{Learned, Quality};
use super::next_lattice::next_lattice;
use super::rounds::Rounds;
use super::runs::Runs;
use super::scale::{Scale, ScaleChoice};
use super::selection::Selector;
use crate::arithmetic::{Sequence, is_prime};
use crate::basis::Bases;
use crate::error::{check_length, require};
use crate::estimators::kernel::Domain;
use crate::estimators::rounding::KERNEL_FLOOR;
use crate::estimators::sizes::FEW_RUNS;
use crate::estimators::sparse::SparseEstimator;
use crate::estimators::tuning::TUNING;
use crate::estimators::{Expansion, Rule, Sites, Space, Terms, columns_per_prior, split_table};
use crate::{Basis, Design, Lattice, Monitor, Result, Scalar, limits, memory, parallel};

/// Each round adds at least this many samples.
const FIRST_ROUND: usize = 16;
/// Fewer samples than this can miss too much to be believed.
const LEAST_TO_STOP: usize = 100;

/// A round whose error is within so many tolerances may be followed by the last.
const NEAR_TOLERANCE: f64 = 100.0;

/// What a [`Learner`] is to do.
#[derive(Clone, Debug)]
pub struct LearnerOptions {
    dim: usize,
    bases: Bases,
    budget: usize,
    tolerance: f64,
    seed: u64,
}

impl LearnerOptions {
    /// For a function on the unit cube. By default the budget is a million and the tolerance 1e-13.
    pub fn new(dim: usize, basis: Basis) -> Self {
        Self { dim, bases: basis.into(), budget: 1_000_000, tolerance: 1e-13, seed: 0 }
    }

    /// [`new`](Self::new) with a basis per variable.
    pub fn with_bases(bases: &[Basis]) -> Self {
        Self { bases: Bases::of_list(bases), ..Self::new(bases.len(), Basis::default()) }
    }

    /// The most samples, missing ones included; at least 4.
    pub fn budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    /// The error, relative to the size of f, at which to stop. Each output must reach it.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Selects the lattices.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

/// Points at which a [`Learner`] wants values.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    dim: usize,
    /// A lattice, with its first node that is new.
    lattice: Option<(Design, usize)>,
    places: Vec<f64>,
}

impl Batch {
    /// The number of points, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a batch is never empty")]
    pub fn len(&self) -> usize {
        self.lattice.as_ref().map_or(self.places.len(), |(design, first)| 1 + sampled(design, 0) - first)
    }

    /// The points in the unit cube, row by row.
    pub fn nodes(&self) -> Result<Vec<f64>> {
        let mut nodes = memory::tabulate(self.len() * self.dim, |i| {
            self.places.get(i / self.dim).copied().unwrap_or(0.0)
        })?;
        if let Some((design, first)) = &self.lattice {
            design.fill_nodes(*first, &mut nodes)?;
        }
        Ok(nodes)
    }

    /// The lattice whose nodes these are, if they are a lattice's. Only the first has the origin. Unless all
    /// axes are Fourier axes, they end at node `size / 2`.
    pub fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref().map(|(design, _)| &design.lattices()[0])
    }

    /// Otherwise the points lie on the cube's diagonal, and all coordinates of each equal its place.
    pub fn places(&self) -> &[f64] {
        &self.places
    }
}

/// Finds the frequencies that matter while it is told samples. It never calls the function.
///
/// Each round adds one lattice, tests the last fit on it, and learns the prior anew from all samples.
/// If the budget ends a search after a few hundred samples in a real basis, the kernel prior is blended in.
///
/// ```
/// use multilattice::{Basis, Learner, LearnerOptions, Monitor};
/// let f = |x: &[f64]| (x[0] * x[1]).exp() / (2.0 + x[2]);
/// let monitor = Monitor::default();
/// let mut learner = Learner::new(LearnerOptions::new(3, Basis::Chebyshev).budget(60))?;
/// while let Some(batch) = learner.ask(&monitor)? {
///     let values: Vec<f64> = batch.nodes()?.chunks(3).map(f).collect();
///     learner.tell(&values, 1, &monitor)?;
/// }
/// let learned = learner.learned().expect("one round is enough for a result");
/// let value = learned.series()?.evaluate(&[0.3, 0.6, 0.9], false, &monitor)?[0];
/// assert!(learned.relative_error() < 1e-3 && (value.re - f(&[0.3, 0.6, 0.9])).abs() < 1e-3);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct Learner {
    options: LearnerOptions,
    lattices: Vec<Lattice>,
    /// The values at the lattices' nodes, and at the places that all lattices avoid.
    values: Vec<Complex64>,
    gaps: Option<(Batch, Vec<Complex64>)>,
    outputs: usize,
    is_real: bool,
    asked: Option<Batch>,
    /// Lattices to take if they come up, each after so many nodes.
    suggested: Vec<(usize, Lattice)>,
    rounds: Option<Rounds>,
    learned: Option<Learned>,
    history: Vec<(usize, f64)>,
    is_converged: bool,
}

impl Learner {
    /// Checks the options.
    pub fn new(options: LearnerOptions) -> Result<Self> {
        require!(options.dim >= 1, "there must be at least one variable");
        limits::check_dim(options.dim)?;
        require!(options.budget >= 4, "the budget must be at least 4, got {}", options.budget);
        require!(options.tolerance > 0.0, "the tolerance must be positive, got {}", options.tolerance);
        Ok(Self {
            options,
            lattices: Vec::new(),
            values: Vec::new(),
            gaps: None,
            outputs: 0,
            is_real: true,
            asked: None,
            suggested: Vec::new(),
            rounds: None,
            learned: None,
            history: Vec::new(),
            is_converged: false,
        })
    }

    /// Names the lattice that an earlier run took once it had `after` nodes. This run takes it at
    /// that point too if the budget allows, so that stored samples serve again.
    pub fn suggest(&mut self, after: usize, lattice: Lattice) -> Result<()> {
        check_length("generator components", self.options.dim, lattice.generator().len())?;
        require!(
            lattice.size() >= 3 && lattice.size() % 2 == 1,
            "a suggested lattice needs an odd size from 3 on"
        );
        self.suggested.push((after, lattice));
        Ok(())
    }

    /// The next points, or `None` once the tolerance or the budget is reached. Until they are told,
    /// it gives the same ones again.
    pub fn ask(&mut self, monitor: &Monitor) -> Result<Option<Batch>> {
        if self.asked.is_none() && !self.is_converged {
            self.asked = self.next_batch(monitor)?;
        }
        Ok(self.asked.clone())
    }

    /// Takes the values at the points last asked for, as a table of points by outputs, and fits
    /// anew. NaN marks a sample that failed. After an error the learner is as it was before.
    pub fn tell<V: Scalar>(&mut self, values: &[V], outputs: usize, monitor: &Monitor) -> Result<()> {
        self.take(memory::collect(values.iter().map(|&value| value.into()))?, outputs, V::IS_REAL, monitor)
    }

    /// The latest fit, once any sample has succeeded.
    pub fn learned(&self) -> Option<&Learned> {
        self.learned.as_ref()
    }

    /// The samples told, and the relative error estimated, after each round.
    pub fn history(&self) -> &[(usize, f64)] {
        &self.history
    }

    /// Whether every output has reached the tolerance.
    pub fn is_converged(&self) -> bool {
        self.is_converged
    }

    fn n_nodes(&self) -> usize {
        self.values.len() / self.outputs.max(1)
    }

    fn n_samples(&self) -> usize {
        self.n_nodes() + self.gaps.as_ref().map_or(0, |(batch, _)| batch.len())
    }

    fn space(&self) -> Space {
        Space::of_basis(self.options.dim, self.options.bases.clone(), self.is_real)
    }

    /// Each lattice has a prime size of its own, so they share only the origin.
    fn is_free(&self, size: usize) -> bool {
        is_prime(size as u64) && self.lattices.iter().all(|lattice| lattice.size() as usize != size)
    }

    /// The nodes that there may be in the end. Near the tolerance, any round may be the last.
    fn last_nodes(&self) -> usize {
        let is_near =
            self.history.last().is_some_and(|(_, error)| *error <= NEAR_TOLERANCE * self.options.tolerance);
        if is_near { self.n_nodes() } else { self.options.budget }
    }

    /// The nodes that the next round should add, and the size of its lattice, if the budget allows.
    fn whole_round(&self) -> (usize, usize) {
        let growth = if Sites::is_dense(&self.space(), self.n_nodes(), self.last_nodes()) {
            TUNING.dense_growth
        } else {
            TUNING.alias_growth
        };
        let wanted = FIRST_ROUND.max((growth * self.n_nodes() as f64) as usize);
        let least = wanted * if self.options.bases.is_periodic() { 1 } else { 2 };
        (wanted, (least..).find(|&size| self.is_free(size)).unwrap_or(least))
    }

    fn next_batch(&self, monitor: &Monitor) -> Result<Option<Batch>> {
        let LearnerOptions { dim, ref bases, budget, seed, .. } = self.options;
        let (used, samples) = (self.n_nodes(), self.n_samples());
        if self.gaps.is_none() && samples >= LEAST_TO_STOP / 2 && samples + FIRST_ROUND <= budget {
            // Odd sizes keep all lattices away from the centre, where models often peak, and from
            // the upper corner of the cosine basis, where the periodic extension has a kink.
            let places = if bases.contains(Basis::Cosine) { vec![0.5, 1.0] } else { vec![0.5] };
            return Ok(Some(Batch { dim, lattice: None, places }));
        }
        let (points_per_node, left) = (if bases.is_periodic() { 1 } else { 2 }, budget - samples.max(1));
        let largest = left.saturating_mul(points_per_node).saturating_add(1);
        let batch = |lattice| {
            Ok(Some(Batch {
                dim,
                lattice: Some((Design::on(vec![lattice], bases.clone())?, used.min(1))),
                places: Vec::new(),
            }))
        };
        if let Some((_, lattice)) = self
            .suggested
            .iter()
            .find(|(after, lattice)| *after == used && lattice.size() as usize <= largest)
        {
            return batch(lattice.clone());
        }
        let (is_free, (wanted, whole)) = (|&size: &usize| self.is_free(size), self.whole_round());
        let full = Some(whole).filter(|&size| size <= largest && 2 * left >= 3 * wanted);
        // What would be left after a full round is too little to test a series on, so it joins this one.
        let Some(size) = full.or_else(|| {
            (3..=largest)
                .rev()
                .find(|size| *size != whole && is_free(size))
                .filter(|_| left >= (used / 50).max(3))
        }) else {
            return Ok(None);
        };
        let space = self.space();
        let count = (TUNING.separable_columns * (used + size / points_per_node) as f64) as usize
            * space.height()
            / space.width()
            + 2;
        let terms = match &self.rounds {
            Some(rounds) => rounds.estimator.heavy_terms(count),
            None => SparseEstimator::new(&space, 1, &Terms::default(), monitor)?.heavy_terms(count),
        };
        batch(next_lattice(
            &space,
            &terms,
            limits::check_lattice_size(size as u64)?,
            Sequence::new(seed).branch(size),
            monitor,
        )?)
    }

    fn take(
        &mut self,
        values: Vec<Complex64>,
        outputs: usize,
        is_real: bool,
        monitor: &Monitor,
    ) -> Result<()> {
        let Some(batch) = self.asked.clone() else {
            return Err(crate::Error::InvalidArgument("ask for points before telling their values".into()));
        };
        require!(outputs >= 1, "there must be at least one output");
        check_length("values, one per point and output", batch.len().saturating_mul(outputs), values.len())?;
        let is_failure = |values: &[Complex64]| {
            values.chunks(outputs).all(|row| row.iter().any(|value| !value.is_finite()))
        };
        if self.learned.is_none() && self.outputs != 0 && self.outputs != outputs {
            // Samples that all failed could not tell how many outputs there are.
            let nothing = |count: usize| vec![Complex64::from(f64::NAN); count * outputs];
            self.values = nothing(self.n_nodes());
            self.gaps.iter_mut().for_each(|(batch, values)| *values = nothing(batch.len()));
        } else if self.outputs != 0 {
            check_length("outputs, as before", self.outputs, outputs)?;
        }
        self.outputs = outputs;
        let Some(lattice) = batch.lattice() else {
            (self.gaps, self.asked) = (Some((batch, values)), None);
            return Ok(());
        };
        let (before, was_real) = (self.values.len(), self.is_real);
        // Told by the lattice alone, so that a later run with a larger budget has the same history.
        let is_last = lattice.size() as usize != self.whole_round().1;
        memory::ensure_workspace(
            32 * (before + values.len()) + 400 * self.n_nodes(),
            "the samples of a fit",
        )?;
        self.is_real &= is_real || values.iter().all(|value| value.im == 0.0 || !value.is_finite());
        self.lattices.push(lattice.clone());
        self.values.extend(values);
        let kept = self.rounds.clone().filter(|_| self.is_real == was_real);
        let result = if is_failure(&self.values) { Ok(()) } else { self.round(kept, is_last, monitor) };
        if result.is_ok() {
            self.asked = None;
        } else {
            self.lattices.pop();
            self.values.truncate(before);
            self.is_real = was_real;
        }
        result
    }

    /// The values, with NaN at the nodes that are not sampled.
    fn at_all_nodes(&self, design: &Design) -> Result<Cow<'_, [Complex64]>> {
        if design.n_nodes() == self.n_nodes() {
            return Ok(Cow::Borrowed(&self.values));
        }
        let mut table = memory::with_capacity(design.n_nodes() * self.outputs)?;
        let mut rows = self.values.chunks(self.outputs);
        for lattice in 0..self.lattices.len() {
            table.extend(rows.by_ref().take(sampled(design, lattice) + usize::from(lattice == 0)).flatten());
            table.resize(design.node_range(lattice).end * self.outputs, Complex64::from(f64::NAN));
        }
        Ok(Cow::Owned(table))
    }

    fn round(&mut self, rounds: Option<Rounds>, is_last: bool, monitor: &Monitor) -> Result<()> {
        let (space, samples) = (self.space(), self.n_samples());
        let design = Design::on(self.lattices.clone(), self.options.bases.clone())?;
        let (columns, scales) =
            split_table(&space, &self.at_all_nodes(&design)?, self.outputs, self.is_real)?;
        let (present, parts) =
            (scales.iter().filter(|&&scale| scale > 0.0).count(), columns.len() / self.outputs);
        let mut runs = Runs::on_lattices(&space, design, scales);
        runs.budget = self.last_nodes();
        let mut rounds = match rounds {
            Some(rounds) => rounds,
            None => Rounds::new(SparseEstimator::new(&space, columns.len(), &Terms::default(), monitor)?),
        };
        let (mut expansion, mut qualities) = rounds.advance(&mut runs, &columns, monitor)?;
        if is_last && let Some(better) = with_both_priors(&runs, &columns, &qualities, monitor)? {
            (expansion, qualities) = better;
        }
        let mut learned = Learned::new(&space, &expansion, &qualities, parts, present)?;
        if TUNING.sample_gaps {
            self.add_gaps(&mut learned, &expansion, monitor)?;
        }
        let tolerance = self.options.tolerance;
        // The last round's fit, at the samples that it never saw, must have come close too.
        let is_close = qualities.chunks(parts).zip(learned.errors.iter().zip(&learned.norms)).all(
            |(parts, (error, norm))| {
                *error <= tolerance * norm
                    && parts
                        .iter()
                        .all(|part| part.validation.held_out_error <= TUNING.fold_margin * tolerance * norm)
            },
        );
        let least = LEAST_TO_STOP * if learned.norms.iter().any(|&norm| norm > 0.0) { 1 } else { 10 };
        self.is_converged =
            is_close && !self.history.is_empty() && learned.n_samples >= least.min(self.options.budget / 2);
        self.history.push((samples, learned.relative_error()));
        (self.rounds, self.learned) = (Some(rounds), Some(learned));
        Ok(())
    }

    /// Adds to the error and to the size of f what the samples in the gaps show. No residual can.
    fn add_gaps(&self, learned: &mut Learned, expansion: &Expansion, monitor: &Monitor) -> Result<()> {
        let Some((batch, values)) = &self.gaps else { return Ok(()) };
        let fitted = learned.series()?.evaluate(&batch.nodes()?, false, monitor)?;
        let by_axis = expansion.energy_per_axis(self.options.dim);
        let heaviest = by_axis.iter().copied().fold(0.0, f64::max);
        let variables = by_axis.iter().filter(|&&sum| sum > 0.01 * heaviest).count().max(1);
        // A gap spans half a cell along each variable that matters, and the error is taken to fall
        // off across it. Chebyshev nodes are thinner in the middle by π/2.
        let side = if self.options.bases.contains(Basis::Chebyshev) { PI / 4.0 } else { 0.5 };
        let largest = self.lattices.iter().map(Lattice::size).max().unwrap_or(1);
        let extent = (TUNING.gap_share * side.powi(variables as i32) / f64::from(largest)).sqrt();
        for (index, (value, fitted)) in
            values.iter().zip(fitted).enumerate().filter(|(_, (value, _))| value.is_finite())
        {
            let (output, missed) = (index % self.outputs, (value - fitted).norm() * extent);
            learned.add_unexplained(output, missed);
            learned.n_samples += usize::from(output == 0);
        }
        Ok(())
    }
}

/// How many nodes of a lattice are sampled, besides the origin.
///
/// With mixed bases the nodes j and −j differ only in the signs of their angles. If f hardly depends on those
/// signs, a fit that has seen one predicts the other and seems exact. So only one of the two is sampled.
fn sampled(design: &Design, lattice: usize) -> usize {
    let size = design.lattices()[lattice].size() as usize;
    if design.bases.is_periodic() { size - 1 } else { size / 2 }
}

/// The blend of both priors after all folds, where a kernel may help: on few nodes, in a real basis.
fn with_both_priors(
    runs: &Runs,
    columns: &[Vec<f64>],
    sparse: &[Quality],
    monitor: &Monitor,
) -> Result<Option<(Expansion, Vec<Quality>)>> {
    let (present, axes) = (runs.present(), runs.space.axes());
    let is_beyond_kernels =
        sparse.iter().all(|column| column.validation.error() <= KERNEL_FLOOR * column.deviation);
    if runs.space.is_periodic() || !(3..=FEW_RUNS).contains(&present.len()) || is_beyond_kernels {
        return Ok(None);
    }
    memory::ensure_workspace(120_000 * axes.len(), "the rules of a kernel")?;
    let domain = Domain::new(&axes, axes.iter().map(Rule::of).collect(), &[]).into();
    let ((runs, columns), fresh) = (
        runs.select(&present, columns)?,
        FreshPoints::uniform(axes.len(), FreshPoints::affordable(axes.len().max(columns.len())))?,
    );
    let (choice, wanted) = (ScaleChoice::Linear, f64::INFINITY);
    let selector = Selector {
        runs: &runs,
        folds: &[],
        fresh: &fresh,
        domain: &domain,
        choice,
        links: None,
        wanted,
        monitor,
    };
    let groups = columns.chunks(columns_per_prior(columns.len()));
    let selections = parallel::try_map(groups, 1, |group| {
        selector.select(group, &vec![Scale::LINEAR.bounds; group.len()])
    })?;
    let selections: Vec<_> = selections.into_iter().flatten().collect();
    let qualities = selections.iter().flat_map(|selection| &selection.columns).map(|column| column.quality);
    let expansion = Expansion::side_by_side(selections.iter().map(|selection| &selection.expansion))?;
    Ok(Some((expansion, qualities.collect())))
}
