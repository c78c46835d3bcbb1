"""A formula as one PyTensor operation that calls its kernel, on the C and Numba back ends alike.

PyTensor then has a small graph to compile, cannot rewrite away a formula's precision, and gets gradients
that a branch not taken cannot spoil. On JAX the same expressions run as JAX code.
"""

import functools
import hashlib
import importlib
import inspect
import itertools
from collections.abc import Callable, Sequence
from typing import Any, Self

import cloudpickle
import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import Mode, optdb
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.link.c.op import COp
from pytensor.link.c.type import Generic

from pymc_lifetime.compiler.kernel import Kernel
from pymc_lifetime.compiler.nesting import Nested, inside_formula

# For graphs that run only a few times, where compiling would cost more than it saves.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")

# Compiled functions hold only a kernel's address, so these are kept for good.
_kernels: dict[str, Kernel] = {}


def in_graph(formula: Callable[..., Any], owner: Any, *args: Any, with_gradient: bool = True) -> Any:
    """``formula(owner, *args)`` for tensors that broadcast. `owner.key` must identify the owner.

    First and second derivatives exist either way. `with_gradient` computes the first along with the value.
    """
    tensors = [pt.as_tensor_variable(arg).astype("float64") for arg in args]
    if inside_formula.get() and not any(tensor.ndim for tensor in tensors):
        return Nested(functools.partial(formula, owner))(*tensors)
    varies = [not all(tensor.type.broadcastable) for tensor in tensors]
    varies[0] |= not any(varies)
    shared = [tensor.squeeze() for tensor, flag in zip(tensors, varies, strict=True) if not flag]
    columns = pt.broadcast_arrays(*itertools.compress(tensors, varies))
    op = Formula(Source(formula, owner), tuple(varies), int(with_gradient))
    outputs = op(
        pt.stack(shared) if shared else pt.zeros(0, "float64"),
        pt.stack([x.ravel() for x in columns]),
        return_list=True,
    )
    value = outputs[0].reshape(columns[0].shape, ndim=columns[0].ndim)
    return pt.atleast_Nd(pt.specify_shape(value, columns[0].type.shape), n=max(tensor.ndim for tensor in tensors))


@functools.cache
def code_version(function: Callable[..., Any]) -> int:
    """For the caches on disk, which must forget what another release of `function` generated.

    They hold only the call of a kernel. The kernel itself is made afresh in each process.
    """
    return int(hashlib.sha256(inspect.getsource(function).encode()).hexdigest()[:15], 16)


class Source:
    """A formula and its owner. PyTensor's cache unpickles every operation it knows, so these load on first use."""

    def __init__(self, formula: Callable[..., Any], owner: Any) -> None:
        self.name = f"{formula.__module__}.{formula.__qualname__} of {owner.key}"
        self._function: Any = functools.partial(formula, owner)

    def __getstate__(self) -> dict[str, Any]:
        packed = self._function if isinstance(self._function, bytes) else cloudpickle.dumps(self._function)
        return {"name": self.name, "_function": packed}

    @property
    def function(self) -> Callable[..., Any]:
        return cloudpickle.loads(self._function) if isinstance(self._function, bytes) else self._function


class OnEveryBackEnd(Op):
    """Teaches Numba our operations when one is made, or arrives in a spawned worker. No earlier: Numba loads slowly."""

    def __new__(cls, *args: Any) -> Self:
        importlib.import_module("pymc_lifetime.compiler.numba_dispatch")
        return super().__new__(cls)


class Formula(OnEveryBackEnd, COp):
    """Takes a vector of shared arguments, and a matrix with a row for each argument that `varies`.

    Output `j` holds the derivatives of order `j` in all the arguments, shared ones first, a row for each.
    """

    __props__ = ("symbol",)
    params_type = Generic()

    def __init__(self, source: Source, varies: tuple[bool, ...], order: int) -> None:
        self.source, self.varies, self.order = source, varies, order
        self.symbol = "pymc_lifetime_" + hashlib.sha256(repr((source.name, varies, order)).encode()).hexdigest()[:32]
        self.heights = [len(varies) ** j for j in range(order + 1)]
        self.edges = [0, *itertools.accumulate(self.heights)]

    def __str__(self) -> str:
        return f"Formula{{{self.source.name.split()[0].rpartition('.')[2]}, order={self.order}}}"

    def reordered(self, *args: Any) -> Any:
        """The formula, taking the shared arguments first."""
        return self.source.function(*(args[i] for i in np.argsort(np.argsort(self.varies, kind="stable"))))

    @property
    def kernel(self) -> Kernel:
        if self.symbol not in _kernels:
            k, n_columns = len(self.varies), sum(self.varies)
            kernel = Kernel(
                lambda shared, columns: self.reordered(*shared, *columns),
                shared={"shared": k - n_columns},
                columns={"columns": n_columns},
                wrt=["shared", "columns"],
                order=self.order,
            )
            _kernels.setdefault(self.symbol, kernel)
        return _kernels[self.symbol]

    def make_node(self, shared: Any, columns: Any) -> Apply:
        return Apply(
            self,
            [shared, columns],
            [pt.tensor(dtype="float64", shape=(height, columns.type.shape[1])) for height in self.heights],
        )

    def infer_shape(self, *args: Any) -> list[tuple[Any, ...]]:
        return [(height, args[-1][1][1]) for height in self.heights]

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: Sequence[list[Any]]) -> None:
        values = self.kernel.run(inputs[0][None], inputs[1])[:, 0]
        for output, (start, end) in zip(outputs, itertools.pairwise(self.edges), strict=True):
            output[0] = values[start:end].copy()

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        used = {j: g for j, g in enumerate(cotangents) if not isinstance(g.type, DisconnectedType)}
        if 2 in used:
            raise NotImplementedError("a family has first and second derivatives only")
        if max(used) == self.order:
            outputs = Formula(self.source, self.varies, self.order + 1)(*inputs)
        k = len(self.varies)
        total: Any = 0
        if 0 in used:
            # An element that is not used may have an infinite slope.
            total += used[0] * pt.switch(pt.eq(used[0], 0) & ~(abs(outputs[1]) < np.inf), 0.0, outputs[1])
        if 1 in used:
            hessian, weights = outputs[2].reshape((k, k, -1)), used[1][:, None]
            total += pt.switch(pt.eq(weights, 0), 0.0, weights * hessian).sum(axis=0)
        n_shared = k - sum(self.varies)
        return [total[:n_shared].sum(axis=1), total[n_shared:]]

    if not hasattr(COp, "pullback"):  # its name in PyTensor 2
        L_op = pullback

    def get_params(self, node: Apply) -> int:
        return self.kernel.address

    def c_code_cache_version(self) -> tuple[int, ...]:
        return (code_version(Formula.c_code),)

    def c_code(self, node: Apply, name: str, inputs: Sequence[str], outputs: Sequence[str], sub: dict[str, str]) -> str:
        copies = "".join(
            f"""
            Py_XDECREF({output});
            size[0] = {height};
            {output} = (PyArrayObject *) PyArray_SimpleNew(2, size, NPY_DOUBLE);
            if ({output}) memcpy(PyArray_DATA({output}), values + {start} * n, {height} * n * sizeof(double));
            else failed = 1;"""
            for output, start, height in zip(outputs, self.edges, self.heights, strict=False)
        )
        return f"""{{
        typedef void (*Kernel)(npy_int64, npy_int64, npy_int64, void *, void *, void *);
        PyArrayObject *shared = PyArray_GETCONTIGUOUS({inputs[0]}), *columns = PyArray_GETCONTIGUOUS({inputs[1]});
        npy_intp n = PyArray_DIM({inputs[1]}, 1), size[2] = {{0, n}};
        double *values = (double *) malloc(({self.edges[-1]} * n + 1) * sizeof(double));
        int failed = !shared || !columns || !values;
        if (!failed) {{
            Kernel kernel = (Kernel) PyLong_AsVoidPtr({sub["params"]});
            if (n) kernel(1, n, n, PyArray_DATA(shared), PyArray_DATA(columns), values);
            {copies}
        }}
        free(values);
        Py_XDECREF(shared);
        Py_XDECREF(columns);
        if (failed) {{ PyErr_NoMemory(); {sub["fail"]} }}
        }}"""


class _TeachJax(GraphRewriter):
    """Runs when a graph is compiled for JAX, which must not be imported any earlier."""

    def apply(self, fgraph: Any) -> None:
        importlib.import_module("pymc_lifetime.compiler.jax_dispatch")


optdb.register("pymc_lifetime_on_jax", _TeachJax(), "jax", position=0, overwrite_existing=True)
