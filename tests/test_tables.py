"""Tables as people save them give the clean result, or a refusal that names the cause."""

import csv
import io
import os

import numpy as np
import pytest

import multilattice as ml
from multilattice._io.tables import text as _text
from multilattice._io.tables.writer import write_rows

ROWS = [[0.5, -1.25], [1e-3, 20.0], [3.0, 1234.5]]
CLEAN = "x,y\n0.5,-1.25\n0.001,20\n3,1234.5\n"
BARE = CLEAN.removeprefix("x,y\n")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ml.read_table(path, **options)

    return read


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


WITH_HEADER = {
    "csv": CLEAN,
    "tsv": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "tabs and blanks": "x y\n\t0.5 -1.25\n0.001\t 20\n3\t\t1234.5\n",
    "bars": CLEAN.replace(",", " | "),
    "blank after comma": CLEAN.replace(",", ", "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page in a comment": ("# 20 °C\n" + CLEAN).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and blanks": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": 'x,y\n"0,5","-1,25"\n"0,001",20\n3,"1234,5"\n',
    "semicolons": CLEAN.replace(",", ";"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "german thousands": "x;y\n0,5;-1,25\n0,001;20\n3;1.234,5\n",
    "french thousands": "x;y\n0,5;−1,25\n0,001;20\n3;1\u202f234,5\n",
    "english thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "all quoted": '"x","y"\n"0.5","-1.25"\n"0.001","20"\n"3","1234.5"\n',
    "quoted names over blanks": '"x" "y"\n' + BARE.replace(",", " "),
    "title": "Results of run 3\n\n" + CLEAN,
    "padded titles": "Export,,\nSeed,42,\n,,\n" + CLEAN.replace("\n", ",\n"),
    "title of two words": "Simulation results\n" + CLEAN.replace(",", " "),
    "units": CLEAN.replace("y\n", "y\n[m],[kg]\n"),
    "bare units": CLEAN.replace("y\n", "y\n-,kg/s\n"),
    "bare units over blanks": CLEAN.replace("y\n", "y\nmm,1/s\n").replace(",", " "),
    "rare units": CLEAN.replace("y\n", "y\n°C,furlong\n"),
    "no units": CLEAN.replace("y\n", "y\n-,-\n"),
    "a delimiter ends each line": CLEAN.replace("\n", ",\n"),
    "an empty column ends each line": CLEAN.replace("\n", ',"",\n'),
    "markdown": "| x | y |\n|:---|---:|\n| 0.5 | -1.25 |\n| 0.001 | 20 |\n| 3 | 1234.5 |\n",
    "rule": CLEAN.replace("y\n", "y\n-----\n"),
    "comments": "# a\nx,y\n% b\n0.5,-1.25 # c\n\n,\n0.001,20\n! d\n3,1234.5\n// e\n",
    "savetxt header": "# " + CLEAN,
    "savetxt header over blanks": "# x,y\n" + BARE.replace(",", " "),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.split()),
    "pandas": ",x,y\n0,0.5,-1.25\n1,0.001,20\n2,3,1234.5\n",
    "r": '"x" "y"\n"1" 0.5 -1.25\n"2" 0.001 20\n"3" 3 1234.5\n',
    "joined files": "\ufeffx,y\n0.5,-1.25\n\ufeffx,y\n0.001,20\n3,1234.5\n",
    "fortran": "x y\n 5.0D-1 -0.125d+01\n 1.0-003 2.0+001\n 3. .12345E4\n",
}


@pytest.mark.filterwarnings("error", "ignore:line 2. '-,-' is taken as units")
@pytest.mark.parametrize("form", WITH_HEADER)
def test_every_form_gives_the_clean_result(read, form):
    table = read(WITH_HEADER[form])
    assert (table.values.tolist(), table.names, table.values.dtype) == (ROWS, ("x", "y"), np.float64)


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        "Results of run 3\n" + BARE,
        "Results of the run 3\n" + BARE.replace(",", " "),
        npy(np.asfortranarray(ROWS).astype(">f8")),
    ],
)
def test_no_row_is_lost_without_a_header(read, content):
    table = read(content)
    assert (table.values.tolist(), table.names) == (ROWS, None)


@pytest.mark.parametrize(
    "content",
    [
        "1+2i,-0.5-1e-3i\n3,4i\n",
        " (1+2j) (-0.5+-0.001j)\n (3+0j) 4j\n",
        "1.0 + 2.0i   -0.5 - 0.001i\n3.0 + 0.0i   0.0 + 4.0i\n",
        "1+2i;-0,5-1D-3i\n3;4i\n",
        "1.0 + 2.0im\t-0.5 - 0.001im\n3\t4*I\n",
    ],
)
def test_complex_numbers(read, content):
    assert read(content).values.tolist() == [[1 + 2j, -0.5 - 0.001j], [3, 4j]]


def test_a_named_column_of_words_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="'note'"):
        table = read('Title\nx;note;y\n0,5;"good; checked";-1,25\n0,001;;20\n3;ok;1234,5\n')
    assert (table.values.tolist(), table.names) == (ROWS, ("x", "y"))


def test_a_header_in_a_code_page_is_read_and_the_code_page_named(read):
    with pytest.warns(UserWarning, match="cp1252"):
        table = read("Größe;y\n1,5;2\n".encode("cp1252"))
    assert (table.names, table.values.tolist()) == (("Größe", "y"), [[1.5, 2]])
    assert read("Вес;y\n1,5;2\n".encode("cp1251"), encoding="cp1251").names == ("Вес", "y")


def test_an_empty_last_column(read):
    assert read("1,\n2,\n").values.tolist() == [[1], [2]]
    with pytest.warns(UserWarning, match="'note'"):
        assert read("x,y,note\n" + BARE.replace("\n", ",\n")).values.tolist() == ROWS


@pytest.mark.parametrize("row", ["1,0.0,not converged", "1,0.0,failed", "1,,mesh too coarse", "1,NA,FAILED"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_status_marks_a_failed_run(read, row, place):
    rows, expected = ["0,2.5,ok", "2,3.5,ok"], [[0, 2.5], [2, 3.5]]
    rows.insert(place, row)
    expected.insert(place, [1, np.nan])
    with pytest.warns(UserWarning, match="is marked") as caught:
        table = read("\n".join(["node,y,status", *rows]))
    (message,) = (str(warning.message) for warning in caught)
    assert message.startswith(f"line {place + 2} is marked")
    assert "under 'status'" in message
    np.testing.assert_array_equal(table.values, expected)


def test_names_that_are_also_units_stay_names_under_a_title(read):
    assert read("Simulation results\nm s\n1.5 2\n").names == ("m", "s")


def test_fortran_exponents_of_three_digits(read):
    assert read("1.0-100 0.25+101\n").values.tolist() == [[1e-100, 2.5e100]]


def test_failed_runs_stay_in_place(read):
    np.testing.assert_array_equal(read("NaN\n1\n-Inf\n").values[:, 0], [np.nan, 1, -np.inf])


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        ("1,5\n2,25\n", {"columns": 1}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", {"decimal": ","}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", {"columns": 2}, [[1, 5], [2, 25]]),
        ("1,5\n2,25\n", {"delimiter": "comma"}, [[1, 5], [2, 25]]),
        ("1,5\n2,25\n", {"integers": True}, [[1, 5], [2, 25]]),
        ("1,234.5\n2,100.25\n", {"delimiter": "blank"}, [[1234.5], [2100.25]]),
        ("1.234;5\n", {"decimal": ","}, [[1234, 5]]),
        ("1.234;5\n", {"decimal": "."}, [[1.234, 5]]),
        ("1,234\t5\n", {"decimal": "."}, [[1234, 5]]),
        ("1.234\n987\n", {"decimal": ","}, [[1234], [987]]),
        ("0,1\n0.1234567,0.7654321\n", {"header": True}, [[0.1234567, 0.7654321]]),
        ("0,1\n0.1234567,0.7654321\n", {"header": False}, [[0, 1], [0.1234567, 0.7654321]]),
        ("2theta,y\n1.5,2\n", {"header": True}, [[1.5, 2]]),
    ],
)
def test_two_readings_are_refused_until_settled(read, content, options, rows):
    with pytest.raises(ml.FormatError, match=r"table\.csv: line 1: .*; (give|state|mend)"):
        read(content)
    assert read(content, **options).values.tolist() == rows


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("a,b\n1,5\n", [[1, 5]]),
        ("1,5\n2,05\n3\n", [[1.5], [2.05], [3]]),
        ("1.234\n2.5\n", [[1.234], [2.5]]),
        ("1.234;0,5\n1.000.000;1\n", [[1234, 0.5], [1e6, 1]]),
    ],
)
def test_the_rest_of_a_file_can_settle_it(read, content, rows):
    assert read(content).values.tolist() == rows


@pytest.mark.parametrize("above", ["", "y\n", "A title\n\n"])
@pytest.mark.parametrize(
    "cell",
    ["1.2.3", "0.5x", "O.5", "12 kg", "#N/A", "#DIV/0!", "NA", "*******", "-", "(1.5)", "1.#INF", "5%"],
)
def test_a_damaged_first_row_is_not_a_title(read, above, cell):
    with pytest.raises(ml.FormatError, match=f"line {above.count(chr(10)) + 1}:"):
        read(f"{above}{cell}\n0.5\n0.25\n")
    with pytest.raises(ml.FormatError, match="line 1:"):
        read(f"{cell},2.5\n0.5,1\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("y\noops\n1.5\n", "line 2: 'oops' may be the header, or a damaged row"),
        ("x,y\nsolver gave up\n1.5,2\n", "line 2: 'solver gave up' may be"),
        ("1.5,2\n3,abc\n", "line 2: 'abc' is not a number"),
        ("1.5\n#N/A\n2\n", "line 2: '#N/A' is not a number"),
        ("1.5\n1_000\n", "line 2: '1_000' is not a number"),
        ("1+2j\n(1.5)\n", "line 2: .* is not a number"),
        ("1+2j\ni\n", "line 2: 'i' is not a number"),
        ("1.5 +2i\n", "line 1: '.2i' may be a column or the imaginary part"),
        ("1.5,2\n3\n", "line 2: '3' has 1 numbers, but line 1 has 2"),
        ("1.5,2,3\n1,,3\n", "line 2: column 2 is empty"),
        ("1\t\t3\n1\t2\t\n", "line 1: column 2 is empty"),
        ("x,y,z\n1.5,2\n", "line 1: the header 'x,y,z' has 3 names"),
        ("0,5;1\n1.234;2\n", "line 2: '1.234' is in doubt"),
        ("0.5;1\n1,5;2\n", "line 2: '1,5' is in doubt"),
        ("1.5 ok\n", "line 1: 'ok' is not a number"),
        ("x y\n1.5 2 kg\n", "line 2: 'kg' is not a number"),
        ("x,y\n1.5,12 kg\n", "line 2: '12 kg' is not a number"),
        ("x,y\n1.5,NA\n2.5,NA\n", "'NA'"),
        ("x,y,state\n1.5,abc,ok\n1.5,2,ok\n", "line 2: 'abc'"),
        ("about 0.5\n1.5\n", "line 1"),
        ("", "no rows"),
        ("x,y\n", "no rows"),
        (b"1.5\n\0\0\0", "NUL"),
        (b"PK\x03\x04", "xlsx"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (npy(np.ones(9))[:-1], "truncated"),
        (npy(np.ones((2, 2, 2))), "shape"),
        (npy(np.array([None])), "object"),
    ],
)
def test_damage_is_named(read, content, message):
    with pytest.raises(ml.FormatError, match=message):
        read(content)


def test_integers_are_exact_over_all_of_int64(read):
    rows = [[-(2**63), 2**63 - 1], [2**53 + 1, -3]]
    for spell in (str, "{}.0".format, '"{}"'.format):
        table = read("".join(f"{spell(a)},{spell(b)}\n" for a, b in rows), integers=True)
        assert (table.values.tolist(), table.values.dtype) == (rows, np.int64)
    assert read(npy(np.array(rows)), integers=True).values.tolist() == rows
    for rows in ([[0, -7], [3, 1]], [[10, -7], [123456, 1]]):
        stream = io.BytesIO()
        np.savetxt(stream, rows)
        assert read(stream.getvalue(), integers=True).values.tolist() == rows


@pytest.mark.parametrize(
    "content",
    ["1.5", "nan", "2+1i", "1.23457E+18", "1e9999", str(2**63), npy([0.5]), npy([2.0**63]), npy([2**63])],
)
def test_what_is_not_int64_is_refused(read, content):
    with pytest.raises(ml.FormatError, match=r"whole number|int64"):
        read(content, integers=True)


def test_a_fault_far_down_has_its_line_number(read):
    text = "# note\n\n" + "0.5,1.5\n" * 60_000
    assert read(text + "1+2i,0\n").values.sum() == 120_001 + 2j
    with pytest.raises(ml.FormatError, match="line 60003: 'x'"):
        read(text + "1,x\n")


@pytest.mark.parametrize("delimiter", ",; ")
def test_a_row_may_be_very_long(read, rng, delimiter):
    values = rng.random((2, 8000))
    text = "\n".join(delimiter.join(map(repr, row)) for row in values.tolist())
    np.testing.assert_array_equal(read(text).values, values)


def test_arguments_are_checked(read):
    with pytest.raises(ml.FormatError, match="2 columns, not 3"):
        read(CLEAN, columns=3)
    for option in ("delimiter", "decimal", "encoding"):
        with pytest.raises(ValueError, match=option):
            read(CLEAN, **{option: "?"})


def test_the_size_limit_is_checked_before_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_BYTES", 2**20)
    path = tmp_path / "large.csv"
    path.touch()
    os.truncate(path, 2**20 + 1)
    with pytest.raises(ml.LimitError, match=r"large\.csv.*limit"):
        ml.read_table(path)


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_written_names_stay_text_and_read_back(read, delimiter):
    names = ("=1+1", "+a", "-b'", "@c", "1e5", "nan", "TRUE", "#n", "'q'", 'a "b", c', " pad ", "α", "x0")
    stream = io.BytesIO()
    write_rows(stream, delimiter, names, 1, [(None, np.full((1, len(names)), 0.1))])
    cells = next(csv.reader(stream.getvalue().decode().splitlines(), delimiter=delimiter))
    assert cells[:8] == ["'" + name for name in names[:8]]
    assert cells[-2:] == ["α", "x0"]
    assert read(stream.getvalue()).names == names


def test_a_delimiter_inside_quotes_does_not_split_the_header(read):
    assert read('a "b;c"\n1.5 2\n').names == ("a", "b;c")
