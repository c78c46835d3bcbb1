"""Large data go through in blocks, and ties are looked for in a sample. Neither may lose or misplace a row."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lifetime as pml
from pymc_lifetime.model.data_summary import thinned
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.terms import likelihood_sums
from pymc_lifetime.model.triangle import are_well_apart

ROWS = 70_001


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("order", ["mixed", "survivors first"])
def test_the_likelihood_of_many_rows_of_every_kind_is_scipys(order, layout):
    rng = np.random.default_rng(0)
    x = np.array(rng.normal(size=(ROWS, 2)), order=layout)
    life, kind = rng.weibull(1.5, ROWS) * np.exp(x @ [0.3, -0.2]), rng.choice(3, ROWS, p=[0.3, 0.6, 0.1])
    kind = np.sort(kind) if order == "survivors first" else kind
    lower, upper = life * np.array([0.7, 1, 0.9])[kind], life * np.array([np.inf, 1, 1.2])[kind]
    entry, weight = lower * rng.random(ROWS) * (rng.random(ROWS) < 0.2), rng.integers(0, 3, ROWS)
    table = pd.DataFrame(x, columns=["a", "b"])
    data = pml.LifetimeData.from_intervals(lower, upper, entry, weight=weight, covariates=table)

    fit = pml.fit(pml.Weibull, data, formula="a + b")
    alpha, beta, *effects = fit.params
    law = stats.weibull_min(alpha, scale=beta * np.exp((x - np.average(x, 0, weight)) @ effects))
    by_row = np.where(kind == 1, law.logpdf(lower), np.log(law.sf(lower) - law.sf(upper) + (kind == 1)))
    assert fit.loglik == pytest.approx(weight @ (by_row - law.logsf(entry)), rel=1e-11)


@pytest.mark.parametrize("formula", [None, "x"])
@pytest.mark.parametrize("order", ["mixed", "by time", "by kind"])
def test_ties_are_merged_in_any_order_of_the_rows(order, formula):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.integers(1, 200, ROWS), "failed": rng.random(ROWS) < 0.05, "x": np.arange(ROWS) % 3})
    rows = rows if order == "mixed" else rows.sort_values("t" if order == "by time" else "failed")
    data = pml.LifetimeData.from_events(rows.t, rows.failed, covariates=rows[["x"]])
    sums = likelihood_sums(Model(pml.Weibull, data, formula=formula))
    assert sum(len(part.weight) for part in sums) == len(rows.drop_duplicates(None if formula else ["t", "failed"]))
    assert sum(part.weight.sum() for part in sums) == ROWS


def test_thinning_takes_evenly_spaced_rows_across_blocks():
    data = pml.LifetimeData.from_events(np.ones(ROWS), np.random.default_rng(2).random(ROWS) < 0.4)
    rows, counts = thinned(data, [data.exact], 300)
    np.testing.assert_array_equal(rows, np.flatnonzero(data.exact)[:: int(counts[0])])


def test_columns_are_well_apart_just_when_their_least_eigenvalue_says_so():
    rng = np.random.default_rng(3)
    for _ in range(300):
        p = rng.integers(2, 30)
        columns = rng.normal(size=(60, p))
        columns[:, : rng.integers(2, p + 1)] += rng.normal(size=(60, 1)) * 10 ** rng.uniform(-1, 4)
        columns *= 10 ** rng.uniform(-5, 5, p)
        unit = columns / np.linalg.norm(columns, axis=0)
        assert are_well_apart(np.linalg.qr(columns, mode="r")) == (np.linalg.eigvalsh(unit.T @ unit)[0] > 1e-6)


@pytest.mark.parametrize("formula", ["is_rare", "level"])
@pytest.mark.parametrize("rare", [1, 5, 20])
def test_a_rare_level_is_not_lost_in_the_first_look(rare, formula):
    times, is_rare = 100 * np.random.default_rng(0).weibull(2, 50_000), np.arange(50_000) < rare
    table = pd.DataFrame({"is_rare": is_rare * 1.0, "level": np.where(is_rare, "base", "other")})
    fit = pml.fit(pml.Weibull, pml.LifetimeData.from_events(times, True, covariates=table), formula=formula)
    # Given the shape, each level's scale has a closed form.
    alpha = fit.params["alpha"]
    log_ratio = np.log(np.mean(times[is_rare] ** alpha) / np.mean(times[~is_rare] ** alpha)) / alpha
    assert fit.params.iloc[-1] == pytest.approx(log_ratio if formula == "is_rare" else -log_ratio, abs=1e-7)


def test_a_threshold_that_covariates_move_stays_below_every_failure_of_many():
    rng = np.random.default_rng(0)
    x = rng.normal(size=8000)
    data = pml.LifetimeData.from_events(
        (50 + 100 * rng.weibull(2.5, len(x))) * np.exp(x / 2), True, covariates=pd.DataFrame({"x": x})
    )
    fit = pml.fit(pml.generators.threshold(pml.Weibull), data, formula="x")
    assert (abs(fit.params - [2.5, 100, 50, 0.5]) < 4 * fit.se).all()


@pytest.mark.parametrize("cured", [0, 9000])
@pytest.mark.parametrize(("seed", "cuts"), [(0, [1.5, 100]), (2, [5, 100, 250])])
def test_a_piece_with_few_failures_is_not_lost_in_the_first_look(seed, cuts, cured):
    times = 100 * np.random.default_rng(seed).weibull(2, 30_000)
    data = pml.LifetimeData.from_events(np.append(times, [1e4] * cured), np.arange(len(times) + cured) < len(times))
    fit = pml.fit(pml.generators.cure(pml.piecewise(cuts)) if cured else pml.piecewise(cuts), data)
    exposure = np.diff(np.minimum(times[:, None], [0, *cuts, np.inf])).sum(axis=0)
    rates = np.bincount(np.searchsorted(cuts, times)) / exposure
    np.testing.assert_allclose(fit.params.filter(like="rate"), rates, rtol=1e-6)
