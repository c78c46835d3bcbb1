"""The formulas of Uma Mahesh, Mayuri and Sandhya, written as the paper has them unless `corrected`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import binom, factorial

from pymc_lifetime.papers.numerical import integral

TERMS = 40


def _parts(x: Any, sigma: float, theta: float) -> tuple[Any, Any, Any, Any]:
    """The Rayleigh survival and distribution functions, then the top and bottom of the paper's fraction."""
    e = np.exp(-(x**2) / (2 * sigma**2))
    return e, 1 - e, e * (2 - e), 1 - (1 - theta) * (1 - e) ** 2


def survival(x: float, sigma: float, theta: float) -> float:
    _, _, top, bottom = _parts(x, sigma, theta)
    return (top / bottom) ** theta


def density(x: float, sigma: float, theta: float) -> float:
    e, a, top, bottom = _parts(x, sigma, theta)
    return 2 * theta**2 * x * e * a * top ** (theta - 1) / (sigma**2 * bottom ** (theta + 1))


def hazard(x: float, sigma: float, theta: float) -> float:
    e, a, _, bottom = _parts(x, sigma, theta)
    return 2 * theta**2 * x * a / (sigma**2 * bottom * (2 - e))


def log_density(x: float, sigma: float, theta: float, corrected: bool = False) -> float:
    """From the section on the mode."""
    e, a, top, bottom = _parts(x, sigma, theta)
    denominator = 2 * np.log(sigma) + (theta + 1) * np.log(bottom)
    numerator = np.log(2 * theta**2 * x * e * a) + (theta - 1) * np.log(top)
    return numerator - denominator if corrected else numerator + denominator


def mode_equation(x: float, sigma: float, theta: float, corrected: bool = False) -> float:
    """The slope of `log_density`."""
    e, a, top, bottom = _parts(x, sigma, theta)
    bracket = (theta - 1) / top + (-1 if corrected else 1) * (1 - theta**2) / bottom
    return 1 / x - x / sigma**2 * (1 - e / a + 2 * a * e * bracket)


def _series(function: Callable[[float], float], sigma: float, theta: float) -> float:
    """The paper's series for a mean, to `TERMS` terms in i. The sum over j is taken whole, as a power."""
    i = np.arange(TERMS)
    coefficients = binom(i + theta, theta) * (1 - theta) ** i

    def integrand(x: float) -> float:
        e, a, top, _ = _parts(x, sigma, theta)
        terms = coefficients @ a ** (2 * i + 1)
        return function(x) * 2 * theta**2 * x * e / sigma**2 * top ** (theta - 1) * terms

    return integral(integrand, 0, 20 * sigma)


def moment(r: int, sigma: float, theta: float) -> float:
    return _series(lambda x: x**r, sigma, theta)


def generating_function(s: complex, sigma: float, theta: float) -> complex:
    """The series in the moments: the moment generating function, or at ``1j * t`` the characteristic one."""
    return sum(s**r / factorial(r) * moment(r, sigma, theta) for r in range(TERMS))


def sigma_score(x: float, sigma: float, theta: float) -> float:
    """Equation (C), for one unit."""
    e, a, top, bottom = _parts(x, sigma, theta)
    bracket = 1 / a - 2 * a * ((theta - 1) / top - (1 - theta**2) / bottom)
    return x**2 / sigma**3 * (1 - e * bracket) - 2 / sigma


def theta_score(x: float, sigma: float, theta: float) -> float:
    """Equation (B), for one unit."""
    _, a, top, bottom = _parts(x, sigma, theta)
    return 2 / theta + np.log(top / bottom) - (theta + 1) * a**2 / bottom


def theta_curvature(x: float, sigma: float, theta: float, corrected: bool = False) -> float:
    """The second derivative in `theta`, for one unit."""
    e, a, top, bottom = _parts(x, sigma, theta)
    return -2 / theta**2 - a**2 * (3 * (top if corrected else e) + theta * a**2 - 1) / bottom**2
