"""Compile expressions, looped over a batch and over rows, in the form that their use repays."""

import contextlib
import ctypes
import functools
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from pymc_lifetime.compiler.expression import BOOLEAN, Node, in_order
from pymc_lifetime.compiler.processor import Processor, address_of, compile_function, compiling, host
from pymc_lifetime.compiler.writer import Names, Writer

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3, *[ctypes.c_void_p] * 3)
# Optimizing takes about twice as long as the first compilation, and saves about a third of each run.
_REPAID = 6


class Program(NamedTuple):
    """A function of three sizes and three addresses of C-ordered arrays of doubles.

    It takes ``batch, rows, stride, shared[batch, :], columns[:, stride], out``, and reads the first `rows` of each
    column, so a block of a long table needs no copy. It fills ``out[output, batch, rows]``, or if `summed` adds the
    sums over rows to ``out[batch, output]``. `batch` and `rows` must be positive.

    With `items`, each member of the batch has a *run* of them in memory, one after another. Its first two shared
    numbers are the run's address and length. The sums over the run are added to ``out[batch, output, rows]``.
    """

    outputs: Sequence[Node]
    shared: Sequence[Node]
    columns: Sequence[Node]
    summed: bool
    items: Sequence[Node] = ()

    def compile(self, processor: Processor, optimized: bool) -> Any:
        """Optimized or not, the code does the same arithmetic and gives the same bits."""
        with compiling():
            code, loop = Writer(processor), self._sum_rows if self.summed else self._store_rows
            # Without columns there is nothing to fill the lanes with.
            lanes = contextlib.nullcontext() if self.columns else code.plain_numbers()
            with lanes, code.count("%batch") as member:
                (self._sum_run if self.items else loop)(code, member)
            text = code.module("void @kernel(i64 %batch, i64 %rows, i64 %stride, ptr %shared, ptr %columns, ptr %out)")
            return compile_function(text, "kernel", _SIGNATURE, processor, optimized)

    def _for_all_rows(self, code: Writer, member: str) -> Names:
        """What the rows need of the shared inputs, computed once."""
        return self._hoisted(code, _loaded(code, self.shared, "%shared", member))

    def _hoisted(self, code: Writer, names: Names) -> Names:
        code.keep_first(1)
        read = [x for x in code.hoist(self.outputs, names) if x.op != "constant"]
        return {x: code.spread(code.boolean if x.op in BOOLEAN else code.double, names[x]) for x in read}

    def _at(self, code: Writer, row: str, names: Names) -> Names:
        """The outputs in the lanes from `row` on."""
        code.keep_first(code.write(f"sub i64 %rows, {row}"))
        first = code.address("%columns", row)
        names = names | {x: code.load_masked(code.address(first, i, "%stride")) for i, x in enumerate(self.columns)}
        code.compute(self.outputs, names)
        return {output: code.number(output, names) for output in dict.fromkeys(self.outputs)}

    def _store_rows(self, code: Writer, member: str) -> None:
        names = self._for_all_rows(code, member)
        out, stride = code.address("%out", member, "%rows"), code.write("mul i64 %batch, %rows")
        with code.count("%rows", code.lanes) as row:
            values, first = self._at(code, row, names), code.address(out, row)
            for i, output in enumerate(self.outputs):
                code.store_masked(values[output], code.address(first, i, stride))

    def _sum_rows(self, code: Writer, member: str) -> None:
        """Each lane keeps its own sums until the end."""
        names, lanes = self._for_all_rows(code, member), code.lanes
        places = {output: i * lanes for i, output in enumerate(dict.fromkeys(self.outputs))}
        sums = code.array(len(places) * lanes)
        with code.count(len(places) * lanes, lanes) as i:
            code.store("zeroinitializer", code.address(sums, i))
        with code.count("%rows", lanes) as row:
            for output, value in self._at(code, row, names).items():
                code.add_to(code.masked(value), code.address(sums, places[output]))
        with code.plain_numbers():
            with code.count(len(places) * lanes, lanes) as i:
                first = code.address(sums, i)
                code.store(_total(code, [code.load(code.address(first, lane)) for lane in range(lanes)]), first)
            out = code.address("%out", member, len(self.outputs))
            for j, output in enumerate(self.outputs):
                code.add_to(code.load(code.address(sums, places[output])), code.address(out, j))

    def _sum_run(self, code: Writer, member: str) -> None:
        """The lanes are the rows, so a short run wastes none."""
        first = code.address("%shared", member, len(self.shared))
        address, length = (code.load_integer(code.address(first, i)) for i in range(2))
        run, shared = code.write(f"inttoptr i64 {address} to ptr"), _loaded(code, self.shared, "%shared", member)
        of_member = shared | self._hoisted(code, dict(shared))
        out = code.address("%out", member, code.write(f"mul i64 {len(self.outputs)}, %rows"))
        with code.only_if([code.is_positive(length)]), code.count("%rows", code.lanes) as row:
            sums = {output: code.array(code.lanes) for output in dict.fromkeys(self.outputs)}
            for place in sums.values():
                code.store("zeroinitializer", place)
            with code.count(length) as item:
                names = self._hoisted(code, of_member | _loaded(code, self.items, run, item))
                for output, value in self._at(code, row, names).items():
                    code.add_to(value, sums[output])
            first = code.address(out, row)
            for i, output in enumerate(self.outputs):
                code.add_masked(code.load(sums[output]), code.address(first, i, "%rows"))


def _loaded(code: Writer, inputs: Sequence[Node], array: str, index: str) -> Names:
    """Row `index` of a C-ordered array of these inputs, each in every lane."""
    first = code.address(array, index, len(inputs))
    return {x: code.load_spread(code.address(first, i)) for i, x in enumerate(inputs)}


def _total(code: Writer, values: list[str]) -> str:
    if len(values) == 1:
        return values[0]
    return code.write(f"fadd double {_total(code, values[::2])}, {_total(code, values[1::2])}")


class MachineCode:
    """A program that is compiled in haste on first use, and again with care once it has run long enough to repay it."""

    def __init__(self, program: Program) -> None:
        self._program, self._processor = program, host()
        self._versions: dict[bool, Any] = {}
        self._seconds_left = 0.0

    def _version(self, optimized: bool) -> Any:
        if optimized not in self._versions:
            with compiling():
                if optimized not in self._versions:
                    start = time.perf_counter()
                    self._versions[optimized] = self._program.compile(self._processor, optimized)
                    self._seconds_left = _REPAID * (time.perf_counter() - start)
        return self._versions[optimized]

    def __call__(self, *args: Any) -> None:
        if True in self._versions or self._seconds_left < 0:
            self._version(True)(*args)
        else:
            function, start = self._version(False), time.perf_counter()
            function(*args)
            self._seconds_left -= time.perf_counter() - start

    @functools.cached_property
    def address(self) -> int:
        """For callers in machine code, whose time is not counted. Only loops gain much from being optimized."""
        has_loops = any(top.op == "loop" for top in in_order(self._program.outputs))
        return address_of(self._version(has_loops or True in self._versions))
