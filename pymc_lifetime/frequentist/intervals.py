"""Which method gives a fit's intervals, and those of its parameters and predictions that come from the likelihood."""

import functools
import math
from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from pymc_lifetime.frequentist.before_threshold import is_before_threshold, own_thresholds
from pymc_lifetime.frequentist.cutoffs import Cutoffs
from pymc_lifetime.frequentist.estimator import Estimator
from pymc_lifetime.frequentist.group_cutoffs import GroupCutoffs
from pymc_lifetime.frequentist.profile import extremes
from pymc_lifetime.frequentist.profile_path import standard_axes
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.space import Space, Targets
from pymc_lifetime.model.thresholds import ceilings, threshold_moves
from pymc_lifetime.optimize.optimum import Optimum, covariance
from pymc_lifetime.results.confidence import Confidence, IntervalMethod
from pymc_lifetime.results.request import Request
from pymc_lifetime.special.elementary import Tensor

INTERVALS: dict[IntervalMethod, str] = {
    "modified": "modified likelihood root r*",
    "adjusted": "profile likelihood, widened for small samples",
    "profile": "profile likelihood",
    "wald": "Wald",
    "log": "Wald on the unconstrained scale",
    "bootstrap": "percentile bootstrap",
}

# Up to this many distinct rows a profile is quick.
_LARGE = 20_000
# With this many standard errors to a unit of each coordinate, and to its bounds, the likelihood is a quadratic.
_SHARP = 20
# With so many failures, each side of a Wald interval errs by under 3% where 2.5% is promised; and this many are none.
_MANY_FAILURES, _NO_FAILURES = 200, 1e-6
# The same holds while a prediction leaves its tangent by less than this share of the way to a limit.
_MOST_BEND = 0.04


def _fewest_failures(space: Space) -> float:
    """The fewest failures that any row's prediction rests on, as in a rare level: 1 over the greatest leverage."""
    data = space.model.data
    if not space.basis.size:
        return space.model.n_failures
    columns = np.column_stack([np.ones(len(data)), space.model.predictors.matrix @ space.basis])
    sizes, directions = np.linalg.eigh(columns.T * (data.weight * ~data.right_censored) @ columns)
    # A direction without failures has no information. One without any column, as when causes share theirs, has no rows.
    squares = (columns @ directions) ** 2
    return 1 / (squares @ (1 / np.maximum(sizes, _NO_FAILURES))).max()


def _is_large_and_sharp(optimum: Optimum) -> bool:
    """Whether a profile would take long, only to agree with Wald's interval."""
    if optimum.status != "interior" or optimum.objective.n_rows <= _LARGE:
        return False
    space, point = optimum.space, optimum.point
    errors = np.sqrt((optimum.directions**2 / optimum.curvature).sum(axis=1))
    is_sharp = np.all(_SHARP * errors <= np.minimum(1, np.minimum(point - space.low, space.high - point)))
    return bool(is_sharp) and _fewest_failures(space) >= _MANY_FAILURES


def interval_method(method: IntervalMethod | None, estimator: Estimator, optimum: Optimum) -> IntervalMethod:
    if method is None:
        if estimator.method == "map":
            return "log" if optimum.status == "interior" else "profile"
        if estimator.method == "mle":
            return "log" if _is_large_and_sharp(optimum) else "modified"
        return "bootstrap"
    if method not in INTERVALS:
        raise ValueError(f"the interval's method must be one of {list(INTERVALS)}, not {method!r}")
    if method != "bootstrap" and not estimator.uses_likelihood:
        raise ValueError(
            f"a {method!r} interval describes the likelihood, not the estimator {estimator.method!r}; use 'bootstrap'"
        )
    if method == "modified" and estimator.method != "mle":
        raise ValueError("a 'modified' interval corrects a likelihood without priors; use 'log' or 'profile'")
    return method


def _both_sides(targets: Targets) -> tuple[Targets, np.ndarray]:
    """Each target twice, and the signs of its lower and its upper limit."""
    n = targets.size
    return targets.take(np.tile(np.arange(n), 2)), np.repeat([-1.0, 1.0], n)


def _words(cutoffs: Cutoffs, method: IntervalMethod, is_widened: np.ndarray) -> str:
    """How the limits of the parameters were found. `is_widened` says, by side and parameter, where r* did not serve."""
    if cutoffs.is_exact_bound(method):
        bounds = "the exact bounds" if cutoffs.optimum.status == "interior" else "the exact one-sided bound"
        return bounds + (" for no failures" if cutoffs.has_only_survivors else "")
    if method != "modified":
        return INTERVALS[method]
    if isinstance(cutoffs, GroupCutoffs):
        return cutoffs.words
    if not cutoffs.is_regular:
        return INTERVALS["adjusted"] + ", since the maximum is not one clear peak"
    if cutoffs.whole_root.is_exact:
        return "exact, from the chi-square law"
    if not cutoffs.whole_root.exists:
        return INTERVALS["adjusted"]
    names = cutoffs.optimum.model.names
    others = [f"the {('lower', 'upper')[side]} limit of {names[i]}" for side, i in np.argwhere(is_widened)]
    return INTERVALS[method] + (f"; for {' and '.join(others)}, {INTERVALS['adjusted']}" if others else "")


def parameter_limits(cutoffs: Cutoffs, method: IntervalMethod, confidence: Confidence) -> tuple[np.ndarray, str]:
    """Limits from the profile of every parameter and coefficient, and their method in words."""
    optimum, space = cutoffs.optimum, cutoffs.optimum.space
    targets, signs = _both_sides(space.parameter_targets(space.model.names, logs=True))
    ends, drops = cutoffs.find(method, confidence, targets, signs, predicts=False)
    rest = np.isnan(ends) & np.tile([name not in space.model.fixed for name in space.model.names], 2)
    if rest.any():
        ends[rest] = extremes(optimum, targets.take(rest), signs[rest], drops[rest]).value
    domains, ends = space.model.parameters, ends.reshape(2, -1)
    ends = np.where([parameter.is_scale_like for parameter in domains], np.exp(ends), ends)
    for name, side in zip(space.names, optimum.runaway, strict=True):
        if side and name in space.model.names:
            ends[int(side > 0), space.model.names.index(name)] = side * np.inf
    highest = {} if threshold_moves(space.model) else ceilings(space.model, space.log_reference_time)
    lowest = {name: domain.low for name, domain in space.model.law.domains.items()}
    ends = np.clip(
        ends,
        [lowest.get(each.name, each.low) for each in domains],
        [highest.get(each.name, each.high) for each in domains],
    )
    return ends, _words(cutoffs, method, rest.reshape(2, -1))


@functools.cache
def _unless_overflowing(formula: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """NaN for an integral that has no value. Whether it diverges, or is only beyond reach, the law's tail must say."""

    def finite(*args: Tensor) -> Tensor:
        value = formula(*args)
        return pt.switch(value < math.inf, value, math.nan)

    return finite


def _corners(optimum: Optimum, drop: float) -> np.ndarray:
    """The estimate, and the points at which the family's parameters take their own limits."""
    space = optimum.space
    parameters, sides = _both_sides(space.parameter_targets(space.model.law.names, logs=True))
    return np.vstack([optimum.point, extremes(optimum, parameters, sides, np.full(len(sides), drop)).points])


def _earliest_starts(optimum: Optimum, request: Request, results: np.ndarray, drop: float) -> np.ndarray:
    """The `_corners`, and the points at which the units of these results have their lowest thresholds."""
    thresholds, _ = own_thresholds(optimum, request, results)
    units = thresholds.take(np.unique(thresholds.columns, axis=0, return_index=True)[1])
    lowest = extremes(optimum, units, np.full(units.size, -1.0), np.full(units.size, drop)).points
    return np.vstack([_corners(optimum, drop), lowest])


def _delta_method(optimum: Optimum, targets: Targets) -> tuple[np.ndarray, np.ndarray]:
    """Each target's estimate and variance."""
    at = optimum.space.evaluate(targets, np.tile(optimum.point, (targets.size, 1)))
    return at.value, covariance(optimum.curvature, optimum.directions, at.gradient).diagonal()


def _targets_of(request: Request) -> Targets:
    arguments = np.column_stack([request.argument, request.given])
    return Targets(request.quantity.formula, arguments, request.columns, request.combination, request.predictors)


def bent_results(optimum: Optimum, confidence: Confidence, request: Request, wald_ends: np.ndarray) -> np.ndarray:
    """The results that are not straight enough for these Wald limits, however sharp the likelihood is.

    A mean is one such, where a tail is nearly too heavy to have any.
    """
    targets, signs = _both_sides(_targets_of(request))
    axes, points = standard_axes(optimum.curvature, optimum.directions), np.tile(optimum.point, (targets.size, 1))
    slopes = optimum.space.evaluate(targets, points).gradient @ axes
    errors = np.linalg.norm(slopes, axis=1)
    # Along these the tangent reaches each limit soonest.
    ways = np.nan_to_num(slopes / errors[:, None]) @ axes.T
    reached = optimum.space.evaluate(targets, points + confidence.z * signs[:, None] * ways).value
    ends = wald_ends.ravel()
    is_straight = (reached == ends) | (abs(reached - ends) <= _MOST_BEND * abs(confidence.z) * errors)
    return np.flatnonzero(~is_straight.reshape(2, -1).all(axis=0))


def prediction_limits(cutoffs: Cutoffs, method: IntervalMethod, confidence: Confidence, request: Request) -> np.ndarray:
    """The lower and upper limits of a prediction, on the scale of its formula."""
    optimum, space = cutoffs.optimum, cutoffs.optimum.space
    quantity, targets = request.quantity, _targets_of(request)
    estimate = request.evaluate(space.model, optimum.values[None])[0]
    has_jumped = request.by_side(quantity.may_jump(request.argument, request.given)).any(axis=1) & np.isinf(estimate)
    if method in ("wald", "log"):
        value, variance = _delta_method(optimum, targets)
        # An infinite value is certain if the argument makes it so. Otherwise it has no slope, and no Wald interval.
        variance = np.select([has_jumped, np.isinf(value)], [np.nan, 0], variance)
        if len(early := np.flatnonzero(is_before_threshold(optimum, request, targets))):
            thresholds, ages = own_thresholds(optimum, request, early)
            log_threshold, its_variance = _delta_method(optimum, thresholds)
            variance[early[np.log(ages) > log_threshold - confidence.z * np.sqrt(its_variance)]] = np.nan
        return value + np.outer([-1, 1], confidence.z * np.sqrt(variance))

    if request.contrast != "difference" or request.combination is None:
        return _profile_limits(cutoffs, method, confidence, request, targets, has_jumped)
    typical = _typical_difference(request, space.model, optimum.values)
    targets = targets._replace(combination=request.combination._replace(typical=typical))
    return typical * np.sinh(_profile_limits(cutoffs, method, confidence, request, targets, has_jumped))


def _typical_difference(request: Request, model: Model, values: np.ndarray) -> np.ndarray:
    """What each difference would change by, if both of its sides moved by 1 on the scale of their formula."""
    assert request.combination is not None
    [sides] = request._replace(combination=request.combination.sides()).evaluate(model, values[None])
    log, slope, _ = request.quantity.scale.to_log(sides)
    typical = np.nan_to_num(abs(slope) * np.exp(log), posinf=0).reshape(2, -1).sum(axis=0)
    return np.where(typical > 0, typical, 1.0)


def _profile_limits(
    cutoffs: Cutoffs,
    method: IntervalMethod,
    confidence: Confidence,
    request: Request,
    targets: Targets,
    has_jumped: np.ndarray,
) -> np.ndarray:
    optimum, space, quantity = cutoffs.optimum, cutoffs.optimum.space, request.quantity
    is_endless = request.by_side(quantity.reaches_infinity(request.argument)).any(axis=1)
    if np.any(is_endless):
        targets = targets._replace(formula=_unless_overflowing(targets.formula))
    is_early = is_before_threshold(optimum, request, targets)
    targets, signs = _both_sides(targets)
    ends, drops = cutoffs.find(method, confidence, targets, signs, predicts=True)
    # A mean, a hazard at 0, or a quantile that some units never reach, jumps to infinity where a parameter passes a
    # threshold. No slope leads there or back, so the corners are tried too: where the parameters take their own limits.
    is_at_start = request.by_side(request.argument == 0).any(axis=1)
    may_jump, corners = np.isnan(ends) & np.tile(is_endless | has_jumped | is_at_start, 2), None
    if may_jump.any():
        corners = _corners(optimum, drops[may_jump & (signs == signs[may_jump].max())].min())
        predictors = request.predictors or space.model.predictors
        params = predictors.row_parameters(space.parameters(corners), request.columns)
        diverges = np.atleast_2d(quantity.diverges(predictors.row_law, request.argument, params)).any(axis=0)
        # The first side opens the upper limit, and the second side of a contrast the lower.
        sides = request.by_side(diverges)
        is_open = may_jump & np.concatenate([sides[:, 1:].any(axis=1), sides[:, 0]])
        ends[is_open] = signs[is_open] * np.inf
    if (rest := np.isnan(ends)).any():
        if optimum.status == "limit" and not optimum.runaway[space.scanned].any():
            # No slope leads back from a limit, and without a grid the fit has left no seeds on the way.
            halfway = _corners(optimum, drops[rest].min() / 2)
            corners = halfway if corners is None else np.vstack([corners, halfway])
        if is_early.any():
            starts = _earliest_starts(optimum, request, np.flatnonzero(is_early), drops[np.tile(is_early, 2)].min())
            corners = starts if corners is None else np.vstack([corners, starts])
        ends[rest] = extremes(optimum, targets.take(rest), signs[rest], drops[rest], corners).value
    # A mean that is finite nowhere in the region. Of a contrast of two such, nothing is known.
    nowhere = np.inf * (signs if request.contrast else 1)
    return np.where(np.isnan(ends) & np.tile(is_endless, 2), nowhere, ends).reshape(2, -1)
