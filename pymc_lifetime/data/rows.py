"""Check that the columns of each row agree with one another."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetime.data.columns import as_frame, in_native_order, numbers, refuse
from pymc_lifetime.errors import DataError


def checked_rows(
    lower: np.ndarray,
    upper: np.ndarray,
    entry: ArrayLike | None,
    cutoff: ArrayLike | None,
    weight: ArrayLike | None,
    covariates: pd.DataFrame | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, pd.DataFrame | None]:
    """The same columns, with the absent ones filled in, if every row is possible."""
    n = len(lower)
    refuse(lower == np.inf, lambda row: "the time is infinite; give a survivor the age when it was last seen")
    refuse(lower > upper, lambda row: f"the bounds are reversed: lower {lower[row]:g}, upper {upper[row]:g}")
    refuse(
        upper == 0,
        lambda row: (
            "a failure at exactly 0 has no likelihood; if it failed before the first check at time t, "
            "give it as left-censored, with lower = 0 and upper = t"
        ),
    )
    start = _same_for_all(0.0, n) if entry is None else numbers(entry, "entry", n)
    end = _same_for_all(np.inf, n) if cutoff is None else numbers(cutoff, "cutoff", n)
    units = _same_for_all(1.0, n) if weight is None else numbers(weight, "weight", n)
    if entry is not None or cutoff is not None:
        _check_truncation(lower, upper, start, end)
    if weight is not None:
        refuse(
            (units != np.floor(units)) | (units == np.inf),
            lambda row: f"the weight {units[row]:g} is not a whole number; a weight is a count of units",
        )
        if not units.any():
            raise DataError("the data are empty: every weight is 0")
    if covariates is not None:
        frame = as_frame(covariates)
        covariates = in_native_order(pd.DataFrame(covariates if frame is None else frame)).copy()
        covariates.index = pd.RangeIndex(len(covariates))
        if len(covariates) != n:
            raise DataError(f"unequal lengths: there are {n} rows, but the covariates have {len(covariates)}")
    return lower, upper, start, end, units, covariates


def _same_for_all(value: float, n: int) -> np.ndarray:
    """An absent column is a view of one number, and takes no memory. `np.broadcast_to` is five times as slow."""
    return np.ndarray(n, float, np.array(value), strides=0)


def _check_truncation(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, cutoff: np.ndarray) -> None:
    exact, last = lower == upper, np.where(upper == np.inf, lower, upper)
    refuse(entry > last, lambda row: f"the entry {entry[row]:g} is after the exit {last[row]:g}")
    refuse(
        ~exact & (entry == upper),
        lambda row: f"the unit had failed by its entry at {entry[row]:g}, so it could not have entered",
    )
    refuse(cutoff <= entry, lambda row: f"the cutoff {cutoff[row]:g} is not after the entry {entry[row]:g}")
    refuse(
        np.where(exact, lower > cutoff, lower >= cutoff),
        lambda row: f"the unit was working at {lower[row]:g}, so it cannot fail by the cutoff {cutoff[row]:g}",
    )
