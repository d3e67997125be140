"""What users give beside the values of runs, as plain arrays: their gradients and their known noise.

In both arrays, NaN stands for an entry that is not known.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from . import containers
from .containers import Columns
from .inputs import Inputs
from .outputs import Outputs


def checked_gradients(
    what: str, gradients: Any, count: int | None, outputs: Outputs, inputs: Inputs
) -> Floats:
    """The (n, m, d) gradients at `count` points, or at a single one if that is None.

    They come as an array in the shape of `Series.gradient`, or by name: of the outputs, of the inputs, of
    both in either order, or as "dy/dx". What is not named is missing. So is a derivative along a category or
    a fixed input, where a series has none.
    """
    table = gradient_table(what, gradients, count, outputs, inputs)
    if np.isinf(table).any():
        row, column, axis = np.argwhere(np.isinf(table))[0]
        raise ValueError(
            f"{what} must be finite, but the derivative of {outputs.title(column)} along "
            f"{inputs.labels[axis]} is {table[row, column, axis]}{_in_row(row, count)}; "
            "give NaN for an entry that is not known"
        )
    return table


def gradient_table(what: str, gradients: Any, count: int | None, outputs: Outputs, inputs: Inputs) -> Floats:
    """As `checked_gradients`, but entries may be infinite."""
    table = _gradients(what, gradients, count, outputs, inputs)
    table[:, :, [law.is_fixed or law.labels is not None for law in inputs.laws]] = np.nan
    return table


def checked_noise(what: str, noise: Any, count: int | None, outputs: Outputs) -> Floats:
    """The (n, m) standard deviations of the values at `count` points, or at a single one if that is None.

    They come as one number for all, one per run, one per output or one per value, or any of these by the
    name of the output.
    """
    table = _noise(what, noise, count, outputs)
    is_wrong = np.isinf(table) | (table < 0)
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        raise ValueError(
            f"{what} must be standard deviations, finite and not negative, but that of "
            f"{outputs.title(column)} is {table[row, column]}{_in_row(row, count)}; "
            "give NaN where it is not known"
        )
    return table


def derivative_name(output: str, variable: str) -> str:
    return f"d{output}/d{variable}"


def has_output(outputs: Outputs, name: str) -> bool:
    """Whether gradients or noise may be given under this name."""
    return _part_of(outputs, name) is not None


def _gradients(what: str, given: Any, count: int | None, outputs: Outputs, inputs: Inputs) -> Floats:
    table = np.full((_rows(count), outputs.size, inputs.dim), np.nan)
    if checks.is_missing(given):
        return table
    if (runs := _single_runs(what, given, count)) is not None:
        for row, run in enumerate(runs):
            table[row] = _gradients(f"{what} of row {row}", run, None, outputs, inputs)[0]
        return table
    if (parts := _named(given, count)) is None:
        return _gradient_array(what, _reals(what, given), count, outputs, inputs)

    def of_output(name: str, part: Any, own: Outputs) -> Floats:
        return _gradients(f"{what} of {name!r}", part, count, own, inputs)

    labels = [containers.joined(label) for label, _ in parts]
    if all(_part_of(outputs, label) is not None for label in labels):
        return _by_output(what, parts, outputs, table, of_output)
    is_whole_frame = containers.has(given, "columns") and len(parts) == inputs.dim
    if inputs.names is None and is_whole_frame and not any(_places(own, outputs, inputs) for own, _ in parts):
        # As for points, inputs without names take the columns of a frame in their order.
        parts = [(name, part) for name, (_, part) in zip(inputs.labels, parts, strict=True)]
    is_set = np.zeros(table.shape[1:], bool)
    for label, part in parts:
        if not (places := _places(label, outputs, inputs)):
            raise ValueError(_unknown_name(what, label, outputs, inputs))
        columns, own, axis = places[0]
        if len(places) > 1 or is_set[columns, axis].any():
            raise ValueError(f"{what} do not say clearly, and only once, which derivative {label!r} is")
        is_set[columns, axis] = True
        table[:, columns, axis] = _per_value(f"{what} for {label!r}", part, count, own)
    return table


def _gradient_array(what: str, array: Floats, count: int | None, outputs: Outputs, inputs: Inputs) -> Floats:
    first = () if count is None else (count,)
    layouts = [outputs.shape, (outputs.size,), *[()] * (outputs.size == 1)]
    lasts = [(inputs.dim,), *[()] * (inputs.dim == 1)]
    firsts = [first, *[()] * (count == 1)]
    if any(array.shape == rows + layout + last for rows in firsts for layout in layouts for last in lasts):
        return array.reshape(_rows(count), outputs.size, inputs.dim).copy()
    expected = (*first, *outputs.shape, inputs.dim)
    hint = "; it looks transposed" if sorted(array.shape) == sorted(expected) else ""
    raise ValueError(
        f"{what} must have shape {expected}, with {'the points first and ' * len(first)}the inputs last; "
        f"got shape {array.shape}{hint}"
    )


def _places(label: Any, outputs: Outputs, inputs: Inputs) -> list[tuple[list[int], Outputs, int]]:
    """What a label can stand for: columns of the outputs, their layout, and the axis of an input.

    The label is the name of an input, "dy/dx", or a pair of the names of an output and an input.
    """
    name = containers.joined(label)
    if name in inputs.labels:
        return [(list(range(outputs.size)), outputs, inputs.labels.index(name))]
    pairs: list[tuple[Any, Any]] = []
    if isinstance(label, tuple) and len(label) == 2:
        pairs = [(label[0], label[1]), (label[1], label[0])]
    elif isinstance(name, str) and name.startswith("d"):
        pairs = [
            (name[1:].removesuffix(f"/d{own}"), own) for own in inputs.labels if name.endswith(f"/d{own}")
        ]
    places = []
    for output, variable in pairs:
        # Outputs without a name go by any, as in "df/dx".
        part = (list(range(outputs.size)), outputs) if outputs.names is None else _part_of(outputs, output)
        if part is not None and variable in inputs.labels:
            places.append((*part, inputs.labels.index(variable)))
    return places


def _unknown_name(what: str, label: Any, outputs: Outputs, inputs: Inputs) -> str:
    by_output = "" if outputs.names is None else f", or all after the outputs ({', '.join(outputs.names)})"
    example = derivative_name(outputs.names[0] if outputs.names else "y", inputs.labels[0])
    return (
        f"{what} have a part named {label!r}; name all parts after the inputs ({', '.join(inputs.labels)})"
        f"{by_output}, or as in {example!r}"
    )


def _per_value(what: str, given: Any, count: int | None, outputs: Outputs) -> Floats:
    """An (n, m) table from numbers that are laid out as the values are."""
    table = np.full((_rows(count), outputs.size), np.nan)
    if checks.is_missing(given):
        return table
    if (parts := _named(given, count)) is not None:
        return _by_output(
            what,
            parts,
            outputs,
            table,
            lambda name, part, own: _per_value(f"{what} of {name!r}", part, count, own),
        )
    array, first = _reals(what, given), () if count is None else (count,)
    # One number serves all, as a derivative that is the same everywhere is often written that way.
    if array.ndim == 0 or array.shape in (first + outputs.shape, (*first, outputs.size)):
        table[:] = array.reshape(table.shape) if array.ndim else array
    elif array.shape == first and outputs.size == 1:
        table[:, 0] = array
    else:
        raise ValueError(
            f"{what} must have the shape of the values, {first + outputs.shape}; got {array.shape}"
        )
    return table


def _noise(what: str, given: Any, count: int | None, outputs: Outputs) -> Floats:
    table = np.full((_rows(count), outputs.size), np.nan)
    if checks.is_missing(given):
        return table
    if (runs := _single_runs(what, given, count)) is not None:
        for row, run in enumerate(runs):
            table[row] = _noise(f"{what} of row {row}", run, None, outputs)[0]
        return table
    parts = _named(given, count)
    if parts is None and (entries := containers.named_entries(given)) is not None:
        # The index of a pandas Series labels the runs, unless it has the names of outputs.
        parts = entries if any(_part_of(outputs, label) for label, _ in entries) else None
    if parts is not None and outputs.names is None and containers.has(given, "columns"):
        given, parts = np.column_stack([_reals(what, part) for _, part in parts]), None
    if parts is not None:
        return _by_output(
            what,
            parts,
            outputs,
            table,
            lambda name, part, own: _noise(f"{what} of {name!r}", part, count, own),
        )
    array, (n, m) = _reals(what, given), table.shape
    if array.shape == (n,) == (m,) and m > 1:
        raise ValueError(
            f"{what} has {n} numbers, which could be one per run or one per output; "
            f"give it the shape ({n}, 1) for the first, or (1, {m}) for the second"
        )
    if array.shape in ((), (n,), (n, 1)):
        table[:] = array.reshape(-1, 1)
    elif array.shape in (outputs.shape, (m,), (1, m), (n, *outputs.shape), (n, m)):
        table[:] = array.reshape(-1, m)
    else:
        values = outputs.shape if count is None else (count, *outputs.shape)
        hint = "; it looks transposed" if array.shape == (m, n) else ""
        raise ValueError(
            f"{what} must be one number, one per run, one per output, or have the shape of the values, "
            f"{values}; got shape {array.shape}{hint}"
        )
    return table


def _by_output(
    what: str, parts: Columns, outputs: Outputs, table: Floats, read: Callable[[str, Any, Outputs], Floats]
) -> Floats:
    """Fills the table, whose second axis runs over the outputs, with what `read` makes of each part."""
    is_set = np.zeros(outputs.size, bool)
    for label, part in parts:
        name = containers.joined(label)
        if (found := _part_of(outputs, name)) is None:
            known = "have no names" if outputs.names is None else f"are {outputs}"
            raise ValueError(f"{what}: there is no output named {name!r}; the outputs {known}")
        columns, own = found
        if is_set[columns].any():
            raise ValueError(f"{what}: the output {name!r} is given twice")
        is_set[columns] = True
        table[:, columns] = read(name, part, own)
    return table


def _part_of(outputs: Outputs, name: Any) -> tuple[list[int], Outputs] | None:
    """The columns and the layout of an output "T", of its entry "T[2]", or of a group "T.low", "T.high"."""
    if outputs.names is None or outputs.column_names is None or not isinstance(name, str):
        return None
    ends = np.cumsum(outputs.sizes).tolist()
    spans = [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]
    if name in outputs.names:
        place = outputs.names.index(name)
        return list(spans[place]), Outputs((outputs.shapes[place],))
    if name in outputs.column_names:
        return [outputs.column_names.index(name)], Outputs(((),))
    members = [place for place, own in enumerate(outputs.names) if own.startswith(f"{name}.")]
    if not members:
        return None
    names = tuple(outputs.names[place].removeprefix(f"{name}.") for place in members)
    columns = [column for place in members for column in spans[place]]
    return columns, Outputs(tuple(outputs.shapes[place] for place in members), names)


def _named(given: Any, count: int | None) -> Columns | None:
    """For many points, the index of a pandas Series labels the points."""
    return containers.named_parts(given) if count is None else containers.named_columns(given)


def _single_runs(what: str, given: Any, count: int | None) -> list[Any] | None:
    """The items of a list that is no array, since its runs have names within them or are missing."""
    if count is None or containers.is_named_tuple(given):
        return None
    runs = containers.records(given)
    if runs is None and isinstance(given, list | tuple) and len(given) == count:
        has_gaps = any(map(checks.is_missing, given)) and any(hasattr(run, "__len__") for run in given)
        runs = list(given) if has_gaps else None
    if runs is not None and len(runs) != count:
        raise ValueError(f"{what} must be given for each of the {count} points; got {len(runs)}")
    return runs


def _reals(what: str, given: Any) -> Floats:
    if np.ma.is_masked(given):
        return np.where(np.ma.getmaskarray(given), np.nan, checks.reals(what, np.ma.getdata(given)))
    return checks.reals(what, given)


def _rows(count: int | None) -> int:
    return 1 if count is None else count


def _in_row(row: int, count: int | None) -> str:
    return "" if count is None else f" in row {row}"
