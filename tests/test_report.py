"""The report is one page that needs nothing else, tells the truth, and keeps names as text."""

import subprocess
import sys
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import multilattice as ml
from reference import ROOT

NAME, OUTPUT = '<script>alert("x")</script>', "</svg><img src=x> & $y^$"
TAGS = {
    *("html", "head", "meta", "title", "style", "body", "h1", "h2", "h3", "p", "b", "div", "details"),
    *("summary", "table", "tr", "th", "td", "svg", "g", "path", "rect", "text"),
}


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.text, self.charts = "", []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        assert tag in TAGS
        given = dict(attributes)
        assert not given.keys() & {"src", "href"}
        assert "nan" not in given.get("d", "")
        self.charts += [given["aria-label"]] if tag == "svg" else []

    def handle_data(self, data):
        assert "url(" not in data
        self.text += data + " "


@pytest.fixture
def report(tmp_path):
    def report(series, **options):
        series.report(tmp_path / "report.html", **options)
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return report


@pytest.fixture(scope="module")
def series():
    def model(x):
        return {"flat": np.ones(len(x)), OUTPUT: np.where(x[:, 0] > 0.8, np.nan, x[:, 0] + 2 * x[:, 1])}

    with pytest.warns(ml.AccuracyWarning, match="failed|in all 48 runs"):
        return ml.Study({NAME: (0, 1), "b": (0, 1), "c": 2.0}).run(model, budget=60)


def test_a_study_is_shown_whole_and_names_stay_text(report, series):
    page = report(series, title="<i>Pump</i>")
    for words in (
        NAME,
        OUTPUT,
        "<i>Pump</i>",
        "The fit is in doubt",
        f"Caution: failed runs cluster where {NAME} > 0.",
    ):
        assert words in page.text
    assert "0.8000 (0.8000 to 0.8000)" in page.text
    for chart in ("Sobol", "Distribution", "Predictions", "Convergence", "Main effect of b", "Where"):
        assert any(title.startswith(chart) for title in page.charts)
    assert OUTPUT in Page(series._repr_html_()).text


def test_bars_are_as_long_as_their_indices(series, tmp_path):
    series.report(tmp_path / "report.html")
    source = (tmp_path / "report.html").read_text("utf-8")
    charts = [
        ET.fromstring("<svg" + part.partition("</svg>")[0] + "</svg>") for part in source.split("<svg")[1:]
    ]
    (chart,) = [chart for chart in charts if chart.get("aria-label") == f"Sobol indices of {OUTPUT}"]
    path = next(path for path in chart.iter("path") if "butt" in path.get("style", ""))
    bars = [np.array(bar.replace("H", " ").split(), float) for bar in path.get("d").split("M")[1:]]
    lengths = np.array([end - start for start, _, end in bars])
    np.testing.assert_allclose(lengths / lengths.sum(), [0.8, 0.2, 0], atol=1e-3)


def test_the_worst_output_decides_the_verdict(report, rng):
    x = rng.random((60, 2))
    page = report(ml.fit(x, {"fine": x[:, 0], "noise": rng.normal(size=60)}, [(0, 1)] * 2))
    assert "The fit is poor for 1 of the 2 outputs" in page.text
    assert "Worst output 'noise'" in page.text


@pytest.mark.parametrize("coefficients", [[1, 2j], [0, 0], [1e150, 1e-150], np.ones((2, 15))])
def test_a_series_without_runs_says_what_is_unknown(report, coefficients):
    page = report(ml.Series([0, 1], coefficients))
    assert "The accuracy is unknown" in page.text
    assert "no record of predictions of unseen runs or of convergence" in page.text


def test_files_of_the_releases(report):
    pages = [report(ml.load(path)) for path in sorted((ROOT / "tests" / "data").rglob("series.npz"))]
    assert pages
    assert all(any(title.startswith("Sobol") for title in page.charts) for page in pages)


def test_no_matplotlib_is_needed(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; import multilattice as ml; "
    code += "ml.Series([1], [1]).report('r')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert "<svg" in (tmp_path / "r").read_text("utf-8")


def test_the_same_charts_in_matplotlib(series):
    effect, histogram, unseen, failed, bars = Figure().subplots(5)
    x, y = ml.plot.main_effect(series, effect, output=OUTPUT).lines[0].get_data()
    np.testing.assert_allclose(y, 0.5 + 2 * x, atol=1e-6)
    # The density of a + 2b is a trapezium, with 5% below √0.2.
    lines = ml.plot.distribution(series, histogram, output=1).lines
    np.testing.assert_allclose([line.get_xdata()[0] for line in lines], [0.2**0.5, 3 - 0.2**0.5], atol=5e-3)
    x, y = ml.plot.predictions(series, unseen, output=1).lines[1].get_data()
    assert (x.tolist(), y.tolist()) == (
        series.diagnostics.actual[:, 1].tolist(),
        series.diagnostics.predicted[:, 1].tolist(),
    )
    assert ml.plot.failures(series, failed).lines[1].get_xdata().min() > 0.8
    assert failed.get_xlabel() == NAME
    assert len(ml.plot.sobol(series, bars, output=1).collections) == 2
    bars.figure.draw_without_rendering()
