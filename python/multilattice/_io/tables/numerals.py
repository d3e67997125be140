"""The ways in which programs and people spell one number, or the lack of one."""

import re
from decimal import Decimal
from typing import Any

MAX_DIGITS = 100_000
SPREADSHEET_ERROR = r"#(?:N/[ABD]|NV|I/T|[A-ZÀ-ÜА-Я¡¿][A-ZÀ-ÜА-Я/0_]*[!?])(?![^\s,;|\"])"

# Fortran drops the letter from an exponent of three digits.
_UNSIGNED = (
    r"(?:\d*\.\d+[-+]\d{3}(?![\d.eij])|(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][-+]?\d{1,15})?|inf(?:inity)?|nan)"
)
_FLAGS = re.ASCII | re.IGNORECASE
_REAL = re.compile(rf"[-+]?{_UNSIGNED}", _FLAGS)
_COMPLEX = re.compile(rf"(?:([-+]?{_UNSIGNED}) *(\+-|[-+]) *|([-+]?))({_UNSIGNED})(?:\*?[ij]|im)", _FLAGS)
_EXPONENT = re.compile(r"[dqDQ]|(?<=\d)(?=[-+])")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*(\.\d*)?", re.ASCII)
_SWAP_MARKS = str.maketrans(",.", ".,")
_NARROW_GROUP = re.compile(r"(?<=\d)[\xa0\u2009\u202f\u2019](?=\d{3}(?!\d))")
_TYPOGRAPHY = str.maketrans("０１２３４５６７８９．－＋\u2212\xa0\u2009\u202f\u3000", "0123456789.-+-    ")
_DAMAGED = re.compile(
    r"[-+~<>=$€£(\s.,*?]*\d.*"  # 1.2.3, 0.5 m, <0.1
    r"|[-+]?[A-Za-z]\d*[.,]\d\S*"  # O.5
    r"|\S*\d[.,]\d{3}\S*"
    r"|\S+ [-+]?\d+[.,]\d\S*"  # about 0.5
    r"|[-+]?(?i:nan|inf)(?:\(\w*\)|[qQ])?"
)
_MISSING = re.compile(
    rf"NA|<NA>|ERR(?:OR)?|Err:\d+|{SPREADSHEET_ERROR}|[-–—.?*#]+"
    r"|(?i:n/a|n\.a\.|null|none|nil|missing|fail(?:ed|ure)?|crash(?:ed)?|timeout|diverged|true|false)"
)


def joined_groups(text: str) -> str:
    """Text with ' in place of the narrow and no-break spaces that group digits."""
    return text if text.isascii() else _NARROW_GROUP.sub("'", text)


def plain(text: str) -> str:
    """Text with ASCII for wide digits, minus signs and spaces."""
    return text if text.isascii() else joined_groups(text).translate(_TYPOGRAPHY)


def in_python_spelling(text: str) -> tuple[str, Any]:
    """Cells with e for Fortran's D and j for MATLAB's i, and whether `float` or `complex` is to read them."""
    text = text.replace("D", "e").replace("d", "e").replace("J", "j").replace("i", "j").replace("jnf", "inf")
    # Python's `complex` also accepts "j" and "(1.5)", which are no complex numbers here.
    is_complex = "j" in text and text.count(")") == text.count("j)") and not re.search(r"j(?<![\d.]j)", text)
    return text, complex if is_complex else float


def _standard(cell: str, decimal: str, grouped: bool) -> str:
    """With a decimal point and no thousands separators."""
    cell = cell.translate(_SWAP_MARKS) if decimal == "," else cell
    match = _GROUPED.fullmatch(cell)
    # By themselves 1,234 and 1 234 have other readings.
    if match and (grouped or match[1] == "'" or match[2]):
        return cell.replace(match[1], "")
    return cell


def number(cell: str, decimal: str = ".", grouped: bool = False) -> float | complex | None:
    """The cell's value, or None. `grouped` says that the file is known to separate thousands."""
    cell = _standard(cell, decimal, grouped)
    if _REAL.fullmatch(cell):
        return float(_EXPONENT.sub("e", cell))
    # Only complex numbers have brackets: to an accountant (1.5) is negative.
    match = _COMPLEX.fullmatch(cell[1:-1].strip() if cell[:1] + cell[-1:] == "()" else cell)
    if not match:
        return None
    real, imaginary = (float(_EXPONENT.sub("e", part)) for part in (match[1] or "0", match[4]))
    return complex(real, -imaginary if "-" in (match[2] or match[3]) else imaginary)


def whole(cell: str, decimal: str = ".", grouped: bool = False) -> int | None:
    """The cell's exact value if it is an integer, or None."""
    cell = _standard(cell, decimal, grouped)
    if len(cell) > MAX_DIGITS or not _REAL.fullmatch(cell):
        return None
    value = Decimal(_EXPONENT.sub("e", cell))
    if not value.is_finite() or value.adjusted() >= max(len(cell), 40) or value != value.to_integral_value():
        return None
    _, digits, exponent = value.as_tuple()
    # A spreadsheet saves a long integer as 1.23457E+18, and the other digits are lost.
    return None if int(exponent) > 0 and len(digits) > 2 and value.adjusted() > 10 else int(value)


def is_number(cell: str) -> bool:
    """Whether the cell is a number under some convention."""
    return bool(_REAL.fullmatch(cell)) or any(number(cell, mark, True) is not None for mark in ".,")


def is_damaged_number(cell: str) -> bool:
    """Whether a cell is a number, or starts like one."""
    cell = plain(cell).strip()
    return is_number(cell) or bool(_DAMAGED.fullmatch(cell))


def is_missing_value(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def decimal_proof(mark: str) -> re.Pattern[str]:
    """Finds a place where the mark cannot be separating thousands."""
    m = f"[{mark}]"
    return re.compile(rf"{m}(?:(?!\d{{3}}(?![\w+-]))|(?<![0-9]{m})|(?<=\d{{4}}{m})|(?<=0{m})(?<!\d0{m}))")
