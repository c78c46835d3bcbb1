"""Kernels on tables of any layout in memory, alone and in a prepared sum."""

import gc

import numpy as np
import pytensor.tensor as pt
import pytest

from pymc_lifetime.compiler.kernel import Kernel
from pymc_lifetime.compiler.summation import Summation

KERNEL = Kernel(
    lambda point, shift, x: point[0] * x[0] + pt.exp(point[1] * x[1]) + shift * x[2],
    shared={"point": 2, "shift": None},
    columns={"x": 3},
    wrt=["point"],
    order=1,
    summed=True,
)
LAYOUTS = {
    "whole": lambda table: table,
    "a range of rows": lambda table: table[:, 5:26],
    "one row": lambda table: table[:, 7:8],
    "no row": lambda table: table[:, :0],
    "every other row": lambda table: table[:, ::2],
    "rows backwards": lambda table: table[:, ::-1],
    "columns backwards": lambda table: table[::-1],
    "one column thrice, read-only": lambda table: np.broadcast_to(table[1], table.shape),
    "Fortran's order": np.asfortranarray,
    "integers": lambda table: table.round().astype(np.int64),
    "other byte order": lambda table: table.astype(table.dtype.newbyteorder()),
}


def expected(points, shift, table):
    x, y, z = table
    terms = [(a * x + np.exp(b * y) + shift * z, x, y * np.exp(b * y)) for a, b in points]
    return np.array([[*map(np.sum, own), abs(own[0]).sum()] for own in terms]).reshape(-1, 4)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("members", [0, 1, 3])
def test_a_table_is_read_rightly_in_any_layout(layout, members):
    rng = np.random.default_rng(members)
    table, points = layout(rng.normal(size=(3, 37))), np.asfortranarray(rng.normal(size=(members, 2)))
    totals = np.zeros((members, 4))
    KERNEL.add_to(totals, KERNEL.batch(members, point=points.T, shift=0.5), table)
    np.testing.assert_allclose(totals, expected(points, 0.5, table), rtol=1e-12)
    np.testing.assert_array_equal(Summation([(KERNEL, table)], 2, [0.5], False)(points), totals)


def test_a_sum_keeps_its_tables_and_has_the_same_bits_in_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    table, points = np.random.default_rng(0).normal(size=(3, 700)), np.array([[2, -1]])
    sums = [
        Summation([(KERNEL, table[:, first : first + 100].copy()) for first in range(0, 700, 100)], 2, [3], in_parallel)
        for in_parallel in (False, True)
    ]
    gc.collect()
    np.testing.assert_allclose(sums[0](points), expected(points, 3, table), rtol=1e-12)
    np.testing.assert_array_equal(sums[0](points), sums[1](points))


def test_arguments_of_the_wrong_size_never_reach_the_machine_code():
    table = np.ones((3, 5))
    with pytest.raises(ValueError, match="shared inputs"):
        Summation([(KERNEL, table)], 2, [], False)
    with pytest.raises(ValueError, match="3 columns"):
        Summation([(KERNEL, table[:2])], 2, [1], False)
    with pytest.raises(ValueError, match="broadcast"):
        Summation([(KERNEL, table)], 2, [1], False)(np.ones((1, 3)))
