"""Finding columns by name."""

from collections.abc import Sequence

from .._io.tables.table import Table
from .._space.columns import folded

NODE = "node"


def locate(wanted: Sequence[str], header: Sequence[str] | None) -> list[int | None]:
    """The column of each name. An exact match comes first, then one that is unique once folded."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    names = set(wanted)
    for column, name in enumerate(header or ()):
        exact.setdefault(name, []).append(column)
        if name not in names:
            loose.setdefault(folded(name), []).append(column)
    # Names that fold alike, such as t and T, can only be matched exactly.
    seen: set[str] = set()
    for key in map(folded, wanted):
        if key in seen:
            loose.pop(key, None)
        seen.add(key)
    found = [exact.get(name) or loose.get(folded(name), []) for name in wanted]
    for name, columns in zip(wanted, found, strict=True):
        if len(columns) > 1:
            raise ValueError(f"{len(columns)} columns are named {name!r}; keep one of them")
    return [columns[0] if columns else None for columns in found]


def node_column(header: Sequence[str] | None, variables: Sequence[str]) -> int | None:
    return None if NODE in map(folded, variables) else locate([NODE], header)[0]


def listing(items: Sequence[str]) -> str:
    return ", ".join(items[:8]) + (", ..." if len(items) > 8 else "")


def name_of(table: Table, column: int) -> str:
    return (table.names and table.names[column].strip()) or f"column{column + 1}"


def chosen_columns(table: Table, wanted: Sequence[str]) -> list[int]:
    """By name, or counting from 1."""
    width, chosen = table.values.shape[1], []
    for name, column in zip(wanted, locate(wanted, table.names), strict=True):
        if column is None and not (name.isdecimal() and 1 <= int(name) <= width):
            known = listing(table.names) if table.names else f"1 to {width}"
            raise ValueError(f"the values have no column {name!r}; they have {known}")
        chosen.append(int(name) - 1 if column is None else column)
    return chosen


def named_columns(wanted: Sequence[str], header: Sequence[str]) -> set[int]:
    """The places of those `wanted` columns that exist. Each is a name, or a number counting from 1."""
    located = zip(wanted, locate(wanted, header), strict=True)
    return {int(name) - 1 if c is None else c for name, c in located if c is not None or name.isdecimal()}


def group_column(table: Table, groups: str | None) -> int | None:
    """The column that `--groups` names."""
    return None if groups is None else chosen_columns(table, [groups])[0]
