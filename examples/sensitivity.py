"""Which inputs of the borehole model matter? A surrogate from 1,000 runs answers it."""

import multilattice as ml
from models import BOREHOLE_DOMAIN, BOREHOLE_NAMES, borehole


def main() -> ml.Series:
    series = ml.adapt(
        borehole, 8, budget=1000, basis="chebyshev", domain=BOREHOLE_DOMAIN, names=BOREHOLE_NAMES
    )
    print(series)
    print(f"error on fresh points: {series.validate(borehole):.1e}")
    print(f"mean flow {series.mean():.2f}, standard deviation {series.variance() ** 0.5:.2f}\n")
    sobol = series.sobol()
    print(sobol)
    print(f"\nrw and Hu together, beyond what each does alone: {sobol.interaction(['rw', 'Hu']):.4f}")
    return series


if __name__ == "__main__":
    main()
