"""The [aim] of a study file."""

from typing import Any

from .._base.errors import FormatError
from .._space.aims import Aim, Maximum, Minimum, Threshold
from . import keys

_OF_THRESHOLD, _OF_OPTIMUM = ("above", "below", "output"), ("minimize", "maximize", "subject_to")


def read_aim(entries: Any) -> Aim | None:
    if entries is None:
        return None
    given = keys.table("aim", entries, (*_OF_THRESHOLD, *_OF_OPTIMUM))
    kinds = [key for key in ("minimize", "maximize") if key in given]
    if not kinds and "above" not in given and "below" not in given:
        raise FormatError(
            'aim needs a line such as above = 1.4, below = 0, minimize = "mass" or maximize = true'
        )
    allowed = (kinds[0], "subject_to") if kinds else _OF_THRESHOLD
    if others := [key for key in given if key not in allowed]:
        kept = next(key for key in allowed if key in given)
        raise FormatError(f"aim has both {kept} and {others[0]}, which do not go together; keep one")
    return _optimum(kinds[0], given) if kinds else _threshold(given)


def _threshold(given: dict[str, Any]) -> Threshold:
    above = keys.number("aim.above", given["above"]) if "above" in given else None
    below = keys.number("aim.below", given["below"]) if "below" in given else None
    if above is not None and below is not None and above >= below:
        raise FormatError("aim.above must be less than aim.below, since the event is above < output < below")
    return Threshold(above, below, keys.name("aim.output", given["output"]) if "output" in given else None)


def _optimum(kind: str, given: dict[str, Any]) -> Minimum | Maximum:
    if given[kind] is not True and not isinstance(given[kind], str):
        raise keys.wrong(f"aim.{kind}", "the name of an output, or true if there is only one", given[kind])
    limits = {
        name: keys.pair(f"aim.subject_to.{name}", ends, may_be_open=True)
        for name, ends in keys.table("aim.subject_to", given.get("subject_to", {})).items()
    }
    output = None if given[kind] is True else keys.name(f"aim.{kind}", given[kind])
    return (Minimum if kind == "minimize" else Maximum)(output, limits)
