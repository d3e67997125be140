"""Other libraries' surrogates, each in several settings. Every one yields functions of test points."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from functions import Array
from sparse_grid import tasmanian

Surrogate = Callable[[Array], Array]


@dataclass(frozen=True)
class Model:
    f: Callable[[Array], Array]
    # Of UQTestFuns, with `icdf` and `cdf`.
    inputs: Sequence[Any]

    @property
    def dim(self) -> int:
        return len(self.inputs)

    def points(self, u: Array) -> Array:
        return np.column_stack([law.icdf(column) for law, column in zip(self.inputs, u.T, strict=True)])

    def nodes(self, x: Array) -> Array:
        return np.column_stack([law.cdf(column) for law, column in zip(self.inputs, x.T, strict=True)])

    def on_cube(self, u: Array) -> Array:
        """For grids. They reach the cube's faces, so an unbounded input is cut at 0.1% from each end."""
        return self.f(self.points(self._tails + u * (1 - 2 * self._tails)))

    def to_cube(self, x: Array) -> Array:
        return np.asarray(np.clip((self.nodes(x) - self._tails) / (1 - 2 * self._tails), 0, 1))

    @property
    def _tails(self) -> Array:
        return np.array([1e-3 * (law.distribution in ("normal", "lognormal")) for law in self.inputs])

    def design(self, count: int) -> tuple[Array, Array]:
        """Scrambled Sobol points and their values."""
        from scipy.stats import qmc

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            x = self.points(qmc.Sobol(self.dim, seed=0).random(count))
        return x, self.f(x)


def gaussian_process(model: Model, budget: int) -> Iterator[Surrogate]:
    """scikit-learn, with a length per input that is tuned on up to 200 samples."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    x, y = model.design(budget)
    centre, spread, bounds = x.mean(axis=0), 3 * x.std(axis=0), (1e-2, 1e3)
    long, short = np.ones(model.dim), np.full(model.dim, 0.3)
    for shape in (kernels.RBF(long, bounds), kernels.RBF(short, bounds), kernels.Matern(long, bounds, 2.5)):
        options = {"alpha": 1e-8, "normalize_y": True}
        tuned = GaussianProcessRegressor(kernels.ConstantKernel() * shape, **options)
        tuned.fit((x[:200] - centre) / spread, y[:200])
        process = GaussianProcessRegressor(tuned.kernel_, optimizer=None, **options)
        process.fit((x - centre) / spread, y)
        yield lambda z, process=process: process.predict((z - centre) / spread)  # type: ignore[misc]


def lars_chaos(model: Model, budget: int) -> Iterator[Surrogate]:
    """OpenTURNS: least-angle regression among the first terms by total or hyperbolic degree."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    is_uniform = [law.distribution == "uniform" for law in model.inputs]
    laws = [ot.Uniform(0, 1) if uniform else ot.Normal() for uniform in is_uniform]

    def standard(x: Array) -> Array:
        from scipy.special import ndtri

        u = model.nodes(x)
        return np.where(is_uniform, u, ndtri(np.clip(u, 1e-15, 1 - 1e-15)))

    x, y = model.design(budget)
    for norm, count in ((1.0, 2 * budget), (1.0, 1000), (0.6, 1000)):
        families = [ot.StandardDistributionPolynomialFactory(law) for law in laws]
        order = ot.HyperbolicAnisotropicEnumerateFunction(model.dim, norm)
        terms = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory(families, order), count)
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            standard(x), y[:, None], ot.JointDistribution(laws), terms, ot.LeastSquaresStrategy(selection)
        )
        algorithm.run()
        chaos = algorithm.getResult().getMetaModel()
        yield lambda z, chaos=chaos: np.ravel(chaos(standard(z)))  # type: ignore[misc]


def leja_grid(model: Model, budget: int) -> Iterator[Surrogate]:
    """Tasmanian's adaptive sequence grids, refined by the rates of decay or by the surpluses."""
    # In 20 variables the curved kind takes gigabytes.
    for kind in ["iptotal", "surplus"] + ["ipcurved"] * (model.dim <= 10):
        grid = tasmanian().makeSequenceGrid(model.dim, 1, 1 + (model.dim < 12), "level", "leja")
        grid.setDomainTransform(np.tile([0.0, 1.0], (model.dim, 1)))
        while 0 < grid.getNumNeeded() <= budget - grid.getNumLoaded():
            grid.loadNeededValues(model.on_cube(grid.getNeededPoints())[:, None])
            if kind != "surplus":
                grid.setAnisotropicRefinement(kind, 5, 0)
                continue
            for threshold in 10.0 ** np.arange(-1, -14, -0.25):
                grid.setSurplusRefinement(threshold, 0)
                if grid.getNumNeeded():
                    break
        grid.clearRefinement()
        yield lambda z, grid=grid: grid.evaluateBatch(model.to_cube(z))[:, 0]  # type: ignore[misc]


def tensor_cross(model: Model, budget: int) -> Iterator[Surrogate]:
    """teneva's cross approximation on Chebyshev grids. One that cannot end a sweep gives nothing."""
    import teneva

    for size in (3, 4, 5, 7, 10, 14):

        def at(indices: Array, size: int = size) -> Array:
            return model.on_cube(np.clip(teneva.ind_to_poi(indices, 0.0, 1.0, size, "cheb"), 0, 1))

        info: dict[str, Any] = {}
        start = teneva.rand([size] * model.dim, 1, seed=0)
        train = teneva.cross(at, start, m=budget, dr_min=1, dr_max=1, info=info, cache={})
        if info["nswp"]:
            series = teneva.func_int(train)
            yield lambda z, series=series: teneva.func_get(model.to_cube(z), series, 0.0, 1.0)  # type: ignore[misc]


PEERS = {
    "scikit-learn": gaussian_process,
    "OpenTURNS": lars_chaos,
    "Tasmanian": leja_grid,
    "teneva": tensor_cross,
}
