"""Outputs that some runs lack, and numbers beside a curve."""

import pickle

import numpy as np
import pytest

import multilattice as ml
from truth import claimed, misfit, recorded, share_held

CUBE = {name: (0, 1) for name in "abc"}
TIMES = np.linspace(0.1, 2, 20)


def curve(x):
    return np.exp(-np.outer(x[:, 0], TIMES)) * np.cos(np.outer(x[:, 1], TIMES) + x[:, 2:])


def points(count=60):
    return ml.Study(CUBE).ask(count)[1]


def test_each_output_is_fitted_to_the_runs_that_have_it(rng):
    x = points()
    values = curve(x)
    values[rng.random(60) < 0.5, 12:] = np.nan
    series = ml.fit(x, values, CUBE, partial=True)
    assert (series.n_samples, series.doubts) == (60, ())
    errors = misfit(series, curve)
    assert errors[:12] == pytest.approx(
        misfit(ml.fit(x, curve(x)[:, :12], CUBE), lambda x: curve(x)[:, :12]), rel=0.2
    )
    assert (errors < np.maximum(3 * claimed(series), 1e-7)).all()
    copy, new = pickle.loads(pickle.dumps(series)), rng.random((500, 3))
    assert np.array_equal(copy.interval(new), series.interval(new))
    assert share_held(copy, curve, new) > 0.9


def test_gaps_in_one_region_are_a_doubt_that_names_it():
    x = points()
    values = {"mass": x.sum(axis=1), "peak": np.where(x[:, 1] > 0.6, np.nan, curve(x)[:, -1])}
    with pytest.warns(
        ml.AccuracyWarning, match=r"output 'peak' is missing in 24 of 60 runs, mostly where b > 0\.[56]"
    ):
        series = ml.fit(x, values, CUBE, partial=True)
    assert series([0.2, 0.9, 0.4])[0] == pytest.approx(1.5)


def test_the_end_that_no_run_has_reached_is_a_guess_and_says_so():
    x = points()
    values = curve(x)
    values[2:, 17:] = values[:, 19] = np.nan
    with recorded() as messages:
        series = ml.fit(x, values, CUBE, partial=True)
    assert "fewer than 3 runs have output 17 and 2 more" in messages[0]
    assert (series.q2[17:] <= 0).all()
    assert (series.q2[:17] > 0.999).all()
    assert share_held(series, curve, series.draw(500)) > 0.9
    with pytest.raises(ValueError, match="all values of output 19 are missing; give partial=True"):
        ml.fit(x, values, CUBE)


def test_it_works_with_complex_values_bounds_and_the_log_scale():
    x = points(40)
    values = np.exp(np.c_[x[:, 0] + x[:, 1], x[:, 1] - x[:, 2]])
    values[:20, 0] = values[20:, 1] = np.nan
    assert ml.fit(x, values, CUBE, partial=True, scale="log")([1, 1, 0]) == pytest.approx(np.exp([2, 1]))
    assert ml.fit(x, 1j * np.log(values), CUBE, partial=True)([1, 1, 0]) == pytest.approx([2j, 1j])
    with pytest.raises(ValueError, match="outside its bounds"):
        ml.fit(x, values, CUBE, partial=True, bounds=(0, 2))


def test_a_named_number_beside_a_curve_keeps_its_own_prior():
    def peak(x):
        return 1 / (1 + 4 * (x[:, 2] - 0.3) ** 2) + x[:, 0]

    x = points()
    beside = ml.fit(x, {"voltage": curve(x), "peak": peak(x)}, CUBE)
    new = beside.draw(2000)
    assert beside(new)[:, -1] == pytest.approx(ml.fit(x, peak(x), CUBE)(new), abs=1e-9)
