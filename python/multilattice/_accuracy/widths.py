"""What the cross-validation of a fit to runs says of its error at each point."""

from dataclasses import dataclass

from .. import _core
from .._base.checks import Floats


@dataclass(frozen=True, eq=False)
class Widths:
    uncertainty: _core.Uncertainty
    # Per output, the root mean square of the error that these widths hold. The series may have more by now.
    errors: Floats
