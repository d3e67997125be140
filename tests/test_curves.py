"""Outputs that are curves: their aggregated Sobol indices, and how summaries and the report show them."""

import json
import pickle
import xml.etree.ElementTree as ET

import numpy as np
import pytest

import multilattice as ml
from multilattice._cli import main
from multilattice._cli._studies import summary
from multilattice._report import charts
from multilattice._surrogate.series import findings_of

TIMES = np.linspace(0, 1, 200)
INPUTS = dict.fromkeys("abc", (-1, 1))


def model(x):
    a, b, c = x.T[..., None]
    return {"wave": a * (1 - TIMES) + 2 * b * TIMES + 3 * a * c * TIMES**2, "peak": x @ [0, 30, 10]}


def parts_of_the_wave():
    """The variance of each of its three terms at each time. An input has the variance 1/3."""
    return np.array([(1 - TIMES) ** 2 / 3, 4 * TIMES**2 / 3, TIMES**4])


def indices_of_the_wave():
    a, b, ac = parts_of_the_wave().sum(axis=1) / parts_of_the_wave().sum()
    return np.array([a, b, 0]), np.array([a + ac, b, ac])


@pytest.fixture(scope="module")
def series():
    return ml.Study(INPUTS, scale="linear").run(model, budget=60)


def info(series, tmp_path, capsys, *options):
    series.save(tmp_path / "series.npz")
    assert main(["info", str(tmp_path / "series.npz"), *options]) == 0
    return capsys.readouterr().out


def test_aggregated_indices_are_shares_of_the_summed_variance(series):
    a, b, ac = parts_of_the_wave().sum(axis=1)
    first = np.array([a, b + 300, 100 / 3])
    variance, found = first.sum() + ac, series.sobol().aggregated
    np.testing.assert_allclose(found.first, first / variance, atol=1e-8)
    np.testing.assert_allclose(found.total, (first + np.array([ac, 0, ac])) / variance, atol=1e-8)
    assert pickle.loads(pickle.dumps(found)).total.tolist() == found.total.tolist()
    assert repr(found).splitlines()[2].split() == ["b", f"{found.first[1]:.4f}", f"{found.total[1]:.4f}"]


def test_on_the_log_scale_the_weights_are_the_variances_of_f():
    series = ml.Study([(0, 1)] * 2, scale="log").run(lambda x: np.exp(x * [1, 2]), budget=30)
    variances = np.array([np.expm1(2 * k) / (2 * k) - (np.expm1(k) / k) ** 2 for k in (1, 2)])
    np.testing.assert_allclose(series.sobol().aggregated.first, variances / variances.sum(), atol=1e-4)


@pytest.mark.parametrize(
    ("coefficients", "shares"),
    [
        ([3, 1], [0.9, 0.1]),
        ([[3e200, 0], [0, 1e200]], [0.9, 0.1]),
        ([[3e-200, 0, 0], [0, 1e-200j, 0]], [0.9, 0.1]),
        ([[0, 0], [0, 0]], [0, 0]),
    ],
)
def test_aggregated_indices_of_single_huge_complex_and_constant_outputs(coefficients, shares):
    found = ml.Series([[1, 0], [0, 1]], coefficients).sobol().aggregated
    np.testing.assert_allclose([found.first, found.total], [shares, shares], atol=1e-12)


def test_printed_indices_list_the_scalar_first_and_the_curve_in_one_line(series):
    lines, (a, b, c) = repr(series.sobol()).splitlines(), indices_of_the_wave()[1]
    assert lines[2].startswith("  peak: b 0.9000, c 0.1000")
    assert lines[3] == f"  wave (200 values): b {b:.4f}, a {a:.4f}, c {c:.4f}"
    assert lines[4].startswith("Output 'peak'")
    assert len(lines) == 9


def test_printed_indices_of_a_curve_alone_are_aggregated():
    series = ml.Study(INPUTS, scale="linear").run(lambda x: model(x)["wave"].reshape(-1, 10, 20), budget=60)
    np.testing.assert_allclose(series.sobol().aggregated.total, indices_of_the_wave()[1], atol=1e-8)
    assert repr(series.sobol()).endswith(f"have each value:\n{series.sobol().aggregated!r}")


def test_info_lists_the_scalar_first_and_the_curve_in_one_line(series, tmp_path, capsys):
    text = info(series, tmp_path, capsys)
    *_, outputs, variables = (table.splitlines() for table in text.split("\n\n"))
    assert [line.split()[0] for line in outputs] == ["output", "peak", "wave"]
    variances = parts_of_the_wave().sum(axis=0)
    assert f"{variances.min():.6g} to {variances.max():.6g}" in outputs[2]
    assert variables[0].split()[3:] == ["first(peak)", "total(peak)", "first(wave)", "total(wave)"]
    shares = np.array([line.split()[5:] for line in variables[1:]], float)
    np.testing.assert_allclose(shares.T, indices_of_the_wave(), atol=1e-4)
    assert len(text) < 1200
    facts = json.loads(info(series, tmp_path, capsys, "--json"))
    assert len(facts["mean"]) == 201
    assert facts["sobol_aggregated"]["total"] == series.sobol().aggregated.total.tolist()


@pytest.mark.parametrize(("spelling", "words"), [("T[{}]", "T (30 values)"), ("y{}", "and 22 more outputs")])
def test_info_stays_short_for_the_many_columns_of_a_table(spelling, words, rng, tmp_path, capsys):
    x = rng.uniform(-1, 1, (40, 3))
    series = ml.fit(x, {spelling.format(k): x @ [1, k, 0] for k in range(30)}, INPUTS)
    text = info(series, tmp_path, capsys)
    assert words in text
    assert len(text) < 2500


def test_other_summaries_list_the_scalar_first_and_the_curve_in_one_line(series):
    assert "201 outputs [peak, wave (200 values)]" in repr(series)
    _, peak, wave = summary(series)[-1].splitlines()
    a, b, c = indices_of_the_wave()[1]
    assert peak.startswith("peak")
    assert wave.startswith("wave (200 values)")
    assert wave.endswith(f"b {b:.0%}, a {a:.0%}, c {c:.0%}")
    assert series._repr_html_().count("<tr>") == 3


def test_the_charts_of_a_curve_hold_its_band_and_its_indices(series, rng):
    band, along, whole, _ = charts.along_outputs(findings_of(series), "wave", range(200))
    low, median, high = np.quantile(model(rng.uniform(-1, 1, (20_000, 3)))["wave"], [0.05, 0.5, 0.95], axis=0)
    np.testing.assert_allclose(band.marks[0].y, median, atol=0.05)
    np.testing.assert_allclose(band.marks[0].intervals.T, [low, high], atol=0.07)
    a, b, ac = parts_of_the_wave() / parts_of_the_wave().sum(axis=0)
    assert [mark.label for mark in along.marks] == list(whole.rows) == ["b", "a", "c"]
    np.testing.assert_allclose([mark.y for mark in along.marks], [b, a + ac, ac], atol=1e-8)
    np.testing.assert_allclose(whole.marks[1].x, indices_of_the_wave()[1][[1, 0, 2]], atol=1e-8)


def test_the_report_draws_a_curve_once(series, tmp_path):
    series.report(tmp_path / "report.html")
    source = (tmp_path / "report.html").read_text("utf-8")
    drawn = [ET.fromstring(f"<svg{part.partition('</svg>')[0]}</svg>") for part in source.split("<svg")[1:]]
    titles = [chart.get("aria-label") for chart in drawn]
    assert titles[:2] == ["Median and central 90% of wave", "Total Sobol indices along wave"]
    assert any("opacity:.22" in path.get("style", "") for path in drawn[0].iter("path"))
    assert source.count('class="output"') == 2
    assert source.index("<b>peak") < source.index("<b>wave[")


def test_the_report_of_a_constant_curve(tmp_path):
    ml.Series([0, 1], [np.ones(20), np.zeros(20)]).report(tmp_path / "report.html")
    source = (tmp_path / "report.html").read_text("utf-8")
    assert "the output (20 values)" in source
    assert "nan" not in source
