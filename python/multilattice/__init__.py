"""The FFT for functions of many variables, on multiple rank-1 lattices.

Start with `Study` for a simulation with uncertain inputs, and `fit` if its runs exist already. For a
function on a box take `approximate` if you can name the frequencies, `adapt` if you cannot, and
`Plan` to do the sampling yourself. For an integral alone, take `integrate`.
"""

from . import _core, plot
from ._accuracy.diagnostics import Diagnostics
from ._base.errors import (
    AccuracyWarning,
    ConvergenceError,
    FormatError,
    LimitError,
    SamplingError,
    SeparationError,
)
from ._base.threads import get_num_threads, set_num_threads
from ._cubature.integral import Integral
from ._cubature.integrate import integrate
from ._expansion.multiplier import Multiplier
from ._fitting.adapt import adapt
from ._fitting.aiming.best import Run
from ._fitting.approximate import approximate
from ._fitting.fit import fit
from ._fitting.sparse.fft import sparse_fft
from ._fitting.study import Study
from ._io.tables.reader import read_table
from ._io.tables.table import Table
from ._plans.lattice import Lattice, halving_bound, reduction_bound, single_lattice
from ._plans.lattice_files import read_lattice, write_lattice
from ._plans.load import load
from ._plans.operators import SamplingOperator, sampling_operator
from ._plans.plan import Plan
from ._sampling.journal import read_samples
from ._sampling.samples import Samples
from ._space.aims import Maximum, Minimum, Threshold
from ._space.builders import anova_set, hyperbolic_cross, lp_ball, random_frequencies
from ._space.kinds import Categories, Empirical, Periodic
from ._statistics.optimum import Optimum
from ._statistics.probability import Probability
from ._statistics.shapley import Shapley
from ._statistics.sobol import Sobol
from ._surrogate.series import Series

__version__ = _core.VERSION

__all__ = [
    "AccuracyWarning",
    "Categories",
    "ConvergenceError",
    "Diagnostics",
    "Empirical",
    "FormatError",
    "Integral",
    "Lattice",
    "LimitError",
    "Maximum",
    "Minimum",
    "Multiplier",
    "Optimum",
    "Periodic",
    "Plan",
    "Probability",
    "Run",
    "Samples",
    "SamplingError",
    "SamplingOperator",
    "SeparationError",
    "Series",
    "Shapley",
    "Sobol",
    "Study",
    "Table",
    "Threshold",
    "adapt",
    "anova_set",
    "approximate",
    "fit",
    "get_num_threads",
    "halving_bound",
    "hyperbolic_cross",
    "integrate",
    "load",
    "lp_ball",
    "plot",
    "random_frequencies",
    "read_lattice",
    "read_samples",
    "read_table",
    "reduction_bound",
    "sampling_operator",
    "set_num_threads",
    "single_lattice",
    "sparse_fft",
    "write_lattice",
]
