"""Traced formulas against PyTensor's own values and derivatives."""

import gc

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from pymc_lifetime.compiler.derivative import Slope
from pymc_lifetime.compiler.kernel import Kernel
from pymc_lifetime.compiler.loop import iterate

FORMULAS = {
    "arithmetic": lambda a, b: (a - b) ** 2 / (a * b + 1) + a**b - abs(b) / a,
    "branches": lambda a, b: pt.switch((a > 1) & ~(b >= 2), a * a, pt.maximum(a, b) * pt.clip(b, 0.5, 1.5)) + (a < b),
    "log space": lambda a, b: pt.softplus(a - b) * pt.sigmoid(b) + pt.log1mexp(-a * b),
    "C library": lambda a, b: pt.gammaln(a * b) + pt.erfc(a) * pt.arctan(b) + pt.sqrt(pt.cosh(a)),
    "a callback": lambda a, b: pt.erfinv(a * b / 10) + pt.gammainc(np.float64(2.5), a + b),
    "written out": lambda a, b: pt.erfcx(a * b - 1) * pt.sign(a - b) + a * pt.betainc(*np.float64([2, 3, 0.4])),
}
POINTS = np.random.default_rng(0).uniform(0.1, 3, (2, 6))


def numbers(formula, wrt=(), **columns):
    kernel = Kernel(formula, columns=dict.fromkeys(columns), wrt=wrt)
    return kernel(len(next(iter(columns.values()))), **columns).packed.T


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_value_gradient_and_hessian(formula):
    inputs = [pt.dvector(), pt.dvector()]
    outputs = [formula(*inputs)]
    for order in (slice(0, 1), slice(1, 3)):
        outputs += [slope for output in outputs[order] for slope in pytensor.grad(output.sum(), inputs)]
    expected = pytensor.function(inputs, outputs, mode="FAST_COMPILE")(*POINTS)
    np.testing.assert_allclose(numbers(formula, ["a", "b"], a=POINTS[0], b=POINTS[1]), expected, rtol=1e-10, atol=1e-13)


def test_erfcx_keeps_its_digits_and_its_slope_in_both_tails():
    x = np.concatenate([np.linspace(-5, 6, 45), np.geomspace(7, 1e8, 12)])
    with mpmath.workdps(60):
        values = [mpmath.exp(each**2) * mpmath.erfc(each) for each in map(mpmath.mpf, x)]
        slopes = [2 * each * value - 2 / mpmath.sqrt(mpmath.pi) for each, value in zip(x, values, strict=True)]
    value, slope, _ = numbers(lambda x: pt.erfcx(x), ["x"], x=x)
    np.testing.assert_allclose(value, np.array(values, float), rtol=3e-15)
    np.testing.assert_allclose(slope, np.array(slopes, float), rtol=1e-13)


@pytest.mark.parametrize(("formula", "expected"), [(pt.sign, [-1, 0, 1, np.nan]), (pt.erfcx, [np.inf, 1, 0, np.nan])])
def test_written_out_functions_at_their_ends(formula, expected):
    np.testing.assert_array_equal(numbers(lambda x: formula(x), x=[-np.inf, 0, np.inf, np.nan])[0], expected)


def test_an_operation_that_wraps_a_graph_is_traced_through():
    found = numbers(lambda a, b: pt.logaddexp(a, b), ["a"], a=POINTS[0], b=POINTS[1])
    share = 1 / (1 + np.exp(POINTS[1] - POINTS[0]))
    np.testing.assert_allclose(found, [np.logaddexp(*POINTS), share, share * (1 - share)])


def test_a_branch_that_is_not_taken_spoils_nothing():
    found = numbers(lambda x: pt.switch(x > 0, pt.log(x), x**2), ["x"], x=[-3, 0, 1])
    assert found.tolist() == [[9, 0, 0], [-6, 0, 1], [2, 2, -1]]


def test_a_loop_carries_its_derivatives():
    def horner(k, total, x):
        return k - 1, 1 + total * x / k, k < 1.5

    found = numbers(lambda x: iterate(horner, [40.0, 1.0], [2 * x])[1], ["x"], x=POINTS[0])
    np.testing.assert_allclose(found, np.outer([1, 2, 4], np.exp(2 * POINTS[0])), rtol=1e-14)


def test_sums_over_rows_for_a_batch():
    totals = np.ones((2, 4))
    kernel = Kernel(lambda a, x: a * a * x, shared={"a": None}, columns={"x": None}, wrt=["a"], summed=True)
    kernel.add_to(totals, kernel.batch(2, a=[1, 3]), kernel.table(2, x=[5, -2]))
    del kernel
    assert (totals - 1).tolist() == [[3, 6, 6, 7], [27, 18, 6, 63]]
    # Freeing machine code must not disturb what comes next.
    gc.collect()
    assert numbers(lambda x: pt.exp(x), x=[]).shape == (1, 0)


def test_what_cannot_be_traced_is_named():
    with pytest.raises(NotImplementedError, match="only its arguments and numbers"):
        Kernel(lambda x: x * pytensor.shared(2.0), columns={"x": None})


@pytest.mark.parametrize("is_collecting", [True, False])
def test_a_compilation_that_fails_leaves_the_collector_and_pytensor_as_they_were(is_collecting):
    limit = pytensor.config.traceback__limit
    (gc.enable if is_collecting else gc.disable)()
    try:
        with pytest.raises(ZeroDivisionError):
            Kernel(lambda x: x + 1 / 0, columns={"x": None})
        assert (gc.isenabled(), pytensor.config.traceback__limit) == (is_collecting, limit)
    finally:
        gc.enable()


def test_a_slope_inside_a_formula_has_derivatives_of_its_own():
    a, b = POINTS
    found = numbers(lambda a, b: Slope()(pt.exp(a * b), b), ["a"], a=a, b=b)
    np.testing.assert_allclose(found, np.exp(a * b) * [a, 1 + a * b, b * (2 + a * b)], rtol=1e-13)
    with pytest.raises(NotImplementedError, match="only in an input"):
        numbers(lambda a, b: Slope()(a * b, 2 * b), a=a, b=b)
