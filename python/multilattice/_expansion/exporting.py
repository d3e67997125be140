"""An expansion as a source file."""

from .._base.atomic import PathLike
from .._export.source import Source
from .._export.tables import Link, Scale, Tables
from .expansion import Expansion
from .scales import Scales


def export(expansion: Expansion, path: PathLike) -> None:
    inputs, rows = expansion.inputs, expansion.frequencies.narrow()
    tables = Tables(inputs, expansion.axes, rows, expansion.table, _exported(expansion.scales))
    Source(tables, inputs, expansion.outputs, expansion.is_real).write(path)


def _exported(scales: Scales) -> list[Scale]:
    exported = []
    for sign, shift, caps, (low, high), bounds in zip(
        scales.signs, scales.shifts, scales.caps, scales.limits, scales.bounds, strict=True
    ):
        if sign:
            exported.append(Scale(Link.EXPONENTIAL, shift, sign, *caps, *bounds))
        else:
            link = Link.LOGISTIC if low < high else Link.SUM
            exported.append(Scale(link, low, high - low, 0.0, 0.0, *bounds))
    return exported
