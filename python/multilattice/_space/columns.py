"""What a column of a table of runs is good for. The command and `fit` both judge columns by these rules."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array

# Names of a column that numbers the runs, in lower case.
NUMBERINGS = ("", "id", "node", "run", "case", "index")
# Beside those: "No.", "sample", Dakota's "eval_id", Minitab's "StdOrder" and Design-Expert's "Std".
_OTHER_NUMBERINGS = re.compile(r"n[or]\.?|#|row|sample|std|(?:std|run)[ _]?order|unnamed: 0|.*[ _]id")
# Columns in which Minitab and Dakota describe the design, and not a run's inputs.
_BOOKKEEPING = {"stdorder": ("pttype", "centerpt"), "eval_id": ("interface",)}

_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE_OR_TIME = re.compile(
    r"\d{1,4}([-./])\d\d?\1\d{1,4}(?!\d).*"  # 2024-03-01, 1.3.2024
    r"|\d\d?:\d\d.*"
    rf"|(?:[a-z]+,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH}|{_MONTH}[- /]\d\d?(?:st|nd|rd|th)?)"
    r",?[- /]?\d{2,4}(?!\d).*",  # 1 Mar 2024, 01-Mar-24, March 1st, 2024
    re.IGNORECASE,
)
# The parts of a label that tell the members of a family apart, as in "mesh 2", "type B" and "alloyC".
_SERIAL_PARTS = re.compile(r"^[-+]|[-+]$|\d+|(?<![^\W_])[^\W_](?![^\W_])|(?<=[a-z])[A-Z]\b|\b[IVX]+\b")
# A label may be a misspelling if it has at least so many letters, and the other is so many times as common.
_SHORTEST_MISSPELT, _RARITY = 4, 4


def is_date(text: str) -> bool:
    return bool(_DATE_OR_TIME.fullmatch(text))


def seldom_recur(labels: Sequence[Any], rows: int) -> bool:
    """Whether the labels that a column has are too few or too different to be categories."""
    return 2 * len(labels) < rows or 3 * len(set(labels)) > 2 * rows


def numbers_rows(name: str, values: Array) -> bool:
    """Whether a column counts the rows, going by its name and its values.

    The values must be whole and mostly distinct. A name such as "pipe ID" may also be that of a quantity, so
    under it they must fill most of their range too. A name with a unit, such as "NO (ppm)", is no numbering.
    """
    name = name.strip().casefold()
    if name not in NUMBERINGS and not _OTHER_NUMBERINGS.fullmatch(name):
        return False
    distinct = np.unique(values.real[np.isfinite(values)])
    if 2 * len(distinct) <= len(values) or (distinct % 1).any():
        return False
    if name in NUMBERINGS or name.partition(" ")[0].partition("_")[0] in (*NUMBERINGS, "eval", "job", "sim"):
        return True
    return bool(2 * len(distinct) > np.ptp(distinct) and 10 * len(distinct) > 9 * len(values))


def describes_design(name: str, header: Sequence[str]) -> bool:
    """Whether this is a column such as Minitab's "PtType", in a table that the same program wrote."""
    names = {other.casefold() for other in header}
    return any(mark in names and name.casefold() in own for mark, own in _BOOKKEEPING.items())


def lookalikes(counts: Counter[Any]) -> list[tuple[str, str]]:
    """Pairs of labels that may stand for one thing, the rarer first.

    They differ only in case, blanks and hyphens, or one is rare and is one typing error from the other.
    """
    pairs = []
    by_spelling: dict[str, str] = {}
    by_omission: dict[str, str] = {}
    for label, count in counts.most_common():
        if not isinstance(label, str):
            continue
        bare = re.sub(r"\s|(?<=[^\W\d])[-_](?=\w)", "", label).casefold()
        # Two words that are one typing error apart are equal once each has lost at most one letter.
        omissions = [bare, *(bare[:k] + bare[k + 1 :] for k in range(len(bare)))]
        near = (by_omission[word] for word in omissions if word in by_omission)
        meant = (
            other
            for other in near
            if len(other) >= _SHORTEST_MISSPELT
            and counts[other] >= _RARITY * count
            and _SERIAL_PARTS.findall(other) == _SERIAL_PARTS.findall(label)
        )
        if (other := by_spelling.get(bare) or next(meant, None)) is not None:
            pairs.append((label, other))
        by_spelling.setdefault(bare, label)
        for word in omissions:
            by_omission.setdefault(word, label)
    return pairs
