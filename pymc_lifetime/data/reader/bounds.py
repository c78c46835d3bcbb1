"""From the named columns to each row's bounds, truncation and count."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetime.data.columns import numbers, refuse
from pymc_lifetime.data.reader.number_cells import read_marked, read_numbers
from pymc_lifetime.data.reader.status import read_status
from pymc_lifetime.data.reader.table import Column, Table
from pymc_lifetime.data.reader.units import seconds_in

Bounds = tuple[np.ndarray, np.ndarray]


def quantity(table: Table, column: Column, role: str, mark: str, unit: str | None) -> np.ndarray:
    """An entry, a cutoff or a weight. Only a cutoff may be empty."""
    with table.blame(column):
        values = read_numbers(_without_durations(column.cells, unit), mark)
        return _present(np.where(np.isnan(values), np.inf, values) if role == "cutoff" else values, role)


def time_bounds(table: Table, time: Column, mark: str, unit: str | None) -> Bounds:
    """Bounds from one column of times, some of them perhaps written ``60+`` or ``<5``."""
    with table.blame(time):
        values, later, earlier = read_marked(_without_durations(time.cells, unit), mark)
        refuse(values == np.inf, lambda row: "the time is infinite; write a survivor's last age, as in 60+")
        values = _present(values, "time")
    return np.where(earlier, 0.0, values), np.where(later, np.inf, values)


def interval_bounds(table: Table, lower: Column, upper: Column, mark: str, unit: str | None) -> Bounds:
    """Bounds from two columns. An empty lower bound is 0, and an empty upper bound is infinite."""
    with table.blame(lower):
        low = read_numbers(_without_durations(lower.cells, unit), mark)
    with table.blame(upper):
        high = read_numbers(_without_durations(upper.cells, unit), mark)
    with table.blame(lower, upper):
        refuse(np.isnan(low) & np.isnan(high), lambda row: "both bounds are missing")
    with table.blame(lower):
        low = numbers(np.where(np.isnan(low), 0.0, low), "lower bound")
    return low, np.where(np.isnan(high), np.inf, high)


def with_status(table: Table, event: Column, failed: Any, bounds: Bounds) -> Bounds:
    """The bounds with survivors left open above. The status and the times must agree."""
    lower, upper = bounds
    with table.blame(event):
        failures = read_status(event, failed)
        refuse(failures & (upper == np.inf), lambda row: "this says failed, but the time is open-ended")
        refuse(
            ~failures & (lower < upper) & (upper < np.inf),
            lambda row: f"this says survived, but the time says failed by {upper[row]:g}",
        )
    return lower, np.where(failures, upper, np.inf)


def refuse_sum_row(table: Table, time: Column, times: np.ndarray) -> None:
    """A sum under a column needs no label, and would pass for a very long life."""
    if len(times) > 5 and times[-1] > times[:-1].max() and np.isclose(times[-1], times[:-1].sum(), 1e-9, 0):
        cause = (
            f"{times[-1]:g} is the sum of the times above it; set the option footer to 1 to leave the "
            "row out, or to 0 to keep it"
        )
        raise table.error(cause, len(times) - 1, time)


def _present(values: np.ndarray, name: str) -> np.ndarray:
    refuse(np.isnan(values), lambda row: f"the {name} is missing")
    return numbers(values, name)


def _without_durations(cells: pd.Series, unit: str | None) -> pd.Series:
    if cells.dtype.kind == "m" or pd.api.types.infer_dtype(cells) == "timedelta":
        return pd.to_timedelta(cells).dt.total_seconds() / seconds_in(unit)
    return cells
