"""The price and the delta of an Asian call with 52 weekly dates, from one integral with several outputs.

The call on the arithmetic mean has no closed form. That on the geometric mean has one, and is computed
beside it as a check. The path is built from its principal components, so that the first few variables
carry nearly all of the variance; `integrate` finds that out by itself.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import multilattice as ml

SPOT, STRIKE, RATE, VOLATILITY = 100.0, 100.0, 0.05, 0.3
TIMES = np.arange(1, 53) / 52
DRIFT, DISCOUNT = (RATE - VOLATILITY**2 / 2) * TIMES, np.exp(-RATE)
COVARIANCE = VOLATILITY**2 * np.minimum.outer(TIMES, TIMES)
_SIZES, _VECTORS = np.linalg.eigh(COVARIANCE)
COMPONENTS = (_VECTORS * np.sqrt(_SIZES)).T[::-1]


def payoffs(normals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Discounted, per path: the arithmetic call, its derivative by the spot, and the geometric call."""
    returns = DRIFT + normals @ COMPONENTS
    arithmetic, geometric = SPOT * np.exp(returns).mean(axis=1), SPOT * np.exp(returns.mean(axis=1))
    calls = np.maximum([arithmetic - STRIKE, geometric - STRIKE], 0)
    return np.asarray(DISCOUNT * np.column_stack([calls[0], (calls[0] > 0) * arithmetic / SPOT, calls[1]]))


def geometric_call() -> float:
    """The geometric mean is lognormal, so Black and Scholes's formula holds."""
    centre, deviation = np.log(SPOT) + DRIFT.mean(), np.sqrt(COVARIANCE.mean())
    score = (centre - np.log(STRIKE)) / deviation
    forward = np.exp(centre + deviation**2 / 2)
    return float(DISCOUNT * (forward * stats.norm.cdf(score + deviation) - STRIKE * stats.norm.cdf(score)))


def main() -> ml.Integral:
    result = ml.integrate(payoffs, [stats.norm()] * len(TIMES), tol=2e-3)
    for name, value, (low, high) in zip(
        ["price", "delta", "geometric"], result.value, result.interval, strict=True
    ):
        print(f"{name:10}{value:8.4f}, within {low:.4f} to {high:.4f}")
    print(f"{'formula':10}{geometric_call():8.4f}; {result.n_samples:,} paths")
    return result


if __name__ == "__main__":
    main()
