"""How busy 16 workers are over 1,000 samples of half a second each. It takes about four minutes.

The samples only sleep, so this needs no more than two cores. Each worker is up before the clock starts.
"""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

import multilattice as ml

WORKERS, SECONDS = 16, 0.5
EXECUTORS = ("threads", "processes", "dask")


def model(x: NDArray[np.float64]) -> Any:
    time.sleep(SECONDS * len(np.atleast_2d(x)))
    return np.exp(x.sum(axis=-1))


def process_id(_: int) -> int:
    time.sleep(0.1)
    return os.getpid()


@contextmanager
def started(kind: str) -> Iterator[Any]:
    if kind == "threads":
        with ThreadPoolExecutor(WORKERS) as threads:
            yield threads
    elif kind == "processes":
        with ProcessPoolExecutor(WORKERS) as pool:
            while len(set(pool.map(process_id, range(WORKERS)))) < WORKERS:
                pass
            yield pool
    else:
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with cluster, Client(cluster) as client:
            yield client


def main() -> None:
    kinds = sys.argv[1:] or EXECUTORS
    if not set(kinds) <= set(EXECUTORS):
        sys.exit(f"name some of {', '.join(EXECUTORS)}, or none for all")
    frequencies = ml.lp_ball(4, 7, signed=False)
    plan = ml.Plan(frequencies, basis="chebyshev", oversampling=1000 / len(frequencies))
    print(
        f"{plan.n_nodes} samples\n\n| executor | busy, vectorised | busy, one point a call |\n|---|---|---|"
    )
    for kind in kinds:
        shares = []
        with started(kind) as executor:
            for vectorized in (True, False):
                start = time.perf_counter()
                ml.approximate(model, plan, vectorized=vectorized, executor=executor)
                shares.append(plan.n_nodes * SECONDS / WORKERS / (time.perf_counter() - start))
        print(f"| {kind} | {shares[0]:.0%} | {shares[1]:.0%} |", flush=True)


if __name__ == "__main__":
    main()
