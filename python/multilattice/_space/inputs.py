"""The box on which a function lives, and the names of its variables."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats


def check_domain(domain: ArrayLike | None, dim: int) -> Floats:
    """A read-only (dim, 2) array of (low, high) rows. None is the unit cube."""
    box = np.tile([0.0, 1.0], (dim, 1)) if domain is None else checks.reals("domain", domain).copy()
    if box.shape == (2,) and dim == 1:
        box = box[None]
    if box.shape != (dim, 2):
        raise ValueError(f"domain must be {dim} pairs (low, high), one per variable; got shape {box.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        good = (box[:, 0] < box[:, 1]) & np.isfinite(box[:, 1] - box[:, 0])
    if not good.all():
        axis = int(np.argmin(good))
        raise ValueError(
            f"axis {axis} of the domain needs finite low < high, got {tuple(box[axis].tolist())}"
        )
    return checks.frozen(box)


def is_unit_cube(domain: Floats) -> bool:
    return bool((domain == (0.0, 1.0)).all())


def to_domain(nodes: Floats, domain: Floats) -> Floats:
    """Maps nodes of the unit cube in place. Rounding never takes one outside the box."""
    if not is_unit_cube(domain):
        low, high = domain.T
        nodes *= high - low
        nodes += low
        np.minimum(nodes, high, out=nodes)
    return nodes


def variable_names(names: tuple[str, ...] | None, dim: int) -> tuple[str, ...]:
    """The given names, or x0, x1, …"""
    return names or tuple(f"x{axis}" for axis in range(dim))


def check_names(names: Iterable[str] | None, dim: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError("names must be a sequence of strings, one per variable")
    listed = tuple(str(checks.text("each name", name)) for name in names)
    if len(listed) != dim:
        raise ValueError(f"expected {dim} names, one per variable, got {len(listed)}")
    for name, count in Counter(listed).items():
        if count > 1 or not name.strip() or not name.isprintable():
            raise ValueError(f"names must be distinct, printable and not blank, but one is {name!r}")
    return listed


def find_axis(variable: int | str, names: tuple[str, ...]) -> int:
    """The axis of a variable that is given by its number or its name."""
    if not isinstance(variable, str):
        return checks.integer("a variable's number", variable, 0, len(names) - 1)
    if variable not in names:
        raise ValueError(f"there is no variable named {variable!r}")
    return names.index(variable)
