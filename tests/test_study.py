"""Studies: running, asking and telling, failed runs, named outputs and files."""

import itertools
import pickle
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import multilattice as ml
from reference import ROOT

INPUTS = {"a": stats.norm(1, 0.3), "b": (1, 2), "c": stats.triang(0.5), "g": 9.81}
FROZEN = ROOT / "tests" / "data" / "version-2"


def smooth(x):
    return np.sin(x[..., 0]) * x[..., 1] + x[..., 2] ** 2 - x[..., 3] / 10


def named(x):
    return {"power": x["b"] ** 2 * np.exp(x["a"]), "T": np.multiply.outer(x["a"] - x["c"], [1, 2])}


def test_raising_the_budget_goes_on(tmp_path):
    seen = []

    def f(x, ids):
        seen.extend(ids.tolist())
        return smooth(x)

    ml.Study(INPUTS, checkpoint=tmp_path / "runs").run(f, budget=30, with_ids=True)
    study = ml.Study(INPUTS, checkpoint=tmp_path / "runs")
    series = study.run(f, budget=60, with_ids=True)
    assert seen == list(range(60))
    assert study.run(f, budget=40, with_ids=True).n_samples == len(seen) == 60
    with ThreadPoolExecutor(3) as pool:
        assert ml.Study(INPUTS).run(smooth, budget=60, executor=pool) == series
    assert series.validate(smooth) < 1e-3
    assert series.sobol().total[3] == 0
    assert series.sobol().total_interval[3].tolist() == [0, 0]
    assert ml.Study(INPUTS, seed=1).ask(1)[1][0, 0] != study.samples.points[0, 0]


def test_q2_stops_once_every_output_has_it():
    def f(x):
        return np.c_[x[:, 1], 1e6 + np.sin(3 * x[:, 0] * x[:, 1]) * x[:, 2]]

    series = ml.Study(INPUTS).run(f, q2=0.999)
    x = series.draw(2000)
    assert series.stopped_by == "q2"
    assert 30 < series.n_samples < 400
    assert np.mean((series(x) - f(x))[:, 1] ** 2) / f(x)[:, 1].var() < 4e-3
    with pytest.warns(ml.AccuracyWarning, match="budget of 25.*worst output 1"):
        assert ml.Study(INPUTS).run(f, q2=0.999, budget=25).stopped_by == "budget"


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from(["ask", "tell", "tell", "fail", "restart", "other"]), max_size=25), st.randoms()
)
def test_ask_and_tell_in_any_order_lose_nothing(steps, random):
    inputs, asked, told = {"a": (0, 1), "b": stats.gamma(2)}, {}, {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs")
        studies = [ml.Study(inputs, checkpoint=path), ml.Study.open(path)]
        for step in ["ask", *steps]:
            chosen = random.sample(sorted(asked), random.randint(0, len(asked)))
            if step == "ask":
                ids, points = studies[0].ask(random.randint(1, 6))
                assert not asked.keys() & set(ids)
                asked |= zip(ids.tolist(), points, strict=True)
            elif step == "restart":
                studies[0] = ml.Study(inputs, checkpoint=path)
            elif step == "other":
                studies.reverse()
            else:
                chosen = [n for n in chosen if step == "tell" or n not in told]
                values = [asked[n].prod() if step == "tell" else np.nan for n in chosen]
                studies[0].tell(chosen, values)
                told |= zip(chosen, values, strict=True)
        for samples in (studies[0].samples, studies[1].samples, ml.read_samples(path)):
            assert samples.ids.tolist() == list(asked)
            np.testing.assert_array_equal(samples.points, ml.Study(inputs).ask(len(asked))[1])
            np.testing.assert_array_equal(samples.values, [told.get(n, np.nan) for n in asked])
            words = ["pending" if n not in told else "failed" if np.isnan(told[n]) else "ok" for n in asked]
            assert samples.status.tolist() == words


def test_a_study_pickles_with_its_runs(tmp_path):
    for checkpoint in (None, tmp_path / "runs"):
        study = ml.Study(INPUTS, checkpoint=checkpoint)
        study.ask(4)
        study.tell([2, 0], {"y": [1.5, None]}, reasons={0: "no licence"})
        copy = pickle.loads(pickle.dumps(study))
        assert (copy.samples.reasons, copy.samples.output_names) == ({0: "no licence"}, ("y",))
        np.testing.assert_array_equal(copy.samples.values.ravel(), [np.nan, np.nan, 1.5, np.nan])
        np.testing.assert_array_equal(copy.ask(1)[1], ml.Study(INPUTS).ask(5)[1][4:])


def test_what_the_runs_never_visit_gets_a_warning(rng):
    with pytest.warns(ml.AccuracyWarning, match="x0 is 0 in every run"):
        series = ml.Study([stats.bernoulli(1e-4), (0, 1)]).run(lambda x: 100 * x[:, 0] + x[:, 1], budget=20)
    assert series.sobol().total.tolist() == [0, 1]
    x = rng.uniform(0, [1, 0.3], (60, 2))
    with pytest.warns(ml.AccuracyWarning, match=r"no run has b between 0\.29\d* and 1, where 7\d%"):
        ml.fit(x, x.sum(axis=1), {"a": (0, 1), "b": (0, 1)})


def test_the_order_of_telling_has_no_effect(rng):
    study = ml.Study(INPUTS)
    ids, points = study.ask(40)
    for part in np.array_split(rng.permutation(ids), 3):
        study.tell(part, smooth(points)[part])
        series = study.series()
    whole = ml.Study(INPUTS).run(smooth, budget=40)
    np.testing.assert_array_equal(series.coefficients, whole.coefficients)


@pytest.mark.parametrize(
    ("ids", "values", "message"),
    [
        ([1, 7], [1.0, 2.0], "no run with the id 7"),
        ([1, -1], [1.0, 2.0], "no run with the id -1"),
        ([1, 0], [1.0, 5.5], "run 0 has the value 5"),
        ([1, 0], [1.0, np.nan], "run 0 has the value 5"),
        ([1, 1], [1.0, 2.0], "run 1 has the value 1"),
        ([1, 2], [1.0], "expected 2 values"),
        ([1.5], [1.0], "whole number"),
        ([True, False], [1.0, 2.0], "ids must be"),
        ([1], [[1.0, 2.0]], r"shape \(2,\) after one number"),
        ([1], {"y": [1.0]}, "named 'y' after one number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_tell_changes_nothing(ids, values, message, tmp_path):
    study = ml.Study(INPUTS, checkpoint=tmp_path / "runs")
    study.ask(3)
    study.tell(0, 5.0)
    before = (tmp_path / "runs").read_bytes()
    with pytest.raises(ValueError, match=message):
        study.tell(ids, values)
    study.tell([0], [5.0])
    assert (tmp_path / "runs").read_bytes() == before
    assert study.samples.status.tolist() == ["ok", "pending", "pending"]
    with pytest.raises(ValueError, match="needs 3 runs with values, but the study has 1"):
        study.series()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inputs": INPUTS | {"a": stats.norm(1, 0.3001)}}, "another distribution of a"),
        ({"inputs": INPUTS | {"g": 9.8}}, "another distribution of g"),
        ({"inputs": dict(reversed(INPUTS.items()))}, "the inputs a, b, c, g"),
        ({"inputs": [(0, 1)]}, "4 inputs"),
        ({"seed": 1}, "another seed"),
    ],
)
def test_the_checkpoint_of_another_study_is_refused(changes, message, tmp_path):
    ml.Study(INPUTS, checkpoint=tmp_path / "runs").ask(2)
    rounded = ml.Study(INPUTS | {"a": stats.norm(1, 0.1 + 0.2)}, checkpoint=tmp_path / "runs")
    assert rounded.ask(1)[0].tolist() == [2]
    with pytest.raises(ml.FormatError, match=message):
        ml.Study(**{"inputs": INPUTS, "checkpoint": tmp_path / "runs"} | changes)


def test_a_study_can_be_read_while_it_runs_and_survives_an_interrupt(tmp_path):
    path, seen = tmp_path / "runs", []

    def f(x, number):
        if number == 10 and not seen:
            seen.append(ml.Study(INPUTS, checkpoint=path).series().n_samples)
            raise KeyboardInterrupt
        return smooth(x)

    study = ml.Study(INPUTS, checkpoint=path)
    with pytest.raises(KeyboardInterrupt):
        study.run(f, budget=15, vectorized=False, with_ids=True)
    assert seen == [10]
    assert repr(study.samples) == "<Samples: 10 ok, 0 failed, 5 pending>"
    assert study.run(f, budget=15, vectorized=False, with_ids=True).n_samples == 15


def test_failures_at_random_are_recorded_with_one_warning():
    def f(x, number):
        return smooth(x) if number % 11 else [np.nan, None][number % 2] if number else 1 / 0

    study = ml.Study(INPUTS)
    with pytest.warns(ml.AccuracyWarning, match="6 of 66 runs failed.*no sign of cluster.*Zero") as caught:
        series = study.run(f, budget=66, vectorized=False, with_ids=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert list(study.samples.reasons) == [0, 11, 22, 33, 44, 55]
    np.testing.assert_array_equal(series.diagnostics.failed_points, study.samples.points[::11])
    assert series.validate(smooth) < 1e-3
    assert study.run(smooth, budget=66, retry_failed=True).n_samples == 66


@pytest.mark.parametrize(
    ("fails", "region"),
    [
        (lambda x: x[:, 1] > 1.9, r"where b > 1\.(9|89)"),
        (lambda x: x[:, 0] + x[:, 1] < 2, "where a is low and b is low|where b is low and a is low"),
        (lambda x: abs(x[:, 0] - 1) > 0.45, "where a is far from its middle"),
        (lambda x: abs(x[:, 1] - 1.5) < 0.1, r"where 1\.4\d* ≤ b ≤ 1\.5"),
    ],
)
def test_a_cluster_of_failures_is_named(fails, region):
    study = ml.Study(INPUTS)
    with pytest.warns(ml.AccuracyWarning, match=f"cluster ({region}).*a guess there"):
        study.run(lambda x: np.where(fails(x), np.nan, x[:, 0]), budget=100)
    with pytest.warns(ml.AccuracyWarning, match=f"cluster ({region})"):
        ml.fit(study.samples.points, study.samples.values, INPUTS)


@pytest.mark.parametrize(("lucky", "calls"), [((), 16), ((3, 20), 32)])
def test_nearly_all_failing_stops_with_the_first_traceback(lucky, calls):
    def f(x, number):
        return x[0] if number in lucky else {}[number]

    study = ml.Study(INPUTS)
    with pytest.raises(ml.SamplingError, match=f"of the first {calls} runs failed") as caught:
        study.run(f, budget=500, vectorized=False, with_ids=True)
    assert repr(caught.value.__cause__) == "KeyError(0)"
    assert np.count_nonzero(study.samples.status != "pending") == calls
    assert study.run(lambda x: x[:, 0], budget=40).n_samples == 40


def test_a_short_result_is_a_failed_run():
    with pytest.warns(ml.AccuracyWarning, match="1 of 20 runs failed.*shape"):
        ml.Study(INPUTS).run(lambda x, n: x[: 3 - (n == 7)], budget=20, vectorized=False, with_ids=True)


@pytest.mark.parametrize("call", ["approximate", "adapt"])
def test_keep_going_is_an_option_elsewhere(call):
    def f(x):
        return np.exp(x[:, 0] * x[:, 1])

    def run(**options):
        def fragile(x):
            return np.where(1000 * x[:, 0] % 1 > 0.9, np.nan, f(x))

        if call == "adapt":
            return ml.adapt(fragile, 2, budget=100, basis="chebyshev", **options)
        return ml.approximate(fragile, ml.lp_ball(2, 7, signed=False), basis="chebyshev", **options)

    with pytest.raises(ml.SamplingError):
        run()
    with pytest.warns(ml.AccuracyWarning, match="runs failed and are left out") as caught:
        assert run(keep_going=True).validate(f) < 1e-6
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("vectorized", [True, False])
def test_names_carry_through(vectorized, tmp_path):
    study = ml.Study(INPUTS, checkpoint=tmp_path / "runs")
    study.run(named, budget=30, as_dict=True, vectorized=vectorized)
    ids, points = study.ask(10)
    columns = dict(zip(INPUTS, points.T, strict=True))
    study.tell(ids, dict(reversed(named(columns).items())))
    ml.Study.open(tmp_path / "runs").series().save(tmp_path / "series.npz")
    series = ml.load(tmp_path / "series.npz")
    assert series == pickle.loads(pickle.dumps(study.series()))
    assert series.output_names == study.samples.output_names == ("power", "T[0]", "T[1]")
    assert series.scale == ("log", "linear", "linear")
    assert series.validate(named, as_dict=True) < 1e-6
    for name, values in series.by_name(series(columns)).items():
        np.testing.assert_allclose(values, named(columns)[name], atol=1e-5)
    assert repr(series).startswith("<Series: worst output 'power': q2")


def test_a_field_keeps_its_shape(tmp_path):
    def field(x):
        return np.multiply.outer(x[:, 0] * x[:, 1], np.arange(12.0).reshape(3, 4)) + x[:, 2, None, None]

    study = ml.Study(INPUTS)
    study.run(field, budget=30).save(tmp_path / "series.npz")
    series, x = ml.load(tmp_path / "series.npz"), study.samples.points
    np.testing.assert_allclose(series(x), field(x), atol=1e-10)
    assert study.samples.values.shape == (30, 3, 4)
    assert series.mean().shape == series.q2.shape == series.coefficients.shape[1:] == (3, 4)
    assert series.gradient(x).shape == (30, 3, 4, 4)
    assert series.quantile([0.1, 0.9]).shape == (2, 3, 4)
    assert series.sobol().total_interval.shape == (4, 3, 4, 2)
    assert series.sobol().pairs.shape == (4, 4, 3, 4)
    np.testing.assert_allclose(ml.fit(x, field(x), INPUTS).std(), series.std(), rtol=1e-9)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_are_read_by_name(library):
    frame = pytest.importorskip(library).DataFrame
    x = ml.Study(INPUTS).ask(30)[1]
    points = frame({"c": x[:, 2], "note": ["ok"] * 30, "b": x[:, 1], "a": x[:, 0]})
    series = ml.fit(points, frame({"u": x[:, 0] - x[:, 1], "v": x[:, 2]}), INPUTS)
    assert series.output_names == ("u", "v")
    np.testing.assert_allclose(series(points), np.c_[x[:, 0] - x[:, 1], x[:, 2]], atol=1e-12)


def test_any_named_series_reads_a_frame_by_name():
    series = ml.Series([[1, 0], [0, 1]], [1, 10], basis="chebyshev", domain=[(-1, 1)] * 2, names=["a", "b"])
    frame = pandas.DataFrame({"b": [0.5], "a": [0.25]})
    assert series(frame)[0] == series(frame.iloc[0]) == series({"b": 0.5, "a": 0.25}) == pytest.approx(5.25)
    with pytest.raises(ValueError, match="one column named 'b'"):
        series(frame.rename(columns={"b": "B"}))


def test_points_outside_the_inputs_are_refused():
    series = ml.Study([(0, 1), stats.lognorm(1)]).run(lambda x: x[:, 0] + np.log(x[:, 1]), budget=20)
    with pytest.raises(ValueError, match=r"x0 = 2\.0.*extrapolation"):
        series([2, 1])
    assert series([2, 1], extrapolate=True) == pytest.approx(2)
    with pytest.raises(ValueError, match="no value at x1 = -1"):
        series([0, -1], extrapolate=True)


def test_the_version_2_series_and_study_open_without_scipy(tmp_path):
    shutil.copy(FROZEN / "study.checkpoint", tmp_path)
    program = f"""
import sys
sys.modules["scipy"] = None
import numpy as np, multilattice as ml
series, study = ml.load({str(FROZEN / "series.npz")!r}), ml.Study.open("study.checkpoint")
assert (series.names, series.output_names) == (("a", "b", "c", "g"), ("power", "T[0]", "T[1]"))
assert np.allclose(series([1.2, 1.5, 0.25, 9.81]), [2.25 * np.exp(1.2), 0.95, 1.9], rtol=1e-5)
assert np.allclose(series.mean(), [7 / 3 * np.exp(1.045), 0.5, 1], rtol=1e-5)
assert series.diagnostics.failed_points.shape == (1, 4) and series.n_samples == 39
a, b, c, _ = study.samples.points[1:40].T
assert np.allclose(study.samples.values[1:40], np.c_[b**2 * np.exp(a), a - c, 2 * (a - c)], rtol=1e-9)
assert study.samples.reasons == {{0: "no mesh"}} and study.ask(1)[0] == [42]
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert len(ml.Study(INPUTS, checkpoint=tmp_path / "study.checkpoint").samples) == 43


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, ValueError, "give a budget"),
        ({"q2": 99}, ValueError, "between 0 and 1"),
        ({"budget": 2}, ValueError, "at least 3"),
        ({"budget": 10**6}, ml.LimitError, "limit of 100,000"),
    ],
)
def test_misuse(options, error, message):
    with pytest.raises(error, match=message):
        ml.Study(INPUTS).run(smooth, **options)


def test_ignition_in_cantera():
    pytest.importorskip("cantera")
    import ignition

    ratios = []
    for seed in range(3):
        series, error = ignition.main(budget=120, fresh=64, seed=seed)
        assert error < 0.1
        assert series.names[series.sobol().total.argmax()] == "11: H + O2 <=> O + OH"
        ratios.append(np.sqrt(1 - series.q2) / error)
    assert 0.5 < np.median(ratios) < 2
    assert min(ratios) > 0.4


@pytest.mark.slow
def test_twenty_thousand_runs(rng):
    series = ml.Study(INPUTS).run(lambda x: smooth(x) + 0.01 * rng.standard_normal(len(x)), budget=20_000)
    assert series.n_samples == 20_000
    assert series.validate(smooth) < 2e-3


def test_looking_inputs_up_by_name_needs_as_dict():
    with pytest.raises(ml.SamplingError, match="as_dict=True"):
        ml.Study({"a": (0, 1)}).run(lambda x: x["a"], budget=30)


def test_the_points_are_a_scrambled_sobol_sequence():
    x = ml.Study([(0, 1)] * 4 + [2.0] + [(0, 1)] * 4, seed=3).ask(256)[1][:, np.arange(9) != 4]
    plain = stats.qmc.Sobol(8, scramble=False).random(256)
    # Scrambling renames the cells of each level, so the counts in boxes stay those of SciPy's net.
    for first, second in itertools.combinations(range(8), 2):
        ours, theirs = (np.histogram2d(*p[:, [first, second]].T, 16, [(0, 1)] * 2)[0] for p in (x, plain))
        assert sorted(ours.flat) == sorted(theirs.flat)


def test_no_two_early_points_in_many_inputs_lie_beside_each_other():
    x = ml.Study([(0, 1)] * 12).ask(128)[1]
    assert (np.linalg.norm(x[:, None] - x, axis=-1) + np.eye(128)).min() > 0.4
    assert (np.sort((64 * x[:64]).astype(int), axis=0) == np.arange(64)[:, None]).all()


@pytest.mark.parametrize(
    ("version", "expected"),
    [(4, [0.404648391869755, 0.6184084588271648]), (5, [0.467148391869755, 0.3684084588271648])],
)
def test_a_checkpoint_goes_on_with_its_own_latin_points(version, expected, tmp_path):
    path = tmp_path / "runs"
    path.write_bytes(
        (Path(__file__).parent / "data" / f"version-{version}" / "latin.checkpoint").read_bytes()
    )
    study = ml.Study.open(path)
    study.ask(20)
    assert study.samples.points[39, :2] == pytest.approx(expected, abs=1e-15)


def test_a_high_degree_in_one_input_cannot_pass_for_an_interaction():
    def rotor(x):
        a, b, radius, length = x.T
        return radius * np.cos(3 * a) + length * np.sin(2 * (a - b)) + radius * length

    inputs = [(0, 2 * np.pi)] * 2 + [(0.5, 1)] * 2
    fits = [ml.Study(inputs, seed=seed).run(rotor, budget=500) for seed in range(5)]
    errors, estimates = np.array([(series.validate(rotor), series.error_estimate) for series in fits]).T
    assert np.count_nonzero(errors < 0.03) >= 4
    assert (errors < np.minimum(0.05, 3 * estimates)).all()


def test_two_levels_of_a_rare_count_give_a_series_and_a_warning():
    with pytest.warns(ml.AccuracyWarning) as caught:
        series = ml.Study([stats.zipf(6.6)]).run(lambda x: x[:, 0], budget=150, q2=0.99)
    assert series.diagnostics.doubts
    assert any("before it could confirm" in str(warning.message) for warning in caught)
