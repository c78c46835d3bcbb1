"""The container for lifetimes with any mix of censoring and truncation."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetime._utils.text import printable
from pymc_lifetime.data.columns import failures, numbers
from pymc_lifetime.data.labels import checked_causes, checked_subjects
from pymc_lifetime.data.plan import Failures, Plan, Removals, stated_plan
from pymc_lifetime.data.rows import checked_rows
from pymc_lifetime.data.subjects import by_subject, checked_lives, last_rows
from pymc_lifetime.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class LifetimeData:
    """Lifetimes with any mix of censoring, truncation and counts.

    Build one with `from_events`, `from_intervals` or `pymc_lifetime.read_data`, which check and copy
    their input. The arrays are read-only and keep the input's order.

    Attributes
    ----------
    lower, upper : ndarray
        The failure lies in ``(lower, upper]``. Equal bounds are an exact time, ``upper = inf`` is
        right censoring and ``lower = 0`` is left censoring.
    entry, cutoff : ndarray
        The unit is in the data only because it failed in ``(entry, cutoff]``.
    weight : ndarray
        How many units the row stands for.
    cause : Categorical or None
        What each row failed of, as text. It is missing for a survivor, and where the cause is unknown.
    subject : ndarray or None
        The label of the unit that each row belongs to.
    plan : object or None
        What `with_plan` has stated.
    covariates : DataFrame or None
        A row for each row.
    unit : str or None
        The name of the time unit, for labels.
    lines : ndarray or None
        Each row's line, if the data come from a file.
    unnamed_counts : tuple of str
        The covariates that look like counts of units, which every summary mentions.

    Examples
    --------
    >>> pml.LifetimeData.from_events([12, 19, 60], [True, True, False], weight=[1, 1, 5])
    LifetimeData(7 units in 3 rows: 2 exact, 5 right-censored)
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    weight: np.ndarray
    cause: pd.Categorical | None = field(default=None, kw_only=True)
    subject: np.ndarray | None = field(default=None, kw_only=True)
    plan: Plan | None = field(default=None, kw_only=True)
    covariates: pd.DataFrame | None = None
    unit: str | None = None
    lines: np.ndarray | None = None
    unnamed_counts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for column in (self.lower, self.upper, self.entry, self.cutoff, self.weight, self.subject):
            if column is not None:
                column.setflags(write=False)

    @classmethod
    def from_events(
        cls,
        time: ArrayLike,
        event: ArrayLike,
        entry: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: pd.DataFrame | None = None,
        *,
        unit: str | None = None,
        cause: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> LifetimeData:
        """Failures and right-censored survivors.

        Parameters
        ----------
        time : array_like
            Age at failure, or when last seen working.
        event : array_like
            True or 1 for a failure, false or 0 for a survivor.
        entry : array_like, optional
            Age at which the unit came under observation.
        weight : array_like, optional
            Whole-number counts.
        covariates : DataFrame, optional
            Matched to the rows by position.
        unit : str, optional
            Name of the time unit.
        cause : array_like, optional
            What each unit failed of. NaN, None, a blank or "unknown" is a failure that any cause may have brought
            about. A survivor has no cause: leave it blank, or give a mark that no failure has, such as "censored" or 0.
        subject : array_like, optional
            The label of the unit that each row belongs to. Its rows, in any order, are the stretches of one life:
            each holds from its `entry` to its `time`, and only the last can end in a failure.

        Examples
        --------
        >>> pml.LifetimeData.from_events([12, 60], [1, 0]).upper
        array([12., inf])
        """
        lower = numbers(time, "time")
        failed = failures(event, len(lower))
        upper = np.where(failed, lower, np.inf)
        rows = checked_rows(lower, upper, entry, None, weight, covariates)
        causes, subjects = checked_causes(cause, ~failed), checked_subjects(subject, len(lower))
        return checked_lives(LifetimeData(*rows, unit, cause=causes, subject=subjects))

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        covariates: pd.DataFrame | None = None,
        *,
        unit: str | None = None,
        cause: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> LifetimeData:
        """Rows of any kind, each a failure in ``(lower, upper]``.

        Parameters
        ----------
        lower, upper : array_like
            Equal for an exact time; ``upper = inf`` for a survivor; ``lower = 0`` for a unit found failed.
        entry, cutoff : array_like, optional
            Left and right truncation.
        weight, covariates, unit, cause, subject
            As in `from_events`.

        Examples
        --------
        >>> pml.LifetimeData.from_intervals([0, 3, 6], [3, 6, np.inf])
        LifetimeData(3 units: 1 right-censored, 1 left-censored, 1 interval-censored)
        """
        low = numbers(lower, "lower bound")
        high = numbers(upper, "upper bound", len(low))
        rows = checked_rows(low, high, entry, cutoff, weight, covariates)
        causes, subjects = checked_causes(cause, high == np.inf), checked_subjects(subject, len(low))
        return checked_lives(LifetimeData(*rows, unit, cause=causes, subject=subjects))

    def with_plan(
        self,
        end: ArrayLike | None = None,
        *,
        failures: Failures | None = None,
        removals: Removals | None = None,
        by: str | None = None,
        inspections: ArrayLike | None = None,
    ) -> LifetimeData:
        """The same rows, with the plan by which they were observed.

        The plan changes no likelihood. Every simulated data set follows it: those of the bootstrap, `Fit.gof` and
        predictive checks. What it leaves open, such as units that dropped out, is inferred from the rows.

        Parameters
        ----------
        end : float or array_like, optional
            The age at which follow-up was to end: one for all, or one for each row, failed or not.
        failures : int or dict, optional
            The test stopped at this failure (Type II), or at `end` if that came first.
        removals : list of int or dict, optional
            How many working units were withdrawn at each failure (progressive Type II).
        by : str, optional
            A covariate, each of whose values was a test of its own. A dict gives each its `failures` or `removals`.
        inspections : array_like, optional
            The ages at which all units were inspected, also those at which nothing was found.

        Examples
        --------
        >>> data = pml.LifetimeData.from_events([12, 19, 60], [1, 1, 0])
        >>> data.with_plan(end=[24, 60, 60])[:2].plan.end
        array([24., 60.])
        """
        return replace(self, plan=stated_plan(self, end, failures, removals, by, inspections, last_rows(self)))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Any) -> LifetimeData:
        """The rows chosen by a mask, a slice or positions."""
        listed = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
        positions = np.atleast_1d(rows if listed else np.arange(len(self))[rows])
        if not len(positions):
            raise DataError("the data are empty")
        covariates = None if self.covariates is None else self.covariates.iloc[positions].reset_index(drop=True)
        columns = {name: column[positions] for name, column in self._columns().items()}
        plan = None if self.plan is None else self.plan.of_rows(positions)
        lines = None if self.lines is None else self.lines[positions]
        return replace(self, **columns, covariates=covariates, plan=plan, lines=lines)

    # Without this, `__getitem__` would make the data look like a sequence of rows to NumPy and pandas.
    __iter__ = None

    def __repr__(self) -> str:
        return f"LifetimeData({describe(self)})"

    @cached_property
    def exact(self) -> np.ndarray:
        """True for rows whose time of failure is known."""
        return self.lower == self.upper

    @cached_property
    def right_censored(self) -> np.ndarray:
        """True for rows that were still working when last seen."""
        return self.upper == np.inf

    @cached_property
    def last_seen(self) -> np.ndarray:
        """The one age that stands for each row: when it was found failed, or else last seen working."""
        return np.where(self.right_censored, self.lower, self.upper)

    @cached_property
    def watched(self) -> np.ndarray:
        """False for survivors that left as they entered, which carry no information."""
        return ~(self.right_censored & (self.lower <= self.entry))

    @property
    def causes(self) -> dict[str, int]:
        """How many units are known to have failed of each cause. It leaves out causes of which none did.

        Examples
        --------
        >>> pml.LifetimeData.from_events([3, 5, 8, 9], [1, 1, 1, 0], cause=["wear", "seal", "wear", None]).causes
        {'seal': 1, 'wear': 2}
        """
        if self.cause is None:
            return {}
        names = self.cause.categories
        units = np.bincount(self.cause.codes + 1, self.weight, len(names) + 1)[1:]
        return {name: int(n) for name, n in zip(names, units, strict=True) if n}

    def _columns(self) -> dict[str, Any]:
        return {name: column for name in (*COLUMNS, "cause", "subject") if (column := getattr(self, name)) is not None}

    def to_frame(self) -> pd.DataFrame:
        """The five columns, then any causes, subjects and covariates.

        Examples
        --------
        >>> pml.LifetimeData.from_events([12], [0]).to_frame()
           lower  upper  entry  cutoff  weight
        0   12.0    inf    0.0     inf     1.0
        """
        frame = pd.DataFrame(self._columns())
        return frame if self.covariates is None else pd.concat([frame, self.covariates], axis="columns")


COLUMNS = ("lower", "upper", "entry", "cutoff", "weight")


def is_all(column: np.ndarray, value: float) -> bool:
    """Whether a column of the data holds only `value`. For an absent one, which has no stride, it takes no time."""
    return bool(np.all(column == value)) if column.strides[0] else column.item(0) == value


def window(data: LifetimeData) -> tuple[np.ndarray, np.ndarray]:
    """Each row's bounds, narrowed by its truncation."""
    return np.maximum(data.lower, data.entry), np.minimum(data.upper, data.cutoff)


def count(data: LifetimeData, rows: np.ndarray) -> float:
    """The number of units in the rows of a mask."""
    return float(np.count_nonzero(rows) if is_all(data.weight, 1) else data.weight @ rows)


@contextmanager
def naming_lines(data: LifetimeData) -> Iterator[None]:
    """Make an error about a row of the data name its line, if the data come from a file."""
    try:
        yield
    except DataError as error:
        if error.row is None or data.lines is None:
            raise
        raise DataError(error.cause, error.row, line=int(data.lines[error.row])) from None


def totals(data: LifetimeData) -> dict[str, int]:
    """The numbers of units and of failures. A subject counts once."""
    return {"units": int(count(data, last_rows(data))), "failures": int(count(data, ~data.right_censored))}


def describe(data: LifetimeData) -> str:
    """The number of units of each kind, in words. A subject counts once."""
    n_rows, noun, data = len(data), "units" if data.subject is None else "subjects", by_subject(data)
    inexact = ~data.exact & ~data.right_censored
    kinds = {
        "exact": data.exact,
        "right-censored": data.right_censored,
        "left-censored": inexact & (data.lower == 0),
        "interval-censored": inexact & (data.lower > 0),
        "with late entry": data.entry > 0,
        "right-truncated": data.cutoff < np.inf,
    }
    counts = ", ".join(f"{units:.0f} {kind}" for kind, rows in kinds.items() if (units := count(data, rows)))
    total = data.weight.sum()
    rows = "" if total == n_rows else f" in {n_rows} row{'s' * (n_rows > 1)}"
    unit = f"; time in {printable(data.unit)}" if data.unit else ""
    return f"{total:.0f} {noun}{rows}: {counts}{_describe_causes(data)}{unit}"


def _describe_causes(data: LifetimeData) -> str:
    if data.cause is None:
        return ""
    counts = [f"{units} of {printable(name)}" for name, units in data.causes.items()]
    if unknown := count(data, data.cause.isna() & ~data.right_censored):
        counts.append(f"{unknown:.0f} of unknown cause")
    return "; failures: " + ", ".join(counts) if counts else ""
