"""From a function and a frequency set to a series, in one call."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.atomic import PathLike
from .._base.progress import Progress
from .._io import archive
from .._plans.plan import Plan
from .._sampling.journal import Journal
from .._sampling.records import RecordFile
from .._sampling.sampler import sampling
from .._sampling.sources import LatticePoints
from .._space.bases import BasisNames, basis_named
from .._space.inputs import Inputs
from .._surrogate.series import Series
from . import off_lattice
from .clusters import warn_of_journal
from .fit import least_squares, on_plan
from .periodicity import warn_unless_periodic


def approximate(
    f: Callable[..., Any],
    frequencies_or_plan: ArrayLike | Plan,
    *,
    basis: BasisNames | None = None,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
    retries: int = 0,
    keep_going: bool = False,
) -> Series:
    """Samples a function at the nodes of a plan, and returns its series.

    If you give frequencies, it builds the plan. If that plan has fewer than three lattices, it also tests the
    result at three to eight points off the lattices, which do not count in `n_samples`. If you give a plan,
    only its nodes are sampled. With a Chebyshev or cosine axis, f may fail at node 0, which is a corner of
    the domain.

    Parameters
    ----------
    f : callable
        Takes points of shape (n, d), and returns numbers of shape (n,) or, for m outputs, (n, m).
    frequencies_or_plan : array_like of int, shape (s, d), or Plan
        The plan, or the frequencies for a least-squares plan with three nodes for each.
    basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, optional
        "fourier" for a periodic f, "chebyshev" for a smooth one that is not, and "cosine" for a rougher
        one. A sequence has a name for each variable. The default is the plan's basis, or else "fourier".
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable. The default is the plan's domain, or else the unit cube.
    vectorized : bool, default True
        If false, f takes one point of shape (d,), and returns a number or shape (m,).
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run f. The result does not depend on it.
    checkpoint : str or path, optional
        A file that keeps every run as it ends. The same call with the same file goes on from there.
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
        If any does, the series is that of `fit`, which may have other frequencies than the plan.

    Returns
    -------
    Series
        The fit, with an estimate of its error.

    Raises
    ------
    SamplingError
        If f raises, returns NaN or infinity, or cannot be run. The error holds the finished samples.
        With `keep_going`, only if nearly all of the first runs fail.

    Warns
    -----
    AccuracyWarning
        If the samples off the lattices contradict the series, if runs failed, or if f jumps between the ends
        of a Fourier axis. If you gave a basis or a plan and f jumps along every Fourier axis, that is taken
        to be intended.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> degrees = ml.lp_ball(2, 8, signed=False)
    >>> series = ml.approximate(lambda x: np.exp(x[:, 0] * x[:, 1]), degrees, basis="chebyshev")
    >>> print(f"{series([0.5, 0.8]):.4f} {np.exp(0.4):.4f}")
    1.4918 1.4918
    """
    if isinstance(frequencies_or_plan, Plan):
        plan = frequencies_or_plan
        if basis is not None and basis_named(basis, plan.dim) != plan._basis:
            raise ValueError(f"the plan is for the {plan.basis} basis; build it with basis={basis!r} instead")
    else:
        chosen: BasisNames = "fourier" if basis is None else basis
        plan = Plan(frequencies_or_plan, basis=chosen, progress=progress, domain=domain, names=names)
        plan, names = _as_begun(plan, checkpoint), plan.names
    inputs = Inputs.checked(
        plan.dim, plan.domain if domain is None else domain, plan.names if names is None else names
    )
    if not (plan._inputs.is_unit_cube or np.array_equal(inputs.box, plan.domain)):
        raise ValueError("the plan has another domain; leave domain out, or build the plan without one")
    lattices = [
        LatticePoints(size, generator, plan.basis, first=min(index, 1))
        for index, (size, generator) in enumerate(zip(plan.sizes, plan.generators, strict=True))
    ]

    def identity() -> dict[str, Any]:
        parts = plan._to_parts()
        digest = archive.checksum({name: parts[name] for name in ("frequencies", "sizes", "generators")})
        return {"function": "approximate", "basis": parts["basis"].tolist(), "plan": digest}

    with sampling(
        f,
        inputs,
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        keep_going=keep_going,
        checkpoint=checkpoint,
        identity=identity,
    ) as sampler:
        tests = off_lattice.points_for(plan.dim, plan.n_nodes)
        # No test points are added to a user's own plan, or to a checkpoint that was begun without them.
        is_open = plan is not frequencies_or_plan and not sampler.journal.holds(lattices[0])
        is_tested = sampler.journal.holds(tests) or (is_open and plan._has_near_aliases)
        table = sampler.sample(
            [*lattices, *[tests] * is_tested], corner=lattices[0] if plan._has_corner else None
        )
    values = sampler.shaped(table[: plan.n_nodes])
    series = least_squares(plan, values, inputs) or on_plan(plan, values, inputs, progress)
    if is_tested:
        series = off_lattice.tested(series, tests, table[plan.n_nodes :])
    series = warn_of_journal(sampler.journal, series, sampler.spared)
    warn_unless_periodic(series, is_chosen=basis is not None or plan is frequencies_or_plan)
    return series


def _as_begun(plan: Plan, checkpoint: PathLike | None) -> Plan:
    """The plan on the checkpoint's lattices, if an earlier release chose other ones than this one does."""
    if checkpoint is None or not os.path.isfile(checkpoint):
        return plan
    try:
        sizes, generators = _lattices_in(checkpoint, plan)
        if tuple(sizes) == plan.sizes and np.array_equal(generators, plan.generators):
            return plan
        basis: Any = plan.basis
        return Plan.from_lattices(
            plan.frequencies, sizes, generators, basis=basis, domain=plan.domain, names=plan.names
        )
    except ValueError:
        # The checkpoint belongs to another call. The sampler will report that.
        return plan


def _lattices_in(checkpoint: PathLike, plan: Plan) -> tuple[list[int], list[list[int]]]:
    """The sizes and generators. Version 1 does not store them, so they are chosen as they were then."""
    if RecordFile(checkpoint).read_version() == 1:
        design = _core.Plan.of_version_1(plan._frequencies.core, plan.basis).design()
        return design.sizes, design.generators().reshape(-1, plan.dim).tolist()
    sources = [entry.source for entry in Journal.read(checkpoint).entries]
    lattices = [source for source in sources if isinstance(source, LatticePoints)]
    return [own.size for own in lattices], [list(own.generator) for own in lattices]
