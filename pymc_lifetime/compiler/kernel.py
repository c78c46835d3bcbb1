"""Fast callables from functions of PyTensor scalars. Data never enter a graph, so they never recompile one."""

import copy
import ctypes
import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pymc_lifetime._utils.threads import in_threads
from pymc_lifetime.compiler.composition import composed_up_to
from pymc_lifetime.compiler.constants import Constants, form, with_values
from pymc_lifetime.compiler.expression import apply, variable
from pymc_lifetime.compiler.machine_code import MachineCode, Program
from pymc_lifetime.compiler.processor import compiling
from pymc_lifetime.compiler.tracing import trace_function

# For each named input, the length of its list of numbers, or None for a single number.
Widths = Mapping[str, int | None]

# A kernel wants each argument spelled out, so `elementwise` makes large results this many elements at a time.
_PART = 2**16
_NOTHING_SHARED = np.empty((1, 0))
# Of each kind of kernel. Comparing all the named families takes a few hundred.
_KEPT = 1024
# A longer run is summed in parts, which bounds its rounding error.
_LONGEST_RUN = 2**12
_NO_BYTES, _DOUBLE = ctypes.c_char * 0, np.dtype(float)


class Derivatives:
    """A value, its gradient and its Hessian in `n` inputs, side by side along the last axis of `packed`."""

    def __init__(self, packed: np.ndarray, n: int) -> None:
        self.packed, self.n = packed, n

    @property
    def value(self) -> np.ndarray:
        return self.packed[..., 0]

    @property
    def gradient(self) -> np.ndarray:
        return self.packed[..., 1 : 1 + self.n]

    @property
    def hessian(self) -> np.ndarray:
        n = self.n
        return self.packed[..., 1 + n : 1 + n + n * n].reshape(*self.packed.shape[:-1], n, n)


class Runs(NamedTuple):
    """A C-ordered array of doubles with a row for each item, and where each run of them starts, with its length."""

    items: np.ndarray
    starts: np.ndarray
    counts: np.ndarray

    def take(self, which: np.ndarray) -> "Runs":
        return Runs(self.items, self.starts[which], self.counts[which])


class _Inputs:
    """Where each named input lies in a flat list of numbers."""

    def __init__(self, widths: Widths) -> None:
        self.places: dict[str, int | slice] = {}
        self.width = 0
        for name, width in widths.items():
            self.places[name] = self.width if width is None else slice(self.width, self.width + width)
            self.width += 1 if width is None else width
        self._filled = [(name, self.places[name], width is not None) for name, width in widths.items() if width != 0]

    def named(self, flat: Sequence[Any]) -> dict[str, Any]:
        return {name: flat[place] for name, place in self.places.items()}

    def fill(self, out: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """Write the inputs along the first axis of `out`. Each broadcasts along the other."""
        for name, place, is_list in self._filled:
            value = values[name]
            if is_list and not (isinstance(value, np.ndarray) and value.ndim == 2):
                for row, member in zip(out[place], value, strict=True):
                    row[:] = member
            else:
                out[place] = value
        return out


class OnTable(NamedTuple):
    """Machine code and its arguments for a table, which must outlive its address."""

    code: MachineCode
    rows: int
    stride: int
    columns: Any
    table: np.ndarray


def pointer(array: Any) -> Any:
    """NumPy's own way takes longer than a small kernel runs, so it serves only where ctypes' cannot."""
    return _NO_BYTES.from_buffer(array) if array.flags.writeable else array.ctypes.data


def _as_list(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [values]


class Kernel:
    """A formula of named inputs, compiled with its derivatives, for a batch of `shared` inputs and many rows.

    Parameters
    ----------
    formula
        Takes each input by name. Returns a value, or a list of them.
    shared, columns
        The inputs that are the same for all rows, and those that are not.
    wrt, order
        The inputs to differentiate in, and how often.
    summed
        Whether to sum over the rows. One more output is then the sum of the values' sizes, which measures
        the rounding error of their sum.
    items
        Inputs of which each member of the batch has a run of its own, such as the rows of one group. The outputs
        are summed over that run, with their sizes as under `summed`, by `add_runs`.
    inner
        Takes the inputs, and returns a list of values that `formula` takes as the input ``inner``. The formula
        is differentiated in those alone, and the chain rule does the rest. So a regression's coefficients each
        add a few products, and not another derivative of the law.

    Attributes
    ----------
    constants
        What the machine code takes after the shared inputs: see `cached`.
    """

    constants: tuple[float, ...] = ()

    def __init__(
        self,
        formula: Callable[..., Any],
        *,
        shared: Widths | None = None,
        columns: Widths | None = None,
        items: Widths | None = None,
        wrt: Sequence[str] = (),
        order: int = 2,
        summed: bool = False,
        inner: Callable[..., list[Any]] | None = None,
    ) -> None:
        self._shared, self._columns = _Inputs(shared or {}), _Inputs(columns or {})
        everything = _Inputs({**(shared or {}), **(columns or {}), **(items or {})})
        first_column, first_item = self._shared.width, self._shared.width + self._columns.width

        def listed(*flat: Any) -> list[Any]:
            more = {} if inner is None else {"inner": list(flat[everything.width :])}
            result = formula(**everything.named(list(flat)), **more)
            self._is_list = isinstance(result, list)
            return _as_list(result)

        with compiling():
            inputs = [variable(position) for position in range(everything.width)]
            between = trace_function(lambda *flat: inner(**everything.named(list(flat))), inputs) if inner else []
            stand_ins = {variable(("inner", i)): value for i, value in enumerate(between)}
            values = trace_function(listed, [*inputs, *stand_ins])
            varied = [x for name in wrt for x in _as_list(everything.named(inputs)[name])]
            outputs = [part for value in values for part in composed_up_to(order, value, stand_ins, varied)]
            if summed or items:
                outputs.append(apply("select", apply("lt", outputs[0], 0), -outputs[0], outputs[0]))
            run = [variable(("run", i)) for i in range(2 if items else 0)]
            own = run + inputs[:first_column], inputs[first_column:first_item]
            self._program = Program(outputs, *own, summed, inputs[first_item:])
            self._run = MachineCode(self._program._replace(outputs=with_values(outputs)))
        self.n_shared, self.n_outputs = len(self._program.shared), len(outputs)
        self._n_values, self._n_varied = len(values), len(varied)

    def taking(self, constants: Sequence[Constants]) -> "Kernel":
        """The same formula as machine code that takes these constants as inputs."""
        other, program = self.at(constants), self._program
        with compiling():
            inputs = [x for each in constants for x in each.variables()]
            outputs = with_values(program.outputs, but=inputs)
        other._run = MachineCode(program._replace(outputs=outputs, shared=[*program.shared, *inputs]))
        return other

    def at(self, constants: Sequence[Constants]) -> "Kernel":
        """The same machine code, from `taking`, with other values for its constants."""
        other = copy.copy(self)
        other.constants = sum((each.values for each in constants), ())
        return other

    @property
    def address(self) -> int:
        """Of the machine code, which lives as long as the kernel. `machine_code.Program` gives its arguments."""
        return self._run.address

    def __call__(self, rows: int, /, **inputs: Any) -> Derivatives:
        """The outputs by row, and for a list of values by row and value."""
        out = self.run(self.batch(1, **inputs) if self.n_shared else _NOTHING_SHARED, self.table(rows, **inputs))[:, 0]
        if not self._is_list:
            return Derivatives(out.T, self._n_varied)
        return Derivatives(out.reshape(self._n_values, -1, rows).transpose(2, 0, 1), self._n_varied)

    def batch(self, members: int, /, **inputs: Any) -> np.ndarray:
        """The shared inputs as `run` and `add_to` take them."""
        return self._shared.fill(np.empty((members, self._shared.width)).T, inputs).T

    def table(self, rows: int, /, **inputs: Any) -> np.ndarray:
        """The columns as `run` and `add_to` take them."""
        return self._columns.fill(np.empty((self._columns.width, rows)), inputs)

    def run(self, batch: np.ndarray, table: np.ndarray) -> np.ndarray:
        """The bare outputs, by output, member of the batch and row."""
        return self._call(batch, table, np.empty((self.n_outputs, len(batch), table.shape[1])))

    def add_to(self, totals: np.ndarray, batch: np.ndarray, table: np.ndarray) -> None:
        """Add the outputs of a summed kernel to `totals`, a C-ordered array by member of the batch and output."""
        if totals.shape != (len(batch), self.n_outputs):
            raise ValueError(f"the kernel has {self.n_outputs} outputs")
        self._call(batch, table, totals)

    def add_runs(self, totals: np.ndarray, batch: np.ndarray, runs: Runs, table: np.ndarray | None = None) -> None:
        """Add the sums over each member's run to `totals`, a C-ordered array by member, output and row of `table`."""
        (items, starts, counts), table = runs, np.empty((0, 1)) if table is None else table
        if totals.shape != (len(batch), self.n_outputs, table.shape[1]) or items.shape[1] != len(self._program.items):
            raise ValueError(
                f"the kernel has {self.n_outputs} outputs, and items of {len(self._program.items)} numbers"
            )
        addresses = items.ctypes.data + starts * (items.shape[1] * items.itemsize)
        self._call(np.column_stack([addresses, np.minimum(counts, _LONGEST_RUN), batch]), table, totals)
        for done in range(_LONGEST_RUN, counts.max(initial=0), _LONGEST_RUN):
            long = counts > done
            part, rest = np.zeros_like(totals[long]), np.minimum(counts[long] - done, _LONGEST_RUN)
            self.add_runs(part, batch[long], Runs(items, starts[long] + done, rest), table)
            totals[long] += part

    def on(self, table: np.ndarray) -> OnTable:
        """A range of the rows of a C-ordered table is read where it lies. Any other table is copied."""
        width, rows = table.shape
        if width != self._columns.width:
            raise ValueError(f"the kernel takes {self._columns.width} columns")
        stride, step = table.strides
        if step != _DOUBLE.itemsize or stride % step or table.dtype != _DOUBLE:
            table, stride = np.ascontiguousarray(table, _DOUBLE), rows * _DOUBLE.itemsize
        return OnTable(self._run, rows, stride // _DOUBLE.itemsize, pointer(table[:1]), table)

    def _call(self, batch: np.ndarray, table: np.ndarray, out: np.ndarray) -> np.ndarray:
        batch, width = np.ascontiguousarray(batch, _DOUBLE), self.n_shared
        if batch.shape[1] != width:
            raise ValueError(f"the kernel takes {width} shared inputs")
        code, rows, stride, columns, table = self.on(table)
        if self.constants:
            given, batch = batch, np.empty((len(batch), width + len(self.constants)))
            batch[:, :width], batch[:, width:] = given, self.constants
        if len(batch) and rows:
            code(len(batch), rows, stride, pointer(batch), columns, pointer(out))
        return out


@dataclass(frozen=True)
class _Order:
    """The arguments of a function that makes a kernel. Two are equal if only their constants' values differ."""

    form: Hashable
    arguments: tuple[Any, ...] = field(compare=False)
    constants: list[Constants] = field(compare=False)


def cached(make: Callable[..., Kernel]) -> Callable[..., Kernel]:
    """Keep the kernels that `make` returns. Arguments that differ only in `Constants` share their machine code."""

    @functools.lru_cache(maxsize=_KEPT)
    def by_form(order: _Order) -> Kernel:
        return make(*order.arguments).taking(order.constants)

    @functools.lru_cache(maxsize=_KEPT)
    @functools.wraps(make)
    def by_value(*arguments: Any) -> Kernel:
        constants: list[Constants] = []
        order = _Order(form(arguments, constants), arguments, constants)
        return by_form(order).at(constants) if constants else make(*arguments)

    return by_value


@cached
def _elementwise_kernel(formula: Callable[..., Any], owner: Any, arity: int) -> Kernel:
    return Kernel(lambda args: formula(owner, *args), columns={"args": arity})


def elementwise(formula: Callable[..., Any], owner: Any, *args: ArrayLike) -> Any:
    """``formula(owner, *args)`` with NumPy's broadcasting, compiled once for each formula and owner."""
    arrays = np.broadcast_arrays(*args)
    kernel, result = _elementwise_kernel(formula, owner, len(args)), np.empty(arrays[0].shape)
    step = max(1, _PART * len(result) // result.size) if result.size > _PART else 0

    def fill(part: Any) -> None:
        columns = np.array([array[part] for array in arrays], dtype=float)
        values = kernel.run(_NOTHING_SHARED, columns.reshape(len(args), columns[0].size))
        result[part] = values.reshape(columns.shape[1:])

    in_threads(fill, [slice(i, i + step) for i in range(0, len(result), step)] if step else [()])
    return result[()]


@cached
def _derivatives_kernel(formula: Callable[..., Any], owner: Any, n_params: int) -> Kernel:
    return Kernel(
        lambda params, x: formula(owner, x, *params), shared={"params": n_params}, columns={"x": None}, wrt=["params"]
    )


def derivatives(formula: Callable[..., Any], owner: Any, x: ArrayLike, params: Sequence[float]) -> Derivatives:
    """``formula(owner, x, *params)`` for each `x`, with its derivatives in the parameters."""
    return _derivatives_kernel(formula, owner, len(params))(np.size(x), params=params, x=x)
