"""What a user wants to learn from the runs of a study: a probability, or an optimum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._base import checks
from .._base.pickling import maker

# An output by its name, or by its place in the row of values.
Output: TypeAlias = str | int
# A pair (low, high) for each of some outputs. None is no limit.
Limits: TypeAlias = Mapping[Any, Sequence[float | None]]


@dataclass(frozen=True, repr=False)
class Threshold:
    """Aims the runs of a study at the probability that an output passes a threshold.

    The runs go where it is still open whether the event happens, and the inputs are likely to be.
    `Series.probability` then gives the answer.

    Parameters
    ----------
    above, below : float, optional
        The event is above < f < below. At least one is needed.
    output : str or int, optional
        Which output, by name or by place, if there are several.

    Examples
    --------
    >>> import multilattice as ml
    >>> study = ml.Study([(0, 1)] * 2)
    >>> series = study.run(lambda x: x[:, 0] + x[:, 1], budget=60, aim=ml.Threshold(above=1.98))
    >>> print(f"{series.probability(above=1.98).value:.0e}", series.stopped_by)
    2e-04 settled
    """

    above: float | None = None
    below: float | None = None
    output: Output | None = None

    def __post_init__(self) -> None:
        for name in ("above", "below"):
            if (given := getattr(self, name)) is not None:
                if not math.isfinite(number := checks.real(name, given)):
                    raise ValueError(f"{name} must be a finite number, got {number}")
                object.__setattr__(self, name, number)
        if self.above is None and self.below is None:
            raise ValueError("give a threshold: above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(
                "with both thresholds the event is above < f < below, so `above` must be the lower one; "
                "for both tails, let f return the distance from their middle"
            )
        object.__setattr__(self, "output", _checked_output(self.output))

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), (self.above, self.below, self.output)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Threshold({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class Extremum:
    """What `Minimum` and `Maximum` share."""

    output: Output | None = None
    subject_to: Limits | None = None
    # The output times this is to be least.
    sign: ClassVar[int]

    def __post_init__(self) -> None:
        if not isinstance(self.subject_to, Mapping | None):
            raise TypeError(
                'subject_to must be a dict of limits by output, such as {"sag": (None, 10)}; '
                f"got {type(self.subject_to).__name__}"
            )
        limits = {
            _checked_output(name): _checked_limit(name, pair)
            for name, pair in (self.subject_to or {}).items()
        }
        object.__setattr__(self, "output", _checked_output(self.output))
        object.__setattr__(self, "subject_to", limits or None)

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), (self.output, self.subject_to)

    def __repr__(self) -> str:
        given = [repr(self.output)] * (self.output is not None)
        given += [f"subject_to={self.subject_to}"] * bool(self.subject_to)
        return f"{type(self).__name__}({', '.join(given)})"


class Minimum(Extremum):
    """Aims the runs of a study at the least value of an output, within limits on others.

    `Study.best` then gives the best run. The search covers the range of each input, whatever its
    distribution and correlations; a tail without an end is cut at a probability of 0.001.

    Parameters
    ----------
    output : str or int, optional
        Which output, by name or by place, if there are several.
    subject_to : dict of str or int to (low, high), optional
        The limits on some outputs; None is no limit. The name of a field limits all of its entries.

    Examples
    --------
    >>> import multilattice as ml
    >>> aim = ml.Minimum("mass", subject_to={"sag": (None, 8)})
    >>> study = ml.Study({"height": (0.2, 1)})
    >>> series = study.run(lambda x: {"mass": x[:, 0], "sag": x[:, 0] ** -3}, budget=30, aim=aim)
    >>> print(study.best(aim).point.round(3))
    [0.5]
    """

    sign = 1


class Maximum(Extremum):
    """Aims the runs of a study at the greatest value of an output. Otherwise it is like `Minimum`.

    Parameters
    ----------
    output : str or int, optional
        Which output, by name or by place, if there are several.
    subject_to : dict of str or int to (low, high), optional
        The limits on some outputs; None is no limit. The name of a field limits all of its entries.

    Examples
    --------
    >>> import multilattice as ml
    >>> study = ml.Study([(0, 1)])
    >>> series = study.run(lambda x: x[:, 0] - x[:, 0] ** 2, budget=20, aim=ml.Maximum())
    >>> print(f"{study.best().value:.4f}")
    0.2500
    """

    sign = -1


Aim: TypeAlias = Threshold | Minimum | Maximum
_KINDS: dict[str, type[Aim]] = {"threshold": Threshold, "minimum": Minimum, "maximum": Maximum}


def checked_aim(aim: Any) -> Aim | None:
    if not isinstance(aim, Aim | None):
        raise TypeError(f"aim must be a Threshold(...), a Minimum(...) or a Maximum(...), got {aim!r}")
    return aim


def described(aim: Aim) -> dict[str, Any]:
    """Plain data for JSON, which `aim_from` takes back."""
    kind = next(name for name, own in _KINDS.items() if isinstance(aim, own))
    if isinstance(aim, Threshold):
        return {"kind": kind, **vars(aim)}
    # JSON would turn a key that is a number into text.
    return {"kind": kind, "output": aim.output, "subject_to": list((aim.subject_to or {}).items())}


def aim_from(description: Mapping[str, Any]) -> Aim:
    arguments = dict(description)
    if "subject_to" in arguments:
        arguments["subject_to"] = dict(arguments["subject_to"])
    return _KINDS[arguments.pop("kind")](**arguments)


def _checked_output(output: Any) -> Output | None:
    if output is None or isinstance(output, str):
        return None if output is None else str(output)
    if isinstance(output, bool) or not isinstance(output, int | np.integer):
        raise TypeError(f"an output is given by its name or its place, not by {output!r}")
    return checks.integer("the place of an output", output, 0)


def _checked_limit(name: Any, pair: Any) -> tuple[float | None, float | None]:
    what = f"the limits of {name!r}"
    if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
        raise TypeError(f"{what} must be a pair (low, high), in which None means no limit; got {pair!r}")
    low = -math.inf if ends[0] is None else checks.real(what, ends[0])
    high = math.inf if ends[1] is None else checks.real(what, ends[1])
    if not low < high:
        advice = "; no run meets an equality, so allow a tolerance" * (low == high)
        raise ValueError(f"{what} need low < high, got {(low, high)}{advice}")
    return low if math.isfinite(low) else None, high if math.isfinite(high) else None
