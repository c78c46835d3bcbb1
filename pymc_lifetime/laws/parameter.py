"""A parameter's domain, link and role, declared once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from pymc_lifetime.compiler.constants import Constants
from pymc_lifetime.special.elementary import Tensor


def _library(value: Any) -> Any:
    """A link serves in formulas and on arrays alike."""
    return pt if isinstance(value, Variable) else np


@dataclass(frozen=True)
class Link:
    """A map from a domain onto the real line. This one is the identity."""

    def __call__(self, value: Tensor) -> Tensor:
        return value

    def inverse(self, linked: Tensor) -> Tensor:
        return linked

    def log_slope(self, linked: Tensor) -> Tensor:
        """The log of the derivative of `inverse`."""
        return 0.0 * linked

    def shift(self, value: Tensor, step: Tensor) -> Tensor:
        """``inverse(link(value) + step)``, also for a value on a closed bound."""
        return value + step


@dataclass(frozen=True)
class Log(Link):
    def __call__(self, value: Tensor) -> Tensor:
        return _library(value).log(value)

    def inverse(self, linked: Tensor) -> Tensor:
        return _library(linked).exp(linked)

    def log_slope(self, linked: Tensor) -> Tensor:
        return linked

    def shift(self, value: Tensor, step: Tensor) -> Tensor:
        return value * self.inverse(step)


@dataclass(frozen=True)
class Logit(Link):
    low: float
    high: float

    def __call__(self, value: Tensor) -> Tensor:
        xp = _library(value)
        return xp.log(value - self.low) - xp.log(self.high - value)

    def inverse(self, linked: Tensor) -> Tensor:
        return self.low + (self.high - self.low) / (1 + _library(linked).exp(-linked))

    def log_slope(self, linked: Tensor) -> Tensor:
        xp = _library(linked)
        return math.log(self.high - self.low) - abs(linked) - 2 * xp.log1p(xp.exp(-abs(linked)))

    def shift(self, value: Tensor, step: Tensor) -> Tensor:
        above, below = (value - self.low) * _library(step).exp(step), self.high - value
        return self.low + (self.high - self.low) * above / (above + below)


@dataclass(frozen=True)
class Parameter:
    """A parameter's domain, which drives its checks, its search and its default prior.

    Attributes
    ----------
    low, high, closed
        The bounds, and whether the finite ones are valid values.
    fellow_shares
        For one of several shares of a whole: how many places after it the others are, among a law's parameters.
    reaches_high
        False where only the lower one is.
    dimension
        The power of the time unit that it carries. A real parameter carries it as a log.
    role
        What it does, in the field's word.
    typical, spread
        Searches start at ``typical * s**spread``, where `s` is the spread of the data in log time.
    scan
        Values to try, for a shape in which the likelihood may have several peaks. A bound among them is
        a sub-model or a limit that is searched separately.
    prior_width
        The default prior's standard deviation, on the scale of the link.
    scan_needs_truncation
        Whether only truncated data can have those peaks, so that fits to others need no grid.
    size
        For a real parameter: one number, the change in it that a search takes as a unit step. The law's key holds it.
    at_low
        For a shape that users do not see: what it means if a fit takes it to its lower end, as a sentence.
    piece
        For a rate that holds between two times only, those times. The hazard jumps there.
    wall
        Shared by a run of real parameters that must meet a condition together. It takes them, and gives a concave
        function that falls to minus infinity where the condition ends: see `model.walls`.
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    closed: bool = False
    dimension: float = 0.0
    role: str = "shape"
    typical: float = 1.0
    spread: float = 0.0
    scan: tuple[float, ...] = ()
    prior_width: float = 1.5
    reaches_high: bool = True
    fellow_shares: tuple[int, ...] = ()
    scan_needs_truncation: bool = False
    size: Constants | None = None
    at_low: str = ""
    piece: tuple[float, float] | None = None
    wall: Callable[..., Tensor] | None = None

    @property
    def is_closed_above(self) -> bool:
        return self.closed and self.reaches_high and self.high < math.inf

    @property
    def is_scale_like(self) -> bool:
        """Whether it runs from 0 to infinity, so that ratios of it matter more than differences."""
        return self.low == 0 and self.high == math.inf

    @functools.cached_property
    def link(self) -> Link:
        if self.high < math.inf:
            return Logit(self.low, self.high)
        return Log() if self.is_scale_like else Link()

    def typical_for(self, spread: Any) -> Any:
        """Where searches start, for data with this spread in log time."""
        return self.typical * spread**self.spread

    def contains(self, value: Tensor) -> Tensor:
        above = value >= self.low if self.closed else value > self.low
        return above & (value <= self.high if self.is_closed_above else value < self.high)

    def __str__(self) -> str:
        if self.low == -math.inf:
            return f"{self.name} real"
        if self.high < math.inf:
            return f"{self.low:g} <= {self.name} {'<=' if self.reaches_high else '<'} {self.high:g}"
        return f"{self.name} {'>=' if self.closed else '>'} {self.low:g}"


@functools.lru_cache(maxsize=1024)
def coefficient(name: str) -> Parameter:
    """A real number that measures the effect of covariates."""
    return Parameter(name, low=-math.inf, role="coefficient", typical=0.0)


def spread_shape(shapes: Iterable[Parameter], fixed: Collection[str] = ()) -> Parameter | None:
    """The first free shape that answers for the spread in log time. One is enough."""
    for shape in shapes:
        if shape.spread and shape.name not in fixed:
            return shape
    return None


def powers_of_e(*exponents: float) -> tuple[float, ...]:
    """Values for `Parameter.scan`. An infinite exponent gives a bound."""
    return tuple(map(math.exp, exponents))


def predictor_name(target: str) -> str:
    # With a space in it, no parameter of a family can have this name.
    return f"{target} predictor"
