"""A study of a shell script, and ways to start it and to watch it."""

import csv
import os
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import multilattice as ml
from multilattice._cli import main

IN_A_STUDY = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.skipif(os.name != "posix", reason="needs process groups"),
]
STUDY = """
command = ["sh", "{study_dir}/model.sh", "{a}", "{b}"]   # a list of words, never given to a shell
[inputs]
a = { uniform = [0, 6] }
b = { normal = [1, 1] }     # mean and standard deviation
"""
# For y = a + 2b the variances are 3 and 4.
SUM = """awk -v a="$1" -v b="$2" 'BEGIN { printf "{\\"y\\": %.17g}\\n", a + 2 * b }'"""
NOTE = 'echo "${PWD##*/}" >> ../../finished'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "my $(study) 'one'"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("study.toml").write_text(STUDY)
    script()
    yield folder
    assert wait_for(lambda: not strays(folder))


def script(before=""):
    """The model, which notes each run that it finishes. $run is the id."""
    Path("model.sh").write_text(f'run=$(expr "${{PWD##*/}}" + 0)\n{before}\n{SUM}\n{NOTE}\n')


def finished():
    return sorted(map(int, Path("finished").read_text().split())) if Path("finished").exists() else []


def strays(folder):
    inside = str(folder / "study.runs")
    return [p for p in psutil.process_iter(["cwd"]) if (p.info["cwd"] or "").startswith(inside)]


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@pytest.fixture
def cli(capsys):
    def cli(line, code=0):
        result = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert result == code, err
        return out + err

    return cli


@contextmanager
def started(line, **options):
    command = [sys.executable, "-m", "multilattice", *shlex.split(line)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_is_the_sum(path):
    series = ml.load(path)
    assert (series.names, series.output_names) == (("a", "b"), ("y",))
    np.testing.assert_allclose(series.sobol().first.ravel(), [3 / 7, 4 / 7], atol=1e-6)


def rows(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def answer(asked, path, header="id,y"):
    lines = [f"{row['id']},{float(row['a']) + 2 * float(row['b'])!r}" for row in asked]
    Path(path).write_text("\n".join([header, *lines]))
