//! Minimisation in a box by L-BFGS, with the steps projected onto the box.
//!
//! The crates that offer bounds wrap Fortran or C, which an installation from source would then need.

use std::collections::VecDeque;

use crate::algebra::{add_multiple, dot};
use crate::{Monitor, Result};

const REMEMBERED_STEPS: usize = 20;
const MOST_STEPS: usize = 100;
/// No parameter moves farther at once. They are logarithms.
const LONGEST_STEP: f64 = 3.0;

/// A value with its gradient, or none where there is no value.
pub(crate) type Objective<'a> = &'a dyn Fn(&[f64]) -> Option<(f64, Vec<f64>)>;

/// Moves `x` downhill until three steps together gain less than `tolerance`, and returns the value there.
pub(crate) fn minimise(
    objective: Objective,
    x: &mut Vec<f64>,
    bounds: &[(f64, f64)],
    tolerance: f64,
    monitor: &Monitor,
) -> Result<f64> {
    let Some((value, mut gradient)) = objective(x) else { return Ok(f64::INFINITY) };
    let (mut values, mut history) = (vec![value], VecDeque::new());
    while values.len() <= MOST_STEPS && !matches!(values[..], [.., old, _, _, new] if old - new < tolerance) {
        monitor.check()?;
        let is_held = |i: usize| x[i] == if gradient[i] > 0.0 { bounds[i].0 } else { bounds[i].1 };
        let free = |vector: &[f64]| -> Vec<f64> {
            (0..x.len()).map(|i| vector[i] * f64::from(!is_held(i))).collect()
        };
        let direction = free(&newton_step(&history, free(&gradient)));
        let (value, longest) =
            (values[values.len() - 1], direction.iter().fold(0.0, |most: f64, d| most.max(d.abs())));
        let first = (if history.is_empty() { 0.3 } else { LONGEST_STEP } / longest).min(1.0);
        let attempt = |shortenings: i32| {
            let length = first * 0.3f64.powi(shortenings);
            let next: Vec<f64> = (0..x.len())
                .map(|i| (x[i] - length * direction[i]).clamp(bounds[i].0, bounds[i].1))
                .collect();
            let step: Vec<f64> = next.iter().zip(&*x).map(|(next, x)| next - x).collect();
            let found =
                objective(&next).filter(|found| found.0 < value + 1e-4 * dot(&step, &gradient).min(0.0))?;
            Some((next, step, found))
        };
        let Some((next, step, (value, next_gradient))) = (0..5).find_map(attempt) else {
            if history.is_empty() {
                break;
            }
            history.clear();
            continue;
        };
        let change =
            free(&next_gradient.iter().zip(&gradient).map(|(new, old)| new - old).collect::<Vec<_>>());
        if dot(&step, &change) > 1e-10 * dot(&change, &change) {
            history.push_front((step, change));
            history.truncate(REMEMBERED_STEPS);
        }
        (*x, gradient) = (next, next_gradient);
        values.push(value);
    }
    Ok(values[values.len() - 1])
}

/// The two-loop recursion, over steps and their changes of the gradient, the latest first.
fn newton_step(history: &VecDeque<(Vec<f64>, Vec<f64>)>, mut vector: Vec<f64>) -> Vec<f64> {
    let mut shares = Vec::new();
    for (step, change) in history {
        let share = dot(step, &vector) / dot(step, change);
        add_multiple(&mut vector, -share, change);
        shares.push(share);
    }
    let scale = history.front().map_or(1.0, |(step, change)| dot(step, change) / dot(change, change));
    vector.iter_mut().for_each(|entry| *entry *= scale);
    for ((step, change), share) in history.iter().zip(shares).rev() {
        let correction = share - dot(change, &vector) / dot(step, change);
        add_multiple(&mut vector, correction, step);
    }
    vector
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_rosenbrocks_minimum_and_stops_at_a_bound() {
        let valley = |x: &[f64]| {
            let (side, along) = (x[1] - x[0] * x[0], 1.0 - x[0]);
            Some((
                100.0 * side * side + along * along,
                vec![-400.0 * side * x[0] - 2.0 * along, 200.0 * side],
            ))
        };
        for (most, expected) in [(5.0, 1.0), (0.5, 0.5)] {
            let mut x = vec![-0.5, 1.0];
            minimise(&valley, &mut x, &[(-5.0, most), (-5.0, 5.0)], 1e-14, &Monitor::default()).unwrap();
            assert!((x[0] - expected).abs() < 1e-5 && (x[1] - expected * expected).abs() < 1e-5, "{x:?}");
        }
    }
}
