"""From an xlsx workbook to rows of cells."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pymc_lifetime.data.reader.layout import HEAD, Row, check_cells, check_size, named_header
from pymc_lifetime.data.reader.table import listed, positions
from pymc_lifetime.errors import DataError


def sheet_rows(raw: bytes, sheet: str | None, names: Sequence[str]) -> tuple[list[Row], list[int]]:
    """The non-empty rows of one sheet, and their numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; only values matter here.
            warnings.filterwarnings("ignore", module="openpyxl")
            numbered = _read(raw, sheet, names)
    except (DataError, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises all kinds for a damaged file
        raise DataError("the file is damaged, or is not an xlsx workbook; save it as xlsx or CSV") from error
    return list(numbered.values()), list(numbered)


def _read(raw: bytes, sheet: str | None, names: Sequence[str]) -> dict[int, Row]:
    from openpyxl import load_workbook

    chosen = _choose(load_workbook(io.BytesIO(raw), read_only=True), sheet, names)
    rows = dict(_rows(chosen))
    if any(_is_formula(cell) for row in rows.values() for cell in row):
        # openpyxl gives either formulas or their results. Only both tell an empty cell from a formula
        # that was never calculated, which stays as it is written and so cannot pass for a blank.
        results = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)[chosen.title]
        results.reset_dimensions()
        for number, cells in enumerate(results.iter_rows(), start=1):
            if number in rows:
                rows[number] = tuple(map(_result, rows[number], cells))
    return {number: row for number, row in rows.items() if set(row) != {""}}


def _choose(book: Any, sheet: str | None, names: Sequence[str]) -> Any:
    titles = [each.title for each in book.worksheets]
    if sheet is not None:
        if found := positions(sheet, titles):
            return book.worksheets[found[0]]
        raise DataError(f"there is no sheet {sheet!r}; set the option sheet to one of {listed(titles, 20)}")
    visible = [each for each in book.worksheets if each.sheet_state == "visible"]
    heads = {each.title: [row for _, row in islice(_rows(each), HEAD)] for each in visible}
    used = [title for title, rows in heads.items() if rows]
    candidates = [title for title in used if named_header(heads[title], names) is not None] or used
    if len(candidates) > 1:
        raise DataError(f"the workbook has several sheets; set the option sheet to one of {listed(used, 20)}")
    return book[(candidates or titles)[0]]


def _rows(sheet: Any) -> Iterator[tuple[int, Row]]:
    # Some programs state a wrong size for the sheet, which would cut rows off.
    sheet.reset_dimensions()
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        count += len(values) or 1
        check_cells(count)
        row = tuple(map(_cell, values))
        if row.count("") < len(row):
            yield number, row


def _cell(value: Any) -> Any:
    if type(value).__name__.endswith("Formula"):
        return getattr(value, "text", "=")
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return "" if value is None else value


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _result(written: Any, cell: Any) -> Any:
    # The type "str" marks a formula that was calculated, to empty text.
    return written if cell.value is None and cell.data_type != "str" else _cell(cell.value)
