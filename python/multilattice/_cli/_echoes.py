"""Coordinates that a simulator wrote back beside its values."""

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array, Floats
from .._plans.plan import Plan
from ._columns import NODE, locate
from ._files import ranges


def echoed_columns(
    plan: Plan, values: Array, names: Sequence[str] | None, free: list[int], *, guess: bool
) -> list[int]:
    """Those of the `free` columns that hold the plan's points. Coordinates that differ are refused.

    With `guess`, so are unnamed columns that fill the domain as coordinates do.
    """
    variables = plan._inputs.labels
    named = {axis: column for axis, column in enumerate(locate(variables, names)) if column in free}
    blocks = [free[: plan.dim], free[-plan.dim :]] if len(free) >= plan.dim > len(named) else []
    for block in blocks:
        if _mismatch(plan, values, list(range(plan.dim)), block) is None:
            return block
    columns = [column for column in named.values() if column is not None]
    if columns and (found := _mismatch(plan, values, list(named), columns)):
        node, axis, given, expected = found
        raise ValueError(
            f"node {node} has {variables[axis]} = {expected!r} in the plan, but {given!r} in the values; "
            f"they are from another plan, or out of order without a column {NODE!r}"
        )
    for block in blocks:
        if guess and not columns and len(free) > plan.dim and _fills(plan.domain, values[:, block]):
            raise ValueError(
                f"the {plan.dim} columns from column {block[0] + 1} on look like coordinates, but are not "
                f"the plan's points in order; check the plan, add a column {NODE!r}, or give --columns"
            )
    return columns


def _slack(domain: Floats) -> Floats:
    """Enough for coordinates printed with six digits, or with three decimals on the unit interval."""
    slack: Floats = 1e-3 * (domain[:, 1] - domain[:, 0]) + 1e-5 * np.abs(domain).max(axis=1)
    return slack


def _mismatch(
    plan: Plan, values: Array, axes: list[int], columns: list[int]
) -> tuple[int, int, complex, float] | None:
    """The first node and axis at which the columns leave the plan, with both numbers."""
    slack, has_coordinates = _slack(plan.domain)[axes], not np.isnan(values[:, columns[0]]).all()
    for start, stop in ranges(0, plan.n_nodes, plan.dim):
        given, expected = values[start:stop, columns], plan.points(start, stop)[:, axes]
        # The row of a failed run may be NaN throughout.
        is_blank = np.isnan(given).all(axis=1, keepdims=True) & has_coordinates
        wrong = np.argwhere(~((np.abs(given - expected) <= slack) | is_blank))
        if len(wrong):
            row, place = wrong[0]
            return start + int(row), axes[place], given[row, place].item(), expected[row, place].item()
    return None


def _fills(domain: Floats, block: Array) -> bool:
    low, high = domain.T
    block = block if np.isnan(block).any(axis=1).all() else block[~np.isnan(block).any(axis=1)]
    least, most, slack = block.real.min(axis=0), block.real.max(axis=0), _slack(domain)
    is_inside = (least >= low - slack) & (most <= high + slack)
    return bool(is_inside.all() and (most - least > 0.8 * (high - low)).all() and not block.imag.any())
