"""Open a path or a DataFrame as a table."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pymc_lifetime.data.reader.decoding import decode
from pymc_lifetime.data.reader.delimited import split
from pymc_lifetime.data.reader.layout import MAX_BYTES, check_size, find_table
from pymc_lifetime.data.reader.table import Column, Table
from pymc_lifetime.data.reader.units import unit_in_header
from pymc_lifetime.data.reader.workbook import sheet_rows
from pymc_lifetime.errors import DataError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"PAR1": "Parquet",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def frame_table(frame: pd.DataFrame, footer: int | None) -> Table:
    """A DataFrame's columns, with their own types."""
    kept = np.arange(len(frame) - (footer or 0))
    # In a single column, an empty row is a missing time.
    if frame.shape[1] > 1:
        kept = kept[frame.notna().to_numpy().any(axis=1)[kept]]
    if not len(kept) or not frame.shape[1]:
        raise DataError("the data are empty")
    rows = frame.iloc[kept].reset_index(drop=True)
    return Table([Column(name, cells, unit_in_header(name)) for name, cells in rows.items()], kept, in_file=False)


def file_table(
    path: str | os.PathLike[str],
    wanted: Sequence[str],
    *,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    footer: int | None,
) -> Table:
    """The table that holds the `wanted` columns. The file's content tells its format, not its name."""
    raw = _contents(path)
    # A column may be wanted by its number, which is no help in finding the header.
    names = [name for name in wanted if not name.isdigit()]
    for signature, kind in _OTHER_FORMATS.items():
        if raw.startswith(signature):
            raise DataError(f"the file is {kind}; save it as plain xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        return find_table(*sheet_rows(raw, sheet, names), names, footer, None)
    one_column = False if len(wanted) > 1 else True if decimal else None
    rows, lines, separator = split(decode(raw, encoding, names), names, one_column)
    return find_table(rows, lines, names, footer, separator)


def _contents(source: str | os.PathLike[str]) -> bytes:
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"the source must be a path or a DataFrame, not {type(source).__name__}")
    name = os.fspath(source)
    if re.match(r"\w{2,}://", name):
        raise DataError(f"{name!r} is a URL; download the file, and give its path")
    try:
        path = Path(os.path.expanduser(name))
        check_size(path.stat().st_size, "the file")
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            raw = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"cannot read {name!r}: {error.strerror}") from error
    check_size(len(raw), "the file")
    return raw
