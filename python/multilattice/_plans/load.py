"""Opening saved plans and series."""

from .._base.atomic import PathLike
from .._base.errors import FormatError, LimitError
from .._io import archive
from .._surrogate.series import Series, from_parts
from .plan import Plan


def load(path: PathLike) -> Plan | Series:
    """Opens a plan or a series. Nothing is unpickled, and a plan's guarantee is checked again.

    Parameters
    ----------
    path : str or path
        A file that `Plan.save` or `Series.save` wrote, in this release or an earlier one.

    Returns
    -------
    Plan or Series
        Equal to the one that was saved.

    Raises
    ------
    FormatError
        If the file is damaged, of another kind, or from a newer release.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Plan([-1, 0, 1]).save("plan.npz")
    >>> ml.load("plan.npz").frequencies.tolist()
    [[-1], [0], [1]]
    """
    try:
        parts = archive.read(path)
        kind = str(archive.field(parts, "kind", "U", 0))
        if kind not in ("plan", "series"):
            raise FormatError(f"it holds a {kind!r}, not a plan or a series")
        return Plan._from_parts(parts) if kind == "plan" else from_parts(parts)
    except LimitError as error:
        raise LimitError(f"cannot load {path}: {error}") from error
    except ValueError as error:
        raise FormatError(f"cannot load {path}: {error}") from error
