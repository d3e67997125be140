"""Converts the crate's learned fit on lattices to the two parts of a series: expansion and accuracy."""

import numpy as np

from .. import _core
from .._accuracy.accuracy import Estimated
from .._expansion.box import OnBox
from .._io.stored import Layout
from .._space.bases import Basis
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.outputs import Outputs


def learned_accuracy(learned: _core.Learned, outputs: Outputs) -> Estimated:
    errors, norms, deviations = map(np.array, (learned.errors, learned.norms, learned.deviations))
    return Estimated(
        outputs=outputs, n_samples=learned.n_samples, errors=errors, norms=norms, deviations=deviations
    )


def learned_expansion(
    learned: _core.Learned, basis: Basis, inputs: Inputs, outputs: Outputs, is_real: bool
) -> OnBox:
    """Its coefficients are real if the function and the basis are."""
    table = learned.coefficients().reshape(-1, outputs.size)
    layout = Layout(Frequencies(learned.frequencies().reshape(-1, inputs.dim)), basis, inputs)
    return OnBox(layout, table.real if is_real and not basis.is_complex else table, outputs)
