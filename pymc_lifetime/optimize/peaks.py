"""Find every peak that matters."""

from typing import NamedTuple

import numpy as np

from pymc_lifetime.model.log_density import LogDensity
from pymc_lifetime.model.surface import Surface, distinct, join
from pymc_lifetime.model.thresholds import groups_move_threshold, threshold_moves
from pymc_lifetime.optimize.newton import Maxima, maximize_density
from pymc_lifetime.optimize.race import race
from pymc_lifetime.optimize.starts import first_starts, for_grid, further_starts, needs_grid, starts_across_spread

# Beyond so many rows the first searches see a subsample: sooner with a grid, which takes hundreds of evaluations.
_MANY_ROWS_WITH_GRID, _MANY_ROWS = 3_000, 20_000
# The spread of log time that the first guess assumes. The data's own is the best, but with outliers it overflows.
_SPREADS = (None, 1.0, 30.0)
# With a decrement below this, the best search is on its way to a peak, and no other spread is tried.
_ON_ITS_WAY = 1e-3
# How far a subsample can misjudge a peak: a constant, and so much for each row. A regression's is not sorted.
_MISJUDGED, _MISJUDGED_BY_ROW, _MISJUDGED_BY_REGRESSION_ROW = 5, 1e-4, 0.05
# Peaks whose coordinates agree to this many decimals are one.
_DECIMALS = 3


class Peaks(NamedTuple):
    """Where searches ended, the Newton decrement of each, and the points that were tried on the way."""

    surface: Surface
    decrement: np.ndarray
    tried: np.ndarray

    def take(self, which: np.ndarray) -> "Peaks":
        return Peaks(self.surface.take(which), self.decrement[which], self.tried[:0])


def peaks_from(objective: LogDensity, starts: np.ndarray) -> Peaks:
    """The ends of searches from these starts alone."""
    return Peaks(*maximize_density(objective, starts, False), starts)


def joined(*several: Maxima) -> Maxima:
    return Maxima(join(*(each.surface for each in several)), np.concatenate([each.decrement for each in several]))


def first_look(objective: LogDensity, has_grid: bool = True) -> LogDensity:
    """What the first searches see: a subsample of large data, and otherwise the objective itself."""
    model = objective.space.model
    if threshold_moves(model) and not groups_move_threshold(model):
        # The peak of a subsample would put the thresholds of other rows past their failures.
        return objective
    is_large = objective.n_rows > (_MANY_ROWS_WITH_GRID if has_grid else _MANY_ROWS)
    return objective.subsample(has_grid) if is_large else objective


def second_starts(objective: LogDensity, ends: Surface) -> np.ndarray:
    """For searches that began on a subsample's peaks, where some other row is impossible.

    A subsample may have no failure in one piece of time, and put that piece's rate at 0.
    """
    if not len(lost := ends.points[ends.value == -np.inf]):
        return lost
    guess = objective.space.guess
    return np.vstack([(lost + guess) / 2, guess])


def _contenders(objective: LogDensity, rough: Surface, fixed: np.ndarray) -> list[int]:
    """The distinct peaks of a subsample that may be the highest in all the data."""
    by_row = _MISJUDGED_BY_REGRESSION_ROW if objective.space.model.predictors.members else _MISJUDGED_BY_ROW
    floor = rough.value.max() - _MISJUDGED - objective.n_rows * by_row
    return [i for i in distinct(np.column_stack([rough.points, fixed]), _DECIMALS) if rough.value[i] >= floor]


def find_peaks(objective: LogDensity, extra_starts: np.ndarray | None = None) -> Peaks:
    has_grid = needs_grid(objective)
    rough = first_look(objective, has_grid)

    for spread in _SPREADS:
        starts = first_starts(for_grid(rough) if has_grid and spread is None else rough, spread)
        points, fixed = starts.points, starts.fixed
        if extra_starts is not None:
            points = np.concatenate([points, extra_starts])
            fixed = np.concatenate([fixed, np.zeros(extra_starts.shape, bool)])
        ends = race(rough, points, fixed)
        best = int(ends.surface.value.argmax())
        if ends.decrement[best] < _ON_ITS_WAY:
            break
        extra_starts = ends.surface.points[[best]]

    if len(more := further_starts(objective, ends.surface.points[best])):
        ends = joined(ends, maximize_density(rough, more, False))
        fixed = np.concatenate([fixed, np.zeros(more.shape, bool)])

    if rough is not objective:
        kept = _contenders(objective, ends.surface, fixed)
        fixed = fixed[kept]
        ends = maximize_density(objective, ends.surface.points[kept], fixed)
        if len(more := second_starts(objective, ends.surface)):
            ends = joined(ends, maximize_density(objective, more, False))
            fixed = np.concatenate([fixed, np.zeros(more.shape, bool)])

    if np.count_nonzero(fixed) and fixed[best := int(ends.surface.value.argmax())].any():
        # The best point of a boundary is a peak only if nothing is gained by leaving the boundary.
        ends = joined(ends, maximize_density(objective, ends.surface.points[[best]], False))
    if len(more := starts_across_spread(objective, ends.surface)):
        ends = joined(ends, maximize_density(objective, more, False))
    return Peaks(*ends, starts.tried)
