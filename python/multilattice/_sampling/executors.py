"""Running tasks on an executor, so that no worker idles and no result is dropped."""

import itertools
import queue
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeAlias

from .pool import Pool
from .tasks import Crashed, Job, Outcome, Task, not_run
from .workers import Declined, Order, Reply, Workers

# How often the workers are looked after and the bar is redrawn while nothing arrives.
POLL_SECONDS = 0.25
# The most tasks sent before the results that have arrived meanwhile are saved.
BURST = 256

# Takes an outcome, and says whether to go on.
Accept: TypeAlias = Callable[[Task, Outcome], bool]


def workers_of(executor: Any, job: Job) -> Workers:
    if (distributed := sys.modules.get("distributed")) and isinstance(
        executor, distributed.Client | distributed.cfexecutor.ClientExecutor
    ):
        from .cluster import Cluster

        return Cluster(executor, job)
    if not callable(getattr(executor, "submit", None)):
        raise TypeError("executor must be a concurrent.futures executor or a distributed.Client")
    return Pool(executor, job)


class Dispatch:
    """Runs one round of tasks. Once `accept` returns False or raises, only tasks that have started finish."""

    def __init__(
        self, workers: Workers, tasks: Iterator[Task], accept: Accept, tick: Callable[[], None]
    ) -> None:
        self._workers, self._tasks, self._accept, self._tick = workers, tasks, accept, tick
        self._out: dict[Future[Reply], Task] = {}
        self._arrived: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        self._declined: deque[Order] = deque()
        self._is_going = True
        self._cause: Future[Reply] | None = None
        self._error: Exception | None = None
        self._next_poll = time.monotonic() + POLL_SECONDS

    def run(self, outlast_interrupt: bool) -> None:
        """With `outlast_interrupt`, a first Ctrl-C waits for the running tasks, and a second leaves
        at once.
        """
        try:
            self._loop()
        except KeyboardInterrupt:
            if outlast_interrupt:
                self._stop()
                # The interrupt may have come between any two steps, and saving twice does no harm.
                for future in self._out:
                    future.add_done_callback(self._arrived.put)
                if not all(future.done() for future in self._out):
                    print("\nSaving the runs under way; press Ctrl-C again to drop them.", file=sys.stderr)
                self._loop()
            raise
        finally:
            for future in self._out:
                future.cancel()
        if self._error is not None:
            raise self._error

    def _loop(self) -> None:
        while True:
            has_more = self._send()
            if not (self._out or has_more):
                return
            if time.monotonic() >= self._next_poll:
                self._workers.watch(list(self._out))
                if not self._is_going:
                    self._workers.wind_down(list(self._out), self._cause)
                self._guarded(self._tick)
                self._next_poll = time.monotonic() + POLL_SECONDS
            self._receive(0.0 if has_more else POLL_SECONDS)

    def _send(self) -> bool:
        """Submits a burst of tasks, and returns whether there may be room and work for more."""
        room = min(BURST, self._workers.capacity() - len(self._out)) if self._is_going else 0
        orders = [self._declined.popleft() for _ in range(min(room, len(self._declined)))]
        orders += map(Order, itertools.islice(self._tasks, max(0, room - len(orders))))
        for order, future in zip(orders, self._workers.submit(orders) if orders else (), strict=True):
            self._out[future] = order.task
            future.add_done_callback(self._arrived.put)
        return len(orders) == BURST

    def _receive(self, timeout: float) -> None:
        was_going = self._is_going
        try:
            self._land(self._arrived.get(timeout=timeout))
            # After a failure the queued tasks are stopped first.
            while self._is_going == was_going:
                self._land(self._arrived.get_nowait())
        except queue.Empty:
            return

    def _land(self, future: Future[Reply]) -> None:
        task = self._out.get(future)
        if task is None:
            return
        if future.cancelled():
            if self._is_going:
                self._hand_over(task, [not_run(task, RuntimeError("the task was cancelled"))])
        elif (error := future.exception()) is not None:
            crash = Crashed(task.start, task.stop, "killed its worker", error)
            self._hand_over(task, [crash if self._workers.is_crash(error) else not_run(task, error)])
        elif isinstance(reply := future.result(), Declined):
            self._declined.append(Order(task, future, reply.lacking))
        else:
            was_going = self._is_going
            self._hand_over(task, reply)
            if was_going and not self._is_going:
                self._cause = future
        del self._out[future]

    def _hand_over(self, task: Task, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if not self._guarded(self._accept, task, outcome):
                self._stop()

    def _guarded(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a function, and holds back any exception until the running tasks have finished.

        Such an exception may come from a full disk, or from the user's progress function.
        """
        try:
            return call(*arguments)
        except Exception as error:
            self._error = self._error or error
            self._stop()
            return None

    def _stop(self) -> None:
        if self._is_going:
            self._is_going, self._next_poll = False, 0.0
