"""What a function returns for one point, and the flat row of numbers that stands for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from . import containers
from .containers import Columns

PADDING = "fill one that ends early with NaN; `partial=True` then uses the rest of that run"


@dataclass(frozen=True)
class Outputs:
    """One array without a name, or some with names. A number is an array of shape ()."""

    shapes: tuple[tuple[int, ...], ...]
    names: tuple[str, ...] | None = None
    # Whether they came in a named tuple. Such a result is also accepted where a plain tuple was given before.
    is_tuple: bool = field(default=False, compare=False)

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
    def sizes(self) -> list[int]:
        """How many numbers each array has."""
        return [math.prod(shape) for shape in self.shapes]

    @property
    def size(self) -> int:
        return sum(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the value at one point, as users get it. Named outputs lie side by side in one row."""
        return self.shapes[0] if self.names is None else (self.size,)

    @property
    def is_plain(self) -> bool:
        """Whether the outputs have no names and at most one axis, so that the flat row describes
        them fully.
        """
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
        """The name or the index of one number of the row, for messages."""
        if self.column_names is not None:
            return repr(self.column_names[column])
        return _subscript(np.unravel_index(column, self.shape)) if len(self.shape) > 1 else str(column)

    def title(self, column: int) -> str:
        """The same for a table or a chart, where a name needs no quotes."""
        if self.column_names is not None:
            return self.column_names[column]
        return "the output" if self.size == 1 else f"output {self.label(column)}"

    def split(self, table: Array) -> dict[str, Array]:
        """Named arrays from one whose last axis is the row."""
        assert self.names is not None
        parts = np.split(table, np.cumsum(self.sizes)[:-1], axis=-1)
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
        if self.names is None and given.is_tuple and given.shapes == ((),) * self.size and self.is_plain:
            return table
        advice = f". If they are curves, {PADDING}" * (given.names == self.names and any(self.shapes))
        raise ValueError(
            f"the outputs are {given} after {self} earlier; they must always be the same{advice}"
        )

    def in_order(self, what: str, given: Any) -> Any:
        """Converts a user's numbers by output name to a flat row. Anything without names is returned as it
        is.
        """
        if containers.named_parts(given) is None:
            return given
        table, outputs = flattened(what, given, None)
        if set(outputs.names or ()) != set(self.names or ()):
            raise ValueError(f"{what} is for outputs {outputs}, but the series has them {self}")
        parts = outputs.split(table[0])
        return np.concatenate(
            [np.broadcast_to(parts[own], shape).ravel() for own, shape in self._by_name().items()]
        )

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


def _named(result: Any, count: int | None) -> Columns | None:
    """The outputs by name, or None. For many points, the index of a pandas Series labels points,
    not outputs.
    """
    if count is None or (count == 1 and containers.named_entries(result) and len(result) > 1):
        return containers.named_parts(result)
    return containers.named_columns(result)


def is_structured(result: Any, count: int | None) -> bool:
    """Whether the result at `count` points, or at a single one, is more than numbers in a row."""
    if _named(result, count) is not None or containers.records(result) is not None:
        return True
    try:
        return checks.numeric("values", result).ndim > (1 if count is None else 2)
    except (TypeError, ValueError):
        return np.ma.is_masked(result) and np.ndim(result) > (1 if count is None else 2)


def flattened(what: str, result: Any, count: int | None, per: str = "point") -> tuple[Array, Outputs]:
    """The (n,) or (n, m) table of the results at `count` points, or at a single one if that is None."""
    columns = _named(result, count)
    if columns is None and (records := containers.records(result)) is not None:
        if count is None:
            raise TypeError(f"{what} of one point are a list of named things; give one dict of them")
        return _from_records(what, records, count)
    if columns is None:
        array = _rows(what, result, count, per)
        return array.reshape(len(array), -1) if array.ndim > 1 else array, Outputs((array.shape[1:],))
    tables, shapes, names = [], list[tuple[int, ...]](), list[str]()
    labels = _checked_names(containers.joined(label) for label, _ in columns)
    for name, (_, part) in zip(labels, columns, strict=True):
        table, inner = flattened(f"{what} for {name!r}", part, count, per)
        tables.append(checks.columns(table))
        shapes += inner.shapes
        names += [name] if inner.names is None else [f"{name}.{own}" for own in inner.names]
    return np.hstack(tables), Outputs(tuple(shapes), _checked_names(names), containers.is_named_tuple(result))


def _rows(what: str, data: Any, count: int | None, per: str) -> Array:
    if np.ma.is_masked(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, checks.numeric(what, data.data))
    array = checks.numeric(
        what, math.nan if data is None else checks.rectangular(what, data, f"if they are curves, {PADDING}")
    )
    if count is None or (count == 1 and array.ndim == 0):
        array, count = array[None], 1
    return (
        array
        if array.ndim > 2 and len(array) == count and array.size
        else checks.table(what, array, count, per)
    )


def _from_records(what: str, records: Any, count: int) -> tuple[Array, Outputs]:
    """From a dict, or the like, for each point. None or NaN stands for a failed run."""
    if len(records) != count:
        raise ValueError(f"expected {count} {what}, one per point; got {len(records)}")
    rows = {
        place: flattened(what, record, None)
        for place, record in enumerate(records)
        if not checks.is_missing(record)
    }
    outputs = next(found for _, found in rows.values() if found.names is not None)
    table = np.full((count, outputs.size), np.nan, np.result_type(*{row.dtype for row, _ in rows.values()}))
    for place, (row, found) in rows.items():
        table[place] = outputs.arranged(row, found)[0]
    return table, outputs
