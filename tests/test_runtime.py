"""Threads, fork, pickling, Ctrl-C, progress and memory."""

import copy
import io
import multiprocessing
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import multilattice as ml
from reference import METHODS, complex_noise, peak_gigabytes, run_python, start_python

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals, rlimits or /proc")


def test_four_threads_share_one_plan(rng):
    plan = ml.Plan(ml.hyperbolic_cross(5, 8))
    exact = complex_noise(rng, 12, len(plan.frequencies))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda c: plan.reconstruct(plan.evaluate(c)), exact))
    np.testing.assert_allclose(found, exact, atol=1e-11)


def test_python_runs_while_a_search_does():
    # The search is far too long to finish, so only a second thread that runs meanwhile can end it.
    started, seen = threading.Event(), threading.Event()
    watcher = threading.Thread(target=lambda: started.wait() and seen.set())
    watcher.start()

    def progress(stage, done, total):
        if seen.is_set():
            raise TimeoutError(stage)
        started.set()

    with pytest.raises(TimeoutError, match="generator components"):
        ml.single_lattice(ml.random_frequencies(50, 50_000, 64, seed=0), "cbc", progress=progress)
    watcher.join()


@linux_only
def test_a_forked_child_works_in_parallel():
    code = """
        import multiprocessing, os
        frequencies = ml.hyperbolic_cross(8, 32, step=2)
        ml.set_num_threads(3)
        plan = ml.Plan(frequencies)
        plan.reconstruct(np.ones(plan.n_nodes))
        tiny = ml.Plan([0, 1, 2])

        def work(_):
            assert ml.Plan([0, 1, 2]) == tiny
            mean = plan.reconstruct(np.ones(plan.n_nodes))[len(frequencies) // 2]
            nodes = ml.Plan(frequencies, "halving").n_nodes
            names = [open(f"/proc/self/task/{task}/comm").read() for task in os.listdir("/proc/self/task")]
            return nodes, round(mean.real, 9).item(), sum("multilattice" in name for name in names)

        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(set(pool.map(work, range(4))))
    """
    assert run_python(code, timeout=60).strip() == "{(197643, 1.0, 3)}"


@linux_only
def test_tiny_jobs_start_no_threads_and_work_from_any_thread():
    code = """
        import os, threading
        def recover(method):
            plan = ml.Plan(rows, method)
            found.append(np.allclose(plan.reconstruct(plan.evaluate(np.ones((100, 2)))), 1))

        rows, found = np.random.default_rng(0).integers(-64, 65, (100, 10)), []
        before = len(os.listdir("/proc/self/task"))
        for method in ("halving", "compact", "least-squares"):
            recover(method)
        print(len(os.listdir("/proc/self/task")) - before)
        for _ in range(40):
            thread = threading.Thread(target=recover, args=["compact"])
            thread.start()
            thread.join()
        print(sum(found))
    """
    assert run_python(code, timeout=60).split() == ["0", "43"]


@pytest.mark.parametrize("method", METHODS)
def test_pickling_and_copying(method, rng):
    plan = ml.Plan(rng.permutation(ml.hyperbolic_cross(3, 6)), method, domain=[(1, 2)] * 3, names=list("abc"))
    values = rng.standard_normal(plan.n_nodes)
    for original in (plan, plan.fit(values), ml.single_lattice(plan.frequencies, "crt")):
        copies = [pickle.loads(pickle.dumps(original, protocol)) for protocol in range(2, 6)]
        for twin in [*copies, copy.deepcopy(original), copy.copy(original)]:
            assert twin == original
            assert hash(twin) == hash(original)
    np.testing.assert_array_equal(copy.deepcopy(plan).reconstruct(values), plan.reconstruct(values))


def test_a_spawned_pool_gets_an_equal_plan():
    plan = ml.Plan(ml.lp_ball(3, 5, signed=False), basis="chebyshev")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(copy.copy, plan).result() == plan
        np.testing.assert_array_equal(pool.submit(plan.nodes).result(), plan.nodes())
        assert pool.submit(ml.Plan, [[0, 1], [1, 0]], "halving", generator=[1, 1]).exception().rows == (0, 1)


LONG_JOBS = {
    "search": ("k = ml.random_frequencies(20, 500_000, 64, seed=0)", "ml.Plan(k, 'halving')"),
    "cbc": ("k = ml.random_frequencies(50, 50_000, 64, seed=0)", "ml.single_lattice(k, 'cbc')"),
    "solve": (
        "p = ml.Plan(ml.hyperbolic_cross(5, 8), oversampling=1.05); v = np.sin(np.arange(p.n_nodes * 400.0))",
        "p.reconstruct(v.reshape(-1, 400))",
    ),
    "series": (
        "k = ml.hyperbolic_cross(5, 64); s = ml.Series(k, np.ones(len(k)))",
        "s(np.zeros((10**6, 5)))",
    ),
}


@linux_only
@pytest.mark.parametrize("job", LONG_JOBS)
def test_ctrl_c(job):
    setup, work = LONG_JOBS[job]
    code = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ml.Plan([0, 1, 2])  # A tiny job makes this thread a pool of its own.
        {setup}
        print("started", flush=True)
        try:
            {work}
        except KeyboardInterrupt:
            print("interrupted", ml.Plan([0, 1, 2], "compact").n_nodes, flush=True)
    """
    with start_python(code) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=5)[0] == "interrupted 3\n"
        finally:
            process.kill()


def test_progress_is_a_bar_on_a_terminal_and_silent_elsewhere(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def slow(x):
        time.sleep(0.6)
        return x[:, 0]

    for stream, progress, shown in [
        (Terminal(), None, True),
        (Terminal(), False, False),
        (io.StringIO(), None, False),
    ]:
        monkeypatch.setattr(sys, "stderr", stream)
        ml.approximate(slow, [0, 1], basis="fourier", progress=progress, chunk_size=100)
        assert ("sampling [####" in stream.getvalue()) == shown == bool(stream.getvalue())


def test_searches_report_progress():
    reports = []
    ml.Plan(ml.hyperbolic_cross(8, 32, step=2), "halving", progress=lambda *report: reports.append(report))
    assert {(stage, total) for stage, _, total in reports} == {("isolating frequencies", 15_713)}


def test_all_nodes_of_a_wide_plan_are_refused_and_come_in_pieces():
    plan = ml.Plan(ml.random_frequencies(10_000, 100, 64, seed=0).astype(np.int8), oversampling=1000)
    with pytest.raises(MemoryError, match=r"8\.0 GB.*nodes\(start, stop\)"):
        plan.nodes()
    assert plan.nodes(plan.n_nodes - 7).shape == (7, 10_000)


@linux_only
def test_narrow_input_is_not_widened():
    code = """
        frequencies = np.random.default_rng(0).integers(-64, 65, (10_000, 10_000), dtype=np.int8)
        assert ml.Plan(frequencies, "compact").frequencies.nbytes == 10**8
    """
    assert peak_gigabytes(code) < 0.6


@linux_only
def test_a_failed_allocation_is_a_memory_error():
    code = """
        import resource
        ml.set_num_threads(2)
        frequencies = ml.hyperbolic_cross(9, 128, step=2)
        lattice = ml.Plan.from_lattices([0, 1], [20_000_003], [1])
        values, series = np.ones(lattice.n_nodes), ml.Series([0, 1], np.ones((2, 1000)))
        jobs = [
            lambda: ml.hyperbolic_cross(9, 2048, step=2),
            lambda: ml.random_frequencies(1000, 10**6, 9),
            lambda: ml.Plan(frequencies, oversampling=3000),
            lambda: ml.Plan.from_lattices([0, 1], [2**31 - 1], [1]),
            lambda: lattice.reconstruct(values),
            lambda: lattice.evaluate([1, 2]),
            lambda: series(values[:10**6]),
        ]
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
        for job in jobs:
            try:
                job()
            except MemoryError as error:
                print("GB" in str(error))
        print(ml.Plan([0, 1, 2], "compact").n_nodes)
    """
    assert run_python(code).split() == ["True"] * 7 + ["3"]


@linux_only
@pytest.mark.parametrize("size", [2 * 1_000_003, 2 * 1_048_583, 3 * 700_001, 2 * 1009 * 1013, 2**21])
def test_an_fft_asks_for_the_memory_that_it_takes(size):
    code = f"""
        import re, resource
        def status(name):
            return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

        ml.set_num_threads(1)
        plan, values = ml.Plan.from_lattices([0, 1], {size}, [1]), np.ones({size})
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + 40 * {size}, -1))
        try:
            plan.reconstruct(values)
        except ml.LimitError as error:
            asked = 1e9 * float(re.search(r"an FFT.* ([\\d.]+) GB", str(error))[1])
        resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
        before = status("VmRSS")
        plan.reconstruct(values)
        print((status("VmHWM") - before) / asked)
    """
    assert 0.4 < float(run_python(code)) <= 1


@linux_only
def test_a_small_job_does_not_wait_for_another_threads_long_one():
    code = """
        import os, threading
        ml.set_num_threads(1)
        k, started = ml.random_frequencies(50, 50_000, 64, seed=0), threading.Event()
        options = {"progress": lambda *_: started.set()}
        search = threading.Thread(target=ml.single_lattice, args=[k], kwargs=options)
        search.start()
        started.wait()
        print(ml.Series([0, 1], [1, 2])(0).real, search.is_alive(), flush=True)
        os._exit(0)
    """
    assert run_python(code, timeout=20) == "3.0 True\n"
