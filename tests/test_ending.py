"""A run is good only if its program ended by itself, and only one `run` works on a study at a time."""

import contextlib
import errno
import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import multilattice as ml
from programs import IN_A_STUDY, finished, script, started, strays, wait_for
from reference import start_python

fcntl = pytest.importorskip("fcntl")
pytestmark = [*IN_A_STUDY, pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")]

# Run 2 prints a number that is not its last, and waits the first time.
HALF_DONE = """
if [ $run = 2 ] && [ ! -e ../../waiting ]; then
    %s
    echo '{"y": 0.5}'; sleep 600 & echo $$ > ../../pid; mv ../../pid ../../waiting; wait
fi"""
EXITS_WELL = "trap 'exit 0' TERM INT HUP"


def assert_all_are_final(count):
    samples = ml.read_samples("study.samples")
    assert samples.status.tolist() == ["ok"] * count
    np.testing.assert_allclose(samples.values[:, 0], samples.points @ [1, 2], rtol=1e-14)


def send(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
@pytest.mark.parametrize("then", ["multilattice", "supervisor", "group"])
def test_a_program_that_hears_first_and_exits_with_0_starts_again(cli, then):
    script(HALF_DONE % EXITS_WELL)
    with started("run study.toml --budget 5") as process:
        assert wait_for(Path("waiting").exists)
        program = psutil.Process(int(Path("waiting").read_text()))
        later = (
            process.pid
            if then == "multilattice"
            else program.ppid()
            if then == "supervisor"
            else -program.pid
        )
        time.sleep(0.1)
        program.terminate()
        time.sleep(0.05)
        os.kill(later, signal.SIGTERM)
        process.wait(30)
    cli("run study.toml --budget 5")
    assert_all_are_final(5)


@pytest.mark.parametrize(("trap", "number"), [("", signal.SIGKILL), ("trap 'exit 143' TERM", signal.SIGTERM)])
def test_a_program_that_is_killed_has_not_failed(trap, number):
    script(HALF_DONE % trap)
    with started("run study.toml --budget 5") as process:
        assert wait_for(Path("waiting").exists)
        os.kill(int(Path("waiting").read_text()), number)
        assert process.wait(30) == 0
    assert_all_are_final(5)


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
def test_a_program_may_signal_its_own_group_and_fails_if_it_is_always_killed(cli):
    script("case $run in 1) trap '' TERM; kill 0;; 4) kill -9 $$;; esac")
    cli("run study.toml --budget 6")
    assert finished() == [0, 1, 2, 3, 5]
    assert "signal 9" in ml.read_samples("study.samples").reasons[4]


@pytest.mark.slow
@pytest.mark.parametrize("trap", [EXITS_WELL, ""], ids=["exits with 0", "dies"])
def test_signals_to_any_processes_at_any_moment(cli, folder, trap):
    rng, recorded = np.random.default_rng(len(trap)), []
    script(f"""{trap}\necho $run >> ../../begun\necho '{{"y": 0.5}}'; sleep 0.15 & wait""")
    line, begun = "run study.toml --budget 2000 --jobs 3", Path("begun")
    begun.touch()
    for _ in range(50):
        before = len(begun.read_text())
        with started(line) as process:
            assert wait_for(lambda: len(begun.read_text()) > before), process.stderr.read()  # noqa: B023
            time.sleep(rng.uniform(0, 0.9))
            top, share = psutil.Process(process.pid), rng.choice([0.2, 0.5, 1.0])
            chosen = [one for one in [top, *top.children(recursive=True)] if rng.random() < share]
            if trap:
                # Nothing can tell a program that alone is signalled, and exits with 0, from one that is done.
                witnesses = []
                for one in chosen:
                    with contextlib.suppress(psutil.Error):
                        if any(word.endswith("model.sh") for word in one.cmdline()[:2]):
                            witnesses.append(
                                top if rng.random() < 0.3 else psutil.Process(os.getsid(one.pid))
                            )
                chosen += witnesses
            number = rng.choice([signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
            send([chosen[place] for place in rng.permutation(len(chosen))], number)
            time.sleep(rng.uniform(0, 0.6))
        assert wait_for(lambda: not strays(folder))
        samples = ml.read_samples("study.samples")
        recorded.append((len(begun.read_text().split()), samples.ids[samples.status == "ok"].tolist()))
    count = max(recorded[-1][1]) + 10
    cli(f"run study.toml --budget {count} --jobs 3")

    samples, starts = ml.read_samples("study.samples"), list(map(int, begun.read_text().split()))
    assert samples.status[:count].tolist() == ["ok"] * count
    np.testing.assert_allclose(samples.values[:count, 0], samples.points[:count] @ [1, 2], rtol=1e-14)
    assert len(starts) > count + 50
    for made, done in recorded:
        assert not set(done) & set(starts[made:])


def no_flock(descriptor, operation):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))


def test_without_flock_a_second_run_is_kept_out_and_a_killed_one_is_not_in_the_way(cli, folder, monkeypatch):
    script(HALF_DONE % "")
    monkeypatch.setattr(fcntl, "flock", no_flock)
    code = """
        import fcntl, test_ending
        from multilattice._cli import main
        fcntl.flock = test_ending.no_flock
        main("run study.toml --budget 5".split())
    """
    with start_python(code) as process:
        try:
            assert wait_for(Path("waiting").exists)
            assert "in use" in cli("run study.toml --budget 5", 1)
            assert "0.5" in Path("study.runs/000002/stdout.txt").read_text()
            assert json.loads(cli("status study.toml --json"))["is_running"]
        finally:
            process.kill()
    assert wait_for(lambda: not strays(folder))
    assert not json.loads(cli("status study.toml --json"))["is_running"]
    cli("run study.toml --budget 5")
    assert_all_are_final(5)
    assert not Path("study.samples.lock").exists()


def test_status_sees_a_run_where_an_exclusive_lock_needs_write_mode(cli, monkeypatch):
    def as_on_nfs(descriptor, operation, flock=fcntl.flock):
        if operation & fcntl.LOCK_EX and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    cli("ask study.toml")
    with ml.Study.open("study.samples")._journal.locked():
        assert "running" in cli("status study.toml")
    assert "running" not in cli("status study.toml")
