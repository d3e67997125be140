"""The keys `gradients` and `noise` of a study file."""

from collections.abc import Collection
from typing import Any

from .._base.errors import FormatError
from .._io.tables import numerals
from . import keys
from .roles import Declared, GradientSource, NoiseSource


def read_declared(gradients: Any, noise: Any, inputs: Collection[str]) -> Declared:
    if gradients is None or isinstance(gradients, bool):
        return Declared((), _noise(noise), gradients)
    entries = gradients.items() if isinstance(gradients, dict) else [(None, gradients)]
    sources = [source for output, entry in entries for source in _gradient(output, entry, inputs)]
    return Declared(tuple(sources), _noise(noise))


def _gradient(output: str | None, entry: Any, inputs: Collection[str]) -> list[GradientSource]:
    key = "gradients" if output is None else f"gradients.{output}"
    if isinstance(entry, dict):
        given = keys.table(key, entry, inputs).items()
        return [GradientSource(output, own, (keys.name(f"{key}.{own}", name),)) for own, name in given]
    if not isinstance(entry, str | list) or not entry:
        forms = 'a name, a list with a name for each input, or lines such as gradients.y.a = "slope"'
        raise keys.wrong(key, "true, false, " * (output is None) + forms, entry)
    names = [entry] if isinstance(entry, str) else entry
    return [GradientSource(output, None, tuple(keys.name(f"each name in {key}", name) for name in names))]


def _noise(entries: Any) -> tuple[NoiseSource, ...]:
    if entries is None:
        return ()
    sources = []
    for output, entry in entries.items() if isinstance(entries, dict) else [(None, entries)]:
        key = "noise" if output is None else f"noise.{output}"
        # A number in quotes is refused below, as it would be taken for a name.
        if isinstance(entry, str) and not numerals.is_number(entry):
            sources.append(NoiseSource(output, keys.name(key, entry)))
        elif isinstance(entry, list | dict):
            raise keys.wrong(key, "a standard deviation, or the name of the result that holds it", entry)
        elif (level := keys.number(key, entry)) < 0:
            raise FormatError(f"{key} is a standard deviation, which cannot be negative")
        else:
            sources.append(NoiseSource(output, level))
    return tuple(sources)
