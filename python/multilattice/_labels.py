"""What variables are called in tables and pictures."""

from ._stored import Stored


def variable_names(stored: Stored) -> tuple[str, ...]:
    """The given names, or x0, x1, … as in the Sobol table."""
    return stored.names or tuple(f"x{axis}" for axis in range(stored.dim))
