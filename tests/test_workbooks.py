"""Workbooks and Parquet files give what the same table gives as text."""

import io
import re
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from multilattice._io.tables import text
from multilattice._outside.outputs import read_outputs
from multilattice._outside.study_file import read_study_file
from programs import rows

pd = pytest.importorskip("pandas")
openpyxl = pytest.importorskip("openpyxl")
for needed in ("odf", "pyarrow"):
    pytest.importorskip(needed)

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("default::multilattice.AccuracyWarning"),
]
KINDS = pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet"])


def save(columns, kind, name="t"):
    if kind in ("xlsx", "ods"):
        pytest.importorskip("python_calamine")
    frame, path = pd.DataFrame(columns), f"{name}.{kind}"
    {"csv": frame.to_csv, "parquet": frame.to_parquet}.get(kind, frame.to_excel)(path, index=False)
    return path


def workbook(**sheets):
    pytest.importorskip("python_calamine")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in cells:
            sheet.append(row)
    book.save("t.xlsx")
    return "t.xlsx"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    change(parts)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@KINDS
def test_a_table_of_runs_gives_the_same_series_as_its_text(cli, rng, kind):
    runs = pd.DataFrame(
        {"part": ["#1", "mild steel"] * 20, "id": range(40), "a": rng.uniform(1, 2, 40).round(3)}
    )
    runs = runs.assign(day=pd.date_range("2024-03-01", periods=40), hot=rng.random(40) < 0.5, status="ok")
    runs["y"] = (runs["a"] + runs["hot"] + np.arange(40) % 2).round(3)
    runs.loc[3, "a"], runs.loc[7, "status"] = np.nan, "diverged"
    said = [cli(f"fit {save(runs, own)} --outputs y -o {own}.npz") for own in ("csv", kind)]
    assert ml.load(f"{kind}.npz") == ml.load("csv.npz")
    assert all("38 ok" in own and "part (#1, mild steel), a, hot (False, True)" in own for own in said)


@KINDS
def test_every_command_that_reads_a_table(cli, kind):
    cli(f"plan --frequencies {save({'k': [0, 1, 2]}, kind)} --basis chebyshev -o plan.npz")
    cli(f"fit plan.npz {save({'y': ml.load('plan.npz').points()[:, 0] ** 2}, kind)} -o model.npz")
    assert float(cli(f"eval model.npz {save({'x': [0.125]}, kind)}").split()[-1]) == pytest.approx(0.125**2)
    assert ml.read_lattice(save({"z": [1, 275]}, kind), size=1024).generator == (1, 275)

    Path("s.toml").write_text(f'inputs.a = {{ empirical = "{save({"a": np.arange(9) / 8}, kind, "seen")}" }}')
    cli("ask s.toml --count 4 -o todo.csv")
    told = pd.DataFrame(rows("todo.csv")).astype(float).assign(y=[1.125, None, 2.125, 0])
    cli(f"tell s.toml {save(told.assign(status=['ok', None, 'ok', 'failed']), kind)}")
    samples = ml.read_samples("s.samples")
    assert (samples.status.tolist(), samples.values[0, 0]) == (["ok", "pending", "ok", "failed"], 1.125)


def test_a_sheet_as_people_lay_it_out():
    cells = [["Tests of March"], [], [None, "x", "flow\n[l/s]"], [None, "mm", "-"], [None, 1.125, "2.5"], []]
    table = ml.read_table(workbook(runs=[*cells, [None, 987, 1e-300]]))
    assert (table.names, table.values.tolist()) == (("x", "flow\n[l/s]"), [[1.125, 2.5], [987, 1e-300]])


def test_a_decimal_comma_is_only_for_numbers_that_are_stored_as_text():
    path = workbook(runs=[["x", "y"], [1.125, "1.234,5"]])
    with pytest.raises(ml.FormatError, match=r"line 2: '1\.234,5' is in doubt"):
        ml.read_table(path)
    assert ml.read_table(path, decimal=",").values.tolist() == [[1.125, 1234.5]]


def test_an_error_in_a_cell_is_a_failed_run_and_not_one_still_to_do(cli):
    cli("ask study.toml --count 2")
    path = workbook(runs=[["id", "y"], [0, "#DIV/0!"], [1, 2.5]])
    assert "1 good runs and 1 failed" in cli(f"tell study.toml {path}")
    with pytest.raises(ml.FormatError, match="line 2: '#DIV/0!'"):
        ml.read_table(path)


def test_formulas_without_saved_values_are_named():
    path = workbook(runs=[["x", "y"], [1.5, "=2*A2"]])
    with pytest.warns(UserWarning, match="formulas have no saved value|without numbers: 'y'") as caught:
        assert ml.read_table(path).names == ("x",)
    assert "open the workbook and save it again" in str(caught[0].message)


def test_the_choice_of_a_sheet(cli):
    path = workbook(cover=[["Our tests"]], hidden=[[0]], Runs=[[1]], more=[[2]])
    with pytest.warns(UserWarning, match="only 'Runs' of .*'more'; --sheet"):
        assert ml.read_table(path).values == 1
    assert [ml.read_table(path, sheet=sheet).values.item() for sheet in ("runs", 4, "2")] == [1, 2, 0]
    cli(f"plan --frequencies {path} --sheet more -o plan.npz")
    assert ml.load("plan.npz").frequencies.tolist() == [[2]]
    with pytest.raises(ml.FormatError, match="no sheet 'other'; its sheets are 'cover', "):
        ml.read_table(path, sheet="other")
    with pytest.raises(ml.FormatError, match="no workbook"):
        ml.read_table(save({"a": [1]}, "csv"), sheet=1)


def test_a_study_file_names_the_sheet_of_each_output():
    path = workbook(loads=[["y"], [1.5]], heat=[["y"], [2.5]])

    def read(first, second="2"):
        Path("s.toml").write_text(
            f"command = ['true']\ninputs.a = [0, 1]\n"
            f"outputs.load = {{ file = '{path}', column = 'y', sheet = {first} }}\n"
            f"outputs.heat = {{ file = '{path}', column = 'y', sheet = {second} }}"
        )
        return read_study_file("s.toml")

    assert read_outputs(read("'Loads'").outputs, Path()) == {"load": 1.5, "heat": 2.5}
    assert read("1").program(False).fingerprint != read("2").program(False).fingerprint
    with pytest.raises(ml.FormatError, match="no sheet 'cold'"):
        read_outputs(read("'cold'").outputs, Path())
    with pytest.raises(ml.FormatError, match=r"outputs\.load\.sheet must be"):
        read("0")


def test_parquet_keeps_integers_and_loses_the_index_of_pandas():
    pd.DataFrame({"k": [2**63 - 1, 3, 5], "j": [1.0, 2.0, 3.0]}, index=[7, 2, 4]).to_parquet("t.parquet")
    with pytest.warns(UserWarning, match="__index_level_0__"):
        assert ml.read_table("t.parquet", integers=True).values.tolist() == [[2**63 - 1, 1], [3, 2], [5, 3]]
    with pytest.raises(ml.FormatError, match="'T' holds lists"):
        ml.read_table(save({"T": [[1.0, 2.0]]}, "parquet"))


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("ods", "python_calamine", "excel"), ("parquet", "pyarrow", "parquet")]
)
def test_a_missing_extra_is_named(cli, monkeypatch, kind, module, extra):
    path = save({"a": [1.5], "y": [2.5]}, kind)
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install "multilattice[{extra}]"' in cli(f"fit {path} --outputs y -o model.npz", 1)


def padded_sheet():
    rewrite(path := workbook(runs=[[1]]), lambda parts: parts.update({"xl/pad.xml": b" " * 2**21}))
    return path


def shared_text():
    def share(parts):
        parts["xl/sharedStrings.xml"] = b"<sst><si><t>%s</t></si></sst>" % (b"w" * 30_000)
        parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(b't="n"', b't="s"')

    rewrite(path := workbook(runs=[[0]] * 100), share)
    return path


def repeated_rows():
    def repeat(parts):
        row = b'<table:table-row table:number-rows-repeated="100000">'
        parts["content.xml"] = parts["content.xml"].replace(b"<table:table-row>", row)

    rewrite(path := save({"a": [1.5]}, "ods"), repeat)
    return path


def stray_cell():
    book = openpyxl.load_workbook(path := workbook(runs=[[1]]))
    book.active["XFD1048576"] = 1
    book.save(path)
    return path


@pytest.mark.parametrize(
    "make",
    [
        padded_sheet,
        shared_text,
        repeated_rows,
        stray_cell,
        lambda: save({"a": np.zeros(2**18)}, "parquet"),
        lambda: save({"a": 1.5, "note": ["w" * 10_000] * 200}, "parquet"),
    ],
)
def test_the_limit_is_for_what_a_file_unpacks_to(monkeypatch, make):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    path = make()
    assert Path(path).stat().st_size < 2**17
    with pytest.raises(ml.LimitError, match=re.escape(path)):
        ml.read_table(path)


@KINDS
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_altered_file_is_a_table_or_is_refused(kind):
    path = Path(save({"a": [1.5, 2.5], "note": ["p", "q"]}, kind))
    if kind != "parquet":
        # The altered part gets a new checksum, so that the damage reaches the parser.
        parts = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
        name = "content.xml" if kind == "ods" else "xl/worksheets/sheet1.xml"
    data = path.read_bytes()
    path.write_bytes(data[:-30])
    with pytest.raises(ml.FormatError, match="truncated"):
        ml.read_table(path)

    @given(st.floats(0, 1), st.binary(max_size=2), st.integers(0, 2))
    def check(share, inserted, removed):
        whole = data if kind == "parquet" else parts.read(name)
        place = int(share * len(whole))
        altered = whole[:place] + inserted + whole[place + removed :]
        path.write_bytes(altered if kind == "parquet" else data)
        if kind != "parquet":
            rewrite(path, lambda own: own.update({name: altered}))
        with suppress(ml.FormatError, ml.LimitError):
            assert ml.read_table(path).values.ndim == 2

    check()
