"""Exported C and Python, compiled and run by themselves, against the series."""

import ctypes
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._surrogate.series import expansion_of
from reference import complex_noise
from released import SECOND

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler"),
    pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning"),
]
STRICT = "cc -std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC"


def compiled(series, name="model", options="-O0", command=STRICT):
    series.export(f"{name}.c")
    subprocess.run([*command.split(), options, f"{name}.c", "-o", "library.so", "-lm"], check=True)
    return ctypes.CDLL(str(Path("library.so").resolve()))


def called(function, point, like):
    x, y = np.array(point, float), np.zeros_like(np.ravel(like))
    return function(x.ctypes.data_as(ctypes.c_void_p), y.ctypes.data_as(ctypes.c_void_p)), y


def assert_exports_agree(series, points, options="-O0", command=STRICT):
    expected = series(points).reshape(len(points), -1)
    function = compiled(series, options=options, command=command).model_evaluate
    series.export("model.py")
    evaluate = runpy.run_path("model.py")["evaluate"]
    statuses, from_c = zip(*(called(function, point, expected[0]) for point in points), strict=True)
    assert not any(statuses)
    for found in (np.array(from_c), np.array([evaluate(point) for point in points.tolist()])):
        assert found.dtype == expected.dtype
        errors = np.abs(found.reshape(expected.shape) - expected)
        assert (errors <= 1e-12 * np.maximum(np.abs(expected), np.abs(expected).mean(axis=0))).all()


@pytest.mark.parametrize(
    "name", ["fourier", "complex", "chebyshev", "cosine", "linear", "log", "mixed", "field"]
)
def test_released_series(name):
    with np.load(SECOND / f"series-{name}-answers.npz") as stored:
        assert_exports_agree(ml.load(SECOND / f"series-{name}.npz"), stored["points"])


@pytest.mark.parametrize(
    "command",
    [
        STRICT.replace("cc", "gcc"),
        STRICT.replace("cc", "clang"),
        "tcc -Wall -Werror -shared",
        STRICT.replace("cc -std=c99", "g++ -std=c++11"),
        STRICT.replace("cc -std=c99", "clang++ -x c++ -std=c++17"),
    ],
    ids=lambda command: command.split()[0],
)
def test_other_compilers_and_cpp(command):
    if not shutil.which(compiler := command.split()[0]):
        pytest.skip(f"needs {compiler}")
    series = ml.load(SECOND / "series-log.npz")
    with np.load(SECOND / "series-log-answers.npz") as stored:
        assert_exports_agree(series, stored["points"], "-O2", command)
    library = ctypes.CDLL(str(Path("library.so").resolve()))
    assert ctypes.c_int.in_dll(library, "model_input_count").value == series.dim
    assert ctypes.c_char_p.in_dll(library, "model_input_names").value.decode() == series.names[0]
    for bad in (np.nan, np.inf):
        status, values = called(library.model_evaluate, [bad] * series.dim, series.mean())
        assert (status, np.isnan(values).all()) == (1, True)


@pytest.mark.parametrize("option", ["-ffast-math", "-ffinite-math-only"])
def test_options_that_would_let_nan_pass_are_refused(option, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        compiled(ml.Series([1], [1.0]), options=option)
    assert "without -Ofast" in capfd.readouterr().err


def test_ten_thousand_complex_terms_in_all_bases(rng):
    basis = ["cosine", "fourier", "chebyshev"]
    rows = np.unique(rng.integers(0, 1500, (10_000, 3)) * (rng.random((10_000, 3)) < 0.9), axis=0)
    rows = rows * np.where(np.array(basis) == "fourier", rng.choice([-1, 1], rows.shape), 1)
    coefficients = complex_noise(rng, len(rows), 2) / (1 + np.abs(rows).sum(axis=1, keepdims=True)) ** 2
    series = ml.Series(rows, coefficients, basis=basis, domain=[(-1, 2), (0, 1e-6), (1e3, 1e4)])
    assert_exports_agree(series, np.vstack([series.draw(6), series.domain.T]), "-O2")


@pytest.mark.parametrize("rows", [[[0]], [[10**12 + 1], [-3]]])
def test_a_constant_and_a_far_frequency(rows):
    assert_exports_agree(ml.Series(rows, np.ones(len(rows))), np.array([[0.125], [-7.75]]), "-O3")


def test_a_real_series_in_mixed_bases():
    basis = ["chebyshev", "fourier", "cosine"]
    rows = ml.lp_ball(3, 5, signed=[False, True, False])
    series = ml.approximate(
        lambda x: np.exp(x[:, 0] * np.sin(x[:, 1]) + x[:, 2]), rows, basis=basis, domain=[(0, 2 * np.pi)] * 3
    )
    assert_exports_agree(series, series.draw(16) - [0, 20, 0])


def test_angles_and_categories():
    alloy, bolts = ml.Categories(["tin", "µ", "brass", "steel"], [1, 2, 3, 4]), ml.Categories([8, 1, 0])
    study = ml.Study({"alloy": alloy, "bolts": bolts, "angle": ml.Periodic(-180, 180), "load": (1, 2)})
    series = study.run(lambda x: np.cos(x[:, 0] + np.radians(x[:, 2])) * x[:, 3] + x[:, 1] ** 2, budget=80)
    assert_exports_agree(series, series.draw(48) + np.outer(np.arange(-24, 24), [0, 0, 77, 0]))
    evaluate, point = (
        runpy.run_path("model.py")["evaluate"],
        {"alloy": "µ", "bolts": 0, "angle": 10, "load": 2},
    )
    assert evaluate(point) == evaluate(["µ", 2, 10, 2]) == pytest.approx(series(point), rel=1e-12)
    with pytest.raises(ValueError, match="no category 'gold'"):
        evaluate(point | {"alloy": "gold"})
    library = ctypes.CDLL(str(Path("library.so").resolve()))
    assert [library.model_category(0, label.encode()) for label in ("µ", "steel", "gold")] == [1, 3, -1]
    assert called(library.model_evaluate, [0, 0.5, 0, 1], 0.0)[0] == 2


def test_every_kind_of_distribution(rng):
    inputs = [stats.t(3), stats.pareto(2.5), stats.cauchy(), stats.poisson(3), stats.loguniform(1e-3, 1), 2.0]
    inputs += [stats.beta(0.5, 2), ml.Empirical(rng.lognormal(0, 2, 200))]
    series = ml.Study(inputs, scale="linear").run(lambda x: np.arctan(x).sum(axis=1), budget=50)
    assert {law.variable for law in expansion_of(series).inputs.laws} >= {"linear", "log", "score"}
    assert_exports_agree(series, series.draw(64))


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        (lambda s: 7 - np.exp(4 * s), None),
        (lambda s: 2 + 1 / (1 + np.exp(-8 * s)), (2, 3)),
        (lambda s: np.maximum(s, -0.5), (-0.5, np.inf)),
    ],
    ids=["shifted log", "between bounds", "on a bound"],
)
def test_every_scale(f, bounds):
    study = ml.Study([stats.norm(0, 0.3), (0, 1), ml.Periodic(0, 2 * np.pi)], bounds=bounds)
    series = study.run(lambda x: f(x[:, 0] + x[:, 0] ** 2 * x[:, 1] + np.cos(x[:, 2]) / 2), budget=80)
    assert series.scale == ("log" if bounds is None else "bounded")
    assert_exports_agree(series, series.draw(64) * [4, 1, 1])


def test_a_bare_table_also_beyond_its_rows(rng):
    table = {"a": rng.lognormal(0, 1, 60), "b": rng.normal(size=60), "c": rng.integers(1, 4, 60)}
    series = ml.fit(table, np.log(table["a"]) + np.sin(table["b"]) * table["c"])
    ends = np.array([law.limits for law in expansion_of(series).inputs.laws]).T
    assert_exports_agree(series, np.vstack([series.draw(32), ends]))


def test_a_derived_series():
    study = ml.Study([stats.gamma(3), ml.Periodic(0, 7), ml.Categories([1, 2, 3]), (1, 2)], scale="linear")
    series = study.run(
        lambda x: x[:, 0] ** 2 * x[:, 3] + np.sin(x[:, 1] * 2 * np.pi / 7) * x[:, 2], budget=40
    )
    derived = (series * series.derivative(1) + 1).fix({3: 1.5})
    assert_exports_agree(derived, derived.draw(16))


def test_names_stay_text():
    names = ['*/ "); exit(1); /*', "ends in \\", "??/ %s $x ${y}", "'''\"\"\" µ€😀1"]
    series = ml.Study(dict.fromkeys(names, (0, 1))).run(
        lambda x: dict(zip(names, x.T, strict=True)), budget=12
    )
    library = compiled(series, "2 my-model")
    for kind in ("input", "output"):
        texts = (ctypes.c_char_p * 4).in_dll(library, f"model_2_my_model_{kind}_names")
        assert [text.decode() for text in texts] == names
    series.export("model.py")
    code = "import json, model; print(json.dumps([model.INPUTS, model.OUTPUTS]))"
    assert json.loads(subprocess.check_output([sys.executable, "-S", "-c", code])) == [names, names]


def test_a_point_outside_is_refused_and_names_are_read():
    series = ml.Study({"a": (0, 1), "b": stats.lognorm(1), "g": 9.81}).run(lambda x: x[:, 0], budget=12)
    function = compiled(series).model_evaluate
    series.export("model.py")
    evaluate = runpy.run_path("model.py")["evaluate"]
    assert evaluate({"b": 2, "a": 0.25}) == pytest.approx(0.25)
    for axis, point in [(0, [1.1, 1, 9.81]), (1, [1, 0, 9.81]), (1, [1, np.inf, 9.81]), (2, [1, 1, np.nan])]:
        status, values = called(function, point, 0.0)
        assert (status, np.isnan(values[0])) == (axis + 1, True)
        with pytest.raises(ValueError, match=f"no value at {series.names[axis]} ="):
            evaluate(point)


def test_the_command_replaces_only_what_it_wrote(cli):
    ml.Series([1], [2.0], basis="chebyshev").save("model.npz")
    for _ in range(2):
        cli("export model.npz -o model.py")
    assert runpy.run_path("model.py")["evaluate"](1.0) == 2
    Path("simulator.c").write_text("int main(void) {}")
    assert "left as it is" in cli("export model.npz -o simulator.c", 1)
    assert ".c or .py" in cli("export model.npz -o model.f90", 1)
