"""Finished samples survive every way in which a run can end."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from models import ishigami
from reference import Recorder, run_python, start_python

PLAN = ml.Plan(ml.lp_ball(3, 5, signed=False), basis="chebyshev")
WHOLE = ml.approximate(ishigami, PLAN)


def at_one_point(point):
    return ishigami(point[None])[0]


def resume(path, vectorized=True):
    """Finishes the run, checks the result bit for bit, and returns how many samples that took."""
    f = Recorder(ishigami if vectorized else at_one_point)
    assert ml.approximate(f, PLAN, checkpoint=path, vectorized=vectorized) == WHOLE
    return f.count


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("ending", [RuntimeError, KeyboardInterrupt])
def test_exceptions_and_ctrl_c(ending, vectorized, tmp_path):
    def failing(x):
        if f.count >= 70:
            raise ending
        return (ishigami if vectorized else at_one_point)(x)

    f = Recorder(failing)
    with pytest.raises(ml.SamplingError if ending is RuntimeError else ending):
        ml.approximate(f, PLAN, checkpoint=tmp_path / "run", vectorized=vectorized)
    assert resume(tmp_path / "run", vectorized) == PLAN.n_nodes - f.count
    assert resume(tmp_path / "run") == 0


def test_only_the_points_that_gave_nan_are_repeated(tmp_path):
    def holes(x):
        return np.where(x[:, 0] < 0.1, np.nan, ishigami(x))

    with pytest.raises(ml.SamplingError):
        ml.approximate(Recorder(holes), PLAN, checkpoint=tmp_path / "run", chunk_size=1000)
    first = PLAN.nodes(0, PLAN.sizes[0] // 2 + 1)
    assert resume(tmp_path / "run") == PLAN.n_nodes - np.count_nonzero(first[:, 0] >= 0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_kill_9(tmp_path):
    code = f"""
        import itertools, os, signal
        from test_checkpoint import PLAN, at_one_point
        calls = itertools.count()
        def f(point):
            if next(calls) == 100:
                os.kill(os.getpid(), signal.SIGKILL)
            return at_one_point(point)
        ml.approximate(f, PLAN, checkpoint={str(tmp_path / "run")!r}, vectorized=False)
    """
    run_python(code, status=-signal.SIGKILL)
    assert resume(tmp_path / "run", vectorized=False) == PLAN.n_nodes - 100


@given(share=st.floats(0, 1), flip=st.booleans())
def test_a_cut_or_damaged_file_costs_only_what_was_hit(share, flip, tmp_path):
    path = tmp_path / "run"
    path.unlink(missing_ok=True)
    resume(path)
    data = bytearray(path.read_bytes())
    header = data.index(b"}\n") + 2
    if flip:
        data[header + int(share * (len(data) - header - 1))] ^= 0x10
    path.write_bytes(data if flip else data[: int(share * len(data))])
    repeated = resume(path)
    # A piece has up to 3 points here. A damaged description of points costs no sample.
    assert repeated <= (3 if flip else (1 - share) * len(data) / 8 + 3)
    assert ml.read_samples(path).ids.tolist() == list(range(PLAN.n_nodes))
    assert resume(path) == 0


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (lambda path: ml.approximate(ishigami, PLAN, domain=[(0, 2)] * 3, checkpoint=path), "domain"),
        (
            lambda path: ml.approximate(ishigami, PLAN.frequencies[1:], basis="chebyshev", checkpoint=path),
            "plan",
        ),
        (lambda path: ml.approximate(ishigami, PLAN.frequencies, basis="cosine", checkpoint=path), "basis"),
        (lambda path: ml.adapt(ishigami, 3, budget=50, checkpoint=path), "function"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_left_alone(run, cause, tmp_path):
    resume(tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(ml.FormatError, match=f"another {cause}"):
        run(tmp_path / "run")
    assert (tmp_path / "run").read_bytes() == before


def test_other_files_are_refused_and_left_alone(tmp_path):
    for content, message in [(b"my notes", "some other file"), (b"multilattice checkpoint 6\n{}\n", "newer")]:
        (tmp_path / "run").write_bytes(content)
        with pytest.raises(ml.FormatError, match=message):
            resume(tmp_path / "run")
        assert (tmp_path / "run").read_bytes() == content


def test_two_runs_cannot_share_a_checkpoint(tmp_path):
    code = f"""
        from test_checkpoint import resume
        try:
            resume({str(tmp_path / "run")!r})
        except ValueError as error:
            print(error)
    """
    messages = []

    def f(x):
        # Closing any copy of a file drops the process's POSIX locks on it.
        open(tmp_path / "run").close()
        messages.append(messages[0] if messages else run_python(code))
        return ishigami(x)

    ml.approximate(f, PLAN, checkpoint=tmp_path / "run")
    assert "in use by another run" in messages[0]


def test_two_threads_cannot_share_a_checkpoint_under_any_name(tmp_path):
    def f(x):
        with ThreadPoolExecutor(1) as pool:
            refusals.append(pool.submit(resume, tmp_path / "folder" / ".." / "run").exception())
        return ishigami(x)

    refusals = []
    (tmp_path / "folder").mkdir()
    ml.approximate(f, PLAN, checkpoint=tmp_path / "run", chunk_size=1000)
    assert all("in use by another run" in str(refusal) for refusal in refusals)
    assert resume(tmp_path / "run") == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_worker_that_outlives_the_run_does_not_hold_the_lock(tmp_path):
    code = f"""
        import os, sys
        from test_checkpoint import PLAN
        def f(x):
            if os.fork() == 0:
                print("forked", flush=True)
                sys.stdin.read()
            os._exit(0)
        ml.approximate(f, PLAN, checkpoint={str(tmp_path / "run")!r})
    """
    with start_python(code, stdin=-1) as process:
        assert (process.stdout.readline(), process.wait()) == ("forked\n", 0)
        assert resume(tmp_path / "run") == PLAN.n_nodes
