"""Uma Mahesh, Mayuri and Sandhya: the new extended Rayleigh distribution."""

import functools
import math

import pandas as pd
from scipy import optimize

from pymc_lifetime.distributions.named import NewExtendedRayleigh, Rayleigh
from pymc_lifetime.papers import real_data
from pymc_lifetime.papers import uma_mahesh_formulas as printed
from pymc_lifetime.papers.numerical import derivative
from pymc_lifetime.papers.run import Run
from pymc_lifetime.papers.tables import Tables, make_table
from pymc_lifetime.papers.verdicts import Row, claim, formula, misprint, unchecked

CITATION = "Uma Mahesh, Mayuri and Sandhya"
DATA_SET = "ten_lifetimes"
THETAS = (0.5, 1.0, 3.0, 7.0, 20.0)

_POINT, _TIME, _ARGUMENT = (2.0, 1.5), 2.5, 0.4
_WHOLE_SUM = "j runs to infinity"


def _function_rows() -> list[Row]:
    life, at = NewExtendedRayleigh.freeze(*_POINT), (_TIME, *_POINT)

    def mode(corrected: bool = False) -> float:
        return optimize.brentq(printed.mode_equation, *life.ppf([0.001, 0.999]), args=(*_POINT, corrected))

    return [
        formula("reliability", printed.survival(*at), life.sf(_TIME)),
        formula("density", printed.density(*at), life.pdf(_TIME)),
        formula("hazard", printed.hazard(*at), life.hazard(_TIME)),
        *misprint("log-density", functools.partial(printed.log_density, *at), life.logpdf(_TIME), "two minus signs"),
        *misprint("mode", mode, life.mode(), "a minus sign"),
    ]


def _series_rows() -> list[Row]:
    life, s, sigma = NewExtendedRayleigh.freeze(*_POINT), _ARGUMENT, _POINT[0]
    mgf, cf = printed.generating_function(s, *_POINT).real, printed.generating_function(1j * s, *_POINT)
    rows = [formula(f"moment {r}", printed.moment(r, *_POINT), life.moment(r), _WHOLE_SUM) for r in (1, 2, 3, 4)]
    rows += [
        formula(
            f"mean, theta={theta}",
            printed.moment(1, sigma, theta),
            NewExtendedRayleigh.freeze(sigma, theta).mean(),
            evidence=f"{printed.TERMS} terms; the series diverges",
        )
        for theta in (1, 2, 3)
    ]
    return [
        *rows,
        formula("mgf", mgf, life.mgf(s), _WHOLE_SUM),
        formula("cgf", math.log(mgf), life.cgf(s), _WHOLE_SUM),
        formula("cf, real part", cf.real, life.cf(s).real, _WHOLE_SUM),
        formula("cf, imaginary part", cf.imag, life.cf(s).imag, _WHOLE_SUM),
    ]


def _likelihood_rows() -> list[Row]:
    (sigma, theta), at = _POINT, (_TIME, *_POINT)
    in_sigma = derivative(lambda x: NewExtendedRayleigh.freeze(x, theta).logpdf(_TIME), sigma)
    in_theta = derivative(lambda x: NewExtendedRayleigh.freeze(sigma, x).logpdf(_TIME), theta)
    second = derivative(lambda x: printed.theta_score(_TIME, sigma, x), theta)
    curvature = functools.partial(printed.theta_curvature, *at)
    return [
        formula("score of theta (B)", printed.theta_score(*at), in_theta),
        formula("score of sigma (C)", printed.sigma_score(*at), in_sigma),
        *misprint("derivative of (B)", curvature, second, "1 - a^2 for the exponential"),
        unchecked("fit to real data", "announced, but not in the paper"),
    ]


def _formulas() -> pd.DataFrame:
    return make_table(
        _function_rows() + _series_rows() + _likelihood_rows(),
        f"At (sigma, theta) = {_POINT} and x = {_TIME}, with generating functions at {_ARGUMENT}. The paper "
        "has no numbers: 'published' is the value of the printed formula.",
    )


def _hazard_shape(theta: float) -> str:
    return NewExtendedRayleigh.freeze(1, theta).hazard_shape()


def _hazard_claim() -> pd.DataFrame:
    last = optimize.bisect(lambda theta: 1 if _hazard_shape(theta) == "increasing" else -1, 1, 20, xtol=1e-4)
    shapes = {theta: _hazard_shape(theta) for theta in THETAS}
    rows = [
        claim(f"increasing at theta={theta:g}", shape == "increasing", f"the shape is '{shape}'")
        for theta, shape in shapes.items()
    ]
    return make_table(
        pd.DataFrame(rows).dropna(axis=1),
        f"The paper says that the hazard increases. It does for theta up to {last:.2f}, whatever sigma is. "
        "Beyond that it rises, dips and rises again.",
    )


def tables(run: Run) -> Tables:
    found = {"formulas": _formulas(), "increasing hazard": _hazard_claim()}
    return found | real_data.analysis(NewExtendedRayleigh, DATA_SET, run, [Rayleigh])
