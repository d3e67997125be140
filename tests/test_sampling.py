"""No finished run is lost, no worker idles, and failures that pass are got over."""

import functools
import io
import os
import pickle
import re
import signal
import sys
import threading
import time
import types
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import multilattice as ml
from reference import Recorder, run_python, start_python

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses signals or /proc")


def line(count):
    """A plan whose node j is j / count."""
    return ml.Plan.from_lattices([0, 1], count, [1])


def wave(x):
    return np.cos(2 * np.pi * x[..., 0])


def by_batch(x):
    """Like a matrix product, it rounds differently in another batch."""
    return wave(x) + 1e-15 * len(x) * x[0, 0]


def exits_at(place, x):
    if x[0] == place:
        os._exit(1)
    return wave(x)


class Heavy:
    """A large model that logs each time it is unpacked."""

    def __init__(self, log):
        self.log, self.weights = log, np.ones(250_000)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.log, "a") as log:
            log.write("unpacked\n")

    def __call__(self, x):
        return wave(x) * self.weights[0]


@pytest.mark.parametrize("ending", [lambda x: 1 / 0, lambda x: None, lambda x: np.ones(5)])
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_error_holds_the_samples_of_all_rounds(vectorized, ending):
    good = Recorder(lambda x: np.exp(x.sum(axis=-1)))

    def f(x):
        return good(x) if good.count < 70 else ending(x)

    with pytest.raises(ml.SamplingError) as caught:
        ml.adapt(f, 3, budget=300, basis="chebyshev", domain=[(1, 2)] * 3, vectorized=vectorized)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        finished = np.isfinite(error.values)
        np.testing.assert_array_equal(error.points[finished], good.points)
        np.testing.assert_array_equal(error.values[finished], np.exp(good.points.sum(axis=1)))
        np.testing.assert_array_equal(error.points[error.node], error.point)


@linux_only
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_saves_the_running_tasks_and_a_second_leaves(presses, tmp_path):
    code = f"""
        import os, signal, sys, threading
        from concurrent.futures import ThreadPoolExecutor
        from test_sampling import line, wave
        signal.signal(signal.SIGINT, signal.default_int_handler)
        gate = threading.Event()
        threading.Thread(target=lambda: sys.stdin.readline() and gate.set(), daemon=True).start()
        def f(x):
            os.write(1, b"started\\n")
            gate.wait()
            return wave(x)
        path = {str(tmp_path / "run")!r}
        try:
            ml.approximate(f, line(50), vectorized=False, executor=ThreadPoolExecutor(4), checkpoint=path)
        except KeyboardInterrupt:
            os._exit(7)
    """
    with start_python(code, stdin=-1) as process:
        try:
            assert [process.stdout.readline() for _ in range(4)] == ["started\n"] * 4
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert "Ctrl-C again" in process.stderr.readline() + process.stderr.readline()
            time.sleep(0.5)
            if presses == 2:
                process.send_signal(signal.SIGINT)
            assert process.communicate("go\n" * (presses == 1), timeout=10)[0] == ""
        finally:
            process.kill()
    assert process.returncode == 7
    f = Recorder(wave)
    ml.approximate(f, line(50), checkpoint=tmp_path / "run")
    assert f.count == (46 if presses == 1 else 50)


def test_an_exception_from_the_progress_function_saves_the_running_tasks(tmp_path):
    def progress(stage, done, total):
        if done >= 10:
            raise TimeoutError

    f = Recorder(lambda x: time.sleep(0.02) or wave(x))
    with ThreadPoolExecutor(4) as pool, pytest.raises(TimeoutError):
        ml.approximate(f, line(50), executor=pool, checkpoint=tmp_path / "run", progress=progress)
    assert 10 <= np.isfinite(ml.read_samples(tmp_path / "run").values).sum() == f.count < 50


@pytest.mark.parametrize(("chunk_size", "call", "most"), [(None, 0, 34), (None, 5, 33), (32, 0, 64)])
def test_a_vectorised_call_that_raises_once_is_got_over(chunk_size, call, most):
    lengths = []

    def f(x):
        lengths.append(len(x))
        if len(lengths) == call + 1:
            raise OSError("no licence")
        return wave(x)

    assert ml.approximate(f, line(32), chunk_size=chunk_size) == ml.approximate(wave, line(32))
    assert sum(lengths) == most


@pytest.mark.parametrize("failure", ["raise", "nan"])
@pytest.mark.parametrize("options", [{"vectorized": False}, {}, {"chunk_size": 8}], ids=str)
def test_retries(options, failure):
    tries = Counter()

    def flaky(x):
        """Every third point fails twice."""
        numbers = np.rint(30 * np.atleast_2d(x)[:, 0]).astype(int).tolist()
        tries.update(numbers)
        is_bad = np.array([number % 3 == 0 and tries[number] <= 2 for number in numbers])
        if failure == "raise" and is_bad.any():
            raise OSError("no licence")
        return np.where(is_bad.reshape(x.shape[:-1]), np.nan, wave(x))

    assert ml.approximate(flaky, line(30), retries=2, **options) == ml.approximate(wave, line(30))
    if failure == "nan" or "vectorized" in options:
        assert tries == {number: 1 if number % 3 else 3 for number in range(30)}
        tries.clear()
        with pytest.raises(ml.SamplingError, match="at node 0,"):
            ml.approximate(flaky, line(30), retries=1, **options)
        assert tries[0] == 2


def test_every_driver_takes_retries():
    def flaky(x):
        calls.append(x)
        return wave(x) if len(calls) % 2 == 0 else None

    calls, options = [], {"vectorized": False, "retries": 1}
    for series in ml.adapt(flaky, 1, budget=40, **options), ml.sparse_fft(flaky, dim=1, radius=3, **options):
        assert series.validate(flaky, 20, **options) < 1e-7
    with pytest.raises(ValueError, match="retries must be at least 0"):
        ml.approximate(wave, line(5), retries=-1)


def test_a_small_round_of_a_vectorised_f_reaches_every_worker():
    all_busy = threading.Event()
    barrier = threading.Barrier(16, all_busy.set)

    def f(x):
        if not all_busy.is_set():
            barrier.wait(timeout=5)
        return wave(x)

    with ThreadPoolExecutor(16) as pool:
        assert ml.approximate(f, line(31), executor=pool) == ml.approximate(wave, line(31))


@pytest.mark.parametrize("count", [31, 500, 5000])
def test_an_f_that_depends_on_its_batch_gives_the_same_bits_on_any_executor(count):
    serial = ml.approximate(by_batch, line(count))
    for workers in (1, 16):
        with ThreadPoolExecutor(workers) as pool:
            assert ml.approximate(by_batch, line(count), executor=pool) == serial


@pytest.mark.parametrize("dim", [2, 3, 4])
@pytest.mark.parametrize("count", [12, 144, 204, 264])
def test_short_pieces_do_not_hide_a_wrong_shape(dim, count):
    plan = ml.Plan.from_lattices([[0] * dim], count, range(1, dim + 1))
    for f in (lambda x: x[0] * x[-1], lambda x: np.array([x[:, 0]] * 3), lambda x: np.array([x[:, 0]] * 2)):
        with pytest.raises(ValueError, match="one per point"):
            ml.approximate(f, plan)
    assert ml.approximate(lambda x: np.squeeze(x[:, :1]), plan) == ml.approximate(lambda x: x[:, 0], plan)


@pytest.fixture
def pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


def test_a_model_travels_about_once_per_worker(pool, tmp_path):
    # Both workers are up, as they are in all but a run's first second.
    while len({future.result() for future in [pool.submit(os.getpid) for _ in range(20)]}) < 2:
        time.sleep(0.05)
    series = ml.approximate(Heavy(tmp_path / "log"), line(99), vectorized=False, executor=pool)
    assert series == ml.approximate(wave, line(99))
    assert len((tmp_path / "log").read_text().split()) <= 6


def test_a_dead_worker_has_suspects(pool, tmp_path):
    f = functools.partial(exits_at, 22 / 64)
    with pytest.raises(ml.SamplingError, match=r"a worker died.*suspect.*\b22\b") as caught:
        ml.approximate(f, line(64), vectorized=False, executor=pool, checkpoint=tmp_path / "run")
    error = caught.value
    assert 22 in error.suspects
    assert error.node == (22 if len(error.suspects) == 1 else None)
    assert np.isfinite(error.values).sum() >= 19
    assert ml.read_samples(tmp_path / "run").reasons == {}


@linux_only
def test_a_worker_starts_no_threads_for_its_nodes():
    code = """
        import os
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context
        def threads(x):
            return np.full(len(x), len(os.listdir("/proc/self/task")))
        with ProcessPoolExecutor(1, get_context("fork")) as pool:
            plan = ml.Plan.from_lattices([[0] * 50], 20_011, range(1, 51))
            print(ml.approximate(threads, plan, executor=pool, chunk_size=20_000).mean().real)
    """
    assert float(run_python(code)) == 1


def test_the_bar_shows_in_a_notebook_with_rate_and_time_left(monkeypatch, tmp_path):
    def slow(x):
        time.sleep(0.1)
        return wave(x)

    with pytest.raises(ml.SamplingError):
        ml.approximate(
            lambda x: wave(x) if x[0] < 0.99 else None,
            line(1000),
            vectorized=False,
            checkpoint=tmp_path / "run",
        )
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    ml.approximate(slow, line(1000), vectorized=False, checkpoint=tmp_path / "run")
    # The 990 samples from the checkpoint must not count towards the rate.
    rates = re.findall(
        r"\rsampling \[#+ *\] [\d,]+/1,000, ([\d.]+)/s, \d[\d.]* s left", sys.stderr.getvalue()
    )
    assert 0 < float(rates[-1]) <= 10
