"""Both solvers give the posterior mean of a given prior, as dense linear algebra does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multilattice import _core
from reference import BASES, complex_noise, frequency_sets, matrix, seeds


def dense_mean(frequencies, variances, noise, nodes, values, basis):
    """Least squares on the samples, with one more equation for each unknown's prior."""
    present = ~np.isnan(values)
    design, values = matrix(frequencies, nodes[present], basis), values[present]
    orders = np.count_nonzero(frequencies, axis=1)
    mean_squares = np.ones(len(orders)) if basis == "fourier" else 0.5**orders
    is_mirrored = basis == "fourier" and np.isrealobj(values)
    if is_mirrored:
        # The series is Σ Re(c φ), so a term other than the constant has the mean square |c|² / 2.
        design = np.hstack([design.real, -design.imag])
        mean_squares, variances = np.tile(np.where(orders > 0, 0.5, 1), 2), np.tile(variances, 2)
    system = np.vstack([design, np.diag(np.sqrt(noise * mean_squares / variances))])
    mean = np.linalg.lstsq(system, np.r_[values, np.zeros(len(variances))], rcond=None)[0]
    return mean[: len(orders)] + 1j * mean[len(orders) :] if is_mirrored else mean


def without_mirrors(frequencies):
    leading = frequencies[np.arange(len(frequencies)), np.argmax(frequencies != 0, axis=1)]
    return np.unique(np.where(leading[:, None] < 0, -frequencies, frequencies), axis=0)


@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
@pytest.mark.parametrize("basis", BASES)
@given(
    data=st.data(),
    sizes=st.lists(st.sampled_from([3, 5, 7, 13, 31, 67]), min_size=1, max_size=3, unique=True),
    noise=st.sampled_from([1e-3, 0.1, 10]),
    missing=st.sampled_from([0, 0.3]),
    seed=seeds,
)
def test_both_solvers_equal_a_dense_posterior_mean(basis, is_complex, data, sizes, noise, missing, seed):
    rng, frequencies = np.random.default_rng(seed), data.draw(frequency_sets(signed=basis == "fourier"))
    if basis == "fourier" and not is_complex:
        frequencies = rng.permutation(without_mirrors(frequencies))
    count, dim = frequencies.shape
    design = _core.Design(sizes, np.array([rng.integers(1, size, dim) for size in sizes]), basis)
    nodes = np.empty((design.n_nodes, dim))
    design.fill_nodes(0, nodes.reshape(-1))
    values = complex_noise(rng, len(nodes)) if is_complex else rng.standard_normal(len(nodes))
    values[rng.permutation(len(nodes))[: int(missing * len(nodes))]] = np.nan
    variances = 10 ** rng.uniform(-4, 0, count)

    expected = dense_mean(frequencies, variances, noise, nodes, values, basis)
    problem = _core.FrequencySet(frequencies), variances.tolist(), noise, design, values[:, None]
    dense, alias = (_core.posterior_mean(*problem, solver) for solver in ("dense", "alias"))
    for found, wanted in [(dense, expected), (alias, expected), (alias, dense)]:
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-8 * max(np.abs(expected).max(), 1e-3))
