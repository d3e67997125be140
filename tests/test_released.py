"""What the releases offered and stored keeps working."""

import inspect
import itertools
import json
import os
import pickle
import re
import shutil
import warnings

import numpy as np
import pytest

import multilattice as ml
from multilattice._cli import main
from multilattice._sampling.records import RecordFile
from pickles import load_pickle
from reference import Recorder
from released import (
    BOX,
    FOURTH,
    KINDS,
    RELEASED,
    SEARCHES,
    SECOND,
    STUDIES,
    THIRD,
    THIRD_RELEASE,
    answers,
    interface,
    of_kinds,
    smooth,
)

# About twice the relative error that the first release reached with these calls.
ERRORS = {"adapt-fourier": 7e-4, "adapt-chebyshev": 5e-9, "adapt-cosine": 5e-3}
ROUNDING = 1e-13
RELEASES = pytest.mark.parametrize(
    "release", [RELEASED, SECOND, THIRD_RELEASE], ids=["first", "second", "third"]
)
SERIES = ["fourier", "complex", "chebyshev", "cosine", "linear", "log", "mixed", "field"]


def unpickled(name, release=RELEASED):
    return load_pickle(release / f"{name}.pickle")


@RELEASES
def test_every_name_argument_and_flag_is_still_there(release):
    now = interface()
    for name, released in json.loads((release / "interface.json").read_text()).items():
        assert set(released) <= set(now[name]), name
        if not name.startswith("$"):
            by_position = [argument for argument in released if argument[0] != "*"]
            assert now[name][: len(by_position)] == by_position, name
            assert all("=" in added for added in set(now[name]) - set(released)), name


@RELEASES
def test_pickles_open_whole(release):
    series = ml.load(release / "series.npz")
    assert unpickled("plan", release) == ml.load(release / "plan.npz")
    assert unpickled("series", release) == series
    np.testing.assert_array_equal(unpickled("sobol", release).total, series.sobol().total)
    assert unpickled("lattice", release) == ml.Lattice(2**70 + 1, [1, 2**65])
    table, error = unpickled("table", release), unpickled("error", release)
    assert (table.values.tolist(), table.names) == ([[1, 2], [3, 4.5]], ("a", "b"))
    assert (type(error), str(error), error.rows) == (ml.SeparationError, "rows collide", (1, 2))


@pytest.mark.parametrize("name", ["plan", "series", "sobol", "lattice", "table", "error"])
def test_new_pickles_name_no_private_module(name):
    original = unpickled(name)
    data = pickle.dumps(original)
    assert b"multilattice._" not in data
    assert repr(pickle.loads(data)) == repr(original)


def test_public_things_show_their_source():
    for name in set(ml.__all__) - {"plot"}:
        assert re.search(rf"^(class|def) {name}\b", inspect.getsource(getattr(ml, name)), re.MULTILINE)


def stored_searches():
    for release, name, state in itertools.product([RELEASED, SECOND], SEARCHES, ["half", "finished"]):
        is_quick = release == RELEASED or (state == "half" and name in ("adapt-chebyshev", "sparse-box"))
        marks = [] if is_quick else [pytest.mark.slow]
        yield pytest.param(name, state, release, marks=marks, id=f"{name}-{state}-{release.name}")
    for name in ("adapt-fourier", "adapt-chebyshev"):
        yield pytest.param(name, "finished", THIRD_RELEASE, id=f"{name}-finished-{THIRD_RELEASE.name}")


@pytest.mark.parametrize(("name", "state", "release"), list(stored_searches()))
def test_a_search_goes_on_without_running_a_stored_sample_again(name, state, release, tmp_path):
    search, f = SEARCHES[name]
    path = shutil.copy(release / f"{name}-{state}.checkpoint", tmp_path)
    stored = set(map(tuple, np.load(release / f"{name}-{state}.npy")))
    if name.startswith("sparse"):
        # All lattices start at the origin, and a shift of it can recur: those are separate samples.
        stored = {point for point in stored if np.count_nonzero(point) > 1}
    recorder = Recorder(f)
    series = search(recorder, checkpoint=path)
    assert not stored & {tuple(point) for batch in recorder.batches for point in batch}
    assert series.validate(f) < ERRORS.get(name, ROUNDING)
    if name.startswith("adapt"):
        assert series.n_samples == len(stored) + recorder.count

    again = Recorder(f)
    assert search(again, checkpoint=path).validate(f) < ERRORS.get(name, ROUNDING)
    assert again.count == 0


@pytest.mark.parametrize("name", SERIES)
def test_a_stored_series_gives_the_answers_that_it_gave(name, tmp_path):
    series = ml.load(SECOND / f"series-{name}.npz")
    assert unpickled(f"series-{name}", SECOND) == series
    series.save(tmp_path / "again.npz")
    assert ml.load(tmp_path / "again.npz") == series
    with np.load(SECOND / f"series-{name}.npz") as old, np.load(tmp_path / "again.npz") as new:
        assert new["version"] == old["version"]

    with np.load(SECOND / f"series-{name}-answers.npz") as stored:
        released = dict(stored)
    assert np.ravel(series.scale).tolist() == released.pop("scale").tolist()
    assert list(series.output_names or ()) == released.pop("output_names").tolist()
    now = answers(series, released.pop("points"))
    # These come from sampled points, which a release is free to choose anew.
    sampled = {"quantiles"}
    if "log" in np.ravel(series.scale):
        sampled |= {"mean", "variance", "first", "total", "main_effect"}
    for key, value in released.items():
        share = 2e-3 if key in sampled else 1e-11
        size = 1.0 if key in ("first", "total") else 1e-3 * np.abs(value).max(initial=0)
        np.testing.assert_allclose(now[key], value, rtol=share, atol=share * size, err_msg=key)


def test_stored_diagnostics_and_errors_open_whole():
    stored, pickled = ml.load(SECOND / "series-mixed.npz").diagnostics, unpickled("diagnostics", SECOND)
    assert (len(stored.failed_points), stored.runs[-1]) == (2, 118)
    for name in ("actual", "predicted", "runs", "errors", "failed_points", "failure_region"):
        np.testing.assert_array_equal(getattr(pickled, name), getattr(stored, name))
    error = unpickled("sampling-error", SECOND)
    assert (type(error), error.node, error.point.tolist()) == (ml.SamplingError, 2, [0.5])
    assert error.samples.status.tolist() == ["ok", "ok", "failed", "pending"]


@pytest.mark.parametrize("basis", ["fourier", "chebyshev", "cosine"])
def test_a_stored_plan_has_its_points(basis):
    plan = ml.load(SECOND / f"plan-{basis}.npz")
    assert (plan.basis, plan.names) == (basis, ("a", "b", "c"))
    np.testing.assert_allclose(plan.points(), np.load(SECOND / f"plan-{basis}.npy"), rtol=0, atol=1e-15)


def test_a_plan_s_checkpoint_goes_on(tmp_path):
    plan, recorder = ml.load(SECOND / "plan-chebyshev.npz"), Recorder(smooth)
    path = shutil.copy(SECOND / "approximate-half.checkpoint", tmp_path)
    is_left = ml.read_samples(path).status != "ok"
    series = ml.approximate(recorder, plan, checkpoint=path)
    assert plan.domain.tolist() == list(map(list, BOX))
    assert 0 < recorder.count == is_left.sum() < plan.n_nodes
    np.testing.assert_allclose(series.coefficients, plan.fit(smooth(plan.points())).coefficients, atol=1e-13)


@pytest.mark.parametrize("way", ["inputs", "open", "pickle"])
@pytest.mark.parametrize("name", STUDIES)
def test_a_half_finished_study_goes_on(name, way, tmp_path):
    inputs, seed, f = STUDIES[name]
    path = shutil.copy(SECOND / f"{name}.checkpoint", tmp_path)
    if way == "pickle":
        study = unpickled(name, SECOND)
    else:
        study = ml.Study.open(path) if way == "open" else ml.Study(inputs, checkpoint=path, seed=seed)
    then, recorder = unpickled(f"{name}-samples", SECOND), Recorder(f)
    assert (study.samples.status.tolist(), study.samples.reasons) == (then.status.tolist(), {30: "no mesh"})
    np.testing.assert_array_equal(study.samples.values, then.values)
    with pytest.warns(ml.AccuracyWarning, match="failed"):
        series = study.run(recorder, budget=60)
    assert (recorder.count, series.n_samples) == (29, 59)
    np.testing.assert_allclose(study.samples.points, np.load(SECOND / f"{name}.npy"), rtol=1e-12)
    with open(path, "rb") as stream:
        assert stream.readline() == b"multilattice checkpoint 2\n"


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_half_finished_study_of_a_program_goes_on(tmp_path, capsys):
    for name in ("program.toml", "program.samples"):
        shutil.copy(SECOND / name, tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert main(["run", str(tmp_path / "program.toml"), "--budget", "24", "--keep", "all"]) == 0
    assert "changed" not in capsys.readouterr().err
    assert sorted(int(path.name) for path in (tmp_path / "program.runs").iterdir()) == list(range(20, 24))
    samples = ml.read_samples(tmp_path / "program.samples")
    np.testing.assert_allclose(samples.values[:, 0], samples.points.sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize(
    ("folder", "name", "version"),
    [
        *((THIRD, name, 3) for name in ("kinds", "table", "bases")),
        # The intervals of "units" are in the units of f, although it is fitted on the log scale.
        *((THIRD_RELEASE, name, 3) for name in ("units", "doubtful", "truncated")),
        (THIRD_RELEASE, "box", 1),
        *((FOURTH, name, 4) for name in ("settings", "sum")),
    ],
)
def test_a_series_with_intervals_gives_the_answers_that_it_gave(folder, name, version):
    series = ml.load(folder / f"series-{name}.npz")
    assert unpickled(f"series-{name}", folder) == series == pickle.loads(pickle.dumps(series))
    with (
        np.load(folder / f"series-{name}.npz") as file,
        np.load(folder / f"series-{name}-answers.npz") as stored,
    ):
        assert (file["version"], np.ravel(series.scale).tolist()) == (version, stored["scale"].tolist())
        for key, method in [
            ("values", series),
            ("gradients", series.gradient),
            ("intervals", series.interval),
        ]:
            size = np.abs(stored[key]).max()
            np.testing.assert_allclose(method(stored["points"]), stored[key], atol=1e-11 * size, err_msg=key)
        np.testing.assert_allclose(series.q2, stored["q2"], rtol=1e-12)


def test_a_plan_and_the_small_things_of_version_3_open_whole():
    plan = ml.load(THIRD / "plan.npz")
    assert plan.basis == ("chebyshev", "fourier", "cosine")
    np.testing.assert_allclose(plan.points(), ml.read_samples(THIRD / "plan.checkpoint").points, atol=1e-15)
    assert repr(unpickled("inputs", THIRD)) == repr(list(KINDS["inputs"].values())[:3])
    np.testing.assert_allclose(unpickled("shapley", THIRD).values, [0.2, 0.8])
    assert unpickled("probability", THIRD).value == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("way", ["inputs", "open", "pickle"])
@pytest.mark.parametrize("name", ["study", "study-net"])
def test_a_half_finished_study_of_version_3_goes_on(name, way, tmp_path):
    path = shutil.copy(THIRD / f"{name}.checkpoint", tmp_path)
    if way == "pickle":
        study = unpickled(name, THIRD)
    else:
        study = ml.Study.open(path) if way == "open" else ml.Study(**KINDS, checkpoint=path)
    ids, points = study.ask(10)
    np.testing.assert_allclose(study.samples.points, np.load(THIRD / f"{name}.npy"), rtol=1e-12)
    with pytest.raises(ValueError, match="bounds"):
        study.tell(ids[0], {"share": 2.0, "excess": 0.0})
    study.tell(ids, of_kinds(points))
    np.testing.assert_allclose(
        study.samples.values.T, list(of_kinds(study.samples.points).values()), rtol=1e-10
    )


def test_the_doubts_of_the_third_release_open_whole():
    stored = ml.load(THIRD_RELEASE / "series-doubtful.npz").diagnostics
    pickled = unpickled("diagnostics", THIRD_RELEASE)
    assert len(stored.doubts) == 3
    for name in (
        "actual",
        "predicted",
        "runs",
        "errors",
        "failed_points",
        "failure_region",
        "doubts",
        "unseen",
    ):
        np.testing.assert_array_equal(getattr(pickled, name), getattr(stored, name))
    low, high = (chance := unpickled("probability", THIRD_RELEASE)).interval
    assert 0.1 < low < chance.value < high < 0.3


def test_a_finished_approximation_of_the_third_release_asks_for_no_sample(tmp_path):
    plan, recorder = ml.load(THIRD_RELEASE / "plan.npz"), Recorder(smooth)
    np.testing.assert_allclose(plan.points(), np.load(THIRD_RELEASE / "plan.npy"), rtol=0, atol=1e-15)
    path = shutil.copy(THIRD_RELEASE / "approximate.checkpoint", tmp_path)
    series = ml.approximate(recorder, plan.frequencies, basis="chebyshev", domain=BOX, checkpoint=path)
    assert recorder.count == 0
    np.testing.assert_allclose(
        series.coefficients, ml.load(THIRD_RELEASE / "series.npz").coefficients, atol=1e-4
    )


def test_an_approximation_of_the_third_release_goes_on_at_its_own_nodes(tmp_path):
    """This release would choose other lattices for so large a set."""
    path = shutil.copy(THIRD_RELEASE / "approximate-large.checkpoint", tmp_path)
    before, recorder = ml.read_samples(path), Recorder(lambda x: np.exp(-x.sum(axis=1)))
    series = ml.approximate(recorder, ml.lp_ball(6, 8, signed=False), basis="chebyshev", checkpoint=path)
    np.testing.assert_array_equal(recorder.points, before.points[before.status != "ok"])
    assert recorder.count == len(before) - 100
    assert series.validate(recorder.f) < 1e-4


def test_an_approximation_of_version_1_goes_on_though_it_stores_no_lattices(tmp_path):
    """Version 1 had the lattices of the third release, and of its records only those of values."""
    degrees = ml.lp_ball(6, 8, signed=False)
    source, path = THIRD_RELEASE / "approximate-large.checkpoint", tmp_path / "run"
    values = [record.encoded() for record in RecordFile(source).read() if record.kind == b"f"]
    path.write_bytes(b"\n".join([b"multilattice checkpoint 1", source.read_bytes().split(b"\n")[1], b""]))
    path.write_bytes(path.read_bytes() + b"".join(values))
    before, recorder = ml.read_samples(source), Recorder(lambda x: np.exp(-x.sum(axis=1)))
    for _ in range(2):
        series = ml.approximate(recorder, degrees, basis="chebyshev", checkpoint=path)
        np.testing.assert_array_equal(recorder.points, before.points[before.status != "ok"])
        assert series.validate(recorder.f) < 1e-4


def test_an_unknown_accuracy_and_the_groups_of_version_4_open_whole():
    series = ml.load(FOURTH / "series-unknown.npz")
    assert unpickled("series-unknown", FOURTH) == series
    with pytest.warns(ml.AccuracyWarning, match="comes from a series that explains too little"):
        assert (series.q2, series.sobol().total_interval.tolist()) == (None, [[0, 1]] * 2)
    assert "slice" in unpickled("probability", FOURTH).note
    left_out = ml.load(FOURTH / "series-settings.npz").diagnostics.left_out
    assert left_out == unpickled("diagnostics", FOURTH).left_out
    assert left_out.startswith("whole settings of x0 and x1")
