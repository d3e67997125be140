"""Integration by lattice rules that are built for the integrand."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array
from .._base.errors import AccuracyWarning
from .._base.progress import Progress
from .._sampling.pieces import PIECE_ENTRIES
from .._sampling.sampler import Sampler, sampling
from .._sampling.sources import RulePoints
from .._space.copula import Correlation
from .._space.inputs import Given
from .integral import Integral
from .region import Region

# The default budget without a tolerance, and with one.
PLAIN_BUDGET, BUDGET_FOR_TOLERANCE = 2**16, 2**22
_MOST_NAMED = 5


def integrate(
    f: Callable[..., Any],
    domain: Given,
    tol: float | None = None,
    rtol: float | None = None,
    budget: int | None = None,
    seed: int = 0,
    *,
    correlation: Correlation | None = None,
    vectorized: bool = True,
    as_dict: bool = False,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    chunk_size: int | None = None,
    retries: int = 0,
) -> Integral:
    """Integrates a function of one to thousands of variables, and estimates the error.

    Small lattices show which variables matter and how smooth f is. A large, randomly shifted lattice is
    then searched for just that function, by the method of Nuyens and Cools (2006). One FFT of its
    samples gives the error, with no replicates. f is never called on the end of a range, so it may be
    infinite there.

    Parameters
    ----------
    f : callable
        Takes points of shape (n, d), and returns real or complex numbers of shape (n,) or, for m
        outputs, (n, m).
    domain : list or dict
        An entry for each variable. A pair (low, high) means dx over that range, and either end may be
        infinite. A distribution, or any other input of `Study`, means the expectation. On an infinite
        range f should have its mass within some tens of the finite end, or of 0.
    tol : float, optional
        Stops once half the 95% interval of each output is no more than this.
    rtol : float, optional
        The same, as a share of the integral's magnitude. With both, an output may meet either.
    budget : int, optional
        The most samples, at least 16. The default is 65,536, or 4,194,304 with a tolerance.
    seed : int, default 0
        Selects the shifts. Results for different seeds are independent.
    correlation : dict or array_like, optional
        Rank correlations between the variables that have distributions, as in `Study`.
    vectorized : bool, default True
        If false, f takes one point of shape (d,), and returns a number or shape (m,).
    as_dict : bool, default False
        If true, f gets a dict of the variables by name, with categories as their labels.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run f. The result does not depend on it.
    checkpoint : str or path, optional
        A file that keeps every run as it ends. A later call goes on from it, also with a larger budget
        or a smaller tolerance.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.
    chunk_size : int, optional
        The most points per call or task. By default there are enough pieces to keep many workers busy;
        raise it if each call of a vectorised f has a cost of its own.
    retries : int, default 0
        How many more times to try a point at which f raises or returns NaN or infinity.

    Returns
    -------
    Integral
        The value, its standard error and a 95% interval. Like any sampling, these cannot account for a
        feature so narrow that no point has touched it.

    Raises
    ------
    SamplingError
        If f raises, returns NaN or infinity, or cannot be run. The error names the point, and holds the
        finished samples.

    Warns
    -----
    AccuracyWarning
        If the budget ran out before a tolerance was met, if an output was 0 at every point, or if
        the integral may diverge.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> result = ml.integrate(lambda x: np.exp(-(x**2).sum(axis=1)), [(-np.inf, np.inf)] * 2, tol=1e-6)
    >>> print(f"{result.value:.5f}")
    3.14159
    """
    absolute, relative = (
        0.0 if x is None else checks.positive(n, x) for n, x in (("tol", tol), ("rtol", rtol))
    )
    if budget is None:
        budget = BUDGET_FOR_TOLERANCE if absolute or relative else PLAIN_BUDGET
    budget, seed = checks.integer("budget", budget, _core.Integrator.LEAST_BUDGET), checks.seed(seed)
    region = Region.from_domain(domain, correlation)
    engine = _core.Integrator(
        region.dim, budget, min(absolute / region.volume, 1e300), relative, region.resolution, seed
    )
    with sampling(
        f,
        region,
        vectorized=vectorized,
        as_dict=as_dict,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        checkpoint=checkpoint,
        identity=lambda: {"function": "integrate", "dim": region.dim, "seed": seed},
    ) as sampler:
        sampler.expected = 0 if absolute or relative else budget
        result = _run(engine, sampler, region)
    _warn_of_unknown_errors(result)
    if (absolute or relative) and result.stopped_by == "budget":
        _warn_of_tolerance(result, absolute, relative, budget)
    return result


def _run(engine: _core.Integrator, sampler: Sampler, region: Region) -> Integral:
    """Samples what the engine asks for until it asks no more."""
    journal = sampler.journal
    history: list[tuple[int, float]] = []
    # Reuse the lattices in the checkpoint, even if they were chosen for another budget or on another machine.
    for entry in journal.entries:
        if isinstance(entry.source, RulePoints):
            engine.suggest(entry.source.core)
    while asked := engine.ask(sampler.report):
        rules = [RulePoints(n, np.array(z, np.int64), np.array(shift), maps) for n, z, shift, maps in asked]
        engine.tell(_with_jacobian(sampler.sample(rules), rules, region))
        values, errors, half_widths = map(np.array, engine.integral() or ())
        # Rules of one or two points only probe f at the faces. They get no entry of their own in the history.
        if rules[0].size <= 2:
            history.pop()
        history.append((sampler.n_samples, region.volume * float(errors.max())))
    shape = sampler.output_shape or ()
    interval = np.stack([values - half_widths, values + half_widths], axis=-1).reshape(*shape, 2)
    # Scale real and imaginary parts separately, since a complex product turns infinity into NaN.
    values, errors, interval = (
        (region.volume * a.view(float)).view(a.dtype) for a in (values, errors, interval)
    )
    if sampler.is_real:
        values, interval = values.real.copy(), interval.real.copy()
    value, error = (array if shape else array.item() for array in (values, errors))
    stopped_by: Literal["tol", "budget"] = "tol" if engine.is_converged else "budget"
    return Integral(value, error, interval, sampler.n_samples, stopped_by, tuple(history))


def _with_jacobian(values: Array, rules: list[RulePoints], region: Region) -> Array:
    """The values times dx / du on the infinite ranges. The nodes are made anew, a piece at a time."""
    if not region.infinite_ranges:
        return values
    values, done, step = values.copy(), 0, max(PIECE_ENTRIES // region.dim, 1)
    for rule in rules:
        for start in range(0, rule.size, step):
            nodes = rule.nodes(start, min(start + step, rule.size))
            rows, done = values[done : done + len(nodes)], done + len(nodes)
            # One factor at a time, since their product may overflow where f is tiny.
            with np.errstate(over="ignore", invalid="ignore"):
                for factor in region.jacobian_factors(nodes).T:
                    rows *= factor[:, None]
            for row in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
                point = region.to_points(nodes[row : row + 1])[0].tolist()
                raise ValueError(f"the integral seems to diverge: f is still large at x = {point}")
    return values


def _warn_of_unknown_errors(result: Integral) -> None:
    is_unknown, is_zero = np.isinf(np.ravel(result.error)), np.ravel(result.value) == 0
    zero = (
        f"was 0 at all {result.n_samples:,} points, so the error is unknown. If it is not 0 everywhere, "
        "narrow the domain to where it is not, or move and scale the variable of an infinite range"
    )
    steep = (
        "grows so fast towards an end of a range, or falls so slowly along an infinite one, that the "
        "integral may diverge; the error is unknown. If it converges, substitute a variable that removes "
        "the singularity"
    )
    for mask, cause in [(is_unknown & is_zero, zero), (is_unknown & ~is_zero, steep)]:
        if outputs := np.flatnonzero(mask).tolist():
            listed = ", ".join(map(str, outputs[:_MOST_NAMED])) + ", ..." * (len(outputs) > _MOST_NAMED)
            subject = f"output {listed} of f" if np.ndim(result.error) else "f"
            warnings.warn(f"{subject} {cause}", AccuracyWarning, stacklevel=3)


def _warn_of_tolerance(result: Integral, absolute: float, relative: float, budget: int) -> None:
    known = np.flatnonzero(np.isfinite(result.error))
    if not len(known):
        return
    half_widths = np.abs(np.diff(result.interval.reshape(-1, 2)[known])[:, 0]) / 2
    sizes = np.abs(np.ravel(result.value)[known])
    allowed = np.maximum(absolute, relative * sizes)
    with np.errstate(all="ignore"):
        worst = int(np.argmax(half_widths / allowed))
    if half_widths[worst] <= allowed[worst] and len(known) < np.size(result.error):
        return
    which = f" of output {known[worst]}" * (np.ndim(result.value) > 0)
    is_near_zero = not absolute and half_widths[worst] > sizes[worst] / 3
    advice = (
        "The integral may be 0, which no rtol can confirm; give tol too"
        if is_near_zero
        else "Raise the budget"
    )
    warnings.warn(
        f"integrate used its budget of {budget:,} samples before it could confirm the tolerance: half the "
        f"interval{which} is {half_widths[worst]:.1e}, where {allowed[worst]:.1e} is allowed. {advice}",
        AccuracyWarning,
        stacklevel=3,
    )
