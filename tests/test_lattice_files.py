"""Generating vectors in the forms that are published."""

import pytest

import multilattice as ml

Z = (1, 275, 421, 231)
COLUMN = "1\n275\n421\n231\n"
LDDATA = "# lattice\n# A vector for tests\n4 # dimensions\n1024 # 2^10\n# coordinates:\n" + COLUMN
LATNET = (
    "# Input Command Line: --set-type lattice --size 2^10\n# Merit: 0.25\n# Parameters for a lattice rule\n"
    "4    # 4 dimensions\n1024    # modulus = n = 1024 points\n# Coordinates, from j=1\n" + COLUMN.strip()
)


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        path = tmp_path / "z.txt"
        path.write_bytes(text.encode(saved_as))
        return ml.read_lattice(path, **options)

    return read


@pytest.mark.parametrize("text", [LDDATA, LATNET, "4\n1024\n" + COLUMN])
def test_forms_that_state_their_size(read, text):
    assert read(text) == ml.Lattice(1024, Z)
    assert read(text.replace("\n", "\r\n"), "utf-16") == ml.Lattice(1024, Z)
    assert read(text, size=256, dim=2) == ml.Lattice(256, Z[:2])


@pytest.mark.parametrize(
    "text", [COLUMN, "  1    1\n  2  275\n  3  421\n  4  231\n", "j,z_j\n0,1\n1,275\n2,421\n3,231\n"]
)
def test_forms_that_need_a_size(read, text):
    assert read(text, size=1024) == ml.Lattice(1024, Z)
    with pytest.raises(ml.FormatError, match="give the size"):
        read(text)


def test_three_numbers_are_a_column_unless_marked(read):
    assert read("1\n9\n4\n", size=16).generator == (1, 9, 4)
    assert read("# lattice\n1\n9\n4\n") == ml.Lattice(9, [4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LDDATA.removesuffix("231\n"), "truncated"),
        ("4\n1024\n1\n275\n", "truncated"),
        (LDDATA + "7\n", "does not fit the 5"),
        (LDDATA.replace("275", "27.5"), "line 7: '27.5' is not a whole number"),
        (LDDATA.replace("# lattice", "# dnet"), "digital net"),
        (LDDATA.replace("# lattice", "# plattice, base 2"), "polynomial lattice"),
        ("1 1\n3 275\n", "lacks 2"),
        ("1 275 421\n", "3 columns"),
        ("1x\n275\n", "line 1"),
        ("# lattice\n", "no rows"),
    ],
)
def test_damage_is_named(read, text, message):
    with pytest.raises(ml.FormatError, match=message):
        read(text, size=1024)


def test_too_few_components(read):
    with pytest.raises(ml.FormatError, match="4 components, but 5 are needed"):
        read(LDDATA, dim=5)


def test_the_written_form_is_lddata(tmp_path):
    ml.write_lattice(tmp_path / "z.txt", ml.Lattice(1024, Z))
    lines = (tmp_path / "z.txt").read_text().splitlines()
    assert lines[0] == "# lattice"
    assert [int(line.split("#")[0]) for line in lines if line[0] != "#"] == [4, 1024, *Z]


@pytest.mark.parametrize("lattice", [ml.Lattice(7, [3]), ml.Lattice(17**5000, [1, -5, 17**4999 + 1])])
def test_lattices_of_any_size_read_back(tmp_path, lattice):
    ml.write_lattice(tmp_path / "z.txt", lattice)
    assert ml.read_lattice(tmp_path / "z.txt") == lattice


def test_what_could_not_be_read_back_is_not_written(tmp_path):
    with pytest.raises(ml.LimitError, match="digits"):
        ml.write_lattice(tmp_path / "z.txt", ml.Lattice(10**100_000, [1]))
    assert not list(tmp_path.iterdir())
