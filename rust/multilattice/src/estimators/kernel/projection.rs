//! The largest coefficients of a sum of Gaussians, in closed form.
//!
//! Each Gaussian is a product over the axes, so its coefficient is a product of one-variable
//! quadratures. Terms grow axis by axis, and only the heaviest go on: a beam search. It costs about
//! terms × Gaussians × axes operations, and is worst where short lengths spread the variance thinly.

use faer::{Mat, MatRef};
use multiversion::multiversion;

use super::Domain;
use super::covariance::{Covariance, narrower, widest};
use crate::algebra::{dot, product};
use crate::arithmetic::Sequence;
use crate::estimators::{Terms, largest};
use crate::frequencies::Factor;
use crate::{Monitor, Result, memory};

/// The function Σ_g amplitudes[g] · (Gaussian g), where g runs over the centres within the octaves.
pub(super) struct Gaussians<'a> {
    pub covariance: &'a Covariance,
    /// Those of the samples, row by row.
    pub points: &'a [f64],
    /// In the embedding, one row each.
    pub centres: Mat<f64>,
    pub octaves: Vec<usize>,
    /// One column per function.
    pub amplitudes: Mat<f64>,
}

/// A term of the axes so far.
struct Partial {
    factors: Vec<Factor>,
    /// Per Gaussian, its coefficient over its mean.
    ratios: Vec<f64>,
    /// The square of its coefficient, as a mean over the axes to come.
    energy: f64,
}

/// On one axis, each Gaussian's coefficients over its mean.
struct Ratios<'a> {
    factors: Mat<f64>,
    analysis: MatRef<'a, f64>,
    means: &'a [f64],
    /// Degree after degree. Most axes need only the first few.
    known: Vec<Vec<f64>>,
}

impl Ratios<'_> {
    fn extend_to(&mut self, degree: usize) {
        while self.known.len() <= degree {
            let count = self.known.len().max(8).min(self.analysis.ncols() - self.known.len());
            let coefficients = product(self.factors.as_ref(), self.analysis.subcols(self.known.len(), count));
            let ratios = |column| {
                coefficients.col_as_slice(column).iter().zip(self.means).map(|(c, mean)| c / mean).collect()
            };
            self.known.extend((0..count).map(ratios));
        }
    }
}

/// Views of the axes to come by which a partial term is weighed: their mean, and their values at some
/// samples. The mean alone would miss a pure interaction.
const VIEWS: usize = 4;

impl Gaussians<'_> {
    /// At most `most` terms with coefficients above `least`, and those in the orthonormal basis.
    pub fn project(
        &self,
        domain: &Domain,
        most: usize,
        least: f64,
        monitor: &Monitor,
    ) -> Result<(Terms, Mat<f64>)> {
        let (dim, count) = (self.covariance.dim(), self.amplitudes.nrows());
        memory::ensure_workspace(
            8 * count * (2 * most + 200 + 5 * dim + 2 * self.amplitudes.ncols()),
            "a kernel's terms",
        )?;
        let mut order: Vec<usize> = (0..dim).collect();
        order.sort_by(|&a, &b| self.covariance.parameters[b].total_cmp(&self.covariance.parameters[a]));
        let means: Vec<Vec<f64>> = order.iter().map(|&axis| self.means(domain, axis)).collect();
        let (mut views, overall) = self.views(&order, &means);
        let mut partials = vec![Partial { factors: Vec::new(), ratios: vec![1.0; count], energy: f64::MAX }];
        let mut floor = least * least;
        for (&axis, means) in order.iter().zip(&means) {
            monitor.check()?;
            let views = views.pop().unwrap_or_default();
            let mut ratios = Ratios {
                factors: self.along(axis, &domain.rules[axis].nodes),
                analysis: domain.analysis(axis),
                means,
                known: Vec::new(),
            };
            partials = grow(partials, axis, &mut ratios, &views, (most, floor));
            if partials.len() >= most {
                floor = floor.max(0.1 * partials[partials.len() - 1].energy);
            }
        }
        let mut terms = Terms::default();
        for partial in &mut partials {
            partial.factors.sort_unstable_by_key(|factor| factor.axis);
            terms.push(&partial.factors);
        }
        let amplitudes = Mat::from_fn(count, self.amplitudes.ncols(), |g, column| {
            self.amplitudes[(g, column)] * overall[g]
        });
        let mut coefficients = Mat::zeros(partials.len(), amplitudes.ncols());
        for (first, block) in (0..).step_by(64).zip(partials.chunks(64)) {
            let ratios = Mat::from_fn(count, block.len(), |g, term| block[term].ratios[g]);
            coefficients
                .subrows_mut(first, block.len())
                .copy_from(product(ratios.transpose(), amplitudes.as_ref()));
        }
        Ok((terms, coefficients))
    }

    /// Each Gaussian's factor for one axis, at some places on it.
    fn along(&self, axis: usize, places: &[f64]) -> Mat<f64> {
        let (count, first) = (
            self.centres.nrows(),
            self.covariance.embeddings[..axis].iter().map(|own| own.width()).sum::<usize>(),
        );
        let mut squares = vec![0.0; count * places.len()];
        for part in 0..self.covariance.embeddings[axis].width() {
            let coordinate = self.covariance.coordinate((axis, part));
            let centres = self.centres.col_as_slice(first + part);
            for (squares, &place) in squares.chunks_mut(count).zip(places) {
                let place = coordinate(place).0;
                squares
                    .iter_mut()
                    .zip(centres)
                    .for_each(|(square, centre)| *square += (place - centre).powi(2));
            }
        }
        let mut factors = Mat::zeros(self.amplitudes.nrows(), places.len());
        for (place, squares) in squares.chunks_mut(count).enumerate() {
            fill_octaves(squares, &self.octaves, factors.col_as_slice_mut(place));
        }
        factors
    }

    fn means(&self, domain: &Domain, axis: usize) -> Vec<f64> {
        let factors = self.along(axis, &domain.rules[axis].nodes);
        let means = product(factors.as_ref(), domain.analysis(axis).subcols(0, 1));
        means.col_as_slice(0).iter().map(|mean| mean.max(1e-30)).collect()
    }

    /// For each axis from the last of `order` to the first, what turns the ratios of a partial term
    /// into its coefficient in each view. Also the mean of each Gaussian.
    fn views(&self, order: &[usize], means: &[Vec<f64>]) -> (Vec<Vec<[f64; VIEWS]>>, Vec<f64>) {
        let (dim, columns, sequence) = (order.len(), self.amplitudes.ncols(), Sequence::new(0));
        let overall: Vec<f64> =
            (0..self.amplitudes.nrows()).map(|g| means.iter().map(|means| means[g]).product()).collect();
        // Each view takes a random sum of the columns.
        let sign =
            |view: usize, column: usize| sequence.branch(view).noise(column).signum() / (VIEWS as f64).sqrt();
        let signs = Mat::from_fn(columns, VIEWS, |column, view| sign(view, column));
        let sums = product(self.amplitudes.as_ref(), signs.as_ref());
        let mut all = vec![
            (0..overall.len())
                .map(|g| std::array::from_fn(|view| sums[(g, view)] * overall[g]))
                .collect::<Vec<_>>(),
        ];
        for (&axis, means) in order.iter().zip(means).skip(1).rev() {
            let sample = |view: usize| sequence.below(view, (self.points.len() / dim) as u64) as usize;
            let places: Vec<f64> = (1..VIEWS).map(|view| self.points[sample(view) * dim + axis]).collect();
            let (factors, mut views): (_, Vec<[f64; VIEWS]>) =
                (self.along(axis, &places), all[all.len() - 1].clone());
            for (g, views) in views.iter_mut().enumerate() {
                (1..VIEWS).for_each(|view| views[view] *= factors[(g, view - 1)] / means[g]);
                // Subnormal numbers are slow.
                views.iter_mut().filter(|view| view.abs() < 1e-100).for_each(|view| *view = 0.0);
            }
            all.push(views);
        }
        (all, overall)
    }
}

/// Gives each partial term every degree on one more axis, and keeps the heaviest. The constant stays first.
fn grow(
    partials: Vec<Partial>,
    axis: usize,
    ratios: &mut Ratios,
    views: &[[f64; VIEWS]],
    (most, floor): (usize, f64),
) -> Vec<Partial> {
    let mut weighers: Vec<[Vec<f64>; VIEWS]> = Vec::new();
    let (mut children, mut energies) = (Vec::new(), Vec::new());
    for (parent, partial) in partials.iter().enumerate() {
        // Symmetry may empty some degrees, and a heavy term may have its weight far out.
        let (patience, mut last_found) = (2.0 + (partial.energy / floor).log10().max(0.0), 0);
        for degree in 0..ratios.analysis.ncols() {
            if (degree - last_found) as f64 > patience {
                break;
            }
            if degree == weighers.len() {
                ratios.extend_to(degree);
                let pairs = || ratios.known[degree].iter().zip(views);
                weighers.push(std::array::from_fn(|view| {
                    pairs().map(|(ratio, views)| ratio * views[view]).collect()
                }));
            }
            let energy =
                if parent + degree == 0 { f64::MAX } else { energy(&partial.ratios, &weighers[degree]) };
            if energy > floor {
                last_found = degree;
                children.push((parent, degree));
                energies.push(energy);
            }
        }
    }
    let chosen = largest(&energies, most);
    let raised = |&child: &usize| {
        let (parent, degree) = children[child];
        (degree > 0).then(|| Partial {
            factors: [&partials[parent].factors[..], &[Factor { axis: axis as u32, degree: degree as i64 }]]
                .concat(),
            ratios: partials[parent].ratios.iter().zip(&ratios.known[degree]).map(|(a, b)| a * b).collect(),
            energy: energies[child],
        })
    };
    let raised: Vec<Option<Partial>> = chosen.iter().map(raised).collect();
    // Degree 0 has the ratio 1, so such a child is its parent.
    let mut parents: Vec<Option<Partial>> = partials.into_iter().map(Some).collect();
    let child = |(raised, &child): (Option<Partial>, &usize)| {
        raised.or_else(|| Some(Partial { energy: energies[child], ..parents[children[child].0].take()? }))
    };
    raised.into_iter().zip(&chosen).filter_map(child).collect()
}

/// Writes the Gaussians of these rising octaves one after the other. It uses up the squared distances.
#[multiversion(targets("x86_64+avx2"))]
fn fill_octaves(squares: &mut [f64], octaves: &[usize], column: &mut [f64]) {
    squares.iter_mut().for_each(|entry| *entry = widest(*entry));
    let (gaussians, mut reached) = (squares, 0);
    for (&octave, part) in octaves.iter().zip(column.chunks_mut(gaussians.len())) {
        for _ in reached..octave {
            gaussians.iter_mut().for_each(|entry| *entry = narrower(*entry));
        }
        reached = octave;
        part.copy_from_slice(gaussians);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn energy(ratios: &[f64], weighers: &[Vec<f64>; VIEWS]) -> f64 {
    let mut sum = 0.0;
    for weigher in weighers {
        sum += dot(ratios, weigher).powi(2);
    }
    sum
}
