"""Exceptions and warnings. Every exception is a ValueError."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .pickling import maker


class _Exported(Exception):
    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), self.args, vars(self)


class LimitError(_Exported, MemoryError, ValueError):
    """The request passes a stated limit or the memory at hand."""


class ConvergenceError(_Exported, ValueError):
    """An iteration stopped short of its tolerance."""


class FormatError(_Exported, ValueError):
    """A file is damaged, ambiguous, of another kind, or from a newer release."""


class SeparationError(_Exported, ValueError):
    """A generator or some lattices cannot tell the frequencies in `rows` apart."""

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.rows = tuple(rows)


class SamplingError(_Exported, ValueError):
    """The user's function failed, or returned NaN or infinity.

    `node` is the number of the sample and `point` is where it lies. `values` holds the results of
    the interrupted batch, with NaN for those not finished. The function's own exception, if there
    was one, is the `__cause__`.
    """

    node: int | None = None
    point: NDArray[Any] | None = None
    values: NDArray[Any] | None = None


class AccuracyWarning(_Exported, UserWarning):
    """A result is returned, but it is not what was asked for."""
