"""The columns of a Parquet file, read by PyArrow."""

from typing import Any

import numpy as np

from ..._base.errors import FormatError, LimitError, needing_extra, warn
from ..._space.containers import is_stored_index
from .cells import Cells, Column
from .dialect import Options
from .text import check_size
from .workbooks import cell_text


def is_parquet(data: bytes) -> bool:
    """The name of a first column may start with these letters too, but text has no NUL."""
    return data.startswith(b"PAR1") and b"\0" in data


def cells_of(data: bytes, options: Options) -> Cells:
    with needing_extra("reading Parquet", "pyarrow", "parquet"):
        import pyarrow as pa
        import pyarrow.parquet as pq
    try:
        facts = pq.read_metadata(pa.BufferReader(data))
        parts = [facts.schema.column(place) for place in range(facts.num_columns)]
        if nested := [part.path for part in parts if part.max_repetition_level]:
            raise FormatError(f"the column {nested[0].split('.')[0]!r} holds lists; give each item a column")
        size = 8 * facts.num_rows * len(parts)
        stored = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        check_size(max(size, stored), "it unpacks to something")
        # Words stay codes into a list, so that their size is known before they are written out.
        texts = [part.path for part in parts if part.physical_type == "BYTE_ARRAY"]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read().flatten()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if is_stored_index(name):
                warn(f"leaving out the column {name!r}, which holds the row labels of a pandas frame")
            elif not column.null_count and (
                pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
            ):
                columns.append(Column(name, np.asarray(column.to_numpy())))
            else:
                cells = [cell for chunk in column.chunks for cell in _texts(chunk, options)]
                check_size(size := size + sum(map(len, cells)), "it unpacks to something")
                columns.append(Column.of(name, cells))
    except (FormatError, LimitError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise FormatError(f"it is a truncated or damaged Parquet file ({error})") from None
    fractions = any(pa.types.is_floating(kind) or pa.types.is_decimal(kind) for kind in table.schema.types)
    return Cells(columns, True, range(1, table.num_rows + 1), None, "." if fractions else None)


def _texts(chunk: Any, options: Options) -> list[str]:
    if hasattr(chunk, "dictionary"):
        words = _texts(chunk.dictionary, options)
        return ["" if code is None else words[code] for code in chunk.indices.to_pylist()]
    if str(chunk.type).startswith(("timestamp", "time64")):
        # Python's own times have no nanoseconds.
        return [(text or "").split(" 00:00:00")[0] for text in chunk.cast("string").to_pylist()]
    return [cell_text(value, options.decimal) for value in chunk.to_pylist()]
