"""SciPy's integrals and derivatives, which share nothing with the closed forms that they check."""

from collections.abc import Callable

import numpy as np
from scipy import integrate

from pymc_lifetime.distributions.frozen import FrozenDistribution


def integral(function: Callable[[float], float], lower: float = 0, upper: float = np.inf) -> float:
    return integrate.quad(function, lower, upper, epsabs=0, epsrel=1e-9, limit=200)[0]


def expectation(life: FrozenDistribution, function: Callable[[float], float]) -> float:
    return integral(lambda t: function(t) * life.pdf(t))


def derivative(function: Callable[[float], float], x: float) -> float:
    step = 1e-5 * x
    return (function(x + step) - function(x - step)) / (2 * step)
