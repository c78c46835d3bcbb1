"""A rough map of a posterior that may have several peaks, and a frame for each of them.

A shape can make several peaks, and so can a prior that conflicts with the data. Each such coordinate is profiled on
a grid, with Laplace's approximation for the others.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pymc_lifetime.bayes.basins import best_first, framed
from pymc_lifetime.bayes.components import basins
from pymc_lifetime.bayes.peak import Peak, covariance_of, find_peak, maximize_posterior, straightened
from pymc_lifetime.bayes.prior_modes import given_modes
from pymc_lifetime.bayes.rivals import MATTERS, rival_peaks
from pymc_lifetime.model.frames import Bend, Frame, Region, ramps
from pymc_lifetime.model.linked_priors import linked_log_prior
from pymc_lifetime.model.posterior_density import PosteriorDensity, Rows
from pymc_lifetime.model.surface import Surface
from pymc_lifetime.model.variables import Variables, link_of
from pymc_lifetime.optimize.barrier import valid_values

# In log density: how deep a valley slows NUTS.
_BARRIER = 2.0
# A ridge is followed this far down, since a frame reaches beyond what matters.
_FOLLOWED = 2 * MATTERS
# Peaks of the known families are wider than this, on the scale of the link.
_SPACING = 0.5
# A ridge is followed by straight pieces between these normal scores, with corners that are rounded over this distance.
_SCORES, _SOFT = np.linspace(-4.25, 4.25, 18), 0.3
# Beyond this score the grid may cut a tail short, so no piece there is shorter than the last one inside.
_TRUSTED = 2.5
# A profile covers the values that a fit scans, and at least this far to each side of the first guess.
_LEAST_REACH = 7.0
# Beyond those the likelihood is nearly flat, so these few points follow a tail as far as its prior matters.
_BEYOND = np.arange(1.0, 11.0) ** 1.5
# The profiles only have to be right to a small part of the barrier.
_TOLERANCE = 1e-2
# Stands for infinity at the outer ends of the regions.
_NO_EDGE = 1e6
# A peak lies this many widths from the edge of its region, so that no other region has a share in it.
_EDGES_TO_PEAK = 10
# Round each peak, a profile has points at these standard deviations; and so many more between two.
_ROUND_PEAK, _BETWEEN_PEAKS = np.arange(-4.0, 5.0), 25


class Ridge(NamedTuple):
    """A frame's parts, and how much nearer its bend brings the posterior to a normal one, in relative entropy."""

    centre: np.ndarray
    covariance: np.ndarray
    bend: Bend
    gain: float


class Profile(NamedTuple):
    """Along one coordinate: the best points, their covariance in the others, and the marginal log density."""

    coordinate: int
    points: np.ndarray
    covariances: np.ndarray
    heights: np.ndarray

    @property
    def valleys(self) -> list[int]:
        """The lowest point of each valley that parts two peaks which matter."""
        heights = self.heights
        rim = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
        depths = np.where(rim > heights.max() - MATTERS, rim - heights, 0)
        stretches = (list(run) for _, run in itertools.groupby(range(len(depths)), lambda i: depths[i] > 0))
        bottoms = (max(stretch, key=depths.__getitem__) for stretch in stretches)
        return [i for i in bottoms if depths[i] > _BARRIER]

    @property
    def parts(self) -> list[slice]:
        """The stretches of the grid between its `valleys`."""
        return [slice(*ends) for ends in itertools.pairwise([0, *self.valleys, len(self.heights)])]

    @property
    def tops(self) -> np.ndarray:
        """The highest point of each of its `parts`."""
        return np.array([self.points[part][self.heights[part].argmax()] for part in self.parts])

    def separates(self, points: np.ndarray) -> bool:
        """Whether each of these lies in a part of its own."""
        i = self.coordinate
        return len(set(np.searchsorted(self.points[self.valleys, i], points[:, i]).tolist())) == len(points)

    @property
    def variance(self) -> float:
        return float(self.moments(slice(None))[1][self.coordinate, self.coordinate])

    def _shares(self, part: slice) -> np.ndarray:
        return special.softmax((self.heights + np.log(np.gradient(self.points[:, self.coordinate])))[part])

    def moments(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of the posterior over a part of the grid."""
        cells, points = np.gradient(self.points[:, self.coordinate])[part], self.points[part]
        shares = self._shares(part)
        mean = shares @ points
        covariance = np.tensordot(shares, self.covariances[part], 1) + (points - mean).T * shares @ (points - mean)
        # Each point stands for a cell of the grid.
        covariance[self.coordinate, self.coordinate] += shares @ cells**2 / 12
        return mean, covariance

    def _quantiles(self) -> np.ndarray:
        """Of the coordinate, at `_SCORES`."""
        along = self.points[:, self.coordinate]
        edges = np.linspace(along[0], along[-1], 10 * len(along))
        shares = special.softmax(np.interp((edges[1:] + edges[:-1]) / 2, along, self.heights))
        quantiles = np.interp(special.ndtr(_SCORES), np.append(0, shares.cumsum()), edges)
        lengths, (first, *_, last) = np.diff(quantiles), np.flatnonzero(abs(_SCORES) < _TRUSTED)
        lengths[:first], lengths[last:] = lengths[:first].clip(lengths[first]), lengths[last:].clip(lengths[last - 1])
        return quantiles[first] - lengths[:first].sum() + np.append(0, lengths.cumsum())

    def followed(self) -> Ridge:
        """A frame in which the coordinate is normal, and the others are measured from the ridge."""
        i, corners, quantiles = self.coordinate, _SCORES[1:-1], self._quantiles()
        slopes, scores = np.diff(quantiles) / np.diff(_SCORES), np.linspace(_SCORES[0], _SCORES[-1], 5 * len(_SCORES))
        basis = np.column_stack([np.ones(len(scores)), scores, ramps(scores, corners, _SOFT)])
        own = np.array([quantiles[0] - slopes[0] * _SCORES[0], slopes[0], *np.diff(slopes)])
        ridge = np.column_stack([np.interp(basis @ own, self.points[:, i], column) for column in self.points.T])
        weights = np.linalg.lstsq(basis, ridge)[0]
        # A fit could make it fall somewhere.
        weights[:, i] = own
        across = np.tensordot(self._shares(slice(None)), self.covariances, 1)
        covariance = across + np.outer(weights[1], weights[1])
        centre, scale = own[:2]
        bend = Bend(i, centre + scale * corners, scale * _SOFT, weights[2:] / scale)
        # The entropy of the nearest normal distribution, less that of the one which this frame stands for.
        log_slope = np.diff(special.ndtr(_SCORES)) @ np.log(slopes / scale)
        gain = (np.linalg.slogdet(self.moments(slice(None))[1])[1] - np.linalg.slogdet(covariance)[1]) / 2 - log_slope
        return Ridge(weights[0], covariance, bend, gain)


class Landscape(NamedTuple):
    peak: Peak
    profiles: list[Profile]
    # The frames of peaks that no single coordinate parts, as a composite's.
    of_basins: Sequence[Frame] = ()
    notes: Sequence[str] = ()

    @property
    def has_separate_peaks(self) -> bool:
        return self.parted is not None or len(self.of_basins) > 1

    @property
    def parted(self) -> Profile | None:
        """The first profile that has a valley."""
        return next((profile for profile in self.profiles if profile.valleys), None)

    @property
    def frames(self) -> list[Frame]:
        if self.of_basins:
            return list(self.of_basins)
        [frame] = self.peak.density.frames

        def placed(centre: np.ndarray, covariance: np.ndarray, region: Region | None = None) -> Frame:
            return replace(frame, centre=centre, root=np.linalg.cholesky(covariance), region=region)

        if (profile := self.parted) is not None:
            i = profile.coordinate
            edges = [-_NO_EDGE, *profile.points[profile.valleys, i], _NO_EDGE]
            softness = min(_SPACING, abs(np.subtract.outer(profile.tops[:, i], edges)).min() / _EDGES_TO_PEAK)
            return [
                placed(*profile.moments(part), Region(i, low, high, softness))
                for part, (low, high) in zip(profile.parts, itertools.pairwise(edges), strict=True)
            ]
        # The curvature at the peak says little about a ridge that is long enough to bend.
        if ridges := [profile.followed() for profile in self.profiles if profile.variance > _SPACING**2]:
            ridge = max(ridges, key=lambda ridge: ridge.gain)
            return [replace(placed(ridge.centre, ridge.covariance), bend=ridge.bend)]
        return [placed(self.peak.point, self.peak.covariance)]


def _grids(variables: Variables, guess: np.ndarray) -> dict[int, np.ndarray]:
    """By common coordinate, the values to profile it at."""
    domains = {each.name: each.parameter for each in variables.parameterization.transforms}
    grids = {}
    for i, prior in enumerate(variables.scalars):
        if (parameter := domains.get(prior.name)) and (parameter.scan or parameter.closed):
            low, high = prior.support
            marks = [link_of(prior)(value) for value in parameter.scan if low < value < high]
            ends = [*marks, guess[i] - _LEAST_REACH, guess[i] + _LEAST_REACH]
            fine = np.arange(min(ends), max(ends) + _SPACING, _SPACING)
            grid = np.concatenate([fine[0] - _BEYOND[::-1], fine, fine[-1] + _BEYOND])
            heights = np.fmax(linked_log_prior(prior, grid), -np.inf)
            grids[i] = np.union1d(fine, grid[heights > heights.max() - MATTERS])
    return grids


def _mend_cliffs(density: PosteriorDensity, ends: Surface, fixed: np.ndarray) -> None:
    """Far from the peak, a search may have ended on a lower ridge. So follow the higher one from each cliff's edge."""
    others, is_new = np.flatnonzero(~fixed), np.ones(len(ends.points), bool)
    while len(others):
        tops = np.flatnonzero(is_new & (ends.value > ends.value.max() - _FOLLOWED))
        tops, feet = np.tile(tops, 2), np.append(tops - 1, tops + 1).clip(0, len(is_new) - 1)
        is_cliff = ends.value[tops] - ends.value[feet] > MATTERS
        if not is_cliff.any():
            return
        top, feet = ends.take(tops[is_cliff]), feet[is_cliff]
        # The start lies on the ridge's tangent.
        starts, hessian = ends.points[feet], top.hessian[:, others]
        slopes = (covariance_of(hessian[:, :, others]) @ hessian[:, :, fixed])[..., 0]
        starts[:, others] = top.points[:, others] + slopes * (starts - top.points)[:, fixed]
        found = maximize_posterior(density, starts, fixed, _TOLERANCE)
        is_higher = found.value > ends.value[feet] + _BARRIER
        mended, found = feet[is_higher], found.take(is_higher)
        ends.points[mended], ends.packed[mended] = found.points, found.packed
        is_new = np.isin(np.arange(len(is_new)), mended)


def _profile(density: PosteriorDensity, start: np.ndarray, i: int, grid: np.ndarray) -> Profile:
    starts, fixed = np.tile(start, (len(grid), 1)), np.arange(len(start)) == i
    starts[:, i] = grid
    ends = maximize_posterior(density, starts, fixed, _TOLERANCE)
    _mend_cliffs(density, ends, fixed)
    ends, others = ends.take(ends.value > -np.inf), np.flatnonzero(~fixed)
    covariances = np.zeros(ends.hessian.shape)
    covariances[:, others[:, None], others] = inner = covariance_of(ends.hessian[:, others[:, None], others])
    return Profile(i, ends.points, covariances, ends.value + np.linalg.slogdet(inner)[1] / 2)


def _grids_to_rivals(variables: Variables, rivals: Surface) -> dict[int, np.ndarray]:
    """For each given prior along which two peaks differ, a grid that spans both."""
    errors, grids = np.sqrt(covariance_of(rivals.hessian).diagonal(0, 1, 2)), {}
    for i in given_modes(variables):
        first, second = pair = rivals.points[:, i]
        if abs(first - second) > errors[:, i].min():
            near = pair[:, None] + np.outer(errors[:, i], _ROUND_PEAK)
            grids[i] = np.union1d(near, np.linspace(first, second, _BETWEEN_PEAKS)[1:-1])
    return grids


def survey(variables: Variables, rows: Rows) -> Landscape | None:
    """None if the density is not finite at the first guess. Call this with NumPy's warnings off."""
    if variables.model.law.composite is not None:
        found = basins(variables, rows)
        return found and Landscape(found.peak, [], found.frames, found.notes)
    guess = variables.first_guess()
    if (peak := find_peak(variables, rows, guess[None])) is None and (valid := valid_values(variables.model)):
        for i, prior in enumerate(variables.scalars):
            guess[i] = link_of(prior)(valid[prior.name]) if prior.name in valid else guess[i]
        peak = find_peak(variables, rows, guess[None])
    if peak is None:
        return None
    peak = straightened(peak, rows)
    grids, shares = _grids(variables, guess), peak.density.frames[0].slope_shares
    rivals = rival_peaks(peak) if variables.model.priors else None
    if rivals is not None and peak.is_clear_of(rivals.points[0]):
        peak = find_peak(variables, rows, rivals.points[:1], shares) or peak
    if rivals is not None and len(rivals.points) == 2:
        for i, grid in _grids_to_rivals(variables, rivals).items():
            grids[i] = np.union1d(grid, grids.get(i, grid))
    profiles = [_profile(peak.density, peak.point, i, grid) for i, grid in grids.items()]
    if profiles := [profile for profile in profiles if len(profile.heights) > 1]:
        bests = [profile.points[profile.heights.argmax()] for profile in profiles]
        peak = find_peak(variables, rows, np.array([*bests, peak.point]), shares) or peak
    landscape = Landscape(peak, profiles)
    if rivals is None or len(rivals.points) == 1 or (landscape.parted and landscape.parted.separates(rivals.points)):
        return landscape
    peaks = best_first(peak.density, np.vstack([rivals.points, *(each.tops for each in profiles)]), _TOLERANCE**2)
    found = framed(peak.density, peaks, range(len(peaks.points)), np.eye(len(peaks.points), dtype=bool))
    return Landscape(found.peak, [], found.frames, found.notes)
