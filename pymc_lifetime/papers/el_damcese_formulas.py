"""The formulas of El-Damcese and Marei (2014), written as the paper has them unless named corrected."""

import math

import numpy as np
from scipy.special import comb, factorial, gamma, gammaln

# Enough terms for the paper's parameters, where lam is 3.
_N = np.arange(40.0)
_K = np.arange(200.0)[:, None]


def _base(t: float, alpha: float, beta: float) -> float:
    return np.exp(-alpha * t - beta * t**2 / 2)


def _poisson(lam: float) -> np.ndarray:
    return math.exp(-lam) * lam**_N / factorial(_N)


def survival(t: float, alpha: float, beta: float, lam: float) -> float:
    """Equation (6)."""
    return _base(t, alpha, beta) * np.exp(-lam * (1 - _base(t, alpha, beta)))


def hazard(t: float, alpha: float, beta: float, lam: float) -> float:
    """Equation (8)."""
    return (1 + lam * _base(t, alpha, beta)) * (alpha + beta * t)


def density(t: float, alpha: float, beta: float, lam: float) -> float:
    """Equation (7)."""
    return hazard(t, alpha, beta, lam) * survival(t, alpha, beta, lam)


def mode_equation(t: float, alpha: float, beta: float, lam: float) -> float:
    """Equation (12), without its positive factors."""
    extra, square = lam * _base(t, alpha, beta), (alpha + beta * t) ** 2
    return beta - extra * square - square + extra * (beta - extra * square - 2 * square)


def moment(m: int, alpha: float, beta: float, lam: float) -> float:
    """Series (13), whose sum over k is that of an exponential."""
    terms = _poisson(lam) * np.exp(-alpha * (_N + 1)) / (_N + 1) ** (m / 2)
    return m / 2 * (2 / beta) ** (m / 2) * gamma(m / 2) * terms.sum()


def corrected_moment(m: int, alpha: float, beta: float, lam: float) -> float:
    """Series (13) with ``t**k`` kept in the integral."""
    scale = np.sqrt(2 / (beta * (_N + 1)))
    coefficients = np.exp(gammaln((m + _K) / 2) - gammaln(_K + 1))
    return m / 2 * (_poisson(lam) * scale**m * coefficients * (-alpha * (_N + 1) * scale) ** _K).sum()


def exponential_moment(m: int, alpha: float, lam: float) -> float:
    """Series (14), for ``beta = 0``."""
    return gamma(m + 1) / alpha**m * (_poisson(lam) / (_N + 1) ** m).sum()


def rayleigh_moment(m: int, beta: float, lam: float) -> float:
    """Series (15), for ``alpha = 0``."""
    return m * gamma(m / 2) / (2 * (beta / 2) ** (m / 2)) * (_poisson(lam) / (_N + 1) ** (m / 2)).sum()


def order_density(t: float, r: int, n: int, alpha: float, beta: float, lam: float) -> float:
    """Equation (17)."""
    i = np.arange(r)
    terms = (-1) ** i * comb(r - 1, i) * survival(t, alpha, beta, lam) ** (n + i + 1 - r)
    return n * hazard(t, alpha, beta, lam) * comb(n - 1, r - 1) * terms.sum()


def log_likelihood(times: np.ndarray, alpha: float, beta: float, lam: float) -> float:
    """Equation (21)."""
    n, exponent = len(times), (alpha * times + beta * times**2 / 2)
    return (
        np.log(alpha**n + beta**n * times.sum())
        - exponent.sum()
        - lam * (n - np.exp(-exponent).sum())
        + np.log1p(lam**n * np.exp(-exponent.sum()))
    )
