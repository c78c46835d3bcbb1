"""From the text of a CSV or TSV file to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import mode

from pymc_lifetime.data.reader.layout import HEAD, Row, check_cells, is_value, labels, named_header
from pymc_lifetime.data.reader.table import shown
from pymc_lifetime.errors import DataError

# In order of trust: a comma may also be part of a number.
_SEPARATORS = "\t;|,"
# Stands in for the separator of a file with one column.
_UNUSED = "\x1f"
_COMMA_NUMBER = re.compile(r"[<>]?\d[\d. \xa0\u202f]*,\d+\+?|\d{1,3}(,\d{3})+(\.\d+)?\+?")


def split(text: str, names: Sequence[str], one_column: bool | None) -> tuple[list[Row], list[int], str | None]:
    """The non-empty rows, their line numbers and the separator.

    `one_column` is what the options imply about lines such as ``12,5``, if anything.
    """
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[: 2**18], names, one_column)
    check_cells(text.count(separator or _UNUSED) + text.count("\n"))
    rows, lines = [], []
    for line, last_line, row in _rows(text, separator):
        if last_line > line:
            _refuse_open_quote(row, line, separator)
        rows.append(row)
        lines.append(line)
    return rows, lines, separator


def _rows(text: str, separator: str | None) -> Iterator[tuple[int, int, Row]]:
    """Each non-empty row, after its first and last line."""
    reader = csv.reader(io.StringIO(text), delimiter=separator or _UNUSED, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(row := tuple(map(str.strip, cells))):
                yield line, reader.line_num, row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {line}: a cell is far too long; is a quotation mark left open?") from None


def _refuse_open_quote(row: Row, line: int, separator: str | None) -> None:
    """A stray quotation mark swallows the rows after it, which would go missing unseen."""
    for cell in row:
        for inner in cell.split("\n")[1:]:
            parts = inner.split(separator or _UNUSED)
            if len(parts) >= len(row) - 1 and any(is_value(part.strip()) for part in parts):
                raise DataError(f"line {line}: a quotation mark is left open, and takes in {shown(inner)}")


def _head(text: str, separator: str | None) -> list[Row]:
    return [row for _, _, row in islice(_rows(text, separator), HEAD)]


def _width(rows: list[Row]) -> int:
    return mode(map(len, reversed(rows))) if rows else 0


def _separator(text: str, names: Sequence[str], one_column: bool | None) -> str | None:
    """The separator that brings out the wanted names, or else the one that most rows have."""
    heads = {separator: _head(text, separator) for separator in _SEPARATORS}
    headers = {
        separator: rows[top] for separator, rows in heads.items() if (top := named_header(rows, names)) is not None
    }
    if headers:
        best = max(headers, key=lambda separator: (labels(headers[separator]), len(headers[separator])))
        if len(headers[best]) > 1:
            return best
    else:
        spaced = _head(text, " ")
        top = named_header(spaced, names)
        if top is not None and len(spaced[top]) == _width(spaced):
            return " "
    common = next((separator for separator, rows in heads.items() if _width(rows) > 1), None)
    return None if common == "," and _commas_are_in_numbers(_head(text, None), one_column) else common


def _commas_are_in_numbers(rows: list[Row], one_column: bool | None) -> bool:
    lines = [row[0] for row in rows]
    first = next((i for i, line in enumerate(lines) if is_value(line)), len(lines))
    with_comma = [line for line in lines[first:] if "," in line and is_value(line)]
    if not with_comma or not all(map(_COMMA_NUMBER.fullmatch, with_comma)):
        return False
    if first and "," in lines[first - 1]:
        return False
    if one_column is not None:
        return one_column
    could_be_status = all(line.endswith((",0", ",1", ",2")) for line in with_comma)
    if could_be_status or (not first and len(with_comma) == len(lines)):
        raise DataError(
            f"{shown(with_comma[0])} may be one number or two columns; for one number set the option "
            "decimal to ',' or '.', and for two columns give each a name in a header"
        )
    return True
