"""The size of the thread pool."""

from .. import _core
from . import checks


def set_num_threads(count: int | None) -> None:
    """Use `count` threads from now on. None restores the default: RAYON_NUM_THREADS, or one per core."""
    _core.set_num_threads(0 if count is None else checks.integer("count", count, 1, 4096))


def get_num_threads() -> int:
    """The number of threads in use."""
    return _core.get_num_threads()
