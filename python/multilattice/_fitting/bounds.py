"""The bounds that a user sets on outputs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.outputs import Outputs

# One pair for all outputs, or one for each of some by name.
Bounds: TypeAlias = Sequence[float | None] | Mapping[str, Sequence[float | None]]
Checked: TypeAlias = tuple[float, float] | dict[str, tuple[float, float]] | None

# A bound that is over this many times the largest value of the output is ignored.
_OUT_OF_REACH = 1e8


def checked_bounds(bounds: Any) -> Checked:
    if isinstance(bounds, Mapping):
        return {
            checks.text("the name of an output", name): _pair(f"the bounds of {name!r}", pair)
            for name, pair in bounds.items()
        }
    return None if bounds is None else _pair("bounds", bounds)


def _pair(what: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
        raise TypeError(f"{what} must be a pair (low, high), in which None means no bound; got {pair!r}")
    low, high = (
        side * math.inf if end is None else checks.real(what, end)
        for side, end in zip((-1, 1), ends, strict=True)
    )
    if not low < high:
        raise ValueError(f"{what} need low < high, got {(low, high)}")
    return low, high


def described(bounds: Checked) -> Any:
    """Plain data for JSON, which `checked_bounds` takes back."""
    if isinstance(bounds, dict):
        return {name: described(pair) for name, pair in bounds.items()}
    return bounds and [end if math.isfinite(end) else None for end in bounds]


def per_column(bounds: Checked, outputs: Outputs) -> Floats:
    """An (m, 2) table. The name of a field stands for all of its entries."""
    table = np.tile(bounds if isinstance(bounds, tuple) else (-math.inf, math.inf), (outputs.size, 1))
    if isinstance(bounds, dict):
        places: dict[str, Any] = {name: column for column, name in enumerate(outputs.column_names or ())}
        places |= outputs.split(np.arange(outputs.size)) if outputs.names else {}
        for name, pair in bounds.items():
            if name not in places:
                raise ValueError(f"bounds names {name!r}, but the outputs are {outputs}")
            table[places[name]] = pair
    return table


def require_within(
    bounds: Checked, values: Array, outputs: Outputs, runs: Array, *, is_partial: bool = False
) -> None:
    """Refuses an (n, m) table with a value outside the bounds, by the number of its run.

    A row with a gap is a failed run and is not checked, unless `is_partial`.
    """
    if bounds is None:
        return
    if values.dtype.kind == "c":
        raise ValueError("bounds need real values")
    table = per_column(bounds, outputs)
    is_good = np.isfinite(values) if is_partial else np.isfinite(values).all(axis=1, keepdims=True)
    if len(outside := np.argwhere(is_good & ((values < table[:, 0]) | (values > table[:, 1])))):
        row, column = outside[0]
        which = f"output {outputs.label(column)}" if outputs.shape else "f"
        raise ValueError(
            f"run {runs[row]} has {which} = {values[row, column]}, which is outside its bounds "
            f"{tuple(table[column].tolist())}; correct the value, or widen the bounds"
        )


def within_reach(table: Floats, values: Array) -> list[tuple[float, float]]:
    """The (m, 2) bounds, with those far from all values made infinite.

    The fit works with the distance from f to a bound, and a huge distance would lose f's digits to rounding.
    """
    sizes = np.abs(values).max(axis=0)[:, None]
    is_far = (np.abs(table) / _OUT_OF_REACH > sizes) & (sizes > 0)
    return [(low, high) for low, high in np.where(is_far, [-math.inf, math.inf], table).tolist()]
