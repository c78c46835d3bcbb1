import numpy as np
import pytest
from scipy import optimize, stats

import pymc_lifetime as pml
from tests.cases import FAILED, MIXED, PAPERS_FAMILIES, PLAIN, TIMES

AARSET, GLE = pml.datasets.load("aarset"), pml.GeneralizedLinearExponential
DROP = stats.chi2.ppf(0.95, 1) / 2


def test_wald_and_log_intervals():
    fit = pml.fit(pml.Exponential, [10, 20, 30, 40])
    assert fit.interval(0.9, "wald").loc["lam"].tolist() == pytest.approx(stats.norm.interval(0.9, 0.04, 0.02))
    assert fit.interval(0.9, "log").loc["lam"].tolist() == pytest.approx(
        0.04 * np.exp(stats.norm.interval(0.9, 0, 0.5))
    )
    assert fit.interval(0.95, "wald", side="upper").loc["lam"].tolist() == pytest.approx(
        [0, stats.norm.ppf(0.95, 0.04, 0.02)]
    )
    assert fit.interval(0.95, side="lower").lower.item() == pytest.approx(fit.interval(0.9).lower.item())


def test_profile_limits_match_a_brute_force_profile():
    fit = pml.fit(GLE, AARSET)
    for i, (_, ends) in enumerate(fit.interval(method="profile").iterrows()):
        for end in ends:

            def loss(logs, i=i, end=end):
                c, b, xi = np.insert(np.exp(logs), i, end)
                t = AARSET.lower
                inner = c * t + b * t**2 / 2
                return -np.sum(np.log(xi * (c + b * t)) + (xi - 1) * np.log(inner) - inner**xi)

            best = optimize.minimize(loss, np.delete(np.log(fit.params), i), method="Nelder-Mead", tol=1e-10)
            assert fit.loglik + best.fun == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize("family", [*PAPERS_FAMILIES, pml.Gompertz, pml.LogNormal])
def test_profile_limits_are_where_held_fits_cross_the_cutoff(family):
    rng = np.random.default_rng(3)
    for _ in range(3):
        lifetimes, ends = rng.weibull(rng.uniform(1, 3), 25), rng.uniform(0.5, 3, 25)
        fit = pml.fit(family, pml.LifetimeData.from_events(np.minimum(lifetimes, ends), lifetimes <= ends))
        for name, ends in fit.interval(method="profile").iterrows():
            for end in ends[np.isfinite(ends) & (ends != 0)]:
                assert fit.loglik - fit.profile(name, end).item() == pytest.approx(DROP, abs=1e-3)


def test_adjusted_is_the_profile_with_a_bartlett_factor():
    fit = pml.fit(pml.Weibull, PLAIN)
    assert (fit.loglik - fit.profile("alpha", fit.interval(method="adjusted").loc["alpha"])).tolist() == pytest.approx(
        [DROP * (1 + 2.5 / 6)] * 2, abs=1e-4
    )


def test_large_data_default_to_a_faster_interval_that_agrees():
    fit = pml.fit(pml.Weibull, pml.Weibull.freeze(2, 5).rvs(30_000, random_state=1))
    np.testing.assert_equal(fit.interval().to_numpy(), fit.interval(method="log").to_numpy())
    assert (abs(fit.interval() - fit.interval(method="modified")).max(axis=1) < 0.02 * fit.se).all()


def test_large_data_keep_the_profile_for_a_mean_that_nearly_diverges():
    times = stats.fisk.rvs(1.01, scale=100, size=30_000, random_state=1)
    fit = pml.fit(pml.LogLogistic, times)

    def drop(mean):
        def loss(log_excess):
            shape = 1 + np.exp(log_excess)
            return -stats.fisk.logpdf(times, shape, scale=mean * np.sinc(1 / shape)).sum()

        centre = np.log(100 / mean)
        return fit.loglik + optimize.minimize_scalar(loss, bounds=(centre - 1, centre + 1), method="bounded").fun

    # r* moves each limit of the plain profile a little.
    assert [drop(limit) for limit in fit.mean().iloc[0, 1:]] == pytest.approx([DROP, DROP], rel=0.02)
    assert fit.mean(level=0.999).upper.item() == np.inf
    lives = fit.mean_residual_life([0, 50])
    np.testing.assert_array_equal(lives, fit.mean_residual_life([0, 50], method="modified"))
    np.testing.assert_array_equal(fit.survival([0, 50]), fit.survival([0, 50], method="log"))


def test_large_data_do_not_take_a_new_groups_effect_as_straight():
    rng = np.random.default_rng(0)
    groups = np.arange(22_000) // 11
    times = np.exp(rng.normal(0, 0.5, 2000)[groups] + rng.normal(0, 0.5, len(groups)))
    fit = pml.fit(pml.LogNormal, pml.LifetimeData.from_events(times, True, covariates={"g": groups}), group="g")
    assert fit.interval().attrs["method"].startswith("Wald")
    # The parameters are all but known, so these are the 2.5% and 97.5% groups.
    mu, sigma, spread = fit.params
    expected = stats.norm.sf(0, mu + np.multiply(stats.norm.interval(0.95), spread), sigma)
    np.testing.assert_allclose(fit.survival(1, new_group=True).iloc[0, 1:], expected, atol=0.003)


def test_nor_does_the_interval_for_a_life_in_a_new_group(monkeypatch):
    monkeypatch.setattr("pymc_lifetime.frequentist.intervals._is_large_and_sharp", lambda optimum: True)
    rng, groups = np.random.default_rng(0), np.arange(800) // 4
    times = np.exp(rng.normal(0, 0.5, 200)[groups] + rng.normal(0, 0.5, len(groups)))
    fit = pml.fit(pml.LogNormal, pml.LifetimeData.from_events(times, True, covariates={"g": groups}), group="g")
    mu, sigma, spread = fit.params
    # 200 groups leave the mean and the spread in some doubt. Wald's lower limit would be far too low.
    expected = np.exp(stats.t.interval(0.95, 199, mu, np.hypot(sigma, spread) * (1 + 1 / 200)))
    np.testing.assert_allclose(fit.prediction_interval(new_group=True).iloc[0, 1:], expected, rtol=0.02)


def test_intervals_on_a_boundary():
    fit = pml.fit(pml.ExtendedLinearExponential, pml.datasets.load("ten_lifetimes"))
    for method in (None, "profile"):
        table = fit.interval(method=method)
        assert table.lower.tolist() == [0, 0, 0]
        assert np.isfinite(table.upper).tolist() == [True, True, False]
    wald = fit.interval(method="wald")
    assert wald.loc[["alpha", "lam"]].isna().all(axis=None)
    assert "Wald theory fails" in " ".join(wald.attrs["notes"])


def test_no_failures_give_a_one_sided_bound():
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events([500] * 10, [0] * 10), fixed={"alpha": 2})
    assert fit.interval(side="lower").loc["beta"].tolist() == [pytest.approx(913.52, abs=0.005), np.inf]
    assert fit.survival(500).lower.item() == pytest.approx(0.05**0.1, rel=1e-5)


def test_the_bootstrap_reproduces_a_known_sampling_law():
    # With 20 failures, twice the total time times the rate is chi-square with 40 degrees of freedom.
    t = np.sort(stats.expon.rvs(size=30, random_state=1))
    fit = pml.fit(pml.Exponential, pml.LifetimeData.from_events(np.minimum(t, t[19]), t <= t[19]))
    expected = 40 * fit.params["lam"] / stats.chi2.ppf([0.9, 0.1], 40)
    np.testing.assert_allclose(fit.interval(0.8, "bootstrap", seed=1).loc["lam"], expected, rtol=0.04)
    resampled = fit.interval(0.8, "bootstrap", replicates=199, parametric=False).loc["lam"]
    assert resampled.lower < fit.params["lam"] < resampled.upper


def test_replicates_without_an_estimate_are_reported():
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events([15, 40, 90], [1, 1, 0], weight=[1, 1, 50]))
    with pytest.warns(UserWarning, match="of 99 bootstrap replicates have no estimate"):
        fit.interval(method="bootstrap", replicates=99)


def test_predictions_match_scipy():
    fit = pml.fit(pml.Weibull, PLAIN)
    life = stats.weibull_min(fit.params["alpha"], scale=fit.params["beta"])
    later = {"lb": 20, "conditional": True}
    expected = {
        "survival": (50, life.sf(50) / life.sf(20)),
        "hazard": (50, life.pdf(50) / life.sf(50)),
        "quantile": (0.3, life.isf(0.7 * life.sf(20))),
        "restricted_mean": (50, life.expect(lambda t: min(t, 50), **later)),
        "mean_residual_life": (50, life.expect(lambda t: t - 50, lb=50, conditional=True)),
    }
    for name, (argument, value) in expected.items():
        assert getattr(fit, name)(argument, given=20).estimate.item() == pytest.approx(value, rel=1e-6)
    assert fit.mean(given=20).estimate.item() == pytest.approx(life.expect(**later))
    assert fit.survival([0, 10, np.inf], given=10).to_numpy().tolist() == [[1, 1, 1], [1, 1, 1], [0, 0, 0]]


def test_a_predictions_profile_interval_matches_brute_force():
    fit = pml.fit(pml.Weibull, PLAIN)
    for b10 in fit.quantile(0.1, method="profile").iloc[0, 1:]:

        def loss(shape, b10=b10):
            life = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
            return -life.logpdf(TIMES[FAILED]).sum() - 2 * life.logsf(60)

        assert fit.loglik + optimize.minimize_scalar(loss, bounds=(0.1, 9)).fun == pytest.approx(DROP, abs=1e-4)
    rate = pml.fit(pml.Exponential, PLAIN)
    for method in ("profile", "log"):
        np.testing.assert_allclose(
            rate.mean(method=method).iloc[0, 1:], 1 / rate.interval(method=method).iloc[0, ::-1], rtol=1e-5
        )


def test_heavy_censoring_keeps_the_band_in_range():
    data = pml.LifetimeData.from_events([15, 40, 65, 90], [1, 1, 1, 0], weight=[1, 1, 1, 800])
    estimate, lower, upper = pml.fit(pml.Weibull, data).survival(3000).iloc[0]
    assert estimate == pytest.approx(0.87235, abs=1e-5)
    assert 0 <= lower < estimate < upper <= 1


@pytest.mark.parametrize(
    ("family", "data"),
    [(GLE, PLAIN), (pml.LindleyRayleigh, pml.datasets.load("cracks")), (pml.Weibull, MIXED)],
    ids=["boundary", "limit", "every kind of row"],
)
def test_all_six_predictions_have_intervals(family, data):
    fit = pml.fit(family, data)
    t = fit.distribution.ppf([0.2, 0.7])
    for table in (
        fit.survival(t),
        fit.hazard(t),
        fit.quantile([0.1, 0.5]),
        fit.mean(),
        fit.restricted_mean(t),
        fit.mean_residual_life(t),
    ):
        assert ((table.lower > 0) & (table.lower < table.estimate) & (table.estimate < table.upper)).all()
        assert np.isfinite(table.upper).all()


def test_a_mean_that_may_not_exist():
    fit = pml.fit(pml.LogLogistic, AARSET)
    assert fit.interval().lower["alpha"] < 1 < fit.params["alpha"]
    assert np.isfinite(fit.mean().iloc[0]).tolist() == [True, True, False]
    assert pml.fit(pml.Weibull, AARSET).hazard(0).iloc[0].tolist() == [np.inf, 0, np.inf]


@pytest.mark.parametrize(
    "call",
    [
        lambda f: f.survival(-1),
        lambda f: f.quantile(10),
        lambda f: f.mean(level=95),
        lambda f: f.hazard(np.nan),
        lambda f: f.quantile(0.1, side="left"),
        lambda f: f.quantile(0.1, 0.05, side="lower"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ValueError, match="must"):
        call(pml.fit(pml.Weibull, PLAIN))


def test_quantiles_that_overflow_at_a_limit_have_the_limits_of_the_region():
    # The shape runs to 0, where an early quantile is 0 in floating point and a late one infinite.
    survivors = pml.LifetimeData.from_events([200], [False], weight=[2])
    fit = pml.fit(pml.Weibull, survivors, fixed={"beta": 150})
    steepest = stats.weibull_min(fit.interval().upper["alpha"], scale=150)
    table = fit.quantile([0.1, 0.9])
    assert table.lower.tolist() == pytest.approx([0, steepest.ppf(0.9)], rel=1e-3)
    assert table.upper.tolist() == pytest.approx([steepest.ppf(0.1), np.inf], rel=1e-3)


def test_quantiles_of_a_flat_fit_agree_with_its_survival_band():
    looks = pml.LifetimeData.from_intervals(
        [0, 2, 0, 6, 0, 9], [1, np.inf, 5, np.inf, 7, np.inf], weight=[3, 2, 2, 3, 1, 3]
    )
    fit = pml.fit(pml.Weibull, looks)
    table = fit.quantile([0.1, 0.9], method="profile")
    band = fit.survival([table.upper.iloc[0], table.lower.iloc[1]], method="profile")
    assert fit.status == "limit"
    assert [band.upper.iloc[0], band.lower.iloc[1]] == pytest.approx([0.9, 0.1], rel=1e-3)


def test_an_infinite_estimate_has_no_wald_interval():
    fit = pml.fit(pml.LogLogistic, [0.01, 0.1, 1, 3, 40, 900])
    for table in (fit.mean(method="wald"), fit.hazard(0, method="log")):
        assert np.array_equal(table.iloc[0], [np.inf, np.nan, np.nan], equal_nan=True)
    assert fit.survival(0, method="wald").iloc[0].tolist() == [1, 1, 1]


def test_a_search_that_stalls_on_a_sharp_edge_does_not_open_the_interval():
    """At its limit the fit is a power function that ends at the last failure. The limits are from a grid in SciPy."""
    fit = pml.fit(pml.GeneralizedGamma, pml.datasets.load("aarset"))
    limits = fit.quantile([0.1, 0.5], method="profile")[["lower", "upper"]]
    np.testing.assert_allclose(limits, [[1.25, 7.57], [24.04, 41.38]], atol=0.01)
