"""Conversions of the *level*: the log of the cumulative hazard, ``log(-log S)``.

One number holds both tails. Far to the left the level is ``log F``, and far to the right it is
``log(-log S)``, so neither ``F = 1e-300`` nor ``S = exp(-1e300)`` loses a digit.
"""

import math

import pytensor.tensor as pt

from pymc_lifetime.special.elementary import Tensor, at_least, at_most, finite_exp

# Below this log-probability a two-term series is exact to double precision.
_SMALL = -20.0


def log1mexp(x: Tensor) -> Tensor:
    """``log(1 - exp(x))``. The second derivative of PyTensor's own overflows for very negative `x`."""
    return pt.switch(x < -40, -pt.exp(x), pt.log1mexp(at_least(x, -40.0)))


def log_cdf(level: Tensor) -> Tensor:
    """``log F``."""
    hazard = finite_exp(level)
    return pt.switch(level < _SMALL, level - hazard / 2, log1mexp(-at_least(hazard, math.exp(_SMALL - 1))))


def level_from_log_cdf(log_f: Tensor) -> Tensor:
    """The inverse of `log_cdf`, for `F` that is not within rounding of 1."""
    return pt.switch(log_f < _SMALL, log_f + pt.exp(log_f) / 2, pt.log(-pt.log1mexp(at_least(log_f, _SMALL))))


def level_from_tails(log_f: Tensor, log_s: Tensor) -> Tensor:
    """The level from whichever of ``log F`` and ``log S`` is the more precise."""
    return pt.switch(log_f < -1, level_from_log_cdf(at_most(log_f, -1.0)), pt.log(-at_most(log_s, -0.4)))


def reflect(level: Tensor) -> Tensor:
    """``log(-log F)``: the level with `F` and `S` swapped. It is its own inverse."""
    hazard = finite_exp(level)
    return pt.switch(level > 3.2, pt.exp(-hazard) / 2 - hazard, pt.log(-log_cdf(at_most(level, 3.2))))


def log_odds(level: Tensor) -> Tensor:
    """``log(F / S)``."""
    return finite_exp(level) + log_cdf(level)


def level_from_log_odds(odds: Tensor) -> Tensor:
    """The inverse of `log_odds`."""
    series = odds - pt.exp(at_most(odds, _SMALL)) / 2
    return pt.switch(odds < _SMALL, series, pt.log(pt.softplus(at_least(odds, _SMALL))))
