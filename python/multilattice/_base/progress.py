"""Progress reports: a bar in a terminal or a notebook, a callback, or silence."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[str, int, int], object]
Progress: TypeAlias = bool | Report | None

# No bar is shown for a job that ends within this time.
DELAY_SECONDS = 0.5
# The time between redraws. Shorter ones would flood a notebook's connection.
REDRAW_SECONDS = 0.1
# The width of the bar, which leaves room for the figures in 80 columns.
BAR_COLUMNS = 16


class Bar:
    """One line of standard error. Terminals and notebooks both redraw it after a carriage return."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._width = 0
        # The stage, when it was first seen, and how far it had come by then.
        self._stage, self._since, self._head_start = "", 0.0, 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage or done < self._head_start:
            self._stage, self._head_start = "", done
        self.show(stage, done, total, done - self._head_start)

    def show(self, stage: str, done: int, total: int, fresh: int, failed: int = 0) -> None:
        """Only the `fresh` units count towards the rate: the others came from a checkpoint."""
        now = time.monotonic()
        if stage != self._stage:
            self._stage, self._since = stage, now
        if now < self._due:
            return
        self._due = now + REDRAW_SECONDS
        facts = [f"{done:,}/{total:,}"] + [f"{failed:,} failed"] * (failed > 0)
        if fresh > 0 and now > self._since:
            rate = fresh / (now - self._since)
            facts += [_rate(rate), f"{_duration(max(total - done, 0) / rate)} left"]
        filled = BAR_COLUMNS * min(done, total) // max(total, 1)
        self._draw(f"{stage} [{'#' * filled:<{BAR_COLUMNS}}] {', '.join(facts)}")

    def _draw(self, line: str) -> None:
        if _is_terminal():
            # A line that wraps cannot be redrawn.
            line = line[: shutil.get_terminal_size().columns - 1]
        sys.stderr.write(f"\r{line:<{self._width}}" + "\r" * (not line))
        sys.stderr.flush()
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._draw("")


def _rate(per_second: float) -> str:
    if per_second >= 100:
        return f"{per_second:,.0f}/s"
    return f"{per_second:.3g}/s" if per_second >= 1 else f"{_duration(1 / per_second)} each"


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2g} s" if seconds >= 1 else "1 s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _is_terminal() -> bool:
    return bool(getattr(sys.stderr, "isatty", bool)())


def _is_notebook() -> bool:
    """Jupyter, Colab and editors' notebooks all run IPython with a kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return getattr(shell, "kernel", None) is not None


@contextmanager
def reporting(progress: Progress) -> Iterator[Report | None]:
    """None shows a bar in a terminal or a notebook, unless the job is brief; True always shows one."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        raise TypeError("progress must be None, True, False or a function of (stage, done, total)")
    elif progress or (progress is None and (_is_terminal() or _is_notebook())):
        bar = Bar(0.0 if progress else DELAY_SECONDS)
        try:
            yield bar
        finally:
            bar.clear()
    else:
        yield None
