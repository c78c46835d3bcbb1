"""Standard errors of the parameters from the Hessian, their limits, and where that theory fails."""

from collections.abc import Sequence

import numpy as np

from pymc_lifetime.laws.parameter import Parameter
from pymc_lifetime.optimize.optimum import Optimum, covariance


def relative_covariance(optimum: Optimum, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the parameters over their sizes, and those sizes, whose squares may underflow."""
    model = optimum.model
    jacobian = optimum.space.jacobian(optimum.point)
    rows = zip(model.parameters, values.tolist(), jacobian.tolist(), strict=True)
    sizes = np.array([(value if own.is_scale_like else max(map(abs, slopes))) or 1.0 for own, value, slopes in rows])
    if model.fixed:
        jacobian[[name in model.fixed for name in model.names]] = 0
    return covariance(optimum.curvature, optimum.directions, jacobian / sizes[:, None]), sizes


def wald_limits(
    domains: Sequence[Parameter], values: np.ndarray, se: np.ndarray, z: float, stretched: bool
) -> np.ndarray:
    """Estimate ± z se. If `stretched`, on the log scale, or the logit scale for a parameter in an interval."""
    reach = np.outer([-1, 1], z * se)
    if not stretched:
        return values + reach
    ends = []
    for parameter, value, steps in zip(domains, values, reach.T, strict=True):
        link = parameter.link
        ends.append(link.shift(value, steps * np.exp(-link.log_slope(link(value)))))
    return np.transpose(ends)


def bound_parameters(optimum: Optimum, values: np.ndarray) -> np.ndarray:
    """Which parameters the fit, not the user, has put on a bound."""
    space = optimum.space
    model = space.model
    axes = {name for name, bound in zip(space.names, space.on_bound(optimum.point), strict=True) if bound}
    if space.on_ceiling(optimum.point) or space.on_corner(optimum.point).any():
        axes |= set(model.law.before_first_failure or ())
    return np.array(
        [
            parameter.name not in model.fixed
            and (parameter.name in axes or (parameter.closed and value in (parameter.low, parameter.high)))
            for parameter, value in zip(model.parameters, values, strict=True)
        ]
    )
