"""Which reactions decide when hydrogen ignites? A study of Cantera's h2o2.yaml: `pip install cantera`.

Each of the 29 rates is uncertain by a factor. The runs go to a process pool, and fresh ones check the result.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

import multilattice as ml

TEMPERATURE, PRESSURE, MIXTURE = 1100.0, 101_325.0, "H2:2, O2:1, N2:3.76"
# The mixture has ignited once it is this much hotter, in kelvin. A run that takes longer fails.
RISE, LONGEST_SECONDS = 400.0, 1.0


@dataclass(frozen=True)
class Factor:
    """Lognormal, and within this factor of 1 with 95% probability. Any object with `ppf` is an input."""

    bound: float

    def ppf(self, q: float) -> float:
        return math.exp(NormalDist(0, math.log(self.bound) / 1.96).inv_cdf(q))


@cache
def mechanism() -> Any:
    import cantera

    return cantera.Solution("h2o2.yaml", transport_model=None)


def delay(factors: NDArray[Any]) -> float:
    """The seconds to ignition at constant pressure, with each rate multiplied by its factor."""
    import cantera

    gas = mechanism()
    gas.TPX = TEMPERATURE, PRESSURE, MIXTURE
    for reaction, factor in enumerate(factors):
        gas.set_multiplier(factor, reaction)
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    before = now = (TEMPERATURE, 0.0)
    while now[0] < TEMPERATURE + RISE:
        if (time := network.step()) > LONGEST_SECONDS:
            raise RuntimeError("the mixture did not ignite")
        before, now = now, (reactor.T, time)
    return float(np.interp(TEMPERATURE + RISE, [before[0], now[0]], [before[1], now[1]]))


def main(budget: int = 200, fresh: int = 200, seed: int = 0) -> tuple[ml.Series, float]:
    """The series, and its error at fresh runs over their standard deviation."""
    equations = mechanism().reaction_equations()
    study = ml.Study(
        {f"{number}: {text}": Factor(1.5) for number, text in enumerate(equations, 1)}, seed=seed
    )
    with ProcessPoolExecutor(2) as pool:
        series = study.run(delay, budget=budget, vectorized=False, executor=pool)
        points = series.draw(fresh, seed=1)
        exact = np.array(list(pool.map(delay, points)))
    error = float(np.sqrt(np.mean((series(points) - exact) ** 2)) / exact.std())
    low, high = 1e3 * series.quantile([0.025, 0.975])
    print(series)
    print(f"error at {fresh} fresh runs: {error:.1e} of the standard deviation")
    print(f"delay: mean {1e3 * series.mean():.3f} ms, and 95% between {low:.3f} and {high:.3f} ms\n")
    print(series.sobol())
    return series, error


if __name__ == "__main__":
    main()
