"""Write expressions as LLVM's text, for one row at a time or for several in the lanes of a vector."""

import ctypes
import functools
import struct
from collections.abc import Sequence
from typing import Any

from pymc_lifetime.compiler.c_library import c_address
from pymc_lifetime.compiler.exp_log import EXP_LOG
from pymc_lifetime.compiler.expression import BOOLEAN, Node, conditions_of_use, in_order, variable
from pymc_lifetime.compiler.instructions import Instructions
from pymc_lifetime.compiler.processor import Processor, address_of, compile_function
from pymc_lifetime.compiler.recurrence import loops_in
from pymc_lifetime.compiler.table import entry_address
from pymc_lifetime.compiler.tracing import in_python

_INSTRUCTIONS = {
    **{op: f"f{op}" for op in ("add", "sub", "mul", "div", "neg")},
    **{op: f"fcmp o{op}" for op in ("lt", "le", "eq")},
}
_INTRINSICS = frozenset({"fma", "sqrt", "ceil", "floor"})
# These cost less than the test that would skip them.
_CHEAP = BOOLEAN | _INTRINSICS | {*_INSTRUCTIONS, "constant", "select", "stop_gradient"}

Names = dict[Node, str]


@functools.cache
def _python_callback(op: str, arity: int) -> Any:
    """For an operation in a user's formula that the C library lacks."""
    return ctypes.CFUNCTYPE(*[ctypes.c_double] * (arity + 1))(functools.partial(in_python, op))


@functools.cache
def _vector_function(op: str, processor: Processor) -> Any:
    """Compiled once for all kernels: written out in each, they would double its compilation and save a tenth."""
    code, x = Writer(processor), variable("argument")
    names, result = {x: "%x"}, EXP_LOG[op](x)
    for top in in_order([result], names):
        names[top] = code.operation(top, names)
    text = code.module(f"{code.double} @function({code.double} %x)", f"{code.double} {names[result]}")
    return compile_function(text, "function", ctypes.CFUNCTYPE(None), processor, optimized=False)


class Writer(Instructions):
    """`names` holds what is computed already: for each node, the name of its value in the text."""

    def number(self, top: Node, names: Names) -> str:
        return self.write(f"uitofp {self.boolean} {names[top]} to {self.double}") if top.op in BOOLEAN else names[top]

    def truth(self, top: Node, names: Names) -> str:
        return names[top] if top.op in BOOLEAN else self.write(f"fcmp une {self.double} {names[top]}, zeroinitializer")

    def hoist(self, outputs: Sequence[Node], names: Names) -> list[Node]:
        """Compute whatever can be computed already, so that a loop need not. Returns the nodes that it will read."""
        order, known = in_order(outputs, names), frozenset(names)
        later = [top for top in order if not top.variables <= known]
        read = dict.fromkeys(x for x in (*outputs, *(arg for top in later for arg in top.args)) if x.variables <= known)
        self.compute(list(read), names)
        return list(read)

    def compute(self, outputs: Sequence[Node], names: Names) -> None:
        """Compute the outputs, but nothing costly for a branch that is not taken."""
        order = in_order(outputs, names)
        groups, needs = loops_in(order), conditions_of_use(order, outputs)
        for top in order:
            if top.op in _CHEAP:
                names[top] = self.operation(top, names)
            elif top not in names:
                group = groups[top.detail.loop, top.args] if top.op == "loop" else [top]
                tests = [
                    self.truth(condition, names) if wanted else self.negated(self.truth(condition, names))
                    for condition, wanted in needs[top]
                    if condition in names and all((condition, wanted) in needs[member] for member in group)
                ]
                with self.only_if(tests) as values:
                    values += self.loop(group, names) if top.op == "loop" else [self.operation(top, names)]
                names.update(zip(group, values, strict=True))

    def operation(self, top: Node, names: Names) -> str:
        op = top.op
        if op == "constant":
            return self.literal("double", "0x" + struct.pack(">d", top.detail).hex())
        if op in ("and", "or", "not"):
            truths = [self.truth(arg, names) for arg in top.args]
            return self.negated(*truths) if op == "not" else self.write(f"{op} {self.boolean} {', '.join(truths)}")
        if op == "select":
            return self.select(self.truth(top.args[0], names), *(self.number(arg, names) for arg in top.args[1:]))
        args = [self.number(arg, names) for arg in top.args]
        if op in _INSTRUCTIONS:
            return self.write(f"{_INSTRUCTIONS[op]} {self.double} {', '.join(args)}")
        if op == "stop_gradient":
            return args[0]
        if op.startswith("bits_"):
            return self.on_bits(op.removeprefix("bits_"), *args)
        if op == "entry":
            return self.call_by_lane(entry_address(), args)
        if op in _INTRINSICS:
            return self.intrinsic(op, *args)
        if op in EXP_LOG and self.lanes > 1:
            return self.call(address_of(_vector_function(op, self.processor)), args)
        return self.call_by_lane(c_address(op) or address_of(_python_callback(op, len(args))), args)

    def loop(self, group: list[Node], names: Names) -> list[str]:
        loop = group[0].detail.loop
        args = [self.number(arg, names) for arg in group[0].args]
        updates = loop.updates_for(member.detail for member in group)
        body = [*updates.values(), loop.done]
        inner = dict(zip(loop.constants, args[len(loop.states) :], strict=True))
        self.hoist(body, inner)
        with self.until(["zeroinitializer" if state.wrt else args[state.position] for state in updates]) as states:
            inner.update(zip(map(variable, updates), states, strict=True))
            self.compute(body, inner)
            states[:] = [*(self.number(update, inner) for update in updates.values()), self.truth(loop.done, inner)]
        final = dict(zip(updates, states, strict=True))
        return [final[member.detail] for member in group]
