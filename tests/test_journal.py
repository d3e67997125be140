"""The journal by itself: reading it, sharing it, and going on after failed runs."""

import functools
import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from multilattice._base.checks import Floats
from multilattice._sampling.journal import Journal
from multilattice._sampling.records import Record
from multilattice._sampling.sampler import HOPELESS, sampling
from multilattice._sampling.sources import LatticePoints, RandomPoints, Source
from multilattice._space.inputs import Inputs
from reference import ROOT, Recorder, run_python, start_python
from released import RELEASED, SEARCHES

FROZEN = ROOT / "tests" / "data" / "version-2" / "run.checkpoint"
FROZEN_PLAN = ml.Plan.from_lattices(
    [[0, 0], [1, 0]], [5, 7], [1, 2], domain=[(1, 3), (-1, 0)], names=["a", "b"]
)
INPUTS = Inputs.checked(2)
# Point j is (j, 3j mod 100) / 100.
HUNDRED = LatticePoints(100, np.array([1, 3]))


def sampler_for(f, checkpoint=None, **options):
    options = {"vectorized": True, "executor": None, "progress": False, "keep_going": True, **options}
    return sampling(f, INPUTS, checkpoint=checkpoint, **options)


def test_the_version_2_checkpoint_opens_and_resumes(tmp_path):
    samples = ml.read_samples(FROZEN)
    nodes = [[j / size, 2 * j % size / size] for size in (5, 7) for j in range(size == 7, size)]
    np.testing.assert_allclose(samples.points, np.array(nodes) * [2, 1] + [1, -1], atol=1e-15)
    assert (samples.ids.tolist(), samples.names) == (list(range(11)), ("a", "b"))
    assert samples.status.tolist() == ["ok"] * 8 + ["failed"] + ["pending"] * 2
    assert samples.reasons == {8: "raised OSError('no licence')"}
    np.testing.assert_array_equal(samples.values[:8], samples.points[:8] ** 2)
    assert np.isnan(samples.values[8:]).all()

    f, path = Recorder(np.square), shutil.copy(FROZEN, tmp_path)
    assert ml.approximate(f, FROZEN_PLAN, checkpoint=path) == ml.approximate(np.square, FROZEN_PLAN)
    assert (f.count, ml.read_samples(path).reasons) == (3, {})


@pytest.mark.parametrize("name", SEARCHES)
def test_every_run_of_a_search_can_be_read_also_from_version_1(name, tmp_path):
    search, f = SEARCHES[name]
    path = shutil.copy(RELEASED / f"{name}-half.checkpoint", tmp_path)
    with pytest.raises(ml.FormatError, match="version 1"):
        ml.read_samples(path)
    series = search(f, checkpoint=path)
    samples = ml.read_samples(path)
    finished = samples.status == "ok"
    assert finished.sum() == series.n_samples
    np.testing.assert_allclose(samples.values[finished], f(samples.points[finished]), atol=1e-13)
    # A Chebyshev point is a sine, whose last bit is the system's. The file was written on Linux.
    earlier, slack = np.load(RELEASED / f"{name}-half.npy"), 0 if sys.platform == "linux" else 1e-15
    assert all(np.abs(samples.points - point).max(axis=1).min() <= slack for point in earlier)


@given(st.floats(0, 1), st.binary(max_size=3), st.integers(0, 3), st.booleans())
def test_damage_gives_true_samples_or_a_refusal(tmp_path, recwarn, share, inserted, removed, cut):
    data, whole = bytearray(FROZEN.read_bytes()), ml.read_samples(FROZEN)
    place = int(share * len(data))
    data[place : None if cut else place + removed] = inserted
    (tmp_path / "run").write_bytes(data)
    try:
        samples = ml.read_samples(tmp_path / "run")
    except ml.FormatError:
        return
    np.testing.assert_array_equal(samples.points, whole.points[samples.ids])
    for number, values in zip(
        samples.ids[samples.status == "ok"], samples.values[samples.status == "ok"], strict=True
    ):
        np.testing.assert_array_equal(values, whole.values[number])


@pytest.mark.parametrize(
    "description",
    [
        {"kind": "spiral"},
        {"kind": "lattice", "size": 5},
        {"kind": "lattice", "size": -5, "generator": [1, 2]},
        {"kind": "lattice", "size": 5, "generator": [1, 2, 3]},
        {"kind": "random", "dim": 2, "count": 10**15, "seed": 0, "purpose": ""},
        [],
    ],
    ids=str,
)
def test_points_that_make_no_sense_are_refused(description, tmp_path):
    record = Record(b"s", json.dumps(description).encode(), b"another key", 11)
    (tmp_path / "run").write_bytes(FROZEN.read_bytes() + record.encoded())
    with pytest.raises((ml.FormatError, ml.LimitError)):
        ml.read_samples(tmp_path / "run")


def test_a_new_kind_of_source_needs_only_its_nodes(tmp_path):
    @dataclass(frozen=True, eq=False)
    class Diagonal(Source, kind="a test's"):
        places: Floats
        count = 3

        def nodes(self, start, stop):
            return np.c_[self.places, self.places][start:stop]

    for expected in (3, 0):
        with sampler_for(f := Recorder(np.sqrt), tmp_path / "run") as sampler:
            sampler.sample([Diagonal(np.array([0.1, 1 / 3, 1]))])
        assert f.count == expected
    assert ml.read_samples(tmp_path / "run").points[:, 0].tolist() == [0.1, 1 / 3, 1]


def test_processes_take_turns_and_see_each_others_records(tmp_path):
    journal = Journal(INPUTS, {"function": "test"}, tmp_path / "run")
    with journal.locked():
        journal.add(HUNDRED)
    code = """
        from multilattice._sampling.journal import Journal
        from multilattice._sampling.sources import RandomPoints
        journal = Journal.read({path!r})
        for number in range(99 - {me}, -1, -3):
            with journal.locked(wait=60):
                journal.record(*journal.locate(number), np.array([float(number)]))
                journal.note(len(journal.notes))
                journal.add(RandomPoints(2, 1, number, "more"))
    """
    for process in [start_python(code.format(path=str(tmp_path / "run"), me=me)) for me in range(3)]:
        assert process.communicate(timeout=60) == ("", "")
    journal.refresh()
    assert journal.notes == list(range(100))
    assert journal.samples().ids.tolist() == list(range(200))
    assert journal.samples().values[:100].tolist() == list(range(100))
    with pytest.raises(ValueError, match="no run with the id 200"):
        journal.locate(200)


@pytest.mark.skipif(sys.platform != "linux", reason="needs rlimits")
@pytest.mark.parametrize("executor", ["None", "ThreadPoolExecutor(3)"])
def test_a_full_disk_is_named_and_loses_nothing(executor, tmp_path):
    code = f"""
        import resource
        from concurrent.futures import ThreadPoolExecutor
        from test_sampling import line, wave
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
        saved = [0]
        try:
            ml.approximate(
                wave, line(99), vectorized=False, executor={executor}, checkpoint={str(tmp_path / "run")!r},
                progress=lambda stage, done, total: saved.append(done),
            )
        except OSError as error:
            print(max(saved), error)
    """
    saved, message = run_python(code).split(maxsplit=1)
    assert "cannot add to the checkpoint" in message
    assert str(tmp_path / "run") in message
    assert np.isfinite(ml.read_samples(tmp_path / "run").values).sum() == int(saved) > 20


def sevens_fail(x):
    numbers = np.rint(100 * x[..., 0])
    if (numbers % 14 == 0).any():
        raise OSError("diverged")
    return np.where(numbers % 7 == 0, np.inf, numbers)


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("options", [{"vectorized": False}, {}, {"chunk_size": 32}], ids=str)
def test_keep_going_records_failures_and_does_not_repeat_them(options, threaded, tmp_path, capsys):
    expected = np.where(np.arange(100) % 7, np.arange(100), np.nan)
    with ThreadPoolExecutor(3) as pool:
        options = {"executor": pool if threaded else None, "progress": True, **options}
        with sampler_for(sevens_fail, tmp_path / "run", **options) as sampler:
            np.testing.assert_array_equal(sampler.sample([HUNDRED])[:, 0], expected)
        assert isinstance(sampler.first_error, OSError)
        with sampler_for(pytest.fail, tmp_path / "run", **options) as sampler:
            np.testing.assert_array_equal(sampler.sample([HUNDRED])[:, 0], expected)
    assert "100/100, 15 failed" in capsys.readouterr().err
    reasons = ["raised OSError('diverged')", "returned inf, which is not finite"]
    assert ml.read_samples(tmp_path / "run").reasons == {n: reasons[n % 2] for n in range(0, 100, 7)}


@pytest.mark.parametrize("source", [HUNDRED, RandomPoints(2, 5, 0, "few")])
def test_an_f_that_never_works_is_given_up_and_can_be_mended(source, tmp_path):
    sampler = functools.partial(sampler_for, checkpoint=tmp_path / "run", vectorized=False)
    failed = min(HOPELESS, source.count)
    with (
        sampler(lambda x: 1 / 0) as broken,
        pytest.raises(ml.SamplingError, match=f"first {failed} runs") as caught,
    ):
        broken.sample([source])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    with sampler(np.sum) as mended:
        assert np.isfinite(mended.sample([source])).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_chosen_ids_are_completed_and_f_can_be_told_them(vectorized):
    journal = Journal(INPUTS, {})
    journal.add(RandomPoints(2, 10, 0, "first"))
    journal.add(HUNDRED)
    with sampler_for(lambda x, ids: 1.0 * ids, journal, vectorized=vectorized, with_ids=True) as sampler:
        sampler.complete([57, 3, 9, 10, 11])
    samples = journal.samples()
    assert samples.values[samples.status == "ok"].tolist() == [3, 9, 10, 11, 57]
