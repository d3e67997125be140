//! The numbers that were chosen to make fits accurate, and a switch for each rescue.
//!
//! A *rescue* is a step that a fit could do without, and that mends one way in which it goes wrong.
//! `benchmarks/ablation.py` reads this file. It prints what switching off each rescue costs, and what each
//! constant does at the two ends of the range in its comment. `docs/tuning.md` has that table.
//!
//! Numbers that only bound time or memory are in `sizes`, and those that follow from rounding are in
//! `rounding`. The settings of a numerical method, such as the steps of L-BFGS, stay beside it, as does the
//! table of beliefs in `features`.

use crate::tuning::tuning;

tuning! {
    constants {
        // Model selection.

        /// The folds in each half of the runs. Range: 2 to 4.
        folds_per_half = 3.0;
        /// Each stage of the sparse prior has this many times the runs of the one before. Range: 1.33 to 2.
        stage_growth = 1.5;
        /// A nonlinear scale must cut the loss to this share, since its statistics are not exact. Range: 0.7
        /// to 1.
        scale_gain = 0.9;
        /// A learned shift of the logarithm, or uneven noise, must raise the log evidence by this. Range: 2
        /// to 6.
        least_evidence = 3.5;
        /// A link's pole keeps this far from the runs, as a share of their range. Range: 0.003 to 0.03.
        pole_margin = 0.01;
        /// A fit with less relative error than this may become exact with more runs. Range: 0.005 to 0.05.
        nearly_exact = 0.02;
        /// The factor by which the error of a single fold may mislead. Range: 2 to 4.
        fold_margin = 3.0;
        /// Repeated settings are known if they predict each other to this relative error. Range: 0.25 to 0.8.
        known_settings_error = 0.5;
        /// The power of the leave-one-out error's decrease in the loss that ranks models. Range: 0.25 to 1.
        decrease_in_loss = 0.5;

        // The estimated error. `benchmarks/calibration.py formula` fits these five.

        /// With all folds, the weight of the held-out error. Range: 0.45 to 0.8.
        held_out_weight = 0.6;
        /// With all folds, the weight of their disagreement. Range: 1.3 to 2.2.
        disagreement_weight = 1.7;
        /// With one fold, the weight of the held-out error. Range: 0.7 to 1.2.
        single_held_out_weight = 0.9;
        /// With one fold, the weight of its disagreement with the full fit. Range: 0.4 to 1.2.
        single_disagreement_weight = 0.8;
        /// The decrease counts with the power 1 − (relative error) ^ this. Range: 0.3 to 0.7.
        level_power = 0.5;

        // The same where folds leave out whole settings. `benchmarks/settings.py formula` fits these five.

        /// The weight of the held-out error beyond the noise. Range: 0.6 to 0.9.
        settings_held_out_weight = 0.75;
        /// The weight of the disagreement. Range: 1.1 to 1.9.
        settings_disagreement_weight = 1.5;
        /// One more setting multiplies the error by the relative error to this power. Range: 0.1 to 0.2.
        settings_gain_power = 0.15;
        /// Below this relative error, that gain also holds for scattered settings. Range: 0.001 to 0.01.
        settings_steep_error = 3e-3;
        /// The least decrease that counts, since repeats can make it tiny by chance. Range: 0.35 to 1.
        settings_least_decrease = 0.5;

        // Gradients and noise.

        /// A derivative counts as the change of the value over so many deviations of its input. Range: 0.25
        /// to 1.
        slope_step = 0.5;
        /// A fit that is weighted by its noise may have this many times the plain one's loss. Range: 1.1 to
        /// 1.4.
        most_weighted_loss = 1.2;

        // Rounds of lattices.

        /// The share of the samples that a round adds, with the dense solver. Range: 0.2 to 0.4.
        dense_growth = 0.3;
        /// The same with the alias solver. Less overshoots a tolerance less, and takes longer. Range: 0.25 to
        /// 0.6.
        alias_growth = 0.4;
        /// The share of a gap between the nodes that has the error found at its centre. Range: 0.2 to 0.8.
        gap_share = 0.4;

        // The sparse prior: its variances.

        /// A factor on the precisions of all beliefs about the trend in `features`. Range: 0.5 to 2.
        belief_strength = 1.0;
        /// The degrees of freedom of a term about its trend. Few keep sparse polynomials exact. Range: 2 to
        /// 6.
        freedom = 3.0;
        /// What a weight of the trend keeps, per sweep, once no term has its feature. Range: 0.8 to 0.97.
        fade = 0.9;
        /// How far past the minimum of its bound the trend moves; those steps are too short. Range: 1.1 to
        /// 1.7.
        over_relaxation = 1.4;
        /// A variance is at most this many times what the samples point to, plus their noise. Range: 3 to 30.
        most_over_evidence = 10.0;
        /// Variances below this share of the smallest that the samples resolve count as 0. Range: 1e-5 to
        /// 1e-3.
        negligible_variance = 1e-4;

        // The sparse prior: its terms.

        /// The most columns per equation, with the dense solver. Range: 1.5 to 4.
        dense_columns = 2.5;
        /// The same with the alias solver. More make its mean field worse. Range: 1 to 2.
        alias_columns = 1.5;
        /// The most columns for each that stands out from the error. More would learn the noise. Range: 6 to
        /// 24.
        columns_per_resolved = 12.0;
        /// The columns per equation that samples tell apart without a prior. Range: 0.45 to 0.8.
        separable_columns = 0.65;
        /// The share of the terms from which candidates are made. Range: 0.2 to 0.4.
        parents = 0.3;
        /// The same with the alias solver on a steep spectrum, where few kept terms are idle. Range: 0.35 to
        /// 0.6.
        steep_parents = 0.44;
        /// So many of the best steps are taken from every parent, and later steps from fewer. Range: 4 to 12.
        full_steps = 7.0;
        /// The candidates from which the trend learns, per term that is kept. Range: 0.4 to 1.
        candidates_per_term = 0.7;
        /// The chance that noise alone passes for a term, in the scan of one order. Range: 0.005 to 0.08.
        scan_false_alarm = 0.02;
        /// The same among the candidates, which are likelier to be real. Range: 0.05 to 0.5.
        candidate_false_alarm = 0.2;
        /// A Chebyshev or cosine term may have so many lower ones per sample. Range: 4 to 16.
        lower_terms = 8.0;
        /// Beside an alias, a term may have so many times the energy that lower ones suggest. Range: 2 to 8.
        rise_over_lower = 4.0;
        /// Terms are dropped from the result up to this share of the error. Range: 0.05 to 0.2.
        dropped_share = 0.1;

        // The sparse prior: its sweeps.

        /// The least sweeps of a new prior. Range: 4 to 12.
        first_sweeps = 8.0;
        /// The least in a later stage of few equations, which changes the prior most. Range: 3 to 6.
        early_sweeps = 4.0;
        /// The least in other stages with the dense solver. Range: 1 to 3.
        dense_sweeps = 2.0;
        /// The least with the alias solver, and the moves of the trend in each. Range: 2 to 4.
        alias_sweeps = 3.0;
        /// Sweeps go on while each takes the error below this share. Range: 0.8 to 0.94.
        progress = 0.88;
        /// A stage whose last sweep is this many times worse than its best returns that one. Range: 1.2 to 3.
        last_over_best = 1.5;
        /// Plain least squares is taken if it leaves at most this share of the error. Range: 0.1 to 0.4.
        least_squares_gain = 0.2;
        /// Its terms must stand out by the root of this many deviations, which chance never does. Range: 20
        /// to 80.
        significance = 40.0;
        /// The least noise over the squared error, from which it can still be learned upwards. Range: 1e-4 to
        /// 1e-2.
        least_dense_noise = 1e-3;
        /// The same for the alias solver, where less makes the solves longer and no better. Range: 0.08 to
        /// 0.3.
        least_alias_noise = 0.15;
        /// The least share of the equations that goes to the noise in any alias solve. Range: 0.025 to 0.1.
        spare_equations = 0.05;

        // The kernel prior.

        /// The prior deviation of a log length scale from those of the other inputs. Range: 1 to 2.5.
        length_deviation = 1.5;
        /// The prior deviation of an input's bend from none. Range: 0.25 to 1.
        bend_deviation = 0.5;
        /// The prior deviation of the octaves' log weights from a straight line. Range: 1 to 4.
        octave_deviation = 2.0;
        /// Learning stops when three steps gain less log evidence than this. Range: 0.03 to 0.5.
        evidence_tolerance = 0.1;
        /// Coefficients below this share of the error are left out. Range: 0.002 to 0.02.
        negligible_coefficient = 0.005;
        /// A series that differs from the kernel's mean by this share of the error is corrected. Range: 0.1
        /// to 1.
        tolerated_truncation = 0.3;
    }
    rescues {
        /// Tries plain least squares on the largest terms and on the simplest ones, which finds polynomials
        /// exactly.
        plain_least_squares;
        /// Returns the best sweep of a stage, if later ones have made the fit much worse.
        return_best_sweep;
        /// Fits all folds among many runs too, if the series has far more variance than they do.
        test_large_variance;
        /// Scans far more frequencies once the error has stalled, which finds hidden interactions.
        broad_scan;
        /// With the alias solver, believes a term that stands far out from its trend.
        trust_outliers;
        /// Caps each variance by the evidence, so that a wild trend cannot take over.
        cap_by_evidence;
        /// Refuses degrees that the samples cannot tell from lower ones.
        limit_degrees;
        /// On a plan, counts as error what the nodes cannot tell from an alias.
        check_aliases;
        /// Corrects a kernel's truncated series at the samples, for tables that fill little of the domain.
        correct_at_samples;
        /// Draws a fit that is worse than the mean of the runs towards that mean.
        shrink_to_mean;
        /// Adds to the error of `Learner` what samples in the gaps of all lattices show.
        sample_gaps;
        /// Widens intervals near the runs, where a series errs by more than its kernel allows.
        widen_near_runs;
    }
}
