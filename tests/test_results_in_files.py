"""Gradients, known noise and partial runs in study files and tables."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml
from multilattice._cli import _fit_runs, _fit_table
from programs import IN_A_STUDY, rows

pytestmark = [*IN_A_STUDY, pytest.mark.filterwarnings("default::multilattice.AccuracyWarning")]
INPUTS = "[inputs]\na = [0, 2]\nb = [1, 3]\n"
COMMAND = 'command = ["sh", "{study_dir}/model.sh", "{a}", "{b}", "{id}"]\n'


def study(settings, printed=None, tables=""):
    """A model with y = ab and z = a + b that prints this text, in which <...> is computed."""
    Path("study.toml").write_text(COMMAND + settings + "\n" + INPUTS + tables)
    if printed is not None:
        parts = printed.replace('"', '\\"').replace("<", '" (').replace(">", ') "').replace("'", '"')
        program = f'BEGIN {{ CONVFMT = "%.17g"; print "{parts}" }}'
        Path("model.sh").write_text(f"echo $3 >> ../../finished\nawk -v a=$1 -v b=$2 -v id=$3 '{program}'\n")


def samples():
    return ml.read_samples("study.samples")


@pytest.mark.parametrize(
    ("settings", "printed", "tables"),
    [
        ("", '{"y": <a*b>, "dy/db": <a>, "dy/da": <b>}', ""),
        ('gradients.y = "g"', '{"y": <a*b>, "g": [<b>, <a>]}', ""),
        ('gradients = "g"\noutputs = ["y"]', '{"y": <a*b>, "g": {"b": <a>, "a": <b>}, "time": 3}', ""),
        ('gradients.y = ["p", "q"]\noutputs = ["y", "q", "p"]', "<a*b> <a> <b>", ""),
        ('gradients = true\noutputs = ["y"]', '{"y": <a*b>, "dy/db": <a>, "dy/da": <b>}', ""),
        (
            'gradients = true\noutputs = ["y", "dy/da", "dy/db"]',
            "<a*b> <b> <a>",
            "",
        ),
        (
            'gradients.y.a = "p"\ngradients.y.b = "q"',
            "y=<a*b> p=<b> q=<a>",
            "[outputs]\n" + "".join(f"{name} = {{ pattern = '{name}=(\\S+)' }}\n" for name in "ypq"),
        ),
    ],
)
def test_a_program_gives_gradients(cli, settings, printed, tables):
    study(settings, printed, tables)
    assert "gradients, in 5 runs: dy/da, dy/db" in cli("run study.toml --budget 5")
    found = samples()
    assert found.output_names == ("y",)
    assert_array_equal(found.gradients[:, 0], found.points[:, ::-1])


@pytest.mark.parametrize("settings", ["gradients = false", 'outputs = ["y", "dy/da"]'])
def test_a_derivative_can_stay_an_output(cli, settings):
    study(settings, '{"y": <a*b>, "dy/da": <b>}')
    cli("run study.toml --budget 3")
    assert (samples().output_names, samples().gradients) == (("y", "dy/da"), None)


def test_lists_of_gradients_may_have_gaps(cli):
    study(
        'gradients.T = "g"',
        "{\"T\": [<a*b>, <a+b>], \"g\": [[<b>, <id == 1 ? 'NaN' : a>], <id == 0 ? 'null' : '[1, 1]'>]}",
    )
    cli("run study.toml --budget 4")
    found = samples()
    expected = np.stack([found.points[:, ::-1], np.ones((4, 2))], axis=1)
    expected[0, 1] = expected[1, 0, 1] = np.nan
    assert_array_equal(found.gradients, expected)


def test_noise_comes_from_each_run_or_from_the_file(cli):
    study('noise.y = "error"', '{"y": <a*b>, "z": <a+b>, "error": <a/1000>}')
    assert "known noise, in 5 runs: noise(y)" in cli("run study.toml --budget 5")
    assert_allclose(samples().noise, np.c_[samples().points[:, 0] / 1000, [np.nan] * 5])
    study('noise.y = "error"\nnoise.z = 0.25\nnoise.w = 1')
    text = cli("run study.toml --budget 5")
    assert "noise.w in study.toml is not used" in text
    assert_array_equal(samples().noise[:, 1], [0.25] * 5)
    study('noise.y = "z"')
    assert "have 'z' as an output" in cli("run study.toml --budget 6", 1)


def test_gradients_that_never_come_get_a_warning(cli):
    study('gradients.y = "slopes"', '{"y": <a*b>}')
    assert "declares gradients, but no run has given any" in cli("run study.toml --budget 3")


@pytest.mark.parametrize(
    ("printed", "tables"),
    [
        ('{"y": <a*b>, "z": <id % 3 ? a + b : \'null\'>}', ""),
        ("{\"y\": <a*b><id % 3 || !id ? ', \"z\": ' (a + b) : ''>}", ""),
        (
            "y=<a*b> <id % 3 ? 'z=' (a + b) : 'stopped'>",
            "[outputs]\ny = { pattern = 'y=(\\S+)' }\nz = { pattern = 'z=(\\S+)' }",
        ),
    ],
)
def test_partial_saves_runs_without_repeating_them(cli, printed, tables):
    study("", printed, tables)
    text = cli("run study.toml --budget 9")
    failed = len(samples().reasons)
    assert failed in (2, 3)
    assert f"finite in {failed} of the failed runs; --partial" in text
    assert Path("study.runs/000003/failure.txt").exists()
    assert f"missing in {failed} of the good runs" in cli("status study.toml --partial")
    assert "12 ok, 0 failed" in cli("run study.toml --budget 12 --partial")
    assert json.loads(cli("status study.toml --json").split("\nmultilattice")[0])["incomplete"] == failed + 1
    assert len(Path("finished").read_text().split()) == 12
    assert_allclose(samples().values[:, 0], samples().points.prod(axis=1))


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ('partial = "yes"', "", "partial must be true or false"),
        ("", "partial = true", "move it above"),
        ('noise = "0.25"', "", "without quotes"),
        ("noise = -1", "", "cannot be negative"),
        ("noise = [1, 2]", "", "noise must be a standard deviation"),
        ("gradients = 3", "", "gradients must be true, false"),
        ('gradients.y.c = "p"', "", "unknown key 'c' in gradients.y"),
        ('gradients.w = "p"\noutputs = ["y"]', "", "gradients.w: there is no such output"),
        ('gradients = "p"\noutputs = ["y", "z"]', "", "must say whose"),
    ],
)
def test_mistakes_in_the_file_are_named(cli, settings, tables, message):
    study(settings, tables=tables)
    assert message in cli("status study.toml", 1)


def write(path, columns):
    lines = [
        ",".join("" if x is None else str(x) for x in row) for row in zip(*columns.values(), strict=True)
    ]
    Path(path).write_text("\n".join([",".join(columns), *lines]), "utf-8")


def test_tell_takes_what_status_writes(cli):
    study("partial = true")
    cli("ask study.toml --count 12 -o todo.csv")
    a, b = samples().points.T
    z = [None if row % 4 == 0 else a[row] + b[row] for row in range(12)]
    table = {"id": range(12), "y": a * b, "z": z, "dy/da": [None, *b[1:]], "p": a, "s": a / 1e6}
    write("done.csv", table)
    text = cli("tell study.toml done.csv --gradient dy/db=p --noise z=s")
    assert "taken as gradients: dy/da, p as dy/db\ntaken as known noise: s as the noise of z" in text
    first = samples()
    assert_array_equal(first.gradients[:, 0], np.c_[[np.nan, *b[1:]], a])
    assert_array_equal(first.noise[:, 1], a / 1e6 + 0 * np.array(z, float))

    for _ in range(2):
        cli("status study.toml -o runs.csv")
    assert list(rows("runs.csv")[0]) == ["id", "a", "b", "y", "z", "dy/da", "dy/db", "noise(z)", "status"]
    write("mine.csv", {"id": range(12), "y": a * b, "dy/da": 2 * b})
    assert "has not taken" in cli("status study.toml -o mine.csv", 1)
    Path("study.samples").unlink()
    cli("ask study.toml --count 12")
    cli("tell study.toml runs.csv")
    for part in ("values", "gradients", "noise"):
        assert_array_equal(getattr(samples(), part), getattr(first, part))


def test_tell_keeps_the_outputs_of_failed_runs(cli):
    study("")
    cli("ask study.toml --count 2")
    write("done.csv", {"id": [0, 1], "y": [1, 2], "z": [3, None]})
    assert "give --partial" in cli("tell study.toml done.csv", 1)
    write("done.csv", {"id": [0, 1], "y": [1, 2], "z": [3, "NaN"]})
    assert "finite in 1 of the failed runs" in cli("tell study.toml done.csv")
    assert_array_equal(ml.Study.open("study.samples", partial=True).samples.values, [[1, 3], [2, np.nan]])


@pytest.fixture
def fitted(monkeypatch):
    """The keyword arguments of the last fit to a table."""
    seen = {}

    def fit(*arguments, **options):
        seen.update(options)
        return ml.fit(*arguments, **options)

    for module in (_fit_runs, _fit_table):
        monkeypatch.setattr(module, "fit", fit)
    return seen


A, B = np.random.default_rng(0).uniform([0, 1], [2, 3], (16, 2)).T


@pytest.mark.parametrize("start", ["fit runs.csv --outputs y", "fit study.toml runs.csv"])
@pytest.mark.parametrize(
    ("along_a", "along_b", "flags"),
    [
        ("dy/da", "dy/db", ""),
        ("d(y)/d(a)", "∂y/∂b", ""),
        ("dY/dA [1/m]", "dy_db", ""),
        ("DY/DA", "DY_DB", ""),
        ("p", "q", "--gradient p,q"),
        ("p", "q [m]", "--gradient y=p,q"),
        ("dy/da", "q", "--gradient dy/db=q"),
    ],
)
def test_columns_of_gradients(cli, fitted, start, along_a, along_b, flags):
    study("")
    write("runs.csv", {along_b: ["NA", *A[1:]], "a": A, "y": A * B, "b": B, along_a: B})
    text = cli(f"{start} {flags} -o y.npz")
    assert f"taken as gradients: {along_a}" in text
    assert_array_equal(fitted["gradients"][:, 0], np.c_[B, [np.nan, *A[1:]]])
    series = ml.load("y.npz")
    assert (series.names, series.output_names, series.n_samples) == (("a", "b"), ("y",), 16)
    assert series([1, 2]) == pytest.approx(2)


@pytest.mark.parametrize("start", ["fit runs.csv --outputs y,z", "fit study.toml runs.csv"])
def test_columns_of_noise_and_partial_rows(cli, fitted, start):
    study("")
    write("runs.csv", {"a": A, "b": B, "y": A * B, "z": [None, None, *(A + B)[2:]], "s": A / 1e6})
    text = cli(f"{start} --noise y=s --noise z=0.001 -o y.npz")
    assert "--partial" in text
    assert "taken as known noise: s as the noise of y\nknown noise: 0.001 for z" in text
    assert_array_equal(fitted["noise"], np.c_[A / 1e6, [0.001] * 16])
    assert ml.load("y.npz").n_samples == 14
    assert "missing in 2 of the good runs" in cli(f"{start} --noise s --partial -o y.npz")
    assert ml.load("y.npz").n_samples == 16


def test_no_column_is_taken_or_dropped_in_silence(cli, fitted):
    write("runs.csv", {"a": A, "b": B, "y": A * B, "dy/da": B, "dy/db": A, "s": -A})
    assert "columns left out: b, s, dy/db" in cli("fit runs.csv --outputs y --inputs a -o y.npz")
    assert "inputs: a, b, dy/da, dy/db, s" in cli("fit runs.csv --outputs y --no-gradients -o y.npz")
    cli("fit runs.csv --outputs y,dy/da --inputs a,b -o y.npz")
    assert ml.load("y.npz").output_names == ("y", "dy/da")
    assert_array_equal(np.isnan(fitted["gradients"][0]), [[True, False], [True, True]])
    for flags, code, message in [
        ("--gradient dy/da=slope", 1, "no column 'slope'"),
        ("--gradient dy/da=s", 1, "stand for the same thing"),
        ("--gradient dy/dc=s", 1, "'c', which is no input"),
        ("--gradient w=s", 1, "'w' has a gradient or a noise, but is no output"),
        ("--gradient s", 1, "each of the 2 inputs"),
        ("--noise s", 1, "cannot be negative"),
        ("--noise y", 1, "also an input or an output"),
        ("--noise -1", 2, "expected a column or a standard deviation"),
    ]:
        assert message in cli(f"fit runs.csv --outputs y {flags} -o y.npz", code)
