"""Filling the tables of a series into the template of a language."""

import math
import os
import re
import string
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from importlib import resources
from typing import Any

import numpy as np

from .. import _core
from .._base.atomic import PathLike, replacing
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .tables import Family, Input, Link, Mapping, Scale, Tables

# The first line of every exported file has it.
BANNER = "A series exported by multilattice"
_WIDTH, _FEWEST_NUMBERS = 100, 16


@dataclass(frozen=True)
class Source:
    tables: Tables
    inputs: Inputs
    outputs: Outputs
    is_real: bool

    def write(self, path: PathLike) -> None:
        stem = os.path.splitext(os.path.basename(path))[0]
        text = self._c(stem) if language(path) == "c" else self._python()
        with replacing(path) as stream:
            stream.write(text.encode("ascii"))

    @property
    def _output_names(self) -> Sequence[str]:
        size, shape = self.outputs.size, self.outputs.shape
        return self.outputs.column_names or [f"value{k}" if shape else "value" for k in range(size)]

    def _c(self, stem: str) -> str:
        tables, labels = self.tables, [law.labels or () for law in self.inputs.laws]
        has_parts = tables.coefficients.dtype.kind == "c" or any(
            i.family == Family.FOURIER for i in tables.inputs
        )
        coefficients = tables.coefficients.astype(complex if has_parts else float, order="C").view(float)

        def items(values: Iterable[Any]) -> str:
            # C has no empty arrays.
            return _wrapped([_c_literal(value) for value in values] or ["0"])

        return _filled(
            "c",
            prefix=re.sub(r"^(?![A-Za-z])", "model_", re.sub(r"[^A-Za-z0-9]", "_", stem)),
            constants="\n".join(
                f"enum {{ {', '.join(f'{item.name} = {item.value}' for item in kind)} }};"
                for kind in (Mapping, Family, Link)
            ),
            input_fields=_c_fields(Input),
            scale_fields=_c_fields(Scale),
            input_count=self.inputs.dim,
            output_count=self.outputs.size,
            factor_count=len(tables.indices),
            term_count=len(coefficients),
            linear_count=len(tables.linear_terms),
            term_parts=1 + has_parts,
            output_parts=2 - self.is_real,
            input_names=items(self.inputs.labels),
            output_names=items(self._output_names),
            labels=items(str(label) for own in labels for label in own),
            label_starts=items(np.cumsum([0, *map(len, labels)]).tolist()),
            inputs=items(tables.inputs),
            scales=items(tables.scales),
            coefficients=items(coefficients.ravel().tolist()),
            **{name: items(values) for name, values in self._plain_tables().items()},
        )

    def _python(self) -> str:
        tables = self.tables

        def items(values: Iterable[Any]) -> str:
            return _wrapped([_python_literal(value) for value in values])

        return _filled(
            "python",
            constants="\n".join(
                f"{', '.join(f'_{item.name}' for item in kind)} = range({len(kind)})"
                for kind in (Mapping, Family, Link)
            ),
            input_fields=" ".join(Input._fields),
            output_shape=self.outputs.shape,
            is_real=self.is_real,
            input_names=items(self.inputs.labels),
            output_names=items(self._output_names),
            labels=items(law.labels for law in self.inputs.laws),
            inputs=items(tables.inputs),
            scales=items(tables.scales),
            coefficients=items(tables.coefficients.ravel().tolist()),
            **{name: items(values) for name, values in self._plain_tables().items()},
        )

    def _plain_tables(self) -> dict[str, list[Any]]:
        names = ("indices", "input_starts", "members", "term_starts", "linear_terms")
        # With a shorter table, a C compiler warns of code that this series never reaches.
        numbers = self.tables.numbers + [0.0] * (_FEWEST_NUMBERS - len(self.tables.numbers))
        return {"numbers": numbers} | {name: getattr(self.tables, name).tolist() for name in names}


def language(path: PathLike) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".c", ".py"):
        raise ValueError(f"the suffix chooses the language, so {os.fspath(path)} must end in .c or .py")
    return "c" if suffix == ".c" else "python"


def _filled(template: str, **values: Any) -> str:
    text = resources.files(__package__).joinpath(f"{template}.template").read_text("ascii")
    return string.Template(text).substitute(values, banner=f"{BANNER} {_core.VERSION}")


def _wrapped(items: Sequence[str]) -> str:
    """Each item with a comma after it, in indented lines."""
    step = max(1, _WIDTH // (2 + max(map(len, items), default=0)))
    lines = (", ".join(items[start : start + step]) + "," for start in range(0, len(items), step))
    return textwrap.indent("\n".join(lines), "    ")


def _c_fields(record: type) -> str:
    kinds = record.__annotations__.items()
    return "\n".join(f"    {'double' if kind is float else 'long'} {name};" for name, kind in kinds)


def _c_literal(value: Any) -> str:
    if isinstance(value, str):
        # An octal escape ends by itself, and two question marks could start a trigraph.
        plain = set(range(32, 127)) - set(b'"\\?')
        return (
            '"'
            + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in value.encode(errors="replace"))
            + '"'
        )
    if isinstance(value, tuple):
        return f"{{{', '.join(map(_c_literal, value))}}}"
    if isinstance(value, IntEnum):
        return value.name
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else "-" * bool(value < 0) + "NO_LIMIT"
    return str(value)


def _python_literal(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_python_literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, IntEnum):
        return f"_{value.name}"
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else "-" * bool(value < 0) + "math.inf"
    return ascii(value)
