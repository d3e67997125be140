"""With the address space capped, a job gives its result or a `LimitError`."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys, warnings
import numpy as np, psutil
import multilattice as ml

warnings.simplefilter("ignore")
x = np.random.default_rng(0).random((800, 6))
def f(x):
    return np.abs(x[:, 0] - x[:, 1]) + np.exp(x[:, 2] * x[:, 3])
jobs = {
    "fit": lambda: ml.fit(x, f(x), [(0, 1)] * 6),
    "study": lambda: ml.Study([(0, 1)] * 6).run(f, budget=150).sobol(),
    "dense": lambda: ml.adapt(f, 4, budget=700, basis="chebyshev"),
    "alias": lambda: ml.adapt(f, 4, budget=20_000),
    "plan": lambda: ml.approximate(f, ml.Plan(ml.hyperbolic_cross(6, 12))),
    "categories": lambda: ml.Study([ml.Categories(range(20_000)), (0, 1)]).run(lambda x: x[:, 1], budget=50),
    "squares": lambda: ml.approximate(lambda x: x, ml.lp_ball(6, 7, signed=False), basis="chebyshev"),
}
if sys.argv[3] == "warm":
    ml.Study([(0, 1)]).run(lambda x: x[:, 0], budget=5)
cap = psutil.Process().memory_info().vms + int(sys.argv[2]) * 10**6
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    jobs[sys.argv[1]]()
except ml.LimitError:
    print("refused")
else:
    print("done")
"""


def outcome(job, megabytes, start="warm"):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, job, str(megabytes), start],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    assert "panic" not in done.stderr
    return done.stdout.strip()


pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")


@pytest.mark.parametrize("job", ["fit", "dense"])
def test_a_tight_cap_is_a_limit_error(job):
    assert outcome(job, 25) == "refused"


def test_very_many_categories_are_a_limit_error():
    assert outcome("categories", 2000) == "refused"


@pytest.mark.slow
@pytest.mark.parametrize("start", ["cold", "warm"])
@pytest.mark.parametrize("job", ["fit", "study", "dense", "alias", "plan", "squares"])
def test_no_cap_gives_a_panic_or_an_abort(job, start):
    outcomes = [outcome(job, megabytes, start) for megabytes in (10, 25, 50, 80, 120, 170, 250, 500, 600)]
    assert outcomes[-1] == "done"
