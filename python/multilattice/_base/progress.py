"""Progress reports: a bar on a terminal, a callback, or silence."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[str, int, int], object]
Progress: TypeAlias = bool | Report | None


class _Bar:
    """One line of standard error, redrawn ten times a second at most."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._width = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        filled = 24 * min(done, total) // max(total, 1)
        self._draw(f"{stage} [{'#' * filled:<24}] {done:,}/{total:,}")

    def _draw(self, line: str) -> None:
        sys.stderr.write(f"\r{line:<{self._width}}\r")
        sys.stderr.flush()
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._draw("")


@contextmanager
def reporting(progress: Progress) -> Iterator[Report | None]:
    """None shows a bar on a terminal once a job has taken half a second; True always shows one."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        raise TypeError("progress must be None, True, False or a function of (stage, done, total)")
    elif progress or (progress is None and getattr(sys.stderr, "isatty", bool)()):
        bar = _Bar(0.0 if progress else 0.5)
        try:
            yield bar
        finally:
            bar.clear()
    else:
        yield None
