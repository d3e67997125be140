"""The flags that give a study an aim, and the answer to it."""

import dataclasses
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from .._outside import keys
from .._outside.outputs import is_part
from .._outside.study_file import StudyFile
from .._report.aim import Answer
from .._space.aims import Aim, Maximum, Minimum, Threshold
from .._space.goals import Event
from .._surrogate.series import Series, findings_of
from ._options import UsageError


def add_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("aim", "what the runs are for, in place of the study file's [aim]")
    for side in ("above", "below"):
        text = f"the probability that an output is {side} X"
        group.add_argument(f"--{side}", type=_threshold, metavar="[OUTPUT=]X", help=text)
    for kind, extreme in (("minimize", "least"), ("maximize", "greatest")):
        text = f"the {extreme} value of an output"
        group.add_argument(f"--{kind}", nargs="?", const="", metavar="OUTPUT", help=text)
    group.add_argument(
        "--subject-to",
        type=_limit,
        action="append",
        metavar="OUTPUT=LOW,HIGH",
        help="limits for an optimum, such as sag=,10; may be repeated",
    )


def _threshold(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        return name, float(number)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor OUTPUT=NUMBER") from None


def _limit(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(","))
    except ValueError:
        name = ""
    if not name:
        raise ArgumentTypeError(f"{text!r} is not OUTPUT=LOW,HIGH, in which one end may be left empty")
    return name, (low, high)


def with_flags(file: StudyFile, arguments: Namespace) -> StudyFile:
    """An aim in the flags takes the place of the file's aim, and of its q2."""
    try:
        aim = _of_flags(arguments)
    except ValueError as error:
        raise UsageError(str(error)) from None
    file = file if aim is None else dataclasses.replace(file, aim=aim, q2=None)
    if file.aim is not None and file.output_names:
        _check_names(file.aim, file.output_names)
    return file


def _of_flags(arguments: Namespace) -> Aim | None:
    sides = {side: given for side in ("above", "below") if (given := getattr(arguments, side))}
    kinds = [kind for kind in ("minimize", "maximize") if getattr(arguments, kind) is not None]
    if len(kinds) + bool(sides) > 1:
        raise ValueError("give one aim: --minimize, --maximize, or a threshold with --above and --below")
    if kinds:
        make = Minimum if kinds == ["minimize"] else Maximum
        return make(getattr(arguments, kinds[0]) or None, dict(arguments.subject_to or ()))
    if arguments.subject_to:
        raise ValueError("--subject-to needs --minimize or --maximize")
    names = {name for name, _ in sides.values() if name}
    if len(names) > 1:
        raise ValueError("--above and --below must be for the same output")
    ends = {side: end for side, (_, end) in sides.items()}
    return Threshold(ends.get("above"), ends.get("below"), next(iter(names), None)) if sides else None


def _check_names(aim: Aim, outputs: list[str]) -> None:
    """Before any run is paid for."""
    if aim.output is None and len(outputs) > 1:
        raise ValueError(f"the aim must name one of the outputs: {', '.join(outputs)}")
    for name in (aim.output, *(() if isinstance(aim, Threshold) else aim.subject_to or ())):
        if isinstance(name, str) and not any(is_part(name, output) for output in outputs):
            raise ValueError(f"the aim names {name!r}, which is no output; {keys.advice(name, outputs)}")


def lines(series: Series) -> list[str]:
    found = findings_of(series)
    return [] if found.aimed is None else Answer(found, found.aimed).sentences()


def facts(series: Series | None) -> dict[str, Any]:
    """For JSON. There are none without an aim."""
    if series is None or (runs := (found := findings_of(series)).aimed) is None:
        return {}
    answer = Answer(found, runs)
    if isinstance(answer.goal, Event):
        return {"probability": answer.probability.value, "interval": answer.probability.interval.tolist()}
    if (row := answer.best) is None:
        return {"best": None}
    inputs = found.expansion.inputs.as_dict(runs.points[row])
    return {"best": {"id": int(runs.ids[row]), "inputs": inputs, "values": answer.values_of(row)}}
