"""`read_data`: check the options, then put the reader's parts together."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetime.data.event_words import NO, YES, spelling
from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.data.reader import bounds
from pymc_lifetime.data.reader.covariates import covariate_frame
from pymc_lifetime.data.reader.date_cells import ages
from pymc_lifetime.data.reader.number_cells import settle_mark
from pymc_lifetime.data.reader.sources import file_table, frame_table
from pymc_lifetime.data.reader.status import refuse_overlooked_status
from pymc_lifetime.data.reader.table import Column, Table, shown
from pymc_lifetime.data.reader.units import seconds_in, unit_named
from pymc_lifetime.errors import DataError

_TIME_FORMS = (["time"], ["lower", "upper"], ["start", "end"])
_TIME_ROLES = ("time", "lower", "upper", "start", "end")
_EXTRA_ROLES = ("entry", "cutoff", "weight")


def read_data(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    event: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    cutoff: str | None = None,
    weight: str | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    failed: str | float | Sequence[str | float] | None = None,
    until: Any = None,
    decimal: str | None = None,
    dayfirst: bool | str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    footer: int | str | None = None,
) -> LifetimeData:
    """Read lifetimes from a CSV, TSV or xlsx file, or from a DataFrame.

    Name the times by `time`, by `lower` and `upper`, or by `start` and `end`; a lone column of
    numbers needs no name. Letter case and spacing in names do not matter. The other columns become
    covariates.

    Parameters
    ----------
    source : path or DataFrame
        A local file of up to 256 MB; for a workbook, that is its unpacked size.
    time : str, optional
        Column of ages. ``60+`` and ``>60`` are survivors, and ``<5`` failed before 5.
    event : str, optional
        Column that tells failures from survivors: 1/0, true/false, yes/no, F/S or failed/censored.
        ``"none"`` says that no column does, although one looks as if it did.
    lower, upper : str, optional
        Columns that bound each failure. An empty upper bound is a survivor; an empty lower bound is 0.
    entry, cutoff : str, optional
        Columns of ages of left and right truncation.
    weight : str, optional
        Column of counts.
    start, end : str, optional
        Columns of dates. They need a `unit`.
    unit : str, optional
        Name of the time unit. Dates and durations are counted in it: seconds, minutes, hours, days,
        weeks, months or years. Numbers are never converted.
    failed : str, number or list, optional
        The values of `event` that mean a failure, such as ``2`` or ``"wear,crack"``.
    until : str or date, optional
        The date on which the units with an empty `end` were still working.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    dayfirst : bool, optional
        Whether ``03/04/2020`` is 3 April, where the dates leave it open.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``.
    sheet : str, optional
        Name of the workbook's sheet.
    footer : int, optional
        How many non-empty rows at the bottom are not data.

    Returns
    -------
    LifetimeData

    Raises
    ------
    DataError
        For a bad cell, with its line and column; for an ambiguity, with the option that settles it.

    Examples
    --------
    >>> table = pd.DataFrame({"Hours": [12, 19, 60], "Status": ["F", "F", "S"], "load": [3, 2, 1]})
    >>> pml.read_data(table, time="hours", event="status")
    LifetimeData(3 units: 2 exact, 1 right-censored)
    """
    no_status = event is not None and spelling(event) == "none"
    given = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end}
    given |= {"event": None if no_status else event, "entry": entry, "cutoff": cutoff, "weight": weight}
    wanted = {role: str(name) for role, name in given.items() if name is not None}
    _check_options(wanted, failed, until, decimal)
    dayfirst, footer = _truth(dayfirst), _count(footer)
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, footer)
    else:
        names = list(wanted.values())
        table = file_table(source, names, decimal=decimal, encoding=encoding, sheet=sheet, footer=footer)

    named = _named_columns(table, wanted)
    others = [column for column in table.columns if all(column is not used for used in named.values())]
    unit = _unit(named, unit)
    decimal = decimal or settle_mark(table, [c for r, c in named.items() if r not in ("event", "start", "end")])
    mark = decimal or "."
    if "time" in named:
        low, high = bounds.time_bounds(table, named["time"], mark, unit)
        if table.in_file and footer is None:
            bounds.refuse_sum_row(table, named["time"], low)
    elif "lower" in named:
        low, high = bounds.interval_bounds(table, named["lower"], named["upper"], mark, unit)
    else:
        seconds, still_open = ages(table, named["start"], named["end"], until, dayfirst)
        low = seconds / seconds_in(unit)
        high = np.where(still_open, np.inf, low)
    if "event" in named:
        low, high = bounds.with_status(table, named["event"], failed, (low, high))
    elif not no_status:
        refuse_overlooked_status(table, others, high == np.inf)

    extras = {role: bounds.quantity(table, named[role], role, mark, unit) for role in _EXTRA_ROLES if role in named}
    try:
        return LifetimeData.from_intervals(
            low, high, **extras, covariates=covariate_frame(table, others, decimal), unit=unit
        )
    except DataError as error:
        roles = [role for role in extras if role in error.cause] or [r for r in _TIME_ROLES if r in named]
        raise table.error(error.cause, error.row, *(named[role] for role in roles)) from None


def _check_options(wanted: dict[str, str], failed: Any, until: Any, decimal: str | None) -> None:
    form = [role for role in _TIME_ROLES if role in wanted]
    if form and form not in _TIME_FORMS:
        raise DataError("name the times in one way: the option time, or lower and upper, or start and end")
    if failed is not None and "event" not in wanted:
        raise DataError("the option failed needs the option event, to name the column")
    if until is not None and "end" not in wanted:
        raise DataError("the option until needs the options start and end")
    if decimal not in (None, ".", ","):
        raise DataError(f"the option decimal is {shown(decimal)}; set it to ',' or '.'")


def _truth(dayfirst: bool | str | None) -> bool | None:
    if dayfirst is not None and spelling(dayfirst) not in YES | NO:
        raise DataError(f"the option dayfirst is {shown(dayfirst)}; set it to true or false")
    return None if dayfirst is None else spelling(dayfirst) in YES


def _count(footer: int | str | None) -> int | None:
    if footer is not None and not str(footer).isdecimal():
        raise DataError(f"the option footer is {shown(footer)}; set it to a number of rows")
    return None if footer is None else int(footer)


def _named_columns(table: Table, wanted: dict[str, str]) -> dict[str, Column]:
    named = {role: table.find(name, role) for role, name in wanted.items()}
    if not named.keys() & _TIME_ROLES:
        rest = [column for column in table.columns if all(column is not used for used in named.values())]
        if len(rest) > 1:
            rest = [column for column in rest if column.cells.astype(str).str.contains(r"\d").any()]
        if len(rest) != 1:
            raise DataError(f"set the option time (or lower and upper, or start and end); {table.listing()}")
        named["time"] = rest[0]
    return named


def _unit(named: dict[str, Column], unit: str | None) -> str | None:
    """The unit of the option, or else of the header. They must not disagree, as nothing is converted."""
    stated = {column.unit for role, column in named.items() if column.unit and role not in ("event", "weight")}
    if len(units := stated | {unit_named(unit)} - {None}) > 1:
        both = " and ".join(sorted(map(str, units)))
        raise DataError(f"the times are stated in {both}, and numbers are never converted; use one unit")
    return unit or next(iter(stated), None)
