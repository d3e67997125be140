"""Timing, peak memory and tables for the benchmarks. Import this first: it finds the examples."""

import ctypes
import multiprocessing
import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import multilattice as ml

ROOT = Path(__file__).resolve().parents[1]
FIGURES = ROOT / "docs" / "figures"
sys.path.insert(0, str(ROOT / "examples"))


@dataclass(frozen=True)
class Measurement:
    first: float
    median: float
    # The growth of the resident set during a call, in MB; 0 where the system does not tell.
    megabytes: float

    def times(self, factor: float) -> "Measurement":
        return Measurement(factor * self.first, factor * self.median, self.megabytes)


def _status(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def _once(job: Callable[[], object], with_memory: bool) -> tuple[float, float]:
    before = 0.0
    if with_memory:
        # Without this, memory that the allocator kept from earlier jobs would hide the growth.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = _status("VmRSS")
    start = time.perf_counter()
    result = job()
    seconds = time.perf_counter() - start
    del result
    return seconds, max(_status("VmHWM") - before, 0.0) if with_memory else 0.0


def _megabytes(make_job: Callable[[], Callable[[], object]]) -> float:
    # With glibc's M_MMAP_THRESHOLD fixed, a large block goes back to the system when it is freed.
    getattr(ctypes.CDLL(None), "mallopt", max)(-3, 1 << 16)
    return _once(make_job(), sys.platform == "linux")[1]


def megabytes_alone(make_job: Callable[[], Callable[[], object]]) -> float:
    """A job's peak memory in a new process, where it cannot use what earlier jobs have freed."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_megabytes, [make_job])


def interleaved(*jobs: Callable[[], object], rounds: int = 5, pause: float = 0.0) -> list[Measurement]:
    """Runs the jobs in turn. The first round gives the memory, and the later ones the median.

    A `pause` before each job lets the threads of NumPy's matrix products stop spinning.
    """

    def timed(job: Callable[[], object], with_memory: bool) -> tuple[float, float]:
        time.sleep(pause)
        return _once(job, with_memory)

    firsts = [timed(job, sys.platform == "linux") for job in jobs]
    later = [[timed(job, False)[0] for job in jobs] for _ in range(rounds)] or [
        [first[0] for first in firsts]
    ]
    medians = map(statistics.median, zip(*later, strict=True))
    return [
        Measurement(first, median, memory) for (first, memory), median in zip(firsts, medians, strict=True)
    ]


def sample(f: Callable[[Any], Any], plan: ml.Plan) -> Any:
    return np.concatenate([f(plan.nodes(start, start + 2**16)) for start in range(0, plan.n_nodes, 2**16)])


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())
    return f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def _stolen_seconds() -> float:
    """How long a virtual machine's cores have waited for the host, where the system tells."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0.0


def run_parts(parts: Iterable[Callable[[], object]]) -> None:
    """Runs the parts named on the command line, or all of them."""
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(known)}")
    print(hardware())
    start, stolen = time.perf_counter(), _stolen_seconds()
    for name in sys.argv[1:] or known:
        known[name]()
    if share := (_stolen_seconds() - stolen) / (time.perf_counter() - start):
        print(f"\nThe host held back {share:.0%} of a core. Above a few percent, distrust the times.")
