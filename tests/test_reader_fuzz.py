"""The readers return what was written, or refuse with a FormatError; they never do anything else."""

import csv
import io
import re
import string
from contextlib import nullcontext, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from multilattice._io.tables import numerals
from multilattice._io.tables.cells import Column
from multilattice._io.tables.dialect import Options
from multilattice._io.tables.labels import Codebook
from multilattice._io.tables.reader import load
from multilattice._io.tables.writer import write_rows

FLOATS = st.floats(allow_nan=False)
FINITE = st.floats(-1e300, 1e300) | st.integers(-9999, 9999).map(lambda n: n / 8)
NAMES = st.text(string.punctuation + "019 aeijNAnfαé°−", min_size=1, max_size=6).filter(str.strip)
PIECES = [
    *"0123456789.,;|\t \n\n\n\"'#%!+-()eEdijx\r\0\xa0−٣",
    "nan",
    "inf",
    "sep=;",
    "# lattice\n",
    "000",
    "1,5",
]
SOUP = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "integers": st.booleans(),
        "columns": st.integers(1, 3),
        "delimiter": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "header": st.booleans(),
    },
)


def tables(cells):
    return st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(cells, min_size=width, max_size=width), min_size=1, max_size=5)
    )


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"

    def saved(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.mark.filterwarnings("ignore:leaving out", "ignore:line ")
@given(SOUP | st.binary(max_size=60), OPTIONS)
def test_any_file_is_a_table_or_is_refused(saved, content, options):
    with suppress(ml.FormatError):
        table = ml.read_table(saved(content), **options)
        assert table.values.ndim == 2
        assert table.values.size
        assert table.values.dtype in ([np.int64] if options.get("integers") else [np.float64, np.complex128])
        assert table.names is None or len(table.names) == table.values.shape[1]


@pytest.mark.filterwarnings("ignore:leaving out", "ignore:line ")
@given(SOUP | st.binary(max_size=60))
def test_any_file_is_a_lattice_or_is_refused(saved, content):
    with suppress(ml.FormatError):
        lattice = ml.read_lattice(saved(content), size=64)
        assert lattice.dim == len(lattice.generator) > 0


@given(st.integers(0, 175), st.binary(max_size=3), st.integers(0, 3), st.booleans())
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning", "ignore::UserWarning")
def test_an_altered_npy_file_is_a_table_or_is_refused(saved, place, inserted, removed, integers):
    stream = io.BytesIO()
    np.save(stream, np.arange(6.0).reshape(3, 2))
    data = stream.getvalue()
    with suppress(ml.FormatError):
        table = ml.read_table(saved(data[:place] + inserted + data[place + removed :]), integers=integers)
        assert table.values.ndim == 2


@given(
    tables(FINITE),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["{!r}", "{:.17g}", "{:.17E}", "{:+.17e}"]),
    st.sampled_from(["", "A title of five words\n", "# note 1\n\n"]),
    st.booleans(),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_saved_table_is_never_misread(saved, rows, marks, spelling, title, has_header, newline, encoding):
    delimiter, decimal = marks
    lines = [delimiter.join(spelling.format(x).replace(".", decimal) for x in row) for row in rows]
    header = [delimiter.join("abcd"[: len(rows[0])])] * has_header
    path = saved((title + newline.join(header + lines)).encode(encoding))
    # A table may be refused only if a row could be one number or two, or a mark could separate thousands.
    in_doubt = any(re.search(r"\d[.,]\d{3}(?![\dEe])", line) for line in lines) or (
        any(re.fullmatch(r"[-+]?[\d.]+,[\d.,]+(?:[eE][-+]\d+)?", line) for line in lines)
        or lines[0] in ("0,1", "0;1", "0\t1", "0 1")
    )
    with suppress(ml.FormatError) if in_doubt else nullcontext():
        assert ml.read_table(path).values.tolist() == rows
    settled = ml.read_table(path, delimiter=delimiter, decimal=decimal, header=has_header or None)
    assert settled.values.tolist() == rows


LABELS = st.sampled_from(
    ["steel", "mild steel", "#1", "#2", "a, b", 'a "5"', "x;y", "Größe", "%x", "pipe #2"]
)


@given(
    st.lists(st.tuples(LABELS, st.floats(1e3, 1e9), st.floats(-1e9, -1e3)), min_size=1, max_size=6),
    st.permutations(range(3)),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", ",,"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "Exported from the solver on day 3\n\n", "# note 1\n"]),
)
def test_a_valid_table_with_labels_is_accepted(saved, rows, order, marks, quoting, title):
    stream = io.StringIO()
    spelled = [(label, *(repr(x).replace(".", marks[1]) for x in numbers)) for label, *numbers in rows]
    writer = csv.writer(stream, delimiter=marks[0], quoting=quoting)
    writer.writerows([row[c] for c in order] for row in [("alloy", "a", "y"), *spelled])
    book = Codebook(lambda columns: {c: () for c, column in enumerate(columns) if column.holds_words})
    table = load(saved(title + stream.getvalue()), Options(), book)
    columns = dict(zip(table.names, table.values.T, strict=True))
    assert list(zip(book.words(columns["alloy"]), columns["a"], columns["y"], strict=True)) == rows


@given(tables(st.integers(-(2**63), 2**63 - 1)), st.sampled_from(",;\t "))
def test_integers_are_exact(saved, rows, delimiter):
    path = saved("\n".join(delimiter.join(map(str, row)) for row in rows))
    assert ml.read_table(path, integers=True).values.tolist() == rows


@given(tables(FLOATS) | tables(st.builds(complex, FLOATS, FLOATS)), st.sampled_from(",\t "), st.data())
def test_written_tables_read_back(saved, rows, delimiter, data):
    names = data.draw(st.lists(NAMES, min_size=len(rows[0]), max_size=len(rows[0]), unique=True))
    stream = io.BytesIO()
    write_rows(stream, delimiter, names, len(rows), [(None, np.array(rows))])
    table = ml.read_table(saved(stream.getvalue()))
    assert (table.values.tolist(), table.names) == (rows, tuple(names))


@given(tables(FINITE), st.sampled_from(",;\t "), st.sampled_from(["x", "..", "?", "e", "--"]), st.data())
def test_a_damaged_cell_never_costs_a_row(saved, rows, delimiter, damage, data):
    cells = [list(map(repr, row)) for row in rows]
    row = data.draw(st.sampled_from(cells))
    row[data.draw(st.integers(0, len(row) - 1))] += damage
    with pytest.raises(ml.FormatError):
        ml.read_table(saved("\n".join(map(delimiter.join, cells))))


@given(st.text("0123456789+-.,eEdij()_ \t", min_size=1, max_size=9))
def test_the_quick_path_accepts_nothing_that_the_careful_one_does_not(cell):
    values, unread = Column("x", cell).scanned
    assert unread or values[0] == numerals.number(cell.strip(), "." if "." in cell else ",")


@given(st.integers(1, 2**200), st.lists(st.integers(-(2**200), 2**200), min_size=1, max_size=6))
def test_written_lattices_read_back(saved, size, generator):
    path = saved("")
    ml.write_lattice(path, ml.Lattice(size, generator))
    lattice = ml.read_lattice(path)
    assert (lattice.size, lattice.generator) == (size, tuple(generator))
