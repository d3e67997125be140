//! Outputs as sums of a few components, centred and of variance 1 together.
//!
//! A smooth field of a thousand outputs has a few dozen components, and only those are fitted.

use crate::algebra::{add_multiple, dot};
use crate::estimators::sites::Sites;
use crate::parallel;
use crate::scalar::magnitude;

/// Output o is `centres[o] + units[o] · Σ_c shares[c][o] · component c`.
#[derive(Clone)]
pub(crate) struct Loadings {
    pub centres: Vec<[f64; 2]>,
    /// 0 for an output that is constant but for rounding.
    pub units: Vec<f64>,
    /// Orthonormal rows.
    pub shares: Vec<Vec<f64>>,
    /// The size of the values' rounding errors, in the components.
    pub rounding: f64,
}

pub(crate) struct Split {
    pub loadings: Loadings,
    pub components: Vec<Vec<f64>>,
    /// Per output, what the components leave of it, in its unit.
    pub rests: Vec<Vec<f64>>,
}

/// Takes components until each output's rest is below `tolerance` times its deviation.
pub(crate) fn split(sites: &Sites, outputs: &[&[f64]], tolerance: f64) -> Split {
    let (height, equations, count) =
        (sites.space.height(), sites.value_equations() as f64, outputs.len() as f64);
    // Derivatives are scaled with the values, but have no part in their mean and their deviation.
    let rows = sites.value_rows();
    let present: Vec<f64> = sites.row_weights().map(|scale| f64::from(scale > 0.0)).collect();
    let standardise = |values: &&[f64]| {
        let size = magnitude(values);
        let mut rest: Vec<f64> =
            values.iter().zip(&present).map(|(value, present)| value / size * present).collect();
        let norm = (dot(&rest[..rows], &rest[..rows]) / equations).sqrt();
        let mut centre = [0.0; 2];
        // The second pass takes out the rounding error of the first sum.
        for part in (0..2 * height).map(|pass| pass % height) {
            let mean = rest[part..rows].iter().step_by(height).sum::<f64>() * height as f64 / equations;
            rest[..rows]
                .iter_mut()
                .zip(&present)
                .skip(part)
                .step_by(height)
                .for_each(|(value, present)| *value -= mean * present);
            centre[part] += mean * size;
        }
        let deviation = (dot(&rest[..rows], &rest[..rows]) / equations).sqrt();
        let factor =
            if deviation > 2.0 * f64::EPSILON * norm { 1.0 / (deviation * count.sqrt()) } else { 0.0 };
        rest.iter_mut().for_each(|value| *value *= factor);
        (rest, (centre, (if factor > 0.0 { size / factor } else { 0.0 }, f64::EPSILON * norm * factor)))
    };
    let (mut rests, scalings): (Vec<_>, Vec<_>) = parallel::map(outputs, 1, standardise).into_iter().unzip();
    let (centres, (units, roundings)): (Vec<_>, (Vec<f64>, Vec<f64>)) = scalings.into_iter().unzip();
    let (mut shares, mut components) = (Vec::<Vec<f64>>::new(), Vec::new());
    let together = (1usize << 14).div_ceil(present.len());
    while shares.len() < outputs.len() {
        let squares = parallel::map(&rests, together, |rest| dot(rest, rest));
        let excess = |output: usize| {
            squares[output] / equations - (tolerance.powi(2) / count).max(16.0 * roundings[output].powi(2))
        };
        let worst = (0..squares.len()).max_by(|&a, &b| excess(a).total_cmp(&excess(b))).unwrap_or(0);
        if squares[worst] == 0.0 || (excess(worst) <= 0.0 && !shares.is_empty()) {
            break;
        }
        // One step of the power method from the worst output.
        let mut share = parallel::map(&rests, together, |rest| dot(rest, &rests[worst]) / squares[worst]);
        // A small rest is orthogonal to the earlier shares only to the rounding of the whole output.
        for earlier in &shares {
            let overlap = dot(&share, earlier);
            add_multiple(&mut share, -overlap, earlier);
        }
        let length = dot(&share, &share).sqrt();
        share.iter_mut().for_each(|share| *share /= length);
        let mut component = vec![0.0; present.len()];
        rests.iter().zip(&share).for_each(|(rest, &share)| add_multiple(&mut component, share, rest));
        parallel::for_each(rests.iter_mut().zip(&share), together, |(rest, &share)| {
            add_multiple(rest, -share, &component)
        });
        shares.push(share);
        components.push(component);
    }
    let rounding = dot(&roundings, &roundings).sqrt();
    Split { loadings: Loadings { centres, units, shares, rounding }, components, rests }
}

impl Loadings {
    /// An output's part of some vectors, one per component, in its unit.
    pub fn of_output(&self, output: usize, vectors: &[Vec<f64>], mut sum: Vec<f64>) -> Vec<f64> {
        self.shares
            .iter()
            .zip(vectors)
            .for_each(|(shares, vector)| add_multiple(&mut sum, shares[output], vector));
        sum
    }

    /// The unknowns of an `old` split's components, for those of this one. The constant term
    /// comes first, and its function is `constant`.
    pub fn convert(
        &self,
        old: &Self,
        means: &[Vec<f64>],
        (columns, constant, height): (usize, f64, usize),
    ) -> Vec<Vec<f64>> {
        let per_unit = |output: usize, value: f64| {
            if self.units[output] > 0.0 { value / self.units[output] } else { 0.0 }
        };
        let convert = |shares: &Vec<f64>| {
            let mut sum = vec![0.0; columns];
            let weights: Vec<f64> = (0..shares.len())
                .map(|output| shares[output] * per_unit(output, old.units[output]))
                .collect();
            old.shares
                .iter()
                .zip(means)
                .for_each(|(old, means)| add_multiple(&mut sum, dot(old, &weights), means));
            for (part, sum) in sum.iter_mut().enumerate().take(height) {
                let moved =
                    |output: usize| per_unit(output, old.centres[output][part] - self.centres[output][part]);
                *sum +=
                    (0..shares.len()).map(|output| shares[output] * moved(output)).sum::<f64>() / constant;
            }
            sum
        };
        self.shares.iter().map(convert).collect()
    }
}
