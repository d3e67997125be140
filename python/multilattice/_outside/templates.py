"""Templates: text with placeholders for a run's values, written {name} or {name:format}."""

import re
from collections.abc import Collection, Mapping

from .._base.errors import FormatError
from . import keys

# What a place can hold.
REAL, WHOLE, TEXT = "real", "whole", "text"
# Places that every run fills besides its inputs.
BUILT_IN = {"study_dir": TEXT, "run_dir": TEXT, "id": WHOLE}

# Simulators' input files are full of braces, so only a known name is a placeholder. ${x} is left to the
# shell.
_PLACE = re.compile(r"(?<!\$)\{(?:\{([^{}\n]+)\}|([^{}\n]+))\}")
_FORMAT = re.compile(r"[<>]?[-+ ]?0?\d{0,2}(?:\.\d{1,2})?[eEfFgGd]?")
_TEXT_FORMAT = re.compile(r"[<>]?(?:[1-9]\d?)?s?")


def _parts(inside: str, names: Collection[str]) -> tuple[str, str]:
    name, colon, form = inside.rpartition(":")
    return (name, form) if colon and inside not in names else (inside, "")


def places(key: str, text: str, kinds: Mapping[str, str]) -> list[str]:
    """The words in single braces, known or not. The formats of the known ones are checked."""
    found = []
    for match in _PLACE.finditer(text):
        name, form = _parts(match[2] or "", kinds)
        if name in kinds and (fault := _fault(form, kinds[name])):
            raise FormatError(f"{key}: {match[0]} {fault}")
        if name in kinds or name.isidentifier():
            found.append(name)
    return found


def _fault(form: str, kind: str) -> str | None:
    if kind == TEXT:
        return None if _TEXT_FORMAT.fullmatch(form) else "is text, whose format is a width such as 8 or >8"
    if not _FORMAT.fullmatch(form):
        return "has no format of a number, such as .6e, 10.4f or d"
    if kind == REAL and form.endswith("d"):
        return (
            "would round an input that is not whole, and the fit would not know; "
            "declare it as { integers = [low, high] }, or give a format such as .6e"
        )
    return None


def refuse_unknown(key: str, word: str, names: Collection[str]) -> None:
    raise FormatError(
        f"{key}: {{{word}}} is not an input; {keys.advice(word, names)} "
        f"(write {{{{{word}}}}} for the braces themselves)"
    )


def fill(text: str, values: Mapping[str, float | str]) -> str:
    """{{name}} stands for {name} itself. What is filled in is not looked at again."""

    def filled(match: re.Match[str]) -> str:
        name, form = _parts(match[1] or match[2], values)
        if match[1]:
            return f"{{{match[1]}}}" if name in values or name.isidentifier() else match[0]
        return _spelled(values[name], form) if name in values else match[0]

    return _PLACE.sub(filled, text)


def _spelled(value: float | str, form: str) -> str:
    """By default with all digits, and a whole number without a point, as a count must be."""
    if isinstance(value, str):
        return format(value, form)
    if not form:
        return repr(float(value)).removesuffix(".0")
    if form.endswith("d") or (value % 1 == 0 and abs(value) < 2**53 and not re.search("[.eEfFgG]", form)):
        return format(int(value), re.sub(r"(\.\d+)?d", "", form))
    return format(float(value), form)
