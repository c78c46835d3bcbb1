"""New data sets like the observed one, and refits to them."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_lifetime import functions
from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.data.nonparametric import product_limit
from pymc_lifetime.errors import DataError, FitError
from pymc_lifetime.evaluation.kernel import elementwise
from pymc_lifetime.parallel import Seed, run_all, spawn_seeds
from pymc_lifetime.problem import Problem

_MAX_UNITS = 10**7


class Scheme:
    """How the data were observed, as far as the rows show it, to be repeated on new lifetimes.

    Each unit keeps its truncation and covariates. A survivor keeps the end of its follow-up. A failed unit's
    is drawn from the Kaplan-Meier estimate of those ends, beyond its failure (Davison and Hinkley 1997).
    If all survivors were stopped at the last failure, the test is repeated to the same number of failures.
    """

    def __init__(self, data: LifetimeData) -> None:
        if data.weight.sum() > _MAX_UNITS:
            raise DataError(f"a parametric bootstrap draws each unit, and takes at most {_MAX_UNITS:,}")
        watched = ~(data.right_censored & (data.lower <= data.entry))
        self.rows = np.repeat(np.arange(len(data)), (data.weight * watched).astype(int))
        # In a fixed order, so that the order of the rows does not change the result of a seed.
        self.rows = self.rows[
            np.lexsort([column[self.rows] for column in (data.entry, data.upper, data.lower)])
        ]
        units = self.units = data[self.rows]
        self.last_seen = np.where(units.right_censored, units.lower, units.upper)
        ends = LifetimeData.from_events(self.last_seen, units.right_censored, entry=units.entry)
        self.end_times, _, _, self.end_survival = product_limit(ends)
        stops = self.end_times.tolist()
        self.is_type_two = bool(units.exact.any() and (units.exact | units.right_censored).all()) and (
            stops == [units.lower[units.exact].max()] and not units.entry.any()
        )

    def _ends(self, lifetimes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        units = self.units
        if self.is_type_two:
            return np.full(len(units), np.sort(lifetimes)[units.exact.sum() - 1])
        before = np.append(1.0, self.end_survival)[np.searchsorted(self.end_times, self.last_seen)]
        drawn = np.searchsorted(-self.end_survival, -before * rng.random(len(units)))
        ends = np.where(before > 0, np.append(self.end_times, np.inf)[drawn], np.inf)
        return np.where(units.right_censored, units.lower, ends)

    def observe(self, lifetimes: np.ndarray, rng: np.random.Generator) -> LifetimeData:
        units = self.units
        ends, (lower, upper) = self._ends(lifetimes, rng), self._windows(lifetimes)
        if self._is_current_status:
            ends = self.last_seen
        survived = lifetimes > ends
        lower, upper = np.where(survived, ends, lower), np.where(survived, np.inf, np.minimum(upper, ends))
        return LifetimeData(lower, upper, units.entry, units.cutoff, np.ones(len(units)))

    @functools.cached_property
    def _is_current_status(self) -> bool:
        """Each unit was looked at once."""
        return bool(
            (self.units.right_censored | (self.units.lower == 0)).all()
            and not self.units.right_censored.all()
        )

    def _windows(self, lifetimes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each unit's inspections would show of a failure at `lifetimes`, were they never to end."""
        units = self.units
        found = ~units.exact & ~units.right_censored
        if not found.any():
            return lifetimes, lifetimes
        if self._is_current_status:
            return np.zeros(len(units)), self.last_seen
        low, high = units.lower[found], units.upper[found]
        visits = np.unique([0, *low, *high, np.inf])
        shared = (np.searchsorted(visits, high) - np.searchsorted(visits, low) == 1).all()
        if shared and (not units.exact.any() or high.max() <= units.lower[units.exact].min()):
            # One schedule for all. Exact times beyond it show that it ends in continuous watching.
            after = np.searchsorted(visits, lifetimes)
            exact = units.exact.any() & (lifetimes > high.max())
            return np.where(exact, lifetimes, visits[after - 1]), np.where(exact, lifetimes, visits[after])
        # Each unit's own visits are continued in both directions at the pace of its window, or at the usual pace.
        pace = np.where(found, units.upper - units.lower, np.median(high - low))
        upper = self.last_seen + pace * np.ceil((lifetimes - self.last_seen) / pace)
        exact = units.exact | (units.right_censored & (units.exact.sum() > found.sum()))
        return np.where(exact, lifetimes, np.maximum(upper - pace, 0)), np.where(exact, lifetimes, upper)


def row_parameters(problem: Problem, values: np.ndarray, rows: Any = slice(None)) -> list[Any]:
    """The parameters of `problem.row_law` for the chosen rows."""
    k = len(problem.law.names)
    return [*values[:k], *([] if problem.matrix is None else [problem.matrix[rows] @ values[k:]])]


def simulate(problem: Problem, values: np.ndarray, scheme: Scheme, rng: np.random.Generator) -> Problem:
    units, params = scheme.units, row_parameters(problem, values, scheme.rows)
    hazards = rng.standard_exponential(len(units))
    lifetimes = elementwise(
        functions.time_within, problem.row_law, hazards, units.entry, units.cutoff, *params
    )
    return problem.with_data(scheme.observe(lifetimes, rng), scheme.rows)


def resample(problem: Problem, rng: np.random.Generator) -> Problem:
    data = problem.data
    counts = rng.multinomial(int(data.weight.sum()), data.weight / data.weight.sum()).astype(float)
    return problem.with_data(
        LifetimeData(data.lower, data.upper, data.entry, data.cutoff, counts), np.arange(len(data))
    )


def _replicate(
    draw: Callable[..., Problem], statistic: Callable[[Problem], Any], seed: np.random.SeedSequence
) -> Any:
    try:
        return statistic(draw(np.random.default_rng(seed)))
    except (FitError, np.linalg.LinAlgError):
        return None


def bootstrap(
    problem: Problem,
    values: np.ndarray,
    statistic: Callable[[Problem], Any],
    replicates: int,
    seed: Seed,
    n_jobs: int | None,
    parametric: bool = True,
) -> np.ndarray:
    """`statistic` of each replicate for which an estimate exists. The others are counted in a warning."""
    if replicates < 1:
        raise ValueError(f"replicates must be at least 1, not {replicates}")
    if parametric:
        draw = functools.partial(simulate, problem, values, Scheme(problem.data))
    else:
        draw = functools.partial(resample, problem)
    results = run_all(
        functools.partial(_replicate, draw, statistic), spawn_seeds(seed, replicates), n_jobs, "Bootstrap"
    )
    found = [result for result in results if result is not None]
    if len(found) < replicates / 2:
        raise FitError(
            f"The bootstrap fails: {replicates - len(found)} of {replicates} replicates have no estimate."
        )
    if len(found) < replicates:
        warnings.warn(
            f"{replicates - len(found)} of {replicates} bootstrap replicates have no estimate; the result rests on the rest",
            stacklevel=4,
        )
    return np.array(found)


def tail_share(simulated: np.ndarray, observed: Any) -> Any:
    """The Monte Carlo p-value. Ties, as at 0 on a boundary, count against rejection."""
    return (1 + (simulated >= observed - 1e-7).sum(axis=0)) / (1 + len(simulated))
