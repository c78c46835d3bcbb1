"""The one description of a model, which fits, posteriors, predictions, plots and storage all read."""

import copy
import functools
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from pymc_lifetime.data.inputs import Data, as_data
from pymc_lifetime.data.lifetime_data import LifetimeData, count
from pymc_lifetime.data.subjects import Lives
from pymc_lifetime.distributions.family import Family, family_of
from pymc_lifetime.errors import DataError
from pymc_lifetime.laws import roles
from pymc_lifetime.laws.law import law_of
from pymc_lifetime.model.causes import anchored
from pymc_lifetime.model.data_summary import summarize
from pymc_lifetime.model.parameterization import REFERENCE_LEVEL
from pymc_lifetime.model.predictors import Formulas, Predictors, Rows
from pymc_lifetime.model.priors import Prior, Priors, given_prior
from pymc_lifetime.model.spread import GROUP_SD, SPREAD
from pymc_lifetime.model.subjects import subject_predictors


class Draws(NamedTuple):
    """A model's values by draw, in the order of its names, and any groups' effects. A fit has one draw."""

    values: np.ndarray
    group_effects: np.ndarray | None = None

    def take(self, which: np.ndarray | int) -> "Draws":
        return Draws(self.values[which], None if self.group_effects is None else self.group_effects[which])


class Model:
    """What is to be estimated, and from what.

    Attributes
    ----------
    given, data
        The data as the user gave them, and with one row for each subject.
    subjects
        Their labels, if the data have any.
    predictors, row_predictors
        Those of units whose covariates stand still, and those of the rows of `data`, which may follow paths.
    law, row_law
        The family's law for these data, and that of a row: the same, under `row_predictors`.
    names, parameters
        The family's parameters, then the coefficients, then any `group_sd`.
    fixed
        The values that the user gave, and 1 for the coefficient of each offset.
    priors
        Those that the user gave, by name. `model.variables` adds the defaults.
    data_summary
        Where the data lie in time.
    """

    def __init__(
        self,
        family: type[Family],
        data: Data,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Priors | None = None,
        formula: Formulas | None = None,
        effect: str = "aft",
        group: str | None = None,
    ) -> None:
        self._family, law, self.given = family, law_of(family), as_data(data)
        lives = None if self.given.subject is None else Lives(self.given)
        self.data = self.given if lives is None else lives.joined(lives.is_first)
        self.subjects = None if lives is None else lives.labels
        law = law.for_data(self.data)
        self.data_summary = summarize(self.data, law)
        self.law = anchored(law, self.data, self.data_summary)
        if lives is None:
            self.predictors = self.row_predictors = Predictors(law, self.data, formula, effect, group)
        else:
            self.predictors, self.row_predictors = subject_predictors(law, lives, formula, effect, group)
        self.row_law, self.names = self.row_predictors.row_law, self.predictors.names
        self.parameters = self.predictors.parameters
        if group is not None:
            if GROUP_SD in self.names:
                raise DataError(f"{GROUP_SD!r} names the spread of the groups; rename the covariate or parameter")
            self.names, self.parameters = (*self.names, GROUP_SD), (*self.parameters, SPREAD)
        self.fixed = self.checked(fixed, "fixed") if fixed else {}
        for name in self.predictors.offsets:
            if self.fixed.setdefault(name, 1.0) != 1:
                raise ValueError(f"the coefficient of {name} is 1; multiply inside offset() for another")
        self.priors = {name: self._prior(name, dist) for name, dist in self.by_name(priors).items()} if priors else {}

    @property
    def family(self) -> type[Family]:
        """The one that was given, with any knots that the data have placed."""
        law = self.predictors.law
        return self._family if law == law_of(self._family) else family_of(law)

    @property
    def has_paths(self) -> bool:
        """Whether some subject has several stretches that the model tells apart."""
        return self.row_predictors is not self.predictors

    @functools.cached_property
    def n_units(self) -> float:
        """The units that carry information: one that was never watched does not."""
        data = self.data
        return count(data, ~(data.right_censored & (data.lower <= data.entry)))

    @functools.cached_property
    def n_failures(self) -> float:
        return count(self.data, ~self.data.right_censored)

    @property
    def estimated(self) -> list[str]:
        """The names of what a summary reports, and what AIC counts."""
        return [name for name in self.names if name not in self.fixed]

    @property
    def pinned(self) -> set[str]:
        """The names of what is not free to run off, since it is fixed or has a prior."""
        return {*self.fixed, *self.priors}

    def by_name(self, given: Mapping[str, roles.Value]) -> dict[str, roles.Value]:
        """What a user gave for some parameters, with "shape" and "scale" as the names that they stand for."""
        return roles.by_name(self.law, dict(given), self.names)

    def checked(self, values: Mapping[str, float], option: str) -> dict[str, float]:
        """The values that a user gave for some parameters under `option`, if they are valid."""
        domains = {parameter.name: parameter for parameter in self.parameters}
        checked = {}
        for name, value in self.by_name(values).items():
            if name not in domains:
                raise ValueError(f"{option} names {name!r}, but the parameters are {list(domains)}")
            checked[name] = float(value)
            if not domains[name].contains(checked[name]):
                raise ValueError(f"{option} has {name} = {value}, but {self.law.name} needs a finite {domains[name]}")
        # A condition may rest on any real parameter, so one that is not given stays unknown.
        unknown = [each for each in self.law.parameters if each.low == -np.inf and each.name not in checked]
        complete = [np.nan if each in unknown else checked.get(each.name, each.typical) for each in self.law.parameters]
        for condition, holds in self.law.conditions(*complete).items():
            if not holds and condition not in map(str, unknown):
                raise ValueError(f"{option} is invalid: {self.law.name} needs {condition}")
        return checked

    def _prior(self, name: str, dist: object) -> Prior:
        if name in self.fixed:
            raise ValueError(f"{name} is fixed, so it cannot have a prior too")
        others = [REFERENCE_LEVEL.name, *(shape.name for shape in self.law.shapes)]
        return given_prior(name, dist, list(dict.fromkeys([*self.names, *others])))

    def row_parameters(self, draws: Draws, rows: Rows = slice(None)) -> list[np.ndarray]:
        """The parameters of `row_law` for the data's own rows. Their last axis runs over those, or has length 1."""
        predictors, groups = self.row_predictors, self.predictors.groups
        if groups is None or draws.group_effects is None:
            return predictors.row_parameters(draws.values, predictors.matrix[rows])
        effects = draws.group_effects[..., groups.codes[rows]]
        return predictors.row_parameters(draws.values, predictors.matrix[rows], effects)

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The same model with more parameters fixed."""
        other = copy.copy(self)
        other.fixed = self.checked({**self.fixed, **self.by_name(values)}, "fixed")
        return other

    def freeing(self, names: Collection[str]) -> "Model":
        other = copy.copy(self)
        other.fixed = {name: value for name, value in self.fixed.items() if name not in names}
        return other

    def without_priors(self, names: Collection[str]) -> "Model":
        other = copy.copy(self)
        other.priors = {name: prior for name, prior in self.priors.items() if name not in names}
        return other

    def with_data(self, data: LifetimeData, rows: np.ndarray) -> "Model":
        """The same model for other lifetimes, whose covariates are those of these `rows`."""
        other = copy.copy(self)
        for cached in ("n_units", "n_failures"):
            vars(other).pop(cached, None)
        other.given = other.data = data
        other.subjects = None if self.subjects is None else self.subjects[rows]
        other.predictors = other.row_predictors = self.predictors.of_rows(rows)
        if self.has_paths:
            other.row_predictors = self.row_predictors.of_rows(rows)
        other.data_summary = summarize(data, self.law)
        return other
