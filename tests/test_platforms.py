"""What differs between operating systems: locks, files that are open elsewhere, pipes and full disks."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import multilattice as ml
from multilattice._base import locks
from programs import rows

pytestmark = pytest.mark.usefixtures("folder")
COMMAND = [sys.executable, "-m", "multilattice"]


def test_a_checkpoint_can_be_read_while_it_is_locked(cli):
    cli("ask study.toml --count 4")
    with open("study.samples", "r+b") as stream, locks.holding(stream.fileno(), "study.samples", 0):
        assert stream.tell() == 0
        said = subprocess.run([*COMMAND, "status", "study.toml"], capture_output=True, text=True, check=True)
        assert "running now" in said.stdout
        assert len(cli("ask study.toml --pending").splitlines()) == 5
        with open("study.samples", "r+b") as other, pytest.raises(locks.InUse):
            locks.holding(other.fileno(), "study.samples", 0).__enter__()
    assert "running now" not in cli("status study.toml")


def test_a_file_that_another_program_reads_is_still_written(cli):
    cli("ask study.toml --count 4 -o todo.csv")
    with open("todo.csv"):
        cli("ask study.toml --count 3 -o todo.csv")
    assert [row["id"] for row in rows("todo.csv")] == ["4", "5", "6"]
    assert not list(Path().glob("*.tmp"))


@pytest.fixture
def hold(monkeypatch):
    """Opens a file as Excel does, so that others may read it but not change it. Only Windows can do that."""
    if sys.platform == "win32":
        import _winapi

        handles = []
        yield lambda path: handles.append(_winapi.CreateFile(path, _winapi.GENERIC_READ, 1, 0, 3, 0, 0))
        _winapi.CloseHandle(*handles)
        return

    def refuse(path, *_):
        raise PermissionError(errno.EACCES, "Access is denied", path)

    def hold(_):
        monkeypatch.setattr(os, "replace", refuse)
        monkeypatch.setattr("multilattice._base.atomic.open", refuse, raising=False)

    yield hold


def test_no_points_are_spent_on_a_file_that_excel_has_open(cli, hold):
    cli("ask study.toml --count 4 -o todo.csv")
    hold("todo.csv")
    assert "todo.csv: it is read-only, or open in another program" in cli("ask study.toml -o todo.csv", 1)
    assert len(ml.read_samples("study.samples")) == len(rows("todo.csv")) == 4


def test_a_closed_pipe_is_quiet():
    ml.Plan.from_lattices([0, 1], [1_000_003], [1]).save("plan.npz")
    command = [*COMMAND, "nodes", "plan.npz"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"x0\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(sys.platform != "linux", reason="needs rlimits")
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("nodes plan.npz -o nodes.csv", "nodes.csv"),
        ("nodes plan.npz", "standard output"),
        ("plan --set cross --dim 3 --radius 16 -o new.npz", "new.npz"),
        ("export model.npz -o model.c", "model.c"),
    ],
)
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_names_the_file(line, name, unbuffered):
    import resource

    def fill_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    ml.Plan.from_lattices([0, 1], [1009], [1]).save("plan.npz")
    ml.Series([1], [1.0]).save("model.npz")
    with open("out.txt", "w") as out:
        said = subprocess.run(
            [sys.executable, "-B", *COMMAND[1:], *line.split()],
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=fill_disk,
        )
    # NumPy 1 leaves the archive of a failed `savez` open, and Python then complains of that.
    first = said.stderr.partition("Exception ignored")[0] if np.__version__ < "2" else said.stderr
    assert (said.returncode, first) == (1, f"multilattice: error: {name}: File too large\n")
    assert not [*Path().glob(name), *Path().glob("*.tmp")]


def test_names_and_labels_need_no_utf_8_locale():
    lines = [f"{('Zoë', 'Ωmega')[n % 2]},{n / 7},{n / 7 + n % 2}" for n in range(12)]
    Path("runs.csv").write_text("\n".join(["Größe,α,y", *lines]), "utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for line in ("fit runs.csv --outputs y -o model.npz", "info model.npz", "report model.npz"):
        subprocess.run([*COMMAND, *line.split()], env=plain, check=True, capture_output=True)
    assert "Ωmega" in Path("model.html").read_text("utf-8")


def test_the_error_of_correlated_inputs_does_not_depend_on_the_default_integer(monkeypatch, rng):
    """NumPy 1 on Windows counts in 32 bits, which once made all the test points equal in every input."""
    x = ml.Study([(0, 1)] * 3, correlation={("x0", "x1"): 0.5}).ask(40)[1]
    y = np.abs(x[:, 0] - x[:, 2]) + rng.normal(0, 0.01, 40)
    usual, arange = ml.fit(x, y, [(0, 1)] * 3, correlation={("x0", "x1"): 0.5}).q2, np.arange

    def narrow(*arguments, **options):
        found = arange(*arguments, **options)
        return found.astype(np.int32) if found.dtype == np.int64 and "dtype" not in options else found

    monkeypatch.setattr(np, "arange", narrow)
    assert ml.fit(x, y, [(0, 1)] * 3, correlation={("x0", "x1"): 0.5}).q2 == usual
