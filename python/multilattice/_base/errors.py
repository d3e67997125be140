"""Exceptions and warnings. Every exception is a ValueError."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from .pickling import maker


class _Exported(Exception):
    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), self.args, vars(self)


class LimitError(_Exported, MemoryError, ValueError):
    """The request passes a stated limit or the memory at hand. It is a MemoryError and a ValueError.

    Examples
    --------
    >>> import multilattice as ml
    >>> try:
    ...     ml.lp_ball(10**7, 1)
    ... except ml.LimitError as error:
    ...     print(error)
    10000000 variables are more than the limit of 1000000
    """


@contextmanager
def limited() -> Iterator[None]:
    """Turns NumPy's `MemoryError` into a `LimitError`, since the checks beforehand cannot know
    every array.
    """
    try:
        yield
    except LimitError:
        raise
    except MemoryError as error:
        raise LimitError(f"there is not enough memory{f': {error}' * bool(str(error))}") from error


class ConvergenceError(_Exported, ValueError):
    """An iteration stopped short of its tolerance. A plan with more oversampling mends that.

    Examples
    --------
    >>> import multilattice as ml
    >>> issubclass(ml.ConvergenceError, ValueError)
    True
    """


class FormatError(_Exported, ValueError):
    """A file is damaged, ambiguous, of another kind, or from a newer release.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> np.savez("other.npz", numbers=[1, 2])
    >>> try:
    ...     ml.load("other.npz")
    ... except ml.FormatError as error:
    ...     print(error)
    cannot load other.npz: it is not a multilattice plan or series
    """


class SeparationError(_Exported, ValueError):
    """A generator or some lattices cannot tell certain frequencies apart.

    Attributes
    ----------
    rows : tuple of int
        The rows of such frequencies.

    Examples
    --------
    >>> import multilattice as ml
    >>> try:
    ...     ml.Plan([[0, 1], [1, 0]], "halving", generator=[1, 1])
    ... except ml.SeparationError as error:
    ...     print(error.rows)
    (0, 1)
    """

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.rows = tuple(rows)


class SamplingError(_Exported, ValueError):
    """The function failed, returned NaN or infinity, or could not be run.

    The function's own exception, if there was one, is the `__cause__`.

    Attributes
    ----------
    node : int or None
        The id of the run that failed. None if a worker died and several runs are suspects.
    point : ndarray of shape (d,), or None
        Where that run lies.
    suspects : tuple of int
        If a worker died, the ids of the runs that may have killed it.
    values : ndarray of shape (n,) or (n, m), or None
        The results of all rounds so far, by id, with NaN for those not finished. None if none was.
    points : ndarray of shape (n, d)
        The point of each row of `values`.
    samples : Samples
        The same runs with their status, and the reasons of the failures.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> plan = ml.Plan.from_lattices([0], 4, [1])
    >>> try:
    ...     ml.approximate(lambda x: np.nan if x[0] == 0.5 else 7.0, plan, vectorized=False)
    ... except ml.SamplingError as error:
    ...     print(error.node, error.point, error.values)
    2 [0.5] [ 7.  7. nan nan]
    """

    node: int | None = None
    point: NDArray[Any] | None = None
    suspects: tuple[int, ...] = ()
    values: NDArray[Any] | None = None
    # A `Samples`. Its class cannot be imported here without a cycle.
    samples: Any = None

    @property
    def points(self) -> NDArray[Any] | None:
        """The point of each row of `values`."""
        return None if self.samples is None else self.samples.points


class AccuracyWarning(_Exported, UserWarning):
    """A result is returned, but it may be less accurate than you asked for or expect.

    Examples
    --------
    >>> import multilattice as ml
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     series = ml.adapt(lambda x: abs(x[:, 0] - 0.3), 1, budget=30, tol=1e-12, basis="chebyshev")
    >>> ml.AccuracyWarning in [warning.category for warning in caught]
    True
    """


def warn_of_accuracy(message: str) -> None:
    warn(message, AccuracyWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Gives a warning that points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "multilattice":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def needing_extra(job: str, package: str, extra: str) -> Iterator[None]:
    """For the import of an optional package. If that fails, the error says how to install it."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f'{job} needs {package}: pip install "multilattice[{extra}]"') from error
