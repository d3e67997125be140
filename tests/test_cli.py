"""The command line, from a file of frequencies to a file of predictions."""

import json
import os
import re
import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import multilattice as ml
from multilattice._cli import main

POINTS = np.array([[0.25, -2.5], [-1.0, -1.0], [0.5, -3.0]])


def model(x):
    return x[:, 0] + x[:, 1] ** 2


def save(path, columns, header="", fmt="%.17g"):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="", fmt=fmt)


def table(path, **options):
    return np.loadtxt(path, delimiter=",", skiprows=1, **options)


@pytest.fixture(autouse=True)
def _in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(line):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert (code, err) == (0, "")
        return out

    return run


@pytest.fixture
def refused(capsys):
    def refused(line, code=1):
        before = sorted(os.listdir())
        assert main(shlex.split(line)) == code
        out, err = capsys.readouterr()
        assert (out, err.count("\n"), sorted(os.listdir())) == ("", 1, before)
        assert err.startswith("multilattice: error: ")
        return err

    return refused


@pytest.fixture
def plan(run):
    run("plan --set ball --dim 2 --radius 4 --basis chebyshev --domain -1:1,-3:-1 --names a,b -o plan.npz")
    return ml.load("plan.npz")


@pytest.fixture
def series(plan):
    plan.fit(model(plan.points())).save("model.npz")


@pytest.fixture
def fits(run):
    def fits(files):
        run(f"fit plan.npz {files} -o fitted.npz")
        np.testing.assert_allclose(ml.load("fitted.npz")(POINTS), model(POINTS), atol=1e-9)

    return fits


@pytest.mark.parametrize("is_real", [True, False])
def test_the_four_commands(run, is_real):
    def f(x):
        wave = np.exp(2j * np.pi * (x[:, 0] - 2 * x[:, 1]))
        return 3 + (wave.real if is_real else wave)

    np.savetxt("freq.csv", ml.hyperbolic_cross(2, 3), fmt="%d", delimiter=",")
    points = np.random.default_rng(0).random((5, 2))
    np.savetxt("points.csv", points, delimiter=",")
    run("plan --frequencies freq.csv -o plan.npz")
    run("nodes plan.npz -o nodes.csv")
    np.savetxt("values.csv", f(table("nodes.csv")))
    run("fit plan.npz values.csv -o model.npz")
    run("eval model.npz points.csv -o out.csv")
    np.testing.assert_allclose(table("out.csv", dtype=float if is_real else complex), f(points), atol=1e-10)


@pytest.mark.parametrize(
    ("flags", "frequencies", "options"),
    [
        ("cross --dim 2 --radius 8 --step 2", ml.hyperbolic_cross(2, 8, step=2), {}),
        ("ball --dim 2 --radius 4 --p inf --weights 1,.5", ml.lp_ball(2, 4, p=np.inf, weights=[1, 0.5]), {}),
        ("anova --dim 4 --order 1 --radius 3 --oversampling 4", ml.anova_set(4, 1, 3), {"oversampling": 4}),
        ("random --dim 3 --count 9 --radius 5 --seed 2", ml.random_frequencies(3, 9, 5, seed=2), {"seed": 2}),
        ("ball --dim 2 --radius 1 --domain -.5:2", ml.lp_ball(2, 1), {"domain": [(-0.5, 2)] * 2}),
        (
            "cross --dim 2 --radius 4 --method halving --generator crt --search fast",
            ml.hyperbolic_cross(2, 4),
            {"method": "halving", "generator": "crt", "search": "fast"},
        ),
    ],
)
def test_flags_reach_the_plan(run, flags, frequencies, options):
    run(f"plan --set {flags} -o plan.npz")
    assert ml.load("plan.npz") == ml.Plan(frequencies, **options)


def test_frequencies_are_read_exactly(run):
    Path("freq.csv").write_text(f"k1;k2\n{2**63 - 1};0\n{2**63 - 2};0\n")
    run("plan --frequencies freq.csv -o plan.npz")
    assert ml.load("plan.npz").frequencies.tolist() == [[2**63 - 1, 0], [2**63 - 2, 0]]


def test_frequency_columns_follow_the_names(run):
    Path("freq.csv").write_text("b,a\n0,0\n1,5\n")
    run("plan --frequencies freq.csv --names a,b -o plan.npz")
    assert ml.load("plan.npz").frequencies.tolist() == [[0, 0], [5, 1]]


def test_generators_go_in_and_out_as_files(run):
    Path("z.txt").write_text("1\n9\n81\n")
    run("plan --set cross --dim 2 --radius 4 --method single --generator z.txt --size 128 -o plan.npz")
    run("lattice plan.npz -o out.txt")
    assert ml.read_lattice("out.txt") == ml.Lattice(128, [1, 9])
    run("plan --set ball --dim 2 --radius 2 --method single --generator out.txt -o again.npz")
    assert ml.load("again.npz").sizes == (128,)


def test_nodes_round_trip_in_every_format(run, plan):
    for name in ("n.csv", "n.tsv", "n.npy"):
        run(f"nodes plan.npz -o {name}")
    assert run("nodes plan.npz") == Path("n.csv").read_text()
    assert Path("n.csv").read_text().startswith("a,b\n")
    for points in (table("n.csv"), np.loadtxt("n.tsv", delimiter="\t", skiprows=1), np.load("n.npy")):
        np.testing.assert_array_equal(points, plan.points())


def test_parts_cover_the_nodes_once(run, plan):
    whole = run("nodes plan.npz --numbered").splitlines()
    assert whole[0] == "node,a,b"
    np.testing.assert_array_equal(table(whole), np.column_stack([range(plan.n_nodes), plan.points()]))
    parts = [run(f"nodes plan.npz --part {part}/7").splitlines()[1:] for part in range(1, 8)]
    assert [line for part in parts for line in part] == whole[1:]
    assert run("nodes plan.npz --start 3 --stop 5").splitlines() == [whole[0], *whole[4:6]]


def test_nodes_are_streamed(run):
    ml.Plan.from_lattices([[0, 0], [1, 0]], [1_000_003], [1, 5]).save("plan.npz")
    tracemalloc.start()
    run("nodes plan.npz -o n.npy")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8e6
    np.testing.assert_allclose(np.load("n.npy"), np.outer(range(1_000_003), [1, 5]) % 1_000_003 / 1_000_003)


@pytest.mark.parametrize("headers", [("node,y", "y,Node"), ("# node,y", "y,node"), ("", ""), ("run,y", "")])
def test_numbered_values_come_in_any_order(plan, fits, headers):
    order = np.random.default_rng(1).permutation(plan.n_nodes)
    for name, header, nodes in zip(("1.csv", "2.csv"), headers, np.array_split(order, 2), strict=True):
        columns = [nodes, model(plan.points()[nodes])]
        save(name, columns[::-1] if header.startswith("y") else columns, header, "%.17e")
    fits("2.csv 1.csv")


def test_missing_and_repeated_nodes_are_named(plan, refused):
    nodes = np.array([*range(3), 4, 4, *range(8, plan.n_nodes), 999])
    save("v.csv", [nodes, nodes / 7], "node,y")
    message = refused("fit plan.npz v.csv -o m.npz")
    assert "missing nodes 3, 5-7 (4 in all); repeated node 4; unknown node 999" in message
    save("v.csv", [np.arange(plan.n_nodes) + 1, model(plan.points())], "node,y")
    assert "count from 0" in refused("fit plan.npz v.csv -o m.npz")


def test_values_without_numbers_follow_the_files(plan, fits, refused):
    values = model(plan.points())
    for name, part in zip(("v1.npy", "v2.npy", "v10.npy"), np.array_split(values, 3), strict=True):
        np.save(name, part)
    fits("v1.npy v2.npy v10.npy")
    assert "list them in order" in refused("fit plan.npz v1.npy v10.npy v2.npy -o m.npz")
    assert f"has {plan.n_nodes} nodes" in refused("fit plan.npz v1.npy -o m.npz")
    save("row.csv", values)
    fits("row.csv")
    save("counted.csv", [np.arange(plan.n_nodes) + 1, values], "run,y")
    fits("counted.csv")


@pytest.mark.parametrize("header", ["a,b,y", "", "x1,x2,f"])
def test_echoed_coordinates_are_checked_and_not_fitted(plan, fits, refused, header):
    points = plan.points()
    save("v.csv", [points, model(points)], header, ["%.5g", "%.5g", "%.17g"])
    fits("v.csv")
    save("v.csv", [points[::-1], model(points[::-1])], header)
    assert "column 'node'" in refused("fit plan.npz v.csv -o m.npz")


def test_the_nodes_are_not_values(plan, run, refused):
    run("nodes plan.npz --numbered -o n.csv")
    assert "only node numbers or coordinates" in refused("fit plan.npz n.csv -o m.npz")


def test_outputs_are_all_columns_or_the_chosen_ones(plan, run, fits):
    values = model(plan.points())
    save("v.csv", [2 * values, values], "twice,y")
    fits("v.csv --columns y")
    fits("--columns 2 v.csv")
    assert "columns 'twice', 'y'" in run("fit plan.npz v.csv -o m.npz")
    save("p.csv", [POINTS])
    lines = run("eval m.npz p.csv").splitlines()
    assert lines[0] == "twice,y"
    np.testing.assert_allclose(table(lines), np.outer(model(POINTS), [2, 1]), atol=1e-9)
    assert "first(twice)" in run("info m.npz")
    run("plot m.npz --kind sobol --of-output twice -o m.svg")
    assert "Sobol indices of twice" in Path("m.svg").read_text()
    save("v.csv", [2 * values, values])
    run("fit plan.npz v.csv -o m.npz")
    assert run("eval m.npz p.csv").splitlines()[0] == "value0,value1"


def test_summaries_lead_with_the_worst_output_against_its_spread(run, rng):
    def outputs(x):
        return np.column_stack([300 + x[:, 0] * x[:, 2], np.exp(x[:, 0] * x[:, 1]) + x[:, 2] / 10])

    run("plan --set ball --dim 3 --radius 4 --basis chebyshev --domain -1:1,0:2,10:20 -o plan.npz")
    save("v.csv", [outputs(ml.load("plan.npz").points())], "temp,stress")
    lines = [run("fit plan.npz v.csv -o m.npz").removeprefix("m.npz: "), run("info m.npz")]
    x = rng.uniform([-1, 0, 10], [1, 2, 20], (5000, 3))
    truth = 100 * np.sqrt(np.mean((ml.load("m.npz")(x) - outputs(x))[:, 1] ** 2)) / outputs(x)[:, 1].std()
    for line in lines:
        stated = re.match(r"worst output 'stress': error about ([\d.]+)% of the standard deviation", line)
        assert 0.5 < float(stated[1]) / truth < 2


@pytest.mark.parametrize("row", ["5,NaN,ok", "5,,", "5,#N/A,ok", "5,0.0,not converged", "5,0.0,failed", ""])
def test_failed_nodes_are_skipped_on_request(plan, capsys, row):
    lines = [f"{node},{value!r},ok" for node, value in enumerate(model(plan.points()).tolist())]
    Path("v.csv").write_text("\n".join(["node,y,status", row, *lines[:5], *lines[6:]]))
    assert main(shlex.split("fit plan.npz v.csv -o m.npz")) == 1
    assert main(shlex.split("fit plan.npz v.csv --skip-failed -o m.npz")) == 0
    assert "leaving out 1 that failed" in capsys.readouterr().out
    np.testing.assert_allclose(ml.load("m.npz")(POINTS), model(POINTS), atol=1e-7)


@pytest.mark.parametrize("header", ["", "y", "a,b,y"])
def test_unnumbered_values_may_have_failed_too(plan, fits, header):
    columns = np.column_stack([plan.points(), model(plan.points())])[:, -1 - header.count(",") :]
    rows = [list(map(repr, row)) for row in columns.tolist()]
    rows[0][-1] = rows[7][-1] = "failed"
    Path("v.csv").write_text("\n".join([header, *map(",".join, rows)]))
    fits("v.csv --skip-failed")


def test_a_failed_run_is_named_by_its_node(plan, refused):
    nodes = np.arange(plan.n_nodes)[::-1]
    save("v.csv", [nodes, np.where(nodes == 5, np.nan, 0.5)], "node,y")
    assert "node 5 " in refused("fit plan.npz v.csv -o m.npz")


@pytest.mark.usefixtures("series")
def test_points_are_matched_by_name(run, refused):
    save("p.csv", [POINTS[:, 1], [7, 7, 7], POINTS[:, 0], [4, 2, 9]], "B [m],other,a,node")
    lines = run("eval model.npz p.csv --gradient").splitlines()
    assert lines[0] == "node,value,d(value)/d(a),d(value)/d(b)"
    expected = np.column_stack([[4, 2, 9], model(POINTS), [1, 1, 1], 2 * POINTS[:, 1]])
    np.testing.assert_allclose(table(lines), expected, atol=1e-8)
    save("p.csv", [POINTS[:, ::-1]], "bb,a")
    assert "no column b" in refused("eval model.npz p.csv")


@pytest.mark.usefixtures("series")
def test_other_names_are_taken_in_order_with_a_warning(capsys):
    save("p.csv", [POINTS], "u,v")
    assert main(["eval", "model.npz", "p.csv", "-o", "out.npy"]) == 0
    assert (
        capsys.readouterr().err
        == "multilattice: warning: p.csv has no column a, b; taking its columns as a, b\n"
    )
    np.testing.assert_allclose(np.load("out.npy"), model(POINTS), atol=1e-9)


def test_default_names_may_count_from_one(run):
    ml.Series([[1, 0]], [1.0], basis="chebyshev").save("m.npz")
    Path("p.csv").write_text("x2,x1\n0.5,0.75\n")
    assert table(run("eval m.npz p.csv").splitlines()) == pytest.approx(0.5)


def test_the_dimension_settles_a_decimal_comma(run):
    ml.Series([1], [1.0], basis="chebyshev").save("m.npz")
    Path("p.csv").write_text("0,75\n0,5\n")
    assert table(run("eval m.npz p.csv").splitlines()) == pytest.approx([0.5, 0])


@pytest.mark.usefixtures("series")
def test_extrapolation_must_be_asked_for(run, refused):
    Path("p.csv").write_text("2,-4\n")
    assert "outside the domain" in refused("eval model.npz p.csv -o out.csv")
    assert table(run("eval model.npz p.csv --extrapolate").splitlines()) == pytest.approx(18)


@pytest.mark.usefixtures("series")
def test_info(run, plan):
    facts = json.loads(run("info plan.npz --json"))
    assert (facts["n_nodes"], facts["n_frequencies"]) == (len(plan.points()), 15)
    assert (facts["names"], facts["domain"]) == (["a", "b"], [[-1, 1], [-3, -1]])
    # On these intervals Var a = 1/3 and Var b² = 244/45.
    facts = json.loads(run("info model.npz --json"))
    assert (facts["mean"], facts["variance"]) == pytest.approx((13 / 3, 259 / 45))
    assert facts["sobol"]["first"] == pytest.approx([15 / 259, 244 / 259])
    assert facts["error_estimate"] < 1e-9
    assert run("info model.npz").splitlines()[-1].split() == ["b", "-3.0", "-1.0", "0.9421", "0.9421"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_json_has_no_complex_numbers_or_infinities(run):
    ml.Series([0, 1], [[1 + 2j, 0], [1, 1e200]]).save("m.npz")
    facts = json.loads(run("info m.npz --json"), parse_constant=pytest.fail)
    assert (facts["mean"], facts["mean_imag"], facts["variance"]) == ([1, 0], [2, 0], [1, None])


@pytest.mark.usefixtures("series")
def test_plot(run):
    run("plot plan.npz --variables b,0 -o nodes.png")
    assert Path("nodes.png").read_bytes().startswith(b"\x89PNG")
    run("plot model.npz --kind sobol -o sobol.svg")
    assert "Sobol indices" in Path("sobol.svg").read_text()


@pytest.mark.usefixtures("series")
@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "COMMAND"),
        ("nodes plan.npz --num", 2, "--num"),
        ("nodes plan.npz --part 0/4", 2, "from 1 to N"),
        ("nodes plan.npz --part 1/4 --stop 3", 2, "either"),
        ("nodes plan.npz --start 9999", 1, "no nodes"),
        ("nodes absent.npz", 1, "absent.npz: No such file"),
        ("nodes model.npz", 1, "holds a fitted series"),
        ("nodes plan.npz -o n.xlsx", 1, ".csv"),
        ("nodes plan.npz -o absent/n.csv", 1, "directory does not exist"),
        ("fit plan.npz v.csv -o ./plan.npz", 1, "also an input"),
        ("fit plan.npz --columns 1 2 -o s.npz", 1, "if it belongs to --columns, list with commas"),
        ("eval plan.npz p.csv", 1, "holds a plan"),
        ("lattice plan.npz --number 0", 1, "--number"),
        ("plot model.npz --kind convergence -o p.png", 1, "adapt"),
        ("plot model.npz -o p.doc", 1, "png"),
        ("plan --set cross --dim 2 -o p.npz", 2, "needs --radius"),
        ("plan --set cross --dim 2 --radius 2 --order 1 -o p.npz", 2, "--order does not apply"),
        ("plan --set cross --dim 2 --radius 2 --domain 0,5:1,5 -o p.npz", 2, "intervals"),
        ("plan --set cross --dim 2 --radius 2 --names node,b -o p.npz", 2, "node numbers"),
        ("plan --set cross --dim 2 --radius 2 --method single --generator cbd -o p.npz", 1, "cbc-prime"),
        ("plan --set cross --dim 100 --radius 4 -o p.npz", 1, "limit"),
    ],
)
def test_errors_are_one_line(refused, line, code, message):
    assert message in refused(line, code)


@pytest.mark.parametrize(
    ("fault", "code", "message"), [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 1, "out of memory")]
)
def test_a_broken_run_leaves_the_old_output(plan, refused, monkeypatch, fault, code, message):
    def fail(*_):
        raise fault

    Path("n.csv").write_text("old")
    monkeypatch.setattr(ml.Plan, "points", fail)
    assert message in refused("nodes plan.npz -o n.csv", code)
    assert Path("n.csv").read_text() == "old"


def test_version(run):
    assert run("--version") == f"multilattice {ml.__version__}\n"


def test_a_basis_per_variable(run, refused):
    run("plan --set ball --dim 2 --radius 3 --basis fourier,chebyshev --names angle,x -o plan.npz")
    plan = ml.load("plan.npz")
    assert (plan.basis, plan.frequencies.min(axis=0).tolist()) == (("fourier", "chebyshev"), [-3, 0])
    ml.approximate(lambda x: x[:, 1], plan, checkpoint="runs")
    assert Path("runs").read_bytes().startswith(b"multilattice checkpoint 3\n")
    angle, x = ml.read_samples("runs").points.T
    save("values.csv", [np.sin(2 * np.pi * angle) * x**2])
    run("fit plan.npz values.csv -o model.npz")
    assert ml.load("model.npz")([1.25, 0.5]) == pytest.approx(0.25)
    assert "fourier chebyshev" in run("info model.npz")
    run("report model.npz")
    assert "each of the 3" in refused("plan --set ball --dim 3 --radius 3 --basis fourier,cosine -o p.npz")
