"""What a column of a table of runs is good for. The command and `fit` both judge columns by these rules."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array, is_missing

# Names of a column that numbers the runs, in lower case.
NUMBERINGS = ("", "id", "node", "run", "case", "index")
# Other such names: "No.", "sample ID", Dakota's "eval_id" and Minitab's "StdOrder".
_SURE_NUMBERING = re.compile(
    r"n[or]\.|#|row|sample|unnamed: 0|(?:std|run)[ _]?order"
    r"|(?:run|case|sample|row|eval|job|sim(?:ulation)?|design|exp(?:eriment)?|test|trial)"
    r"[ _]?(?:id|n[or]\.?|#)"
)
# These may also be quantities: nitric oxide, a standard deviation, the inner diameter of a pipe.
_POSSIBLE_NUMBERING = re.compile(r"n[or]|std|.*[ _]id")
# Columns in which Minitab and Dakota describe the design, and not a run's inputs.
_BOOKKEEPING = {"stdorder": ("pttype", "centerpt", "blocks"), "eval_id": ("interface",)}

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


def folded(name: str) -> str:
    """The name without case, outer blanks and a unit in brackets."""
    return re.sub(r"(?<=\S) ?[\[(][^\[(]*[\])]$", "", name.strip()).casefold()


def is_date(text: str) -> bool:
    return bool(_DATE_OR_TIME.fullmatch(text))


def is_summary(label: str) -> bool:
    """Whether this may be the label of a spreadsheet's last row, which is computed from the others."""
    return label.strip(" :").casefold() in ("total", "grand total", "sum", "mean", "average")


def why_no_input(name: str, cells: Array, header: Sequence[str]) -> str | None:
    """Why a column is probably no input, or None. Its cells are numbers, or else objects that are labels."""
    if _describes_design(name, header):
        return "describes the design"
    if cells.dtype.kind == "O":
        labels = [cell for cell in cells.tolist() if not is_missing(cell)]
        return "looks like notes, names or dates" if _seldom_recur(labels, len(cells)) else None
    return "numbers the rows" if numbers_rows(name, cells) else None


def _seldom_recur(labels: Sequence[Any], rows: int) -> bool:
    """Whether the labels that a column has are too few or too different to be categories."""
    return 2 * len(labels) < rows or 3 * len(set(labels)) > 2 * rows


def numbers_rows(name: str, values: Array) -> bool:
    """Whether a column counts the rows, going by its name and its values.

    The values must be whole and mostly distinct. Under a name that may be a quantity's, such as "pipe ID",
    they must be 1, 2, 3, … or 0, 1, 2, … in some order. A name with a unit, such as "NO (ppm)", never counts.
    """
    name, distinct = name.strip().casefold(), np.unique(values.real[np.isfinite(values)])
    if 2 * len(distinct) <= len(values) or (distinct % 1).any():
        return False
    if name in NUMBERINGS or _SURE_NUMBERING.fullmatch(name):
        return True
    counts = distinct[0] in (0, 1) and distinct[-1] - distinct[0] == len(values) - 1 == len(distinct) - 1
    return bool(counts and _POSSIBLE_NUMBERING.fullmatch(name))


def _describes_design(name: str, header: Sequence[str]) -> bool:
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
