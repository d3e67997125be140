"""Text with places for a run's values: {name}, or {name:format}."""

import re
from collections.abc import Collection, Mapping

from .._base.errors import FormatError
from . import keys

# Places that every run fills besides its inputs.
BUILT_IN = ("study_dir", "run_dir", "id")

# Simulators' own languages are full of braces, so only a known name makes a place. ${x} is a shell's.
_PLACE = re.compile(r"(?<!\$)\{(?:\{([^{}\n]+)\}|([^{}\n]+))\}")
_FORMAT = re.compile(r"[<>]?[-+ ]?0?\d{0,2}(?:\.\d{1,2})?[eEfFgGd]?")


def _parts(inside: str, names: Collection[str]) -> tuple[str, str]:
    name, colon, form = inside.rpartition(":")
    return (name, form) if colon and inside not in names else (inside, "")


def places(key: str, text: str, names: Collection[str]) -> list[str]:
    """The words in single braces, known or not. The formats of the known ones are checked."""
    found = []
    for match in _PLACE.finditer(text):
        name, form = _parts(match[2] or "", names)
        if name in names and form and (not _FORMAT.fullmatch(form) or name in ("study_dir", "run_dir")):
            raise FormatError(f"{key}: {match[0]} has no format of a number, such as .6e, 10.4f or d")
        if name in names or name.isidentifier():
            found.append(name)
    return found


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
        return value
    if form.endswith("d"):
        return format(value, re.sub(r"(\.\d+)?d", ".0f", form))
    return format(float(value), form) if form else repr(float(value)).removesuffix(".0")
