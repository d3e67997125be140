"""Opening saved plans and series."""

from .._base.atomic import PathLike
from .._base.errors import FormatError, LimitError
from .._io import archive
from .._surrogate.series import Series
from .plan import Plan


def load(path: PathLike) -> Plan | Series:
    """The plan or series that `save` wrote. A plan's guarantee is derived again as it loads."""
    try:
        parts = archive.read(path)
        kind = str(archive.field(parts, "kind", "U", 0))
        if kind not in ("plan", "series"):
            raise FormatError(f"it holds a {kind!r}, not a plan or a series")
        return (Plan if kind == "plan" else Series)._from_parts(parts)
    except LimitError as error:
        raise LimitError(f"cannot load {path}: {error}") from error
    except ValueError as error:
        raise FormatError(f"cannot load {path}: {error}") from error
