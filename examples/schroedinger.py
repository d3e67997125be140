"""i ψ′ = −Δψ / 2 + V ψ on the torus in five variables, by Galerkin's method and a matrix exponential.

The Laplacian is diagonal in the Fourier basis, and `Series.multiplier` plans the product with V once.
SciPy's `expm_multiply` needs no more than that. Each set is compared with the largest.
"""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, expm_multiply

import multilattice as ml

DIM, TAU, DURATION = 5, 2 * np.pi, 0.5
# Later variables matter less, and the sets reach less far along them.
AMPLITUDES = 0.5 ** np.arange(DIM)
BOX = [(0.0, TAU)] * DIM


def potential(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """A chain of pendulums, each coupled to the next."""
    return np.asarray(-np.cos(x) @ AMPLITUDES - 0.5 * np.cos(np.diff(x)) @ AMPLITUDES[1:])


def initial(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.exp(0.5 * np.sin(x) @ AMPLITUDES))


def evolve(v: ml.Series, start: ml.Series) -> ml.Series:
    """The wave function after `DURATION`, on the frequencies of `start`."""
    times_v, kinetic = v.multiplier(start.frequencies), (start.frequencies**2).sum(axis=1) / 2

    def hamiltonian(c: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return np.asarray(kinetic * c.ravel() + times_v @ c.ravel())

    # It is Hermitian. The mean of V is 0, so the kinetic energy makes up its trace.
    operator = LinearOperator(times_v.shape, hamiltonian, rmatvec=hamiltonian, dtype=complex)
    step = -1j * DURATION
    coefficients = expm_multiply(step * operator, start.coefficients, traceA=step * kinetic.sum())
    return ml.Series(start.frequencies, coefficients, domain=BOX)


def main(radii: Sequence[float] = (5, 7, 9, 11, 13)) -> list[ml.Series]:
    v = ml.approximate(potential, ml.lp_ball(DIM, 2, p=1), domain=BOX).truncate(4 * DIM - 2)
    solutions, seconds = [], []
    for radius in radii:
        began = time.perf_counter()
        frequencies = ml.lp_ball(DIM, radius, p=1, weights=0.85 ** np.arange(DIM))
        solutions.append(evolve(v, ml.approximate(initial, frequencies, domain=BOX)))
        seconds.append(time.perf_counter() - began)
    best = solutions[-1]
    for solution, spent in zip(solutions[:-1], seconds, strict=False):
        error = np.linalg.norm((solution - best).coefficients) / np.linalg.norm(best.coefficients)
        print(f"{len(solution.frequencies):7,} terms, {spent:.2f} s, relative error {error:.1e}")
    return solutions


if __name__ == "__main__":
    main()
