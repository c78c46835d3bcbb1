"""Where rows have thresholds of their own, the likelihood has corners on which Newton's method jams."""

import numpy as np

from pymc_lifetime.compiler.kernel import elementwise
from pymc_lifetime.errors import WITH_FIXED, Advice, FitError, setting
from pymc_lifetime.laws.law import Law
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.thresholds import groups_move_threshold, moving_targets
from pymc_lifetime.special.elementary import Tensor

# A search that ends this close to a corner, in log time, was stopped by it.
_TOUCHING = 1e-8
# If H starts as a lower power than this, a group's likelihood has no curvature where two failures tie for its first.
_SMOOTH_POWER = 1.5


def _start_power(law: Law, *params: Tensor) -> Tensor:
    return law.ends(*params).start_power


def refuse_corner(model: Model, values: np.ndarray) -> None:
    """Raise if the search ended on such a corner. It is then no regular peak, and need not be the highest point."""
    predictors, names, targets = model.predictors, model.law.before_first_failure, moving_targets(model)
    if names is None or not targets or model.has_paths:
        return
    rows = np.flatnonzero(model.data.exact & (model.data.weight > 0))
    if not len(rows) or not (threshold := values[model.names.index(names.age)]):
        return
    moves = np.repeat([member.effect.target in targets for member in predictors.members], predictors.layout.widths)
    columns, has_groups = predictors.matrix[rows] * moves, groups_move_threshold(model)
    room = np.log(model.data.upper[rows] / threshold) - columns @ predictors.split(values)[1]
    advice = (
        "give each failure as the interval that it was rounded from, take " + setting(effect="ph") + ", or use "
    ) + Advice("pml.sample", "--bayes")

    if not has_groups or predictors.spread(values) < _TOUCHING:
        if room.min() < _TOUCHING:
            raise FitError(
                f"No estimate was found: the search for {model.law.name} ended where a unit's own threshold meets its "
                f"failure{', with no spread between the groups' * has_groups}, and cannot go on from there. "
                + ("Leave the groups out, " if has_groups else "Hold the threshold with " + WITH_FIXED + ", ")
                + (advice + ".")
            )
        return
    assert predictors.groups is not None
    codes, is_free = predictors.groups.codes[rows], [name not in model.fixed for name in predictors.coefficients]
    order = np.lexsort((room, codes))
    first = order[np.searchsorted(codes[order], codes)]
    is_tied = (room - room[first] < _TOUCHING) & ((columns != columns[first]) & np.array(is_free, bool)).any(axis=1)
    params = predictors.row_parameters(values, predictors.matrix[rows[is_tied]])
    if is_tied.any() and np.min(elementwise(_start_power, predictors.row_law, *params)) < _SMOOTH_POWER:
        raise FitError(
            f"No estimate was found: the search for {model.law.name} ended where the coefficients make two failures "
            "tie for the first of their group. Unless the hazard starts from 0, the likelihood has a sharp corner at "
            "each such tie. Leave the formula out, " + advice + "."
        )
