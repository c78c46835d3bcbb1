"""The peaks that given priors make. One that conflicts with the data can have its own, beside the data's."""

import numpy as np

from pymc_lifetime.bayes.basins import best_first, is_new, is_sound, log_masses
from pymc_lifetime.bayes.peak import Peak, covariance_of, maximize_posterior
from pymc_lifetime.bayes.prior_modes import given_modes
from pymc_lifetime.model.surface import Surface, join

# In log density or log mass: how far below the highest a peak still matters.
MATTERS = 9.0
# The searches for starts can be rough. Those for peaks must tell them apart, and weigh them.
_FOR_STARTS, _FOR_PEAKS = 1e-2, 1e-5
# Each prior can double the peaks. The search goes on from so many, the heaviest first.
_MOST_EXPLORED = 8


def _starts(peak: Peak, point: np.ndarray) -> np.ndarray:
    """From `point`: where each given prior has its way, and where the data overrule it; then for all at once."""
    density, modes, centres = peak.density, given_modes(peak.density.variables), point.copy()
    places = list(modes)
    centres[places] = [mode.place for mode in modes.values()]
    chosen = np.eye(len(point), dtype=bool)[places]
    chosen = np.vstack([chosen, chosen.any(axis=0)]) if len(places) > 1 else chosen
    obeyed = maximize_posterior(density, np.where(chosen, centres, point), chosen, _FOR_STARTS)
    overruled = maximize_posterior(density, np.tile(point, (len(chosen), 1)), False, _FOR_STARTS, flattened=chosen)
    found = join(obeyed, overruled)
    return found.points[found.value > -np.inf]


def rival_peaks(peak: Peak) -> Surface:
    """Those that matter, the heaviest first. `peak` need not be among them. The model must have given priors."""
    found = maximize_posterior(peak.density, peak.point[None], tolerance=_FOR_PEAKS)
    explored: list[int] = []
    while len(explored) < _MOST_EXPLORED:
        masses = log_masses(found)
        waiting = [i for i in np.argsort(-masses) if i not in explored and masses[i] > masses.max() - MATTERS]
        if not waiting:
            break
        explored.append(waiting[0])
        if starts := [start for start in _starts(peak, found.points[waiting[0]]) if is_new(start, found)]:
            ends = best_first(peak.density, np.array(starts), _FOR_PEAKS)
            for i in np.flatnonzero(ends.is_finite).tolist():
                other = Peak(ends.points[i], covariance_of(ends.hessian[i]), peak.density)
                if is_new(other.point, found) and is_sound(other):
                    found = join(found, ends.take([i]))
    masses = log_masses(found)
    return found.take(np.argsort(-masses, kind="stable")[: max(np.count_nonzero(masses > masses.max() - MATTERS), 1)])
