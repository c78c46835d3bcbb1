"""The papers' closed forms, against integrals of their own densities and against the frozen families."""

import functools
import math

import pytest
from scipy import integrate

import pymc_lifetime as pml
from pymc_lifetime.papers import el_damcese_formulas as el_damcese
from pymc_lifetime.papers import najm_formulas as najm


def expectation(function, density):
    return integrate.quad(lambda t: function(t) * density(t), 0, math.inf, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize("params", [(0.5, 0.1, 5.0), (0.3, 0.6, 6.5), (3.0, 1.5, 9.0), (1.0, 20.0, 15.0)])
def test_slash_moments(params):
    life = pml.SlashLindleyRayleigh.freeze(*params)

    def mean_of(function):
        return expectation(function, lambda y: najm.density(y, *params, corrected=True))

    mean = mean_of(lambda y: y)
    variance, third, fourth = (mean_of(lambda y, r=r: (y - mean) ** r) for r in (2, 3, 4))
    for closed, integrated, frozen in [
        (najm.moment(1, *params), mean, life.mean()),
        (najm.variance(*params), variance, life.var()),
        (najm.skewness(*params[1:]), third / variance**1.5, life.skewness()),
        (najm.kurtosis(*params[1:], corrected=True), fourth / variance**2, life.kurtosis()),
        (najm.geometric_mean(*params), math.exp(mean_of(math.log)), life.geometric_mean()),
    ]:
        assert [integrated, frozen] == pytest.approx([closed, closed], rel=1e-8)
    assert najm.kurtosis(*params[1:]) > 2 * life.kurtosis()


@pytest.mark.parametrize("m", [1, 2, 3, 4])
@pytest.mark.parametrize("lam", [0.0, 0.4, 3.0])
def test_series_13_to_15(m, lam):
    for (alpha, beta), closed in {
        (1.0, 2.5): el_damcese.corrected_moment(m, 1.0, 2.5, lam),
        (1.7, 0.0): el_damcese.exponential_moment(m, 1.7, lam),
        (0.0, 2.5): el_damcese.rayleigh_moment(m, 2.5, lam),
    }.items():
        density = functools.partial(el_damcese.density, alpha=alpha, beta=beta, lam=lam)
        frozen = pml.ExtendedLinearExponential.freeze(alpha, beta, lam).moment(m)
        assert [expectation(lambda t: t**m, density), frozen] == pytest.approx([closed, closed], rel=1e-8)
