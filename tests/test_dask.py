"""Sampling on real clusters on loopback."""

import contextlib
import functools
import os
import signal
import sys
import threading
import time
import types
from concurrent.futures import CancelledError, Future

import numpy as np
import pytest
from distributed import Client, LocalCluster

import multilattice as ml
from models import g3
from multilattice._sampling.sampler import sampling
from multilattice._sampling.sources import LatticePoints
from multilattice._space.inputs import Inputs
from reference import Recorder
from test_sampling import Heavy, by_batch, exits_at, line, wave

PLAN = ml.Plan(ml.hyperbolic_cross(4, 16, step=2))


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


def dies_once(marker, point, x):
    if (x == point).all(axis=1).any() and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return g3(x)


def fails_at(point, x):
    if (x == point).all(axis=1).any():
        raise OSError("disk full")
    return g3(x)


def test_equals_the_serial_result_bit_for_bit(client):
    assert ml.approximate(g3, PLAN, executor=client) == ml.approximate(g3, PLAN)
    assert ml.approximate(by_batch, line(200), executor=client) == ml.approximate(by_batch, line(200))
    assert ml.adapt(g3, 3, budget=300, executor=client) == ml.adapt(g3, 3, budget=300)


def test_gradients_and_the_outputs_of_failed_runs_come_back(client, tmp_path):
    def f(x):
        return np.c_[x[:, 0] ** 2, np.where(x[:, 0] < 0.8, x[:, 0], np.nan)], {
            "x0": np.c_[2 * x[:, 0], np.ones(len(x))]
        }

    with pytest.warns(ml.AccuracyWarning, match="partial=True"):
        ml.Study([(0, 1)], checkpoint=tmp_path / "runs").run(
            f, budget=12, with_gradient=True, executor=client
        )
    samples = ml.Study.open(tmp_path / "runs", partial=True).samples
    assert np.array_equal(samples.gradients[:, 0], 2 * samples.points)


def test_a_worker_killed_midway(client, tmp_path):
    f = functools.partial(dies_once, tmp_path / "died", PLAN.nodes()[PLAN.n_nodes // 2])
    assert ml.approximate(f, PLAN, executor=client) == ml.approximate(g3, PLAN)
    assert (tmp_path / "died").exists()


def test_a_failed_run_is_resumed_without_the_cluster(client, tmp_path):
    with pytest.raises(ml.SamplingError, match=r"disk full.*at node 700") as caught:
        ml.approximate(
            functools.partial(fails_at, PLAN.nodes()[700]), PLAN, executor=client, checkpoint=tmp_path / "run"
        )
    f = Recorder(g3)
    assert ml.approximate(f, PLAN, checkpoint=tmp_path / "run") == ml.approximate(g3, PLAN)
    assert f.count == np.isnan(caught.value.values).sum() <= PLAN.n_nodes - 700


@contextlib.contextmanager
def threaded_cluster(workers, threads=1, **options):
    """Workers in this process, which start at once and may be many."""
    options = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        **options,
    }
    with (
        LocalCluster(n_workers=workers, threads_per_worker=threads, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        STARTED.clear()
        GATE.clear()
        try:
            yield cluster, client
        finally:
            GATE.set()


# Workers in this process share these with the test.
STARTED, GATE = [], threading.Event()


def held(x):
    STARTED.append(x[0])
    GATE.wait(60)
    return wave(x)


def fails_at_the_origin(x):
    if x[0] > 0:
        return held(x)
    until(lambda: STARTED)
    raise OSError("diverged")


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def in_background(f, plan, client, **options):
    future = Future()

    def run():
        try:
            future.set_result(ml.approximate(f, plan, vectorized=False, executor=client, **options))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def keeps_pace(x):
    """It waits for company, but not so long that the run seems stuck."""
    STARTED.append(threading.get_ident())
    GATE.wait(0.3)
    STARTED.remove(threading.get_ident())
    return wave(x)


def test_workers_that_join_are_used():
    with threaded_cluster(1, threads=4) as (cluster, client):
        run = in_background(keeps_pace, line(200), client)
        until(lambda: len(STARTED) == 4)
        cluster.scale(4)
        until(lambda: len(STARTED) == 16, seconds=10)
        GATE.set()
        assert run.result(60) == ml.approximate(wave, line(200))


def test_an_adaptive_cluster_grows():
    with threaded_cluster(0) as (cluster, client):
        cluster.adapt(minimum=0, maximum=6, interval="100ms")
        run = in_background(keeps_pace, line(200), client)
        until(lambda: len(STARTED) == 6, seconds=10)
        GATE.set()
        assert run.result(60) == ml.approximate(wave, line(200))


@pytest.mark.parametrize("workers_leave", [False, True])
def test_after_a_failure_no_task_starts_and_the_error_arrives(workers_leave):
    with threaded_cluster(1, threads=2) as (cluster, client):
        run = in_background(fails_at_the_origin, line(50), client)
        until(lambda: STARTED)
        time.sleep(1)
        if workers_leave:
            cluster.sync(cluster.scheduler.remove_worker, *client.nthreads(), stimulus_id="test", close=False)
        else:
            GATE.set()
        error = run.exception(20)
        assert (error.node, len(STARTED)) == (0, 1)
        assert np.isfinite(error.samples.values).sum() == (not workers_leave)
        until(lambda: not cluster.scheduler.tasks)
        assert not [name for name in cluster.scheduler.worker_plugins if "multilattice" in name]


def test_a_closed_client_ends_the_run():
    with threaded_cluster(0) as (cluster, client):
        run = in_background(wave, line(5), client)
        until(lambda: len(cluster.scheduler.tasks) == 5)
        client.close()
        assert isinstance(run.exception(20), ml.SamplingError)


def test_a_client_that_cancels_its_tasks_ends_the_run(monkeypatch):
    """As a closed one does in distributed 2024.1."""

    async def cancelled(*_, **__):
        raise CancelledError("a key")

    with threaded_cluster(0) as (_, client):
        monkeypatch.setattr(client, "gather", cancelled)
        with pytest.raises(ml.SamplingError, match="client was closed"):
            ml.approximate(wave, line(5), vectorized=False, executor=client)


def fails_first(x):
    STARTED.append(x[0])
    if STARTED.count(x[0]) == 1:
        raise OSError("no licence")
    return wave(x)


def test_a_clients_executor_is_like_the_client_and_keeps_its_options():
    with threaded_cluster(1, threads=48, resources={"seat": 40}) as (_, client):
        run = in_background(fails_first, line(8), client.get_executor(retries=1))
        assert run.result(20) == ml.approximate(wave, line(8))
        STARTED.clear()
        run = in_background(held, line(60), client.get_executor(resources={"seat": 1}))
        until(lambda: len(STARTED) >= 40)
        time.sleep(0.3)
        assert len(STARTED) == 40
        GATE.set()
        assert run.result(20) == ml.approximate(wave, line(60))


def raises_a_foreign_error(x):
    module = sys.modules.setdefault("only_on_workers", types.ModuleType("only_on_workers"))
    module.SolverError = type("SolverError", (Exception,), {"__module__": module.__name__})
    raise module.SolverError("mesh is tangled")


def test_an_exception_that_only_the_workers_can_import(client):
    error = in_background(raises_a_foreign_error, line(5), client).exception(20)
    assert isinstance(error, ml.SamplingError)
    assert "SolverError('mesh is tangled')" in str(error)
    assert "raises_a_foreign_error" in str(error.__cause__)


def test_a_model_is_unpacked_once_per_worker(client, tmp_path):
    series = ml.approximate(Heavy(tmp_path / "log"), line(99), vectorized=False, executor=client)
    assert series == ml.approximate(wave, line(99))
    assert len((tmp_path / "log").read_text().split()) <= 2


def test_a_point_that_kills_its_workers(client, monkeypatch):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    f = functools.partial(exits_at, 22 / 32)
    with pytest.raises(ml.SamplingError, match=r"a worker died.*suspect.*\b22\b") as caught:
        ml.approximate(f, line(32), vectorized=False, executor=client)
    assert 22 in caught.value.suspects

    options = {"vectorized": False, "executor": client, "progress": False, "keep_going": True}
    with sampling(f, Inputs.checked(1), **options) as sampler:
        sampler.sample([LatticePoints(32, np.array([1]))])
    assert sampler.journal.samples().reasons == {22: "killed its worker"}
