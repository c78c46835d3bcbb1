"""What the mathematics of a family must supply. Everything else in the package derives from it.

Formulas take ``x = log t``, and give the log of the cumulative hazard, ``log H(t)``: see `special.log_cumhaz`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import pytensor.tensor as pt

from pymc_lifetime.compiler.tracing import built_once
from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.laws.ends import Ends
from pymc_lifetime.laws.measured_ends import measured_ends
from pymc_lifetime.laws.paper import Paper
from pymc_lifetime.laws.parameter import Parameter
from pymc_lifetime.special.elementary import Tensor
from pymc_lifetime.special.log_cumhaz import log_cdf, log_cumhaz_from_tails
from pymc_lifetime.special.roots import solve

# A law as plain data: its name, or a generator's name and the baseline's tree.
Tree = str | dict[str, Any]

# Beyond this log H no unit is left, and a formula may overflow to NaN.
NONE_LEFT = 600


class Point(NamedTuple):
    """A law at one time. The fields say the same thing in the forms that keep their own precision."""

    log_cumhaz: Tensor
    log_hazard: Tensor
    log_sf: Tensor
    log_pdf: Tensor

    @classmethod
    def from_hazard(cls, log_cumhaz: Tensor, log_hazard: Tensor) -> Point:
        log_sf = -pt.exp(log_cumhaz)
        return cls(log_cumhaz, log_hazard, log_sf, log_hazard + log_sf)

    @classmethod
    def from_tails(cls, log_cdf: Tensor, log_sf: Tensor, log_pdf: Tensor, log_hazard: Tensor) -> Point:
        return cls(log_cumhaz_from_tails(log_cdf, log_sf), log_hazard, log_sf, log_pdf)

    @classmethod
    def from_nearer_tail(cls, is_left: Tensor, log_tail: Tensor, log_pdf: Tensor, log_ratio: Tensor) -> Point:
        """From log F where `is_left`, and otherwise log S. `log_ratio` is that of the density to this tail."""
        other = pt.log1mexp(log_tail)
        log_cdf, log_sf = pt.switch(is_left, log_tail, other), pt.switch(is_left, other, log_tail)
        return cls.from_tails(log_cdf, log_sf, log_pdf, pt.switch(is_left, log_pdf - other, log_ratio))

    def with_hazard_times(self, log_factor: Tensor) -> Point:
        log_hazard, log_sf = self.log_hazard + log_factor, self.log_sf * pt.exp(log_factor)
        return Point(self.log_cumhaz + log_factor, log_hazard, log_sf, log_hazard + log_sf)

    def where(self, condition: Tensor, otherwise: Point) -> Point:
        """This point where `condition` holds, and the other elsewhere."""
        return Point(*(pt.switch(condition, *fields) for fields in zip(self, otherwise, strict=True)))

    def without_overflow(self) -> Point:
        """With no survivors and no density where none is left, for a law that adds them to those of others."""
        return self._replace(log_sf=-math.inf, log_pdf=-math.inf).where(self.log_cumhaz > NONE_LEFT, self)


class Submodel(NamedTuple):
    """What a law becomes when some parameters are fixed, or run to a limit.

    Attributes
    ----------
    law
        The smaller law, given only where the information is regular, so that large-sample tests hold.
    """

    at: Mapping[str, float]
    words: str
    law: Law | None = None


class ThresholdNames(NamedTuple):
    """The parameter for the age before which no unit fails, and the shape for its share of the reference time."""

    age: str
    share: str


class Law:
    """The mathematics of a family. A subclass supplies `at`, `to_parameters` and `ends`, and any closed forms.

    Attributes
    ----------
    parameters
        The published parameters.
    shapes
        Numbers without a unit that, with log H at one time, determine the parameters. A parameter
        without a dimension is a shape under its own name.
    submodels
        The simpler laws that it contains.
    hazard_shapes
        In words, for the manual.
    paper
        The probability paper on which it is a straight line, whatever its parameters.
    is_power_of_time
        Whether H is a multiple of `t` to the `start_power` of its `ends`. Stretching time then multiplies the hazard.
    reference_offset
        Where log H is uncorrelated with the shapes: so many standard deviations beyond the mean of the
        failures' log times. Infinity stands for the last age at which a unit was seen.
    composite
        The `Composite` that it is, or is made from.
    causes
        The names of the causes of failure, if the data are to record them.
    cured_share
        The parameter that is the share of units that never fail.
    before_first_failure
        The names of a threshold that the first failure limits.
    """

    parameters: tuple[Parameter, ...]
    shapes: tuple[Parameter, ...] = ()
    submodels: Sequence[Submodel] = ()
    hazard_shapes = ""
    paper: Paper | None = None
    is_power_of_time = False
    reference_offset = 0.0
    composite: Any = None
    causes: tuple[str, ...] = ()
    cured_share: str | None = None
    before_first_failure: ThresholdNames | None = None

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The parameters, as far as they are known without running a user's formula."""
        return self.parameters

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.declared)

    @cached_property
    def is_scanned(self) -> bool:
        """Whether a shape can give the likelihood a bound, a limit or several peaks."""
        return self.composite is not None or any(parameter.scan for parameter in self.shapes)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether its hazard jumps at fixed times."""
        return any(parameter.piece for parameter in self.parameters)

    @property
    def domains(self) -> dict[str, Parameter]:
        """The parameters by name, each as a shape if it is one, since its true range may be narrower there."""
        shapes = {shape.name: shape for shape in self.shapes}
        return {parameter.name: shapes.get(parameter.name, parameter) for parameter in self.parameters}

    @property
    def key(self) -> object:
        """Equal for equal laws, also after pickling. It holds the keys of any parts, and any `Constants`, in tuples."""
        return type(self)

    @property
    def tree(self) -> Tree | None:
        """What a file says of the law. None for a user's formula, which is code."""
        return self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def for_data(self, data: LifetimeData) -> Law:
        """The law with what it takes from the data, such as knots. A law that is made of others passes this on."""
        return self

    def at(self, x: Tensor, /, *params: Tensor) -> Point:
        """The law at the time ``exp(x)``, for finite `x` beyond the threshold."""
        raise NotImplementedError

    def threshold(self, /, *params: Tensor) -> Tensor | None:
        """The time before which no unit fails. None for a law that always starts at 0."""
        return None

    def ends(self, /, *params: Tensor) -> Ends:
        """How the law starts and ends. Unless a subclass states that, it is measured."""
        return measured_ends(self.log_cumhaz_and_sf, *params)

    def log_cumhaz_and_sf(self, x: Tensor, /, *params: Tensor) -> tuple[Tensor, Tensor]:
        """What is measured, for a subclass that can give it more cheaply than a whole `Point`."""
        point = self.at_any_time(x, *params)
        return point.log_cumhaz, point.log_sf

    def at_any_time(self, x: Tensor, /, *params: Tensor) -> Point:
        """`at`, also before the threshold."""
        return Point(*built_once(Law._at_any_time, self, x, *params))

    def _at_any_time(self, x: Tensor, /, *params: Tensor) -> Point:
        point, threshold = self.at(x, *params), self.threshold(*params)
        if threshold is None:
            return point
        return Point(-math.inf, -math.inf, 0.0, -math.inf).where(x <= pt.log(threshold), point)

    def log_window(self, start: Tensor, end: Tensor, /, *params: Tensor) -> Tensor:
        """``log(S(start) - S(end))``, through the hazard accumulated between them: right in both tails."""
        first, last = self.at_any_time(start, *params), self.at_any_time(end, *params)
        value = first.log_sf + log_cdf(last.log_cumhaz + pt.log1mexp(first.log_cumhaz - last.log_cumhaz))
        threshold = self.threshold(*params)
        return value if threshold is None else pt.switch(end <= pt.log(threshold), -math.inf, value)

    def log_shares(self, x: Tensor, /, *params: Tensor) -> list[Tensor]:
        """For each part of the `composite`, the log of its share of the failures at the time ``exp(x)``."""
        raise NotImplementedError

    def only(self, kept: tuple[int, ...]) -> Law:
        """The law, with the same parameters, if only these of its independent causes acted."""
        raise ValueError(
            f"this {self.name} is not made of causes that act independently, as series and competing_risks are"
        )

    def under(self, effect: Callable[[Law], Law]) -> Law:
        """The law with an `effect` on the hazard or the odds of the units that can fail."""
        return effect(self)

    def has_no_upper_limit(self, data: LifetimeData, pinned: Collection[str]) -> bool:
        """Whether its construction lets the likelihood grow without limit, by the parameters that are not `pinned`."""
        return False

    def to_parameters(self, log_cumhaz: Tensor, x: Tensor, /, *shapes: Tensor) -> tuple[Tensor, ...]:
        """The parameters that have these shapes and, exactly or roughly, this log H at `x`.

        These are the coordinates of searches, default priors and NUTS. With `x` amid the data they have no
        unit and are nearly uncorrelated, and each limit of the family lies along one of them.
        """
        raise NotImplementedError

    def log_quantile(self, log_cumhaz: Tensor, /, *params: Tensor) -> Tensor:
        """The `x` at which the law reaches `log_cumhaz`. Infinite if it never does."""
        x = solve(self.log_cumhaz_and_slope, log_cumhaz, self.rough_log_quantile(log_cumhaz, *params), *params)
        ends = self.ends(*params)
        return pt.switch(log_cumhaz >= ends.final_log_cumhaz, math.inf, x) if ends.may_be_bounded else x

    def rough_log_quantile(self, log_cumhaz: Tensor, /, *params: Tensor) -> Tensor:
        """Where `log_quantile` starts to look."""
        return 0.0

    def log_cumhaz_and_slope(self, x: Tensor, /, *params: Tensor) -> tuple[Tensor, Tensor]:
        point = self.at_any_time(x, *params)
        return point.log_cumhaz, point.log_hazard + x - point.log_cumhaz

    def log_area_element(self, x: Tensor, /, *params: Tensor) -> Tensor:
        """``log(t S(t))``, whose integral over `x` is a mean."""
        point = self.at_any_time(x, *params)
        return pt.switch(point.log_cumhaz < NONE_LEFT, point.log_sf + x, -math.inf)

    def log_moment(self, order: Tensor, /, *params: Tensor) -> Tensor | None:
        """``log E[T**order]`` for a positive order where it is finite, if it has a closed form."""
        return None

    def conditions(self, *params: Tensor) -> dict[str, Tensor]:
        """What valid parameters satisfy, in words and as tests that work on arrays and on tensors."""
        return {
            str(parameter): parameter.contains(value) for parameter, value in zip(self.declared, params, strict=True)
        }


def refuse_causes(part: Law) -> None:
    """For a law that is to be made from `part`, and whose likelihood would lose the causes."""
    if part.causes:
        raise ValueError(
            f"{part.name} cannot lie inside another family, except in one cure or threshold; "
            "put that family inside it, for one cause or for each"
        )


def law_of(family: Any) -> Law:
    """The mathematics of what a user passed as a family."""
    law = getattr(family, "_law", None) if isinstance(family, type) else None
    if not isinstance(law, Law):
        raise TypeError(f"expected a family of pymc_lifetime, such as pml.Weibull, but got {family!r}")
    return law
