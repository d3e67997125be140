"""Sampling on a real cluster of two worker processes on loopback."""

import functools
import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster

import multilattice as ml
from models import g3
from reference import Recorder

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
    assert ml.adapt(g3, 3, budget=300, executor=client) == ml.adapt(g3, 3, budget=300)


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
