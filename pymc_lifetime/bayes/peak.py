"""Where a posterior lies, and how wide it is. This only guides the sampler, so rough numbers do."""

from typing import NamedTuple

import numpy as np

from pymc_lifetime.bayes.prior_modes import given_modes
from pymc_lifetime.compiler.kernel import elementwise
from pymc_lifetime.distributions.integrals import log_quantile
from pymc_lifetime.laws.effects import Affected
from pymc_lifetime.model.frames import Frame, GroupEvidence, landmark_of, landmark_slope
from pymc_lifetime.model.linked_priors import linked_log_prior, log_density_and_slope
from pymc_lifetime.model.posterior_density import Evaluated, PosteriorDensity, Rows
from pymc_lifetime.model.surface import Surface
from pymc_lifetime.model.variables import Variables, link_of
from pymc_lifetime.optimize.newton import maximize
from pymc_lifetime.optimize.unbounded import spike_under
from pymc_lifetime.special.elementary import Tensor

# The Hessian comes from differences of exact gradients over this step, which saves compiling a second kernel.
_STEP = 1e-6
# A thousandth of a standard deviation from the peak is near enough.
_TOLERANCE = 1e-6
# A search has not arrived if one more step promises to gain more than this, in log density.
_STILL_RISING = 0.01
# No coordinate needs more, and beyond it `exp` overflows.
_FARTHEST = 700.0
# A standard effect lies within this, and so many halvings find it to 1e-8.
_LARGEST_STANDARD_EFFECT, _HALVINGS = 40.0, 33
# The groups' effects and the common coordinates are maximised in turn, until a round gains less than this.
_SETTLED, _MOST_ROUNDS = 0.02, 25
# Along a direction that is flat or curves upwards, no prior of ours is wider than this.
_WIDEST = 100.0
# An effect of this many standard errors is known mostly as a ratio to the shape.
_STRONG = 3
# Searches that end within this many standard deviations of each other have found one peak.
SAME_PEAK = 1.5
# A search has jammed on a prior's corner if it ends so near that a move there costs less than this in log density.
_ON_CORNER = 0.05


class Peak(NamedTuple):
    """The common coordinates at the peak, their covariance there, and the density that has the groups centred."""

    point: np.ndarray
    covariance: np.ndarray
    density: PosteriorDensity

    @property
    def values(self) -> Evaluated:
        return self.density(at_group_modes(self.density, self.point[None]))

    @property
    def has_arrived(self) -> bool:
        gradient = self.values.gradient[0, : len(self.point)]
        for i, (place, drop) in given_modes(self.density.variables).items():
            if self.point[i] == place and -drop < gradient[i] < 0:
                gradient[i] = 0
        return bool(gradient @ self.covariance @ gradient / 2 < _STILL_RISING)

    def is_clear_of(self, point: np.ndarray) -> bool:
        """Whether a search that ended at `point` has found another peak."""
        apart = point - self.point
        return bool(apart @ np.linalg.solve(self.covariance, apart) > SAME_PEAK**2)

    @property
    def is_spike(self) -> bool:
        """Whether the density collapses on a failure here, so that the height says nothing of the other data."""
        return spike_under(self.density.variables.model, self.values.draws.take(0)) is not None

    @property
    def is_regular(self) -> bool:
        return self.has_arrived and not self.is_spike

    @property
    def log_likelihood(self) -> float:
        """With any groups' effects integrated out."""
        variables, found = self.density.variables, self.values
        priors = [prior for prior in variables.priors if prior is not variables.standard_group_effects]
        linked = [
            link_of(prior)(variables.unstretched(prior, found.variables[prior.name], found.draws)) for prior in priors
        ]
        # Only the groups' part of the change of variables belongs to the likelihood.
        [value] = found.value if variables.has_groups else found.unframed
        return float(value - sum(linked_log_prior(*pair).sum() for pair in zip(priors, linked, strict=True)))


def _steepness(effect: Affected, log_cumhaz: Tensor, *params: Tensor) -> Tensor:
    landmark = landmark_of(effect.base, log_cumhaz, *params)
    return effect.predictor_for(landmark[0], log_cumhaz, *landmark, *params)[1]


def at_group_modes(density: PosteriorDensity, points: np.ndarray) -> np.ndarray:
    """With each group's coordinate at 0, the density is Laplace's approximation to that of the common ones."""
    return np.hstack([points, np.zeros((len(points), density.native.size - density.n_common))])


def surface_of(density: PosteriorDensity, points: np.ndarray, flattened: np.ndarray | None = None) -> Surface:
    """`flattened` says, by point and coordinate, which scalars' priors are left out."""
    n = density.n_common
    moved = points[:, None] + np.vstack([np.zeros(n), _STEP * np.eye(n)])
    found = density.native(at_group_modes(density, moved.reshape(-1, n)))
    value, gradient = found.total[:: n + 1], found.gradient[:, :n].reshape(len(points), n + 1, n)
    size = abs(value)
    for i, rows in enumerate(() if flattened is None else flattened.T):
        if rows.any():
            heights, slopes = log_density_and_slope(density.variables.scalars[i], moved[rows, :, i])
            value[rows] -= heights[:, 0]
            gradient[rows, :, i] -= slopes
    hessian = (gradient[:, 1:] - gradient[:, :1]) / _STEP
    return Surface.of(points, value, gradient[:, 0], (hessian + hessian.mT) / 2, size)


def maximize_posterior(
    density: PosteriorDensity,
    starts: np.ndarray,
    fixed: np.ndarray | bool = False,
    tolerance: float = _TOLERANCE,
    flattened: np.ndarray | None = None,
) -> Surface:
    def function(points: np.ndarray, ids: np.ndarray) -> Surface:
        return surface_of(density, points, None if flattened is None else flattened[ids])

    def search(starts: np.ndarray, fixed: np.ndarray | bool) -> Surface:
        low, high = (np.where(fixed, starts, end) for end in (-_FARTHEST, _FARTHEST))
        return maximize(function, starts, low, high, tolerance, 100).surface

    ends = search(starts, fixed)
    corners = {i: mode for i, mode in given_modes(density.variables).items() if mode.drop}
    if not corners or flattened is not None:
        return ends
    places, drops = np.zeros((2, ends.n))
    places[list(corners)], drops[list(corners)] = np.transpose(list(corners.values()))
    way = abs(ends.points - places)
    cost = way * drops + way**2 * abs(ends.hessian.diagonal(0, 1, 2))
    is_held = (drops > 0) & (cost < _ON_CORNER) & np.logical_not(fixed)
    if is_held.any():
        ends = search(np.where(is_held, places, ends.points), is_held | fixed)
        _round_corners(ends, is_held * drops)
    return ends


def _round_corners(ends: Surface, drops: np.ndarray) -> None:
    """Where the slope changes its sign at a corner, give the peak the curvature of a normal one with the same mass."""
    falling, rising = -ends.gradient, ends.gradient + drops
    rows, places = np.nonzero((falling > 0) & (rising > 0))
    ends.hessian[rows, places, places] -= 2 * np.pi / (1 / falling + 1 / rising)[rows, places] ** 2
    ends.gradient[rows, places] = 0


def covariance_of(hessian: np.ndarray) -> np.ndarray:
    curvature, directions = np.linalg.eigh(-hessian)
    return directions / np.maximum(abs(curvature), _WIDEST**-2)[..., None, :] @ directions.mT


def _group_evidence(plain: PosteriorDensity, rows: Rows, point: np.ndarray) -> GroupEvidence:
    """Each group's likelihood, expanded round the mode of its effect. `plain` samples the standard effects."""
    variables, model, n = plain.variables, plain.variables.model, plain.n_common

    def slopes(standard: np.ndarray) -> np.ndarray:
        return plain.native(np.append(point, standard)).gradient[0, n:]

    # Bisection needs only the sign of each slope. One that overflows is too far from 0.
    standard, step = np.zeros(len(rows.group_means)), _LARGEST_STANDARD_EFFECT
    for _ in range(_HALVINGS):
        step, found = step / 2, slopes(standard)
        standard += step * np.sign(np.where(np.isnan(found), -standard, found))
    here = plain(np.append(point, standard))
    sd, effect = model.predictors.spread(here.draws.values).item(), model.predictors.group_effect
    curvature = (here.gradient[0, n:] - slopes(standard + _STEP)) / _STEP

    params, coefficients = model.predictors.split(here.draws.values[0])
    predictor = sd * standard + rows.group_means @ np.linalg.solve(variables.basis, coefficients)
    log_cumhaz = variables.data_summary.log_cumhaz
    log_time = elementwise(log_quantile, effect, log_cumhaz, *params, predictor)
    steepness = elementwise(_steepness, effect, log_cumhaz, *params)
    # At the mode, the likelihood's slope balances the prior's, and the prior's curvature is 1.
    score, information = standard / (sd * steepness), np.maximum(curvature - 1, 0) / (sd * steepness) ** 2
    usable = np.isfinite(log_time + score + information)
    return GroupEvidence(
        np.where(usable, log_time, variables.data_summary.log_reference_time),
        np.where(usable, score, 0),
        np.where(usable, information, 0),
    )


def straightened(peak: Peak, rows: Rows) -> Peak:
    """The same peak, in a frame where strong effects on the hazard follow the slope of log H."""
    variables, predictors = peak.density.variables, peak.density.variables.model.predictors
    on_hazard = {
        name
        for member in predictors.members
        if member.effect.follows_slope
        for name in predictors.coefficients[member.places]
    }
    errors, first = np.sqrt(peak.covariance.diagonal()), len(variables.scalars)
    is_strong = np.isin(variables.mixed, list(on_hazard)) & (abs(peak.point) > _STRONG * errors)[first:]
    if not is_strong.any():
        return peak
    params, _ = predictors.split(peak.values.draws.values[0])
    slope = elementwise(landmark_slope, predictors.law, variables.data_summary.log_cumhaz, *params)
    strong = peak.point[first:] * is_strong
    return find_peak(variables, rows, (peak.point - np.append(np.zeros(first), strong))[None], strong / slope) or peak


def find_peak(
    variables: Variables, rows: Rows, starts: np.ndarray, slope_shares: np.ndarray | None = None
) -> Peak | None:
    """The highest peak that Newton's method reaches from `starts`. None if the density is finite at none of them."""
    density = plain = PosteriorDensity(variables, rows, Frame(slope_shares=slope_shares))
    has_groups, height = variables.has_groups, -np.inf
    for _ in range(_MOST_ROUNDS if has_groups else 1):
        if has_groups:
            frame = Frame(slope_shares=slope_shares, groups=_group_evidence(plain, rows, starts[0]))
            density = PosteriorDensity(variables, rows, frame)
        ends = maximize_posterior(density, starts)
        best = ends.take([int(ends.value.argmax())])
        if best.value[0] == -np.inf:
            return None
        starts, previous, height = best.points, height, best.value[0]
        if abs(height - previous) < _SETTLED:
            break
    return Peak(best.points[0], covariance_of(best.hessian[0]), density)
