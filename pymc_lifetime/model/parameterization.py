"""Coordinates without a unit, in which a family is searched and sampled."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from pymc_lifetime.compiler.kernel import Derivatives, Kernel, cached
from pymc_lifetime.compiler.tracing import built_once
from pymc_lifetime.laws.law import Law
from pymc_lifetime.laws.parameter import Parameter
from pymc_lifetime.special.elementary import Tensor

REFERENCE_LEVEL = Parameter("reference_level", low=-math.inf, role="log cumulative hazard", typical=0.0)

# How far a search follows an open end, in the coordinate's own units.
# A shape, where no limit is known to lie: further out, rounding errors can feign a gain.
_REACH_OF_SHAPE = 18
# A shape that tends to a known limit: by exp(30) the limit is reached to the last digits.
_REACH_OF_LIMIT = 30
# log H, which a shape may still multiply, and a parameter with a unit: nearly as far as `exp` stays finite.
_REACH_OF_LOG_CUMHAZ, _REACH_OF_SCALE = 200, 600
# A real shape with limits at infinity, on the scale of arcsinh. Its square sharpens an edge, which at 1e5 is as
# sharp as the digits of a time allow.
_REACH_OF_SKEW = 12
# A parameter that may be 0 moves on a linear scale below its knee, and on a log scale above it. A shape matters
# from about 1, but a rate may matter when it is far below the data's own.
_KNEE_OF_SHAPE, _KNEE_OF_RATE = 1.0, 1e-6


def _is_skew(parameter: Parameter) -> bool:
    return parameter.low == -math.inf and math.inf in parameter.scan


def _reach(parameter: Parameter, side: int) -> float:
    """How far a search goes towards the low (-1) or high (1) end of the domain."""
    if parameter == REFERENCE_LEVEL:
        return _REACH_OF_LOG_CUMHAZ
    if _is_skew(parameter):
        return _REACH_OF_SKEW
    if parameter.dimension or parameter.low == -math.inf:
        return _REACH_OF_SCALE
    if (math.inf if side > 0 else 0) in parameter.scan:
        return _REACH_OF_LIMIT
    # A shape that goes as a power of the data's spread must go that much further for very narrow data.
    return _REACH_OF_SHAPE * max(1, -side * parameter.spread)


class Transform:
    """One coordinate of a search. It is the parameter's link, unless that would put a bound or limit out of reach.

    Attributes
    ----------
    low, high
        Where searches stop: on a closed bound, or so far out that a limit has been reached.
    closed
        Which of those two are closed bounds.
    """

    def __init__(self, parameter: Parameter) -> None:
        self.parameter, self.name = parameter, parameter.name
        self._knee = _KNEE_OF_RATE if parameter.dimension else _KNEE_OF_SHAPE
        self.closed = (parameter.closed, parameter.is_closed_above)
        self.low = float(self.coordinate(parameter.low, 0.0)) if self.closed[0] else -_reach(parameter, -1)
        self.high = parameter.high if self.closed[1] else _reach(parameter, 1)

    @functools.cached_property
    def grid(self) -> np.ndarray:
        """The coordinates of the values to scan, in order."""
        return np.unique(np.clip(self.coordinate(np.array(self.parameter.scan, float), 0.0), self.low, self.high))

    def value(self, coordinate: Tensor, log_reference_time: Tensor) -> Tensor:
        parameter = self.parameter
        log_unit = parameter.dimension * log_reference_time if parameter.dimension else 0
        if _is_skew(parameter):
            return pt.sinh(coordinate)
        if parameter.size is not None:
            return coordinate * parameter.size.tensors()[0]
        if not parameter.closed:
            return parameter.link.inverse(coordinate + log_unit)
        if not parameter.reaches_high:
            return parameter.high - (parameter.high - parameter.low) * pt.exp(-coordinate)
        return pt.expm1(coordinate) * self._knee * pt.exp(log_unit) if parameter.is_scale_like else coordinate

    def coordinate(self, value: Any, log_reference_time: float) -> Any:
        parameter = self.parameter
        log_unit = parameter.dimension * log_reference_time
        with np.errstate(divide="ignore", over="ignore"):
            if _is_skew(parameter):
                return np.arcsinh(value)
            if parameter.size is not None:
                return value / parameter.size.values[0]
            if not parameter.closed:
                return parameter.link(value) - log_unit
            if not parameter.reaches_high:
                return -np.log1p((parameter.low - value) / (parameter.high - parameter.low))
            return np.log1p(np.divide(value, self._knee * math.exp(log_unit))) if parameter.is_scale_like else value


class Parameterization:
    """Coordinates for a law, given a reference time amid the data. Get one from `parameterization_of`.

    An *anchored* one has log H at the reference time, then the shapes: see `Law.to_parameters`. A plain one
    has the parameters themselves, for when one that has a unit must be fixed or given a prior. Those that are
    `linked` have a formula of their own, and move on the scale of their link as its coefficients do.
    """

    def __init__(self, law: Law, anchored: bool, linked: tuple[str, ...]) -> None:
        self.law, self.anchored, self.linked = law, anchored, linked
        self.transforms = [
            Transform(replace(each, closed=False) if each.name in linked else each)
            for each in ((REFERENCE_LEVEL, *law.shapes) if anchored else law.parameters)
        ]
        self.names = [transform.name for transform in self.transforms]

    @property
    def key(self) -> tuple[Law, bool, tuple[str, ...]]:
        return self.law, self.anchored, self.linked

    def __reduce__(self) -> tuple[Any, ...]:
        # Kernels are kept under the one that `parameterization_of` gives.
        return parameterization_of, self.key

    def from_values(self, values: Sequence[Tensor], log_reference_time: Tensor) -> tuple[Tensor, ...]:
        """The law's parameters, from the values of `names`."""
        if not self.anchored:
            return tuple(values)
        log_cumhaz, *shapes = values
        return self.law.to_parameters(log_cumhaz, log_reference_time, *shapes)

    def from_coordinates(self, coordinates: Sequence[Tensor], log_reference_time: Tensor) -> tuple[Tensor, ...]:
        return tuple(built_once(Parameterization._from_coordinates, self, log_reference_time, *coordinates))

    def _from_coordinates(self, log_reference_time: Tensor, *coordinates: Tensor) -> tuple[Tensor, ...]:
        values = [each.value(u, log_reference_time) for each, u in zip(self.transforms, coordinates, strict=True)]
        return self.from_values(values, log_reference_time)

    def evaluate(self, points: np.ndarray, log_reference_time: float) -> Derivatives:
        """The law's parameters by point and parameter, with their gradients in the coordinates."""
        return _kernel(self)(len(points), coordinates=points.T, log_reference_time=log_reference_time)

    @functools.cached_property
    def boundaries(self) -> dict[str, tuple[int, float]]:
        """For each parameter that is 0 where a shape is on a closed bound: that shape's position, and the bound."""
        centre = [transform.coordinate(transform.parameter.typical, 0.0) for transform in self.transforms]
        found: dict[str, tuple[int, float]] = {}
        for i, transform in enumerate(self.transforms):
            ends = (transform.low, transform.parameter.low), (transform.high, transform.parameter.high)
            for (end, bound), closed in zip(ends, transform.closed, strict=True):
                [values] = self.evaluate(np.array([[*centre[:i], end, *centre[i + 1 :]]]), 0.0).value
                for parameter, value in zip(self.law.parameters, values, strict=True):
                    if closed and parameter.closed and value == 0:
                        found[parameter.name] = i, bound
        return found


@cached
def _kernel(parameterization: Parameterization) -> Kernel:
    return Kernel(
        lambda **inputs: list(parameterization.from_coordinates(**inputs)),
        columns={"coordinates": len(parameterization.names), "log_reference_time": None},
        wrt=["coordinates"],
        order=1,
    )


@functools.lru_cache(maxsize=256)
def _shared(law: Law, anchored: bool, linked: tuple[str, ...]) -> Parameterization:
    return Parameterization(law, anchored, linked)


def parameterization_of(law: Law, anchored: bool, linked: tuple[str, ...] = ()) -> Parameterization:
    return _shared(law, anchored, linked)


def choose_parameterization(
    law: Law,
    fixed: Mapping[str, float],
    with_priors: Collection[str] = (),
    plain: bool = False,
    linked: tuple[str, ...] = (),
) -> tuple[Parameterization, dict[int, float]]:
    """The anchored parameterization if it can express the fixed values and the priors, or else the plain one.

    Also the fixed values of its coordinates, by position.
    """
    anchored = parameterization_of(law, True, linked)
    if not (fixed or with_priors or plain):
        return anchored, {}
    fixed = {name: value for name, value in fixed.items() if name in law.names}

    def is_on_boundary(name: str) -> bool:
        return name not in anchored.names and fixed.get(name) == 0 and name in anchored.boundaries

    constrained = [name for name in law.names if name in fixed or name in with_priors]
    if plain or not all(name in anchored.names or is_on_boundary(name) for name in constrained):
        return parameterization_of(law, False, linked), {law.names.index(name): value for name, value in fixed.items()}
    return anchored, dict(
        anchored.boundaries[name] if is_on_boundary(name) else (anchored.names.index(name), value)
        for name, value in fixed.items()
    )
