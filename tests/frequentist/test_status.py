"""A fit's status, notes and numbers say only what is known."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import optimize, special, stats

import pymc_lifetime as pml
from pymc_lifetime.cli import main
from tests.designs import events, intervals

g, load = pml.generators, pml.datasets.load
SURVIVORS = events([1000], [0], weight=[20])


def highest(loglik, start):
    return -optimize.minimize(lambda x: -loglik(*x), start, method="Nelder-Mead", tol=1e-9).fun


def claimed_shortfall(fit):
    return 1e-4 if "within 1e-4" in fit.notes[0] else float(re.search(r"up to about (\S+) higher", fit.notes[0])[1])


def exponential_integral_limit(data):
    """As alpha falls with ``alpha * power = c``, an exponentiated gamma's F tends to ``exp(-c E1(beta t))``."""
    t, failed = data.lower, data.exact

    def loglik(log_c, log_beta):
        log_cdf = -np.exp(log_c) * special.exp1(np.exp(log_beta) * t)
        return np.where(failed, log_cdf + log_c - np.exp(log_beta) * t - np.log(t), np.log1p(-np.exp(log_cdf))).sum()

    return highest(loglik, [0, -5])


def frechet_limit(data):
    def loglik(log_shape, log_scale):
        life = stats.invweibull(np.exp(log_shape), scale=np.exp(log_scale))
        return data.weight @ np.where(data.exact, life.logpdf(data.lower), life.logsf(data.lower))

    return highest(loglik, [0, 10])


@pytest.mark.parametrize(
    ("family", "data", "supremum"),
    [
        (g.exponentiated(pml.Gamma), load("kidney"), exponential_integral_limit),
        (g.exponentiated(pml.Weibull), load("genfan"), frechet_limit),
        (g.hazard_power(pml.LogLogistic), load("aarset"), lambda data: pml.fit(pml.Weibull, data).loglik),
        # Fewer have failed at the later looks, so the best F is the constant 2/5.
        (pml.Weibull, intervals([0, 0, 5, 7, 9], [3, 4, *[np.inf] * 3]), lambda _: np.log(0.4**2 * 0.6**3)),
    ],
    ids=["exponential integral", "Frechet", "Weibull", "constant"],
)
def test_a_limit_is_as_close_to_its_supremum_as_it_says(family, data, supremum):
    fit = pml.fit(family, data)
    assert fit.status == "limit"
    # The gamma's tail has eight digits left at a shape of 1e-8.
    assert -1e-5 < supremum(data) - fit.loglik < claimed_shortfall(fit) < 0.1
    life = fit.distribution
    windows = life.sf(data.lower) - life.sf(data.upper)
    rows = np.log(np.where(data.exact, life.pdf(data.lower), windows))
    assert data.weight @ rows == pytest.approx(fit.loglik, abs=1e-6)


def test_redundant_parameters_are_a_ridge_and_no_limit():
    fit = pml.fit(g.marshall_olkin(pml.LogLogistic), load("bladder"))
    assert (fit.status, fit.loglik) == ("ridge", pytest.approx(pml.fit(pml.LogLogistic, load("bladder")).loglik))
    assert "beta and tilt are redundant" in fit.notes[0]


def test_an_unbounded_likelihood_gives_its_best_regular_peak_and_stays_in_a_ranking():
    family, aarset = g.kumaraswamy(pml.Weibull), load("aarset")
    row = pml.compare(aarset, [pml.Weibull, family]).iloc[0]
    assert (row.name, row.status) == ("kumaraswamy(Weibull)", "local")
    assert "has no maximum" in row.note

    def loglik(*logs):
        (alpha, beta, a, b), t = np.exp(logs), aarset.lower
        log_z = alpha * np.log(t / beta)
        z = np.exp(log_z)
        log_cdf = np.where(log_z < -30, log_z, np.log(-np.expm1(-np.maximum(z, 1e-300))))
        rest = (a - 1) * log_cdf + (b - 1) * np.log(-np.expm1(a * log_cdf))
        return np.sum(np.log(a * b * alpha / t) + log_z - z + rest)

    near = np.log([190, 85.2, 0.002, 0.37])
    assert row.loglik == pytest.approx(highest(lambda *steps: loglik(*near + steps), np.zeros(4)), abs=1e-6)
    # With its end on the two longest lives, the density there has no limit.
    spikes = [loglik(*np.log([alpha, 86, 0.35 / alpha, 0.37])) for alpha in (1e6, 1e9, 1e12)]
    assert row.loglik < spikes[0] < spikes[1] - 8 < spikes[2] - 16


def test_an_unbounded_likelihood_with_no_peak_is_refused():
    class Bump(pml.Family):
        """Half the units are exponential, and half log-logistic about the time 3."""

        parameters = {"k": "positive"}

        def cumulative_hazard(t, k):
            return -pt.log(pt.exp(-t / 10) / 2 + pt.sigmoid(-k * pt.log(t / 3)) / 2)

    with pytest.raises(pml.FitError, match="its density can grow without limit at the failure at 3"):
        pml.fit(Bump, [3, 3, 3, 10, 20])


@pytest.mark.parametrize(
    ("family", "data", "fixed"),
    [
        (pml.Exponential, SURVIVORS, {}),
        (pml.Weibull, SURVIVORS, {"alpha": 2}),
        (pml.Lindley, SURVIVORS, {}),
        (pml.Exponential, intervals([0, 0], [3, 4]), {}),
    ],
)
def test_no_number_stands_where_there_is_only_a_bound(family, data, fixed):
    fit = pml.fit(family, data, fixed=fixed)
    assert fit.params.dropna().to_dict() == fit.summary().estimate.dropna().to_dict() == fixed
    for table in (fit.quantile(0.1), fit.mean()):
        estimate, lower, upper = table.iloc[0]
        assert np.isnan(estimate)
        assert (0 < lower < upper == np.inf) if data is SURVIVORS else (0 == lower < upper < np.inf)
    with pytest.raises(pml.FitError, match="no estimate"):
        _ = fit.distribution
    with pytest.raises(pml.FitError, match="no estimate"):
        fit.interval(method="bootstrap")


def test_the_bound_with_no_failure_is_the_exact_one():
    fit = pml.fit(pml.Exponential, SURVIVORS)
    assert fit.mean().lower.item() == pytest.approx(20_000 / -np.log(0.05), abs=0.05)
    assert "exact one-sided bound" in " ".join(str(fit).split())
    row = pml.fit_groups(pml.Exponential, load("imotor"), "temp", quantiles=[0.1]).loc[150]
    assert row[["lam", "B10"]].isna().all()
    assert row.B10_lower == pytest.approx(80_640 * np.log(0.9) / np.log(0.05), abs=0.01)


def test_with_no_estimate_a_ranking_has_no_winner_and_a_plot_no_curve(tmp_path, capsys):
    table = pml.compare(SURVIVORS, [pml.Lindley, pml.Exponential, pml.Weibull])
    assert table.status.tolist() == ["limit", "limit", "failed"]
    assert table[["aic", "delta", "weight"]].isna().all(axis=None)

    figure = pml.fit(pml.Exponential, SURVIVORS).plot()
    for ax in figure.axes[:4]:
        assert np.isnan(ax.lines[0].get_ydata()).all()
        assert len(ax.collections) == 1
    assert not figure.axes[5].lines
    plt.close(figure)

    (path := tmp_path / "life.csv").write_text("hours\n" + "1000+\n" * 20)
    main(["fit", str(path), "--family", "Exponential", "--json"])
    found = json.loads(capsys.readouterr().out)["fit"]
    assert found["parameters"]["lam"]["estimate"] is found["quantiles"][0]["estimate"] is None
    assert found["quantiles"][0]["lower"] > 0
    main(["compare", str(path), "--family", "Lindley", "--family", "Exponential", "--json"])
    assert json.loads(capsys.readouterr().out)["best"] is None


def test_an_unbounded_likelihood_with_no_peak_gives_the_best_limit_that_is_clear_of_the_spike():
    lives = 30 * np.random.default_rng(1).weibull(1.6, 30)
    lower = np.minimum(lives // 8 * 8, 40)
    data = intervals([*lower, 40, 40], [*np.where(lives > 40, np.inf, lower + 8), 40, 40])
    fit, plain = pml.fit(g.beta(pml.Weibull), data), pml.fit(pml.Weibull, data)
    assert fit.status == "limit" and "has no maximum" in fit.notes[0] and "supremum" in fit.notes[1]
    assert plain.loglik < fit.loglik < plain.loglik + 2
    np.testing.assert_allclose(fit.distribution.sf([10, 30, 41]), plain.distribution.sf([10, 30, 41]), atol=0.05)


def test_a_lone_failure_in_a_steep_regression_is_no_spike():
    x = np.append(np.linspace(0, 1, 11), 3)
    noise = np.log(np.random.default_rng(0).exponential(size=12))
    data = events(np.exp(5 + x + noise / 200), True, covariates=pd.DataFrame({"x": x}))
    times, hazards = (pml.fit(pml.Weibull, data, formula="x", effect=effect) for effect in ("aft", "ph"))
    # The two effects are one model, but the log hazard ratio is over 100 in size.
    assert hazards.status == "interior" and hazards.loglik == pytest.approx(times.loglik)
    assert hazards.params.x == pytest.approx(-times.params.alpha * times.params.x)


@pytest.mark.parametrize("count", [3000, 30_000])
def test_a_weibull_has_a_peak_however_many_tie_at_the_last_failure(count):
    times, counts = np.array([8, 9, 13]), np.array([1, 1, count])
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events(times, True, weight=counts))
    # In the score equation, the powers of the two early times vanish.
    assert fit.params["alpha"] == pytest.approx(counts.sum() / np.log(13 / times).sum(), rel=1e-6)
