"""Checks of the values in a study file. Each error names the key at fault."""

import difflib
import math
import re
from collections.abc import Collection, Iterable
from typing import Any

from .._base.errors import FormatError
from .._io.tables.text import shown

# The most valid names that a message lists, if none is close to the wrong one.
_MOST_LISTED = 16


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, 1)
    return by_folded[close[0]] if close else None


def advice(word: str, known: Collection[str]) -> str:
    if (close := nearest(word, known)) is not None:
        return f"did you mean {close!r}?"
    listed = ", ".join(list(known)[:_MOST_LISTED]) + ", ..." * (len(known) > _MOST_LISTED)
    return f"the choices are {listed}" if known else "there are none"


def wrong(key: str, expected: str, value: Any) -> FormatError:
    spelled = str(value).lower() if isinstance(value, bool) else repr(value)
    return FormatError(
        f"{key} must be {expected}, not {spelled if len(spelled) < 60 else spelled[:57] + '...'}"
    )


def table(key: str, value: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise wrong(key, "a table", value)
    for name in value:
        if known is not None and name not in known:
            raise FormatError(f"unknown key {name!r}{f' in {key}' * bool(key)}; {advice(name, known)}")
    return value


def number(key: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """Finite, and strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise wrong(key, "a finite number" + ", without quotes" * isinstance(value, str), value)
    if not above < value < below:
        raise wrong(key, f"above {above:g}" if value <= above else f"below {below:g}", value)
    return float(value)


def pair(key: str, value: Any, *, may_be_open: bool = False) -> tuple[float, float]:
    """[low, high], or the same by name. If it may be open, an end may be infinite or left out."""
    ends = value
    if isinstance(value, dict):
        given = table(key, value, ("low", "high"))
        ends = [given.get("low", -math.inf), given.get("high", math.inf)]
    if not isinstance(ends, list) or len(ends) != 2:
        raise wrong(key, "[low, high]", value)
    low = -math.inf if may_be_open and ends[0] == -math.inf else number(f"low of {key}", ends[0])
    return low, math.inf if may_be_open and ends[1] == math.inf else number(f"high of {key}", ends[1], low)


def integer(key: str, value: Any, least: int = -(2**53)) -> int:
    if number(key, value, below=2.0**53) % 1 or value < least:
        raise wrong(key, "a whole number" + f" of at least {least}" * (value < least), value)
    return int(value)


def switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise wrong(key, "true or false, without quotes", value)
    return value


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise wrong(key, "some text in quotes", value)
    return value


def choice(key: str, value: Any, known: Collection[str]) -> str:
    if text(key, value) not in known:
        raise FormatError(f"{key} cannot be {value!r}; {advice(value, known)}")
    return str(value)


def name(key: str, value: Any) -> str:
    """Checks the name of an input or an output."""
    if re.search("[\udc80-\udcff]", text(key, value)):
        raise FormatError(f"{key}, {shown(value)}, is not in UTF-8; save the file in that encoding")
    if value != value.strip() or not value.isprintable():
        raise wrong(key, "printable, without blanks at its ends", value)
    return str(value)
