"""The figures that Gross, Iwen, Kämmerer and Volkmer published (arXiv:2003.09753)."""

import csv
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "data" / "paper"


def published(table: str, **wanted: Any) -> list[dict[str, Any]]:
    """The rows of "crosses", "random_sets" or "g3_errors" that have the wanted values."""
    with open(FOLDER / f"{table}.csv", newline="", encoding="utf-8") as stream:
        rows = [{name: _parse(text) for name, text in row.items()} for row in csv.DictReader(stream)]
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def _parse(text: str) -> Any:
    if text.isdigit():
        return int(text)
    return float(text) if text[:1].isdigit() else text or None
