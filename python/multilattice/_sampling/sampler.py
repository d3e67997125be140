"""The one layer that gets values from a user's function: in pieces, saved, and checked."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array
from .._base.errors import SamplingError
from .._base.progress import Progress, Report, reporting
from .._space.inputs import Inputs
from .executors import Dispatcher
from .journal import Checkpoint
from .sources import Source
from .tasks import Failed, Outcome, Task, runs

# The most coordinates in one piece: 16 MiB.
PIECE_ENTRIES = 2**21


class Sampler:
    """Counts the samples of one run, and learns the shape and type of the function's output."""

    def __init__(
        self,
        f: Callable[..., Any],
        inputs: Inputs,
        vectorized: bool,
        chunk_size: int | None,
        dispatcher: Dispatcher | None,
        checkpoint: Checkpoint | None,
        report: Report | None,
    ) -> None:
        self.inputs, self.checkpoint = inputs, checkpoint
        self._f, self._vectorized, self._chunk_size = f, vectorized, chunk_size
        self._dispatcher, self._report = dispatcher, report
        self.n_samples = 0
        self.output_shape: tuple[int, ...] | None = None
        self.is_real = True

    def sample(self, sources: Sequence[Source]) -> Array:
        """The (n, m) values at the points of the sources, one source after another."""
        batch = _Batch(self, sources)
        if self.checkpoint is not None:
            for source in sources:
                for start, values in self.checkpoint.take(batch.keys[source]):
                    batch.store(source, start, values)
        self._show(batch)

        def accept(task: Task, outcome: Outcome) -> bool:
            if isinstance(outcome, Failed):
                batch.failures.append((task.source, outcome))
                return False
            batch.store(task.source, outcome.start, outcome.values)
            if self.checkpoint is not None:
                self.checkpoint.record(batch.keys[task.source], outcome.start, outcome.values)
            self._show(batch)
            return True

        if self._dispatcher is not None:
            self._dispatcher.run(self._tasks(batch), accept)
        else:
            for task in self._tasks(batch):
                if not all([accept(task, outcome) for outcome in task.outcomes()]):
                    break
        if batch.failures:
            self._raise(batch)
        self.n_samples += batch.count
        return batch.values

    def shaped(self, table: Array) -> Array:
        """An (s, m) table in the shape that the function's results have."""
        return table.reshape(-1, *(self.output_shape or ()))

    def _show(self, batch: "_Batch") -> None:
        if self._report is not None:
            self._report("sampling", self.n_samples + batch.finished, self.n_samples + batch.count)

    def _tasks(self, batch: "_Batch") -> Iterator[Task]:
        largest = max(1, PIECE_ENTRIES // self.inputs.dim)
        if self._vectorized:
            # The pieces must not depend on the executor: the last bits of f may depend on its batch.
            step = min(largest, max(32, -(-batch.count // 64)))
        else:
            step = min(largest, 256 if self._dispatcher is None else max(1, batch.count // 4096))
        step = self._chunk_size or step
        for source, offset in batch.offsets.items():
            for start in range(0, source.count, step):
                missing = ~batch.done[offset + start : offset + min(start + step, source.count)]
                for low, high in runs(missing):
                    yield Task(self._f, self._vectorized, self.inputs, source, start + low, start + high)

    def _raise(self, batch: "_Batch") -> None:
        source, failure = min(batch.failures, key=lambda pair: batch.offsets[pair[0]] + pair[1].start)
        node = self.n_samples + batch.offsets[source] + failure.start
        point = self.inputs.to_points(source.nodes(failure.start, failure.start + 1))[0]
        coordinates = ", ".join(map(repr, point[:20].tolist())) + ", ..." * (len(point) > 20)
        width = failure.stop - failure.start
        where = f"at node {node}" if width == 1 else f"in the {width} nodes from node {node}"
        if self.checkpoint is not None:
            advice = "The finished samples are in the checkpoint: run again to go on."
        else:
            advice = "The finished samples are in this error's .values; pass checkpoint= to resume."
        if self._vectorized and failure.reason.startswith("raised") and not batch.finished:
            advice += " If f takes one point at a time, pass vectorized=False."
        error = SamplingError(f"f {failure.reason} {where}, x = [{coordinates}]. {advice}")
        error.node, error.point = node, point
        error.values = self.shaped(batch.values) if batch.finished else None
        raise error from failure.error


class _Batch:
    """The results of one call of `Sampler.sample`, as they come in."""

    def __init__(self, sampler: Sampler, sources: Sequence[Source]) -> None:
        starts = list(itertools.accumulate((source.count for source in sources), initial=0))
        self.offsets = dict(zip(sources, starts, strict=False))
        self.keys = {source: source.key for source in sources} if sampler.checkpoint else {}
        self.count, self.finished = starts[-1], 0
        self.done = np.zeros(self.count, dtype=bool)
        self.values: Array = np.empty((0, 1))
        self.failures: list[tuple[Source, Failed]] = []
        self._sampler = sampler

    def store(self, source: Source, start: int, values: Array) -> None:
        sampler = self._sampler
        if sampler.output_shape is None:
            sampler.output_shape = values.shape[1:]
        if values.shape[1:] != sampler.output_shape:
            raise ValueError(
                f"f returned shape {values.shape[1:]} per point after {sampler.output_shape} earlier; "
                "it must always return the same number of outputs, also as in any checkpoint"
            )
        table = checks.columns(values)
        if not len(self.values):
            _core.ensure_memory(
                table[0].nbytes * self.count, f"{self.count} samples of {table.shape[1]} outputs"
            )
            self.values = np.full((self.count, table.shape[1]), np.nan, table.dtype)
        if table.dtype.kind == "c":
            sampler.is_real = False
            self.values = self.values.astype(np.complex128, copy=False)
        rows = slice(self.offsets[source] + start, self.offsets[source] + start + len(table))
        self.finished += len(table) - int(np.count_nonzero(self.done[rows]))
        self.values[rows], self.done[rows] = table, True


@contextmanager
def sampling(
    f: Callable[..., Any],
    inputs: Inputs,
    *,
    vectorized: bool,
    executor: Any,
    progress: Progress,
    chunk_size: int | None = None,
    checkpoint: PathLike | None = None,
    identity: Callable[[], Mapping[str, Any]] = dict,
) -> Iterator[Sampler]:
    """A sampler for one run. `identity` gives what, besides the domain, a checkpoint must share."""
    if not callable(f):
        raise TypeError(f"f must be a function, got {type(f).__name__}")
    chunk_size = None if chunk_size is None else checks.integer("chunk_size", chunk_size, 1)
    dispatcher = None if executor is None else Dispatcher(executor)
    with ExitStack() as stack:
        report, journal = stack.enter_context(reporting(progress)), None
        if checkpoint is not None:
            box = hashlib.sha256(inputs.box.astype("<f8").tobytes()).hexdigest()
            journal = stack.enter_context(closing(Checkpoint(checkpoint, {**identity(), "domain": box})))
        yield Sampler(f, inputs, bool(vectorized), chunk_size, dispatcher, journal, report)
