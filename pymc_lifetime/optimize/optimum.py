"""Choose among the peaks, and say truthfully what kind of maximum it is."""

from typing import Literal, NamedTuple

import numpy as np

from pymc_lifetime.errors import WITH_FIXED, WITH_PRIOR, FitError
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.log_density import LogDensity
from pymc_lifetime.model.space import Space
from pymc_lifetime.model.surface import Surface
from pymc_lifetime.optimize import limits
from pymc_lifetime.optimize.newton import Maxima, curvatures, is_inside
from pymc_lifetime.optimize.peaks import Peaks

Kind = Literal["interior", "boundary", "limit", "ridge"]
Status = Kind | Literal["local"]

# Maxima closer than this are equal. A curvature below it, per unit of a coordinate, is none.
TIE = 1e-7
# With a shortfall below this, a supremum counts as reached.
REACHED = 1e-4
# A search with more than this left to gain in its next step has not arrived.
_ARRIVED = 3e-5
# An exponential approach to a limit is over by this coordinate. One that goes on beyond it is slower.
_END_OF_FAST_APPROACH = 30
# Towards some limits the decrement dies faster than the curvature does. At a true peak it dies far faster still.
# So a small curvature counts only if it is this many times the decrement.
_SMALL_CURVATURE, _CURVATURE_OVER_DECREMENT = 1e-3, 1e6
# A coordinate takes part in a flat direction if it has this share of the largest component.
_TAKES_PART = 0.2
# A function moves along a flat direction if it changes by this much in a unit of it.
_MOVES = 1e-3
# A probe is a short search, so it keeps the maximum's height if it comes within this many ties.
_TIES_OF_PROBE = 10
# Beyond this coordinate, which is a log, rounding errors can turn an endless rise into a peak.
_REMOTE = 25
ADVICE = "Hold a shape with " + WITH_FIXED + ", give a prior (" + WITH_PRIOR + "), or choose a simpler family."


class Optimum(NamedTuple):
    """The maximum of an objective, or the highest point that was reached on the way to its supremum.

    Attributes
    ----------
    curvature, directions
        As from `curvatures`, over the coordinates that are free and not on a bound.
    runaway
        For each coordinate, -1 or 1 if the supremum lies at that end of it.
    shortfall
        How far the supremum may lie above `value`: see `limits.shortfall`.
    has_arrived
        Whether the search came to rest. If not, the objective may have no upper limit.
    is_local
        Whether it is only a local peak, because the objective has no upper limit.
    is_on_wall
        Whether it lies where a condition on several parameters ends: see `model.walls`.
    """

    objective: LogDensity
    peaks: Peaks
    point: np.ndarray
    value: float
    status: Kind
    curvature: np.ndarray
    directions: np.ndarray
    runaway: np.ndarray
    shortfall: float = 0.0
    has_arrived: bool = True
    is_local: bool = False
    is_on_wall: bool = False

    @property
    def space(self) -> Space:
        return self.objective.space

    @property
    def model(self) -> Model:
        return self.objective.space.model

    @property
    def is_sound_peak(self) -> bool:
        """Whether it is a regular peak that rounding cannot have made."""
        is_regular = self.status in ("interior", "boundary")
        return is_regular and max(map(abs, self.point[_telling(self.space)].tolist()), default=0) < _REMOTE

    @property
    def values(self) -> np.ndarray:
        """The parameters and coefficients."""
        return self.space.parameters(self.point[None])[0]


def _telling(space: Space) -> slice:
    """The coordinates that count as remote. A steep shape rightly makes log H and log hazard ratios large."""
    if space.model.predictors.members or space.model.law.is_power_of_time:
        return slice(int(space.parameterization.anchored), len(space.parameterization.names))
    return slice(None)


def _lone_peak(objective: LogDensity, peaks: Peaks) -> Optimum | None:
    """Most fits are one search that ends clear of the box, curved in every direction. That leaves nothing to ask."""
    space, surface = objective.space, peaks.surface
    if len(surface.points) > 1 or len(space.corners) or not peaks.decrement[0] < _ARRIVED:
        return None
    point = surface.points[0]
    if not is_inside(point.tolist(), space.low.tolist(), space.high.tolist()):
        return None
    [curvature], [directions] = curvatures(surface.hessian, space.free[None])
    if not curvature[0] >= _SMALL_CURVATURE:
        return None
    value, runaway = float(surface.value[0]), np.zeros(len(point), int)
    return Optimum(objective, peaks, point, value, "interior", curvature, directions, runaway)


def choose(objective: LogDensity, peaks: Peaks) -> Optimum:
    """The simplest of the highest peaks, or else the end of the search that rose highest."""
    if (lone := _lone_peak(objective, peaks)) is not None:
        return lone
    space, surface = objective.space, peaks.surface
    best = int(surface.value.argmax())
    if surface.value[best] == -np.inf:
        raise FitError("No estimate exists: the data are impossible at every point that was tried. " + ADVICE)
    tie = TIE + surface.rounding[best]
    [highest] = ((surface.value >= surface.value[best] - tie) & have_arrived(space, peaks)).nonzero()
    if not len(highest):
        return _still_rising(objective, peaks, best)
    ends = surface.take(highest)
    curvature, directions = _true_curvatures(space, ends, peaks.decrement[highest])
    i = _simplest(space, ends, curvature)
    return _classified(objective, peaks, highest[i], curvature[i], directions[i], tie)


def best_regular_peak(objective: LogDensity, peaks: Peaks) -> Optimum | None:
    """The highest peak that has a zero gradient and no flat direction, inside the space or on a closed bound."""
    space, surface = objective.space, peaks.surface
    is_remote = (abs(surface.points[:, _telling(space)]) >= _REMOTE).any(axis=1)
    is_clear = ~space.at_limit(surface.points).any(axis=1) & ~is_remote
    arrived = np.flatnonzero(have_arrived(space, peaks) & is_clear)
    if not len(arrived):
        return None
    curvature, _ = _true_curvatures(space, surface.take(arrived), peaks.decrement[arrived])
    # A search that was kept on a boundary has found a peak only if the way inside leads down.
    points, gradient = surface.points[arrived], surface.gradient[arrived]
    rises_inwards = space.on_bound(points) & (np.where(points <= space.low, gradient, -gradient) > TIE)
    regular = arrived[(curvature >= TIE).all(axis=1) & ~rises_inwards.any(axis=1)]
    if not len(regular):
        return None
    return choose(objective, peaks.take(regular))._replace(is_local=True)


def have_arrived(space: Space, peaks: Peaks | Maxima) -> np.ndarray:
    points, gradient = peaks.surface.points, peaks.surface.gradient
    # At a limit, what remains is the slope if the approach is exponential, and more if it is slower.
    beyond = abs(gradient * space.at_limit(points)) * np.maximum(1, abs(points) - _END_OF_FAST_APPROACH)
    return peaks.decrement + beyond.sum(axis=1) < _ARRIVED


def _true_curvatures(
    space: Space, ends: Surface, decrement: np.ndarray, movable: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """`curvatures`, with 0 for those that only a search's early end has left."""
    curvature, directions = curvatures(ends.hessian, movable & space.free & ~space.on_bound(ends.points))
    curvature[curvature < np.minimum(_CURVATURE_OVER_DECREMENT * decrement[:, None], _SMALL_CURVATURE)] = 0
    return curvature, directions


def _simplest(space: Space, ends: Surface, curvature: np.ndarray) -> int:
    """Of equal maxima: the one with the fewest flat directions, then the most bounds, then the tamest numbers."""
    if len(curvature) == 1:
        return 0
    flat = (curvature < TIE).sum(axis=1)
    distance = abs(ends.points - space.guess).sum(axis=1) * (flat > 0)
    return int(np.lexsort((distance, -space.on_bound(ends.points).sum(axis=1), flat))[0])


def _flattest(curvature: np.ndarray, directions: np.ndarray) -> int:
    lengths = np.linalg.norm(directions, axis=0)
    return int(np.argmin(np.where(lengths > 0, curvature / lengths**2, np.inf)))


def _in_flat_direction(curvature: np.ndarray, directions: np.ndarray) -> np.ndarray:
    parts = abs(directions[:, curvature < TIE])
    return (parts > _TAKES_PART * parts.max(axis=0, initial=0)).any(axis=1)


def _classified(
    objective: LogDensity, peaks: Peaks, which: int, curvature: np.ndarray, directions: np.ndarray, tie: float
) -> Optimum:
    """The optimum at the end of a search that arrived."""
    space, point, value = objective.space, peaks.surface.points[which], float(peaks.surface.value[which])
    status: Kind = "boundary" if space.on_bound(point).any() else "interior"
    optimum = Optimum(objective, peaks, point, value, status, curvature, directions, np.zeros(len(point), int))
    if curvature.min() >= TIE and not space.at_limit(point).any():
        return optimum

    # Along a limit the objective keeps its height further out, and loses it nearer the first guess.
    end, decrement = peaks.surface.take([which]), peaks.decrement[[which]]
    suspects = _in_flat_direction(curvature, directions) | space.at_limit(point)
    probes = limits.probe(objective, end, suspects, _TIES_OF_PROBE * tie)
    runs = suspects & probes.far & ~probes.near
    if runs.any() and probes.near.any():
        # A coordinate that can come back is redundant. So is any other that stops moving once those are fixed.
        [rest], [rest_directions] = _true_curvatures(space, end, decrement, ~probes.near)
        runs &= _in_flat_direction(rest, rest_directions) | space.at_limit(point)
    shortfall = limits.shortfall(objective, end, decrement[0], probes.gain)
    if runs.any() and shortfall >= REACHED:
        # The valley is then too narrow for the probes to follow every coordinate.
        runs |= limits.on_their_way(space, point, directions[:, _flattest(curvature, directions)]) & ~probes.near
    runaway = limits.outwards(space, probes.outside) * runs
    return optimum._replace(status="limit" if runaway.any() else "ridge", runaway=runaway, shortfall=shortfall)


def _still_rising(objective: LogDensity, peaks: Peaks, which: int) -> Optimum:
    space, end, decrement = objective.space, peaks.surface.take([which]), peaks.decrement[[which]]
    [point], [value] = end.points, end.value
    [curvature], [directions] = _true_curvatures(space, end, decrement)
    flattest = _flattest(curvature, directions)
    curvature[flattest] = 0
    runaway = limits.outwards(space, point) * limits.on_their_way(space, point, directions[:, flattest])
    shortfall = limits.shortfall(objective, end, decrement[0])
    return Optimum(objective, peaks, point, float(value), "limit", curvature, directions, runaway, shortfall, False)


def covariance(curvature: np.ndarray, directions: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The delta method's covariance of functions of size 1. It is NaN for one that moves along a flat direction."""
    slopes, flat = gradients.dot(directions), curvature < TIE
    if not np.count_nonzero(flat):
        # NumPy makes the product of a matrix with its own transpose exactly symmetric.
        return (roots := slopes / np.sqrt(curvature)).dot(roots.T)
    result = covariance(curvature[~flat], directions[:, ~flat], gradients)
    loose = (abs(slopes[:, flat]) > _MOVES * abs(directions[:, flat]).max(axis=0)).any(axis=1)
    result[loose], result[:, loose] = np.nan, np.nan
    return result
