"""The main job from outside the checkout, by each way of installing. Each one compiles the crate."""

import os
import subprocess
import sys
import venv

import pytest

from reference import ROOT

pytestmark = pytest.mark.slow

JOB = """
import importlib.resources, numpy as np, multilattice as ml
assert "site-packages" in ml.__file__
assert all((importlib.resources.files(ml) / name).is_file() for name in ("py.typed", "_core.pyi"))
plan = ml.Plan(ml.hyperbolic_cross(8, 16, step=2), "halving")
print(plan.n_nodes, np.abs(plan.reconstruct(np.cos(4 * np.pi * plan.nodes()[:, 0]))).max().round(12))
"""


def run(*command, cwd):
    environment = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYO3_PYTHON")
    }
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_installs_and_runs(source, tmp_path):
    if source == "git":
        requirement = f"git+{ROOT.as_uri()}"
    else:
        command = ["build", "--release"] if source == "wheel" else ["sdist"]
        run(sys.executable, "-m", "maturin", *command, "--out", tmp_path / "dist", cwd=ROOT)
        (requirement,) = (tmp_path / "dist").iterdir()
        assert source == "sdist" or "abi3" in requirement.name
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    run(programs / "python", "-m", "pip", "install", requirement, cwd=tmp_path)
    assert run(programs / "python", "-c", JOB, cwd=tmp_path).split() == ["44771", "0.5"]
    assert "multilattice" in run(programs / "multilattice", "--version", cwd=tmp_path)


def test_a_new_cargo_project_can_depend_on_the_crate(tmp_path):
    run("cargo", "init", "--name", "user", "--vcs", "none", cwd=tmp_path)
    run("cargo", "add", "multilattice", "--git", ROOT.as_uri(), cwd=tmp_path)
    (tmp_path / "src" / "main.rs").write_bytes((ROOT / "rust/multilattice/examples/g3.rs").read_bytes())
    assert "197643 nodes, error 2.094e-3" in run("cargo", "run", cwd=tmp_path)
