//! How far a new run may lie from a series at each point, for all outputs, and how that is stored.

use super::noise::Profile;
use super::scores;
use super::widths::{Anchors, Widths};
use crate::error::require;
use crate::estimators::kernel::{Covariance, Embedding};
use crate::scalar::check_finite;
use crate::{Error, Monitor, Result, memory};

/// Begins the numbers of the layout in which each group has its own anchors. No list has this length.
const OWN_ANCHORS: f64 = -1.0;
/// A file may have so many runs in one list of anchors, whose cost is cubic.
const MOST_STORED_ANCHORS: usize = 400;

/// The half widths of a fit's intervals, for [`ScaledSeries::intervals`](crate::ScaledSeries::intervals).
/// Noise in the runs is included.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    embeddings: Vec<Embedding>,
    /// At least one, in the order of the outputs.
    groups: Vec<Widths>,
    /// Of all groups together, per output.
    in_units: Vec<bool>,
}

impl Uncertainty {
    pub(super) fn new(embeddings: Vec<Embedding>, groups: Vec<Widths>) -> Self {
        Self {
            in_units: groups.iter().flat_map(|group| group.in_units.clone()).collect(),
            embeddings,
            groups,
        }
    }

    pub(super) fn is_in_units(&self, output: usize) -> bool {
        self.in_units[output]
    }

    /// The number of variables and that of outputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.embeddings.len(), self.in_units.len())
    }

    /// For intervals that hold the share `level` of new runs, as a table of points by outputs. They are on
    /// the scale of the fit, or in the units of f where its errors are more even in those.
    pub fn half_widths(&self, points: &[f64], level: f64, monitor: &Monitor) -> Result<Vec<f64>> {
        require!(0.0 < level && level < 1.0, "level must lie between 0 and 1, such as 0.95; got {level}");
        self.table(points, &|group, count| {
            let score = scores::quantile(&group.scores, level);
            Ok((group.shapes(points, count, monitor)?, group.sizes.iter().map(|size| score * size).collect()))
        })
    }

    /// The deviation of the noise over [`ScatteredFit::noise`](crate::ScatteredFit::noise), as a table of
    /// points by outputs. It is 1 where the noise is even.
    pub fn noise_profile(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.table(points, &|group, count| {
            let variances = group.noise_variances(points, count)?;
            Ok((variances.into_iter().map(f64::sqrt).collect(), vec![1.0; group.sizes.len()]))
        })
    }

    /// Points by outputs. Each group gives a factor for every point, and one for each of its outputs.
    #[expect(clippy::type_complexity)]
    fn table(
        &self,
        points: &[f64],
        factors: &dyn Fn(&Widths, usize) -> Result<(Vec<f64>, Vec<f64>)>,
    ) -> Result<Vec<f64>> {
        let (count, outputs) = (self.count_points(points)?, self.shape().1);
        let (mut table, mut first) = (memory::filled(count * outputs, 0.0)?, 0);
        for group in &self.groups {
            let (of_points, of_outputs) = factors(group, count)?;
            for (row, of_point) in table.chunks_mut(outputs).zip(of_points) {
                row[first..].iter_mut().zip(&of_outputs).for_each(|(entry, own)| *entry = of_point * own);
            }
            first += of_outputs.len();
        }
        Ok(table)
    }

    /// How little the runs say of each point, whatever their values: up to 1 far from all. It is 0 where
    /// they say as much as they do of each other, since the folds have measured the error there.
    #[doc(hidden)]
    pub fn remoteness(&self, points: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        self.count_points(points)?;
        let covariance = Covariance::noiseless(self.embeddings.clone());
        let all = self.groups.iter().map(|group| &group.anchors);
        let fewest = all.min_by_key(|anchors| anchors.weights.len()).ok_or_else(damaged)?;
        let anchors = Anchors { points: fewest.points.clone(), weights: vec![1.0; fewest.weights.len()] };
        let usual =
            anchors.leave_one_out_variances(&covariance)?.iter().sum::<f64>() / anchors.weights.len() as f64;
        let beyond = |variance: f64| (variance - usual).clamp(0.0, 1.0).sqrt();
        Ok(anchors.variances(&covariance, points, monitor)?.into_iter().map(beyond).collect())
    }

    fn count_points(&self, points: &[f64]) -> Result<usize> {
        let dim = self.embeddings.len();
        require!(
            points.len().is_multiple_of(dim),
            "{} numbers do not make whole points of {dim}",
            points.len()
        );
        check_finite(points, dim, "point").map(|()| points.len() / dim)
    }

    /// For a file. It is a run of lists, each after its length.
    ///
    /// If all outputs have the same runs and even noise, the lists are: the embeddings as (kind, a, b); the
    /// anchors' points and weights; for each group its kernel's parameters, its sizes and its scores; and, if
    /// there are any, the outputs whose widths are in units.
    ///
    /// Otherwise −1 comes first. Then the embeddings, those outputs, and eight lists per group: its anchors'
    /// points and weights, the same three as above, and its noise profile's parameters, points and duals. The
    /// duals are followed by the profile's centre and range, and all three lists are empty if the noise is
    /// even.
    pub fn to_numbers(&self) -> Vec<f64> {
        let embedding = |embedding: &Embedding| match *embedding {
            Embedding::Line(low, high) => [0.0, low, high],
            Embedding::Circle => [1.0, 0.0, 0.0],
            Embedding::Simplex(levels) => [2.0, levels as f64, 0.0],
        };
        let in_units: Vec<f64> =
            (0..self.in_units.len()).filter(|&own| self.in_units[own]).map(|own| own as f64).collect();
        let of_anchors = |group: &Widths| [group.anchors.points.clone(), group.anchors.weights.clone()];
        let of_widths = |group: &Widths| {
            let parameters = group.covariance.as_ref().map_or(Vec::new(), |own| own.parameters.clone());
            [parameters, group.sizes.clone(), group.scores.clone()]
        };
        let of_profile = |Profile { covariance, points, duals, centre, range }: &Profile| {
            [
                covariance.parameters.clone(),
                points.clone(),
                [&duals[..], &[*centre, range.0, range.1]].concat(),
            ]
        };
        let is_shared = self
            .groups
            .iter()
            .all(|group| group.profile.is_none() && group.anchors == self.groups[0].anchors);
        let mut lists = vec![self.embeddings.iter().flat_map(embedding).collect()];
        if is_shared {
            lists.extend(
                of_anchors(&self.groups[0]).into_iter().chain(self.groups.iter().flat_map(of_widths)),
            );
            lists.extend((!in_units.is_empty()).then_some(in_units));
        } else {
            lists.push(in_units);
            for group in &self.groups {
                let profile = group.profile.as_ref().map(of_profile).unwrap_or_default();
                lists.extend(of_anchors(group).into_iter().chain(of_widths(group)).chain(profile));
            }
        }
        let numbers = lists.into_iter().flat_map(|list| std::iter::once(list.len() as f64).chain(list));
        (!is_shared).then_some(OWN_ANCHORS).into_iter().chain(numbers).collect()
    }

    /// The inverse of [`to_numbers`](Self::to_numbers).
    pub fn from_numbers(numbers: &[f64]) -> Result<Self> {
        check_finite(numbers, 1, "among the widths of its intervals, number")?;
        let is_shared = numbers.first() != Some(&OWN_ANCHORS);
        let (mut rest, mut lists) = (&numbers[usize::from(!is_shared)..], Vec::new());
        while let Some((&length, after)) = rest.split_first() {
            let (list, after) = after.split_at_checked(length as usize).ok_or_else(damaged)?;
            lists.push(list);
            rest = after;
        }
        let (in_units, groups): (&[f64], Vec<[&[f64]; 8]>) = match (is_shared, &lists[..]) {
            (true, [_, points, weights, others @ ..]) => {
                let (groups, last @ ([] | [_])) = others.as_chunks::<3>() else { return Err(damaged()) };
                let group = |[parameters, sizes, scores]: [_; 3]| {
                    [*points, *weights, parameters, sizes, scores, &[], &[], &[]]
                };
                (last.first().copied().unwrap_or_default(), groups.iter().copied().map(group).collect())
            }
            (false, [_, in_units, others @ ..]) if others.len().is_multiple_of(8) => {
                (in_units, others.as_chunks().0.to_vec())
            }
            _ => return Err(damaged()),
        };
        let embedding = |triple: &[f64]| match *triple {
            [0.0, low, high] => Ok(Embedding::Line(low, high)),
            [1.0, _, _] => Ok(Embedding::Circle),
            [2.0, levels @ 1.0..=1e5, _] => Ok(Embedding::Simplex(levels as usize)),
            _ => Err(damaged()),
        };
        let embeddings: Vec<Embedding> = lists[0].chunks(3).map(embedding).collect::<Result<_>>()?;
        if groups.is_empty() || !in_units.is_sorted() {
            return Err(damaged());
        }
        let mut outputs =
            (0..).map(|output| in_units.binary_search_by(|own| own.total_cmp(&f64::from(output))).is_ok());
        let groups = groups
            .into_iter()
            .map(|lists| stored_group(&embeddings, lists, &mut outputs).ok_or_else(damaged));
        let groups = groups.collect::<Result<_>>()?;
        Ok(Self::new(embeddings, groups))
    }
}

/// None if the lists do not fit each other. It takes a flag of `in_units` for each of its outputs.
fn stored_group(
    embeddings: &[Embedding],
    [points, weights, parameters, sizes, scores, noise_parameters, noise_points, noise_duals]: [&[f64]; 8],
    in_units: &mut dyn Iterator<Item = bool>,
) -> Option<Widths> {
    let (dim, start) = (embeddings.len(), Covariance::new(embeddings.to_vec()));
    let kernel =
        |parameters: &[f64]| (parameters.len() == start.parameters.len()).then(|| start.with(parameters));
    let profile = match noise_duals {
        [] => None,
        [duals @ .., centre, low, high]
            if low <= high && !duals.is_empty() && noise_points.len() == dim * duals.len() =>
        {
            Some(Profile {
                covariance: kernel(noise_parameters)?,
                points: noise_points.to_vec(),
                duals: duals.to_vec(),
                centre: *centre,
                range: (*low, *high),
            })
        }
        _ => return None,
    };
    let is_sound = !points.is_empty()
        && points.len() == dim * weights.len()
        && weights.len() <= MOST_STORED_ANCHORS
        && weights.iter().all(|&weight| weight > 0.0)
        && !scores.is_empty();
    is_sound.then_some(Widths {
        anchors: Anchors { points: points.to_vec(), weights: weights.to_vec() },
        covariance: if parameters.is_empty() { None } else { Some(kernel(parameters)?) },
        profile,
        sizes: sizes.to_vec(),
        in_units: in_units.take(sizes.len()).collect(),
        scores: scores.to_vec(),
    })
}

fn damaged() -> Error {
    Error::InvalidArgument("the widths of its intervals are damaged".into())
}
