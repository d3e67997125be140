"""Opening saved plans and series."""

from . import _archive
from ._atomic import PathLike
from ._errors import FormatError, LimitError
from ._plan import Plan
from ._series import Series


def load(path: PathLike) -> Plan | Series:
    """The plan or series that `save` wrote. A plan's guarantee is derived again as it loads."""
    try:
        parts = _archive.read(path)
        kind = str(_archive.field(parts, "kind", "U", 0))
        if kind not in ("plan", "series"):
            raise FormatError(f"it holds a {kind!r}, not a plan or a series")
        return (Plan if kind == "plan" else Series)._from_parts(parts)
    except LimitError as error:
        raise LimitError(f"cannot load {path}: {error}") from error
    except ValueError as error:
        raise FormatError(f"cannot load {path}: {error}") from error
