"""Running tasks on an executor, with a bounded number in flight."""

import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from .tasks import Failed, Outcome, Task, run


class Dispatcher:
    """Any `concurrent.futures` executor, or a Dask client."""

    def __init__(self, executor: Any) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        # Dask would otherwise take two calls with equal arguments for one.
        self._executor = executor if self._client is None else executor.get_executor(pure=False)
        if not callable(getattr(self._executor, "submit", None)):
            raise TypeError("executor must be a concurrent.futures executor or a distributed.Client")

    def _capacity(self) -> int:
        """Twice the workers, so that none waits for its next task."""
        if self._client is not None:
            return 2 * max(2, sum(self._client.nthreads().values()))
        workers = getattr(self._executor, "_max_workers", None) or getattr(
            self._executor, "num_workers", None
        )
        return 2 * (workers if isinstance(workers, int) else max(16, os.cpu_count() or 1))

    def run(self, tasks: Iterator[Task], accept: Callable[[Task, Outcome], bool]) -> None:
        """Hands over each outcome. Once `accept` returns False, only running tasks are finished."""
        flying: dict[Future[list[Outcome]], Task] = {}
        going, capacity = True, self._capacity()

        def land(future: Future[list[Outcome]]) -> bool:
            task = flying.pop(future)
            error = RuntimeError("the task was cancelled") if future.cancelled() else future.exception()
            if error is None:
                return all([accept(task, outcome) for outcome in future.result()])
            if not isinstance(error, Exception):
                raise error
            hint = "; define f at the top level of a module" * ("pickle" in repr(error).lower())
            return accept(task, Failed(task.start, task.stop, f"could not be run ({error!r}{hint})", error))

        try:
            while True:
                for task in itertools.islice(tasks, max(0, capacity - len(flying)) if going else 0):
                    flying[self._executor.submit(run, task)] = task
                if not flying:
                    return
                done = wait(flying, timeout=1.0, return_when=FIRST_COMPLETED).done
                if not done:
                    # A cluster may have grown.
                    capacity = self._capacity()
                going = all([land(future) for future in done]) and going
                # Dask's futures claim to be cancellable even while they run, so they are awaited.
                if not going and self._client is None:
                    for future in [future for future in flying if future.cancel()]:
                        del flying[future]
        finally:
            for future in list(flying):
                if not future.cancel() and future.done() and future.exception() is None:
                    land(future)
