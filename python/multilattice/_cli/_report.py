"""`multilattice report`."""

import os
from argparse import ArgumentParser, Namespace

from .._outside.study_file import read_study_file
from .._report import page
from .._surrogate.series import Series, findings_of
from . import _destinations, _studies
from ._destinations import check_output, check_place, check_report_name
from ._files import is_study_file, load_as, report

HELP = "write one HTML page on a fit: how far to trust it, and what it shows"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a series, or a study file, which adds the causes of failed runs")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: the file's name with .html")
    parser.add_argument("--title", help="default: the file's name")


def run(arguments: Namespace) -> None:
    output = arguments.output or os.path.splitext(arguments.file)[0] + ".html"
    check_place(output, arguments.file)
    check_report_name(output)
    check_output(output, _destinations.page)
    failures = []
    if is_study_file(arguments.file):
        file = read_study_file(arguments.file)
        check_place(output, *file.own_files)
        study = _studies.open_study(file)
        series, failures = _studies.quiet_series(study, file.aim), _studies.failures(file, study.samples)
    else:
        series = load_as(arguments.file, Series)
    page.write(findings_of(series), output, arguments.title or os.path.basename(arguments.file), failures)
    report(output, _studies.accuracy(series))
