"""The native sampler: its density against PyMC's, its frames, its options, and the path for what it cannot do."""

import os
import pickle
import signal
import threading

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_lifetime as pml
from pymc_lifetime.bayes import nuts
from pymc_lifetime.bayes.landscape import survey
from pymc_lifetime.bayes.names import variable_name
from pymc_lifetime.bayes.pilot import default_scales
from pymc_lifetime.bayes.pymc_model import render
from pymc_lifetime.laws.parameter import Parameter, coefficient
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.frames import Frame
from pymc_lifetime.model.linked_priors import linked_log_prior
from pymc_lifetime.model.posterior_density import PosteriorDensity, Rows
from pymc_lifetime.model.priors import given_prior
from pymc_lifetime.model.terms import likelihood_sums
from pymc_lifetime.model.variables import Variables, link_of
from tests.cases import MIXED, PLAIN, with_covariates

DATA = with_covariates(MIXED, x=np.linspace(-1, 2, 11), kind=list("uvuvuvuvuvw"), site=list("abcabcabcab"))
MODELS = {
    "plain": (pml.Weibull, {}),
    "bounded shape": (pml.GeneralizedLinearExponential, {}),
    "on a boundary": (pml.GeneralizedLinearExponential, {"fixed": {"b": 0}}),
    "published parameters": (pml.LinearExponential, {"priors": {"alpha": pm.Gamma.dist(2, 1)}}),
    "a life": (pml.LogLogistic, {"priors": {"B10": pm.LogNormal.dist(0, 1), "alpha": pm.Uniform.dist(0.5, 4)}}),
    "regression": (pml.LogNormal, {"formula": "x + kind", "fixed": {"kind[T.w]": 0.3}}),
    "a coefficient's prior": (
        pml.Weibull,
        {"formula": "x + kind", "effect": "ph", "priors": {"x": pm.TruncatedNormal.dist(0, 1, upper=2)}},
    ),
    "a composite": (pml.generators.cure(pml.generators.threshold(pml.Weibull)), {"formula": "x", "effect": "ph"}),
    "groups": (pml.Gamma, {"group": "site", "priors": {"group_sd": pm.Normal.dist(0, 1)}}),
    "groups on the odds": (pml.Gamma, {"group": "site", "effect": "po"}),
    "groups and regression": (pml.Weibull, {"group": "site", "formula": "x", "effect": "ph"}),
}


def parts(family, data, **options):
    model = Model(family, data, **options)
    variables = Variables(model, default_scales(model))
    return variables, Rows(variables, likelihood_sums(model))


def linked(variables, values):
    return {prior.name: link_of(prior)(values[prior.name]) for prior in variables.priors}


@pytest.mark.parametrize(("family", "options"), MODELS.values(), ids=MODELS)
def test_the_native_density_and_gradient_are_the_pymc_models(family, options):
    variables, rows = parts(family, DATA, **options)
    density, model = PosteriorDensity(variables, rows, Frame()), render(variables)
    values = [model.rvs_to_values[model[variable_name(prior.name)]] for prior in variables.priors]
    assert set(values) == set(model.value_vars)
    logp = model.logp()
    function = model.compile_fn([logp, *pm.math.pt.grad(logp, values)], inputs=values, mode="FAST_COMPILE")
    points = np.random.default_rng(0).normal(0, 0.6, (3, density.native.size))
    found = density(points)
    for i in range(len(points)):
        point = linked(variables, {name: draws[i] for name, draws in found.variables.items()})
        expected, *slopes = function({value.name: x for value, x in zip(values, point.values(), strict=True)})
        assert found.value[i] == pytest.approx(expected, rel=1e-7)
        np.testing.assert_allclose(found.gradient[i], np.hstack(slopes), rtol=1e-7, atol=1e-9)


def test_small_groups_in_one_table_have_the_density_of_a_table_each(monkeypatch):
    variables, pooled = parts(pml.Weibull, DATA, **MODELS["groups and regression"][1])
    monkeypatch.setattr("pymc_lifetime.model.posterior_density._SMALL_GROUP", 0)
    apart = Rows(variables, likelihood_sums(variables.model))
    assert (len(pooled.tables), len(apart.pooled)) == (0, 0)
    points = np.random.default_rng(0).normal(0, 0.6, (3, 7))
    found, expected = (PosteriorDensity(variables, rows, Frame())(points) for rows in (pooled, apart))
    np.testing.assert_allclose(found.value, expected.value, rtol=1e-12)
    np.testing.assert_allclose(found.gradient, expected.gradient, rtol=1e-10)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_a_frame_changes_the_density_by_its_jacobian_alone(effect):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"x": rng.normal(size=30), "site": np.arange(30) % 5})
    lifetimes = np.exp(2 * table.x + rng.normal(size=5)[table.site]) * rng.weibull(6, 30)
    data = pml.LifetimeData.from_events(lifetimes, True, covariates=table)
    variables, rows = parts(pml.Weibull, data, formula="x", group="site", effect=effect)
    with np.errstate(all="ignore"):
        [frame] = survey(variables, rows).frames
    assert (frame.slope_shares is not None) == (effect == "ph")
    framed, plain = (PosteriorDensity(variables, rows, each) for each in (frame, Frame()))

    def unframed(points):
        return np.column_stack(list(linked(variables, framed(points).variables).values()))

    point, steps = rng.normal(size=(1, 9)), 1e-5 * np.eye(9)
    jacobian = (unframed(point + steps) - unframed(point - steps)) / 2e-5
    found, expected = framed(point), plain(unframed(point))
    assert found.unframed == pytest.approx(expected.value)
    assert found.value == pytest.approx(expected.value + np.linalg.slogdet(jacobian)[1], abs=1e-6)
    np.testing.assert_allclose(
        found.gradient[0], (framed(point + steps).value - framed(point - steps).value) / 2e-5, atol=1e-5
    )


def test_the_draws_have_the_variables_of_the_model_which_is_built_on_first_use(sample):
    post = sample(pml.GeneralizedLinearExponential, DATA, formula="I(x / 2)", group="site", draws=50)
    assert "model" not in vars(post)
    assert set(post.idata.posterior.data_vars) == {x.name for x in (*post.model.free_RVs, *post.model.deterministics)}
    assert post.idata.posterior["group"].to_numpy().tolist() == ["a", "b", "c"]
    assert {"diverging", "energy", "lp", "tree_depth", "acceptance_rate", "step_size"} <= set(post.idata.sample_stats)
    again = pickle.loads(pickle.dumps(post))
    assert again.summary().equals(post.summary())
    assert [x.name for x in again.model.free_RVs] == [x.name for x in post.model.free_RVs]


def test_the_draws_have_the_tails_and_the_log_density_of_a_skewed_posterior():
    """Against a grid. The sampler's settings and the frame's stretch could each bias the draws."""
    family, data = pml.NewExtendedRayleigh, pml.datasets.load("aarset")
    variables, rows = parts(family, data)
    plain = PosteriorDensity(variables, rows, Frame())
    idata = pml.sample(family, data, draws=10_000, random_seed=1, progressbar=False).idata
    points = np.column_stack([np.ravel(x) for x in linked(variables, idata.posterior).values()])
    np.testing.assert_allclose(np.ravel(idata.sample_stats["lp"])[:50], plain(points[:50]).value, rtol=1e-9)

    levels, shapes = np.linspace(-3, 1.5, 90), np.linspace(-30, 20, 500)
    grid = np.stack(np.meshgrid(levels, shapes), axis=-1)
    shares = special.softmax(plain(grid).value).reshape(grid.shape[:2]).sum(axis=1)
    scores = np.interp(points[:, 1], shapes, shares.cumsum() - shares / 2)
    for share in (0.002, 0.02, 0.2, 0.5, 0.8, 0.98, 0.998):
        # Four errors, if a quarter of the draws are effective.
        assert np.mean(scores < share) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 10_000))


def test_a_seed_repeats_on_any_number_of_cores_and_through_python(monkeypatch, capfd):
    def draws(**options):
        return pml.sample(pml.Weibull, PLAIN, draws=50, tune=50, **{"random_seed": 5, **options}).idata.posterior[
            "alpha"
        ]

    first = draws(cores=1)
    assert first.equals(draws(cores=2))
    assert not first.equals(draws(random_seed=np.random.RandomState(6)))
    monkeypatch.delattr(nuts.nutpie._lib, "LogpFunc")
    assert first.equals(draws())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("limit", "kept"), [(0.0, 0.8), (0.99, 0.95)])
def test_long_steps_are_kept_only_if_none_nearly_diverges(monkeypatch, limit, kept):
    def posterior(**options):
        family, data = pml.GeneralizedLinearExponential, pml.datasets.load("aarset")
        return pml.sample(family, data, draws=50, random_seed=1, progressbar=False, **options).idata.posterior

    monkeypatch.setattr("pymc_lifetime.bayes.native_sampling._LEAST_ACCEPTANCE", limit)
    found, given = posterior(), {target: posterior(target_accept=target) for target in (0.8, 0.95)}
    assert [each.attrs["target_accept"] for each in (found, *given.values())] == [kept, 0.8, 0.95]
    assert [target for target, each in given.items() if each["c"].equals(found["c"])] == [kept]


def test_ctrl_c_stops_a_long_run(monkeypatch):
    start = nuts.nutpie.sample

    def start_then_interrupt(*args, **options):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        return start(*args, **options)

    monkeypatch.setattr(nuts.nutpie, "sample", start_then_interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            pml.sample(pml.Weibull, np.arange(1, 30_001), draws=100_000, cores=1, progressbar=False)
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_prior_that_is_no_formula_goes_to_pymc(sample):
    prior = pm.Mixture.dist([0.5, 0.5], pm.Gamma.dist([4, 40], 84))
    post = sample(pml.Exponential, PLAIN, priors={"lam": prior})
    # Six failures in 316 units of time leave nearly all the weight on the first component.
    assert post.summary().loc["lam", "mean"] == pytest.approx(stats.gamma(10, scale=1 / 400).mean(), rel=0.06)


@pytest.mark.parametrize("options", [{"draws": 0}, {"chains": 1.5}, {"target_accept": 1}])
def test_impossible_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pml.sample(pml.Weibull, PLAIN, **options)


def test_a_sampler_that_cannot_start_says_so(monkeypatch):
    monkeypatch.setattr("pymc_lifetime.bayes.native_sampling._SCATTER", np.nan)
    with pytest.raises(pml.FitError, match="cannot start"):
        pml.sample(pml.Weibull, PLAIN, random_seed=1)


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("x", pm.StudentT.dist(3, sigma=2.5)),
        ("alpha", pm.StudentT.dist(3, mu=1, sigma=2.5)),
        ("alpha", pm.Normal.dist(2, 1)),
        ("alpha", pm.TruncatedNormal.dist(2, 1, lower=0.5)),
    ],
)
def test_no_python_runs_inside_the_usual_priors(name, prior, monkeypatch):
    monkeypatch.setattr("pymc_lifetime.compiler.writer._python_callback", lambda op, arity: pytest.fail(op))
    domain = coefficient(name) if name == "x" else Parameter(name)
    given, linked = given_prior(name, prior, [name]).within(domain), np.array([-1.0, 0.3, 2.0])
    link = link_of(given)
    expected = pm.logp(given.dist(), link.inverse(linked)).eval(mode="FAST_COMPILE") + link.log_slope(linked)
    np.testing.assert_allclose(linked_log_prior(given, linked), expected, rtol=1e-7)
