"""The space that a fit searches: the family's coordinates, then the regression's, then the spread of any groups."""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt

from pymc_lifetime.compiler.kernel import Kernel, cached
from pymc_lifetime.laws.law import Law
from pymc_lifetime.laws.parameter import spread_shape
from pymc_lifetime.model import chain_rule
from pymc_lifetime.model.combination import Combination, Other
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.parameterization import Parameterization, choose_parameterization, parameterization_of
from pymc_lifetime.model.predictors import Predictors
from pymc_lifetime.model.priors import Prior
from pymc_lifetime.model.spread import GROUP_SD, spread_transform
from pymc_lifetime.model.surface import Surface
from pymc_lifetime.model.thresholds import ceilings, corners, threshold_moves
from pymc_lifetime.special.elementary import Tensor, one_of

# A coefficient of an orthonormal column beyond this has run away.
_FARTHEST_EFFECT = 1e3
# The spread's coordinate ends where the groups differ by some ten thousand errors of one group's estimate.
_FARTHEST_SPREAD = 18.0
# Stands in a target for the position of the spread, which is no parameter of a row's law.
_SPREAD = -1
# A search stops this far inside a prior's support, so that rounding cannot leave it.
_INSIDE_SUPPORT = 1e-13
# And it stays this share off a corner, so that rounding cannot put it on the other side.
_OFF_CORNER = 1e-13


class Targets(NamedTuple):
    """``formula(row_law, *arguments, *parameters)``, for each row of `arguments` and of the regression's `columns`.

    With a `combination`, those are only the parts of the targets. Units on paths bring their own `predictors`.
    """

    formula: Callable[..., Tensor]
    arguments: np.ndarray
    columns: np.ndarray
    combination: Combination | None = None
    predictors: Predictors | None = None

    @property
    def size(self) -> int:
        return len(self.arguments if self.combination is None else self.combination.members)

    def take(self, which: np.ndarray) -> "Targets":
        if self.combination is not None:
            return self._replace(combination=self.combination.take(which))
        return self._replace(arguments=self.arguments[which], columns=self.columns[which])


def nth_parameter(law: Law, which: Tensor, *params: Tensor) -> Tensor:
    return one_of(which, params)


def nth_log_parameter(law: Law, which: Tensor, *params: Tensor) -> Tensor:
    """Parameter number `which`, as a log if it runs from 0 to infinity."""
    pairs = zip(law.parameters, params, strict=True)
    return nth_parameter(law, which, *(pt.log(x) if parameter.is_scale_like else x for parameter, x in pairs))


def on_coordinates(formula: Callable[..., Tensor], parameterization: Parameterization, row_law: Law) -> Any:
    """A formula of a row's law as a function of the inputs that kernels have."""

    def value(coordinates: list[Tensor], log_reference_time: Tensor, linear: list[Tensor], arguments: Any) -> Tensor:
        params = parameterization.from_coordinates(coordinates, log_reference_time)
        return formula(row_law, *arguments, *params, *linear)

    return value


@cached
def row_kernel(
    formula: Callable[..., Tensor],
    parameterization: Parameterization,
    row_law: Law,
    n_arguments: int,
    wrt: tuple[str, ...],
    order: int,
) -> Kernel:
    """A formula for rows that each have their own "coordinates", "linear" predictors and "arguments"."""
    k = len(parameterization.names)
    return Kernel(
        on_coordinates(formula, parameterization, row_law),
        shared={"log_reference_time": None},
        columns={"coordinates": k, "linear": len(row_law.names) - k, "arguments": n_arguments},
        wrt=wrt,
        order=order,
    )


class Space:
    """The coordinates of a model, and formulas as functions of them.

    Attributes
    ----------
    low, high
        The box. A fixed coordinate has equal bounds.
    closed
        For each end of each coordinate, whether it is a bound that belongs to the space, not a limit.
    basis
        The coefficients are this times their coordinates.
    anchored, capped
        The parameterization in which guesses are made; and the coordinate that the first failure limits, if any.
    corners
        Where that coordinate meets an age at which the likelihood is not smooth.
    spread
        With groups, the transform of their spread, which knows its place.
    """

    def __init__(self, model: Model, priors: Sequence[Prior] = (), plain: bool = False) -> None:
        self.model, self.log_reference_time = model, model.data_summary.log_reference_time
        self.split, coefficients = model.predictors.split, model.predictors.coefficients
        bounded = _narrowed_domains(model, priors) if priors else {}
        # Any piece's rate may be 0, which is a bound only in the rates themselves.
        plain = plain or model.law.has_jumps
        targets = model.predictors.targets - set(model.fixed)
        linked = tuple([each.name for each in model.law.parameters if each.name in targets and each.closed])
        # The anchored coordinates keep a threshold below the reference time, where the reference unit's need not lie.
        plain, self.anchored = plain or threshold_moves(model), parameterization_of(model.law, True, linked)
        self.parameterization, fixed = choose_parameterization(model.law, model.fixed, bounded, plain, linked)
        self.basis = _basis(model, [*model.fixed, *bounded], linked)
        self.names = [*self.parameterization.names, *coefficients]

        transforms = self.parameterization.transforms
        self.low, self.high, self.closed = map(np.ndarray.copy, _box(self.parameterization, len(coefficients)))

        self.spread = None
        if (groups := model.predictors.groups) is not None:
            unit = 1.0 if model.predictors.group_effect.follows_slope else model.data_summary.spread
            self.spread = spread_transform(unit, model.n_failures, len(groups.labels), len(self.names))
            self.names.append(GROUP_SD)
            self.low, self.high = np.append(self.low, 0.0), np.append(self.high, _FARTHEST_SPREAD)
            self.closed = np.column_stack([self.closed, [True, False]])

        fixed |= {
            i: model.fixed[name] for i, name in enumerate(self.names) if i >= len(transforms) and name in model.fixed
        }
        for i, value in fixed.items():
            self.low[i] = self.high[i] = self.coordinate(i, value)
        for name, support in bounded.items():
            self._close(self.names.index(name), support)
        self._ceilings = ceilings(model, self.log_reference_time)
        capped = [i for i, name in enumerate(self.names) if name in self._ceilings and i not in fixed]
        self.capped = capped[0] if capped and not threshold_moves(model) else None
        self.corners = np.empty(0)
        if self.capped is not None:
            ceiling = self._ceilings[self.names[self.capped]]
            self._close(self.capped, (0.0, ceiling))
            if model.law.before_first_failure:
                per_age = ceiling / self._ceilings[model.law.before_first_failure.age]
                self.corners = self.coordinate(self.capped, corners(model) * per_age)
        self.free = self.low < self.high

    def with_box(self, low: np.ndarray, high: np.ndarray) -> Self:
        """The same coordinates between other bounds."""
        other = copy.copy(self)
        other.low, other.high = low, high
        return other

    def on_ceiling(self, point: np.ndarray) -> bool:
        """Whether a threshold has reached the first failure."""
        return self.capped is not None and bool(point[self.capped] >= self.high[self.capped])

    def box(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds for a search from each point. Newton's method cannot pass a corner, so it stays between two."""
        if not len(self.corners):
            return self.low, self.high
        low, high = (np.broadcast_to(end, points.shape).copy() for end in (self.low, self.high))
        stretch, i = np.searchsorted(self.corners, points[..., self.capped]), self.capped
        low[..., i] = np.append(self.low[i], self.corners * (1 + _OFF_CORNER))[stretch]
        high[..., i] = np.append(self.corners * (1 - _OFF_CORNER), np.inf)[stretch]
        return np.maximum(low, self.low), np.minimum(high, self.high)

    def on_corner(self, points: np.ndarray) -> np.ndarray:
        low, high = self.box(points)
        return ((points <= low) & (low > self.low)) | ((points >= high) & (high < self.high))

    @property
    def grid_scale(self) -> np.ndarray:
        """What the grid of each anchored coordinate is a share of."""
        return np.array([self._ceilings.get(name, 1.0) for name in self.anchored.names])

    def grid(self, i: int) -> np.ndarray:
        """The values at which anchored coordinate `i` is scanned."""
        return self.anchored.transforms[i].grid * self.grid_scale[i]

    def _close(self, i: int, support: tuple[float, float]) -> None:
        """Make the ends of a prior's support closed bounds of coordinate `i`."""
        is_coefficient = self.names[i] in self.model.predictors.coefficients
        for side, (bounds, end) in enumerate(zip((self.low, self.high), support, strict=True)):
            inwards, place = 1 - 2 * side, self.coordinate(i, end)
            if math.isfinite(place) and (is_coefficient or inwards * (place - bounds[i]) > 0):
                bounds[i], self.closed[side, i] = place + inwards * _INSIDE_SUPPORT * (1 + abs(place)), True

    def coordinate(self, i: int, value: Any) -> Any:
        transforms = self.parameterization.transforms
        if self.spread is not None and self.names[i] == GROUP_SD:
            return self.spread.coordinate(value)
        return transforms[i].coordinate(value, self.log_reference_time) if i < len(transforms) else value

    @functools.cached_property
    def scanned(self) -> np.ndarray:
        """Which coordinates are shapes that can make several peaks."""
        names = {shape.name for shape in self.model.law.shapes if shape.scan}
        return np.array([name in names for name in self.names])

    def on_bound(self, points: np.ndarray) -> np.ndarray:
        found = self.free & (((points <= self.low) & self.closed[0]) | ((points >= self.high) & self.closed[1]))
        return found | self.on_corner(points) if len(self.corners) else found

    def at_limit(self, points: np.ndarray) -> np.ndarray:
        return self.free & (((points <= self.low) & ~self.closed[0]) | ((points >= self.high) & ~self.closed[1]))

    def anchored_guess(self, spread: float | None = None) -> np.ndarray:
        """The first guess, in the anchored parameterization."""
        model = self.model
        values = {shape.name: shape.typical for shape in model.law.shapes} | model.fixed
        if shape := spread_shape(model.law.shapes, model.fixed):
            values[shape.name] = shape.typical_for(spread or model.data_summary.spread)
        _, *transforms = self.anchored.transforms
        shapes = [transform.coordinate(values[transform.name], 0.0) for transform in transforms]
        return np.array([model.data_summary.log_cumhaz, *shapes, *[0.0] * len(self.basis), *[1.0] * bool(self.spread)])

    def from_anchored(self, points: np.ndarray) -> np.ndarray:
        """The nearest points of this space to those of the anchored parameterization."""
        if not self.parameterization.anchored:
            family, others = np.hsplit(points, [len(self.parameterization.names)])
            values = self.anchored.evaluate(family, self.log_reference_time).value
            points = np.column_stack([*(self.coordinate(i, x) for i, x in enumerate(values.T)), others])
        return np.minimum(np.maximum(points, self.low), self.high)

    @property
    def guess(self) -> np.ndarray:
        return self.from_anchored(self.anchored_guess()[None])[0]

    def parameters(self, points: np.ndarray) -> np.ndarray:
        """The model's values, by point."""
        family, effects = self.split(points)
        values = self.parameterization.evaluate(family, self.log_reference_time).value
        values = np.hstack([values, effects @ self.basis.T]) if len(self.basis) else values
        return values if self.spread is None else np.column_stack([values, self.spread.at(points)])

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """The derivatives of `parameters`, by parameter and coordinate."""
        [slopes] = self.parameterization.evaluate(self.split(point[None])[0], self.log_reference_time).gradient
        if len(point) == len(slopes):
            return slopes
        jacobian, k = np.zeros((len(point), len(point))), len(slopes)
        jacobian[:k, :k] = slopes
        self.split(jacobian[k : k + len(self.basis)])[1][:] = self.basis
        # At 0 the spread has no slope in its coordinate, and no standard error.
        if self.spread is not None and point[self.spread.place] > 0:
            jacobian[self.spread.place] = self.spread.surface(point[None]).gradient
        return jacobian

    def points(self, parameters: np.ndarray) -> np.ndarray:
        """The inverse of `parameters`, for a plain parameterization."""
        family, coefficients = self.split(parameters)
        coordinates = [self.coordinate(i, x) for i, x in enumerate(family.T)]
        spread = [] if self.spread is None else [self.spread.coordinate(self.model.predictors.spread(parameters))]
        return np.column_stack([*coordinates, np.linalg.solve(self.basis, coefficients.T).T, *spread])

    def evaluate(self, targets: Targets, points: np.ndarray) -> Surface:
        """Each target at its own point. With groups, it is that of a typical one."""
        if targets.combination is not None:

            def parts(other: Other, rows: np.ndarray, at: np.ndarray) -> Surface:
                return self.evaluate(
                    targets._replace(formula=other or targets.formula, combination=None).take(rows), at
                )

            return targets.combination.surface(parts, points)
        found = self.of_rows(targets, points)
        if self.spread is None:
            return found
        found = found.widened(points)
        if targets.formula in (nth_parameter, nth_log_parameter):
            rows = targets.arguments[:, 0] == _SPREAD
            found.packed[rows] = self.spread.surface(points[rows], targets.formula is nth_log_parameter).packed
        return found

    def of_rows(self, targets: Targets, points: np.ndarray, group_effect: np.ndarray | None = None) -> Surface:
        """`evaluate`, without any spread among the coordinates. Any `group_effect` takes its place."""
        predictors = targets.predictors or self.model.predictors
        columns = predictors.in_basis(targets.columns, self.basis)
        family, effects = self.split(points)
        n_arguments, wrt = targets.arguments.shape[1], ("coordinates", "linear")
        kernel = row_kernel(targets.formula, self.parameterization, predictors.row_law, n_arguments, wrt, 2)
        linear, in_group = predictors.paired_linear(effects, columns), group_effect is not None
        inner = kernel(
            len(points),
            coordinates=family.T,
            log_reference_time=self.log_reference_time,
            linear=predictors.layout.with_group(linear, group_effect) if in_group else linear,
            arguments=targets.arguments.T,
        )
        gradient, hessian = chain_rule.by_row(predictors, inner, columns, in_group)
        return Surface.of(points[:, : gradient.shape[1]], inner.value, gradient, hessian, abs(inner.value))

    def parameter_targets(self, names: Sequence[str], logs: bool = False) -> Targets:
        """These of the model's names. With `logs`, those that run from 0 to infinity as their logs."""
        predictors = self.model.predictors
        in_rows = np.array([name in predictors.names for name in names])
        which, columns = np.full(len(names), _SPREAD), np.zeros((len(names), len(self.basis)))
        which[in_rows], columns[in_rows] = predictors.selection([name for name in names if name in predictors.names])
        return Targets(nth_log_parameter if logs else nth_parameter, which[:, None], columns)


@functools.lru_cache(maxsize=256)
def _box(parameterization: Parameterization, n_coefficients: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `low`, `high` and `closed` of a space, before anything is fixed."""
    ends = [(each.low, each.high, *each.closed) for each in parameterization.transforms]
    table = np.array(ends + [(-_FARTHEST_EFFECT, _FARTHEST_EFFECT, False, False)] * n_coefficients, dtype=float).T
    return table[0], table[1], table[2:].astype(bool)


def _basis(model: Model, apart: Sequence[str], linked: Sequence[str]) -> np.ndarray:
    """A coefficient that acts on a `linked` parameter can run to infinity alone, so it has a coordinate of its own."""
    predictors, weight = model.predictors, model.data.weight
    if not (names := predictors.coefficients):
        return np.empty((0, 0))
    alone = [name for member in predictors.members if member.effect.target in linked for name in names[member.places]]
    basis = predictors.basis(weight, [*apart, *alone])
    for i in (names.index(name) for name in alone if name not in apart):
        basis[i, i] = np.average(predictors.matrix[:, i] ** 2, weights=weight) ** -0.5
    return basis


def _narrowed_domains(model: Model, priors: Sequence[Prior]) -> dict[str, tuple[float, float]]:
    """What is left of the domain of each parameter whose prior rules out a part of it."""
    supports = {prior.name: prior.support for prior in priors}
    return {
        parameter.name: (max(support[0], parameter.low), min(support[1], parameter.high))
        for parameter in model.parameters
        if (support := supports.get(parameter.name)) and (support[0] > parameter.low or support[1] < parameter.high)
    }
