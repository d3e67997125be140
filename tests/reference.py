"""Slow, plain oracles that share no code with the package, and strategies for their inputs."""

import itertools
import math
import os
import subprocess
import sys
import textwrap
from collections import Counter
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

METHODS = ["single", "halving", "reduction", "random", "compact", "least-squares"]
BASES = ["fourier", "chebyshev", "cosine"]
ROOT = Path(__file__).resolve().parents[1]

seeds = st.integers(0, 2**32 - 1)
int64s = st.integers(-(2**63), 2**63 - 1) | st.sampled_from(
    [-(2**63), 1 - 2**63, 2**63 - 2, 2**63 - 1, 0, 1, -1]
)


@st.composite
def frequency_sets(draw, entries=None, signed=True, max_dim=4, max_size=60):
    """Scattered, dense, scaled and symmetric sets, in any order."""
    dim = draw(st.integers(1, max_dim))
    if entries is not None:
        rows = draw(st.lists(st.tuples(*[entries] * dim), min_size=1, max_size=max_size, unique=True))
        return np.array(rows, dtype=np.int64)
    rng, radius = np.random.default_rng(draw(seeds)), draw(st.sampled_from([1, 2, 5, 12]))
    rows = rng.integers(-radius if signed else 0, radius + 1, (draw(st.integers(1, max_size)), dim))
    if signed and draw(st.booleans()):
        rows = np.vstack([rows, -rows])
    return rng.permutation(np.unique(rows, axis=0)) * draw(st.sampled_from([1, 1, 2, 6]))


def complex_noise(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def factors(frequencies, x, basis):
    """The (n, s, d) one-variable factors, and their derivatives."""
    k, x = np.asarray(frequencies, float)[None], np.asarray(x)[:, None]
    if basis == "fourier":
        values = np.exp(2j * np.pi * k * x)
        return values, 2j * np.pi * k * values
    if basis == "cosine":
        return np.cos(np.pi * k * x), -np.pi * k * np.sin(np.pi * k * x)
    identity = np.eye(int(k.max()) + 1)
    picked = k.astype(int), np.arange(x.shape[0])[:, None, None], np.arange(x.shape[2])
    chebyshev = np.polynomial.chebyshev
    values = chebyshev.chebval(2 * x[:, 0] - 1, identity)
    slopes = 2 * chebyshev.chebval(2 * x[:, 0] - 1, chebyshev.chebder(identity))
    return values[picked], slopes[picked]


def matrix(frequencies, x, basis="fourier"):
    """The basis functions at points of the unit cube, shape (n, s)."""
    if basis == "fourier":
        return np.exp(2j * np.pi * (x @ np.asarray(frequencies, float).T))
    return factors(frequencies, x, basis)[0].prod(axis=2)


def polynomial(frequencies, coefficients):
    return lambda x: matrix(frequencies, x) @ coefficients


def products(frequencies, generator):
    return [sum(int(k) * int(z) for k, z in zip(row, generator, strict=True)) for row in frequencies]


def exact_matrix(plan):
    """The Fourier matrix with its phases in Python integers, for frequencies of any size."""
    blocks = [np.ones((1, len(plan.frequencies)))]
    for size, generator in zip(plan.sizes, plan.generators, strict=True):
        bins = np.array([product % size for product in products(plan.frequencies, generator)])
        blocks.append(np.exp(2j * np.pi * (np.arange(1, size)[:, None] * bins % size) / size))
    return np.vstack(blocks)


def is_prime(number):
    return number > 1 and all(number % factor for factor in range(2, math.isqrt(number) + 1))


def paper_primes(integers, method):
    """Algorithm 2.1 of the paper, or its second theorem, word for word."""
    left, chosen = list(integers), []
    while left:
        rivals = integers if method == "halving" else left
        for prime in filter(is_prime, itertools.count(len(rivals))):
            counts = Counter(number % prime for number in rivals)
            colliding = [number for number in left if counts[number % prime] > 1]
            if 2 * len(colliding) <= len(left):
                break
        chosen.append(prime)
        left = colliding
    return tuple(chosen)


def as_terms(frequencies, coefficients):
    return dict(zip(map(tuple, np.asarray(frequencies).tolist()), coefficients, strict=True))


class Recorder:
    """A function that remembers the points at which it succeeded."""

    def __init__(self, f):
        self.f, self.batches = f, []

    def __call__(self, x):
        values = self.f(x)
        self.batches.append(np.atleast_2d(x).copy())
        return values

    @property
    def points(self):
        return np.vstack(self.batches)

    @property
    def count(self):
        return sum(map(len, self.batches))


def start_python(code, **options):
    """A fresh interpreter that can import the tests' and the examples' modules."""
    folders = [str(ROOT / "examples"), str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}
    source = "import numpy as np\nimport multilattice as ml\n" + textwrap.dedent(code)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([sys.executable, "-c", source], env=environment, **options)


def run_python(code, status=0, timeout=300):
    with start_python(code) as process:
        try:
            output, errors = process.communicate(timeout=timeout)
        finally:
            process.kill()
    assert process.returncode == status, errors
    return output


def peak_gigabytes(code):
    report = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    return int(run_python(textwrap.dedent(code) + report).split()[-1]) * 1024 / 1e9
