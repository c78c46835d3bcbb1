"""A sum of kernels over rows that stay the same, for the many calls of a search."""

from array import array
from collections.abc import Sequence

import numpy as np

from pymc_lifetime._utils.threads import in_threads
from pymc_lifetime.compiler.kernel import Kernel, OnTable, pointer


class Summation:
    """Summed kernels, each on a table of its own. Their shared inputs are a point of `n` numbers, and then `rest`.

    The arguments are checked and their addresses found once, which takes longer than a small kernel runs.
    """

    def __init__(
        self, parts: Sequence[tuple[Kernel, np.ndarray]], n: int, rest: Sequence[float], in_parallel: bool
    ) -> None:
        first = parts[0][0]
        form = n + len(rest), first.constants, first.n_outputs
        for kernel, _ in parts:
            if (kernel.n_shared, kernel.constants, kernel.n_outputs) != form:
                raise ValueError(f"each kernel must take {form[0]} shared inputs, with like constants and outputs")
        self._parts = [kernel.on(table) for kernel, table in parts if table.shape[1]]
        self._rest, self._n_outputs = array("d", [*rest, *first.constants]), first.n_outputs
        self._n, self._in_parallel = n, in_parallel

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The totals, by point and output. The parts are added in their order, whatever the number of threads."""
        if points.shape == (1, self._n):
            # As in most searches. NumPy would take several times as long.
            shared = (array("d", points.tolist()[0]) + self._rest).tobytes()
        else:
            batch = np.empty((len(points), self._n + len(self._rest)))
            batch[:, : self._n], batch[:, self._n :] = points, self._rest
            shared = batch.tobytes()
        if not self._in_parallel:
            return self._totals(len(points), shared, self._parts)
        first, *others = in_threads(lambda part: self._totals(len(points), shared, [part]), self._parts)
        return sum(others, first)

    def _totals(self, members: int, shared: bytes, parts: Sequence[OnTable]) -> np.ndarray:
        totals = np.zeros((members, self._n_outputs))
        if members:
            out = pointer(totals)
            for code, rows, stride, columns, _ in parts:
                code(members, rows, stride, shared, columns, out)
        return totals
