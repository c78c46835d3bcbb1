"""The best regular peak of a composite, whose likelihood may have many peaks and no upper limit."""

import itertools

import numpy as np

from pymc_lifetime.model import components
from pymc_lifetime.model.log_density import LogDensity
from pymc_lifetime.model.space import Space
from pymc_lifetime.model.surface import Surface, distinct
from pymc_lifetime.optimize.leads import leads
from pymc_lifetime.optimize.newton import Maxima, maximize_density
from pymc_lifetime.optimize.optimum import TIE, Optimum, choose, have_arrived
from pymc_lifetime.optimize.peaks import Peaks, first_look, joined, second_starts
from pymc_lifetime.optimize.starts import first_starts
from pymc_lifetime.optimize.valley import ending_at_valley

# Of the first searches, only the best few that have arrived are polished, and fewer of those that may not have.
_POLISHED, _POLISHED_UNFINISHED = 6, 2
# A search from a lead reaches its peak in fewer steps than this. The others are collapsing, or creeping to a limit.
_FIRST_STEPS, _FIRST_TOLERANCE = 30, 1e-7
# The scanned shapes are varied round so many of the best peaks.
_VARIED = 2
# Peaks whose coordinates agree to this many decimals are one.
_DECIMALS = 2
# What a component explains is a sum of shares, so five failures that are clearly its own come to a little less.
_SLACK = 0.05
# A density that collapses on a failure gains 1 for each unit of its shape's coordinate, without end.
_COLLAPSING = 0.1
# The slopes on the two sides of a corner are taken this share away from it.
_ACROSS = 1e-11
# The log of a parameter that floating point still holds; and how many points are tried on the way back to one.
_LARGEST_LOG, _STEPS_BACK = 680.0, 40


def _from_leads(space: Space, origin: np.ndarray) -> np.ndarray:
    """Starts with the coefficients of `origin`, which is a point of the space."""
    level, shapes = leads(space.model, space.log_reference_time, space.split(origin)[1] @ space.basis.T)
    anchored = np.tile(space.anchored_guess(), (len(level), 1))
    k = len(space.anchored.names)
    anchored[:, 0], anchored[:, k:] = level, origin[k:]
    for i, transform in enumerate(space.anchored.transforms):
        if transform.name in shapes:
            anchored[:, i] = transform.coordinate(shapes[transform.name], 0.0)
    return space.from_anchored(anchored)


def _in_order(space: Space, points: np.ndarray) -> np.ndarray:
    """Like components change places where they must. In a plain parameterization the user has told them apart."""
    if not space.parameterization.anchored or space.model.law.composite is None:
        return points
    coordinates = dict(zip(space.names, points.T, strict=True))
    ordered = space.model.law.composite.ordered(coordinates, components.told_apart(space.model))
    return np.column_stack([ordered[name] for name in space.names])


def _in_one_order(space: Space, ends: Surface, admitted: list[int]) -> list[int]:
    """Like formulas on like components leave each peak a mirror image, and intervals would span both."""
    composite = space.model.law.composite
    if composite is None or not space.parameterization.anchored or not len(space.basis):
        return admitted
    coordinates = dict(zip(space.names, ends.points[admitted].T, strict=True))
    orders = list(map(tuple, composite.order(coordinates, components.singled_out(space.model)).tolist()))
    heights = ends.value[admitted]
    mirrored = set(itertools.compress(orders, heights >= heights[0] - TIE))
    return (
        admitted if len(mirrored) == 1 else [i for i, own in zip(admitted, orders, strict=True) if own == min(mirrored)]
    )


def _distinct(ends: Maxima) -> Maxima:
    """Best first, and each only once."""
    if len(ends.decrement) == 1:
        return ends
    order = np.argsort(-ends.surface.value, kind="stable")
    order = order[distinct(ends.surface.points[order], _DECIMALS)]
    return Maxima(ends.surface.take(order), ends.decrement[order])


def _joined(*several: Maxima) -> Maxima:
    return _distinct(joined(*several))


class _Search:
    def __init__(self, objective: LogDensity) -> None:
        self.objective, self.space, self.model = objective, objective.space, objective.space.model
        law, pinned = self.model.law, self.model.pinned
        self.is_unbounded = law.has_no_upper_limit(self.model.data, pinned)
        self.fewest = 0
        if (composite := law.composite) and composite.fewest_failures and composite.has_collapsing_part(pinned):
            self.fewest = composite.fewest_failures

    def climb(self, objective: LogDensity, starts: np.ndarray, tolerance: float = 1e-14, steps: int = 200) -> Maxima:
        ends, decrement = maximize_density(objective, starts, False, tolerance, steps)
        if not np.array_equal(points := _in_order(self.space, ends.points), ends.points):
            ends, decrement = maximize_density(objective, points, False, tolerance, steps=0)
        return _distinct(Maxima(ends, decrement))

    def is_admitted(self, point: np.ndarray) -> bool:
        """Whether a point is clear of every place where the likelihood rises without limit."""
        if self.is_unbounded and self.space.on_ceiling(point):
            return False
        if self.space.on_corner(point).any() and not self._is_peak_at_corner(point):
            return False
        if self.model.law.composite is None or not (self.fewest or self.is_unbounded):
            return True
        [values] = self.space.parameters(point[None])
        if self.fewest and components.explained(self.model, values).min() < self.fewest - _SLACK:
            return False
        return components.simpler_family(self.model, values) is None

    def _is_peak_at_corner(self, point: np.ndarray) -> bool:
        space, sides = self.space, np.tile(point, (2, 1))
        corner = space.corners[abs(space.corners - point[space.capped]).argmin()]
        sides[:, space.capped] = corner * (1 + np.array([-_ACROSS, _ACROSS]))
        before, after = self.objective(sides).gradient[:, space.capped]
        return bool(before >= 0 >= after)

    def worth_climbing(self, objective: LogDensity, starts: np.ndarray) -> np.ndarray:
        """Not those at an end of a threshold's range that lead to the collapse, or only to where others start."""
        space, i = self.space, self.space.capped
        if i is None or not self.is_unbounded:
            return starts
        leaves_zero = (starts[:, i] <= space.low[i]) & (objective(starts).gradient[:, i] > 0)
        is_worth = (starts[:, i] < space.high[i]) & ~(leaves_zero & (space.on_bound(starts).sum(axis=1) == 1))
        return starts[is_worth] if is_worth.any() else starts

    def between_corners(self, points: np.ndarray) -> np.ndarray:
        """For each stretch between a threshold's corners, the nearest of the points, moved into it."""
        space, i = self.space, self.space.capped
        edges = np.concatenate([[space.low[i]], space.corners, [space.high[i]]])
        middles = (edges[1:] + edges[:-1]) / 2
        starts = points[abs(points[:, i] - middles[:, None]).argmin(axis=1)]
        starts[:, i] = middles
        return starts

    def best_admitted(self, ends: Maxima, wanted: int, arrived: bool) -> list[int]:
        is_candidate = np.isfinite(ends.surface.value) & ~self._is_collapsing(ends.surface)
        if arrived:
            is_candidate &= have_arrived(self.space, ends)
        found: list[int] = []
        for i in np.flatnonzero(is_candidate).tolist():
            if len(found) < wanted and self.is_admitted(ends.surface.points[i]):
                found.append(i)
        return found

    def _best_points(self, ends: Maxima, wanted: int) -> np.ndarray:
        """The best that are admitted, arrived or not; or else the highest."""
        return ends.surface.points[self.best_admitted(ends, wanted, arrived=False) or [0]]

    def _is_collapsing(self, ends: Surface) -> np.ndarray:
        return (abs(ends.gradient * self.space.at_limit(ends.points)) > _COLLAPSING).any(axis=1)

    def varied(self, points: np.ndarray) -> np.ndarray:
        """Each of the points, with one scanned shape at a time on its grid."""
        space, found = self.space, [points[:0]]
        for i in np.flatnonzero(space.scanned & space.free).tolist() if space.parameterization.anchored else ():
            found.append(points.repeat(len(grid := space.grid(i)), axis=0))
            found[-1][:, i] = np.tile(grid, len(points))
        return np.concatenate(found)

    def ends(self) -> tuple[Maxima, np.ndarray]:
        """Where the searches end, and the points that were tried on the way."""
        space, objective, first = self.space, self.objective, (_FIRST_TOLERANCE, _FIRST_STEPS)
        rough = first_look(objective)
        if self.model.law.composite is None:
            starts, _, tried = first_starts(rough, None)
            starts = self.worth_climbing(rough, starts)
            if len(starts) == 1 and not len(space.corners):
                return self.climb(objective, starts), tried
            found = self.climb(rough, starts, *first)
        else:
            found, tried = self.climb(rough, _from_leads(space, space.guess), *first), np.empty((0, len(space.low)))
            if len(space.basis):
                # With the covariates' effects taken out, the components stand out more clearly.
                found = _joined(found, self.climb(rough, _from_leads(space, self._best_points(found, 1)[0]), *first))
            if len(varied := self.varied(self._best_points(found, _VARIED))):
                found = _joined(found, self.climb(rough, varied, *first))
        if len(space.corners):
            known = tried if len(tried) else self._best_points(found, 1)
            stretches = self.climb(rough, self.between_corners(known), *first)
            found, tried = _joined(found, stretches), np.vstack([tried, stretches.surface.points])
        # A search that has not arrived may yet turn out to be collapsing, so those that have are kept as well.
        kept = {
            *self.best_admitted(found, _POLISHED, arrived=True),
            *self.best_admitted(found, _POLISHED_UNFINISHED, arrived=False),
        }
        if not kept or not self.is_unbounded:
            kept.add(0)
        found = self.climb(objective, found.surface.points[sorted(kept)])
        if rough is not objective and len(more := second_starts(objective, found.surface)):
            found = _joined(found, self.climb(objective, more))
        return found, tried


def best_regular(objective: LogDensity) -> tuple[Optimum, bool]:
    """The best peak that is clear of every collapse, and True. Without one, the highest point reached, and False.

    Where the likelihood has an upper limit, that point is the maximum, and so it is returned with True.
    """
    search = _Search(objective)
    ends, tried = search.ends()
    peaks = Peaks(*ends, tried)
    admitted = search.best_admitted(ends, len(ends.decrement), search.is_unbounded)
    if not admitted:
        return _representable(choose(objective, peaks)), not search.is_unbounded
    admitted = _in_one_order(objective.space, ends.surface, admitted)
    is_local = search.is_unbounded or ends.surface.value[0] > ends.surface.value[admitted[0]] + TIE
    found = _representable(choose(objective, peaks.take(np.array(admitted))))
    found = found._replace(is_local=is_local, peaks=found.peaks._replace(tried=tried))
    if search.is_unbounded and (i := objective.space.capped) is not None:
        found = ending_at_valley(found, i)
    return found, True


def _representable(optimum: Optimum) -> Optimum:
    """Where a parameter overflows on the way to a limit, the last point on that way at which none does.

    `highest` searches again in the parameters themselves. Here that could end on a peak that is not admitted.
    """
    objective, space = optimum.objective, optimum.space
    is_positive = np.array([each.is_scale_like and not each.closed for each in space.model.parameters])

    def is_held(points: np.ndarray) -> np.ndarray:
        values = space.parameters(points)
        return np.all(abs(np.where(is_positive, np.log(values), values * 0)) < _LARGEST_LOG, axis=1)

    if optimum.status != "limit" or is_held(optimum.point[None]):
        return optimum
    way, starts = optimum.point - space.guess, np.tile(optimum.point, (_STEPS_BACK, 1))
    fixed = np.arange(len(way)) == np.argmax(abs(way * optimum.runaway))
    starts[:, fixed] -= way[fixed] * np.linspace(0, 1, _STEPS_BACK)[:, None]
    profile, _ = maximize_density(objective, starts, fixed)
    heights = np.where(is_held(profile.points), profile.value, -np.inf)
    if (height := heights.max()) == -np.inf:
        return optimum
    shortfall = optimum.shortfall + max(optimum.value - height, 0)
    return optimum._replace(point=profile.points[heights.argmax()], value=height, shortfall=shortfall)


def needs_care(objective: LogDensity) -> bool:
    """Whether `best_regular` must do the search."""
    model = objective.space.model
    has_no_limit = model.law.has_no_upper_limit(model.data, model.pinned)
    return model.law.composite is not None or has_no_limit or bool(len(objective.space.corners))
