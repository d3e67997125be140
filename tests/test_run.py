"""Studies on the command line, with programs and machines that misbehave."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest

import multilattice as ml
from programs import (
    IN_A_STUDY,
    STUDY,
    answer,
    assert_is_the_sum,
    finished,
    rows,
    script,
    started,
    strays,
    wait_for,
)
from reference import ROOT

pytestmark = IN_A_STUDY


def test_a_study_runs_and_goes_on(cli):
    cli("run study.toml --budget 20 --jobs 3 -o model.npz")
    assert finished() == list(range(20))
    cli("run study.toml --budget 30 -o model.npz --report model.html")
    assert finished() == list(range(30))
    assert_is_the_sum("model.npz")
    assert "<svg" in Path("model.html").read_text("utf-8")
    assert not list(Path().glob("study.runs/*"))
    facts = json.loads(cli("status study.toml --json"))
    assert (facts["ok"], facts["failed"], facts["is_running"]) == (30, 0, False)


def test_q2_ends_a_study_early(cli):
    cli("run study.toml --budget 200 --q2 0.99 --jobs 4")
    assert len(finished()) == 100
    assert_is_the_sum("study.npz")


def test_the_file_from_init_runs_as_it_is(cli):
    cli("init new.toml")
    assert "exists already" in cli("init new.toml", 1)
    assert "warning" not in cli("run new.toml")
    assert ml.load("new.npz")([1000, 2, 160_000]) == pytest.approx(0.05, rel=1e-3)


def test_templates_and_names_never_meet_a_shell(cli):
    Path("deck").write_bytes(b"\xe9 {x; touch pwned:.3e} {other}\r\n")
    Path("s.toml").write_text(
        'command = ["echo", "{x; touch pwned}"]\nkeep = "all"\n'
        'templates = { "in put/deck" = "deck" }\ninputs."x; touch pwned" = [1, 2]'
    )
    cli("run s.toml --budget 8")
    x = ml.read_samples("s.samples").points[0, 0]
    assert Path("s.runs/000000/in put/deck").read_bytes() == b"\xe9 %.3e {other}\r\n" % x
    assert ml.load("s.npz")([1.25]) == pytest.approx(1.25)
    assert not list(Path().rglob("pwned"))


def test_the_program_may_be_a_template(cli):
    Path("job.sh").write_text("#!/bin/sh\necho {a}\n")
    Path("s.toml").write_text('command = ["./job.sh"]\ntemplates = ["job.sh"]\ninputs.a = [1, 2]')
    cli("run s.toml --budget 8")
    assert ml.load("s.npz")([1.25]) == pytest.approx(1.25)


def test_runs_that_hang_crash_or_print_rubbish_fail_alone(cli):
    script(
        """case $run in
        2) trap '' TERM; sleep 600 & setsid sleep 600 & sleep 600;;
        3) kill -SEGV $$;;
        4) echo 'no mesh' >&2; exit 7;;
        5) echo rubbish; exit;;
        6) echo '{"other": 1}'; exit;;
        7) sleep 600 & ;;
        esac"""
    )
    text = cli("run study.toml --budget 30 --timeout 1")
    reasons = ml.read_samples("study.samples").reasons
    expected = {
        2: "time limit of 1 s",
        3: "signal 11",
        4: "code 7, saying 'no mesh'",
        5: "'rubbish'",
        6: "'other'",
    }
    assert {run: words for run, words in expected.items() if words in reasons[run]} == expected
    assert len(reasons) == 5
    assert os.path.join("study.runs", "000002") in text
    assert sorted(os.listdir("study.runs")) == [f"{run:06}" for run in expected]
    assert Path("study.runs/000004/stderr.txt").read_text() == "no mesh\n"
    assert_is_the_sum("study.npz")


def test_retries(cli):
    script('[ -e "../../tried$run" ] || { touch "../../tried$run"; exit 1; }')
    cli("run study.toml --budget 12 --retries 1")
    assert set(ml.read_samples("study.samples").status) == {"ok"}


def test_a_program_that_never_works_stops_the_study_and_costs_no_budget(cli):
    script("echo 'no licence' >&2; exit 1")
    text = cli("run study.toml --budget 500", 1)
    assert "no licence" in text
    assert os.path.join("study.runs", "000000") in text
    script()
    cli("run study.toml --budget 20")
    assert finished() == list(range(20))


@pytest.mark.parametrize(
    ("word", "message"),
    [("absent", "was not found"), ("./model.sh", "not executable"), ("./broken", "interpreter")],
)
def test_a_missing_program(cli, word, message):
    Path("broken").write_text("#!/no/such/shell\n")
    Path("broken").chmod(0o755)
    Path("study.toml").write_text(STUDY.replace('"sh"', f'"{word}"'))
    assert message in cli("run study.toml --budget 9", 1)


def test_a_changed_study_is_not_mixed_silently(cli):
    cli("run study.toml --budget 12")
    Path("study.toml").write_text(STUDY.replace('"{b}"]', '"{b}", "fine"]'))
    assert "has changed" in cli("run study.toml --budget 13")
    Path("study.toml").write_text(STUDY.replace("[0, 6]", "[0, 7]"))
    assert "delete" in cli("run study.toml --budget 14", 1)


def test_a_new_study_takes_nothing_from_old_directories(cli):
    cli("run study.toml --budget 12 --keep all")
    os.remove("study.samples")
    cli("run study.toml --budget 12")
    assert len(finished()) == 24


# Windows has no name for SIGKILL, which is 9.
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (9, -9)])
def test_a_signal_leaves_no_process_and_loses_no_run(cli, folder, number, code):
    script('if [ $run -ge 5 ]; then sleep 600 & touch "../../hung$run"; sleep 600; fi')
    with started("run study.toml --budget 20 --jobs 2") as process:
        assert wait_for(lambda: len(list(Path().glob("hung*"))) == 2)
        assert "running" in cli("status study.toml")
        assert "in use" in cli("run study.toml --budget 20", 1)
        os.killpg(process.pid, number)
        assert process.wait(30) == code
        assert number == signal.SIGKILL or "run again to go on" in process.stderr.read()
    assert wait_for(lambda: not strays(folder))
    script()
    cli("run study.toml --budget 20")
    assert finished() == list(range(20))
    assert_is_the_sum("study.npz")


def test_the_program_ends_even_if_its_supervisor_is_killed_too(folder):
    script("sleep 0.1; sleep 600 & touch ../../hung; sleep 600")
    with started("run study.toml --budget 20") as process:
        assert wait_for(Path("hung").exists)
        (supervisor,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGSTOP)
        supervisor.kill()
    assert wait_for(lambda: not strays(folder))


def test_a_run_that_ends_unseen_is_not_repeated(cli):
    script("if [ $run = 5 ]; then touch ../../waiting; until [ -e ../../go ]; do sleep 0.02; done; fi")
    with started("run study.toml --budget 20") as process:
        assert wait_for(Path("waiting").exists)
        process.send_signal(signal.SIGSTOP)
        Path("go").touch()
        assert wait_for(Path("study.runs/000005/.finished").exists)
    cli("run study.toml --budget 20")
    assert finished() == list(range(20))


def test_a_journal_that_cannot_grow_loses_no_run(cli):
    import resource

    cli("run study.toml --budget 12")
    limit = os.path.getsize("study.samples") + 400
    with started(
        "run study.toml --budget 40 --jobs 2",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    ) as process:
        assert "make room" in process.stderr.read()
        assert process.wait() == 1
    cli("run study.toml --budget 40")
    assert finished() == list(range(40))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_not_blamed_on_the_point(cli):
    script("if [ $run = 5 ]; then ln -s /dev/full failure.txt; exit 1; fi")
    assert "No space left" in cli("run study.toml --budget 20", 1)
    script()
    cli("run study.toml --budget 20")
    assert finished() == list(range(20))


def test_on_a_dask_cluster(cli, folder):
    from distributed import LocalCluster

    script("if [ $run = 5 ]; then sleep 600 & touch ../../hung; sleep 600; fi")
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp", **options) as cluster:
        line = f"run study.toml --budget 20 --scheduler {cluster.scheduler_address}"
        with started(line):
            assert wait_for(Path("hung").exists)
            assert wait_for(lambda: (ml.read_samples("study.samples").status == "ok").sum() == 19)
        assert wait_for(lambda: not strays(folder))
        script()
        cli(line)
    assert finished() == list(range(20))
    assert_is_the_sum("study.npz")


def test_ask_and_tell(cli):
    cli("ask study.toml --count 10 -o first.csv")
    cli("ask study.toml --count 14 -o second.csv")
    first, second = rows("first.csv"), rows("second.csv")
    assert len({row["id"] for row in first + second}) == 24
    answer(second[::-1], "done.csv")
    cli("tell study.toml done.csv")
    cli("tell study.toml done.csv")
    ids = [row["id"] for row in first]
    Path("lab.csv").write_text(f"ID;y;Status\n{ids[0]};0,0;spilt\n{ids[1]};#N/A;\n{ids[2]};;\n")
    assert "2 failed" in cli("tell study.toml lab.csv")
    assert "spilt" in cli("status study.toml")
    cli("ask study.toml --pending -o again.csv")
    assert [row["id"] for row in rows("again.csv")] == ids[2:]
    answer(rows("again.csv"), "done.csv")
    cli("tell study.toml done.csv")
    cli("fit study.toml -o model.npz")
    assert_is_the_sum("model.npz")
    cli("status study.toml -o runs.csv")
    assert [row["status"] for row in rows("runs.csv")].count("ok") == 22
    cli("fit study.toml runs.csv -o again.npz")
    assert_is_the_sum("again.npz")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("y\n1.5", "column 'id'"),
        ("id,y\n1,2.5\n99,1.5", "line 3: there is no run with the id 99"),
        ("id,y\n1,2.5\n0,7.5", "0"),
        ("id,y\n1,2.5\n1,3.5", "line 3"),
        ("id,z\n1,2.5", "'y'"),
        ("id,a,y\n1,77,2.5", "line 2: run 1 has a ="),
        ("id,y\n1,12 kg", "line 2: '12 kg'"),
        ("id,y\n1,2,5", "3 cells"),
        ("id;y\n1;1.234", "thousands"),
        ("id,y\n1,", "no values"),
    ],
)
def test_a_wrong_table_changes_nothing(cli, table, message):
    cli("ask study.toml --count 4")
    Path("t.csv").write_text("id,y\n0,1.5")
    cli("tell study.toml t.csv")
    before = Path("study.samples").read_bytes()
    Path("t.csv").write_text(table)
    assert message in cli("tell study.toml t.csv", 1)
    assert Path("study.samples").read_bytes() == before


def test_ask_spares_a_table_whose_results_are_not_told_yet(cli):
    cli("ask study.toml --count 4 -o todo.csv")
    cli("ask study.toml --pending -o todo.csv")
    answer(rows("todo.csv")[:2], "todo.csv")
    before = Path("todo.csv").read_bytes(), Path("study.samples").read_bytes()
    for flag in ("--count 4", "--pending"):
        assert "`tell` them first" in cli(f"ask study.toml {flag} -o todo.csv", 1)
    assert (Path("todo.csv").read_bytes(), Path("study.samples").read_bytes()) == before
    cli("tell study.toml todo.csv")
    cli("ask study.toml --pending -o todo.csv")
    assert len(rows("todo.csv")) == 2
    cli("status study.toml -o todo.csv")
    cli("ask study.toml --pending -o todo.csv")


@pytest.mark.parametrize("files", ["runs.csv", "runs.csv study.toml"])
def test_fit_says_what_goes_before_a_table(cli, files):
    Path("runs.csv").write_text("a,b,y\n1,2,5")
    assert "fit study.toml TABLE" in cli(f"fit {files} -o model.npz", 2)


def test_the_table_of_status_can_be_fitted_when_its_last_run_failed(cli):
    script('[ "$run" = 19 ] && exit 1')
    cli("run study.toml --budget 20")
    cli("status study.toml -o runs.csv")
    assert "19 ok, 1 failed" in cli("fit study.toml runs.csv -o again.npz")


@pytest.mark.filterwarnings("default::multilattice.AccuracyWarning")
def test_a_table_of_runs_shows_where_they_failed(cli, rng):
    a, b = rng.uniform(0, 6, 80), rng.normal(1, 1, 80)
    lines = [
        f'{a},{b},0,"failed; see the log"' if a > 4.5 else f"{a},{b},{a + b},ok"
        for a, b in zip(a, b, strict=True)
    ]
    lines.sort(key=lambda line: "failed" in line)
    Path("runs.csv").write_text("\n".join(["a,b,y,status", *["0.1,1,nan,pending"] * 30, *lines]))
    assert "where a > 4." in cli("fit study.toml runs.csv -o again.npz")


@pytest.mark.parametrize("command", ["run study.toml --budget 4", "fit study.toml"])
def test_a_series_does_not_replace_a_table(cli, command):
    Path("runs.csv").write_text("a,b,y")
    assert "-o names the series" in cli(f"{command} -o runs.csv", 1)
    assert Path("runs.csv").read_text() == "a,b,y"


def test_notes_and_statuses_in_a_told_table(cli):
    cli("ask study.toml --count 4")
    Path("t.csv").write_text("id,y,status,note\n0,1.5,OK.,checked\n1,0,fine,\n2,0,,solver ran\n3,0,,diverged")
    text = cli("tell study.toml t.csv")
    assert "column 'note'" in text
    assert "such as 'fine'" in text
    assert ml.read_samples("study.samples").reasons == {1: "fine", 3: "diverged"}


@pytest.mark.filterwarnings("default::multilattice.AccuracyWarning")
def test_status_warns_if_only_some_kinds_of_run_have_come_back(cli):
    cli("ask study.toml --count 80 -o all.csv")
    answer([row for row in rows("all.csv") if float(row["a"]) < 3], "done.csv")
    cli("tell study.toml done.csv")
    assert "no run has a between" in cli("status study.toml")


def test_fit_to_existing_runs(cli, rng):
    a, b = rng.uniform(0, 6, 30), rng.normal(1, 1, 30)
    lines = [f"{n},{b[n]},{a[n] + 2 * b[n]},{a[n]},ok" for n in range(30)]
    lines += ["30,1,,2,ok", "31,1,0,2,not converged"]
    Path("old.csv").write_text("\n".join(["run,B [m],y,a,status", *lines]))
    assert "2 failed" in cli("fit study.toml old.csv -o model.npz")
    assert_is_the_sum("model.npz")


def sallen_key(r1, r2, ra, rb, c1, c2):
    """The gain at 1 kHz in dB, and the frequency at which it has fallen by 3 dB."""
    k = 1 + rb / ra
    square, linear = r1 * r2 * c1 * c2, (r1 + r2) * c2 + r1 * c1 * (1 - k)
    w, half = 2e3 * np.pi, square - linear**2 / 2
    gain = 20 * np.log10(k / np.hypot(1 - square * w**2, linear * w))
    cutoff = np.sqrt(half + np.sqrt(half**2 + square**2 * (10**0.3 - 1))) / square / (2 * np.pi)
    return np.stack([gain, cutoff], axis=-1)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_agrees_with_the_closed_form(cli):
    shutil.copytree(
        ROOT / "examples" / "filter", "the filter", ignore=shutil.ignore_patterns("*.samples", "*.runs")
    )
    cli("run 'the filter/filter.toml' --jobs 2 -o filter.npz")
    # Gauss quadrature on a full grid gives the indices of the closed form.
    (z, normal), (u, uniform) = np.polynomial.hermite_e.hermegauss(6), np.polynomial.legendre.leggauss(6)
    axes = [16e3 + 267 * z, 16e3 + 267 * z, 10e3 + 33 * z, 5.9e3 + 20 * z, 1e-8 + 1e-9 * u, 1e-8 + 1e-9 * u]
    weights = np.prod(np.meshgrid(*[normal / normal.sum()] * 4, *[uniform / 2] * 2, indexing="ij"), axis=0)[
        ..., None
    ]
    values, every = sallen_key(*np.meshgrid(*axes, indexing="ij")), tuple(range(6))

    def variance_of_mean(over):
        means = (weights * values).sum(over, keepdims=True) / weights.sum(over, keepdims=True)
        return (weights * (means - (weights * values).sum(every)) ** 2).sum(every)

    variance, series = variance_of_mean(()), ml.load("filter.npz")
    first = [variance_of_mean(every[:axis] + every[axis + 1 :]) / variance for axis in every]
    total = [1 - variance_of_mean((axis,)) / variance for axis in every]
    assert series.output_names == ("gain", "cutoff")
    np.testing.assert_allclose(series.sobol().first, first, atol=1e-4)
    np.testing.assert_allclose(series.sobol().total, total, atol=1e-4)
    np.testing.assert_allclose(series.variance(), variance, rtol=3e-4)
