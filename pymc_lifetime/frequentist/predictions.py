"""How a fit answers what `results` asks of either kind of inference: predictions and forecasts."""

import functools
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from pymc_lifetime._utils.parallel import Seed
from pymc_lifetime.frequentist import group_effects, intervals, percentiles
from pymc_lifetime.frequentist.confidence_distribution import confidence_distribution
from pymc_lifetime.frequentist.cutoffs import Cutoffs
from pymc_lifetime.frequentist.estimator import Estimator
from pymc_lifetime.frequentist.existence import has_estimate
from pymc_lifetime.frequentist.failure_counts import draw_counts, has_one_share, lasting_share
from pymc_lifetime.frequentist.group_cutoffs import GroupCutoffs, group_cutoffs
from pymc_lifetime.frequentist.resampling import plan_note
from pymc_lifetime.model.description import Draws, Model
from pymc_lifetime.results.confidence import Confidence, IntervalMethod
from pymc_lifetime.results.forecasts import Forecasts, Uncertainty, counts_by_draw, survivors_hazards
from pymc_lifetime.results.group_choice import Choice, chosen_group
from pymc_lifetime.results.request import Options, Request
from pymc_lifetime.results.summary import Summary


class FitPredictions(Forecasts):
    """An estimate, and the limits of its predictions by each method. `Fit` adds all that is said of the parameters."""

    def __init__(self, model: Model, estimator: Estimator, start: Mapping[str, float] | None) -> None:
        self._model, self._estimator = model, estimator
        self._optimum, self._values = estimator(model, start)
        self._has_estimate = has_estimate(self._optimum)

    @functools.cached_property
    def _cutoffs(self) -> Cutoffs:
        return Cutoffs(self._optimum) if self._model.predictors.groups is None else group_cutoffs(self._optimum)

    def _naming_plan(self, table: pd.DataFrame, method: IntervalMethod, parametric: bool) -> pd.DataFrame:
        """Limits from a parametric bootstrap print the plan that it followed."""
        return Summary(table, notes=[plan_note(self._model)]) if method == "bootstrap" and parametric else table

    def _reported(self, table: pd.DataFrame, options: Options) -> pd.DataFrame:
        method = intervals.interval_method(options.get("method"), self._estimator, self._optimum)
        table = table if self._has_estimate else table.assign(estimate=np.nan)
        return self._naming_plan(table, method, options.get("parametric", True))

    def _estimate(self, request: Request, confidence: Confidence, options: Options) -> np.ndarray:
        method, choice, _ = self._method(options)
        cutoffs, effect = self._cutoffs_for(method, choice)
        if method == "bootstrap":
            ends = percentiles.percentile_limits(self._uncertainty(options)(request), confidence.tail)
        else:
            ends = self._limits(cutoffs, options, confidence, request)
        return np.vstack([request.evaluate(self._model, self._values[None], effect), ends])

    def _limits(self, cutoffs: Cutoffs, options: Options, confidence: Confidence, request: Request) -> np.ndarray:
        """From the likelihood. As the default in large data, Wald's limits serve only results that are straight."""
        method, choice, _ = self._method(options)
        ends = intervals.prediction_limits(cutoffs, method, confidence, request)
        is_short_cut = method == "log" and options.get("method") is None and self._estimator.method == "mle"
        if is_short_cut and len(bent := intervals.bent_results(cutoffs.optimum, confidence, request, ends)):
            cutoffs, _ = self._cutoffs_for("modified", choice)
            ends[:, bent] = intervals.prediction_limits(cutoffs, "modified", confidence, request.take(bent))
        return ends

    def _cutoffs_for(self, method: IntervalMethod, choice: Choice) -> tuple[Cutoffs, float]:
        """The cutoffs of predictions for a group, and the estimate of its effect."""
        if self._model.predictors.groups is None:
            return self._cutoffs, 0.0
        # Only profiles need what `group_cutoffs` searches for.
        cutoffs = GroupCutoffs(self._optimum, None) if method in ("wald", "log", "bootstrap") else self._cutoffs
        return group_effects.cutoffs_for(cast(GroupCutoffs, cutoffs), choice)

    def _method(self, options: Options) -> tuple[IntervalMethod, Choice, dict[str, Any]]:
        """The method of a prediction's interval, its group, and the options for a bootstrap."""
        resampling: dict[str, Any] = {name: value for name, value in options.items() if name != "method"}
        choice = chosen_group(self._model, resampling.pop("group", None), resampling.pop("new_group", False))
        if unknown := set(resampling) - {"replicates", "seed", "n_jobs", "parametric"}:
            raise TypeError(f"a fit's predictions take no option {unknown.pop()!r}")
        return intervals.interval_method(options.get("method"), self._estimator, self._optimum), choice, resampling

    def _uncertainty(self, options: Options) -> Uncertainty:
        (method, choice, resampling), model = self._method(options), self._model
        if method != "bootstrap":
            cutoffs, _ = self._cutoffs_for(method, choice)
            limits = functools.partial(self._limits, cutoffs, options)
            return functools.partial(confidence_distribution, limits, cutoffs.is_exact_bound(method))
        estimates = percentiles.bootstrap_estimates(model, self._estimator, self._values, **resampling)
        effects = group_effects.drawn_effects(model, estimates, choice, resampling.get("seed", 0))
        return lambda request: request.evaluate(model, estimates, effects)

    def _failure_counts(
        self, rows: np.ndarray, horizons: np.ndarray, seed: Seed, options: Options
    ) -> list[tuple[float, np.ndarray]]:
        model, counts, rng = self._model, self._model.data.weight[rows], np.random.default_rng(seed)
        if options.get("method") is None and not has_one_share(model, rows):
            options["method"] = "bootstrap"
        method, choice, resampling = self._method(options)
        if choice is not None:
            raise ValueError("each survivor is in its own group, so a forecast takes no group or new_group")
        hazards = [survivors_hazards(model, self._draws, rows, horizon)[0] for horizon in horizons]
        if method == "bootstrap":
            estimates = percentiles.bootstrap_estimates(model, self._estimator, self._values, seed=seed, **resampling)
            draws = group_effects.with_drawn_effects(model, estimates, rng)
            numbers = [actual for _, actual in counts_by_draw(model, draws, rows, horizons, rng)]
        else:
            request = lasting_share(model, rows, horizons)
            lasting = self._uncertainty(options)(request)
            numbers = [draw_counts(own, counts, shares, rng) for own, shares in zip(hazards, lasting.T, strict=True)]
        return [(-np.expm1(-own) @ counts, actual) for own, actual in zip(hazards, numbers, strict=True)]

    @functools.cached_property
    def _draws(self) -> Draws:
        values, effects = group_effects.fitted_draw(self._optimum, self._values)
        return Draws(values[None], None if effects is None else effects[None])


def cutoffs_of(fit: FitPredictions) -> Cutoffs:
    """For the package's own use, like `model_of`."""
    return fit._cutoffs
