"""An expansion from the entries of a file."""

from .._base import checks
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts
from .._io.stored import Layout
from .._space.outputs import Outputs
from .box import OnBox
from .chaos import Chaos
from .expansion import Expansion


def expansion_from(parts: Parts) -> Expansion:
    layout, is_table = Layout.from_parts(parts), "coefficients" in parts and parts["coefficients"].ndim == 2
    table = archive.field(parts, "coefficients", "fc", 1 + is_table)
    table = checks.table("coefficients", table, layout.frequencies.count, "frequency")
    outputs = Outputs((table.shape[1:],))
    if "outputs" in parts:
        outputs = archive.unpacked(parts, "outputs", Outputs.from_description)
        if outputs.size != checks.columns(table).shape[1]:
            raise FormatError("there must be one column of coefficients per output")
    if layout.inputs.marginals is None:
        return OnBox(layout, table, outputs)
    return Chaos.from_parts(parts, layout, table, outputs)
