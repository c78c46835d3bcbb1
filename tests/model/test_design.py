"""From a formula to the columns of a regression."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import pymc_lifetime as pml
from pymc_lifetime.errors import DataError
from pymc_lifetime.model.design import Design

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LIVES, LOAD = [90, 110, 60, 75, 30, 42, 12, 17], [10, 10, 20, 20, 30, 30, 40, 40]
HEATED = "hours,{}\n900,{}\n1100,{}\n420,{}\n510,{}\n190,{}\n260,{}\n"
KELVIN = np.array([358, 358, 378, 378, 398, 398])


def loaded(**columns):
    return pml.LifetimeData.from_events(LIVES, True, covariates=pd.DataFrame(columns or {"load": LOAD}))


def medians(formula, loads):
    return pml.fit(pml.Weibull, loaded(), formula=formula).quantile(0.5, covariates={"load": loads}).estimate.tolist()


def read(text, **options):
    return pml.read_data(io.StringIO(text), time="hours", **options)


@pytest.mark.parametrize("name", ["center", "scale", "log", "C", "test.site", "test site"])
@pytest.mark.parametrize("form", ["`{}`", "C(`{}`)", "Q('{}')", "I(`{}` == 'B')"])
def test_a_missing_value_is_found_under_any_name(name, form):
    data = read(f"hours,{name}\n12,A\n19,A\n27,A\n24,B\n38,B\n54,B\n\n300,\n")
    with pytest.raises(DataError, match=f"^line 9: the covariate '{name}' is missing") as caught:
        Design(form.format(name), data)
    assert caught.value.row == 6
    with pytest.raises(DataError, match=r"^line 9"):
        Design(form.format(name), data[3:])


def test_without_the_missing_row_the_effect_is_right():
    data = read("hours,center\n12,A\n19,A\n27,A\n24,B\n38,B\n54,B\n300,\n")
    assert pml.fit(pml.Weibull, data[:6], formula="center").params.iloc[-1] == pytest.approx(np.log(2))


def test_only_the_columns_that_are_read_matter():
    data = loaded(load=LOAD, scale=np.nan, log=np.nan, np=np.nan)
    assert Design("scale(load) + log(load) + np.sqrt(load)", data).covariates == ["load"]


def test_a_formula_may_fill_in_missing_values_but_not_make_them():
    assert Design("I(x.fillna(0))", loaded(x=[*LOAD[:7], None])).reference.item() == 20
    with pytest.raises(DataError, match=r"row 6: a category .* is missing"):
        Design("C(load.map({10: 'a', 20: 'b', 30: 'b'}))", loaded())


@pytest.mark.parametrize(
    "formula",
    [
        "I(load - load.mean())",
        "I(load / load.max())",
        "I(load > load.median())",
        "C(load > np.median(load))",
        "I(load.rank())",
        "I(load.cumsum())",
        "I(load / load.iloc[0])",
        "I(load / len(load))",
        "np.minimum(load, max(load))",
    ],
)
def test_a_term_of_other_rows_is_refused_for_new_units(formula):
    design = Design(formula, loaded())
    with pytest.raises(DataError, match=r"depends on the other rows.*center\(\) or scale\(\)"):
        design.rows(pd.DataFrame({"load": [10, 40]}))


@pytest.mark.parametrize("formula", ["center(load)", "scale(load)", "I(load - 25)"])
def test_the_advised_transforms_keep_the_datas_statistics(formula):
    assert medians(formula, [10]) + medians(formula, [40]) == pytest.approx([112.30, 17.448], rel=1e-4)


@pytest.mark.parametrize(
    "formula",
    [
        "poly(load, 2)",
        "bs(load, df=3)",
        "C(load)",
        "I(load > 20)",
        "np.max([load, 50 - load], axis=0)",
        "I(sum([load, load**2]))",
        "np.log(load):g",
    ],
)
def test_a_term_of_one_row_is_the_same_alone(formula):
    data = loaded(load=LOAD, g=list("abababab"))
    design = Design(formula, data)
    np.testing.assert_allclose(design.rows(data.covariates.iloc[[5]])[0], design.matrix[5])


@pytest.mark.parametrize("formula", ["I(load^2)", "{load ^ 2}", "load^2", "load**2"])
def test_a_false_power_is_refused_with_the_true_one(formula):
    with pytest.raises(DataError, match=r"\*\*") as caught:
        Design(formula, loaded())
    advised = re.findall("'(.*)'", str(caught.value))[-1]
    assert medians(advised, [50]) == pytest.approx([4.9653], rel=1e-4)


def test_crossed_terms_and_either_or_are_no_slips():
    data = loaded(load=LOAD, x=[1, 2, 3, 5, 8, 3, 2, 9])
    assert Design("(load + x)^2", data).names == ("load", "x", "load:x")
    assert Design("I((load > 20) ^ (x > 2))", data).matrix.shape == (8, 1)


@pytest.mark.parametrize("name", ["Temp (C)", "test temp", "temp.c", "temp[C]", "2nd"])
@pytest.mark.parametrize("form", ["{}", "np.log({})", "arrhenius({}) + g"])
def test_an_awkward_name_works_or_is_shown_in_backticks(name, form):
    data = loaded(**{name: LOAD, "g": list("abababab")})
    try:
        design = Design(form.format(name), data)
    except DataError as error:
        assert str(error).endswith(repr(form.format(f"`{name}`")))
        design = Design(form.format(f"`{name}`"), data)
    plain = Design(form.format("x"), loaded(x=LOAD, g=list("abababab")))
    np.testing.assert_allclose(design.rows(data.covariates), plain.matrix, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Temp (K)", KELVIN),
        ("tempK", KELVIN),
        ("Temp °F", KELVIN * 1.8 - 459.67),
        ("fahrenheit", KELVIN * 1.8 - 459.67),
    ],
)
def test_arrhenius_warns_of_another_scale_and_takes_it_when_told(name, values):
    data = read(HEATED.format(name, *values))
    with pytest.warns(UserWarning, match="as Celsius") as caught:
        Design(f"arrhenius(`{name}`)", data)
    advised = re.search(r"write (.*), or", str(caught[0].message))[1]
    assert pml.fit(pml.LogNormal, data, formula=advised).params.iloc[-1] == pytest.approx(0.45984, abs=1e-5)


@pytest.mark.parametrize("formula", ["arrhenius(K - 273.15)", "arrhenius(celsius=tank)", "arrhenius(K, 'kelvin')"])
def test_arrhenius_in_other_spellings(formula):
    data = loaded(K=np.add(LOAD, 273.15), tank=LOAD)
    np.testing.assert_allclose(Design(formula, data).matrix, Design("arrhenius(tank)", data).matrix)


def test_arrhenius_knows_three_scales():
    with pytest.raises(DataError, match="'C', 'K' or 'F'"):
        Design("arrhenius(load, 'R')", loaded())


@pytest.mark.parametrize(
    ("values", "words"),
    [(["Acme", "acme", "Bolt", "Bolt"], "both 'Acme' and 'acme'"), (["1", "2", "3", "*"], r"'\*' is not a number")],
)
def test_doubtful_categories_give_a_warning(values, words):
    with pytest.warns(UserWarning, match=words):
        Design("x", loaded(x=values * 2))


def test_unnamed_counts_are_in_every_summary_until_they_are_used():
    with pytest.warns(UserWarning, match="looks like counts"):
        data = read("hours,frequency,lot\n150,10,a\n340,10,b\n90,20,a\n70,20,b\n")

    def mentions(**options):
        notes = [
            " ".join(pml.fit(pml.Exponential, data[:4], **options).summary().notes),
            pml.compare(data, [pml.Exponential], **options).note.item(),
            pml.fit_groups(pml.Exponential, data, "lot", **options).note["a"],
        ]
        return ["'frequency' looks like counts" in note for note in notes]

    assert all(mentions()) and not any(mentions(formula="np.log(frequency)"))
    assert not pml.fit_groups(pml.Exponential, data, "frequency").note.any()


def test_a_saved_posterior_still_mentions_unnamed_counts(tmp_path):
    with pytest.warns(UserWarning, match="looks like counts"):
        data = read("hours,count\n150,3\n340,10\n")
    with warnings.catch_warnings(action="ignore"):
        pml.sample(pml.Exponential, data, draws=20, tune=20, chains=1, progressbar=False).save(tmp_path / "a.nc")
        notes = pml.load_posterior(tmp_path / "a.nc").summary().notes
    assert sum("'count' looks like counts" in note for note in notes) == 1


def test_a_missing_group_names_its_line():
    with pytest.raises(DataError, match=r"^line 3: the group 'lot' is missing"):
        pml.fit_groups(pml.Exponential, read("hours,lot\n5,a\n6,\n"), "lot")


@pytest.mark.parametrize("events", [[1, 0, 1], np.array([True, False, True]), pd.Series([1, 0, 1])])
@pytest.mark.parametrize("name", ["fit", "sample"])
def test_events_after_the_times_point_to_from_events(name, events):
    with pytest.raises(DataError, match="from_events"):
        getattr(pml, name)(pml.Weibull, [5, 6, 7], events)


@pytest.mark.parametrize("kind", ["int8", "uint8", "int32", "int64", "Int16", "float16", "float32", "Float32"])
@pytest.mark.parametrize(
    ("formula", "term"),
    [("I(x**2)", np.square), ("I(x**13)", lambda x: x**13), ("np.log(x)", np.log), ("x:y", np.square)],
)
def test_narrow_numbers_neither_wrap_around_nor_lose_digits(kind, formula, term):
    x = pd.Series(LOAD, dtype=kind)
    design, expected = Design(formula, loaded(x=x, y=x)), term(np.array(LOAD, dtype=float))
    for matrix in (design.matrix, design.rows(pd.DataFrame({"x": x, "y": x}))):
        np.testing.assert_allclose(matrix[:, 0], expected - expected.mean(), rtol=1e-12)


@pytest.mark.parametrize("kind", ["float16", "float32", "Float32"])
@pytest.mark.parametrize("formula", ["I(1 * (x == 0.1))", "I(1 * (x <= 0.1))", "I(1 * x.isin([0.1]))"])
def test_a_narrow_fraction_equals_the_one_in_the_formula(kind, formula):
    is_low = np.arange(len(LOAD)) % 2 == 0
    design = Design(formula, loaded(x=pd.Series(np.where(is_low, 0.1, 0.7), dtype=kind)))
    np.testing.assert_allclose(design.matrix[:, 0], is_low - is_low.mean())


def test_bytes_in_the_other_order_change_nothing():
    columns = {"time": [3.0, 5, 8, 9, 12, 20], "status": [1, 1, 0, 1, 1, 0], "x": [1.0, 2, 1, 2, 2, 1]}
    native = np.rec.fromarrays(list(columns.values()), names=list(columns))
    swapped = native.astype(native.dtype.newbyteorder())
    given = pml.LifetimeData.from_events(swapped.time, swapped.status, covariates={"x": swapped.x})
    read = [pml.read_data(table, time="time", event="status") for table in (native, swapped)]
    fits = [pml.fit(pml.Weibull, data, formula="C(x)") for data in (*read, given)]
    medians = [fit.quantile(0.5, covariates={"x": swapped.x}, method="log").to_numpy() for fit in fits]
    np.testing.assert_array_equal(medians[1:], [medians[0]] * 2)


@pytest.mark.parametrize(("formula", "message"), [("1/load", r"I\(1/x\)"), ("load | load", "several parts")])
def test_signs_that_mean_something_else_in_a_formula(formula, message):
    with pytest.raises(DataError, match=message):
        Design(formula, loaded())


def test_a_name_that_two_covariates_share_is_refused():
    table = pd.DataFrame([[1, 2], [2, 5], [4, 3]], columns=["x", "x"])
    with pytest.raises(pml.DataError, match="several covariates are named 'x'"):
        pml.fit(pml.Weibull, pml.LifetimeData.from_events([1, 2, 3], [1, 1, 1], covariates=table), formula="x")


@pytest.mark.parametrize("formula", ["x + C(n)", "word + x + graded", "C(word) + C(`two words`)", "thing + nullable"])
def test_plain_categories_are_coded_as_formulaic_codes_them(formula, monkeypatch):
    rng = np.random.default_rng(0)
    words = ["x", "B", "a 1", "b2"]
    table = pd.DataFrame(
        {
            "x": rng.normal(size=60),
            "n": rng.choice([10, -2, 3], 60),
            "word": rng.choice(words, 60),
            "thing": pd.Series(rng.choice(words, 60), dtype=object),
            "graded": pd.Categorical(rng.choice([3, 1, 2], 60), [7, 3, 1, 2], ordered=True),
            "two words": rng.choice([1, 2], 60).astype(np.uint8),
            "nullable": pd.array(rng.choice([1, 2, 5], 60), "Int64"),
        }
    )
    data = pml.LifetimeData.from_events(rng.weibull(2, 60), np.ones(60), covariates=table)
    quick = Design(formula, data)
    monkeypatch.setattr(Design, "_as_given", lambda _: None)
    full = Design(formula, data)
    assert (quick.names, quick.terms) == (full.names, full.terms)
    pd.testing.assert_series_equal(quick.reference, full.reference)
    np.testing.assert_allclose([quick.matrix, quick.rows(table)], [full.matrix] * 2, atol=1e-15)
