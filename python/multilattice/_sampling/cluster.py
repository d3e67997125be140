"""Workers of a Dask cluster. This module is imported only once a client has been given.

Dask's own `Executor` will not do: its futures claim to be cancellable while they run, and never end
if their result cannot be fetched.
"""

import asyncio
import contextlib
import dataclasses
import math
import pickle
import threading
import uuid
import weakref
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

import distributed
from dask.utils import funcname
from distributed.protocol.pickle import dumps

from .tasks import Job, Task, not_run
from .workers import Declined, Order, Reply, Workers, refused

# An adaptive cluster sizes itself by the queued work, and new workers start on that queue. So the scheduler
# gets all tasks, up to a number that would slow it down.
LEAST_BACKLOG, BACKLOG_PER_THREAD = 2048, 8
# Dask waits half a minute for a worker that has just died. A living one answers within this time, so we stop
# waiting or ask again.
UNANSWERED_SECONDS = 2.0


class _Carrier(distributed.WorkerPlugin):
    """Takes the job to every worker, also those that join later.

    Scattered data would be lost with its worker, and would draw all tasks to that one.
    """

    def __init__(self, sealed: bytes) -> None:
        # The pickled job. It is unpickled inside a task, so an f that cannot be imported gives an error and
        # does not kill the worker.
        self.sealed = sealed
        # Each thread has its own copy of f, which need not be thread-safe.
        self.jobs: dict[int, Job] = {}
        # Once the run is ending, no task starts whose number is this or higher.
        self.limit = math.inf


def _work(token: str, number: int, task: Task, sealed: bytes | None) -> Reply:
    worker = distributed.get_worker()
    carrier: Any = worker.plugins.get(token) or (sealed and _Carrier(sealed))
    if carrier is None or number >= carrier.limit:
        return Declined(worker.address if carrier is None else None)
    thread = threading.get_ident()
    try:
        job: Job = carrier.jobs.get(thread) or carrier.jobs.setdefault(thread, pickle.loads(carrier.sealed))
    except Exception as error:
        return [not_run(task, error)]
    outcomes = job.run(task)
    if any(map(job.is_ended_by, outcomes)):
        _end_at(token, number, worker)
    return outcomes


def _end_at(token: str, number: int, dask_worker: Any) -> None:
    if (carrier := dask_worker.plugins.get(token)) is not None:
        carrier.limit = min(carrier.limit, number)


class Cluster(Workers):
    outlive_crashes = True

    def __init__(self, executor: Any, job: Job) -> None:
        """Takes a client, or the result of its `get_executor` with the options given there."""
        is_client = isinstance(executor, distributed.Client)
        self._client = executor if is_client else executor._client
        self._options = {} if is_client else {**executor._kwargs}
        if self._client.asynchronous:
            raise TypeError("executor must be a blocking distributed.Client, not an asynchronous one")
        # Dask retries a task that raises, but tasks report f's exceptions instead.
        self._job = dataclasses.replace(job, retries=max(job.retries, self._options.get("retries") or 0))
        self._name = funcname(job.f)
        self._sealed: bytes | None = None
        self._token: str | None = None
        self._remote: dict[Future[Reply], Any] = {}
        self._numbers: weakref.WeakKeyDictionary[Future[Reply], int] = weakref.WeakKeyDictionary()
        self._threads = self._submitted = 0
        self._is_ending = False

    def size(self) -> int | None:
        return sum(self._client.nthreads().values()) or None

    def capacity(self) -> int:
        return max(LEAST_BACKLOG, BACKLOG_PER_THREAD * self._threads)

    def submit(self, orders: Sequence[Order]) -> Iterator[Future[Reply]]:
        try:
            remotes = self._map(orders)
        except Exception as error:
            yield from (refused(order.task, error) for order in orders)
            return
        for remote in remotes:
            future = asyncio.run_coroutine_threadsafe(self._fetch(remote), self._client.loop.asyncio_loop)
            self._remote[future], self._numbers[future] = remote, self._submitted
            self._submitted += 1
            future.add_done_callback(lambda ended: self._remote.pop(ended).release())
            yield future

    def _map(self, orders: Sequence[Order]) -> Any:
        """Submits the tasks as one graph. A busy scheduler accepts single tasks too slowly to feed its
        workers.
        """
        if self._client.status != "running":
            raise RuntimeError(f"the Dask client is {self._client.status}")
        if self._is_ending:
            self._withdraw()
        if self._token is None:
            self._sealed = self._sealed or dumps(self._job)
            self._token = f"multilattice-{uuid.uuid4().hex}"
            # A worker that this misses declines its tasks, which then bring the job along.
            with contextlib.suppress(OSError):
                self._client.register_plugin(_Carrier(self._sealed), name=self._token)
        return self._client.map(
            _work,
            [self._token] * len(orders),
            range(self._submitted, self._submitted + len(orders)),
            [order.task for order in orders],
            [self._sealed if order.lacking else None for order in orders],
            # The scheduler learns how long tasks take by this name, and runs them in this order.
            key=[f"{self._name}-{uuid.uuid4().hex}" for _ in orders],
            fifo_timeout="0ms",
            **self._options,
        )

    async def _fetch(self, remote: Any) -> Reply:
        # Attempts are never cancelled: the client merges requests, so that would end others too.
        attempts: list[asyncio.Future[Reply]] = []
        while True:
            if not attempts or remote.done():
                attempts.append(asyncio.ensure_future(self._client.gather(remote, asynchronous=True)))
                # Otherwise asyncio logs the exception of one that is no longer awaited.
                attempts[-1].add_done_callback(lambda attempt: attempt.cancelled() or attempt.exception())
            patience = UNANSWERED_SECONDS * 2 ** (len(attempts) - 1)
            done, _ = await asyncio.wait(attempts, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            if done:
                try:
                    return done.pop().result()
                except CancelledError as error:
                    # Leaving the event loop would turn it into asyncio's CancelledError, which looks like an
                    # interrupt.
                    raise RuntimeError("the task was cancelled, or the Dask client was closed") from error

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, distributed.KilledWorker)

    def watch(self, futures: Collection[Future[Reply]]) -> None:
        if self._client.status in ("closing", "closed"):
            self._cancel(futures)
        elif len(futures) >= LEAST_BACKLOG // 2:
            with contextlib.suppress(OSError):
                self._threads = sum(self._client.nthreads().values())

    def wind_down(self, futures: Collection[Future[Reply]], cause: Future[Reply] | None) -> None:
        if not self._is_ending:
            self._is_ending = True
            self._broadcast(
                self._client.run, _end_at, self._token, 0 if cause is None else self._numbers[cause]
            )
        # Now that the workers decline them, tasks can be cancelled without dropping one that just started.
        remotes = {future: remote for future in futures if (remote := self._remote.get(future)) is not None}
        if self._client.status != "running":
            return
        try:
            alive = {key for keys in self._client.processing().values() for key in keys}
            holders = self._client.sync(
                self._client.scheduler.who_has, keys=[r.key for r in remotes.values()]
            )
        except OSError:
            # The client reconnects, or it closes and `watch` sees that.
            return
        alive.update(key for key in holders if holders[key])
        self._cancel(
            [f for f, remote in remotes.items() if remote.key not in alive and remote.status != "error"]
        )

    def close(self) -> None:
        self._cancel(list(self._remote))
        self._withdraw()

    def _cancel(self, futures: Collection[Future[Reply]]) -> None:
        for future in futures:
            future.cancel()

    def _withdraw(self) -> None:
        token, self._token, self._is_ending = self._token, None, False
        if token is not None:
            self._broadcast(self._client.unregister_worker_plugin, token)

    def _broadcast(self, call: Callable[..., object], *arguments: Any) -> None:
        def send() -> None:
            # Workers that have died, or that never had the job, are reported as errors.
            with contextlib.suppress(Exception):
                call(*arguments)

        if self._client.status == "running":
            thread = threading.Thread(target=send, daemon=True)
            thread.start()
            thread.join(UNANSWERED_SECONDS)
