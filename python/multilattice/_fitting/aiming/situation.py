"""What a batch is chosen from, and the interface of the ways to choose it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array, Floats
from ..._base.progress import Report
from ..._space.inputs import Inputs
from ..._surrogate.series import Series
from ..regression import Fitter, Runs
from .fit import in_stretched_polynomials


@dataclass(frozen=True, eq=False)
class Situation:
    """All runs so far, with only the outputs that the aim needs."""

    runs: Runs
    # "ok", "failed" or "pending".
    status: Array
    fitter: Fitter
    rng: np.random.Generator
    report: Report | None

    @property
    def points(self) -> Floats:
        return self.runs.points

    @property
    def values(self) -> Floats:
        return self.runs.values

    @property
    def inputs(self) -> Inputs:
        return self.fitter.inputs

    def fit(self, wanted: float = math.inf) -> Series | None:
        """None if it is plainly far from an error of `wanted` times the deviation."""
        good = np.random.default_rng(0).permutation(np.flatnonzero(self.status == "ok"))
        return in_stretched_polynomials(self.fitter, self.runs.select(good), self.report, wanted)


class Strategy(ABC):
    # For a threshold: the ends of the probability's interval, with its value between them.
    estimate: tuple[float, ...] = ()

    @abstractmethod
    def is_settled(self) -> bool:
        """Whether nothing that is known so far is worth another run."""

    @abstractmethod
    def proposals(self, turn: int) -> Iterator[Floats]:
        """Points for the run with this id, the best first. The first that is no run yet is taken."""

    @abstractmethod
    def note(self, point: Floats) -> None:
        """A point has been taken."""
