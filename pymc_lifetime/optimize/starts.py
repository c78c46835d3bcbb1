"""Where Newton's method should start, so that no peak, closed bound or limit is missed.

1. The shapes that can make several peaks are fixed on a grid, and the other coordinates are maximised.
2. Each of those shapes is profiled alone, at its values on the grid.
3. The starts are the points of those profiles that lead to a peak, and the best point of each boundary.
4. If the best peak is then far from the grid, more starts are scattered round it.
"""

import functools
import itertools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetime.laws.parameter import Parameter, spread_shape
from pymc_lifetime.model.log_density import LogDensity
from pymc_lifetime.model.parameterization import Parameterization
from pymc_lifetime.model.space import Space
from pymc_lifetime.model.surface import Surface, join
from pymc_lifetime.model.terms import subsample
from pymc_lifetime.optimize.newton import maximize, maximize_density
from pymc_lifetime.optimize.race import race

# A larger grid is sampled at random, which keeps a fit with three scanned shapes under a second.
_LARGEST_GRID = 300
# The grid and the profiles only have to rank their points, so their searches end early.
_GRID_TOLERANCE, _GRID_STEPS = 1e-5, 40
_PROFILE_TOLERANCE, _PROFILE_STEPS = 1e-3, 8
# A start that is this much below the best for each failure is tried with these multiples of the spread of log time too.
_POOR, _WIDER = 0.25, (1.6, 2.6, 4.2, 9.0)
# Of each sum, for a grid. With fewer, the time goes into the steps and not the rows.
_ROWS_OF_GRID = 70
# More leads than this lie on one plateau.
_MOST_LEADS = 8
# A coordinate without a grid is in its usual range within this distance of the first guess.
_USUAL_DISTANCE = 4
# So many starts are scattered, over a box this much wider than that between the first guess and the peak.
_SCATTERED, _MARGIN_OF_SCANNED, _MARGIN = 32, 4.5, 0.5
# Small groups that are far apart make their peak near a spread of this many times the data's.
_WIDE_SPREAD = 2.0


class Starts(NamedTuple):
    """Points to start from, which of their coordinates stay fixed, and all that were tried, best first."""

    points: np.ndarray
    fixed: np.ndarray
    tried: np.ndarray


@functools.lru_cache(maxsize=256)
def _grid(parameterization: Parameterization, scanned: tuple[int, ...]) -> np.ndarray:
    grids = [parameterization.transforms[i].grid for i in scanned]
    if math.prod(map(len, grids)) <= _LARGEST_GRID:
        return np.array(list(itertools.product(*grids)))
    rng = np.random.default_rng(0)
    return np.column_stack([rng.choice(values, _LARGEST_GRID) for values in grids])


def _is_on_grid(parameter: Parameter, objective: LogDensity) -> bool:
    return bool(parameter.scan) and (objective.is_truncated or not parameter.scan_needs_truncation)


def needs_grid(objective: LogDensity) -> bool:
    law = objective.space.model.law
    return law.is_scanned and (law.composite is not None or any(_is_on_grid(shape, objective) for shape in law.shapes))


def for_grid(objective: LogDensity) -> LogDensity:
    """A grid only chooses the starts, so it takes still fewer rows, where rows of one time each can be sorted."""
    if objective.is_truncated or objective.space.model.predictors.members:
        return objective
    sums = [subsample(part, True, _ROWS_OF_GRID) if len(part.arguments) == 1 else part for part in objective.sums]
    if all(map(operator.is_, sums, objective.sums)):
        return objective
    return LogDensity(objective.space, sums, objective.priors)


def _grid_starts(objective: LogDensity, scanned: tuple[int, ...], spread: float | None) -> np.ndarray:
    """The first guess at each point of the grid, or a wider one where that leaves some rows far out in a tail."""
    space, model = objective.space, objective.space.model
    grid, rough = _grid(space.anchored, scanned) * space.grid_scale[list(scanned)], for_grid(objective)

    def guesses(factors: Sequence[float], places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points and their heights, by factor and place."""
        own = [space.anchored_guess((spread or model.data_summary.spread) * factor) for factor in factors]
        points = np.array(own)[:, None].repeat(len(places), axis=1)
        points[..., list(scanned)] = places
        surface = rough(space.from_anchored(np.concatenate(points)))
        heights = np.where(surface.is_finite, surface.value, -np.inf)
        return surface.points.reshape(points.shape), heights.reshape(points.shape[:2])

    [starts], [heights] = guesses([1.0], grid)
    [poor] = (heights < heights.max() - _POOR * model.n_failures).nonzero()
    if len(poor) and spread_shape(model.law.shapes):
        wider, reached = guesses(_WIDER, grid[poor])
        [gain] = (reached.max(axis=0) > heights[poor]).nonzero()
        starts[poor[gain]] = wider[reached.argmax(axis=0)[gain], gain]
    return starts


def _scan(objective: LogDensity, spread: float | None) -> tuple[Surface, list[int]]:
    """The grid with the other coordinates maximised, best first; and which coordinates of the space it fixes."""
    space, model = objective.space, objective.space.model
    anchored = space.anchored
    free = space.free if space.parameterization.anchored else [name not in model.fixed for name in anchored.names]
    scanned = tuple(
        i for i, each in enumerate(anchored.transforms) if _is_on_grid(each.parameter, objective) and free[i]
    )
    starts = _grid_starts(objective, scanned, spread)
    # In a plain parameterization, a shape that is no parameter only spreads the starts, and puts some on bounds.
    on_grid = {anchored.names[i] for i in scanned}
    fixed = np.array([name in on_grid for name in space.names])
    grid, _ = race(objective, starts, fixed | space.on_bound(starts), _GRID_TOLERANCE, _GRID_STEPS)
    return grid.take(np.argsort(-grid.value, kind="stable")), np.flatnonzero(fixed).tolist()


def _profiles(objective: LogDensity, grid: Surface, scanned: list[int]) -> tuple[Surface, np.ndarray]:
    """The profiles of the scanned coordinates end to end, and which coordinate each point is for."""
    # The grid is sorted, so the first point with each value is the best.
    bests = [np.unique(grid.points[:, i], return_index=True)[1] for i in scanned]
    profiles, profiled = grid.take(np.concatenate(bests)), np.repeat(scanned, [len(best) for best in bests])
    if len(scanned) > 1:
        fixed = profiled[:, None] == np.arange(grid.n)
        profiles, _ = maximize_density(objective, profiles.points, fixed, _PROFILE_TOLERANCE, _PROFILE_STEPS)
    return profiles, profiled


def _leads_to_peak(space: Space, profiles: Surface, profiled: np.ndarray) -> np.ndarray:
    """A point is no lead if its uphill neighbour is higher, unless that is a limit, where slopes vanish."""
    here = np.arange(len(profiled))
    uphill = (here + np.where(profiles.gradient[here, profiled] > 0, 1, -1)).clip(0, len(here) - 1)
    has_neighbour = (profiled[uphill] == profiled) & ~space.at_limit(profiles.points)[uphill, profiled]
    return ~(has_neighbour & (profiles.value[uphill] > profiles.value))


def _best_of_each_boundary(space: Space, points: np.ndarray) -> np.ndarray:
    """Of `points`, which are sorted, the first on each combination of closed bounds."""
    # High ends sort first: of two boundaries that fit equally well, that one is reported.
    sides = np.where(space.on_bound(points), np.where(points >= space.high, -2, -1), 0)
    firsts: dict[tuple[int, ...], int] = {}
    for i, side in enumerate(map(tuple, sides.tolist())):
        if any(side):
            firsts.setdefault(side, i)
    return points[[firsts[side] for side in sorted(firsts)]]


def first_starts(objective: LogDensity, spread: float | None) -> Starts:
    space = objective.space
    if not needs_grid(objective):
        start = space.from_anchored(space.anchored_guess(spread)[None])
        return Starts(start, np.zeros(start.shape, bool), start[:0])

    tried, scanned = _scan(objective, spread)
    # The grid's own points count as leads only where the profiles do not cover it.
    is_lead = np.full(len(tried.points), not (scanned and space.parameterization.anchored))
    if scanned:
        profiles, profiled = _profiles(objective, tried, scanned)
        tried, is_lead = join(profiles, tried), np.append(_leads_to_peak(space, profiles, profiled), is_lead)

    order = np.argsort(-tried.value, kind="stable")[: max(np.isfinite(tried.value).sum(), 1)]
    points, is_lead = tried.points[order], is_lead[order]
    is_lead[0] = True
    leads, bounded = points[is_lead][:_MOST_LEADS], _best_of_each_boundary(space, points)
    fixed = np.vstack([space.on_bound(bounded), np.zeros(leads.shape, bool)])
    return Starts(np.vstack([bounded, leads]), fixed, points)


def _is_in_usual_range(space: Space, guess: np.ndarray, peak: np.ndarray) -> bool:
    for transform, centre, place, free in zip(space.parameterization.transforms, guess, peak, space.free, strict=False):
        if transform.parameter.scan:
            low, high = transform.grid[[0, -1]]
        else:
            low, high = centre - _USUAL_DISTANCE, centre + _USUAL_DISTANCE
        if free and not low <= place <= high:
            return False
    return True


def starts_across_spread(objective: LogDensity, ends: Surface) -> np.ndarray:
    """Where groups differ much in size, the large ones can make a peak at a spread of 0, and the small ones another."""
    space, spread, none = objective.space, objective.space.spread, ends.points[:0]
    if spread is None or not space.free[spread.place]:
        return none
    peak = ends.take([int(ends.value.argmax())])
    if not peak.is_finite[0]:
        return none
    points, least = peak.points, space.low[spread.place]
    if points[0, spread.place] <= least:
        return spread.moved(points, spread.coordinate(_WIDE_SPREAD * spread.unit))
    if not objective.priors:
        # At 0 the groups drop out, and what is left is far quicker to maximise.
        plain, rest = LogDensity(space, objective.sums), np.arange(peak.n) != spread.place
        found, _ = maximize(plain, points[:, rest], space.low[rest], space.high[rest], _PROFILE_TOLERANCE)
        if found.value[0] < peak.value[0] - 2 * _PROFILE_TOLERANCE:
            return none
        points[:, rest] = found.points
    return spread.moved(points, least)


def further_starts(objective: LogDensity, peak: np.ndarray) -> np.ndarray:
    """More starts, if `peak` lies off the grid or far from the first guess, where the grid says little."""
    space, none = objective.space, np.empty((0, len(peak)))
    if not space.parameterization.anchored or not (objective.is_truncated or needs_grid(objective)):
        return none
    guess = space.anchored_guess()
    # Under late entry a heavy tail forgets its scale. On that plateau the grid's searches stall.
    is_on_plateau = objective.is_truncated and space.at_limit(peak).any()
    if _is_in_usual_range(space, guess, peak) and not is_on_plateau:
        return none

    from scipy.stats import qmc  # Slow to import, and seldom needed.

    near = np.where(space.at_limit(peak) & space.scanned, guess, peak)
    margin = np.where(space.scanned, _MARGIN_OF_SCANNED, _MARGIN)
    low = np.clip(np.minimum(guess, near) - margin, space.low, space.high)
    high = np.clip(np.maximum(guess, near) + margin, space.low, space.high)
    # The first point of Halton's sequence is a corner.
    return low + (high - low) * qmc.Halton(len(peak), scramble=False).random(_SCATTERED + 1)[1:]
