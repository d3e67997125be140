"""The variables of a function: their names, their box, and the mapping between it and the unit cube."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats


@dataclass(frozen=True, eq=False)
class Inputs:
    """A *node* lies in the unit cube; a *point* is what the function gets for it."""

    # Read-only, with a row (low, high) per variable.
    box: Floats
    names: tuple[str, ...] | None = None

    @classmethod
    def checked(
        cls, dim: int, domain: ArrayLike | None = None, names: Iterable[str] | None = None
    ) -> "Inputs":
        """From a user's arguments. No domain is the unit cube."""
        return cls(_checked_box(domain, dim), _checked_names(names, dim))

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Inputs":
        return cls.checked(len(description["box"]), description["box"], description["names"])

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_description` turns back into equal inputs."""
        return {"box": self.box.tolist(), "names": self.names}

    @property
    def dim(self) -> int:
        return len(self.box)

    @cached_property
    def is_unit_cube(self) -> bool:
        return bool((self.box == (0.0, 1.0)).all())

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names, or x0, x1, … if there are none."""
        return self.names or tuple(f"x{axis}" for axis in range(self.dim))

    def axis(self, variable: int | str) -> int:
        """The axis of a variable that is given by its number or its label."""
        if not isinstance(variable, str):
            return checks.integer("a variable's number", variable, 0, self.dim - 1)
        if variable not in self.labels:
            raise ValueError(f"there is no variable named {variable!r}")
        return self.labels.index(variable)

    def to_points(self, nodes: Floats) -> Floats:
        """Maps (n, d) nodes in place. Rounding never takes one outside the box."""
        if not self.is_unit_cube:
            low, high = self.box.T
            nodes *= high - low
            nodes += low
            np.minimum(nodes, high, out=nodes)
        return nodes

    def to_nodes(self, points: Floats) -> Floats:
        """The inverse of `to_points`, as a new array. A point outside the box lands outside the cube."""
        low, high = self.box.T
        return np.asarray((points - low) / (high - low))


def _checked_box(domain: ArrayLike | None, dim: int) -> Floats:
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


def _checked_names(names: Iterable[str] | None, dim: int) -> tuple[str, ...] | None:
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
