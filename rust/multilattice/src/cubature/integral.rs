//! The result: the rounds' estimates combined, with a standard error and an interval.

use rustfft::num_complex::Complex64;

use super::round::Reading;

/// An estimate of the integral of each output over the unit cube.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Integral {
    /// The estimates.
    pub values: Vec<Complex64>,
    /// Their standard errors. One is infinite if its output was 0 at every node, since the samples
    /// say nothing of how large it is elsewhere; or if it grows so fast at a face that it may have no integral.
    pub errors: Vec<f64>,
    /// Half the widths of 95% intervals, for the real and for the imaginary parts.
    pub half_widths: Vec<Complex64>,
}

/// The readings of one lattice, two for each output.
pub(super) struct Round {
    pub size: usize,
    /// The number of its choice of maps.
    pub model: usize,
    pub readings: Vec<Reading>,
}

impl Integral {
    /// There must be a round.
    pub(super) fn of(rounds: &[Round]) -> Self {
        let mut integral = Self { values: Vec::new(), errors: Vec::new(), half_widths: Vec::new() };
        for output in 0..rounds[0].readings.len() / 2 {
            let [real, imaginary] = [0, 1].map(|part| combined(rounds, 2 * output + part));
            let is_unseen = [real, imaginary].iter().all(|part| part.mean == 0.0 && part.deviation == 0.0);
            let unknown = if is_unseen { f64::INFINITY } else { 0.0 };
            let half_width = |part: Reading| student_quantile(part.freedom) * part.error + unknown;
            integral.values.push(Complex64::new(real.mean, imaginary.mean));
            integral.errors.push(real.error.hypot(imaginary.error) + unknown);
            integral.half_widths.push(Complex64::new(half_width(real), half_width(imaginary)));
        }
        integral
    }

    /// With a further error of each output, which no number of samples removes.
    pub(super) fn widened(mut self, further: &[f64]) -> Self {
        for ((error, half_width), &further) in self.errors.iter_mut().zip(&mut self.half_widths).zip(further)
        {
            let widened = |half: f64| if half > 0.0 { half.hypot(2.0 * further) } else { half };
            (*error, *half_width) =
                (error.hypot(further), Complex64::new(widened(half_width.re), widened(half_width.im)));
        }
        self
    }
}

/// The rounds have independent shifts, so each counts by the inverse of its variance.
pub(super) fn combined(rounds: &[Round], channel: usize) -> Reading {
    let mut parts: Vec<(f64, Reading)> =
        rounds.iter().map(|round| (round.size as f64, round.readings[channel])).collect();
    let largest = |of: &dyn Fn(&(f64, Reading)) -> f64| parts.iter().map(of).fold(0.0, f64::max);
    // A lattice on which the function is constant may have missed what another has found.
    let deviation =
        largest(&|(_, part)| part.deviation.max(largest(&|other| (other.1.mean - part.mean).abs())));
    let noisiest = largest(&|(size, part)| part.error * size.sqrt());
    let per_sample = if noisiest > 0.0 { noisiest } else { deviation };
    for (size, part) in parts.iter_mut().filter(|(_, part)| part.deviation == 0.0) {
        (part.error, part.freedom) = (per_sample / size.sqrt(), 2.0);
    }
    // A small lattice that looks better per sample than a larger one has been lucky, unless it came
    // later, with other maps.
    let own: Vec<f64> = parts.iter().map(|(size, part)| part.error * size.sqrt()).collect();
    for (number, (size, part)) in parts.iter_mut().enumerate() {
        let bounds = |other: &usize| {
            rounds[*other].size >= rounds[number].size
                && (*other > number || rounds[*other].model == rounds[number].model)
        };
        part.error =
            (0..rounds.len()).filter(bounds).map(|other| own[other]).fold(0.0, f64::max) / size.sqrt();
    }
    let best = parts.iter().map(|part| part.1).min_by(|a, b| a.error.total_cmp(&b.error)).unwrap_or_default();
    if best.error == 0.0 {
        return Reading { error: best.rounding, freedom: f64::INFINITY, deviation, ..best };
    }
    let precision = |part: &Reading| (best.error / part.error).powi(2);
    let total: f64 = parts.iter().map(|(_, part)| precision(part)).sum();
    let weighted = |of: &dyn Fn(&Reading) -> f64| {
        parts.iter().map(|(_, part)| precision(part) / total * of(part)).sum::<f64>()
    };
    let rounding = weighted(&|part| part.rounding);
    Reading {
        mean: best.mean + weighted(&|part| part.mean - best.mean),
        deviation,
        error: (best.error / total.sqrt()).hypot(rounding),
        // Welch and Satterthwaite's formula.
        freedom: weighted(&|part| precision(part) / total / part.freedom).recip(),
        rounding,
    }
}

/// The 97.5% quantile of Student's t, by its series in 1 / freedom. It is 1% short at 2 degrees.
fn student_quantile(freedom: f64) -> f64 {
    let x = freedom.max(1.0).recip();
    1.959_964 + x * (2.372_272 + x * (2.822_499 + x * (2.555_85 + x * 1.589_5)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_matches_the_tables() {
        for (freedom, tabulated) in [(3.0, 3.182), (5.0, 2.571), (10.0, 2.228), (30.0, 2.042)] {
            assert!((student_quantile(freedom) / tabulated - 1.0).abs() < 2e-3);
        }
    }
}
