"""No command replaces a file that may hold results, and each replaces its own earlier output."""

from pathlib import Path

import numpy as np
import pytest

import multilattice as ml
from programs import IN_A_STUDY, answer, rows

pytestmark = IN_A_STUDY

COMMANDS = {
    "ask study.toml -n 2 -o": ".csv",
    "ask study.toml --pending -o": ".npy",
    "status study.toml -o": ".tsv",
    "fit study.toml -o": ".npz",
    "run study.toml --budget 5 -o": ".npz",
    "run study.toml --budget 5 --report": ".html",
    "report model.npz -o": ".html",
    "plan --set ball --dim 2 --radius 2 -o": ".npz",
    "nodes plan.npz -o": ".csv",
    "nodes plan.npz --numbered -o": ".npy",
    "eval model.npz points.csv -o": ".csv",
    "eval model.npz points.csv --gradient -o": ".npy",
    "lattice plan.npz --number 1 -o": ".txt",
    "plot model.npz -o": ".svg",
}


@pytest.fixture
def study(cli):
    cli("ask study.toml --count 8 -o todo.csv")
    answer(rows("todo.csv")[3:], "done.csv")
    cli("tell study.toml done.csv")


def assert_is_spared(cli, command, path):
    before = Path(path).read_bytes(), Path("study.samples").read_bytes()
    assert "left as it is" in cli(f"{command} {path}", 1)
    assert (Path(path).read_bytes(), Path("study.samples").read_bytes()) == before


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
@pytest.mark.parametrize(("command", "suffix"), COMMANDS.items())
def test_a_command_replaces_its_own_output_and_nothing_else(cli, study, command, suffix):
    plan = ml.Plan(ml.lp_ball(2, 2), names=["a", "b"])
    plan.save("plan.npz")
    plan.fit(plan.points()[:, 0]).save("model.npz")
    Path("points.csv").write_text("a,b\n0.5,0.25\n")
    path = Path("out" + suffix)
    with open("array", "wb") as array, open("archive", "wb") as archive:
        np.save(array, np.ones((4, 3)))
        np.savez(archive, results=[1.5])
    others = [Path(name).read_bytes() for name in ("array", "archive", "study.samples")]
    for content in [b"id,a,b,y\n70,1,1,2.5\n", b"0.25\n0.5\n", b"\xd0\xcf\x11\xe0\0\0", *others]:
        path.write_bytes(content)
        assert_is_spared(cli, command, path)
    path.write_bytes(b"")
    cli(f"{command} {path}")
    cli(f"{command} {path}")


@pytest.mark.parametrize(
    "command", ["ask study.toml -o", "ask study.toml --pending -o", "status study.toml -o"]
)
@pytest.mark.parametrize(
    "table",
    [
        "id;y\n0;1,250\n",
        "id,y\n0,1.25\n",
        "id,y\n0,12 kg\n",
        "id,y\n0,NaN\n",
        "id,y\n3,77\n",
        "id,z\n3,77\n",
        "id\n0,1.25\n",
        "id,a\n0,77\n",
        "id,y,status\n0,,spilt\n",
        "id,y,note\n0,,about one\n",
        "id,y\n0,\n# 0 gave 1.25\n",
        "run,y\n0,1.25\n",
    ],
)
def test_a_table_that_says_more_than_the_study_is_spared(cli, study, command, table):
    Path("todo.csv").write_text(table)
    assert_is_spared(cli, command, "todo.csv")


def test_a_table_may_go_once_it_is_told(cli, study):
    Path("todo.csv").write_text("id;y\n0;1,250\n")
    cli("tell study.toml todo.csv --decimal ,")
    cli("ask study.toml --pending -o todo.csv")
    assert [row["id"] for row in rows("todo.csv")] == ["1", "2"]


def test_the_last_table_of_a_deleted_study_is_spared(cli, study):
    cli("status study.toml -o runs.csv")
    Path("study.samples").unlink()
    assert "left as it is" in cli("ask study.toml -o runs.csv", 1)
    cli("ask study.toml -o todo.csv")


def test_nodes_and_values_that_were_filled_in_are_spared(cli, study):
    cli("plan --set ball --dim 2 --radius 2 -o plan.npz")
    cli("nodes plan.npz -o nodes.csv")
    head, *lines = Path("nodes.csv").read_text().splitlines()
    for header in (head, head + ",y"):
        Path("filled.csv").write_text("\n".join([header, *(line + ",1.5" for line in lines)]))
        assert_is_spared(cli, "nodes plan.npz -o", "filled.csv")
    Path("values.csv").write_text("p,q\n" + "".join(f"{n / 7},{n / 9}\n" for n in range(len(lines))))
    cli("fit plan.npz values.csv -o model.npz")
    assert_is_spared(cli, "eval model.npz nodes.csv -o", "values.csv")
    assert_is_spared(cli, "plan --set ball --dim 2 --radius 2 -o", "model.npz")


@pytest.mark.parametrize("command", ["report study.toml -o", "run study.toml --budget 9 --report"])
def test_a_report_is_not_written_under_another_format_s_name(cli, study, command):
    assert "must end in .html" in cli(f"{command} r.pdf", 1)
    assert not Path("r.pdf").exists()
