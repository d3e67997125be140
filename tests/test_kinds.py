"""Angles, categories, observations, correlation and bare tables, as inputs."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import multilattice as ml
from multilattice._space.dependence import unexplained_groups
from multilattice._space.inputs import Inputs
from multilattice._space.sequence import spread_nodes

MIXED = {
    "phase": ml.Periodic(-180, 180),
    "alloy": ml.Categories(["steel", "brass", "tin"], [5, 2, 1]),
    "wind": ml.Empirical([3.0, 5, 5, 8, 13]),
    "load": stats.lognorm(0.5),
}


def drawn(inputs, count=4096):
    return inputs.to_points(spread_nodes(inputs.dim, count, 0))


def polynomials(law, x):
    t, table, last = law.to_variable(x), [np.zeros(len(x)), np.ones(len(x))], 0.0
    for centre, spread in zip(*law.axis, strict=True):
        table.append(((t - centre) * table[-1] - last * table[-2]) / spread)
        last = spread
    return np.array(table[1:])


def test_descriptions_come_back_and_tell_their_version():
    table = Inputs.from_table({"a": np.arange(30.0), "b": np.arange(30.0) ** 2})
    for inputs in (Inputs.given(MIXED, {("wind", "load"): 0.7}), table):
        again = Inputs.from_description(json.loads(json.dumps(inputs.describe())))
        assert (again.describe(), again.change_from(inputs)) == (inputs.describe(), None)
        np.testing.assert_array_equal(drawn(again), drawn(inputs))
        assert again.format_version == 3
    assert [Inputs.given([given]).format_version for given in MIXED.values()] == [3, 3, 3, 2]
    assert Inputs.given([(0, 1)] * 2, np.eye(2)).format_version == 2
    assert "0.7 between wind and load" in Inputs.given(MIXED).change_from(Inputs.given(MIXED, {(2, 3): 0.7}))
    for name, other in (
        ("phase", (-180, 180)),
        ("alloy", ml.Categories(["steel", "brass", "zinc"], [5, 2, 1])),
    ):
        assert name in Inputs.given(MIXED).change_from(Inputs.given(MIXED | {name: other}))
    for kind in list(MIXED.values())[:3]:
        assert repr(pickle.loads(pickle.dumps(kind))) == repr(kind)


def test_angles_wrap():
    inputs = Inputs.given([MIXED["phase"]])
    angles = np.array([[-180.0], [190], [-530], [180], [12.3]])
    np.testing.assert_allclose(inputs.inside(angles, range(5))[:, 0], [-180, -170, -170, -180, 12.3])
    np.testing.assert_allclose(inputs.to_variables(angles)[:4, 0], [0, 1 / 36, 1 / 36, 0])
    assert inputs.laws[0].axis == ("harmonics", [])


def test_nothing_depends_on_the_order_of_labels():
    one = Inputs.given(MIXED)
    other = Inputs.given(MIXED | {"alloy": ml.Categories(["tin", "steel", "brass"], [1, 5, 2])})
    labels = one.as_dict(drawn(one))["alloy"]
    np.testing.assert_array_equal(labels, other.as_dict(drawn(other))["alloy"])
    np.testing.assert_array_equal(one.to_variables(drawn(one)), other.to_variables(drawn(other)))
    assert one.laws[1].axis == other.laws[1].axis == ("categories", [0.25, 0.625, 0.125])
    assert (labels == "steel").mean() == pytest.approx(0.625, abs=1e-3)


def test_labels_in_dicts_and_positions_in_arrays():
    inputs = Inputs.given({"size": ml.Categories([8, 4]), "alloy": MIXED["alloy"], "x": (0, 9)})
    for point in ({"alloy": "tin", "x": 2, "size": 4}, [1, "tin", 2], [1, 2, 2]):
        assert np.asarray(inputs.by_name(point)).tolist() == [1, 2, 2]
    assert inputs.as_dict(np.array([1.0, 2, 2])) == {"size": 4, "alloy": "tin", "x": 2}
    with pytest.raises(ValueError, match=r"alloy has no category 'gold', which is in row 1.*'steel'"):
        inputs.by_name(pd.DataFrame({"alloy": ["tin", "gold"], "x": 2, "size": 4}))
    with pytest.raises(ValueError, match=r"alloy = 1\.5, which is not the position"):
        inputs.inside(np.array([[0, 1.5, 2]]), [0])


@pytest.mark.parametrize("count", [7, 200, 50_000])
def test_observations_keep_their_moments(count, rng):
    observations = rng.gamma(2, size=count)
    x, weights = Inputs.given([ml.Empirical(observations)]).laws[0].rule()
    assert weights @ x == pytest.approx(observations.mean(), rel=1e-12)
    assert weights @ (x - weights @ x) ** 2 == pytest.approx(observations.var(), rel=1e-4)


@pytest.mark.parametrize(
    "law",
    [stats.uniform(), stats.norm(), stats.lognorm(2), stats.t(2), stats.expon(-1)],
    ids=lambda law: law.dist.name,
)
@pytest.mark.parametrize("count", [30, 1000])
def test_a_columns_polynomials_stay_small_between_its_rows(law, count, rng):
    column = law.rvs(count, random_state=rng)
    marginal, fresh = Inputs.from_table(column).laws[0], law.rvs(20_000, random_state=rng)
    own = polynomials(marginal, column)
    np.testing.assert_allclose(own @ own.T / count, np.eye(len(own)), atol=1e-7)
    assert len(own) > 6
    assert (polynomials(marginal, fresh[(fresh > column.min()) & (fresh < column.max())]) ** 2).mean() < 10


def test_a_table_speaks_for_itself(rng):
    table = pd.DataFrame(
        {
            "x": rng.random(200),
            "gear": rng.choice([1, 2, 4], 200),
            "alloy": rng.choice(["b", "a"], 200),
            "g": 9.8,
        }
    )
    for given in (table, table.to_dict("list"), table.to_numpy(), table.to_numpy().tolist()):
        inputs = Inputs.from_table(given)
        assert [law.is_discrete for law in inputs.laws] == [False, True, True, True]
        assert (inputs.laws[2].labels, inputs.laws[3].is_fixed, inputs.dependent) == (("a", "b"), True, ())
        np.testing.assert_array_equal(inputs.by_name(given)[:, 2], table["alloy"] == "b")
    near = np.array([[1.05, 3, 0, 9.8], [-0.05, 4.2, 1, 9.8]])
    np.testing.assert_array_equal(inputs.inside(near, range(2)), near)
    with pytest.raises(ValueError, match="x0 = 2"):
        inputs.inside(np.array([[2, 3, 0, 9.8]]), [0])


def test_columns_that_move_together_are_found_and_no_others(rng):
    def dependent(table):
        inputs = Inputs.from_table(table)
        return unexplained_groups(np.asarray(inputs.by_name(table), float), inputs)

    def free():
        return np.c_[rng.normal(size=(100, 4)), rng.integers(3, size=100), rng.random(100) < 0.04]

    assert sum(bool(dependent(free())) for _ in range(40)) == 0
    x = rng.normal(size=(200, 4))
    assert dependent(np.c_[x, x[:, 1] + rng.normal(size=200)]) == ((1, 4),)
    assert dependent(np.c_[x, x[:, 2] ** 2]) == ((2, 4),)
    assert dependent({"x": x[:, 0], "sign": np.where(x[:, 0] > 0, "+", "-")}) == ((0, 1),)
    assert dependent(rng.dirichlet(np.ones(12), 200))[0] == tuple(range(12))


def test_points_have_the_rank_correlations_and_the_marginals():
    laws = {"a": stats.gamma(2), "free": stats.norm(), "b": stats.uniform(), "c": stats.lognorm(1)}
    inputs = Inputs.given(laws, {("a", "b"): 0.7, ("c", "b"): -0.4})
    points = drawn(inputs)
    np.testing.assert_allclose(stats.spearmanr(points).statistic, inputs.correlation, atol=3e-3)
    assert (inputs.correlation[0, 2], inputs.correlation[3, 2]) == (0.7, -0.4)
    for law, column in zip(laws.values(), points.T, strict=True):
        assert stats.kstest(column, law.cdf).statistic < 0.01
    np.testing.assert_array_equal(inputs.to_points(spread_nodes(4, 4096, 0)[5:6]), points[5:6])
    frame = pd.DataFrame(inputs.correlation, list(laws), list(laws)).loc[["c", "a", "b"], ["b", "c", "a"]]
    for matrix in (inputs.correlation, frame):
        assert Inputs.given(laws, matrix).describe() == inputs.describe()


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (
            {("a", "b"): 0.9, ("b", "c"): 0.8, ("d", "a"): 0.1},
            r"not positive definite.* of \(a, b\) = 0.9, \(b, c\) = 0.8, \(a, c\) = 0\. A pair",
        ),
        ({("a", "b"): 1}, "a and b must lie between"),
        ({("a", "b"): np.nan}, "a and b must lie between"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "both 0.5 and 0.4"),
        ({("a", "z"): 0.5}, "names 'z'"),
        ({("a", "alloy"): 0.5}, "alloy has categories"),
        ({("a", "g"): 0.5}, "g is fixed"),
        (np.eye(3), r"shape \(6, 6\)"),
        (np.eye(6) + np.eye(6, k=1) / 4, "not symmetric: for a and b"),
        (2 * np.eye(6), "a with itself"),
    ],
)
def test_bad_correlations(correlation, message):
    with pytest.raises(ValueError, match=message):
        Inputs.given(dict.fromkeys("abcd", (0, 1)) | {"alloy": MIXED["alloy"], "g": 9.8}, correlation)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ml.Periodic(1, 1), "low < high"),
        (lambda: ml.Categories("ab"), "list of words"),
        (lambda: ml.Categories(["a", "b", "a"]), "'a' is there 2 times"),
        (lambda: ml.Categories(["a", "b"], [1, 0]), "weight of 'b'"),
        (lambda: ml.Categories(["a", "b"], {"a": 1, "c": 1}), "weights are for"),
        (lambda: ml.Empirical([1, np.nan]), "observation 1 is nan"),
        (lambda: ml.Empirical([]), "flat list"),
        (lambda: Inputs.from_table({"a": [1, "n/a", 3]}), "'a' holds both numbers and words, such as 'n/a'"),
        (lambda: Inputs.from_table({"id": [f"run {k}" for k in range(30)]}), "'id' has another label"),
    ],
)
def test_bad_kinds(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_beyond_its_table_a_series_goes_on_only_while_it_is_tame(rng):
    inputs, degrees = Inputs.from_table(rng.normal(size=200)), np.arange(9)[:, None]
    x, table = np.linspace(-9, 9, 181), np.r_[0, 1, np.full(7, 0.01)]
    free = table @ polynomials(inputs.laws[0], x)[:9]
    exact, noisy = (inputs.tamed(degrees, table[:, None], np.array([misfit])) for misfit in (0.0, 0.05))
    np.testing.assert_array_equal(table @ polynomials(exact.laws[0], x)[:9], free)
    noisy = Inputs.from_description(json.loads(json.dumps(noisy.describe())))
    held, is_inside = (
        table @ polynomials(noisy.laws[0], x)[:9],
        (x >= inputs.box[0, 0]) & (x <= inputs.box[0, 1]),
    )
    np.testing.assert_array_equal(held[is_inside], free[is_inside])
    assert np.abs(held).max() < 4 < 1000 < np.abs(free).max()
    assert not noisy.laws[0].variable_slope(x)[[0, -1]].any()
    assert noisy.change_from(inputs) is None


def test_a_study_of_categories_does_not_depend_on_their_order():
    stiffness = {"steel": 2.0, "brass": 1.0, "tin": 0.5}

    def f(x):
        return np.array([stiffness[alloy] for alloy in x["alloy"]]) * x["load"] + np.cos(
            np.radians(x["phase"])
        )

    one, other = (
        ml.Study({"alloy": alloy, "load": (0, 1), "phase": ml.Periodic(0, 360)}).run(
            f, budget=50, as_dict=True
        )
        for alloy in (MIXED["alloy"], ml.Categories(["tin", "steel", "brass"], [1, 5, 2]))
    )
    point = {"alloy": ["tin", "brass"], "load": 0.3, "phase": [-720, 420]}
    np.testing.assert_array_equal(one(point), other(point))
    np.testing.assert_allclose(one(point), [1.15, 0.8], atol=1e-6)
    np.testing.assert_array_equal(one.sobol().total, other.sobol().total)
    assert one.probability(above=1).value == other.probability(above=1).value
    mean, square = np.array([5, 2, 1]) / 8 @ np.array([[2, 4], [1, 1], [0.5, 0.25]])
    parts = np.array([(square - mean**2) / 4, mean**2 / 12, 1 / 2])
    np.testing.assert_allclose(one.sobol().first, parts / (square / 3 - mean**2 / 4 + 1 / 2), atol=1e-6)
    np.testing.assert_allclose(other.main_effect("alloy", ["brass", "tin"])[1], [0.5, 0.25], atol=1e-6)
    np.testing.assert_allclose(other.main_effect("alloy")[1], [0.25, 1, 0.5], atol=1e-6)


def test_an_angle_is_fitted_far_better_as_periodic():
    def f(x):
        return x[:, 2] * np.cos(3 * x[:, 0]) + np.sin(2 * (x[:, 0] - x[:, 1]))

    periodic, ranges = (
        ml.Study([angle, angle, (1, 2)]).run(f, budget=100).validate(f)
        for angle in (ml.Periodic(0, 2 * np.pi), (0, 2 * np.pi))
    )
    assert periodic < 1e-8 < 1e-2 < ranges


def test_a_fit_to_a_bare_table_serves_fresh_rows_of_skewed_columns(rng):
    def f(x):
        return np.exp(-(x[:, 0] ** 2) / 9) * x[:, 1] + x[:, 2]

    rows, fresh = rng.lognormal(size=(150, 3)), rng.lognormal(size=(2000, 3))
    series = ml.fit(rows, f(rows))
    assert np.std(series(fresh, extrapolate=True) - f(fresh)) < 0.15 * f(fresh).std()

    errors, within = [], []
    for rng in map(np.random.default_rng, range(10)):
        rows, fresh = rng.lognormal(size=(150, 3)), rng.lognormal(size=(2000, 3))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ml.AccuracyWarning)
            residuals = (ml.fit(rows, f(rows))(fresh, extrapolate=True) - f(fresh)) / f(fresh).std()
        errors.append(residuals.std())
        within.append(np.quantile(np.abs(residuals), 0.95))
    # A few fresh rows lie far beyond the table, and those decide the root mean square.
    assert max(errors) < 0.5
    assert np.count_nonzero(np.less(errors, 0.15)) >= 4
    assert np.count_nonzero(np.less(within, 0.05)) >= 9
    assert max(within) < 0.15


def test_a_plane_goes_on_beyond_its_table(rng):
    rows = rng.normal(5, 1, size=(60, 3))
    plane = ml.fit(rows, rows @ [1, 2, 3])
    assert plane(1.05 * rows.max(axis=0)) == pytest.approx(1.05 * rows.max(axis=0) @ [1, 2, 3], rel=1e-8)
