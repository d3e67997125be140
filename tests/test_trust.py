"""Fits that could be confident and wrong: each must be right, or say why it is not to be relied on."""

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._surrogate.series import accuracy_of
from truth import holds, misfit, recorded


def seeds(count):
    """Only the first runs by default."""
    return pytest.mark.parametrize(
        "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s > 0)) for s in range(count)]
    )


REACTOR = {"E": (130e3, 170e3), "rho": (900, 1300), "b": (0.8, 1.2)}


def reaction(x, temperature=750.0):
    energy, density, heating = x.T[..., None] if np.ndim(temperature) else x.T
    rate = 1e10 * np.exp(-energy / (8.314 * temperature))
    return density * rate * np.exp(-rate * 8.314 * temperature**2 / (energy * heating))


@seeds(12)
def test_a_reaction_rate_does_not_explode_between_the_runs(seed):
    series = ml.Study(REACTOR, seed=seed).run(reaction, budget=150)
    assert series.mean() == pytest.approx(3.888, abs=0.01)
    assert series.std() == pytest.approx(5.62, abs=0.02)


@seeds(5)
def test_nor_does_a_curve_of_them(seed):
    def curve(x):
        return reaction(x, np.linspace(600, 900, 40))

    # At the hot end the rate is a peak in a corner that no run reaches.
    with pytest.warns(ml.AccuracyWarning, match="peak"):
        series = ml.Study(REACTOR, seed=seed).run(curve, budget=150)
    errors, claimed = misfit(series, curve), np.sqrt(1 - series.q2)
    assert np.median(errors) < 0.05
    assert errors.max() < 1.5
    # One output in 200 fails this, over these five seeds, and its error is 4.1 times the claim.
    assert np.mean(errors < np.maximum(4 * claimed, 0.05)) >= 0.95
    assert (errors < np.maximum(6 * claimed, 0.05)).all()


@seeds(6)
def test_a_threshold_that_few_runs_pass_is_right_or_announced(seed):
    def runoff(x):
        return x[:, 2] * np.maximum(x[:, 0] - x[:, 1], 0)

    study = ml.Study([stats.gumbel_r(30, 10), (65, 85), (1, 2)], seed=seed)
    with pytest.warns(ml.AccuracyWarning):
        series = study.run(runoff, budget=500 if seed else 150, q2=0.99)
    assert series.stopped_by == "budget"
    assert series.diagnostics.doubts
    assert misfit(series, runoff) < 1.2


@pytest.mark.parametrize(("studies", "least_warned"), [(1, 1), pytest.param(20, 19, marks=pytest.mark.slow)])
def test_a_study_does_not_stop_before_it_can_have_seen_a_jump(studies, least_warned):
    def f(x):
        return 1 + x[:, 0] + x[:, 1] ** 2 + x[:, 2] / 2 + 3 * (x[:, 0] + x[:, 1] > 1.75)

    warned = 0
    for seed in range(studies):
        with pytest.warns(ml.AccuracyWarning):
            series = ml.Study([(0, 1)] * 3, seed=seed).run(f, budget=140, q2=0.99)
        assert (series.stopped_by, series.n_samples) == ("budget", 140)
        assert "can miss a region" in series.diagnostics.unseen
        # Four runs meet the jump, so the fit is poor. It must know by how much.
        assert misfit(series, f) < min(1, 2 * np.sqrt(1 - series.q2))
        with recorded() as messages:
            assert abs(series.std() - 0.8) < 0.8 * np.sqrt(1 - series.q2)
        warned += any("explains too little" in message for message in messages)
    # The true error is within a factor of 2 of that at which statistics warn, so a claim may fall below it.
    assert warned >= least_warned


def test_a_stop_says_what_may_be_unseen():
    series = ml.Study([(0, 1)] * 3).run(lambda x: x.sum(axis=1), budget=500, q2=0.99)
    assert (series.stopped_by, series.n_samples, series.diagnostics.doubts) == ("q2", 100, ())
    assert "100 runs can miss a region that holds 3%" in series.diagnostics.unseen


def test_a_constant_is_not_believed_soon_or_in_silence():
    with pytest.warns(ml.AccuracyWarning, match="'spill' is 0 in all"):
        series = ml.Study([(0, 1)]).run(lambda x: {"level": x[:, 0], "spill": 0 * x[:, 0]}, q2=0.99)
    assert 300 <= series.n_samples < 400


@pytest.mark.parametrize("usual", [0.0, 0.13])
def test_sweeps_of_one_input_at_a_time_cannot_show_interactions(usual):
    x = np.full((44, 4), usual)
    for axis in range(4):
        x[11 * axis : 11 * axis + 11, axis] = np.linspace(-1, 1, 11)
    a, b, c, d = x.T
    with pytest.warns(ml.AccuracyWarning, match="a, b, c and d one at a time.*interactions"):
        series = ml.fit(x, a + b**2 / 2 + 0.3 * c + 0.2 * d + 3 * c * d, dict.fromkeys("abcd", (-1, 1)))
    with recorded():
        assert holds(series.sobol().total_interval, [0.24, 0.02, 0.74, 0.72])
    assert np.ptp(series.interval([0.8, 0.8, 0.8, 0.8])) > 20 * np.ptp(series.interval(x[3]))
    assert "in doubt" in repr(series)


def test_fractions_that_sum_to_1_are_named(rng, tmp_path):
    x = np.c_[rng.dirichlet([1, 1, 1], 200), rng.random(200)]
    a, b, c, _ = x.T
    with pytest.warns(ml.AccuracyWarning) as caught:
        series = ml.fit(x, 3 * a + b + c / 2 + 2 * a * c, dict.fromkeys("abcd", (0, 1)))
    assert any("a, b and c are tied" in str(warning.message) for warning in caught)
    series.save(tmp_path / "series.npz")
    loaded = ml.load(tmp_path / "series.npz")
    assert loaded.diagnostics.doubts == series.diagnostics.doubts
    assert holds(loaded.sobol().total_interval[1], 0.051)


def test_correlated_rows_are_named_unless_declared(rng):
    x = rng.multivariate_normal([0, 0, 0], [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], 300)
    y, inputs = x @ [1, 1, 0.5] + 0.3 * x[:, 0] * x[:, 1], dict.fromkeys("abc", stats.norm())
    with pytest.warns(ml.AccuracyWarning, match="a and b move together.*`correlation`"):
        ml.fit(x, y, inputs)
    assert ml.fit(x, y, inputs, correlation={("a", "b"): 0.89}).std() == pytest.approx(2.05, abs=0.01)
    with pytest.warns(ml.AccuracyWarning, match="where -0.5 is declared"):
        ml.fit(x, y, inputs, correlation={("a", "b"): -0.5})


def test_few_levels_of_a_continuous_input_are_named(rng):
    x = np.c_[rng.choice(np.linspace(0, 1, 5), 60), rng.random(60)]
    with pytest.warns(ml.AccuracyWarning, match="only 5 levels or fewer of speed,"):
        ml.fit(x, x.prod(axis=1), {"speed": (0, 1), "load": (0, 1)})


def test_a_rare_atom_without_a_run_is_named():
    claims = stats.rv_discrete(values=([0, 1, 100_000], [0.6, 0.3999, 0.0001]))
    with pytest.warns(ml.AccuracyWarning, match="no run has claim = 100000"):
        ml.Study({"claim": claims, "fee": (0, 1)}).run(lambda x: x.sum(axis=1), budget=30)


@pytest.mark.parametrize("design", ["random", "grid", "latin", "discrete"])
def test_sound_designs_get_no_warning(design, rng):
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 6)] * 3), axis=-1).reshape(-1, 3)
    x = {
        "random": rng.random((40, 12)),
        "grid": grid,
        "latin": stats.qmc.LatinHypercube(30, seed=0).random(80),
    }
    x["discrete"] = rng.integers(2, size=(60, 8))
    inputs = [stats.bernoulli(0.5) if design == "discrete" else (0, 1)] * x[design].shape[1]
    assert ml.fit(x[design], x[design] @ np.arange(len(inputs)), inputs).diagnostics.doubts == ()


def test_the_error_of_a_ratio_with_a_steep_corner():
    def f(x):
        return (x[:, 0] + x[:, 1]) / (0.1 + x[:, 2] + x[:, 3])

    with recorded():
        fits = [ml.Study([(0, 1)] * 4, seed=seed).run(f, budget=100) for seed in range(16)]
    ratios = np.array([np.sqrt(1 - series.q2) / misfit(series, f) for series in fits])
    # If no run is near the corner, all folds agree on a wrong value there. 11 seeds are within the factor.
    assert np.count_nonzero((ratios > 1 / 3) & (ratios < 3)) >= 10
    assert np.count_nonzero(ratios < 1 / 4) <= 3
    assert 0.5 < np.median(ratios) < 2


@pytest.mark.parametrize(("row", "value"), [(17, -999), pytest.param(60, 9.0, marks=pytest.mark.slow)])
def test_a_wild_run_is_named_with_the_way_to_leave_it_out(row, value, rng):
    x = rng.random((80, 3))
    y = np.exp(x[:, 0] * x[:, 1]) + np.sin(x[:, 2])
    y[row] = value
    with pytest.warns(ml.AccuracyWarning, match=f"run {row} has f = {value:g}, .* give NaN"):
        ml.fit(x, y, [(0, 1)] * 3)


def test_no_fit_is_far_worse_than_the_mean(rng):
    x = rng.random((60, 3))
    with recorded():
        series = ml.fit(x, np.exp(30 * rng.standard_normal(60) - 60), [(0, 1)] * 3)
    assert series.q2 < 0.3
    with pytest.warns(ml.AccuracyWarning, match="explains too little"):
        assert series.std() < np.ptp(accuracy_of(series).extremes)


@pytest.mark.parametrize("options", [{}, {"basis": "fourier"}])
def test_adapt_names_the_inputs_that_are_not_periodic(options):
    def f(x):
        return (
            np.exp(0.5 * np.sin(2 * np.pi * x[:, ::2]).sum(axis=1)) + x[:, 1] * np.exp(x[:, 3]) + x[:, 5] ** 2
        )

    with pytest.warns(ml.AccuracyWarning, match="ends of b, d and f,"):
        ml.adapt(f, 6, budget=1000, names=list("abcdef"), **options)


def test_few_atoms_give_the_exact_series():
    series = ml.Study([stats.bernoulli(0.3)]).run(lambda x: 2 + 5 * x[:, 0], budget=200)
    assert (series.mean(), series.std(), series.q2) == pytest.approx((3.5, 5 * np.sqrt(0.21), 1))
    dice = ml.Study([stats.randint(1, 4), stats.bernoulli(0.5), 7.0]).run(
        lambda x: x[:, 0] ** (1 + 4 * x[:, 1]), budget=50
    )
    assert (dice.mean(), dice([3, 1, 7]), dice.q2) == pytest.approx((47, 243, 1))
