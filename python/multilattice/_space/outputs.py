"""What a function returns for one point, and the flat row of numbers that stands for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array


@dataclass(frozen=True)
class Outputs:
    """One array without a name, or some with names. A number is an array of shape ()."""

    shapes: tuple[tuple[int, ...], ...]
    names: tuple[str, ...] | None = None

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Outputs":
        shapes = tuple(
            tuple(checks.integer("a length", n, 1) for n in shape) for shape in description["shapes"]
        )
        names = None if description["names"] is None else _checked_names(description["names"])
        if len(shapes) != (1 if names is None else len(names)):
            raise ValueError("there must be one shape per output")
        return cls(shapes, names)

    def describe(self) -> dict[str, Any]:
        return {"shapes": self.shapes, "names": self.names}

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the value at one point, as users get it. Named outputs lie side by side."""
        return self.shapes[0] if self.names is None else (self.size,)

    @property
    def is_plain(self) -> bool:
        """Whether the flat row says all."""
        return self.names is None and len(self.shape) <= 1

    @cached_property
    def column_names(self) -> tuple[str, ...] | None:
        """One for each number of the row, such as "T" or "T[2,0]"."""
        if self.names is None:
            return None
        return tuple(
            name + _subscript(index)
            for name, shape in zip(self.names, self.shapes, strict=True)
            for index in np.ndindex(shape)
        )

    def label(self, column: int) -> str:
        """For messages."""
        if self.column_names is not None:
            return repr(self.column_names[column])
        return _subscript(np.unravel_index(column, self.shape)) if len(self.shape) > 1 else str(column)

    def split(self, table: Array) -> dict[str, Array]:
        """Named arrays from one whose last axis is the row."""
        assert self.names is not None
        parts = np.split(table, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1], axis=-1)
        return {
            name: part.reshape(table.shape[:-1] + shape)[()]
            for name, part, shape in zip(self.names, parts, self.shapes, strict=True)
        }

    def arranged(self, table: Array, given: "Outputs") -> Array:
        """Rows that are laid out as `given`, in this layout. Names may come in another order."""
        if given == self:
            return table
        if self.names is not None and given._by_name() == self._by_name():
            parts = given.split(table)
            return np.hstack([parts[name].reshape(len(table), -1) for name in self.names])
        if self.names is not None and given.names is None and given.size == self.size and given.is_plain:
            return table.reshape(len(table), -1)
        raise ValueError(f"the outputs are {given} after {self} earlier; they must always be the same")

    def _by_name(self) -> dict[str, tuple[int, ...]]:
        return dict(zip(self.names or (), self.shapes, strict=False))

    def __str__(self) -> str:
        if self.names is None:
            return f"of shape {self.shape}" if self.shape else "one number"
        return "named " + ", ".join(f"{name!r}{shape or ''}" for name, shape in self._by_name().items())


def _subscript(index: tuple[Any, ...]) -> str:
    return f"[{','.join(map(str, index))}]" if index else ""


def _checked_names(names: Any) -> tuple[str, ...]:
    listed = tuple(str(checks.text("the name of an output", name)) for name in names)
    if not listed or len(set(listed)) < len(listed) or not all(n.strip() and n.isprintable() for n in listed):
        raise ValueError(f"outputs need names that are distinct, printable and not blank; got {listed}")
    return listed


def labelled_columns(data: Any) -> list[Any] | None:
    """The labels of a dict, a data frame or a structured array, if any is text."""
    if isinstance(data, np.ndarray):
        return list(data.dtype.names or ()) or None
    if isinstance(data, Mapping):
        return list(data)
    labels = list(getattr(data, "columns", ()))
    return labels if any(isinstance(label, str) for label in labels) else None


def _holds_records(result: Any) -> bool:
    return isinstance(result, list | tuple) and any(isinstance(item, Mapping) for item in result)


def is_structured(result: Any, count: int | None) -> bool:
    """Whether the result at `count` points, or at a single one, is more than numbers in a row."""
    if labelled_columns(result) is not None or _holds_records(result):
        return True
    try:
        return np.ndim(result) > (1 if count is None else 2)
    except ValueError:
        return False


def flattened(what: str, result: Any, count: int | None, per: str = "point") -> tuple[Array, Outputs]:
    """The (n,) or (n, m) table of the results at `count` points, or at a single one if that is None."""
    if count is not None and _holds_records(result):
        return _from_records(what, result, count)
    labels = labelled_columns(result)
    names = None if labels is None else _checked_names(labels)
    named = {what: result} if names is None else {f"{what} for {name!r}": result[name] for name in names}
    arrays = [_rows(label, part, count, per) for label, part in named.items()]
    outputs = Outputs(tuple(array.shape[1:] for array in arrays), names)
    if outputs.shape == ():
        return arrays[0], outputs
    return np.hstack([array.reshape(len(array), -1) for array in arrays]), outputs


def _rows(what: str, data: Any, count: int | None, per: str) -> Array:
    if np.ma.is_masked(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, checks.numeric(what, data.data))
    if (cells := checks.rectangular(what, data)).dtype.kind == "O":
        data = np.where(np.equal(cells, np.array(None)), np.nan, cells)
    array = checks.numeric(what, data)
    if count is None or (count == 1 and array.ndim == 0):
        array, count = array[None], 1
    return (
        array
        if array.ndim > 2 and len(array) == count and array.size
        else checks.table(what, array, count, per)
    )


def _from_records(what: str, records: Any, count: int) -> tuple[Array, Outputs]:
    """From a dict for each point. None or NaN stands for a failed run."""
    if len(records) != count:
        raise ValueError(f"expected {count} {what}, one per point; got {len(records)}")
    rows = {
        place: flattened(what, record, None)
        for place, record in enumerate(records)
        if not (record is None or (isinstance(record, float) and math.isnan(record)))
    }
    outputs = next(found for _, found in rows.values() if found.names is not None)
    table = np.full((count, outputs.size), np.nan, np.result_type(*{row.dtype for row, _ in rows.values()}))
    for place, (row, found) in rows.items():
        table[place] = outputs.arranged(row, found)[0]
    return table, outputs
