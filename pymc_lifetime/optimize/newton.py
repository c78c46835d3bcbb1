"""Newton's method inside a box, from many starts at once.

It is the projected Newton method of Bertsekas (1982): a coordinate that is on a bound and would leave the box is
*active*, and stays there. Each curvature is replaced by its size, so that every step leads uphill (Nocedal and
Wright 2006, section 3.4). A trust radius limits the step, and a step that fails is shortened.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetime.model.log_density import LogDensity
from pymc_lifetime.model.surface import Surface, rounding_error
from pymc_lifetime.optimize.small_matrices import eigh, solve_if_positive

# Takes points, and which starts they belong to.
Function = Callable[[np.ndarray, np.ndarray], Surface]

# Coordinates are logs, so a first step changes nothing by more than a factor of about 7.
_FIRST_RADIUS = 2.0
# Added to each curvature, so that a direction with neither slope nor curvature gets no step.
_FLAT = 1e-11
# Near a peak the decrement falls quadratically. Once it is this small, a search ends if it falls by less than
# `_SLOW_FALL` in a step, as it does towards a limit or amid rounding errors.
_SMALL_DECREMENT, _SLOW_FALL = 1e-9, 20
# A step below which nothing is left to find.
_NEGLIGIBLE = 1e-7
# A search gives up at this share of a step. Near a limit with an edge, such as a Pareto, the Hessian shows the edge
# only from within 1e-10, so steps must get that short to find it.
_SMALLEST_SHARE = 1e-12
# A failed step is cut to a quarter. After a good one, the share of the full step that is tried grows threefold.
_SHRINK, _GROW = 4, 3
# Far up an exponential slope the decrement is large, and a step gains more than it. Longer steps are then safe.
_LARGE_DECREMENT, _SURPLUS, _LONGEST_STEP = 20, 1.1, 27
# A good step that uses this much of the radius doubles it.
_NEAR_RADIUS = 0.9
# From a fair start, plain steps reach a regular peak in fewer than this.
_PLAIN_STEPS = 14
# The first of them is no longer than this, and each success adds as much. A regression's full first step overshoots.
_FIRST_REACH = 0.4
# After each stage of so many steps, a search is still credited with this many times what it has gained in that stage.
_STAGE, _PACE = 6, 3.0

# On arrays as small as these, `any` takes five times as long, and such calls are most of a search's time.
_any = np.count_nonzero
_ONLY_START = np.zeros(1, int)


class Maxima(NamedTuple):
    """Where searches ended, and the Newton decrement there: what one more step would gain on a quadratic."""

    surface: Surface
    decrement: np.ndarray


def curvatures(hessian: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising curvatures `c` and directions `d` (columns) for which ``d / c @ d.T`` inverts the free part of `-hessian`.

    Stiff coordinates are scaled down first, so that their rounding errors do not swamp gentle curvatures.
    """
    scale = free / np.sqrt(np.maximum(abs(hessian.diagonal(0, 1, 2)), 1.0))
    by_row = scale[:, :, None]
    matrix = hessian * by_row * -scale[:, None]
    if _any(free) < free.size:
        matrix.reshape(len(matrix), -1)[:, :: matrix.shape[1] + 1] += ~free
    values, vectors = eigh(matrix)
    return values, vectors * by_row


def _uphill_step(gradient: np.ndarray, hessian: np.ndarray, free: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Uphill along every direction of curvature, whatever its sign, and no further than `radius` along any."""
    values, directions = curvatures(hessian, free)
    slopes = np.vecdot(gradient[:, None, :], directions.mT)
    least = abs(slopes) * abs(directions).max(axis=1) / radius[:, None]
    return np.vecdot(directions, (slopes / (np.maximum(abs(values), least) + _FLAT))[:, None, :])


def _step_to_peak(packed: list[float], n: int) -> list[float] | None:
    """The same for one point, by Cholesky's method, if the quadratic has a peak within the first radius."""
    matrix = [-each for each in packed[1 + n : -1]]
    matrix[:: n + 1] = [each + _FLAT * max(each, 1) for each in matrix[:: n + 1]]
    step = solve_if_positive(matrix, packed[1 : 1 + n])
    return None if step is None or max(map(abs, step)) > _FIRST_RADIUS else step


def is_inside(point: list[float], low: list[float], high: list[float]) -> bool:
    """Whether a point touches no bound."""
    return all(map(operator.lt, low, point)) and all(map(operator.lt, point, high))


def _has_arrived(decrement: Any, previous: Any, stride: Any, tolerance: float) -> Any:
    """For one search or for many. `previous` is the decrement a step ago, and `stride` the step's longest component."""
    is_slow = (_SLOW_FALL * decrement > previous) | (stride < _NEGLIGIBLE)
    return (decrement < tolerance) | ((decrement < _SMALL_DECREMENT) & is_slow)


def _plain_steps(
    function: Function, here: Surface, low: list[float], high: list[float], tolerance: float, steps: int
) -> tuple[Surface, float | None]:
    """A single search, for as long as it meets no bound. Also the decrement, if it arrives.

    Most fits are such a search. On so few numbers, lists are faster than the arrays of `_Searches`.
    """
    n, previous, reach = here.n, math.inf, _FIRST_REACH
    [point], [numbers] = here.points.tolist(), here.packed.tolist()
    if not (math.isfinite(sum(numbers)) and all(map(operator.lt, low, high))):
        return here, None
    for _ in range(steps):
        step = _step_to_peak(numbers, n)
        if step is None:
            free, radius = np.ones((1, n), bool), np.array([_FIRST_RADIUS])
            [step] = _uphill_step(here.gradient, here.hessian, free, radius).tolist()
        stride, decrement = max(map(abs, step)), sum(map(operator.mul, numbers[1 : 1 + n], step)) / 2
        share = 1 if stride <= reach else reach / stride
        ahead = [x + share * move for x, move in zip(point, step, strict=True)]
        if not is_inside(ahead, low, high):
            break
        if _has_arrived(decrement, previous, stride, tolerance):
            if stride >= _NEGLIGIBLE:
                return here, decrement
            # This step doubles the digits of the point. It is too short to need another pass over the rows.
            here.packed[0, 1 : 1 + n] = 0
            return Surface(np.array([ahead]), here.packed), decrement
        trial = function(np.array([ahead]), _ONLY_START)
        [found] = trial.packed.tolist()
        if math.isfinite(sum(found)) and found[0] >= numbers[0] - rounding_error(numbers[-1]):
            here, point, numbers, reach = trial, ahead, found, reach + _FIRST_REACH
        else:
            reach = min(reach, stride) / _SHRINK
        previous = decrement
    return here, None


class _Searches:
    """The searches that are still running. Each array has a row for each."""

    def __init__(self, ids: np.ndarray, here: Surface, low: np.ndarray, high: np.ndarray) -> None:
        self.ids, self.here, self.low, self.high = ids, here, low, high
        self.share, self.radius = np.ones(len(ids)), np.full(len(ids), _FIRST_RADIUS)
        self.decrement = np.full(len(ids), np.inf)

    def keep(self, which: np.ndarray) -> None:
        self.here = self.here.take(which)
        for name in ("ids", "low", "high", "share", "radius", "step", "stride", "decrement"):
            setattr(self, name, getattr(self, name).take(which, 0))

    def plan_step(self) -> None:
        """Set the full `step`, its longest component `stride`, and the `decrement`."""
        self.step, self.previous = self._projected_step(), self.decrement
        self.stride, self.decrement = abs(self.step).max(axis=1), np.vecdot(self.here.gradient, self.step) / 2

    def _projected_step(self) -> np.ndarray:
        gradient, hessian = self.here.gradient, self.here.hessian
        at_low, at_high = self.here.points <= self.low, self.here.points >= self.high
        active = at_low | at_high
        if not _any(active):
            return _uphill_step(gradient, hessian, ~active, self.radius)
        active = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
        while True:
            step = _uphill_step(gradient, hessian, ~active, self.radius)
            leaving = ~active & ((at_low & (step < 0)) | (at_high & (step > 0)))
            if not _any(leaving):
                return step
            active |= leaving

    def have_ended(self, tolerance: float) -> np.ndarray:
        return _has_arrived(self.decrement, self.previous, self.stride, tolerance) | (self.share < _SMALLEST_SHARE)

    def _trial_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Go `share` of the step, or stop exactly on the first bound on the way. Also the share that was gone."""
        points, step = self.here.points, self.step
        trial = points + self.share[:, None] * step
        if not _any((trial < self.low) | (trial > self.high)):
            return trial, self.share
        bound = np.where(step > 0, self.high, self.low)
        room = np.where(step != 0, (bound - points) / step, np.inf)
        gone = np.minimum(self.share, room.min(axis=1))
        return np.where(room <= gone[:, None], bound, points + gone[:, None] * step), gone

    def try_step(self, function: Function) -> None:
        """Move where the step does not lead downhill, and adapt its share and the radius."""
        points, gone = self._trial_points()
        here, trial = self.here, function(points, self.ids)
        rise = trial.value - here.value
        better = trial.is_finite & (rise >= -here.rounding)
        longer = np.minimum(_GROW * self.share, 1)
        if _any(is_far := self.decrement > _LARGE_DECREMENT):
            is_steepening = is_far & (rise > _SURPLUS * self.decrement)
            longer = np.where(is_steepening, np.minimum(_GROW * self.share, _LONGEST_STEP), longer)
        wider = self.radius * (1 + (gone * self.stride > _NEAR_RADIUS * self.radius))
        self.here, self.share, self.radius = Surface(points, trial.packed), longer, wider

        if _any(failed := ~better):
            points[failed], trial.packed[failed] = here.points[failed], here.packed[failed]
            self.share[failed], self.radius[failed] = gone[failed] / _SHRINK, _FIRST_RADIUS


def maximize(
    function: Function,
    starts: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    tolerance: float = 1e-14,
    steps: int = 200,
    floor: Callable[[Maxima], float] | None = None,
) -> Maxima:
    """Search from each start between its own bounds, until the decrement is below `tolerance`.

    Equal bounds fix a coordinate. A start at which the function is not finite ends with a value of minus
    infinity. Call this with NumPy's warnings off.

    Given where all searches stand, `floor` says which height is of interest. Those that creep along far below it
    would take most of the time, and are given up.
    """
    points = np.minimum(np.maximum(starts, low), high)
    ends = function(points, np.arange(len(points)))
    if len(points) == 1:
        box = low.ravel().tolist(), high.ravel().tolist()
        ends, last_decrement = _plain_steps(function, ends, *box, tolerance, min(steps, _PLAIN_STEPS))
        if last_decrement is not None:
            return Maxima(ends, np.array([last_decrement]))
    valid, decrement = ends.is_finite, np.full(len(points), np.inf)
    ends.value[~valid] = -np.inf

    [ids] = valid.nonzero()
    searches = _Searches(ids, ends.take(ids), (low + 0 * points)[ids], (high + 0 * points)[ids])
    before = ends.value.copy()
    for count in range(steps + 1 if len(ids) else 0):
        searches.plan_step()
        ended, ends_stage = searches.have_ended(tolerance), count > 0 and count % _STAGE == 0
        if _any(ended) or count == steps or (floor and ends_stage):
            # Those that go on will be written again.
            ids, here = searches.ids, searches.here
            ends.points[ids], ends.packed[ids], decrement[ids] = here.points, here.packed, searches.decrement
            if floor and ends_stage:
                ended |= here.value + _PACE * (here.value - before[ids]) < floor(Maxima(ends, decrement))
                before = ends.value.copy()
            [running] = (~ended).nonzero()
            if not len(running) or count == steps:
                break
            searches.keep(running)
        searches.try_step(function)
    return Maxima(ends, decrement)


def maximize_density(
    objective: LogDensity,
    starts: np.ndarray,
    fixed: np.ndarray | bool,
    tolerance: float = 1e-14,
    steps: int = 200,
    floor: Callable[[Maxima], float] | None = None,
) -> Maxima:
    """`maximize` within the objective's space, with the `fixed` coordinates of each start kept where they are."""
    low, high = objective.space.box(starts)
    if _any(fixed):
        starts = np.minimum(np.maximum(starts, low), high)
        low, high = np.where(fixed, starts, low), np.where(fixed, starts, high)
    return maximize(objective, starts, low, high, tolerance, steps, floor)
