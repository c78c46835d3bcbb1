"""How covariates and groups reach the law of a row. Nothing else knows the coefficients' names or places."""

import copy
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_lifetime.data.columns import refuse_missing
from pymc_lifetime.data.lifetime_data import LifetimeData, is_all, naming_lines
from pymc_lifetime.errors import DataError
from pymc_lifetime.laws import roles
from pymc_lifetime.laws.composites.competing_risks import risks_of
from pymc_lifetime.laws.composites.series import Series
from pymc_lifetime.laws.effects import EFFECTS, Affected, affected, checked_effect, each_affected
from pymc_lifetime.laws.law import Law
from pymc_lifetime.laws.parameter import coefficient
from pymc_lifetime.model.design import Design
from pymc_lifetime.model.layout import Layout
from pymc_lifetime.model.triangle import triangle
from pymc_lifetime.special.elementary import Tensor

Rows = slice | np.ndarray
# One formula, or one for each of "aft", "ph", "po" and the parameters that covariates act on.
Formulas = str | Mapping[str, str]


class Groups(NamedTuple):
    """The covariate that makes the groups, their labels, and the position among those of each row's group."""

    name: str
    labels: pd.Index
    codes: np.ndarray

    @classmethod
    def of(cls, data: LifetimeData, name: str) -> "Groups":
        covariates = data.covariates
        if covariates is None or not isinstance(name, str) or name not in covariates:
            raise DataError(f"group must name a covariate, one of {[] if covariates is None else list(covariates)}")
        codes, labels = pd.factorize(covariates[name], sort=True)
        if (codes < 0).any():
            with naming_lines(data):
                refuse_missing(covariates[name], f"group {name!r}")
        return cls(name, labels if labels.dtype == np.int64 else pd.Index(labels.tolist()), codes)


class Predictor(NamedTuple):
    """One linear predictor: the coefficients at `places` times their columns, plus any group's effect."""

    effect: Affected
    design: Design | None
    places: slice
    has_groups: bool
    # What stands before a column's name in that of its coefficient.
    prefix: str = ""

    @property
    def stretches_time(self) -> bool:
        """Whether it is added to the log of the lifetime: as "aft", or on the only parameter that has a unit."""
        dimensions = {each.name: each.dimension for each in self.effect.base.parameters if each.dimension}
        return self.effect.target == "aft" or dimensions == {self.effect.target: 1}


class Predictors:
    """A family's law under its linear predictors, of which there may be none.

    Attributes
    ----------
    row_law
        The law of one row. Its parameters are the family's and the linear predictors.
    members
        The linear predictors.
    effect
        The effect that groups have.
    coefficients
        Their names, as ``alpha ~ sex`` unless they belong to the model's only effect; on a cause, as ``wear ~ sex``.
        A vector of *values* holds the family's parameters, then these, then the spread of any groups.
    matrix
        A column for each coefficient and a row for each row of the data, measured from the reference unit.
        A subject's row is the mean over its time.
    """

    # Where covariates change, the columns of each stretch, and how much of a unit each stands for.
    _stretches: tuple[np.ndarray, np.ndarray] | None = None

    def __init__(self, law: Law, data: LifetimeData, formula: Formulas | None, effect: str, group: str | None) -> None:
        self.law = self.row_law = law
        self.formula, self.effect = formula, checked_effect(effect)
        self.groups: Groups | None = None
        self.members: list[Predictor] = []
        self.designs: list[Design] = []
        self.coefficients: tuple[str, ...] = ()
        self.parameters, self.names, self.layout = law.parameters, law.names, Layout(law, (), ())
        if formula is not None or group is not None:
            self._add_members(data, group)
        self.matrix = _side_by_side([design.matrix for design in self.designs], len(data))

    def _add_members(self, data: LifetimeData, group: str | None) -> None:
        if isinstance(self.formula, Mapping):
            self.formula = dict(self.formula)
        law, formulas = self.law, by_target(self.law, self.formula, self.effect)
        effects = [target for target in formulas if target in EFFECTS]
        if effects and self.effect not in effects:
            self.effect = effects[0]
        designs: dict[str, Design | None] = {target: Design(text, data) for target, text in formulas.items()}
        if group is not None:
            self.groups = Groups.of(data, group)
            designs.setdefault(self.effect, None)

        # In a fixed order, because effects on the hazard and on the odds do not commute.
        for target in dict.fromkeys(target for target in (*EFFECTS, *law.names) if target in designs):
            design, has_groups = designs[target], self.groups is not None and target == self.effect
            for acting in each_affected(self.row_law, target):
                self.row_law, first = acting, len(self.coefficients)
                owner = "_".join(filter(None, [target * (effects != [target]), acting.cause]))
                prefix = owner and f"{owner} ~ "
                self.coefficients += () if design is None else tuple(prefix + name for name in design.names)
                places = slice(first, len(self.coefficients))
                self.members.append(member := Predictor(acting, design, places, has_groups, prefix))
            if design is not None and design.terms_for_time and not member.stretches_time:
                raise ValueError(f"{design.terms_for_time[0]} describes lifetimes, so it needs 'aft', not {target!r}")
        if len(set(self.coefficients)) < len(self.coefficients):
            raise DataError(f"two coefficients have the same name in {list(self.coefficients)}; rename the covariate")
        if clash := set(self.coefficients) & set(law.names):
            raise DataError(f"the covariate {clash.pop()!r} has the name of a parameter of {law.name}; rename it")

        self.designs = [member.design for member in self.members if member.design is not None]
        self.parameters = (*law.parameters, *map(coefficient, self.coefficients))
        self.names = (*law.names, *self.coefficients)
        widths = tuple(len(self.coefficients[member.places]) for member in self.members)
        self.layout = Layout(self.row_law, widths, tuple(member.has_groups for member in self.members))

    @property
    def reference(self) -> pd.Series | None:
        """The unit whose columns are all 0."""
        if not self.designs:
            return None
        terms = pd.concat([design.reference for design in self.designs])
        return terms[~terms.index.duplicated()]

    @property
    def targets(self) -> set[str]:
        """The effects and the parameters that have a predictor."""
        return {member.effect.target for member in self.members}

    @property
    def covariates(self) -> list[str]:
        """Those that the formulas read, each once."""
        return list(dict.fromkeys(name for design in self.designs for name in design.covariates))

    @property
    def offsets(self) -> list[str]:
        """The coefficients that are 1."""
        return [member.prefix + name for member in self.members if member.design for name in member.design.offsets]

    @property
    def terms(self) -> dict[str, list[str]]:
        """The coefficients of each term of the formulas."""
        return {
            member.prefix + term: [member.prefix + name for name in names]
            for member in self.members
            if member.design
            for term, names in member.design.terms.items()
        }

    @property
    def levels_without_failures(self) -> list[str]:
        return list({words: None for design in self.designs for words in design.levels_without_failures})

    @property
    def group_effect(self) -> Affected:
        """The family's law under that predictor alone which the groups' effects enter."""
        # It only guides searches and samplers, for which an effect on all causes together is near enough.
        risks = risks_of(self.law)
        return affected(self.law if risks is None else self.law.under(lambda _: Series(risks.parts)), self.effect)

    def group_means(self, columns: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """By group, the mean of those `columns` whose predictor its effect enters, and 0 for the others."""
        assert self.groups is not None
        totals = np.zeros((len(self.groups.labels), columns.shape[1]))
        for member in (member for member in self.members if member.has_groups):
            np.add.at(totals[:, member.places], self.groups.codes, columns[:, member.places] * weight[:, None])
        return totals / np.maximum(np.bincount(self.groups.codes, weight), 1)[:, None]

    def of_rows(self, rows: np.ndarray) -> "Predictors":
        """The same predictors for data whose covariates are those of these rows."""
        other = copy.copy(self)
        other.matrix = self.matrix[rows]
        other.groups = self.groups and self.groups._replace(codes=self.groups.codes[rows])
        return other

    def of_columns(self, columns: np.ndarray) -> "Predictors":
        """The same predictors for new units."""
        other = copy.copy(self)
        other.matrix = columns
        return other

    def averaged(self, firsts: np.ndarray, shares: np.ndarray, weight: np.ndarray) -> "Predictors":
        """With one row for each run of stretches, which start at `firsts`, and have these `shares` of its time."""
        other = self.of_rows(firsts)
        # From the first stretch, so that a column that stands still keeps its very value.
        moves = self.matrix - other.matrix.repeat(np.diff(firsts, append=len(shares)), axis=0)
        other.matrix = other.matrix + np.add.reduceat(moves * shares[:, None], firsts)
        other._stretches = self.matrix, weight * shares
        return other

    @property
    def addresses(self) -> list[float]:
        """What `Layout.linear` takes under that name."""
        return []

    def in_basis(self, columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """The columns that go with coordinates, if the coefficients are `basis` times those."""
        return columns @ basis

    def write_in_basis(self, rows: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
        """`in_basis` of these rows of `matrix`, as the columns of `out`. This way round it is several times as fast."""
        matrix = self.matrix
        np.matmul(basis.T, matrix.T.take(rows, axis=1) if matrix.flags.f_contiguous else matrix[rows].T, out=out)

    def columns(self, covariates: pd.DataFrame | None) -> np.ndarray:
        """`matrix` for new units, or for the reference unit."""
        if covariates is None:
            return np.zeros((1, len(self.coefficients)))
        if not self.designs:
            raise ValueError("covariates were given, but the model has no formula")
        return _side_by_side([design.rows(covariates) for design in self.designs], len(covariates))

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Along the last axis, what belongs to the family, and what to the coefficients. A spread is left out."""
        k = len(self.law.names)
        return values[..., :k], values[..., k : None if self.groups is None else len(self.names)]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis, the spread of the groups' effects. That axis keeps the length 1."""
        return values[..., len(self.names) :]

    def linear(self, coefficients: Tensor, columns: np.ndarray, group_effects: Tensor = 0.0) -> list[Tensor]:
        """Each linear predictor, with the rows of `columns` along the last axis."""
        # In a PyMC model a matrix product would need BLAS, which PyTensor may lack.
        product = (lambda b, x: b @ x.T) if isinstance(coefficients, np.ndarray) else lambda b, x: (b * x).sum(axis=1)
        return [
            product(coefficients[..., member.places], columns[:, member.places])
            + (group_effects if member.has_groups else 0)
            for member in self.members
        ]

    def paired_linear(self, coefficients: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        """Each linear predictor, for each row of `coefficients` with the same row of `columns`."""
        return [np.vecdot(coefficients[:, member.places], columns[:, member.places]) for member in self.members]

    def row_parameters(self, values: np.ndarray, columns: np.ndarray, group_effects: Any = 0.0) -> list[np.ndarray]:
        """The parameters of `row_law`. Their last axis runs over the rows of `columns`, or has length 1."""
        family, coefficients = self.split(values)
        return [*family.T[..., None], *self.linear(coefficients, columns, group_effects)]

    def selection(self, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """For each name, the position of a parameter of `row_law`, and columns under which it has that value."""
        inputs = [*self.law.names]
        for member in self.members:
            inputs += [member.effect.predictor] * len(self.coefficients[member.places])
        places = [self.names.index(name) for name in names]
        which = np.array([self.row_law.names.index(inputs[i]) for i in places])
        return which, self.split(np.eye(len(self.names))[places])[1]

    def basis(self, weight: np.ndarray, apart: Collection[str] = ()) -> np.ndarray:
        """Coefficients are this times coordinates whose columns are orthonormal, but for those kept `apart`."""
        basis, (matrix, weight) = np.eye(len(self.coefficients)), self._stretches or (self.matrix, weight)
        for member in self.members:
            if mixed := [i for i in range(len(basis))[member.places] if self.coefficients[i] not in apart]:
                columns = matrix if len(mixed) == len(basis) else matrix[:, mixed]
                weighted = columns if is_all(weight, 1) else columns * np.sqrt(weight)[:, None]
                design = member.design
                factor = design.triangle if design and weighted is design.matrix else triangle(weighted)
                basis[np.ix_(mixed, mixed)] = np.linalg.inv(factor) * np.sqrt(weight.sum())
        return basis

    def slopes(self, columns: np.ndarray) -> list[tuple[slice, np.ndarray]]:
        """For each linear predictor that has any, the places of its coefficients, and by row its slopes in them."""
        return [(member.places, columns[:, member.places]) for member in self.members]


def by_target(law: Law, formula: Formulas | None, effect: str) -> dict[str, str]:
    """The formula for each effect and parameter that has one."""
    if not isinstance(formula, Mapping):
        return {} if formula is None else {effect: formula}
    formula, targets = roles.by_name(law, formula), [*EFFECTS, *law.names]
    for target in formula:
        if target not in targets:
            raise ValueError(f"formula has the key {target!r}, but for {law.name} it takes {targets}")
    return formula


def _side_by_side(blocks: list[np.ndarray], rows: int) -> np.ndarray:
    if not blocks:
        return np.empty((rows, 0))
    # One block is not copied, since it may be most of the memory in use.
    return blocks[0] if len(blocks) == 1 else np.hstack(blocks)
