"""Property tests are seeded and quick. HYPOTHESIS_PROFILE=long searches widely instead."""

import os
import signal

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import multilattice as ml

pytest.register_assert_rewrite("programs")
from programs import cli, folder  # noqa: E402, F401

# A shell's background job ignores Ctrl-C, and the programs that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No test opens a window.
os.environ.setdefault("MPLBACKEND", "Agg")

_PATIENT = settings(deadline=None, suppress_health_check=list(HealthCheck), database=None)
settings.register_profile("quick", _PATIENT, max_examples=40, derandomize=True)
settings.register_profile("long", _PATIENT, max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "3000")))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def threads():
    """`set_num_threads`, undone after the test."""
    yield ml.set_num_threads
    ml.set_num_threads(None)
