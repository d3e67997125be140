"""Calling the user's function on a range of points, in this process or in a worker."""

import pickle
import reprlib
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.inputs import Inputs
from .._space.outputs import Outputs, flattened, is_structured
from .sources import Source


@dataclass(frozen=True)
class Task:
    """Points `start` to `stop` of a source whose point 0 has the id `first`."""

    source: Source
    first: int
    start: int
    stop: int


@dataclass(frozen=True)
class Finished:
    """Finite values, (n,) or (n, m), for the points from `start` on."""

    start: int
    values: Array
    # What the columns stand for, if f returned names or a field.
    outputs: Outputs | None = None


@dataclass(frozen=True)
class Trouble:
    """The points `start` to `stop` have no values."""

    start: int
    stop: int
    # It completes a sentence that starts with "f".
    reason: str
    error: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle the exception separately. If it cannot be pickled, or the receiver cannot import its class,
        # that must not lose the finished values in the same reply.
        if self.error is None:
            return type(self), (self.start, self.stop, self.reason)
        try:
            sealed = pickle.dumps(self.error)
        except Exception:
            sealed = b""
        text = "".join(traceback.format_exception(self.error))
        return _arrived, (type(self), self.start, self.stop, self.reason, sealed, text)


class Failed(Trouble):
    """f raised, or returned no finite numbers, at each of these points."""


class Crashed(Trouble):
    """A worker died while these points, and perhaps others, were running."""


class Aborted(Trouble):
    """No point is to blame: f cannot be run at all, is used wrongly, or was interrupted."""


Outcome: TypeAlias = Finished | Trouble


def _arrived(kind: type[Trouble], start: int, stop: int, reason: str, sealed: bytes, text: str) -> Trouble:
    try:
        error = pickle.loads(sealed)
        if hasattr(error, "add_note"):
            error.add_note(f"In the worker:\n{text}")
    except Exception:
        error = RuntimeError(f"in the worker:\n{text}")
    return kind(start, stop, reason, error)


@dataclass(frozen=True)
class ByName:
    """Hands f a dict of the variables in place of an array."""

    f: Callable[..., Any]
    inputs: Inputs

    def __call__(self, points: Floats, *ids: Any) -> Any:
        return self.f(self.inputs.as_dict(points), *ids)


@dataclass(frozen=True)
class Job:
    """What all tasks of a run share. A worker gets it once."""

    f: Callable[..., Any]
    inputs: Inputs
    vectorized: bool
    retries: int
    # Whether a task goes on after a point has failed.
    keep_going: bool
    # Whether f takes the id, or the array of ids, as a second argument.
    with_ids: bool
    # Whether f may return named outputs, or a field of any shape.
    structured: bool = False

    def outcomes(self, task: Task) -> Iterator[Outcome]:
        """Yields results as they finish, so that a caller in this process can save each at once."""
        if self.vectorized:
            yield from self._call_many(task, self.retries, is_first_try=True)
            return
        for index, point in enumerate(self._points(task), task.start):
            for _ in range(1 + self.retries):
                # f may write to its argument.
                outcome = self._call_one(point.copy(), task.first, index)
                if isinstance(outcome, Finished):
                    break
            yield outcome
            if self.is_ended_by(outcome):
                return

    def run(self, task: Task) -> list[Outcome]:
        """All outcomes at once, for a worker. Not even Ctrl-C loses those that are finished."""
        outcomes: list[Outcome] = []
        try:
            for outcome in self.outcomes(task):
                outcomes.append(outcome)
        except BaseException as error:
            outcomes.append(not_run(task, error))
        return outcomes

    def is_ended_by(self, outcome: Outcome) -> bool:
        return isinstance(outcome, Aborted) or (isinstance(outcome, Trouble) and not self.keep_going)

    def _is_read_by_layout(self, result: Any, count: int | None) -> bool:
        """Whether the result has names or a shape to keep. A data frame converts to an array, but has names
        too.
        """
        if self.structured:
            return is_structured(result, count)
        if isinstance(result, float | np.ndarray) or not is_structured(result, count):
            return False
        try:
            checks.numeric("values", result)
            outputs = flattened("values", result, count)[1]
        except (TypeError, ValueError):
            return False
        return outputs.names is not None and not any(outputs.shapes)

    def _points(self, task: Task) -> Floats:
        return task.source.points(self.inputs, task.start, task.stop)

    def _call_one(self, point: Floats, first: int, index: int) -> Outcome:
        try:
            result = self.f(point, first + index) if self.with_ids else self.f(point)
        except Exception as error:
            return Failed(index, index + 1, f"raised {error!r}", error)
        # Simulators often mark a failed run by returning None or a message.
        if self._is_read_by_layout(result, None):
            try:
                return _sorted_out(index, *flattened("values", result, None))[0]
            except (TypeError, ValueError) as error:
                return Failed(index, index + 1, f"returned {reprlib.repr(result)} ({error})")
        try:
            value = checks.numeric("the result of f", result)
        except (TypeError, ValueError):
            return Failed(index, index + 1, f"returned {reprlib.repr(result)}, not a number or a flat array")
        if value.ndim > 1 or value.size == 0:
            return Failed(index, index + 1, f"returned shape {value.shape}, not a number or a flat array")
        return _sorted_out(index, value[None])[0]

    def _call_many(self, task: Task, retries: int, is_first_try: bool = False) -> Iterator[Outcome]:
        first, start, stop = task.first, task.start, task.stop
        points = self._points(task)
        try:
            result = self.f(points, first + np.arange(start, stop)) if self.with_ids else self.f(points)
        except Exception as error:
            failure = Failed(start, stop, f"raised {error!r}", error)
        else:
            for outcome in self._checked(task, result):
                if isinstance(outcome, Failed) and retries:
                    yield from self._call_many(
                        replace(task, start=outcome.start, stop=outcome.stop), retries - 1
                    )
                else:
                    yield outcome
            return
        if stop - start == 1:
            # Halving a longer piece tries each of its points a second time, so a single point gets a second
            # try too.
            yield from self._call_many(task, max(retries - 1, 0)) if retries or is_first_try else [failure]
        elif retries and is_first_try:
            # Retry the whole piece first, so that a success gives the same bits as if nothing had failed.
            yield from self._call_many(task, retries)
        else:
            middle, is_ended = (start + stop) // 2, False
            for half in (replace(task, stop=middle), replace(task, start=middle)):
                for outcome in () if is_ended else self._call_many(half, retries):
                    is_ended |= self.is_ended_by(outcome)
                    yield outcome

    def _checked(self, task: Task, result: Any) -> list[Outcome]:
        count = task.stop - task.start
        try:
            if self._is_read_by_layout(result, count):
                return _sorted_out(task.start, *flattened("values from f", result, count))
            values = checks.numeric("values from f", result)
            # For a single point, f may return a result without the first axis. But d numbers are refused:
            # that is what a function that is not vectorised returns when it computes with x[0].
            if count == 1 and values.ndim <= 1 and values.shape not in ((1,), (self.inputs.dim,)):
                values = values[None]
            try:
                values = checks.table("values from f", values, count, "point")
            except ValueError as error:
                raise ValueError(f"{error}. If f takes one point at a time, pass vectorized=False") from None
        except (TypeError, ValueError) as error:
            return [Aborted(task.start, task.stop, f"returned something unusable ({error})", error)]
        return _sorted_out(task.start, values)


def not_run(task: Task, error: BaseException) -> Aborted:
    hint = "; define f at the top level of a module" * ("pickl" in repr(error).lower())
    return Aborted(task.start, task.stop, f"could not be run ({error!r}{hint})", error)


def _sorted_out(start: int, values: Array, outputs: Outputs | None = None) -> list[Outcome]:
    """Outcomes for the stretches of finite rows, then for the others. Values are copied, as f may
    reuse them.
    """
    finite = np.isfinite(values)
    if finite.all():
        return [Finished(start, values.copy(), outputs)]
    good = np.asarray(checks.columns(finite).all(axis=1))
    outcomes: list[Outcome] = [
        Finished(start + low, values[low:high].copy(), outputs) for low, high in stretches(good)
    ]
    for low, high in stretches(~good):
        outcomes.append(Failed(start + low, start + high, not_finite(values[low], outputs)))
    return outcomes


def not_finite(row: Array, outputs: Outputs | None) -> str:
    """The reason why a run with these values has failed. It names the output, unless none is finite."""
    row = np.ravel(row)
    bad = np.flatnonzero(~np.isfinite(row))
    outputs, where = outputs or Outputs((row.shape,)), ""
    if len(bad) < len(row):
        where = f" for the output {outputs.label(int(bad[0]))}" + f" and {len(bad) - 1:,} more" * (
            len(bad) > 1
        )
    return f"returned {row[bad[0]]}{where}, which is not finite"


def stretches(mask: Array) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
