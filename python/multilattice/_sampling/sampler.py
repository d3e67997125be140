"""The one layer that gets values from a user's function: in pieces, saved, and checked."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array
from .._base.errors import limited
from .._base.progress import Bar, Progress, Report, reporting
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .entry import FAILED, OK, PENDING, Entry
from .executors import Dispatch, workers_of
from .failures import Incident, sampling_error
from .journal import Journal
from .pieces import Cutter
from .results import RunResults
from .sources import Source
from .tasks import Aborted, ByName, Crashed, Failed, Finished, Job, Outcome, Task
from .workers import Workers

# Even where failures are tolerated, sampling ends if its first `HOPELESS` points all fail, or 9 in 10 of
# twice as many. For a model that fails at half of its points, that happens by chance once in 60,000 calls.
# The first points are those with the lowest ids, not those that finish first, since failures often finish
# sooner.
HOPELESS = 16
_HOPELESS_SHARE = 0.9


class Sampler:
    """Runs a function at the points that its journal lacks."""

    def __init__(
        self,
        job: Job,
        journal: Journal,
        cutter: Cutter,
        workers: Workers | None,
        report: Report | None,
        outlast_interrupt: bool,
        retry_failed: bool = False,
    ) -> None:
        self.inputs, self.journal = job.inputs, journal
        # The points asked for so far, whether they were run now or earlier, and failed or not.
        self.n_samples = 0
        # The most that will be asked for, if the caller knows. The bar's time left is for these.
        self.expected = 0
        self.is_real = True
        # The first exception of f in this run, also if it was tolerated.
        self.first_error: BaseException | None = None
        self._job, self._cutter, self._workers = job, cutter, workers
        self.report, self._outlast_interrupt = report, outlast_interrupt
        self._has_values = journal.count(OK) > 0
        # If nearly all earlier runs failed, f was probably broken and has been fixed, so they are run again.
        is_sound = journal.count(FAILED) < _HOPELESS_SHARE * (journal.count(FAILED) + journal.count(OK))
        self._keeps_failures = job.keep_going and is_sound and not retry_failed
        self._fresh = self.n_failed = 0
        # The ids of the points at which f may fail without harm.
        self._spare: set[int] = set()
        self._first_outputs: Outputs | None = None
        # For the first points of this call, by id: whether each has failed, or None until it has finished.
        self._leading: dict[int, bool | None] = {}
        # The state of the current round.
        self._entries: dict[int, Entry] = {}
        self._count = self._left = 0
        self._wanted: dict[Entry, Array] = {}
        self._incidents: list[Incident] = []
        self._early_failures: list[Incident] = []
        self._suspects: list[Task] = []

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        return self.journal.output_shape

    @property
    def workers(self) -> int:
        """How many runs can be under way at once, as far as is known."""
        return (self._workers and self._workers.size()) or 1

    @property
    def spared(self) -> set[int]:
        """The ids of the failed runs whose values were not needed."""
        return {number for number in self._spare if self._has_failed(number)}

    def _has_failed(self, number: int) -> bool:
        entry, index = self.journal.locate(number)
        return bool(entry.status[index] == FAILED)

    def sample(self, sources: Sequence[Source], *, corner: Source | None = None) -> Array:
        """The read-only (n, m) values at the points of the sources, one source after another.

        f may fail at the first point of the source `corner`, which lies on the boundary, and at points that
        only test a result. Their rows are then NaN.
        With `keep_going`, the row of a failed run is NaN.
        """
        entries = [self.journal.add(source) for source in sources]
        chosen = {entry: np.ones(entry.count, bool) for entry in entries}
        for entry in entries:
            spare = (
                entry.count if entry.source.is_test else int(corner is not None and entry.key == corner.key)
            )
            self._spare.update(range(entry.first, entry.first + spare))
            chosen[entry][:spare] = entry.status[:spare] != FAILED
            self.n_samples += int(np.count_nonzero(~chosen[entry][:spare]))
        self._round(chosen)
        self.require_values()
        values = self.journal.table(entries)
        self.is_real &= values.dtype.kind == "f"
        return values

    def complete(self, ids: Iterable[int]) -> None:
        """Runs those of the journal's `ids` that have no result yet. The results stay in the journal."""
        chosen: dict[Entry, Array] = {}
        for number in ids:
            entry, index = self.journal.locate(number)
            if entry not in chosen:
                chosen[entry] = np.zeros(entry.count, bool)
            chosen[entry][index] = True
        self._round(chosen)

    def require_values(self) -> None:
        """Raises the first failure if no run at all has succeeded."""
        if self._early_failures and not self._has_values:
            raise self._hopeless()

    def shaped(self, table: Array) -> Array:
        """An (s, m) table in the shape that the function's results have."""
        return table.reshape(-1, *(self.output_shape or ()))

    def _round(self, chosen: dict[Entry, Array]) -> None:
        def with_status(status: int) -> int:
            return sum(int(np.count_nonzero(mask & (e.status == status))) for e, mask in chosen.items())

        self._entries = {entry.first: entry for entry in chosen}
        self._count = sum(int(np.count_nonzero(mask)) for mask in chosen.values())
        self._has_values = self._has_values or with_status(OK) > 0
        kept_failures = with_status(FAILED) * self._keeps_failures
        self._left = self._count - with_status(OK) - kept_failures
        self.n_failed += kept_failures
        self._incidents, self._suspects = [], []
        # Each outcome removes its points from these masks, so a second pass runs only what is left.
        self._wanted = {
            entry: mask & (entry.status == PENDING if self._keeps_failures else entry.status != OK)
            for entry, mask in chosen.items()
        }
        for entry, mask in self._wanted.items():
            if self._job.keep_going and (room := 2 * HOPELESS - len(self._leading)):
                self._leading |= dict.fromkeys((entry.first + np.flatnonzero(mask)[:room]).tolist())
        self._show()
        while self._left:
            self._run(self._cutter.tasks(list(self._wanted.items()), self._count))
            # After a worker died, run each suspected point alone. If a worker dies again, that point is the
            # cause.
            suspects, self._suspects = self._suspects, []
            for task in suspects:
                for index in range(task.start, task.stop):
                    if not self._incidents:
                        self._run(iter([replace(task, start=index, stop=index + 1)]), is_alone=True)
            if self._incidents:
                raise self._error()
            if self._is_hopeless():
                raise self._hopeless()
        self.n_samples += self._count
        self._keeps_failures = self._job.keep_going and self._has_values

    def _run(self, tasks: Iterator[Task], is_alone: bool = False) -> None:
        def accept(task: Task, outcome: Outcome) -> bool:
            if is_alone and isinstance(outcome, Crashed):
                outcome = Failed(outcome.start, outcome.stop, outcome.reason, outcome.error)
            self._accept(task, outcome)
            self._show()
            return not (self._incidents or self._is_hopeless())

        if self._workers is not None:
            Dispatch(self._workers, tasks, accept, self._redraw).run(self._outlast_interrupt)
            return
        for task in tasks:
            for outcome in self._job.outcomes(task):
                # A vectorised call has already computed its other outcomes, so keep those too.
                is_going = accept(task, outcome)
                if not (is_going or self._job.vectorized):
                    return
            if not is_going:
                return

    def _accept(self, task: Task, outcome: Outcome) -> None:
        entry = self._entries[task.first]
        if isinstance(outcome, Finished):
            self._accept_values(task, outcome)
        elif isinstance(outcome, Failed) and self._spare.issuperset(
            range(entry.first + outcome.start, entry.first + outcome.stop)
        ):
            self.journal.record_failure(entry, outcome.start, outcome.stop, outcome.reason)
            self._settle(entry, outcome.start, outcome.stop)
        elif isinstance(outcome, Failed):
            self.first_error = self.first_error or outcome.error
            if not self._job.keep_going:
                self._incidents.append(Incident(task, outcome))
            elif not self._has_values or entry.first + outcome.start in self._leading:
                self._early_failures.append(Incident(task, outcome))
            if outcome.incomplete is not None:
                # Values that do not match the outputs of other runs could never be used.
                with suppress(ValueError):
                    self.journal.record(entry, outcome.start, *outcome.incomplete)
            self.journal.record_failure(entry, outcome.start, outcome.stop, outcome.reason)
            self.n_failed += self._settle(entry, outcome.start, outcome.stop, has_failed=True)
        elif (
            isinstance(outcome, Crashed)
            and self._job.keep_going
            and self._workers
            and self._workers.outlive_crashes
        ):
            self._suspects.append(task)
        else:
            self._incidents.append(Incident(task, outcome))

    def _accept_values(self, task: Task, outcome: Finished) -> None:
        start, results = outcome.start, outcome.results
        values, outputs = results.values, results.outputs
        try:
            if outputs is not None and not self._job.structured and self._has_plain_values():
                # The checkpoint is from a release that stored no output names. Check at least that they agree
                # from now on.
                self._first_outputs = self._first_outputs or outputs
                results = RunResults(self._first_outputs.arranged(values, outputs))
            self.journal.arranged(results)
        except ValueError as error:
            # One run of a simulator may break off early and leave a short result.
            kind = Failed if self._job.keep_going and not self._job.vectorized else Aborted
            self._accept(task, kind(start, start + len(values), f"changed its results ({error})", error))
            return
        is_first, entry = self.output_shape is None, self._entries[task.first]
        self.journal.record(entry, start, *results)
        self._has_values = True
        self._settle(entry, start, start + len(values))
        if is_first:
            # Check the memory at the first result, and not after most of the round has been computed.
            what = f"{self._count} samples of {values[0].size} outputs"
            _core.ensure_memory(values[0].nbytes * (self._count - entry.count), what)

    def _has_plain_values(self) -> bool:
        return self.journal.outputs is not None and self.journal.outputs.is_plain

    def _settle(self, entry: Entry, start: int, stop: int, has_failed: bool = False) -> int:
        for number in self._leading:
            if start <= number - entry.first < stop:
                self._leading[number] = has_failed
        wanted = self._wanted[entry][start:stop]
        count = int(np.count_nonzero(wanted))
        wanted[:] = False
        self._left -= count
        self._fresh += count
        return count

    def _is_hopeless(self) -> bool:
        marks = list(self._leading.values())
        is_total = marks[:HOPELESS].count(True) == HOPELESS
        return is_total or (None not in marks and marks.count(True) >= _HOPELESS_SHARE * 2 * HOPELESS)

    def _hopeless(self) -> BaseException:
        marks = list(self._leading.values())
        share = f"{marks.count(True)} of the first {len(marks) - marks.count(None)}"
        lead = f"{share if False in marks else f'all of the first {self.n_failed}'} runs failed: "
        return sampling_error(self._early_failures, self.journal, self._job.vectorized, lead)

    def _error(self) -> BaseException:
        for _, trouble in self._incidents:
            if trouble.error is not None and not isinstance(trouble.error, Exception):
                return trouble.error
        trouble = self._incidents[0].trouble
        if isinstance(trouble, Aborted) and trouble.error and self._workers is None and not self._has_values:
            # f is called wrongly and there are no results to save, so raise the original error.
            return trouble.error
        return sampling_error(self._incidents, self.journal, self._job.vectorized)

    def _show(self) -> None:
        if self.report is None:
            return
        total = self.n_samples + self._count
        done = total - self._left
        if isinstance(self.report, Bar):
            self.report.show("sampling", done, max(total, self.expected), self._fresh, self.n_failed)
        else:
            self.report("sampling", done, total)

    def _redraw(self) -> None:
        if isinstance(self.report, Bar):
            self._show()


@contextmanager
def sampling(
    f: Callable[..., Any],
    inputs: Inputs,
    *,
    vectorized: bool,
    executor: Any,
    progress: Progress,
    chunk_size: int | None = None,
    retries: int = 0,
    checkpoint: PathLike | Journal | None = None,
    identity: Callable[[], Mapping[str, Any]] = dict,
    keep_going: bool = False,
    with_ids: bool = False,
    structured: bool = False,
    as_dict: bool = False,
    retry_failed: bool = False,
    with_gradient: bool = False,
) -> Iterator[Sampler]:
    """A sampler for one run, which holds the journal's lock throughout.

    `checkpoint` is a path, for which `identity` gives what the file must share besides the domain,
    or a journal that outlives the run. With `keep_going`, a failure of f is recorded and sampling
    goes on; recorded failures are then not run again, unless `retry_failed`. With `with_ids`, f gets the
    id of its point, or the array of them, as a second argument. With `structured` it may return named
    outputs or a field, and with `as_dict` it gets the variables by name. With `with_gradient` it returns
    (values, gradients).
    """
    if not callable(f):
        raise TypeError(f"f must be a function, got {type(f).__name__}")
    chunk_size = None if chunk_size is None else checks.integer("chunk_size", chunk_size, 1)
    f, retries = ByName(f, inputs) if as_dict else f, checks.integer("retries", retries, 0)
    job = Job(f, inputs, bool(vectorized), retries, bool(keep_going), bool(with_ids), structured)
    is_partial = isinstance(checkpoint, Journal) and checkpoint.is_partial
    job = replace(job, with_gradient=bool(with_gradient), partial=is_partial)
    cutter = Cutter(inputs.dim, job.vectorized, executor is None, chunk_size)
    workers = None if executor is None else workers_of(executor, job)
    if isinstance(checkpoint, Journal):
        journal = checkpoint
    else:
        journal = Journal(inputs, {} if checkpoint is None else identity(), checkpoint)
    with ExitStack() as stack:
        stack.enter_context(limited())
        report = stack.enter_context(reporting(progress))
        stack.enter_context(journal.locked())
        if workers is not None:
            stack.callback(workers.close)
        yield Sampler(job, journal, cutter, workers, report, checkpoint is not None, retry_failed)
