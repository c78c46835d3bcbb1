"""The formulas of Najm and Neamah (2023), written as the paper has them unless `corrected`."""

from math import exp, gamma, log, pi, sqrt

import numpy as np
from scipy.special import gammainc

from pymc_lifetime.papers.numerical import integral


def _lower_gamma(s: float, z: float) -> float:
    return gamma(s) * gammainc(s, z)


def _factor(r: int, theta: float) -> float:
    return 2 + r / (theta + 1)


def _spread(theta: float, q: float) -> float:
    """The bracket that the variance, skewness and kurtosis share."""
    return 2 / (q - 2) * _factor(2, theta) - q * pi / (4 * (q - 1) ** 2) * _factor(1, theta) ** 2


def lindley_rayleigh_density(x: float, alpha: float, theta: float, corrected: bool = False) -> float:
    """Equation (1.2)."""
    w = x**2 / (2 * alpha)
    return theta**2 / (alpha * (1 + theta)) * x * (1 + w) * exp(-theta * w if corrected else -w)


def density(y: float, alpha: float, theta: float, q: float, corrected: bool = False) -> float:
    """Equation (3.1)."""
    z, power = theta * y**2 / (2 * alpha), q / 2 if corrected else 2 / q
    bracket = theta * _lower_gamma(q / 2 + 1, z) + _lower_gamma(q / 2 + 2, z)
    return q * (2 * alpha) ** (q / 2) / ((1 + theta) * theta**power * y ** (q + 1)) * bracket


def survival(y: float, alpha: float, theta: float, q: float) -> float:
    """Theorems 3.5 and 3.12."""
    z = theta * y**2 / (2 * alpha)
    return q / (2 * (1 + theta)) * ((1 + theta + q / 2) * _lower_gamma(q / 2, z) / z ** (q / 2) - exp(-z))


def hazard(y: float, alpha: float, theta: float, q: float) -> float:
    """Theorem 3.13."""
    z, size = theta * y**2 / (2 * alpha), 1 + theta + q / 2
    tail = size * _lower_gamma(q / 2, z) / z ** (q / 2)
    return (q * tail - 2 * (size + z) * exp(-z)) / (y * (tail - exp(-z)))


def moment(r: int, alpha: float, theta: float, q: float) -> float:
    """Equation (3.9)."""
    return r / 4 * (2 * alpha / theta) ** (r / 2) * _factor(r, theta) * q / (q - r) * gamma(r / 2)


def variance(alpha: float, theta: float, q: float) -> float:
    """Theorem 3.8."""
    return q * alpha / (2 * theta) * _spread(theta, q)


def skewness(theta: float, q: float) -> float:
    """Theorem 3.9."""
    a1, a2, a3 = (_factor(r, theta) for r in (1, 2, 3))
    top = 3 / (q - 3) * a3 - 3 * q / ((q - 1) * (q - 2)) * a1 * a2 + q**2 * pi / (4 * (q - 1) ** 3) * a1**3
    return sqrt(pi / q) * top / _spread(theta, q) ** 1.5


def kurtosis(theta: float, q: float, corrected: bool = False) -> float:
    """Theorem 3.10."""
    a1, a2, a3, a4 = (_factor(r, theta) for r in (1, 2, 3, 4))
    first = 4 / (q - 4) * a4
    second = 6 * q * pi / ((q - 1) * (q - 3)) * a1 * a3
    third = 3 * q**2 * pi / ((q - 1) ** 2 * (q - 2)) * a1**2 * a2
    fourth = 3 * q**3 * pi / (16 * (q - 1) ** 4) * a1**4
    top = 4 * first - second + third - pi * fourth if corrected else first * second + third - fourth
    return top / (q * _spread(theta, q) ** 2)


def geometric_mean(alpha: float, theta: float, q: float) -> float:
    """Theorem 3.11."""
    return exp((log(2 * alpha / theta) - np.euler_gamma + 1 / (theta + 1)) / 2 + 1 / q)


def alpha_score(y: float, alpha: float, theta: float, q: float, corrected: bool = False) -> float:
    """The derivative in `alpha` of one unit's log-likelihood, from equations (4.2) and (4.5)."""

    def mixed(coefficients: list[float]) -> float:
        def integrand(u: float) -> float:
            t = y * u ** (1 / q) / sqrt(2 * alpha)
            return u ** (1 / q) * t * float(np.polyval(coefficients, t**2)) * exp(-theta * t**2)

        return integral(integrand, 0, 1)

    return (mixed([2 * theta, 2 * theta - 3, -1 if corrected else 0]) / mixed([1, 1]) - 1) / (2 * alpha)
