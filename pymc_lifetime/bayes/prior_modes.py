"""Where a given prior is highest, and whether it has a corner there, as Laplace's has. Newton's method jams on one."""

import functools
from typing import NamedTuple

import numpy as np

from pymc_lifetime.model.linked_priors import log_density_and_slope
from pymc_lifetime.model.priors import Prior
from pymc_lifetime.model.variables import Variables

# The first grid reaches as far as any search does. Each later one is 32 times as fine, down to the last digit.
_FIRST_GRID, _POINTS, _ROUNDS = np.sinh(np.linspace(-21, 21, 841)) / 1e6, 65, 10
# Slopes are taken this far to each side of the mode: a share of it, and a little more for a mode at 0.
_ASIDE, _LEAST_ASIDE = 1e-10, 1e-14
# At a corner the slope drops about as much as over this many times the distance. A drop below the second is no matter.
_WIDER, _LEAST_DROP = 100, 1e-3


class Mode(NamedTuple):
    """On the scale of the link: a place just beyond the mode, and the drop in slope at a corner, or else 0."""

    place: float
    drop: float


@functools.lru_cache(maxsize=256)
def mode_of(prior: Prior) -> Mode:
    grid = _FIRST_GRID
    for _ in range(_ROUNDS):
        best = int(np.fmax(log_density_and_slope(prior, grid)[0], -np.inf).argmax())
        mode, grid = grid[best], np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], _POINTS)
    aside = _ASIDE * abs(mode) + _LEAST_ASIDE
    before, after = log_density_and_slope(prior, mode + aside * np.outer([-1, 1], [1, _WIDER]))[1]
    drop, wider_drop = before - after
    return Mode(float(mode + aside), float(drop) if drop > max(wider_drop / 2, _LEAST_DROP) else 0.0)


def given_modes(variables: Variables) -> dict[int, Mode]:
    """By common coordinate, for those that have a prior of the user's."""
    return {i: mode_of(prior) for i, prior in enumerate(variables.scalars) if prior.name in variables.model.priors}
