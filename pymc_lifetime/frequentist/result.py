"""A point estimate, and what can be asked of it."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetime._utils.parallel import Seed
from pymc_lifetime.data.lifetime_data import describe
from pymc_lifetime.distributions.frozen import FrozenDistribution
from pymc_lifetime.errors import Advice, FitError, warn
from pymc_lifetime.frequentist import group_effects, intervals, percentiles, significance, wald
from pymc_lifetime.frequentist.estimator import METHODS, Estimator, Method
from pymc_lifetime.frequentist.explanation import explain
from pymc_lifetime.frequentist.goodness import goodness_of_fit
from pymc_lifetime.frequentist.predictions import FitPredictions
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.terms import likelihood_sums
from pymc_lifetime.model.validity import invalidity
from pymc_lifetime.optimize.fixed_values import contradiction
from pymc_lifetime.optimize.optimum import Status
from pymc_lifetime.results.confidence import Confidence, IntervalMethod, Side
from pymc_lifetime.results.model_notes import model_notes, prior_lines, with_ratios
from pymc_lifetime.results.summary import Summary
from pymc_lifetime.results.units import Covariates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The command line runs the bootstrap unasked.
_NO_HESSIAN = Advice(
    "The likelihood's Hessian does not describe this estimator: interval() gives bootstrap intervals. With few "
    "failures those can miss their level on one side, so sign off on the bounds of maximum likelihood.",
    "With few failures, bootstrap intervals can miss their level on one side, so sign off on the bounds of maximum "
    "likelihood.",
)


@functools.lru_cache(maxsize=64)
def _blank(names: tuple[str, ...]) -> pd.Series:
    return pd.Series(np.nan, names)


class Fit(FitPredictions):
    """A point estimate with its uncertainty, from `fit`.

    Predictions take the options `method`, `replicates`, `seed`, `n_jobs` and `parametric` of `interval`.
    In a model with groups they are for a typical group, whose effect is 0, unless they are given ``group=label`` for a
    known one or ``new_group=True`` for one not yet seen.

    Attributes
    ----------
    status : str
        ``"interior"``: the gradient is zero and the information positive definite. ``"boundary"``: a
        parameter sits on a closed bound, so a sub-model fits best. ``"limit"``: the supremum lies where a
        parameter runs to 0 or infinity, and `params` is the best point on the way; `notes` say how close it is.
        ``"ridge"``: parameters are redundant, so the maximum is not unique. ``"local"``: the likelihood has no
        upper limit, and this is its best regular peak. Predictions work for all five.
    method : str
        The estimator.

    Examples
    --------
    >>> fit = pml.fit(pml.Exponential, [10, 20, 30, 40])
    >>> fit.status, fit.params.round(6).to_dict(), fit.se.round(6).to_dict()
    ('interior', {'lam': 0.04}, {'lam': 0.02})
    """

    def __init__(self, model: Model, estimator: Estimator, start: Mapping[str, float] | None = None) -> None:
        super().__init__(model, estimator, start)
        kind = self._optimum.status
        self.status: Status = "local" if self._optimum.is_local and kind == "interior" else kind
        self.method: Method = estimator.method
        doubt = contradiction(model, self._optimum.value if self.method == "mle" else None)
        self._warnings = list(filter(None, [invalidity(model, self._values) if self._has_estimate else None, doubt]))
        for words in self._warnings:
            warn(words, stacklevel=3)

    def _series(self, values: np.ndarray) -> pd.Series:
        # pandas copies a Series sooner than it makes one, which takes a seventh of a small fit's time.
        series = _blank(self._model.names).copy()
        array = series.values
        array.setflags(write=True)
        array[:] = values
        return series

    @property
    def params(self) -> pd.Series:
        """The family's parameters, any coefficients, and any `group_sd`. NaN where the data give only a bound."""
        if self._has_estimate:
            return self._series(self._values)
        return self._series(np.array([self._model.fixed.get(name, np.nan) for name in self._model.names]))

    @functools.cached_property
    def _bound(self) -> np.ndarray:
        return wald.bound_parameters(self._optimum, self._values)

    @functools.cached_property
    def _hessian_covariance(self) -> tuple[np.ndarray, np.ndarray]:
        relative, sizes = wald.relative_covariance(self._optimum, self._values)
        if self.status != "interior":
            relative[self._bound], relative[:, self._bound] = np.nan, np.nan
        return relative, sizes

    @property
    def _wald_holds(self) -> float:
        return 1.0 if self._estimator.uses_likelihood else math.nan

    @property
    def cov(self) -> pd.DataFrame:
        """The inverse of the exact observed information.

        It is 0 for a fixed parameter. It is NaN where Wald theory fails, for which `notes` give the reason.
        """
        (relative, sizes), names = self._hessian_covariance, list(self._model.names)
        with np.errstate(over="ignore"):
            return pd.DataFrame(relative * sizes * sizes[:, None] * self._wald_holds, names, names)

    @property
    def se(self) -> pd.Series:
        """Standard errors: the roots of the diagonal of `cov`."""
        relative, sizes = self._hessian_covariance
        return self._series(np.sqrt(relative.diagonal()) * sizes * self._wald_holds)

    @functools.cached_property
    def loglik(self) -> float:
        """The log-likelihood at `params`, whichever estimator found them."""
        if self.method == "mle":
            return self._optimum.value
        objective = self._optimum.objective
        loglik = type(objective)(objective.space, likelihood_sums(self._model))
        return loglik(self._optimum.point[None]).value.item()

    @property
    def _n_free(self) -> int:
        return len(self._model.estimated)

    @property
    def aic(self) -> float:
        """``2 k - 2 loglik``, for `k` parameters that are not fixed."""
        return 2 * self._n_free - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """``aic + 2 k (k + 1) / (n - k - 1)`` for `n` units, and infinite if they are too few."""
        k, n = self._n_free, self._model.n_units
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf

    @property
    def bic(self) -> float:
        """``k log n - 2 loglik``, for `n` units."""
        return self._n_free * math.log(self._model.n_units) - 2 * self.loglik

    @property
    def distribution(self) -> FrozenDistribution:
        """The fitted distribution; in a regression, that of the reference unit."""
        if not self._has_estimate:
            raise FitError("These data give a one-sided bound, but no estimate and so no fitted distribution.")
        return FrozenDistribution(self._model.law, list(self._model.predictors.split(self._values)[0]))

    @property
    def notes(self) -> list[str]:
        """In words: what the status means, why a standard error is missing, and anything that the fit warned of."""
        notes = explain(self._optimum, self._values, self._bound, np.isnan(self._hessian_covariance[0].diagonal()))
        if not self._estimator.uses_likelihood:
            notes.append(_NO_HESSIAN)
        return self._warnings + notes

    def interval(
        self,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        side: Side = "both",
        replicates: int = 999,
        seed: Seed = 0,
        n_jobs: int | None = None,
        parametric: bool = True,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str, optional
            ``"profile"``: the values at which twice the drop in log-likelihood is below the chi-square
            quantile. ``"modified"``: the same after removing the bias of small samples, by the modified
            likelihood root r*. It is exact where an exact interval exists, and at least as wide as
            "adjusted" where its theory fails. With groups it is a profile whose cutoff allows for their number.
            ``"adjusted"``: "profile" with its quantile times
            ``1 + (k + 0.5) / failures``. ``"wald"``: estimate ± z se. ``"log"``: Wald on the unconstrained
            scale. ``"bootstrap"``: percentiles of refits. The default is "modified" for the MLE, "log"
            (Laplace) for MAP, or "profile" if MAP is not interior, and "bootstrap" for the other estimators.
            Beyond 20,000 distinct rows, a sharp interior MLE defaults to "log", which then agrees with it. A
            prediction that is too curved for that keeps "modified".
        side : {"both", "lower", "upper"}
            Which limits are wanted. The other is the end of the parameter's range.
        replicates, seed, n_jobs
            For the bootstrap.
        parametric : bool
            Whether the bootstrap draws from the fit, censored as the data were, or resamples units or groups.

        Returns
        -------
        DataFrame
            `lower` and `upper` by parameter. A profile that never closes gives 0 or infinity. A Wald limit
            that does not hold is NaN, and ``attrs["notes"]`` says why. ``attrs["method"]`` says in words
            how the limits were found.

        Examples
        --------
        >>> survivors = pml.LifetimeData.from_events([500], [False], weight=[10])
        >>> fit = pml.fit(pml.Weibull, survivors, fixed={"alpha": 2})
        >>> fit.interval(side="lower").loc["beta"].round(2).tolist()
        [913.52, inf]
        """
        method = intervals.interval_method(method, self._estimator, self._optimum)
        confidence, model, words = Confidence.checked(level, side), self._model, intervals.INTERVALS[method]
        tail, domains = confidence.tail, model.parameters
        with np.errstate(all="ignore"):
            if method == "bootstrap":
                options = (replicates, seed, n_jobs, parametric)
                estimates = percentiles.bootstrap_estimates(model, self._estimator, self._values, *options)
                ends = percentiles.percentile_limits(estimates, tail)
            elif method in ("wald", "log"):
                ends = wald.wald_limits(domains, self._values, self.se.to_numpy(), confidence.z, method == "log")
            else:
                ends, words = intervals.parameter_limits(self._cutoffs, method, confidence)
        ends = confidence.limits(self._values, ends, *np.transpose([(each.low, each.high) for each in domains]))
        ends = np.where([name in model.fixed for name in model.names], self._values, ends)
        table = pd.DataFrame({"lower": ends[0], "upper": ends[1]}, list(model.names))
        table = self._naming_plan(table, method, parametric)
        table.attrs.update(notes=self.notes, method=words)
        return table

    def group_effects(self) -> pd.DataFrame:
        """Each group's estimated effect, on the scale of the model's `effect`.

        Returns
        -------
        DataFrame
            By group: the `estimate`, which is about the effect's median given the group's rows (from its first three
            moments), and its error `se`, which allows for the estimated parameters.
            If `group_sd` is estimated as 0, so is each effect, with no `se`.

        Examples
        --------
        >>> fit = pml.fit(pml.Weibull, pml.datasets.load("kidney"), formula="sex", effect="ph", group="id")
        >>> int(fit.group_effects().estimate.idxmin())
        21
        """
        return group_effects.effects_table(self._optimum)

    def plot(self, *, level: float | None = 0.95, covariates: Covariates = None) -> "Figure":
        """A one-page overview, as a matplotlib figure. `pymc_lifetime.plots` has the single plots.

        A regression shows its groups, and any units given as `covariates`. `level` is that of the bands.
        With random intercepts those units are in a typical group; the single plots take `group` for a known one.
        """
        from pymc_lifetime.plots.overview import overview  # Slow to import.

        return overview(self, level, covariates)

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """The profile log-likelihood: the highest one with `name` held at each of `values`.

        It is NaN where the other parameters then have no estimate.

        Examples
        --------
        >>> fit = pml.fit(pml.Weibull, [12, 19, 27, 34])
        >>> fit.profile("alpha", [1, 3]).round(3).tolist()
        [-16.542, -14.041]
        """
        if self.method != "mle":
            raise ValueError("a profile likelihood needs a fit by method='mle'")
        grid, heights = np.atleast_1d(np.asarray(values, dtype=float)), []
        for value in grid:
            try:
                heights.append(self._estimator(self._model.fixing({name: value}))[0].value)
            except FitError:
                heights.append(np.nan)
        return pd.Series(heights, pd.Index(grid, name=name), name="loglik")

    def gof(self, replicates: int = 499, seed: Seed = 0, n_jobs: int | None = None) -> pd.DataFrame:
        """Goodness of fit: the Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling distances.

        Each compares the fit with the Kaplan-Meier or Turnbull estimate. With covariates or truncation, each
        row is first measured in its own cumulative hazard, and a gap from the Kaplan-Meier estimate is weighted by
        the share of units that are still followed.

        Parameters
        ----------
        replicates, seed, n_jobs
            For the bootstrap, which draws from the fit, censors as the data were, and fits again.
            With no replicates there are no p-values.

        Returns
        -------
        DataFrame
            For "ks", "cvm" and "ad": the `statistic` and its bootstrap `p_value`. For complete data,
            `naive_p_value` is Kolmogorov's asymptotic one. It takes the parameters as known, and is too large.
            Printed, the table names the plan of follow-up that the bootstrap assumed.

        Examples
        --------
        >>> fit = pml.fit(pml.GeneralizedLinearExponential, pml.datasets.load("aarset"))
        >>> fit.gof(replicates=99).loc["ks"].round(4).to_dict()
        {'statistic': 0.1799, 'p_value': 0.01, 'naive_p_value': 0.0787}
        """
        return goodness_of_fit(self._model, self._estimator, self._values, replicates, seed, n_jobs)

    @functools.cached_property
    def _p_values(self) -> pd.Series:
        """Of the estimated coefficients, by the method of the default intervals."""
        model = self._model
        names = [name for name in model.predictors.coefficients if name not in model.fixed]
        if not names or intervals.interval_method(None, self._estimator, self._optimum) == "log":
            return significance.normal_p_values(self.params[names] / self.se[names])
        return pd.Series(significance.coefficient_p_values(self._cutoffs, names), names)

    def term_tests(self, replicates: int = 999, seed: Seed = 0, n_jobs: int | None = None) -> pd.DataFrame:
        """A likelihood-ratio test for each term of the formula: that all its coefficients are 0, given the others.

        It is corrected for small samples as `frequentist.likelihood_ratio_test` is.

        Parameters
        ----------
        replicates, seed, n_jobs
            For the bootstrap, which tests a term of several columns if there are few failures.

        Returns
        -------
        DataFrame
            By term: the `statistic` before any correction, `df` and `p_value`. NaN if the model has no estimate
            without the term.

        Examples
        --------
        >>> pml.fit(pml.Weibull, pml.datasets.load("kidney"), formula="sex + disease").term_tests().df.to_dict()
        {'sex': 1, 'disease': 3}
        """
        if self.method != "mle" or not self._model.predictors.designs:
            raise ValueError("term_tests needs a fit with a formula, by method='mle'")
        return significance.term_tests(self._cutoffs, replicates, seed, n_jobs)

    def summary(self, level: float = 0.95) -> Summary:
        """Estimates, standard errors and default intervals. Printed, it adds the status in words.

        A regression by maximum likelihood adds each coefficient's `p_value`, for the hypothesis that it is 0. That is
        below ``1 - level`` just when the interval leaves out 0.

        Examples
        --------
        >>> pml.fit(pml.Exponential, [10, 20, 30, 40]).summary()
        Exponential by maximum likelihood
        4 units: 4 exact
        ...
        """
        model = self._model
        table, notes = pd.DataFrame({"estimate": self.params}), self.notes + model_notes(model)
        if self._estimator.uses_likelihood:
            limits = self.interval(level)
            table = table.assign(se=self.se, lower=limits.lower.to_numpy(), upper=limits.upper.to_numpy())
            notes.append(f"Intervals: {100 * level:g}%, {limits.attrs['method']}.")
        if self.method == "mle" and model.predictors.designs:
            table = table.assign(p_value=self._p_values)
        notes += prior_lines(model, {prior.name: prior.words for prior in model.priors.values()})
        # The command line leaves out the status. Where it matters, the notes say what it means.
        heading = [
            f"{model.law.name} by {METHODS[self.method]}",
            describe(self.data),
            Advice(f"status {self.status}, ", "")
            + f"log-likelihood {self.loglik:.6f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        return Summary(with_ratios(table, model), heading, notes)
