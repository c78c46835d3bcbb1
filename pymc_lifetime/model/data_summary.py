"""Three rough numbers that place the data in time, for start values and default priors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetime._utils.blocks import chosen_in_blocks
from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.errors import DataError
from pymc_lifetime.laws.law import Law
from pymc_lifetime.laws.likelihood import first_failure

# Rough numbers need no more failures than this, and no more survivors.
_ENOUGH_ROWS = 300
# Survivors this many spreads beyond the failures show that the failures' own spread is too small.
_FARTHEST_SURVIVOR = 4
# A spread of log time below this is rounding error: all the times are equal.
_NO_SPREAD = 1e-9
# With no failure, half of one keeps the log of the hazard finite.
_FEWEST_FAILURES = 0.5
# In spreads.
_BEYOND_FIRST_FAILURE = 0.2
# Keeps the exposure of a late survivor finite.
_LARGEST_LOG_EXPOSURE = 50


class DataSummary(NamedTuple):
    """A reference time amid the failures, about the log cumulative hazard there, and the spread of log time."""

    log_reference_time: float
    log_cumhaz: float
    spread: float


def _every(step: int, mask: np.ndarray) -> np.ndarray:
    return np.concatenate(
        [block.start + own[-places.start % step :: step] for block, own, places in chosen_in_blocks(mask)]
    )


def thinned(data: LifetimeData, kinds: Sequence[np.ndarray], enough: int) -> tuple[np.ndarray, np.ndarray]:
    """Every so many rows of each of the `kinds`, which are masks, so that a rare kind is not lost.

    Also the counts that those rows then stand for.
    """
    masks = [kind & (data.weight > 0) if data.weight.strides[0] else kind for kind in kinds]
    steps = [1 + int(np.count_nonzero(mask)) // enough for mask in masks]
    kept = [_every(step, mask) for step, mask in zip(steps, masks, strict=True)]
    rows = np.concatenate(kept)
    return rows, data.weight[rows] * np.repeat(steps, list(map(len, kept)))


def _rough_rows(data: LifetimeData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of some rows that count: a time for each, its weight, and whether it is a failure."""
    times, upper, weight, failed = data.lower, data.upper, data.weight, ~data.right_censored
    if len(times) > 2 * _ENOUGH_ROWS:
        rows, weight = thinned(data, (data.right_censored, failed), _ENOUGH_ROWS)
        times, upper, failed = times[rows], upper[rows], failed[rows]
    if np.count_nonzero(times == upper) < np.count_nonzero(failed):
        # A unit that was found failed says most about the time of that inspection.
        times = np.where(failed, np.where(times > 0, times / 2 + upper / 2, upper), times)
    if min(np.count_nonzero(times), np.count_nonzero(weight)) < len(times):
        counts = (times > 0) & (weight > 0)
        times, weight, failed = times[counts], weight[counts], failed[counts]
    return times, weight, failed


def summarize(data: LifetimeData, law: Law) -> DataSummary:
    """The law's `reference_offset` places the reference time."""
    times, weight, failed = _rough_rows(data)
    if not len(times):
        raise DataError("the data are empty: no unit was watched for any time")
    x, failures = np.log(times), weight * failed
    n_failures = float(failures.sum())

    shares = failures / n_failures if n_failures else weight / weight.sum()
    mean = float(shares.dot(x))
    centred = x - mean
    deviation = math.sqrt(shares.dot(centred * centred))
    log_reference_time = mean + law.reference_offset * deviation
    if not math.isfinite(log_reference_time):
        log_reference_time = math.log(data.last_seen.max(where=data.weight > 0, initial=0))

    spread = max(deviation, float(centred.max()) / _FARTHEST_SURVIVOR)
    if spread < _NO_SPREAD:
        spread = 1.0
    if law.before_first_failure is not None and n_failures:
        # A threshold must stay below it, and may reach the end of the first window.
        log_reference_time = max(log_reference_time, math.log(first_failure(data)) + _BEYOND_FIRST_FAILURE * spread)

    # Failures over exposure is the estimate of H under a Weibull whose shape is 1 / spread.
    exposure = float(np.exp(np.minimum((x - log_reference_time) / spread, _LARGEST_LOG_EXPOSURE)).dot(weight))
    return DataSummary(log_reference_time, math.log(max(n_failures, _FEWEST_FAILURES) / exposure), spread)
