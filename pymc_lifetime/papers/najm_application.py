"""Tables 2 to 4 of Najm and Neamah (2023). Without the data, they can only check each other."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from pymc_lifetime.distributions import named
from pymc_lifetime.distributions.frozen import FrozenDistribution
from pymc_lifetime.papers.published import printed_table
from pymc_lifetime.papers.tables import make_table
from pymc_lifetime.papers.verdicts import Row, bounded, claim, figure, last_digit, unchecked

_SIZE = 75
_MEAN, _SD, _SKEWNESS, _KURTOSIS = 7.19, 3.54, 0.74, 3.29
_QUARTILES = {0.25: 5.25, 0.5: 6.53, 0.75: 8.67}
_SHORT = {"SlashLindleyRayleigh": "SLR", "LindleyRayleigh": "LR", "Lindley": "L", "Rayleigh": "R"}
_NO_DATA = "the data are not published"


def _fitted(family: str, estimates: pd.DataFrame) -> FrozenDistribution:
    params = dict(zip(estimates.parameter, estimates.estimate.astype(float), strict=True))
    if family == "Rayleigh":
        params = {"sigma": math.sqrt(params["alpha"])}
    return getattr(named, family).freeze(**params)


def _estimate_rows(line: pd.Series) -> list[Row]:
    quantity = f"{_SHORT[line.family]} {line.parameter}"
    # These two estimates depend on the data only through the mean and the standard deviation.
    closed_forms = {
        "Rayleigh": (_MEAN**2 + _SD**2 * (_SIZE - 1) / _SIZE) / 2,
        "Lindley": (1 - _MEAN + math.sqrt((_MEAN - 1) ** 2 + 8 * _MEAN)) / (2 * _MEAN),
    }
    if line.family in closed_forms:
        # Rounding the mean and the standard deviation moves either by less than 0.2%.
        ours = closed_forms[line.family]
        estimate = figure(quantity, line.estimate, ours, evidence="the MLE from Table 2", slack=0.002 * ours)
    else:
        estimate = unchecked(quantity, _NO_DATA, float(line.estimate))
    sds = 2 * stats.norm.isf(0.025)
    evidence = f"spans {float(line.width) / float(line.sd):.2f} SD, not {sds:.2f}"
    slack = sds * last_digit(line.sd) / 2
    return [estimate, figure(f"{quantity} width", line.width, sds * float(line.sd), "", evidence, slack)]


def _fit_rows(line: pd.Series, life: FrozenDistribution) -> list[Row]:
    name, k, loglik, ks = _SHORT[line.family], len(life.params), float(line.loglik), float(line.ks)
    highest = _SIZE * life.logpdf(life.mode())
    # At a sample quartile the empirical distribution function is within 1 / n of its level.
    least = np.abs(life.cdf(list(_QUARTILES.values())) - list(_QUARTILES)).max() - 1 / _SIZE
    slack = last_digit(line.loglik)
    return [
        bounded(f"{name} log L", loglik, highest, loglik <= highest, "upper bound"),
        figure(f"{name} AIC", line.aic, 2 * k - 2 * loglik, slack=slack),
        figure(f"{name} BIC", line.bic, k * math.log(_SIZE) - 2 * loglik, slack=slack),
        bounded(f"{name} K-S", ks, least, ks >= least, "lower bound"),
        figure(f"{name} p-value", line.p_value, stats.kstwo.sf(ks, _SIZE)),
    ]


def consistency() -> pd.DataFrame:
    estimates = printed_table("najm_estimates")
    lives = {family: _fitted(family, lines) for family, lines in estimates.groupby("family")}
    least, implied = 1 + _SKEWNESS**2, lives["SlashLindleyRayleigh"].mean()
    errors = abs(implied - _MEAN) / (_SD / math.sqrt(_SIZE))
    rows = [
        unchecked("Table 2", _NO_DATA),
        bounded("kurtosis", _KURTOSIS, least, least <= _KURTOSIS, "lower bound"),
        claim(
            "mean",
            errors < 3,
            f"the SLR estimate's mean is {errors:.1f} standard errors away",
            _MEAN,
            implied,
        ),
    ]
    for _, line in estimates.iterrows():
        rows += _estimate_rows(line)
    for _, line in printed_table("najm_fits").iterrows():
        rows += _fit_rows(line, lives[line.family])
    names = ", ".join(f"{short} is {family}" for family, short in _SHORT.items())
    return make_table(
        rows,
        f"The {_SIZE} machine lifetimes are not published, so 'ours' is what the paper's other numbers "
        "imply: 95% widths from its SD, AIC and BIC from its log L, and exact p-values from its K-S. At "
        "its estimates, log L is bounded by putting every time at the mode, and K-S by the quartiles of "
        f"Table 2. The kurtosis is bounded by the skewness. {names}.",
    )
