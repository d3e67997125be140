"""The size of the thread pool."""

from .. import _core
from . import checks


def set_num_threads(count: int | None) -> None:
    """Sets how many threads the library's own work uses from now on. Results do not depend on it.

    Parameters
    ----------
    count : int or None
        None restores the default: RAYON_NUM_THREADS, or one per core.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.set_num_threads(3)
    >>> ml.get_num_threads()
    3
    >>> ml.set_num_threads(None)
    """
    _core.set_num_threads(0 if count is None else checks.integer("count", count, 1, 4096))


def get_num_threads() -> int:
    """How many threads the library's own work uses.

    Returns
    -------
    int
        What `set_num_threads` set, or else RAYON_NUM_THREADS, or else the number of cores.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.get_num_threads() >= 1
    True
    """
    return _core.get_num_threads()
