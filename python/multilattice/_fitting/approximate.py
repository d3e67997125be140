"""From a function and a frequency set to a series, in one call."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import PathLike
from .._base.progress import Progress
from .._io import archive
from .._plans.plan import Plan
from .._sampling.sampler import sampling
from .._sampling.sources import LatticePoints
from .._space.bases import BasisName, basis_named
from .._space.inputs import Inputs
from .._surrogate.series import Series


def approximate(
    f: Callable[..., Any],
    frequencies_or_plan: ArrayLike | Plan,
    *,
    basis: BasisName | None = None,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
    retries: int = 0,
) -> Series:
    """Samples f on a plan and returns its series.

    Args:
        f: takes an (n, d) array of points and returns (n,) or (n, m) numbers.
        frequencies_or_plan: a `Plan`, or frequencies for the default least-squares plan.
        basis: "fourier" for a periodic f, "chebyshev" for a smooth one that is not, or "cosine".
            The default is the plan's basis, or else "fourier".
        domain: d pairs (low, high). The default is the plan's domain, or else the unit cube.
        vectorized: if false, f takes one point of shape (d,) and returns a number or (m,).
        executor: a `concurrent.futures` executor or a `distributed.Client` to run f on.
        checkpoint: a file that keeps finished samples. Run again with it to resume.
        progress: None for a bar on a terminal, True, False, or a function of (stage, done, total).
        names: the names of the variables.
        chunk_size: the most points per call or task.

    Raises:
        SamplingError: if f raises, or returns NaN or infinity.
    """
    if isinstance(frequencies_or_plan, Plan):
        plan = frequencies_or_plan
        if basis is not None and basis_named(basis) != plan._basis:
            raise ValueError(f"the plan is for the {plan.basis} basis; build it with basis={basis!r} instead")
    else:
        chosen: BasisName = "fourier" if basis is None else basis
        plan = Plan(frequencies_or_plan, basis=chosen, progress=progress, domain=domain, names=names)
        names = plan.names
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
        return {"function": "approximate", "basis": plan.basis, "plan": digest}

    with sampling(
        f,
        inputs,
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        checkpoint=checkpoint,
        identity=identity,
    ) as sampler:
        values = sampler.shaped(sampler.sample(lattices))
    return plan._fit(values, inputs)
