"""Saved plans and series: round trips, released files, and damage of every kind."""

import io
import os
import shutil
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from multilattice._io import archive as _archive
from reference import METHODS, ROOT, Recorder, matrix, run_python, start_python

RELEASED = ROOT / "tests" / "data" / "version-1"


def released_model(x):
    return np.c_[x[:, 0] ** 2 * x[:, 1], 1 + x[:, 1]]


def resave(source, target, sign=True, **changes):
    with np.load(source) as archive:
        parts = {name: archive[name] for name in archive if name != "checksum"}
        stated = archive["checksum"]
    parts = {name: np.asarray(value) for name, value in (parts | changes).items() if value is not None}
    np.savez(target, **parts, checksum=_archive.checksum(parts) if sign else stated)
    return target


@pytest.mark.parametrize(
    "options", [*({"method": method} for method in METHODS), {"basis": "chebyshev"}], ids=str
)
def test_round_trip(options, tmp_path, rng):
    frequencies = rng.permutation(ml.hyperbolic_cross(3, 30, signed=False)).astype(np.uint16)
    plan = ml.Plan(frequencies, domain=[(-1, 2)] * 3, names=["a", "=b", "ç d"], **options)
    values = rng.standard_normal((plan.n_nodes, 2))
    for original in (plan, plan.fit(values)):
        original.save(tmp_path / "saved")
        assert ml.load(tmp_path / "saved") == original
        assert ml.load(tmp_path / "saved").frequencies.dtype == np.uint16
        with np.load(tmp_path / "saved", allow_pickle=False) as archive:
            np.testing.assert_array_equal(dict(archive)["frequencies"], frequencies)
    plan.save(tmp_path / "saved")
    np.testing.assert_array_equal(ml.load(tmp_path / "saved").reconstruct(values), plan.reconstruct(values))
    assert [path.name for path in tmp_path.iterdir()] == ["saved"]


def test_the_version_1_plan_opens():
    plan = ml.load(RELEASED / "plan.npz")
    assert (plan.method, plan.basis, plan.names) == ("least-squares", "chebyshev", ("a", "b"))
    np.testing.assert_array_equal(plan.frequencies, ml.hyperbolic_cross(2, 6, signed=False))
    assert plan.domain.tolist() == [[-1, 2], [3, 4]]
    exact = np.arange(len(plan.frequencies))
    values = matrix(plan.frequencies, plan.nodes(), "chebyshev") @ exact
    np.testing.assert_allclose(plan.reconstruct(values), exact, atol=1e-10)
    np.testing.assert_allclose(plan.points(), np.load(RELEASED / "points.npy"), rtol=0, atol=1e-14)


def test_the_version_1_series_opens():
    series, x = ml.load(RELEASED / "series.npz"), np.array([[0.5, 3.25], [-1, 4]])
    np.testing.assert_allclose(series(x), released_model(x), atol=1e-12)
    assert (series.names, series.stopped_by, series.history[-1][0]) == (("a", "b"), "tol", series.n_samples)
    assert series.error_estimate < 1e-12


def test_the_version_1_checkpoint_resumes(tmp_path):
    f, path = Recorder(released_model), shutil.copy(RELEASED / "run.checkpoint", tmp_path)
    series = ml.approximate(f, ml.load(RELEASED / "plan.npz"), checkpoint=path)
    assert f.count == 0
    with pytest.raises(ml.FormatError, match="is a checkpoint"):
        ml.load(path)
    np.testing.assert_allclose(series([2, 3]), [12, 4])


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def half_written(stream, **_):
        stream.write(b"PK")
        raise OSError("disk full")

    ml.Plan([0, 1]).save(tmp_path / "plan.npz")
    monkeypatch.setattr(np, "savez", half_written)
    with pytest.raises(OSError, match="disk full"):
        ml.Plan([5]).save(tmp_path / "plan.npz")
    assert [ml.load(path) for path in tmp_path.iterdir()] == [ml.Plan([0, 1])]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 6, "sign": False}, "version 6.*upgrade"),
        ({"domain": [[-1.0, 2.5], [3, 4]], "sign": False}, "altered"),
        ({"format": None}, "not a multilattice"),
        ({"sizes": None}, "'sizes' is missing"),
        ({"sizes": [3], "generators": [[1, 1]]}, "cannot separate"),
        ({"method": "halving"}, "does not solve"),
        ({"solver": "read-off"}, "cannot serve"),
        ({"frequencies": [[0.5, 1]]}, "wrong type"),
    ],
)
def test_altered_files(changes, message, tmp_path):
    with pytest.raises(ml.FormatError, match=rf"bad\.npz.*{message}"):
        ml.load(resave(RELEASED / "plan.npz", tmp_path / "bad.npz", **changes))


def test_a_plan_that_claims_to_halve_must(tmp_path):
    plan = ml.Plan(ml.hyperbolic_cross(3, 4), "halving")
    plan.save(tmp_path / "plan.npz")
    lattices = {"sizes": [2, *plan.sizes], "generators": np.vstack([[1, 1, 1], plan.generators])}
    with pytest.raises(ml.FormatError, match="more than half"):
        ml.load(resave(tmp_path / "plan.npz", tmp_path / "bad.npz", **lattices))


@pytest.mark.parametrize("name", ["plan.npz", "series.npz"])
@given(
    st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 4)), min_size=1, max_size=3),
    st.data(),
)
def test_damaged_bytes_give_the_original_or_a_refusal(name, tmp_path, edits, data):
    content = bytearray((RELEASED / name).read_bytes())
    for share, inserted, removed in edits:
        place = int(share * len(content))
        content[place : place + (len(inserted) if removed < 3 else removed)] = inserted
    (tmp_path / name).write_bytes(content[: data.draw(st.none() | st.integers(0, len(content)))])
    try:
        loaded = ml.load(tmp_path / name)
    except (ml.FormatError, ml.LimitError):
        return
    assert loaded == ml.load(RELEASED / name)


odd_entries = st.one_of(
    st.none(),
    st.sampled_from(
        ["plan", "series", "fourier", "cosine", "compact", "custom", "substitution", "uint8", "O", ""]
    ),
    st.integers(-2, 5),
    *(
        st.builds(lambda items, shape: np.resize(np.array(items), shape), st.lists(items, min_size=1), shapes)
        for items in (
            st.integers(-3, 300),
            st.integers(-(2**63), 2**63 - 1),
            st.floats(),
            st.text(max_size=2),
        )
        for shapes in [st.lists(st.sampled_from([0, 1, 2, 3, 27]), max_size=3)]
    ),
)


@pytest.mark.parametrize("name", ["plan.npz", "series.npz"])
@given(st.data())
def test_odd_entries_with_a_right_checksum_give_a_sound_object_or_a_refusal(name, tmp_path, data):
    with np.load(RELEASED / name) as archive:
        names = st.sampled_from(sorted(set(archive) - {"checksum"}))
    path = resave(
        RELEASED / name, tmp_path / name, **data.draw(st.dictionaries(names, odd_entries, max_size=2))
    )
    try:
        loaded = ml.load(path)
    except (ml.FormatError, ml.LimitError):
        return
    assert str(loaded.dim) in repr(loaded)
    loaded.save(path)
    assert ml.load(path) == loaded


@pytest.mark.skipif(sys.platform != "linux", reason="needs rlimits")
def test_hostile_sizes_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<i8", "fortran_order": False, "shape": (10**12, 9)}
    )
    with zipfile.ZipFile(tmp_path / "header.npz", "w") as archive:
        archive.writestr("frequencies.npy", header.getvalue())
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w") as archive:
        archive.writestr("frequencies.npy", b"")
        archive.infolist()[0].file_size = 2**40
    np.savez(tmp_path / "pickle.npz", format=np.array([print], dtype=object))
    resave(RELEASED / "plan.npz", tmp_path / "large.npz", sizes=[2**31 - 1], generators=[[1, 99]])
    resave(RELEASED / "plan.npz", tmp_path / "larger.npz", sizes=[2**61 - 1], generators=[[1, 99]])
    code = f"""
        import pathlib, resource
        ml.set_num_threads(2)
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        for path in sorted(pathlib.Path({str(tmp_path)!r}).iterdir()):
            try:
                ml.load(path)
            except ValueError as error:
                print(path.stem, type(error).__name__)
    """
    assert dict(map(str.split, run_python(code).splitlines())) == {
        **dict.fromkeys(["bomb", "large", "larger"], "LimitError"),
        **dict.fromkeys(["header", "pickle"], "FormatError"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout")
def test_saving_to_standard_output_appends_to_a_log(tmp_path):
    (tmp_path / "log").write_bytes(b"earlier\n")
    code = f"""
        from multilattice._cli import main
        main(["nodes", {str(RELEASED / "plan.npz")!r}, "--stop", "1", "-o", "/dev/stdout"])
        main("plan --set cross --dim 2 --radius 2 -o /dev/fd/1".split())
    """
    with open(tmp_path / "log", "ab") as log, start_python(code, stdout=log) as process:
        assert process.communicate()[1] == ""
    text, mark, rest = (tmp_path / "log").read_bytes().partition(b"PK")
    assert (text[:8], text.count(b"\n")) == (b"earlier\n", 3)
    (tmp_path / "plan.npz").write_bytes(mark + rest)
    assert ml.load(tmp_path / "plan.npz") == ml.Plan(ml.hyperbolic_cross(2, 2))


@pytest.mark.skipif(sys.platform == "win32", reason="directories cannot be synced there")
def test_saving_needs_no_chmod_and_syncs_the_directory(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    synced = []
    ml.Plan([0, 1]).save(tmp_path / "plan.npz")
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    ml.Plan([5]).save(tmp_path / "plan.npz")
    assert ml.load(tmp_path / "plan.npz") == ml.Plan([5])
    assert synced == [(tmp_path / "plan.npz").stat().st_ino, tmp_path.stat().st_ino]
