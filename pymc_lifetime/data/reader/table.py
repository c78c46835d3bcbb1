"""Named columns of raw cells, which remember where in the source they stood."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetime.errors import DataError

# What programs write for "no value".
MISSING = {"", "na", "n/a", "nan", "null", "<na>", "nat"}
BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


@dataclass(frozen=True)
class Column:
    """A name and its cells. `unit` is the time unit that the header states, if it does."""

    name: Any
    cells: pd.Series
    unit: str | None = None


@dataclass(frozen=True)
class Table:
    """Columns, with each row's line in the file, or its position in a DataFrame."""

    columns: list[Column]
    places: np.ndarray
    in_file: bool
    separator: str | None = None

    def find(self, wanted: Any, option: str) -> Column:
        """The column that the user means by `wanted`."""
        found = positions(wanted, [column.name for column in self.columns])
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are named {wanted!r}; give each its own name")
        if not found:
            raise DataError(f"there is no column {wanted!r} for the option {option}; {self.listing()}")
        return self.columns[found[0]]

    def listing(self) -> str:
        """The names of the columns, for a message."""
        return "the columns are " + listed([column.name for column in self.columns], 20)

    def error(self, cause: str, row: int | None, *columns: Column) -> DataError:
        """An error that names the row's place in the source, and the columns."""
        names = " and ".join(shown(column.name) for column in columns)
        where = f"column{'s' * (len(columns) > 1)} {names}"
        if row is None:
            return DataError(f"{where}: {cause}")
        if self.in_file:
            return DataError(f"line {self.places[row]}, {where}: {cause}")
        return DataError(f"{where}: {cause}", int(self.places[row]))

    @contextmanager
    def blame(self, *columns: Column) -> Iterator[None]:
        """Give the errors raised inside their place in the source."""
        try:
            yield
        except DataError as error:
            raise self.error(error.cause, error.row, *columns) from None


def fold(name: Any) -> str:
    """`name` without the differences of case and spacing that people do not see."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().replace("_", " ").split())


def positions(wanted: Any, names: Sequence[Any]) -> list[int]:
    """Where `wanted` is in `names`: exactly, else in any case and spacing, else before a ``(unit)``."""
    for key in (str, fold, lambda name: BRACKETED.sub("", fold(name))):
        target = str(wanted) if key is str else fold(wanted)
        if found := [position for position, name in enumerate(names) if key(name) == target]:
            return found
    return []


def is_missing(cell: Any) -> bool:
    """Whether the cell is empty or says that it has no value."""
    return cell.strip().casefold() in MISSING if isinstance(cell, str) else bool(pd.isna(cell))


def shown(cell: Any) -> str:
    """A cell for a message: quoted, on one line and short."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(cells: Sequence[Any], most: int = 6) -> str:
    """The first few cells, for a message."""
    return ", ".join(map(shown, cells[:most])) + ", ..." * (len(cells) > most)
