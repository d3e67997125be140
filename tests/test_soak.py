"""Runs that are killed again and again, at random, end as if nothing had happened."""

import contextlib
import functools
import os
import signal
import sys
import time
import warnings

import numpy as np
import pytest

import multilattice as ml
from models import ishigami
from reference import start_python

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")]

KILLS = 30
DRIVERS = {
    "approximate": functools.partial(ml.approximate, frequencies_or_plan=ml.lp_ball(3, 12, signed=False)),
    "adapt": functools.partial(ml.adapt, dim=3, budget=1400),
}


def rough(x):
    """It never converges, so `adapt` uses all of its budget."""
    return ishigami(x) + np.abs(x[:, 0] - 0.3)


def logged(folder, x):
    with open(folder / "calls", "a") as log:
        log.write("".join(f"{os.getpid()} {point.tobytes().hex()}\n" for point in x))
    time.sleep(0.02 * len(x))
    return rough(x)


def drive(driver, folder, executor):
    options = {"basis": "chebyshev", "executor": executor, "checkpoint": folder / "run"}
    DRIVERS[driver](functools.partial(logged, folder), **options).save(folder / "series.npz")


def calls(folder):
    return [line.split() for line in (folder / "calls").read_text().splitlines()]


def saved(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        samples = ml.read_samples(folder / "run")
    return {point.tobytes().hex() for point in samples.points[samples.status == "ok"]}


@contextlib.contextmanager
def executor_code(kind):
    if kind == "pool":
        yield "futures.ProcessPoolExecutor(3, multiprocessing.get_context('fork'))"
        return
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"allowed_failures": KILLS},
    }
    with LocalCluster(n_workers=3, threads_per_worker=1, **options) as cluster:
        yield f"__import__('distributed').Client({cluster.scheduler_address!r})"


@pytest.mark.parametrize(("driver", "kind"), [("adapt", "pool"), ("approximate", "dask")])
def test_random_kills(driver, kind, tmp_path, rng):
    (tmp_path / "calls").touch()
    # How many calls had been made, and which samples were saved, at each kill.
    marks = []
    with executor_code(kind) as executor:
        code = f"""
            import multiprocessing, pathlib, signal
            from concurrent import futures
            from test_soak import drive
            signal.signal(signal.SIGINT, signal.default_int_handler)
            drive({driver!r}, pathlib.Path({str(tmp_path)!r}), {executor})
        """
        while len(marks) < KILLS:
            with start_python(code, start_new_session=True) as process:
                try:
                    while len(marks) < KILLS:
                        target = len(calls(tmp_path)) + rng.integers(8, 24)
                        while len(calls(tmp_path)) < target:
                            assert process.poll() is None, process.stderr.read()
                            time.sleep(0.005)
                        time.sleep(rng.uniform(0, 0.03))
                        way = rng.choice(["worker", "worker", "SIGKILL", "SIGKILL", "SIGINT"])
                        if way == "worker":
                            with contextlib.suppress(ProcessLookupError):
                                os.kill(int(calls(tmp_path)[-1][0]), signal.SIGKILL)
                        else:
                            process.send_signal(getattr(signal, way))
                        # Only a cluster goes on without a worker.
                        goes_on = (way, kind) == ("worker", "dask")
                        if not goes_on:
                            process.wait(60)
                        done = saved(tmp_path)
                        marks.append((len(calls(tmp_path)), done))
                        if not goes_on:
                            break
                finally:
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
        with start_python(code) as process:
            errors = process.communicate(timeout=300)[1]
        assert process.returncode == 0, errors

    assert ml.load(tmp_path / "series.npz") == DRIVERS[driver](rough, basis="chebyshev")
    points = [point for _, point in calls(tmp_path)]
    assert 0 < len(marks[-1][1]) < len(set(points))
    for count, done in marks:
        assert not done.intersection(points[count:])
