"""The peaks that given priors make. One that conflicts with the data can have its own, beside the data's."""

import numpy as np

from pymc_lifetime.bayes.basins import best_first, is_new, is_sound, log_masses
from pymc_lifetime.bayes.peak import Peak, covariance_of, maximize_posterior, surface_of
from pymc_lifetime.model.linked_priors import linked_log_prior
from pymc_lifetime.model.surface import Surface, join
from pymc_lifetime.model.variables import Variables

# In log density or log mass: how far below the highest a peak still matters.
MATTERS = 9.0
# Where to look for the centre of a given prior, from the peak: out to a factor of exp(100), ever more coarsely.
_OFFSETS = np.sinh(np.linspace(-10, 10, 801)) / 100
# The searches for starts can be rough. Those for peaks must tell them apart, and weigh them.
_FOR_STARTS, _FOR_PEAKS = 1e-2, 1e-5
# Each prior can double the peaks. The search goes on from so many, the heaviest first.
_MOST_EXPLORED = 8


def given_places(variables: Variables) -> list[int]:
    """The common coordinates that have a prior of the user's."""
    return [i for i, prior in enumerate(variables.scalars) if prior.name in variables.model.priors]


def _starts(peak: Peak, point: np.ndarray) -> np.ndarray:
    """From `point`: where each given prior has its way, and where the data overrule it; then for all at once."""
    density, priors = peak.density, peak.density.variables.scalars
    places, centres = given_places(density.variables), point.copy()
    for i in places:
        centres[i] += _OFFSETS[np.fmax(linked_log_prior(priors[i], point[i] + _OFFSETS), -np.inf).argmax()]
    chosen = np.eye(len(point), dtype=bool)[places]
    chosen = np.vstack([chosen, chosen.any(axis=0)]) if len(places) > 1 else chosen
    obeyed = maximize_posterior(density, np.where(chosen, centres, point), chosen, _FOR_STARTS)
    overruled = maximize_posterior(density, np.tile(point, (len(chosen), 1)), False, _FOR_STARTS, flattened=chosen)
    found = join(obeyed, overruled)
    return found.points[found.value > -np.inf]


def rival_peaks(peak: Peak) -> Surface:
    """Those that matter, the heaviest first. `peak` need not be among them."""
    found = surface_of(peak.density, peak.point[None])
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
                if is_new(other.point, found) and other.has_arrived and is_sound(other):
                    found = join(found, ends.take([i]))
    masses = log_masses(found)
    return found.take(np.argsort(-masses, kind="stable")[: max(np.count_nonzero(masses > masses.max() - MATTERS), 1)])
