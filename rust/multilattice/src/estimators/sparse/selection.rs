//! The learning half of a sweep: new candidates, a new prior, and the terms that are kept.

use super::aliases;
use super::posterior::Posterior;
use super::prior::Evidence;
use super::sweeps::{ActiveSet, StageSamples, ranked};
use crate::estimators::points::Points;
use crate::estimators::sites::{Correlator, Scratch};
use crate::estimators::sparse::prior::features::Logarithms;
use crate::estimators::sparse::search::candidates::Candidates;
use crate::estimators::sparse::search::scan;
use crate::estimators::terms::{Terms, hash, key_of, largest};
use crate::estimators::tuning::TUNING;
use crate::frequencies::Factor;
use crate::{Result, memory, parallel};

impl ActiveSet {
    /// The most terms.
    fn capacity(&self, StageSamples { sites, solver, .. }: StageSamples, resolution: f64) -> usize {
        let (width, resolved) =
            (sites.space.width(), self.variances.iter().filter(|&&variance| variance > resolution).count());
        (solver.capacity(sites.equations(), resolved * width, self.is_steep()) / width)
            .max(2 * sites.space.dim + 1)
    }

    /// The rest of a sweep. With a `breadth` it also looks for terms that stand out from the
    /// residual whatever their trend, and says whether there were any.
    pub fn learn(
        &mut self,
        stage: StageSamples,
        posterior: &Posterior,
        breadth: Option<usize>,
    ) -> Result<bool> {
        let StageSamples { sites, solver, monitor, .. } = stage;
        let (space, capacity) = (&sites.space, self.capacity(stage, posterior.resolution));
        let (width, equations) = (space.width(), sites.equations());
        let parents = (solver.parents(self.is_steep()) * capacity as f64) as usize;
        memory::ensure_workspace(4000 * capacity, "the candidate terms")?;
        let energies = self.energies(width);
        let candidates =
            Candidates::new(space, &self.terms, (&energies, posterior.resolution), parents, monitor)?;
        let correlator = Correlator::new(sites, &posterior.duals, monitor)?;
        let (logarithms, known, largest_order) = (Logarithms::new(), self.terms.len(), sites.largest_order());
        let rate = |candidate: usize, factors: &mut Vec<Factor>, scratch: &mut Scratch| {
            if !candidates.write(space, &self.terms, candidate, factors)
                || factors.len() > largest_order
                || (TUNING.limit_degrees && !sites.resolves(factors))
                || monitor.is_cancelled()
            {
                return (0.0, 0.0);
            }
            let is_scored = breadth.is_some() && (space.is_periodic() || factors.len() <= 6);
            let trend = self.prior.trend(space, &logarithms, factors, candidates.supports[known + candidate]);
            (trend, if is_scored { correlator.score(factors, scratch) } else { 0.0 })
        };
        let mut ratings = vec![(0.0, 0.0); candidates.len()];
        parallel::for_chunks(&mut ratings, 1024, |first, ratings| {
            let (mut factors, mut scratch) = (Vec::new(), Scratch::default());
            (first..)
                .zip(ratings)
                .for_each(|(candidate, rating)| *rating = rate(candidate, &mut factors, &mut scratch));
        });
        let (trends, scores): (Vec<f64>, Vec<f64>) = ratings.into_iter().unzip();
        monitor.check()?;

        let (mut pool, mut supports, mut evidence) =
            (self.terms.clone(), candidates.supports[..known].to_vec(), posterior.evidence.clone());
        let mut listed: rustc_hash::FxHashSet<u64> =
            pool.hashes.iter().map(|&hash| key_of(hash, space.is_mirrored())).collect();
        let mut is_twin = aliases::of_seeds(&self.seeds, sites);
        let mut list = |pool: &mut Terms, factors: &[Factor]| {
            let is_new = !is_twin(factors) && listed.insert(key_of(hash(factors), space.is_mirrored()));
            is_new.then(|| pool.push(factors)).is_some()
        };
        let mut factors = Vec::new();
        let mut lone = match breadth {
            Some(breadth) => {
                let affordable =
                    sites.points.as_ref().filter(|_| sites.lattices.is_none()).map(Points::highest_kept);
                let highest = (sites.root_weights.len() / 2).min(affordable.unwrap_or(usize::MAX));
                if affordable.is_some() {
                    // The scan keeps whole bands of factors, each of up to twice the degrees that it needs.
                    let factors = (highest * space.dim).min(breadth / 2);
                    memory::ensure_workspace(16 * equations * factors, "the scan for lone terms")?;
                }
                scan::significant(space, &correlator, (breadth, highest), monitor)?
            }
            None => Vec::new(),
        };
        let threshold = scan::threshold(space, candidates.len() as f64, TUNING.candidate_false_alarm);
        for candidate in (0..scores.len()).filter(|&candidate| scores[candidate] > threshold) {
            candidates.write(space, &self.terms, candidate, &mut factors);
            lone.push((factors.clone(), scores[candidate]));
        }
        // Of two frequencies with the same bins the simpler is the likelier.
        let merit = |(factors, score): &(Vec<Factor>, f64)| {
            score
                - 1e-3
                    * factors
                        .iter()
                        .map(|factor| (1.0 + factor.degree.unsigned_abs() as f64).ln())
                        .sum::<f64>()
        };
        for find in largest(&lone.iter().map(merit).collect::<Vec<_>>(), 8 + equations / 20) {
            let (factors, score) = &lone[find];
            if list(&mut pool, factors) {
                let noise = posterior.resolution / correlator.visibility(factors);
                let observed = score * noise;
                evidence.push(Evidence {
                    observed,
                    noise,
                    posterior: solver.is_exact().then_some((observed, 1.0)),
                });
                supports.push(0.0);
            }
        }
        let (finds, negligible) = (pool.len(), TUNING.negligible_variance * posterior.resolution);
        let chosen = largest(
            &trends,
            (TUNING.candidates_per_term * capacity as f64) as usize + capacity.saturating_sub(known),
        );
        for candidate in chosen.into_iter().filter(|&candidate| trends[candidate] > 0.0) {
            if candidates.write(space, &self.terms, candidate, &mut factors) && list(&mut pool, &factors) {
                supports.push(candidates.supports[known + candidate]);
            }
        }
        let first = evidence.len();
        let unscored = Evidence { observed: 0.0, noise: posterior.resolution, posterior: None };
        evidence.resize(first + pool.len() - finds, unscored);
        parallel::for_chunks(&mut evidence[first..], 256, |first, evidence| {
            let mut scratch = Scratch::default();
            for (term, evidence) in (finds + first..).zip(evidence) {
                evidence.noise /= correlator.visibility(pool.get(term));
                evidence.observed = correlator.score(pool.get(term), &mut scratch) * evidence.noise;
            }
        });
        drop(candidates);

        let moves = solver.pace(equations).moves;
        let variances = self.prior.learn(space, (&pool, &supports), &evidence, moves, monitor)?;
        let worthwhile = variances.iter().filter(|&&variance| variance > negligible).count();
        let chosen = ranked(&variances, worthwhile.max(equations / width + 2 * space.dim).min(capacity));
        self.keep(&pool, &variances, &chosen, width);
        self.noise = solver.next_noise(sites, &self.variances, posterior);
        Ok(finds > known)
    }
}
