"""What a user asks to predict, checked and laid out in rows."""

from __future__ import annotations

from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetime._utils.parallel import Seed
from pymc_lifetime.model.combination import Combination, Contrast, Other
from pymc_lifetime.model.description import Model
from pymc_lifetime.model.predictors import Predictors
from pymc_lifetime.results import causes
from pymc_lifetime.results.confidence import IntervalMethod, Side
from pymc_lifetime.results.paths import Path
from pymc_lifetime.results.quantities import Quantity
from pymc_lifetime.results.units import Covariates, Units


class Options(TypedDict, total=False):
    """What predictions take besides their own arguments: six always, five for a fit, three for a posterior."""

    side: Side
    path: pd.DataFrame | None
    minus: Covariates
    divided_by: Covariates
    average: bool | ArrayLike
    without: object
    method: IntervalMethod | None
    replicates: int
    n_jobs: int | None
    parametric: bool
    seed: Seed
    group: object
    new_group: bool


class Request(NamedTuple):
    """One quantity, wanted for each row of `argument`, `given` and the regression's `columns`.

    With a `combination`, those rows are only the parts of the results that are wanted. Units on paths bring their
    own `predictors`.
    """

    quantity: Quantity
    argument: np.ndarray
    given: np.ndarray
    columns: np.ndarray
    combination: Combination | None = None
    predictors: Predictors | None = None

    def parts(self, rows: np.ndarray) -> Request:
        """These rows, each as a result of its own."""
        return self._replace(
            argument=self.argument[rows], given=self.given[rows], columns=self.columns[rows], combination=None
        )

    def take(self, results: np.ndarray) -> Request:
        """These of its results."""
        if self.combination is None:
            return self.parts(results)
        return self._replace(combination=self.combination.take(results))

    @property
    def contrast(self) -> Contrast | None:
        return self.combination and self.combination.contrast

    def by_side(self, flags: ArrayLike) -> np.ndarray:
        """By result and side of its contrast, whether any of its rows has a flag."""
        by_row = np.broadcast_to(flags, self.argument.shape)
        return by_row[:, None] if self.combination is None else by_row[self.combination.members].any(axis=2)

    def back(self, values: np.ndarray) -> np.ndarray:
        """From the scale of `evaluate` to the one that users read."""
        if self.contrast is None:
            return self.quantity.back(values)
        return np.exp(values) if self.contrast == "ratio" else values

    def range(self) -> tuple[ArrayLike, ArrayLike]:
        """What the results lie between under any law."""
        rows = slice(None) if self.combination is None else self.combination.members[:, 0, 0]
        low, high = self.quantity.range(self.argument[rows], self.given[rows])
        if self.contrast == "ratio":
            return np.divide(low, high), np.divide(high, low)
        return (np.subtract(low, high), np.subtract(high, low)) if self.contrast else (low, high)

    def evaluate(self, model: Model, values: np.ndarray, group_effect: ArrayLike = 0.0) -> np.ndarray:
        """The quantity on its own scale, by row of `values` and by result."""
        if self.combination is not None:
            effects = np.broadcast_to(group_effect, (len(values), 1))

            def parts(other: Other, rows: np.ndarray, draws: slice) -> np.ndarray:
                quantity = self.quantity if other is None else Quantity(other, np.exp)
                return self.parts(rows)._replace(quantity=quantity).evaluate(model, values[draws], effects[draws])

            with np.errstate(all="ignore"):
                return self.combination.values(parts, len(values))
        predictors = self.predictors or model.predictors
        params = predictors.row_parameters(values, self.columns, group_effect)
        return self.quantity.evaluate(predictors.row_law, self.argument, self.given, params)


def checked_values(values: ArrayLike, name: str, high: float = np.inf) -> np.ndarray:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if array.ndim > 1 or not len(array) or not np.all((array >= 0) & (array <= high)):
        raise ValueError(f"{name} must be a number, or a flat list of numbers, from 0 to {high:g}, not {values!r}")
    return array


def checked_ages(values: ArrayLike, name: str) -> np.ndarray:
    """`checked_values` that are finite."""
    return checked_values(values, name, np.finfo(float).max)


def request_for(
    model: Model,
    quantity: Quantity,
    name: str,
    argument: np.ndarray,
    given: ArrayLike | None,
    covariates: Covariates,
    options: Options,
) -> tuple[Request, pd.Index]:
    """What a user asks for, and the index of the answer. The options that describe units are taken out."""
    ages = checked_ages(0.0 if given is None else given, "given")
    argument, ages = np.broadcast_arrays(argument, ages)
    others = options.pop("minus", None), options.pop("divided_by", None)
    steady, frame = model.predictors, options.pop("path", None)
    path = None if frame is None else Path.checked(steady, frame, ages.min())
    units = Units.of(model, covariates, *others, options.pop("average", False), path)
    predictors = steady.of_columns(units.rows) if path is None else path.predictors(steady, units.rows)
    # An incidence tells the causes apart, and so leaves them out itself.
    without = options.pop("without", None)
    predictors = predictors if quantity.is_of_cause else causes.designed_out(predictors, without)
    columns = predictors.matrix
    rows = np.tile(argument, len(columns)), np.tile(ages, len(columns)), columns.repeat(len(ages), 0)
    request = Request(quantity, *rows, units.combination(quantity, ages), predictors)
    index = pd.Index(ages if name == "given" else argument, name=name)
    return request, index if units.labels is None else pd.MultiIndex.from_product([units.labels.rename("unit"), index])
