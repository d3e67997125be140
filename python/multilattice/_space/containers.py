"""Reads the names that come with data, in whatever container, without importing its library."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

# A label is what the container has: mostly text, and a tuple for columns with several levels.
Columns: TypeAlias = list[tuple[Any, Any]]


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
    if hasattr(data, "column_names"):
        return [(name, data[place]) for place, name in enumerate(data.column_names)]
    if _has_text(labels := list(getattr(data, "columns", ()))):
        if hasattr(data, "iloc"):
            return [(label, data.iloc[:, place]) for place, label in enumerate(labels)]
        return [(label, data[label]) for label in labels]
    if len(getattr(data, "dims", ())) > 1:
        return named_entries(data)
    return None


def named_entries(data: Any) -> Columns | None:
    """The entries of a pandas Series or an xarray with their labels, if those are text.

    Only the caller knows whether they label the numbers of one run, or the runs.
    """
    if getattr(data, "dims", None) and hasattr(data, "coords"):
        labels = np.asarray(data.coords[data.dims[-1]]).tolist()
        parts = list(np.moveaxis(np.asarray(data), -1, 0))
    elif hasattr(data, "iloc") and data.ndim == 1:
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
    if hasattr(data, "to_pylist") and str(getattr(data, "type", "")).startswith("struct"):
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
    """One name for a label of several levels, such as "T.max"."""
    if not isinstance(label, tuple):
        return label
    return ".".join(str(level) for level in label if level != "")


def matching(columns: Columns, name: str) -> list[Any]:
    """The columns of this name, or else those that have it on one of their levels."""
    exact = [column for label, column in columns if joined(label) == name]
    return exact or [column for label, column in columns if isinstance(label, tuple) and name in label]


def _has_text(labels: list[Any]) -> bool:
    levels = (level for label in labels for level in (label if isinstance(label, tuple) else (label,)))
    return any(isinstance(level, str) for level in levels)
