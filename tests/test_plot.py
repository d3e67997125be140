"""The plots show the right numbers."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import multilattice as ml
from multilattice import plot

# 2 cos(2πa) + 4 cos(2πa) cos(2πb) has the variances 2 and 4.
SERIES = ml.Series(
    [[1, 0], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1], [0, 0]], [1, 1, 1, 1, 1, 1, 0], names=["a", "$b^$"]
)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("basis", ["fourier", "chebyshev"])
def test_each_colour_is_one_lattice(ax, basis):
    plan = ml.Plan(ml.lp_ball(3, 4, signed=False), basis=basis, names=["u", "v", "w"])
    assert plot.nodes(plan, ax, variables=("w", 0)) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("w", "u")
    for index, (dots, size, z) in enumerate(zip(ax.collections, plan.sizes, plan.generators, strict=True)):
        steps = np.arange(index > 0, size if basis == "fourier" else size // 2 + 1)
        expected = np.outer(steps, z[[2, 0]]) % size / size
        expected = expected if basis == "fourier" else (1 + np.cos(2 * np.pi * expected)) / 2
        np.testing.assert_allclose(dots.get_offsets(), expected, atol=1e-14)


def test_a_large_plan_is_thinned_and_says_so(ax):
    plot.nodes(ml.Plan.from_lattices([0, 1], [100_000], [1]), ax)
    assert len(ax.collections[0].get_offsets()) == pytest.approx(20_000, abs=2)
    assert "20.00% of them" in ax.get_title()


def test_frequencies_are_projected(ax):
    plot.frequencies([[1, 5, 2], [1, 6, 2], [-3, 0, 4]], ax, variables=(0, 2))
    assert ax.collections[0].get_offsets().tolist() == [[-3, 4], [1, 2]]


def test_decay_is_sorted_per_output(ax):
    plot.decay(ml.Series([0, 1, 2], [[0.1, 0], [-3, 1], [2j, 5]]), ax)
    assert [line.get_ydata().tolist() for line in ax.lines] == [[3, 2, 0.1], [5, 1]]
    assert ax.get_yscale() == "log"


def test_sobol_bars(ax):
    plot.sobol(SERIES, ax)
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], [1 / 3, 0, 1, 2 / 3], atol=1e-14)
    # A name that is a broken formula is still drawn.
    ax.figure.draw_without_rendering()


def test_convergence_follows_the_history(ax):
    series = ml.adapt(lambda x: np.exp(x.sum(axis=1)), 2, budget=150, basis="chebyshev")
    plot.convergence(series, ax)
    assert ax.lines[0].get_xydata().tolist() == [list(pair) for pair in series.history]


def test_without_axes_a_new_figure_is_made():
    matplotlib.use("agg")
    ax = plot.decay(ml.Series([0], [0.0]))
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_wrong_arguments_are_named(ax):
    with pytest.raises(ValueError, match="adapt"):
        plot.convergence(SERIES, ax)
    with pytest.raises(TypeError, match="needs a Plan"):
        plot.nodes(SERIES, ax)
    with pytest.raises(ValueError, match="no variable named 'c'"):
        plot.frequencies(SERIES, ax, variables=("a", "c"))


def test_the_package_works_without_matplotlib():
    code = "import sys; sys.modules['matplotlib'] = None; import multilattice as ml; ml.plot.frequencies([1])"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: plots need matplotlib" in result.stderr.splitlines()[-1]
