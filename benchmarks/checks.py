"""How the package's checks depend on their constants: `python benchmarks/checks.py [part ...]`.

Each part scores one check on the cases of check_cases.py. It then multiplies each constant by factors from a
half to 2, and prints the range around 1 over which it is *flat*: no score falls by more than 5% of its
value. For a rescue, which is a special case in a check, it prints what switching that off costs.
"""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

import check_cases as cases
from check_cases import Scores
from common import heading, row, run_parts

# isort: split
from multilattice import _core
from multilattice._fitting import (
    clusters,
    folds,
    off_lattice,
    periodicity,
    settings,
    table_check,
    value_check,
    weights,
)
from multilattice._statistics import mixture, rare

FLAT = 0.05
# From the outside in, since a check that is flat at 2 is taken to be flat at 1.25.
FACTORS = ((0.5, 0.8), (2.0, 1.25))


@dataclass(frozen=True)
class Check:
    scores: Callable[[], Scores]
    module: ModuleType
    constants: str
    # For each rescue: an object, the name of one of its attributes, and a value that switches the rescue off.
    rescues: dict[str, tuple[Any, str, Any]] = field(default_factory=dict)


CHECKS = [
    Check(
        cases.groups,
        settings,
        "_MOST_LEVELS_PER_ROW _MOST_GROUPS_PER_ROW _LARGEST_JITTER _LEAST_TIGHT_ROWS _LEAST_AGREEMENT "
        "_AGREEMENT_DEVIATIONS _CLUMPED_SPACING _CLUMP_RADIUS _LONGEST_LINK _REPEAT_RADIUS "
        "_SEPARATION _MOST_MERGED",
        {
            "levels with jitter": (settings, "_LARGEST_JITTER", 0.0),
            "mending split levels": (settings, "_without_splits", lambda _, setting: setting),
            "separation of repeats": (settings, "_MOST_MERGED", 1.0),
        },
    ),
    Check(cases.level_folds, folds, "_HELD_OUT_SHARE _LARGEST_LEVEL _LEAST_BEYOND_END"),
    Check(
        cases.run_weights,
        weights,
        "_BINS _LARGEST_WEIGHT",
        {"the weights": (weights, "_is_off", lambda *_: False)},
    ),
    Check(
        cases.design_doubts,
        table_check,
        "_WIDEST_GAP _WIDEST_GAP_AMONG_SETTINGS _FEW_LEVELS _MOST_JOINT_SHARE _MOST_JOINT_ROWS "
        "_NOTABLE_CORRELATION",
        {
            "wider gaps among settings": (table_check, "_WIDEST_GAP_AMONG_SETTINGS", 0.0),
            "ties before sweeps": (table_check, "_are_sweeps", lambda _: True),
        },
    ),
    Check(
        cases.value_doubts,
        value_check,
        "_OUTLIER_SHARE _OUTLIER_DEVIATIONS WILD _PEAK_SHARE _PEAK_RELATIVE_ERROR _MARK_FREQUENCY "
        "_PLATEAU_DISTANCE",
        {
            "a plateau is no mark": (value_check, "_PLATEAU_DISTANCE", 0.0),
            "a peak that is fitted well": (value_check, "_PEAK_RELATIVE_ERROR", 0.0),
        },
    ),
    Check(cases.failure_regions, clusters, "_SHUFFLES _BAND_OVER_TREND _LEAST_NAMED_TREND"),
    Check(
        cases.jumps,
        periodicity,
        "_LEAST_RELATIVE_ERROR _POINTS _JUMP_OVER_STEPS _LEAST_JUMP_ERROR _MOST_JUMP_ERROR",
        {
            "a jump too small to matter": (periodicity, "_LEAST_JUMP_ERROR", 0.0),
            "a steep end is no jump": (periodicity, "_MOST_JUMP_ERROR", 1e99),
        },
    ),
    Check(cases.aliases, off_lattice, "_NODES_PER_POINT _REPLACING_RATIO _DOUBTING_RATIO"),
    Check(
        cases.rare_events,
        rare,
        "_CHAINS _FIRST_STRIDE _SETTLING_WALKS _DESIGN_STEPS _DAMPING _CONVERGED_STEP _REFINEMENTS _BATCH "
        "_TARGET_ERROR _TOLERATED_ERROR _LEAST_FOUND_SHARE _REPEATS",
        {
            "wide draws": (rare, "_WIDTHS", (1.0,)),
            "a stride per chain": (rare, "_STRIDE_FACTORS", np.ones(len(rare._STRIDE_FACTORS))),
            "design points": (mixture.Mixture, "with_centres", lambda self, _: self),
            "refining the mixture": (rare, "_REFINEMENTS", 0),
            "falling back on subset simulation": (rare, "_TOLERATED_ERROR", np.inf),
        },
    ),
]


class RememberedRegression:
    """Stands in for the crate's `Regression`. Most changes leave most fits as they were, so it keeps them."""

    original = _core.Regression
    fits: dict[bytes, Any] = {}  # noqa: RUF012

    def __init__(self, *options: Any) -> None:
        self.options = options

    def fit(self, *runs: Any) -> Any:
        key = pickle.dumps((self.options, [part for part in runs if not callable(part)]))
        if key not in self.fits:
            self.fits[key] = self.original(*self.options).fit(*runs)
        return self.fits[key]


def largest_loss(check: Check, usual: Scores, change: tuple[Any, str, Any]) -> tuple[float, str]:
    """The largest relative fall of any score under a change, and the name of that score."""
    with mock.patch.object(*change):
        changed = check.scores()
    return max((round(1 - changed[name] / usual[name], 3), name) for name in usual if usual[name])


def measure(check: Check) -> None:
    usual = check.scores()
    print(f"\n{check.scores.__name__}:", ", ".join(f"{name} {score:.3g}" for name, score in usual.items()))
    heading("constant or rescue", "value", "flat from", "to", "loss beyond that")
    for name in check.constants.split():
        value, ends, losses = getattr(check.module, name), [], []
        for factors in FACTORS:
            end, beyond = value, ""
            for factor in factors:
                # A share stays a share.
                tried = type(value)(min(value * factor, 1.0 if value < 1 else np.inf))
                loss, where = largest_loss(check, usual, (check.module, name, tried))
                if loss <= FLAT:
                    end = tried
                    break
                beyond = f"{loss:.0%} at {tried:g} ({where})"
            ends.append(f"{end:g}")
            losses.append(beyond)
        row(name, f"{value:g}", *ends, "; ".join(filter(None, losses)))
    for name, change in check.rescues.items():
        loss, where = largest_loss(check, usual, change)
        row(name, "on", "", "", f"{loss:.0%} ({where})")


def _part(check: Check) -> Callable[[], None]:
    def run() -> None:
        with mock.patch.object(_core, "Regression", RememberedRegression):
            measure(check)

    run.__name__ = check.scores.__name__
    return run


if __name__ == "__main__":
    run_parts(map(_part, CHECKS))
