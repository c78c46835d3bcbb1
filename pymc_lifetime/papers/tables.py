"""Tables with a note, as text for a terminal and as Markdown."""

import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

Tables = dict[str, pd.DataFrame]

_WIDTH = 118
_GAP = "  "
_NARROWEST_BASIS = 24
_DIGITS = {"published": 7, "ours": 7, "difference": 3, "mc_error": 2}
_RANDOM_DIGITS = 4


def make_table(rows: Any, note: str, random: bool = False) -> pd.DataFrame:
    """`random` marks a table that depends on the seed and on the size of the run."""
    table = pd.DataFrame(rows)
    last = [name for name in ("verdict", "basis") if name in table]
    table = table[[*table.columns.drop(last), *last]]
    table.attrs = {"note": note, "random": random}
    return table


def _cells(table: pd.DataFrame) -> dict[str, list[str]]:
    """Each column as text, under its name."""

    def cell(value: Any, name: str) -> str:
        if not isinstance(value, float):
            return str(value)
        digits = min(_DIGITS.get(name, 6), _RANDOM_DIGITS if table.attrs.get("random") else 7)
        # Rounding first writes 450 and not 4.5e+02.
        return "" if pd.isna(value) else f"{float(f'{value:.{digits}g}'):.{max(digits, 5)}g}"

    return {name: [name, *(cell(value, name) for value in table[name])] for name in table}


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False)


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _text_lines(table: pd.DataFrame) -> list[str]:
    cells = _cells(table)
    bases = cells.pop("basis", None)
    columns = [
        [(str.rjust if _is_numeric(table[name]) else str.ljust)(x, max(map(len, column))) for x in column]
        for name, column in cells.items()
    ]
    lines = [_GAP.join(row) + _GAP for row in zip(*columns, strict=True)]
    if bases is None:
        return lines
    indent = len(lines[0])
    if _WIDTH - indent >= min(_NARROWEST_BASIS, max(map(len, bases))):
        return [
            (" " * indent if i else line) + part
            for line, basis in zip(lines, bases, strict=True)
            for i, part in enumerate(_wrap(basis, _WIDTH - indent) or [""])
        ]
    marks = {basis: f"[{i}]" for i, basis in enumerate(dict.fromkeys(filter(None, bases[1:])), 1)}
    lines = [line + marks.get(basis, "") for line, basis in zip(lines, bases, strict=True)]
    return lines + [f"{mark} {basis}" for basis, mark in marks.items()]


def as_text(tables: Mapping[str, pd.DataFrame]) -> str:
    """The tables of `reproduce` with their titles and notes, for a terminal of 120 columns.

    Parameters
    ----------
    tables : dict
        A DataFrame for each title.

    Examples
    --------
    >>> print(pml.papers.as_text({"Median": pd.DataFrame({"published": [0.25], "ours": [1 / 3]})}))
    Median
    ======
    published       ours
         0.25  0.3333333
    """
    blocks = []
    for title, table in tables.items():
        note = _wrap(table.attrs.get("note", ""), _WIDTH)
        lines = [title, "=" * len(title), *note, *[""] * bool(note), *_text_lines(table)]
        blocks.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(blocks)


def as_markdown(table: pd.DataFrame) -> str:
    """The note, then the table."""
    header, *rows = zip(*_cells(table).values(), strict=True)
    rule = ["--:" if _is_numeric(table[name]) else "---" for name in table]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([*_wrap(table.attrs["note"], 110), "", *lines])
