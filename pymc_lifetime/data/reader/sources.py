"""Open a path, an open file or a frame as a table."""

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Sequence
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from pymc_lifetime.data.columns import as_frame, in_native_order
from pymc_lifetime.data.reader.decoding import cleaned, decode
from pymc_lifetime.data.reader.delimited import split
from pymc_lifetime.data.reader.layout import check_cells, check_size, find_table
from pymc_lifetime.data.reader.parquet import parquet_frame
from pymc_lifetime.data.reader.table import Column, Table
from pymc_lifetime.data.reader.units import unit_in_header
from pymc_lifetime.data.reader.workbook import WORKBOOK_SIGNATURES, sheet_rows
from pymc_lifetime.errors import DataError

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | np.ndarray

_OTHER_FORMATS = {b"%PDF": "a PDF", b"<?xml": "XML", b"<html": "a web page", b"<!DOCTYPE": "a web page"}
_CHUNK = 2**20


def open_table(
    source: Source,
    wanted: Sequence[str],
    *,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    footer: int | None,
) -> Table:
    """The table that holds the `wanted` columns. A file's content tells its format, not its name."""
    if not isinstance(source, str | os.PathLike) and not callable(getattr(source, "read", None)):
        if (frame := as_frame(source)) is None:
            raise DataError(f"the source must be a path, an open file or a DataFrame, not {type(source).__name__}")
        return _frame_table(in_native_order(frame), footer)
    # A column may be wanted by its number, which is no help in finding the header.
    names = [name for name in wanted if not name.isdigit()]
    content = _contents(source)
    if isinstance(content, bytes):
        if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
            return _frame_table(parquet_frame(content), footer)
        if content.startswith(WORKBOOK_SIGNATURES):
            return find_table(*sheet_rows(content, sheet, names), names, footer, None)
        for signature, kind in _OTHER_FORMATS.items():
            if content.startswith(signature):
                raise DataError(f"the file is {kind}; save it as plain xlsx or CSV")
        content = decode(content, encoding, names)
    else:
        content = cleaned(content)
    check_cells(content.count("\n"))
    # Whether a line such as "12,5" is one cell, as far as the options show.
    one_column = False if len(wanted) > 1 else True if decimal else None
    rows, lines, separator = split(content, names, one_column)
    return find_table(rows, lines, names, footer, separator)


def _frame_table(frame: pd.DataFrame, footer: int | None) -> Table:
    """A DataFrame's columns, with their own types."""
    kept = np.arange(len(frame) - (footer or 0))
    # In a single column, an empty row is a missing time.
    if frame.shape[1] > 1:
        kept = kept[frame.notna().to_numpy().any(axis=1)[kept]]
    if not len(kept) or not frame.shape[1]:
        raise DataError("the data are empty")
    rows = frame.iloc[kept].reset_index(drop=True)
    columns = [Column(i, name, cells, unit_in_header(name)) for i, (name, cells) in enumerate(rows.items())]
    index = [
        Column(i - frame.index.nlevels, name, pd.Series(frame.index.get_level_values(i)[kept]), unit_in_header(name))
        for i, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    return Table(columns, kept, in_file=False, index=index)


def _contents(source: Any) -> bytes | str:
    """What a path, ``"-"`` or an open file holds, unpacked if it is gzip."""
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if name is not None and re.match(r"\w{2,}://", name):
        raise DataError(f"{name!r} is a URL; download the file, and give its path")
    try:
        if name is None:
            content = _up_to_limit(source, "the file")
        else:
            check_size(os.stat(path := os.path.expanduser(name)).st_size, "the file")
            with open(path, "rb") as file:
                content = _up_to_limit(file, "the file")
        if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
            content = _up_to_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), "the unpacked file")
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise DataError("the compressed file is damaged or cut short") from None
    except UnicodeError as error:
        raise DataError("the file is not in the encoding it was opened with; open it with mode 'rb'") from error
    except OSError as error:
        raise DataError(f"cannot read {name or 'the file'!r}: {error.strerror or error}") from error
    return content


def _up_to_limit(file: Any, what: str) -> bytes | str:
    """All that is left of a file. A pipe or a compressed stream has no size to ask for."""
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        check_size(size, what)
        chunks.append(chunk)
    return chunks[0][:0].join(chunks) if chunks else b""
