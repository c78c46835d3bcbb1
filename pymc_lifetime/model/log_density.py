"""A model's log density as one function of its coordinates, with exact derivatives."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from pymc_lifetime._utils.blocks import blocks
from pymc_lifetime._utils.threads import in_threads
from pymc_lifetime.compiler.kernel import Kernel, cached
from pymc_lifetime.compiler.summation import Summation
from pymc_lifetime.laws import likelihood
from pymc_lifetime.laws.law import Law
from pymc_lifetime.model import chain_rule
from pymc_lifetime.model.layout import Layout
from pymc_lifetime.model.parameterization import Parameterization
from pymc_lifetime.model.priors import Prior
from pymc_lifetime.model.space import Space, Targets, on_coordinates
from pymc_lifetime.model.surface import Surface
from pymc_lifetime.model.terms import Sum, by_leverage, subsample
from pymc_lifetime.special.elementary import Tensor

# Sums run over blocks of this many rows, whatever the number of threads. That also bounds their rounding error.
_BLOCK = 2**15
_FEWEST_IN_THREADS = 2 * _BLOCK
# Under truncation huge terms can cancel. Beyond this ratio, what remains is rounding error and not likelihood.
_MOST_CANCELLATION = 1e7
# A kernel with a Hessian in more coordinates than this is slow to compile. BLAS then applies the chain rule.
MOST_FUSED = 16


@cached
def _summed_kernel(
    term: likelihood.Term, parameterization: Parameterization, layout: Layout, n_arguments: int
) -> Kernel:
    """A weighted term, summed over the rows, with the regression's chain rule inside."""
    value = on_coordinates(term, parameterization, layout.row_law)
    k = len(parameterization.names)

    def weighted(
        point: Any, log_reference_time: Tensor, inner: Any, arguments: Any, weight: Tensor, **_: Any
    ) -> Tensor:
        return weight * value(point[:k], log_reference_time, inner, arguments)

    return Kernel(
        weighted,
        inner=lambda point, columns, addresses, **_: layout.linear(point[k:], columns, addresses),
        shared={"point": k + sum(layout.widths), "log_reference_time": None, "addresses": layout.n_addresses},
        columns={"arguments": n_arguments, "weight": None, "columns": layout.n_columns},
        wrt=["point"],
        summed=True,
    )


@cached
def _row_kernel(term: likelihood.Term, parameterization: Parameterization, layout: Layout, n_arguments: int) -> Kernel:
    """A weighted term for each row, with its derivatives in the linear predictors."""
    value = on_coordinates(term, parameterization, layout.row_law)
    return Kernel(
        lambda weight, **inputs: weight * value(**inputs),
        shared={"coordinates": len(parameterization.names), "log_reference_time": None},
        columns={"linear": layout.n_linear, "arguments": n_arguments, "weight": None},
        wrt=["coordinates", "linear"],
    )


def _life(law: Law, log_cumhaz: Tensor, *params: Tensor) -> Tensor:
    return pt.exp(law.log_quantile(log_cumhaz, *params))


class LogDensity:
    """The `sums` and the log `priors`, as a function on a space.

    The sums are the log-likelihood, or what a distance estimator maximises in its place.
    """

    def __init__(self, space: Space, sums: Sequence[Sum], priors: Sequence[Prior] = ()) -> None:
        self.space, self.sums, self.priors = space, sums, priors
        self.n_rows, self.is_truncated = 0, False
        for part in sums:
            if rows := part.table.shape[1]:
                self.n_rows += rows
                self.is_truncated |= part.table.item(-1, 0) < 0

    @functools.cached_property
    def _blocks_by_sum(self) -> list[list[np.ndarray]]:
        return [self._blocks_of(part) for part in self.sums]

    def _blocks_of(self, part: Sum) -> list[np.ndarray]:
        """Runs of a sum's rows. Under their arguments and weights stand the regression's columns, as coordinates."""
        n_own, n = part.table.shape
        if (rows := part.rows) is None:
            return [part.table[:, first : first + _BLOCK] for first in range(0, n, _BLOCK)]
        predictors = self.space.model.row_predictors
        # One large array is mapped far sooner than many of a block's size.
        memory = np.empty((n, width := n_own + predictors.layout.n_columns))

        def filled(run: slice) -> np.ndarray:
            table = memory[run].reshape(width, -1)
            table[:n_own] = part.table[:, run]
            predictors.write_in_basis(rows[run], self.space.basis, table[n_own:])
            return table

        return in_threads(filled, blocks(n, 1, _BLOCK))

    def _likelihood(self, points: np.ndarray) -> Surface:
        if not self.n_rows:
            return Surface.zeros(points)
        if points.shape[1] > MOST_FUSED and len(self.space.basis):
            return self._by_rows(points)
        return Surface(points, self._summation(points))

    def __call__(self, points: np.ndarray, _: object = None) -> Surface:
        total = self._likelihood(points)
        for prior in self.priors:
            total.packed += self._log_prior(points, prior).packed
        if self.is_truncated:
            total.value[total.size > _MOST_CANCELLATION * (abs(total.value) + self.n_rows)] = np.nan
        return total

    def _kernels(self, kernel_of: Callable[..., Kernel]) -> list[tuple[Kernel, np.ndarray]]:
        """Each block with its kernel."""
        parameterization, layout = self.space.parameterization, self.space.model.row_predictors.layout
        pairs = []
        for part, tables in zip(self.sums, self._blocks_by_sum, strict=True):
            if tables:
                kernel = kernel_of(part.term, parameterization, layout, len(part.table) - 1)
                pairs += [(kernel, table) for table in tables]
        return pairs

    @functools.cached_property
    def _summation(self) -> Summation:
        space = self.space
        n, rest = len(space.parameterization.names) + len(space.basis), space.model.row_predictors.addresses
        in_parallel = self.n_rows > _FEWEST_IN_THREADS
        return Summation(self._kernels(_summed_kernel), n, [space.log_reference_time, *rest], in_parallel)

    def __getstate__(self) -> dict[str, Any]:
        # Machine code belongs to its process.
        return {name: value for name, value in vars(self).items() if name != "_summation"}

    def _by_rows(self, points: np.ndarray) -> Surface:
        """BLAS has threads of its own, so the blocks take turns."""
        total = Surface.zeros(points)
        space, predictors = self.space, self.space.model.row_predictors
        for kernel, table in self._kernels(_row_kernel):
            n_arguments = len(table) - predictors.layout.n_columns - 1
            columns = table[n_arguments + 1 :].T
            for packed, family, effects in zip(total.packed, *space.split(total.points), strict=True):
                inner = kernel(
                    len(columns),
                    coordinates=family,
                    log_reference_time=space.log_reference_time,
                    linear=predictors.linear(effects, columns),
                    arguments=table[:n_arguments],
                    weight=table[n_arguments],
                )
                gradient, hessian = chain_rule.summed(predictors, inner, columns)
                packed += np.hstack([inner.value.sum(), gradient, hessian.ravel(), abs(inner.value).sum()])
        return total

    def _log_prior(self, points: np.ndarray, prior: Prior) -> Surface:
        space = self.space
        if prior.log_cumhaz is None:
            target = space.parameter_targets([prior.name])
        else:
            target = Targets(_life, np.array([[prior.log_cumhaz]]), space.model.predictors.columns(None))
        inner = space.evaluate(target.take(np.zeros(len(points), int)), points)
        outer = prior.smooth_log_density(inner.value)
        found = inner.composed(outer.value, outer.gradient[:, 0], outer.hessian[:, 0, 0])
        found.size[:] = abs(outer.value)
        return found

    def with_box(self, low: np.ndarray, high: np.ndarray) -> Self:
        """The same function between other bounds."""
        other = copy.copy(self)
        other.space = self.space.with_box(low, high)
        return other

    def subsample(self, faithful: bool) -> "LogDensity":
        """Nearly the same function from a few hundred rows of each sum, for a first look at large data.

        A `faithful` one follows the distribution of the times closely, at the price of sorting them.
        """
        if n_coefficients := len(self.space.basis):
            sums = [
                by_leverage(part, [table[len(part.table) :][:n_coefficients] for table in own], faithful)
                for part, own in zip(self.sums, self._blocks_by_sum, strict=True)
            ]
            return LogDensity(self.space, sums, self.priors)
        # Truncation subtracts one sum from another, which magnifies their errors.
        faithful = faithful or self.is_truncated
        return LogDensity(self.space, [subsample(part, faithful) for part in self.sums], self.priors)
