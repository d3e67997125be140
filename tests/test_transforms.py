"""Every method against direct sums: recovery, evaluation, adjoints, nodes and noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from reference import METHODS, complex_noise, frequency_sets, matrix, seeds

OPTIONS = [{"method": method} for method in METHODS]
OPTIONS += [
    {"method": method, "generator": generator, "search": search}
    for method, search in [
        ("halving", "smallest"),
        ("halving", "fast"),
        ("reduction", "smallest"),
        ("reduction", "fast"),
    ]
    for generator in ["cbc", "cbc-prime", "crt"]
]
OPTIONS += [{"method": "single", "generator": "cbc"}, {"oversampling": 1.2}, {"oversampling": 7}]
OPTIONS += [{"basis": "chebyshev"}, {"basis": "cosine"}, {"basis": "chebyshev", "oversampling": 1.5}]


def label(options):
    return "-".join(map(str, options.values()))


def draw_plan(data, options, **sizes):
    plan = ml.Plan(data.draw(frequency_sets(signed="basis" not in options, **sizes)), **options)
    return plan, matrix(plan.frequencies, plan.nodes(), plan.basis), np.random.default_rng(data.draw(seeds))


@pytest.mark.parametrize("options", OPTIONS, ids=label)
@given(data=st.data())
def test_recovery_evaluation_and_adjoint_equal_direct_sums(options, data):
    plan, dense, rng = draw_plan(data, options)
    exact = complex_noise(rng, dense.shape[1], *data.draw(st.sampled_from([(), (1,), (3,)])))
    np.testing.assert_allclose(plan.reconstruct(dense @ exact), exact, atol=1e-9)
    np.testing.assert_allclose(plan.evaluate(exact), dense @ exact, atol=1e-9)
    values = complex_noise(rng, plan.n_nodes)
    np.testing.assert_allclose(plan.adjoint(values), dense.conj().T @ values, atol=1e-9)
    np.testing.assert_allclose(plan.reconstruct(values.real), plan.reconstruct(values.real + 0j), atol=1e-10)
    assert plan.verify()


@pytest.mark.parametrize("generator", ["mixed-radix", "crt"])
@given(frequency_sets(st.integers(-3, 3), max_dim=3), seeds)
def test_recovery_on_closed_form_single_lattices(generator, frequencies, seed):
    plan = ml.Plan(frequencies, "single", generator=generator)
    assert plan.sizes == (ml.single_lattice(frequencies, generator).size,)
    exact = complex_noise(np.random.default_rng(seed), len(frequencies))
    np.testing.assert_allclose(plan.reconstruct(matrix(frequencies, plan.nodes()) @ exact), exact, atol=1e-11)


@pytest.mark.parametrize("options", OPTIONS[:6] + OPTIONS[-3:], ids=label)
def test_adjointness_at_scale(options, rng):
    plan = ml.Plan(ml.hyperbolic_cross(4, 20, signed="basis" not in options), **options)
    coefficients, values = complex_noise(rng, len(plan.frequencies)), complex_noise(rng, plan.n_nodes)
    left, right = np.vdot(values, plan.evaluate(coefficients)), np.vdot(plan.adjoint(values), coefficients)
    assert left == pytest.approx(right, rel=1e-11)


@pytest.mark.parametrize("options", OPTIONS[:6] + OPTIONS[-3:], ids=label)
@given(data=st.data())
def test_noise_gain_equals_the_norm_of_the_inverse(options, data):
    plan, _, _ = draw_plan(data, options, max_size=20)
    inverse = plan.reconstruct(np.eye(plan.n_nodes))
    if plan.basis != "fourier":
        inverse *= 0.5 ** (np.count_nonzero(plan.frequencies, axis=1)[:, None] / 2)
    assert plan.noise_gain() == pytest.approx(np.linalg.norm(inverse) * plan.oversampling**0.5, rel=1e-9)


@pytest.mark.parametrize("method", ["reduction", "compact", "least-squares"])
def test_estimated_noise_gain(method):
    plan = ml.Plan(ml.hyperbolic_cross(4, 4), method)
    exact = np.linalg.norm(plan.reconstruct(np.eye(plan.n_nodes))) * plan.oversampling**0.5
    assert plan.noise_gain() == pytest.approx(exact, rel=0.1)
    assert ml.Plan(plan.frequencies, "single").noise_gain() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_nodes_are_the_origin_then_each_lattice(method):
    plan = ml.Plan(ml.hyperbolic_cross(3, 24), method)
    lattices = zip(plan.sizes, plan.generators, strict=True)
    expected = np.vstack(
        [np.zeros(3), *(np.arange(1, size)[:, None] * z % size / size for size, z in lattices)]
    )
    np.testing.assert_array_equal(plan.nodes(), expected)
    pieces = [plan.nodes(start, start + 997) for start in range(0, plan.n_nodes, 997)]
    np.testing.assert_array_equal(np.vstack(pieces), expected)
    assert plan.nodes(5, 5).shape == plan.nodes(plan.n_nodes).shape == (0, 3)


@pytest.mark.parametrize("basis", ["chebyshev", "cosine"])
@given(frequency_sets(signed=False))
def test_non_periodic_nodes_are_distinct_images_of_lattice_points(basis, frequencies):
    plan = ml.Plan(frequencies, basis=basis)
    lattices = zip(plan.sizes, plan.generators, strict=True)
    t = np.vstack(
        [
            np.zeros(plan.dim),
            *(np.arange(1, size // 2 + 1)[:, None] * z % size / size for size, z in lattices),
        ]
    )
    expected = (1 + np.cos(2 * np.pi * t)) / 2 if basis == "chebyshev" else 1 - abs(2 * t - 1)
    np.testing.assert_allclose(plan.nodes(), expected, atol=1e-15)
    assert len(np.unique(plan.nodes().round(12), axis=0)) == plan.n_nodes
    assert plan.reconstruct(np.ones(plan.n_nodes)).dtype == np.float64


@pytest.mark.parametrize("method", METHODS)
def test_sign_convention_and_order_of_rows(method):
    for frequencies, expected in [([-1, 0, 1], [0, 0, 1]), ([1, -1, 0], [1, 0, 0]), ([[1]], [1])]:
        plan = ml.Plan(frequencies, method)
        np.testing.assert_allclose(
            plan.reconstruct(np.exp(2j * np.pi * plan.nodes()[:, 0])), expected, atol=1e-14
        )


@pytest.mark.parametrize("scale", [0.0, 1e-300, 1e300])
@pytest.mark.parametrize("method", ["halving", "compact", "least-squares"])
def test_values_of_any_magnitude(method, scale, rng):
    plan = ml.Plan(ml.hyperbolic_cross(3, 4), method)
    values = rng.standard_normal(plan.n_nodes)
    np.testing.assert_allclose(
        plan.reconstruct(scale * values), scale * plan.reconstruct(values), atol=1e-12 * scale
    )


@pytest.mark.parametrize("options", OPTIONS[:6] + OPTIONS[-3:-2], ids=label)
def test_plans_depend_neither_on_threads_nor_on_row_order(options, threads, rng):
    frequencies = (
        ml.hyperbolic_cross(5, 8) if "basis" not in options else ml.hyperbolic_cross(5, 64, signed=False)
    )
    order = rng.permutation(len(frequencies))
    threads(1)
    plan = ml.Plan(frequencies, **options)
    values = rng.standard_normal(plan.n_nodes)
    expected = plan.reconstruct(values)[order]
    threads(5)
    shuffled = ml.Plan(frequencies[order], **options)
    assert shuffled.sizes == plan.sizes
    np.testing.assert_array_equal(shuffled.generators, plan.generators)
    np.testing.assert_array_equal(shuffled.reconstruct(values), expected)


@pytest.mark.parametrize("method", ["random", "compact", "least-squares"])
def test_the_seed_selects_the_plan(method):
    frequencies = ml.hyperbolic_cross(4, 4)
    assert ml.Plan(frequencies, method, seed=1) == ml.Plan(frequencies, method, seed=1)
    assert ml.Plan(frequencies, method, seed=1) != ml.Plan(frequencies, method)


@pytest.mark.parametrize("basis", ["fourier", "chebyshev"])
def test_large_sizes_without_small_factors_equal_direct_sums(basis, rng):
    frequencies = ml.lp_ball(3, 4, signed=basis == "fourier")
    plan = ml.Plan.from_lattices(frequencies, [16_411, 131 * 137], [1, 1234, 5679], basis=basis)
    dense = matrix(frequencies, plan.nodes(), basis)
    exact, values = (complex_noise(rng, count) for count in dense.shape[::-1])
    np.testing.assert_allclose(plan.evaluate(exact), dense @ exact, rtol=0, atol=1e-11)
    np.testing.assert_allclose(plan.adjoint(values), dense.conj().T @ values, rtol=0, atol=1e-9)
    np.testing.assert_allclose(plan.reconstruct(dense @ exact), exact, rtol=0, atol=1e-13)


def test_reading_off_gives_the_same_bits_with_any_number_of_threads(rng):
    frequencies, results = ml.hyperbolic_cross(9, 32, step=2), []
    values = complex_noise(rng, 352_333)
    try:
        for threads in (1, 2, 7):
            ml.set_num_threads(threads)
            plan = ml.Plan(frequencies, "halving")
            results += [plan.reconstruct(values), plan.fit(values).coefficients]
    finally:
        ml.set_num_threads(None)
    assert all(np.array_equal(result, results[0]) for result in results)
