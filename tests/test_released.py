"""What the first release offered and stored keeps working."""

import inspect
import json
import pickle
import re
import shutil

import numpy as np
import pytest

import multilattice as ml
from reference import Recorder
from released import RELEASED, SEARCHES, interface

# About twice the relative error that the first release reached with these calls.
ERRORS = {"adapt-fourier": 7e-4, "adapt-chebyshev": 5e-9, "adapt-cosine": 5e-3}
ROUNDING = 1e-13


def unpickled(name):
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


def test_every_name_argument_and_flag_is_still_there():
    now = interface()
    for name, released in json.loads((RELEASED / "interface.json").read_text()).items():
        assert set(released) <= set(now[name]), name
        if not name.startswith("$"):
            by_position = [argument for argument in released if argument[0] != "*"]
            assert now[name][: len(by_position)] == by_position, name
            assert all("=" in added for added in set(now[name]) - set(released)), name


def test_pickles_open_whole():
    series = ml.load(RELEASED / "series.npz")
    assert unpickled("plan") == ml.load(RELEASED / "plan.npz")
    assert unpickled("series") == series
    np.testing.assert_array_equal(unpickled("sobol").total, series.sobol().total)
    assert unpickled("lattice") == ml.Lattice(2**70 + 1, [1, 2**65])
    table, error = unpickled("table"), unpickled("error")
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


@pytest.mark.parametrize("state", ["half", "finished"])
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_goes_on_without_running_a_stored_sample_again(name, state, tmp_path):
    search, f = SEARCHES[name]
    path = shutil.copy(RELEASED / f"{name}-{state}.checkpoint", tmp_path)
    stored = set(map(tuple, np.load(RELEASED / f"{name}-{state}.npy")))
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
