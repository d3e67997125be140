"""Shifted logarithms and bounds, the intervals on each scale, and the same fit from Rust."""

import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._surrogate.series import accuracy_of

CUBE = [(0, 1)] * 3


def shifted(x):
    return 5 - np.exp(3 * x[:, 0] + 2 * x[:, 1] * x[:, 2])


@pytest.fixture(scope="module")
def logarithmic():
    return ml.Study(CUBE).run(shifted, budget=50)


def test_the_shift_is_learned(logarithmic):
    assert (logarithmic.scale, logarithmic.shift) == ("log", pytest.approx(5, abs=0.01))
    x = logarithmic.draw(2**17)
    assert logarithmic.validate(shifted) < 1e-4
    assert (logarithmic.mean(), logarithmic.std()) == pytest.approx(
        (shifted(x).mean(), shifted(x).std()), rel=3e-4
    )
    steps = 1e-6 * np.eye(3)
    slopes = (logarithmic(0.5 + steps) - logarithmic(0.5 - steps)) / 2e-6
    assert logarithmic.gradient([0.5] * 3) == pytest.approx(slopes, rel=1e-7)
    assert logarithmic.main_effect(0, [0.0])[1] == pytest.approx(shifted(x * [0, 1, 1]).mean(), rel=1e-3)


def test_a_power_law_is_exact_although_a_tiny_shift_seems_as_likely():
    powers = np.array([1, 1, 2, 2, 1, 1, 1, 1, -1])
    inputs = [stats.lognorm(spread) for spread in np.linspace(0.1, 0.45, 9)]
    for seed in range(12):
        series = ml.Study(inputs, seed=seed).run(lambda x: np.prod(x**powers, axis=1), budget=100)
        assert (series.shift, len(series.coefficients)) == (0, 10)
        assert series.validate(lambda x: np.prod(x**powers, axis=1)) < 1e-12


def test_files_keep_the_scale_and_the_intervals(logarithmic, tmp_path):
    logarithmic.save(tmp_path / "series.npz")
    x = logarithmic.draw(50)
    for copy in (ml.load(tmp_path / "series.npz"), pickle.loads(pickle.dumps(logarithmic))):
        assert copy == logarithmic
        assert np.array_equal(copy.interval(x, 0.8), logarithmic.interval(x, 0.8))


def test_truncation_widens_the_intervals(logarithmic):
    short, x = logarithmic.truncate(3), logarithmic.draw(1000)
    low, high = short.interval(x).T
    assert np.mean((low <= shifted(x)) & (shifted(x) <= high)) > 0.88


@pytest.mark.skipif(not shutil.which("cargo"), reason="needs cargo")
def test_rust_gives_the_same_series_and_error():
    study = ml.Study([(-1, 1)] * 2)
    series = study.run(lambda x: 2 + np.exp(2 * x[:, 0] + np.abs(x[:, 1])), budget=20)
    rows = "\n".join(
        " ".join(map(repr, row)) for row in np.c_[study.samples.points, study.samples.values].tolist()
    )
    command = ["cargo", "run", "--quiet", "--locked", "--example", "regression"]
    done = subprocess.run(
        command, input=rows, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True
    )
    terms, error, value = map(float, done.stdout.split())
    assert (terms, error, value) == pytest.approx(
        (len(series.frequencies), series.error_estimate, series([0.5, 0.5])), rel=1e-9
    )


def efficiency(x):
    return np.clip(0.5 + 0.6 * np.tanh(4 * (x[:, 0] - x[:, 1])) * (0.7 + 0.3 * x[:, 2]), 0, 1)


def test_nothing_leaves_the_bounds(tmp_path):
    series = ml.Study(CUBE, bounds=(0, 1), checkpoint=tmp_path / "runs").run(efficiency, budget=80)
    x = series.draw(2**15)
    assert series.scale == "bounded"
    for numbers in (series(x), series.interval(x, 0.999), series.quantile([0, 0.001, 0.999, 1])):
        assert 0 <= numbers.min() <= numbers.max() <= 1
    assert series.validate(efficiency) < 0.03
    assert (series.mean(), series.std()) == pytest.approx((series(x).mean(), series(x).std()), abs=1e-4)
    assert ml.Study.open(tmp_path / "runs").series()(x[:9]).tolist() == series(x[:9]).tolist()


def test_bounds_by_name_and_a_run_outside():
    study = ml.Study(CUBE, bounds={"mass": (0, None)})
    ids, x = study.ask(20)
    with pytest.raises(
        ValueError, match=r"run 2 has output 'mass' = -1.0, which is outside its bounds \(0.0, inf\)"
    ):
        study.tell(ids, {"lift": x[:, 1], "mass": np.where(ids == 2, -1, x[:, 0])})
    study.tell(ids, {"lift": x[:, 1] - 1, "mass": x[:, 0]})
    series = study.series()
    assert series.scale == ("linear", "bounded")
    assert series.mean() == pytest.approx([-0.5, 0.5], abs=1e-5)
    for bounds, message in [({"drag": (0, 1)}, "names 'drag'"), ((1, 0), "low < high"), (3, "a pair")]:
        with pytest.raises((ValueError, TypeError), match=message):
            ml.fit(x, {"mass": x[:, 0]}, CUBE, bounds=bounds)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_intervals_hold_new_runs_with_their_noise(scale, seed):
    rng = np.random.default_rng(seed)

    def f(x):
        sums = 2 * x[:, 0] + np.sin(3 * x[:, 1] * x[:, 2]) + 0.1 * rng.standard_normal(len(x))
        return np.exp(sums) if scale == "log" else sums

    series = ml.Study(CUBE, seed=seed).run(f, budget=120)
    x = series.draw(4096)
    for level, least, most in [(0.5, 0.4, 0.65), (0.95, 0.9, 0.99)]:
        (low, high), y = series.interval(x, level).T, f(x)
        assert least < np.mean((low <= y) & (y <= high)) < most
    widths = np.ptp(series.interval([[0.1, 0.5, 0.5], [0.9, 0.5, 0.5]]), axis=1)
    assert widths[1] / widths[0] == pytest.approx(np.exp(1.6) if scale == "log" else 1, rel=0.35)


@pytest.mark.parametrize("seed", range(3))
def test_noise_of_one_size_gets_one_width_on_the_log_scale(seed, tmp_path):
    rng = np.random.default_rng(seed)
    x = rng.random((4150, 3))
    y = 4 * np.exp(x @ [2, 1, 0.5]) + 0.5 * rng.standard_normal(len(x))
    ml.fit(x[:150], y[:150], CUBE, scale="log").save(tmp_path / "noisy.npz")
    low, high = ml.load(tmp_path / "noisy.npz").interval(x[150:]).T
    is_held, is_small = (low <= y[150:]) & (y[150:] <= high), y[150:] < 12
    assert is_held[is_small].mean() > 0.9
    assert np.median(high - low) < 3 * 1.96


def test_a_threshold_on_a_bound_that_runs_reach_warns():
    series = ml.Study([(-1, 1)] * 2, bounds=(0, None)).run(lambda x: np.maximum(x.sum(axis=1), 0), budget=80)
    with pytest.warns(ml.AccuracyWarning, match="is the bound 0"):
        series.probability(above=0)
    assert series.probability(above=0.5).value == pytest.approx(1.5**2 / 8, abs=0.005)


def test_intervals_widen_away_from_the_runs():
    series = ml.Study([stats.norm()] * 2).run(lambda x: np.sin(x[:, 0]) * np.cos(x[:, 1]), budget=40)
    near, far, farthest = np.ptp(series.interval([[0, 0], [2.5, 2.5], [5, 5]]), axis=1)
    assert 10 * near < far < farthest
    assert series.interval(np.zeros((4, 3, 2))).shape == (4, 3, 2)


def test_other_series_have_one_width_or_none():
    series = ml.adapt(lambda x: np.abs(x[:, 0] - 0.3), 1, budget=30, basis="cosine")
    error = series.error_estimate * accuracy_of(series).norms[0]
    assert np.ptp(series.interval([0.1, 0.9]), axis=1) == pytest.approx(2 * 1.96 * error, rel=1e-4)
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        series.interval(0.5, 95)
    with pytest.raises(ValueError, match="nothing tells its error"):
        ml.Series([1], [1.0], basis="cosine").interval(0.5)
