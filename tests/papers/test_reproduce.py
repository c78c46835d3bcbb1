import functools

import numpy as np
import pandas as pd
import pytest

import pymc_lifetime as pml
from pymc_lifetime import papers
from pymc_lifetime.papers import real_data
from pymc_lifetime.papers.published import printed_table
from pymc_lifetime.papers.run import Run
from pymc_lifetime.papers.verdicts import NOT_CHECKABLE, NOT_REPRODUCED, REPRODUCED, UNDER_READING


def refuted(table):
    return table.index[table.verdict == NOT_REPRODUCED].tolist()


def test_the_estimates_of_mahmoud_reproduce_but_for_three_cells(table):
    assert refuted(table("Mahmoud", "Table 1")) == ["CVME b"]
    assert refuted(table("Mahmoud", "Table 2")) == ["WLSE xi", "CVME c"]


def test_the_right_analysis_stands_beside_the_readings(table):
    assert table("Mahmoud", "Table 1").corrected["WLSE xi"] == pytest.approx(0.752535, abs=1e-6)
    appliances = table("Mahmoud", "Table 2")
    assert appliances.corrected["MLE b"] == pytest.approx(0.171772, abs=1e-6)
    assert appliances.ours["ADE b"] == pytest.approx(0.20736, abs=1e-5)


def test_the_bootstrap_rejects_the_fit_to_aarset_only(table):
    verdicts = table("Mahmoud", "p-values").verdict
    assert verdicts["aarset MLE"] == NOT_REPRODUCED
    assert verdicts.filter(like="appliances").tolist() == [REPRODUCED] * 5


def test_the_maximum_on_the_ten_lifetimes(table):
    estimate = table("El-Damcese", "estimate")
    assert estimate.ours[["alpha", "beta", "lam"]].tolist() == pytest.approx([0, 2.770582e-4, 0])
    assert estimate.published["log-likelihood"] == pytest.approx(-79699, abs=0.5)


def test_the_contradictions_in_najm(table):
    assert table("Najm", "Table 1, consistency").ours["cells with RMSE >= bias"] == 144 - 126
    checks = table("Najm", "to 4, consistency")
    assert checks.ours[["SLR log L", "mean", "R alpha"]].tolist() == pytest.approx([-171.75, 9.81, 32.03], abs=0.01)
    assert checks.verdict["SLR q"] == NOT_CHECKABLE


def test_the_hazard_stops_increasing(table):
    claims = table("Uma", "increasing hazard")
    assert refuted(claims) == ["increasing at theta=20"]
    assert "7.92" in claims.attrs["note"]


def test_every_corrected_formula_holds(quick):
    formulas = pd.concat(x for title, x in quick.items() if title.endswith("formulas"))
    assert formulas.verdict[formulas.quantity.str.endswith("corrected")].tolist() == [UNDER_READING] * 11


def test_every_verdict_but_a_plain_match_has_a_basis(quick):
    rows = pd.concat(x[["verdict", "basis"]] for x in quick.values() if "verdict" in x)
    assert set(rows.verdict) == {REPRODUCED, UNDER_READING, NOT_REPRODUCED, NOT_CHECKABLE}
    assert rows.basis[rows.verdict != REPRODUCED].str.len().min() > 0


def test_a_ranking_says_whether_a_standard_family_does_as_well(table):
    assert table("Mahmoud", "aarset, ranking").attrs["note"].endswith("): Gompertz.")


def test_the_printed_simulations_are_whole():
    assert printed_table("mahmoud_simulation").dropna().shape == (3 * 4 * 2, 4 + 5)
    assert len(printed_table("najm_simulation").dropna().drop_duplicates(["block", "q", "n", "parameter"])) == 144


def test_a_full_run_puts_the_posterior_beside_the_mle(monkeypatch):
    # Short chains, uncompiled: a compiler would take longer than all the other tests.
    short = {
        "chains": 2,
        "tune": 150,
        "draws": 200,
        "nuts_sampler": "pymc",
        "compile_kwargs": {"mode": "FAST_COMPILE"},
    }
    monkeypatch.setattr(real_data, "sample", functools.partial(pml.sample, **short))
    run = Run(True, np.random.default_rng(0), 1)
    tables = real_data.analysis(pml.Rayleigh, "ten_lifetimes", run)
    posterior = tables["ten_lifetimes, posterior"].set_index("quantity")
    assert posterior.index.tolist() == ["sigma", "median life"]
    assert posterior.mle["sigma"] == pytest.approx(2.770582e-4**-0.5)
    assert posterior.posterior.tolist() == pytest.approx(posterior.mle.tolist(), rel=0.1)


def test_one_paper_in_any_case_gives_the_same_tables_and_the_seed_matters(quick):
    alone, other = papers.reproduce("NAJM"), papers.reproduce("najm", seed=1)
    assert list(alone) == [title for title in quick if title.startswith("Najm")]
    for title, found in alone.items():
        pd.testing.assert_frame_equal(found, quick[title])
        assert found.equals(other[title]) != found.attrs["random"]


@pytest.mark.parametrize("paper", ["smith", "", 3])
def test_an_unknown_paper_lists_the_names(paper):
    with pytest.raises(ValueError, match="mahmoud, el-damcese, najm, uma-mahesh"):
        pml.papers.reproduce(paper)


def test_the_folder_has_every_table_and_figures_for_each_paper(quick, folder):
    assert len(list(folder.glob("*.csv"))) == len(quick)
    written = pd.read_csv(folder / "mahmoud-table-1.csv")
    pd.testing.assert_frame_equal(written, quick["Mahmoud, Ghazal and Radwan (2019): Table 1"])
    for paper in papers.PAPERS:
        assert [path.read_bytes()[:4] for path in folder.glob(f"{paper}-*.png")] == [b"\x89PNG"] * 2


def test_the_text_fits_a_terminal_and_loses_no_word(quick):
    assert max(map(len, papers.as_text(quick).splitlines())) <= 120
    for title, found in quick.items():
        words = " ".join([title, found.attrs["note"], *found.get("basis", [])]).split()
        assert set(words) <= set(papers.as_text({title: found}).split())
