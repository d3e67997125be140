//! The constants of the kernel prior.

use crate::estimators::tuned;

tuned! {
    /// The prior's deviation of the logarithm of a length from those of the others.
    LENGTH_DEVIATION = 1.5;
    /// Its deviation of a bend from none.
    BEND_DEVIATION = 0.5;
    /// Its deviation of the logarithms of the weights from a straight line.
    OCTAVE_DEVIATION = 2.0;
    /// The gain in the logarithm of the evidence at which learning stops.
    EVIDENCE_TOLERANCE = 0.1;
    /// The parameters are learned from so many samples at most, and the mean from all.
    LEARNED_SAMPLES = 400.0;
    /// The most terms of a projection.
    PROJECTED_TERMS = 3000.0;
    /// Coefficients below this share of the error are left out.
    NEGLIGIBLE_COEFFICIENT = 0.005;
    /// A projection that is off at the samples by this share of the error is corrected there.
    TOLERATED_TRUNCATION = 0.3;
}
