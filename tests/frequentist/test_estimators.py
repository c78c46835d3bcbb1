import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import pymc_lifetime as pml
from tests.cases import FAILED, MIXED, PLAIN, TIMES

AARSET, GLE = pml.datasets.load("aarset"), pml.GeneralizedLinearExponential
METHODS = ["mle", "lse", "wlse", "cvm", "ad", "mps"]


@pytest.mark.parametrize(
    ("options", "params", "ks"),
    [
        ({"method": "mle"}, (0.00962148, 0.000451994, 0.730197), 0.1799),
        ({"method": "lse"}, (0.00725621, 0.000367793, 0.645693), 0.2109),
        (
            {"method": "wlse", "weights": lambda i, n: 1 / (n - i + 1)},
            (0.0095686, 0.000322974, 1.14845),
            0.1954,
        ),
        ({"method": "wlse", "weights": 1 / np.arange(50, 0, -1)}, (0.0095686, 0.000322974, 1.14845), 0.1954),
        ({"method": "wlse"}, (0.0087627, 0.000468059, 0.752535), 0.1791),
        ({"method": "cvm"}, (0.00748193, 0.00036406, 0.67381), 0.2040),
        ({"method": "ad"}, (0.00678209, 0.000440682, 0.57765), 0.2055),
    ],
)
def test_each_estimator_on_aarset(options, params, ks):
    fit = pml.fit(GLE, AARSET, **options)
    np.testing.assert_allclose(fit.params, params, rtol=1e-5)
    assert fit.gof(0).statistic["ks"] == pytest.approx(ks, abs=5e-5)
    assert fit.loglik == pytest.approx(fit.distribution.logpdf(AARSET.lower).sum())


def test_maximum_spacing_matches_its_definition():
    t = TIMES[:6]

    def spacings(x):
        return -np.log(np.diff([0, *stats.weibull_min.cdf(t, x[0], scale=x[1]), 1])).sum()

    expected = optimize.minimize(spacings, [2, 30], method="Nelder-Mead", tol=1e-10).x
    np.testing.assert_allclose(pml.fit(pml.Weibull, t, "mps").params, expected, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_every_encoding_gives_the_same_result(method):
    encodings = [
        pml.LifetimeData.from_intervals(TIMES[::-1], np.where(FAILED, TIMES, np.inf)[::-1]),
        stats.CensoredData.right_censored(TIMES, ~FAILED),
        pml.LifetimeData.from_events([*TIMES[:7], 0], [*FAILED[:7], 0], weight=[1] * 6 + [2, 1]),
    ]
    first = pml.fit(pml.Weibull, PLAIN, method)
    for data in encodings:
        fit = pml.fit(pml.Weibull, data, method)
        np.testing.assert_allclose(fit.params, first.params, rtol=1e-7)
        pd.testing.assert_frame_equal(fit.gof(9), first.gof(9))


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_repeated_rows(method):
    times, failed, counts = [4, 9, 12, 15, 20], [1, 1, 0, 1, 0], [3, 5, 2, 2, 4]
    counted = pml.fit(pml.Weibull, pml.LifetimeData.from_events(times, failed, weight=counts), method)
    repeated = pml.fit(
        pml.Weibull, pml.LifetimeData.from_events(np.repeat(times, counts), np.repeat(failed, counts)), method
    )
    np.testing.assert_allclose(counted.params, repeated.params, rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_estimators_are_consistent_under_censoring(method):
    rng = np.random.default_rng(1)
    lifetimes, ends = 10 * rng.weibull(2, 20_000), rng.uniform(0, 12, 20_000)
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events(np.minimum(lifetimes, ends), lifetimes <= ends), method)
    np.testing.assert_allclose(fit.params, [2, 10], rtol=0.03)


def test_distance_estimators_refuse_what_they_cannot_rank_and_have_no_hessian():
    with pytest.raises(pml.DataError, match=r"row 1: .*use 'mle'"):
        pml.fit(pml.Weibull, MIXED, "cvm")
    fit = pml.fit(pml.Weibull, PLAIN, "lse")
    assert fit.se.isna().all()
    with pytest.raises(ValueError, match="use 'bootstrap'"):
        fit.interval(method="wald")
    pd.testing.assert_frame_equal(fit.interval(replicates=39), fit.interval(method="bootstrap", replicates=39))


def test_map_has_no_jacobian_and_laplace_intervals():
    # The posterior is a gamma(2 + 4, 50 + 100): mode 5 / 150, and curvature 5 / mode².
    fit = pml.fit(pml.Exponential, [10, 20, 30, 40], "map", priors={"lam": pm.Gamma.dist(2, 50)})
    assert (fit.params["lam"], fit.se["lam"]) == pytest.approx((5 / 150, 5**0.5 / 150))
    np.testing.assert_allclose(fit.interval().loc["lam"], 5 / 150 * np.exp(stats.norm.interval(0.95, scale=5**-0.5)))
    assert fit.loglik == pytest.approx(4 * np.log(5 / 150) - 100 * 5 / 150)
    assert "lam ~ Gamma(2, 50)" in str(fit)


def test_map_rescues_degenerate_data_and_respects_a_priors_edge():
    assert pml.fit(pml.Weibull, [7, 7, 7], "map", priors={"alpha": pm.Gamma.dist(2, 1)}).params[
        "alpha"
    ] == pytest.approx(4)
    walled = pml.fit(pml.Weibull, PLAIN, "map", priors={"alpha": pm.Uniform.dist(2.5, 5)})
    assert (walled.status, walled.params["alpha"]) == ("boundary", pytest.approx(2.5))


def test_map_with_a_prior_on_a_life():
    def objective(x):
        life = stats.weibull_min(x[0], scale=x[1])
        return -life.logpdf(TIMES[FAILED]).sum() - 2 * life.logsf(60) - stats.norm.logpdf(life.ppf(0.1), 25, 3)

    expected = optimize.minimize(objective, [2, 50], method="Nelder-Mead", tol=1e-11).x
    np.testing.assert_allclose(
        pml.fit(pml.Weibull, PLAIN, "map", priors={"B10": pm.Normal.dist(25, 3)}).params, expected, rtol=1e-6
    )


def test_a_users_own_model_with_a_vector_parameter():
    groups = np.array([0, 1] * 4)
    with pm.Model(coords={"kind": ["a", "b"]}) as model:
        pml.Observed("t", pml.Exponential.dist(pm.Gamma("lam", 2, 50, dims="kind")[groups]), PLAIN)
    exposure = np.bincount(groups, TIMES)
    fit = pml.frequentist.fit_model(model)
    assert fit.params.to_dict() == pytest.approx({"lam[a]": 3 / exposure[0], "lam[b]": 3 / exposure[1]})
    np.testing.assert_allclose(fit.se, 3**0.5 / exposure)
    np.testing.assert_allclose(fit.interval(), np.outer(fit.params, np.exp(stats.norm.interval(0.95, scale=3**-0.5))))
    np.testing.assert_allclose(pml.frequentist.fit_model(model, "map").params, 4 / (exposure + 50))


def test_a_seed_gives_the_bootstrap_of_the_first_release():
    """Random censoring draws the ends of follow-up too. The limits are those that version 0.1.0 printed."""
    times, ends = (
        np.sort(np.random.default_rng(1).weibull(1.5, 25) * 100),
        np.random.default_rng(2).uniform(20, 250, 25),
    )
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events(np.minimum(times, ends), times < ends), "lse")
    limits = fit.interval(seed=0, replicates=199).to_numpy().ravel()
    assert limits == pytest.approx([0.9949912, 2.7607394, 76.2602, 133.53957], rel=1e-6)


def test_editing_a_table_of_estimates_changes_no_other():
    first, second = (pml.fit(pml.Exponential, times) for times in ([10, 30], [1, 3]))
    kept, edited = first.params, first.params
    edited["lam"], edited.name, edited.index.name, edited.attrs["by"] = -1.0, "mine", "parameter", "me"
    edited["more"] = 2.0
    tables = [kept, first.params, first.se, second.params]
    np.testing.assert_allclose(tables, [[0.05], [0.05], [0.05 / np.sqrt(2)], [0.5]], rtol=1e-7)
    assert all(table.name is None and table.index.name is None and not table.attrs for table in tables)
