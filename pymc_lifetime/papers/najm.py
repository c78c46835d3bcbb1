"""Najm and Neamah (2023): the slash Lindley-Rayleigh distribution."""

import functools
import math

import pandas as pd

from pymc_lifetime.distributions.named import Lindley, LindleyRayleigh, Rayleigh, SlashLindleyRayleigh
from pymc_lifetime.frequentist.study import simulation_study
from pymc_lifetime.papers import najm_application, real_data
from pymc_lifetime.papers import najm_formulas as printed
from pymc_lifetime.papers.numerical import derivative, expectation
from pymc_lifetime.papers.published import printed_table
from pymc_lifetime.papers.run import Run
from pymc_lifetime.papers.tables import Tables, make_table
from pymc_lifetime.papers.verdicts import (
    NOT_CHECKABLE,
    NOT_REPRODUCED,
    Row,
    claim,
    formula,
    last_digit,
    misprint,
    simulated,
)

CITATION = "Najm and Neamah (2023)"
SUBSTITUTE = "bladder"
RIVALS = (LindleyRayleigh, Lindley, Rayleigh)

# (alpha, theta) of Table 1's four blocks: as they are headed, and as their means and biases imply.
_HEADINGS = {"1": (0.5, 0.1), "2": (0.5, 0.1), "3": (0.3, 0.6), "4": (3.0, 1.5)}
SETTINGS = {"1": (0.5, 0.1), "2": (0.3, 0.6), "3": (1.0, 1.0), "4": (3.0, 1.5)}

_REPLICATES = 1000
_POINT, _TIME = (3.0, 1.5, 7.0), 2.0


def _function_rows() -> list[Row]:
    alpha, theta, q = _POINT
    life, y = SlashLindleyRayleigh.freeze(*_POINT), _TIME
    base = functools.partial(printed.lindley_rayleigh_density, y, alpha, theta)
    density, score = (functools.partial(f, y, *_POINT) for f in (printed.density, printed.alpha_score))
    slope = derivative(lambda a: SlashLindleyRayleigh.freeze(a, theta, q).logpdf(y), alpha)
    return [
        *misprint("base density (1.2)", base, LindleyRayleigh.freeze(alpha, theta).pdf(y), "theta in the exponent"),
        *misprint("density (3.1)", density, life.pdf(y), "theta^(q/2)"),
        formula("reliability", printed.survival(y, *_POINT), life.sf(y)),
        formula("hazard", printed.hazard(y, *_POINT), life.hazard(y)),
        *misprint("score of alpha (4.5)", score, slope, "-1 in the bracket"),
    ]


def _moment_rows() -> list[Row]:
    life, shapes = SlashLindleyRayleigh.freeze(*_POINT), _POINT[1:]

    def moment(order: int, centre: float = 0) -> float:
        return expectation(life, lambda y: (y - centre) ** order)

    variance, third, fourth = (moment(order, moment(1)) for order in (2, 3, 4))
    kurtosis = functools.partial(printed.kurtosis, *shapes)
    return [
        *(formula(f"moment {r} (3.9)", printed.moment(r, *_POINT), moment(r)) for r in (1, 2, 3, 4)),
        formula("variance", printed.variance(*_POINT), variance),
        formula("skewness", printed.skewness(*shapes), third / variance**1.5),
        *misprint("kurtosis", kurtosis, fourth / variance**2, "16, a minus sign and pi^2"),
        formula("geometric mean", printed.geometric_mean(*_POINT), math.exp(expectation(life, math.log))),
    ]


def _formulas() -> pd.DataFrame:
    return make_table(
        _function_rows() + _moment_rows(),
        f"At (alpha, theta, q) = {_POINT} and y = {_TIME}. 'published' is the value of the printed formula. "
        "Our moments, and what follows them, are numerical integrals of the density.",
    )


def _is_possible(cell: pd.Series) -> bool:
    """An RMSE is never below the absolute bias."""
    return float(cell.rmse) >= abs(float(cell.bias))


def _cells_that_fit(cells: pd.DataFrame, setting: tuple[float, float]) -> int:
    """How many cells have a bias that is the distance from their mean to `setting`."""
    truth = cells.parameter.map(dict(zip(("alpha", "theta"), setting, strict=True)))
    miss = abs(abs(cells["mean"].astype(float) - truth) - abs(cells.bias.astype(float)))
    return int((miss < 1.5 * cells.bias.map(last_digit)).sum())


def _simulation_consistency() -> pd.DataFrame:
    cells = printed_table("najm_simulation")
    size, possible = len(cells), int(cells.apply(_is_possible, axis=1).sum())
    rows = [claim("cells with RMSE >= bias", possible == size, "it holds in any sample", size, possible)]
    for block, own in cells[cells.parameter != "q"].groupby("block"):
        headed, implied = (_cells_that_fit(own, setting[block]) for setting in (_HEADINGS, SETTINGS))
        basis = f"{implied} cells fit {SETTINGS[block]}"
        rows.append(claim(f"block {block} is {_HEADINGS[block]}", headed > len(own) / 2, basis, len(own), headed))
    return make_table(
        rows,
        "Counts of cells in Table 1. A cell of alpha or theta fits a setting (alpha, theta) if its bias is "
        "the distance from its mean to that setting. A heading stands if most of its cells fit it.",
    )


def _simulated_rows(cells: pd.DataFrame, params: dict[str, float], replicates: int, run: Run) -> list[Row]:
    study = simulation_study(
        SlashLindleyRayleigh,
        params,
        cells.n.astype(int).unique().tolist(),
        replicates=replicates,
        interval=None,
        seed=run.rng,
        n_jobs=run.n_jobs,
    ).set_index(["n", "parameter"])
    rows = []
    for _, cell in cells.iterrows():
        found = study.loc[int(cell.n), cell.parameter]
        quantity = f"q={cell.q} n={cell.n} {cell.parameter}"
        row = simulated(quantity, cell.rmse, found.rmse, found.rmse_se, replicates / _REPLICATES)
        if not _is_possible(cell):
            row |= {"verdict": NOT_REPRODUCED, "basis": "the printed RMSE is below the printed bias"}
        elif row["verdict"] == NOT_CHECKABLE and found.limit:
            row["basis"] = "fits at a limit swamp our RMSE"
        rows.append(
            row
            | {
                "their_mean": float(cell["mean"]),
                "median": found["median"],
                "at_limit": found.limit / replicates,
            }
        )
    return rows


def _simulation(block: str, run: Run) -> pd.DataFrame:
    cells, (alpha, theta) = printed_table("najm_simulation"), SETTINGS[block]
    cells, replicates = cells[cells.block == block], _REPLICATES if run.full else 20
    if not run.full:
        cells = cells[(cells.q == "2") & (cells.n == "50")]
    rows = [
        row
        for q, own in cells.groupby("q")
        for row in _simulated_rows(own, {"alpha": alpha, "theta": theta, "q": float(q)}, replicates, run)
    ]
    note = (
        f"The RMSE of the MLE at (alpha, theta) = {SETTINGS[block]}, from {replicates:,} samples; the paper "
        f"has {_REPLICATES:,}. 'at_limit' is the share of fits in which a parameter runs to 0 or infinity. "
        "One that runs to infinity has no mean or RMSE, and ours then only shows where the search stopped: "
        "read our median beside the paper's mean."
    )
    return make_table(rows, note + " A full run adds the other q and n." * (not run.full), random=True)


def tables(run: Run) -> Tables:
    found = {"formulas": _formulas(), "Table 1, consistency": _simulation_consistency()}
    found |= {f"Table 1, block {block}": _simulation(block, run) for block in SETTINGS}
    found["Tables 2 to 4, consistency"] = najm_application.consistency()
    label = f"substitute data ({SUBSTITUTE})"
    return found | real_data.analysis(SlashLindleyRayleigh, SUBSTITUTE, run, RIVALS, label)
