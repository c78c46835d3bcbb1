"""Our operations on the Numba back end. A `Formula` is a direct call to its kernel."""

from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from pytensor.link.numba.dispatch.basic import get_numba_type, numba_njit, register_funcify_and_cache_key

from pymc_lifetime.compiler.callback import Callback
from pymc_lifetime.compiler.operation import Formula, code_version

_DOUBLES = numba.types.CPointer(numba.float64)


@register_funcify_and_cache_key(Formula)
def _formula(op: Formula, **kwargs: Any) -> tuple[Any, str]:
    # A symbol, unlike an address, stays valid in Numba's cache.
    llvm.add_symbol(op.symbol, op.kernel.address)
    kernel = numba.types.ExternalFunction(op.symbol, numba.void(*[numba.int64] * 3, *[_DOUBLES] * 3))
    height, k = op.edges[-1], len(op.varies)

    @numba_njit
    def stacked(shared: Any, columns: Any) -> Any:
        rows = columns.shape[1]
        values = np.empty((height, rows))
        if rows:
            kernel(
                1, rows, rows, np.ascontiguousarray(shared).ctypes, np.ascontiguousarray(columns).ctypes, values.ctypes
            )
        return values

    @numba_njit
    def with_gradient(shared: Any, columns: Any) -> Any:
        values = stacked(shared, columns)
        return values[:1], values[1:]

    @numba_njit
    def with_hessian(shared: Any, columns: Any) -> Any:
        values = stacked(shared, columns)
        return values[:1], values[1 : 1 + k], values[1 + k :]

    return (stacked, with_gradient, with_hessian)[op.order], f"{op.symbol}_{code_version(_formula)}"


@register_funcify_and_cache_key(Callback)
def _callback(op: Callback, node: Any, **kwargs: Any) -> tuple[Any, None]:
    result_type = get_numba_type(node.outputs[0].type)

    def run(inputs: tuple[Any, ...]) -> np.ndarray:
        return op.run(*inputs)

    @numba_njit
    def callback(*inputs: Any) -> Any:
        with numba.objmode(result=result_type):
            result = run(inputs)
        return result

    # No key could cover a Python function and its data, so this is never cached.
    return callback, None
