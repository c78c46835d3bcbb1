"""The posterior of a composite: its separate peaks, and the order of like components."""

import numpy as np
import xarray as xr

from pymc_lifetime.bayes.basins import Basins, best_first, framed
from pymc_lifetime.bayes.peak import at_group_modes, find_peak, straightened
from pymc_lifetime.bayes.rivals import rival_peaks
from pymc_lifetime.model import components
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.frames import Frame
from pymc_lifetime.model.parameterization import REFERENCE_LEVEL
from pymc_lifetime.model.posterior_density import PosteriorDensity, Rows
from pymc_lifetime.model.variables import Variables, link_of
from pymc_lifetime.optimize.leads import leads

# A peak and its mirror image, with like components swapped, agree in height to this.
_SAME_HEIGHT = 1e-3
# The searches from the leads only have to tell the peaks apart.
_ROUGHLY = 1e-3


def _from_leads(variables: Variables, coefficients: np.ndarray) -> np.ndarray:
    model = variables.model
    levels, shapes = leads(model, variables.data_summary.log_reference_time, coefficients)
    named = shapes | {REFERENCE_LEVEL.name: levels}
    return np.array([variables.first_guess({name: x[i] for name, x in named.items()}) for i in range(len(levels))])


def likely_starts(variables: Variables, rows: Rows) -> np.ndarray:
    """Common coordinates near the peaks, the highest first."""
    if variables.model.law.composite is None:
        return variables.first_guess()[None]
    density, n = PosteriorDensity(variables, rows, Frame()), len(variables.scalars)
    found = best_first(density, _from_leads(variables, np.zeros(len(variables.basis))), _ROUGHLY).points
    if variables.mixed:
        # With the covariates' effects taken out, the components stand out more clearly.
        [values] = density(at_group_modes(density, found[:1])).draws.values
        again = _from_leads(variables, variables.model.predictors.split(values)[1])
        again[:, n:] = found[0, n:]
        found = best_first(density, np.vstack([found, again]), _ROUGHLY).points
    return found


def _as_values(variables: Variables, points: np.ndarray) -> dict[str, np.ndarray]:
    return {
        prior.name: link_of(prior).inverse(linked) for prior, linked in zip(variables.scalars, points.T, strict=False)
    }


def _mirror_images(variables: Variables, points: np.ndarray) -> np.ndarray:
    """The points with their like components in every other order."""
    composite, found = variables.model.law.composite, [points[:0]]
    if variables.parameterization.anchored:
        for order in composite.orders(components.singled_out(variables.model))[1:]:
            values = composite.permuted(_as_values(variables, points), np.tile(order, (len(points), 1)))
            found.append(points.copy())
            found[-1][:, : len(variables.scalars)] = np.column_stack(
                [link_of(each)(values[each.name]) for each in variables.scalars]
            )
    return np.concatenate(found)


def _are_in_order(variables: Variables, points: np.ndarray) -> np.ndarray:
    if not variables.parameterization.anchored:
        return np.ones(len(points), bool)
    order = variables.model.law.composite.order(_as_values(variables, points), components.singled_out(variables.model))
    return (np.diff(order) > 0).all(axis=1)


def basins(variables: Variables, rows: Rows) -> Basins | None:
    """None if the density is finite at no lead. Call this with NumPy's warnings off."""
    starts = likely_starts(variables, rows)
    if (peak := find_peak(variables, rows, starts[:1])) is None:
        return None
    if variables.model.priors:
        starts = np.vstack([starts, *filter(peak.is_clear_of, rival_peaks(peak).points)])
    density = straightened(peak, rows).density if len(starts) == 1 else peak.density
    ends = best_first(density, np.vstack([starts, _mirror_images(variables, starts)]), _SAME_HEIGHT / 100)

    # Of a peak and its mirror images, only the one in order is sampled.
    are_mirrors = abs(ends.value - ends.value[:, None]) < _SAME_HEIGHT
    # Coefficients against the last population give those images unequal priors, though their likelihoods are equal.
    are_mirrors |= components.weights_share_a_formula(variables.model)
    is_ordered = _are_in_order(variables, ends.points)
    distinct = [i for i, mirrors in enumerate(are_mirrors) if is_ordered[i] or not is_ordered[mirrors].any()]
    return framed(density, ends, distinct, are_mirrors)


def put_in_order(model: Model, draws: xr.Dataset) -> None:
    """Swap like components in each draw where they are out of order. Neither the likelihood nor the priors notice."""
    if (composite := model.law.composite) is None:
        return
    apart = components.told_apart(model)
    if not composite.twins(apart) or not all(
        shape.name in draws for shape in composite.shapes if shape.name not in model.fixed
    ):
        return
    names = [each.name for each in (*composite.shapes, *composite.parameters) if each.name in draws]
    ordered = composite.ordered({name: draws[name].to_numpy().ravel() for name in names}, apart)
    for name in names:
        draws[name].to_numpy()[...] = ordered[name].reshape(draws[name].shape)
