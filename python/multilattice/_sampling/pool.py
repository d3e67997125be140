"""Workers behind a `concurrent.futures` executor."""

import os
import threading
import uuid
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from .tasks import Job, Task
from .workers import Declined, Order, Reply, Workers, refused

# The number of workers to assume if the executor does not say. Too many queued tasks do little harm.
ASSUMED_WORKERS = 64
# A worker is not told when a call has ended, so it keeps its latest jobs: enough for two calls at once.
KEPT_JOBS = 2

# In a worker. Each thread has its own copy of f, which need not be thread-safe.
_received = threading.local()


class _Parcel:
    """Wraps a job. If it is pickled, the job is included only if `travels` is set.

    Threads thus share f without any pickling, and process pools send it only when needed, with their own
    pickler.
    """

    def __init__(self, token: str, job: Job | None, travels: bool, has_arrived: bool = False) -> None:
        self.token, self.job, self._travels, self.has_arrived = token, job, travels, has_arrived

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.token, self.job if self._travels else None, self._travels, True)


def _work(parcel: _Parcel, task: Task) -> Reply:
    if parcel.job is not None and not parcel.has_arrived:
        return parcel.job.run(task)
    jobs: dict[str, Job] = vars(_received).setdefault("jobs", {})
    job = jobs.pop(parcel.token, parcel.job)
    if job is None:
        return Declined(_worker_name())
    jobs[parcel.token] = job
    for token in list(jobs)[:-KEPT_JOBS]:
        del jobs[token]
    return job.run(task)


def _worker_name() -> str:
    name: str = vars(_received).setdefault(f"name in {os.getpid()}", uuid.uuid4().hex)
    return name


class Pool(Workers):
    """Runs tasks on a pool. The first tasks carry the job.

    A worker that has received none of those declines its task, which is then sent again with the job.
    """

    def __init__(self, executor: Any, job: Job) -> None:
        self._executor, self._job, self._token = executor, job, uuid.uuid4().hex
        self._submitted = 0
        self._numbers: weakref.WeakKeyDictionary[Future[Reply], int] = weakref.WeakKeyDictionary()
        # Per worker, the number of the last task that carried the job because that worker lacked it.
        self._supplied: dict[str, int] = {}

    def size(self) -> int | None:
        # The standard pools and loky have the first, and mpi4py the second.
        size = getattr(self._executor, "_max_workers", None) or getattr(self._executor, "num_workers", None)
        return size if isinstance(size, int) else None

    def _assumed_size(self) -> int:
        return self.size() or max(ASSUMED_WORKERS, os.cpu_count() or 1)

    def capacity(self) -> int:
        """Twice the workers, so that none waits for its next task."""
        return 2 * self._assumed_size()

    def submit(self, orders: Sequence[Order]) -> Iterator[Future[Reply]]:
        for order in orders:
            try:
                future = self._submit(*order)
            except Exception as error:
                future = refused(order.task, error)
            yield future

    def _submit(self, task: Task, after: Future[Reply] | None, worker: str | None) -> Future[Reply]:
        travels = self._submitted < self._assumed_size()
        if after is not None and worker is not None:
            # A worker declines every task until the job reaches it. Send the job once for all of those.
            travels = self._numbers[after] > self._supplied.get(worker, -1)
            if travels:
                self._supplied[worker] = self._submitted
        future: Future[Reply] = self._executor.submit(_work, _Parcel(self._token, self._job, travels), task)
        self._numbers[future] = self._submitted
        self._submitted += 1
        return future

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)
