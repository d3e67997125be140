"""The sparse FFT: a trigonometric polynomial with few terms, at unknown frequencies."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._accuracy.accuracy import Estimated
from ..._base import checks
from ..._base.atomic import PathLike
from ..._base.errors import AccuracyWarning
from ..._base.progress import Progress
from ..._io import archive
from ..._sampling.sampler import sampling
from ..._space.frequencies import Frequencies
from ..._space.inputs import Inputs
from ..._surrogate.series import Series, assembled, expansion_of
from .points import Points
from .released import lattices_to_reuse


def sparse_fft(
    f: Callable[..., Any],
    *,
    dim: int | None = None,
    radius: int | None = None,
    order: int | None = None,
    candidates: ArrayLike | None = None,
    sparsity: int | None = None,
    noise: float | None = None,
    budget: int | None = None,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
    retries: int = 0,
    seed: int = 0,
) -> Series:
    """Finds the few terms of a trigonometric polynomial whose frequencies are unknown.

    Say where to search: in a box, with `dim` and `radius`, or among `candidates`. The terms found
    are tested at random points that the fit never used.

    Parameters
    ----------
    f : callable
        Takes points of shape (n, d), and returns real or complex numbers of shape (n,) or, for m
        outputs, (n, m).
    dim : int, optional
        The number of variables.
    radius : int, optional
        Search all of [-radius, radius]^dim. At radius 32, a function that is exact to double
        precision costs about 0.3 dim + 2 samples per term, and a noisy one 1.4 (dim + 1).
    order : int, optional
        No frequency in the box has more non-zero entries than this. The cost is then about
        3 order + 2 samples per term. Under noise it grows like the logarithm of `dim`.
    candidates : array_like of int, shape (N, d), optional
        Search these frequencies instead of a box, with about 2 ln N samples per term.
    sparsity : int, optional
        Roughly how many terms there are. The search gives up once it counts four times as many. By default it
        gives up at 50,000 terms, or at as many as the budget allows it to find.
    noise : float, optional
        The standard deviation of the error in one sample. Random noise is measured by sampling
        some points twice, so give this for errors that repeat, such as those of a solver or of
        single precision.
    budget : int, optional
        The most samples, at least 400. By default the search first counts the terms, and then spends at most
        25 times the samples that so many terms would need if f were noisy.
    domain : array_like, shape (d, 2), optional
        One period of f, as the (low, high) of each variable. The default is the unit cube.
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
        The most points per call or task.
    retries : int, default 0
        How many more times to try a point at which f raises or returns NaN or infinity.
    seed : int, default 0
        Selects the lattices and the test points.

    Returns
    -------
    Series
        In the Fourier basis. Its `stopped_by` is "confirmed" or "unconfirmed", and its
        `error_estimate` is the relative error at the test points, noise included.

    Warns
    -----
    AccuracyWarning
        If the terms fail the test, in which case they are the largest that were found; or if the
        smallest come so close to the noise that others may lie below it.

    Raises
    ------
    SamplingError
        If f raises an exception, or returns NaN or infinity.

    See Also
    --------
    adapt : For a function with many terms, whose coefficients decay.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> def f(x):
    ...     return 3 + np.cos(2 * np.pi * (7 * x[:, 40] - 12 * x[:, 900]))
    >>> series = ml.sparse_fft(f, dim=1000, radius=16, order=2)
    >>> series.stopped_by, series.n_samples < 200
    ('confirmed', True)
    >>> series.frequencies[:, [40, 900]].tolist()
    [[-7, 12], [0, 0], [7, -12]]
    >>> series.coefficients.real.round(10).tolist()
    [0.5, 3.0, 0.5]
    """
    pool, dim, radius = _search_space(dim, radius, candidates)
    if order is not None and pool is not None:
        raise ValueError("order narrows a box: give it with dim and radius, or leave it out")
    seed, inputs = checks.seed(seed), Inputs.checked(dim, domain, names)
    options = _core.SparseOptions(
        (dim, radius) if pool is None else pool.core,
        None if order is None else checks.integer("order", order, 1),
        None if sparsity is None else checks.integer("sparsity", sparsity, 1),
        noise if noise is None or noise == 0 else checks.positive("noise", noise),
        None if budget is None else checks.integer("budget", budget, _core.SparseOptions.LEAST_BUDGET),
        [(low, high) for low, high in inputs.box.tolist()],
        seed,
    )
    points = Points(options, dim, seed)

    def identity() -> dict[str, Any]:
        space = radius if pool is None else archive.checksum({"candidates": pool.narrow()})
        return {"function": "sparse_fft", "dim": dim, "search space": space, "seed": seed}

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
        reused = lattices_to_reuse(sampler.journal, points, radius) if pool is None else []
        search = _core.SparseSearch(options, points.test_nodes(), reused)
        while parts := search.ask():
            search.tell(sampler.sample(points.sources(parts)))
    frequencies, coefficients, errors, norms, verdict = search.result()
    series = Series(
        frequencies.reshape(-1, dim), sampler.shaped(coefficients), domain=inputs.box, names=inputs.names
    )
    accuracy = Estimated(
        outputs=expansion_of(series).outputs,
        n_samples=sampler.n_samples,
        stopped_by=verdict.removesuffix(" near noise"),
        errors=np.array(errors),
        norms=np.array(norms),
        deviations=np.ravel(series.std()),
    )
    series = assembled(expansion_of(series), accuracy)
    if verdict != "confirmed":
        place = "among these candidates" if pool else "in this box" + f" at order {order}" * bool(order)
        warnings.warn(_doubt(verdict, series, place), AccuracyWarning, stacklevel=2)
    return series


def _doubt(verdict: str, series: Series, place: str) -> str:
    if verdict == "confirmed near noise":
        return "the smallest terms found are close to the noise in f, so smaller ones may be missing"
    if verdict == "unconfirmed near noise":
        advice = "The rest may be close to the noise in f: raise the budget, or widen the search"
    else:
        advice = (
            "If f itself has errors of that size, pass noise=. Otherwise widen the search, raise sparsity "
            "or budget, or use adapt if the coefficients only decay"
        )
    return (
        f"f does not look sparse {place}: after {series.n_samples} samples, the {len(series.frequencies)} "
        f"terms found leave a relative error of about {series.error_estimate:.1e}. {advice}"
    )


def _search_space(
    dim: int | None, radius: int | None, candidates: ArrayLike | None
) -> tuple[Frequencies | None, int, int]:
    if candidates is None:
        if dim is None or radius is None:
            raise ValueError("say where to search: give dim and radius, or candidates")
        return (
            None,
            checks.dimension(dim),
            checks.integer("radius", radius, 0, _core.SparseOptions.LARGEST_RADIUS),
        )
    if radius is not None:
        raise ValueError("give either candidates or a radius, not both")
    pool = Frequencies(candidates)
    if dim is not None and dim != pool.dim:
        raise ValueError(f"dim is {dim}, but the candidates have {pool.dim} variables")
    checks.integer("the largest entry of the candidates", pool.largest, 0, _core.SparseOptions.LARGEST_RADIUS)
    return pool, pool.dim, pool.largest
