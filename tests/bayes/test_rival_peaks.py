"""A narrow prior with heavy tails has a peak of its own, and the data have theirs. Each must get its weight."""

import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_lifetime as pml

COLUMNS = np.array(list(itertools.product([-0.5, 0.5], repeat=2)) * 16)
ERRORS = np.repeat(stats.norm(0, 0.5).ppf((np.arange(16) + 0.5) / 16), 4)


def exact_shares(columns, log_times, prior):
    """For each coefficient, its chance to exceed 1/2: on a grid, with `mu` flat and `sigma` integrated out."""
    grid = np.union1d(prior.kwds["scale"] * np.sinh(np.linspace(-3.3, 3.3, 61)), np.linspace(0.4, 4, 120))
    cells = prior.logpdf(grid) + np.log(np.gradient(grid))
    places = np.array(list(itertools.product(range(len(grid)), repeat=columns.shape[1])))
    squares = ((log_times - log_times.mean() - grid[places] @ columns.T) ** 2).sum(axis=1)
    log_sigma = np.linspace(-2, 2, 80)
    logs = -(len(columns) - 1) * log_sigma - squares[:, None] / 2 * np.exp(-2 * log_sigma) - log_sigma**2 / 2
    return special.softmax(special.logsumexp(logs, axis=1) + cells[places].sum(axis=1)) @ (grid[places] > 0.5)


@pytest.mark.parametrize(
    ("effects", "degrees", "width"),
    [([2], 10, 0.01), ([2], 20, 0.03), ([2, 2], 10, 0.02), ([2, 0.9], 6, 0.015)],
    ids=["the data win", "two peaks", "both or neither", "one or both"],
)
def test_shrinking_priors_on_coefficients(sample, effects, degrees, width):
    table = pd.DataFrame(COLUMNS, columns=["a", "b"]).iloc[:, : len(effects)]
    log_times = table.to_numpy() @ effects + ERRORS
    priors = {name: pm.StudentT.dist(degrees, sigma=width) for name in table}
    priors |= {"mu": pm.Normal.dist(0, 50), "sigma": pm.LogNormal.dist(0, 1)}
    data = pml.LifetimeData.from_events(np.exp(log_times), True, covariates=table)
    post = sample(pml.LogNormal, data, formula=" + ".join(table), priors=priors, draws=1000)
    expected = exact_shares(table.to_numpy(), log_times, stats.t(degrees, scale=width))
    assert expected.min() > 0.05
    assert [float((post.idata.posterior[name] > 0.5).mean()) for name in table] == pytest.approx(expected, abs=0.04)


def test_the_data_overrule_such_a_prior_in_a_composite(sample):
    x = np.tile(COLUMNS[:, 0], 2)
    data = pml.LifetimeData.from_events(np.exp(2 * x + np.tile(ERRORS, 2)), True, covariates={"x": x})
    family = pml.generators.series(pml.LogNormal, pml.Exponential)
    post = sample(family, data, formula="x", priors={"x": pm.StudentT.dist(4, sigma=0.001)}, draws=300)
    # The prior costs that peak about 35 in log density, and the likelihood gains about 100.
    assert float(post.idata.posterior["x"].median()) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("width", [1.2, 1.58])
def test_a_peak_on_the_corner_of_a_prior(sample, width):
    times = stats.weibull_min(2.2, scale=105).ppf((np.arange(150) + 0.5) / 150)
    priors = {"median": pm.Laplace.dist(400, width), "alpha": pm.LogNormal.dist(0.5, 1)}
    post = sample(pml.Weibull, times, priors=priors, draws=1500)
    median = np.union1d(np.geomspace(60, 450, 150), np.linspace(385, 415, 121))
    shape = np.geomspace(0.2, 4, 100)[:, None]
    logs = stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape)).logpdf(times[:, None, None]).sum(axis=0)
    logs += stats.norm.logpdf(np.log(shape), 0.5) - abs(median - 400) / width + np.log(np.gradient(median))
    share = special.softmax(logs)[:, median > 300].sum()
    assert float((post.idata.posterior["median"] > 300).mean()) == pytest.approx(share, abs=0.03)
    assert any("conflicts with the data" in note for note in post.notes)
