"""Approximation when the frequencies are not known but the coefficients decay."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.errors import AccuracyWarning, warn_of_accuracy
from .._base.progress import Progress
from .._sampling.entry import OK
from .._sampling.sampler import Sampler, sampling
from .._sampling.sources import DiagonalPoint, LatticePoints
from .._space.bases import Basis, BasisNames, basis_named
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .._surrogate.series import Series, accuracy_of, assembled
from .clusters import warn_of_journal
from .learned import learned_accuracy, learned_expansion
from .periodicity import warn_unless_periodic

DEFAULT_BUDGET = 1_000_000
DEFAULT_TOL = 1e-13
# A poor fit gets a warning only beyond this many samples. With fewer it is no surprise.
_MANY_SAMPLES = 1000


class _Unstated(str):
    """A default value that can be distinguished from the same string passed by the user."""


_UNSTATED_BASIS: Any = _Unstated("fourier")


def adapt(
    f: Callable[..., Any],
    dim: int,
    *,
    budget: int | None = None,
    tol: float | None = None,
    basis: BasisNames = _UNSTATED_BASIS,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
    retries: int = 0,
    keep_going: bool = False,
    seed: int = 0,
) -> Series:
    """Finds the frequencies that matter while it samples f, and returns the series.

    Each round samples one more lattice and learns from all samples how the coefficients decay. The
    series may have more terms than there are samples.

    Parameters
    ----------
    f : callable
        Takes points of shape (n, d), and returns numbers of shape (n,) or, for m outputs, (n, m).
    dim : int
        The number of variables, d.
    budget : int, optional
        The most samples, at least 4. With only `tol` given it is a million.
    tol : float, optional
        The relative L2 error at which to stop; each output must reach it. With only `budget` given it
        is 1e-13.
    basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, default "fourier"
        "fourier" for a periodic f, "chebyshev" for a smooth one that is not, and "cosine" for a rougher
        one. A sequence has a name for each variable.
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable. The default is the unit cube.
    vectorized : bool, default True
        If false, f takes one point of shape (d,), and returns a number or shape (m,).
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run f. The result does not depend on it.
    checkpoint : str or path, optional
        A file that keeps every run as it ends. A later call goes on from it, also with a larger budget
        or a smaller tolerance.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.
    names : sequence of str, optional
        The names of the variables.
    chunk_size : int, optional
        The most points per call or task. By default there are enough pieces to keep many workers busy;
        raise it if each call of a vectorised f has a cost of its own.
    retries : int, default 0
        How many more times to try a point at which f raises or returns NaN or infinity.
    keep_going : bool, default False
        If true, a run that raises or returns NaN or infinity is recorded and left out, and the rest go on.
    seed : int, default 0
        Selects the lattices.

    Returns
    -------
    Series
        The fit, with an estimate of its error. Its `stopped_by` is "tol" or "budget", and its `history`
        lists (samples, error estimate) after each round.

    Raises
    ------
    SamplingError
        If f raises, returns NaN or infinity, or cannot be run. The error holds the finished samples.
        With `keep_going`, only if nearly all of the first runs fail.

    Warns
    -----
    AccuracyWarning
        If `tol` was given and the budget ran out first; if over 1,000 samples leave `q2` below 0.9; if runs
        failed; or if f does not look periodic in a Fourier basis.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> series = ml.adapt(lambda x: np.exp(x[:, 0] * x[:, 3]), 5, budget=100, basis="chebyshev")
    >>> print(f"{series([0.5, 0, 0, 0.8, 0]):.4f} {np.exp(0.4):.4f}")
    1.4918 1.4918
    """
    if budget is None and tol is None:
        raise ValueError("give a budget of samples, a tolerance tol, or both")
    dim, seed = checks.dimension(dim), checks.seed(seed)
    chosen = basis_named(basis, dim)
    # A list and not a tuple, so that it equals what is read back from a checkpoint's JSON.
    name = chosen.name if isinstance(chosen.name, str) else list(chosen.name)
    most = DEFAULT_BUDGET if budget is None else checks.integer("budget", budget, 4)
    target = DEFAULT_TOL if tol is None else checks.positive("tol", tol)
    with sampling(
        f,
        Inputs.checked(dim, domain, names),
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        keep_going=keep_going,
        checkpoint=checkpoint,
        identity=lambda: {"function": "adapt", "dim": dim, "basis": name, "seed": seed},
    ) as sampler:
        sampler.expected = budget or 0
        series = _learn(_core.Learner(dim, chosen.name, most, target, seed), sampler, chosen)
    series = warn_of_journal(sampler.journal, series, sampler.spared)
    has_warned = warn_unless_periodic(series, is_chosen=basis is not _UNSTATED_BASIS)
    if tol is not None and series.stopped_by == "budget":
        warnings.warn(
            f"adapt used its budget of {most} samples before it could confirm tol={tol:g}; the error is "
            f"about {series.error_estimate:.1e}. Raise the budget, or check that the basis suits f",
            AccuracyWarning,
            stacklevel=2,
        )
    elif not has_warned and accuracy_of(series).poor_outputs and (series.n_samples or 0) > _MANY_SAMPLES:
        warn_of_accuracy(
            f"after {series.n_samples:,} samples the series still explains too little: "
            f"{accuracy_of(series).summary()}. Raise the budget, narrow the domain to where f varies, or "
            "check that the basis suits f"
        )
    return series


@dataclasses.dataclass(frozen=True, eq=False)
class _HalfLatticePoints(LatticePoints, kind="half-lattice"):
    """The first half of a lattice's nodes.

    In a mix of bases the nodes j and −j differ only in the signs of their angles, so only j is sampled.
    """

    @property
    def count(self) -> int:
        return self.size // 2 + 1 - self.first


def _learn(learner: _core.Learner, sampler: Sampler, basis: Basis) -> Series:
    """Samples what the learner asks for until it asks no more."""
    journal, inputs, n_nodes = sampler.journal, sampler.inputs, 0
    learned, history = None, []
    # Reuse the lattices in the checkpoint, even if another budget or release chose them.
    for note in journal.notes:
        learner.suggest(note["after"], note["size"], note["generator"])
    while (asked := learner.ask()) is not None:
        lattice, places = asked
        if lattice is None:
            gaps = [DiagonalPoint(inputs.dim, place) for place in places]
            learner.tell(sampler.sample(gaps, corner=next((gap for gap in gaps if gap.place == 1), None)))
            continue
        size, generator = lattice
        if (note := {"after": n_nodes, "size": size, "generator": generator}) not in journal.notes:
            journal.note(note)
        source = _HalfLatticePoints if basis.is_mixed else LatticePoints
        points = source(size, np.array(generator, np.int64), basis.name, first=min(n_nodes, 1))
        learner.tell(sampler.sample([points], corner=None if n_nodes or basis.is_periodic else points))
        n_nodes += points.count
        if (learned := learner.learned()) is not None:
            history.append((sampler.n_samples, learned_accuracy(learned, _outputs(sampler)).relative_error))
    if learned is None:
        raise ValueError(f"only {journal.count(OK)} runs have values, too few for a series; raise the budget")
    accuracy = dataclasses.replace(
        learned_accuracy(learned, _outputs(sampler)),
        n_samples=sampler.n_samples - sampler.n_failed - len(sampler.spared),
        history=tuple(history),
        stopped_by="tol" if learner.is_converged else "budget",
    )
    return assembled(learned_expansion(learned, basis, inputs, accuracy.outputs, sampler.is_real), accuracy)


def _outputs(sampler: Sampler) -> Outputs:
    return Outputs((sampler.output_shape or (),))
