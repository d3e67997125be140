"""Turns what users pass into clean scalars and arrays, or says what is wrong with it."""

import math
import numbers
import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .errors import LimitError

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]


def whole(name: str, value: Any) -> int:
    """An integer of any size. A float may hold it."""
    try:
        return operator.index(value)
    except TypeError:
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be an integer, got {type(value).__name__}") from None
    if not math.isfinite(value) or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number, got {value}")
    return operator.index(math.floor(value))


def integer(name: str, value: Any, low: int, high: int = 2**63 - 1) -> int:
    number = whole(name, value)
    if not low <= number <= high:
        shown = number if number.bit_length() < 200 else f"a number of {number.bit_length()} bits"
        bound = f"at least {low}" if number < low else f"at most {high}"
        raise ValueError(f"{name} must be {bound}, got {shown}")
    return number


def dimension(dim: Any) -> int:
    count = integer("dim", dim, 1)
    if count > _core.MAX_DIM:
        raise LimitError(f"{count} variables are more than the limit of {_core.MAX_DIM}")
    return count


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def real(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large") from None


def positive(name: str, value: Any) -> float:
    number = real(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {number}")
    return number


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, got {type(value).__name__}")
    return value


def rectangular(name: str, data: Any, advice: str = "give them all one length") -> Array:
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries; fill them in first")
    try:
        return np.asarray(data)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in data]
        odd = next((row for row, length in enumerate(lengths) if length != lengths[0]), None)
        where = "" if odd is None else f": row {odd} has {lengths[odd]} entries and row 0 has {lengths[0]}"
        raise ValueError(f"the rows of {name} are ragged{where}; {advice}") from None


def is_missing(item: Any) -> bool:
    """Whether this is None, NaN, or pandas' NA or NaT."""
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or type(item).__name__ in ("NAType", "NaTType")


def _from_objects(name: str, cells: Array) -> Array:
    """Numbers, from cells that hold one each or a list each. What is missing becomes NaN."""
    is_there = np.array([not is_missing(item) for item in cells.flat], bool).reshape(cells.shape)
    present = cells[is_there].tolist()
    if all(isinstance(item, numbers.Number | np.bool_) for item in present):
        found: Array = np.array(present, np.complex128)
        found = found if found.imag.any() else found.real
    elif cells.ndim and all(type(item) in (list, tuple, np.ndarray) for item in present):
        found = numeric(name, present)
    else:
        return cells
    filled = np.full(cells.shape + found.shape[1:], np.nan, found.dtype)
    filled[is_there] = found
    return filled


def numeric(name: str, data: Any) -> Array:
    """A C-contiguous, aligned, native array of float64 or complex128."""
    if data is None:
        raise TypeError(f"{name} must be numbers, got None")
    array = rectangular(name, data)
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be numbers, got an array of {array.dtype}")
    return np.require(array, np.complex128 if array.dtype.kind == "c" else np.float64, ["C", "A"])


def reals(name: str, data: Any) -> Floats:
    array = numeric(name, data)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex numbers")
    return array


def table(name: str, data: ArrayLike, rows: int, per: str) -> Array:
    """Numbers of shape (rows,) or (rows, m)."""
    array = numeric(name, data)
    if array.ndim in (1, 2) and len(array) == rows and array.size:
        return array
    hint = "; it looks transposed, so pass its .T" if array.ndim == 2 and array.shape[1] == rows else ""
    raise ValueError(
        f"expected {rows} {name}, one per {per}, with shape ({rows},) or ({rows}, m); "
        f"got shape {array.shape}{hint}"
    )


def columns(array: Array) -> Array:
    """A view of shape (n, m) on an array of shape (n,) or (n, m)."""
    return array[:, None] if array.ndim == 1 else array


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def fits_int64(array: Array) -> Array:
    """Which entries are whole numbers in range, of floats, unsigned integers or Python integers."""
    if array.dtype.kind == "f":
        wide = array.astype(np.result_type(array.dtype, np.float64), copy=False)
        return np.asarray((wide == np.floor(wide)) & (wide >= -(2.0**63)) & (wide < 2.0**63))
    if array.dtype.kind == "u":
        return array.astype(np.uint64, copy=False) < np.uint64(2**63)
    return (array >= -(2**63)) & (array < 2**63)
