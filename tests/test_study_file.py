"""Study files, their distributions and templates, and the readers of a program's outputs."""

import json
import re
import subprocess
import sys
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import multilattice as ml
from multilattice._io.tables.dialect import Options
from multilattice._io.tables.results import read_results
from multilattice._outside import templates
from multilattice._outside.distributions import PLAIN
from multilattice._outside.outputs import read_outputs
from multilattice._outside.study_file import read_study_file

HEAD = 'command = ["model", "{a}"]\n'
INPUTS = "[inputs]\na = [0, 1]\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def read(folder):
    def read(content):
        (folder / "study.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_study_file(str(folder / "study.toml"))

    return read


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("normal = [1, 2]", stats.norm(1, 2)),
        ("normal = { std = 2, mean = 1 }", stats.norm(1, 2)),
        ("lognormal = [1, 0.5]", stats.lognorm(0.5, scale=np.e)),
        ("loguniform = [1e-3, 10]", stats.loguniform(1e-3, 10)),
        ("truncated_normal = [1, 2, 0, 7]", stats.truncnorm(-0.5, 3, 1, 2)),
        ("truncated_normal = [0, 1, 9, 12]", stats.truncnorm(9, 12)),
        ("triangular = [1, 2, 5]", stats.triang(0.25, 1, 4)),
        ("triangular = [1, 1, 5]", stats.triang(0, 1, 4)),
        ("exponential = 3", stats.expon(scale=3)),
        ("weibull = [2, 3]", stats.weibull_min(2, scale=3)),
        ("gumbel = [2, 3]", stats.gumbel_r(2, 3)),
        ("beta = [2, 3, 1, 5]", stats.beta(2, 3, 1, 4)),
        ("gamma = [2, 3]", stats.gamma(2, scale=3)),
        ("integers = [-1, 5]", stats.randint(-1, 6)),
        ("choice = [7, 1, 2]", stats.rv_discrete(values=([1, 2, 7], [1 / 3] * 3))),
        ("scipy.t = { df = 5, scale = 2 }", stats.t(5, scale=2)),
        ("scipy.gamma = [2, 3]", stats.gamma(2, 3)),
        ("poisson = 4", stats.poisson(4)),
    ],
)
def test_distributions_match_scipy(read, entry, expected):
    q = np.array([1e-9, 0.01, 0.2, 0.45, 0.7, 0.99, 1 - 1e-6])
    made = read(f"[inputs]\na = {{ {entry} }}").inputs["a"]
    np.testing.assert_allclose(made.ppf(q), expected.ppf(q), rtol=1e-9, atol=1e-15)


def test_plain_distributions_need_no_scipy(read):
    path = read("[inputs]\na = { normal = [0, 1] }\nb = { scipy.t = 3 }").path
    code = "import sys; sys.modules['scipy'] = None; from multilattice._cli import main; main(sys.argv[1:])"
    result = subprocess.run([sys.executable, "-c", code, "status", path], capture_output=True, text=True)
    assert "inputs.b.scipy needs SciPy; install it with: pip install scipy" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_file_as_editors_save_it(read, encoding):
    text = 'jobs = 2\r\n[inputs]\r\n"Größe" = { uniform = [0, 6] }\r\ng = 9.81\r\nseed = { fixed = 3 }\r\n'
    study = read(text.encode(encoding))
    assert (study.inputs, study.jobs) == ({"Größe": (0, 6), "g": 9.81, "seed": 3}, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("comand = []\n" + INPUTS, "unknown key 'comand'; did you mean 'command'?"),
        ("[input]\na = [0, 1]", "unknown key 'input'; did you mean 'inputs'?"),
        (
            "[inputs]\na = { nromal = [0, 1] }",
            "inputs.a: unknown distribution 'nromal'; did you mean 'normal'?",
        ),
        ("[inputs]\na = { scipy.lognrm = 1 }", "did you mean 'lognorm'?"),
        ("[inputs]\na = { scipy.t = { scale = 1 } }", "inputs.a.scipy.t lacks 'df'"),
        ("[inputs]\na = { scipy.t = -1 }", "inputs.a: t has no finite values"),
        ("[inputs]\na = { normal = { mean = 0, sd = 1 } }", "'sd' in inputs.a.normal; did you mean 'std'?"),
        ("[inputs]\na = { normal = [0] }", "inputs.a.normal must be [mean, std]"),
        ("[inputs]\na = { normal = [0, 0] }", "std of inputs.a.normal must be above 0"),
        ("[inputs]\na = { uniform = [2, 1] }", "high of inputs.a.uniform must be above 2"),
        ("[inputs]\na = { uniform = [0,5, 1,5] }", "must be [low, high]"),
        ("[inputs]\na = { uniform = ['0', 1] }", "without quotes"),
        ("[inputs]\na = { loguniform = [0, 1] }", "low of inputs.a.loguniform must be above 0"),
        ("[inputs]\na = { triangular = [0, 3, 1] }", "rising order"),
        ("[inputs]\na = 1", "at least one"),
        ("[inputs]\nid = [0, 1]", "reserved"),
        (INPUTS + "budget = 60", "budget stands under [inputs]; move it"),
        (INPUTS + HEAD, "command stands under [inputs]; move it"),
        ("budget = 1.5\n" + INPUTS, "budget must be a whole number"),
        ("q2 = 99\n" + INPUTS, "q2 must be below 1"),
        ("scale = 'lin'\n" + INPUTS, "did you mean 'linear'?"),
        ('command = "model {a}"\n' + INPUTS, "command must be a list of words"),
        ('command = ["m", "{aa}"]\n' + INPUTS, "command: {aa} is not an input; did you mean 'a'?"),
        ('command = ["m", "{a:q}"]\n' + INPUTS, "no format"),
        ('command = ["C:\\model"]\n' + INPUTS, "single quotes"),
        ("command = [“m”]\n" + INPUTS, "line 1"),
        ("templates = ['study.tml']\n" + INPUTS, "did you mean 'study.toml'?"),
        (INPUTS + "[templates]\n'../x' = 'study.toml'", "within the run's directory"),
        (INPUTS + "[templates]\nmodel.in = 'study.toml'", "in quotes"),
        (INPUTS + "[outputs]\ny = { patern = 'x' }", "'patern' in outputs.y; did you mean 'pattern'?"),
        (INPUTS + "[outputs]\ny = { pattern = 'y=' }", "needs one group"),
        (INPUTS + "[outputs]\ny = { pattern = '(' }", "no regular expression"),
        (INPUTS + "[outputs]\ny = { key = 'a', column = 1 }", "keep one"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ml.FormatError, match=re.escape(message)):
        read(text)


def test_a_slip_in_a_template_is_refused_but_its_own_braces_are_not(read, folder):
    text = "templates = ['deck']\n[inputs]\nlength = [0, 1]"
    (folder / "deck").write_text("{lenght}")
    with pytest.raises(ml.FormatError, match="did you mean 'length'"):
        read(text)
    (folder / "deck").write_text("{length} {width} {2*length}")
    assert list(read(text).templates) == ["deck"]


def test_filling():
    values = {"a": 0.1, "n": 3.0, "x:y": -1e-30, "run_dir": "{a} $(b)"}
    text = (
        '{a} {a:.2e} {n} {n:03d} {n:.1f} {x:y} {run_dir} {{a}} {{print}} ${a} {b} {"k": {a}} {"k": {"a": 1}}'
    )
    expected = '0.1 1.00e-01 3 003 3.0 -1e-30 {a} $(b) {a} {print} ${a} {b} {"k": 0.1} {"k": {"a": 1}}'
    assert templates.fill(text, values) == expected


@pytest.fixture(scope="module")
def outputs(read, folder):
    def outputs(entry, content, name="stdout.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_outputs(read(f"{entry}\n{INPUTS}").outputs, folder)

    return outputs


TABLE = "t,T\n0,300.5\n1,350.5\n2,400.5\n"


@pytest.mark.parametrize(
    ("entry", "content", "name", "expected"),
    [
        ("", "step 1\n1.5\n\n", "stdout.txt", {"value": 1.5}),
        ("", b"\xff\0 noise\r\n 1.5D+00, -2\r\n", "stdout.txt", {"value0": 1.5, "value1": -2}),
        ("", '1\n{"y": 1, "u": {"v": [2, 3]}}', "stdout.txt", {"y": 1, "u.v[0]": 2, "u.v[1]": 3}),
        ("outputs = ['p', 'q']", "1.5 2", "stdout.txt", {"p": 1.5, "q": 2}),
        ("outputs = ['p', 'q']", '{"q": 2, "note": "x", "p": 1}', "stdout.txt", {"p": 1, "q": 2}),
        (r"outputs.g.pattern = '^g = (\S+)'", "g = 1\ng = 2e3\nend", "stdout.txt", {"g": 2000}),
        ("outputs = 'o.json'", '{\n"y": 1\n}', "o.json", {"y": 1}),
        ("outputs.s = { file = 'o', key = 'a.b.1' }", '{"a": {"b": [1, 2]}}', "o", {"s": 2}),
        ("outputs = 'o.csv'", TABLE, "o.csv", {"t": 2, "T": 400.5}),
        ("outputs.T = { file = 'o.csv' }", TABLE, "o.csv", {"T": 400.5}),
        ("outputs.y = { file = 'o.csv', column = 2, row = 1 }", TABLE, "o.csv", {"y": 300.5}),
        ("outputs.t = { file = 'o.csv', row = 'all' }", TABLE, "o.csv", {"t[0]": 0, "t[1]": 1, "t[2]": 2}),
    ],
)
def test_outputs_are_found(outputs, entry, content, name, expected):
    assert outputs(entry, content, name) == expected


@pytest.mark.parametrize(
    ("entry", "content", "message"),
    [
        ("", "", "standard output: it is empty"),
        ("", "1.5\nDone.", "'Done.', is neither numbers nor"),
        ("", "1,5", "decimal mark"),
        ("", "1,5 2", "decimal mark"),
        ("", "nan", "not a finite"),
        ("", '{"y": true}', "y is 'True'"),
        ("", '{"y": 1, "y": 2}', "twice"),
        ("", '{"y": 1', "not JSON"),
        ("outputs = ['p', 'q']", "1", "none for 'q'"),
        ("outputs = ['stress']", '{"Stress": 1}', "did you mean 'Stress'"),
        ("outputs = 'absent.json'", "", "wrote no file absent.json"),
        ("outputs.g.pattern = 'g=(.*)'", "h=1", "nothing matches"),
        ("outputs.g.pattern = 'g=(.*)'", "g=*****", "not a finite"),
    ],
)
def test_rubbish_is_named(outputs, entry, content, message):
    with pytest.raises(ml.FormatError, match=re.escape(message)):
        outputs(entry, content)


def soup(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=25).map("".join) | st.binary(max_size=40)


WORDS = st.sampled_from(
    [*PLAIN, "fixed", "scipy", "t", "mean", "std", "file", "pattern", "key", "column", "row", "all"]
) | st.sampled_from(["a", "y", "budget", "{a}", "{a:d}", "(x)", "..", "\0"])
LEAVES = WORDS | st.integers(-3, 3) | st.sampled_from([1e308, -1e308, 0.5, 10**400, True, ""])
TREES = st.recursive(
    LEAVES, lambda t: st.lists(t, max_size=4) | st.dictionaries(WORDS, t, max_size=2), max_leaves=6
)


def toml(tree):
    if isinstance(tree, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(value)}" for key, value in tree.items()) + "}"
    return f"[{', '.join(map(toml, tree))}]" if isinstance(tree, list) else json.dumps(tree)


@given(st.sampled_from(["inputs.b", "outputs", "outputs.y", "templates", "command", "timeout"]), WORDS, TREES)
def test_any_entry_is_a_study_or_is_refused(read, key, word, tree):
    for entry in (tree, {word: tree}):
        with suppress(ml.FormatError):
            assert read(f"inputs.a = [0, 1]\n{key} = {toml(entry)}").inputs["a"] == (0, 1)


@given(soup(*"[]{}=,.\n\"'1a#\\", "inputs", "[inputs]\n", "a=[0,1]\n", "command", "1979-05-27"))
def test_any_text_is_a_study_or_is_refused(read, content):
    with suppress(ml.FormatError):
        assert read(content).inputs


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(soup(*"{}[]:,; \n1.e-\0", '"y"', '""', "y", "null", "1e999", "2j"), st.integers(0, 5))
def test_any_output_is_finite_numbers_or_is_refused(outputs, content, way):
    entry, name = [
        ("", "stdout.txt"),
        ("outputs = ['y', 'z']", "stdout.txt"),
        ("outputs.y.pattern = 'y(.+)?'", "stdout.txt"),
        ("outputs.y = { file = 'o', key = 'y.1' }", "o"),
        ("outputs.y = { file = 'o', row = 2 }", "o"),
        ("outputs = 'o'", "o"),
    ][way]
    with suppress(ml.FormatError):
        results = outputs(entry, content, name)
        assert results
        assert all(isinstance(value, float) and np.isfinite(value) for value in results.values())


@pytest.fixture(scope="module")
def results(folder):
    def results(content):
        Path(folder, "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_results(folder / "t.csv", Options())

    return results


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from(["", "id,y\n", "id;y;status\n", "y id\n"]), soup(*',;\t \n\n"#01.-e', "id", "ok", "NA")
)
def test_any_table_is_results_or_is_refused(results, header, content):
    with suppress(ml.FormatError):
        names, rows = results(header + content if isinstance(content, str) else header.encode() + content)
        assert all(list(row.cells) == names and row.id >= 0 for row in rows)


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=4), st.sampled_from([",.", ";,", "\t,", " ."]))
def test_results_are_never_misread(results, values, marks):
    lines = [f"id{marks[0]}y", *(f"{n}{marks[0]}{v!r}".replace(".", marks[1]) for n, v in enumerate(values))]
    # Only such numbers as 1,125 can have two readings.
    in_doubt = any(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)) for value in values)
    with suppress(ml.FormatError) if in_doubt else nullcontext():
        assert [(row.id, row.cells["y"]) for row in results("\n".join(lines))[1]] == list(enumerate(values))
