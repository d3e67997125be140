"""The paper's algorithms, tables and bounds. benchmarks/paper.py runs the large rows."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
import reference
from models import g3, g3_coefficients, g3_error
from published import published
from reference import frequency_sets, products, seeds

GENERATORS = ["cbc", "cbc-prime", "mixed-radix", "crt"]
CROSSES = [
    row
    for row in published("crosses")
    if row["frequencies"] <= (4000 if row["generator"] == "cbc" else 60_000)
]
ERRORS = [row for row in published("g3_errors") if row["method"] != "random" and row["nodes"] < 140_000]


def name(row):
    return "-".join(map(str, list(row.values())[:3]))


def even_cross(row):
    return ml.hyperbolic_cross(row["dim"], row["radius"], step=2)


@pytest.mark.parametrize("row", CROSSES, ids=name)
def test_published_node_counts(row):
    frequencies = even_cross(row)
    lattice = ml.single_lattice(frequencies, row["generator"])
    assert len(frequencies) == row["frequencies"]
    assert ml.Plan(frequencies, "halving", generator=lattice).n_nodes == row["halving_nodes"]
    assert (
        round(ml.Plan(frequencies, "reduction", generator=lattice).oversampling, 3)
        == row["reduction_oversampling"]
    )
    if row["generator"] == "cbc":
        assert row["halving_nodes"] / lattice.size == pytest.approx(
            row["halving_nodes_over_single"], rel=6e-4
        )


@pytest.mark.parametrize("row", ERRORS, ids=name)
def test_published_g3_errors(row):
    frequencies = even_cross(row)
    plan = ml.Plan(frequencies, row["method"], generator="cbc" if row["method"] == "single" else None)
    assert plan.n_nodes == row["nodes"]
    error = g3_error(frequencies, plan.reconstruct(g3(plan.nodes())))
    assert error == pytest.approx(row["relative_l2_error"], rel=0.01)


def test_the_g3_error_equals_quadrature(rng):
    frequencies = rng.permutation(ml.hyperbolic_cross(2, 6))[:50]
    coefficients = g3_coefficients(frequencies) + 1e-3
    grid = np.indices((256, 256)).reshape(2, -1).T / 256
    error = np.sqrt(np.mean(np.abs(g3(grid) - reference.matrix(frequencies, grid) @ coefficients) ** 2))
    assert g3_error(frequencies, coefficients) == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize("row", [row for row in CROSSES if row["frequencies"] > 10_000], ids=name)
def test_the_fast_search_needs_no_more_nodes(row):
    plan = ml.Plan(even_cross(row), "halving", search="fast")
    assert plan.n_nodes <= row["halving_nodes"]
    assert plan.verify()


@pytest.mark.parametrize(("dim", "count"), [(2, 1000), (10, 10_000), (1000, 1000), (10_000, 100)])
def test_random_sets_are_in_line_with_the_paper(dim, count):
    (row,) = published("random_sets", generator="mixed-radix", dim=dim, frequencies=count)
    frequencies = ml.random_frequencies(dim, count, 64, seed=0).astype(np.int8)
    for method in ["halving", "reduction"]:
        plan = ml.Plan(frequencies, method)
        assert 0.75 < plan.oversampling / row[f"{method}_oversampling"] < 1.1
        assert plan.frequencies.dtype == np.int8


def test_closed_form_generators():
    frequencies = [[0, 0, 0], [4, -1, 2], [1, 1, 1]]
    assert ml.single_lattice(frequencies, "mixed-radix") == ml.Lattice(125, [1, 5, 25])
    assert ml.single_lattice(frequencies, "crt") == ml.Lattice(16 * 17 * 19, [17 * 19, 16 * 19, 16 * 17])
    cbc = ml.single_lattice(ml.hyperbolic_cross(9, 8, step=2), "cbc")
    assert (*cbc.generator, cbc.size) == (1, 9, 41, 97, 257, 543, 983, 1643, 2895, 4899)
    huge = ml.single_lattice(np.array([[-64], [64]]).repeat(10_000, axis=1), "mixed-radix")
    assert (huge.size, huge.generator[-1]) == (129**10_000, 129**9999)
    assert "70113 bits" in repr(huge)


@given(frequency_sets() | frequency_sets(reference.int64s, max_size=10), st.sampled_from(GENERATORS))
def test_single_lattices_have_no_collision(frequencies, construction):
    lattice = ml.single_lattice(frequencies, construction)
    assert len({product % lattice.size for product in products(frequencies, lattice.generator)}) == len(
        frequencies
    )
    if construction == "cbc-prime":
        extent = max(max(column) - min(column) for column in frequencies.T.tolist())
        assert reference.is_prime(lattice.size)
        assert lattice.size <= max(len(frequencies) ** 2, 2 * (extent + 1))


@given(frequency_sets(), st.sampled_from(GENERATORS), st.sampled_from(["halving", "reduction"]))
def test_the_primes_are_the_papers_and_within_its_bounds(frequencies, generator, method):
    integers = products(frequencies, ml.single_lattice(frequencies, generator).generator)
    plan = ml.Plan(frequencies, method, generator=generator)
    assert plan.sizes == reference.paper_primes(integers, method)
    assert plan.n_nodes == 1 - len(plan.sizes) + sum(plan.sizes)
    assert len(plan.sizes) <= math.log2(len(integers)) + 1
    bound = ml.halving_bound if method == "halving" else ml.reduction_bound
    assert sum(plan.sizes) <= bound(len(integers), max(integers) - min(integers) + 1)


def patterned_sets():
    cross = ml.hyperbolic_cross(6, 4)
    holes = np.random.default_rng(0).choice(len(cross), 20, replace=False)
    return {
        "without zero": cross[cross.any(axis=1)],
        "one-sided": ml.hyperbolic_cross(6, 16, signed=False),
        "shifted far": ml.lp_ball(5, 7) * 3 + [2**40, -5, 2**61, 0, 1],
        "with holes": np.delete(cross, holes, axis=0),
        # The first primes put hundreds of frequencies into one bin.
        "aliased": np.indices((30, 300)).reshape(2, -1).T * [1, 9001 * 9007],
    }


@pytest.mark.parametrize("method", ["halving", "reduction"])
@pytest.mark.parametrize("shape", patterned_sets())
def test_sets_with_repeating_rows_get_the_papers_primes(shape, method):
    frequencies = patterned_sets()[shape]
    integers = products(frequencies, ml.single_lattice(frequencies, "mixed-radix").generator)
    assert ml.Plan(frequencies, method).sizes == reference.paper_primes(integers, method)


def test_the_bounds_have_the_papers_values():
    # The paper quotes 3,069 nodes per frequency for d = 9, radius 256, with the span 2 M R.
    single_size = 27_025_383 / 0.1314
    assert ml.halving_bound(1_264_513, round(2 * single_size * 256)) / 1_264_513 == pytest.approx(
        3069, rel=0.11
    )
    assert ml.halving_bound(4, 2**6) == pytest.approx(2 * 2.832 * 4 * 6 * math.log(2.3 * 4 * 3))
    assert ml.reduction_bound(10, 2**70_000) == pytest.approx(80 * 70_000 * math.log(140_000))
    assert ml.halving_bound(1, 1) == ml.reduction_bound(1, 1) == 2


def spectra(plan, values):
    """For each lattice, the bin of each frequency and the transform of its values."""
    ends = itertools.accumulate((size - 1 for size in plan.sizes), initial=1)
    for size, generator, start in zip(plan.sizes, plan.generators, ends, strict=False):
        own = np.r_[values[0], values[start : start + size - 1]]
        yield plan.frequencies @ generator % size, np.fft.fft(own) / size


@given(frequency_sets(), st.sampled_from(["smallest", "fast"]), seeds)
def test_halving_halves_and_reads_off_as_in_the_paper(frequencies, search, seed):
    plan = ml.Plan(frequencies, "halving", search=search)
    values = reference.complex_noise(np.random.default_rng(seed), plan.n_nodes)
    readings = [[] for _ in frequencies]
    for bins, spectrum in spectra(plan, values):
        before = readings.count([])
        for row in np.flatnonzero(np.bincount(bins)[bins] == 1):
            readings[row].append(spectrum[bins[row]])
        assert 2 * readings.count([]) <= before
    np.testing.assert_allclose(plan.reconstruct(values), list(map(np.mean, readings)), atol=1e-13)
    np.testing.assert_allclose(plan.reconstruct(values, average=False), [r[0] for r in readings], atol=1e-13)


@given(frequency_sets(), st.sampled_from(["smallest", "fast"]), seeds)
def test_reduction_substitutes_as_in_the_paper(frequencies, search, seed):
    plan = ml.Plan(frequencies, "reduction", search=search)
    values = reference.complex_noise(np.random.default_rng(seed), plan.n_nodes)
    expected, is_open = np.zeros(len(frequencies), complex), np.ones(len(frequencies), bool)
    for bins, spectrum in spectra(plan, values):
        np.subtract.at(spectrum, bins, expected)
        solved = is_open & (np.bincount(bins, is_open)[bins] == 1)
        assert 2 * solved.sum() >= is_open.sum()
        expected[solved], is_open = spectrum[bins[solved]], is_open & ~solved
    np.testing.assert_allclose(plan.reconstruct(values), expected, atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["halving", "reduction"])
def test_a_million_frequencies_to_twelve_digits_in_four_gigabytes(method):
    code = f"""
        frequencies = ml.hyperbolic_cross(9, 256, step=2)
        plan = ml.Plan(frequencies, {method!r}, search="fast")
        exact = np.exp(2j * np.pi * np.random.default_rng(0).random(1_264_513))
        assert np.abs(plan.reconstruct(plan.evaluate(exact)) - exact).max() <= 1e-12
    """
    assert reference.peak_gigabytes(code) < 4
