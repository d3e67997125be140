"""Reads the names that come with data, in whatever container, without importing its library."""

import dataclasses
import datetime
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array

# A label is what the container has: mostly text, and a tuple for columns with several levels.
Columns: TypeAlias = list[tuple[Any, Any]]

# The name under which Arrow and Parquet keep the row labels of a pandas frame.
_STORED_INDEX = re.compile(r"__index_level_\d+__")


def has(data: Any, attribute: str) -> bool:
    """As `hasattr`, which would also find a column of that name in a pandas frame."""
    return hasattr(type(data), attribute) or attribute in getattr(data, "__dict__", ())


def _attribute(data: Any, name: str, default: Any = None) -> Any:
    return getattr(data, name) if has(data, name) else default


def is_stored_index(label: Any) -> bool:
    return isinstance(label, str) and bool(_STORED_INDEX.fullmatch(label))


def named_columns(data: Any) -> Columns | None:
    """The parts of a dict, a table, a named tuple or the like, with their labels. None if it has none."""
    if isinstance(data, np.ndarray | np.void):
        return [(name, data[name]) for name in data.dtype.names or ()] or None
    if isinstance(data, Mapping):
        # A row of an Arrow table holds Arrow's own scalars.
        return list((data.as_py() if hasattr(data, "as_py") else data).items())
    if is_named_tuple(data):
        return list(zip(data._fields, data, strict=True))
    if dataclasses.is_dataclass(data) and not hasattr(data, "__array__") and not isinstance(data, type):
        return [(field.name, getattr(data, field.name)) for field in dataclasses.fields(data)]
    if type(data).__name__ == "LazyFrame":
        # Collecting the points and the values one after the other could give their rows in two orders.
        raise TypeError("a LazyFrame has no rows yet; call its collect() once, and pass that frame's columns")
    if has(data, "column_names"):
        columns = [(name, data[place]) for place, name in enumerate(data.column_names)]
    elif not _has_text(labels := list(_attribute(data, "columns", ()))):
        return named_entries(data) if len(_attribute(data, "dims", ())) > 1 else None
    elif has(data, "iloc"):
        columns = [(label, data.iloc[:, place]) for place, label in enumerate(labels)]
    else:
        columns = [(label, data[label]) for label in labels]
    return [(label, column) for label, column in columns if not is_stored_index(label)]


def named_entries(data: Any) -> Columns | None:
    """The entries of a pandas Series or an xarray with their labels, if those are text.

    Only the caller knows whether they label the numbers of one run, or the runs.
    """
    if _attribute(data, "dims") and has(data, "coords"):
        labels = np.asarray(data.coords[data.dims[-1]]).tolist()
        parts = list(np.moveaxis(np.asarray(data), -1, 0))
    elif has(data, "iloc") and data.ndim == 1:
        labels, parts = list(data.index), list(data)
    else:
        return None
    return list(zip(labels, parts, strict=True)) if _has_text(labels) else None


def named_parts(data: Any) -> Columns | None:
    """The labelled parts of what stands for a single run."""
    columns = named_columns(data)
    return named_entries(data) if columns is None else columns


def records(data: Any) -> list[Any] | None:
    """The items of a list or a column, if they have names within them."""
    if named_columns(data) is not None:
        return None
    if has(data, "to_pylist") and str(_attribute(data, "type", "")).startswith("struct"):
        data = data.to_pylist()
    elif hasattr(getattr(data, "dtype", None), "fields") and not isinstance(data.dtype, np.dtype):
        # A Polars column of structs.
        data = data.to_list()
    elif getattr(data, "ndim", None) == 1 and getattr(getattr(data, "dtype", None), "kind", None) == "O":
        data = list(data)
    if not isinstance(data, list | tuple):
        return None
    kinds = {type(item): item for item in data}
    return list(data) if any(named_parts(item) is not None for item in kinds.values()) else None


def is_named_tuple(data: Any) -> bool:
    return isinstance(data, tuple) and hasattr(data, "_fields")


def joined(label: Any) -> Any:
    """The name for a label: "T.max" for one of two levels, and with plain blanks for line breaks."""
    if isinstance(label, tuple):
        label = ".".join(str(level) for level in label if level != "")
    return printable(label) if isinstance(label, str) else label


def printable(name: str) -> str:
    """A name on one line, with plain blanks for tabs and no-break spaces, and nothing invisible."""
    if name.isprintable():
        return name
    return " ".join("".join(filter(str.isprintable, word)) for word in name.split())


def labels_in(column: Any) -> Array:
    """The cells of a column as Python objects, with text for dates and for the intervals of `pandas.cut`."""
    if hasattr(column, "__array__") and (times := np.asarray(column)).dtype.kind == "M":
        # As objects, nanoseconds would become integers.
        column = times.astype("datetime64[us]")
    cells = np.array(column, dtype=object)
    for place, cell in enumerate(cells.flat):
        is_worded = isinstance(cell, datetime.date | datetime.time) or type(cell).__name__ == "Interval"
        if is_worded and not checks.is_missing(cell):
            cells.flat[place] = str(cell).removesuffix(" 00:00:00")
    return cells


def matching(columns: Columns, name: str) -> list[Any]:
    """The columns of this name, or else those that have it on one of their levels."""
    exact = [column for label, column in columns if joined(label) == name]
    return exact or [column for label, column in columns if isinstance(label, tuple) and name in label]


def _has_text(labels: list[Any]) -> bool:
    levels = (level for label in labels for level in (label if isinstance(label, tuple) else (label,)))
    return any(isinstance(level, str) for level in levels)
