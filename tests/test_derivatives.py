"""The shapes in which users give gradients and known noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from multilattice._space.derivatives import checked_gradients, checked_noise
from multilattice._space.inputs import Inputs
from multilattice._space.outputs import Outputs

INPUTS = Inputs.given({"a": (0, 1), "b": (0, 2)})
ONE, NAMED = Outputs(((),)), Outputs(((), (2,)), ("y", "T"))
G = np.arange(24.0).reshape(4, 3, 2)
Y, T = G[:, 0], G[:, 1:]


def without(array, *index):
    array = array.copy()
    array[index] = np.nan
    return array


@pytest.mark.parametrize(
    "given",
    [
        Y,
        Y[:, None],
        Y.tolist(),
        {"b": Y[:, 1], "a": Y[:, 0]},
        pd.DataFrame({"b": Y[:, 1], "a": Y[:, 0]}),
        pd.DataFrame({"df/db": Y[:, 1], "df/da": Y[:, 0]}),
        [{"a": a, "b": b} for a, b in Y],
    ],
)
def test_gradients_of_one_output(given):
    assert_array_equal(checked_gradients("gradients", given, 4, ONE, INPUTS), Y[:, None])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (G, G),
        ({"T": T, "y": Y}, G),
        ({"T": T}, without(G, slice(None), 0)),
        ({"T": T, "y": None}, without(G, slice(None), 0)),
        ({"T": {"a": T[..., 0], "b": T[..., 1]}, "y": Y}, G),
        ({"a": G[..., 0], "b": {"T": T[..., 1], "y": Y[:, 1]}}, G),
        ({"a": G[..., 0]}, without(G, ..., 1)),
        ({"dy/da": Y[:, 0], ("y", "b"): Y[:, 1], ("a", "T"): T[..., 0], "dT/db": T[..., 1]}, G),
        ([G[0], None, G[2], {"y": Y[3], "T": T[3]}], without(G, 1)),
        (np.ma.masked_equal(G, 7), without(G, 1, 0, 1)),
    ],
)
def test_gradients_of_named_outputs(given, expected):
    assert_array_equal(checked_gradients("gradients", given, 4, NAMED, INPUTS), expected)


def test_gradients_at_one_point_and_in_one_input():
    for given in ([0, 1], {"a": 0, "b": 1}, pd.Series({"b": 1, "a": 0})):
        assert_array_equal(checked_gradients("gradients", given, None, ONE, INPUTS), [[[0, 1]]])
    line = Inputs.given([(0, 1)])
    assert_array_equal(checked_gradients("gradients", [3, None], 2, ONE, line), [[[3]], [[np.nan]]])


def test_there_is_no_derivative_along_a_fixed_input():
    inputs = Inputs.given({"a": (0, 1), "b": 3})
    assert_array_equal(checked_gradients("gradients", Y, 4, ONE, inputs)[:, 0], without(Y, ..., 1))
    assert np.isfinite(Y).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (G.transpose(0, 2, 1), r"shape \(4, 3, 2\).*transposed"),
        (G[:3], r"got shape \(3, 3, 2\)"),
        (np.where(G == 9, np.inf, G), r"of T\[0\] along b is inf in row 1"),
        (G * 1j, "must be real"),
        ({"c": G[..., 0]}, r"named 'c'.*inputs \(a, b\).*outputs \(y, T\)"),
        ({"a": G[..., 0], "dy/da": Y[:, 0]}, "only once"),
        ({"a": {"z": Y[:, 0]}}, "no output named 'z'"),
        ({"a": Y[:, 0]}, "shape of the values"),
        ([{"y": Y[0]}], "each of the 4 points"),
    ],
)
def test_wrong_gradients_are_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        checked_gradients("gradients", given, 4, NAMED, INPUTS)


S = G[..., 0]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0.5, 0.5),
        (S, S),
        (S[:, 0], S[:, :1]),
        (pd.Series(S[:, 0], index=list("pqrs")), S[:, :1]),
        (S[1], S[1]),
        ({"T": S[:, 1:], "y": S[:, 0]}, S),
        ({"T": 2}, [np.nan, 2, 2]),
        (pd.Series({"T": 2, "y": 1}), [1, 2, 2]),
        (pd.DataFrame({"y": S[:, 0], "T[1]": S[:, 2]}), without(S, ..., 1)),
        ([S[0], None, S[2], {"y": S[3, 0], "T": S[3, 1:]}], without(S, 1)),
    ],
)
def test_noise(given, expected):
    assert_array_equal(checked_noise("noise", given, 4, NAMED), np.broadcast_to(expected, (4, 3)))


@pytest.mark.parametrize(
    ("given", "count", "message"),
    [
        (-S, 4, r"not negative, but that of T\[0\] is -2.0 in row 0"),
        (np.inf, 4, "finite"),
        (S.T, 4, "transposed"),
        ({"z": 1}, 4, "no output named 'z'"),
        ([1, 2, 3], 3, "one per run or one per output"),
        (1j, 4, "must be real"),
    ],
)
def test_wrong_noise_is_refused(given, count, message):
    with pytest.raises((ValueError, TypeError), match=message):
        checked_noise("noise", given, count, NAMED)
