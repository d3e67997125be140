"""Angles, categories and observations in a study file."""

from pathlib import Path
from typing import Any

from .._base.errors import FormatError
from .._io.tables.dialect import Options
from .._io.tables.reader import load, without_row_labels
from .._space.kinds import Categories, Empirical, Kind, Periodic
from .._space.marginals import Label
from . import keys

KINDS = ("periodic", "categories", "empirical")


def kind_of(key: str, kind: str, given: Any, folder: Path) -> Kind:
    """A file of observations is looked for in the folder."""
    try:
        if kind == "periodic":
            return Periodic(*keys.pair(key, given))
        return (
            _categories(key, given) if kind == "categories" else Empirical(_observations(key, given, folder))
        )
    except FormatError:
        raise
    except (ValueError, TypeError) as error:
        raise FormatError(f"{key}: {error}") from None


def _categories(key: str, given: Any) -> Categories:
    """From a list of labels, a weight for each label, or `labels` and `weights`."""
    labels, weights = given, None
    if isinstance(given, dict) and isinstance(given.get("labels"), list):
        labels, weights = given["labels"], keys.table(key, given, ("labels", "weights")).get("weights")
    elif isinstance(given, dict):
        labels, weights = list(given), list(given.values())
    if not isinstance(labels, list) or not isinstance(weights, list | None):
        raise keys.wrong(
            key, 'labels such as ["steel", "brass"], or weights such as { steel = 3, brass = 1 }', given
        )
    shares = (
        None if weights is None else [keys.number(f"each weight of {key}", weight, 0) for weight in weights]
    )
    listed = [_label(f"each label of {key}", label) for label in labels]
    if any(isinstance(label, str) for label in listed):
        listed = list(map(str, listed))
    return Categories(listed, shares)


def _label(key: str, label: Any) -> Label:
    if isinstance(label, bool):
        return str(label).lower()
    if isinstance(label, str):
        return keys.name(key, label)
    return int(label) if keys.number(key, label) % 1 == 0 else float(label)


def _observations(key: str, given: Any, folder: Path) -> Any:
    if isinstance(given, list):
        return [keys.number(f"each of {key}", value) for value in given]
    source = keys.table(
        key, {"file": given} if isinstance(given, str) else given, ("file", "column", "sheet")
    )
    path = folder / keys.text(f"{key}.file", source.get("file"))
    try:
        table = without_row_labels(load(path, Options(sheet=source.get("sheet"))))
    except OSError as error:
        raise FormatError(f"{key}: cannot open {path} ({error.strerror})") from None
    names, width = table.names or (), table.values.shape[1]
    column = source.get("column", 1 if width == 1 else None)
    if names.count(column) == 1:
        return table.values[:, names.index(column)]
    if isinstance(column, int) and 1 <= column <= width:
        return table.values[:, column - 1]
    hint = keys.advice(str(column or ""), names) if names else f"give one from 1 to {width}"
    raise FormatError(f"{key} needs one column of {path}, as in {{ file = ..., column = ... }}; {hint}")
