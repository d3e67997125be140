"""Every snippet of the manual runs, every link leads somewhere, and the examples are right."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from markdown.extensions.toc import slugify

import demo
import diffusion
import multilattice as ml
import sensitivity
from reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# The line from which the site makes an entry of the reference, with all public members.
GENERATED = re.compile(r"^::: (\S+)$", re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if SNIPPET.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__main__"}
    for language, code in SNIPPET.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            result = subprocess.run(["bash", "-euo", "pipefail", "-c", code], capture_output=True, text=True)
            assert result.returncode == 0, result.stderr
    plt.close("all")
    # docs/pictures.py copies what a page draws to where the page shows it.
    for picture in tmp_path.glob("*.png"):
        assert f"](figures/{picture.name})" in page.read_text("utf-8")


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {slugify(heading, "-") for heading in headings} | set(GENERATED.findall(prose(page)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_public_name_is_in_the_reference():
    listed = GENERATED.findall((ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert sorted(listed) == sorted(
        f"multilattice.{name}" for name in [*ml.__all__, "qmc.LatticeEngine", "sklearn.Regressor"]
    )


def test_the_demo_shows_the_papers_figures(capsys):
    demo.main()
    assert capsys.readouterr().out.count("898,975  4.653e-04") == 2


def test_the_sensitivity_study():
    # Jansen's estimator of the total indices, on the model itself.
    series, rng = sensitivity.main(), np.random.default_rng(0)
    a, b = rng.uniform(*series.domain.T, (2, 200_000, 8))
    flow = sensitivity.borehole(a)
    changed = [sensitivity.borehole(np.where(np.arange(8) == axis, b, a)) for axis in range(8)]
    np.testing.assert_allclose(
        series.sobol().total, np.mean((changed - flow) ** 2, axis=1) / 2 / flow.var(), atol=0.01
    )


def test_the_parametric_pde():
    grid = np.arange(1, diffusion.CELLS) / diffusion.CELLS
    np.testing.assert_allclose(diffusion.main()(np.zeros(4)), grid * (1 - grid) / 2, atol=1e-4)
