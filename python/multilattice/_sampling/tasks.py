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
from .._space.derivatives import gradient_table
from .._space.inputs import Inputs
from .._space.outputs import flattened, is_structured
from .results import RunError, RunResults, not_finite, require_real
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
    """The results of good runs, for the points from `start` on."""

    start: int
    results: RunResults


@dataclass(frozen=True)
class Trouble:
    """The points `start` to `stop` have no values."""

    start: int
    stop: int
    # It completes a sentence that starts with "f".
    reason: str
    error: BaseException | None = None
    # What the runs gave, if that was some finite values each.
    incomplete: RunResults | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle the exception separately. If it cannot be pickled, or the receiver cannot import its class,
        # that must not lose the finished values in the same reply.
        if self.error is None:
            return type(self), (self.start, self.stop, self.reason, None, self.incomplete)
        try:
            sealed = pickle.dumps(self.error)
        except Exception:
            sealed = b""
        text = "".join(traceback.format_exception(self.error))
        return _arrived, (type(self), self.start, self.stop, self.reason, sealed, text, self.incomplete)


class Failed(Trouble):
    """f raised, or returned no finite numbers, at each of these points."""


class Crashed(Trouble):
    """A worker died while these points, and perhaps others, were running."""


class Aborted(Trouble):
    """No point is to blame: f cannot be run at all, is used wrongly, or was interrupted."""


Outcome: TypeAlias = Finished | Trouble


def _arrived(
    kind: type[Trouble],
    start: int,
    stop: int,
    reason: str,
    sealed: bytes,
    text: str,
    incomplete: RunResults | None,
) -> Trouble:
    try:
        error = pickle.loads(sealed)
        if hasattr(error, "add_note"):
            error.add_note(f"In the worker:\n{text}")
    except Exception:
        error = RuntimeError(f"in the worker:\n{text}")
    return kind(start, stop, reason, error, incomplete)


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
    # Whether f returns (values, gradients).
    with_gradient: bool = False
    # Whether a run with only some finite values is a good run.
    partial: bool = False

    @property
    def is_for_study(self) -> bool:
        """Only a study has use for the finite values of failed runs."""
        return self.structured and self.keep_going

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
            incomplete = error.results if isinstance(error, RunError) else None
            return Failed(index, index + 1, f"raised {error!r}", error, incomplete)
        try:
            # An outside program has sorted its results already.
            results = result if isinstance(result, RunResults) else self._read_one(result)
        except ValueError as error:
            return Failed(index, index + 1, f"returned {error}")
        return self._sorted_out(index, results)[0]

    def _read_one(self, result: Any) -> RunResults:
        """The message of its ValueError says what f returned, and what is wrong with that."""
        # Simulators often mark a failed run by returning None or a message.
        if not self.with_gradient or checks.is_missing(result) or isinstance(result, str):
            return self._values_of_one(result)
        if not _is_pair(result):
            raise ValueError(f"{reprlib.repr(result)}, not a pair (values, gradients)")
        results = self._values_of_one(result[0])
        try:
            return self._with_gradients(results, result[1], None)
        except (TypeError, ValueError) as error:
            raise ValueError(f"unusable gradients ({error})") from None

    def _values_of_one(self, result: Any) -> RunResults:
        if self._is_read_by_layout(result, None):
            try:
                return RunResults(*flattened("values", result, None))
            except (TypeError, ValueError) as error:
                raise ValueError(f"{reprlib.repr(result)} ({error}){self._hint(result)}") from None
        try:
            value = checks.numeric("the result of f", result)
        except (TypeError, ValueError):
            cause = f"{reprlib.repr(result)}, not a number or a flat array{self._hint(result)}"
            raise ValueError(cause) from None
        if value.ndim > 1 or value.size == 0:
            raise ValueError(f"shape {value.shape}, not a number or a flat array")
        return RunResults(value[None])

    def _with_gradients(self, results: RunResults, gradients: Any, count: int | None) -> RunResults:
        """Those of failed runs are not read. An infinite entry counts as missing, and fails no run."""
        if not results.has_values.any():
            return results
        require_real(results.values)
        table = gradient_table("the gradients from f", gradients, count, results.layout, self.inputs)
        return results._replace(gradients=np.where(np.isfinite(table), table, np.nan))

    def _hint(self, result: Any) -> str:
        is_likely = (
            self.is_for_study and not self.with_gradient and type(result) is tuple and len(result) == 2
        )
        return ". If f returns (values, gradients), pass with_gradient=True" * is_likely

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
            if not self.with_gradient:
                results = self._values_of_many(result, count)
            elif _is_pair(result):
                results = self._with_gradients(self._values_of_many(result[0], count), result[1], count)
            else:
                kind = type(result).__name__
                raise TypeError(f"with_gradient=True needs a pair (values, gradients) from f, got {kind}")
        except (TypeError, ValueError) as error:
            if hint := self._hint(result):
                error = type(error)(f"{error}{hint}")
            return [Aborted(task.start, task.stop, f"returned something unusable ({error})", error)]
        return self._sorted_out(task.start, results)

    def _values_of_many(self, result: Any, count: int) -> RunResults:
        if self._is_read_by_layout(result, count):
            return RunResults(*flattened("values from f", result, count))
        values = checks.numeric("values from f", result)
        # For a single point, f may return a result without the first axis. But d numbers are refused:
        # that is what a function that is not vectorised returns when it computes with x[0].
        if count == 1 and values.ndim <= 1 and values.shape not in ((1,), (self.inputs.dim,)):
            values = values[None]
        try:
            return RunResults(checks.table("values from f", values, count, "point"))
        except ValueError as error:
            raise ValueError(f"{error}. If f takes one point at a time, pass vectorized=False") from None

    def _sorted_out(self, start: int, results: RunResults) -> list[Outcome]:
        """Outcomes for the stretches of good runs, then for the others."""
        is_good = results.has_values if self.partial else results.is_complete
        if is_good.all():
            return [Finished(start, results.rows(0, len(is_good)))]
        outcomes: list[Outcome] = [
            Finished(start + low, results.rows(low, high)) for low, high in stretches(is_good)
        ]
        is_kept = results.has_values & ~is_good & self.is_for_study
        for low, high in sorted(stretches(is_kept) + stretches(~is_good & ~is_kept)):
            reason = not_finite(results.values[low], results.outputs)
            incomplete = results.rows(low, high) if is_kept[low] else None
            outcomes.append(Failed(start + low, start + high, reason, None, incomplete))
        return outcomes


def _is_pair(result: Any) -> bool:
    return isinstance(result, tuple | list) and len(result) == 2


def not_run(task: Task, error: BaseException) -> Aborted:
    hint = "; define f at the top level of a module" * ("pickl" in repr(error).lower())
    return Aborted(task.start, task.stop, f"could not be run ({error!r}{hint})", error)


def stretches(mask: Array) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
