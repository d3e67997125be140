"""−∇·(a ∇u) = f on the torus in 8 variables, by Galerkin's method on hyperbolic crosses.

The solution is manufactured, so its error is known. No matrix is formed: conjugate gradients need
only the product with a, which `Series.multiplier` plans once. The plot goes to galerkin.png.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg

import multilattice as ml

Floats = NDArray[np.float64]
DIM, TAU = 8, 2 * np.pi
# Later variables matter less, and the crosses reach less far along them.
AMPLITUDES = 0.7 * 0.45 ** np.arange(DIM)
WEIGHTS = 0.7 ** np.arange(DIM) * 0.5


def conductivity(x: Floats) -> Floats:
    return np.asarray(np.exp(np.cos(TAU * x) @ AMPLITUDES))


def solution(x: Floats) -> Floats:
    return np.asarray(np.exp(np.sin(TAU * x) @ AMPLITUDES))


def source(x: Floats) -> Floats:
    sines, cosines = AMPLITUDES * np.sin(TAU * x), AMPLITUDES * np.cos(TAU * x)
    return np.asarray(
        TAU**2 * conductivity(x) * solution(x) * (sines + sines * cosines - cosines**2).sum(axis=1)
    )


def solve(a: ml.Series, f: ml.Series) -> tuple[ml.Series, int]:
    """The solution of mean 0 on the frequencies of f, and the number of steps."""
    times_a = a.multiplier(f.frequencies)
    # Column j holds what differentiating along variable j does to each coefficient.
    slopes = 1j * TAU * f.frequencies
    laplacian = (abs(slopes) ** 2).sum(axis=1)

    def stiffness(u: NDArray[np.complex128]) -> NDArray[np.complex128]:
        fluxes = times_a.matvec(slopes * u.reshape(-1, 1))
        return np.asarray(-(slopes * fluxes).sum(axis=1))

    # The Laplacian is the preconditioner. It leaves the constant, which is not determined, at 0.
    inverse = np.divide(1, laplacian, out=np.zeros(len(laplacian)), where=laplacian > 0)
    steps: list[object] = []
    coefficients, failed = cg(
        LinearOperator(times_a.shape, stiffness, dtype=complex),
        f.coefficients * (laplacian > 0),
        M=LinearOperator(times_a.shape, lambda residual: inverse * residual, dtype=complex),
        rtol=1e-8,
        callback=steps.append,
    )
    if failed:
        raise RuntimeError("conjugate gradients did not converge")
    return ml.Series(f.frequencies, coefficients), len(steps)


def main(radii: Sequence[float] = (8, 16, 32, 64, 128, 256), path: str = "galerkin.png") -> list[float]:
    x = np.random.default_rng(0).random((4000, DIM))
    exact = solution(x) - np.i0(AMPLITUDES).prod()
    counts, errors = [], []
    for radius in radii:
        plan = ml.Plan(ml.hyperbolic_cross(DIM, radius, weights=WEIGHTS))
        u, steps = solve(ml.approximate(conductivity, plan), ml.approximate(source, plan))
        counts.append(len(u.frequencies))
        errors.append(float(np.linalg.norm(u(x) - exact) / np.linalg.norm(exact)))
        print(f"{counts[-1]:7,} terms, {steps} steps, relative error {errors[-1]:.1e}")

    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(counts, errors, marker="o")
    axes.set(xlabel="terms", ylabel="relative error of u", title=f"−∇·(a∇u) = f in {DIM} variables")
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=150)
    return errors


if __name__ == "__main__":
    main()
