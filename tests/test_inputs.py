"""Every array layout and type is accepted, and bad input is refused with its cause."""

import numpy as np
import pytest

import multilattice as ml
from reference import METHODS, complex_noise

ROWS = np.array([[0, 1, 2], [3, 0, 0], [1, 1, 5], [7, 2, 1], [0, 0, 0], [4, 4, 9]])


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def read_only(array):
    copy = array.copy()
    copy.flags.writeable = False
    return copy


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda array: array.repeat(2, axis=0)[::2],
    "reversed": lambda array: array[:, ::-1].copy()[:, ::-1],
    "read-only": read_only,
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "misaligned": misaligned,
    "tuples": lambda array: list(map(tuple, array.tolist())),
    "objects": lambda array: array.astype(object),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, rng):
    change, plan = LAYOUTS[layout], ml.Plan(ROWS)
    for scale in (1, 1000, 2**40):
        assert ml.Plan(change(scale * ROWS)) == ml.Plan(scale * ROWS)
    for values in (complex_noise(rng, plan.n_nodes, 3), rng.standard_normal((plan.n_nodes, 2))):
        coefficients = plan.reconstruct(values)
        np.testing.assert_array_equal(plan.reconstruct(change(values)), coefficients)
        np.testing.assert_array_equal(plan.adjoint(change(values)), plan.adjoint(values))
        np.testing.assert_array_equal(plan.evaluate(change(coefficients)), plan.evaluate(coefficients))
    x = rng.random((5, 3))
    np.testing.assert_array_equal(
        ml.Series(change(ROWS), change(coefficients))(change(x)), ml.Series(ROWS, coefficients)(x)
    )


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"])
def test_types(dtype):
    rows = ROWS * (28 if dtype != "i1" else 14)
    plan = ml.Plan(rows.astype(dtype))
    assert plan == ml.Plan(rows)
    np.testing.assert_array_equal(plan.frequencies, rows)
    assert plan.frequencies.dtype == (dtype if dtype[0] != "f" else "i8")
    values = (np.arange(plan.n_nodes) % 7).astype(dtype)
    np.testing.assert_array_equal(plan.reconstruct(values), plan.reconstruct(values.astype(float)))


def test_the_edges_of_each_integer_type():
    for bits in (7, 15, 31, 63):
        for rows in ([-(2**bits), 2**bits - 1], [0, min(2**bits, 2**63 - 1)], [2**bits - 1, 1.0]):
            assert ml.Plan(rows).frequencies[:, 0].tolist() == rows


def test_plans_are_immutable():
    rows = ROWS.copy()
    plan = ml.Plan(rows)
    rows[:] = 0
    np.testing.assert_array_equal(plan.frequencies, ROWS)
    for array in (plan.frequencies, plan.generators, plan.domain):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 5
    with pytest.raises(AttributeError):
        plan.sizes = (3,)


@pytest.mark.parametrize(
    ("frequencies", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.zeros((0, 3), int), ValueError, "empty"),
        (np.zeros((3, 0), int), ValueError, "empty"),
        ([[1, 2], [3, 4], [5, 6], [3, 4]], ValueError, r"rows 1 and 3 are both \[3, 4\]"),
        ([[1, 2], [3, 4], [5]], ValueError, "ragged: row 2"),
        ([[1, 2], [3, 1.5]], ValueError, "row 1 holds 1.5"),
        ([[1, 2], [np.nan, 1]], ValueError, "row 1 holds nan"),
        (np.array([[0.0], [np.inf]]), ValueError, "row 1 holds inf"),
        (np.array([[0.0], [2.0**63]]), ValueError, "row 1"),
        (np.array([0, 1, 2**63], np.uint64), ValueError, "row 2 holds 9223372036854775808"),
        ([[0], [2**70]], ValueError, "row 1"),
        ([-1, 2**63], ValueError, "row 1"),
        ([[0], [None]], TypeError, "row 1"),
        (np.zeros((2, 2, 2), int), ValueError, r"shape \(s, d\)"),
        (5, ValueError, r"shape \(s, d\)"),
        ([["a"]], TypeError, "integers"),
        ([[1j]], TypeError, "integers"),
        (None, TypeError, "array of integers"),
    ],
)
def test_bad_frequencies(frequencies, error, message):
    with pytest.raises(error, match=message):
        ml.Plan(frequencies)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "lstsq"}, ValueError, "unknown method.*least-squares"),
        ({"method": 3}, TypeError, "string"),
        ({"method": "halving", "oversampling": 3}, ValueError, "does not use oversampling"),
        ({"method": "compact", "generator": "cbc"}, ValueError, "does not use a generator"),
        ({"method": "single", "search": "fast"}, ValueError, "does not use search"),
        ({"method": "halving", "search": "quick"}, ValueError, "unknown search"),
        ({"method": "compact", "basis": "chebyshev"}, ValueError, 'cannot serve.*"least-squares" can'),
        ({"basis": "legendre"}, ValueError, "unknown basis"),
        ({"oversampling": 0.9}, ValueError, "at least 1"),
        ({"oversampling": float("nan")}, ValueError, "finite"),
        ({"oversampling": 1e300}, MemoryError, "limit"),
        ({"seed": -1}, ValueError, "seed"),
        ({"progress": "yes"}, TypeError, "progress"),
        ({"domain": [(0, 1)]}, ValueError, "3 pairs"),
        ({"domain": [(0, 1), (2, 2), (0, 1)]}, ValueError, "axis 1"),
        ({"names": ["a", "b", "a"]}, ValueError, "distinct"),
        ({"method": "halving", "generator": "best"}, ValueError, "unknown generator"),
        ({"method": "halving", "generator": [1, 2]}, ValueError, "expected 3 generator components"),
        ({"method": "halving", "generator": [1, 2, 2.5]}, ValueError, "component 2"),
        ({"method": "halving", "generator": 7}, TypeError, "sequence"),
        (
            {"method": "halving", "generator": [1, 1, 1]},
            ml.SeparationError,
            r"row 0 = \[0, 1, 2\], row 1 = \[3, 0, 0\]",
        ),
        ({"method": "single", "generator": [2**200] * 3}, ml.SeparationError, "does not separate"),
        ({"method": "single", "generator": ml.Lattice(5, [1, 10, 100])}, ml.SeparationError, "collide"),
        ({"method": "single", "generator": ml.Lattice(2**40, [1, 10, 100])}, MemoryError, "cbc-prime"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        ml.Plan(ROWS, **options)


def test_degrees_that_a_non_periodic_basis_cannot_take():
    with pytest.raises(ValueError, match=r"row 1 = \[-1\].*signed=False"):
        ml.Plan([0, -1], basis="cosine")
    with pytest.raises(MemoryError, match="sign patterns"):
        ml.Plan(np.eye(70, dtype=int) + 1, basis="chebyshev")


@pytest.mark.parametrize(
    ("sizes", "generators", "message"),
    [
        ([], [], "at least one"),
        ([0], [[1, 2, 3]], "at least 1"),
        ([7, 11], [[1, 2, 3]], "expected 2 generators"),
        ([7], [[1, 2]], "3 components"),
        ([2**31], [[1, 2, 3]], "limit"),
        ([2**30] * 2, [1, 2, 3], "limit"),
        ([3] * 5000, [1, 2, 3], "limit"),
    ],
)
def test_bad_lattices(sizes, generators, message):
    with pytest.raises(ValueError, match=message):
        ml.Plan.from_lattices(ROWS, sizes, generators)


@pytest.mark.parametrize("method", METHODS)
def test_shapes_of_values(method):
    plan = ml.Plan(ROWS, method)
    n = plan.n_nodes
    assert [plan.reconstruct(np.ones(shape)).shape for shape in (n, (n, 1), (n, 3))] == [(6,), (6, 1), (6, 3)]
    with pytest.raises(ValueError, match="transposed"):
        plan.reconstruct(np.ones((3, n)))
    for shape in (n - 1, (n, 0), (n, 2, 2), ()):
        with pytest.raises(ValueError, match=f"expected {n} values"):
            plan.reconstruct(np.ones(shape))
    for bad in (np.nan, np.inf, complex(0, np.nan)):
        values = np.ones((n, 2), type(bad))
        values[4, 1] = bad
        with pytest.raises(ValueError, match="node 4 is not finite"):
            plan.reconstruct(values)
    with pytest.raises(ValueError, match="masked"):
        plan.reconstruct(np.ma.masked_greater(np.arange(n), 3))


def test_bad_calls_on_a_plan():
    plan = ml.Plan(ROWS)
    for start, stop in [(-1, None), (plan.n_nodes + 1, None), (3, 2)]:
        with pytest.raises(ValueError, match="must be at"):
            plan.nodes(start, stop)
    with pytest.raises(ValueError, match="average=False"):
        plan.reconstruct(np.ones(plan.n_nodes), average=False)
    with pytest.raises(ValueError, match="expected 6 coefficients"):
        plan.evaluate(np.ones(5))
