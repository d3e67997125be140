"""From the numbers that a program gave, by name, to the results of its run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._base.errors import FormatError
from .._sampling.results import RunResults
from .._space.outputs import Outputs
from .outputs import Results
from .roles import Declared


class MissingOutputs(FormatError):
    """A run has failed for the outputs that it lacks. It still has `results`, with NaN for those."""

    def __init__(self, reason: str, results: RunResults) -> None:
        super().__init__(reason)
        self.results = results


@dataclass(frozen=True)
class Sorter:
    """Sorts the numbers of each run into values, gradients and noise."""

    declared: Declared
    inputs: tuple[str, ...]
    # The inputs that are neither fixed nor categories.
    varying: tuple[str, ...]
    # The outputs that the study file names.
    named: tuple[str, ...]
    # Whether a run that lacks some outputs is good.
    partial: bool
    # The names of the outputs, once a good run has had any.
    expected: list[str] = field(default_factory=list)

    def results(self, found: Results, gaps: Mapping[str, str]) -> RunResults:
        """`gaps` says why some names are NaN in `found`, or are not there. A failed run is a FormatError."""
        names = list({**found, **gaps})
        kept = (*self.named, *self.expected)
        claimed = set(self.declared.claimed(names, [*names, *self.expected], self.inputs, kept))
        reasons = {name: reason for name, reason in gaps.items() if name not in claimed}
        outputs = self.expected or [name for name in found if name not in claimed]
        if not outputs or not (self.expected or reasons.keys() <= found.keys()):
            # Only a good run can show how many numbers are missing.
            raise FormatError(next(iter(reasons.values()), "it gave only gradients and noise, and no output"))
        if extra := sorted(found.keys() - claimed - reasons.keys() - set(outputs)):
            advice = "; let every run give all outputs, with NaN for those that it lacks" * self.partial
            raise FormatError(f"unlike the runs before, it has the output {extra[0]!r}{advice}")

        present = [name for name in found if name in claimed]
        roles = self.declared.roles(present, outputs, self.inputs, self.varying, gaps)
        if roles.unused:
            raise FormatError(f"{roles.unused[0]!r} is named like a derivative, but fits none of the outputs")
        results = RunResults(
            np.array([[found.get(name, math.nan) for name in outputs]]),
            Outputs(((),) * len(outputs), tuple(outputs)),
            roles.gradient_table(found, 1),
            roles.noise_table(found, 1),
        )
        if not (results.has_values if self.partial else results.is_complete).all():
            lacking = min(set(outputs) - found.keys(), default="")
            reason = next(iter(reasons.values()), f"unlike the runs before, it lacks the output {lacking!r}")
            raise MissingOutputs(reason, results) if results.has_values.all() else FormatError(reason)
        self.expected[:] = outputs
        return results
