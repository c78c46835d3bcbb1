"""Read an elementwise PyTensor graph as scalar expressions."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor import config
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.gradient import DisconnectedGrad, ZeroGrad
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum

from pymc_lifetime.compiler.c_library import C_NAMES
from pymc_lifetime.compiler.constants import variable_for
from pymc_lifetime.compiler.expression import ONE, Node, apply, constant, if_less, in_order

# The PyTensor operation behind each kind of node. Tracing adds those that it meets.
SCALAR_OPS = {
    "add": ps.add,
    "sub": ps.sub,
    "mul": ps.mul,
    "div": ps.true_div,
    "neg": ps.neg,
    "select": ps.switch,
    "lt": ps.lt,
    "le": ps.le,
    "eq": ps.eq,
    "and": ps.and_,
    "or": ps.or_,
    "not": ps.invert,
    **{name: getattr(ps, name) for name in ("sqrt", *C_NAMES)},
}
_NAMES = {type(op): name for name, op in SCALAR_OPS.items()}


_is_tracing = ContextVar("is_tracing", default=False)


class Traced(Op):
    """An operation on scalars that is never run: tracing puts its `expressions` in its place."""

    n_outputs = 1

    def make_node(self, *args: Any) -> Apply:
        inputs = [pt.as_tensor_variable(x).astype("float64") for x in args]
        return Apply(self, inputs, [pt.dscalar() for _ in range(self.n_outputs)])

    def perform(self, *args: Any) -> None:
        raise NotImplementedError("a formula with a loop or a look-up runs only through a kernel or an operation")

    def expressions(self, args: list[Node]) -> list[Node]:
        raise NotImplementedError


def _softplus(x: Node) -> Node:
    return if_less(x, 0, 0, x) + apply("log1p", apply("exp", if_less(x, 0, x, -x)))


def _sigmoid(x: Node) -> Node:
    small = apply("exp", if_less(x, 0, x, -x))
    return if_less(x, 0, small, 1) / (small + 1)


def _log1mexp(x: Node) -> Node:
    return if_less(x, -np.log(2), apply("log1p", -apply("exp", x)), apply("log", -apply("expm1", x)))


def digamma(x: Node) -> Node:
    """Reflection, the recurrence up to x + 12, then the asymptotic series (Abramowitz and Stegun 1964, 6.3)."""
    near = if_less(x, 0, ONE - x, x)
    far = near + 12
    small = ONE / (far * far)
    series = constant(0)
    for coefficient in (-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12):
        series = (series + coefficient) * small
    total = functools.reduce(
        lambda total, k: total - ONE / (near + k), range(12), apply("log", far) - ONE / far * 0.5 - series
    )
    return total - if_less(x, 0, constant(np.pi) / apply("tan", x * np.pi), 0)


def _erfcx(x: Node) -> Node:
    """From 4 on, 24 terms of the continued fraction give every digit (Abramowitz and Stegun 1964, 7.1.14)."""
    fraction = functools.reduce(lambda rest, k: x + constant(k / 2) / rest, range(24, 0, -1), x)
    return if_less(x, 4, apply("exp", x * x) * apply("erfc", x), constant(np.pi**-0.5) / fraction)


def _is_nan(x: Node) -> Node:
    return apply("not", apply("eq", x, x))


def _maximum(x: Node, y: Node) -> Node:
    return apply("select", apply("or", apply("lt", x, y), _is_nan(y)), y, x)


def _minimum(x: Node, y: Node) -> Node:
    return apply("select", apply("or", apply("lt", y, x), _is_nan(y)), y, x)


# Written in simpler operations, these share work with their derivatives and need no library.
_EXPANSIONS: dict[str, Any] = {
    "Add": lambda *xs: functools.reduce(Node.__add__, xs),
    "Mul": lambda *xs: functools.reduce(Node.__mul__, xs),
    "Sqr": lambda x: x * x,
    "Reciprocal": lambda x: ONE / x,
    "Abs": lambda x: if_less(x, 0, -x, x),
    "Sign": lambda x: if_less(0, x, 1, if_less(x, 0, -1, apply("stop_gradient", x))),
    "Maximum": _maximum,
    "Minimum": _minimum,
    "Clip": lambda x, low, high: _minimum(_maximum(x, low), high),
    "GT": lambda x, y: apply("lt", y, x),
    "GE": lambda x, y: apply("le", y, x),
    "NEQ": lambda x, y: apply("not", apply("eq", x, y)),
    "IsNan": _is_nan,
    "IsInf": lambda x: apply("eq", if_less(x, 0, -x, x), np.inf),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
    "Softplus": _softplus,
    "Sigmoid": _sigmoid,
    "Log1mexp": _log1mexp,
    "Psi": digamma,
    "Erfcx": _erfcx,
}
# Their names in PyTensor 2.
_EXPANSIONS["ScalarMaximum"], _EXPANSIONS["ScalarMinimum"] = _EXPANSIONS["Maximum"], _EXPANSIONS["Minimum"]


def in_python(op: str, *args: float) -> float:
    """The slow way to compute an operation. It gives NaN for an error, since none can pass through machine code."""
    try:
        with np.errstate(all="ignore"):
            return float(SCALAR_OPS[op].impl(*map(np.float64, args)))
    except (ArithmeticError, ValueError):
        return np.nan


def _folded(top: Node) -> Node:
    """Its value, if it is plain arithmetic on constants, such as the mass of a truncated prior.

    Otherwise each call would go through Python, and hold up the other chains.
    """
    values: dict[Node, float] = {}
    for each in in_order([top]):
        if each.op != "constant" and (each.op not in SCALAR_OPS or each.op in ("and", "or", "not")):
            return top
        values[each] = in_python(each.op, *(values[arg] for arg in each.args)) if each.args else each.detail
    return constant(values[top])


def _scalar(op: ps.ScalarOp, args: list[Node]) -> list[Node]:
    if isinstance(op, ps.Cast) and op.o_type.dtype.startswith("float"):
        return args
    if type(op).__name__ in _EXPANSIONS:
        return [_EXPANSIONS[type(op).__name__](*args)]
    if op.nout != 1:
        raise NotImplementedError(f"{op} has no exact second derivative, so a formula cannot use it")
    name = _NAMES.get(type(op)) or f"{type(op).__name__}:{op}"
    SCALAR_OPS.setdefault(name, op)
    return [apply(name, *args) if type(op) in _NAMES else _folded(apply(name, *args))]


def _translate(op: Any, args: list[Node]) -> list[Node]:
    if isinstance(op, Traced):
        return op.expressions(args)
    if isinstance(op, Elemwise):
        return _scalar(op.scalar_op, args)
    if isinstance(op, ZeroGrad | DisconnectedGrad):
        return [apply("stop_gradient", *args)]
    if isinstance(op, DimShuffle | ViewOp | Sum) or (isinstance(op, Alloc) and len(args) == 1):
        return args[:1]
    if isinstance(op, OpFromGraph):
        return trace(op.inner_outputs, dict(zip(op.inner_inputs, args, strict=True)))
    raise NotImplementedError(f"a formula must work element by element, but this one uses {op}")


def trace(outputs: Sequence[Variable], inputs: Mapping[Variable, Node]) -> list[Node]:
    """The expressions for `outputs`, given those for the graph's `inputs`."""
    known, stack = dict(inputs), list(outputs)
    while stack:
        top = stack[-1]
        if top in known:
            stack.pop()
        elif isinstance(top, Constant) and np.size(top.data) == 1:
            known[top] = variable_for(top) or constant(np.asarray(top.data).item())
        elif top.owner is None:
            raise NotImplementedError(f"a formula may use only its arguments and numbers, but this one uses {top}")
        elif isinstance(top.owner.op, CheckAndRaise):
            # Its conditions need not be elementwise, and callers check the parameters themselves.
            [known[top]] = trace(top.owner.inputs[:1], known)
        elif missing := [arg for arg in top.owner.inputs if arg not in known]:
            stack.extend(missing)
        else:
            results = _translate(top.owner.op, [known[arg] for arg in top.owner.inputs])
            known.update(zip(top.owner.outputs, results, strict=True))
    return [known[output] for output in outputs]


class _Graph(Traced):
    """A function of `arity` scalars, as PyTensor builds it."""

    def __init__(self, function: Callable[..., Sequence[Any]], arity: int) -> None:
        token = _is_tracing.set(True)
        try:
            # PyTensor would spend a third of the time on noting which line made each variable.
            with config.change_flags(traceback__limit=0):
                self.inputs = [pt.dscalar() for _ in range(arity)]
                self.outputs = [pt.as_tensor_variable(output) for output in function(*self.inputs)]
        finally:
            _is_tracing.reset(token)
        self.n_outputs = len(self.outputs)

    def expressions(self, args: Sequence[Node]) -> list[Node]:
        return trace(self.outputs, dict(zip(self.inputs, args, strict=True)))


def trace_function(function: Callable[..., Sequence[Any]], args: Sequence[Node]) -> list[Node]:
    """The expressions for the outputs of a function of PyTensor scalars."""
    return _Graph(function, len(args)).expressions(args)


@functools.lru_cache(maxsize=256)
def _kept_graph(formula: Callable[..., Sequence[Any]], owner: Hashable, arity: int) -> _Graph:
    return _Graph(functools.partial(formula, owner), arity)


def built_once(formula: Callable[..., Sequence[Any]], owner: Hashable, *args: Any) -> Sequence[Any]:
    """``formula(owner, *args)``, for a part of many kernels. Building a graph takes ten times as long as tracing it."""
    if not _is_tracing.get():
        return formula(owner, *args)
    return _kept_graph(formula, owner, len(args)).make_node(*args).outputs
