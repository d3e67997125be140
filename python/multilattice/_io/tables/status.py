"""Columns of words that say how each run went."""

import re
import unicodedata

from .cells import Column

_SURE_SUCCESS = re.compile(r"ok(?:ay)?|succe(?:ss(?:ful)?|eded)|converged|pass(?:ed)?", re.IGNORECASE)
# These may as well describe a part, as in "raw" and "finished".
_LIKELY_SUCCESS = re.compile(r"done|finished|completed?", re.IGNORECASE)
_FAILURE = re.compile(
    r"(?:fail(?:ed|ure)?|error|crash(?:ed)?|diverged|abort(?:ed)?|killed|time(?:d )?out"
    r"|(?:did )?(?:not?|un|non)[ _-]?converge\w*)\b.*",
    re.IGNORECASE | re.DOTALL,
)
# Among codes such as TX and CA, OK is a place. NG and KO are its opposites in test reports.
_CODE = re.compile(r"(?!OK|NG|KO|NO|NA)[A-Z]{2}")


def is_success(status: str) -> bool:
    word = unicodedata.normalize("NFKC", status).strip(" .!")
    return bool(_SURE_SUCCESS.fullmatch(word) or _LIKELY_SUCCESS.fullmatch(word))


def is_failure(status: str) -> bool:
    return bool(_FAILURE.fullmatch(status.strip()))


def is_status(column: Column) -> bool:
    """Whether a column says how the runs went, and so is no input."""
    if not column.words or column.has_numbers:
        return False
    is_all_good = len(column.words) == 1 and all(map(is_success, column.words))
    return column.name.lower() == "status" or is_all_good or bool(failed_rows(column))


def failed_rows(column: Column) -> dict[int, str]:
    """The rows that a column of words marks as failed, each with its word."""
    rows = column.scanned[1]
    good = set(filter(is_success, column.words))
    bad = set(filter(is_failure, column.words))
    is_sure = any(map(_SURE_SUCCESS.match, good)) and not any(map(_CODE.fullmatch, column.words))
    is_common = 2 * sum(len(rows[word]) for word in good) >= len(column.scanned[0])
    name = column.name.lower()
    # In a column that reports success, any other word is a failure.
    if good and (name == "status" or ((is_common or name == "state") and (bad or is_sure))):
        bad = column.words - good
    return {row: word for word in bad for row in rows[word]}


def pending_rows(failed: dict[int, str]) -> list[int]:
    """Runs that are still to be made say nothing of where runs fail, so they lose their inputs too."""
    return [row for row, status in failed.items() if status.lower() == "pending"]
