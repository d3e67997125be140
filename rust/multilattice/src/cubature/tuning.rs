//! The fitted constants of the integrator.
//!
//! They were chosen on the integrands `TUNING` of `benchmarks/integrands.py`, on which the manual does not
//! report. `benchmarks/integration_constants.py` shows what changing each one does there.

use crate::tuning::tuning;

tuning! {
    constants {
        // The prior of the spectrum, and learning it.
        /// The share of a variable's weight that the tail k⁻² has before any sample.
        prior_jump = 1e-6;
        /// Its least share once a jump has been found.
        least_jump_share = 2e-3;
        /// Learning starts with at least this share over the size of the lattice, so that the tail can show.
        start_visible = 0.1;
        /// The standard deviation of the logarithm of a weight: of one shape on one axis, given the rest.
        own_deviation = 1.2;
        /// Of one axis within its block.
        axis_deviation = 0.7;
        /// Of a block of axes.
        block_deviation = 2.0;
        /// Of one shape on all axes.
        shape_deviation = 3.0;
        /// The most steps up the likelihood for one lattice.
        learning_steps = 16.0;
        /// The search scales the weights down to this total power per node, where that of the constant is 1.
        power_per_node = 0.1;

        // Forecasts, and the choice of maps.
        /// The frequencies that a search keeps out of bin 0, per node.
        avoided_per_node = 2.0;
        /// The share of the tail k⁻² that is expected to outlast a polynomial map.
        hidden_jump = 1e-5;
        /// The same for k⁻⁴.
        hidden_kink = 0.003;
        /// A factor on the tail of an unbounded face.
        face_power = 0.4;
        /// A face like x^−α that no polynomial damps has 1 + this · α² times the variance that its samples
        /// show.
        pole_variance = 30.0;
        /// Polynomial maps get a pilot if they promise to divide the variance by this.
        gain_for_trial = 2.0;
        /// A further factor on that if the integrand has a plateau, and so a kink.
        doubt_for_kink = 300.0;
        /// After their pilot they are taken if they promise this.
        gain_for_switch = 1.5;

        // The sizes of the lattices.
        /// The most nodes of the first lattice.
        first_pilot = 192.0;
        /// The size of a pilot, as a share of the last lattice's.
        pilot_share = 0.0625;
        /// A lattice is at most so many times as large as the one that it was learned from, up to the largest
        /// pilot.
        longest_leap = 20.0;
        /// The last lattice aims at this share of the tolerance, if the variance falls as 1 / size.
        aim = 1.03;
        /// The share is less by this for each further power of the size.
        aim_fall = 0.1;

        // The standard error. The ratio is that of the model's power in bin 0 to that in a quiet bin.
        /// A factor on the error.
        error_factor = 1.0;
        /// A further one if there is a jump or a plateau, since the errors then have heavy tails.
        error_for_edge = 1.15;
        /// The ratio is raised to the power exp(−this · misfit).
        distrust = 3.0;
        /// The variance grows by this share for each unit of misfit.
        misfit_variance = 0.3;
        /// The least ratio, in units of variables per node.
        ratio_per_variable = 1.5;
        /// The least ratio, times the effective number of samples that make up their variance.
        ratio_for_spikes = 12.0;
        /// The least ratio, in units of the quiet bins' power over that for random points.
        roughness = 15.0;
        /// The variance is at least this share of what the wider groups of quiet bins give.
        wide_share = 0.5;
    }
    rescues {}
}
