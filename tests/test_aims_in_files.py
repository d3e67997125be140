"""Aims in study files and on the command line."""

import json
from pathlib import Path

import pytest
from scipy import stats

import multilattice as ml
from programs import IN_A_STUDY, STUDY, answer, finished, rows, script, started, strays, wait_for

pytestmark = IN_A_STUDY


def test_a_threshold_in_the_study_file(cli):
    Path("study.toml").write_text(STUDY + "[aim]\nabove = 14\n")
    said = cli("run study.toml --budget 24 --jobs 2 --report study.html")
    assert "The probability that y is above 14 is" in said
    assert "stopped at its budget" in said
    assert finished() == list(range(24))
    assert "The probability so far" in Path("study.html").read_text("utf-8")
    # y = a + 2b, with a uniform on (0, 6) and b normal.
    truth = stats.uniform(0, 6).expect(lambda a: stats.norm.sf((12 - a) / 2))
    facts = json.loads(cli("status study.toml --json"))
    assert facts["interval"][0] <= truth <= facts["interval"][1] < 1.2 * truth


def test_ask_and_tell_take_an_aim_from_flags(cli):
    flags = "--maximize y --subject-to y=,9"
    for _ in range(3):
        cli(f"ask study.toml -o points.csv {flags}")
        answer(rows("points.csv"), "points.csv")
        said = cli(f"tell study.toml points.csv {flags}")
    assert "The greatest y within the limits is 9," in said
    best = json.loads(cli("status study.toml --json"))["best"]
    assert 9 - 1e-6 < best["values"]["y"] <= 9
    assert best["id"] == ml.Study.open("study.samples").best().id


def test_a_killed_study_loses_no_run_and_resumes_to_the_same_points(cli):
    line = "run study.toml --budget 24 --jobs 2 --above 14"
    script("while [ $run -ge 18 ] && [ ! -e ../../go ]; do sleep 0.05; done")
    with started(line) as process:
        assert wait_for(lambda: len(finished()) == 18 and Path("study.runs/000019").exists())
        process.kill()
    assert wait_for(lambda: not strays(Path.cwd()))
    Path("go").touch()
    cli(line)
    assert finished() == list(range(24))
    Path("whole.toml").write_text(STUDY)
    cli(line.replace("study.toml", "whole.toml"))
    assert (
        ml.read_samples("study.samples").points.tolist() == ml.read_samples("whole.samples").points.tolist()
    )


@pytest.mark.parametrize(
    ("top", "aim", "flags", "message"),
    [
        ("", "minimise = true", "", "did you mean 'minimize'"),
        ("", "minimize = true\nabove = 1", "", "both minimize and above"),
        ("", 'output = "y"', "", "aim needs a line"),
        ("", "maximize = 1", "", "the name of an output"),
        ("", "above = 2\nbelow = 1", "", "less than aim.below"),
        ("q2 = 0.9", "above = 2", "", "both q2 and an [aim]"),
        ('outputs = ["mass", "sag"]', "minimize = true", "", "must name one of the outputs"),
        ('outputs = ["mass", "sag"]', 'minimize = "mass"\nsubject_to.sga.high = 1', "", "did you mean 'sag'"),
        ("", "above = 2", "--minimize --above 1", "give one aim"),
        ("", "above = 2", "--subject-to y=,1", "needs --minimize"),
        ("", "above = 2", "--minimize --subject-to y=1", "is not OUTPUT=LOW,HIGH"),
        ("", "above = 2", "--below 1 --q2 0.9", "not both"),
    ],
)
def test_a_wrong_aim_costs_no_run(cli, top, aim, flags, message):
    Path("study.toml").write_text(f"{top}\n{STUDY}[aim]\n{aim}\n")
    assert message in cli(f"run study.toml --budget 20 {flags}", 2 if flags else 1)
    assert finished() == []
