"""Our speed beside the peers', in one run on fresh data. Needs the extra "benchmark"."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings

import arviz as az
import autograd.numpy as anp
import lifelines
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import surpyval
from scipy import stats

import pymc_lifetime as pml
from tests.benchmarks import by_hand
from tests.benchmarks.common import data_sets, options
from tests.cases import PAPERS_FAMILIES

rng = np.random.default_rng(0)


def censored(n, life=None):
    life = life or pml.Weibull.freeze(1.7, 1)
    lifetimes, ends = life.rvs(n, rng), rng.exponential(3 * life.median(), n)
    return np.minimum(lifetimes, ends), lifetimes <= ends


def seconds(function, *args):
    start = time.perf_counter()
    function(*args)
    return time.perf_counter() - start


def ours(times, failed, family=pml.Weibull):
    fit = pml.fit(family, pml.LifetimeData.from_events(times, failed))
    return fit.params, fit.se


def weibull(args):
    fitters = {
        "ours": ours,
        "surpyval": lambda t, failed: surpyval.Weibull.fit(t, c=1 - failed.astype(int)),
        "lifelines": lambda t, failed: lifelines.WeibullFitter().fit(t, failed, timeline=[1.0]),
        "SciPy": lambda t, failed: stats.weibull_min.fit(stats.CensoredData.right_censored(t, ~failed), floc=0),
    }
    for fitter in fitters.values():
        fitter(*censored(50))
    for n, repeats in ((50, 60), (10_000, 60), (1_000_000, 3)):
        samples = [censored(n) for _ in range(repeats)]
        times = {name: np.median([seconds(fitter, *sample) for sample in samples]) for name, fitter in fitters.items()}
        lead = min(list(times.values())[1:]) / times["ours"]
        print(
            f"Weibull, {n} rows:",
            *(f"{name} {1e3 * t:.4g} ms," for name, t in times.items()),
            f"{lead:.1f} times",
        )


def custom(args):
    """Autograd has no derivative of the incomplete gamma in its shape, so that one comes from lifelines' helper."""
    from autograd.scipy.special import gammaln
    from autograd_gamma import gammainc

    def lower_gamma(s, z):
        return gammainc(s, z) * anp.exp(gammaln(s))

    sets = data_sets(args.folder).values()
    for family in PAPERS_FAMILIES:
        names, formula = list(family.parameters), by_hand.CUMULATIVE_HAZARDS[family]
        theirs = surpyval.CustomDistribution(
            family.__name__,
            lambda x, *params, formula=formula: formula(anp, lower_gamma, x, *params),
            [f"{name}_" for name in names],
            ((0, None),) * len(names),
            (0, np.inf),
        )

        def peer(data, theirs=theirs):
            kinds = np.select([data.exact, data.right_censored, data.lower == 0], [0, 1, -1], 2)
            low, high = (
                np.where(kinds == -1, data.upper, data.lower),
                np.where(kinds == 1, data.lower, data.upper),
            )
            x = np.column_stack([low, high]) if (kinds == 2).any() else low
            theirs.fit(x, c=kinds, n=data.weight.astype(int), **({"tl": data.entry} if data.entry.any() else {}))

        mine, peers = [], []
        for data in sets:
            pml.fit(family, data)
            mine.append(seconds(lambda data=data, family=family: pml.fit(family, data).se))
            try:
                peers.append(seconds(peer, data))
            except Exception:
                peers.append(np.nan)
        print(
            f"{family.__name__}: ours {1e3 * np.median(mine):.3g} ms, surpyval {1e3 * np.nanmedian(peers):.3g} ms "
            f"({np.isnan(peers).sum()} errors), {np.nanmedian(peers) / np.median(mine):.0f} times"
        )


def cold(args):
    calls = [f"pml.fit(pml.{name}, data).se" for name in ("Weibull", "Gamma", *(f.__name__ for f in PAPERS_FAMILIES))]
    for call in [*calls, "pml.compare(data)"]:
        script = (
            "import time, numpy as np, pymc_lifetime as pml; t = np.random.default_rng(0).weibull(2, 100);"
            "start = time.perf_counter(); data = pml.LifetimeData.from_events(t.clip(0, 1.2), t < 1.2);"
            f"{call}; print(round(time.perf_counter() - start, 2))"
        )
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            print(call, subprocess.check_output([sys.executable, "-c", script], env=env, text=True).strip(), "s")


def large(args):
    for family in (pml.Weibull, pml.GeneralizedLinearExponential):
        ours(*censored(100), family)
        for n in (10**5, 10**6, 10**7):
            sample = censored(n, pml.GeneralizedLinearExponential.freeze(1, 1, 0.8))
            elapsed = seconds(ours, *sample, family)
            tracemalloc.start()
            ours(*sample, family)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{family.__name__}, {n} rows: {1e9 * elapsed / n:.0f} ns and {peak / n:.0f} bytes a row")


def slash(args):
    point, x = np.array([3, 1.5, 3.0]), pt.dvector()
    t = pytensor.shared(pml.SlashLindleyRayleigh.freeze(*point).rvs(100_000, rng))
    graphs = {
        "ours": pm.logp(pml.SlashLindleyRayleigh.dist(x[0], x[1], x[2]), t),
        "pt.gammainc": by_hand.slash_logpdf(t, x[0], x[1], x[2]),
    }
    for name, logp in graphs.items():
        function = pm.compile([x], [logp.sum(), pytensor.grad(logp.sum(), x)])
        print(f"slash logp and gradient, {name}: {1e4 * min(seconds(function, point) for _ in range(8)):.0f} ns a row")


def sampling(args):
    """The least bulk ESS of the parameters, over the seconds of sampling and over all seconds."""
    options = {"chains": 4, "cores": 1, "random_seed": 1, "progressbar": False, "nuts_sampler": "pymc"}
    for family, truth in by_hand.TRUTHS.items():
        times, failed = censored(100, family.freeze(*truth))
        runs = {
            "ours": lambda f=family, t=times, e=failed: (
                pml.sample(f, pml.LifetimeData.from_events(t, e), **options).idata
            ),
            "by hand": lambda f=family, t=times, e=failed: pm.sample(model=by_hand.model(f, t, e), **options),
        }
        for name, run in runs.items():
            start = time.perf_counter()
            idata = run()
            whole, ess = (
                time.perf_counter() - start,
                min(float(az.ess(idata.posterior[x].to_numpy())) for x in family.parameters),
            )
            print(
                f"{family.__name__}, {name}: {ess / idata.posterior.attrs['sampling_time']:.0f} ESS/s sampling, "
                f"{ess / whole:.0f} ESS/s in all, {int(idata.sample_stats['diverging'].sum())} divergences"
            )


def study(args):
    methods, truth = ["mle", "lse", "wlse", "cvm", "ad"], {"c": 0.5, "b": 0.5, "xi": 2}
    start = time.perf_counter()
    table = pml.simulation_study(
        pml.GeneralizedLinearExponential, truth, [20, 50, 80, 120], methods, replicates=2000, seed=0, n_jobs=2
    )
    print(f"40,000 fits, 8,000 with intervals: {time.perf_counter() - start:.0f} s, {table.failed.sum() // 3} failed")


def main():
    parts = {part.__name__: part for part in (weibull, custom, cold, large, slash, sampling, study)}
    args = options(__doc__, folder=None, parts=",".join(parts))
    warnings.simplefilter("ignore")
    for name in args.parts.split(","):
        parts[name](args)


if __name__ == "__main__":
    main()
