import pytest

from pymc_lifetime.papers import verdicts
from pymc_lifetime.papers.verdicts import NOT_CHECKABLE, NOT_REPRODUCED, REPRODUCED, UNDER_READING


@pytest.mark.parametrize(
    ("printed", "ours", "verdict"),
    [
        ("0.2040", 0.20397, REPRODUCED),
        ("0.204", 0.2038, REPRODUCED),
        ("0.2040", 0.2038, NOT_REPRODUCED),
        ("0.0004", 0.00046, UNDER_READING),
        ("-0.0004", -0.00046, UNDER_READING),
        ("0.0004", -0.00046, NOT_REPRODUCED),
        ("0.0004", 0.00034, NOT_REPRODUCED),
        ("0.0004", 0.00051, NOT_REPRODUCED),
        ("8.725e-6", 8.7248e-6, REPRODUCED),
        ("8.725e-6", 8.727e-6, NOT_REPRODUCED),
    ],
)
def test_a_figure_is_judged_at_the_precision_printed(printed, ours, verdict):
    assert verdicts.figure("x", printed, ours)["verdict"] == verdict


def test_a_reading_is_stated_and_never_rescues_a_wrong_number():
    row = verdicts.figure("x", "1.5", 1.57, "sorted")
    assert (row["verdict"], row["basis"], row["difference"]) == (UNDER_READING, "sorted; truncated", 0.07)
    assert verdicts.figure("x", "1.5", 1.7, "sorted")["verdict"] == NOT_REPRODUCED


def test_rounded_inputs_widen_the_match():
    assert verdicts.figure("x", "1.50", 1.488)["verdict"] == NOT_REPRODUCED
    assert verdicts.figure("x", "1.50", 1.488, slack=0.01)["verdict"] == REPRODUCED


def test_a_formula_needs_six_digits():
    assert verdicts.formula("x", 1e-9, 1.0000001e-9)["verdict"] == REPRODUCED
    assert verdicts.formula("x", 1e-9, 1.00001e-9)["verdict"] == NOT_REPRODUCED


def test_a_bound_refutes_but_never_confirms():
    assert verdicts.bounded("x", 1, 2, True, "upper")["verdict"] == NOT_CHECKABLE
    assert verdicts.bounded("x", 3, 2, False, "upper")["verdict"] == NOT_REPRODUCED


@pytest.mark.parametrize(
    ("ours", "error", "size_ratio", "verdict"),
    [
        (1.035, 0.01, 1, REPRODUCED),
        (1.035, 0.01, 0.01, NOT_REPRODUCED),
        (1.1, 0.01, 1, NOT_REPRODUCED),
        (1.1, 0.2, 1, NOT_CHECKABLE),
        (0.5, 0.1, 0.01, NOT_CHECKABLE),
    ],
)
def test_a_simulation_allows_for_both_monte_carlo_errors(ours, error, size_ratio, verdict):
    assert verdicts.simulated("x", "1.000", ours, error, size_ratio)["verdict"] == verdict
