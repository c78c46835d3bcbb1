"""Objectives that have no upper limit: how to tell one, and what to say of it."""

import numpy as np

from pymc_lifetime.compiler.kernel import elementwise
from pymc_lifetime.errors import WITH_FIXED, FitError
from pymc_lifetime.laws import functions
from pymc_lifetime.laws.likelihood import first_failure
from pymc_lifetime.model.description import Draws, Model
from pymc_lifetime.model.marginal import MarginalDensity
from pymc_lifetime.optimize.optimum import ADVICE, Optimum

# Below this a number is about to lose its digits.
_SMALLEST = 1e-300
# A spike is a density this many times as high as on both sides, at this share of the way to the next recorded time.
# Nothing in the data can call for a peak so narrow, and the sharp edge of a limit is high on one side.
_SPIKE_HEIGHT, _SPIKE_WIDTH = 2.0, 0.05
# A shape that has changed by this much, as a log, is named before a scale, which it drags along.
_SHAPE_HAS_RUN = 2


class Unbounded(FitError):
    """The objective has no upper limit, and the search met no regular peak."""


def lost_parameter(model: Model, values: np.ndarray) -> str | None:
    """The first parameter whose value has overflowed or underflowed."""
    for own, value in zip(model.law.parameters, values.tolist(), strict=False):
        if not own.contains(value) or 0 < abs(value) < _SMALLEST:
            return own.name
    return None


def only_failure_time(model: Model) -> float | None:
    """The time of every exact failure, if they share one, and no unit is known to fail sooner or to outlast it."""
    data, counted = model.data, model.data.weight > 0
    times = data.lower[data.exact & counted]
    return float(times[0]) if len(times) and data.upper[counted].min() >= data.lower[counted].max() else None


def _for_spikes(optimum: Optimum) -> Draws:
    """A group's effect can carry a spike to its failures. On a lone one, the integral over the effect flattens it."""
    objective, model = optimum.objective, optimum.model
    if not isinstance(objective, MarginalDensity) or model.predictors.groups is None:
        return Draws(optimum.values)
    failures = np.bincount(model.predictors.groups.codes, model.data.weight * model.data.exact, objective.n_groups)
    is_flattened = (failures < 2) & (model.predictors.spread(optimum.values) > 0) & (model.law.composite is None)
    return Draws(optimum.values, np.where(is_flattened, np.nan, objective.effects_at(optimum.point)))


def spike(optimum: Optimum) -> float | None:
    """The time of a failure on which the density collapses. There the likelihood grows without limit."""
    data = optimum.model.data
    return spike_under(optimum.model, _for_spikes(optimum)) if data.weight @ data.exact else None


def spike_under(model: Model, draw: Draws) -> float | None:
    """The same, under the values of one draw."""
    data = model.data
    rows = np.flatnonzero(data.exact & (data.weight > 0))
    if not len(rows):
        return None
    times, recorded = data.lower[rows], np.unique(np.append(data.lower, data.upper))
    log_gaps = np.minimum(np.diff(np.log(recorded), prepend=-np.inf, append=np.inf), 1)
    place = np.searchsorted(recorded, times)
    near = times * np.exp(np.outer([-1, 0, 1], _SPIKE_WIDTH * np.fmin(log_gaps[place], log_gaps[place + 1])))
    parameters = model.row_parameters(draw, rows)
    before, at, after = elementwise(functions.logpdf, model.row_law, near, *parameters)
    # A row's own density is 0 outside its truncation.
    before[times <= data.entry[rows]], after[times >= data.cutoff[rows]] = -np.inf, -np.inf
    heights = np.nan_to_num(at - np.fmax(before, after), nan=0)
    return float(times[heights.argmax()]) if heights.max() > np.log(_SPIKE_HEIGHT) else None


def keeps_improving(optimum: Optimum) -> FitError:
    """The error for an objective that rises without limit."""
    space = optimum.space
    model = space.model
    values, first = space.parameters(np.vstack([optimum.point, space.guess]))
    logs = np.array([parameter.is_scale_like for parameter in model.parameters])
    moves = np.nan_to_num(np.where(logs, np.log(values / first), values - first), nan=0, posinf=0, neginf=0)
    shapes = np.array([not parameter.dimension for parameter in model.parameters]) & (abs(moves) > _SHAPE_HAS_RUN)
    i = int(np.argmax(abs(moves) * (shapes if shapes.any() else 1)))
    goal = "grows" if moves[i] > 0 else "falls towards 0" if logs[i] else "falls"
    cause = ""
    if (time := only_failure_time(model)) is not None:
        cause = f", because every failure is at {time:g} and no unit is known to outlast it"
    elif (spike_at := spike(optimum)) is not None:
        cause = f", because its density can grow without limit at the failure at {spike_at:g}"
    return FitError(
        f"No estimate exists: the fit of {model.law.name} keeps improving as {model.names[i]} {goal}{cause}. " + ADVICE
    )


def no_regular_peak(highest: Optimum) -> FitError:
    """The error for a composite whose likelihood has no upper limit, and no peak to stand in for its maximum."""
    model = highest.model
    law, words = model.law, ""
    if (composite := law.composite) is None:
        cause = f"as the threshold nears the first failure, at {first_failure(model.data):g}"
        advice = (
            "Hold the threshold or the shape with "
            + WITH_FIXED
            + ", give each failure as the interval that it was rounded from,"
        )
    else:
        cause = "where a component collapses on one failure"
        advice = "Hold a shape with " + WITH_FIXED + ", use pml.sample,"
        words = " at which the components differ"
        words += f" and each explains {composite.fewest_failures} failures or more" * bool(composite.fewest_failures)
    return FitError(
        f"No estimate exists: the likelihood of {law.name} grows without limit {cause}, "
        f"and it has no regular peak{words}. " + advice + " or choose a simpler family."
    )


def is_unbounded(optimum: Optimum) -> bool:
    """Whether a search has followed the objective upwards without end."""
    if optimum.has_arrived:
        is_remote_peak = optimum.status in ("interior", "boundary") and not optimum.is_sound_peak
        return is_remote_peak and spike(optimum) is not None
    # A prior's own density may have no upper limit.
    is_suspect = optimum.objective.priors or only_failure_time(optimum.model) is not None
    return bool(is_suspect) or spike(optimum) is not None
