"""Plots of a `Fit` or a `Posterior`. Each takes matplotlib axes as `ax`, and returns them.

``result.plot()`` puts six of them on one page.
"""

from pymc_lifetime.plots.checks import pp, predictive_check, qq, ttt
from pymc_lifetime.plots.curves import density, hazard, survival, weibull_probability
from pymc_lifetime.plots.parameter import profile

__all__ = [
    "density",
    "hazard",
    "pp",
    "predictive_check",
    "profile",
    "qq",
    "survival",
    "ttt",
    "weibull_probability",
]
