"""Separate peaks of a posterior that no single coordinate parts: how to tell, weigh and frame them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetime.bayes.peak import SAME_PEAK, Peak, covariance_of, maximize_posterior
from pymc_lifetime.model import components
from pymc_lifetime.model.frames import Basin, Frame
from pymc_lifetime.model.posterior_density import PosteriorDensity
from pymc_lifetime.model.surface import Surface

# A peak is sampled if its mass is within this of the largest, as a log: a dozen draws in 8,000. At most so many are.
_MATTERS, _MOST_PEAKS = 6.5, 5
# A note tells of peaks that are left out, if they have more than this share of the mass.
_MISSED = 0.03


class Basins(NamedTuple):
    """The heaviest peak, a frame for each peak that matters, and a word on any that are left out."""

    peak: Peak
    frames: list[Frame]
    notes: list[str]


def is_sound(peak: Peak) -> bool:
    """A narrow peak has a mass that can be weighed. A search that is still climbing a spike has found none."""
    model = peak.density.variables.model
    if model.law.composite is not None and components.has_collapsed(model, peak.values.draws.values[0]):
        return False
    return peak.has_arrived or not peak.is_spike


def is_new(point: np.ndarray, known: Surface) -> bool:
    """Whether a point lies clear of all these peaks."""
    apart = point - known.points
    return bool(np.all(abs(np.vecdot(apart, (known.hessian @ apart[..., None])[..., 0])) > SAME_PEAK**2))


def best_first(density: PosteriorDensity, starts: np.ndarray, tolerance: float) -> Surface:
    """The distinct sound peaks that searches from `starts` reach; or else the highest point."""
    ends = maximize_posterior(density, starts, tolerance=tolerance)
    ends = ends.take(np.argsort(-ends.value, kind="stable")[: max(np.isfinite(ends.value).sum(), 1)])
    kept: list[int] = []
    for i, point in enumerate(ends.points):
        is_candidate = is_new(point, ends.take(kept)) and np.isfinite(ends.value[i])
        if is_candidate and is_sound(Peak(point, covariance_of(ends.hessian[i]), density)):
            kept.append(i)
    return ends.take(kept or [0])


def log_masses(peaks: Surface) -> np.ndarray:
    """By Laplace's approximation, up to a constant."""
    return peaks.value + np.linalg.slogdet(covariance_of(peaks.hessian))[1] / 2


def framed(density: PosteriorDensity, peaks: Surface, distinct: Sequence[int], are_mirrors: np.ndarray) -> Basins:
    """Frames for the heaviest of the `distinct` peaks. `are_mirrors` says, for each pair, whether they are one."""
    covariances, masses = covariance_of(peaks.hessian), log_masses(peaks)
    found = list(map(Basin, peaks.points, np.linalg.cholesky(covariances), masses))
    order = sorted(distinct, key=lambda i: -masses[i])
    sampled = [i for i in order if masses[i] > masses[order[0]] - _MATTERS][:_MOST_PEAKS]
    left_out = 1 - special.softmax(masses[order])[: len(sampled)].sum()

    # The peaks share the space out among themselves and their mirror images, lest some part of it count twice.
    rivals = np.flatnonzero(are_mirrors[sampled].any(axis=0))
    frames = [
        replace(
            density.frames[0],
            centre=found[i].centre,
            root=found[i].root,
            basins=(found[i], *(found[j] for j in rivals if j != i)) if len(sampled) > 1 else (),
        )
        for i in sampled
    ]
    note = f"The posterior has many separate peaks. The draws may miss some, with about {left_out:.0%} of its mass."
    notes = [note] if left_out > _MISSED else []
    return Basins(Peak(peaks.points[sampled[0]], covariances[sampled[0]], density), frames, notes)
