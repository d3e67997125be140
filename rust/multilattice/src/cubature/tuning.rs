//! The fitted constants of the integrator.
//!
//! They were chosen on the integrands `TUNING` of `benchmarks/integrands.py`, on which the manual does not
//! report. `benchmarks/integration_constants.py` shows what changing each one does there.

use crate::estimators::tuned;

// The prior of the spectrum, and learning it.
tuned! {
    /// The share of a variable's weight that the tail k⁻² has before any sample.
    PRIOR_JUMP = 1e-6;
    /// Its least share once a jump has been found.
    LEAST_JUMP_SHARE = 2e-3;
    /// Learning starts with at least this share over the size of the lattice, so that the tail can show.
    START_VISIBLE = 0.1;
    /// The standard deviation of the logarithm of a weight: of one shape on one axis, given the rest.
    OWN_DEVIATION = 1.2;
    /// Of one axis within its block.
    AXIS_DEVIATION = 0.7;
    /// Of a block of axes.
    BLOCK_DEVIATION = 2.0;
    /// Of one shape on all axes.
    SHAPE_DEVIATION = 3.0;
    /// The most steps up the likelihood for one lattice.
    LEARNING_STEPS = 16.0;
    /// The search scales the weights down to this total power per node, where that of the constant is 1.
    POWER_PER_NODE = 0.1;
}

// Forecasts, and the choice of maps.
tuned! {
    /// The frequencies that a search keeps out of bin 0, per node.
    AVOIDED_PER_NODE = 2.0;
    /// The share of the tail k⁻² that is expected to outlast a polynomial map.
    HIDDEN_JUMP = 1e-5;
    /// The same for k⁻⁴.
    HIDDEN_KINK = 0.003;
    /// A factor on the tail of an unbounded face.
    FACE_POWER = 0.4;
    /// A face like x^−α that no polynomial damps has 1 + this · α² times the variance that its samples show.
    POLE_VARIANCE = 30.0;
    /// Polynomial maps get a pilot if they promise to divide the variance by this.
    GAIN_FOR_TRIAL = 2.0;
    /// A further factor on that if the integrand has a plateau, and so a kink.
    DOUBT_FOR_KINK = 300.0;
    /// After their pilot they are taken if they promise this.
    GAIN_FOR_SWITCH = 1.5;
}

// The sizes of the lattices.
tuned! {
    /// The most nodes of the first lattice.
    FIRST_PILOT = 192.0;
    /// The size of a pilot, as a share of the last lattice's.
    PILOT_SHARE = 0.0625;
    /// A lattice is at most so many times as large as the one that it was learned from, up to the largest pilot.
    LONGEST_LEAP = 20.0;
    /// The last lattice aims at this share of the tolerance, if the variance falls as 1 / size.
    AIM = 1.03;
    /// The share is less by this for each further power of the size.
    AIM_FALL = 0.1;
}

// The standard error. The ratio is that of the model's power in bin 0 to that in a quiet bin.
tuned! {
    /// A factor on the error.
    ERROR_FACTOR = 1.0;
    /// A further one if there is a jump or a plateau, since the errors then have heavy tails.
    ERROR_FOR_EDGE = 1.15;
    /// The ratio is raised to the power exp(−this · misfit).
    DISTRUST = 3.0;
    /// The variance grows by this share for each unit of misfit.
    MISFIT_VARIANCE = 0.3;
    /// The least ratio, in units of variables per node.
    RATIO_PER_VARIABLE = 1.5;
    /// The least ratio, times the effective number of samples that make up their variance.
    RATIO_FOR_SPIKES = 12.0;
    /// The least ratio, in units of the quiet bins' power over that for random points.
    ROUGHNESS = 15.0;
    /// The variance is at least this share of what the wider groups of quiet bins give.
    WIDE_SHARE = 0.5;
}
