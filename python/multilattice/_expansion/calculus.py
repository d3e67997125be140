"""Computing with expansions: arithmetic, derivatives, means and slices. Each is exact, or refused."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._io.stored import Layout
from .._space.bases import basis_of
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from . import operands
from .expansion import Expansion
from .multiplier import Multiplier


def numbers_for(expansion: Expansion, given: Any) -> Array | None:
    """A user's number for each output, or None for something that is not numbers."""
    if expansion.outputs.names is not None:
        given = expansion.outputs.in_order("the operand", given)
    if np.asarray(given).dtype.kind not in "biufc":
        return None
    numbers, shape = checks.numeric("the numbers", given), expansion.outputs.shape
    if numbers.shape not in ((), shape):
        raise ValueError(
            f"a series can be combined with one number, or one per output in the shape {shape}; "
            f"got shape {numbers.shape}"
        )
    if not np.isfinite(numbers).all():
        raise ValueError("a series can be combined only with finite numbers")
    return np.broadcast_to(numbers, shape).ravel()


def plus(one: Expansion, other: Expansion) -> Expansion:
    inputs, outputs = _shared(one, other)
    return from_core(one, operand(one, "a sum").plus(operand(other, "a sum")), inputs, outputs)


def shifted(expansion: Expansion, numbers: Array) -> Expansion:
    require_linear(expansion, "a sum")
    return plus(
        expansion, expansion.with_terms(Frequencies(np.zeros((1, expansion.dim), np.int8)), numbers[None])
    )


def scaled(expansion: Expansion, operation: np.ufunc, numbers: Array) -> Expansion:
    require_linear(expansion, "a multiple")
    with np.errstate(over="ignore", invalid="ignore"):
        return expansion.with_terms(expansion.frequencies, _finite(operation(expansion.table, numbers)))


def times(one: Expansion, other: Expansion, wanted: Frequencies | None = None) -> Expansion:
    """All terms of the product, or the `wanted` ones."""
    inputs, outputs = _shared(one, other)
    left, right = operand(one, "a product"), operand(other, "a product")
    product = left.times(right) if wanted is None else left.multiply(right, wanted.core)
    return from_core(one, product, inputs, outputs, frequencies=wanted)


def multiplier(expansion: Expansion, wanted: Frequencies) -> Multiplier:
    core = operand(expansion, "a product").multiplier(wanted.core)
    return Multiplier(core, wanted, expansion.is_real and not expansion.basis.is_complex)


def derivative(expansion: Expansion, axis: int) -> Expansion:
    law, label = expansion.inputs.laws[axis], expansion.inputs.labels[axis]
    if law.labels is not None:
        raise ValueError(f"{label} holds categories, which have no derivative; fix two of them and subtract")
    if law.variable != "linear":
        inner = {"log": "logarithm", "score": "normal score"}.get(law.variable, law.variable)
        raise ValueError(
            f"the terms are polynomials in the {inner} of {label}, and their derivatives are not; use "
            f"gradient, or fit with a range for {label}"
        )
    if expansion.axes[axis] == "cosine":
        raise ValueError(
            f"{label} is in the cosine basis, whose derivatives are sines; use gradient, or "
            f'the basis "chebyshev" for {label}'
        )
    core, stretch = operand(expansion, "a derivative").derivative(axis), expansion.stretch(axis)
    slope = from_core(expansion, core, expansion.inputs, expansion.outputs)
    return slope if stretch == 1 else scaled(slope, np.divide, np.array(stretch))


def average(expansion: Expansion, axes: list[int]) -> Expansion:
    """The mean over some of the variables. At least one must be left."""
    operands.require_separable(expansion.inputs, axes, is_mean=True)
    core = operand(expansion, "a mean").average(axes)
    return from_core(expansion, core, expansion.inputs, expansion.outputs, without=axes)


def fixed(expansion: Expansion, axes: list[int], point: Floats) -> Expansion:
    """With some variables fixed at their values in a (1, d) point. At least one must be left."""
    operands.require_separable(expansion.inputs, axes, is_mean=False)
    places = expansion.variables(point)[0, axes].tolist()
    core = operand(expansion, "a slice").fix(axes, places)
    return from_core(expansion, core, expansion.inputs, expansion.outputs, without=axes)


def held_point(expansion: Expansion, values: Mapping[Any, Any]) -> tuple[list[int], Floats]:
    """The axes that a user has given values for, and a (1, d) point that has those values."""
    if not isinstance(values, Mapping):
        raise TypeError(f"values must be a dict from variables to values, got {type(values).__name__}")
    axes = distinct_axes(expansion.inputs, values)
    point = expansion.inputs.to_points(np.full((1, expansion.dim), 0.5))
    point[0, axes] = [_coordinate(expansion, *pair) for pair in zip(axes, values.values(), strict=True)]
    return axes, point


def distinct_axes(inputs: Inputs, variables: Iterable[int | str]) -> list[int]:
    axes = [inputs.axis(variable) for variable in variables]
    if len(set(axes)) < len(axes):
        raise ValueError(f"the variable {inputs.labels[max(axes, key=axes.count)]} is listed twice")
    return axes


def require_linear(expansion: Expansion, result: str) -> None:
    if scales := set(expansion.scales.names) - {"linear"}:
        raise ValueError(
            f"the terms of this series are on the {min(scales)} scale, so {result} of it cannot be "
            'formed from them; fit with scale="linear" and without bounds, or work with its values and '
            "its gradient"
        )


def operand(expansion: Expansion, result: str) -> _core.Series:
    """The crate's series, for an operation. `result` names that operation in the error message."""
    require_linear(expansion, result)
    return expansion.operand()


def from_core(
    source: Expansion,
    core: _core.Series,
    inputs: Inputs,
    outputs: Outputs,
    *,
    frequencies: Frequencies | None = None,
    without: Sequence[int] = (),
) -> Expansion:
    """The expansion for `core`, which the crate has computed from `source`. `without` lists removed axes."""
    gone, (entries, flat) = set(without), core.terms()
    kept = [axis for axis in range(source.dim) if axis not in gone]
    rows = frequencies or Frequencies(entries.reshape(-1, len(kept)))
    names = source.basis.per_variable(source.dim)
    basis = basis_of([names[axis] for axis in kept])
    table = (flat.real if core.is_real and not basis.is_complex else flat).reshape(rows.count, -1)
    layout = Layout(rows, basis, operands.remaining(inputs, kept) if gone else inputs)
    return source.derived(layout, _finite(table), outputs, core)


def _finite(table: Array) -> Array:
    if not np.isfinite(table).all():
        raise ValueError("the result overflows; scale the series down")
    return table


def _shared(one: Expansion, other: Expansion) -> tuple[Inputs, Outputs]:
    if one.basis != other.basis and one.dim == other.dim:
        raise ValueError(
            f"the series are in different bases, {one.basis.name} and {other.basis.name}; fit one in the "
            "basis of the other, by passing it as the function to approximate or to a study"
        )
    return operands.shared_inputs(one.inputs, other.inputs), operands.shared_outputs(
        one.outputs, other.outputs
    )


def _coordinate(expansion: Expansion, axis: int, value: Any) -> float:
    law, label = expansion.inputs.laws[axis], expansion.inputs.labels[axis]
    x = checks.real(f"the value of {label}", value if law.labels is None else law.positions(label, value)[()])
    if not np.isfinite(x):
        raise ValueError(f"the value of {label} must be finite, got {value!r}")
    slack = 1e-12 * (law.high - law.low)
    if expansion.axes[axis] in ("chebyshev", "cosine") and not law.low - slack <= x <= law.high + slack:
        raise ValueError(f"{label} = {x} is outside its range {law.low, law.high}")
    return x
