"""Elementary functions without overflow or cancellation."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import zero_grad as hold

# A PyTensor variable, or a number where one may stand.
Tensor = Any

# The largest exponent whose `exp` leaves room for a few more factors.
MAX_EXPONENT = 690.0


def polynomial(x: Tensor, coefficients: Sequence[float]) -> Tensor:
    """``coefficients[0] + coefficients[1] * x + ...``"""
    total: Tensor = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def at_most(x: Tensor, limit: float) -> Tensor:
    return pt.switch(x > limit, limit, x)


def at_least(x: Tensor, limit: float) -> Tensor:
    return pt.switch(x < limit, limit, x)


def finite_exp(x: Tensor) -> Tensor:
    """`exp`, for use where anything above 1e299 acts as infinity would, less its NaN gradients."""
    return pt.exp(at_most(x, MAX_EXPONENT))


def log_add_exp(a: Tensor, b: Tensor) -> Tensor:
    """``log(exp(a) + exp(b))``. PyTensor 2's own has a NaN gradient near -1000."""
    high, low = pt.switch(a < b, b, a), pt.switch(a < b, a, b)
    return high + pt.log1p(pt.exp(low - high))


def log_weighted_sum(weight_a: Tensor, a: Tensor, weight_b: Tensor, b: Tensor) -> Tensor:
    """``log(weight_a * exp(a) + weight_b * exp(b))``, with right gradients where a weight is 0."""

    def size(weight: Tensor, x: Tensor) -> Tensor:
        weight = pt.as_tensor_variable(weight).astype("float64")
        return pt.switch(weight > 0, pt.log(pt.switch(weight > 0, weight, 1.0)) + x, -float("inf"))

    size_a, size_b = size(weight_a, a), size(weight_b, b)
    shift = hold(pt.switch(size_a < size_b, size_b, size_a))
    return shift + pt.log(weight_a * finite_exp(a - shift) + weight_b * finite_exp(b - shift))


def log_exprel(x: Tensor) -> Tensor:
    """``log((exp(x) - 1) / x)`` for ``x >= 0``."""
    small, large = at_most(x, 0.1), at_least(x, 0.1)
    series = small / 2 + polynomial(small * small, [0, 1 / 24, -1 / 2880, 1 / 181440, -1 / 9676800])
    return pt.switch(x < 0.1, series, large + pt.log(-pt.expm1(-large) / large))


def log1p_deficit(x: Tensor) -> Tensor:
    """``1 - log1p(x) / x`` for ``x >= 0``."""
    small, large = at_most(x, 0.01), pt.clip(x, 0.01, 1e30)
    series = polynomial(small, [0, *((-1) ** k / k for k in range(2, 10))])
    return pt.switch(x < 0.01, series, 1 - pt.log1p(large) / large)
