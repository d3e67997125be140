"""What the dispatcher needs from a pool or a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future
from typing import NamedTuple, TypeAlias

from .tasks import Outcome, Task, not_run


class Declined(NamedTuple):
    """A worker did not start a task: it lacks the job, or it knows that the run is ending."""

    # Names the worker, if it lacks the job.
    lacking: str | None = None


Reply: TypeAlias = list[Outcome] | Declined


class Order(NamedTuple):
    """A task to send, perhaps `after` an attempt that was declined."""

    task: Task
    after: Future[Reply] | None = None
    lacking: str | None = None


def refused(task: Task, error: Exception) -> Future[Reply]:
    """A finished future that reports why a task could not be sent."""
    future: Future[Reply] = Future()
    future.set_result([not_run(task, error)])
    return future


class Workers(ABC):
    # Whether tasks can still be run after one has killed its worker.
    outlive_crashes = False

    @abstractmethod
    def size(self) -> int | None:
        """How many tasks can run at once, if the executor tells."""

    @abstractmethod
    def capacity(self) -> int:
        """How many tasks should be out at once."""

    @abstractmethod
    def submit(self, orders: Sequence[Order]) -> Iterator[Future[Reply]]:
        """Sends tasks off, and yields their futures in order."""

    @abstractmethod
    def is_crash(self, error: BaseException) -> bool:
        """Whether a future's exception means that a worker died."""

    def watch(self, futures: Collection[Future[Reply]]) -> None:  # noqa: B027 (optional)
        """Called every so often while tasks are out."""

    def wind_down(self, futures: Collection[Future[Reply]], cause: Future[Reply] | None) -> None:
        """Cancels the tasks that have not started. Called again until the others have ended.

        If a task's result is the `cause`, those sent before it may still start on the worker that
        holds them, so that the first failure in their order is found.
        """
        for future in futures:
            future.cancel()

    def close(self) -> None:  # noqa: B027 (optional)
        """Leaves the executor as it was found."""
