"""A differentiable loop for PyTensor formulas, on the C, Numba and JAX back ends.

`scan` compiles too slowly and runs too slowly for series that are summed row by row, and PyTensor's
`ScalarLoop` has no gradient. This is a `ScalarLoop` with one.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.mode import optdb
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.scalar.loop import ScalarLoop
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import Elemwise

from pymc_lifetime.evaluation.expression import ONE, Node, in_order, node, variable
from pymc_lifetime.evaluation.recurrence import Recurrence, State, recurrence
from pymc_lifetime.evaluation.tracing import SCALAR_OPS

# `ScalarLoop` wants a bound on the steps. Each loop here has its own, lower one.
_STEPS = np.int64(2**31 - 1)


def iterate(
    step: Callable[..., Sequence[Any]], start: Sequence[Any], constants: Sequence[Any]
) -> list[TensorVariable]:
    """Repeat ``*state, done = step(*state, *constants)`` for each element, and return the last state.

    The result has derivatives of any order in `constants`. It counts as not depending on `start`.
    `step` must be a module's function or a method, and must be done at some point even on NaN.
    """
    loop = recurrence(step, len(start), len(constants))
    args = [pt.as_tensor_variable(x).astype("float64") for x in (*start, *constants)]
    return Elemwise(loop_op(loop, tuple(loop.states)))(_STEPS, *args)[:-1]


class Loop(ScalarLoop):
    """Takes a bound on the steps, a start for each of `states`, then the constants."""

    def __init__(self, loop: Recurrence, wanted: tuple[State, ...]) -> None:
        updates = loop.updates_for([*loop.states, *wanted])
        self.loop, self.wanted, self.states = loop, wanted, list(updates)
        inputs = {x: ps.float64() for x in (*map(variable, updates), *loop.constants)}
        *outputs, done = _as_scalar_graph([*updates.values(), loop.done], inputs)
        symbols = list(inputs.values())
        super().__init__(
            init=symbols[: len(updates)],
            update=[ps.identity(ps.cast(output, "float64")) for output in outputs],
            constant=symbols[len(updates) :],
            until=done,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return loop_op, (self.loop, self.wanted)

    def clone(self, *args: Any, **kwargs: Any) -> "Loop":
        return self

    def arguments(self, inputs: Sequence[Any]) -> list[Any]:
        """The recurrence's own arguments among this operation's inputs."""
        return [*inputs[1 : 1 + len(self.loop.states)], *inputs[1 + len(self.states) :]]

    def expressions(self, inputs: list[Node]) -> list[Node]:
        """What `tracing` makes of this operation."""
        return [*(node("loop", tuple(self.arguments(inputs)), state) for state in self.states), ONE]

    def partials(self, outputs: Sequence[int]) -> dict[tuple[int, int], State]:
        """The state that carries each derivative that is not zero, by output and input."""
        first = 1 + len(self.states)
        return {
            (output, first + constant): state
            for output in outputs
            for constant in range(len(self.loop.constants))
            if (state := self.states[output].differentiated(constant)) is not None
        }

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        used = [i for i in range(len(self.states)) if isinstance(cotangents[i].type, ps.ScalarType)]
        partials = self.partials(used)
        values = _final_values(self.loop, list(partials.values()), self.arguments(inputs))
        gradients = [x.zeros_like(dtype="float64") for x in inputs]
        for (output, position), state in partials.items():
            gradients[position] += cotangents[output] * values[state]
        return gradients

    if not hasattr(ScalarLoop, "pullback"):  # its name in PyTensor 2
        L_op = pullback


loop_op = functools.lru_cache(maxsize=256)(Loop)


def spread(op: Loop, args: Sequence[Any], zero: Any) -> list[Any]:
    """The inputs of `op` after the bound, from the recurrence's arguments. Derivatives start at `zero`."""
    n = len(op.loop.states)
    return [*args[:n], *[zero] * (len(op.states) - n), *args[n:]]


def _final_values(loop: Recurrence, wanted: list[State], args: Sequence[Any]) -> dict[State, Any]:
    op = loop_op(loop, tuple(wanted))
    inputs = spread(op, [ps.cast(x, "float64") for x in args], ps.constant(0.0, dtype="float64"))
    return dict(zip(op.states, op(ps.constant(_STEPS, dtype="int64"), *inputs), strict=False))


def loops_in(order: Sequence[Node]) -> dict[tuple[Recurrence, tuple[Node, ...]], list[Node]]:
    """The nodes that one run of a loop can supply together, by loop and arguments."""
    groups = defaultdict(list)
    for top in order:
        if top.op == "loop":
            groups[top.detail.loop, top.args].append(top)
    return groups


def _as_scalar_graph(outputs: list[Node], inputs: dict[Node, Any]) -> list[Any]:
    known = dict(inputs)
    order = in_order(outputs, known)
    groups = loops_in(order)
    for top in order:
        args = [known[arg] for arg in top.args]
        if top.op == "constant":
            known[top] = ps.constant(top.detail, dtype="float64")
        elif top.op != "loop":
            known[top] = SCALAR_OPS[top.op](*args)
        elif top not in known:
            group = groups[top.detail.loop, top.args]
            values = _final_values(top.detail.loop, [member.detail for member in group], args)
            known.update((member, values[member.detail]) for member in group)
    return [known[output] for output in outputs]


class _TeachJax(GraphRewriter):
    """Runs when a graph is compiled for JAX, which must not be imported any earlier."""

    def apply(self, fgraph: Any) -> None:
        import pymc_lifetime.evaluation.jax_loop  # noqa: F401


if "pymc_lifetime_jax_loop" not in optdb:
    optdb.register("pymc_lifetime_jax_loop", _TeachJax(), "jax", position=0)
