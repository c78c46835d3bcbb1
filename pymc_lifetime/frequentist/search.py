"""Find every peak that matters: inside the space, on each closed bound and towards each limit.

First the shapes that can make several peaks are held on a grid while the other axes climb. Then the grid
points that lead to a peak are set free, and the best point of each face climbs within that face.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from pymc_lifetime.coordinates import Chart, chart_of
from pymc_lifetime.frequentist.newton import Surface, join, maximise
from pymc_lifetime.frequentist.objective import Objective
from pymc_lifetime.frequentist.space import Space

_LARGEST_GRID = 300
_MOST_RELEASED = 8
_SCATTERED = 32


class Peaks(NamedTuple):
    """Where climbs ended, what each still promised to gain, and the grid's points after their first climb."""

    surface: Surface
    promised: np.ndarray
    grid: np.ndarray


@functools.lru_cache(maxsize=256)
def _grid(chart: Chart, held: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """An anchored chart's scanned axes, points on them, and each point's neighbours below and above by axis."""
    scanned = np.array(
        [bool(axis.own.scan) and not fixed for axis, fixed in zip(chart.axes, held, strict=True)]
    )
    ticks = [
        np.unique(np.clip(axis.coordinate(np.array(axis.own.scan, dtype=float), 0.0), axis.low, axis.high))
        for axis in itertools.compress(chart.axes, scanned)
    ]
    shape = tuple(map(len, ticks))
    if math.prod(shape) > _LARGEST_GRID:
        rng = np.random.default_rng(0)
        return scanned, np.column_stack([rng.choice(values, _LARGEST_GRID) for values in ticks]), None
    numbers = np.arange(math.prod(shape)).reshape(shape)
    neighbours = [
        [numbers.take(np.arange(size) + shift, axis, mode="clip").ravel() for axis, size in enumerate(shape)]
        for shift in (-1, 1)
    ]
    return (
        scanned,
        np.array(list(itertools.product(*ticks))),
        np.array(neighbours).transpose(0, -1, 1) if shape else None,
    )


def home(space: Space, spread: float | None = None) -> np.ndarray:
    """The first guess, in the anchored chart."""
    problem = space.problem
    spread = problem.spread if spread is None else spread
    chart = chart_of(problem.law, True)
    # Only one shape need answer for the spread of the data.
    first = next((axis for axis in chart.axes if axis.own.spread and axis.name not in problem.fixed), None)
    shapes = [
        axis.coordinate(
            problem.fixed.get(
                axis.name, axis.own.typical * (spread**axis.own.spread if axis is first else 1)
            ),
            0.0,
        )
        for axis in chart.axes[1:]
    ]
    return np.array([problem.level, *shapes, *[0.0] * len(problem.coefficients)])


def from_anchored(space: Space, points: np.ndarray) -> np.ndarray:
    if space.chart.anchored:
        return points
    own = chart_of(space.problem.law, True).evaluate(points, space.log_time)[0]
    return np.column_stack([*(space.coordinate(i, own[:, i]) for i in range(space.k)), points[:, space.k :]])


def _scan(objective: Objective, spread: float | None) -> tuple[Surface, np.ndarray]:
    """The grid after its first climb, and which of its points may lead to a peak."""
    space = objective.space
    chart = chart_of(space.problem.law, True)
    held = (
        ~space.free[: space.k]
        if space.chart.anchored
        else [name in space.problem.fixed for name in chart.names]
    )
    scanned, ticks, neighbours = _grid(chart, tuple(held))
    axes = np.flatnonzero(scanned)
    starts = np.tile(home(space, spread), (len(ticks), 1))
    starts[:, axes] = ticks
    starts = np.clip(from_anchored(space, starts), space.low, space.high)
    pinned = np.isin(space.names, [chart.names[i] for i in axes])
    if not space.chart.anchored:
        pinned = pinned | (space.closed[0] & (starts == space.low))
    surface, _ = maximise(
        objective, starts, np.where(pinned, starts, space.low), np.where(pinned, starts, space.high), 1e-5, 40
    )
    leads = np.isfinite(surface.value)
    if neighbours is not None and space.chart.anchored:
        # A point is no lead if uphill from it lies a higher neighbour, unless that is a limit, where slopes vanish.
        uphill = np.where(surface.gradient[:, axes] > 0, neighbours[1], neighbours[0])
        far = np.take_along_axis(at_limit(space, surface.points)[:, axes], uphill, axis=0)
        leads &= ~((surface.value[uphill] > surface.value[:, None]) & ~far).any(axis=1)
    return surface, leads


def at_limit(space: Space, points: np.ndarray) -> np.ndarray:
    return space.free & (
        ((points <= space.low) & ~space.closed[0]) | ((points >= space.high) & ~space.closed[1])
    )


def on_bound(space: Space, points: np.ndarray) -> np.ndarray:
    return space.free & (
        ((points <= space.low) & space.closed[0]) | ((points >= space.high) & space.closed[1])
    )


def _starts(objective: Objective, spread: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Starts for the last climb, which of their axes stay held, and the grid."""
    space = objective.space
    if not any(own.scan for own in space.problem.law.shapes):
        start = from_anchored(space, home(space, spread)[None])
        return start, np.zeros(start.shape, bool), start[:0]
    grid, leads = _scan(objective, spread)
    order = np.argsort(-grid.value, kind="stable")
    points = grid.points[order]
    chosen = points[leads[order]][:_MOST_RELEASED] if leads.any() else points[:1]
    starts, held = [chosen], [np.zeros(chosen.shape, bool)]
    # The best point of each face and of each corner. High ends come first: of two equal faces, that one is named.
    sides = np.where(on_bound(space, points), np.where(points >= space.high, -2, -1), 0)
    for side, first in zip(*np.unique(sides, axis=0, return_index=True), strict=True):
        if side.any():
            starts.insert(-1, points[[first]])
            held.insert(-1, side[None] != 0)
    return np.vstack(starts), np.vstack(held), points[np.isfinite(grid.value[order])]


def _climb(objective: Objective, starts: np.ndarray, held: np.ndarray) -> tuple[Surface, np.ndarray]:
    space = objective.space
    return maximise(objective, starts, np.where(held, starts, space.low), np.where(held, starts, space.high))


def _is_unusual(space: Space, point: np.ndarray) -> bool:
    """Whether a peak lies far from the first guess or off the grid, where the grid says little of its rivals."""
    if not space.chart.anchored:
        return False
    for axis, u, guess, free in zip(space.chart.axes, point, home(space), space.free, strict=False):
        ticks = (
            axis.coordinate(np.array(axis.own.scan, dtype=float), 0.0)
            if axis.own.scan
            else np.array([guess - 4, guess + 4])
        )
        if free and not ticks.min() <= u <= ticks.max():
            return True
    return False


def _scattered(space: Space, point: np.ndarray) -> np.ndarray:
    """Evenly spread starts in a box round the first guess and `point`."""
    guess = home(space)
    margin = np.isin(space.names, [own.name for own in space.problem.law.shapes if own.scan]) * 4 + 0.5
    low, high = np.minimum(guess, point) - margin, np.maximum(guess, point) + margin
    low, high = low.clip(space.low, space.high), high.clip(space.low, space.high)
    return low + (high - low) * qmc.Halton(len(point), scramble=False).random(_SCATTERED + 1)[1:]


def find_peaks(objective: Objective, extra_starts: np.ndarray | None = None) -> Peaks:
    space = objective.space
    is_scanned = any(own.scan for own in space.problem.law.shapes)
    rough = (
        objective.sketch(is_scanned) if objective.n_rows > (3_000 if is_scanned else 20_000) else objective
    )
    # The data's own spread is the better guess, but with outliers it can overflow.
    for spread in (None, 1.0, 30.0):
        starts, held, grid = _starts(rough, spread)
        if extra_starts is not None:
            starts, held = (
                np.vstack([starts, extra_starts]),
                np.vstack([held, np.zeros(extra_starts.shape, bool)]),
            )
        surface, promised = _climb(rough, starts, held)
        if surface.value.max() > -np.inf and promised[surface.value.argmax()] < 1e-3:
            break
        extra_starts = surface.points[[surface.value.argmax()]]
    if is_scanned and _is_unusual(space, best_point := surface.points[surface.value.argmax()]):
        more = _scattered(space, best_point)
        others, still = _climb(rough, more, np.zeros(more.shape, bool))
        surface, promised = join(surface, others), np.append(promised, still)
        held = np.vstack([held, np.zeros(more.shape, bool)])
    if rough is not objective:
        # A regression's sketch is a mere sample, so it can misjudge peaks by far more.
        margin = 5 + objective.n_rows * (1e-4 if space.columns is None else 0.05)
        _, distinct = np.unique(np.column_stack([surface.points.round(3), held]), axis=0, return_index=True)
        kept = [i for i in sorted(distinct) if surface.value[i] >= surface.value.max() - margin]
        held = held[kept]
        surface, promised = _climb(objective, surface.points[kept], held)
    if held[best := int(surface.value.argmax())].any():
        # A face's best point is a peak only if nothing is gained by leaving the face.
        freed, still = _climb(objective, surface.points[[best]], held[[best]] & False)
        surface, promised = join(surface, freed), np.append(promised, still)
    return Peaks(surface, promised, grid)
