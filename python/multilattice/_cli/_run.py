"""`multilattice run`."""

import dataclasses
import importlib
import os
import signal
import threading
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._base.errors import FormatError, SamplingError
from .._fitting.study import Study
from .._outside.outputs import is_part
from .._outside.program import Halt, Program
from .._outside.study_file import StudyFile, checked_setting, read_study_file, warn_of_slips
from .._report import page
from .._surrogate.series import Series, findings_of
from . import _aims, _destinations, _roles, _studies
from ._destinations import check_output, check_report_name, check_series_name
from ._files import report
from ._options import Signalled, UsageError

HELP = "run a program at the points of a study, and fit a series to its outputs"

_FLAGS = {
    "budget": (int, "N", "the most runs in all, earlier and failed ones too"),
    "q2": (float, "Q", "stop once this share of each output's variance is predicted, such as 0.99"),
    "jobs": (int, "N", "runs at a time (default: 1)"),
    "timeout": (float, "SECONDS", "end a run that takes longer, with all its processes"),
    "retries": (int, "N", "further tries of a run that fails"),
    "keep": (str, "failed|all", "whose directories stay (default: failed)"),
}
# `status`, `ask` and `tell` hold the samples for a moment; another `run` holds them for longer.
_WAIT_SECONDS = 1.0


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="the series (default: STUDY.npz)")
    parser.add_argument("--report", metavar="FILE", help="also write the report, an .html file")
    parser.add_argument("--retry-failed", action="store_true", help="run again what failed earlier")
    parser.add_argument("--scheduler", metavar="ADDRESS|FILE", help="run on this Dask cluster")
    group = parser.add_argument_group("settings", "in place of those in the study file")
    for name, (kind, metavar, text) in _FLAGS.items():
        group.add_argument(f"--{name}", type=kind, metavar=metavar, help=text)
    _roles.add_flags(parser, for_tables=False)
    _aims.add_flags(parser)


def run(arguments: Namespace) -> None:
    file = _settled(arguments)
    output = arguments.output or str(file.beside(".npz"))
    check_series_name(output)
    check_output(output, _destinations.stored("series"), *file.own_files)
    if arguments.report:
        check_report_name(arguments.report)
        check_output(arguments.report, _destinations.page, output, *file.own_files)
    program = file.program()
    program.check(is_local=arguments.scheduler is None)
    warn_of_slips(file)
    with _executor(arguments.scheduler, file.jobs) as executor:
        if not file.samples.exists():
            program.forget()
        study = _studies.open_study(file, create=True)
        # The checkpoint may remember that the study is partial.
        program = file.program(study._journal.is_partial)
        series = _sample(file, study, program, executor, arguments.retry_failed)
    series.save(output)
    samples = study.samples
    if arguments.report:
        page.write(findings_of(series), arguments.report, file.path.name, _studies.failures(file, samples))
    saved = " and ".join(filter(None, (output, arguments.report)))
    report(output, f"{_studies.study_summary(file, study, series)}\nsaved {saved}", is_named=False)


def _settled(arguments: Namespace) -> StudyFile:
    given = {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
    try:
        flags = {name: checked_setting(name, value, f"--{name}") for name, value in given.items()}
    except FormatError as error:
        raise UsageError(str(error)) from None
    if arguments.scheduler and "jobs" in flags:
        raise UsageError("--jobs does not apply to --scheduler; each thread of the cluster takes one run")
    file = _roles.with_partial(read_study_file(arguments.study), arguments)
    # As a flag, q2 takes the place of the file's aim.
    file = _aims.with_flags(dataclasses.replace(file, aim=None) if "q2" in flags else file, arguments)
    file = dataclasses.replace(file, **flags)
    if file.aim is not None and file.q2 is not None:
        raise UsageError("give an aim or --q2, not both")
    if file.budget is None and file.q2 is None:
        raise UsageError(f"say when to stop, with --budget or --q2, or with budget = ... in {file.path}")
    return file


@contextmanager
def _executor(scheduler: str | None, jobs: int) -> Iterator[Any]:
    if scheduler is None:
        with ThreadPoolExecutor(jobs) as pool:
            yield pool
        return
    try:
        distributed = importlib.import_module("distributed")
    except ImportError as error:
        raise ImportError("--scheduler needs Dask; install it with: pip install distributed") from error
    with distributed.Client(
        **{"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
    ) as client:
        yield client


def _sample(file: StudyFile, study: Study, program: Program, executor: Any, retry_failed: bool) -> Series:
    with study._journal.locked(_WAIT_SECONDS), program.running(), warnings.catch_warnings():
        _studies.ignore_failed_runs()
        _resume(file, study, program)
        try:
            with _ending_at_signals(program):
                return study.run(
                    program,
                    budget=file.budget,
                    q2=file.q2,
                    aim=file.aim,
                    vectorized=False,
                    executor=executor,
                    chunk_size=1,
                    retries=file.retries,
                    with_ids=True,
                    retry_failed=retry_failed,
                )
        except Halt as error:
            raise ValueError(str(error)) from None
        except SamplingError as error:
            failed = _studies.failures(file, study.samples)
            first = next((failure for failure in failed if failure.id == error.node), None)
            if first is None:
                raise
            lead = str(error).partition(":")[0]
            sentences = [f"{lead}. Mend that and run again. Run {first.id}: {first.reason}"]
            raise ValueError("; ".join(sentences + _studies.salvage(study))) from None
        finally:
            samples = study.samples
            program.tidy(samples.ids[samples.status == "ok"].tolist())


def _resume(file: StudyFile, study: Study, program: Program) -> None:
    """Checks the study file against the earlier runs: refuses other outputs, and warns of another command."""
    samples = study.samples
    program.forget(list(samples.reasons))
    expected = program.sorter.expected
    expected.extend(samples.output_names or () if (samples.status == "ok").any() else ())
    for name in file.declared.claimed(expected, (), ()):
        raise ValueError(
            f"the runs so far have {name!r} as an output, and not as a gradient or a noise; undo that "
            f"change, or delete {file.samples} to start again"
        )
    for name in file.output_names or ():
        if expected and not any(is_part(known, name) for known in expected):
            raise ValueError(f"the runs so far have no output {name!r}; delete {file.samples} to start again")
    for known in expected:
        if file.output_names and not any(is_part(known, name) for name in file.output_names):
            raise ValueError(
                f"the runs so far have the output {known!r}; put it back, or delete {file.samples}"
            )
    notes = [note for note in study._journal.notes if isinstance(note, dict) and "program" in note]
    if notes[-1:] != [{"program": program.fingerprint}]:
        if notes and expected:
            warnings.warn(
                "the command, a template or an output has changed since the earlier runs, which are kept; "
                f"delete {file.samples} if their values would now differ",
                stacklevel=1,
            )
        study._journal.note({"program": program.fingerprint})


@contextmanager
def _ending_at_signals(program: Program) -> Iterator[None]:
    """Ends the running programs at once on a signal. A sampler would wait for them, and one may hang."""

    def end(number: int, _: object) -> None:
        program.stop()
        raise Signalled(number, "interrupted. The finished runs are saved: run again to go on")

    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
    # A signal that is being ignored, as under nohup, stays ignored.
    numbers = [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, end) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
