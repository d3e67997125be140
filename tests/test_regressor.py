"""`fit` without inputs, and the regressor for scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import multilattice as ml
from multilattice.sklearn import Regressor


def test_words_constant_columns_and_repeated_rows(rng):
    frame = pd.DataFrame(
        {"load": rng.lognormal(size=50), "alloy": rng.choice(["steel", "brass", "zinc"], 50), "g": 9.81}
    )
    frame = pd.concat([frame, frame[:10]])
    y = frame["load"] * frame["alloy"].map({"steel": 1, "brass": 2, "zinc": 4})
    series = ml.fit(frame, y)
    assert (series.names, series.n_samples) == (("load", "alloy", "g"), 60)
    assert series({"load": 1.5, "alloy": "zinc", "g": 9.81}) == pytest.approx(6, rel=1e-3)


def test_q2_speaks_for_rows_like_the_tables(rng):
    x = rng.random((1100, 1)) + 0.05 * rng.standard_normal((1100, 3))
    y = np.sin(4 * x[:, 0]) * x[:, 1] + x[:, 2] + 0.02 * rng.standard_normal(1100)
    series = ml.fit(x[:100], y[:100])
    error = np.std(series(x[100:], extrapolate=True) - y[100:]) / y.std()
    assert 0.6 < np.sqrt(1 - series.q2) / error < 1.6
    with pytest.warns(ml.AccuracyWarning, match="x0"):
        series.std()


def test_in_a_pipeline_under_cross_validation(rng):
    x = rng.random((60, 2))
    assert (
        cross_val_score(make_pipeline(StandardScaler(), Regressor()), x, x[:, 0] * x[:, 1], cv=3).min() > 0.99
    )


def test_standard_errors_hold_the_noise_and_grow_outside(rng):
    x = rng.random((80, 2))
    model = Regressor().fit(x, x.sum(axis=1) + 0.05 * rng.standard_normal(80))
    values, (inside, outside) = model.predict([[0.5, 0.5], [3, 0.5]], return_std=True)
    assert (values[0], inside) == pytest.approx((1, 0.05), abs=0.02)
    assert abs(values[1] - 3.5) < 2 * outside


@pytest.mark.slow
@parametrize_with_checks([Regressor()])
@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
