"""Calling the user's function on a range of points, in this process or in a worker."""

import pickle
import reprlib
import traceback
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.inputs import Inputs
from .sources import Source


@dataclass(frozen=True)
class Finished:
    """Finite values, (n,) or (n, m), for the points from `start` on."""

    start: int
    values: Array


@dataclass(frozen=True)
class Failed:
    """Something went wrong at one of the points `start` to `stop`."""

    start: int
    stop: int
    reason: str
    error: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # An exception that cannot travel must not take the finished values down with it.
        try:
            error = pickle.loads(pickle.dumps(self.error))
        except Exception:
            error = RuntimeError(repr(self.error))
        if self.error is not None and hasattr(error, "add_note"):
            error.add_note("".join(["In the worker:\n", *traceback.format_tb(self.error.__traceback__)]))
        return Failed, (self.start, self.stop, self.reason, error)


Outcome: TypeAlias = Finished | Failed


@dataclass(frozen=True)
class Task:
    f: Callable[..., Any]
    vectorized: bool
    inputs: Inputs
    source: Source
    start: int
    stop: int

    def outcomes(self) -> Iterator[Outcome]:
        """Yields results as they finish, so that a caller in this process can save each at once."""
        if self.vectorized:
            yield from self._call_many(self.start, self.stop)
            return
        for index, point in enumerate(self._points(self.start, self.stop), self.start):
            try:
                result = self.f(point)
            except Exception as error:
                yield Failed(index, index + 1, f"raised {error!r}", error)
                return
            outcome = _one_outcome(index, result)
            yield outcome
            if isinstance(outcome, Failed):
                return

    def _points(self, start: int, stop: int) -> Floats:
        return self.inputs.to_points(self.source.nodes(start, stop))

    def _call_many(self, start: int, stop: int) -> Generator[Outcome, None, bool]:
        """Returns whether f raised. If it does, halving the range finds the point."""
        points = self._points(start, stop)
        try:
            result = self.f(points)
        except Exception as error:
            middle = (start + stop) // 2
            if stop - start == 1 or not (
                (yield from self._call_many(start, middle)) or (yield from self._call_many(middle, stop))
            ):
                yield Failed(start, stop, f"raised {error!r}", error)
            return True
        yield from _sort_out(start, _many_values(result, stop - start))
        return False


def run(task: Task) -> list[Outcome]:
    """What an executor calls."""
    return list(task.outcomes())


def _one_outcome(index: int, result: Any) -> Outcome:
    """Simulators often mark a failed run by returning None or a message."""
    try:
        value = checks.numeric("the result of f", result)
    except (TypeError, ValueError):
        return Failed(index, index + 1, f"returned {reprlib.repr(result)}, not a number or a flat array,")
    if value.ndim > 1 or value.size == 0:
        return Failed(index, index + 1, f"returned shape {value.shape}, not a number or a flat array,")
    return next(_sort_out(index, value[None]))


def _many_values(result: Any, count: int) -> Array:
    values = checks.numeric("values from f", result)
    try:
        return checks.table("values from f", values, count, "point")
    except ValueError as error:
        raise ValueError(f"{error}. If f takes one point at a time, pass vectorized=False") from None


def _sort_out(start: int, values: Array) -> Iterator[Outcome]:
    """Splits values into finite runs, and names the first one that is not finite."""
    good = np.asarray(np.isfinite(checks.columns(values)).all(axis=1))
    if good.all():
        # The function may reuse its output buffer.
        yield Finished(start, values.copy())
        return
    yield from (Finished(start + low, values[low:high].copy()) for low, high in runs(good))
    bad = int(np.argmin(good))
    shown = values[bad][~np.isfinite(values[bad])].flat[0]
    yield Failed(start + bad, start + bad + 1, f"returned {shown}, which is not finite,")


def runs(mask: Array) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
