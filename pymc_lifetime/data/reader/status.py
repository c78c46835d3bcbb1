"""Which rows are failures, and whether a column that says so was overlooked."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_lifetime.data.columns import refuse
from pymc_lifetime.data.event_words import FAILED, NO, SURVIVED, YES, meanings, spelling, spellings
from pymc_lifetime.data.reader.table import MISSING, Column, Table, fold, listed, shown
from pymc_lifetime.errors import DataError

# In a column with such a name, "yes" may well mean a survivor.
_SURVIVAL_NAME = re.compile(
    r"cens(?!us)|cnsr|zensi|susp|surviv|alive|living|running|working|in service"
    r"|\b(ok|pass(ed)?|active|intact|operational|not|no fail\w*|non ?fail\w*|unfailed)\b"
)
_STATUS_NAME = re.compile(
    r"status|fail|dead|death|died|ausfall|\b(events?|delta|outcome|result|reason|state?|f/s|broken)\b"
)
# "Failure date" and "event id" are no status.
_OTHER_NAME = re.compile(r"\b(time|date|age|hours|days|months|years|cycles|id|load|stress|cost)\b")


def read_status(column: Column, failed: Any) -> np.ndarray:
    """True for failures: the cells that hold a value of `failed`, or else those that clearly say so."""
    codes, words = spellings(column.cells)
    present = list(dict.fromkeys(word for word in words if word not in MISSING))
    missing = np.array([word in MISSING for word in words])[codes]
    if failed is not None:
        wanted = _failure_words(failed, present)
        # A column that marks only the failures leaves the survivors blank.
        refuse(missing & (not wanted.issuperset(present)), lambda row: "the event is missing")
        return np.array([word in wanted for word in words])[codes]
    known = meanings(present)
    advice = f"set the option failed to the value or values that mean a failure (found: {listed(present)})"
    refuse(
        np.array([word not in known for word in words])[codes] & ~missing,
        lambda row: f"the event {shown(column.cells[row])} is not clearly a failure or a survivor; {advice}",
    )
    refuse(missing, lambda row: f"the event is missing; fill it in or, if only failures are marked, {advice}")
    if _is_inverted(column, present):
        raise DataError(f"by this name, yes or 1 may mean a survivor; {advice}")
    return np.array([known[word] for word in words])[codes]


def _is_inverted(column: Column, words: Sequence[str]) -> bool:
    return bool(_SURVIVAL_NAME.search(fold(column.name)) and set(words) & (YES | NO))


def _failure_words(failed: Any, present: list[str]) -> set[str]:
    if isinstance(failed, str) and spelling(failed) not in present:
        failed = failed.split(",")
    wanted = {spelling(value) for value in (failed if isinstance(failed, list | tuple | set) else [failed])}
    absent = sorted(wanted - set(present))
    # A value that no cell holds is a slip of the pen, unless a coded test ended with no failure.
    no_failures = len(present) == 1 and all(word.isdigit() for word in (*present, *wanted))
    if not wanted or (absent and not no_failures):
        raise DataError(f"no cell holds {listed(absent)}; set the option failed from {listed(present)}")
    return wanted


def refuse_overlooked_status(table: Table, others: Sequence[Column], survivors: np.ndarray) -> None:
    """Raise if a column that was not named may hold survivors beyond those already found."""
    for column in others:
        if _may_hold_survivors(column, survivors):
            cause = (
                "this looks like a status, and ignoring it could count survivors as failures; set the "
                f"option event to {shown(column.name)}, or to 'none' if no column is a status"
            )
            raise table.error(cause, None, column)


def _may_hold_survivors(column: Column, survivors: np.ndarray) -> bool:
    name = fold(column.name)
    by_name = (_STATUS_NAME.search(name) or _SURVIVAL_NAME.search(name)) and not _OTHER_NAME.search(name)
    cells = column.cells if column.cells.dtype.kind != "O" else column.cells.astype(str)
    if cells.nunique() > 50:
        return False
    codes, words = spellings(cells)
    present = [word for word in words if word not in MISSING and word != "none"]
    known = meanings(present)
    says_failed = np.array([known.get(word, word == "f") for word in words])[codes]
    if not present or (says_failed != _is_inverted(column, present))[~survivors].all():
        return False
    if survivors.any() and not np.isin(codes[~survivors], codes[survivors]).any():
        # It splits the rows just as the times do.
        return any(words[code] in SURVIVED for code in set(codes[~survivors]))
    if by_name or set(present) & (FAILED | SURVIVED) - {"ok", "pass", "passed"} or known.keys() >= {"f", "s"}:
        return True
    # Any yes/no column, or one of crosses and blanks, is suspect if nothing else marks a survivor.
    return not survivors.any() and all(word in known or word == "x" for word in present)
