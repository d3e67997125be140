"""The variables of a function: their names, their box or distributions, and the map from the unit cube."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Floats
from .._base.errors import AccuracyWarning
from . import containers, empirical, libraries
from .copula import Copula, Correlation
from .distributions import doubt_of, marginal_of
from .marginals import Marginal
from .observed import observed_table
from .points import by_name

# By name or in order: distributions, pairs (low, high) and fixed numbers.
Given: TypeAlias = Mapping[str, Any] | Iterable[Any]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The variables of a function. A *node* lies in the unit cube, and a *point* is its image in
    their units.
    """

    # Read-only, with a row (low, high) per variable.
    box: Floats
    names: tuple[str, ...] | None = None
    # The distributions. If None, the variables are uniform on the box. Otherwise the box is their support,
    # and may be infinite.
    marginals: tuple[Marginal, ...] | None = None
    # None if the variables are independent.
    copula: Copula | None = None
    # If the marginals are the columns of a table: the groups of those that move together in it.
    dependent: tuple[tuple[int, ...], ...] | None = None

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
    def given(cls, inputs: "Given | Inputs | None", correlation: Correlation | None = None) -> "Inputs":
        """From the `inputs` and the `correlation` of a study or a fit."""
        made = inputs if isinstance(inputs, Inputs) else cls._independent(inputs)
        if correlation is None:
            return made
        copula = Copula.given(correlation, made.labels, made.laws)
        return dataclasses.replace(made, copula=copula)

    @classmethod
    def _independent(cls, inputs: Given | None) -> "Inputs":
        if not isinstance(inputs, Mapping | list | tuple):
            libraries.refuse_joint("inputs", inputs)
        if (columns := containers.named_parts(inputs)) is not None and not containers.has(inputs, "columns"):
            inputs = dict(columns)
        if isinstance(inputs, str | bytes) or not isinstance(inputs, Iterable):
            raise TypeError(
                "inputs must give the distribution or the range of each variable, as a dict by name or as "
                f"a list; got {type(inputs).__name__}"
            )
        named = dict(inputs) if isinstance(inputs, Mapping) else dict(enumerate(inputs))
        if not named:
            raise ValueError("inputs is empty; give the distribution or the (low, high) of each variable")
        # The same distribution object is often given for many inputs, so convert each only once.
        known: dict[int, Marginal] = {}
        for label, given in named.items():
            if id(given) not in known:
                known[id(given)] = marginal_of(f"input {label!r}", given)
                if (doubt := doubt_of(f"input {label!r}", known[id(given)])) is not None:
                    warnings.warn(doubt, AccuracyWarning, stacklevel=4)
        if all(marginal.is_fixed for marginal in known.values()):
            raise ValueError("all inputs are fixed numbers; a range is a pair, as in [(0, 1)]")
        return cls.of((known[id(g)] for g in named.values()), inputs if isinstance(inputs, Mapping) else None)

    @classmethod
    def from_table(cls, points: Any) -> "Inputs":
        """Each column of an array, a dict or a frame with its own empirical distribution."""
        return cls.with_points(points)[0]

    @classmethod
    def with_points(cls, points: Any, left_out: Collection[str] = ()) -> tuple["Inputs", Floats]:
        """As `from_table`, and the table as an (n, d) array.

        Which inputs are `dependent` is for the fit to find, which knows the rows that share a setting.
        """
        names, marginals, table = observed_table(points, left_out)
        return dataclasses.replace(cls.of(marginals, names), dependent=()), table

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Inputs":
        if "marginals" not in description:
            return cls.checked(len(description["box"]), description["box"], description["names"])
        made = cls.of(map(Marginal.from_description, description["marginals"]), description["names"])
        if "correlation" in description:
            pairs = {(one, other): rank for one, other, rank in description["correlation"]}
            made = cls.given(made, pairs)
        if "dependent" in description:
            groups = tuple(tuple(map(made.axis, group)) for group in description["dependent"])
            made = dataclasses.replace(made, dependent=groups)
        return made

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_description` turns back into equal inputs."""
        if self.marginals is None:
            return {"box": self.box.tolist(), "names": self.names}
        plain: dict[str, Any] = {"marginals": [law.describe() for law in self.marginals], "names": self.names}
        if self.copula is not None:
            plain["correlation"] = self.copula.pairs()
        if self.dependent is not None:
            plain["dependent"] = self.dependent
        return plain

    @property
    def format_version(self) -> int:
        """The lowest version of the file formats that can hold the description."""
        if self.copula is not None or self.is_from_table:
            return 3
        return 1 if self.marginals is None else max(law.format_version for law in self.marginals)

    def change_from(self, other: "Inputs") -> str | None:
        """What is different about other inputs, beyond rounding."""
        if other.dim != self.dim:
            return f"{other.dim} inputs"
        if other.names != self.names:
            return f"the inputs {', '.join(other.labels)}"
        for label, law, their_law in zip(self.labels, self.laws, other.laws, strict=True):
            if not law.resembles(their_law):
                return f"another distribution of {label}"
        mine, theirs = (
            {(i, j): rank for i, j, rank in (copula.pairs() if copula else [])}
            for copula in (self.copula, other.copula)
        )
        for i, j in sorted(mine | theirs):
            if abs(mine.get((i, j), 0.0) - theirs.get((i, j), 0.0)) > 1e-9:
                pair = f"{self.labels[i]} and {self.labels[j]}"
                return f"a correlation of {theirs.get((i, j), 0.0):g} between {pair}"
        return None

    @property
    def is_from_table(self) -> bool:
        return self.dependent is not None

    @property
    def correlation(self) -> Floats | None:
        """The (d, d) rank correlations, or None if the variables are independent."""
        if self.copula is None:
            return None
        matrix = np.eye(self.dim)
        matrix[np.ix_(self.copula.axes, self.copula.axes)] = self.copula.ranks
        return matrix

    @cached_property
    def independent(self) -> "Inputs":
        """The same variables without their correlation: those for which the terms are orthonormal."""
        return self if self.copula is None else dataclasses.replace(self, copula=None)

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
        """Maps (n, d) nodes in place, to the joint distribution. Rounding never takes one outside the box."""
        if self.marginals is not None:
            scores = {} if self.copula is None else self.copula.scores_at(nodes)
            for axis, law in enumerate(self.marginals):
                nodes[:, axis] = (
                    law.at_score(scores[axis]) if axis in scores else law.quantile(nodes[:, axis])
                )
        elif not self.is_unit_cube:
            low, high = self.box.T
            nodes *= high - low
            nodes += low
            np.minimum(nodes, high, out=nodes)
        return nodes

    def to_variables(self, points: Floats) -> Floats:
        """The arguments of each variable's orthonormal functions, as a new array."""
        return np.column_stack([law.to_variable(x) for law, x in zip(self.laws, points.T, strict=True)])

    def by_name(self, points: Any) -> Any:
        """Named or labelled points as an array with the variables along its last axis. Others are
        unchanged.
        """
        return by_name(points, self.labels, self.laws, has_names=self.names is not None)

    def as_dict(self, points: Floats) -> dict[str, Any]:
        """The columns of (n, d) points, or the numbers of one point, by name. Categories get their labels."""
        columns = (law.labelled(x) for law, x in zip(self.laws, np.atleast_2d(points).T.copy(), strict=True))
        return {
            name: column.tolist()[0] if points.ndim == 1 else column
            for name, column in zip(self.labels, columns, strict=True)
        }

    def tamed(self, frequencies: Array, table: Array, misfits: Floats) -> "Inputs":
        """The inputs, with limits beyond which a series is constant along each `Empirical` input or table
        column.

        `table` has the series' (s, m) coefficients, and `misfits` its relative errors. Within the range of
        the observations nothing changes.
        """
        if all(law.observed_degree is None for law in self.laws):
            return self
        squares = np.abs(table / np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)) ** 2
        squares /= np.maximum(squares[frequencies.any(axis=1)].sum(axis=0), 1e-300)
        laws = list(self.laws)
        for axis, degrees in enumerate(frequencies.T):
            if laws[axis].observed_degree is not None and degrees.any():
                sums = np.zeros((int(degrees.max()) + 1, table.shape[1]))
                np.add.at(sums, degrees[degrees > 0], squares[degrees > 0])
                laws[axis] = empirical.held(laws[axis], np.sqrt(sums[1:]), misfits)
        return dataclasses.replace(self, marginals=tuple(laws))

    def clipped(self, points: Floats) -> Floats:
        """The nearest points at which a series has values."""
        return np.asarray(np.clip(points, *np.array([law.limits for law in self.laws]).T))

    def inside(self, points: Floats, rows: Iterable[int], advice: str = "") -> Floats:
        """Refuses (n, d) points outside the inputs, by their `rows`.

        Returns the points, with those outside only by rounding moved onto the bound, and periodic variables
        wrapped into their range.
        """
        limits, slack = (np.array([getattr(law, name) for law in self.laws]) for name in ("limits", "slack"))
        low, high = (limits + slack * [-1, 1]).T
        outside = ~((points >= low) & (points <= high) & np.isfinite(points))
        for axis, law in enumerate(self.laws):
            if law.variable != "linear" and law.link == "log":
                outside[:, axis] |= points[:, axis] <= law.location
            elif law.labels is not None:
                outside[:, axis] |= ~np.isin(points[:, axis], law.values)
        if outside.any():
            row, axis = divmod(int(outside.argmax()), self.dim)
            count, labels = int(np.count_nonzero(outside.any(axis=1))), self.laws[axis].labels
            place = f"in its range {tuple(self.box[axis].tolist())}"
            raise ValueError(
                f"the point in row {list(rows)[row]} has {self.labels[axis]} = {points[row, axis]}, which is "
                + f"not {place if labels is None else f'the position of one of its categories {labels}'}"
                + f"; rows outside the inputs: {count}" * (count > 1)
                + advice * (labels is None)
            )
        moved = self.clipped(points)
        for axis, law in enumerate(self.laws):
            if law.is_periodic:
                x = moved[:, axis]
                is_beyond = (x < law.low) | (x >= law.high)
                x[is_beyond] = law.quantile(law.to_variable(x[is_beyond]))
        return moved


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
