"""The variables of a function: their names, their box or distributions, and the map from the unit cube."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .distributions import marginal_of, refuse_joint
from .marginals import Marginal
from .outputs import labelled_columns

# By name or in order: distributions, pairs (low, high) and fixed numbers.
Given: TypeAlias = Mapping[str, Any] | Iterable[Any]

# A bound that was printed with six digits, or stored in single precision, is off by this share of its
# size at most. In a range that is narrow for its size, no more than the second share of the width passes.
_ROUNDING, _MOST_SLACK = 5e-6, 1e-3


@dataclass(frozen=True, eq=False)
class Inputs:
    """A *node* lies in the unit cube; a *point* is what the function gets for it."""

    # Read-only, with a row (low, high) per variable.
    box: Floats
    names: tuple[str, ...] | None = None
    # Without them the variables are uniform. With them the box is their support, and may be infinite.
    marginals: tuple[Marginal, ...] | None = None

    @classmethod
    def checked(
        cls, dim: int, domain: ArrayLike | None = None, names: Iterable[str] | None = None
    ) -> "Inputs":
        """From a user's arguments. No domain is the unit cube."""
        return cls(_checked_box(domain, dim), _checked_names(names, dim))

    @classmethod
    def of(cls, marginals: Iterable[Marginal], names: Iterable[str] | None) -> "Inputs":
        listed = tuple(marginals)
        box = np.array([(marginal.low, marginal.high) for marginal in listed])
        return cls(checks.frozen(box), _checked_names(names, checks.dimension(len(listed))), listed)

    @classmethod
    def given(cls, inputs: Given | None) -> "Inputs":
        """From the `inputs` of a study or a fit."""
        if not isinstance(inputs, Mapping | list | tuple):
            refuse_joint("inputs", inputs)
        if isinstance(inputs, str | bytes) or not isinstance(inputs, Iterable):
            raise TypeError(
                "inputs must give the distribution or the range of each variable, as a dict by name or as "
                f"a list; got {type(inputs).__name__}"
            )
        named = dict(inputs) if isinstance(inputs, Mapping) else dict(enumerate(inputs))
        if not named:
            raise ValueError("inputs is empty; give the distribution or the (low, high) of each variable")
        # One object often stands for many inputs.
        known: dict[int, Marginal] = {}
        for label, given in named.items():
            if id(given) not in known:
                known[id(given)] = marginal_of(f"input {label!r}", given)
        if all(marginal.is_fixed for marginal in known.values()):
            raise ValueError("all inputs are fixed numbers; a range is a pair, as in [(0, 1)]")
        return cls.of((known[id(g)] for g in named.values()), inputs if isinstance(inputs, Mapping) else None)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Inputs":
        if "marginals" in description:
            return cls.of(map(Marginal.from_description, description["marginals"]), description["names"])
        return cls.checked(len(description["box"]), description["box"], description["names"])

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_description` turns back into equal inputs."""
        if self.marginals is not None:
            return {"marginals": [marginal.describe() for marginal in self.marginals], "names": self.names}
        return {"box": self.box.tolist(), "names": self.names}

    def change_from(self, other: "Inputs") -> str | None:
        """What is different about other inputs, beyond rounding."""
        if other.dim != self.dim:
            return f"{other.dim} inputs"
        if other.names != self.names:
            return f"the inputs {', '.join(other.labels)}"
        for label, mine, theirs in zip(self.labels, self.laws, other.laws, strict=True):
            if not mine.resembles(theirs):
                return f"another distribution of {label}"
        return None

    @cached_property
    def laws(self) -> tuple[Marginal, ...]:
        """The distribution of each variable, also on a plain box."""
        return self.marginals or tuple(Marginal.uniform(low, high) for low, high in self.box.tolist())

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
        if self.marginals is not None:
            for axis, marginal in enumerate(self.marginals):
                nodes[:, axis] = marginal.quantile(nodes[:, axis])
        elif not self.is_unit_cube:
            low, high = self.box.T
            nodes *= high - low
            nodes += low
            np.minimum(nodes, high, out=nodes)
        return nodes

    def to_variables(self, points: Floats) -> Floats:
        """The arguments of each variable's orthonormal polynomials, as a new array."""
        return np.column_stack([law.to_variable(x) for law, x in zip(self.laws, points.T, strict=True)])

    def by_name(self, points: Any) -> Any:
        """A dict or a data frame as an array with the variables along its last axis. Others pass."""
        labels = labelled_columns(points)
        if labels is None and self.names is not None and hasattr(points, "keys"):
            # One row of a data frame.
            labels = [label for label in points.keys() if label in self.names] or None  # noqa: SIM118
        if labels is None or (self.names is None and not set(self.labels) <= set(labels)):
            return points
        columns = []
        for name, (low, high) in zip(self.labels, self.box, strict=True):
            if labels.count(name) != 1 and (name in labels or low < high):
                raise ValueError(f"points must have one column named {name!r}, but its columns are {labels}")
            columns.append(checks.reals(f"column {name!r}", points[name] if name in labels else low))
        if len({column.shape for column in columns} - {()}) > 1:
            raise ValueError("the columns of points must be of one length")
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def inside(self, points: Floats, rows: Iterable[int], advice: str = "") -> Floats:
        """Refuses (n, d) points outside the box, by their `rows`. What rounding put there moves back."""
        low, high = self.box.T
        size = np.where(np.isfinite(self.box), np.abs(self.box), 0.0).max(axis=1)
        slack = np.minimum(_ROUNDING * size, np.where(low < high, _MOST_SLACK * (high - low), np.inf))
        outside = ~((points >= low - slack) & (points <= high + slack) & np.isfinite(points))
        for axis, law in enumerate(self.laws):
            if law.variable != "linear" and law.link == "log":
                outside[:, axis] |= points[:, axis] <= law.location
        if outside.any():
            row, axis = divmod(int(outside.argmax()), self.dim)
            count = int(np.count_nonzero(outside.any(axis=1)))
            raise ValueError(
                f"the point in row {list(rows)[row]} has {self.labels[axis]} = {points[row, axis]}, which is "
                f"not in its range {tuple(self.box[axis].tolist())}"
                + f"; rows outside the inputs: {count}" * (count > 1)
                + advice
            )
        return np.asarray(np.clip(points, low, high))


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
